"""The figure that all drawing functions return, and its style."""

from __future__ import annotations

import functools
import io
from collections.abc import Callable
from typing import Any, NamedTuple, ParamSpec

import matplotlib as mpl
from matplotlib import figure, patheffects
from matplotlib.axes import Axes

_Arguments = ParamSpec("_Arguments")
INK = "#1b1b2f"
# Okabe and Ito's, which the colour-blind can tell apart.
COLOURS = BLUE, RED, GREEN, PINK, ORANGE, SKY, BLACK = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000",
)  # fmt: skip
OUTLINED = [patheffects.withStroke(linewidth=2, foreground="black")]  # legible on any colour of a map
_STYLE: Any = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 11,
    "axes.titlesize": 11,
    "axes.linewidth": 0.7,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-4, 5),
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "lines.linewidth": 1.0,
    "legend.frameon": False,
    "legend.fontsize": 10,
}


class Panel(NamedTuple):
    """One map: its dimensions across and up, and the value of each other coordinate."""

    axes: Axes
    plane: list[str]
    fixed: dict[str, Any]


class Figure(figure.Figure):
    def __init__(self, width: float, height: float) -> None:
        super().__init__(figsize=(width, height), layout="constrained")
        self.panels: list[Panel] = []

    def _repr_png_(self) -> bytes:
        """Show in a notebook, whether or not pyplot has been imported."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


def styled(draw: Callable[_Arguments, Figure]) -> Callable[_Arguments, Figure]:
    @functools.wraps(draw)
    def in_style(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> Figure:
        with mpl.rc_context(_STYLE):
            drawn = draw(*arguments, **options)
            for axes in drawn.axes:
                axes.get_tightbbox()  # makes the ticks, which take their style as they are made
        return drawn

    return in_style

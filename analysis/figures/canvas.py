"""The figure class that the drawing functions return, and helpers for drawing on a user's own axes.

A panel is one set of axes that shows a map or a curve. An overlay is something that is drawn over a finished panel,
such as the labels of resonances.
"""

from __future__ import annotations

import functools
import io
import logging
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, NamedTuple, ParamSpec

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib import figure, patheffects
from matplotlib.axes import Axes

from ...grids.errors import SweepError
from .styles import current_style

_Arguments = ParamSpec("_Arguments")
_PANEL = "libration_panel"
_READ_ON_SAVING = ("pdf.", "ps.", "mathtext.")


def outlined(width: float, colour: str) -> list[Any]:
    """Return path effects that give a line of this width a solid outline, so that it shows on any colour of a map."""
    solid = {"dash_offset": 0, "dash_list": None}
    return [patheffects.withStroke(linewidth=width + 1.3, foreground=colour, dashes=solid)]


OUTLINED = [patheffects.withStroke(linewidth=2, foreground="black")]  # for white lines


class Panel(NamedTuple):
    """What one panel shows. `plane` names its horizontal and vertical axes, and `fixed` has the other coordinates."""

    axes: Axes
    plane: list[str]
    fixed: dict[str, Any]


class Figure(figure.Figure):
    def __init__(self, width: float, height: float) -> None:
        """The size is in inches, for a screen. The current style may scale it to fit a page."""
        self._style = current_style()
        super().__init__(figsize=self._style.size(width, height), layout="constrained")

    def savefig(self, *arguments: Any, **options: Any) -> None:
        """Save with the style's font settings, which matplotlib reads only when a figure is saved."""
        late = {name: value for name, value in self._style.settings.items() if name.startswith(_READ_ON_SAVING)}
        logging.getLogger("fontTools.ttLib").setLevel(logging.ERROR)  # it warns about the dates in TeX's fonts
        with mpl.rc_context(late):
            super().savefig(*arguments, **options)

    @property
    def panels(self) -> list[Panel]:
        return _panels_in(self.axes)

    def _repr_png_(self) -> bytes:
        """Show in a notebook, whether or not pyplot has been imported."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=100)
        return buffer.getvalue()


def fixed_values(shown: xr.Dataset) -> dict[str, Any]:
    """Return the coordinates that have one value."""
    return {str(name): c.values.item() for name, c in shown.coords.items() if not c.ndim}


def add_panel(axes: Axes, plane: list[str], fixed: dict[str, Any]) -> None:
    """Record what the axes show, for overlays. It is stored on the axes, since the figure may be the user's own."""
    setattr(axes, _PANEL, Panel(axes, plane, fixed))


def _panels_in(axes: Any) -> list[Panel]:
    return [getattr(one, _PANEL) for one in np.ravel(axes) if hasattr(one, _PANEL)]


def panels_of(drawn: figure.Figure, ax: Any = None) -> list[Panel]:
    """Return the panels of a figure, or just those on `ax`."""
    if not isinstance(drawn, figure.FigureBase):
        raise SweepError("an overlay takes the figure that plot returned, and ax= to choose among its panels")
    if panels := _panels_in(drawn.axes if ax is None else ax):
        return panels
    raise SweepError("there is no map to draw over: call plot first")


def figure_of(axes: Axes) -> Any:
    """Return the whole figure, also from within a subfigure."""
    assert axes.figure is not None
    return axes.figure.figure


def given_axes(ax: Any, count: int, remedy: str = "") -> list[Axes]:
    """Return the user's axes, which must be one for each panel."""
    axes = list(np.ravel(ax))
    if not all(isinstance(one, Axes) for one in axes):
        raise SweepError("ax must be matplotlib axes, or a list of them")
    if len(axes) != count:
        raise SweepError(f"this has {count} panel{'s' * (count > 1)}, and ax has {len(axes)}. {remedy}".strip())
    return axes


def one_panel(ax: Axes | None, width: float, height: float) -> Axes:
    return Figure(width, height).add_subplot() if ax is None else given_axes(ax, 1)[0]


def _is_foreign(given: object) -> bool:
    if isinstance(given, list | tuple | np.ndarray):
        given = next(iter(given), None)
        return _is_foreign(given)
    whole = figure_of(given) if isinstance(given, Axes) else given
    return isinstance(whole, figure.Figure) and not isinstance(whole, Figure)


def styled(draw: Callable[_Arguments, Figure]) -> Callable[_Arguments, Figure]:
    """Decorate a drawing function to use our style. A figure that the user made keeps the user's style."""

    @functools.wraps(draw)
    def in_style(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> Figure:
        is_foreign = any(map(_is_foreign, (*arguments[:1], options.get("ax"), options.get("figure"))))
        with nullcontext() if is_foreign else mpl.rc_context(current_style().settings):
            drawn = draw(*arguments, **options)
            for axes in drawn.axes:
                axes.get_tightbbox()  # creates the ticks now, while the style is in force
        return drawn

    return in_style

"""The fonts and the colours of our figures, and their size on a journal's page."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib import font_manager

from ...grids.errors import SweepError, suggestion
from ...grids.values.keys import checked, number, text, whole

INK = "#1b1b2f"
# Okabe and Ito's palette, whose colours colour-blind readers can tell apart.
COLOURS = BLUE, RED, GREEN, PINK, ORANGE, SKY, BLACK = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000",
)  # fmt: skip
_INCHES = {"": 1.0, "in": 1.0, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / 72.27}  # TeX's point, as \columnwidth is given
_COLUMNS = {1: "88 mm", 2: "180 mm"}
_SCREEN_POINTS, _PAGE_POINTS = 11, 9
_FONTS = {"serif": ("STIXGeneral", "stix"), "sans": ("DejaVu Sans", "dejavusans"), "cm": ("cmr10", "cm")}
_SETTINGS = {
    "axes.titlesize": "medium",
    "axes.linewidth": 0.7,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-4, 5),
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "figure.titlesize": "medium",
    "lines.linewidth": 1.0,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse matplotlib's default, Type 3
    "ps.fonttype": 42,
}


class Style(NamedTuple):
    """matplotlib's settings, and the size in inches that figures must have. A size of None leaves that side free."""

    settings: Any
    width: float | None = None
    height: float | None = None

    def size(self, width: float, height: float) -> tuple[float, float]:
        """Return the size in this style of a figure that would have the given size on a screen.

        A figure that is scaled down gets some extra height, because its text shrinks less than the figure does.
        """
        scale = (self.width or width) / width
        return width * scale, self.height or height * scale + 0.7 * max(1 - scale, 0)

    def columns(self, wanted: int, narrowest: float) -> int:
        """Return how many of the wanted panels fit side by side, if each needs `narrowest` inches."""
        return wanted if self.width is None else max(1, min(wanted, int((self.width - 0.4) / narrowest)))


def _inches(given: Any) -> float:
    if found := isinstance(given, str) and re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(in|cm|mm|pt|)\s*", given):
        given = float(found[1]) * _INCHES[found[2]]
    if isinstance(given, str) or not 1 <= number()(given) <= 50:
        raise ValueError("must be a length from 1 to 50 inches, such as 3.5in, 8.8cm, 88mm or 252pt")
    return float(given)


def _font_settings(font: str) -> dict[str, Any]:
    if font in _FONTS:
        return {"font.family": [_FONTS[font][0], "DejaVu Sans"], "mathtext.fontset": _FONTS[font][1]}
    installed = {name.lower(): name for name in font_manager.get_font_names()}
    if (family := installed.get(font.lower())) is None:
        raise SweepError(f"there is no font '{font}' here. {suggestion(font, [*_FONTS, *sorted(installed.values())])}")
    escaped = re.sub(r"([\\:,-])", r"\\\1", family)
    faces = {"rm": escaped, "it": f"{escaped}:italic", "bf": f"{escaped}:bold", "cal": f"{escaped}:italic"}
    maths = {f"mathtext.{face}": name for face, name in faces.items()}
    return {"font.family": [family, "DejaVu Sans"], "mathtext.fontset": "custom", "mathtext.fallback": "stix"} | maths


def _style(columns: Any, width: Any, height: Any, font: Any, font_size: Any) -> Style:
    if columns is not None and width is not None:
        raise SweepError("give a figure its columns or its width, not both")
    width = width if columns is None else _COLUMNS[checked("columns", whole(1, 2), columns)]
    usual = _SCREEN_POINTS if width is None else _PAGE_POINTS
    points = usual if font_size is None else checked("the font size", number(4, 40), font_size)
    settings = _SETTINGS | _font_settings(checked("font", text, font))
    size = (None if x is None else checked(name, _inches, x) for name, x in (("width", width), ("height", height)))
    return Style(settings | {"font.size": points, "legend.fontsize": points - 1}, *size)


_CURRENT = ContextVar("style", default=_style(None, None, None, "serif", None))  # noqa: B039


def current_style() -> Style:
    return _CURRENT.get()


@contextmanager
def style(
    *,
    columns: int | None = None,
    width: float | str | None = None,
    height: float | str | None = None,
    font: str = "serif",
    font_size: float | None = None,
) -> Iterator[None]:
    """Return a context in which matplotlib has our fonts and colours, and our figures have the size of a page.

    Args:
        columns: 1 or 2, for a journal's column or its whole page: 88 or 180 mm.
        width: Another width: in inches, or with a unit, as in "84 mm" or "252 pt".
        height: The height, given in the same way. The default suits the width.
        font: "serif", which is like Times; "sans"; "cm", which is TeX's own; or the name of an installed one.
        font_size: In points. The default is 11, or 9 if `columns` or `width` is given.

    Example:
        >>> with analysis.style(columns=1):
        ...     analysis.plot(cube, "fli").savefig("fli.pdf")
    """
    chosen = _style(columns, width, height, font, font_size)
    token = _CURRENT.set(chosen)
    try:
        with mpl.rc_context(chosen.settings):
            yield
    finally:
        _CURRENT.reset(token)

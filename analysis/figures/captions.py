"""Puts the user's own title, labels and axis limits on a finished figure."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.text import Text

from ...grids.errors import SweepError
from .canvas import panels_of
from .keys import key_of
from .labels import BEYOND


def check_text(flag: str, words: str) -> None:
    """Raise an error if matplotlib cannot typeset the words. Text between dollar signs is read as TeX."""
    try:
        Figure().text(0, 0, words).get_window_extent()
    except (ValueError, RecursionError) as error:
        why = str(error).strip().splitlines()[-1].split(": ", 1)[-1]
        raise SweepError(f"{flag} has TeX that cannot be set: {why}. For a dollar sign, write \\$") from None


def _replace(flag: str, labels: Sequence[Text], words: Sequence[str]) -> None:
    """Replace the distinct labels, in order, with `words`. A label that several panels share changes in all of them."""
    old = list(dict.fromkeys(filter(None, map(Text.get_text, labels))))
    if len(words) > len(old):
        raise SweepError(f"{flag} has {len(words)} label{'s' * (len(words) > 1)}, and the figure has {len(old)}")
    new = dict(zip(old, words, strict=False))
    for label in labels:
        label.set_text(new.get(label.get_text(), label.get_text()))


def caption(
    figure: Figure,
    title: str | None = None,
    xlabel: Sequence[str] = (),
    ylabel: Sequence[str] = (),
    bar_label: Sequence[str] = (),
) -> None:
    bars = [axes for axes in figure.axes if axes.get_label() == "<colorbar>"]
    panels = [axes for axes in figure.axes if axes not in bars]
    second_scales: list[Any] = [child for axes in panels for child in axes.child_axes]
    _replace("--xlabel", [axes.xaxis.label for axes in (*panels, *second_scales)], xlabel)
    _replace("--ylabel", [axes.yaxis.label for axes in panels], ylabel)
    _replace("--bar-label", [axes.yaxis.label for axes in bars], bar_label)
    if title is not None and len(panels) == 1 and not figure.get_suptitle():
        panels[0].set_title(title, wrap=True)
    elif title is not None:
        figure.suptitle(title, wrap=True)


def set_window(figure: Figure, **limits: Sequence[float]) -> None:
    """Set the axis limits of every panel. The keyword arguments are `xlim` and `ylim`."""
    for (side, (low, high)), panel in itertools.product(limits.items(), panels_of(figure)):
        if not math.isfinite(low + high) or low == high:
            raise SweepError(f"--{side} takes two different numbers, not {low:g} and {high:g}")
        panel.axes.set(**{side: (low, high)})
        if key := key_of(panel.axes):
            key.notes = [note for note in key.notes if not note.endswith(BEYOND)]
            key.add()


def take_notes(figure: Figure) -> list[str]:
    """Remove the notes from the figure's legend, and return them."""
    found = []
    for key in dict.fromkeys(filter(None, map(key_of, figure.axes))):
        found += key.notes
        key.notes = []
        key.add()
    return found

"""Chooses the flat colours of cells that have no value to show, such as those whose orbits were stopped.

Each must be easy to tell from the other flat colours, and from every colour of the figure's colour map.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from matplotlib.colors import Colormap, to_rgba_array

from ...kernels.tracing.arithmetic import Array
from .styles import BLUE, GREEN, INK, ORANGE, PINK, RED, SKY

# Colours are assigned in this order. The commonest statuses come first, so that they keep their colour in any figure.
_USUAL = {
    "pending": "#ffffff",
    "survived": INK,
    "encounter": "#bdbdbd",
    "bounds": "#b89b68",
    "circulating": "#6b6b6b",
    "ejected": "#7fd4f5",
    "collision": "#7a4426",
    "left_resonance": "#f2a9d6",
    "condition": "#a98bf0",
    "chaotic": "#e6009e",
    "planets_met": "#7f8f00",
    "forbidden": "#cdf0b4",
    "retired": "#00796b",
    "no_value": "#4fe0b0",
    "failed": "#00e800",
    **dict.fromkeys(("tadpole_l4", "l4", "regular", "librating"), BLUE),
    **dict.fromkeys(("horseshoe", "transition", "undecided"), ORANGE),
    **dict.fromkeys(("tadpole_l5", "l5"), SKY),
    **dict.fromkeys(("unresolved", "quasi_satellite"), GREEN),
    "escaped": "#bdbdbd",
    "jumping": RED,
    "secular_resonance": PINK,
    "skipped": "#c4d2f0",
}
_SPARE = np.array(
    [rgb for rgb in itertools.product(np.linspace(0.1, 0.9, 9), repeat=3) if np.ptp(rgb) < 0.45]
)  # colours to fall back on, without the most saturated ones
_SHADES = np.array([0.9, 0.8, 0.7, 0.6])
_NEAREST = 18.0  # the least distance between two colours in CIELAB space, where the eye can just see about 2
_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def cielab(rgb: Array) -> Array:
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    xyz = linear @ _TO_XYZ.T / _TO_XYZ.sum(axis=1)
    x, y, z = np.moveaxis(np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116), -1, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)


def _room(colours: Array, taken: Array) -> Array:
    """Return the CIELAB distance from each colour to the nearest of those that are `taken`."""
    return np.asarray(np.linalg.norm(cielab(colours)[:, None] - cielab(taken), axis=-1).min(axis=1, initial=np.inf))


def usual_colours(meanings: Iterable[str]) -> dict[str, str]:
    return {name: _USUAL[name] for name in meanings if name in _USUAL}


def palette(meanings: Sequence[str], cmap: Colormap | None, own: Mapping[str, str]) -> Array:
    """Return a colour for each meaning of a flag, as RGBA bytes.

    A meaning gets its colour in `own`, or else its usual colour. If that is too close to the colour map or to a colour
    already assigned, it is darkened or replaced. The meanings in `own` are assigned first.
    """
    wanted = {name: colour for name, colour in (dict(own) | _USUAL | dict(own)).items() if name in meanings}
    taken = np.zeros((0, 3)) if cmap is None else cmap(np.linspace(0, 1, 64))[:, :3]
    chosen = {}
    for name in [*wanted, *(name for name in meanings if name not in wanted)]:
        colour = to_rgba_array(wanted.get(name, "white"))[:, :3]
        if name not in ("pending", "unknown") and _room(colour, taken)[0] < _NEAREST:
            darker = colour * _SHADES[:, None]
            darker = darker[_room(darker, taken) >= _NEAREST]
            colour = darker[:1] if len(darker) else _SPARE[None, _room(_SPARE, taken).argmax()]
        chosen[name], taken = colour[0], np.vstack([taken, colour])
    return np.round(255 * to_rgba_array([chosen[name] for name in meanings])).astype(np.uint8)

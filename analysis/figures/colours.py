"""Which colour each cell gets: one from a scale if it has a value to show, and otherwise a flat one with a name."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize, to_rgba_array

from ...grids.errors import SweepError
from ..cubes import flag_codes
from . import labels
from .canvas import BLUE, GREEN, INK, ORANGE, PINK, RED, SKY

Array = np.ndarray[Any, Any]
_FLAT = {
    "pending": "#ffffff",
    "survived": INK,
    "encounter": "#c3c8cf",
    "collision": "#8c564b",
    "ejected": "#9fb6cd",
    "bounds": "#ddd6c6",
    "left_resonance": "#d9c7e0",
    "failed": "#ff0033",
    "retired": "#5b6472",
    "no_value": "#a6d9cb",
    "circulating": "#70757d",
    **dict.fromkeys(("tadpole_l4", "l4", "regular", "librating"), BLUE),
    **dict.fromkeys(("horseshoe", "transition", "undecided"), ORANGE),
    **dict.fromkeys(("tadpole_l5", "l5"), SKY),
    "escaped": "#c3c8cf",
    "unresolved": GREEN,
    "quasi_satellite": GREEN,
    "jumping": RED,
    "secular_resonance": PINK,
}


def _norm(name: str, shown: Array, ends: Sequence[float | None], is_log: bool) -> Normalize:
    """Leave out the most extreme values, and do not let strongly chaotic orbits take up the whole scale."""
    shown = shown[np.isfinite(shown) & ((shown > 0) | (not is_log))]
    low, high = np.percentile(shown[:: len(shown) // 10**6 + 1], [0.2, 99.8]) if len(shown) else (1.0, 10.0)
    if name == "fli" and not is_log:
        low, high = 0.0, min(high, math.ceil(np.percentile(shown, 10)) + 3 if len(shown) else high)
    elif name == "megno" and not is_log:
        low, high = 0.0, min(max(high, 2.5), 8.0)
    elif name == "spectral_number" and is_log:
        low, high = 1.0, 100.0
    low, high = (float(default if given is None else given) for given, default in zip(ends, (low, high), strict=True))
    if (None not in ends and low >= high) or (is_log and min(low, high) <= 0) or not math.isfinite(low + high):
        raise SweepError(f"vmin must be below vmax{', and above 0' * is_log}: they are {low:g} and {high:g}")
    if low >= high:
        low, high = (low, 2 * abs(low) + (low == 0)) if ends[1] is None else (high - (abs(high) or 1) / 2, high)
    return LogNorm(low, high) if is_log else Normalize(low, high)


class Colouring:
    """`drawn` has the values of `variable` that are shown, as "data", and their "status"."""

    def __init__(
        self,
        variable: xr.DataArray,
        drawn: xr.Dataset,
        codes: Mapping[str, int],
        all_orbits: bool,
        ends: Sequence[float | None],
        scale: str | None,
        cmap: str | None,
    ) -> None:
        name, look, status, meanings = str(variable.name), labels.look(variable), drawn.status.values, list(codes)
        self.values = values = np.abs(drawn.data.values) if name == "escape_time" else drawn.data.values
        self.is_flag = "flag_meanings" in variable.attrs
        alive = (status == codes["survived"]) | (status == codes.get("retired"))
        self.has_value = ~np.isnan(values) & (alive | (name == "escape_time") | all_orbits) & (not self.is_flag)
        if self.is_flag and name != "status":  # its meanings join those of the status
            status = np.where(alive, len(meanings) + values, status).astype(np.int8)
            meanings += flag_codes(variable)
        elif look.circulates_at:
            circulating = self.has_value & (values >= look.circulates_at)
            status, self.has_value = np.where(circulating, len(meanings), status), self.has_value & ~circulating
            meanings.append("circulating")
        if name not in ("status", "escape_time"):
            meanings[codes["survived"]] = "no_value"
        flat = _FLAT | ({"survived": "#c3c8cf", "retired": "#e9ebee"} if name == "escape_time" else {})
        self.status, self._meanings = status, meanings
        self.palette = (255 * to_rgba_array([flat.get(meaning, "#ffffff") for meaning in meanings])).astype(np.uint8)
        self.is_log = look.is_logarithmic if scale is None else scale == "log"
        self.mappable = ScalarMappable(_norm(name, values[self.has_value], ends, self.is_log), cmap or look.cmap)

    def colours(self, index: tuple[int, ...]) -> Array:
        low, high = self.mappable.get_clim()
        scaled = self.mappable.to_rgba(np.clip(np.nan_to_num(self.values[index], nan=low), low, high), bytes=True)
        return np.where(self.has_value[index][..., None], scaled, self.palette[self.status[index]])

    @property
    def beyond(self) -> str:
        """Which ends of the scale have values past them."""
        (low, high), shown = self.mappable.get_clim(), self.values[self.has_value]
        return ("neither", "min", "max", "both")[int((shown < low).any() + 2 * (shown > high).any())]

    def legend(self, shown: Array | bool) -> list[tuple[str, Any]]:
        present = np.flatnonzero(np.bincount(self.status[~self.has_value & shown]))
        return [(labels.flag(self._meanings[code]), self.palette[code] / 255) for code in present]

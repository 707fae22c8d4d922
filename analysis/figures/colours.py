"""Which colour each cell gets: one from a scale if it has a value to show, and otherwise a flat one with a name."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.colors import FuncNorm

from ...kernels.tracing.arithmetic import Array
from ..cubes import flag_codes
from ..statistics.outcomes import phrase
from . import labels
from .flat_colours import palette, usual_colours
from .scales import MEGNO_TICKS, norm_of
from .styles import COLOURS

TIMES = ("escape_time", "chaotic_at")
_CAUSES = ("stopped_by", "condition")  # flags that only a stopped orbit has
_STOPS = ("encounter", "bounds", "ejected", "collision", "left_resonance", "condition")
_LASTING = {"survived": "#bdbdbd", "retired": "#6b6b6b"}  # beside a scale of times


def _grey_for_commonest(status: Array, meanings: list[str]) -> dict[str, str]:
    """Give the commonest stop the grey of `encounter`, so that what surrounds the stable region is unobtrusive."""
    counts = np.bincount(status, minlength=len(meanings))
    commonest = max(_STOPS, key=lambda name: counts[meanings.index(name)] if name in meanings else -1)
    usual = usual_colours(["encounter", commonest])
    return {"encounter": usual[commonest], commonest: usual["encounter"]}


def _with_bodies(status: Array, bodies: Array, meanings: list[str], names: Sequence[str]) -> Array:
    """Return the codes of meanings such as "collision with b", and add those to the list."""
    codes = np.zeros((len(meanings), len(names)), dtype=np.int16)
    for (code, meaning), (body, name) in itertools.product(list(enumerate(meanings)), enumerate(names)):
        if (words := phrase(meaning, name)) not in meanings:
            meanings.append(words)
        codes[code, body] = meanings.index(words)
    return np.asarray(codes[status, bodies])


class Colouring:
    """The scale and the flat colours for some cells of a `variable`, whose "data" and "status" are in `drawn`."""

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
        self.values = values = np.abs(drawn.data.values) if name in TIMES else drawn.data.values
        self.is_flag = "flag_meanings" in variable.attrs
        alive = (status == codes["survived"]) | (status == codes.get("retired"))
        was_run = (status != codes["pending"]) & (status != codes.get("skipped"))  # an integer has no NaN to say so
        self.has_value = ~np.isnan(values) & was_run & (alive | (name in TIMES) | all_orbits) & (not self.is_flag)
        if name == "stopped_by" and self.is_flag:
            status = _with_bodies(status, values, meanings, list(flag_codes(variable)))
        elif self.is_flag and name != "status":  # its meanings join those of the status
            status = np.where(values > 0 if name in _CAUSES else alive, len(meanings) + values, status).astype(np.int8)
            meanings += flag_codes(variable)
        elif look.circulates_at:
            circulating = self.has_value & (values >= look.circulates_at)
            status, self.has_value = np.where(circulating, len(meanings), status), self.has_value & ~circulating
            meanings.append("circulating")
        if name not in ("status", *_CAUSES, *TIMES):
            meanings[codes["survived"]] = "no_value"
        own = _LASTING if name in TIMES else _grey_for_commonest(status[~self.has_value], meanings)
        if self.is_flag and name != "status":
            own = usual_colours(flag_codes(variable))
        if name in _CAUSES and self.is_flag:
            causes = [meanings[code] for code in np.unique(status) if code >= len(codes)]
            causes = causes if name == "stopped_by" else list(flag_codes(variable))[1:]
            own = dict(zip(causes, itertools.cycle(COLOURS[:-1]), strict=False))
        self.status, self.meanings = status, meanings
        self.is_log = look.is_logarithmic if scale is None else scale == "log"
        is_plain = scale is not None or any(end is not None for end in ends)
        norm = norm_of(name, values[self.has_value], ends, self.is_log, is_plain)
        self.ticks = MEGNO_TICKS if isinstance(norm, FuncNorm) else None
        self.mappable = ScalarMappable(norm, mpl.colormaps[cmap or look.cmap])
        self.palette = palette(meanings, None if self.is_flag else self.mappable.cmap, own)

    def colours(self, index: tuple[int, ...]) -> Array:
        low, high = self.mappable.get_clim()
        values = np.clip(np.nan_to_num(self.values[index], nan=low), low, high)
        scaled = self.mappable.to_rgba(values.ravel(), bytes=True).reshape(*values.shape, 4)
        return np.where(self.has_value[index][..., None], scaled, self.palette[self.status[index]])

    @property
    def beyond(self) -> str:
        """Which ends of the scale have values past them."""
        (low, high), shown = self.mappable.get_clim(), self.values[self.has_value]
        return ("neither", "min", "max", "both")[int((shown < low).any() + 2 * (shown > high).any())]

    def legend(self, shown: Array | bool) -> list[tuple[str, Any]]:
        present = np.flatnonzero(np.bincount(self.status[~self.has_value & shown]))
        return [(labels.as_text(labels.flag(self.meanings[code])), self.palette[code] / 255) for code in present]

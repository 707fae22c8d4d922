"""Semi-analytical proper elements of Jupiter's Trojans, after Beaugé and Roig (2001), section 5.

`mean_elements` removes the short-period terms, and `hierarchy` turns the mean elements into proper ones. This module
applies both to a catalogue, and flags the bodies that the theory cannot treat.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..analysis.bodies import Selection
from ..grids.models.planetary.particles import TestParticles
from ..grids.sweep import read_model
from ..kernels.celestial.measures.proper import ELEMENTS, FLAGS
from .hierarchy import Solution
from .mean_elements import Mean, mean_elements
from .secular import SYSTEM, Mode, secular_modes

MOST_AMPLITUDE, MOST_E = 35.0, 0.2
_BATCH = 128
_NEAR_S6 = 2.0  # arcseconds a year


def catalog_trojans(path: str | os.PathLike[str], select: Selection, where: str | None) -> TestParticles:
    orbits = {"chart": "catalog", "host": "jupiter", "path": os.fspath(path), "select": select, "where": where}
    return read_model(SYSTEM, orbits)


def body_coordinates(model: TestParticles) -> dict[str, Any]:
    bodies = model.derived["bodies"]
    return {"body": bodies["labels"], "name": ("body", bodies["names"])}


def elements_of(model: TestParticles, modes: Mapping[str, Mode], years: float = 0.0) -> xr.Dataset:
    """Return the proper elements of a model's bodies, whose states are `years` later than its epoch."""
    (mean, kinds, epoch), system = mean_elements(model), model.first_system()
    with np.errstate(all="ignore"):
        batches = (Mean(*(x[first : first + _BATCH] for x in mean)) for first in range(0, len(kinds), _BATCH))
        parts = [Solution(batch, system, epoch + 365.25 * years, modes).proper_elements() for batch in batches]
    found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    treated = (found["proper_amplitude"] < MOST_AMPLITUDE) & (found["proper_e"] < MOST_E)
    faults = {
        "unresolved": ~(treated & np.isfinite(found["proper_sin_i"])),
        "secular_resonance": np.abs(found["freq_s"] - modes["s6"].frequency) < _NEAR_S6,
    }
    tadpoles = [FLAGS.index("l4"), FLAGS.index("l5")]
    flags = np.select([~np.isin(kinds, tadpoles), *faults.values()], [kinds, *map(FLAGS.index, faults)], kinds)
    flags, good = flags.astype(np.int8), np.isin(flags, tadpoles)

    def about(name: str) -> dict[str, Any]:
        return {
            "long_name": ELEMENTS[name].long_name,
            "units": model.units.get(ELEMENTS[name].units, ELEMENTS[name].units),
        }

    variables = {name: ("body", np.where(good, values, np.nan), about(name)) for name, values in found.items()}
    meanings = {"flag_values": list(range(len(FLAGS))), "flag_meanings": " ".join(FLAGS)}
    variables["proper_flag"] = ("body", flags, about("proper_flag") | meanings)
    return xr.Dataset(variables)


def proper_elements(path: str | os.PathLike[str], select: Selection = None, *, where: str | None = None) -> xr.Dataset:
    """Return the semi-analytical proper elements of a catalogue's Trojans of Jupiter.

    The variables are those of the quantity `proper_elements`, but for the errors. A body that the theory cannot treat
    has NaN, and its reason in `proper_flag`.

    Args:
        path: A catalogue.
        select: Numbers or names of bodies. The default is all.
        where: A condition on a (au), e, i (degrees), q (au), H and number.

    Example:
        >>> theory.proper_elements("MPCORB.DAT", where="5.0 < a < 5.45 and e < 0.35")
    """
    model = catalog_trojans(path, select, where)
    return elements_of(model, secular_modes()).assign_coords(body_coordinates(model))

"""The theory of Beaugé and Roig (2001) over time: the motion that it predicts, and the drift of its proper elements."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
import xarray as xr

from ..analysis.bodies import Selection
from ..analysis.history import states_of
from ..grids.errors import SweepError
from ..grids.physics.solar import GIANTS, J2000
from ..grids.physics.system import System
from ..grids.sweep import read_model
from ..grids.values.keys import POSITIVE, checked, whole
from ..kernels.celestial.conics.conic import Conic
from ..kernels.celestial.measures.proper import FLAGS
from ..kernels.celestial.measures.secular import ARCSECONDS, pole
from ..kernels.tracing.arithmetic import Array, Vector
from .hierarchy import Solution
from .mean_elements import mean_elements
from .proper import body_coordinates, catalog_trojans, elements_of
from .secular import Mode, secular_modes

_TIME = {"long_name": "time", "units": "yr", "symbol": "t"}
_QUICK_MODES = {"g5": 0, "g6": 1, "s6": 1}  # each with the index of the planet in which it is the strongest mode
_MOST_DRIFT = 0.05  # arcseconds a year: how far a mode's frequency may differ between models of the giants


def proper_solution(path: str | os.PathLike[str], body: int | str, times: Any) -> xr.Dataset:
    """Return one Trojan's mean elements against time, by the semi-analytical theory.

    The variables are `a`, `e`, `i`, `sigma`, `delta_varpi` and `sigma_centre`, in au and degrees, as in
    `analysis.orbit`. Each of the three motions keeps its phase for a few of its cycles: of 150 years, 3,500 and 10⁵.

    Args:
        path: A catalogue.
        body: The number or the name of a Trojan of Jupiter in it.
        times: Years since the catalogue's epoch.

    Example:
        >>> theory.proper_solution("MPCORB.DAT", 588, numpy.linspace(0, 5000, 500)).e.plot()
    """
    model, times = catalog_trojans(path, [body], None), np.atleast_1d(np.asarray(times, dtype=float))
    flag = FLAGS[int(elements_of(model, secular_modes()).proper_flag[0])]
    if flag not in ("l4", "l5"):
        raise SweepError(f"the theory cannot treat {body}, whose flag is {flag}")
    (mean, _, epoch), system = mean_elements(model), model.first_system()
    lead = (epoch - model.resolved["system"]["epoch"]) / 365.25
    mean, a, centre = Solution(mean, system, epoch, secular_modes()).at(0, times - lead)
    leaning = np.sin(abs(mean.tilt)) * np.exp(1j * np.angle(mean.tilt))
    heights = (axis.components[2] for axis in system.invariable_axes())  # each axis's component normal to the ecliptic
    upward = sum(
        part * height
        for part, height in zip((leaning.imag, -leaning.real, np.cos(abs(mean.tilt))), heights, strict=True)
    )
    variables = {
        "a": (a, "semimajor axis", "au", "a"),
        "e": (abs(mean.apse), "eccentricity", "1", "e"),
        "i": (np.degrees(np.arccos(upward)), "inclination", "degree", "i"),
        "sigma": (np.degrees(mean.sigma), "mean longitude minus Jupiter's", "degree", r"\sigma"),
        "sigma_centre": (np.degrees(centre), "centre of the libration", "degree", r"\sigma_0"),
        "delta_varpi": (np.angle(mean.apse / mean.planet_apse, deg=True), "apsidal angle", "degree", r"\Delta\varpi"),
    }
    titles = ("long_name", "units", "symbol")
    found = {
        name: ("time", values, dict(zip(titles, about, strict=True))) for name, (values, *about) in variables.items()
    }
    return xr.Dataset(found, {"time": ("time", times, _TIME)})


def _modes_of_run(system: System, planets: Array, times: Array, epoch: float) -> dict[str, Mode]:
    """Return the secular modes, with the frequencies of g5, g6 and s6 fitted to the planets of this integration.

    Over a long run, even a tiny error in a frequency would grow into a large error in phase.
    """
    modes, axes = dict(secular_modes()), system.invariable_axes()
    drifts = np.linspace(-_MOST_DRIFT, _MOST_DRIFT, 2001)
    for name, k in _QUICK_MODES.items():
        position, velocity = (Vector(a.dot(Vector(part)) for a in axes) for part in np.split(planets[:, k].T, 2))
        conic, mode = Conic(position, velocity, system.bodies[GIANTS[k]].gm), modes[name]
        x, y = conic.apse if name[0] == "g" else pole(conic)
        turns = np.outer(mode.frequency + drifts, times) / ARCSECONDS
        if _MOST_DRIFT * times[-1] > ARCSECONDS / 4:  # a shorter run cannot resolve the change, and does not need it
            tuned = mode.frequency + drifts[abs(np.exp(-2j * np.pi * turns) @ (x + 1j * y)).argmax()]
            modes[name] = Mode(tuned, mode.at(epoch) / Mode(tuned, 1).at(epoch))
    return modes


def proper_elements_in_time(
    path: str | os.PathLike[str], select: Selection, duration: float, samples: int = 101
) -> xr.Dataset:
    """Integrate some Trojans under the giants, and find their proper elements afresh at even times.

    The scatter of each along `time` is its error, as Beaugé and Roig (2001) define that in their section 5.1.

    Args:
        path: A catalogue.
        select: Numbers or names of bodies, or None for all.
        duration: In years. The paper has 5×10⁷.
        samples: The number of times.

    Example:
        >>> theory.proper_elements_in_time("MPCORB.DAT", [588, 617], 1e6, samples=11).proper_e.std("time")
    """
    model, duration = catalog_trojans(path, select, None), checked("duration", POSITIVE, duration)
    times, states, has_stopped = states_of(model, duration, checked("samples", whole(2, 10_000), samples))
    system, epoch, found = model.first_system(), model.resolved["system"]["epoch"], []
    if has_stopped[-1].all():
        raise SweepError("all of these bodies escape within that duration")
    witness = int(has_stopped[-1].argmin())
    modes = _modes_of_run(system, states[:, witness, 1:], times, epoch)
    for time, now, is_lost in zip(times, states, has_stopped, strict=True):
        planets = {}
        for name, state in zip(GIANTS, now[witness, 1:], strict=True):
            own = system.bodies[name]
            elements = Conic(Vector(state[:3, None]), Vector(state[3:, None]), own.gm).elements()
            planets[name] = {
                key: float(np.ravel(value)[0]) for key, value in (elements._asdict() | {"mass": own.mass}).items()
            }
        later = {"model": "planetary", "star_mass": float(system.star_mass[0]), "bodies": planets, "epoch": J2000}
        remaining = read_model(later, {"host": "jupiter"}, now[~is_lost, 0])
        part = elements_of(remaining, modes, time + (epoch - J2000) / 365.25)
        part = part.assign_coords(body=np.flatnonzero(~is_lost))
        found.append(
            part.reindex(body=range(len(is_lost)), fill_value={"proper_flag": np.int8(FLAGS.index("escaped"))})
        )
    return xr.concat(found, xr.DataArray(times, dims="time", attrs=_TIME)).assign_coords(body_coordinates(model))

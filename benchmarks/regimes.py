"""Maps of every kind, each beside its fastest peer: python regimes.py [regime ...]

The error is the median, over regular orbits, of that in the final position over the distance from the star.
"""

from __future__ import annotations

import functools
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import peers
import xarray as xr
from timing import Array, Contender, race

from libration import analysis, sweeps
from libration.grids.models.plan import cohorts_of
from libration.grids.physics.solar import G
from libration.grids.physics.stepping import Method
from libration.grids.sweep import load
from libration.kernels.engine import COLUMN, solve
from libration.kernels.tracing.machine import register_width

Sweep = dict[str, Any]


def span(start: float, stop: float, num: int) -> dict[str, float]:
    return {"start": start, "stop": stop, "num": num}


def _sweep(system: Sweep, orbits: Sweep, duration: float, quantities: list[str], **tables: Any) -> Sweep:
    measure = {"quantities": [*quantities, "initial_state", "final_state"]}
    orbits = {"chart": "elements"} | orbits
    return {"system": system, "orbits": orbits, "integration": {"duration": duration}, "measure": measure, **tables}


def _restricted(mu: float, e_planet: float, **orbits: Any) -> Sweep:
    return _sweep({"model": "restricted", "mu": mu, "e_planet": e_planet}, orbits, 1000, ["megno"])


def _planets(bodies: Sweep, orbits: Sweep, years: float, coordinates: str = "astrocentric", **tables: Any) -> Sweep:
    system = {"model": "planetary", "coordinates": coordinates, "bodies": bodies}
    return _sweep(system, orbits, years, ["megno"], **tables)


_GIANTS = {"model": "planetary", "planets": ["jupiter", "saturn", "uranus", "neptune"]}
_PAIR = {"b": {"mass": 1e-3, "a": 1.0, "e": 0.05}, "c": {"mass": 3e-4, "mean_anomaly": 40}}
_FOUR = {
    n: {"mass": 1e-5, "a": 1.25**k, "e": 0.02, "i": 0.5 * k, "mean_anomaly": 100 * k} for k, n in enumerate("bcde")
}
_TROJANS = {"host": "jupiter", "a": span(5.15, 5.25, 16), "e": 0.05, "i": 5, "sigma": 60, "delta_varpi": 60}
SWEEPS = {
    "belt": _restricted(9.5e-4, 0.048, a=span(0.42, 0.62, 32), e=span(0, 0.3, 32)),
    "circumbinary": _restricted(0.3, 0.16, chart="cartesian", x=span(4.0, 4.6, 32), vy=span(0.83, 0.88, 16)),
    "eccentric": _planets(
        {"b": {"mass": 4e-3}, "c": {"mass": 1e-3, "a": span(7, 10, 128), "e": 0.1}},
        {"body": "b", "a": 1, "e": 0.97, "i": 10, "peri": 30, "mean_anomaly": 180},
        500,
        escape={},
    ),
    "kozai": _planets(
        {"B": {"mass": 0.5, "a": 12, "e": 0.1}},
        {"a": span(0.9, 1.1, 16), "e": 0.1, "i": span(70, 80, 16), "peri": 90},
        2000,
        escape={},
    ),
    "polar": _planets(
        {"B": {"mass": 0.7, "a": 1, "e": 0.85, "mean_anomaly": 40}},
        {"a": span(4, 6, 256), "e": 0.1, "i": 90, "node": 90},
        500,
        "jacobi",
        escape={},
    ),
    "retrograde": _planets(
        {"b": {"mass": 1e-5, "a": 1}}, {"a": span(0.9, 1.3, 32), "e": span(0.25, 0.5, 16), "i": 170, "peri": 40}, 1000
    ),
    "grazing": _restricted(1e-5, 0.0, a=span(0.8, 1.2, 16), e=span(0, 0.3, 16), i=170),
    "exomoon": _planets(
        {"b": {"mass": 1e-3, "a": 1, "e": 0.05}, "m": {"mass": 1e-5}},
        {"body": "m", "about": "b", "a": span(0.008, 0.018, 32), "e": span(0, 0.2, 8)},
        50,
    ),
    "hot_and_cold": _planets(
        {"b": {"mass": 1e-3, "a": 0.05, "e": 0.02}, "c": {"mass": 1e-3, "a": 1, "e": 0.05}, "d": {"mass": 3e-4}},
        {"body": "d", "a": span(1.7, 2.3, 32), "e": span(0, 0.1, 8)},
        100,
    ),
    "two_planets": _planets(_PAIR, {"body": "c", "a": span(1.7, 2.3, 32), "e": span(0, 0.2, 32)}, 1000),
    "compact": _sweep(
        {"model": "planetary", "bodies": _FOUR},
        {"body": "e", "a": span(1.9, 2.2, 16), "e": span(0, 0.04, 16)},
        10_000,
        [],
    ),
    "kuiper": _sweep(_GIANTS, {"a": span(42, 47, 64), "e": span(0, 0.15, 32), "i": 5}, 100_000, []),
    "comets": _sweep(_GIANTS, {"a": span(3, 4.5, 32), "e": span(0.4, 0.65, 16), "i": 10}, 2000, [], escape={}),
    "few": _sweep(_GIANTS, _TROJANS, 200_000, []),
}


def with_integration(sweep: Sweep, **changes: Any) -> Sweep:
    return sweep | {"integration": sweep["integration"] | changes}


def run(sweep: Sweep) -> xr.Dataset:
    return sweeps.run(sweep, workers=1, progress=False, spot_check=False)


def states(cube: xr.Dataset, name: str) -> Array:
    return np.asarray(cube[name].values.reshape(-1, 6))


def relative_error(positions: Array, truth: Array) -> float:
    return float(np.median(np.linalg.norm(positions - truth, axis=1) / np.linalg.norm(truth, axis=1)))


def _judged(cube: xr.Dataset, count: int) -> Array:
    """Return regular survivors from all over the map."""
    found = np.flatnonzero(((cube.status == 1) & (cube.megno < 2.3 if "megno" in cube else True)).values)
    return found[np.linspace(0, len(found) - 1, count).astype(int)]


def _ours(sweep: Sweep, cube: xr.Dataset, judged: Array, name: str = "libration") -> Contender:
    return Contender(name, cube.status.size, lambda: states(run(sweep), "final_state")[judged, :3])


def system_of(sweep: Sweep, cube: xr.Dataset, cells: Array) -> tuple[float, list[float], Array, float]:
    """Return the star's GM, those of the bodies, the starts as [cell, body, component], and the duration."""
    system, duration = sweep["system"], sweep["integration"]["duration"]
    if system["model"] == "restricted":
        mu, e = system["mu"], system["e_planet"]
        planet = [1 - e, 0, 0, 0, np.sqrt((1 + e) / (1 - e)), 0]
        starts = [[planet, start] for start in states(cube, "initial_state")[cells]]
        return 1 - mu, [mu, 0.0], np.array(starts), 2 * np.pi * duration
    places = zip(*np.unravel_index(cells, cube.status.shape), strict=True)
    labels = ({dim: cube[dim].item(k) for dim, k in zip(cube.status.dims, place, strict=True)} for place in places)
    found = xr.concat([analysis.initial_conditions(cube, at) for at in labels], "cell", data_vars="all")
    masses, names = found.mass[0], found.name.values.tolist()[1:]
    swept = sweep["orbits"].get("body", names[int(masses[1:].argmin("name"))])
    names = [*(name for name in names if name != swept), swept]
    bodies = found[cube.component.values].sel(name=names).to_array().transpose("cell", "name", "variable")
    return G * masses.item(0), (G * masses.sel(name=names).values).tolist(), bodies.values, duration


def against_heyoka(sweep: Sweep, cube: xr.Dataset) -> None:
    """Its error may be three times ours, or three times 1e-5."""
    judged = _judged(cube, 32)
    star, gm, starts, duration = system_of(sweep, cube, judged)
    make = functools.partial(peers.taylor, star, gm, starts, duration, 3 if starts[:, :, [2, 5]].any() else 2)
    truth = make(1e-15)()
    allowed = 3 * max(relative_error(states(cube, "final_state")[judged, :3], truth), 1e-5)
    peer = peers.best_taylor(make, lambda found: relative_error(found, truth) <= allowed, len(judged))
    race([_ours(sweep, cube, judged), peer], truth, 5, relative_error)


def against_whfast512(sweep: Sweep, cube: xr.Dataset) -> None:
    judged = _judged(cube, 4)
    star, gm, starts, duration = system_of(sweep, cube, judged)
    truth = peers.taylor(star, gm, starts, duration, 3, 1e-15)()
    peer = peers.whole_systems(star, gm, starts, duration, 0.05)
    race([_ours(sweep, cube, judged), peer], truth, 3, relative_error)
    survey = _ours(with_integration(sweep, precision="survey"), cube, judged, "libration, survey precision")
    race([survey, peer], truth, 3, relative_error)


def against_rebound(integrator: str, step: float, sweep: Sweep, cube: xr.Dataset) -> None:
    """It takes 64 particles in one simulation, or all if there are fewer. Those that cross a planet are chaotic."""
    cells = _judged(cube, min(64, cube.status.size))
    star, gm, starts, duration = system_of(sweep, cube, cells)
    planets, every = len(gm) - 1, len(cells) // 8

    def by(method: str, length: float, particles: Array) -> Array:
        masses, bodies = [*gm[:-1], *[0.0] * len(particles)], [*starts[0, :-1], *particles]
        return peers.positions_after(peers.simulation(star, masses, bodies, method, length), duration)[planets:]

    peer = Contender(f"{integrator}, step {step}", len(cells), lambda: by(integrator, step, starts[:, -1])[::every])
    race([_ours(sweep, cube, cells[::every]), peer], by("ias15", 0.0, starts[::every, -1]), 3, relative_error)


def full_lanes(sweep: Sweep) -> float:
    """Return the share of the splitting's lanes that hold an orbit at the end, when the steps differ most."""
    plan = load(sweep)
    fresh = plan.records(np.arange(plan.grid.cells))
    ends = (solve(plan.problem, plan.cohort(key), fresh[key.holds(fresh)], plan.times, {}) for key in cohorts_of(fresh))
    records = np.concatenate([end.live.records for end in ends])
    groups = records[records[:, COLUMN.stepper] != Method.ADAPTIVE][:, [COLUMN.steps, COLUMN.stepper]]
    settings, counts = np.unique(groups, axis=0, return_counts=True)
    steps = settings[:, 0]
    return float(steps @ counts / (steps @ (np.ceil(counts / register_width()) * register_width())))


PEERS: dict[str, Callable[[Sweep, xr.Dataset], None]] = {
    "compact": against_whfast512,
    "kuiper": functools.partial(against_rebound, "whfast", 0.5),
    "comets": functools.partial(against_rebound, "mercurius", 0.05),
    "few": functools.partial(against_rebound, "whfast", 0.25),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for regime in sys.argv[1:] or SWEEPS:
        print(f"\n{regime}: {full_lanes(SWEEPS[regime]):.1%} of lanes full")
        PEERS.get(regime, against_heyoka)(SWEEPS[regime], run(SWEEPS[regime]))

"""Counts the regular orbits that get a wrong MEGNO or FLI: python benchmarks/census.py SEED [KIND ...]

An orbit is regular if heyoka gives it a MEGNO near 2. Where we differ, heyoka looks again at a tighter tolerance and at
every pericentre, then with the orbit larger and smaller by one part in 1e5. If its own three results differ, the
orbit lies on a separatrix and is left out. If not, we have made up a resonance.

Long runs take heyoka hours. So with --screen it takes one orbit in 16, and all that we give a MEGNO below 8 and not
near 2, as a false resonance does: on a line, those with a regular neighbour. The others that we find regular are then
counted as right. Each system's count goes to the standard error as it is done.
"""

from __future__ import annotations

import argparse
import functools
import itertools
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import heyoka
import numpy as np
from census_orbits import KINDS, Random, Sample
from timing import Array

from libration import sweeps
from libration.kernels.engine import Status

SYSTEMS, DRAWS, LANES, PERIODS = 12, 128, 8, 5000
SCREENED, MILD = 16, 8.0
MOST_STEPS = 2_000_000  # of heyoka, in a run of PERIODS
WRONG, FIRM = 0.2, 0.05
QUICK, QUICK_IF_LONG, THOROUGH = 1e-10, 1e-13, 1e-15  # heyoka's tolerances


def _field(r: Array, dr: Array) -> Array:
    """Return r / |r|^3 and its variation."""
    r2 = heyoka.sum(list(r * r))
    return np.array([r, dr - r * (3.0 * heyoka.sum(list(r * dr)) / r2)]) * r2**-1.5


def _flattening(r: Array, dr: Array) -> Array:
    """Return the field of J2 over -3/2 GM J2 R^2, and its variation."""
    r2, along = heyoka.sum(list(r * r)), heyoka.sum(list(r * dr))
    shape, d_shape = np.array([1.0, 1.0, 3.0]) - 5.0 * r[2] ** 2 / r2, -10.0 * r[2] * (dr[2] - r[2] * along / r2) / r2
    return np.array([r * shape, (dr - r * (5.0 * along / r2)) * shape + r * d_shape]) * r2**-2.5


_at_pericentre: list[list[Array]] = []  # each lane's states


def _note_pericentre(solver: Any, time: float, sign: int, lane: int) -> None:
    """The tangent vector peaks there, too briefly for a grid of times to see it."""
    _at_pericentre[lane].append(solver.update_d_output(time)[:, lane].copy())


@functools.cache
def _integrator(bodies: int, massive: bool, oblate: bool, tolerance: float, parents: tuple[int, ...]) -> Any:
    """Bodies about a centre, then their variations. The parameters are each GM, the centre's first, and GM J2 R^2."""
    names = ("q", "v", "dq", "dv")
    q, v, dq, dv = (np.array([heyoka.make_vars(*(f"{n}{k}{c}" for c in "xyz")) for k in range(bodies)]) for n in names)
    gm, sources = [heyoka.par[k] for k in range(bodies + 1)], range(bodies - (not massive))
    if not massive:
        dq[:-1] = heyoka.expression(0.0)
    own = [_field(q[k], dq[k]) for k in range(bodies)]
    pulls = [-(own[k] * gm[0]) - sum(own[j] * gm[1 + j] for j in sources) for k in range(bodies)]
    for inner, outer in itertools.combinations(range(bodies), 2):
        between = _field(q[outer] - q[inner], dq[outer] - dq[inner])
        pulls[outer] = pulls[outer] - between * gm[1 + inner]
        if outer in sources:
            pulls[inner] = pulls[inner] + between * gm[1 + outer]
    if oblate:
        pulls[-1] = pulls[-1] - _flattening(q[-1], dq[-1]) * (1.5 * heyoka.par[bodies + 1])
    equations = [pair for k in range(bodies) for pair in zip([*q[k], *v[k]], [*v[k], *pulls[k][0]], strict=True)]
    for k in range(bodies) if massive else [bodies - 1]:
        equations += zip([*dq[k], *dv[k]], [*dv[k], *pulls[k][1]], strict=True)
    rising, start = heyoka.event_direction.positive, np.ones((len(equations), LANES))
    watched = [] if tolerance != THOROUGH else range(bodies) if massive else [bodies - 1]
    about = {k: (q[k] - q[parent]) * (v[k] - v[parent]) for k, parent in enumerate(parents) if parent >= 0}
    radial = (heyoka.sum(list(about.get(k, q[k] * v[k]))) for k in watched)
    events = [heyoka.nt_event_batch(speed, _note_pericentre, direction=rising) for speed in radial]
    return heyoka.taylor_adaptive_batch(equations, start, tol=tolerance, fast_math=True, nt_events=events)


def by_heyoka(sample: Sample, periods: int, orbits: Array, tolerance: float, stretch: float = 1.0) -> Array:
    """Return [orbit, MEGNO and FLI]. A batch that needs too many steps gets NaN."""
    times = np.r_[0, np.sort(np.random.default_rng(0).random(12_000)), 1] * sample.duration
    bodies, found = sample.states.shape[1], [np.zeros((0, 2))]
    solver = _integrator(bodies, bool(sample.gm[:, -1].any()), bool(sample.gm_j2), tolerance, sample.parents)

    def mean(y: Array) -> Array:
        return np.asarray(np.cumsum((y[1:] + y[:-1]) / 2 * np.diff(times)[:, None], axis=0) / times[1:, None])

    for first in range(0, len(orbits), LANES):
        batch = np.resize(orbits[first : first + LANES], LANES)
        states = sample.states[batch]
        states[:, -sample.group :] += sample.swept[batch, None] * (np.repeat([stretch, stretch**-0.5], 3) - 1)
        units = np.repeat(sample.units[batch].T, 3, axis=0) * 1e-120  # so small that it has no say in the step
        solver.set_time(0.0)
        _at_pericentre[:] = [[np.zeros(solver.dim)] for _ in batch]
        solver.pars[:] = np.r_[sample.gm[batch].T, [[sample.gm_j2] * LANES]][: len(solver.pars)]
        solver.state[:] = 0.0
        solver.state[: 6 * bodies] = states.reshape(LANES, -1).T
        start = units * ([[0.5], [0.5], [0]] * 2) / sample.group**0.5
        solver.state[-6 * sample.group :] = np.tile(start, (sample.group, 1))
        most = MOST_STEPS * periods // PERIODS
        path = solver.propagate_grid(np.repeat(times[:, None], LANES, axis=1), max_steps=most)[-1]
        growth = np.log(((path[:, 6 * bodies :].reshape(len(times), -1, 6, LANES) / units) ** 2).sum(axis=(1, 2))) / 2
        megno = mean(np.r_[np.zeros((1, LANES)), 2 * (growth[1:] - mean(growth))])[-1]
        tangents = (np.array(seen)[:, 6 * bodies :].reshape(len(seen), -1, 6) for seen in _at_pericentre)
        peaks = [
            ((tangent / unit) ** 2).sum(axis=(1, 2)).max() for tangent, unit in zip(tangents, units.T, strict=True)
        ]
        found.append(np.c_[megno, np.maximum(growth.max(axis=0), np.log(peaks) / 2) / np.log(10)])
    return np.concatenate(found)[: len(orbits)]


def is_regular(indicators: Array) -> Array:
    return np.asarray(np.abs(indicators[:, 0] - 2) < 0.15)


def first_look(sample: Sample, periods: int, wanted: Array, saved: Path | None) -> Array:
    """Return heyoka's results for the wanted orbits, and for any that were saved. The others have infinity."""
    found = np.load(saved) if saved and saved.exists() else np.full((len(wanted), 2), np.inf)
    position, velocity = np.split(sample.swept, 2, axis=1)
    alike = np.argsort((np.cross(position, velocity) ** 2).sum(axis=1))  # a batch waits for its slowest lane
    orbits = alike[(wanted & (found[:, 0] == np.inf))[alike]]
    found[orbits] = by_heyoka(sample, periods, orbits, QUICK if periods <= PERIODS else QUICK_IF_LONG)
    if saved:
        np.save(saved, found)
    return np.asarray(found)


def errors_of(ours: Array, sample: Sample, periods: int, truth: Array) -> Array:
    """Return [regular orbit, error in MEGNO and in FLI]."""
    regular = is_regular(truth)

    def disputed() -> Array:
        return np.flatnonzero(regular & ~(np.abs(ours - truth) <= WRONG).all(axis=1))

    if len(orbits := disputed()):
        truth[orbits] = by_heyoka(sample, periods, orbits, THOROUGH)
        regular &= is_regular(truth)
    for stretch in (1 - 1e-5, 1 + 1e-5):
        if len(orbits := disputed()):
            beside = by_heyoka(sample, periods, orbits, THOROUGH, stretch)
            regular[orbits] = (np.abs(beside - truth[orbits]) < FIRM).all(axis=1)
    return np.asarray(np.abs(ours - truth)[regular])


def samples(kind: str, options: argparse.Namespace) -> Iterator[Sample]:
    """A line can lie wholly where its kind has no orbits, and is then drawn again."""
    random = Random(np.random.default_rng([options.seed, list(KINDS).index(kind)]), options.periods, options.lines)
    drawn = (KINDS[kind](random, DRAWS) for _ in itertools.count())
    return itertools.islice((sample for sample in drawn if len(sample.gm)), options.systems)


def screened(ours: Array, is_line: bool) -> Array:
    """Tell which orbits heyoka takes. Wide false chaos on a line would show in the even sample."""
    regular = is_regular(ours)
    has_regular_neighbour = np.convolve(regular, [1, 1, 1])[1:-1] > 0 if is_line else True
    return np.asarray((np.arange(len(ours)) % SCREENED == 0) | (~regular & (ours[:, 0] < MILD) & has_regular_neighbour))


def row(name: str, errors: Array) -> str:
    megno, fli = (~(errors <= WRONG)).sum(axis=0)
    return f"{name:<26}{len(errors):>8}{megno:>14}{fli:>12}"


def count(kind: str, options: argparse.Namespace) -> str:
    errors, name = [], f"{kind}-{options.seed}-{options.periods}-{'lines' if options.lines else 'points'}"
    for system, sample in enumerate(samples(kind, options)):
        cube = sweeps.run(sample.sweep, workers=1, progress=False, spot_check=False)
        ours, has_collided = np.c_[cube.megno, cube.fli], cube.status.values == Status.COLLISION  # heyoka has no radii
        wanted = (screened(ours, options.lines) | (not options.screen)) & ~has_collided
        truth = first_look(sample, options.periods, wanted, options.keep and options.keep / f"{name}-{system}.npy")
        truth = np.where(has_collided[:, None], np.nan, np.where(truth == np.inf, ours, truth))
        errors.append(errors_of(ours, sample, options.periods, truth))
        print(row(f"  {kind} {system}", errors[-1]), file=sys.stderr, flush=True)
    return row(kind, np.concatenate(errors))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seed", type=int)
    parser.add_argument("kinds", nargs="*", default=list(KINDS))
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep heyoka's results here, for the next run")
    parser.add_argument("--systems", type=int, default=SYSTEMS, help=f"of each kind, with up to {DRAWS} orbits each")
    parser.add_argument("--periods", type=int, default=PERIODS, help="of the quickest orbit")
    parser.add_argument("--lines", action="store_true", help="draw a fine line in a for each system")
    parser.add_argument("--screen", action="store_true", help="have heyoka take only some of the orbits")
    options = parser.parse_args()
    print(f"{'kind':<26}{'orbits':>8}{'wrong MEGNO':>14}{'wrong FLI':>12}")
    for kind in options.kinds:
        print(count(kind, options), flush=True)


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        main()

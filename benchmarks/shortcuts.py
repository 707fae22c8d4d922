"""What survey precision costs in accuracy, and what stopping chaotic orbits saves."""

from __future__ import annotations

import contextlib
import itertools
import statistics

import numpy as np
import peers
import rebound
from regimes import SWEEPS, Sweep, run, span, system_of, with_integration
from scipy.stats import ks_2samp
from timing import Array, machine, seconds, spread

from libration.grids.models.plan import Plan, cohorts_of
from libration.grids.physics.solar import G
from libration.grids.sweep import load
from libration.kernels.celestial.conics.bodies import STAR_GM
from libration.kernels.engine import Solver

_STEP = 0.05


def _energies(plan: Plan, records: Array) -> Array:
    record, system = plan.problem.in_arrays(records), plan.problem.system
    masses = [record[STAR_GM], *(record[system.gm[k]] for k in range(system.bodies))]
    q, v = (np.array([*map(tuple, system.about_centre(record, record.vectors(name)))]) for name in (system.q, system.v))
    q, v = (np.concatenate([0 * vectors[:1], vectors]) for vectors in (q, v))
    v = v - np.einsum("bn,bcn->cn", masses, v) / np.sum(masses, axis=0)
    pairs = itertools.combinations(range(len(masses)), 2)
    potential = sum(masses[a] * masses[b] / np.linalg.norm(q[a] - q[b], axis=0) for a, b in pairs)
    return np.asarray(np.einsum("bn,bcn->n", masses, v * v) / 2 - potential)


def energy() -> None:
    """The largest relative error over ten looks in 10,000 years, as the median of 16 compact systems."""
    sweep, cells = with_integration(SWEEPS["compact"], precision="survey"), np.arange(0, 256, 16) + np.arange(16)
    plan, ours, theirs = load(sweep), [], []
    records = plan.records(cells)
    solver, first = Solver(plan.problem, plan.cohort(cohorts_of(records)[0])), _energies(plan, records)
    solver.start(records)
    for look in range(10):
        solver.advance(records, np.zeros(0), 250 * look, 250)
        ours.append(np.abs(_energies(plan, records) / first - 1))
    star, gm, starts, _ = system_of(sweep, run(with_integration(sweep, duration=0)), cells)
    for start in starts:
        made = peers.simulation(star, gm, start, "whfast", _STEP)
        before = made.energy()
        theirs.append([abs((made.integrate(1000 * look) or made.energy()) / before - 1) for look in range(1, 11)])
    print(f"energy error: survey {np.median(np.max(ours, axis=0)):.1e}, WHFast {np.median(np.max(theirs, axis=1)):.1e}")


def survival(spacing: float, count: int = 400) -> None:
    """Four planets, this many mutual Hill radii apart, until two come within one of each other."""
    hill = (2e-5 / 3) ** (1 / 3)
    ratio, random = (2 + spacing * hill) / (2 - spacing * hill), np.random.default_rng(0)
    phases = random.uniform(0, 360, (4, count))
    bodies = {name: {"mass": 1e-5, "a": ratio**k, "e": 0.01, "i": 0.3 * k} for k, name in enumerate("bcde")}
    for name, row in zip("bcde", phases.tolist(), strict=True):
        bodies[name]["mean_anomaly"] = row if name == "b" else {"along": "b_mean_anomaly", "values": row}
    sweep: Sweep = {"system": {"model": "planetary", "bodies": bodies}, "integration": {"duration": 3e4}}
    sweep["escape"] = {"encounter": 1.0}
    times = {
        name: run(with_integration(sweep, precision=name)).escape_time.fillna(3e4).values
        for name in ("survey", "standard")
    }
    times["WHFast"] = np.zeros(count)
    for cell in range(count):
        made = rebound.Simulation()
        made.G = G
        made.add(m=1.0)
        for k, anomaly in enumerate(np.radians(phases[:, cell])):
            made.add(primary=made.particles[0], m=1e-5, a=ratio**k, e=0.01, inc=np.radians(0.3 * k), M=anomaly)
        made.move_to_com()
        made.integrator, made.dt, made.exit_min_distance = "whfast", _STEP, hill * ratio**1.5
        with contextlib.suppress(rebound.Encounter):
            made.integrate(3e4)
        times["WHFast"][cell] = made.t
    for name, found in times.items():
        quartiles, chance = np.percentile(found, [25, 50, 75]).round(), ks_2samp(found, times["survey"]).pvalue
        print(
            f"{spacing} Hill radii, {name}: quartiles {quartiles} years; as like the survey's by KS, p = {chance:.2f}"
        )


def stopping() -> None:
    """The outer asteroid belt under the giants, for 100,000 years."""
    orbits = {"chart": "elements", "a": span(3.3, 3.9, 24), "e": span(0.05, 0.3, 16), "i": 10}
    sweep = {"system": SWEEPS["kuiper"]["system"], "orbits": orbits, "integration": {"duration": 1e5}}
    sweep["measure"] = {"quantities": ["megno"]}
    stopped = with_integration(sweep, until_megno=8)
    share = float((run(stopped).status == 12).mean())
    costs = [(seconds(lambda: run(sweep)), seconds(lambda: run(stopped))) for _ in range(3)]
    print(
        f"until_megno = 8 stops {share:.0%} of the orbits; {statistics.median(c[0] for c in costs):.1f} s without it, ",
        end="",
    )
    print(f"and {spread([whole / short for whole, short in costs])} times as fast with it")


if __name__ == "__main__":
    print(machine())
    energy()
    survival(5.0)
    stopping()

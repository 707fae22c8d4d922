"""How near the hot loops are to the core's peak rate of vector multiplications, fused or not. Reads x86 assembly."""

from __future__ import annotations

import ctypes
import functools
import re
import statistics
from unittest import mock

import numpy as np
from timing import machine, seconds

from libration.grids.models.plan import CohortKey, cohorts_of
from libration.grids.physics.stepping import Method
from libration.grids.sweep import load
from libration.kernels.celestial.conics import kepler
from libration.kernels.celestial.conics.gravity import Radius
from libration.kernels.celestial.steppers.drift import Conics
from libration.kernels.engine import COLUMN, Clock, Leg, Problem, Solver
from libration.kernels.tracing.flow import Memory, Variable, repeat
from libration.kernels.tracing.kernel import assembly, build_kernel
from libration.kernels.tracing.machine import register_width

WIDTH, CHAINS, PASSES, BLOCKS = register_width(), 12, 2_000_000, 10
_AXIS = {"start": 0, "stop": 0.05, "num": 32}
_GIANTS = {"model": "planetary", "planets": ["jupiter", "saturn", "uranus", "neptune"]}
LOOPS = {
    "B1": ({"model": "restricted", "mu": 0.0041}, {"chart": "proper", "delta_u": _AXIS, "e_p": _AXIS}, ["fli"]),
    "B2": (_GIANTS, {"chart": "elements", "host": "jupiter", "a": 5.2, "e": _AXIS, "i": _AXIS, "sigma": 60}, []),
}


def _only_products(data: Memory, *unused: Memory) -> None:
    chains, factor = [Variable((data + k * WIDTH).load(WIDTH)) for k in range(CHAINS)], data.load(WIDTH)
    with repeat(PASSES // 8):
        for chain in chains * 8:
            chain.set(chain.get() * factor + factor)
    for k, chain in enumerate(chains):
        (data + k * WIDTH).store(chain.get(), WIDTH)


def _one_stage(problem: Problem, *memory: Memory) -> None:
    leg = Leg(problem, *memory)
    system, conics = leg.system, Conics(problem, leg.system, leg.record)
    for k in range(system.bodies):
        conics._keep(k, Radius(*((leg.data + (3 * k + j) * WIDTH).load(WIDTH) for j in range(3))))
    conics.drift(leg.clock[Clock.step])
    q, v = system.split(leg.state())
    pulls = system.perturbation(leg.record, q, v, conics.radii, system.path.read(leg.table))
    leg.record.set_vectors(system.v, [u + pull * leg.clock[Clock.leg_start] for u, pull in zip(v, pulls, strict=True)])


def products_in_a_stage(problem: Problem) -> int:
    """Count those of a drift and a kick, without the Kepler solver's rare path, the checks and the measures."""
    with mock.patch.object(kepler, "_solve_safely"):
        code = assembly(functools.partial(_one_stage, problem), WIDTH)
    return len(re.findall(r"\bv(?:mul|fn?m(?:add|sub)\d+)pd\b", code))


def main() -> None:
    peak = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 4)(build_kernel(_only_products, WIDTH, "peak"))
    data = np.zeros(CHAINS * WIDTH)
    pointers = [data.ctypes.data] * 4
    print(machine())
    for name, (system, orbits, quantities) in LOOPS.items():
        tables = {"integration": {"duration": 1}, "measure": {"quantities": quantities}}
        plan = load({"system": system, "orbits": orbits, **tables})
        records, count, shares = plan.records(np.arange(plan.grid.cells)), products_in_a_stage(plan.problem), []
        solver = Solver(plan.problem, plan.cohort(cohorts_of(records)[0]))
        solver.start(records)
        solver.advance(
            records, planets := plan.cohort(CohortKey()).forcing.start, 0, BLOCKS
        )  # in which the steps settle
        kicks = np.array([stepper.scheme.stages for stepper in plan.problem.steppers[: Method.MAPPING]])
        stages = records[:, COLUMN.steps] @ kicks[records[:, COLUMN.stepper].astype(int)] * BLOCKS / WIDTH
        for _ in range(21):
            own = seconds(functools.partial(solver.advance, records.copy(), planets.copy(), BLOCKS, BLOCKS))
            shares.append(count * stages / own * seconds(lambda: peak(*pointers)) / (CHAINS * PASSES))
        print(f"{name}: {count} multiplications a stage, at {statistics.median(shares):.0%} of the peak")


if __name__ == "__main__":
    main()

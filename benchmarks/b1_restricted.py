"""B1: the FLI of tadpole orbits over 1,000 periods, against heyoka and REBOUND."""

from __future__ import annotations

import math
from typing import Any

import heyoka
import numpy as np
import rebound
from timing import Array, Contender, median_error, race, seconds

from libration import sweeps

MU, E, PERIODS, ACCURACY = 0.0041, 0.02, 1000, 1e-5
SIDE, JUDGED = 96, slice(None, None, 37)  # 250 cells from all over the grid
_PERICENTRE, _TURNING = 1 - E, math.sqrt(1 - E * E) / (1 - E) ** 2


def ours(quantities: list[str], duration: float = PERIODS, **integration: Any) -> Array:
    """Return the last of the quantities, for the judged cells."""
    axes = {"delta_u": {"start": 0, "stop": 0.3, "num": SIDE}, "e_p": {"start": 0, "stop": 0.05, "num": SIDE}}
    sweep = {
        "system": {"model": "restricted", "mu": MU, "e_planet": E},
        "orbits": {"chart": "proper", **axes},
        "integration": {"duration": duration, **integration},
        "measure": {"quantities": quantities},
    }
    return sweeps.run(sweep, workers=1, progress=False)[quantities[-1]].values.reshape(-1, 6)[JUDGED]


def _rotating_pulsating_equations() -> list[tuple[Any, Any]]:
    """The true anomaly is the independent variable. The variational equations are written out by hand."""
    x, y, u, v, dx, dy, du, dv = heyoka.make_vars("x", "y", "u", "v", "dx", "dy", "du", "dv")
    scale = 1.0 / (1.0 + E * heyoka.cos(heyoka.time))
    fx, fy, dfx, dfy = x, y, dx, dy
    for mass, offset in ((1 - MU, x + MU), (MU, x - (1 - MU))):
        r2 = offset**2 + y**2
        pull = mass * r2**-1.5
        along = 3.0 * (offset * dx + y * dy) / r2
        fx, fy = fx - pull * offset, fy - pull * y
        dfx, dfy = dfx - pull * (dx - along * offset), dfy - pull * (dy - along * y)
    return [(x, u), (y, v), (u, 2.0 * v + scale * fx), (v, scale * fy - 2.0 * u),
            (dx, du), (dy, dv), (du, 2.0 * dv + scale * dfx), (dv, scale * dfy - 2.0 * du)]  # fmt: skip


def with_heyoka(start: Array, tolerance: float, batch: int) -> Contender:
    """It is spared the sampling of the tangent's peak, which a true FLI would need."""
    x, y = start[:, :2].T / _PERICENTRE
    u, v = start[:, 3:5].T / (_PERICENTRE * _TURNING) + [y, -x]
    states = np.pad([x - MU, y, u, v, *np.full((4, len(x)), 0.5)], ((0, 0), (0, -len(x) % batch)), mode="edge")
    equations = _rotating_pulsating_equations()
    solver = heyoka.taylor_adaptive_batch(equations, states[:, :batch].copy(), tol=tolerance, fast_math=True)

    def run() -> Array:
        ends = []
        for first in range(0, states.shape[1], batch):
            solver.set_time(0.0)
            solver.state[:] = states[:, first : first + batch]
            solver.propagate_until(2 * math.pi * PERIODS)
            ends.append((solver.state[:2].T + np.array([MU, 0])) * _PERICENTRE)
        return np.concatenate(ends)[: len(start)]

    return Contender(f"heyoka {heyoka.__version__}, batch of {batch}, tolerance {tolerance:g}", states.shape[1], run)


def best_heyoka(start: Array, truth: Array) -> Contender:
    """Take the loosest tolerance that is accurate enough, then the fastest batch size."""
    width = heyoka.recommended_simd_size()
    tolerances = (1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 1e-7, 1e-8)
    tolerance = next(t for t in tolerances if median_error(with_heyoka(start, t, width).run(), truth) <= ACCURACY)
    candidates = [with_heyoka(start, tolerance, width * factor) for factor in (1, 2, 4)]
    times = [[seconds(candidate.run) / candidate.orbits for candidate in candidates] for _ in range(5)]
    return candidates[int(np.median(times, axis=0).argmin())]


def with_rebound(start: Array, truth: Array, every: int = 8, steps: int = 50) -> Contender:
    def final_position(state: Array) -> list[float]:
        simulation = rebound.Simulation()
        simulation.add(m=1 - MU)
        simulation.add(m=MU, a=1, e=E)
        simulation.add(x=state[0], y=state[1], vx=state[3], vy=state[4])
        simulation.move_to_com()
        simulation.integrator = "whfast"
        simulation.dt = 2 * math.pi / steps
        simulation.init_megno(seed=0)
        simulation.integrate(2 * math.pi * PERIODS)
        star, _, body = simulation.particles[:3]
        return [body.x - star.x, body.y - star.y]

    def run() -> Array:
        """Only some of the judged cells are run, and the others get their errors in turn."""
        errors = np.array([final_position(state) for state in start[::every]]) - truth[::every]
        return truth + np.resize(errors, truth.shape)

    return Contender(f"REBOUND {rebound.__version__}, WHFast with MEGNO, {steps} steps", len(start[::every]), run)


def main() -> None:
    print(f"First run, with compilation unless cached: {seconds(lambda: ours(['fli', 'final_state'], 0)):.1f} s")
    start = ours(["fli", "initial_state"], 0)
    truth = with_heyoka(start, 2e-16, heyoka.recommended_simd_size()).run()
    contenders = [
        Contender("libration, FLI", SIDE * SIDE, lambda: ours(["fli", "final_state"])[:, :2]),
        best_heyoka(start, truth),
        with_rebound(start, truth),
        Contender("libration, FLI and MEGNO", SIDE * SIDE, lambda: ours(["fli", "megno", "final_state"])[:, :2]),
    ]
    race(contenders, truth, rounds=11)


if __name__ == "__main__":
    main()

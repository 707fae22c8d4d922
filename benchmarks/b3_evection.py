"""B3: MEGNO, δe and δψ about Saturn's inner evection resonance for 300 years, against heyoka."""

from __future__ import annotations

import math
from typing import Any

import heyoka
import numpy as np
import xarray as xr
from timing import Array, Contender, race, seconds

from libration import sweeps
from libration.grids.models.satellite.schema import PRESETS
from libration.grids.physics.solar import G

YEARS, ACCURACY, SIDE, JUDGED = 300, 1.0, 32, slice(None, None, 33)  # the diagonal follows the resonance
SATURN = PRESETS["saturn"]
GM, SUN_MOTION = G * SATURN["mass"], math.sqrt(G * (1 + SATURN["mass"]) / SATURN["sun_a"] ** 3)
LENGTH = 0.0033
TIME = math.sqrt(LENGTH**3 / GM)


def ours(quantities: list[str], duration: float = YEARS) -> xr.Dataset:
    axes = {"a": {"start": 0.003268, "stop": 0.003305, "num": SIDE}, "e": {"start": 0.05, "stop": 0.15, "num": SIDE}}
    sweep = {
        "system": {"model": "satellite", "planet": "saturn"},
        "orbits": {"chart": "evection", **axes, "psi": 90},
        "integration": {"duration": duration},
        "measure": {"quantities": quantities},
    }
    return sweeps.run(sweep, workers=1, progress=False)


def _equations() -> list[tuple[Any, Any]]:
    """Planar, in axes that turn with the Sun, which then stands still. The variational equations are by hand."""
    x, y, u, v, dx, dy, du, dv = heyoka.make_vars("x", "y", "u", "v", "dx", "dy", "du", "dv")
    turning, sun, sun_gm = SUN_MOTION * TIME, SATURN["sun_a"] / LENGTH, 1 / SATURN["mass"]
    r2, gap2 = x**2 + y**2, (x - sun) ** 2 + y**2
    pull, bulge, solar = r2**-1.5, 1.5 * SATURN["j2"] * (SATURN["radius"] / LENGTH) ** 2 / r2, sun_gm * gap2**-1.5
    inward = pull * (1.0 + bulge) + solar - turning**2
    stretch, tide = pull * (3.0 + 5.0 * bulge) * (x * dx + y * dy) / r2, 3.0 * solar * ((x - sun) * dx + y * dy) / gap2
    return [
        (x, u), (y, v), (u, 2 * turning * v - inward * x + (solar * sun - sun_gm / sun**2)),
        (v, -2 * turning * u - inward * y), (dx, du), (dy, dv),
        (du, 2 * turning * dv - inward * dx + stretch * x + tide * (x - sun)),
        (dv, -2 * turning * du - inward * dy + (stretch + tide) * y),
    ]  # fmt: skip


def with_heyoka(start: Array, tolerance: float, batch: int, samples: int = 2000) -> Contender:
    """It takes its three indicators from a few samples, where ours takes them at every step."""
    (x, y), (u, v) = start[:, :2].T / LENGTH, start[:, 3:5].T * TIME / LENGTH
    turning = SUN_MOTION * TIME
    states = np.array([x, y, u + turning * y, v - turning * x, *np.full((4, len(x)), 0.5)])
    solver = heyoka.taylor_adaptive_batch(_equations(), states[:, :batch].copy(), tol=tolerance, fast_math=True)
    times = np.linspace(0, YEARS / TIME, samples).repeat(batch).reshape(-1, batch)

    def run() -> Array:
        ranges = []
        for first in range(0, states.shape[1], batch):
            solver.set_time(0.0)
            solver.state[:] = states[:, first : first + batch]
            x, y, u, v = solver.propagate_grid(times)[-1].transpose(1, 0, 2)[:4]
            place, speed = x + 1j * y, u + 1j * v + 1j * turning * (x + 1j * y)
            apse = -1j * speed * (place.conj() * speed).imag - place / abs(place)
            ranges.append(np.degrees(np.ptp(np.unwrap(np.angle(apse), axis=0), axis=0)))
        return np.concatenate(ranges)[:, None]

    return Contender(f"heyoka {heyoka.__version__}, batch of {batch}, tolerance {tolerance:g}", len(x), run)


def main() -> None:
    quantities, width = ["megno", "delta_e", "delta_psi"], heyoka.recommended_simd_size()
    print(f"First run, with compilation unless cached: {seconds(lambda: ours(quantities, 0)):.1f} s")
    start = ours(["initial_state"], 0).initial_state.values.reshape(-1, 6)[JUDGED]
    truth = with_heyoka(start, 1e-15, width, 50_000).run()
    tolerances = (1e-6, 1e-7, 3e-8, 1e-8, 3e-9, 1e-9, 1e-10, 1e-11, 1e-12)
    tolerance = next(t for t in tolerances if np.abs(with_heyoka(start, t, width).run() - truth).max() <= ACCURACY)
    peer = min((with_heyoka(start, tolerance, width * k) for k in (1, 2, 4)), key=lambda c: seconds(c.run))
    own = Contender("libration", SIDE * SIDE, lambda: ours(quantities).delta_psi.values.reshape(-1, 1)[JUDGED])
    print("The error is the largest in δψ, in degrees.")
    race([own, peer], truth, rounds=3, error=lambda found, truth: float(np.abs(found - truth).max()))


if __name__ == "__main__":
    main()

"""What progressive refinement saves and misses on B4's map, and how long a 4,000 x 4,000 map takes to draw."""

from __future__ import annotations

import io
import time

import numpy as np
from b4_whole_map import whole_map
from scipy import ndimage
from timing import seconds

from libration import analysis, sweeps


def main() -> None:
    sweeps.run(whole_map(2, 1))
    cubes, times = [], []
    for refine in (False, True):
        began = time.perf_counter()
        cubes.append(sweeps.run(whole_map(400, 1000), refine=refine, progress=False))
        times.append(time.perf_counter() - began)
    full, refined = cubes
    skipped = refined.status.values == refined.status.flag_meanings.split().index("skipped")
    print(f"full {times[0]:.0f} s, refined {times[1]:.0f} s, {skipped.mean():.0%} of cells skipped")
    nearest = tuple(ndimage.distance_transform_edt(skipped, return_distances=False, return_indices=True))
    status, fli = full.status.values, full.fli.values
    print(f"drawn with another status: {(status[nearest] != status).mean():.2%} of cells")
    for gap in (0.1, 0.5):
        missed = (np.abs(fli[nearest] - fli) > gap)[status == 1].mean()
        print(f"survivors drawn with an FLI off by more than {gap}: {missed:.2%}")

    axes = {name: np.linspace(0, float(full[name][-1]), 4000) for name in ("delta_u", "e_p")}
    large = full.reindex(axes, method="nearest")
    print(f"4,000 x 4,000 drawn in {seconds(lambda: analysis.plot(large).savefig(io.BytesIO(), dpi=200)):.1f} s")


if __name__ == "__main__":
    main()

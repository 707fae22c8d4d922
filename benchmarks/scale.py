"""Time, memory and files against the number of cells, and how many tasks a second the driver can gather."""

from __future__ import annotations

import tempfile
import time
from unittest import mock

from b4_whole_map import whole_process
from distributed import Client, LocalCluster
from timing import machine

from libration.sweeps import pacing
from libration.sweeps.execution import Resources
from libration.sweeps.operations import run_sweep


def growth() -> None:
    """B4's map at 1, 10 and 100 times the cells, for one period. The workers are threads of the measured process."""
    for side in (400, 1265, 4000):
        run = whole_process(side, 1, 2)
        print(f"{side * side:>12,} cells: {run['wall']:6.1f} s, {run['megabytes']:4.0f} MB, {run['files']} files")


def gathering() -> None:
    """Run tasks with next to no work, in another process. The time of the driver includes dask's scheduler."""
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=4, **loopback) as cluster, Client(cluster) as client:
        # The first warms up. Orbits of 16 blocks or more send their states back, and have them stored.
        for tile, side, duration in ((2048, 64, 0), (2048, 1024, 0), (2048, 512, 64), (16384, 512, 64)):
            axes = {"delta_u": {"start": 0, "stop": 0.1, "num": side}, "e_p": {"start": 0, "stop": 0.01, "num": side}}
            sweep = {
                "system": {"model": "restricted", "mu": 0.0041},
                "orbits": {"chart": "proper", **axes},
                "integration": {"duration": duration},
                "measure": {"quantities": ["fli"]},
            }
            sizes = mock.patch.multiple(pacing, SMALLEST_TILE=tile, LARGEST_TILE=tile)
            with sizes, tempfile.TemporaryDirectory() as folder:
                began = time.process_time()
                tasks = run_sweep(sweep, folder, Resources(client=client), overwrite=False)[1].tasks
                rate = tasks / (time.process_time() - began)
            if side > 64:
                kind = "with states" if duration else "results only"
                print(f"tiles of {tile:>6,}, {kind}: {rate:.0f} tasks a second of the driver's processor time")


if __name__ == "__main__":
    print(machine())
    growth()
    gathering()

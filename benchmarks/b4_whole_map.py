"""B4: a whole 400 x 400 map as a whole process, on one worker and on two."""

from __future__ import annotations

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any


def _child(side: int, duration: float, workers: int, store: str) -> None:
    """Do what `libration run` does, and print what it took."""
    from libration.sweeps.execution import Resources
    from libration.sweeps.operations import run_sweep

    axes = {"delta_u": {"start": 0, "stop": 1, "num": side}, "e_p": {"start": 0, "stop": 0.1, "num": side}}
    sweep = {
        "system": {"model": "restricted", "mu": 0.0041, "e_planet": 0.02},
        "orbits": {"chart": "proper", **axes},
        "integration": {"duration": duration},
        "measure": {"quantities": ["fli"]},
    }
    summary = run_sweep(sweep, store, Resources(workers), overwrite=False)[1]
    print(json.dumps(vars(summary) | {"megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}))


def whole_process(side: int, duration: float, workers: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        output = subprocess.check_output([sys.executable, __file__, json.dumps([side, duration, workers, folder])])
        wall = time.perf_counter() - began
        return dict(json.loads(output), wall=wall, files=sum(1 for _ in Path(folder).rglob("*")))


def main() -> None:
    from timing import machine

    whole_process(1, 1, 1)
    print(f"{machine()}\none cell, from a warm cache: {whole_process(1, 1, 1)['wall']:.1f} s")
    runs = [(workers, whole_process(400, 1000, workers)) for workers in (2, 1, 2)]  # so that a drift in speed cancels
    for workers, run in runs:
        print(f"{workers} workers: {run['wall']:.1f} s, {run['kernel_seconds'] / workers / run['wall']:.1%} in kernels")
    print(f"two workers against one: {2 * runs[1][1]['wall'] / (runs[0][1]['wall'] + runs[2][1]['wall']):.2f}")


if __name__ == "__main__":
    _child(*json.loads(sys.argv[1])) if sys.argv[1:] else main()

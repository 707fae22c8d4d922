"""B4: a whole 400 x 400 map as a whole process, on one worker and on two."""

from __future__ import annotations

import json
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from unittest import mock

from libration.grids.models.plan import cohorts_of
from libration.kernels.engine import Solver

ROUNDS = 7


def whole_map(side: int, duration: float, delta_u: float = 1, e_p: float = 0.1) -> dict[str, Any]:
    axes = {"delta_u": {"start": 0, "stop": delta_u, "num": side}, "e_p": {"start": 0, "stop": e_p, "num": side}}
    return {
        "system": {"model": "restricted", "mu": 0.0041, "e_planet": 0.02},
        "orbits": {"chart": "proper", **axes},
        "integration": {"duration": duration},
        "measure": {"quantities": ["fli"]},
    }


def _child(side: int, duration: float, workers: int, folder: str) -> None:
    """Be `libration run`, and print what it took."""
    from libration import cli
    from libration.cli import running

    def report(store: str, summary: Any) -> None:
        print(json.dumps(vars(summary) | {"megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}))

    def line(name: str, value: Any) -> str:
        if isinstance(value, dict):
            return "".join(line(f"{name}.{key}".lstrip("."), item) for key, item in value.items())
        return f"{name} = {json.dumps(value)}\n"

    Path(folder, "map.toml").write_text(line("", whole_map(side, duration)))
    with mock.patch.object(running, "_report", report):
        cli.main(["run", f"{folder}/map.toml", "-o", f"{folder}/map.zarr", "--workers", str(workers), "-q"])


def cost_of_a_period(sweep: dict[str, Any]) -> float:
    from libration import sweeps

    began = time.perf_counter()
    lived = sweeps.run(sweep, workers=1, progress=False).escape_time.fillna(sweep["integration"]["duration"])
    return (time.perf_counter() - began) / float(lived.sum())


def machine_limit(rounds: int = 100) -> float:
    """Return what a second core gives to bare kernel calls, with nothing to start, share or store."""
    import numpy as np

    from libration.grids.sweep import load

    plan = load(whole_map(64, 1000, 0.3, 0.05))
    records = plan.records(np.arange(plan.grid.cells))
    Solver(plan.problem, plan.cohort(cohorts_of(records)[0])).start(records)

    def call(_: int) -> float:
        solver, own, began = (
            Solver(plan.problem, plan.cohort(cohorts_of(records)[0])),
            records.copy(),
            time.perf_counter(),
        )
        solver.advance(own, np.zeros(0), 0, 60)
        return time.perf_counter() - began

    with ThreadPoolExecutor(2) as pool:
        alone, together = np.sum([[np.mean(list(pool.map(call, range(n)))) for n in (1, 2)] for _ in range(rounds)], 0)
    return float(2 * alone / together)


def whole_process(side: int, duration: float, workers: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        output = subprocess.check_output([sys.executable, __file__, json.dumps([side, duration, workers, folder])])
        wall = time.perf_counter() - began
        return dict(json.loads(output), wall=wall, files=sum(1 for _ in Path(folder, "map.zarr").rglob("*")))


def main() -> None:
    from timing import machine, spread

    whole_process(1, 1, 1)
    print(f"{machine()}\none cell, from a warm cache: {whole_process(1, 1, 1)['wall']:.1f} s")
    runs = [whole_process(400, 1000, 2 - k % 2) for k in range(2 * ROUNDS + 1)]  # in turn, so that a drift cancels
    alone, paired = runs[1::2], runs[::2]
    for workers, own in ((1, alone), (2, paired)):
        shares = [100 * run["kernel_seconds"] / workers / run["wall"] for run in own]
        print(f"{workers} workers: {spread([run['wall'] for run in own])} s, {spread(shares)}% in kernels")
    for name, key in (("wall time", "wall"), ("time in kernels, summed", "kernel_seconds")):
        ratios = [2 * run[key] / (paired[k][key] + paired[k + 1][key]) for k, run in enumerate(alone)]
        print(f"{name}, one worker over two: {spread(ratios)}")
    print(f"bare kernels, two threads against one: {machine_limit():.2f}")
    b1 = whole_map(160, 1000, 0.3, 0.05)
    cost_of_a_period(whole_map(1, 1))  # which loads the kernels
    before, whole, after = map(cost_of_a_period, (b1, whole_map(400, 1000), b1))
    print(f"a period that is integrated on the whole map costs {2 * whole / (before + after):.2f} of B1's")


if __name__ == "__main__":
    _child(*json.loads(sys.argv[1])) if sys.argv[1:] else main()

"""Times contenders side by side. A shared machine changes speed, so each round has its own ratios."""

from __future__ import annotations

import os
import platform
import re
import statistics
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from libration.kernels.tracing.machine import register_width

Array = np.ndarray[Any, Any]


class Contender(NamedTuple):
    """`run` integrates `orbits` orbits, and returns the final positions of those on which errors are judged."""

    name: str
    orbits: int
    run: Callable[[], Array]


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{model[1] if model else platform.processor()}, {register_width()} doubles a register"


def median_error(positions: Array, truth: Array) -> float:
    return float(np.median(np.linalg.norm(positions - truth, axis=-1)))


def seconds(action: Callable[[], Any]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def spread(values: Sequence[float]) -> str:
    return f"{statistics.median(values):.3g} ({min(values):.3g} to {max(values):.3g})"


def race(
    contenders: Sequence[Contender], truth: Array, rounds: int = 5, error: Callable[..., float] = median_error
) -> None:
    """Print each one's error and time, and how many times faster the first one is."""
    if hasattr(os, "sched_setaffinity"):  # so that our driver and dask have no second core to themselves
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    errors = [error(contender.run(), truth) for contender in contenders]
    costs = [[seconds(contender.run) / contender.orbits for contender in contenders] for _ in range(rounds)]
    print(f"{machine()}; one core; medians of {rounds} rounds")
    print(f"{'':<48}{'ms an orbit':>12}{'error':>14}{'ratio':>8}  range")
    for k, (contender, missed) in enumerate(zip(contenders, errors, strict=True)):
        cost, ratios = statistics.median(row[k] for row in costs), [row[k] / row[0] for row in costs]
        extent = f"{min(ratios):.3g} to {max(ratios):.3g}" if k else ""
        print(f"{contender.name:<48}{1e3 * cost:>12.3f}{missed:>14.1e}{statistics.median(ratios):>8.3g}  {extent}")

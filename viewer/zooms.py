"""A region of a map as a sweep of its own, and the processes that run such sweeps."""

from __future__ import annotations

import json
import math
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import IO, Any

import numpy as np
import tomli_w

from ..analysis.cubes import plan_of
from ..grids.errors import SweepError
from ..grids.sweep import load
from ..grids.values.parameters import Parameter
from .sheets import Sheet, Window


def _range(parameter: Parameter, low: float, high: float, count: int) -> dict[str, Any]:
    """Keep within the map, where the values are known to be allowed, and to the digits that a pointer can choose."""
    least, most = float(np.min(parameter.shown)), float(np.max(parameter.shown))
    low, high = max(low, least), min(high, most)
    if not low < high:
        raise SweepError(f"the box covers none of the map's range of {parameter.name}")
    digits = 2 - math.floor(math.log10(min(high - low, low) if parameter.is_logarithmic else high - low))
    ends = {"start": max(round(low, digits), least), "stop": min(round(high, digits), most)}
    return ends | {"num": count} | ({"log": True} if parameter.is_logarithmic else {})


def region_sweep(sheet: Sheet, box: Window, count: int) -> str:
    """Return the sweep file of a box, with `count` cells a side, and the other axes fixed where the sliders are."""
    plan = plan_of(sheet.cube)
    parameters, tables = plan.grid.parameters, json.loads(json.dumps(plan.resolved))
    spans = {sheet.choice.x: box[:2], sheet.choice.y: box[2:]}
    spans = {name: ends for name, ends in spans.items() if name in plan.grid.sizes and name in parameters}
    if set(spans) != set(sheet.dims) - {"time"} or not spans:
        raise SweepError("a box makes a sweep only on a map whose axes are those of the sweep file")
    for name, parameter in parameters.items():
        dimension = parameter.dimension
        if dimension in spans and name != dimension:
            raise SweepError(f"{name} is listed along {dimension}, so it has no values between the cells")
        if name in spans:
            parameter.replace_in(tables, _range(parameter, *spans[name], count))
        elif dimension in ("body", "clone", "sample"):
            raise SweepError(f"a box makes no sweep of a cube along {dimension}")
        elif dimension and dimension != "direction" and name in sheet.part.coords:
            value = sheet.part[name].values.item()
            parameter.replace_in(tables, [value] if parameter.path.startswith("axes.") else value)
    return tomli_w.dumps(tables)


class Run:
    """`libration run` in a process of its own, so that the page stays quick."""

    def __init__(self, sweep: Path, store: Path) -> None:
        self.store = store
        self._errors: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115
        command = [sys.executable, "-P", "-m", "libration.cli", "run", str(sweep), "-o", str(store), "--quiet"]
        self.process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=self._errors
        )

    def said(self) -> str:
        """Return the errors and warnings of a run that has ended."""
        self._errors.seek(0)
        return self._errors.read().decode(errors="replace").strip()


class Zooms:
    """The runs that one viewer has started."""

    def __init__(self) -> None:
        self._runs: list[Run] = []

    def start(self, text: str, store: str) -> Run:
        """Write the sweep file beside the new store, and run it. Nothing that exists is replaced."""
        try:
            load(tomllib.loads(text))
        except tomllib.TOMLDecodeError as error:
            raise SweepError(f"the sweep is not valid TOML: {error}") from None
        path = Path(store.strip()).expanduser().absolute()
        if path.suffix != ".zarr":
            raise SweepError("the new store's name must end in .zarr")
        sweep = path.with_suffix(".toml")
        for taken in (taken for taken in (path, sweep) if taken.exists()):
            raise SweepError(f"{taken.name} exists: choose another name")
        with sweep.open("x", encoding="utf-8") as file:
            file.write(text)
        self._runs.append(Run(sweep, path))
        return self._runs[-1]

    def stop(self) -> None:
        for run in self._runs:
            run.process.terminate()
        for run in self._runs:
            run.process.wait()

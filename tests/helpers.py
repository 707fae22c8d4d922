"""Short ways to write sweeps and to run them."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import xarray as xr

from libration import sweeps
from libration.grids.models.plan import cohorts_of
from libration.kernels.engine import Solver

CHECKOUT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "libration.cli"]
GIANTS = ["jupiter", "saturn", "uranus", "neptune"]
HENON_HEILES = {"hamiltonian": "(px**2 + py**2 + x**2 + y**2)/2 + x**2*y - y**3/3", "momenta": {"x": "px", "y": "py"}}
STANDARD_MAP = {"define": {"kicked": "p + K*sin(x)"}, "map": {"x": "x + kicked", "p": "kicked"}, "angles": ["x"]}
STANDARD_MAP["parameters"] = {"K": [0.9, 1.3]}
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}


def span(start, stop, num):
    return {"start": start, "stop": stop, "num": num}


def sweep(system, orbits, duration, quantities=(), escape=None, **integration):
    tables = {
        "system": system,
        "orbits": orbits,
        "integration": {"duration": duration, **integration},
        "measure": {"quantities": list(quantities)},
    }
    return tables if escape is None else tables | {"escape": escape}


def restricted(orbits, duration, quantities=(), mu=0.0041, e_planet=0.02, **options):
    chart = "proper" if "delta_u" in orbits else "cartesian" if {"x", "y"} & set(orbits) else "elements"
    system = {"model": "restricted", "mu": mu, "e_planet": e_planet}
    return sweep(system, {"chart": chart, **orbits}, duration, quantities, **options)


def planetary(system, orbits, duration, quantities=(), **options):
    chart = "cartesian" if "x" in orbits else "elements"
    return sweep({"model": "planetary", **system}, {"chart": chart, **orbits}, duration, quantities, **options)


def satellite(system, orbits, duration, quantities=(), **options):
    chart = "cartesian" if "x" in orbits else "evection"
    system = {"model": "satellite", "planet": "saturn", **system}
    return sweep(system, {"chart": chart, **orbits}, duration, quantities, **options)


def equations(system, orbits, duration, quantities=(), **options):
    return sweep({"model": "equations", **system}, {"chart": "state", **orbits}, duration, quantities, **options)


def trojan_map(duration=100, size=12, quantities=("fli", "megno"), **options):
    """A map with regular, chaotic and escaping orbits."""
    return restricted({"delta_u": span(0, 1, size), "e_p": span(0, 0.1, size)}, duration, quantities, **options)


def cartesian(state):
    return dict(zip(("x", "y", "z", "vx", "vy", "vz"), map(float, state), strict=True))


def zipped(columns):
    """Return keys that vary together, along the first."""
    first, *rest = columns
    along = {name: {"along": first, "values": list(map(float, columns[name]))} for name in rest}
    return {first: list(map(float, columns[first]))} | along


def many_states(states):
    return zipped(dict(zip(("x", "y", "z", "vx", "vy", "vz"), np.transpose(states), strict=True)))


def run(*arguments, **options):
    return sweeps.run(*arguments, **options).load()


def made_up(sweep, is_lost, **variables):
    """Return the cube of a sweep with nothing integrated. Each function gives a variable from its coordinates."""
    cube = sweeps.lazy(sweep)
    blank = xr.DataArray(np.zeros(cube.status.shape), cube.status.coords, cube.status.dims)
    lost, codes = (blank + is_lost(cube)) > 0, cube.status.flag_meanings.split()
    found = {"status": np.where(lost, codes.index("encounter"), codes.index("survived")).astype(np.int8)}
    found |= {"escape_time": np.where(lost, 0.5, np.nan)} | {k: (blank + f(cube)).values for k, f in variables.items()}
    return cube.assign({name: cube[name].copy(data=values) for name, values in found.items()})


def solver_of(plan, records):
    return Solver(plan.problem, plan.cohort(cohorts_of(records)[0]))


def statuses(cube):
    return np.array(cube.status.flag_meanings.split())[cube.status.values]


def assert_same_bits(first, second):
    xr.testing.assert_equal(first.load(), second.load())


def as_toml(tables):
    def value(given):
        if isinstance(given, dict):
            return "{ " + ", ".join(f"{name} = {value(item)}" for name, item in given.items()) + " }"
        return json.dumps(given, ensure_ascii=False) if isinstance(given, bool | str) else repr(given)

    return "".join(
        f"[{title}]\n" + "".join(f"{name} = {value(given)}\n" for name, given in table.items())
        for title, table in tables.items()
    )


def write_toml(path, tables):
    path.write_text(as_toml(tables))
    return path


def libration(*arguments, cwd=None, env=None, timeout=300):
    command, environment = [*COMMAND, *map(str, arguments)], os.environ | (env or {})
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, env=environment, timeout=timeout)


def wait_for(condition, seconds=120, pause=0.1):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
    return found


def fraction_stored(store):
    return sweeps.status(store).fraction if (store / "zarr.json").exists() else 0.0


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def copy_of_package(folder):
    """Return an environment in which Python finds a copy of the package, under folder/libration, first."""
    for name in ("analysis", "cli", "cluster", "grids", "kernels", "sweeps", "theory", "viewer"):
        shutil.copytree(CHECKOUT / name, folder / "libration" / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(CHECKOUT / "__init__.py", folder / "libration")
    return {"PYTHONPATH": str(folder)}

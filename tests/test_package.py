"""The package as a whole: its layers, its wheel, and the compile cache."""

import ast
import re
import subprocess
import sys
import tomllib

import pytest
from helpers import CHECKOUT, assert_same_bits, copy_of_package, libration, restricted, run, span, write_toml

from libration import sweeps
from libration.grids.models import Model

MAY_IMPORT = {
    "kernels": set(),
    "cluster": set(),
    "grids": {"kernels"},
    "sweeps": {"grids", "cluster", "kernels"},
    "analysis": {"sweeps", "grids", "kernels"},
    "theory": {"analysis", "sweeps", "grids", "kernels"},
    "viewer": {"theory", "analysis", "sweeps", "grids", "kernels"},
    "cli": {"viewer", "theory", "analysis", "sweeps", "grids", "cluster"},
}
# Each may import those before it. A star stands for the loose files that are not named.
LAYERS = {
    "kernels": "tracing engine celestial equations",
    "kernels/celestial": "conics forces systems measures events steppers forcings quantities",
    "grids": "errors writing physics values readers spec charts models sweep json_schema",
    "grids/readers": "files netcdf tables catalogs *",
    "grids/models": "base orbital description plan schema unused planetary restricted satellite equations",
    "sweeps": "* store tasks checks driver functions",
    "analysis": "cubes names tables statistics * figures families report",
}
SWEEP = restricted({"delta_u": span(0, 0.3, 40), "e_p": 0.02}, 20, ["final_state"])


def imports(package):
    """Return the sibling packages and the outside ones that a package imports."""
    siblings, outside = set(), set()
    for path in (CHECKOUT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                outside |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                outside.add(node.module.split(".")[0])
            elif isinstance(node, ast.ImportFrom) and node.level == len(path.relative_to(CHECKOUT).parts):
                siblings |= {node.module.split(".")[0]} if node.module else {alias.name for alias in node.names}
    return siblings, outside - sys.stdlib_module_names


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_point_one_way(package):
    siblings, outside = imports(package)
    assert siblings <= MAY_IMPORT[package]
    assert "libration" not in outside


def modules_imported(path):
    """Yield the package's own modules that a file imports, as paths without a suffix."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            module = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for part in (module / alias.name for alias in node.names):
                yield part if part.is_dir() or part.with_suffix(".py").exists() else module


@pytest.mark.parametrize("folder", LAYERS)
def test_imports_point_one_way_between_subfolders_too(folder):
    layers = {name: k for k, name in enumerate(LAYERS[folder].split())}
    root = CHECKOUT / folder
    assert {path.parent.name for path in root.glob("*/__init__.py")} <= set(layers)
    for path in (path for path in root.rglob("*.py") if path != root / "__init__.py"):
        own = layers.get(path.relative_to(root).with_suffix("").parts[0], layers.get("*"))
        for module in (module for module in modules_imported(path) if root in module.parents):
            assert layers.get(module.relative_to(root).parts[0], layers.get("*")) <= own, f"{path} imports {module}"


def test_no_model_is_told_apart_above_grids():
    models = {path.parent.name for path in (CHECKOUT / "grids/models").glob("*/__init__.py")}
    classes = {kind.__name__ for kind in subclasses(Model)}
    for path in (path for package in list(MAY_IMPORT)[3:] for path in (CHECKOUT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            is_test = isinstance(node, ast.Compare) or (
                isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance"
            )
            if is_test and (found := set(re.findall(r"\w+", ast.unparse(node))) & (models | classes)):
                pytest.fail(f"{path}:{node.lineno} tests for {found}")


def subclasses(kind):
    return [kind, *(found for child in kind.__subclasses__() for found in subclasses(child))]


def test_kernels_need_only_numpy_and_numba():
    assert imports("kernels")[1] == {"numpy", "numba", "llvmlite"}


def test_every_folder_goes_into_the_wheel():
    listed = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    markers = (path for package in (*MAY_IMPORT, "examples") for path in (CHECKOUT / package).rglob("__init__.py"))
    assert set(listed) - {"libration"} == {
        ".".join(("libration", *path.parent.relative_to(CHECKOUT).parts)) for path in markers
    }


def run_with(environment, folder, name):
    done = libration("run", write_toml(folder / "map.toml", SWEEP), "-o", folder / name, env=environment)
    assert (done.returncode, done.stderr) == (0, "")
    return sweeps.open(folder / name).load()


@pytest.mark.slow
def test_the_cache_survives_a_stampede_and_damage_and_sees_a_changed_kernel(spawn, tmp_path):
    environment = copy_of_package(tmp_path) | {"LIBRATION_CACHE": str(tmp_path / "cache")}
    file, expected = write_toml(tmp_path / "map.toml", SWEEP), run(SWEEP)
    crowd = [spawn("run", file, "-o", tmp_path / f"{k}.zarr", "--workers", 1, env=environment) for k in range(4)]
    for k, process in enumerate(crowd):
        assert process.wait() == 0
        assert_same_bits(sweeps.open(tmp_path / f"{k}.zarr"), expected)

    entries = {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").rglob("*.code")}
    assert_same_bits(run_with(environment, tmp_path, "warm.zarr"), expected)
    assert entries and {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").rglob("*.code")} == entries

    for k, path in enumerate(sorted(entries)):
        whole = path.read_bytes()
        path.write_bytes(whole[:100] if k % 2 else whole[:500] + bytes(200) + whole[700:])
    assert_same_bits(run_with(environment, tmp_path, "damaged.zarr"), expected)

    force = tmp_path / "libration/kernels/celestial/forces/perturbers.py"
    force.write_text(force.read_text().replace("return pull", "return pull * 1.5"))
    assert abs(run_with(environment, tmp_path, "changed.zarr").final_state - expected.final_state).max() > 0.01


def test_a_warm_cache_spares_a_small_sweep_the_start_of_numba_and_dask(tmp_path):
    """It fails if a compiled loop comes to need numba's runtime, which keeps that loop out of the cache."""
    run(SWEEP)
    file = write_toml(tmp_path / "map.toml", SWEEP)
    done = libration("run", file, "-o", tmp_path / "map.zarr", "--workers", 1, env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "llvmlite" in imported and not {"numba", "distributed"} & imported


@pytest.mark.slow
def test_nowhere_to_cache_only_costs_time(tmp_path):
    """A file in the way stops even root from writing."""
    environment = copy_of_package(tmp_path)
    for folder in [path.parent for path in (tmp_path / "libration").rglob("__init__.py")]:
        (folder / "__pycache__").touch()
    (tmp_path / "file").touch()
    environment |= dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LIBRATION_CACHE"), str(tmp_path / "file"))
    assert_same_bits(run_with(environment, tmp_path, "map.zarr"), run(SWEEP))


PLANETS_PATH = """
import hashlib
from libration.grids.models.plan import CohortKey
from libration.grids.sweep import load
plan = load({"system": {"model": "planetary", "configuration": "2S:1J"}, "integration": {"duration": 1},
              "orbits": {"chart": "elements", "host": "jupiter", "a": 5.2}})
print(hashlib.sha256(plan.cohort(CohortKey()).forcing.history(plan.block(0), 2000).rows.tobytes()).hexdigest())
"""


@pytest.mark.slow
def test_nodes_with_different_cpus_share_a_cache_and_the_path_of_chaotic_planets(spawn, tmp_path):
    """The generic processor has neither wide registers nor a fused multiply-add."""
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    nodes = [spawn(sys.executable, "-c", PLANETS_PATH, env=cpu, stderr=subprocess.STDOUT) for cpu in ({}, generic)]
    first, second = (node.communicate()[0] for node in nodes)
    assert len(first) == 65 and first == second
    assert abs(run_with(generic, tmp_path, "map.zarr").final_state - run(SWEEP).final_state).max() < 1e-10


def test_the_front_of_the_package_is_lazy():
    script = """import sys, libration
assert libration.__version__[0].isdigit() and not {"numpy", "xarray", "dask"} & set(sys.modules)
assert (libration.run, libration.open) == (libration.sweeps.run, libration.sweeps.open)
assert libration.plot is libration.analysis.plot and not hasattr(libration, "nothing")
assert [getattr(libration, name).__name__ for name in libration.__all__] == libration.__all__"""
    subprocess.run([sys.executable, "-P", "-c", script], check=True)

"""The commands, run as a user would."""

import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest
import xarray as xr
from helpers import assert_same_bits, libration, planetary, run, trojan_map, write_toml

from libration import sweeps


@pytest.mark.slow
def test_from_an_example_to_a_figure_and_a_netcdf_file(tmp_path):
    def call(*arguments):
        done = libration(*arguments, cwd=tmp_path)
        assert (done.returncode, done.stderr) == (0, "")  # no progress in a log
        return done.stdout

    assert "trojans-atlas" in call("example")
    call("example", "trojans", "-o", "my map.toml")
    file = tmp_path / "my map.toml"
    file.write_text(file.read_text().replace("num = 200", "num = 20").replace("num = 150", "num = 15"))
    assert "delta_u (20) × e_p (15): 300 cells" in call("check", file)
    assert "300 cells" in call("run", file, "--plot", "first.png")
    assert (tmp_path / "first.png").read_bytes().startswith(b"\x89PNG")
    assert call("status", "my map.zarr").endswith("finished\n")
    assert "regular cells" in call("verify", "my map.zarr", "--cells", 10)
    assert "retired" in call("extend", "my map.zarr", "--duration", 1100, "--where", "fli > 3")
    for name, start in (("map.pdf", b"%PDF"), ("map.svg", b"<?xml")):
        call("plot", "my map.zarr", "--var", "megno", "--sel", "e_p=0.05", "-o", name)
        assert (tmp_path / name).read_bytes().startswith(start)
    call("export", "my map.zarr")
    assert_same_bits(xr.load_dataset(tmp_path / "my map.nc"), sweeps.open(tmp_path / "my map.zarr"))


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "absent.toml"], "cannot read absent.toml"),
        (["run", "map.toml", "--workers", 0], "workers must be"),
        (["run", "map.toml", "--plot", "map.gif"], "must end in .png"),
        (["run", "map.toml", "--slurm", "map.toml"], "unknown key 'system' in the cluster file"),
        (["plot", "absent.zarr"], "does not exist"),
        (["status", "map.toml"], "not a libration store"),
        (["example", "trojan"], "Did you mean 'trojans'"),
        (["example", "trojans", "-o", "map.toml"], "map.toml exists"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(arguments, message, tmp_path):
    write_toml(tmp_path / "map.toml", trojan_map())
    done = libration(*arguments, cwd=tmp_path)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert message in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["map.toml"]


def test_help_imports_nothing_slow():
    imported = libration("--help", env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert "argparse" in imported
    assert not {"numpy", "numba", "dask", "xarray", "matplotlib"} & set(imported.split())


@pytest.mark.slow
def test_a_terminal_gets_a_bar_with_the_time_left(long_sweep, spawn, tmp_path):
    ours, theirs = pty.openpty()
    spawn("run", long_sweep.file, "-o", tmp_path / "map.zarr", stderr=theirs, env={"TERM": "xterm"})
    os.close(theirs)
    shown = b""
    with suppress(OSError):
        while b" left" not in shown:
            shown += os.read(ours, 4096)
    assert b"%" in shown and b" left" in shown


@pytest.mark.slow
@pytest.mark.parametrize(
    "program", ["{}", "import asyncio\nasync def cell():\n    {}\nasyncio.run(cell())"], ids=["script", "notebook"]
)
def test_run_needs_no_main_guard_and_works_inside_an_event_loop(program, tmp_path):
    line = f"print(int(sweeps.run({trojan_map()!r}, workers=2).status.sum()))"
    (tmp_path / "script.py").write_text("from libration import sweeps\n" + program.format(line))
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == (f"{int(run(trojan_map()).status.sum())}\n", "")


@pytest.mark.slow
def test_export_keeps_text_coordinates_and_replaces_nothing(tmp_path):
    sweep = planetary({"configuration": ["present", "5S:2J"]}, {"a": [5.0, 7.0]}, 9, ["final_state"], snapshots=[1])
    cube, target = sweeps.run(sweep, tmp_path / "map.zarr"), tmp_path / "map.nc"
    assert libration("export", tmp_path / "map.zarr", "-o", target).returncode == 0
    exported = xr.load_dataset(target)
    assert list(exported.configuration.values) == ["present", "5S:2J"]
    assert (exported.final_state.values == cube.final_state.values).all()
    assert (exported.sweep, exported.status.dtype) == (cube.sweep, "int8")
    assert libration("export", tmp_path / "map.zarr", "-o", target).returncode == 2


def test_a_reader_that_leaves_early_gets_no_traceback(spawn):
    process = spawn("example")
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == ("", 141)

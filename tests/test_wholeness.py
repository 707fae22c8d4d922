"""A cube that is not whole says so, and mending it gives the same cube."""

import json
import os
import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr
from helpers import assert_same_bits, contents, libration, restricted, run, span, statuses, trojan_map, write_toml

from libration import analysis, sweeps
from libration.cli.entry import build_parser
from libration.sweeps.driver import runs
from libration.sweeps.store import inventory, layout
from libration.sweeps.store.store import Store

READERS = [("stats",), ("plot",), ("export",), ("export", "--at", "delta_u=0", "e_p=0"), ("resonances",), ("families",),
           ("orbit", "--at", "delta_u=0", "e_p=0"), ("resonances", "--at", "delta_u=0", "e_p=0")]  # fmt: skip


def command(*words):
    options = build_parser().parse_args(list(map(str, words)))
    return options.command(options)


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr(layout, "MOST_CHUNK_CELLS", 48)
    monkeypatch.chdir(tmp_path)
    sweeps.run(trojan_map(), tmp_path / "map.zarr")
    return tmp_path / "map.zarr"


def interrupted(monkeypatch, owner, name, action):
    def stop(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(owner, name, stop)
        action()


@pytest.mark.filterwarnings("ignore:1 damaged chunk")
@pytest.mark.parametrize("damage", [os.unlink, lambda path: os.truncate(path, 9)], ids=["missing", "truncated"])
@pytest.mark.parametrize("file", ["fli/c.1.0", "escape_time/c.0.0", "e_p/c.0", "megno/zarr.json"])
def test_every_reader_refuses_a_cube_with_a_bad_file(file, damage, store, capsys):
    whole = sweeps.open(store).load()
    damage(store / file)
    for name, *more in READERS:
        with pytest.raises(sweeps.StoreError, match=r"is not whole.*libration resume"):
            command(name, store, *more)
    assert [path.name for path in store.parent.iterdir()] == ["map.zarr"]
    if not file.endswith(".json"):
        command("status", store)
        assert "finished" not in (said := capsys.readouterr().out) and "damaged" in said
    assert_same_bits(sweeps.resume(store), whole)


def test_a_cube_too_large_to_read_through_is_listed_and_then_checked_as_it_is_read(store, monkeypatch):
    monkeypatch.setattr(inventory, "_MOST_BYTES_READ", 0)
    os.truncate(store / "megno/c.0.0", 9)
    cube = sweeps.open(store)
    (store / "fli/c.1.0").unlink()
    for read in (cube.megno.load, cube.fli.load, lambda: sweeps.open(store)):
        with pytest.raises(sweeps.StoreError, match="is not whole"):
            read()


def test_pending_cells_are_told_of(store):
    (store / "status/c.1.0").unlink()
    for read in (lambda: sweeps.open(store), lambda: command("export", store), lambda: sweeps.verify(store, 4)):
        with pytest.warns(UserWarning, match="is not finished.* 48 "):
            read()


def test_an_extension_that_was_cut_short_is_not_taken_for_a_longer_run(store, monkeypatch):
    interrupted(monkeypatch, Store, "write", lambda: sweeps.extend(store, 150))
    for name, *more in (*READERS, ("verify",)):
        with pytest.raises(sweeps.StoreError, match="extension to t = 150 was interrupted"):
            command(name, store, *more)
    assert sweeps.status(store).counts["survived"] == 0
    assert_same_bits(sweeps.resume(store), run(trojan_map(150)))


@pytest.mark.parametrize("damage", [os.unlink, lambda path: os.truncate(path, 99)], ids=["missing", "truncated"])
def test_a_store_with_a_damaged_header_can_be_replaced_and_a_foreign_one_cannot(damage, store, tmp_path):
    damage(store / "zarr.json")
    with pytest.raises(sweeps.StoreError, match="--overwrite"):
        sweeps.run(trojan_map(20), store)
    assert_same_bits(sweeps.run(trojan_map(20), store, overwrite=True), run(trojan_map(20)))
    xr.Dataset({"thesis": ("x", [1.0])}).to_zarr(foreign := tmp_path / "foreign.zarr", consolidated=False)
    damage(foreign / "zarr.json")
    before = contents(foreign)
    with pytest.raises(sweeps.StoreError):
        sweeps.run(trojan_map(20), foreign, overwrite=True)
    assert contents(foreign) == before


@pytest.mark.quick_cases(1)
@pytest.mark.filterwarnings("ignore:a damaged chunk")
@pytest.mark.parametrize(("where", "snapshots"), [(None, []), ("fli > 1.9", []), ("fli > 1.9", [10])])
def test_a_refined_and_extended_cube_is_mended_to_the_same_cube(where, snapshots, tmp_path, monkeypatch):
    monkeypatch.setattr(layout, "MOST_CHUNK_CELLS", 600)
    sweep = restricted({"delta_u": span(0, 1, 65), "e_p": span(0, 0.1, 17)}, 30, ["fli"], snapshots=snapshots)
    store, plain = tmp_path / "map.zarr", tmp_path / "plain.zarr"
    sweeps.run(sweep, store, refine=True)
    whole = sweeps.extend(store, 45, where=where).load()
    assert {"skipped", "survived", *["retired"] * bool(where)} <= set(statuses(whole).ravel())
    for chunk in [*store.glob("fli/c.*"), *store.glob("status/c.*")]:  # each, so those with skipped cells too
        chunk.unlink()
        assert_same_bits(sweeps.resume(store), whole)
    with pytest.raises(sweeps.SweepError, match="cannot be refined otherwise"):
        sweeps.run(json.loads(whole.sweep), store, refine=0.5)
    sweeps.run(sweep, plain)
    assert_same_bits(sweeps.run(json.loads(whole.sweep), store), sweeps.extend(plain, 45, where=where))


def test_a_spot_check_that_was_cut_short_is_made_by_the_next_run(tmp_path, monkeypatch):
    store, budgets, real = tmp_path / "map.zarr", [], runs.spot_check
    interrupted(monkeypatch, runs, "spot_check", lambda: sweeps.run(trojan_map(), store))
    assert sweeps.status(store).spot_check is None
    (store / "resume/spot-check").write_text("100\n")  # as if the run had been a long one
    monkeypatch.setattr(runs, "spot_check", lambda *given: budgets.append(given[1]) or real(*given))
    assert json.loads(sweeps.resume(store).spot_check)["cells"] > 0
    sweeps.resume(store)
    assert budgets == [pytest.approx(100, abs=20)]


def test_a_figure_that_cannot_be_finished_leaves_the_old_one(store, monkeypatch):
    (store.parent / "map.png").write_bytes(b"yesterday's")

    def full(figure, path, **options):
        os.close(os.open(path, os.O_CREAT | os.O_TRUNC))
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("libration.analysis.figures.canvas.Figure.savefig", full)
    with pytest.raises(sweeps.SweepError, match=r"map\.png: No space left"):
        command("plot", store)
    assert {path.name for path in store.parent.iterdir()} == {"map.zarr", "map.png"}
    assert (store.parent / "map.png").read_bytes() == b"yesterday's"


@pytest.mark.slow
@pytest.mark.parametrize("room", [0, 4096])
def test_a_full_disk_is_named_and_no_output_is_left_half_written(room, store, tmp_path):
    (disk := tmp_path / "disk").mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=16k", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("cannot mount a small disk")
    try:
        (disk / "ballast").write_bytes(bytes(16384 - room))
        for name, ending in (("export", "nc"), ("export", "csv"), ("plot", "png"), ("plot", "pdf"), ("stats", "json")):
            done = libration(name, store, "-o", disk / f"out.{ending}")
            assert (done.returncode, "No space left" in done.stderr, "Traceback" in done.stderr) == (2, True, False)
            assert os.listdir(disk) == ["ballast"]  # noqa: PTH208
    finally:
        subprocess.check_call(["umount", disk])


def test_too_many_axes_are_refused():
    with pytest.raises(sweeps.SweepError, match="72 axes, and the limit is 62"):
        sweeps.check(trojan_map() | {"axes": {f"x{k}": [1] for k in range(70)}})


@pytest.mark.slow
def test_names_of_files_need_not_be_utf_8(tmp_path):
    name = os.fsdecode(b"caf\xe9")
    try:
        (folder := tmp_path / name).mkdir()
    except OSError:
        pytest.skip("this file system takes only UTF-8")
    file, store = write_toml(folder / f"{name}.toml", trojan_map()), folder / f"{name}.zarr"
    for words in (("check", file), ("run", file), ("status", store), ("plot", store), ("export", store),
                  ("stats", store, "-o", f"{name}.pdf", f"{name}.csv"), ("verify", store, "--cells", 4),
                  ("orbit", file, "--at", "delta_u=0.1", "e_p=0", "-o", f"{name}.svg", f"{name}-1.nc")):  # fmt: skip
        done = libration(*words, cwd=folder)
        assert done.returncode == 0, done.stderr
    exported = xr.open_dataset(shutil.copy(folder / f"{name}.nc", tmp_path / "plain.nc"))
    assert_same_bits(exported, sweeps.open(store))
    shutil.copy(tmp_path / "plain.nc", folder / f"{name}.nc")
    xr.Dataset({"a": ("draw", np.array([1.5, 1.6]))}).to_netcdf(tmp_path / "chain.nc")
    sweep = restricted({"a": {"column": "a"}}, 1) | {"samples": {"path": shutil.copy(tmp_path / "chain.nc", folder)}}
    analysis.export(run(sweep), folder / "samples.nc")


def test_the_list_of_examples_keeps_names_and_titles_apart(capsys):
    command("example")
    names = [line.split()[0] for line in capsys.readouterr().out.split("\n\n")[0].splitlines()]
    for name in names:
        command("example", name, "-o", "-")
    assert "earth-moon-retrograde" in names

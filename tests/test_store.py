"""The cube on disk: its format, and what protects it."""

import errno
import itertools
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import assert_same_bits, contents, libration, planetary, run, statuses, trojan_map

from libration import SweepError, analysis, sweeps
from libration.kernels.engine import Solver
from libration.sweeps.store import files, layout, lock
from libration.sweeps.store.folders import DiskFolder

SWEEP = trojan_map(quantities=["fli", "megno", "final_state"], snapshots=[10])
STORES = sorted((Path(__file__).parent / "stores").glob("*.zarr"))


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr(layout, "MOST_CHUNK_CELLS", 48)
    sweeps.run(SWEEP, tmp_path / "map.zarr")
    return tmp_path / "map.zarr"


def test_plain_xarray_opens_a_cube_without_a_warning(tmp_path):
    sweep = planetary({"configuration": ["present", "5S:2J"]}, {"a": [5.0, 7.0]}, 9, ["final_state"], snapshots=[1])
    sweeps.run(sweep, tmp_path / "map.zarr")
    program = (
        "import sys, xarray; cube = xarray.open_zarr(sys.argv[1]).load(); "
        "assert not any(name.startswith('libration') for name in sys.modules); "
        "assert all({'units', 'long_name'} <= set(v.attrs) for v in cube.variables.values()); "
        "print(cube.status.dtype, cube.final_state.sel(configuration='5S:2J', component='x').shape)"
    )
    output = subprocess.check_output([sys.executable, "-W", "error", "-c", program, tmp_path / "map.zarr"], text=True)
    assert output == "int8 (2, 2)\n"


def test_a_cube_holds_its_sweep_and_its_flags(store):
    cube = sweeps.open(store)
    assert cube.format_version == 2
    assert cube.status.flag_meanings.startswith(
        "pending survived encounter collision ejected bounds left_resonance failed"
    )
    assert (np.isnan(cube.escape_time) == (statuses(cube) == "survived")).all()
    assert_same_bits(run(json.loads(cube.sweep)), cube)


def test_a_finished_store_is_left_as_it_is(store):
    before = contents(store)
    sweeps.run(SWEEP, store)
    assert contents(store) == before


def test_a_changed_sweep_is_refused_with_the_difference(store):
    before, other = contents(store), SWEEP | {"system": SWEEP["system"] | {"mu": 0.004}}
    with pytest.raises(sweeps.StoreError, match=r"system\.mu is 0\.0041 there and 0\.004 here"):
        sweeps.run(other, store)
    assert contents(store) == before
    assert_same_bits(sweeps.run(other, store, overwrite=True), run(other))


@pytest.mark.parametrize("overwrite", [False, True])
def test_what_is_not_ours_is_never_replaced(tmp_path, overwrite):
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis" / "chapter.tex").write_text("years of work")
    xr.Dataset({"x": 1}).to_zarr(tmp_path / "other.zarr", consolidated=False)
    before = contents(tmp_path)
    for path in ("thesis", "thesis/chapter.tex", "other.zarr"):
        with pytest.raises(sweeps.StoreError, match="not"):
            sweeps.run(SWEEP, tmp_path / path, overwrite=overwrite)
    assert contents(tmp_path) == before


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 4
    path.write_bytes(data)


DAMAGE = {
    "flipped": flip_a_bit,
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "emptied": lambda path: path.write_bytes(b""),
    "deleted": Path.unlink,
}


@pytest.mark.filterwarnings("ignore:1 damaged chunk")
@pytest.mark.parametrize("file", ["fli/c.1.0.0", "status/c.1.0.0", "final_state/c.2.0.0.0"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_chunk_is_found_and_computed_again(store, damage, file):
    whole = sweeps.open(store).load()
    DAMAGE[damage](store / file)
    assert sweeps.status(store).counts["pending"] == 48
    assert_same_bits(sweeps.run(SWEEP, store), whole)
    assert sweeps.status(store).fraction == 1


@pytest.mark.quick_cases(4)
@pytest.mark.parametrize("file", ["e_p/c.0", "fli/zarr.json", "resume/0/*"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_coordinates_metadata_and_checkpoints_do_no_harm(store, damage, file):
    DAMAGE[damage](next(store.glob(file)))
    assert_same_bits(sweeps.extend(store, 150), run(SWEEP | {"integration": {"duration": 150, "snapshots": [10, 100]}}))


def fail_to_read(monkeypatch, name, failing):
    """Make the reads of a file fail, of which these are the numbers."""
    real, count = Path.open, itertools.count()

    def opened(path, mode="r", *arguments, **options):
        if mode == "rb" and path.as_posix().endswith(name) and next(count) in failing:
            raise OSError(errno.EIO, "Input/output error")
        return real(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", opened)
    monkeypatch.setattr(files, "PAUSES", (0.0, 0.0))


FILES = ["fli/c.1.0.0", "status/c.1.0.0", ".checkpoint", "map.zarr/zarr.json", "fli/zarr.json"]


@pytest.mark.parametrize("file", FILES)
def test_a_read_that_keeps_failing_changes_nothing(store, monkeypatch, file):
    before = contents(store)
    with monkeypatch.context() as patch, pytest.raises(sweeps.RunError, match=f"{file}: Input/output error"):
        fail_to_read(patch, file, range(10**6))
        sweeps.extend(store, 150, where="fli > 2")
    assert contents(store) == before


@pytest.mark.slow
@pytest.mark.parametrize("length", [1, 3], ids=["a moment", "longer"])
def test_a_read_that_fails_at_any_point_of_an_extension_loses_nothing(store, monkeypatch, tmp_path, length):
    expected = sweeps.extend(shutil.copytree(store, tmp_path / "calm.zarr"), 150, where="fli > 2").load()
    assert (statuses(expected) == "retired").any()
    stops = 0
    for first in range(5):
        copy = shutil.copytree(store, tmp_path / f"{first}.zarr")
        with monkeypatch.context() as patch:
            fail_to_read(patch, "fli/c.1.0.0", range(first, first + length))
            try:
                sweeps.extend(copy, 150, where="fli > 2")
            except sweeps.RunError:
                stops += 1
        assert_same_bits(sweeps.extend(copy, 150, where="fli > 2"), expected)
    assert stops == (0 if length == 1 else 5)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("file", ["status/c.0.0.0", "zarr.json", "resume/lock"])
@pytest.mark.parametrize("target", ["itself", "a disk that is not mounted"])
def test_a_link_that_leads_nowhere_is_no_damage(store, file, target):
    kept = (store / file).rename(store.parent / "kept")
    (store / file).symlink_to(store / file if target == "itself" else store.parent / "gone" / "file")
    before, done = contents(store), libration("resume", store)
    assert (done.returncode, len(done.stderr.splitlines()), file in done.stderr) == (1, 1, True)
    assert contents(store) == before and (store / file).is_symlink()
    kept.replace(store / file)
    assert sweeps.status(store).fraction == 1


def test_a_lock_from_another_node_holds_only_while_its_heart_beats(store, monkeypatch):
    """Another node's lock may be invisible to this one's operating system."""
    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.05)
    monkeypatch.setattr(lock, "_try_lock", lambda descriptor: None)
    monkeypatch.setattr(lock.socket, "gethostname", lambda: "node17")
    held = lock.LockedDisk(DiskFolder(store))
    monkeypatch.setattr(lock.socket, "gethostname", lambda: "node18")
    with pytest.raises(sweeps.StoreError, match=r"in use by process \d+ on node17"):
        sweeps.resume(store)
    held.release()
    (store / "resume" / "lock").write_text("process 1 on node17\n5\n")
    assert sweeps.resume(store).status.all()


def test_a_later_format_is_refused(store):
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["format_version"] = 99
    (store / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(sweeps.StoreError, match=r"format version 99.*upgrade"):
        sweeps.open(store)


def test_stores_of_every_format_are_kept():
    assert {sweeps.open(path).format_version for path in STORES} == set(range(1, run(SWEEP).format_version + 1))


@pytest.mark.filterwarnings("ignore:.*is carried on by")
@pytest.mark.parametrize("path", STORES, ids=lambda path: path.name)
def test_a_released_store_opens_whole_and_can_be_carried_on(path, tmp_path):
    """Their orbits are regular, or escape at once, so that any correct version agrees with them."""
    stored = sweeps.open(path).load()
    assert sweeps.status(path).fraction == 1
    sweep = json.loads(stored.sweep)
    xr.testing.assert_allclose(stored, run(sweep), rtol=0, atol=0.02)
    longer = 2 * sweep["integration"]["duration"]
    extended = sweeps.extend(shutil.copytree(path, tmp_path / "copy.zarr"), longer).load()
    xr.testing.assert_allclose(extended, run(json.loads(extended.sweep)), rtol=0, atol=0.02)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*is carried on by")
@pytest.mark.parametrize("path", sorted(STORES[0].parent.glob("unfinished/*.zarr")), ids=lambda path: path.name)
def test_a_store_that_a_release_left_unfinished_goes_on_from_its_checkpoints(path, tmp_path):
    assert 0.3 < sweeps.status(path).fraction < 0.6
    copy = shutil.copytree(path, tmp_path / "copy.zarr")
    resumed = sweeps.resume(copy).load()
    sweep = json.loads(resumed.sweep)
    xr.testing.assert_allclose(resumed, run(sweep), rtol=0, atol=0.02)
    extended = sweeps.extend(copy, 1.5 * sweep["integration"]["duration"]).load()
    xr.testing.assert_allclose(extended, run(json.loads(extended.sweep)), rtol=0, atol=0.02)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*is carried on by")
def test_released_checkpoints_are_translated_and_no_orbit_starts_again(tmp_path, monkeypatch):
    """They have moving planets, both directions of time, and orbits on each stepper, the adaptive one included."""
    copy = shutil.copytree(STORES[0].parent / "checkpoints/both-ways-49f27da.zarr", tmp_path / "copy.zarr")
    with monkeypatch.context() as patch:
        patch.setattr(Solver, "start", lambda *_: pytest.fail("an orbit was started again"))
        extended = sweeps.extend(copy, 170, workers=1, spot_check=False).load()
    assert (statuses(extended) == "survived").all()
    afresh = shutil.copytree(STORES[0].parent / "checkpoints/both-ways-49f27da.zarr", tmp_path / "afresh.zarr")
    shutil.rmtree(afresh / "resume")  # so that its orbits start again, in the same meaning
    xr.testing.assert_allclose(extended, sweeps.extend(afresh, 170).load(), rtol=1e-5, atol=1e-5)


CORRECTED = STORES[0].parent / "corrected"


@pytest.mark.filterwarnings("ignore:.*is carried on by")
def test_a_released_store_keeps_its_meaning_for_a_lost_moon_and_says_so(tmp_path):
    copy = shutil.copytree(CORRECTED / "moon-49f27da.zarr", tmp_path / "copy.zarr")
    shutil.rmtree(copy / "resume")  # so that its orbits start afresh
    with pytest.warns(UserWarning, match="left its planet counts as survived; closest_approach may be"):
        extended = sweeps.extend(copy, 6)
    assert statuses(extended).tolist() == ["survived", "survived"]
    assert statuses(sweeps.run(json.loads(extended.sweep), copy, overwrite=True)).tolist() == ["survived", "ejected"]


@pytest.mark.filterwarnings("ignore:.*is carried on by")
def test_a_released_store_keeps_its_formulas_and_its_epoch_and_says_so(tmp_path):
    copy = shutil.copytree(CORRECTED / "formula-49f27da.zarr", tmp_path / "copy.zarr")
    with pytest.warns(UserWarning, match=r"period has dropped the unit of P, d; .*transit_time is [\d,]+ periods from"):
        before, extended = sweeps.open(copy).load(), sweeps.extend(copy, 2)
    assert_same_bits(before.planet_state, extended.planet_state)
    assert extended.format_version == 1


@pytest.mark.filterwarnings("ignore:.*is carried on by")
def test_a_released_store_keeps_its_relativity_and_says_so(tmp_path):
    """It turned an equal pair's pericentre a third faster than Einstein's 0.5927 degrees in ten years."""
    copy = shutil.copytree(CORRECTED / "relativity-49f27da.zarr", tmp_path / "copy.zarr")
    with pytest.warns(UserWarning, match="much lighter than the star"):
        extended = sweeps.extend(copy, 10)
    assert float(analysis.orbit(extended, samples=2).peri[-1]) == pytest.approx(4 / 3 * 0.5927, rel=2e-3)


@pytest.mark.filterwarnings("ignore:.*keeps the meaning")
def test_a_released_store_of_a_massive_satellite_opens_and_says_why_it_cannot_go_on(tmp_path):
    copy = shutil.copytree(CORRECTED / "satellite-49f27da.zarr", tmp_path / "copy.zarr")
    with pytest.warns(UserWarning, match="added its momentum"):
        cube = sweeps.open(copy).load()
    assert np.isfinite(cube.final_state).all()
    before, at = contents(copy), {"mean_anomaly": 0}
    for go_on in (lambda: sweeps.extend(copy, 40), lambda: sweeps.verify(copy), lambda: analysis.orbit(copy, at)):
        with pytest.raises(SweepError, match=r"added its momentum.*--overwrite"):
            go_on()
    assert contents(copy) == before

"""Tasks that are lost, run twice or come late, and what passes through the driver."""

import pickle
import random
import time

import pytest
from distributed import Client, LocalCluster
from helpers import GIANTS, LOOPBACK, assert_same_bits, planetary, restricted, run, span, trojan_map, wait_for

from libration import sweeps
from libration.grids.sweep import load
from libration.kernels.engine import solution
from libration.sweeps.driver import futures
from libration.sweeps.driver.commands import run_sweep
from libration.sweeps.driver.resources import Resources
from libration.sweeps.driver.task_size import TaskSize
from libration.sweeps.store import layout
from libration.sweeps.store.folders import DiskFolder
from libration.sweeps.tasks import tile

QUANTITIES = ["fli", "initial_state", "final_state"]
PAIR = {"bodies": {"b": {"mass": [1e-3, 3e-3], "a": 1.0, "e": 0.05}, "c": {"mass": 3e-4, "a": 2.7, "i": 5}}}
SWEEPS = {
    "Trojans": trojan_map(1500, 7, QUANTITIES, snapshots=[0, 300, 750.5, 1100]),
    "among planets": planetary(PAIR, {"a": span(0.9, 9, 10), "e": span(0, 0.3, 2)}, 400, QUANTITIES, snapshots=[90]),
}


@pytest.fixture
def short_tasks(monkeypatch):
    monkeypatch.setattr(TaskSize, "seconds", lambda *_: 0.01)
    monkeypatch.setattr(futures, "_TRIAL_SECONDS", 0.001)
    monkeypatch.setattr(futures, "_HEAD_START_SECONDS", 0.001)
    monkeypatch.setattr(tile, "CHECKPOINT_SECONDS", 0.004)
    monkeypatch.setattr(solution, "_CALL_SECONDS", 0.001)
    monkeypatch.setattr(layout, "MOST_CHUNK_CELLS", 30)


def around_tasks(monkeypatch, wrapper):
    """Have wrapper(run_it, job, tile) stand in for each task of a local run."""
    real = tile.advance_tile

    def advance_tile(job, given):
        return wrapper(real, job, given)

    advance_tile.__module__, advance_tile.__qualname__ = real.__module__, real.__qualname__
    monkeypatch.setattr(tile, "advance_tile", advance_tile)


@pytest.mark.slow
@pytest.mark.parametrize("name", SWEEPS)
def test_duplicates_and_lost_checkpoints_change_nothing(name, short_tasks, monkeypatch, tmp_path):
    expected, store, draw, fates = run(SWEEPS[name]), tmp_path / "map.zarr", random.Random(1), []

    def meddle(run_it, job, given):
        result = run_it(job, given)
        fates.append(draw.choice(["retried", "overtaken", "outrun", "lost", "left alone"]))
        if fates[-1] == "retried":
            return run_it(job, given)
        if fates[-1] != "left alone":
            job.folder.delete(chunk.checkpoint for chunk in result.chunks if chunk.checkpoint)
        if fates[-1] in ("overtaken", "outrun"):  # a duplicate writes last, and has got further, or less far
            run_it(job, tile.Tile(given.name, given.pieces, given.seconds * (4 if fates[-1] == "overtaken" else 0.1)))
        return result

    around_tasks(monkeypatch, meddle)
    assert_same_bits(sweeps.run(SWEEPS[name], store, workers=3), expected)
    assert len(fates) > 8


@pytest.mark.slow
@pytest.mark.parametrize("name", SWEEPS)
def test_results_that_never_reached_the_driver_are_found_in_the_checkpoints(name, short_tasks, monkeypatch, tmp_path):
    expected, store, fractions, tasks = run(SWEEPS[name]), tmp_path / "map.zarr", [0.0], []

    def fail_after_some(run_it, job, given):
        result = run_it(job, given)
        tasks.append(given)
        if len(tasks) % 3 == 0:
            raise sweeps.RunError("cut short")
        return result

    around_tasks(monkeypatch, fail_after_some)
    while fractions[-1] < 1:
        try:
            sweeps.run(SWEEPS[name], store, workers=2)
        except sweeps.RunError as error:
            assert "cut short" in str(error)
        fractions.append(sweeps.status(store).fraction)
    monkeypatch.undo()
    assert len(fractions) > 3 and fractions == pytest.approx(sorted(fractions))
    assert_same_bits(sweeps.resume(store), expected)


@pytest.mark.parametrize("change", ["overwritten", "extended"])
def test_a_late_checkpoint_of_what_the_store_once_was_does_no_harm(change, tmp_path):
    store, later = tmp_path / "map.zarr", trojan_map(200, mu=0.0041 if change == "extended" else 0.003)
    sweeps.run(trojan_map(100), store)
    late = {path: path.read_bytes() for path in store.glob("resume/*/*")}
    sweeps.extend(store, 200) if change == "extended" else sweeps.run(later, store, overwrite=True)
    for path in [store / "status/c.0.0", *store.glob("resume/*/*")]:
        path.unlink()
    assert [path.write_bytes(data) for path, data in late.items()]
    assert_same_bits(sweeps.resume(store), run(later))


def test_a_task_that_outlives_its_driver_writes_nothing(monkeypatch, tmp_path):
    store, calls = tmp_path / "map.zarr", []
    around_tasks(monkeypatch, lambda run_it, *call: calls.append((run_it, *call)) or run_it(*call))
    sweeps.run(trojan_map(100), store)
    for path in store.glob("resume/*/*"):
        path.unlink()
    run_it, job, given = calls[0]
    assert run_it(job, given) is None and not list(store.glob("resume/*/*"))


@pytest.mark.slow
def test_states_do_not_pass_through_the_driver(short_tasks, monkeypatch, tmp_path):
    orbits, sizes = {"host": "jupiter", "a": span(5.2, 5.25, 24), "sigma": 60}, []
    sweep = planetary({"planets": GIANTS}, orbits, 1e5, ["spectral_number"])

    def weigh(run_it, *call):
        result = run_it(*call)
        sizes.append(len(pickle.dumps((call, result))))
        return result

    around_tasks(monkeypatch, weigh)
    sweeps.run(sweep, tmp_path / "map.zarr", workers=2)
    assert len(sizes) > 4 and max(sizes) < 3000 < 8 * 12 * load(sweep).problem.record_size / 10
    assert len(list(tmp_path.glob("map.zarr/resume/*/*"))) <= 3  # just the survivors' last states


@pytest.mark.slow
def test_workers_that_cannot_see_the_store_have_the_driver_relay(short_tasks, monkeypatch, tmp_path):
    expected = run(SWEEPS["Trojans"])
    monkeypatch.setattr(DiskFolder, "from_anywhere", lambda _: DiskFolder(tmp_path / "another machine"))
    cluster = LocalCluster(processes=False, protocol="tcp://", n_workers=2, **LOOPBACK)
    with cluster, Client(cluster) as client, pytest.warns(UserWarning, match="cannot read and write"):
        run_sweep(SWEEPS["Trojans"], tmp_path / "map.zarr", Resources(client=client), overwrite=False)
    monkeypatch.undo()
    assert_same_bits(sweeps.open(tmp_path / "map.zarr"), expected)
    assert [path.name for path in tmp_path.iterdir()] == ["map.zarr"] and list(tmp_path.glob("map.zarr/resume/*/*"))


@pytest.mark.slow
def test_check_says_how_many_cores_help():
    """Eight orbits fill the lanes of a core, unless each has a system of its own to follow."""
    estimate = sweeps.check(trojan_map(1e8, 10))
    assert "up to 13 help" in str(estimate)
    assert estimate.core_seconds > 60  # a third of them escape at once, and no core does 1e8 periods a second
    assert sweeps.check(restricted({"delta_u": 0.1}, 1e8, e_planet=span(0, 0.05, 10))).most_cores == 10


@pytest.mark.slow
def test_an_adaptive_cluster_grows_to_its_maximum_and_shrinks_at_the_end(long_sweep, tmp_path):
    with LocalCluster(n_workers=0, threads_per_worker=1, **LOOPBACK) as cluster, Client(cluster) as client:
        adaptive, began = cluster.adapt(minimum=0, maximum=4), time.time()
        longer = trojan_map(6 * float(long_sweep.cube.time[-1]), 16, ["fli", "final_state"])
        assert sweeps.run(longer, tmp_path / "map.zarr", client=client, spot_check=False).status.all()
        assert any(step == {"status": "up", "n": 4} and when < began + 60 for when, step in adaptive.log)
        wait_for(lambda: not cluster.scheduler.workers, 30)

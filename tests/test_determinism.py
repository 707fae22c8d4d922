"""A cell's result depends on its own parameters alone, bit for bit."""

import pytest
from distributed import Client, LocalCluster
from helpers import LOOPBACK, assert_same_bits, planetary, run, span, statuses, trojan_map

from libration.cluster.workers import local_workers
from libration.kernels.celestial.forcings import planets
from libration.kernels.engine import solution
from libration.sweeps.driver.task_size import TaskSize
from libration.sweeps.store import layout
from libration.sweeps.tasks import integrate, tile

QUANTITIES = ["fli", "megno", "final_state"]
GRID = {"a": span(5.1, 5.5, 9), "e": span(0, 0.3, 7), "i": 5, "sigma": 60, "delta_varpi": 60, "delta_node": 0}
PAIR = {"bodies": {"b": {"mass": 1e-3, "a": 1.0, "e": 0.05}, "c": {"mass": 3e-4, "i": 5}}}
SWEEPS = {
    "restricted": trojan_map(300, 9, QUANTITIES, e_planet=[0, 0.06], snapshots=[33.3]),
    "2S:1J": planetary(
        {"configuration": "2S:1J"},
        {"host": "jupiter", **GRID},
        2e4,
        ["final_state", "spectral_number"],
        escape={"a_min": 4, "a_max": 6, "e_max": 0.7},
        snapshots=[3000],
    ),
    "massive": planetary(PAIR, {"body": "c", "a": span(0.5, 2, 9), "e": span(0, 0.3, 5)}, 200, ["fli", "megno"]),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SWEEPS)
def test_tiles_chunks_and_workers_change_nothing(name, monkeypatch, tmp_path):
    whole = run(SWEEPS[name], workers=1)
    assert len(set(statuses(whole).ravel())) > 1
    monkeypatch.setattr(integrate, "LARGEST_TILE", 7)
    monkeypatch.setattr(TaskSize, "seconds", lambda *_: 0.02)
    monkeypatch.setattr(tile, "CHECKPOINT_SECONDS", 0.007)
    monkeypatch.setattr(solution, "_CALL_SECONDS", 0.001)
    monkeypatch.setattr(planets, "_FIRST_ROOM", 1)
    monkeypatch.setattr(layout, "MOST_CHUNK_CELLS", 20)
    assert_same_bits(run(SWEEPS[name], tmp_path / "cut.zarr", workers=3), whole)


def test_a_cell_alone_is_the_cell_in_its_map():
    whole = run(SWEEPS["restricted"])
    cell = whole.isel(whole.fli.isel(time=-1, drop=True).argmax(...))
    sweep = SWEEPS["restricted"] | {
        "orbits": {"chart": "proper", "delta_u": float(cell.delta_u), "e_p": float(cell.e_p)}
    }
    sweep["system"] = sweep["system"] | {"e_planet": float(cell.e_planet)}
    assert_same_bits(run(sweep), cell.reset_coords(drop=True))


def test_any_client_will_do():
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster, Client(cluster) as client:
        assert_same_bits(run(SWEEPS["2S:1J"], client=client), run(SWEEPS["2S:1J"]))
        assert_same_bits(run(SWEEPS["restricted"], scheduler=cluster.scheduler_address), run(SWEEPS["restricted"]))
        assert client.submit(abs, -1).result() == 1  # it is left open


def test_local_workers_keep_no_timers_and_still_work():
    with local_workers(2) as workers:
        assert workers.client.submit(abs, -1).result() == 1 and workers.tend(5) == 2
        servers = workers.client.cluster.scheduler, *workers.client.cluster.workers.values()
        timers = [timer for server in servers for timer in server.periodic_callbacks.values()]
        assert timers and not any(timer.is_running() for timer in timers)

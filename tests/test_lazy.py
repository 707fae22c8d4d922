"""The cube as dask arrays."""

import dask
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from helpers import LOOPBACK, assert_same_bits, planetary, restricted, run, satellite, span, trojan_map

from libration import sweeps
from libration.grids.models.plan import Plan

PAIR = {"bodies": {"b": {"mass": [1e-3, 2e-3], "a": 1.0, "e": 0.05}, "c": {"mass": 3e-4, "a": 3.0, "i": 5}}}
SWEEPS = {
    "snapshots": trojan_map(60, 9, ["fli", "initial_state", "final_state"], snapshots=[0, 33.3]),
    "two planets": planetary(PAIR, {"a": span(0.3, 4, 7), "e": span(0, 0.5, 3)}, 30, ["megno"], direction="both"),
    "moons": satellite({}, {"a": span(0.05, 0.2, 5)}, 20, ["fli"]),
    "one cell": restricted({"a": 2.0}, 10, ["fli"]),
}


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("name", SWEEPS)
def test_it_is_the_cube_of_run(name):
    expected = run(SWEEPS[name], spot_check=False)
    axes = [axis for axis in expected.status.dims if axis != "time"]
    cube = sweeps.lazy(SWEEPS[name], chunks=dict.fromkeys(axes[-2:], 2))
    assert dask.is_dask_collection(cube.status)
    xr.testing.assert_identical(cube.compute().drop_attrs(deep=False), expected.drop_attrs(deep=False))
    assert cube.sweep == expected.sweep


def test_a_slice_of_ten_million_cells_integrates_only_its_chunk_and_that_once(monkeypatch):
    started, records = [], Plan.records
    monkeypatch.setattr(Plan, "records", lambda plan, cells: started.extend(cells) or records(plan, cells))
    cube = sweeps.lazy(trojan_map(20, 3163))
    started.clear()
    part = cube.isel(delta_u=slice(1000, 1003), e_p=slice(10, 14)).compute(scheduler="synchronous")
    assert 12 <= len(started) == len(set(started)) <= 4096
    orbits = {name: part[name].values.tolist() for name in part.dims}
    assert_same_bits(part, run(restricted(orbits, 20, ["fli", "megno"])))
    assert set(map(dask.utils.key_split, cube.fli.data.dask)) == {"sweep", "integrate", "fli"}


@pytest.mark.slow
def test_any_scheduler_computes_it():
    cube, expected = sweeps.lazy(SWEEPS["snapshots"], chunks={"e_p": 4}), run(SWEEPS["snapshots"])
    assert_same_bits(cube.compute(scheduler="processes", num_workers=1), expected)
    with LocalCluster(n_workers=1, threads_per_worker=2, **LOOPBACK) as cluster, Client(cluster):
        assert_same_bits(cube.compute(), expected)


@pytest.mark.parametrize(("chunks", "message"), [({"ep": 3}, "Did you mean 'e_p'"), ({"e_p": 0}, "at least 1")])
def test_bad_chunks_are_named(chunks, message):
    with pytest.raises(sweeps.SweepError, match=message):
        sweeps.lazy(trojan_map(), chunks=chunks)

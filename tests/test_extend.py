"""Carrying a cube on in time, and checking it by the other method."""

import numpy as np
import pytest
from helpers import GIANTS, assert_same_bits, planetary, run, span, statuses, trojan_map

from libration import sweeps
from libration.grids.models.plan import Plan

QUANTITIES = ["fli", "megno", "initial_state", "final_state"]


@pytest.fixture
def store(tmp_path):
    return tmp_path / "map.zarr"


@pytest.mark.parametrize(("first", "second"), [(100, 300), (101.7, 102.3), (-100, -300), (3, 300)])
def test_an_extended_cube_is_that_of_the_longer_sweep(store, first, second):
    sweeps.run(trojan_map(first, quantities=QUANTITIES), store)
    assert_same_bits(sweeps.extend(store, second), run(trojan_map(second, quantities=QUANTITIES)))


def test_survivors_go_on_from_their_saved_state(store, monkeypatch):
    sweeps.run(trojan_map(100), store)
    monkeypatch.setattr(Plan, "records", lambda *_: pytest.fail("an orbit was started again"))
    assert (sweeps.extend(store, 300).escape_time > 100).any()


def test_a_time_dimension_grows(store):
    orbits = {"host": "jupiter", "a": span(5.2, 5.5, 9), "sigma": 60}

    def sweep(duration, snapshots):
        return planetary({"planets": GIANTS}, orbits, duration, ["spectral_number"], snapshots=snapshots)

    sweeps.run(sweep(3000, [2000]), store)
    sweeps.extend(store, 5000)
    assert_same_bits(sweeps.extend(store, 9000, snapshots=[7000]), run(sweep(9000, [2000, 3000, 5000, 7000])))


@pytest.mark.parametrize("snapshots", [[], [100]])
def test_a_condition_retires_the_other_survivors(store, snapshots):
    short, long = run(trojan_map(100)), run(trojan_map(400))
    sweeps.run(trojan_map(100, snapshots=snapshots), store)
    cube = sweeps.extend(store, 400, where="fli > log10(duration) + 0.2 or e_p < 0.005").load()
    cube = cube.isel(time=-1, drop=True) if snapshots else cube
    retired = (statuses(short) == "survived") & ~((short.fli > 2.2) | (short.e_p < 0.005))
    assert 10 < retired.sum() < (statuses(short) == "survived").sum() - 10
    assert ((statuses(cube) == "retired") == retired).all()
    assert_same_bits(cube.fli, short.fli.where(retired, long.fli))
    np.testing.assert_array_equal(cube.retired_at, np.where(retired, 100, np.nan))


@pytest.mark.filterwarnings("ignore:a damaged chunk")
@pytest.mark.parametrize(("snapshots", "file"), [([], "fli/c.0.0"), ([50], "fli/c.0.0.0"), ([50], "status/c.0.0.1")])
def test_mending_a_chunk_keeps_retired_orbits_retired(store, snapshots, file):
    sweeps.run(trojan_map(100, quantities=QUANTITIES, snapshots=snapshots), store)
    sweeps.extend(store, 200, where="fli > 2.2")
    whole = sweeps.extend(store, 400, where="fli > 3").load()
    (store / file).unlink()
    assert_same_bits(sweeps.resume(store), whole)


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"duration": 50}, "must be past the store's 100"),
        ({"duration": -200}, "must be past"),
        ({"duration": float("nan")}, "finite"),
        ({"duration": 200, "snapshots": [150]}, "no time dimension"),
        ({"duration": 200, "where": "flu > 2"}, "Did you mean 'fli'"),
        ({"duration": 200, "where": "fli"}, "must compare"),
        ({"duration": 200, "where": "print(1) > 0"}, "it can use comparisons"),
    ],
)
def test_a_bad_extension_changes_nothing(store, request_, message):
    before = sweeps.run(trojan_map(100), store).load()
    with pytest.raises(sweeps.SweepError, match=message):
        sweeps.extend(store, **request_)
    assert sweeps.open(store).load().identical(before)


def test_verify_passes_a_good_map(store):
    sweeps.run(trojan_map(300, 20), store)
    found = sweeps.verify(store, 150)
    assert (found.method, found.regular_cells + found.chaotic_cells) == ("adaptive", 150)
    assert found.regular_same_status == found.regular_cells > 50
    assert found.regular["fli"].median < 0.02
    assert all(like.distance < like.limit for like in found.chaotic.values())
    assert abs(found.stopped[0] - found.stopped[1]) <= 3 * found.stopped[2]


def test_verify_exposes_a_map_with_too_long_a_step(store):
    sweeps.run(trojan_map(300, 20, method="symplectic", step=1.0, escape={}), store)
    assert sweeps.verify(store, 150).regular["fli"].largest > 0.5

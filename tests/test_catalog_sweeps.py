"""Sweeps of a catalogue: their epoch, their store and their export."""

import csv
import json

import numpy as np
import pytest
from helpers import GIANTS, libration, planetary, run
from orbit_files import EPOCH, ROWS, STATES, catalog_sweep, saved, table

from libration import analysis, sweeps


@pytest.mark.slow
def test_a_sweep_starts_at_the_files_epoch_and_carries_the_other_bodies_to_it(tmp_path):
    everyone = {"planets": ["mercury", "venus", "earth", "mars", *GIANTS]}
    earlier = run(catalog_sweep(saved(tmp_path, table()), -3, everyone)).final_state.values[1] / np.repeat(
        [1, 365.25], 3
    )
    rows = [[row[0], EPOCH, *state / np.repeat([1, 365.25], 3), "sun"] for row, state in zip(ROWS, STATES, strict=True)]
    rows[1][1:8] = [EPOCH - 3 * 365.25, *earlier]
    cube = run(catalog_sweep(saved(tmp_path, table(["name", "jd", "x", "y", "z", "vx", "vy", "vz", "centre"], rows))))
    assert json.loads(cube.sweep)["system"]["epoch"] == EPOCH
    np.testing.assert_allclose(cube.final_state, STATES, rtol=0, atol=1e-6)
    assert cube.sel(body="77001").name == "Alpha" and cube.a.values == pytest.approx([5.21, 5.18, 1.0004], abs=1e-6)


def test_a_store_needs_no_catalogue_to_go_on_and_notices_a_changed_one(tmp_path):
    path, store = saved(tmp_path, table()), tmp_path / "bodies.zarr"
    longer = run(catalog_sweep(path, 200))
    run(catalog_sweep(path, 100), store)
    for changed in ("5.22", "5.210000000001"):
        saved(tmp_path, table().replace("5.21", changed))
        with pytest.raises(sweeps.StoreError, match="have changed"):
            run(catalog_sweep(path, 100), store)
    path.unlink()
    np.testing.assert_array_equal(sweeps.extend(store, 200).final_state, longer.final_state)


@pytest.mark.slow
def test_names_stay_text_in_csv_and_come_back_as_they_were(tmp_path):
    path = saved(tmp_path, table().replace("2010 TK7", "=1+1"))
    run(catalog_sweep(path), tmp_path / "bodies.zarr")
    for command in (["catalog", path], ["export", tmp_path / "bodies.zarr", "--overwrite"]):
        assert libration(*command, "-o", tmp_path / "out.csv").returncode == 0
        last = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))[-1]
        assert last["body"] == last["name"] == "'=1+1"
        if command[0] == "catalog":
            again = analysis.read_catalog(tmp_path / "out.csv")
            assert list(again.body) == ["77001", "620075", "=1+1"]
            np.testing.assert_allclose(again.state, STATES, rtol=0, atol=1e-12)


def test_a_body_is_carried_past_the_earth_and_a_sweep_without_the_earth_is_warned(tmp_path):
    """The end is that of IAS15, with the eight planets and the Moon."""
    state = "-1.0337316164398342,0.5225714235273685,-0.05331649106159986,"
    state += "-0.004987616565460335,-0.014199662564766864,0.0006508529912128076"
    (tmp_path / "near.csv").write_text(f"name,centre,epoch,x,y,z,vx,vy,vz\nvisitor,sun,2462180.4,{state}\n")
    orbits = {"chart": "catalog", "path": str(tmp_path / "near.csv")}
    with pytest.warns(UserWarning, match="visitor passed near earth"):
        cube = run(planetary({"planets": ["jupiter"], "epoch": 2462605.4}, orbits, 0, ["initial_state"]))
    missed = np.linalg.norm(cube.initial_state.values[0, :3] - [0.098901124, -0.765308057, 0.048106223])
    assert missed * 149597870.7 < 1000

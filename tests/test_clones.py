"""Clones, and time that runs both ways."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from helpers import CHECKOUT, assert_same_bits, planetary, restricted, run, span, statuses, trojan_map

from libration import analysis, sweeps
from libration.grids.sweep import load

NAMES = ["a", "e", "i", "node", "peri", "mean_anomaly"]
NOMINAL = dict(zip(NAMES, (2.5, 0.2, 10.0, 80.0, 70.0, 100.0), strict=True))
SIGMAS = np.array([1e-4, 2e-4, 1e-3, 1e-2, 2e-2, 3e-2])
CORRELATION = 0.6 ** np.abs(np.subtract.outer(range(6), range(6)))

pytestmark = pytest.mark.slow  # these need many kernels of their own


def clones(count, epoch=None, **orbits):
    return planetary({"planets": ["jupiter"], "epoch": epoch}, {"chart": "clones", "count": count, **orbits}, 0)


def oef(folder, matrix):
    values = "".join(f" COV {value}\n" for value in (matrix * np.outer(SIGMAS, SIGMAS))[np.triu_indices(6)])
    head = "format = 'OEF2.0'\nrectype = 'ML'\nrefsys = ECLM J2000\nEND_OF_HEADER\n"
    (folder / "one.ke1").write_text(f"{head}99\n KEP {' '.join(map(str, NOMINAL.values()))}\n MJD 60000 TDT\n{values}")
    return str(folder / "one.ke1")


def offsets(cube):
    return (np.transpose([cube[name] for name in NAMES]) - list(NOMINAL.values())) / SIGMAS


def test_clones_have_the_files_covariance_about_its_orbit(tmp_path):
    found = offsets(run(clones(20_000, path=oef(tmp_path, CORRELATION))))
    assert np.abs(found[0]).max() < 1e-9
    np.testing.assert_allclose(found.T @ found / len(found), CORRELATION, atol=4 * np.sqrt(2 / len(found)))


def test_a_store_notices_a_changed_covariance(tmp_path):
    sweep, store = clones(3, path=oef(tmp_path, CORRELATION)), tmp_path / "clones.zarr"
    assert_same_bits(run(sweep, store), run(sweep, store))
    oef(tmp_path, CORRELATION * (1 + 1e-9))
    with pytest.raises(sweeps.StoreError, match="have changed"):
        run(sweep, store)


@pytest.mark.filterwarnings("error")
def test_only_the_body_with_non_gravitational_parameters_is_warned_of(tmp_path):
    path = Path(oef(tmp_path, CORRELATION))
    values = "".join(f" COV {value}\n" for value in 1e-12 * np.eye(7)[np.triu_indices(7)])
    path.write_text(f"{path.read_text()}100\n KEP 2.6 0.1 5 1 2 3\n MJD 60000 TDT\n{values}")
    load(clones(3, path=str(path), select=99))
    with pytest.warns(UserWarning, match="non-gravitational"):
        load(clones(3, path=str(path), select=100))


def test_a_clone_depends_on_its_seed_and_number_alone():
    given = {"epoch": 2460000.5, "elements": NOMINAL, "errors": dict(zip(NAMES, SIGMAS, strict=True))}
    many, few, other = (run(clones(count, seed=seed, **given)) for count, seed in ((3000, 5), (7, 5), (7, 6)))
    assert_same_bits(many.isel(clone=slice(7)), few)
    assert list(few.clone) == list(range(7)) and (few.a != other.a)[1:].all()
    assert offsets(many).std(axis=0) == pytest.approx(1, abs=0.06)


def test_jpls_covariance_is_used_at_its_own_epoch_and_in_its_own_elements(tmp_path):
    def elements(**values):
        return [{"name": name, "label": name, "value": str(value)} for name, value in values.items()]

    labels, shape = ["e", "q", "tp", "node", "peri", "i", "A2"], {"e": 0.2, "i": 10, "om": 80, "w": 70}
    covariance = {"epoch": "2455000.5", "labels": labels, "data": np.diag([0, 1e-8, 0, 0, 0, 0, 1]).tolist()}
    covariance["elements"] = elements(q=2.0, tp=2455000.5, **shape)
    orbit = {"epoch": "2460000.5", "elements": elements(a=2.6, ma=5, **shape), "covariance": covariance}
    (tmp_path / "one.json").write_text(json.dumps({"object": {"fullname": "(2001 VB)"}, "orbit": orbit}))
    with pytest.warns(UserWarning, match="A2"):
        cube = run(clones(2000, path=str(tmp_path / "one.json"), select="2001 VB"))
    assert json.loads(cube.sweep)["system"]["epoch"] == 2455000.5
    assert cube.e.values == pytest.approx(0.2) and cube.a[0] == pytest.approx(2.5)
    assert cube.a.std() == pytest.approx(1e-4 / 0.8, rel=0.06)


def test_what_cannot_be_cloned_is_refused(tmp_path):
    for sweep, message in (
        (clones(5), "either orbits.path"),
        (clones(5, elements=NOMINAL, errors={"a": 1e-3}), "give system.epoch"),
        (clones(5, 2460000.5, elements=NOMINAL), "no covariance"),
        (clones(5, 2460000.5, elements={"a": 2.5}, errors={}), "must have just these"),
        (clones(5, 2460000.5, elements=NOMINAL, errors={"q": 1}), "own elements"),
        (clones(99, 2460000.5, elements=NOMINAL, errors={"e": 1}), "no orbit"),
        (clones(5, path=oef(tmp_path, 2 - np.eye(6))), "not positive definite"),
    ):
        with pytest.raises(sweeps.SweepError, match=message):
            load(sweep)


def test_both_directions_are_the_two_runs(tmp_path):
    quantities = ["fli", "final_state"]
    run(trojan_map(100, 6, quantities, direction="both"), tmp_path / "both.zarr")
    both = sweeps.extend(tmp_path / "both.zarr", 150.5)
    for name, duration in (("backward", -150.5), ("forward", 150.5)):
        assert_same_bits(both.sel(direction=name, drop=True), run(trojan_map(duration, 6, quantities)))
    assert analysis.stats(both).by == ["direction"]
    assert analysis.orbit(both, {"direction": "backward", "delta_u": 0, "e_p": 0}).time[-1] == -150.5


def test_exit_times_are_those_at_which_the_rules_would_stop_an_orbit():
    orbits, names = {"a": span(1.0, 1.08, 12), "sigma": 60}, ["tadpole_exit_time", "resonance_exit_time"]
    cube = run(restricted(orbits, 60, names, mu=2e-4, escape={}))
    for name, leave in zip(names, ("tadpole", "coorbital"), strict=True):
        stopped = run(restricted(orbits, 60, mu=2e-4, escape={"leave": leave}))
        assert {"survived", "left_resonance"} == set(statuses(stopped))
        np.testing.assert_allclose(cube[name], stopped.escape_time + 0.1, rtol=0, atol=0.1)
        assert analysis.stats(cube, var=name)["counts"].escaped == stopped.escape_time.count()


@pytest.mark.filterwarnings("error:.*NaN in every")
def test_an_exit_time_is_missed_only_if_no_orbit_has_one():
    def exits(*sizes):
        orbits = {"a": list(sizes), "sigma": 60}
        return run(restricted(orbits, 60, ["tadpole_exit_time"], mu=2e-4, escape={"leave": "coorbital"}))

    cube = exits(1.0, 1.08)
    assert statuses(cube).tolist() == ["survived", "left_resonance"]
    assert cube.tadpole_exit_time.notnull().values.tolist() == [False, True]
    with pytest.warns(UserWarning, match="tadpole_exit_time is NaN in every surviving cell"):
        exits(1.0, 1.001)


def test_2010_tk7_came_to_l4_when_rebound_says():
    sweep = tomllib.loads((CHECKOUT / "examples/2010-tk7.toml").read_text())
    sweep["orbits"]["count"], sweep["integration"]["duration"] = 16, 2000
    cube = run(sweep).tadpole_exit_time
    assert cube.sel(direction="backward", clone=0) == pytest.approx(-1784, abs=10)
    assert cube.sel(direction="forward").isnull().all()

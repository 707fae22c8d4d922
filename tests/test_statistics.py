"""The estimators, on samples from known distributions."""

import csv
import json

import numpy as np
import pytest
import xarray as xr
from helpers import libration, restricted, run, span, trojan_map
from scipy import stats as scipy_stats

from libration import analysis, sweeps
from libration.analysis.tables import write_csv

END = 1e6


@pytest.fixture(scope="module")
def template():
    return run(restricted({"delta_u": 0.1}, 1, ["fli"]))


def cube_with(template, times):
    """A finished cube whose orbits escape at these times, if that is before the end."""
    dimensions, lost = ("group", "orbit")[-times.ndim :], times <= END
    variables = {
        "status": (dimensions, np.where(lost, 2, 1).astype(np.int8), template.status.attrs),
        "escape_time": (dimensions, np.where(lost, times, np.nan), template.escape_time.attrs),
    }
    coordinates = {"time": END} | ({"group": np.arange(len(times))} if times.ndim == 2 else {})
    return xr.Dataset(variables, coordinates, template.attrs)


@pytest.mark.slow
def test_the_survival_band_covers_an_exponential_nineteen_times_in_twenty(template):
    times = np.random.default_rng(1).exponential(3e5, (1000, 200))
    curve = analysis.stats(cube_with(template, times), by="group")["survival"].sel(time=[1e5, 1e6])
    truth = np.exp(-curve.time / 3e5)
    np.testing.assert_allclose(curve.survival.mean("group"), truth, atol=0.004)
    np.testing.assert_allclose(((curve.lower < truth) & (truth < curve.upper)).mean("group"), 0.95, atol=0.025)


def test_censored_orbits_give_scipys_kaplan_meier_curve(template):
    times = np.random.default_rng(2).lognormal(10, 3, 500)
    retired = (np.arange(500) % 3 == 0) & (times > 1e4)
    cube = cube_with(template, np.where(retired, np.inf, times))
    cube["status"].values[retired], cube["retired_at"] = 8, ("orbit", np.where(retired, 1e4, np.nan))
    ours = analysis.stats(cube, retired="censored")["survival"].sel(time=slice(1e2, None))
    seen = np.where(retired, 1e4, np.minimum(times, END))
    theirs = scipy_stats.ecdf(scipy_stats.CensoredData.right_censored(seen, retired | (times > END))).sf
    band = theirs.confidence_interval(method="log-log")
    for name, expected in (("survival", theirs), ("lower", band.low), ("upper", band.high)):
        np.testing.assert_allclose(ours[name], expected.evaluate(ours.time), rtol=1e-9)
    assert analysis.stats(cube)["survival"].survival[-1] == pytest.approx(1 - (seen < END)[~retired].sum() / 500)


@pytest.mark.parametrize("alpha", [0.8, 1.0, 1.8])
def test_the_tail_fit_is_unbiased_and_its_error_is_its_scatter(template, alpha):
    """Half of the orbits never escape, and the run cuts the tail short."""
    uniform = np.random.default_rng(3).random((300, 1000))
    times = 1e3 * (1e4**uniform if alpha == 1 else (1 + uniform * (1e4 ** (1 - alpha) - 1)) ** (1 / (1 - alpha)))
    times[:, ::2] = np.inf
    tail = analysis.stats(cube_with(template, times), by="group", t_min=1e3)["tail"]
    assert float(tail.density_exponent.mean()) == pytest.approx(alpha, abs=0.008)
    assert float(tail.density_exponent.std()) == pytest.approx(float(tail.error.mean()), rel=0.15)
    np.testing.assert_allclose(tail.histogram_exponent, tail.density_exponent - 1, atol=1e-12)
    assert (tail.distance > tail.distance_limit).mean() < 0.1


def test_the_tail_is_found_past_an_early_hump_and_the_histogram_falls_one_power_slower(template):
    random = np.random.default_rng(4)
    times = np.append(random.lognormal(5, 0.8, 20000), 2e3 * random.random(20000) ** (-1 / 0.7))
    found = analysis.stats(cube_with(template, times))
    assert found["tail"].t_min > 1.5e3
    assert abs(found["tail"].density_exponent - 1.7) < 3 * found["tail"].error
    bins = found["escape_histogram"]
    np.testing.assert_array_equal(bins.escapes, np.histogram(times, np.append(0, bins.high))[0])
    late = bins.isel(bin=bins.low > 3e3)
    assert np.polyfit(np.log(late.high), np.log(late.escapes), 1)[0] == pytest.approx(-0.7, abs=0.05)
    assert "poorly" in str(analysis.stats(cube_with(template, random.exponential(1e5, 5000)), t_min=1e4))


def test_no_escapes_get_an_honest_answer(template):
    found = analysis.stats(cube_with(template, np.full(100, np.inf)))
    assert "No orbit escaped" in str(found) and "tail" not in found.tables
    assert found["survival"].lower[-1] == pytest.approx(scipy_stats.binomtest(100, 100).proportion_ci().low)
    assert found.plot().axes and json.loads(found.to_json())["counts"][0]["lost"] == 0


def test_classes_follow_the_papers_rule_through_extensions(tmp_path):
    store = tmp_path / "map.zarr"
    first = run(trojan_map(1000, 14, ["fli"], snapshots=[1000]), store).isel(time=0)
    cube = sweeps.extend(store, 3000, where="fli >= log10(duration / 10)")
    assert analysis.classify(cube).chunks
    last, counts = cube.load().isel(time=1), analysis.stats(cube)["counts"]
    early = (first.status == 1) & (first.fli < 2)
    late = early | ((last.status == 1) & (last.fli < np.log10(300)))
    assert counts.regular.values.tolist() == [early.sum(), late.sum()]
    assert counts.escaped.values.tolist() == [first.escape_time.count(), last.escape_time.count()]
    assert (counts.regular + counts.transition + counts.escaped == 196).all()
    np.testing.assert_array_equal(analysis.stats(cube)["fli_histogram"].transition.sum("bin"), counts.transition)


def test_an_unfinished_cube_is_counted_only_as_far_as_it_is_whole():
    cube = run(trojan_map(100, snapshots=[50]))
    cube.status.values[0, 0, 1] = 0
    found = analysis.stats(cube)
    assert found["counts"].time.values.tolist() == [50] and "unfinished" in str(found)
    cube.status.values[0, 0, 0] = 0
    assert not analysis.stats(cube).tables and "no figures yet" in str(analysis.stats(cube))


@pytest.mark.slow
def test_a_cube_larger_than_memory_is_read_a_chunk_at_a_time(template):
    import tracemalloc

    import dask
    import dask.array as da

    times = da.random.default_rng(0).exponential(3e5, 2 * 10**7, chunks=2 * 10**5)
    tracemalloc.start()
    with dask.config.set(scheduler="synchronous"):
        lost = analysis.stats(cube_with(template, times))["counts"].lost
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < times.nbytes / 3
    assert lost.item() == pytest.approx(1 - np.exp(-END / 3e5), abs=3e-4)


@pytest.mark.slow
def test_the_command_writes_every_format(tmp_path):
    sweep = restricted({"delta_u": span(0.5, 1, 40)}, -100, ["fli"], e_planet=[0, 0.05], snapshots=[-30])
    lost = run(sweep, tmp_path / "map.zarr").escape_time.count("delta_u").values.ravel().tolist()
    done = libration("stats", "map.zarr", "--by", "e_planet", "-o", "s.csv", "s.json", "s.pdf", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert [int(row["escaped"]) for row in csv.DictReader((tmp_path / "s.csv").read_text().splitlines())] == lost
    assert [row["escaped"] for row in json.loads((tmp_path / "s.json").read_text())["counts"]] == lost
    assert "Did you mean 'e_planet'" in libration("stats", "map.zarr", "--by", "eplanet", cwd=tmp_path).stderr


def test_text_in_a_csv_is_never_a_formula(tmp_path):
    write_csv([{"name": "=1+1", "value": -2.5}, {"name": 'a,"b"', "value": None}], tmp_path / "t.csv")
    assert list(csv.reader((tmp_path / "t.csv").read_text().splitlines()))[1:] == [["'=1+1", "-2.5"], ['a,"b"', ""]]

"""What counts as stable, and a posterior before and after that cut."""

import json

import numpy as np
import pytest
from helpers import libration, made_up, planetary, run
from scipy import stats

from libration import analysis, sweeps
from libration.analysis.statistics.posterior import weighted_quantiles

BODIES = {"bodies": {"b": {"mass": {"column": "m [Mj]", "unit": "M_jup"}, "a": 1}}}


def posterior(folder, masses, weights, orbits=None):
    rows = "".join(f"{m!r},{k},{w!r}\n" for k, (m, w) in enumerate(zip(masses.tolist(), weights.tolist(), strict=True)))
    (folder / "chain.csv").write_text("m [Mj],=jitter,w\n" + rows)
    sweep = planetary(BODIES, {"a": 1.5, "e": {"uniform": [0, 0.1]}} | (orbits or {}), 100, ["megno"])
    return sweep | {"samples": {"path": str(folder / "chain.csv"), "weight": "w"}}


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    """The weights make the mass's density rise as m up to 10. Orbits survive up to 8, and are regular up to 4."""
    masses = np.random.default_rng(0).uniform(0, 10, 6000)
    sweep = posterior(tmp_path_factory.mktemp("chain"), masses, masses)
    return made_up(sweep, lambda c: c.b_mass > 8, megno=lambda c: 2 + 5 * (c.b_mass > 4))


@pytest.mark.slow
def test_quantiles_are_those_of_the_weighted_distribution_before_and_after_the_cut(cube):
    for stable, edge in ((None, 8), ("megno < 2.5", 4), ("megno < 2.5 and b_mass < 3", 3)):
        found = analysis.stats(cube, stable=stable)
        table, share = found["quantiles"].sel(parameter="b_mass"), found["stable"]
        assert abs(share.stable_fraction - (edge / 10) ** 2) < 3 * share.error < 0.03
        for cut, end in (("all", 10), ("stable", edge)):
            own = table.sel(cut=cut)
            assert (abs(own.value - end * np.sqrt(own.level)) < 3.5 * own.error).all() and (own.error < 0.1).all()
            assert float(own.effective) == pytest.approx(0.75 * 600 * end, rel=0.06)  # ⟨m⟩²/⟨m²⟩ of the rows
            kept = cube.b_mass.values[cube.b_mass <= end]
            np.testing.assert_equal(own.value.values, np.quantile(kept, own.level, weights=kept, method="inverted_cdf"))
        assert ("MEGNO above 2.5" in str(found)) == (stable is None)
        assert found["counts"].escaped.item() == analysis.stats(cube)["counts"].escaped.item()
    assert table.unit == "M_jup" and "b_mass (M_jup)" in str(found) and json.loads(found.to_json())["quantiles"]


@pytest.mark.parametrize("copies", [1, 5])
def test_the_error_of_a_quantile_is_its_scatter_and_copies_of_a_sample_add_nothing(copies):
    values = np.random.default_rng(1).normal(size=(400, 1500, 1)).repeat(copies, axis=2)
    found = np.array([weighted_quantiles(own, np.exp(own / 2), (0.16, 0.95)) for own in values])
    np.testing.assert_allclose(found[:, 0].mean(axis=0), stats.norm(0.5).ppf([0.16, 0.95]), atol=0.02)
    np.testing.assert_allclose(found[:, 1].mean(axis=0), found[:, 0].std(axis=0), rtol=0.15)


def test_a_quantile_with_no_sample_beyond_it_has_no_error_and_none_stable_is_no_fault(cube):
    assert np.isnan(weighted_quantiles(np.arange(8.0)[:, None], np.ones((8, 1)), (0.5, 0.95))[1]).tolist() == [0, 1]
    found = analysis.stats(cube, stable="megno < 0")
    assert found["quantiles"].value.sel(cut="stable").isnull().all() and found["stable"].upper > 0
    assert analysis.stable_samples(cube, "megno < 0").empty and analysis.plot_corner(cube, stable="megno < 0").axes


def test_a_sample_counts_by_its_share_of_stable_phases_or_by_its_worst(tmp_path):
    sweep = posterior(tmp_path, np.arange(1.0, 101), np.ones(100), {"mean_anomaly": [0, 90, 180, 270]})
    cube = made_up(sweep, lambda c: (c.b_mass > 20) & (c.mean_anomaly > 0), megno=lambda c: 2)
    found = analysis.stats(cube, quantiles=[0.75])
    assert found["quantiles"].value.sel(parameter="b_mass", cut="stable").item() == 60  # 20 + 40/4 of 20 + 80/4
    assert found["stable"].error.item() == pytest.approx(0.75 * np.sqrt(0.2 * 0.8 / 100))
    worst = {"mean_anomaly": "worst"}
    assert analysis.stats(cube, quantiles=[0.75], reduce=worst)["quantiles"].value.values[0, 1, 0] == 15
    assert len(analysis.stable_samples(cube)) == 160 and len(analysis.stable_samples(cube, reduce=worst)) == 20


def test_the_corner_plot_has_the_stable_samples_over_all(cube):
    figure = analysis.plot_corner(cube, ["b_mass", "e"], stable="megno < 2.5")
    every, stable = (marks.get_offsets() for marks in figure.axes[1].collections)
    assert len(every) > 5990 and stable[:, 0].max() <= 4 and abs(len(stable) - (cube.b_mass <= 4).sum()) < 5
    kept = cube.b_mass.values[cube.b_mass <= 4]
    assert figure.axes[0].lines[1].get_xdata()[0] == np.quantile(kept, 0.5, weights=kept, method="inverted_cdf")


def test_binned_fractions_have_wilsons_error_bars(tmp_path):
    masses = np.linspace(1, 2, 200)
    cube = made_up(posterior(tmp_path, masses, np.ones(200)), lambda c: c.sample % 5 < 4 * (c.b_mass > 1.5))
    bars = analysis.plot(cube, x="b_mass").axes[0].collections[-1].get_segments()
    confidence = 2 * stats.norm.cdf(1) - 1
    whole = stats.binomtest(67, 67).proportion_ci(confidence, "wilson")
    assert len(bars) == 3 and bars[0][1, 1] == 1 and bars[0][0, 1] == pytest.approx(whole.low)
    ends = stats.binomtest(14, 67).proportion_ci(confidence, "wilson")
    assert bars[-1][:, 1] == pytest.approx([ends.low, ends.high])


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("megn < 2", "Did you mean 'megno'"),
        ("megno", "must compare"),
        ("1 < 2", "something in the cube"),
        ("status == 'survivd'", "Did you mean 'survived'"),
        ("status == 1", "with a word"),
        ("__import__('os')", "condition"),
    ],
)
def test_a_condition_that_could_mislead_is_refused(cube, condition, message):
    with pytest.raises(sweeps.SweepError, match=message):
        analysis.stats(cube, stable=condition)


def test_a_backward_run_has_a_positive_duration_and_a_sample_hides_no_title():
    sweep = planetary({}, {"a": [1, 2], "e": [0, 0.1], "i": {"uniform": [0, 9]}}, -100, ["megno"])
    cube = made_up(sweep | {"samples": {"count": 3}}, lambda c: False, megno=lambda c: 1.5 * c.a)
    assert analysis.stats(cube, stable="megno < log10(duration)")["stable"].stable_fraction == 0.5
    assert analysis.plot(cube, sel={"sample": 1, "e": 0}).axes[0].get_title() == "$e$ = 0, sample = 1"


@pytest.mark.slow
def test_the_stable_rows_are_exported_as_they_came_and_can_be_run_again(tmp_path):
    masses = np.geomspace(0.1, 30, 24) / 3
    sweep = posterior(tmp_path, masses, np.arange(24.0))
    cube = run(sweep, tmp_path / "map.zarr")
    kept = ((cube.megno < 2.5) & (cube.status == 1)).values
    done = libration("export", "map.zarr", "--stable", "megno < 2.5", cwd=tmp_path)
    assert 0 < kept.sum() < 24 and f"{kept.sum()} of 24" in done.stdout
    table = tmp_path / "map-stable.csv"
    assert table.read_text().splitlines()[0] == "m [Mj],'=jitter,w,e"
    expected = np.transpose([masses, np.arange(24), np.arange(24), cube.e])[kept]
    np.testing.assert_array_equal(np.loadtxt(table, delimiter=",", skiprows=1), expected)
    assert (sweeps.lazy(sweep | {"samples": {"path": str(table), "weight": "w"}}).b_mass == masses[kept]).all()

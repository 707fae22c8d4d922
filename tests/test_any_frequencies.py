"""The mean motion, g, s and proper elements of orbits that are no Trojans."""

import numpy as np
import pytest
import xarray as xr
from helpers import assert_same_bits, planetary, run, satellite, span, sweep
from scipy.integrate import quad

from libration import analysis, sweeps
from libration.grids.physics.solar import G
from libration.kernels.celestial.measures import modes
from libration.kernels.celestial.measures.secular import FLAGS
from libration.kernels.engine.series import response

ALL = ["mean_motion", "mean_motion_diffusion", "proper_elements"]
JUPITER = {"bodies": {"b": {"mass": 1e-3, "a": 1, "e": 0.03}}}
HD_45364 = {
    "star_mass": 0.82,
    "bodies": {
        "b": {"mass": "0.1872 M_jup", "a": 0.6813, "e": 0.1684, "varpi": 162.58, "mean_longitude": 105.76},
        "c": {"mass": "0.6579 M_jup", "varpi": 7.41, "mean_longitude": 269.52},
    },
}
ARCSECONDS = 180 * 3600 / np.pi

pytestmark = pytest.mark.slow  # these need many kernels of their own


def laplace(j, alpha):
    return quad(lambda x: np.cos(j * x) / (1 - 2 * alpha * np.cos(x) + alpha**2) ** 1.5, 0, np.pi)[0] * 2 / np.pi


def flags(cube):
    return np.array(cube.proper_flag.flag_meanings.split())[cube.proper_flag.values].tolist()


@pytest.mark.parametrize("duration", [0.3, 5000, -5000])
def test_an_ellipse_has_keplers_mean_motion_at_any_tilt(duration):
    orbits = {"a": 1.3, "e": [0, 0.5, 0.98], "i": [0, 90, 180], "node": 30}
    cube = run(planetary({}, orbits, duration, ["mean_motion"]))
    np.testing.assert_allclose(cube.mean_motion, np.degrees(np.sqrt(G / 1.3**3)), rtol=1e-10)
    assert cube.mean_motion.units == "degree/yr"


@pytest.mark.parametrize("sign", [1, -1])
def test_a_small_body_has_the_elements_of_laplace_and_lagrange(sign):
    """Its forced eccentricity is taken out. Backwards round the star, it precesses the other way."""
    cube = run(planetary(JUPITER, {"a": 0.25, "e": 0.02, "i": [1, 179], "peri": 90}, sign * 3e4, ALL))
    g = np.sqrt(G / 0.25**3) * 1e-3 * 0.25**2 * laplace(1, 0.25) / 4 * ARCSECONDS
    np.testing.assert_allclose(cube.freq_g, [g, -g], rtol=0.01)
    np.testing.assert_allclose(cube.freq_s, [-g, g], rtol=0.01)
    np.testing.assert_allclose(cube.proper_e, np.hypot(0.02, 0.03 * laplace(2, 0.25) / laplace(1, 0.25)), rtol=0.01)
    np.testing.assert_allclose(cube.proper_sin_i, np.sin(np.radians(1)), rtol=1e-3)
    np.testing.assert_allclose(cube.proper_a, 0.25, rtol=1e-4)
    assert flags(cube) == ["good", "good"] and (cube.freq_g_error < 1e-3 * g).all()


def test_the_index_falls_quickly_on_a_regular_orbit_and_not_on_a_chaotic_one():
    orbits = {"a": [0.4, 0.45, 0.6], "e": 0.3, "i": 5, "peri": 90}
    index = run(planetary(JUPITER, orbits, 4e4, ALL, snapshots=[5e3])).mean_motion_diffusion
    regular, chaotic = index.sel(a=[0.4, 0.45]), index.sel(a=0.6)  # where resonances overlap
    assert (regular[:, 1] < regular[:, 0] / 100).all() and chaotic.min() > 1e4 * regular[:, 1].max()


def test_changes_of_step_put_no_floor_under_the_index():
    """In HD 45364, REBOUND's IAS15 gives 3e-12. Each late change of step would add 1e-9."""
    orbits = {"body": "c", "a": [0.893, 0.8956], "e": [0.05, 0.0986]}
    cube = run(planetary(HD_45364, orbits, 16000, ["mean_motion_diffusion"]))
    assert cube.mean_motion_diffusion.max() < 3e-11


def test_each_planet_has_its_own_modes(tmp_path):
    masses, sizes = np.array([3e-4, 1e-4]), np.array([1, 2.65])
    bodies = {
        n: {"mass": m, "a": a, "e": 0.03, "i": a, "varpi": 90 * a} for n, m, a in zip("bc", masses, sizes, strict=True)
    }
    tables = sweep({"model": "planetary", "bodies": bodies}, None, 6e5, [*ALL, "freq_secular"])
    cube = run({name: table for name, table in tables.items() if table})
    alpha, motions = sizes[0] / sizes[1], np.sqrt(G * (1 + masses) / sizes**3)
    own, mutual = (motions * masses[::-1] * [alpha**2, alpha] / 4 * laplace(j, alpha) * ARCSECONDS for j in (1, 2))
    rates = np.sort(np.linalg.eigvals([[own[0], -mutual[0]], [-mutual[1], own[1]]]))
    np.testing.assert_allclose(cube.freq_g, rates[np.argsort(own)], rtol=0.01)
    np.testing.assert_allclose(cube.freq_secular * 1296000, cube.freq_g, rtol=1e-12)
    np.testing.assert_allclose(cube.freq_s, -own.sum(), rtol=0.01)
    np.testing.assert_allclose(cube.mean_motion, np.degrees(motions), rtol=2e-3)
    assert cube.planet.values.tolist() == ["b", "c"]
    analysis.export(cube, tmp_path / "cube.csv")
    titles, row = (line.split(",") for line in (tmp_path / "cube.csv").read_text("utf-8-sig").splitlines())
    assert row[titles.index("proper_flag_c")] == "good" and "mean_motion_b" in titles


def test_a_moon_precesses_as_the_planets_flattening_makes_it():
    tables = satellite(
        {"j2": 0.002, "j4": 0, "star_mass": 0}, {"a": 8, "a_unit": "planet_radii", "e": 0.01, "i": 2}, 3000
    )
    cube = run(tables | {"measure": {"quantities": ["freq_g", "freq_s", "mean_motion"]}})
    rate = 1.5 * 0.002 / 64 * cube.mean_motion * 3600
    np.testing.assert_allclose([cube.freq_g, cube.freq_s], [rate, -rate], rtol=3e-3)


def test_with_a_host_the_windows_follow_an_orbit_that_is_no_trojan():
    """The references are from REBOUND's WHFast, by a fit to the phase of the free eccentricity.

    Its step was 0.00625 years. At 0.05 the first is 0.2% lower, by that integrator's own precession.
    """
    orbits = {"host": "jupiter", "a": [2.0, 3.1], "e": 0.12, "i": 3}
    cube = run(planetary({"planets": ["jupiter"]}, orbits, 4e5, ["freq_secular", "freq_diffusion"]))
    np.testing.assert_allclose(cube.freq_secular, [1.93078e-5, 8.18788e-5], rtol=1e-4)
    assert (cube.freq_diffusion < 1e-6).all()


def test_a_part_of_a_turn_gives_g_under_one_other_planet():
    """The slowest pericentre turns by 25° in the run. A far longer one has the line itself."""
    orbits = {"body": "c", "host": "b", "a": [1.13, 1.5, 2.0], "e": 0.0974}
    cube = run(planetary(HD_45364, orbits, 6e5, ["freq_secular", "freq_diffusion"], snapshots=[1e4]))
    np.testing.assert_allclose(cube.freq_secular[:, 0], cube.freq_secular[:, 1], rtol=0.03)
    assert cube.freq_diffusion.notnull().all()


def test_a_body_that_never_was_a_trojan_has_not_escaped():
    with pytest.warns(UserWarning, match="NaN in every surviving cell.*leave orbits.host out"):
        cube = run(planetary({"planets": ["jupiter"]}, {"host": "jupiter", "a": 2.77}, 1e3, ["proper_elements"]))
    assert flags(cube) == "not_coorbital"


def test_a_short_run_says_why_it_has_no_numbers():
    with pytest.warns(UserWarning, match="proper_e, proper_sin_i, freq_g and freq_s are NaN .* lengthen it"):
        cube = run(planetary(JUPITER, {"a": 0.25, "e": 0.1, "i": 10}, 300, ALL))
    assert flags(cube) == "unresolved" and cube.proper_a == pytest.approx(0.25, rel=1e-3)


def signals(own, others=((0.1, 0.04),)):
    """Each mode is its cycles in the run, and its amplitude before the filter."""
    waves = (
        sum(x * response(n / 1000) * np.exp(2j * np.pi * n * np.arange(1000) / 1000) for n, x in each)
        for each in (own, others)
    )
    return modes.Signals(*waves, 0.0, 0.5, 0.0, 0.02, False)


def test_a_mode_is_told_from_a_forced_one_a_cycle_away_and_is_nan_within_it():
    found = modes.proper_mode(signals([(20, 0.2), (21.3, 0.01)], [(20, 0.04)]), 1.5)
    assert found.frequency == pytest.approx(0.0213, rel=1e-6) and found.amplitude == pytest.approx(0.01, rel=1e-5)
    found = modes.proper_mode(signals([(20, 0.2), (20.3, 0.1), (-70, 0.01)], [(20, 0.04)]), 1.5)
    assert np.isnan(found.frequency).all() and found.is_resonant
    assert np.isnan(modes.proper_mode(signals([(0.2, 0.3), (-7, 0.1)], [(0, 0.04)]), 1.5).frequency).all()


def test_a_swinging_rate_lowers_no_amplitude():
    swung = signals([(30, 0.2)])
    found = modes.proper_mode(swung._replace(own=swung.own * np.exp(1.2j * np.sin(np.arange(1000) / 15))), 1.5)
    assert (found.frequency[0], found.amplitude[0]) == pytest.approx((0.03, 0.2), rel=1e-3)


def test_everything_survives_an_extension_and_is_verified(tmp_path, monkeypatch):
    """The series are thinned before it, after it, and between the snapshots."""
    monkeypatch.setattr("libration.sweeps.tasks.integrate._BLOCKS_PER_SAMPLE_KEPT", 0)

    def tables(**integration):
        orbits, when = {"a": span(0.3, 0.7, 6), "e": 0.1, "i": 5}, {"when": {"near": "q < 0.25 or e < 0.065"}}
        found = planetary(JUPITER, orbits, quantities=[*ALL, "sali", "megno"], escape=when, **integration)
        return found | {"measure": found["measure"] | {"track": {"tilt": "i - i_b"}}}

    run(tables(duration=3000, snapshots=[1000.5]), tmp_path / "map.zarr")
    assert list(tmp_path.glob("map.zarr/resume/0/*"))
    checked = sweeps.verify(tmp_path / "map.zarr", cells=6, progress=False)
    assert (
        checked.passed and checked.regular["tilt_max"].largest < 1e-3 and checked.regular["mean_motion"].median < 1e-4
    )
    whole = run(tables(duration=2e4, snapshots=[1000.5, 3000]))
    assert_same_bits(sweeps.extend(tmp_path / "map.zarr", 2e4), whole)
    assert whole.freq_g[:2, -1].notnull().all() and whole.condition.any()


def belt(points):
    columns = {name: ("body", x) for name, x in zip(("proper_a", "proper_e", "proper_sin_i"), points.T, strict=True)}
    about = {"flag_values": list(range(len(FLAGS))), "flag_meanings": " ".join(FLAGS)}
    flag = ("body", np.full(len(points), FLAGS.index("good")), about)
    return xr.Dataset(columns | {"proper_flag": flag}, {"body": np.arange(1, len(points) + 1).astype(str)})


def test_a_family_is_found_in_a_belt_and_in_astdyss_file(tmp_path):
    random = np.random.default_rng(3)
    background = random.uniform([2.1, 0, 0], [3.3, 0.3, 0.3], (3000, 3))
    points = np.vstack([random.normal([2.87, 0.048, 0.037], [0.008, 0.002, 0.001], (60, 3)), background])
    assert not analysis.families(belt(background)).rows
    found = analysis.families(belt(points))
    (row,) = found.rows
    assert (row["family"], row["swarm"]) == ("1", "belt") and 57 <= row["members"] <= 64
    assert found.plot().axes[1].get_xlabel() == r"$a_\mathrm{p}$"
    lines = (f"{k + 1} 12.0 {a} {e} {s} {360 / a**1.5} 50 -60 1.1 2\n" for k, (a, e, s) in enumerate(points.tolist()))
    (tmp_path / "all.syn").write_text("% Name mag a e sinI n g s LCE My\n" + "".join(lines))
    assert analysis.families(tmp_path / "all.syn").rows == found.rows

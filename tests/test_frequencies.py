"""Frequency analysis, resonances, and the kinds of co-orbital motion."""

import itertools

import numpy as np
import pytest
from helpers import GIANTS, assert_same_bits, planetary, restricted, run, span

from libration import analysis, sweeps
from libration.kernels.celestial.measures.frequencies import Libration
from libration.kernels.engine import naff

FREQUENCIES = ["freq_fast", "freq_synodic", "freq_secular", "freq_diffusion"]

pytestmark = pytest.mark.slow  # these need many kernels of their own


def test_lines_are_found_a_million_times_finer_than_the_bin():
    terms, k = {0.1234567: 1 + 1j, -0.0567891: 0.3, 0.2718281: 0.01j}, np.arange(1001) - 500
    signal = 5 + sum(size * np.exp(2j * np.pi * f * k) for f, size in terms.items())
    for line, (frequency, size) in zip(itertools.islice(naff.lines(signal), 3), terms.items(), strict=True):
        assert abs(line.frequency - frequency) < 1e-6 / len(k)
        assert abs(line.amplitude - size) < 1e-6


@pytest.mark.parametrize("duration", [6000, -6000])
def test_small_oscillations_have_the_frequencies_of_linear_theory(duration):
    orbits = {"delta_u": 1e-4, "e_p": 1e-4}
    cube = run(restricted(orbits, duration, FREQUENCIES, mu=[3e-4, 1e-3, 0.0041, 0.02], e_planet=0, precision="high"))
    root = np.sqrt(1 - 27 * cube.mu * (1 - cube.mu))
    np.testing.assert_allclose(cube.freq_synodic, np.sqrt((1 - root) / 2), atol=3e-7)
    np.testing.assert_allclose(cube.freq_fast, np.sqrt((1 + root) / 2), atol=3e-7)
    np.testing.assert_allclose(cube.freq_secular, 1 - np.sqrt((1 + root) / 2), atol=3e-7)
    assert (cube.freq_diffusion < 1e-6).all()


def test_a_jupiter_trojan_has_its_own_secular_frequency_however_small_its_free_eccentricity():
    """Small librations take 148 years, and pericentres turn in about 3,500 (Érdi)."""
    orbits = {"host": "jupiter", "a": 5.215, "e": [0.052, 0.1], "i": 2, "sigma": 60, "delta_varpi": 60}
    cube = run(planetary({"planets": GIANTS}, orbits, 2e5, FREQUENCIES))
    np.testing.assert_allclose(1 / cube.freq_synodic, 148, rtol=0.02)
    np.testing.assert_allclose(1 / cube.freq_secular, 3500, rtol=0.08)
    np.testing.assert_allclose(1 / (cube.freq_fast + cube.freq_secular), 11.862, rtol=2e-4)


def test_what_a_run_cannot_resolve_is_nan():
    cube = run(restricted({"delta_u": 0.1, "e_p": 0.02}, 100, FREQUENCIES, mu=[0, 1e-6, 0.0041]))
    assert cube.freq_synodic.notnull().values.tolist() == [False, False, True]
    assert cube.freq_secular.isnull().all()


def test_time_series_survive_an_extension(tmp_path, monkeypatch):
    monkeypatch.setattr("libration.sweeps.tasks.integrate._BLOCKS_PER_SAMPLE_KEPT", 0)
    sweep = restricted({"delta_u": span(0.1, 0.7, 9), "e_p": 0.02}, 200, [*FREQUENCIES, "spectral_number"])
    run(sweep, tmp_path / "map.zarr")
    assert list(tmp_path.glob("map.zarr/resume/0/*"))
    longer = 2 * (Libration.head + Libration.ring)
    assert_same_bits(sweeps.extend(tmp_path / "map.zarr", longer), run(sweep | {"integration": {"duration": longer}}))


def test_resonances_are_where_the_paper_has_them_and_diffusion_marks_chaos():
    """At e_p = 0.01625 it has (1, -6, 1) up to 0.299, and the 1:6 island from 0.376."""
    cube = run(restricted({"delta_u": span(0, 0.9, 300), "e_p": span(0.014, 0.018, 3)}, 2000, ["fli", *FREQUENCIES]))
    found = {resonance.name: resonance.position["delta_u"] for resonance in analysis.resonances(cube)}
    assert 0.376 < found["1:6"] < 0.53 and 0.25 < found["(1, -6, 1)"] < 0.299
    assert min(found.values()) > 0.2
    alive = cube.where(cube.status == 1)
    assert alive.freq_diffusion.where(alive.fli > 6).median() > 100 * alive.freq_diffusion.where(alive.fli < 2).median()
    (axes, *_) = analysis.label_resonances(analysis.plot(cube), cube).axes
    assert next(text.xy[0] for text in axes.texts if text.get_text() == "1:6") == found["1:6"]
    with pytest.raises(sweeps.SweepError, match="freq_fast"):
        analysis.resonances(cube.drop_vars("freq_fast"))


def classes(cube):
    return np.array(cube.orbit_class.flag_meanings.split())[cube.orbit_class.values].tolist()


def test_the_kinds_of_coorbital_motion():
    """From L4, tadpoles reach a - 1 = sqrt(8 mu / 3), here 0.0052, and horseshoes about a Hill radius, 0.015."""
    cube = run(restricted({"a": [1.003, 1.008, 1.1], "sigma": [60, -60]}, 1000, ["orbit_class"], mu=1e-5, e_planet=0))
    assert classes(cube) == [["tadpole_l4", "tadpole_l5"], ["horseshoe"] * 2, ["circulating"] * 2]
    assert "tadpole at L5" in [text.get_text() for text in analysis.plot(cube).legends[0].texts]
    near = run(restricted({"a": 1, "e": 0.2, "sigma": 3}, 1000, ["orbit_class"], mu=1e-5, e_planet=0))
    assert classes(near) == "quasi_satellite"


def test_a_jumper_is_one_that_librates_about_a_point_and_also_passes_l3():
    orbits = {"a": span(1.0150, 1.0172, 45), "e": 0.08, "sigma": 60, "delta_varpi": 60}
    cube = run(restricted(orbits, 1500, ["orbit_class"], mu=1e-4, e_planet=0.05))
    jumpers = cube.a.values[np.array(classes(cube)) == "jumping"]
    assert len(jumpers)
    sigma = analysis.orbit(cube, {"a": jumpers[0]}, samples=1501).sigma.values % 360
    visits = [side for side, _ in itertools.groupby(np.sign(sigma[np.abs(sigma - 180) > 130] - 180))]
    dips = [deep for deep, _ in itertools.groupby(np.abs(sigma - 180) > 130) if deep]
    assert 1 < len(visits) < len(dips)  # both sides, and one of them twice running

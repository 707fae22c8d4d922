"""Resonant angles, mean-motion resonances on maps, reductions, and the section on the axis."""

import tomllib

import numpy as np
import pytest
import xarray as xr
from helpers import CHECKOUT, planetary, restricted, run, span
from independent import jacobi_constant

from libration import analysis

pytestmark = pytest.mark.slow  # these need many kernels of their own


def with_angle(sweep, angle):
    return sweep | {"measure": {"angles": {"phi": angle}}}


def test_an_angle_that_turns_once_a_sample_does_not_seem_to_librate():
    """With four steps a period, 4 lambda is the same at the end of each."""
    sweep = restricted({"a": 1.0, "mean_anomaly": 60}, 20, mu=0, e_planet=0, step=0.25, precision="high")
    cube = run(with_angle(sweep, "4*lambda"))
    assert float(cube.phi_amplitude) == 180 and cube.phi_centre.isnull()


def test_the_argument_of_pericentre_librates_about_90_degrees_in_kozais_resonance():
    """Kozai's fixed point has 1 - e^2 = 5/3 cos^2 i."""
    orbits = {"about": "star", "a": 0.1, "e": 0.5, "i": np.degrees(np.arccos(np.sqrt(0.45))), "peri": 90, "node": 33}
    cube = run(with_angle(restricted(orbits, 1000, mu=0.05, e_planet=0), "peri"))
    assert float(cube.phi_centre) == pytest.approx(90, abs=0.5) and cube.phi_amplitude < 5


def example(name):
    return tomllib.loads((CHECKOUT / "examples" / f"{name}.toml").read_text("utf-8"))


def test_the_resonance_at_a_cell_is_named_without_a_guess():
    """The angle is that of Correia et al. (2009), and its amplitude is IAS15's."""
    (found,) = analysis.resonant_angles(example("hd-45364"), {"a": 0.8972, "e": 0.0974})
    assert (found.resonance, found.angle) == ("3:2 of b and c", "3*lambda_c - 2*lambda_b - varpi_b")
    assert found.amplitude == pytest.approx(86.64, abs=0.5)
    assert analysis.resonant_angles(example("hd-45364"), {"a": 1.3, "e": 0.0974}) == []


def test_a_retrograde_resonance_is_found():
    """The amplitude is IAS15's."""
    sweep = restricted({"a": 1.587, "e": [0.5], "i": 180}, 500, mu=1e-3, e_planet=0, escape={})
    (found,) = analysis.resonant_angles(sweep, {"e": 0.5})
    assert found.resonance.startswith("2:1") and found.amplitude == pytest.approx(31.2, abs=0.2)
    assert run(with_angle(sweep, found.angle)).phi_amplitude.item() == pytest.approx(31.2, abs=0.2)


@pytest.mark.parametrize(
    ("orbit", "angle", "name"),
    [
        ({"a": 1.587, "e": 0.5, "i": 170, "node": 40}, "2*lambda - lambda_planet - 3*varpi + 2*node", "2:1"),
        ({"a": 1.0, "e": 0.4, "i": 163}, "lambda - lambda_planet - 2*varpi + 2*node", "1:1"),
        ({"a": 0.63, "e": 0.3, "i": 180}, "lambda - 2*lambda_planet - 3*varpi", "2:1"),
    ],
)
def test_other_retrograde_resonances_are_found_where_the_angle_of_morais_and_namouni_librates(orbit, angle, name):
    sweep = restricted(orbit | {"mean_anomaly": {"start": 0, "stop": 330, "num": 12}}, 500, mu=1e-3, e_planet=0)
    sweep["escape"] = {}
    amplitudes = run(with_angle(sweep, angle)).phi_amplitude
    assert amplitudes.min() < 120
    found = analysis.resonant_angles(sweep, {"mean_anomaly": float(amplitudes.idxmin())})
    assert found[0].resonance.startswith(name) and found[0].amplitude < amplitudes.min() + 1


def test_the_laplace_angles_of_trappist_1_are_found():
    """Their centres are IAS15's."""
    found = {one.angle: one.centre for one in analysis.resonant_angles(example("trappist-1"), {"period": 9.207561})}
    assert found["lambda_e - 3*lambda_f + 2*lambda_g"] == pytest.approx(281.4, abs=0.3)
    assert found["lambda_f - 2*lambda_g + lambda_h"] == pytest.approx(180.1, abs=0.3)
    assert len(found) < 10


@pytest.mark.parametrize(
    ("axis", "expected"),
    [
        ({"a": span(0.55, 0.7, 40)}, 0.5 ** (2 / 3)),
        ({"period": span(150, 200, 40) | {"unit": "d"}}, 365.2569 / 2),
        ({"period_ratio": span(0.45, 0.55, 40), "host": "b"}, 0.5),
    ],
)
def test_resonances_are_marked_where_keplers_law_puts_them(axis, expected):
    cube = run(planetary({"bodies": {"b": {"mass": 1e-9, "a": 1}}}, axis | {"e": span(0, 0.1, 9)}, 0))
    axes = analysis.label_resonances(analysis.plot(cube), cube).axes[0]
    assert {text.get_text(): text.xy[0] for text in axes.texts}["2:1"] == pytest.approx(expected, rel=1e-4)


def test_real_bodies_go_on_a_map_with_no_host(tmp_path):
    (tmp_path / "two.csv").write_text(
        "name,epoch,a,e,i,node,peri,M\nlow,2451545,2.5,0.1,3,0,0,0\nhigh,2451545,2.6,0.1,40,0,0,0\n"
    )
    cube = run(planetary({"planets": ["jupiter"]}, {"q": span(2, 3, 9), "e": span(0, 0.2, 9)}, 0))
    (marks,) = analysis.draw_bodies(analysis.plot(cube), cube, tmp_path / "two.csv").axes[0].lines
    np.testing.assert_allclose(marks.get_xydata(), [[2.25, 0.1]])


def test_a_dimension_is_reduced_to_the_fraction_the_worst_or_the_median():
    codes = {"flag_values": [0, 1, 2, 3], "flag_meanings": "pending survived encounter failed"}
    nan, dims = np.nan, ("a", "phase")
    cube = xr.Dataset(
        {
            "status": (dims, np.array([[1, 1, 1], [2, 1, 2], [3, 1, 2], [1, 0, 2]], dtype=np.int8), codes),
            "escape_time": (dims, [[nan, nan, nan], [9, nan, 4], [1, nan, 7], [nan, nan, 2]]),
            "megno": (dims, [[2, 8, 3], [1, 2, 0], [nan, 5, 6], [2, nan, 1]]),
        },
        {"a": [1.0, 2, 3, 4], "phase": [0.0, 120, 240]},
    )
    np.testing.assert_allclose(analysis.reduce(cube, {"phase": "fraction"}).stable_fraction, [1, 1 / 3, 0.5, nan])
    worst, median = (analysis.reduce(cube, {"phase": how}, "megno") for how in ("worst", "median"))
    np.testing.assert_array_equal(
        [worst.megno, worst.escape_time, worst.status], [[8, 0, 6, nan], [nan, 4, 7, nan], [1, 2, 2, 0]]
    )
    np.testing.assert_array_equal([median.megno, median.escape_time], [[3, 1, 6, nan], [nan, 9, 7, nan]])


@pytest.mark.parametrize(("mu", "level"), [(0.01215, 3.17), (0.5, 3.8)])
def test_a_section_at_any_mass_ratio_stays_on_its_level_and_within_the_zero_velocity_curve(mu, level):
    found = analysis.section(mu, jacobi=level, orbits=12, crossings=30).squeeze("jacobi")
    states = found.state.values[np.isfinite(found.x.values)]
    assert len(states) > 250 and np.abs(states[:, 1]).max() < 1e-5
    assert np.median(np.abs(jacobi_constant(np.insert(states, [2, 4], 0, axis=1), 0, mu) - level)) < 1e-9
    assert (states[:, 3] - states[:, 0] > 0).all()
    x = found.along.values[300]
    assert float(found.zero_velocity[300]) ** 2 == pytest.approx(
        x * x + 2 * (1 - mu) / abs(x + mu) + 2 * mu / abs(x - 1 + mu) - level
    )
    assert len(analysis.plot_section(found.expand_dims("jacobi")).axes) == 2

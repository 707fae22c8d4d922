"""Measures that were made for tadpoles, on other orbits: each is right, or says that it does not know."""

import numpy as np
import pytest
from helpers import planetary, restricted, run, satellite
from independent import G, state_from
from scipy.spatial.transform import Rotation

from libration import analysis

MEASURES = ["freq_fast", "freq_synodic", "freq_secular", "orbit_class", "libration_amplitude", "apsidal_amplitude"]

pytestmark = pytest.mark.slow  # these need many kernels of their own


def measured(orbits, periods, mu=0.001):
    cube = run(restricted({"i": 1e-9} | orbits, periods, MEASURES, mu=mu, e_planet=0))
    return {name: float(cube[name]) for name in MEASURES} | {
        "class": cube.orbit_class.flag_meanings.split()[int(cube.orbit_class)]
    }


def test_a_quasi_satellite_has_its_own_frequencies():
    """They are from IAS15."""
    found = measured({"a": 1.003, "e": 0.2, "sigma": 0}, 600)
    assert [found[name] for name in MEASURES[:3]] == pytest.approx([1.1385, 0.3037, -0.1385], abs=2e-4)
    assert found["class"] == "quasi_satellite"


def test_a_circulating_orbit_has_the_rate_of_its_conjunctions():
    """IAS15 gives 0.5839, and Kepler's law 0.586."""
    found = measured({"a": 1.8}, 600)
    assert (found["freq_synodic"], found["class"]) == (pytest.approx(0.5839, abs=1e-4), "circulating")
    assert np.isnan(found["apsidal_amplitude"])  # the planet has no pericentre


@pytest.mark.parametrize(
    ("orbits", "mu", "periods", "expected"),
    [
        ({"a": 1.002, "sigma": 170}, 3e-6, 100, "unknown"),
        ({"a": 1.002, "sigma": 170}, 3e-6, 1000, "horseshoe"),
        ({"a": 1.0, "sigma": 61}, 3e-6, 100, "unknown"),
        ({"a": 1.0, "sigma": 61}, 3e-6, 1000, "tadpole_l4"),
        ({"a": 1.02, "sigma": -100}, 1e-7, 25, "unknown"),
        ({"a": 1.01, "e": 0.2, "i": 30, "peri": 90, "sigma": 5}, 0.001, 200, "jumping"),
    ],
)
def test_a_class_is_given_once_the_run_has_shown_it(orbits, mu, periods, expected):
    assert measured(orbits, periods, mu)["class"] == expected


def test_sigma_is_the_charts_at_an_inclination_of_180_degrees():
    orbits = {"a": 1.001, "e": 0.3, "i": [179.999, 179.999999, 180], "node": 40, "peri": 10, "sigma": 100}
    with pytest.warns(UserWarning, match="every orbit stopped"):
        cube = run(restricted(orbits, 200, mu=1e-12, e_planet=0, escape={"leave": "tadpole"}))
    np.testing.assert_allclose(cube.escape_time, 100 / (360 * (1 - 1.001**-1.5)), rtol=1e-4)
    assert float(analysis.orbit(cube, {"i": 180}, samples=2).sigma[0]) == pytest.approx(100)


def turned(rotation, i, node, peri):
    node, i, peri = (rotation * Rotation.from_euler("ZXZ", [node, i, peri], degrees=True)).as_euler("ZXZ", degrees=True)
    return {"i": i, "node": node, "peri": peri}


@pytest.mark.parametrize("tilt", [3, 60, 90, 140, 178])
def test_turning_a_system_changes_no_measure(tilt):
    def measures(rotation):
        bodies = {
            "b": {"mass": 2e-3, "a": 1, "e": 0.05, **turned(rotation, 1, 10, 20)},
            "c": {"mass": 1e-3, "a": 3.1, **turned(rotation, 6, 200, 0)},
        }
        orbits = {"host": "b", "a": 1.01, "e": 0.07, "mean_anomaly": 10, **turned(rotation, 12, 70, 15)}
        cube = run(planetary({"bodies": bodies}, orbits, 1000, MEASURES))
        return [float(cube[name]) for name in MEASURES]

    flat = measures(Rotation.identity())
    assert np.isfinite(flat).all()
    assert measures(Rotation.from_euler("ZXZ", [33, tilt, 71], degrees=True)) == pytest.approx(flat, rel=1e-5)


def test_relative_angles_are_counted_in_the_plane_of_a_retrograde_host():
    bodies = {"b": {"mass": 2e-3, "a": 1, "i": 180, "node": 25}}
    orbits = {"host": "b", "a": 1, "i": 180, "node": 100, "sigma": 60}
    found = run(planetary({"bodies": bodies}, orbits, 0, ["initial_state"])).initial_state
    np.testing.assert_allclose(found, state_from(1, 0, 180, 25, 0, 60, G), atol=1e-12)


def test_turning_a_moon_and_the_sun_over_keeps_the_evection():
    def range_of_psi(obliquity, i, node):
        orbits = {"a": 0.00328, "e": 0.1, "psi": 90, "i": i, "node": node}
        return float(run(satellite({"obliquity": obliquity}, orbits, 100, ["delta_psi"])).delta_psi)

    upright = range_of_psi(0, 1, 40)
    assert upright < 90
    assert range_of_psi(180, 179, 140) == pytest.approx(upright, abs=1e-3)

"""Moons: the evection resonances, pairs, and what is refused."""

import numpy as np
import pytest
from helpers import assert_same_bits, run, satellite, span, statuses
from independent import G, heliocentric_orbits, state_from

from libration import analysis, sweeps
from libration.grids.sweep import load

MASS, RADIUS = 2.858e-4, 60268 / 149597870.7
PAIR = {"moon_mass": 5.5e-10, "mass_ratio": 1}


def motions(cube):
    return list(np.array(cube.psi_motion.flag_meanings.split())[cube.psi_motion.values])


@pytest.mark.slow
def test_the_inner_resonance_is_where_rebound_has_it():
    cube = run(satellite({}, {"a": [0.00326, 0.00328, 0.00329, 0.0033], "e": 0.1, "psi": 90}, 6000, ["psi_motion"]))
    assert motions(cube) == ["circulating", "librating", "librating", "circulating"]


def test_the_outer_resonance_is_where_rebound_has_it():
    cube = run(satellite({}, {"a": [0.18, 0.185, 0.19, 0.195, 0.2, 0.21], "e": 0.4}, 3000, ["psi_motion"]))
    assert motions(cube)[:4] == ["circulating"] * 2 + ["librating"] * 2
    assert list(statuses(cube)) == ["survived"] * 4 + ["ejected"] * 2


def test_a_circulation_too_slow_to_finish_is_not_called_libration():
    cube = run(satellite({}, {"a": 0.0033, "e": 0.1, "psi": 90}, 200, ["psi_motion", "delta_psi"]))
    assert cube.delta_psi < 360 and cube.psi_motion.flag_meanings.split()[int(cube.psi_motion)] == "undecided"


@pytest.mark.parametrize("method", ["auto", "adaptive"])
def test_two_massive_moons_and_a_tilted_sun_move_as_four_bodies_do(method):
    system = {"j2": 0, "moon_mass": 1e-7, "mass_ratio": 0.3, "obliquity": 25, "sun_e": 0.1}
    sweep = satellite(system, {"a": 0.05, "e": 0.1, "psi": 20, "i": 5}, 5, ["final_state"], method=method)
    sweep["integration"]["precision"] = "high"
    moons = [state_from(0.05, 0.1, 5, 0, peri, 0, G * (MASS + m)) for peri, m in ((-20, 1e-7), (40, 3e-8))]
    barycentre = (1e-7 * moons[0] + 3e-8 * moons[1]) / (MASS + 1.3e-7)
    sun = state_from(9.537, 0.1, 25, gm=G * (1 + MASS)) + barycentre
    expected = heliocentric_orbits([*moons, sun], [1e-7, 3e-8, 1.0], 5, MASS).y[:6, -1]
    assert run(sweep).final_state.values == pytest.approx(expected, abs=2e-6)


def test_a_pair_keeps_its_corotation_near_the_planet_and_breaks_up_far_from_it():
    quantities = ["libration_amplitude", "apsidal_amplitude", "delta_e", "companion_delta_e"]
    cube = run(satellite(PAIR, {"a": [0.01, 0.19], "e": 0.1}, 300, quantities, escape={"leave": "tadpole"}))
    assert list(statuses(cube)) == ["survived", "left_resonance"]
    assert cube.libration_amplitude[0] < 10 and cube.apsidal_amplitude[0] < 10


def test_a_pair_on_crossing_orbits_collides():
    system = PAIR | {"moon_radius": 2e-5, "companion_sigma": 2, "companion_varpi": 2}
    assert statuses(run(satellite(system, {"a": 0.003}, 20))) == "collision"


def test_a_moon_inside_the_planet_has_collided_at_the_start():
    cube = run(satellite({}, {"a": [0.5, 1.5, 3], "a_unit": "planet_radii", "e": 0.5}, 1))
    assert list(statuses(cube)) == ["collision", "collision", "survived"]
    assert list(cube.escape_time[:2]) == [0, 0]


def test_distances_come_in_each_unit():
    cube = run(satellite({}, {"a": [0.1, 0.2], "a_unit": "hill_radii"}, 0, ["initial_state"]))
    expected = np.array([0.1, 0.2]) * 9.537 * (MASS / 3) ** (1 / 3)
    assert cube.a_au.values == pytest.approx(expected)
    assert cube.a_planet_radii.values == pytest.approx(expected / RADIUS)
    assert cube.initial_state.values[:, 0] == pytest.approx(expected)


def test_the_earths_preset_gives_the_moons_month_and_apsidal_period():
    """Started at perigee and new Moon, these osculating elements give about the real mean ones."""
    sweep = satellite({"planet": "earth", "moon_mass": 3.694e-8}, {"a": 387000, "a_unit": "km", "e": 0.07}, 60)
    psi = analysis.orbit(sweep).psi
    turns = np.polyfit(psi.time, np.unwrap(psi, period=360), 1)[0] / 360
    assert 1 / (1 - turns) == pytest.approx(8.85, rel=0.03)


def test_a_cell_does_not_depend_on_the_rest_of_the_grid():
    quantities = ["megno", "delta_psi", "mean_a"]
    whole = run(satellite({"j2": [0.01, 0.02]}, {"a": span(0.01, 0.2, 9), "e": 0.2}, 20, quantities))
    one = run(satellite({"j2": 0.02}, {"a": float(whole.a[3]), "e": 0.2}, 20, quantities))
    assert_same_bits(whole.isel(j2=1, a=3, drop=True), one)


def test_figures_set_circulation_apart_and_can_use_the_mean_distance():
    cube = run(
        satellite({}, {"a": span(0.18, 0.195, 4), "psi": span(-4, 4, 5), "e": 0.4}, 500, ["delta_psi", "mean_a"])
    )
    assert "circulating" in [text.get_text() for text in analysis.plot(cube).legends[0].texts]
    marks = analysis.plot(cube, x="mean_a", y="psi").axes[0].collections[0].get_offsets()
    assert set(marks.compressed()[::2]) == set(cube.mean_a.values[np.isfinite(cube.mean_a)])


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ({"k2": 0.39, "moon_mass": 1e-10}, "system.k2 needs system.q"),
        ({"k2": 0.39, "q": 100}, "needs a system.moon_mass above 0"),
        ({"q": 100}, "system.q needs system.k2"),
        ({"moon_k2": 0.1, "moon_q": 10, "moon_mass": 1e-10}, "system.moon_radius"),
        ({"tide_factor": 200}, "needs a tide"),
        ({"mass_ratio": 1}, "system.moon_mass"),
        ({"radius": 60268}, "both are in au"),
        ({"planet": "satrun"}, "Did you mean 'saturn'"),
        ({"planet": None}, "system.mass is missing"),
    ],
)
def test_an_incomplete_system_is_refused(system, message):
    with pytest.raises(sweeps.SweepError, match=message):
        load(satellite(system, {"a": 0.003}, 1))


def test_a_period_that_is_a_whole_number_of_steps_does_not_lock_to_them():
    """A locked orbit has no shear, and so a MEGNO near 0."""
    cube = run(satellite({}, {"a": span(0.0032348, 0.0032352, 33), "e": 0.34, "psi": 90}, 200, ["megno"]))
    assert np.abs(cube.megno - 2).max() < 0.02

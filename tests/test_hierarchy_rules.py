"""Stopping rules and forces at every level of a tree."""

import numpy as np
import pytest
from helpers import planetary, run, span, statuses
from independent import TURN, G, a_and_e

from libration import analysis
from libration.grids.sweep import load

C = 299792.458 * 365.25 * 86400 / 149597870.7
PLANET = {"mass": 1e-3, "a": 1}
MOON = {"mass": 5e-5, "about": "b", "a": 0.012}

pytestmark = pytest.mark.slow  # these need many kernels of their own


def culprits(cube):
    return np.array(cube.stopped_by.flag_meanings.split())[cube.stopped_by.values].tolist()


@pytest.mark.parametrize("mass", [None, 1e-8])
def test_a_moons_moon_meets_neither_of_the_bodies_that_it_orbits_and_is_named_when_it_leaves(mass):
    bodies, orbits = {"b": PLANET, "m": MOON}, {"about": "m", "a": [0.2, 4.5], "a_unit": "hill_radii"}
    if mass:
        bodies, orbits = bodies | {"s": {"mass": mass}}, orbits | {"body": "s"}
    cube = run(planetary({"bodies": bodies}, orbits, 0.3, ["stopped_by"]))
    assert statuses(cube).tolist() == ["survived", "ejected"]
    assert culprits(cube) == ["none", "s" if mass else "test_particle"]


@pytest.mark.parametrize("swept", [{"body": "m"}, {}], ids=["massive", "massless"])
def test_a_moon_in_a_strong_tide_keeps_its_phase(swept):
    bodies = {"b": PLANET | {"e": 0.1}} | ({"m": {"mass": 1e-6}} if swept else {})
    orbits = swept | {"about": "b", "a": [0.017, 0.0255], "e": 0.04, "i": [117, 162], "mean_anomaly": [0, 100, 200]}
    sweep = planetary({"bodies": bodies}, orbits, 1.5, ["final_state"])
    usual, exact = (
        run(sweep | {"integration": {"duration": 1.5, "method": method}}).final_state.values[..., :3]
        for method in ("auto", "adaptive")
    )
    assert abs(usual - exact).max() < 1e-4 * 0.0255  # what an error of 1e-6 in a would grow to, in ten periods


@pytest.mark.parametrize("orbits", [{"body": "c", "a": 8}, {"a": 20}], ids=["in a lane", "under a particle"])
def test_an_eccentricity_that_is_driven_up_settles_at_its_limit(orbits):
    bodies = {"b": {"mass": 1e-6, "a": 1, "e": 0.9, "tau_e": -10}, "c": {"mass": 1e-3, "a": 8}}
    cube = run(planetary({"bodies": bodies}, orbits, 30) | {"escape": {}})
    assert statuses(cube) == "survived"
    inner = analysis.orbit(cube, samples=4).perturber_state.sel(perturber="b").values[-1]
    assert 0.9799 < a_and_e(inner, G)[1] ** 2 < 0.982


@pytest.mark.parametrize("swept", [{"body": "b"}, {"about": "m", "a": 2e-4}], ids=["its planet", "its own moon"])
def test_a_moon_that_is_not_swept_is_named_when_it_leaves(swept):
    system = {"bodies": {"b": PLANET, "m": MOON | {"a": [0.012, 0.06]}}}
    cube = run(planetary(system, swept, 1, ["stopped_by"]))
    assert statuses(cube).tolist() == ["survived", "ejected"]
    assert culprits(cube) == ["none", "m"]


@pytest.mark.parametrize("mass", [None, 1e-6])
def test_moons_meet_within_hill_radii_about_their_planet(mass):
    hill = 0.012 * ((5e-5 + (mass or 0)) / 3e-3) ** (1 / 3)
    bodies, orbits = {"b": PLANET, "m": MOON}, {"about": "b", "a": 0.012}
    if mass:
        bodies, orbits = bodies | {"n": {"mass": mass}}, orbits | {"body": "n"}
    apart = np.degrees(2 * np.arcsin(np.array([0.49, 0.51]) * hill / 0.012 / 2))
    cube = run(
        planetary({"bodies": bodies}, orbits | {"mean_anomaly": apart}, 0, ["stopped_by"], escape={"encounter": 0.5})
    )
    assert statuses(cube).tolist() == ["encounter", "survived"]
    assert culprits(cube) == ["m", "none"]


def test_a_planet_that_carries_off_its_moon_is_the_one_that_is_named():
    system = {"bodies": {"b": {"mass": 1e-3}, "m": MOON | {"a": 0.005}}}
    orbits = {"body": "b", "a": 3, "e": 0.7, "peri": [0, 90, 180, 270]}
    cube = run(planetary(system, orbits, 2, ["stopped_by"], escape={"r_max": 2}))
    assert culprits(cube) == ["b"] * 4


def test_a_moon_that_goes_far_from_the_star_alone_is_the_one_that_is_named():
    orbits = {"about": "b", "a": -0.002, "e": 2}
    cube = run(planetary({"bodies": {"b": PLANET}}, orbits, 3, ["stopped_by"], escape={"r_max": 2}))
    assert culprits(cube) == "test_particle"


@pytest.mark.parametrize("escape", [None, {"r_max": 50, "e_max": 0.5, "a_max": 5}])
def test_a_passing_star_and_its_planet_stop_nothing_as_they_leave(escape):
    passer = {"mass": 0.5, "q": 30, "e": 300}
    bodies = {"b": PLANET, "S": passer, "p": {"mass": 1e-4, "about": "S", "a": 1}}
    sweep = {"system": {"model": "planetary", "bodies": bodies}, "integration": {"duration": 200}, "escape": escape}
    cube = run(sweep | {"measure": {"quantities": ["e_max"]}})
    assert statuses(cube) == "survived"
    assert float(cube.e_max) < 0.01


def test_a_particles_cell_ends_as_planets_met_when_its_parent_collides():
    bodies = {"b": PLANET | {"radius": 1e-3}, "m": MOON | {"e": 0.95, "mean_anomaly": 180}}
    system = {"bodies": bodies, "star_mass": [0.8, 0.9, 1.0, 1.1, 1.2]}
    with pytest.warns(UserWarning, match="planets_met"):
        cube = run(
            planetary(
                system, {"about": "m", "a": 2e-5, "mean_anomaly": span(0, 330, 12)}, 0.05, ["final_state"], escape={}
            )
        )
    assert set(statuses(cube).ravel()) == {"planets_met", "collision"}  # the particle may get there first


def test_a_close_pair_that_is_not_declared_one_fails_a_particle_and_is_not_said_to_have_met():
    """The pair circles 500,000 times in a block, more than the planets' path has intervals for."""
    gap = 5e-5
    speed = (G * 2e-3 / gap) ** 0.5
    pair = {
        name: {"mass": 1e-3, "x": 1 + side * gap, "y": 0, "z": 0, "vx": 0, "vy": TURN + side * speed, "vz": 0}
        for name, side in (("b", -0.5), ("c", 0.5))
    }
    with pytest.warns(UserWarning, match="1 failed: .* a close pair"):
        cube = run(planetary({"bodies": pair}, {"a": 5}, 2))
    assert statuses(cube).item() == "failed"


def test_limits_on_a_are_for_one_level_and_that_on_e_for_all():
    system = {"bodies": {"b": PLANET, "m": MOON | {"e": [0, 0.3]}, "c": {"mass": 1e-5}}}
    escape = {"a_min": 0.5, "e_max": 0.2, "watch": "all"}
    cube = run(planetary(system, {"body": "c", "a": 3}, 0.1, ["stopped_by"], escape=escape))
    assert statuses(cube).tolist() == ["survived", "bounds"]
    assert culprits(cube) == ["none", "m"]


@pytest.mark.parametrize("mass", [1e-8, 1e-3])
def test_a_moons_orbit_decays_about_its_planet_whose_own_is_left_alone(mass):
    system = {"bodies": {"p": {"mass": 1e-3, "a": 30}, "m": {"mass": mass, "tau_e": 2}}}
    found = analysis.orbit(planetary(system, {"body": "m", "about": "p", "a": 0.005, "e": 0.2}, 2), samples=9)
    np.testing.assert_allclose(found.e, 0.2 * np.exp(-found.time / 2), atol=5e-4)
    np.testing.assert_allclose(found.a, 0.005, rtol=1e-3)
    pair = (mass * found.state + 1e-3 * found.perturber_state.sel(perturber="p")) / (mass + 1e-3)
    assert a_and_e(pair.values, G * (1.001 + mass))[1].max() < 1e-5


@pytest.mark.parametrize("mass", [None, 1e-4])
def test_a_migrating_planet_carries_its_moons_undisturbed(mass):
    """The push is a hundred times the star's tide, and would make the moon's orbit eccentric at once."""
    bodies, orbits = {"p": {"mass": 1e-3, "a": 30, "tau_a": 100}}, {"about": "p", "a": 0.02}
    if mass:
        bodies, orbits = bodies | {"m": {"mass": mass}}, orbits | {"body": "m"}
    assert float(run(planetary({"bodies": bodies}, orbits, 2, ["e_max"])).e_max) < 1e-5


def test_the_path_of_a_moon_that_spirals_in_is_not_followed_far_past_the_run():
    bodies = {"b": PLANET | {"a": 10}, "m": MOON | {"a": 0.03, "tau_a": 1}}
    sweep = planetary({"bodies": bodies}, {"about": "m", "a": 5e-4}, 0.01)
    assert load(sweep).shortest_block() <= 1
    assert statuses(run(sweep)) == "survived"


def test_a_body_is_damped_about_the_star_once_the_one_inside_it_has_gone():
    runaway = {"mass": 1e-3, "a": 0.1, "tau_a": -0.05}
    system = {"bodies": {"b": runaway, "c": {"mass": 1e-5, "a": 0.3, "e": 0.1, "tau_e": 0.05, "i": 90}}}
    found = analysis.orbit(planetary(system, {"body": "c"}, 0.8, escape={}), samples=2)
    assert np.linalg.norm(found.perturber_state[-1, 0, :3]) > 100
    assert float(found.e[-1]) < 1e-3


@pytest.mark.parametrize("mass", [None, 1e-5])
def test_the_yarkovsky_drift_is_about_the_own_centre(mass):
    bodies, orbits = {"p": {"mass": 1e-3, "a": 30}}, {"about": "p", "a": 0.01, "yarkovsky": 100}
    if mass:
        bodies, orbits = bodies | {"m": {"mass": mass}}, orbits | {"body": "m"}
    assert float(run(planetary({"bodies": bodies}, orbits, 2, ["delta_a"])).delta_a) == pytest.approx(1e-4, rel=1e-3)


FAR = {"mass": 1.0, "a": 1e4}


@pytest.mark.parametrize(
    ("bodies", "orbits", "total"),
    [
        ({"B": {"mass": 1.0}}, {"body": "B"}, 2.0),
        ({"B": {"mass": 0.1}}, {"body": "B"}, 1.1),
        ({"C": FAR, "D": {"mass": 0.5}}, {"body": "D", "about": "C"}, 1.5),
        ({"C": FAR | {"a": 100}}, {"about": "C"}, 1.0),
    ],
    ids=["an equal pair", "an unequal one", "a distant pair", "a particle about a distant star"],
)
def test_relativity_turns_the_pericentre_of_any_pair_at_einsteins_rate(bodies, orbits, total):
    a, e, motion = 0.05, 0.3, np.sqrt(G * total / 0.05**3)
    years = 500 * TURN / motion
    sweep = planetary({"relativity": True, "bodies": bodies}, orbits | {"a": a, "e": e}, years)
    expected = np.degrees(3 * G * total * motion / (C * C * a * (1 - e * e)) * years)
    assert float(analysis.orbit(sweep, samples=2).peri[-1]) == pytest.approx(expected, rel=1e-3)

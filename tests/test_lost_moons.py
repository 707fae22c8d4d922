"""By default a satellite is ejected at five Hill radii of its planet, in every model that can have one."""

import numpy as np
import pytest
from helpers import planetary, restricted, run, satellite, statuses
from independent import TURN, G, heliocentric_orbits, state_from

MASS = 1e-3
REACH = 5 * (MASS / 3) ** (1 / 3)


def time_of_loss(planet, moon, masses, reach, years, star_mass=1.0):
    def beyond(_, y):
        return np.linalg.norm(y[6:9] - y[:3]) - reach

    beyond.terminal = True
    found = heliocentric_orbits([planet, planet + moon], masses, years, star_mass, events=beyond).t_events[0]
    return found[0] if len(found) else np.nan


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("mass", [0, 1e-6])
@pytest.mark.parametrize("i", [0, 40])
def test_a_moon_of_a_planet(mass, i):
    sizes, bodies, orbits = [0.02, 0.05, 0.06], {"b": {"mass": MASS, "a": 1}}, {"about": "b", "i": i}
    if mass:
        bodies, orbits = bodies | {"m": {"mass": mass}}, orbits | {"body": "m"}
    cube = run(planetary({"bodies": bodies}, orbits | {"a": sizes}, 3))
    assert statuses(cube).tolist() == ["survived", "ejected", "ejected"]
    planet = state_from(1, 0, gm=G * (1 + MASS))
    moons = [state_from(a, 0, i, gm=G * (MASS + mass)) for a in sizes]
    expected = [time_of_loss(planet, moon, [MASS, mass], REACH, 3) for moon in moons]
    np.testing.assert_allclose(cube.escape_time, expected, atol=0.01)


def test_a_moon_of_the_restricted_problem():
    cube = run(restricted({"about": "planet", "a": [0.02, 0.06]}, 3, mu=MASS, e_planet=0))
    assert statuses(cube).tolist() == ["survived", "ejected"]
    planet, moon = state_from(1, 0, gm=G), state_from(0.06, 0, gm=G * MASS)
    years = time_of_loss(planet, moon, [MASS, 0], REACH / (1 - MASS) ** (1 / 3), 3, 1 - MASS)
    assert float(cube.escape_time[1]) == pytest.approx(years * np.sqrt(G) / TURN, abs=0.01)


def test_a_moon_of_the_restricted_problem_can_be_given_in_hill_radii():
    orbits = {"about": "planet", "a": [0.2, 0.3], "a_unit": "hill_radii"}
    cube = run(restricted(orbits, 0, ["initial_state"], mu=MASS, e_planet=0))
    np.testing.assert_allclose(cube.initial_state[:, 0] - 1, cube.a * REACH / 5)
    assert cube.a.units == "Hill radii"


def test_rules_of_ones_own_replace_that_one():
    system = {"bodies": {"b": {"mass": MASS, "a": 1}}}
    assert statuses(run(planetary(system, {"about": "b", "a": 0.06}, 3, escape={}))) == "survived"


@pytest.mark.slow
@pytest.mark.parametrize("mass", [0, 1e-6])
def test_the_limit_can_be_any_number_of_hill_radii(mass):
    planet, escape = state_from(1, 0, gm=G * (1 + MASS + mass)), {"hill_radii": 1.5, "e_max": 1e3}
    moon = state_from(0.06, 0, gm=G * (MASS + mass))
    expected = time_of_loss(planet - moon * mass / (MASS + mass), moon, [MASS, mass], 0.3 * REACH, 3)
    system = {"bodies": {"b": {"mass": MASS, "a": 1}} | ({"m": {"mass": mass}} if mass else {})}
    cube = run(planetary(system, {"about": "b", "a": 0.06} | ({"body": "m"} if mass else {}), 3, escape=escape))
    assert float(cube.escape_time) == pytest.approx(expected, rel=1e-6)
    system = {"mass": MASS, "sun_a": 1, "j2": 0, "moon_mass": mass}  # whose Sun starts on the other side
    cube = run(satellite(system, {"a": 0.06, "mean_anomaly": 180}, 3, escape=escape))
    assert float(cube.escape_time) == pytest.approx(expected, rel=1e-3)


def test_the_earths_moon_is_lost_to_a_heavier_sun():
    """With 30 Suns the Earth's Hill radius is 1.25 times the Moon's distance."""
    system = {"model": "planetary", "planets": ["earth", "moon"], "star_mass": [1, 30]}
    cube = run({"system": system, "integration": {"duration": 1}})
    assert statuses(cube).tolist() == ["survived", "ejected"]

"""Planetary systems: test particles among moving planets, and sweeps of a planet itself."""

import shutil
from importlib import resources

import numpy as np
import pytest
from helpers import GIANTS, assert_same_bits, cartesian, planetary, restricted, run, span, statuses, write_toml
from independent import TURN, G, a_and_e, heliocentric_orbits, state_from

from libration import sweeps

AU = 149597870.7
L4 = {"host": "jupiter", "a": 5.2, "e": 0.05, "i": 5, "sigma": 60, "delta_varpi": 60, "delta_node": 0}
STATES = ["initial_state", "final_state"]


def with_ias15(cube, years):
    """Return the particle's final state by REBOUND, and its least distance from each planet."""
    rebound = pytest.importorskip("rebound", reason="REBOUND comes with the extra 'peers'")
    simulation, least = rebound.Simulation(), np.inf
    simulation.G = G
    simulation.add(m=1)
    for mass, state in [*zip(cube.planet_mass.values, cube.planet_state.values, strict=True), (0, cube.initial_state)]:
        simulation.add(m=mass, **cartesian(state))
    for time in np.linspace(0, years, 20_001):
        simulation.integrate(time)
        places = np.array([[*body.xyz, *body.vxyz] for body in simulation.particles])
        least = np.minimum(least, np.linalg.norm(places[1:-1, :3] - places[-1, :3], axis=1))
    return places[-1] - places[0], least


def with_scipy(cube, years, mass=0.0, **options):
    states, masses = [cube.initial_state, *cube.planet_state.values], [mass, *cube.planet_mass.values]
    return heliocentric_orbits(states, masses, years, **options)


def aimed_at(planet, system, miss, speed, lead):
    """Return a start that, `lead` years on, passes a planet at a distance `miss`, with this speed there."""
    planets = run(planetary(system, {"a": 50}, 0, STATES, escape={}))
    later = heliocentric_orbits(planets.planet_state.values, planets.planet_mass.values, lead).y[:, -1].reshape(-1, 6)
    passing = later[list(planets.planet.values).index(planet)] + [0.6 * miss, 0, 0.8 * miss, 0, speed, 0]
    return heliocentric_orbits([passing, *later], [0, *planets.planet_mass.values], -lead).y[:6, -1]


FLYBYS = {
    # Three radii from Jupiter, and five from Venus: 250 and 30 times inside their Hill spheres.
    "jupiter": ({"planets": GIANTS}, 3 * 71492 / AU, 7.35, 3.0, 20),
    "venus": ({"planets": ["venus", "earth", "jupiter"]}, 5 * 6052 / AU, 1.5, 0.4, 2),
}


@pytest.mark.slow
@pytest.mark.parametrize("planet", FLYBYS)
def test_a_deep_encounter_agrees_with_ias15(planet):
    system, miss, speed, lead, years = FLYBYS[planet]
    cube = run(planetary(system, cartesian(aimed_at(planet, system, miss, speed, lead)), years, STATES, escape={}))
    expected, least = with_ias15(cube, years)
    assert least.min() < 2 * miss
    assert statuses(cube) == "survived"
    np.testing.assert_allclose(cube.final_state[:3], expected[:3], rtol=0, atol=1e-4)


@pytest.mark.parametrize(("radii", "status"), [(0.9, "collision"), (1.1, "survived")])
def test_a_collision_is_judged_by_the_planets_radius(radii, status):
    system = {"planets": GIANTS}
    cube = run(
        planetary(system, cartesian(aimed_at("jupiter", system, radii * 71492 / AU, 13.5, 1)), 2, STATES, escape={})
    )
    assert statuses(cube) == status
    assert status == "survived" or cube.escape_time == pytest.approx(1, abs=1e-4)


def test_earth_trojans_that_cross_venus_all_get_a_result():
    orbits = {"host": "earth", "a": 1.0, "e": span(0.3, 0.5, 32), "i": 3.4, "node": 76.7, "sigma": 60}
    sweep = planetary(FLYBYS["venus"][0], orbits, 2000, STATES)
    assert (statuses(run(sweep)) == "encounter").sum() > 16
    assert set(statuses(run(sweep | {"escape": {}}))) <= {"survived", "collision"}


@pytest.mark.slow
@pytest.mark.parametrize("years", [6, -6])
def test_the_earth_and_the_moon_can_be_two_bodies(years):
    orbits = {"host": "earth", "a": 1.0, "e": 0.02, "i": 2, "sigma": 20}
    one, two = (run(planetary({"planets": names}, orbits, years, STATES)) for names in (["earth"], ["earth", "moon"]))
    assert two.planet_mass.sum() == pytest.approx(float(one.planet_mass.sum()), rel=1e-14)
    assert two.planet_mass[0] / two.planet_mass[1] == pytest.approx(81.30057, abs=1e-5)
    np.testing.assert_allclose(
        two.planet_state.weighted(two.planet_mass).mean("planet"), one.planet_state[0], atol=1e-12
    )
    assert AU * np.linalg.norm(two.planet_state.diff("planet")[0, :3]) == pytest.approx(402_449, abs=5)  # at J2000
    np.testing.assert_allclose(two.final_state, with_scipy(two, years).y[:6, -1], atol=1e-6)


def test_planets_end_where_the_ephemeris_has_them_later():
    """The only forces left out are relativity's and the asteroids'."""
    everyone = {"planets": ["mercury", "venus", "earth", "mars", *GIANTS]}
    moved = run(planetary(everyone | {"epoch": "2000-01-01T12:00"}, {"body": "jupiter"}, 10, STATES))
    read = run(planetary(everyone | {"epoch": 2451545.0 + 3652.5}, {"body": "jupiter"}, 0, STATES))
    np.testing.assert_allclose(moved.final_state, read.initial_state, atol=3e-6)


def test_a_store_needs_no_ephemeris_once_it_is_made(tmp_path):
    shutil.copy(resources.files("skyfield_data") / "data" / "de421.bsp", tmp_path / "my own.bsp")
    sweep = planetary({"planets": GIANTS, "ephemeris": "my own.bsp"}, L4, 100, STATES)
    sweeps.run(write_toml(tmp_path / "map.toml", sweep), tmp_path / "map.zarr")
    (tmp_path / "my own.bsp").unlink()
    assert_same_bits(sweeps.extend(tmp_path / "map.zarr", 2000), run(planetary({"planets": GIANTS}, L4, 2000, STATES)))


def test_angles_are_counted_from_the_host():
    host = {"mass": 1e-3, "a": 2, "e": 0.1, "i": 7, "node": 30, "peri": 50, "mean_anomaly": 11}
    orbits = {"host": "b", "a": 2.1, "e": 0.2, "i": 9, "sigma": -60, "delta_varpi": 25, "delta_node": 5}
    cube = run(planetary({"star_mass": 0.8, "bodies": {"b": host}}, orbits, 0, STATES))
    np.testing.assert_allclose(cube.initial_state, state_from(2.1, 0.2, 9, 35, 70, -74, 0.8 * G), atol=1e-12)
    np.testing.assert_allclose(cube.planet_state[0], state_from(2, 0.1, 7, 30, 50, 11, 0.801 * G), atol=1e-12)


def test_any_mass_or_element_of_a_planet_can_be_an_axis():
    bodies = {"saturn": {"mass": [0, 6e-4], "e": [0.0, 0.1]}}
    cube = run(planetary({"planets": GIANTS, "bodies": bodies}, L4, 200, STATES))
    assert cube.status.dims == ("saturn_mass", "saturn_e")
    cell = cube.sel(saturn_mass=6e-4, saturn_e=0.1)
    assert a_and_e(cell.planet_state.sel(planet="saturn"), G * 1.0006)[1] == pytest.approx(0.1)
    np.testing.assert_allclose(cell.final_state, with_scipy(cell, 200).y[:6, -1], atol=1e-5)
    np.testing.assert_allclose(*cube.final_state.sel(saturn_mass=0), atol=1e-6)


def test_configurations_have_the_mean_period_ratios_that_rebound_finds():
    """By IAS15, from straight lines through the mean longitudes over 20,000 years. 2S:1J is chaotic within that."""
    names = ["present", "2S:1J", "5S:2J", "7S:3J", "9S:4J"]
    cube = run(planetary({"configuration": names}, L4, 0, STATES))
    assert list(cube.configuration.values) == names
    assert (
        abs(cube.mean_period_ratio - [2.4833, 1.9951, 2.4986, 2.3339, 9 / 4]) < [1e-4, 0.01, 1e-4, 1e-4, 5e-4]
    ).all()
    placed = cube.sel(configuration="2S:1J")
    sizes = a_and_e(placed.planet_state, G * (1 + placed.planet_mass.values))[0]
    np.testing.assert_allclose(sizes, [5.30, 8.26, 19.276, 30.205])


def test_a_solved_configuration_has_its_ratio_in_an_independent_integration():
    cube = run(planetary({"configuration": "9S:4J", "planets": GIANTS[:2]}, L4, 0, STATES))
    time = np.linspace(0, 3000, 1001)
    y = heliocentric_orbits(cube.planet_state.values, cube.planet_mass.values, time[-1], rtol=1e-10).sol(time)
    jupiter, saturn = (np.polyfit(time, np.unwrap(np.arctan2(y[k + 1], y[k])), 1)[0] for k in (0, 6))
    assert jupiter / saturn == pytest.approx(9 / 4, abs=2e-3)


@pytest.mark.slow
def test_a_swept_planet_moves_the_others_even_where_it_crosses_their_order():
    system = {"bodies": {"b": {"mass": 1e-3, "a": 1.0, "e": 0.05}, "c": {"mass": 3e-4, "i": 5}}}
    cube = run(planetary(system, {"body": "c", "a": [0.45, 1.9], "e": 0.1}, 30, STATES))
    for a in cube.a.values:
        cell = cube.sel(a=a)
        np.testing.assert_allclose(cell.initial_state, state_from(a, 0.1, 5, gm=G * 1.0003), atol=1e-12)
        np.testing.assert_allclose(cell.final_state[:3], with_scipy(cell, 30, 3e-4).y[:3, -1], atol=1e-5)


@pytest.mark.parametrize("body", ["b", "c"])
def test_the_automatic_step_is_right_for_an_eccentric_planet(body):
    system = {"bodies": {"b": {"mass": 1e-3, "a": 1, "e": 0.9}, "c": {"mass": 1e-3, "a": 10}}}
    cube, careful = (run(planetary(system, {"body": body}, 300, ["megno"], method=m)) for m in ("auto", "adaptive"))
    assert cube.megno == pytest.approx(2, abs=0.25)
    assert cube.megno == pytest.approx(float(careful.megno), abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("escape", [None, {}])
def test_a_packed_pair_is_chaotic_or_stops_and_is_never_nan(escape):
    system = {"bodies": {"b": {"mass": 1e-4, "a": 1}, "c": {"mass": 1e-4, "a": 1.17 ** (2 / 3)}}}
    cube = run(planetary(system, {"body": "c", "mean_anomaly": span(0, 330, 12)}, 1000, ["megno"], escape=escape))
    assert np.isfinite(cube.megno).all()
    assert "failed" not in statuses(cube)
    assert ((cube.megno > 5) | (statuses(cube) != "survived")).all()


def test_a_trojan_of_a_lone_planet_is_the_restricted_problem():
    mu, period = 1e-3 / 1.001, TURN / np.sqrt(1.001 * G)
    scale = np.repeat([1, TURN / period], 3)
    start, quantities = state_from(1.01, 0.05, 3, 0, 60, 0), ["final_state", "fli", "megno", "libration_amplitude"]
    system = {"bodies": {"b": {"mass": 1e-3, "a": 1, "e": 0.04}}}
    one = run(planetary(system, {"host": "b", **cartesian(start * scale)}, 100 * period, quantities))
    other = run(restricted(cartesian(start), 100, quantities, mu=mu, e_planet=0.04))
    np.testing.assert_allclose(one.final_state / scale, other.final_state, atol=1e-6)
    assert (one.fli, one.megno) == pytest.approx((float(other.fli), float(other.megno)), abs=1e-3)
    assert one.libration_amplitude == pytest.approx(float(other.libration_amplitude), abs=0.1)

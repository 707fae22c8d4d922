"""Systems as papers give them: centres, other elements, and systems that come from elsewhere."""

import numpy as np
import pytest
from helpers import libration, planetary, restricted, run, satellite, statuses
from independent import TURN, G, a_and_e, heliocentric_orbits, jacobi_constant, restricted_orbit, state_from
from scipy.optimize import brentq

from libration import analysis, sweeps
from libration.grids.sweep import load

ELEMENTS = ("a", "e", "i", "node", "peri", "mean_anomaly")


def states_of(sweep):
    cell = analysis.initial_conditions(sweep)
    return dict(zip(cell.name.values, cell[["x", "y", "z", "vx", "vy", "vz"]].to_array().values.T, strict=True))


def first_state(sweep):
    plan = load(sweep)
    record = plan.problem.in_arrays(plan.records(np.array([0])))
    vectors = (record.vector(fields[0]).spatial() for fields in (plan.problem.system.q, plan.problem.system.v))
    return np.hstack([component for vector in vectors for component in vector])


def jacobi_states(masses, orbits):
    """The textbook's walk outwards, about a star of one solar mass."""
    states, centre, inside = [], np.zeros(6), 1.0
    for mass, orbit in zip(masses, orbits, strict=True):
        states.append(centre + state_from(*orbit, gm=G * (inside + mass)))
        centre, inside = (centre * inside + mass * states[-1]) / (inside + mass), inside + mass
    return states


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_jacobi_elements_in_any_order_give_the_textbooks_states_and_motion(seed):
    """The swept body is a planet or a test particle, and lies at random among the others."""
    random = np.random.default_rng(seed)
    masses, place = 10 ** random.uniform([-2, -4, -4], [-0.3, -3, -3]), random.integers(1, 3)
    orbits = np.column_stack([[0.3, 1.6, 4.1], random.uniform(0, [0.15, 20, 360, 360, 360], (3, 5))])
    for is_massive in (True, False):
        masses[place] *= is_massive
        given = {name: dict(zip(ELEMENTS, orbit, strict=True)) for name, orbit in zip("bcd", orbits, strict=True)}
        swept = given.pop("bcd"[place])
        bodies = {name: {"mass": masses["bcd".index(name)], **given[name]} for name in reversed(given)}
        if is_massive:
            bodies, swept = bodies | {"p": {"mass": masses[place]}}, swept | {"body": "p"}
        quantities = ["initial_state", "final_state", "e_max", "closest_approach"]
        cube = run(planetary({"coordinates": "jacobi", "bodies": bodies}, swept, 3, quantities))
        starts = jacobi_states(masses, orbits)
        path = heliocentric_orbits(starts, masses, 3).sol(np.linspace(0, 3, 30_000)).T.reshape(-1, 3, 6)
        np.testing.assert_allclose(cube.initial_state, starts[place], atol=1e-12)
        np.testing.assert_allclose(cube.final_state, path[-1, place], atol=1e-5)
        inside = 1 + masses[:place].sum()
        own = path[:, place] - masses[:place] @ path[:, :place] / inside
        assert float(cube.e_max) == pytest.approx(a_and_e(own, G * (inside + masses[place]))[1].max(), abs=2e-4)
        for name in ("star", *given):
            other = 0 if name == "star" else path[:, "bcd".index(name), :3]
            nearest = np.linalg.norm(path[:, place, :3] - other, axis=1).min()
            assert float(cube.closest_approach.sel(neighbour=name)) == pytest.approx(nearest, rel=1e-3)
        assert cube.e_max.centre.startswith("barycentre") and cube.final_state.centre == "star"


@pytest.mark.parametrize("mass", [0, 1e-7])
def test_a_moon_of_a_planet_among_planets(mass):
    bodies = {"b": {"mass": 1e-3, "a": 1, "e": 0.05}} | ({"m": {"mass": mass}} if mass else {})
    orbits = {"about": "b", "a": 0.01, "e": 0.1, "i": 20} | ({"body": "m"} if mass else {})
    cube = run(planetary({"bodies": bodies}, orbits, 0.5, ["final_state", "e_max"]))
    moon = state_from(0.01, 0.1, 20, gm=G * (1e-3 + mass))
    planet = state_from(1, 0.05, gm=(1.001 + mass) * G) - moon * mass / (1e-3 + mass)
    starts = [planet, planet + moon]
    path = heliocentric_orbits(starts, [1e-3, mass], 0.5).sol(np.linspace(0, 0.5, 20_000)).T
    np.testing.assert_allclose(cube.final_state[:3], path[-1, 6:9], atol=1e-7)
    assert float(cube.e_max) == pytest.approx(a_and_e(path[:, 6:] - path[:, :6], G * (1e-3 + mass))[1].max(), abs=2e-4)


def test_a_limit_applies_to_the_elements_about_the_chosen_centre():
    cube = run(
        restricted({"about": "barycentre", "a": 4}, 20, ["initial_state"], mu=0.3, e_planet=0.3, escape={"e_max": 0.03})
    )
    periods = np.linspace(0, 20, 200_001)
    path = restricted_orbit(cube.initial_state.values, 20, 0.3, 0.3).sol(TURN * periods).T
    passed = a_and_e(path[:, :6] - 0.3 * path[:, 6:12])[1] > 0.03
    assert passed.any() and float(cube.escape_time) == pytest.approx(periods[passed.argmax()], abs=2e-4)


def test_the_suns_planets_stay_where_they_are_in_jacobi_coordinates():
    system = {"planets": ["earth", "moon", "jupiter", "saturn"]}
    plain, jacobi = (states_of(planetary(system | more, {"a": 30}, 1)) for more in ({}, {"coordinates": "jacobi"}))
    for name in system["planets"]:
        np.testing.assert_allclose(jacobi[name], plain[name], atol=1e-11)


A, E, I_NODE_PERI, M = 1.7, 0.3, {"i": 20, "node": 40, "peri": 70}, 50.0
ECCENTRIC = brentq(lambda u: u - E * np.sin(u) - np.radians(M), 0, 3, xtol=1e-16)
YEAR = TURN * np.sqrt(A**3 / G)
TO_TRANSIT = 2 * np.arctan(np.sqrt(0.7 / 1.3) * np.tan(np.radians(10)))
SAME_ORBIT = [
    {"period": YEAR},
    {"period": f"{YEAR * 365.25} d"},
    {"q": A * (1 - E)},
    {"period_ratio": YEAR / (TURN / np.sqrt(1.001 * G))},
    {"varpi": 110},
    {"mean_longitude": f"{np.radians(160)} rad"},
    {"true_anomaly": np.degrees(2 * np.arctan(np.sqrt(1.3 / 0.7) * np.tan(ECCENTRIC / 2)))},
    {"pericentre_time": 2451545 - 365.25 * YEAR * M / 360},
    {"transit_time": 2451545 + 365.25 * YEAR * (np.degrees(TO_TRANSIT - E * np.sin(TO_TRANSIT)) - M) / 360},
]
REPLACED = {"period": "a", "q": "a", "period_ratio": "a", "varpi": "peri"}


@pytest.mark.parametrize("keys", SAME_ORBIT, ids=lambda keys: next(iter(keys)))
def test_any_set_of_elements_gives_the_same_orbit(keys):
    orbit = {"a": A, "e": E, **I_NODE_PERI, "mean_anomaly": M}
    del orbit[REPLACED.get(next(iter(keys)), "mean_anomaly")]
    found = first_state(planetary({"bodies": {"b": {"mass": 1e-3, "a": 1}}}, {"host": "b", **orbit, **keys}, 1))
    np.testing.assert_allclose(found, state_from(A, E, *I_NODE_PERI.values(), M, G), atol=1e-9)


def test_a_planet_keeps_its_time_of_transit_while_its_period_is_swept():
    body = {"mass": 1e-5, "transit_time": 2451545 + 3, "e": 0.2, "peri": 33}
    cube = run(planetary({"bodies": {"b": body}}, {"body": "b", "period": ["5 d", "8 d"]}, "3 d", ["final_state"]))
    np.testing.assert_allclose(cube.final_state.sel(component="x"), 0, atol=1e-12)
    assert (cube.final_state.sel(component="y") > 0).all() and cube.period.units == "d"


def test_a_moons_pericentre_distance_is_not_its_planets_quality_factor():
    tide = {"k2": 0.3, "q": 1000, "moon_mass": 1e-12}
    assert first_state(satellite(tide, {"q": "1e6 km", "e": 0.5}, 1))[0] == pytest.approx(1e6 / 149597870.7)


def test_the_rotating_chart_starts_on_its_level_or_is_forbidden():
    orbits = {"chart": "rotating", "x": [-1.0, 0.5], "y": 0.1, "z": 0.05, "vx": 0.2, "jacobi": 3.1, "sense": -1}
    cube = run(restricted(orbits, 1, ["initial_state", "fli"], mu=0.1, e_planet=0))
    assert (
        statuses(cube)[0] == "forbidden"
        and cube.isel(x=0)[["initial_state", "fli", "escape_time"]].count().to_array().sum() == 0
    )
    start = cube.initial_state.values[1]
    assert jacobi_constant(start, 0, 0.1) == pytest.approx(3.1) and start[4] - start[0] < 0


def test_a_system_with_no_orbits_table_is_watched_whole():
    bodies = {
        "far": {"mass": 1e-3, "a": 9},
        "b": {"mass": 1e-3, "a": 1, "radius": 0.01},
        "c": {"mass": 1e-3, "radius": 0.01},
    }
    bodies["c"] |= {"a": [1.03, 2.5], "e": 0.02, "mean_anomaly": 3}
    sweep = planetary({"bodies": bodies}, {}, 300, ["megno", "e_max", "stopped_by"], escape={})
    del sweep["orbits"]
    cube = run(sweep)
    assert statuses(cube).tolist() == ["collision", "survived"]
    assert np.array(cube.stopped_by.flag_meanings.split())[cube.stopped_by].tolist() == ["c", "none"]
    assert float(cube.megno[1]) == pytest.approx(2, abs=0.2) and 0.02 <= cube.e_max[1] < 0.04
    with pytest.raises(sweeps.SweepError, match="delta_a, which is of one orbit"):
        sweeps.check(sweep | {"measure": {"quantities": ["delta_a"]}})


def test_stopped_by_names_the_body_that_was_met_hit_or_lost():
    system = {"star_radius": 0.05, "bodies": {"outer one": {"mass": 1e-3, "a": 3}, "b": {"mass": 1e-3, "a": 1}}}
    along = {"along": "x", "values": [6.2, 3.6, 0.5, 20, 4.4]}
    cube = run(planetary(system, {"x": [1.02, 3.05, -2, -2.1, -2.2], "vy": along}, 30, ["stopped_by"]))
    names = np.array(cube.stopped_by.flag_meanings.split())[cube.stopped_by]
    assert names[:4].tolist() == ["b", "outer_one", "star", "test_particle"]


@pytest.mark.parametrize("companion", [1e-4, 0.4])
def test_a_rebound_simulation_comes_in_as_it_stands(companion):
    rebound = pytest.importorskip("rebound")
    simulation = rebound.Simulation()
    simulation.units = ("day", "km", "Mjupiter")
    simulation.add(m=900)
    simulation.add(m=900 * companion, a=3e7, e=0.2, inc=0.1, f=1)
    simulation.add(m=2, a=2e8, e=0.1, inc=0.3, Omega=2, f=4)
    simulation.move_to_com()
    found = states_of({"system": sweeps.system_from_rebound(simulation), "integration": {"duration": 1}})
    for name, particle in zip("bc", simulation.particles[1:], strict=True):
        relative = particle - simulation.particles[0]
        np.testing.assert_allclose(found[name][:3] * 149597870.7, relative.xyz, rtol=1e-9)
        np.testing.assert_allclose(
            found[name][3:] * 149597870.7 / 365.25, relative.vxyz, rtol=1e-3
        )  # its Jupiter differs


ARCHIVE = """# This file was made up, in the manner of the NASA Exoplanet Archive
# COLUMN pl_name: Planet Name
pl_name,hostname,default_flag,pl_orbper,pl_bmasse,pl_bmassprov,pl_rade,pl_orbeccen,pl_orblper,pl_tranmid,st_mass
Tau 1 c,Tau 1,1,30.5,20,Msini,,0.1,40,,0.9
Tau 1 c,Tau 1,0,31,25,Msini,,0.2,10,,0.9
Tau 1 b,Tau 1,1,10.25,,,2.0,,,2458000.0,0.9
"Other, b",Other,1,3,100,Mass,,,,,1.1
"""


def test_the_archives_rows_become_a_sweep_that_says_what_was_assumed(tmp_path):
    (tmp_path / "ps.csv").write_text(ARCHIVE)
    done = libration("system", "ps.csv", "--star", "tau 1", "-o", "tau.toml", cwd=tmp_path)
    assert "Tau 1 b is given a mass of 4.66 Earths" in done.stdout and "Tau 1 c is given m sin i" in done.stdout
    b = states_of(tmp_path / "tau.toml")["b"]
    assert b[2] == pytest.approx((0.9 * G * (10.25 / 365.25 / TURN) ** 2) ** (1 / 3), rel=1e-5)  # in transit, along z
    with pytest.warns(UserWarning, match="assumed"):
        assert sweeps.system_from_archive(tmp_path / "ps.csv", "Tau 1")["bodies"]["c"]["period"] == "30.5 d"
    with pytest.raises(sweeps.SweepError, match="name one of its stars"):
        sweeps.system_from_archive(tmp_path / "ps.csv")


def test_the_archives_other_columns_are_used_and_what_it_lacks_is_said(tmp_path):
    rows = "pl_name,pl_orbper,pl_radj,pl_bmassj,pl_bmassprov,st_mass,sy_pnum,sy_snum\n"
    (tmp_path / "ps.csv").write_text(rows + "Tau b,3,0.17843,,,1,3,2\nTau c,9,1,0.4,M-R relationship,1,3,2\n")
    with pytest.warns(UserWarning) as said:
        bodies = sweeps.system_from_archive(tmp_path / "ps.csv")["bodies"]
    assert bodies["b"]["mass"] == "4.66 M_earth" and bodies["c"]["radius"] == "11.209 R_earth"
    for words in ("3 planets, and the file only 2", "2 stars", "Tau c is given the archive's guess"):
        assert any(words in str(warning.message) for warning in said), words


def test_the_orbit_of_a_particle_about_one_of_the_suns_planets_can_be_followed():
    sweep = planetary({"planets": ["earth", "moon"]}, {"about": "earth", "a": 1e-3}, 0.01)
    assert analysis.orbit(sweep, samples=3).a.values == pytest.approx(1e-3, rel=0.01)

"""REBOUND simulations as systems. These tests hold with REBOUND 4 and with 5."""

import warnings

import numpy as np
import pytest
from helpers import run, statuses

from libration import analysis, sweeps

rebound = pytest.importorskip("rebound")
IS_VERSION_4 = rebound.__version__.startswith("4.")
pytestmark = pytest.mark.filterwarnings("error:.*simulation:UserWarning")


def pair(units=("yr", "AU", "Msun"), names=(None, None), **settings):
    simulation = rebound.Simulation()
    if units:
        simulation.units = units
    simulation.add(m=1)
    for name, body in zip(names, ({"m": 1e-4, "a": 1}, {"m": 1e-3, "a": 1.3, "M": 2}), strict=True):
        simulation.add(**body, **({"hash" if IS_VERSION_4 else "name": name} if name else {}))
    for name, value in settings.items():
        setattr(simulation, name, value)
    return simulation


def states_of(system):
    cell = analysis.initial_conditions({"system": system, "integration": {"duration": 1}})
    return dict(zip(cell.name.values, cell[["x", "y", "z", "vx", "vy", "vz"]].to_array().values.T, strict=True))


def about_star(simulation, k):
    relative = simulation.particles[k] - simulation.particles[0]
    return [*relative.xyz, *relative.vxyz]


def final_state(simulation, body, duration):
    sweep = {
        "system": simulation,
        "orbits": {"chart": "elements", "body": body},
        "integration": {"duration": duration, "precision": "high"},
        "escape": {},
        "measure": {"quantities": ["final_state", "e_max"]},
    }
    return run(sweep)


def test_a_particle_past_n_active_does_not_pull():
    simulation = pair(N_active=2, testparticle_hidewarnings=1)
    with pytest.warns(UserWarning, match="N_active is 2"):
        b, c = (final_state(simulation, body, 5) for body in "bc")
    simulation.integrate(5)
    assert b.e_max < 1e-10
    np.testing.assert_allclose(c.final_state, about_star(simulation, 2), atol=1e-7)


def test_one_test_particle_of_type_1_is_an_ordinary_planet():
    simulation = pair(N_active=2, testparticle_type=1)
    b = final_state(simulation, "b", 5)
    simulation.integrate(5)
    np.testing.assert_allclose(b.final_state, about_star(simulation, 1), atol=1e-7)
    with pytest.warns(UserWarning, match="do not pull on each other. Here they do"):
        assert sweeps.system_from_rebound(pair(N_active=1, testparticle_type=1))["bodies"]["c"]["mass"] == 1e-3


@pytest.mark.parametrize("unit", rebound.units.masses_SI)
def test_every_unit_of_mass_keeps_the_masses_and_the_periods(unit):
    simulation = pair()
    expected = sweeps.system_from_rebound(simulation)
    simulation.convert_particle_units("day", "km", unit)
    system = sweeps.system_from_rebound(simulation)
    assert system["star_mass"] == pytest.approx(1, rel=1e-12)
    assert system["bodies"]["c"] == pytest.approx(expected["bodies"]["c"], rel=1e-9)


def test_a_mass_in_saturns_is_saturns():
    system = sweeps.system_from_rebound(pair(("yr", "AU", "Msaturn")))
    assert system["star_mass"] == pytest.approx(2.858e-4, rel=1e-4)


@pytest.mark.parametrize("length", rebound.units.lengths_SI)
def test_every_unit_of_length_and_time_is_taken_with_no_warning(length):
    for time in rebound.units.times_SI:
        simulation = pair()
        simulation.convert_particle_units(time, length, "Msun")
        assert sweeps.system_from_rebound(simulation)["bodies"]["b"]["a"] == pytest.approx(1, rel=1e-9)


def test_a_g_of_its_own_is_told_as_a_unit_of_time():
    with pytest.warns(UserWarning, match=r"no units.*0\.159158 years"):
        sweeps.system_from_rebound(pair(None))
    simulation = pair()
    simulation.G *= 4
    with pytest.warns(UserWarning, match="G is not that of its units.*becomes 2 years"):
        sweeps.system_from_rebound(simulation)


@pytest.mark.parametrize(
    ("constant", "sun", "au"), [(6.6743e-11, 1.98841e30, 1.495978707e11), (6.6743e-8, 1.98841e33, 1.495978707e13)]
)
def test_metric_units_are_known_by_their_g(constant, sun, au):
    simulation = rebound.Simulation()
    simulation.G = constant
    simulation.add(m=sun)
    simulation.add(a=au)
    with pytest.warns(UserWarning, match="taken as seconds"):
        system = sweeps.system_from_rebound(simulation)
    assert (system["star_mass"], system["bodies"]["b"]["a"]) == pytest.approx((1, 1), rel=1e-6)


@pytest.mark.parametrize("add", ["init_megno", "add_variation"])
def test_variational_particles_are_no_planets(add):
    simulation = pair()
    getattr(simulation, add)()
    assert sweeps.system_from_rebound(simulation) == sweeps.system_from_rebound(pair())


@pytest.mark.parametrize("integrator", ["whfast", "saba", "mercurius", "eos"])
def test_a_simulation_between_two_kicks_is_brought_to_a_whole_step(integrator):
    simulation = pair(integrator=integrator, dt=0.02)
    getattr(simulation, f"ri_{integrator}", simulation.integrator).safe_mode = 0
    simulation.steps(10)
    before, found = about_star(simulation, 1), states_of(simulation)["b"]
    assert about_star(simulation, 1) == before
    simulation.synchronize()
    np.testing.assert_allclose(found, about_star(simulation, 1), atol=1e-9)


@pytest.mark.parametrize(
    ("own", "expected"),
    [
        (("c", "b"), ["c", "b"]),
        (("inner", "Planet 2"), ["inner", "Planet 2"]),
        (("Jupiter", None), ["Jupiter_1", "c"]),
        ((None, "b"), ["particle1", "b"]),
    ],
)
def test_particles_keep_their_names(own, expected):
    bodies = sweeps.system_from_rebound(pair(names=own))["bodies"]
    assert list(bodies) == expected and bodies[expected[0]]["mass"] == 1e-4


def test_a_name_that_cannot_be_found_from_its_hash_is_not_lost_in_silence():
    simulation = pair(names=("Quaoar", None))
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        first = next(iter(sweeps.system_from_rebound(simulation)["bodies"]))
    assert (first, ["hash" in str(w.message) for w in said]) == (("b", [True]) if IS_VERSION_4 else ("Quaoar", []))
    assert list(sweeps.system_from_rebound(simulation, ["Quaoar", "x"])["bodies"]) == ["Quaoar", "x"]


@pytest.mark.parametrize(
    ("setting", "value"),
    [
        ("softening", 0.01),
        ("gravity", "none"),
        ("boundary", "open"),
        ("additional_forces", lambda simulation: None),
        ("pre_timestep_modifications", lambda simulation: None),
        ("post_timestep_modifications", lambda simulation: None),
        ("collision_resolve", "merge"),
        ("exit_max_distance", 10),
        ("exit_min_distance", 0.01),
    ],
)
def test_a_setting_that_is_not_taken_is_named(setting, value):
    with pytest.warns(UserWarning, match=f"{setting}.* cannot be taken"):
        sweeps.system_from_rebound(pair(**{setting: value}))


def test_radii_stop_an_orbit_here_even_if_they_do_not_there():
    simulation = pair()
    simulation.particles[1].r = 1e-3
    with pytest.warns(UserWarning, match="looks for no collisions"):
        assert sweeps.system_from_rebound(simulation)["bodies"]["b"]["radius"] == 1e-3
    simulation.collision = "direct"
    sweeps.system_from_rebound(simulation)


def test_what_cannot_be_a_system_is_refused():
    lost, crowded = pair(), pair()
    lost.particles[2].x = np.nan
    for k in range(40):
        crowded.add(a=2 + k)
    for simulation, words in (
        (pair(N_active=0), "N_active is 0"),
        (pair(G=0), "G must be positive"),
        (lost, "particle 2 .* not finite"),
        (pair(names=("b", "b")), "several particles named 'b'"),
        (crowded, "at most 12 bodies, not 42"),
    ):
        with pytest.raises(sweeps.SweepError, match=words):
            states_of(simulation)
    with pytest.raises(sweeps.SweepError, match="2 different ones"):
        sweeps.system_from_rebound(pair(), ["b", "b", "c"])


@pytest.mark.parametrize("i", [89.5, 130, 180])
def test_retrograde_longitudes_convert_as_the_docs_say(i):
    simulation, node, pomega, longitude = rebound.Simulation(), 20, 70, 200
    simulation.units = ("yr", "AU", "Msun")
    simulation.add(m=1)
    angles = dict(zip(("inc", "Omega", "pomega", "l"), np.radians([i, node, pomega, longitude]), strict=True))
    simulation.add(m=1e-3, a=1, e=0.2, **angles)
    if i > 90:
        pomega, longitude = 2 * node - pomega, 2 * node - longitude
    body = {"mass": 1e-3, "a": 1, "e": 0.2, "i": i, "node": node, "varpi": pomega, "mean_longitude": longitude}
    for system in (simulation, {"model": "planetary", "bodies": {"b": body}}):
        np.testing.assert_allclose(states_of(system)["b"], about_star(simulation, 1), atol=1e-9)


def test_reboundx_is_named_and_its_time_scales_have_the_opposite_sign():
    reboundx = pytest.importorskip("reboundx")
    simulation = pair(N_active=2)
    simulation.particles[2].m = 0
    extras = reboundx.Extras(simulation)
    extras.add_force(extras.load_force("modify_orbits_forces"))
    simulation.particles[1].params["tau_a"] = -100.0
    with pytest.warns(UserWarning, match="REBOUNDx"):
        system = sweeps.system_from_rebound(simulation)
    system["bodies"]["b"]["tau_a"] = 100
    b = final_state(system, "b", 10)
    simulation.integrate(10)
    assert np.linalg.norm(b.final_state[:3]) == pytest.approx(simulation.particles[1].d, rel=1e-3)


def grown(mass, *orbits):
    """Return the masses, states and parents of a body and of (group, elements) about it, by REBOUND's conversion."""
    masses, states, parents = np.array([mass], dtype=float), np.zeros((1, 6)), [None]
    for (own_masses, own_states, own_parents), elements in orbits:
        two = rebound.Simulation()
        two.units = ("yr", "AU", "Msun")
        two.add(m=masses.sum())
        two.add(m=own_masses.sum(), **elements)
        weights = own_masses if own_masses.any() else None
        shift = np.average(states, 0, masses) + about_star(two, 1) - np.average(own_states, 0, weights)
        parents += [0 if parent is None else parent + len(masses) for parent in own_parents]
        masses, states = np.r_[masses, own_masses], np.r_[states, own_states + shift]
    return masses, states, parents


def shuffled(tree, random):
    """Return a simulation with the root first, and the parent of each of the others, by name."""
    masses, states, parents = tree
    simulation, order = rebound.Simulation(), [0, *(1 + random.permutation(len(masses) - 1)).tolist()]
    simulation.units = ("yr", "AU", "Msun")
    for k in order:
        simulation.add(m=masses[k], **dict(zip(("x", "y", "z", "vx", "vy", "vz"), states[k], strict=True)))
    simulation.move_to_com()
    names = dict(zip(order, [None, *"bcdefghijklm"], strict=False))
    return simulation, {names[k]: names[parents[k]] for k in order[1:]}


def random_tree(random):
    """Up to 12 bodies in up to four levels, from massless ones to twins. The root may be the lightest of its stars."""
    spare = [int(random.integers(2, 13))]

    def group(mass, reach, depth):
        orbits = []
        for _ in range(random.integers(2 if depth == 0 else 0, 4) if mass and depth < 3 else 0):
            if not spare[0]:
                break
            spare[0] -= 1
            ratio = random.choice([0, 10 ** random.uniform(-5, -2), random.uniform(0.02, 3 if depth == 0 else 0.45)])
            a, e = reach * random.uniform(0.5, 1), random.uniform(0, 0.5)
            angles = dict(zip(("inc", "Omega", "omega", "M"), random.uniform(0, [np.pi, 7, 7, 7]), strict=True))
            inner_mass = mass + 2 * (3 if depth == 0 else 0.45) * mass
            hill = a * (1 - e) * np.cbrt(mass * ratio / (3 * inner_mass))
            orbits.append((group(mass * ratio, 0.3 * hill, depth + 1), {"a": a, "e": e, **angles}))
            reach = a * (1 - e) * (0.1 if ratio > 0.01 else 0.25)
        return grown(mass, *orbits[::-1])

    return group(random.uniform(0.3, 2), 10 ** random.uniform(0, 3), 0)


def assert_is_taken(simulation, parents):
    system = sweeps.system_from_rebound(simulation)
    assert {name: body.get("about") for name, body in system["bodies"].items()} == parents
    found = states_of(system)
    expected = np.array([about_star(simulation, k) for k in range(1, simulation.N)])
    errors = np.abs([found[name] for name in parents] - expected).reshape(-1, 2, 3).max(axis=2)
    assert (errors < 1e-10 * np.linalg.norm(expected.reshape(-1, 2, 3), axis=2)).all()
    return system


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize("seed", range(10))
def test_a_random_tree_is_found_in_any_order(seed):
    random = np.random.default_rng(seed)
    assert_is_taken(*shuffled(random_tree(random), random))


def on(group, a, e=0.05, **more):
    return group if isinstance(group, tuple) else grown(group), {"a": a, "e": e, "inc": 0.2, "f": 1.3 * a, **more}


EARTH = grown(3e-6, on(3.7e-8, 0.00257))
TREES = {
    "a moon": grown(1, on(EARTH, 1), on(1e-3, 5.2)),
    "a moon's moon": grown(1, on(grown(1e-3, on(grown(5e-5, on(0, 0.001)), 0.015)), 1)),
    "a wide retrograde moon": grown(1, on(grown(1e-3, on(0, 0.045, inc=3)), 1)),
    "a double planet with a moon": grown(1, on(grown(1e-3, on(9e-4, 0.01), on(1e-8, 0.1)), 5)),
    "planets of both stars": grown(1, on(1e-3, 1), on(grown(0.9, on(1e-3, 2)), 20, 0.4, f=0)),
    "a planet of a binary, with a moon": grown(1, on(0.9, 0.2), on(EARTH, 1)),
    "the outer star first": grown(0.3, on(grown(2, on(1.5, 1, 0.6)), 10)),
    "two pairs": grown(1, on(0.8, 1), on(grown(1.5, on(1.2, 0.7)), 12, 0.3)),
    "a planet of a distant pair": grown(1, on(grown(0.6, on(0.6 - 1e-9, 0.3), on(1e-3, 2)), 50)),
    "a planet first": grown(3e-6, on(3.7e-8, 0.00257), on(grown(1, on(2e-6, 0.72)), 1), on(1e-3, 5.2)),
    "a passing star with a planet": grown(1, on(1e-3, 5), on(grown(2, on(1e-3, 3)), -30, 3, f=-1.7)),
    "a parabola past a binary": grown(1, on(0.5, 1), on(0.5, -1e13, 1 + 1e-12, f=-2)),
    "a comet that only the star's recoil unbinds": grown(1, on(1e-3, 0.05), on(0, 1e4, 0.5, f=3)),
    "a straight fall": grown(1, on(1e-3, 1), on(0, 5, 1 - 1e-15, f=np.pi)),
}


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize("name", TREES)
def test_a_hierarchy_is_found_and_does_not_stop_at_once(name):
    system = assert_is_taken(*shuffled(TREES[name], np.random.default_rng(1)))
    assert statuses(run({"system": system, "integration": {"duration": 0.01}})) == "survived"


def test_the_elements_of_a_quadruple_are_those_it_was_made_from():
    simulation, parents = shuffled(TREES["two pairs"], np.random.default_rng(0))
    system = assert_is_taken(simulation, parents)
    found = sorted((body["mass"], body["a"], body["e"]) for body in system["bodies"].values())
    np.testing.assert_allclose(found, [(0.8, 1, 0.05), (1.2, 0.7, 0.05), (1.5, 12, 0.3)], rtol=1e-12)
    assert system["coordinates"] == "jacobi"


@pytest.mark.parametrize("phase", np.linspace(0, 6, 7))
def test_orbits_with_no_order_of_their_own_still_come_in(phase):
    tree = grown(1, on(0.3, 1, 0.6, f=phase), on(0.2, 1.01, 0.6, f=phase + 3), on(0.1, 1.02, 0.3, inc=2, f=2))
    simulation, _ = shuffled(tree, np.random.default_rng(0))
    found = states_of(simulation)
    np.testing.assert_allclose([found[x] for x in "bcd"], [about_star(simulation, k) for k in (1, 2, 3)], atol=1e-9)


def test_planets_that_pass_within_a_hill_radius_are_not_a_pair():
    simulation, hill = rebound.Simulation(), (2e-4 / 3) ** (1 / 3)
    simulation.units = ("yr", "AU", "Msun")
    simulation.add(m=1)
    simulation.add(m=1e-4, a=1)
    simulation.add(m=1e-4, a=1 + 2 * hill, f=0.8)
    nearest = np.inf
    for time in np.linspace(0, 2, 200):
        simulation.integrate(time)
        nearest = min(nearest, simulation.particles[1] ** simulation.particles[2])
        assert not any("about" in body for body in sweeps.system_from_rebound(simulation)["bodies"].values())
    assert nearest < 0.5 * hill


def test_no_satellite_starts_beyond_the_hill_radius_that_the_sweep_will_use():
    """The light first body is passing close to a heavy one, whose planet is a hundred times further out."""
    masses, states, _ = grown(1, on(1e-6, -1, 2, f=0), on(1e-3, 100))
    simulation, _ = shuffled((masses[[1, 0, 2]], states[[1, 0, 2]], [None, 0, 0]), np.random.default_rng(0))
    assert_is_taken(simulation, {"b": None, "c": None})


def test_a_particle_on_the_star_is_refused_and_a_crowd_is_not_searched():
    simulation = pair()
    for k in range(200):
        simulation.add(a=2 + k)
    with pytest.warns(UserWarning, match="all are taken to orbit the first"):
        assert len(sweeps.system_from_rebound(simulation)["bodies"]) == 202
    simulation.add(vx=1)
    with pytest.raises(sweeps.SweepError, match=r"particle 203 .* same place"):
        sweeps.system_from_rebound(simulation)

"""Deep pericentres and quick flybys: the regularised splitting, how orbits come to it, and long runs in binaries."""

import numpy as np
import pytest
from helpers import assert_same_bits, cartesian, many_states, planetary, restricted, run, satellite, statuses
from independent import TURN, G, a_and_e, heliocentric_orbits, jacobi_constant, restricted_orbit, state_from

from libration import analysis, sweeps
from libration.grids.models.plan import cohorts_of
from libration.grids.physics.stepping import Method
from libration.grids.sweep import load
from libration.kernels.engine import COLUMN, Quantity, solution, solve
from libration.kernels.engine.system import RESCALING
from libration.sweeps.driver.task_size import TaskSize
from libration.sweeps.tasks import integrate, tile

QUANTITIES = ["fli", "megno", "initial_state", "final_state"]
ANGLES = ("node", "peri", "mean_anomaly")
# The state, mu, the planet's e, the periods, and the stepper that the orbit ends with.
RESTRICTED = {
    "eccentric": (state_from(0.1, 0.97, 20, 30, 50, 170, 0.999), 1e-3, 0.1, 0.43, Method.REGULARISED),
    "Kozai": (state_from(0.1, 0.45, 82, 30, 0, 170, 0.5), 0.5, 0.1, 2.3, Method.REGULARISED),
    "retrograde": (state_from(1.1, 0.3, 172, 0, 40, 50), 1e-5, 0.0, 40.3, Method.REGULARISED),
    "inner eccentric planet": (state_from(5, 0.1, 60, 30, 50, 9), 1e-3, 0.93, 12.3, Method.REGULARISED_BARYCENTRIC),
    "both eccentric": (state_from(0.004, 0.9, 20, 30, 50, 9, 0.9), 0.1, 0.9, 0.005, Method.REGULARISED),
    "hyperbolic": (np.array([-6, 0.3, 0.4, 0.8, 0, 0]), 1e-5, 0.1, 8.3, Method.REGULARISED),
}

pytestmark = pytest.mark.slow  # these need many kernels of their own


def last_record(sweep, stretch=1.0):
    """Return the problem, and the record of the sweep's one orbit as it ends. Its tangent starts so long."""
    plan = load(sweep)
    records, whole = plan.records(np.arange(1)), {"rows": Quantity("", "", lambda outcome: outcome.record.rows.copy())}
    start = plan.problem.in_arrays(records)
    start.update(plan.problem.tangent, start.vector(plan.problem.tangent) * stretch)
    rows = solve(plan.problem, plan.cohort(cohorts_of(records)[0]), records, plan.times, whole).arrays()["rows"]
    return plan.problem, rows[:, 0]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("case", RESTRICTED)
def test_hard_orbits_are_regularised_and_agree_with_scipy(case, sign):
    """So does the tangent vector. The loose tolerance would show a leg that the adaptive method made.

    An orbit that is regularised only on the way may well need such a leg, while its steps grow in number.
    """
    start, mu, e_planet, periods, stepper = RESTRICTED[case]
    start = start * np.repeat([1, sign], 3) if case == "hyperbolic" else start
    loosely = {} if case in ("Kozai", "retrograde") else {"tolerance": 1e-4}
    sweep = restricted(cartesian(start), sign * periods, QUANTITIES, mu, e_planet, escape={}, **loosely)
    (problem, rows), truth = last_record(sweep), restricted_orbit(start, sign * periods, mu, e_planet).y[:, -1]
    assert rows[0, COLUMN.stepper] == stepper
    for fields, expected, share in ((problem.system.state, truth[:6], 2e-5), (problem.tangent, truth[12:], 1e-4)):
        error = np.ravel(tuple(problem.in_arrays(rows).vector(fields))) - expected
        assert np.linalg.norm(error) < share * np.linalg.norm(expected)


def test_the_tangent_vector_can_be_rescaled_within_a_step():
    start, mu, e_planet, periods, _ = RESTRICTED["eccentric"]
    sweep, tangents = restricted(cartesian(start), periods, QUANTITIES, mu, e_planet, escape={}), []
    for stretch in (1.0, 1e-3 / RESCALING):
        problem, rows = last_record(sweep, stretch)
        tangents.append(np.ravel(tuple(problem.in_arrays(rows).vector(problem.tangent))))
    np.testing.assert_allclose(tangents[1], 1e-3 * tangents[0], rtol=1e-7)


def two_bodies(swept, other, duration, mass=1e-3, **options):
    system = {"coordinates": "jacobi", "bodies": {"b": {"mass": mass}, "c": other}}
    return planetary(system, {"body": "b", **swept}, duration, QUANTITIES, escape={}, **options)


@pytest.mark.parametrize(
    ("swept", "other"),
    [
        ({"a": 1, "e": 0.97, "i": 10, "peri": 30}, {"mass": 1e-3, "a": 7, "e": 0.1}),
        ({"a": 5, "e": 0.1, "i": 90, "node": 90}, {"mass": 0.7, "a": 1, "e": 0.85, "mean_anomaly": 40}),
    ],
    ids=["eccentric", "polar"],
)
def test_massive_bodies_are_regularised_too(swept, other):
    sweep = two_bodies(swept, other, 20.4, tolerance=1e-4)
    cube, masses = run(sweep), np.array([1e-3, other["mass"]])
    start = analysis.initial_conditions(cube, {}).sel(name=["b", "c"])[cube.component.values].to_array().values.T
    ends = heliocentric_orbits(start, masses, 20.4).y[:6, -1]
    assert last_record(sweep)[1][0, COLUMN.stepper] == Method.REGULARISED
    np.testing.assert_allclose(cube.final_state, ends, rtol=0, atol=2e-6 * np.linalg.norm(ends))


COMETS = {
    "restricted": lambda orbit: restricted(orbit, 3, QUANTITIES, 1e-3, 0.05, escape={}),
    "massless": lambda orbit: planetary({"bodies": {"c": {"mass": 1e-3, "a": 1}}}, orbit, 3, QUANTITIES, escape={}),
    "massive": lambda orbit: two_bodies(orbit, {"mass": 1e-3, "a": 1}, 3, mass=1e-6),
}


@pytest.mark.parametrize("model", COMETS)
def test_orbits_that_a_giant_scatters_keep_even_steps_unless_their_pericentre_is_deep(model):
    """With regularised steps, a map of comets takes 1.6 times as long."""
    plan = load(COMETS[model]({"a": [0.3, 0.7], "e": [0.75, 0.9], "i": [10, 170]}))
    records = plan.records(np.arange(8))
    may_be_regularised = (records[:, COLUMN.stepper] == Method.REGULARISED) | (records[:, COLUMN.fallback] > 0)
    assert np.argwhere(~may_be_regularised.reshape(2, 2, 2)).tolist() == [[1, 0, 0]]


def test_jacobis_constant_does_not_drift_through_thousands_of_deep_pericentres():
    """The steps are not symplectic. That they are symmetric in time must do."""
    random = np.random.default_rng(0)
    elements = random.uniform([0.08, 0.85, 0, 0, 0, 0], [0.12, 0.95, 35, 360, 360, 360], (16, 6))
    starts = np.array([state_from(*row, 0.99) for row in elements])
    cube = run(restricted(many_states(starts), 600, QUANTITIES, 0.01, 0.0, escape={}))
    before, after = jacobi_constant(starts, 0, 0.01), jacobi_constant(cube.final_state.values, 600, 0.01)
    np.testing.assert_allclose(after, before, rtol=1e-7)


def test_the_variation_of_jacobis_constant_is_kept_through_flybys():
    """Where short steps shifted all later ones, each flyby multiplied the error of the tangent vector."""
    mu, periods, random = 3e-6, 120, np.random.default_rng(0)
    elements = random.uniform([0.95, 0.2, 140, 0, 0, 0], [1.1, 0.4, 175, 360, 360, 360], (64, 6))
    plan = load(restricted(many_states(np.array([state_from(*row) for row in elements])), 1, ["fli"], mu, 0, escape={}))
    records = plan.records(np.arange(64))
    records[:, [COLUMN.stepper, COLUMN.steps, COLUMN.fallback]] = Method.REGULARISED, 19, 0
    whole = {"rows": Quantity("", "", lambda outcome: outcome.record.rows.copy())}
    rows = solve(plan.problem, plan.cohort(cohorts_of(records)[0]), records, [0, periods], whole).arrays()["rows"]

    def variation(snapshot, time):
        record = plan.problem.in_arrays(rows[:, snapshot].copy())
        state, tangent = (np.array([*record.vector(x)]).T for x in (plan.problem.system.state, plan.problem.tangent))
        nudge = 1e-6 / np.linalg.norm(tangent, axis=1)
        more, less = (jacobi_constant(state + sign * nudge[:, None] * tangent, time, mu) for sign in (1, -1))
        return (more - less) / 2e-6, 1e-6 / nudge

    (before, start), (after, length) = variation(0, 0), variation(1, periods)
    np.testing.assert_allclose(after, before * start / length, rtol=0, atol=1e-7)


def test_a_pericentre_that_sinks_into_the_star_collides_when_scipys_does():
    start, mu, _, _, _ = RESTRICTED["Kozai"]
    sweep = restricted(cartesian(start), 20, QUANTITIES, mu, 0.1, escape={})
    sweep["system"]["star_radius"] = 0.004

    def surface(_, y):
        return np.linalg.norm(y[:3]) - 0.004

    surface.terminal = True
    cube, truth = run(sweep), restricted_orbit(start, 20, mu, 0.1, events=surface)
    assert statuses(cube) == "collision"
    assert cube.escape_time == pytest.approx(truth.t_events[0][0] / TURN, abs=1e-6)


def test_ranges_and_spectra_of_eccentric_orbits_are_those_of_scipys():
    """Uneven samples once made peaks of their own, and a light host's mass in the conic made a range of its own."""
    system, orbits = {"bodies": {"b": {"mass": 1e-3, "a": 5.2, "e": 0.05}}}, {"host": "b", "a": 1, "e": 0.92, "i": 10}
    sweep = planetary(system, orbits, 12, ["delta_a", "initial_state"], escape={})
    cube = run(sweep)
    path = heliocentric_orbits([cube.initial_state, *cube.planet_state], [0, 1e-3], 12).y[:6].T
    assert cube.delta_a == pytest.approx(np.ptp(a_and_e(path, G)[0]) / 2, rel=0.1)
    sweep = planetary(system, orbits, 2000, ["spectral_number"], escape={})
    assert last_record(sweep)[1][0, COLUMN.stepper] == Method.GAUSSIAN


def mixed_map(duration):
    """Its orbits keep even steps, start regularised, fall back on the way, turn adaptive, or escape."""
    orbits = {"a": [0.2, 0.9, 1.2, 5], "e": [0.05, 0.4, 0.93], "i": [5, 80, 172], "peri": 40}
    return restricted(orbits, duration, QUANTITIES, [1e-5, 0.03], 0.1, escape={})


def test_tiles_checkpoints_and_extending_change_no_bit(monkeypatch, tmp_path):
    whole = run(mixed_map(60), workers=1)
    sweeps.run(mixed_map(21.7), tmp_path / "short.zarr")
    assert_same_bits(sweeps.extend(tmp_path / "short.zarr", 60), whole)
    monkeypatch.setattr(integrate, "LARGEST_TILE", 3)
    monkeypatch.setattr(TaskSize, "seconds", lambda *_: 0.02)
    monkeypatch.setattr(tile, "CHECKPOINT_SECONDS", 0.007)
    monkeypatch.setattr(solution, "_CALL_SECONDS", 0.001)
    assert_same_bits(run(mixed_map(60), tmp_path / "cut.zarr", workers=1), whole)


def s_type_line(duration):
    orbits = {"a": np.linspace(0.8, 1.0, 192)[[31, 38]].tolist(), "e": 0.1, "i": 10, "peri": 60}
    return two_bodies(orbits, {"mass": 1, "a": 16, "e": 0.7, "mean_anomaly": 180}, duration)


def s_type(planet, star):
    (mass, *elements), names = planet, ("a", "e", "i", *ANGLES)
    return two_bodies(
        dict(zip(names, elements, strict=True)), dict(zip(("mass", "a", "e", *ANGLES), star, strict=True)), 99_000, mass
    )


# With heyoka's MEGNO and FLI, which are the same for nearby a.
S_TYPE = {
    "line": (s_type_line(10_000), [1.999, 1.996], [5.44, 5.46]),
    "eccentric": (
        s_type(
            (0.0065320979, 0.8261540635, 0.2791689274, 154.2010947705, 147.6882334222, 263.7538018241, 49.249447329),
            (1.2332180008, 26.4100341519, 0.8260211724, 30.3232469766, 153.944224093, 155.0305013556),
        ),
        2.003,
        5.72,
    ),
    "near circular": (
        s_type(
            (4.89763e-05, 1.0308234993, 0.0012192435, 145.4694695555, 196.7407459326, 261.7983056696, 312.863416777),
            (0.7142562046, 47.7807703366, 0.8058593518, 140.9198771397, 192.1657462778, 230.6337209912),
        ),
        2.0,
        5.785,
    ),
}


@pytest.mark.parametrize("case", S_TYPE)
def test_planets_in_eccentric_binaries_do_not_resonate_with_the_step(case):
    sweep, megno, fli = S_TYPE[case]
    cube = run(sweep)
    np.testing.assert_allclose(cube.megno, megno, rtol=0, atol=0.05)
    np.testing.assert_allclose(cube.fli, fli, rtol=0, atol=0.05)


def test_rounding_does_not_upset_the_tangent_vector_in_a_kozai_flip():
    """It takes e to 0.999, where MEGNO once came out anywhere from 1.6 to 2.6. The values are heyoka's."""
    state = np.array([-0.01469374802, 0.01708030246, 0.04035163851, 17.539968105, -21.036212304, 14.336978538])
    states = state * (1 + np.array([[0], [-1e-5], [1e-5]])) ** np.repeat([1, -0.5], 3)
    elements = (0.534017996, 1, 0.53367079, 0.885643318, 55.255172371, 146.380844432, 40.268860368)
    star = dict(zip(("mass", "a", "e", "i", *ANGLES), elements, strict=True))
    cube = run(two_bodies(many_states(states), star, 63.75, mass=0.00731303817))
    np.testing.assert_allclose(cube.megno, [1.984, 1.986, 1.984], rtol=0, atol=0.03)


def test_the_tide_on_a_distant_moon_does_not_lock_to_the_step():
    """Two steps once made a synodic month here, and MEGNO was 1.78. The values are heyoka's."""
    saturn = {"mass": 2.858e-4, "radius": 4.0287e-4, "sun_a": 9.537, "j2": 0.0163}
    system = saturn | {"sun_e": 0.0786915314, "obliquity": 0.8027734645}
    state = np.array([0.02165592558, 0.08910881945, 0.00054593901, -0.33765281726, 0.07694789689, 0.06184107198])
    cube = run(satellite(system, cartesian(state), 8801.5, ["megno", "fli"], escape={}))
    assert (cube.megno, cube.fli) == (pytest.approx(1.996, abs=0.02), pytest.approx(4.555, abs=0.02))


def test_changes_of_step_do_not_upset_the_tangent_vector_of_a_distant_moon():
    """In 1e5 periods, at a third of a Hill radius. The values are heyoka's. Late changes gave MEGNOs of 1.7 and 2.5."""
    saturn = {"mass": 2.858e-4, "radius": 4.0287e-4, "sun_a": 9.537, "j2": 0.0163}
    system = saturn | {"sun_e": 0.020593266014840295, "obliquity": 8.654155411776838}
    states = [
        [0.0561745068993, -0.0915342764739, 0.00541984219959, -0.270213084317, -0.178628368076, 0.142441400702],
        [0.0566792032552, -0.0923566604756, 0.00546853643402, -0.269007346611, -0.177831297278, 0.141805802436],
    ]
    cube = run(satellite(system, many_states(np.array(states)), 262_178.54, ["megno", "fli"], escape={}))
    np.testing.assert_allclose(cube.megno, [1.99, 2.0], rtol=0, atol=0.1)
    np.testing.assert_allclose(cube.fli, [6.69, 6.7], rtol=0, atol=0.1)


@pytest.mark.parametrize("precision", ["standard", pytest.param("high", marks=pytest.mark.slow)])
def test_weak_flybys_do_not_resonate_with_the_step(precision):
    """Retrograde, at 57:58 with the planet, for 1e5 periods. The values are heyoka's. MEGNOs once went down to 1.65."""
    state = np.array(
        [-0.332850704527, -0.652590515949, 0.444537757501, -0.884754261437, 0.618991369837, -0.424254810496]
    )
    states = state * (1 + np.array([[0], [-2e-6], [-4e-6], [7e-6]])) ** np.repeat([1, -0.5], 3)
    cube = run(
        restricted(many_states(states), 1e5, ["megno", "fli"], 2.77016934e-6, 0.03, escape={}, precision=precision)
    )
    np.testing.assert_allclose(cube.megno, [1.993, 1.999, 1.997, 1.982], rtol=0, atol=0.05)
    np.testing.assert_allclose(cube.fli, 6.758, rtol=0, atol=0.05)


def test_the_adaptive_method_keeps_keplers_shear_in_a_long_run():
    """It alone makes MEGNO 2. With a constant tolerance, the error undid it within these 1e5 periods."""
    orbit = cartesian(state_from(0.25, 0.9, 0, 0, 50, 170))
    cube = run(restricted(orbit, 12_500, ["megno"], 1e-9, 0, escape={}, method="adaptive"))
    assert cube.megno == pytest.approx(2, abs=0.03)


def test_the_limit_tightens_alike_in_a_run_that_is_extended(tmp_path):
    sweeps.run(s_type_line(1500), tmp_path / "line.zarr")
    assert_same_bits(sweeps.extend(tmp_path / "line.zarr", 10_000), run(s_type_line(10_000)))


@pytest.mark.parametrize("quantities", [[], ["closest_approach"]])
def test_a_run_with_no_indicator_keeps_its_steps_and_so_does_its_replay(quantities):
    sweep = s_type_line(3000) | {"measure": {"quantities": [*quantities, "final_state"]}}
    cube = run(sweep).isel(a=0)
    replayed = analysis.orbit(run(sweep), {"a": cube.a}, samples=3)
    np.testing.assert_array_equal(replayed.state[-1], cube.final_state)
    if not quantities:
        assert last_record(sweep)[1][0, COLUMN.steps] < last_record(s_type_line(3000))[1][0, COLUMN.steps]

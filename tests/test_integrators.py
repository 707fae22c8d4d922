"""Order, tangent maps, reversibility and invariants of both methods."""

import functools
import re

import numpy as np
import pytest
from helpers import cartesian, many_states, planetary, restricted, run, solver_of, span, statuses
from independent import TURN, jacobi_constant, restricted_orbit, state_from

from libration.grids.models.plan import cohorts_of
from libration.grids.physics.stepping import Method
from libration.grids.sweep import load
from libration.kernels.celestial.steppers.schemes import ABA864, GAUSS, LONG_STEP
from libration.kernels.engine import COLUMN, Leg
from libration.kernels.tracing.kernel import assembly
from libration.kernels.tracing.machine import register_width

METHODS = ["auto", "adaptive"]
TROJAN = state_from(1.01, 0.1, 10, 20, 40, 5)
PAIR = {"bodies": {"b": {"mass": 1e-3, "a": 1.0, "e": 0.05}, "c": {"mass": 3e-4, "a": 1.9, "i": 5}}}


def measured_order(start, steps, mu, **options):
    truth = restricted_orbit(start, 4, mu, 0.05).y[:3, -1] if mu else start[:3]
    sweeps = [
        restricted(cartesian(start), 4, ["final_state"], mu=mu, e_planet=0.05, step=1 / n, escape={}, **options)
        for n in steps
    ]
    errors = [np.linalg.norm(run(sweep).final_state.values[:3] - truth) for sweep in sweeps]
    return -np.polyfit(np.log(steps), np.log(errors), 1)[0]


def test_splitting_is_of_order_eight_for_a_light_planet():
    assert measured_order(TROJAN, [4, 5, 6, 7], 1e-4, method="symplectic", precision="high") > 7.5


def test_long_steps_are_of_order_eight_in_the_mass_and_four_in_its_square():
    assert measured_order(TROJAN, [4, 5, 6], 1e-4, method="symplectic") > 7.5
    assert measured_order(TROJAN, [12, 16, 24], 0.01, method="symplectic") == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize("scheme", [ABA864, LONG_STEP])
def test_schemes_meet_their_order_conditions(scheme):
    """Those of Blanes et al. (2013) for the generalised order (8,4)."""
    times, kicks, rule = np.array([scheme.kick_times, scheme.kicks, scheme.null_rule])
    assert sum(scheme.drifts) == pytest.approx(1, abs=1e-15)
    assert [kicks @ times**k for k in range(8)] == pytest.approx(1 / np.arange(1, 9), abs=1e-15)
    assert (np.cumsum(kicks) - kicks / 2) @ (kicks * times) == pytest.approx(1 / 3, abs=1e-15)
    assert [rule @ times**k for k in range(6)] == pytest.approx([0] * 6, abs=1e-14)
    assert np.abs(rule).sum() == pytest.approx(1) and abs(rule @ times**6) > 1e-5


def test_the_gaussian_scheme_is_gausss_rule_and_its_shifts_cancel_the_term_in_the_mass_squared():
    nodes, weights = np.polynomial.legendre.leggauss(10)
    times, kicks, rule, shifts = np.array([GAUSS.kick_times, GAUSS.kicks, GAUSS.null_rule, GAUSS.shifts])
    np.testing.assert_allclose([times, kicks], [(1 + nodes) / 2, weights / 2], rtol=0, atol=1e-15)
    assert sum(GAUSS.drifts) == pytest.approx(1, abs=1e-15)
    assert kicks @ np.tril(times[:, None] - times) @ kicks + kicks @ shifts == pytest.approx(1 / 6, abs=1e-15)
    assert [rule @ times**k for k in range(8)] == pytest.approx([0] * 8, abs=1e-14) and abs(rule @ times**8) > 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("duration", [30.3, -30.3])
def test_each_orbit_takes_the_splitting_that_suits_it_and_none_needs_the_adaptive_method(duration):
    """An inner orbit, a Trojan and an outer one share a tile. A loose tolerance would show a leg handed over."""
    starts = [state_from(0.4, 0.1, 20, 0, 50, 9), TROJAN, state_from(3.5, 0.1, 20, 30, 50, 9)]
    sweep = restricted(many_states(starts), duration, ["final_state"], mu=0.003, e_planet=0.1, tolerance=1e-3)
    plan = load(sweep)
    assert plan.records(np.arange(3))[:, COLUMN.stepper].tolist() == [
        Method.GAUSSIAN,
        Method.OWN_SCHEME,
        Method.BARYCENTRIC,
    ]
    truth = [restricted_orbit(start, duration, 0.003, 0.1).y[:6, -1] for start in starts]
    np.testing.assert_allclose(run(sweep).final_state, truth, rtol=0, atol=2e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("mu", "orbits"), [(0.002, {"delta_u": 0.35, "e_p": 0.03}), (0.012, {"delta_u": 0.1})])
def test_long_steps_beat_the_published_scheme_at_a_smaller_cost(mu, orbits):
    """130 kicks in four periods, against 175."""
    options = {"mu": mu, "e_planet": 0.03, "method": "symplectic"}
    ours, theirs = (
        run(restricted(orbits, 200, ["initial_state", "final_state"], step=4 / steps, precision=precision, **options))
        for steps, precision in ((13, "standard"), (25, "high"))
    )
    truth = restricted_orbit(ours.initial_state.values, 200, mu, 0.03).y[:6, -1]
    assert np.linalg.norm(ours.final_state - truth) < 0.5 * np.linalg.norm(theirs.final_state - truth)


@pytest.mark.parametrize("steps", [13, 69])
def test_a_refined_block_is_made_again_as_if_the_shorter_step_had_been_the_first(steps):
    """69 steps are two legs, so there the block's start has to be restored."""
    orbits = (
        {"delta_u": span(0.4, 0.7, 40), "e_p": 0.05}
        if steps == 13
        else {"chart": "elements", "a": 0.8, "mean_anomaly": span(0, 360, 400)}
    )
    plan = load(restricted(orbits, 4, ["fli", "megno"], escape={}))
    records = plan.records(np.arange(plan.grid.cells))
    solver = solver_of(plan, records)
    records[:, COLUMN.steps], records[:, COLUMN.most_steps] = steps, 1000
    solver.start(records)
    again = records.copy()
    solver.advance(records, np.zeros(0), 0, 1, part=0.999)  # a whole block would clear the count of handovers
    refined = (records[:, COLUMN.steps] > steps) & (records[:, COLUMN.handovers] == 0)
    again[:, COLUMN.steps] = records[:, COLUMN.steps]
    solver.advance(again, np.zeros(0), 0, 1, part=0.999)
    assert refined.sum() > 3
    np.testing.assert_array_equal(records[refined], again[refined])


def test_extrapolation_is_of_order_twelve():
    """On a closed ellipse, with a tolerance so loose that the longest step is the one taken."""
    order = measured_order(state_from(1, 0.3, 10, 20, 160), [20, 24, 28, 32], 0, method="adaptive", tolerance=1e-3)
    assert order == pytest.approx(12, abs=1)


def advanced(sweep, nudge=0.0):
    """Return the state and the tangent after three blocks, from a start that is moved along the tangent."""
    plan = load(sweep)
    records, fields = plan.records(np.array([0])), [field.name for field in plan.problem.fields]
    state = [k for k, name in enumerate(fields) if re.fullmatch(r"[qv]\d+[xyz]", name)]
    tangent = [fields.index("d" + fields[k]) for k in state]
    records[:, state] += nudge * records[:, tangent]
    solver = solver_of(plan, records)
    solver.start(records)
    solver.advance(records, plan.cohort(cohorts_of(records)[0]).forcing.start, 0, 3)
    assert records[0, fields.index("block")] == 3
    return records[0, state], records[0, tangent]


TANGENT_CASES = {
    "planar": functools.partial(restricted, {"delta_u": 0.3, "e_p": 0.05}),
    "spatial": functools.partial(restricted, cartesian(TROJAN)),
    "inner": functools.partial(restricted, {"a": 0.45, "e": 0.1, "i": 10}),
    "about a binary": functools.partial(restricted, {"x": 4.2, "vy": 0.85, "vz": 0.05}, mu=0.3),
    "distant": functools.partial(planetary, PAIR, {"a": 4.5, "e": 0.1, "i": 9}),
    "particle": functools.partial(planetary, PAIR, {"host": "b", "a": 1.0, "e": 0.1, "i": 9, "sigma": 60}),
    "massive": functools.partial(planetary, PAIR, {"body": "c", "e": 0.1}),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", TANGENT_CASES)
def test_tangent_matches_finite_differences(case, method):
    sweep, nudge = TANGENT_CASES[case](100, ["fli", "megno"], method=method), 1e-6
    tangent, difference = advanced(sweep)[1], (advanced(sweep, nudge)[0] - advanced(sweep, -nudge)[0]) / (2 * nudge)
    assert np.linalg.norm(tangent - difference) < 1e-6 * np.linalg.norm(tangent)


@pytest.mark.parametrize("method", ["symplectic", "adaptive"])
def test_a_run_backwards_returns_to_the_start(method):
    """The planet is back at its pericentre after whole periods."""
    options = {"method": method, "step": 0.125, "escape": {}}
    there = run(restricted(cartesian(TROJAN), 40, ["final_state"], **options)).final_state.values
    back = run(restricted(cartesian(there), -40, ["final_state"], **options)).final_state.values
    assert np.linalg.norm(there - TROJAN) > 0.01
    np.testing.assert_allclose(back, TROJAN, rtol=0, atol=1e-9)


def test_the_jacobi_constant_does_not_drift():
    orbits = {"delta_u": span(0, 0.3, 4), "e_p": 0.05}
    cube = run(restricted(orbits, 1e5, ["initial_state", "final_state"], e_planet=0, snapshots=[100.3]))
    first = jacobi_constant(cube.initial_state.values, 0, 0.0041)
    for time in cube.time.values:
        assert np.abs(jacobi_constant(cube.final_state.sel(time=time).values, time, 0.0041) - first).max() < 1e-8


def test_the_jacobi_constant_survives_close_encounters():
    random = np.random.default_rng(1)
    starts = np.array(
        [state_from(*random.uniform([0.9, 0, 0, 0, 0, 0], [1.2, 0.3, 2, 360, 360, 360])) for _ in range(64)]
    )
    by_default = run(restricted(many_states(starts), 200, e_planet=0))
    assert (statuses(by_default) == "encounter").sum() > 40
    cube = run(restricted(many_states(starts), 200, ["final_state"], e_planet=0, escape={}))
    assert (statuses(cube) == "survived").all()
    drift = np.abs(jacobi_constant(cube.final_state.values, 200, 0.0041) - jacobi_constant(starts, 0, 0.0041))
    assert np.median(drift) < 1e-6
    assert drift.max() < 1e-4


def test_l4_is_stable_up_to_rouths_limit():
    routh = (1 - np.sqrt(23 / 27)) / 2
    fli = run(restricted({"delta_u": 0}, 300, ["fli"], mu=[routh - 1e-4, routh + 1e-4], e_planet=0)).fli.values
    assert fli[0] < 3
    assert fli[1] > 10


def test_the_growth_rate_at_l4_is_that_of_the_linear_theory():
    """The root of s^4 + s^2 + 27 mu (1 - mu) / 4, before rounding takes the orbit off the point."""
    rate = np.roots([1, 0, 1, 0, 27 * 0.1 * 0.9 / 4]).real.max()
    cube = run(restricted({"delta_u": 0}, 10, ["fli"], mu=0.1, e_planet=0, snapshots=span(4, 10, 61)))
    assert np.polyfit(TURN * cube.time, np.log(10) * cube.fli, 1)[0] == pytest.approx(rate, rel=0.02)


def test_a_tongue_of_instability_opens_from_the_known_mass_ratio():
    fli = run(restricted({"delta_u": 0}, 300, ["fli"], mu=[0.026, 0.0285955, 0.031], e_planet=0.01)).fli.values
    assert fli[1] > fli[[0, 2]].max() + 3


@pytest.mark.skipif(register_width() < 4, reason="reads x86 assembly with AVX")
def test_the_machine_code_is_vector_code():
    problem = load(restricted({"delta_u": 0.1}, 1, ["fli"])).problem
    stepper = problem.steppers[Method.OWN_SCHEME]
    code = assembly(lambda *memory: stepper.advance(Leg(problem, *memory)), stepper.width(problem))
    products = re.findall(r"\bv(?:mul|div|sqrt|fn?m(?:add|sub)\d+)([ps])d\b.*%([xyz])mm\d+$", code, re.MULTILINE)
    wide = [kind for kind, register in products if kind == "p" and register != "x"]
    assert len(wide) > 0.95 * len(products) > 100

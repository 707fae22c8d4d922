"""A user's own Hamiltonians, flows and maps, against closed forms and SciPy."""

import itertools
import json
import math
import subprocess
import sys

import numpy as np
import pytest
from helpers import CHECKOUT, HENON_HEILES, STANDARD_MAP, equations, run, span, statuses
from scipy.integrate import solve_ivp
from scipy.integrate._ivp import dop853_coefficients
from scipy.special import ellipk

import libration
from libration.grids.sweep import load
from libration.kernels.engine import COLUMN, runge_kutta
from libration.kernels.tracing.numeric import FUNCTIONS, JUMPING
from libration.sweeps.tasks.integrate import Orbits, integrate

PENDULUM = {"hamiltonian": "p**2/2 - w**2*cos(q)", "momenta": {"q": "p"}, "parameters": {"w": 1}}
TWO_ARGUMENTS = ("hypot", "min", "max", "arctan2", "atan2", "arctan2d", "atan2d")


def ends(system, states, time, quantities=(), **options):
    found = libration.integrate({"model": "equations", **system}, states, [time], quantities, **options)
    return found.isel(time=0)


def by_scipy(rates, start, time, **options):
    return solve_ivp(rates, (0, time), start, "DOP853", rtol=1e-13, atol=1e-14, dense_output=True, **options)


def test_the_adaptive_method_is_dormand_and_princes():
    padded = [(*row, *[0] * (12 - len(row))) for row in runge_kutta.COUPLINGS]
    assert np.array_equal(padded, dop853_coefficients.A[:12, :12])
    assert np.array_equal(runge_kutta.WEIGHTS, dop853_coefficients.B)
    assert np.allclose(runge_kutta.TIMES, dop853_coefficients.C[:12], rtol=0, atol=2e-16)


@pytest.mark.slow
@pytest.mark.parametrize("part", range(3))
def test_every_function_has_numpys_value_and_derivative(part):
    """One iterate gives the values, and its FLI the length of the derivative along (1, …, 1)."""
    calls = [f"{name}({{0}}, 0.8 - {{0}})" if name in TWO_ARGUMENTS else f"{name}({{0}})" for name in FUNCTIONS]
    calls = [f"{call} + {{0}}" if call.startswith(JUMPING) else call for call in calls]
    calls = [call.replace("cosh({0})", "cosh(1 + {0})") for call in calls]
    calls += ["{0}**-2.5", "{0}**0.75", "{0}**0.3", "{0}**{0}", "2**{0}", "(-{0})**3", "{0} % 0.3", "({0}**2)**0.5"]
    calls = calls[part::3]
    formulas = {f"x{k}": f"3 * ({call.format(f'x{k}')})" for k, call in enumerate(calls)}
    states = np.random.default_rng(part).uniform(0.05, 0.95, (64, len(calls)))

    def in_numpy(rows):
        return np.transpose(
            [eval(text, FUNCTIONS | {name: rows[:, k]}) for k, (name, text) in enumerate(formulas.items())]
        )

    found = ends({"map": formulas}, states, 1, ["lyapunov_spectrum"])
    np.testing.assert_allclose(found.state, in_numpy(states), rtol=1e-13)
    slopes = (in_numpy(states + 1e-6) - in_numpy(states - 1e-6)) / 2e-6
    np.testing.assert_allclose(found.lyapunov_spectrum.sum("exponent"), np.log(abs(slopes)).sum(1), atol=1e-6)


def test_sines_of_large_angles_keep_their_digits():
    angles = np.random.default_rng(0).uniform(-1, 1, 500) * np.geomspace(1e-9, 1e9, 500)
    found = ends({"map": {"s": "sin(s)", "c": "cos(c)"}}, np.transpose([angles, angles]), 1).state
    assert np.abs(found - np.transpose([np.sin(angles), np.cos(angles)])).max() < 4e-16


CASES = {
    "forced": ("p**2/2 - (1 + 0.3*cos(2.7*t))*cos(q)", lambda t, q, p: [p, -(1 + 0.3 * np.cos(2.7 * t)) * np.sin(q)]),
    "relativistic": ("sqrt(1 + p**2) + q**4/4", lambda t, q, p: [p / np.hypot(1, p), -(q**3)]),
    "inseparable": ("(1 + q**2)*p**2/2 + cosh(q)", lambda t, q, p: [(1 + q * q) * p, -q * p * p - np.sinh(q)]),
}


@pytest.mark.parametrize("name", CASES)
def test_hamiltons_equations_and_their_tangent_are_scipys_both_ways(name):
    text, rates = CASES[name]
    system, start = {"model": "equations", "hamiltonian": text, "momenta": {"q": "p"}}, np.array([0.9, 0.2])
    found = libration.integrate(system, [start], [-90, 90], ["fli"]).isel(orbit=0)
    for time in (-90, 90):
        times = np.linspace(0, time, 5000)
        one, other = (by_scipy(lambda t, y: rates(t, *y), y, time).sol(times) for y in (start, start + 1e-7 / 2**0.5))
        assert found.state.sel(time=time).values == pytest.approx(one[:, -1], abs=3e-5)
        assert found.fli.sel(time=time) == pytest.approx(np.log10(np.hypot(*(other - one)).max() / 1e-7), abs=0.05)


@pytest.mark.parametrize("kinetic", ["p**2/2", "sqrt(1 + p**2)"])
def test_the_splitting_has_order_six_and_keeps_the_energy(kinetic):
    system = {"hamiltonian": f"{kinetic} - cos(q)", "momenta": {"q": "p"}}

    def drift(step, duration):
        tables = equations(system, {"q": 3, "p": 0}, duration, ["energy_drift"], method="symplectic", step=step)
        return float(run(tables).energy_drift)

    assert math.log2(drift(0.2, 200) / drift(0.1, 200)) == pytest.approx(6, abs=0.4)
    assert drift(0.4, 2e5) < 1.1 * drift(0.4, 200)


@pytest.mark.parametrize("method", ["auto", "adaptive"])
def test_no_unit_of_time_or_size_of_orbit_matters(method):
    """After a whole number of its periods, a pendulum is back."""
    for w, amplitude in itertools.product((1e-9, 1.0, 3e7), (1e-12, 2.5)):
        duration = 200 * 4 * ellipk(math.sin(amplitude / 2) ** 2) / w
        system = PENDULUM | {"parameters": {"w": w}}
        cube = run(equations(system, {"q": amplitude, "p": 0}, duration, ["final_state"], method=method))
        assert cube.final_state.values / [amplitude, amplitude * w] == pytest.approx([1, 0], abs=2e-3)


def test_a_separable_hamiltonian_is_split_unless_its_orbit_plunges():
    kepler = {"hamiltonian": "(px**2 + py**2)/2 - 1/hypot(x, y)", "momenta": {"x": "px", "y": "py"}}
    orbits = {"x": 1, "y": 0, "px": 0, "py": [1.0, 0.95, 0.1]}
    plan = load(equations(kepler, orbits, 4000, ["energy_drift"]))
    done = integrate(plan, Orbits(np.arange(3)))
    assert done.survivors.records[:, COLUMN.stepper].tolist() == [0, 0, 1]
    assert done.reports[-1].values["energy_drift"].max() < 1e-4


@pytest.mark.parametrize("method", ["auto", "adaptive"])
def test_an_orbit_at_rest_has_the_exponents_of_its_fixed_point(method):
    system = PENDULUM | {"hamiltonian": "p**2/2 + w**2*cos(q)", "parameters": {"w": [0.5, 3.0, 40.0]}}
    cube = run(equations(system, {"q": 0, "p": 0}, 1000, ["lyapunov_spectrum"], method=method))
    np.testing.assert_allclose(cube.lyapunov_spectrum, cube.w.values[:, None] * [1, -1], rtol=2e-3)


def test_a_tangent_that_contracts_without_end_keeps_its_exponents_and_its_peak():
    damped = ends({"flow": {"x": "v", "v": "-x - 0.5*v"}}, [[1, 0]], 1e4, ["lyapunov_spectrum", "megno"])
    assert damped.lyapunov_spectrum.values[0] == pytest.approx([-0.25, -0.25], abs=1e-4)
    assert damped.megno == pytest.approx(-0.25 * 1e4 / 2, rel=1e-3)
    # It grows by e^400, shrinks by e^1600, and comes back to e^-400.
    swinging = libration.integrate(
        {"model": "equations", "flow": {"x": "20*(cos(t/50) - 0.5)*x"}}, [[0]], [300], ["fli"]
    )
    assert swinging.fli == pytest.approx((1000 * math.sin(math.pi / 3) - 500 * math.pi / 3) / math.log(10), abs=0.01)
    logistic = ends({"map": {"x": "2.8*x*(1 - x)"}}, [[0.3]], 1e5, ["lyapunov_spectrum"])
    assert logistic.lyapunov_spectrum == pytest.approx(math.log(0.8), abs=1e-4)


def test_the_tangent_follows_a_force_that_jumps():
    """In the well |q| the period is 4 sqrt(2E), so that neighbours part at a known rate."""
    system, periods = {"hamiltonian": "p**2/2 + abs(q)", "momenta": {"q": "p"}}, 100
    found = ends(system, [[0.5, 0.0]], 4 * periods, ["lyapunov_spectrum", "megno"])
    assert found.state.values[0] == pytest.approx([0.5, 0], abs=1e-6)
    grown = math.hypot(1, 1 + 4 * periods) / 2**0.5
    assert float(found.lyapunov_spectrum[0, 0]) * 4 * periods == pytest.approx(math.log(grown), abs=1e-4)


def test_singular_and_stiff_cells_fail_at_their_time_and_leave_the_others_alone():
    with pytest.warns(UserWarning, match="2 failed: the state or its rate became infinite"):
        cube = run(equations({"flow": {"x": "x**2"}}, {"x": [1, -1, 0.5]}, 5, ["final_state"]))
    np.testing.assert_allclose(cube.escape_time, [1, np.nan, 2], rtol=1e-8)
    assert cube.final_state[1] == pytest.approx(-1 / 6)
    system = {"flow": {"x": "-k*(x - cos(t))"}, "parameters": {"k": [1, 1e3, 1e9, 1e12]}}
    with pytest.warns(UserWarning, match="stiff"):
        cube = run(equations(system, {"x": 0}, 50, ["final_state"]))
    assert statuses(cube).tolist() == ["survived"] * 2 + ["failed"] * 2 and (cube.escape_time[2:] < 1e-3).all()
    k = cube.k.values[:2]
    np.testing.assert_allclose(cube.final_state[:2, 0], k * (k * math.cos(50) + math.sin(50)) / (1 + k * k), rtol=1e-7)
    with pytest.warns(UserWarning, match="failed"):
        assert run(equations({"map": {"x": "x*x"}}, {"x": 2}, 100)).escape_time == 10  # 2^1024


@pytest.mark.parametrize(
    ("hamiltonian", "energy", "momentum"),
    [
        ("p**2/2 - 3*p + q", [-4, -3.5, 1], [np.nan, 3, 6]),
        ("-p**2 + q", [0, 2], [1, np.nan]),
        ("2*p + q", [0], [-0.5]),
        ("sqrt(1 + (p - 7)**2) + q", [1.9, 2 + 5e-9, 1 + 10**0.5], [np.nan, 7.0001, 10]),
        ("-0.5/p**2 + q", [0.875, 2], [2, np.nan]),
        ("1/p + q", [0.5], [-2]),
        ("sqrt(2 - p) + q", [1.001], [2 - 1e-6]),
        ("p**4 - 2*p**2 + q", [0.75], [(1 + 0.75**0.5) ** 0.5]),
    ],
)
def test_the_energy_gives_the_greatest_root_or_none(hamiltonian, energy, momentum):
    plan = load(equations({"hamiltonian": hamiltonian, "momenta": {"q": "p"}}, {"q": 1, "energy": energy}, 0))
    np.testing.assert_allclose(plan.model.starts(np.arange(len(energy)))["p"], momentum, rtol=1e-11)


@pytest.mark.parametrize("method", ["auto", "adaptive"])
def test_a_pendulums_frequencies_extremes_and_grazed_stops(method):
    system = PENDULUM | {"angles": ["q"], "define": {"height": "1 - cos(q)", "swing": "abs(p)"}}
    speeds = np.array([0.3, 1.0, 1.9, 2.5, -3.0])
    tables = equations(system, {"q": 0, "p": speeds}, 3000, method=method)
    tables["measure"] = {"frequencies": ["q", "p"], "track": {"h": "height", "s": "swing", "angle": "q"}}
    cube, m = run(tables), speeds**2 / 4
    librating, rotating = np.pi / 2 / ellipk(m[:3]), np.pi * speeds[3:] / 2 / ellipk(1 / m[3:])
    np.testing.assert_allclose(cube.p_frequency, [*librating, *abs(rotating)], rtol=1e-6)
    np.testing.assert_allclose(cube.q_frequency, [0, 0, 0, *rotating], atol=1e-6)
    assert cube.p_diffusion.max() < 1e-6 and cube.q_diffusion.max() < 1e-6
    np.testing.assert_allclose(cube.h_max, np.minimum(2 * m, 2), rtol=1e-4)
    assert (cube.s_min >= 0).all() and (cube.s_min[:3] < 1e-4).all()
    assert (cube.angle_min >= 0).all() and (cube.angle_max <= 2 * np.pi).all()

    limits = {"when": {"high": "height > 0.9999 * p_0**2 / 2", "late": "t > 20.5"}}
    cube = run(equations(system, {"q": 0, "p": speeds}, 30, escape=limits, method=method))
    assert cube.condition.values.tolist() == [1, 1, 1, 2, 2]
    for speed, time in zip(speeds, cube.escape_time.values, strict=True):
        height = lambda t, y, speed=speed: 1 - np.cos(y[0]) - 0.9999 * speed**2 / 2  # noqa: E731
        times = by_scipy(lambda t, y: [y[1], -np.sin(y[0])], [0, speed], 4, events=height, max_step=5e-3).t_events[0]
        assert time == pytest.approx([*times, 20.5][0], abs=1e-4)


def test_the_diffusion_is_the_change_of_the_frequency():
    """The two halves of the run are 1,000 apart, less the samples that the filter needs at its ends."""
    system = {"flow": {"u": "1 + 1e-6*t"}, "define": {"wave": "sin(u)"}, "angles": ["u"]}
    cube = run(equations(system, {"u": 0}, 2000) | {"measure": {"frequencies": ["u", "wave"]}})
    assert [float(cube.u_diffusion), float(cube.wave_diffusion)] == pytest.approx([1e-3, 1e-3], rel=0.05)


def test_a_maps_frequencies_count_whole_turns_and_reach_half_a_cycle():
    system = {"map": {"u": "u + w", "x": "x*cos(w) - y*sin(w)", "y": "x*sin(w) + y*cos(w)"}, "angles": ["u"]}
    system["parameters"] = {"w": [0.1, 3.0, -8.0]}
    cube = run(equations(system, {"u": 0, "x": 1, "y": 0}, 5000) | {"measure": {"frequencies": ["u", "x"]}})
    np.testing.assert_allclose(cube.u_frequency, cube.w, rtol=1e-9)
    np.testing.assert_allclose(cube.x_frequency, [0.1, 3, 8 - 2 * np.pi], rtol=1e-8)


def test_a_line_that_the_samples_cannot_show_is_no_value():
    system = PENDULUM | {"parameters": {"w": [1e-3, 1, 1.1, 6.9, 30]}}
    cube = run(equations(system, {"q": 1e-4, "p": 0}, 2000) | {"measure": {"frequencies": ["q"]}})
    np.testing.assert_allclose(cube.q_frequency, [np.nan, 1, 1.1, np.nan, np.nan], rtol=1e-6)


def test_the_first_tangent_vector_can_be_chosen():
    system = {"map": {"x": "x", "y": "10*y", "z": "z"}, "tangent": {"x": 0, "y": 0.75}}
    assert ends(system, [[0, 0, 0]], 20, ["fli"]).fli == pytest.approx(20 + math.log10(0.6))


def test_a_map_that_forgets_a_variable_has_an_exponent_of_minus_infinity():
    found = ends({"map": {"x": "2*x", "y": "1"}}, [[0, 0]], 1000, ["lyapunov_spectrum"])
    assert found.lyapunov_spectrum.values[0] == pytest.approx([math.log(2), -math.inf], abs=1e-3)
    assert ends({"map": {"x": "7"}, "angles": ["x"]}, [[0]], 5, ["fli", "megno"]).state == 7 - 2 * np.pi


BUMP = {"hamiltonian": "p**2/2 + exp(-q**2)", "momenta": {"q": "p"}}
PULSE = "exp(-((t - 47.3)/0.001)**2)/(0.001*sqrt(pi))"


@pytest.mark.parametrize(
    ("system", "start", "speed"),
    [
        (BUMP, [-10, 1.1], -1.1),
        (BUMP | {"period": 1e5}, [-70, 1.3], -1.3),
        ({"hamiltonian": "p**2/2 + 10*max(0, 0.01 - q**2)**2", "momenta": {"q": "p"}}, [-3, 0.04], -0.04),
        ({"hamiltonian": f"p**2/2 - q*{PULSE}", "momenta": {"q": "p"}}, [0, 1], 2),
        ({"flow": {"q": "p", "p": PULSE}}, [0, 0], 1),
        ({"flow": {"q": "p", "p": "50*(1 + sign(0.01 - t % 1))"}}, [0, 0], 100),
        ({"flow": {"q": "p", "p": "sign(sin(2*t))"}}, [0, 0], np.pi - 100 % np.pi),
        ({"flow": {"q": "1", "p": "1 + sign(sin(q) - 0.99)"}}, [0, 0], 16 * 4 * math.acos(0.99)),
        ({"flow": {"q": "p", "p": "max(0, t - 5)"}}, [0, 0], 95**2 / 2),
        ({"hamiltonian": "p**2/2 + abs(q)", "momenta": {"q": "p"}}, [0, 1], 1),
        ({"hamiltonian": "p**2/2 + sign(q)*q + abs((q + 1) % 2 - 1)", "momenta": {"q": "p"}}, [0, 1], 1),
    ],
    ids=[
        "bump",
        "long period",
        "wall",
        "kick",
        "pulse",
        "comb",
        "square wave",
        "narrow windows",
        "ramp",
        "start on a kink",
        "sawtooth",
    ],
)
def test_no_step_passes_over_a_bump_a_pulse_or_a_kink(system, start, speed):
    assert ends(system, [start], 100).state[0, 1] == pytest.approx(speed, rel=1e-6)


def test_steps_resolve_a_tracked_formula_and_a_start_is_in_radians():
    found = ends({"flow": {"x": "1"}}, [[-100], [-1000]], 2000, track={"bump": "exp(-x**2)", "gone": "x - x_0"})
    np.testing.assert_allclose(found.bump_mean, np.pi**0.5 / 2000, rtol=1e-2)
    np.testing.assert_allclose(found.gone_final, 2000)
    tables = equations({"flow": {"u": "1"}, "angles": ["u"]}, {"u": "90 deg"}, "pi/3")
    assert run(tables | {"measure": {"track": {"lag": "cos(u - u_0)"}}}).lag_final == pytest.approx(0.5)


def test_quick_formulas_and_stops_on_a_motion_that_is_nearly_free():
    system = {"flow": {"x": "v", "v": "-1e-40*x"}}
    found = ends(system, [[0, 1]], 30, track={"wave": "sin(5*x) + x_0", "capped": "min(0.4, x)"})
    assert found.wave_mean == pytest.approx((1 - math.cos(150)) / 150, abs=1e-4) and found.capped_max == 0.4
    stopped = ends(system, [[0, 1]], 30, escape={"when": {"within": "7.1 < x < 7.2"}})
    assert stopped.escape_time == pytest.approx(7.1, abs=1e-9)


def test_an_angle_that_the_map_reduces_itself_still_has_its_turns_counted():
    system = {"map": {"x": "(x + p) % (2*pi)", "p": "p"}, "angles": ["x"]}
    cube = run(equations(system, {"x": 0, "p": [1, 3, "2*pi/3"]}, 2000) | {"measure": {"frequencies": ["x"]}})
    np.testing.assert_allclose(cube.x_frequency, [1, 3, 2 * np.pi / 3], rtol=1e-9)


def test_a_condition_explains_the_nan_that_comes_with_it():
    system = {"map": {"w": "w - 1", "x": "x + (w - 1)**-1.5"}}
    cube = run(equations(system, {"w": 2.5, "x": 0}, 9, escape={"when": {"unbound": "w < 0"}}))
    assert statuses(cube) == "condition" and cube.escape_time == 3


def test_the_period_of_a_flow_that_starts_with_no_rotation_is_still_its_own():
    """Lorenz's attractor loops in about 0.75."""
    lorenz = {"flow": {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"}}
    assert 0.2 < load(equations(lorenz, {"x": 1.0226, "y": 0.98096, "z": 20}, 1)).reference_period < 3


def test_a_map_takes_old_values_and_the_number_of_the_iteration():
    system = {"map": {"a": "b", "b": "a + b", "n": "t"}}
    tables = equations(system, {"a": 0, "b": 1, "n": -1}, 70, ["final_state"], snapshots=[0, 10])
    cube = run(tables | {"escape": {"when": {"large": "a > 1e9"}}})
    assert cube.final_state.values.tolist() == [[0, 1, -1], [55, 89, 9], [1134903170, 1836311903, 44]]
    assert cube.escape_time[-1] == 45 and cube.component.values.tolist() == ["a", "b", "n"]


def test_a_chain_of_32_variables_that_starts_at_one_end():
    count = 16
    springs = " + ".join(f"(q{k + 1} - q{k})**2/2" for k in range(count - 1))
    system = {"hamiltonian": " + ".join(f"p{k}**2/2" for k in range(count)) + f" + {springs}"}
    system["momenta"] = {f"q{k}": f"p{k}" for k in range(count)}
    modes = np.cos(np.pi * np.outer(np.arange(count), np.arange(count) + 0.5) / count)
    weights = modes[:, 0] / (modes**2).sum(1) * np.cos(100 * 2 * np.sin(np.pi * np.arange(count) / 2 / count))
    assert ends(system, [[1] + [0] * 31], 100).state[0, :count].values == pytest.approx(weights @ modes, abs=1e-6)


@pytest.mark.slow
def test_a_series_of_a_thousand_terms():
    """It is a function of the two actions, so each angle turns at the derivative by its own."""
    powers = list(itertools.product(range(32), repeat=2))[1:1001]
    factors = np.random.default_rng(0).uniform(0, 1, 1000).tolist()
    terms = (f"{c}*I**{j}*J**{k}" for c, (j, k) in zip(factors, powers, strict=True))
    system = {"hamiltonian": " + ".join(terms), "momenta": {"x": "px", "y": "py"}}
    system["define"] = {"I": "(x**2 + px**2)/2", "J": "(y**2 + py**2)/2"}
    j, k = np.transpose(powers)
    turned = 20 * (factors * 0.5**j * 0.125**k) @ np.transpose([j / 0.5, k / 0.125])
    found = ends(system, [[1, 0.5, 0, 0]], 20, ["megno"]).state.values[0]
    assert found[:2] == pytest.approx([1, 0.5] * np.cos(turned), abs=1e-6)


def test_sympy_expressions_are_taken_and_sympy_is_not_needed():
    sympy = pytest.importorskip("sympy")
    q, p, w = sympy.symbols("q p w")
    energy = (
        p**2 / 2 - w**2 * sympy.cos(q) + sympy.Rational(1, 3) * sympy.Abs(q) ** 3 - 0.1 * sympy.exp(-(q**2) / sympy.pi)
    )
    system = {"hamiltonian": energy + sympy.Max(0, q - 1) ** 2, "momenta": {q: p}, "parameters": {w: 1.5}}
    cube = run(
        equations(system, {q: [0.5, 1.5], p: 0}, 9, ["final_state"], escape={"when": {"out": (p < -2) & (q < 1)}})
    )

    def rates(t, y):
        x = y[0]
        return [y[1], -2.25 * np.sin(x) - x * abs(x) - 0.2 * x / np.pi * np.exp(-x * x / np.pi) - 2 * max(0, x - 1)]

    assert statuses(cube).tolist() == ["survived", "condition"]
    assert cube.final_state[0].values == pytest.approx(by_scipy(rates, [0.5, 0], 9).y[:, -1], abs=1e-7)
    with pytest.raises(libration.SweepError, match="cannot have 'besselj"):
        load(equations({"flow": {q: sympy.besselj(0, q)}}, {q: 1}, 1))
    tables = equations(STANDARD_MAP, {"x": 1, "p": 0}, 1)
    code = f"import sys, libration.sweeps; libration.sweeps.check({tables}); assert 'sympy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.slow
def test_no_regular_orbit_of_the_census_has_a_false_megno():
    """The file is a part of one that benchmarks/census_equations.py made with heyoka."""
    for case in json.loads((CHECKOUT / "tests/census-equations.json").read_text()):
        found = libration.integrate(case["system"], case["states"], [case["duration"]], ["megno", "fli"])
        for name in ("megno", "fli"):
            np.testing.assert_allclose(found[name][:, 0], case[name], atol=0.2, err_msg=case["kind"])


def test_basins_of_escape_have_the_symmetry_of_the_potential():
    orbits = {"x": span(-0.4, 0.4, 6), "y": span(-0.3, 0.5, 7), "px": 0, "energy": 0.3}
    exits = {"top": "y > 2", "left": "x < -2", "right": "x > 2"}
    cube = run(equations(HENON_HEILES, orbits, 100, escape={"when": exits}))
    names = np.array(cube.condition.flag_meanings.split())[cube.condition.values]
    mirrored = np.vectorize(lambda name: {"left": "right", "right": "left"}.get(name, name))(names[::-1])
    assert set(names.ravel()) >= set(exits) and (names == mirrored).all()
    legend = libration.plot(cube, "condition").legends[0]
    assert set(exits) <= {text.get_text() for text in legend.get_texts()}

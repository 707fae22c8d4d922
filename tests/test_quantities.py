"""Each quantity and each stopping rule, against an independent integration."""

import numpy as np
import pytest
from helpers import assert_same_bits, cartesian, restricted, run, solver_of, span, statuses, trojan_map
from independent import TURN, a_and_e, restricted_orbit, state_from
from scipy.integrate import cumulative_trapezoid

from libration.grids.sweep import load
from libration.kernels.celestial.measures import spectral

MU, E_PLANET = 0.001, 0.03
TADPOLE = state_from(1.012, 0.06, 4, 10, 60, 5)
RANGES = ["fli", "megno", "lyapunov_time", "e_max", "delta_e", "delta_a", "libration_amplitude"]


def follow(state, duration, quantities=(), **options):
    return run(restricted(cartesian(state), duration, quantities, mu=MU, e_planet=E_PLANET, **options))


def sigma_of(y, time):
    """The mean longitude is the node, plus the angle from there, plus the mean anomaly less the true one."""
    (a, e), q, v = a_and_e(y[:6].T), y[:3].T, y[3:6].T
    h = np.cross(q, v)
    node = np.arctan2(h[:, 0], -h[:, 1])
    to_node = np.transpose([np.cos(node), np.sin(node), 0 * node])
    latitude = np.arctan2((np.cross(to_node, q) * h).sum(1) / np.linalg.norm(h, axis=1), (to_node * q).sum(1))
    eccentric = np.arctan2((q * v).sum(1) / np.sqrt(a), 1 - np.linalg.norm(q, axis=1) / a)
    true = 2 * np.arctan(np.sqrt((1 + e) / (1 - e)) * np.tan(eccentric / 2))
    sigma = np.unwrap(node + latitude + eccentric - e * np.sin(eccentric) - true - time)
    return sigma - TURN * np.round(sigma[0] / TURN)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("duration", [60.3, -60.3])
@pytest.mark.parametrize("method", ["auto", "adaptive"])
def test_quantities_follow_their_definitions(method, duration):
    time = np.linspace(0, TURN * duration, 30_001)
    y = restricted_orbit(TADPOLE, duration, MU, E_PLANET).sol(time)
    (a, e), growth, elapsed = a_and_e(y[:6].T), np.log(np.linalg.norm(y[12:], axis=0)), np.abs(time)
    megno = np.trapezoid(2 * cumulative_trapezoid(elapsed, growth) / elapsed[1:], elapsed[1:]) / elapsed[-1]
    cube = follow(TADPOLE, duration, RANGES, method=method)
    assert cube.fli == pytest.approx(growth.max() / np.log(10), abs=0.02)
    assert cube.megno == pytest.approx(megno, abs=0.02)
    assert cube.lyapunov_time == pytest.approx(abs(duration) / growth.max(), rel=0.01)
    # Six samples a period can miss the crest of a short-period term, of the order of mu, by 1 - cos(30 degrees).
    ranges = e.max(), np.ptp(e) / 2, np.ptp(a) / 2
    assert (cube.e_max, cube.delta_e, cube.delta_a) == pytest.approx(ranges, abs=0.134 * MU)
    assert cube.libration_amplitude == pytest.approx(np.degrees(np.ptp(sigma_of(y, time))) / 2, abs=0.05)
    assert statuses(cube) == "survived"
    assert np.isnan(cube.escape_time)


@pytest.mark.slow
@pytest.mark.parametrize("start", [[0.2, 0, 0, 0, 1.87, 0], [0.27, 5, 0, -0.447, 0.33, 0]], ids=["inside", "around"])
def test_the_range_of_e_holds_in_a_binary_star(start):
    """Samples within a step are off by a term in the companion's mass, which is largest here."""
    y = restricted_orbit(start, 10, 0.3, 0.1).sol(np.linspace(0, TURN * 10, 50_001))
    cube = run(restricted(cartesian(start), 10, ["e_max"], mu=0.3, e_planet=0.1, escape={}))
    assert cube.e_max == pytest.approx(a_and_e(y[:6].T)[1].max(), abs=0.134 * 0.3)


def test_rescaling_within_a_step_changes_only_the_size_of_the_tangent():
    """One tangent starts just short of the size at which it is rescaled. The other is never near it."""
    plan = load(restricted({"delta_u": span(0.1, 0.3, 16), "e_p": 0.03}, 40, ["fli"]))
    fields = [field.name for field in plan.problem.fields]
    tangent = [k for k, name in enumerate(fields) if name.startswith(("dq", "dv"))]
    small = plan.records(np.arange(16))
    large, solver = small.copy(), solver_of(plan, small)
    large[:, tangent] *= 2.0**98
    for records in (small, large):
        solver.start(records)
        solver.advance(records, np.zeros(0), 0, 10)
    assert (large[:, fields.index("log_rescaled")] > 0).all()
    np.testing.assert_array_equal(large[:, tangent], small[:, tangent] / 4)


def test_the_tangent_is_rescaled_before_it_overflows():
    """Deep in a chaotic sea, with nothing to stop it. It grows past 1e308."""
    orbits = {"a": 0.55, "e": 0.55, "mean_anomaly": span(0, 300, 8)}
    cube = run(restricted(orbits, 1e4, ["fli", "megno"], mu=0.002, e_planet=0, escape={}))
    assert np.isfinite(cube.fli).all() and np.isfinite(cube.megno).all()
    assert cube.fli.max() > 310


def has_circulated(y, time):
    sigma = sigma_of(y, time)
    return np.maximum.accumulate(sigma) - np.minimum.accumulate(sigma) > TURN


RULES = {
    "encounter": ({"encounter": 2.0}, "encounter", lambda y, t: np.linalg.norm(y[:3] - y[6:9], axis=0) < 2 * HILL),
    "a_min": ({"a_min": 0.97}, "bounds", lambda y, t: a_and_e(y[:6].T)[0] < 0.97),
    "a_max": ({"a_max": 1.07}, "bounds", lambda y, t: a_and_e(y[:6].T)[0] > 1.07),
    "e_max": ({"e_max": 0.055}, "bounds", lambda y, t: a_and_e(y[:6].T)[1] > 0.055),
    "r_max": ({"r_max": 1.12}, "ejected", lambda y, t: np.linalg.norm(y[:3], axis=0) > 1.12),
    "tadpole": ({"leave": "tadpole"}, "left_resonance", lambda y, t: np.sin(sigma_of(y, t)) * t[-1] < 0),
    "coorbital": ({"leave": "coorbital"}, "left_resonance", has_circulated),
}
HILL = (MU / 3) ** (1 / 3)
STARTS = {"coorbital": state_from(1.25, 0.02, 3, 0, 60, 0), "a_min": state_from(1.05, 0.04, 3, 0, 90, 0)}


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("rule", RULES)
def test_a_rule_stops_the_orbit_when_it_first_holds(rule, sign):
    (escape, status, holds), start = RULES[rule], STARTS.get(rule, state_from(1.065, 0.04, 3, 0, 70, 0))
    start = start * [1, sign, 1, sign, 1, sign]  # backwards, the mirror image
    time = np.linspace(0, sign * TURN * 20, 200_001)
    solution = restricted_orbit(start, sign * 20, MU, E_PLANET)
    fired = holds(solution.sol(time), time)
    assert fired.any() and not fired[0]
    cube = follow(start, sign * 20, ["final_state"], escape=escape)
    assert statuses(cube) == status
    assert cube.escape_time == pytest.approx(time[fired.argmax()] / TURN, abs=2e-4)
    np.testing.assert_allclose(cube.final_state, solution.sol(TURN * float(cube.escape_time))[:6], atol=1e-5)


def test_by_default_an_orbit_stops_at_a_hill_radius_or_far_away():
    inside, flung = restricted({"x": 1.0, "y": 0.01, "vy": 1}, 9), restricted({"x": -1, "vy": -3}, 100)
    assert (statuses(run(inside)), float(run(inside).escape_time)) == ("encounter", 0)
    assert statuses(run(flung)) == "ejected"
    assert statuses(run(flung | {"escape": {}})) == "survived"


def test_a_fall_into_the_star_is_a_collision_at_the_free_fall_time():
    sweep = restricted({"x": 0.5}, 1, mu=0, escape={})
    sweep["system"]["star_radius"] = 0.005
    cube, x = run(sweep), 0.01
    assert statuses(cube) == "collision"
    assert TURN * cube.escape_time == pytest.approx(0.25 * (np.sqrt(x * (1 - x)) + np.arccos(np.sqrt(x))), abs=1e-7)


def test_a_cell_that_fails_takes_nothing_else_down():
    """One falls straight onto a point mass."""
    options = {"mu": 0, "escape": {}}
    with pytest.warns(UserWarning, match="1 failed"):
        cube = run(restricted({"x": 0.5, "vy": [1.2, 0, 1.4]}, 2, ["fli"], **options))
    assert list(statuses(cube)) == ["survived", "failed", "survived"]
    assert np.isnan(cube.fli[1])
    assert_same_bits(cube.isel(vy=[0, 2]), run(restricted({"x": 0.5, "vy": [1.2, 1.4]}, 2, ["fli"], **options)))


def test_a_snapshot_is_the_cube_of_a_shorter_run():
    quantities = ["fli", "megno", "final_state"]
    cube = run(trojan_map(100, quantities=quantities, snapshots=[0, 27.7, 40]))
    assert list(cube.time) == [0, 27.7, 40, 100]
    for time in cube.time.values:
        assert_same_bits(cube.sel(time=time, drop=True), run(trojan_map(time, quantities=quantities)))
    early = (cube.escape_time < 27.7).isel(time=1)
    assert early.any()
    assert ((cube.fli.isel(time=1) == cube.fli.isel(time=-1)) | ~early).all()


def test_what_is_measured_does_not_change_the_orbit():
    bare, loaded = (run(trojan_map(quantities=["final_state", *more])) for more in ([], RANGES))
    calm = loaded.fli < 3
    assert calm.sum() > 20
    assert np.abs(bare.final_state - loaded.final_state).where(calm).max() < 1e-9


def test_the_planar_path_agrees_with_the_spatial_one():
    orbits = {"a": span(0.99, 1.01, 5), "e": 0.05, "peri": 60}
    flat, spatial = (run(restricted(orbits | {"i": i}, 100, ["fli", "final_state"])) for i in (0, [0, 10]))
    np.testing.assert_allclose(flat.final_state, spatial.final_state.sel(i=0), atol=1e-10)
    np.testing.assert_allclose(flat.fli, spatial.fli.sel(i=0), atol=1e-8)


def test_lines_are_counted_from_a_twentieth_of_the_tallest():
    time, lines = np.arange(4000), {0.0131: 1.0, 0.052: 0.3, 0.1107: 0.07, 0.2: 0.03, 0.3: 0.5}
    filtered = sum(size * np.sinc(f) ** 6 * np.sin(TURN * f * time) for f, size in lines.items())
    assert spectral.count_lines(5 + filtered, 0) == 4
    assert spectral.count_lines(np.cumsum(np.random.default_rng(0).normal(size=4000)), 0) > 4


@pytest.mark.slow
def test_spectral_number_counts_the_slow_lines_of_the_true_orbit():
    periods, start = 400, state_from(1.012, 0.02, 0, 0, 60, 0)
    time = np.linspace(20, periods, 16 * 380) * TURN
    a = a_and_e(restricted_orbit(start, periods, 2e-4, 0, rtol=1e-9).sol(time)[:6].T)[0]
    size = np.abs(np.fft.rfft(np.hanning(len(a)) * (a - a.mean())))[: int(0.35 / 4 * 380)]
    peaks = size[1:-1][(size[1:-1] > size[:-2]) & (size[1:-1] > size[2:])]
    cube = run(restricted(cartesian(start), periods, ["spectral_number"], mu=2e-4, e_planet=0))
    assert cube.spectral_number == (peaks > 0.05 * peaks.max()).sum()

"""Seeded properties of element conversions, elementary functions and the Kepler flow."""

import numpy as np
import pytest
from helpers import many_states, restricted, run, statuses
from independent import TURN, state_from

from libration.kernels.celestial.conics.conic import Elements, conic_from
from libration.kernels.celestial.steppers.schemes import LONG_STEP
from libration.kernels.tracing import elementary


def random_elements(seed, count=200):
    """Ellipses and hyperbolas, with circles, near-parabolas, and planar and retrograde orbits among them."""
    random = np.random.default_rng(seed)
    kinds = [np.zeros(count), random.random(count), 1 - 10 ** random.uniform(-4, -1, count)]
    kinds += [1 + 10 ** random.uniform(-3, 1, count)]
    e = np.choose(random.integers(4, size=count), kinds)
    a = np.where(e < 1, 1, -1) * 10 ** random.uniform(-0.5, 1, count)
    i = np.choose(random.integers(4, size=count), [0, 180, *random.uniform(0, 180, (2, count))])
    return Elements(a, e, i, *random.uniform(-720, 720, (3, count)))


def states_of(conic):
    return np.transpose([*conic.position, *conic.velocity])


def relative_errors(found, expected):
    norms = [np.linalg.norm(x.reshape(-1, 2, 3), axis=-1) for x in (found - expected, expected)]
    return (norms[0] / norms[1]).max(axis=-1)


@pytest.mark.parametrize("seed", range(3))
def test_states_match_the_textbook(seed):
    elements = random_elements(seed)
    expected = np.array([state_from(*orbit, gm=2.5) for orbit in zip(*elements, strict=True)])
    assert relative_errors(states_of(conic_from(elements, 2.5)), expected).max() < 1e-11


@pytest.mark.parametrize("seed", range(3))
def test_elements_come_back_from_states(seed):
    given = random_elements(seed)
    given = Elements(*(values[given.e < 0.99] for values in given))
    conic = conic_from(given, 2.5)
    found = conic.elements()
    np.testing.assert_allclose([found.a, found.e, found.i], [given.a, given.e, given.i], rtol=0, atol=1e-10)
    assert relative_errors(states_of(conic_from(found, 2.5)), states_of(conic)).max() < 1e-10
    missed = np.degrees(conic.mean_longitude) - given.node - given.peri - given.mean_anomaly
    assert np.abs((missed + 180) % 360 - 180)[given.i < 179].max() < 1e-9


def test_elementary_functions_are_right_to_rounding():
    x, y = np.random.default_rng(0).normal(size=(2, 10_000)) * 200
    np.testing.assert_allclose(elementary.arctan2(y, x), np.arctan2(y, x), rtol=1e-15, atol=3e-16)
    expected = np.sin(np.radians(x)), np.cos(np.radians(x))
    np.testing.assert_allclose(elementary.sin_cos_degrees(x), expected, rtol=0, atol=3e-15)
    np.testing.assert_allclose(elementary.cube_root(np.exp(x / 4)), np.cbrt(np.exp(x / 4)), rtol=1e-15)


@pytest.mark.parametrize("duration", [4, -4])
@pytest.mark.parametrize("step", [0.05, 4])
def test_kepler_flow_follows_every_conic(step, duration):
    """With no planet the splitting method is the Kepler flow alone. A step of 4 is up to 22 turns of an orbit."""
    elements = random_elements(7)
    later = elements._replace(mean_anomaly=elements.mean_anomaly + 360 * duration / np.abs(elements.a) ** 1.5)
    start, end = (np.array([state_from(*orbit) for orbit in zip(*at, strict=True)]) for at in (elements, later))
    options = {"mu": 0, "method": "symplectic", "step": step, "escape": {}}
    cube = run(restricted(many_states(start), duration, ["final_state"], **options))
    assert (statuses(cube) == "survived").all()
    # An error in the energy grows with the angle travelled, and rounding near pericentre is magnified by 1/(1-e)^2.
    conditioning = (1 + TURN * 4 / np.abs(elements.a) ** 1.5) / np.minimum(1, np.abs(1 - elements.e)) ** 2
    assert (relative_errors(cube.final_state.values, end) / conditioning).max() < 1e-12


@pytest.mark.parametrize("duration", [4, -4])
def test_the_default_steps_follow_a_conic_and_never_need_the_adaptive_method(duration):
    """Only these guarded steps have brief drifts. A loose tolerance would show any leg that was handed over."""
    elements = Elements(
        *np.random.default_rng(3).uniform([0.1, 0, 0, 0, 0, 0], [0.3, 0.6, 180, *[360] * 3], (200, 6)).T
    )
    later = elements._replace(mean_anomaly=elements.mean_anomaly + 360 * duration / elements.a**1.5)
    start, end = (np.array([state_from(*orbit) for orbit in zip(*at, strict=True)]) for at in (elements, later))
    cube = run(restricted(many_states(start), duration, ["final_state"], mu=0, tolerance=1e-3, escape={}))
    assert relative_errors(cube.final_state.values, end).max() < 1e-9


@pytest.mark.parametrize("miss", [0, 1e-12, 1e-8, 1e-3])
def test_a_drift_of_half_a_turn_keeps_its_digits(miss):
    """There Gauss's g is zero, and the shears, which divide by it, must hand the leg over."""
    step = (0.5 + miss) / max(LONG_STEP.drifts)
    start = state_from(1, 0, 0, 0, 0, 0)
    options = {"mu": 0, "method": "symplectic", "step": step, "escape": {}}
    cube = run(restricted(many_states([start]), 2 * step, ["final_state", "fli"], **options))
    assert relative_errors(cube.final_state.values, state_from(1, 0, 0, 0, 0, 720 * step)).max() < 1e-11


@pytest.mark.parametrize("duration", [3, -3])
def test_kepler_flow_follows_a_parabola(duration):
    """Barker's equation, from a pericentre at 2."""
    options = {"mu": 0, "method": "symplectic", "escape": {}}
    x, y, z, *_ = run(restricted({"y": 2, "vz": 1}, duration, ["final_state"], **options)).final_state.values
    half_tangent = z / 4
    assert (x, y) == pytest.approx((0, 2 * (1 - half_tangent**2)), abs=1e-12)
    assert 4 * (half_tangent + half_tangent**3 / 3) == pytest.approx(TURN * duration, rel=1e-12)

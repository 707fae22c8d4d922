"""`libration.integrate`, against independent integrations and beside a sweep of the same states."""

import subprocess
import sys

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import GIANTS, many_states, run, statuses, sweep
from independent import G, restricted_orbit, state_from

import libration

RESTRICTED = {"model": "restricted", "mu": 0.003, "e_planet": 0.1}
STATES = np.array([state_from(0.4, 0.1, 20, 0, 50, 9), state_from(3.5, 0.1, 140, 30, 50, 9)])
MOON = state_from(0.004, 0.1, 160, 10, 20, 30, G * 2.858e-4)
BINARY = {"model": "planetary", "bodies": {"b": {"mass": 0.3, "a": 0.3, "e": 0.1}}}
CASES = {
    "spatial": (RESTRICTED, STATES, ["fli", "e_max", "orbit_class"], None),
    "planar": (RESTRICTED, [[0.5, 0.87, 0, -0.87, 0.5, 0], [2, 0, 0, 0, -0.7, 0]], ["megno"], None),
    "giants": (
        {"model": "planetary", "planets": GIANTS},
        [state_from(a, 0.1, 5, 10, 20, 30, G) for a in (2.5, 5.2, 40)],
        ["megno", "libration_amplitude", "closest_approach", "initial_state"],
        "jupiter",
    ),
    "lone star": ({"model": "planetary"}, [state_from(a, 0.3, 5, 10, 20, 30, G) for a in (0.5, 9)], ["mean_a"], None),
    "retrograde moon": ({"model": "satellite", "planet": "saturn"}, [MOON], ["delta_psi"], None),
}


@pytest.mark.slow
def test_times_of_either_sign_come_back_in_the_order_given():
    times = [7.3, -12.5, 0.0, 30.3, 7.3]
    found = libration.integrate(RESTRICTED, STATES, times)
    assert found.state.dims == ("orbit", "time", "component") and found.time.values.tolist() == times
    assert (statuses(found) == "survived").all()
    np.testing.assert_array_equal(found.state[:, 2], STATES)
    for k in (0, 1, 3, 4):
        truth = [restricted_orbit(start, times[k], 0.003, 0.1).y[:6, -1] for start in STATES]
        np.testing.assert_allclose(found.state[:, k], truth, rtol=0, atol=5e-6)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("times", [[3.3, 40.0], [-3.3, -40.0]])
def test_it_gives_the_bits_of_a_sweep(name, times):
    system, states, quantities, host = CASES[name]
    found = libration.integrate(system, states, times, quantities, host=host)
    orbits = {"chart": "cartesian", **many_states(states)} | ({"host": host} if host else {})
    cube = run(sweep(system, orbits, times[-1], [*quantities, "final_state"], snapshots=times))
    np.testing.assert_array_equal(found.state, cube.final_state.where(statuses(cube)[..., None] == "survived"))
    for variable in (*quantities, "status", "escape_time"):
        np.testing.assert_array_equal(found[variable], cube[variable])
        assert found[variable].attrs == cube[variable].attrs


def test_states_are_about_the_star_whatever_the_coordinates():
    state = state_from(3, 0.1, 5, 10, 20, 30, 1.3 * G)
    plain, jacobi = (
        libration.integrate(BINARY | more, state, [0, 5], precision="high").state
        for more in ({}, {"coordinates": "jacobi"})
    )
    np.testing.assert_allclose(jacobi[0, 0], state, atol=1e-14)
    np.testing.assert_allclose(jacobi, plain, atol=1e-8)


def test_a_stopped_orbit_has_no_state_and_the_rules_can_be_changed():
    """It leaves a lone star on a straight line, at the speed of escape, so r^(3/2) grows evenly."""
    arguments = {"model": "planetary"}, [1, 0, 0, np.sqrt(2 * G), 0, 0], [0.1, 100]
    found = libration.integrate(*arguments, escape={"r_max": 4})
    assert statuses(found).tolist() == [["survived", "ejected"]] and found.state[0, 1].isnull().all()
    assert found.escape_time[0, 1] == pytest.approx(7 / (1.5 * np.sqrt(2 * G)), rel=1e-7)
    far = libration.integrate(*arguments, escape={}).state.sel(component="x")[0, 1]
    assert far == pytest.approx((1 + 150 * np.sqrt(2 * G)) ** (2 / 3), rel=1e-8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"states": [[1, 0, 0, 1]]}, "rows of x, y, z, vx, vy, vz"),
        ({"states": np.zeros((0, 6))}, "rows of"),
        ({"states": [[1, 0, 0, 0, 1, 0], [1]]}, "plain numbers"),
        ({"states": [STATES[0], [1, 0, 0, 0, np.nan, 0]]}, "not finite, in row 1"),
        ({"states": STATES * u.km}, "model's units"),
        ({"times": [1] * u.day}, "model's units"),
        ({"times": np.array([2], "timedelta64[ns]")}, "plain numbers"),
        ({"states": np.ma.masked_greater(STATES, 1)}, "not finite"),
        ({"states": pd.DataFrame(STATES, columns=["x", "vx", "y", "vy", "z", "vz"])}, "in that order"),
        ({"states": pd.DataFrame(STATES, columns=["a", "e", "i", "node", "peri", "M"])}, "the columns x, y"),
        ({"times": []}, "times is empty"),
        ({"times": [1, np.inf]}, "times .*finite"),
        ({"system": RESTRICTED | {"mu": [0.001, 0.002]}}, "system.mu is an axis"),
        ({"system": {"model": "restricted"}}, "system.mu"),
        ({"system": "restricted"}, "table"),
        ({"quantities": ["flu"]}, "Did you mean 'fli'"),
        ({"quantities": ["delta_psi"]}, "only the satellite model"),
        ({"precision": "best"}, "precision"),
        ({"escape": {"r_mx": 2}}, "Did you mean 'r_max'"),
        ({"host": "jupiter"}, "host"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(libration.SweepError, match=message):
        libration.integrate(**{"system": RESTRICTED, "states": STATES, "times": [1.0]} | changes)


def test_labelled_states_are_read_by_their_labels():
    six, names = np.vstack([STATES * k for k in (1, 1.01, 1.02)]), ["x", "y", "z", "vx", "vy", "vz"]
    for given in (pd.DataFrame(six, columns=names), xr.DataArray(six.T, {"component": names}, ("component", "orbit"))):
        np.testing.assert_array_equal(libration.integrate(RESTRICTED, given, 0).state[:, 0], six)


def test_time_zero_goes_with_a_backward_run():
    found = libration.integrate(RESTRICTED, STATES, [-500, 0], ["spectral_number"])
    assert found.spectral_number.notnull().values.tolist() == [[True, False]] * 2


def test_an_orbit_that_fails_is_warned_of():
    with pytest.warns(UserWarning, match="1 of the orbits failed, first that of row 1"):
        found = libration.integrate(RESTRICTED, [STATES[0], [0] * 6], 1, escape={})
    assert statuses(found).tolist() == [["survived"], ["failed"]]


@pytest.mark.slow
def test_it_starts_no_dask():
    script = f"""import sys, libration
libration.integrate({RESTRICTED}, [2, 0, 0, 0, 0.7, 0], 1)
assert "distributed" not in sys.modules"""
    subprocess.run([sys.executable, "-P", "-c", script], check=True)

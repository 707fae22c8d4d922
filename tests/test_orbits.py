"""Single orbits, sections and manifolds."""

import numpy as np
import pytest
import xarray as xr
from helpers import GIANTS, libration, planetary, restricted, run, span, trojan_map, write_toml
from independent import restricted_orbit

from libration import analysis, sweeps
from libration.analysis.circular import jacobi_constant
from libration.analysis.return_maps import turned

TURN = 2 * np.pi


def spatial(state):
    return [*state[:2], 0, *state[2:], 0]


def test_an_orbit_is_the_cells_own_even_if_chaotic():
    cube = run(trojan_map(1000, 12, ["fli", "megno", "final_state"]))
    cell = cube.isel(cube.fli.where(cube.status == 1).argmax(...))
    assert cell.fli > 8
    found = analysis.orbit(cube, {"delta_u": cell.delta_u + 0.01, "e_p": cell.e_p}, samples=50)
    np.testing.assert_array_equal(found.state[-1], cell.final_state)
    assert found.fli[-1] == cell.fli


def test_an_orbit_that_stops_early_is_sampled_over_its_life():
    cube = run(restricted({"delta_u": 1.0, "e_p": 0.1}, 1e4))
    found = analysis.orbit(cube, samples=200)
    assert (found.outcome, found.time[-1]) == ("encounter", cube.escape_time) and found.sizes["time"] > 190
    assert np.linalg.norm(found.state[-1, :3] - found.perturber_state[-1, 0, :3]) == pytest.approx(
        (0.0041 / 3) ** (1 / 3)
    )


def test_the_proper_eccentricity_is_an_integral_of_the_circular_problem():
    sweep = restricted({"delta_u": span(0, 1, 3), "e_p": 0.01675}, 100, e_planet=0, precision="high")
    found = analysis.orbit(sweep, {"delta_u": 0.376}, samples=300)
    assert found.delta_u == 0.376 and np.ptp(found.e.values) > 0.01
    np.testing.assert_allclose(found.proper_eccentricity, 0.01675, atol=1e-7)
    np.testing.assert_allclose(np.hypot(found.x_rotating, found.y_rotating), np.hypot(*found.state.values.T[:2]))


@pytest.mark.slow
@pytest.mark.parametrize("orbits", [{"host": "jupiter", "a": 5.2, "sigma": 60}, {"body": "saturn", "host": "jupiter"}])
def test_planetary_orbits_start_as_asked_and_name_their_planets(orbits):
    sweep = planetary({"planets": GIANTS}, orbits | {"e": [0.1, 0.2], "delta_varpi": 40}, 100)
    found, cube = analysis.orbit(sweep, {"e": 0.15}, samples=20), run(sweep)
    start = found.isel(time=0)
    assert (start.e, start.delta_varpi.sel(perturber="jupiter")) == pytest.approx((0.15, 40))
    np.testing.assert_allclose(start.perturber_state, cube.planet_state, atol=1e-12)
    assert len(analysis.plot_orbit(found).axes) == 8


@pytest.mark.slow
def test_the_orbit_command(tmp_path):
    write_toml(tmp_path / "map.toml", trojan_map())
    done = libration("orbit", "map.toml", "--at", "delta_u=0.376,e_p=0.01625", "-o", "o.nc", "o.svg", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert xr.load_dataset(tmp_path / "o.nc").sigma[0] == pytest.approx(60 + np.degrees(0.376), abs=0.04)
    vague = libration("orbit", "map.toml", "--at", "delta_u=0.3", cwd=tmp_path)
    assert vague.returncode == 2 and "needs a value for e_p" in vague.stderr


def test_crossings_are_exact_pericentres_of_the_true_orbit():
    found = analysis.section(0.0041, 0.06, orbits=4, u_max=0.3, crossings=20).isel(jacobi=0)
    states = found.state.values
    assert np.abs((states[..., :2] * states[..., 2:]).sum(axis=-1)).max() < 1e-14
    np.testing.assert_allclose(jacobi_constant(0.0041, states), float(found.jacobi), atol=1e-11)
    times = TURN * found.time.values[-1]
    truth = restricted_orbit(spatial(states[-1, 0]), times[-1] / TURN, 0.0041, 0).sol(times)[[0, 1, 3, 4]].T
    np.testing.assert_allclose(turned(truth, -times), states[-1], atol=1e-8)
    np.testing.assert_allclose(np.diff(times) / TURN, 1, atol=0.1)  # none is missed


def test_the_section_has_six_islands():
    """An orbit in an island of a chain of six comes back to it at every sixth crossing, and not before."""
    found = analysis.section(0.0041, 0.0001, orbits=1, u_max=0.47, crossings=600).squeeze()
    phase = np.angle(found.u.values + 20j * found.x.values)
    assert [n for n in range(1, 12) if np.ptp(phase[::n]) < 0.7] == [6]


def test_small_lyapunov_orbits_follow_linear_theory():
    from scipy.optimize import brentq

    mu = 0.0056
    x = brentq(lambda x: x + (1 - mu) / (x + mu) ** 2 + mu / (x + mu - 1) ** 2, -1.2, -0.8)
    c2 = (1 - mu) / abs(x + mu) ** 3 + mu / abs(x + mu - 1) ** 3
    growth, frequency = (np.sqrt((sign * (c2 - 2) + np.sqrt(9 * c2 * c2 - 8 * c2)) / 2) for sign in (1, -1))
    at_l3 = x * x + 2 * (1 - mu) / abs(x + mu) + 2 * mu / abs(x + mu - 1)
    family = analysis.lyapunov_orbits(mu, [at_l3 - 1e-4, 2.984, at_l3 + 0.01])
    assert float(family.period[0]) == pytest.approx(1 / frequency, rel=1e-5)
    assert float(family.multiplier[0]) == pytest.approx(np.exp(TURN * growth / frequency), rel=1e-3)
    end = restricted_orbit(spatial(family.state.values[1]), float(family.period[1]), mu, 0).y[[0, 1, 3, 4], -1]
    np.testing.assert_allclose(turned(end, -TURN * family.period.values[1]), family.state[1], atol=1e-8)
    assert family.period[2].isnull()


def test_orbits_that_start_on_a_stable_manifold_linger_at_l3():
    orbits = {"delta_u": span(0, 1, 2), "e_p": span(0.03, 0.1, 2), "slope": 0.03}
    cube = run(restricted(orbits, 1, mu=0.0056, e_planet=0))
    points = analysis.stable_manifolds(cube, levels=12)
    assert points.sizes["point"] >= 5

    def periods_at_l3(point, shift):
        at = {"delta_u": float(point.delta_u) + shift, "e_p": float(point.e_p)}
        found = analysis.orbit(restricted(orbits, 30, mu=0.0056, e_planet=0), at, samples=121)
        return float((abs(found.sigma) > 170).sum() * found.time[1])

    on, off = ([periods_at_l3(points.isel(point=k), shift) for k in range(5)] for shift in (0, 0.02))
    assert min(on) > 5 > np.median(off)
    with pytest.raises(sweeps.SweepError, match="e_planet = 0"):
        analysis.stable_manifolds(run(trojan_map(1)))

"""Stopping rules on orbits of many kinds, and planets that meet under a grid of massless bodies."""

import numpy as np
import pytest
from helpers import cartesian, planetary, restricted, run, span, statuses
from independent import TURN, G, a_and_e, heliocentric_orbits, restricted_orbit, state_from

from libration import sweeps


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("seed", range(4))
def test_a_limit_that_is_barely_passed_stops_the_orbit_at_that_crest(seed):
    """Each limit lies a thousandth of the element's range within its extreme."""
    random = np.random.default_rng(seed)
    mu, a = 10 ** random.uniform(-5, -2.5), (0.5, 0.62, 1.7, 2.4)[seed]
    start = state_from(a, *random.uniform(0, [0.2, 180, 360, 360, 360]))
    periods = np.linspace(0, 20, 200_001)
    path = restricted_orbit(start, 20, mu, 0.05).sol(TURN * periods)[:6].T
    (size, e), r = a_and_e(path), np.linalg.norm(path[:, :3], axis=1)
    for name, series in {"a_max": size, "a_min": -size, "e_max": e, "r_max": r}.items():
        limit = series.max() - 1e-3 * np.ptp(series)
        escape = {"a_min": 1e-9, "a_max": 1e9, "e_max": 1e9, "r_max": 1e9} | {name: abs(limit)}
        cube = run(restricted(cartesian(start), 20, mu=mu, e_planet=0.05, escape=escape))
        assert float(cube.escape_time) == pytest.approx(periods[np.argmax(series > limit)], abs=2e-4), name


@pytest.mark.parametrize("mu", [0.1, 0.3, 0.5])
def test_the_default_rules_spare_the_planets_of_either_star_of_a_binary(mu):
    """Each is within three quarters of Holman and Wiegert's critical distance."""
    for e, retrograde in ((0.0, 1), (0.5, 1), (0.5, -1)):
        for share, centre in ((1 - mu, np.zeros(6)), (mu, state_from(1, e))):
            a = 0.75 * (
                0.464
                - 0.38 * (1 - share)
                - 0.631 * e
                + 0.586 * (1 - share) * e
                + 0.15 * e * e
                - 0.198 * (1 - share) * e * e
            )
            start = centre + np.array([a, 0, 0, 0, retrograde * np.sqrt(share / a), 0])
            assert statuses(run(restricted(cartesian(start), 5, mu=mu, e_planet=e))) == "survived"


MEETING = {"b": {"mass": 0.003, "a": 1}, "c": {"mass": 0.003, "a": 1.25, "mean_anomaly": 180}}
MEETING_STARTS = [state_from(1, 0, gm=1.003 * G), state_from(1.25, 0, mean_anomaly=180, gm=1.003 * G)]


@pytest.mark.parametrize(("method", "tolerance"), [("adaptive", 1e-7), ("auto", 1e-5)])
def test_the_path_of_planets_that_meet_is_right_through_the_encounter(method, tolerance):
    """The adaptive method shows the error of the path alone, and the splitting adds its own."""
    starts = [*MEETING_STARTS, state_from(2, 0, gm=G)]
    truth = heliocentric_orbits(starts, [0.003, 0.003, 0], 2.2)
    assert np.linalg.norm(truth.y[:3] - truth.y[6:9], axis=0).min() < 0.002
    cube = run(planetary({"bodies": MEETING}, {"a": 2}, 2.2, ["final_state"], method=method))
    np.testing.assert_allclose(cube.final_state, truth.y[12:, -1], rtol=0, atol=tolerance)


def test_planets_that_meet_after_the_end_do_no_harm():
    """The position is IAS15's."""
    cube = run(planetary({"bodies": MEETING}, {"a": 4}, 1, ["final_state"]))
    np.testing.assert_allclose(cube.final_state[:2], [2.825332, 2.828210], rtol=0, atol=1e-6)


def test_cells_say_when_their_planets_collided():
    def touch(_, y):
        return np.linalg.norm(y[:3] - y[6:9]) - 0.02

    touch.terminal = True
    (when,) = heliocentric_orbits(MEETING_STARTS, [0.003, 0.003], 4, events=touch).t_events[0]
    bodies = {name: body | {"radius": 0.01} for name, body in MEETING.items()}
    with pytest.warns(UserWarning, match="2 planets_met: two planets"):
        cube = run(planetary({"bodies": bodies}, {"a": [4, 5]}, 4, ["final_state"], snapshots=[1]))
    assert statuses(cube).tolist() == [["survived", "planets_met"]] * 2
    np.testing.assert_allclose(cube.escape_time[:, 1], when, rtol=0, atol=1e-7)


@pytest.mark.parametrize("distance", [0.01, 0.01999])
def test_planets_that_start_in_touch_have_met_though_they_are_parting(distance):
    moon = {"mass": 1e-4, "radius": 0.005, "about": "b", "a": distance / 0.19, "e": 0.9, "true_anomaly": 90}
    bodies = {"b": {"mass": 1e-3, "a": 5, "radius": 0.015}, "m": moon}
    with pytest.warns(UserWarning, match="1 planets_met"):
        cube = run(planetary({"bodies": bodies}, {"a": 2}, 0.02))
    assert float(cube.escape_time) == 0


def test_a_failed_cell_says_when_and_why():
    """A fall from rest takes pi / sqrt(8) of a radian."""
    with pytest.warns(UserWarning, match="1 failed: the force .* became infinite"):
        cube = run(restricted({"x": -1.0}, 1, mu=0, escape={}))
    assert float(cube.escape_time) == pytest.approx(1 / 32**0.5, rel=1e-7)


def test_the_planets_under_massless_bodies_can_be_watched():
    def passes(_, y):
        return a_and_e(y[:6], 1.001 * G)[1] - 0.06

    bodies = {"b": {"mass": 0.001, "a": 1, "e": 0.05, "i": 85, "peri": 45}, "c": {"mass": 0.1, "a": 6}}
    starts = [state_from(1, 0.05, 85, 0, 45, gm=1.001 * G), state_from(6, 0, gm=1.1 * G)]
    when = heliocentric_orbits(starts, [0.001, 0.1], 60, events=passes, max_step=0.02).t_events[0][0]
    cube = run(planetary({"bodies": bodies}, {"a": 0.2}, 60, escape={"e_max": 0.06, "watch": "all"}))
    assert float(cube.escape_time) == pytest.approx(when, abs=1e-4)


@pytest.mark.parametrize(
    ("escape", "message"),
    [({"watch": "all"}, "there is none"), ({"watch": "all", "e_max": 0.5}, "planets or moons that move each other")],
)
def test_watching_nothing_is_refused(escape, message):
    with pytest.raises(sweeps.SweepError, match=message):
        sweeps.check(restricted({"a": 2}, 1, escape=escape))


def test_a_map_in_which_every_cell_stopped_names_the_rule():
    escape = {"a_min": 1e-9, "a_max": 1.5, "e_max": 1e9, "r_max": 1e9}
    with pytest.warns(
        UserWarning, match=r"every orbit stopped, most of them at the start. 4 by the limits .*a_max = 1.5"
    ):
        run(restricted({"a": span(2, 3, 4), "i": 1}, 1, escape=escape))


@pytest.mark.slow
def test_the_body_that_left_its_tadpole_is_named_whatever_else_is_measured():
    orbits, quantities = {"a": 1.3, "e": 0.0, "sigma": [60, 300]}, ["stopped_by", "freq_diffusion"]
    with pytest.warns(UserWarning, match="every orbit stopped"):
        cube = run(restricted(orbits, 400, quantities, mu=1e-3, e_planet=0, escape={"leave": "tadpole"}))
    assert [cube.stopped_by.flag_meanings.split()[code] for code in cube.stopped_by.values] == ["particle"] * 2

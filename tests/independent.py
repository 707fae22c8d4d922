"""Textbook mechanics that shares no code with the package, for tests to compare against."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

G = 132712440041.279419 * (365.25 * 86400) ** 2 / 149597870.7**3
TURN = 2 * np.pi
PRECISE = {"rtol": 1e-13, "atol": 1e-14, "dense_output": True}


def state_from(a, e, i=0.0, node=0.0, peri=0.0, mean_anomaly=0.0, gm=1.0):
    mean, rate = np.radians(mean_anomaly), np.sqrt(gm / abs(a) ** 3)
    if e < 1:
        u = brentq(lambda u: u - e * np.sin(u) - mean, mean - 1.1, mean + 1.1, xtol=1e-16)
        b, speed = a * np.sqrt(1 - e * e), rate / (1 - e * np.cos(u))
        plane = [[a * (np.cos(u) - e), b * np.sin(u), 0], [-a * np.sin(u) * speed, b * np.cos(u) * speed, 0]]
    else:
        u = brentq(lambda u: e * np.sinh(u) - u - mean, -50, 50, xtol=1e-16)
        b, speed = -a * np.sqrt(e * e - 1), rate / (e * np.cosh(u) - 1)
        plane = [[a * (np.cosh(u) - e), b * np.sinh(u), 0], [a * np.sinh(u) * speed, b * np.cosh(u) * speed, 0]]
    return Rotation.from_euler("ZXZ", [node, i, peri], degrees=True).apply(plane).ravel()


def a_and_e(state, gm=1.0):
    q, v = np.asarray(state)[..., :3], np.asarray(state)[..., 3:]
    a = 1 / (2 / np.linalg.norm(q, axis=-1) - (v * v).sum(-1) / gm)
    return a, np.sqrt(np.abs(1 - (np.cross(q, v) ** 2).sum(-1) / (gm * a)))


def planet_at(periods, e_planet):
    return state_from(1, e_planet, mean_anomaly=360 * periods)


def _field(q):
    return q / np.linalg.norm(q, axis=-1, keepdims=True) ** 3


def _gradient(q, d):
    r = np.linalg.norm(q)
    return d / r**3 - 3 * q * (q @ d) / r**5


def restricted_orbit(state, periods, mu, e_planet, **options):
    """Integrate the orbit, the planet and the variational equations, in that order in the solution."""

    def rates(_, y):
        q, v, planet, planet_speed, d, dv = y.reshape(6, 3)
        pull = -(1 - mu) * _field(q) - mu * (_field(q - planet) + _field(planet))
        tide = -(1 - mu) * _gradient(q, d) - mu * _gradient(q - planet, d)
        return np.concatenate([v, pull, planet_speed, -_field(planet), dv, tide])

    start = [*state, *planet_at(0, e_planet), 0.5, 0.5, 0, 0.5, 0.5, 0]
    return solve_ivp(rates, (0, TURN * periods), start, "DOP853", **PRECISE | options)


def heliocentric_orbits(states, masses, years, star_mass=1.0, **options):
    """Integrate bodies about a star. The solution holds their states one after the other."""
    gm = G * np.asarray(masses)[:, None]

    def rates(_, y):
        q, v = y.reshape(-1, 2, 3).transpose(1, 0, 2)
        gaps = q[None] - q[:, None] + 1e100 * np.eye(len(q))[..., None]
        pull = -G * star_mass * _field(q) - (gm * _field(q)).sum(0) + (gm * _field(gaps)).sum(1)
        return np.concatenate([v, pull], axis=1).ravel()

    return solve_ivp(rates, (0, years), np.ravel(states), "DOP853", **PRECISE | options)


def jacobi_constant(state, periods, mu):
    planet = planet_at(periods, 0)
    q, v = (state - mu * planet)[..., :3], (state - mu * planet)[..., 3:]
    to_star, to_planet = (np.linalg.norm(state[..., :3] - place, axis=-1) for place in (0, planet[:3]))
    return 2 * ((1 - mu) / to_star + mu / to_planet + np.cross(q, v)[..., 2]) - (v * v).sum(-1)

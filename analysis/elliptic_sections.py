"""The pericentric section for an eccentric planet, as in figure 2b of Páez and Efthymiopoulos (2015).

The section has four dimensions, and is projected on (u, x). u is the angle from L4, and x = √a - 1.

The equations depend on time, so `ReturnMap` does not apply. Instead, each orbit is sampled closely, and its pericentre
passages are found by cubic interpolation.
"""

from __future__ import annotations

import math

import numpy as np
import scipy  # its parts load on first use

from ..grids.errors import SweepError
from ..grids.sweep import read_model
from ..kernels.tracing.arithmetic import Array
from ..kernels.tracing.elementary import wrap
from .circular import conic_of
from .history import states_of

_SAMPLES_A_PERIOD, _MOST_CROSSINGS = 12, 7000


def elliptic_crossings(mu: float, e_planet: float, e_p: float, delta_u: Array, slope: float, crossings: int) -> Array:
    """Return u, x and the time in the planet's periods, each as an array [orbit, crossing].

    The orbits start at (delta_u, e_p) of the chart `proper`, on the line x = slope × delta_u.
    """
    if crossings > _MOST_CROSSINGS:
        raise SweepError(f"with an e_planet, a section can have {_MOST_CROSSINGS:,} crossings")
    periods = math.ceil(1.1 * crossings) + 2
    orbits = {"chart": "proper", "delta_u": delta_u.tolist(), "e_p": e_p, "slope": slope}
    model = read_model({"model": "restricted", "mu": mu, "e_planet": e_planet}, orbits)
    times, states, has_stopped = states_of(model, periods, _SAMPLES_A_PERIOD * periods + 1)
    found = np.full((3, len(delta_u), crossings + 1), np.nan)
    for k, is_lost in enumerate(has_stopped.T):
        if (~is_lost).sum() < 4:
            continue
        own, time = states[~is_lost, k, 0][:, [0, 1, 3, 4]], times[~is_lost]
        conic, outward = conic_of(own), scipy.interpolate.CubicSpline(time, (own[:, :2] * own[:, 2:]).sum(axis=1))
        roots = outward.roots(extrapolate=False)
        passages = roots[outward(roots, 1) > 0][: crossings + 1]
        with np.errstate(invalid="ignore"):
            slow = np.nan_to_num([np.unwrap(conic.mean_longitude - 2 * np.pi * time), conic.inverse_a**-0.5 - 1])
        sigma, x = scipy.interpolate.CubicSpline(time, slow, axis=1)(passages)
        found[:, k, : len(passages)] = wrap(sigma - math.pi / 3), x, passages
    return found

"""The co-orbital disturbing function, averaged over the fast angle by quadrature, with no expansion in e, I or sigma.

Throughout `theory`, a prime marks the planet's elements, and vectors in a plane are complex numbers:

    sigma = lambda - lambda'    the difference of the mean longitudes
    apse  = e exp(i varpi)      the eccentricity vector
    tilt  = I exp(i node)       the inclination vector
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..kernels.tracing.arithmetic import Array


def position(longitude: Any, apse: Any) -> Array:
    """Return the position x + iy, in the orbit's plane, at this mean longitude on an orbit with a = 1.

    Newton's method solves Kepler's equation, lambda = F - e sin(F - varpi), for the eccentric longitude F.
    """
    eccentric = longitude + 0 * np.real(apse)
    for _ in range(6):
        turned = np.conj(apse) * np.exp(1j * eccentric)
        eccentric = eccentric - (eccentric - turned.imag - longitude) / (1 - turned.real)
    circle = np.exp(1j * eccentric)
    return np.asarray(circle - apse - 1j * apse * (np.conj(apse) * circle).imag / (1 + np.sqrt(1 - np.abs(apse) ** 2)))


def mean_potential(sigma: Any, apse: Any, planet_apse: Any, tilt: Any = 0.0, nodes: int = 24, a: Any = 1.0) -> Array:
    """Return the disturbing function R = <1/Δ - r·r'/|r'|³ - 1/|r|>, for a planet with a' = 1.

    r and r' are the positions of the body and the planet relative to the star, and Δ = |r - r'|. The mean is over
    `nodes` equally spaced mean longitudes, at a fixed `sigma`. `tilt` is measured from the planet's plane. Angles are
    in radians, and the arguments broadcast.
    """
    sigma, apse, planet_apse, tilt = (np.asarray(x)[..., None] for x in (sigma, apse, planet_apse, tilt))
    longitudes = 2 * np.pi * np.arange(nodes) / nodes
    own, planet = np.asarray(a)[..., None] * position(longitudes, apse), position(longitudes - sigma, planet_apse)
    lean = np.sin(np.abs(tilt) / 2) ** 2
    seen = (1 - lean) * own + lean * np.exp(2j * np.angle(tilt)) * own.conj()
    product, distance = seen.real * planet.real + seen.imag * planet.imag, np.abs(planet)
    return np.asarray(
        (1 / np.sqrt(np.abs(own) ** 2 + distance**2 - 2 * product) - product / distance**3).mean(-1) - 1 / a
    )

"""How near to a body an orbit may come."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...kernels.celestial.conics.conic import Conic
from ...kernels.tracing.arithmetic import Numbers

_MOST_OF_PERICENTRE = 0.25
STELLAR = 0.04  # a mass ratio past Routh's, so that the companion can have no Trojans


def pericentre(conic: Conic) -> Numbers:
    return conic.momentum.squared() / (conic.gm * (1 + np.sqrt(conic.e_squared)))


def encounter_radius(
    escape: Mapping[str, Any], hill: Numbers, closest: Numbers, mass_ratio: Numbers, about: Conic
) -> Numbers:
    """`closest` is the pericentre of the body, and `about` the orbit of the other one about it.

    The Hill sphere of a heavy or eccentric companion takes in stable orbits about the star, so the default is kept well
    within the companion's pericentre. It does not apply to the companion star's own planets.
    """
    if escape.get("encounter", 0.0) is not None:
        return escape.get("encounter", 0.0) * hill
    is_its_planet = (mass_ratio > STELLAR) & (about.r < hill) & (about.inverse_a > 0)
    return np.where(is_its_planet, 0.0, np.minimum(hill, _MOST_OF_PERICENTRE * closest))


def seen_from(body: Conic, other: Conic, gm: Numbers) -> Conic:
    return Conic(other.position - body.position, other.velocity - body.velocity, gm)

"""The position and velocity of the swept body about the central one."""

from __future__ import annotations

import numpy as np

from ..arithmetic import Real
from .tracker import Outcome, Quantity

COMPONENTS = ("x", "y", "z", "vx", "vy", "vz")


def _state(outcome: Outcome) -> Real:
    dynamics, record = outcome.dynamics, outcome.record
    positions, velocities = (dynamics.about_centre(record, record.vectors(name)) for name in "qv")
    conic = dynamics.conic(record, "subject", positions, velocities)
    return np.stack(np.broadcast_arrays(*conic.position.spatial(), *conic.velocity.spatial()), axis=-1) + 0.0


INITIAL = Quantity("initial position and velocity", "state", _state, components=COMPONENTS, initial=True)
FINAL = Quantity("final position and velocity", "state", _state, components=COMPONENTS)

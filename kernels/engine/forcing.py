"""What all orbits of a cohort share as a function of time, such as the path of their perturbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..tracing.arithmetic import Array
from .layout import NO_KERNEL


class ForcingBuffer:
    """Holds a forcing's `data`, which `System.forcing_at` evaluates, for the block that is being made.

    Before each block the driver calls the kernel `update`, if there is one, with (settings, state, clock, data). That
    moves the forcing's state on, and may set the clock's `is_ready`, `covered` and `end_status`.
    """

    update: int = NO_KERNEL
    settings: Array = np.zeros(1)
    data: Array = np.zeros(1)

    def at_start(self) -> Array:
        """Return data that hold at time zero."""
        return self.data

    def cover(self, block: int, end: int) -> int:
        """Do what needs Python before this block, or once `update` was not ready. Return the block it lasts until."""
        return end


@dataclass(frozen=True)
class Forcing:
    """This one is no forcing. Equal forcings give equal orbits."""

    @property
    def start(self) -> Array:
        """Its state at time zero, which checkpoints carry on. It is empty if it is a function of time alone."""
        return np.zeros(0)

    def buffer(self, block_length: float) -> ForcingBuffer:
        return ForcingBuffer()

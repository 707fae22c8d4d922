"""Forcings: functions of time that all orbits of a cohort share, such as the paths of their perturbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..tracing.arithmetic import Array
from .layout import NO_KERNEL


class ForcingBuffer:
    """Holds a forcing's `data` for the current block. `System.forcing_at` evaluates the forcing from them.

    Before each block the driver calls the kernel `update`, if there is one, with (settings, state, clock, data). That
    kernel advances the forcing's state, and may set the clock's `is_ready`, `covered` and `end_status`.
    """

    update: int = NO_KERNEL
    settings: Array = np.zeros(1)
    data: Array = np.zeros(1)

    def at_start(self) -> Array:
        """Return data that are valid at time zero."""
        return self.data

    def cover(self, block: int, end: int) -> int:
        """Prepare in Python for the blocks from `block` on. Return the first block that is not prepared, or `end`.

        This is also called after `update` has reported that it is not ready.
        """
        return end


@dataclass(frozen=True)
class Forcing:
    """The base class of forcings, which itself means no forcing. Forcings that compare equal must give equal orbits."""

    @property
    def start(self) -> Array:
        """The state at time zero. Checkpoints save the state, which is empty if the forcing depends on time alone."""
        return np.zeros(0)

    def buffer(self, block_length: float) -> ForcingBuffer:
        return ForcingBuffer()

"""What perturbs a massless body's conic. A force is written once; dual numbers give its variational equations."""

from __future__ import annotations

from typing import Protocol

from ..arithmetic import Real, Vector
from ..path import Sky
from ..record import Record


class Force(Protocol):
    """A frozen dataclass: its repr is part of the key of the compile cache."""

    @property
    def fields(self) -> tuple[str, ...]:
        """The numbers it reads from each orbit's record."""

    def acceleration(self, record: Record, position: Vector, over_r: Real, sky: Sky) -> Vector: ...

"""The variables of a user's equations, by name."""

from __future__ import annotations

from typing import ClassVar

from .base import Chart


class OwnState(Chart):
    keys: ClassVar = {}  # the keys depend on the equations, so the model's schema supplies them

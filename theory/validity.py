"""Warns when a model is used outside the range in which it has been validated."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np


class ValidityWarning(UserWarning):
    """The result is outside the range in which docs/theory.md gives the model's error."""


def warn_beyond(model: str, **ranges: tuple[Any, float]) -> None:
    """Warn of each parameter that exceeds its limit. Each keyword argument has the form `name=(values, limit)`."""
    for name, (values, limit) in ranges.items():
        if np.any(np.greater(values, limit)):
            message = f"{model} holds up to {name} = {limit:g}, and this has {np.nanmax(values):.3g}"
            warnings.warn(message, ValidityWarning, stacklevel=3)

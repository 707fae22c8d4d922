"""The dynamical systems. Each says which keys it takes, and turns cells into records for the one engine."""

from .base import Model
from .planetary import Planetary
from .restricted import Restricted

MODELS: dict[str, type[Model]] = {"restricted": Restricted, "planetary": Planetary}

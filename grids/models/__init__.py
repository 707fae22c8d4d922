"""The kinds of dynamical system that a sweep can have: one for each value of `system.model`.

Each has three classes. Its `Schema` checks the input, its `Model` sets up the integration, and its `Description`
answers questions from the cube and the figures.
"""

from .base import Model
from .equations.schema import EquationsSchema
from .planetary.schema import PlanetarySchema
from .restricted.schema import RestrictedSchema
from .satellite.schema import SatelliteSchema
from .schema import Schema

__all__ = ["MODELS", "Model", "Schema"]

MODELS: dict[str, Schema] = {
    "restricted": RestrictedSchema(),
    "planetary": PlanetarySchema(),
    "satellite": SatelliteSchema(),
    "equations": EquationsSchema(),
}

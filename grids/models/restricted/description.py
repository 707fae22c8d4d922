"""Describes the bodies of the restricted model, in its own units: G, the total mass and the planet's a are 1."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ....kernels.celestial.conics.conic import Conic
from ....kernels.tracing.arithmetic import Array
from ...physics.encounters import seen_from
from ...physics.stepping import period
from ...values.element_keys import A_UNITS
from ..description import CellBodies, Description, KnownVariable, PointMasses, TimeSeries, own_elements, point_mass
from .model import Restricted


def _proper_eccentricity(mu: float, e_planet: float, own: Conic, planet: Conic) -> Array:
    """Return a Trojan's proper eccentricity over time, by equation 20 of Páez and Efthymiopoulos (2015).

        e_p² = |W − W'|² − 2 (Δ√a − ΔE)

    W = √(2 √a (1 − √(1 − e²))) exp(iϖ) is the particle's complex eccentricity. The forced part W' is the same
    expression with a = 1, the planet's e, and ϖ = 60° for L4. An orbit that starts behind the planet takes −60°, for
    L5. E is the particle's energy, and Δ is the change since the start.
    """
    gap = seen_from(planet, own, mu).r
    energy = -own.inverse_a / 2 - mu * (1 / gap - own.position.dot(planet.position) / planet.r**3 - 1 / own.r)
    root_a, side = own.inverse_a**-0.5, np.sign(planet.position.cross(own.position).components[2][0])
    forced = np.sqrt(2 * (1 - np.sqrt(1 - e_planet**2))) * np.exp(1j * side * np.pi / 3)
    free = np.sqrt(2 * root_a / (1 + np.sqrt(1 - own.e_squared))) * (own.apse[0] + 1j * own.apse[1]) - forced
    fast_action = (root_a - root_a[0]) - (energy - energy[0])
    return np.asarray(np.sqrt(np.abs(free) ** 2 - 2 * fast_action))


class RestrictedDescription(Description):
    model: Restricted
    gravity, mass_unit = 1.0, "1"

    def more_coordinates(self, found: Mapping[str, KnownVariable]) -> dict[str, KnownVariable]:
        if "a" not in found or "a_unit" not in self.model.orbits:
            return {}
        return {
            "a": found["a"]._replace(attributes=found["a"].attributes | {"units": A_UNITS[self.model.orbits["a_unit"]]})
        }

    def periods(self, cells: Array) -> dict[str, Array]:
        own = self.model.conics(self.model.grid.values(cells))[2]
        return {"particle": period(1 / own.inverse_a, own.gm) / self.model.time_unit, "planet": np.ones(len(cells))}

    def bodies(self, cell: int) -> CellBodies:
        mu = float(self.model.grid.values([cell])["mu"][0])
        masses = {"star": 1 - mu, "planet": mu, "particle": 0.0}
        return CellBodies(["particle", "planet"], "particle", "planet", masses)

    def point_masses(self, cells: Array) -> PointMasses:
        values = self.model.grid.values(cells)
        mu, (planet, particle, _) = values["mu"], self.model.conics(values)
        points = {
            "star": point_mass(1 - mu),
            "planet": point_mass(mu, planet),
            "particle": point_mass(0 * mu, particle),
        }
        return points, {"star": None, "planet": "star", "particle": "planet" if self.model.has_satellites else "star"}

    def _own_elements(self, cell: int) -> dict[str, dict[str, float]]:
        planet = self.model.conics(self.model.grid.values([cell]))[0]
        return {} if self.model.has_satellites else {"planet": own_elements(planet, 1.0)}

    def time_series(self, cell: int, conics: Mapping[str, Conic], subject: str) -> dict[str, TimeSeries]:
        found, values = super().time_series(cell, conics, subject), self.model.grid.values([cell])
        if not (self.model.is_secular or self.model.about):
            e_p = _proper_eccentricity(values["mu"][0], values["e_planet"][0], conics[subject], conics["planet"])
            found["proper_eccentricity"] = TimeSeries(e_p, "proper eccentricity", "1", r"e_\mathrm{p}")
        return found

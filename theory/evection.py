"""The averaged evection problem of Giuppone, Roig and Saad-Olivera (2018), section 2, in closed form in e.

The orbits are coplanar and the Sun's is a circle. A Trojan pair is held at its apsidal corotation, where the two have
one a and one e, and their mutual energy depends on neither e nor psi. So it moves under the mean of their two
Hamiltonians, weighted by mass.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import optimize

from ..grids.errors import SweepError
from ..grids.keys import NOT_NEGATIVE, checked, choice, number
from ..grids.models.satellite.keys import PRESETS
from ..grids.models.satellite.model import hill_radius
from ..grids.solar import G
from ..grids.sweep import load
from .averaging import Array
from .validity import warn_beyond

MOST_HILL_RADII, MOST_E = 0.1, 0.6


class Evection:
    """Takes a `planet` and the keys of a satellite sweep's [system], such as `j2` or `mass_ratio`."""

    def __init__(self, planet: str | None = "saturn", *, mass_ratio: float = 0.0, **system: Any) -> None:
        self.mass_ratio = checked("mass_ratio", NOT_NEGATIVE, mass_ratio)
        self._lead = math.radians(system.pop("companion_varpi", 60.0))
        orbits, system = {"chart": "evection", "a": 1.0}, {**system, "model": "satellite", "planet": planet}
        grid = load({"system": system, "orbits": orbits, "integration": {"duration": 0}}).grid
        if grid.sizes:
            raise SweepError(f"the theory needs one value of {', '.join(grid.sizes)}")
        values = grid.values([0])
        self._p, self.hill_radius = {name: float(v[0]) for name, v in values.items()}, float(hill_radius(values)[0])
        tilt = min(self._p["obliquity"], 180 - self._p["obliquity"])
        warn_beyond("the theory of the evection", obliquity=(tilt, 30), sun_e=(self._p["sun_e"], 0.1))

    def _harmonic(self, order: int, psi: Any) -> Any:
        own, companion = (np.cos(order * (np.radians(psi) - lag)) for lag in (0, self._lead))
        return (own + self.mass_ratio * companion) / (1 + self.mass_ratio)

    def hamiltonian(self, a: Any, e: Any, psi: Any) -> Any:
        """Return it per unit mass, in au and years. Its pair is psi and sqrt(GM a) (1 - sqrt(1 - e²))."""
        p, e2 = self._p, e * e
        gm, tide = G * p["mass"], G * p["star_mass"] * a * a / p["sun_a"] ** 3
        bulge = p["j2"] / 2 * (p["radius"] / a) ** 2 * (1 - e2) ** -1.5
        bulge -= 3 / 8 * p["j4"] * (p["radius"] / a) ** 4 * (1 + 1.5 * e2) * (1 - e2) ** -3.5
        quadrupole = (1 + 1.5 * e2) / 4 + 15 / 8 * e2 * self._harmonic(2, psi)
        octupole = -15 / 16 * e * (1 + 0.75 * e2) * self._harmonic(1, psi) - 175 / 64 * e * e2 * self._harmonic(3, psi)
        turning = math.sqrt(G * (p["star_mass"] + p["mass"]) / p["sun_a"] ** 3)
        action = np.sqrt(gm * a) * e2 / (1 + np.sqrt(1 - e2))
        return turning * action - gm / a * bulge - tide * (quadrupole + a / p["sun_a"] * octupole)

    def centres(self, branch: str = "inner") -> tuple[float, float]:
        """Return the two psi that the moon librates about. The companion's are `companion_varpi` less."""
        branch = checked("branch", choice(("inner", "outer")), branch)
        shift = math.degrees(np.angle(1 + self.mass_ratio * np.exp(2j * self._lead))) / 2 + 90 * (branch == "inner")
        return shift, shift + 180

    def _stationary_a(self, e: float, psi: float, branch: str) -> float:
        """Return where psi stands still, inside or outside the distance at which the Sun's effect overtakes J2's."""

        def rate(a: Any) -> Any:
            return self.hamiltonian(a, max(e, 1e-4) + 1e-20j, psi).imag  # a derivative without rounding

        sizes = np.geomspace(self._p["radius"] / 2, self.hill_radius, 400)
        signs = np.sign(rate(sizes))
        changes = np.flatnonzero(np.diff(signs) == (2 if branch == "inner" else -2))
        if not len(changes):
            return math.nan
        return float(optimize.brentq(rate, *sizes[changes[0] : changes[0] + 2], xtol=1e-16))

    def branch(self, e: Any, branch: str = "inner", side: int = 0) -> Any:
        """Return the mean semimajor axis, in au, of the centre `centres(branch)[side]` at each e."""
        psi = self.centres(branch)[side]
        eccentricities = [checked("e", number(0, 1, below=True), value) for value in np.ravel(e)]
        found: Array = np.reshape([self._stationary_a(value, psi, branch) for value in eccentricities], np.shape(e))
        warn_beyond("the theory of the evection", e=(e, MOST_E), hill_radii=(found / self.hill_radius, MOST_HILL_RADII))
        return found[()]


def inner_evection_a(planet: str = "saturn", e: float = 0.0) -> float:
    """Return the mean semimajor axis of the inner evection resonance, in au."""
    return float(Evection(checked("planet", choice(PRESETS), planet)).branch(e))

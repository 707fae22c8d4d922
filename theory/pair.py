"""Two Trojan moons and the Sun: the averaged Hamiltonian of Giuppone, Roig and Saad-Olivera (2018), section 2.1.

Its three angles are sigma = lambda_2 - lambda_1, which is the paper's 2 theta_1, and each moon's evection angle
psi = lambda_sun - varpi. The paper's equation 20 expands the Hamiltonian to low degree in e. Here nothing is expanded
in e: the average of equation 18 is computed by quadrature.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from ..grids.errors import SweepError
from ..grids.physics.solar import G
from ..grids.values.keys import POSITIVE, checked, number
from ..kernels.tracing.arithmetic import Array
from .averaging import position
from .basic_model import eccentricity_vector
from .evection import MOST_E, MOST_HILL_RADII, Evection, system_of
from .validity import warn_beyond

_LONGITUDES = 2 * np.pi * np.arange(64) / 64
_STEP = 1e-5


class PairOrbits(NamedTuple):
    """Mean elements, in au and degrees. Moon 2 leads moon 1 by `sigma`, and psi is the Sun's longitude minus varpi."""

    sigma: Any
    a1: Any
    a2: Any
    e1: Any
    e2: Any
    psi1: Any
    psi2: Any


def _slope(function: Callable[..., Any], place: Array) -> Array:
    """Return the gradient of a function at `place`, by central differences."""
    nudges = _STEP * np.eye(len(place))
    return np.asarray((function(*(place + nudges).T) - function(*(place - nudges).T)) / (2 * _STEP))


class TrojanPair:
    """The averaged Hamiltonian of two coplanar Trojan moons, with three degrees of freedom.

    Args:
        planet: A preset, such as "saturn", or None.
        moon_mass: The mass of moon 1, which trails, in solar masses. The default is Dione's.
        mass_ratio: The mass of moon 2 over that.
        **system: Further keys of a satellite sweep's [system], such as `j2`.

    Example:
        >>> pair = theory.TrojanPair("saturn", mass_ratio=1)
        >>> pair.equilibrium(e=0.2).psi1
    """

    def __init__(
        self, planet: str | None = "saturn", *, moon_mass: float = 5.5e-10, mass_ratio: float = 1.0, **system: Any
    ) -> None:
        self._frozen, self._p = Evection(planet, mass_ratio=mass_ratio, **system), system_of(planet, system)
        self._masses = checked("moon_mass", POSITIVE, moon_mass) * np.array(
            [1, checked("mass_ratio", POSITIVE, mass_ratio)]
        )
        self._gm = G * (self._p["mass"] + self._masses)  # beta and mu of equation 3
        self._reduced = self._masses * self._p["mass"] / (self._p["mass"] + self._masses)
        self._total = self._p["mass"] + self._masses.sum()
        self._sun_motion = math.sqrt(G * (self._p["star_mass"] + self._total) / self._p["sun_a"] ** 3)

    def _own(self, k: int, a: Any, apse: Any) -> Any:
        """Return the averaged terms that involve only moon `k` (0 or 1), divided by its reduced mass.

        They come from J2 and J4, the Sun's quadrupole and octupole, and the rotation of the frame. The Keplerian term
        is left out. The Sun is on +x, so `apse` is e exp(-i psi).
        """
        p, share, e2 = self._p, self._masses[k] / self._total, abs(apse) ** 2
        place = np.asarray(a)[..., None] * position(_LONGITUDES, np.asarray(apse)[..., None])
        r, x = abs(place), place.real
        bulge = -p["j2"] / 2 * (p["radius"] / r) ** 2 + 3 / 8 * p["j4"] * (p["radius"] / r) ** 4  # equation 8
        quadrupole = (1 - share) * (1.5 * x * x - 0.5 * r * r)  # equation 11
        octupole = (1 - 3 * share + 2 * share**2) * (2.5 * x**3 - 1.5 * x * r * r) / p["sun_a"]  # equation 13
        tide = G * p["star_mass"] / p["sun_a"] ** 3 * self._masses[k] / self._reduced[k] * (quadrupole + octupole)
        action = np.sqrt(self._gm[k] * a) * e2 / (1 + np.sqrt(1 - e2))  # W of equation 17
        return (self._gm[k] / r * bulge - tide).mean(-1) + self._sun_motion * action

    def _mutual(self, sigma: Any, a1: Any, a2: Any, apse1: Any, apse2: Any) -> Any:
        """Return the averaged terms that involve both moons, divided by the product of their masses."""
        places, velocities, p = [], [], self._p
        for gm, lead, a, apse in zip(self._gm, (0.0, sigma), (a1, a2), (apse1, apse2), strict=True):
            lead, a, apse = (np.asarray(value)[..., None] for value in (lead, a, apse))
            places.append(place := a * position(_LONGITUDES + lead, apse))
            velocities.append(1j * np.sqrt(gm / (a * (1 - abs(apse) ** 2))) * (apse + place / abs(place)))
        product = (places[0] * places[1].conj()).real
        momenta = (velocities[0] * velocities[1].conj()).real * (self._reduced / self._masses).prod()
        terms = -G / abs(places[0] - places[1]) + momenta / p["mass"]  # equation 5
        solar = 3 * places[0].real * places[1].real - product  # equation 12
        for mass, one, other in zip(self._masses, places, places[::-1], strict=True):  # equation 14
            cubic = (7.5 * one.real**2 - 1.5 * abs(one) ** 2) * other.real - 3 * one.real * product
            solar = solar + (1 - 2 * mass / self._total) * cubic / p["sun_a"]
        return (terms + G * p["star_mass"] / (self._total * p["sun_a"] ** 3) * solar).mean(-1)

    def hamiltonian(self, sigma: Any, a1: Any, a2: Any, e1: Any, e2: Any, psi1: Any, psi2: Any) -> Any:
        """Return the Hamiltonian in solar masses, au and years, without the constant energy of the Sun's orbit.

        `sigma`, `psi1` and `psi2` are in degrees, and `a1` and `a2` in au. They broadcast, with `e1` and `e2`.
        """
        apses = e1 * np.exp(-1j * np.radians(psi1)), e2 * np.exp(-1j * np.radians(psi2))
        own = (self._reduced[k] * (self._own(k, a, apses[k]) - self._gm[k] / (2 * a)) for k, a in enumerate((a1, a2)))
        return sum(own) + self._masses.prod() * self._mutual(np.radians(sigma), a1, a2, *apses)

    def libration_centre(self, a: float) -> float:
        """Return the σ, in degrees, about which circular orbits of this `a`, in au, librate (equation 21, figure 1)."""
        a = checked("a", POSITIVE, a)

        def torque(sigma: float) -> float:
            return float(_slope(lambda angle: self._mutual(angle, a, a, 0.0, 0.0), np.array([sigma]))[0])

        return math.degrees(optimize.brentq(torque, 0.2, 1.5))

    def equilibrium(self, e: float) -> PairOrbits:
        """Return the centre of the inner evection resonance at which moon 1 has this `e` (equation 22).

        Unlike `Evection`, this solves for all three degrees of freedom, and does not assume the apsidal corotation.
        """
        e = checked("e", number(0.01, 0.9), e)
        size, psi = float(self._frozen.branch(e)), math.radians(self._frozen.centres()[0])
        if math.isnan(size):
            raise SweepError("this planet has no inner evection")
        warn_beyond(
            "the theory of the evection", e=(e, MOST_E), hill_radii=(size / self._frozen.hill_radius, MOST_HILL_RADII)
        )
        units, weights = np.sqrt(self._gm * size), self._masses.prod() / self._reduced

        def moon(root: Any, real: Any, imaginary: Any) -> tuple[Any, Any]:
            """Return (a, apse) from sqrt(a/size) and Poincaré's vector, which are canonical up to a constant factor."""
            return size * root**2, eccentricity_vector(real + 1j * imaginary, root)

        def mutual(sigma: Any, *both: Any) -> Any:
            (a1, apse1), (a2, apse2) = moon(*both[:3]), moon(*both[3:])
            return self._mutual(sigma, a1, a2, apse1, apse2)

        def rates(place: Array) -> Array:
            shared, found = _slope(mutual, place), []
            for k, own in enumerate((slice(1, 4), slice(4, 7))):
                slopes = _slope(lambda *x, k=k: self._own(k, *moon(*x)), place[own]) + weights[k] * shared[own]
                found.append(slopes / units[k] + [math.sqrt(self._gm[k] / size**3) / place[own][0] ** 3, 0, 0])
            lag, scale = found[1][0] - found[0][0], self._sun_motion
            wanted = abs(moon(*place[1:4])[1]) - e
            return np.array(
                [shared[0] * size / G, lag / found[0][0], *found[0][1:] / scale, *found[1][1:] / scale, wanted]
            )

        first, second = (e * np.exp(-1j * angle) for angle in (psi, psi - math.pi / 3))
        found = optimize.root(
            rates, [math.pi / 3, 1, first.real, first.imag, 1, second.real, second.imag], options={"eps": 1e-10}
        ).x
        if not abs(rates(found)).max() < 1e-7:
            raise SweepError("no equilibrium of the pair lies near its apsidal corotation")
        (a1, apse1), (a2, apse2) = moon(*found[1:4]), moon(*found[4:])
        values = math.degrees(found[0]), a1, a2, abs(apse1), abs(apse2), *(-np.angle([apse1, apse2], deg=True) % 360)
        return PairOrbits(*map(float, values))

"""The restricted three-body problem, circular or elliptic, seen from the star."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ...kernels.celestial.conics.conic import Conic, Elements, conic_from
from ...kernels.celestial.conics.longitudes import Axes, system_axes
from ...kernels.celestial.conics.path import Path, secular_orbit
from ...kernels.celestial.forces.perturbers import Perturbers
from ...kernels.celestial.systems import Dynamics
from ...kernels.celestial.systems.particle import Particle
from ...kernels.engine.record import ArrayRecord
from ...kernels.engine.series import Scales
from ...kernels.engine.solver import KeplerPerturber, SecularPerturber
from ...kernels.tracing.arithmetic import Array, Real
from ...kernels.tracing.elementary import cube_root
from ..errors import SweepError
from ..physics.centres import BARYCENTRE, STAR, shifted
from ..physics.elements import Frame
from ..physics.encounters import encounter_radius, seen_from, set_reach
from ..physics.stepping import (
    Motion,
    far_from,
    is_coorbital,
    is_distant,
    passage_time,
    path_intervals,
    period,
    size_of,
    time_scale,
)
from ..values.axes import Grid
from ..values.keys import ANY_NUMBER, NOT_NEGATIVE, REQUIRED, Key, choice, number
from .base import Cast, Model

_RATE = number(-0.1, 0.1)
_MODE_KEYS = {
    "amplitude": Key(number(0, 0.9), REQUIRED, "amplitude of the mode", "1", "A"),
    "frequency": Key(_RATE, REQUIRED, "frequency of the mode", "frequency", "g"),
    "phase": Key(ANY_NUMBER, 0.0, "phase of the mode", "degree", r"\varphi"),
}
MOST_MAPPED_MU = 0.002


def _named_modes(table: Mapping[str, Any]) -> Mapping[str, Any]:
    for name in (name for name in table if not str(name).isidentifier()):
        raise ValueError(f"cannot have a mode named {name!r}: use a plain word, such as g6")
    return table


def _set_planet(record: ArrayRecord, role: str, name: str) -> None:
    record[f"{role}1"] = record[f"{role}_gm"] = 1.0


def _about_star(record: ArrayRecord, conic: Conic, mu: Array, e_planet: Array, coorbital: Array) -> tuple[Conic, Array]:
    """Choose the GM of the conic that the splitting follows. Return that conic, and the strength of the perturbation.

    Inside the planet's orbit the star alone is the centre, and the planet raises a tide.
    """
    if "kepler_gm0" not in record:
        return conic, mu
    size = 1 / (Conic(conic.position, conic.velocity, 1 - mu).inverse_a * (1 - e_planet))
    is_inside = ~coorbital & (size > 0) & (size < 1)
    followed = Conic(conic.position, conic.velocity, np.where(is_inside, 1 - mu, 1.0))
    record["kepler_gm0"], record["excess_gm"] = followed.gm, np.where(is_inside, 0.0, 1.0)
    return followed, mu * np.where(is_inside, np.minimum(4 * size * size * size, 1.0), 1.0)


class Restricted(Model):
    """A cohort is an orbit of the planet. Orbits with different mass ratios share lanes."""

    charts = ("proper", "elements", "cartesian", "rotating")
    system_keys: ClassVar = {
        "mu": Key(number(0, 0.5), REQUIRED, "mass ratio", "1", r"\mu"),
        "e_planet": Key(number(0, 0.99), 0.0, "eccentricity of the planet", "1", "e'"),
        "precession": Key(_RATE, None, "precession rate of the planet", "frequency", "g'"),
        "modes": Key(_named_modes, members=_MODE_KEYS),
        "star_radius": Key(NOT_NEGATIVE, None, "radius of the star", "length", r"R_\star"),
        "planet_radius": Key(NOT_NEGATIVE, None, "radius of the planet", "length", "R'"),
    }
    orbit_keys: ClassVar = {"host": Key(choice(("planet",))), "about": Key(choice((STAR, BARYCENTRE, "planet")))}
    units: ClassVar = {
        "time": "planet periods",
        "length": "a'",
        "speed": "a' n'",
        "state": "a', a' n'",
        "frequency": "n'",
    }
    time_unit = 2 * math.pi

    @property
    def bodies(self) -> list[str]:
        return ["star", "planet", "particle"]

    @property
    def swept(self) -> str:
        return "particle"

    @property
    def has_radii(self) -> bool:  # type: ignore[override]
        return "star_radius" in self.grid or "planet_radius" in self.grid

    @cached_property
    def cohort_grid(self) -> Grid:
        modes = (name for name, parameter in self.grid.parameters.items() if parameter.path.startswith("system.modes"))
        return self.grid.part(["e_planet", "precession", *modes])

    @property
    def is_secular(self) -> bool:
        return "precession" in self.grid or "modes" in self.resolved["system"]

    def _modes(self, values: Mapping[str, Array]) -> list[tuple[Any, ...]]:
        names = self.resolved["system"].get("modes", {})
        others = (tuple(values[f"{name}_{key}"] for key in _MODE_KEYS) for name in names)
        return [(values["e_planet"], values.get("precession", 0.0), 0.0), *others]

    def _greatest_e(self, values: Mapping[str, Array]) -> Any:
        return sum(mode[0] for mode in self._modes(values))

    def check(self) -> None:
        if self.is_secular and self._greatest_e(self.grid.values(self.grid.spread())).max() > 0.9:
            raise SweepError("system.e_planet and the amplitudes of system.modes must add up to at most 0.9")
        if self.about == "planet" and not self.grid.all_of("mu").all():
            raise SweepError("orbits.about is the planet, which needs a system.mu above 0")
        super().check()

    def check_mapping(self) -> None:
        if self.is_secular or self.own_forces or self.problem.filters or self.about or self.angles:
            raise SweepError(
                "integration.method 'mapping' takes no secular modes, [force], frequencies, spectra, angles or about"
            )
        if max(self.resolved["integration"].get("step", 1), 1) % 1:
            warnings.warn("the mapping drifts unless integration.step is a whole number of periods", stacklevel=2)
        if self.grid.all_of("mu").max() > MOST_MAPPED_MU:
            warnings.warn(f"the mapping is of first order in mu, and holds up to {MOST_MAPPED_MU}", stacklevel=2)

    def dynamics(self) -> tuple[Dynamics, dict[str, float]]:
        dims = 2 if self.is_planar() else 3
        ones = ["star_gm", "host_gm", "subject0", "host1", "planet_gm0", *([] if self.about else ["subject_gm"])]
        ones += ["kepler_gm0", "excess_gm"] if "delta_u" in self.grid and not self.is_centred else []
        zeros = ["subject1", "host0", "encounter_radius0", *(["centre0", "excess_gm"] if self.is_centred else [])]
        zeros += [] if self.has_radii else ["collision_radius0", "collision_radius1"]
        constants = dict.fromkeys(ones, 1.0) | dict.fromkeys(zeros, 0.0)
        path = Path(1, dims, not self.is_secular, has_accelerations=self.is_centred)
        return Particle(dims, path, (Perturbers(1), *self.own_forces), centred=self.is_centred), constants

    @property
    def is_centred(self) -> bool:
        return self.about not in (None, STAR)

    def _centre(self, mu: Real) -> tuple[Real, Real]:
        """Return how far the centre of the elements lies towards the planet, and its GM."""
        return {None: (0.0, 1.0), STAR: (0.0, 1 - mu), BARYCENTRE: (mu, 1.0), "planet": (1.0, mu)}[self.about]

    def cast(self, cell: int) -> Cast:
        mu = float(self.grid.values([cell])["mu"][0])
        (share, gm), masses = self._centre(mu), {"star": 1 - mu, "planet": mu, "particle": 0.0}
        return Cast({"particle": gm, "planet": 1.0}, "particle", "planet", masses, {"particle": {"planet": share}})

    def longitude_axes(self, cells: Array) -> Axes:
        frame = Frame(1.0, Elements(1.0, *[0.0] * 5))
        return system_axes(0.0, 0.0, self.chart.node(self.grid.values(cells), frame))

    def idle_keys(self) -> dict[str, str]:
        idle = {"system.precession": "system.e_planet is 0"} if self.grid.is_zero("e_planet") else {}
        idle |= {"escape.encounter": "the orbits are about the planet"} if self.about == "planet" else {}
        return idle | ({"escape.encounter": "system.mu is 0"} if self.grid.is_zero("mu") else {})

    def block(self, cohort: int) -> float:
        return float(self.stepping.block(1.0))

    @property
    def satellite_rules(self) -> tuple[str, ...]:
        return ("lost_satellite",) if self.about == "planet" else ()

    def perturbers_passage(self, cohort: int) -> float:
        return float(passage_time(1.0, self._greatest_e(self.cohort_grid.values([cohort]))[0], 1.0) / self.time_unit)

    def sky(self, cohort: int) -> KeplerPerturber | SecularPerturber:
        values = {name: value[0] for name, value in self.cohort_grid.values([cohort]).items()}
        e = float(self._greatest_e(values))
        if self.is_secular:
            return SecularPerturber(tuple(self._modes(values)), path_intervals(e))
        return KeplerPerturber(Elements(1.0, e, 0.0, 0.0, 0.0, 0.0), self.time_unit, path_intervals(e))

    def _orbits(self, values: Mapping[str, Array]) -> tuple[Conic, Conic, Conic]:
        """Return the planet's, and the particle's about the star and about its own centre."""
        mu, e_planet = values["mu"], self._greatest_e(values)
        orbit = secular_orbit(self._modes(values), 0 * mu) if self.is_secular else Elements(1.0, e_planet, 0, 0, 0, 0)
        planet, frame = conic_from(orbit, 1.0), Frame(1.0, orbit, time_unit=self.time_unit)
        share, gm = self._centre(mu)
        offset = planet.position * share, planet.velocity * share
        if self.chart.is_about_star or not self.about:
            conic = self.chart.start(values, frame)
            own = shifted(conic, -offset[0], -offset[1], gm)
        else:
            own = self.chart.start(values, frame._replace(gm=gm))
            conic = shifted(own, *offset, 1.0)
        return planet, conic, own

    def periods(self, cells: Array) -> dict[str, Array]:
        own = self._orbits(self.grid.values(cells))[2]
        return {"particle": period(1 / own.inverse_a, own.gm) / self.time_unit, "planet": np.ones(len(cells))}

    def fill(self, record: ArrayRecord, cells: Array) -> Scales:
        values = self.grid.values(cells)
        mu, e_planet = values["mu"], self._greatest_e(values)
        (planet, conic, own), (share, gm) = self._orbits(values), self._centre(mu)
        self.name_bodies(record, [2, 1], functools.partial(_set_planet, record))
        record["cohort"], record["mass_scale"] = self.grid.project(cells, self.cohort_grid), mu
        about, hill = seen_from(planet, conic, mu), 0.0 if self.about == "planet" else cube_root(mu / 3)
        record["encounter_radius1"] = encounter_radius(self.escape, hill, 1 - e_planet, mu, about)
        set_reach(record, "satellite", 1.0, mu, 1 - mu)
        coorbital = is_coorbital(conic, planet, mu) & (self.about != "planet")
        if self.about:
            record["subject_gm"] = gm
        if self.is_centred:
            record["centre1"], record["kepler_gm0"], record["felt_star_gm"] = share, gm, 1 - mu
            followed, size = own, size_of(own) / (1 - e_planet)
            strength = 3 * size * size * size / mu if self.about == "planet" else mu / np.maximum(size * size, 1.0)
        else:
            followed, strength = _about_star(record, conic, mu, e_planet, coorbital)
        if self.has_radii:
            record["collision_radius0"] = values.get("star_radius", 0.0)
            record["collision_radius1"] = values.get("planet_radius", 0.0)
        self.place(record, ([followed.position], [followed.velocity]), far_from(conic, 1.0))
        self.aim_tangent(record, 1.0, 1.0)
        passage, distant = time_scale(followed), np.zeros(len(cells), dtype=bool)
        if self.may_split_about_barycentre and not self.is_secular and "kepler_gm0" in record:
            record["barycentre0"], outer = mu, shifted(conic, planet.position * -mu, planet.velocity * -mu, 1.0)
            distant, size = is_distant(outer, 1 + e_planet) & (record["kepler_gm0"] == 1), size_of(outer)
            passage, strength = (
                np.where(distant, time_scale(outer), passage),
                np.where(distant, mu / size / size, strength),
            )
        strength = np.minimum(strength, 1.0) + self.own_strength(record, conic)
        times = passage / self.time_unit, passage_time(1.0, e_planet, 1.0) / self.time_unit
        self.stepping.set_steps(record, self.block(0), Motion(*times, strength, coorbital, distant))
        return Scales(self.block(0) * self.time_unit, self.time_unit, mu, distance=about.r)

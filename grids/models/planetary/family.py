"""What models of test particles and of a swept planet share: the systems that they describe."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....kernels.celestial.conics.conic import Conic
from ....kernels.celestial.conics.longitudes import Axes, system_axes
from ....kernels.celestial.forces.radiation import Yarkovsky
from ....kernels.celestial.systems.start import HAS_HOST, HAS_PLANETS, InitialOrbits, Primary, Scales
from ....kernels.tracing.arithmetic import Array, Numbers, Vector
from ...physics.centres import JACOBI, STAR
from ...physics.elements import Frame
from ...physics.encounters import seen_from
from ...physics.solar import PLANETS, G
from ...physics.stepping import is_coorbital, period
from ...physics.system import System
from ..base import Spec
from ..orbital import OrbitalModel
from .systems import Swept, Systems, body_names

TEST_PARTICLE = "test particle"
_STEEP = 30.0  # degrees


class Planetary(OrbitalModel):
    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        table = self.resolved["system"]
        self.names, self.host, self.body = body_names(table), self.orbits.get("host"), self.orbits.get("body")
        self.provides = (HAS_PLANETS, HAS_HOST) if self.host else (HAS_PLANETS,)
        self.moves_a_planet = self.body is not None or not self.orbits
        self.swept = self.body if self.moves_a_planet else TEST_PARTICLE
        self.bodies = [STAR, *self.names, *([] if self.moves_a_planet else [TEST_PARTICLE])]
        self.satellite_rules = ("lost_satellite",) if self.about in self.names else ()
        self.satellite_rules += ("lost_moon",) if self.moves_a_planet and "moon" in self.names else ()
        self.systems = Systems(table, self.grid, self.derived["orbits"], self.host)
        self.is_centred = bool(self.names) and (self.about or (JACOBI if self.systems.is_jacobi else STAR)) != STAR
        self.swept_forces = (*self.own_forces, *([Yarkovsky()] if "yarkovsky" in self.grid else []))

    def system(self, numbers: Array, swept: Swept | None = None) -> System:
        sizes = {name: np.array(a, dtype=float)[numbers] for name, a in self.derived.get("sizes", {}).items()}
        return self.systems.at(numbers, sizes, swept)

    def first_system(self) -> System:
        return self.system(np.zeros(1, dtype=np.int64))

    def system_of(self, cells: Array) -> System:
        return self.system(self.grid.project(cells, self.systems.grid))

    def frame(self, system: System, values: Mapping[str, Array], gm: Array) -> Frame:
        host, own = (system.bodies.get(name) for name in (self.host, self.body))
        frame = Frame(gm, own=own.orbit if own else None, epoch=values.get("epoch"))
        return frame._replace(host=host.orbit, host_gm=host.gm) if host else frame

    @property
    def has_steep_angles(self) -> bool:
        names = [*(f"{name}_i" for name in self.names), *(["i"] if self.body else [])]
        is_steep = any(self.grid.all_of(name).max() > _STEEP for name in names if name in self.grid)
        return is_steep or bool(self.body and "x" in self.grid and not self.chart.is_planar(self.grid))

    def angle_axes(self, system: System) -> Axes:
        """Return the invariable plane's where that is steep, and otherwise the reference plane's."""
        axes = system.invariable_axes()
        is_steep = axes[2].components[2] < np.cos(np.radians(_STEEP))
        return [
            Vector(np.where(is_steep, x, float(k == row)) for k, x in enumerate(axis)) for row, axis in enumerate(axes)
        ]

    @property
    def is_tilted(self) -> bool:
        """Among the Sun's planets as they are, longitudes are the ecliptic's, as in the catalogues."""
        is_inclined = not all(self.grid.is_zero(f"{name}_i") for name in self.names)
        if self.host in PLANETS or not self.has_host:
            return self.has_host and is_inclined
        tilts_host = self.systems.is_solar or (self.moves_a_planet and not self.chart.is_planar(self.grid))
        return is_inclined or tilts_host or super().is_tilted

    def longitude_axes(self, cells: Array) -> Axes:
        system = self.system(self.grid.project(cells, self.systems.grid))
        host, frame = system.bodies[self.host].orbit, self.frame(system, {}, G * system.star_mass)
        return system_axes(host.i, host.node, self.chart.node(self.grid.values(cells), frame))

    def initial_orbits(self, system: System, swept: Conic, far: Numbers) -> InitialOrbits:
        particles = 0 if self.moves_a_planet else 1  # which come first in a lane
        identities = system.in_order({name: self.bodies.index(name) for name in self.names})

        def orbit_of(identity: int) -> tuple[list[Numbers], Numbers]:
            name = self.bodies[identity]
            return [0.0] * particles + system.weights_of(name), system.bodies[name].gm

        primaries = {}
        for satellite, name in (("satellite", self.about), ("moon", "earth")):
            if name in system.bodies:
                central = system.bodies["earth"].mass if name == "moon" else system.star_mass
                primaries[satellite] = Primary(system.bodies[name].orbit.a, G * system.bodies[name].mass, G * central)
        return InitialOrbits(
            self._scales(system, swept) if self.host else Scales(),
            far,
            [len(self.bodies) - 1] * particles + identities,
            orbit_of,
            has_swept=self.swept is not None,
            primaries=primaries,
            host_a=system.bodies[self.host].orbit.a if self.host else math.nan,
            invariable_axes=system.invariable_axes,
            angle_axes=lambda: self.angle_axes(system),
        )

    def _scales(self, system: System, swept: Conic) -> Scales:
        host, own_mass = system.bodies[self.host], system.bodies[self.body].mass if self.body else 0.0
        secular: Any = 0.0
        for body in (system.bodies[name] for name in system.planets if name not in (self.host, self.body)):
            ratio = body.orbit.a / host.orbit.a  # Laplace and Lagrange's rate, from the first term of their coefficient
            alpha2 = np.minimum(ratio, 1 / ratio) ** 2
            secular += 0.75 * body.mass * alpha2 / (np.maximum(ratio, 1) * np.maximum(1 - alpha2, 0.1) ** 2)
        masses = (host.mass + own_mass) / system.star_mass, secular / system.star_mass
        distance = seen_from(system.about_star(self.host), swept, 0.0).r / host.orbit.a
        return Scales(period(host.orbit.a, host.gm), *masses, distance=distance)

    def is_coorbital(self, system: System, swept: Conic) -> Array:
        own_mass = system.bodies[self.body].mass if self.body else 0.0
        others = (name for name in system.planets if name != self.body and self.swept)
        ratios = {name: (system.bodies[name].mass + own_mass) / system.star_mass for name in others}
        return np.any([is_coorbital(swept, system.conics[name], ratio) for name, ratio in ratios.items()], axis=0)

    def is_planar(self) -> bool:
        flat = all(self.grid.is_zero(f"{name}_i") for name in self.names)
        return flat and not self.systems.is_solar and super().is_planar()

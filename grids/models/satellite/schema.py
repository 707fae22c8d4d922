"""The keys of the satellite model, its presets, and which keys need which."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from ....kernels.celestial.systems.start import HAS_HOST
from ...charts.elements import check_a_unit
from ...errors import SweepError
from ...physics.solar import AU, PLANETS
from ...values.axes import Grid
from ...values.element_keys import A_UNIT
from ...values.keys import ANY_NUMBER, NOT_NEGATIVE, POSITIVE, REQUIRED, Key, checked, choice, number
from ..plan import Plan
from ..planetary.schema import PlanetarySchema
from ..schema import Schema
from .description import SatelliteDescription
from .model import Satellite

# Saturn's values are those of Giuppone, Roig and Saad-Olivera (2018). As in their model, each planet has no J4, and the
# Sun moves on a circle in its equatorial plane. The columns are the mass in solar masses, the radius in km, J2, the
# Sun's distance in au and the spin period in hours.
_PRESETS = {
    "saturn": (2.858e-4, 60268, 1.6298e-2, 9.537, 10.56),
    "jupiter": (PLANETS["jupiter"].mass, 71492, 1.46965e-2, 5.2029, 9.925),
    "earth": (PLANETS["earth"].mass - PLANETS["moon"].mass, 6378.137, 1.08263e-3, 1.0, 23.9345),
}
PRESETS = {
    name: {"mass": mass, "radius": radius / AU, "j2": j2, "sun_a": sun_a, "spin_period": hours / 24}
    for name, (mass, radius, j2, sun_a, hours) in _PRESETS.items()
}
_SYSTEM_KEYS = {
    "planet": Key(choice(PRESETS), help="presets mass, radius, j2, sun_a and spin_period"),
    "mass": Key(POSITIVE, REQUIRED, "mass of the planet", "solar masses", "M", optional_with="planet"),
    "radius": Key(POSITIVE, REQUIRED, "radius of the planet", "length", "R", optional_with="planet"),
    "j2": Key(number(-1, 1), 0.0, "second zonal harmonic", "1", "J_2"),
    "j4": Key(number(-1, 1), 0.0, "fourth zonal harmonic", "1", "J_4"),
    "obliquity": Key(number(0, 180), 0.0, "obliquity", "degree", r"\varepsilon"),
    "star_mass": Key(NOT_NEGATIVE, 1.0, "mass of the Sun", "solar masses", r"M_\star"),
    "sun_a": Key(POSITIVE, None, "semimajor axis of the Sun's orbit", "length", r"a_\odot"),
    "sun_e": Key(number(0, 0.99), 0.0, "eccentricity of the Sun's orbit", "1", r"e_\odot"),
    "moon_mass": Key(NOT_NEGATIVE, 0.0, "mass of the moon", "solar masses", "m_1"),
    "moon_radius": Key(NOT_NEGATIVE, 0.0, "radius of the moon", "length", "R_1"),
    "mass_ratio": Key(NOT_NEGATIVE, None, "mass of the companion over the moon's", "1", "m_2/m_1"),
    "companion_sigma": Key(ANY_NUMBER, None, "lead of the companion's mean longitude", "degree", r"\sigma"),
    "companion_varpi": Key(ANY_NUMBER, None, "lead of the companion's pericentre", "degree", r"\Delta\varpi"),
    "k2": Key(NOT_NEGATIVE, None, "Love number of the planet", "1", "k_2"),
    "q": Key(POSITIVE, None, "tidal quality factor of the planet", "1", "Q"),
    "spin_period": Key(POSITIVE, None, "spin period of the planet", "day", r"P_\mathrm{spin}"),
    "moon_k2": Key(NOT_NEGATIVE, None, "Love number of the moons", "1", "k_{2,1}"),
    "moon_q": Key(POSITIVE, None, "tidal quality factor of the moons", "1", "Q_1"),
    "moon_spin_period": Key(POSITIVE, None, "spin period of the moons", "day", r"P_{\mathrm{spin},1}"),
    "tide_factor": Key(POSITIVE, None, "factor by which tides are sped up", "1", r"\alpha"),
}
_NEEDS = {
    "k2": ("q", "spin_period", "moon_mass"),
    "q": ("k2",),
    "moon_k2": ("moon_q", "moon_mass", "moon_radius"),
    "moon_q": ("moon_k2",),
    "moon_spin_period": ("moon_k2",),
    "mass_ratio": ("moon_mass",),
    "companion_sigma": ("mass_ratio",),
    "companion_varpi": ("mass_ratio",),
}


def _check_system(grid: Grid) -> None:
    if "sun_a" not in grid and not grid.is_zero("star_mass"):
        raise SweepError("system.sun_a is missing. For no Sun, give star_mass = 0.")
    for name in (name for name in _NEEDS if name in grid):
        for needed in _NEEDS[name]:
            if needed not in grid:
                raise SweepError(f"system.{name} needs system.{needed} too")
            if needed in ("moon_mass", "moon_radius") and not grid.all_of(needed).all():
                raise SweepError(f"system.{name} needs a system.{needed} above 0")
    if "tide_factor" in grid and "k2" not in grid and "moon_k2" not in grid:
        raise SweepError("system.tide_factor needs a tide: give k2 and q, or moon_k2 and moon_q")
    for inner, outer, unit in (("radius", "sun_a", "au"), ("moon_radius", "radius", "au"), ("moon_mass", "mass", "M☉")):
        if outer in grid and np.greater(*grid.corners(inner, outer)).any():
            raise SweepError(f"system.{inner} is greater than system.{outer}: both are in {unit}")


class SatelliteSchema(Schema):
    model, description = Satellite, SatelliteDescription
    charts = ("evection", "elements", "cartesian")
    system_keys: ClassVar = _SYSTEM_KEYS
    orbit_keys: ClassVar = {"a_unit": A_UNIT, "about": Key(choice(("planet",)), help="the centre of the elements")}
    renamed: ClassVar = {"orbits.q": "pericentre"}
    units: ClassVar = PlanetarySchema.units
    host_advice = "give the moon a companion, with system.mass_ratio"

    def complete(self, system: dict[str, Any]) -> dict[str, Any]:
        if system.get("planet") is None:
            return system
        preset = PRESETS[checked("system.planet", _SYSTEM_KEYS["planet"].check, system["planet"])]
        return system | {name: value for name, value in preset.items() if system.get(name) is None}

    def check_model(self, model: Satellite) -> None:
        grid = model.grid
        _check_system(grid)
        if "a_unit" in model.orbits and model.orbits["chart"] == "cartesian":
            raise SweepError("orbits.a_unit is the unit of orbits.a, and the cartesian chart is in au")
        if "a_unit" in model.orbits:
            check_a_unit(grid, "orbits")
        if model.orbits.get("a_unit") == "hill_radii" and not model.has_sun:
            raise SweepError("orbits.a_unit is 'hill_radii', and a planet with no Sun has no Hill radius")
        for name in (name for name in ("sigma", "delta_varpi", "delta_node", "period_ratio") if name in grid):
            raise SweepError(f"orbits.{name} is not for moons: see system.companion_sigma and companion_varpi")
        super().check_model(model)

    def check_plan(self, plan: Plan) -> None:
        if "encounter" in (plan.escape or {}) and HAS_HOST not in plan.model.provides:
            raise SweepError(f"escape.encounter is between two moons: {self.host_advice}")
        super().check_plan(plan)

    def corrections(self, plan: Plan) -> list[str]:
        is_synchronous = "moon_k2" in plan.grid and "moon_spin_period" not in plan.grid
        wrong_spin = "the companion's synchronous spin counts the other moon's mass"
        return super().corrections(plan) + [wrong_spin] * (is_synchronous and "mass_ratio" in plan.grid)

    def check_hill_radii(self, plan: Any) -> None:
        if not plan.model.has_sun:
            raise SweepError("escape.hill_radii needs a Sun, without which a planet has no Hill radius: give r_max")

    def idle_keys(self, model: Satellite) -> dict[str, str]:
        idle, table = {}, model.resolved["system"]
        if "k2" not in model.grid and table.get("spin_period") != PRESETS.get(table.get("planet"), {}).get(
            "spin_period"
        ):
            idle["system.spin_period"] = "it is for the planet's tide, which needs system.k2 and system.q"
        if model.grid.is_zero("star_mass") and not model.grid.is_zero("sun_e"):
            idle["system.sun_e"] = "system.star_mass is 0"
        if not model.has_sun and not model.grid.is_zero("obliquity"):
            idle["system.obliquity"] = "there is no Sun"
        return idle

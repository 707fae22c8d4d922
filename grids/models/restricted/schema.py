"""The keys of the restricted model, and what it refuses."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any, ClassVar

from ...charts.elements import check_a_unit
from ...errors import SweepError
from ...physics.centres import BARYCENTRE, STAR
from ...values.keys import ANY_NUMBER, NOT_NEGATIVE, REQUIRED, Key, choice, number
from ..plan import Plan
from ..schema import Schema
from .description import RestrictedDescription
from .model import Restricted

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


class RestrictedSchema(Schema):
    model, description = Restricted, RestrictedDescription
    charts = ("proper", "elements", "cartesian", "rotating")
    system_keys: ClassVar = {
        "mu": Key(number(0, 0.5), REQUIRED, "mass ratio", "1", r"\mu"),
        "e_planet": Key(number(0, 0.99), 0.0, "eccentricity of the planet", "1", "e'"),
        "precession": Key(_RATE, None, "precession rate of the planet", "frequency", "g'"),
        "modes": Key(_named_modes, members=_MODE_KEYS, help="modes.NAME is a further secular mode of the planet"),
        "star_radius": Key(NOT_NEGATIVE, None, "radius of the star", "length", r"R_\star"),
        "planet_radius": Key(NOT_NEGATIVE, None, "radius of the planet", "length", "R'"),
    }
    orbit_keys: ClassVar = {
        "host": Key(choice(("planet",)), help="the planet that relative angles refer to"),
        "about": Key(choice((STAR, BARYCENTRE, "planet")), help="the centre of the elements"),
        "a_unit": Key(choice(("planet_radii", "hill_radii")), help="unit of a, for a satellite of the planet"),
    }
    units: ClassVar = {
        "time": "planet periods",
        "length": "a'",
        "speed": "a' n'",
        "state": "a', a' n'",
        "frequency": "n'",
    }

    def check_model(self, model: Restricted) -> None:
        if model.is_secular and model.greatest_e(model.grid.values(model.grid.spread())).max() > 0.9:
            raise SweepError("system.e_planet and the amplitudes of system.modes must add up to at most 0.9")
        if model.about == "planet" and not model.grid.all_of("mu").all():
            raise SweepError("orbits.about is the planet, which needs a system.mu above 0")
        if unit := model.orbits.get("a_unit"):
            check_a_unit(model.grid, "orbits")
            if model.about != "planet":
                raise SweepError(f"orbits.a_unit '{unit}' is for a satellite: give orbits.about = 'planet'")
            has_radius = "planet_radius" in model.grid and model.grid.all_of("planet_radius").all()
            if unit == "planet_radii" and not has_radius:
                raise SweepError(f"orbits.a_unit is '{unit}', which needs a system.planet_radius above 0")
        super().check_model(model)

    def check_mapping(self, plan: Plan) -> None:
        model: Any = plan.model
        if (
            model.is_secular
            or model.own_forces
            or plan.problem.series.size
            or model.about
            or plan.measure.get("angles")
            or plan.measure.get("track")
            or "when" in (plan.escape or {})
        ):
            raise SweepError(
                "integration.method 'mapping' takes no secular modes, [force], frequencies, spectra, angles, "
                "track, when or about"
            )
        if max(plan.integration.get("step", 1), 1) % 1:
            warnings.warn("the mapping drifts unless integration.step is a whole number of periods", stacklevel=2)
        if model.grid.all_of("mu").max() > MOST_MAPPED_MU:
            warnings.warn(f"the mapping is of first order in mu, and holds up to {MOST_MAPPED_MU}", stacklevel=2)

    def idle_keys(self, model: Restricted) -> dict[str, str]:
        idle = {"system.precession": "system.e_planet is 0"} if model.grid.is_zero("e_planet") else {}
        idle |= {"escape.encounter": "the orbits are about the planet"} if model.about == "planet" else {}
        return idle | ({"escape.encounter": "system.mu is 0"} if model.grid.is_zero("mu") else {})

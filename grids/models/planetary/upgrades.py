"""Lists the known faults of stores with a `MEANING` below 3, which predate the general hierarchies of bodies."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...physics.centres import BARYCENTRE, STAR
from ..plan import Plan
from .family import Planetary
from .systems import Systems


def faults(plan: Plan) -> list[str]:
    """Return what may be wrong with the results of such a store, which can still be continued."""
    model: Any = plan.model
    systems: Systems = model.systems
    found = []
    if model.resolved["system"].get("relativity") and any(systems.are_heavy()):
        found.append("relativity takes every body to be much lighter than the star")
    if "star_j2" in model.grid and not model.moves_a_planet and (model.parent or any(systems.are_heavy())):
        found.append("test particles miss the star's recoil from its J2")
    has_centres = systems.is_jacobi or model.own_centre == BARYCENTRE or systems.decaying
    if has_centres and len(model.names) > 1 and plan.escape is not None and "encounter" not in plan.escape:
        found.append("a body that is thrown out drags the centre of the others' elements")
    return found


def abandoned(plan: Plan) -> list[str]:
    """Return the reasons, if any, why such a store cannot be continued."""
    model: Any = plan.model
    found = []
    if model.body and model.parent:
        found.append("a massive satellite added its momentum to its planet, and forces on it were about the star")
    is_centred = model.own_centre != STAR and (model.about or model.systems.is_jacobi)
    if "yarkovsky" in model.grid and model.names and is_centred:
        found.append("the Yarkovsky drift was about the star, whatever the centre")
    if "moon" in model.names:
        watches_it = model.watches_all(plan) and "e_max" in (*(plan.escape or {}), *plan.quantities)
        if model.parent in ("earth", "moon") or model.body == "earth" or watches_it or model.systems.decaying:
            found.append("the Earth's Moon was no ordinary satellite")
    if not found and _has_moved(model):
        found.append("checkpoints held the bodies in another order")
    return found


def _has_moved(model: Planetary) -> bool:
    """Tell whether old checkpoints hold the bodies in another order than the present one.

    Their order is from the inside out or, in a system with the Moon, that in which the bodies are listed.
    """
    if model.hierarchy.is_flat and not model.parent:
        return False
    lineup = model.lineup(model.system_of(model.grid.spread()))
    places = {name: k for k, name in enumerate(model.names)} if "moon" in model.names else lineup.ranks
    return bool(np.any(np.diff(lineup.of(places)[model.tree.particles :], axis=0) != 1))

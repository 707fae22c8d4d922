"""Makes a [system] table from a REBOUND simulation, of version 4 or 5. REBOUND itself is not imported."""

from __future__ import annotations

import itertools
import math
import string
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...kernels.tracing.arithmetic import Array
from ..errors import SweepError
from ..physics.solar import AU, PLANETS, G
from ..values.units import Units
from .simulation_orbits import orbits_in
from .simulation_tree import find_parents

_REBOUND_UNITS = {"msun": "solMass", "solarmass": "solMass", "sunmass": "solMass", "msolar": "solMass", "gram": "g",
                  "mearth": "M_earth", "mjupiter": "M_jup", "aus": "au", "parsec": "pc"}  # fmt: skip
_SECONDS_A_YEAR = 365.25 * 86400
_METRIC = {"metres and kilograms": (6.674e-11, 1e-3 / AU), "centimetres and grams": (6.674e-8, 1e-5 / AU)}  # G, length
_MOST_SEARCHED = 200  # particles. The time to search for satellites grows as the cube of their number
_USUAL_NAMES = (
    *PLANETS, *(f"{planet} barycenter" for planet in PLANETS), "pluto", "ceres", "planet", "inner", "middle", "outer",
    "companion", "secondary", "binary", "perturber", "asteroid", "comet", "trojan", "test", "particle",
)  # fmt: skip
# Settings of a simulation that cannot be imported: the attribute, its name in REBOUND's interface, and our advice.
_LEFT_OUT = (
    ("softening", "softening", "gravity is Newton's at every distance"),
    ("_additional_forces", "additional_forces", "give them as keys of [system], or in [force]"),
    ("_pre_timestep_modifications", "pre_timestep_modifications", "give them as keys of [system], or in [force]"),
    ("_post_timestep_modifications", "post_timestep_modifications", "give them as keys of [system], or in [force]"),
    ("_collision_resolve", "collision_resolve", "a collision ends the orbit"),
    ("exit_max_distance", "exit_max_distance", "set escape.r_max"),
    ("exit_min_distance", "exit_min_distance", "set escape.encounter, which is in Hill radii"),
)


def _synchronised(simulation: Any) -> Any:
    """Return the simulation, or a synchronised copy if its integrator has left the particles in mid-step."""
    integrator = getattr(simulation, f"ri_{getattr(simulation, 'integrator', '')}", simulation)
    if getattr(integrator, "is_synchronized", True):
        return simulation
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # REBOUND warns that a copy has no callbacks
        copy = simulation.copy()
    copy.synchronize()
    return copy


def _particles(simulation: Any) -> list[Any]:
    """Return the real particles, without the variational ones that REBOUND 4 lists after them."""
    particles = list(simulation.particles)[: getattr(simulation, "N_real", None)]
    if not particles or not particles[0].m > 0:
        raise SweepError("the simulation's first particle must be the star, with a mass")
    for k, p in enumerate(particles):
        if not (np.isfinite([p.m, p.r, p.x, p.y, p.z, p.vx, p.vy, p.vz]).all() and p.m >= 0 and p.r >= 0):
            raise SweepError(
                f"particle {k} of the simulation has a negative mass or radius, or a value that is not finite"
            )
    return particles


def _time_unit(simulation: Any, length: float, mass: float) -> float:
    """Return, in years, the unit of time in which the simulation's G is the true one."""
    return math.sqrt(simulation.G * length**3 / (G * mass))


def _guessed_scales(simulation: Any, notes: list[str]) -> tuple[float, float]:
    for name, (constant, length) in _METRIC.items():
        if math.isclose(simulation.G, constant, rel_tol=0.01):
            notes.append(f"the simulation has no units, and from its G they are taken as seconds, {name}")
            return length, simulation.G * length**3 * _SECONDS_A_YEAR**2 / G
    notes.append(
        "the simulation has no units, so its lengths are taken as au and its masses as the Sun's. "
        f"Its unit of time is then {_time_unit(simulation, 1.0, 1.0):.6g} years, and a sweep's times are in years"
    )
    return 1.0, 1.0


def _scales(simulation: Any, notes: list[str]) -> tuple[float, float]:
    """Return the simulation's units of length and mass, in au and solar masses. Its G then fixes the unit of time."""
    if not 0 < simulation.G < math.inf:
        raise SweepError(f"the simulation's G must be positive, not {simulation.G:g}")
    named = {kind: ((simulation.units or {}).get(kind) or "").lower() for kind in ("length", "mass", "time")}
    if not (named["length"] and named["mass"]):
        return _guessed_scales(simulation, notes)

    def factor(kind: str, ours: str) -> float:
        return Units({}).factor(f"the simulation's {kind}", _REBOUND_UNITS.get(named[kind], named[kind]), ours)

    # Only GM is known precisely, so the unit of mass must come from the same version of REBOUND that set this G.
    tables = sys.modules.get("rebound.units")
    kilograms, seconds = getattr(tables, "masses_SI", {}), getattr(tables, "times_SI", {})
    length = factor("length", "au")
    mass = (
        kilograms[named["mass"]] / kilograms["msun"] if named["mass"] in kilograms else factor("mass", "solar masses")
    )
    years = _time_unit(simulation, length, mass)
    if named["time"] in seconds and not math.isclose(years * _SECONDS_A_YEAR, seconds[named["time"]], rel_tol=1e-7):
        notes.append(
            f"the simulation's G is not that of its units. Its orbits are kept, so its unit of time, {named['time']}, "
            f"becomes {years:.7g} years"
        )
    return length, mass


def _pulling_masses(simulation: Any, particles: Sequence[Any], notes: list[str]) -> Array:
    """Return the masses, with zero for any particle beyond N_active that exerts no force."""
    masses, active = np.array([p.m for p in particles]), getattr(simulation, "N_active", -1)
    if active == 0:
        raise SweepError("the simulation's N_active is 0, so not even the star pulls: it must be at least 1")
    if not 0 < active < len(masses) or not masses[active:].any():
        return masses
    if not getattr(simulation, "testparticle_type", 0):
        notes.append(
            f"the simulation's N_active is {active}, so its particles from number {active} on are given no mass"
        )
        masses[active:] = 0.0
    elif len(masses) - active > 1:
        notes.append(
            f"with N_active = {active} and testparticle_type = 1, the simulation's particles from number {active} on "
            "do not pull on each other. Here they do"
        )
    return masses


def _left_out(simulation: Any, particles: Sequence[Any]) -> Iterator[str]:
    for attribute, name, advice in _LEFT_OUT:
        if getattr(simulation, attribute, None):
            source = " (REBOUNDx)" if getattr(simulation, "extras", None) and "[force]" in advice else ""
            yield f"the simulation's {name}{source} cannot be taken: {advice}"
    if (gravity := getattr(simulation, "gravity", "basic")) in ("none", "custom"):
        yield f"the simulation's gravity, '{gravity}', cannot be taken: here it is Newton's"
    if (boundary := getattr(simulation, "boundary", "none")) != "none":
        yield f"the simulation's boundary, '{boundary}', cannot be taken: set escape.r_max"
    if getattr(simulation, "collision", None) == "none" and any(p.r for p in particles):
        yield "the simulation has radii and looks for no collisions. Here a collision ends the orbit"


def _own_names(particles: Sequence[Any], notes: list[str]) -> list[str | None]:
    """Return the particles' names. REBOUND 4 keeps only hashes, so there only common names can be recovered."""
    hashes = [getattr(getattr(p, "hash", None), "value", 0) for p in particles]
    hashed = getattr(sys.modules.get("rebound"), "hash", None)
    if not (any(hashes) and callable(hashed)):
        return [getattr(p, "name", None) for p in particles]
    stems = itertools.product(
        ("", "p", "planet", "body", "star"), ("", " ", "_"), (*string.ascii_lowercase, *range(100))
    )
    words = [*_USUAL_NAMES, *(f"{stem}{gap if stem else ''}{tail}" for stem, gap, tail in stems)]
    spellings = (spelt for word in words for spelt in (word, word.capitalize(), word.title(), word.upper()))
    by_hash = {hashed(spelt).value: spelt for spelt in spellings}
    if lost := [str(k) for k, value in enumerate(hashes, 1) if value and value not in by_hash]:
        notes.append(
            f"REBOUND 4 keeps only the hash of a name, so these particles are named by their place: "
            f"{', '.join(lost[:12])}. To choose, call sweeps.system_from_rebound(simulation, names)"
        )
    return [by_hash.get(value) for value in hashes]


def _names(particles: Sequence[Any], given: Sequence[str] | None, notes: list[str]) -> list[str]:
    """Return a name for each of `particles`, a list that excludes the star."""
    if given is None:
        own = _own_names(particles, notes)
        taken = set(own)
        for name in (name for name in taken if name and own.count(name) > 1):
            raise SweepError(f"the simulation has several particles named {name!r}: rename them, or pass names")
        letters = [letter if letter not in taken else None for letter in string.ascii_lowercase[1 : len(own) + 1]]
        pairs = enumerate(itertools.zip_longest(own, letters), 1)
        given = [name or letter or f"particle{k}" for k, (name, letter) in pairs]
    if not len(given) == len(set(given)) == len(particles):
        raise SweepError(f"names must be {len(particles)} different ones: one for each particle but the first")
    # A name such as "jupiter" would also take that planet from the ephemeris.
    return [f"{name}_{k}" if name.strip().lower() in PLANETS else name for k, name in enumerate(given, 1)]


def _parents(masses: Array, states: Array, notes: list[str]) -> dict[int, int]:
    for k in (k for k in range(1, len(masses)) if (states[k, :3] == states[0, :3]).all()):
        raise SweepError(f"particle {k} of the simulation is at the same place as the star")
    if len(masses) <= _MOST_SEARCHED:
        return find_parents(masses, states)
    notes.append(f"the simulation has more than {_MOST_SEARCHED} particles, so all are taken to orbit the first")
    return dict.fromkeys(range(1, len(masses)), 0)


def system_from_rebound(simulation: Any, names: Sequence[str] | None = None) -> dict[str, Any]:
    """Return the [system] table of a REBOUND simulation as it stands now. Elements are Jacobi's if a body is heavy.

    Moons, pairs and the planets of other stars are found from the states, and get `about`. What is unbound gets a
    hyperbola. A warning names each setting that acts in the simulation and cannot be taken, such as a force.

    Args:
        simulation: A `rebound.Simulation`, in any units. Its first particle is the star.
        names: What to call the others. The default is their own names, or else b, c, d and so on.

    Example:
        >>> system = sweeps.system_from_rebound(simulation, ["b", "c"])
    """
    notes: list[str] = []
    whole_step = _synchronised(simulation)
    particles = _particles(whole_step)
    names = _names(particles[1:], names, notes)
    length, mass = _scales(simulation, notes)
    speed = math.sqrt(G * mass / (simulation.G * length))
    states = np.array([[p.x, p.y, p.z, p.vx, p.vy, p.vz] for p in particles]) * np.repeat([length, speed], 3)
    masses = mass * _pulling_masses(simulation, particles, notes)
    parents, orbits, jacobi = orbits_in(_parents(masses, states, notes), masses, states)
    bodies: dict[str, dict[str, Any]] = {}
    for k, name in enumerate(names, 1):
        about = {"about": names[parents[k] - 1]} if parents[k] else {}
        bodies[name] = {"mass": float(masses[k]), **about, **orbits[k].keys}
        bodies[name] |= {"radius": particles[k].r * length} if particles[k].r else {}
    for note in (*notes, *_left_out(simulation, particles)):
        warnings.warn(note, stacklevel=2)
    system = {"model": "planetary", "star_mass": float(masses[0]), "bodies": bodies}
    system |= {"star_radius": particles[0].r * length} if particles[0].r else {}
    return system | ({"coordinates": "jacobi"} if jacobi else {})

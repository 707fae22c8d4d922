"""The quantities that a sweep can ask for. To add one, write a file in `measures` and list it in `QUANTITIES`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..engine import FLI, LYAPUNOV_TIME, MEGNO, SALI, Quantity, gali, lyapunov_spectrum
from .events import neighbours
from .events.neighbours import Bodies
from .measures import (
    apsides,
    classes,
    exits,
    frequencies,
    libration,
    motions,
    planes,
    proper,
    ranges,
    secular,
    spectral,
    state,
)
from .measures.followed import Followed

Variables = Quantity | dict[str, Quantity]
GALI = re.compile(r"gali([2-9]|[1-9]\d)")


def _along_planets(each: list[Quantity], names: tuple[str, ...]) -> Quantity:
    """Stack one quantity for each planet into a single quantity with the dimension `planet`."""
    return replace(
        each[0],
        report=lambda outcome: np.transpose([quantity.report(outcome) for quantity in each]),
        observers=tuple(observer for quantity in each for observer in quantity.observers),
        components=names,
        dimension="planet",
    )


def _of_each(of_one: Callable[[Followed, Bodies], Variables]) -> Callable[[Bodies], Variables]:
    """Apply a measure of one body to the swept body, or to every orbiting body if none is swept."""

    def of_all(bodies: Bodies) -> Variables:
        if bodies.swept:
            return of_one(Followed(None, bodies.tree), bodies)
        names = tuple(bodies.names[1:])
        each: list[Any] = [of_one(Followed(k, bodies.tree), bodies) for k in range(1, len(bodies.names))]
        if isinstance(each[0], Quantity):
            return _along_planets(each, names)
        return {name: _along_planets([own[name] for own in each], names) for name in each[0]}

    return of_all


def _by_host(with_host: Variables, without: Callable[[Followed], Variables]) -> Callable[[Bodies], Variables]:
    return lambda bodies: with_host if bodies.has_host else _of_each(lambda body, _: without(body))(bodies)


# Each name gives one variable of the cube, or several. An entry that depends on the sweep's bodies is a function.
QUANTITIES: dict[str, Variables | Callable[[Bodies], Variables]] = {
    "fli": FLI,
    "megno": MEGNO,
    "lyapunov_time": LYAPUNOV_TIME,
    "sali": SALI,
    "gali3": gali(3),  # and any other order
    "lyapunov_spectrum": lambda bodies: lyapunov_spectrum(bodies.system_size),
    "e_max": ranges.E_MAX,
    "delta_e": ranges.DELTA_E,
    "delta_a": ranges.DELTA_A,
    "mean_a": ranges.MEAN_A,
    "delta_psi": apsides.DELTA_PSI,
    "psi_motion": apsides.PSI_MOTION,
    "companion_delta_e": ranges.COMPANION_DELTA_E,
    "companion_delta_psi": apsides.COMPANION_DELTA_PSI,
    "apsidal_amplitude": apsides.AMPLITUDE,
    "libration_amplitude": libration.AMPLITUDE,
    "orbit_class": classes.ORBIT_CLASS,
    "tadpole_exit_time": exits.TADPOLE,
    "horseshoe_exit_time": exits.HORSESHOE,
    "resonance_exit_time": exits.RESONANCE,
    "mean_motion": _of_each(lambda body, bodies: motions.mean_motion(body, bodies.dims)),
    "mean_motion_diffusion": _of_each(lambda body, bodies: motions.diffusion(body, bodies.dims)),
    "freq_g": _of_each(lambda body, _: secular.frequency("freq_g", body)),
    "freq_s": _of_each(lambda body, _: secular.frequency("freq_s", body)),
    "freq_fast": frequencies.FAST,
    "freq_synodic": frequencies.SYNODIC,
    "freq_secular": _by_host(frequencies.SECULAR, frequencies.secular_with_no_host),
    "freq_diffusion": frequencies.DIFFUSION,
    "spectral_number": spectral.SPECTRAL_NUMBER,
    "initial_state": state.INITIAL,
    "final_state": state.FINAL,
    "proper_elements": _by_host(proper.ELEMENTS, secular.proper_elements),
    "plane_elements": planes.ON_PLANE,
    "stopped_by": neighbours.stopped_by,
    "closest_approach": neighbours.closest_approach,
}


def is_quantity(name: str) -> bool:
    return name in QUANTITIES or bool(GALI.fullmatch(name))


def variables_of(names: Iterable[str], bodies: Bodies = Bodies()) -> dict[str, Quantity]:  # noqa: B008
    """Return the cube's variables for these names of quantities.

    A variable such as freq_g can be asked for both alone and through proper_elements. The version from proper_elements
    is then kept, since it comes with an error estimate.
    """
    found: dict[str, Quantity] = {}
    for name in names:
        entry = gali(int(order[1])) if (order := GALI.fullmatch(name)) else QUANTITIES[name]
        own = entry(bodies) if callable(entry) else entry
        found |= own if isinstance(own, dict) else {name: found.get(name, own)}
    return found

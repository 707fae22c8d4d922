"""The quantities that a sweep can ask for. A new one is a file in `measures` and a line below."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from ..engine import FLI, LYAPUNOV_TIME, MEGNO, Quantity
from .events import neighbours
from .events.neighbours import Bodies
from .measures import apsides, classes, exits, frequencies, libration, planes, proper, ranges, spectral, state

# A name gives one variable of the cube, or several, or one that depends on the sweep's bodies.
QUANTITIES: dict[str, Quantity | dict[str, Quantity] | Callable[[Bodies], Quantity]] = {
    "fli": FLI,
    "megno": MEGNO,
    "lyapunov_time": LYAPUNOV_TIME,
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
    "freq_fast": frequencies.FAST,
    "freq_synodic": frequencies.SYNODIC,
    "freq_secular": frequencies.SECULAR,
    "freq_diffusion": frequencies.DIFFUSION,
    "spectral_number": spectral.SPECTRAL_NUMBER,
    "initial_state": state.INITIAL,
    "final_state": state.FINAL,
    "proper_elements": proper.ELEMENTS,
    "plane_elements": planes.ON_PLANE,
    "stopped_by": neighbours.stopped_by,
    "closest_approach": neighbours.closest_approach,
}


def variables_of(names: Iterable[str], bodies: Bodies | None = None) -> dict[str, Quantity]:
    """With no `bodies`, those that depend on them are left out."""
    found: dict[str, Quantity] = {}
    for name in names:
        if callable(entry := QUANTITIES[name]):
            found |= {name: entry(bodies)} if bodies else {}
        else:
            found |= entry if isinstance(entry, dict) else {name: entry}
    return found

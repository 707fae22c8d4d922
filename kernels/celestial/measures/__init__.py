"""The quantities that a sweep can ask for. A new one is a file here and a line below."""

from collections.abc import Iterable

from ...engine import indicators as chaos
from ...engine.observer import Quantity
from . import apsides, classes, exits, frequencies, libration, planes, proper, ranges, spectral, state

QUANTITIES = {
    "fli": chaos.FLI,
    "megno": chaos.MEGNO,
    "lyapunov_time": chaos.LYAPUNOV_TIME,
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
}
# Names that each give several variables.
GROUPS = {"proper_elements": proper.ELEMENTS, "plane_elements": planes.ON_PLANE}


def variables_of(names: Iterable[str]) -> dict[str, Quantity]:
    return {
        name: quantity
        for asked in names
        for name, quantity in (GROUPS.get(asked) or {asked: QUANTITIES[asked]}).items()
    }


ALL_VARIABLES = variables_of([*QUANTITIES, *GROUPS])

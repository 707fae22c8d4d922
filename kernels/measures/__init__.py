"""The quantities that a sweep can ask for. A new one is a file here and a line below."""

from . import apsides, chaos, classes, frequencies, libration, ranges, spectral, state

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
    "freq_fast": frequencies.FAST,
    "freq_synodic": frequencies.SYNODIC,
    "freq_secular": frequencies.SECULAR,
    "freq_diffusion": frequencies.DIFFUSION,
    "spectral_number": spectral.SPECTRAL_NUMBER,
    "initial_state": state.INITIAL,
    "final_state": state.FINAL,
}

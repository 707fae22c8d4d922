"""How variables are named and scaled in figures."""

from __future__ import annotations

import math
from typing import NamedTuple

import xarray as xr

from ...kernels.celestial.quantities import GALI

SURVEY, BEYOND = "survey precision", "lie beyond the axes"
WEIGHTED = "samples count by their weights"
_UNITS = {
    "degree": "deg",
    "a'": "$a'$",
    "a' n'": "$a'n'$",
    "solar masses": r"$M_\odot$",
    "a', a' n'": "$a'$, $a'n'$",
    "n'": "$n'$",
    "M_earth": r"$M_\oplus$",
    "M_jup": r"$M_\mathrm{J}$",
    "M_sun": r"$M_\odot$",
    "degree/yr": "deg/yr",
}


class Look(NamedTuple):
    """How a variable is drawn by default: its label, its colour map and its kind of scale.

    The colour maps are perceptually uniform, and light where orbits are less stable. That of MEGNO runs instead from
    blue for regular orbits to red for chaotic ones.
    """

    label: str
    cmap: str = "viridis"
    is_logarithmic: bool = False
    circulates_at: float = 0.0  # for an angle's range or amplitude: the value, in degrees, at which it circulates


LOOKS = {
    "fli": Look("FLI", "inferno"),
    "megno": Look(r"MEGNO $\langle Y\rangle$", "RdYlBu_r"),
    "lyapunov_time": Look("Lyapunov time", "inferno_r", True),
    "sali": Look("SALI", "inferno_r", True),
    "lyapunov_spectrum": Look("Lyapunov exponent", "inferno"),
    "mean_motion_diffusion": Look(r"diffusion $|\delta n/n|$", "inferno", True),
    "escape_time": Look("escape time", "viridis_r", True),
    "energy_drift": Look("drift of the energy", "inferno", True),
    "chaotic_at": Look("time to show chaos", "viridis_r", True),
    "stable_fraction": Look("fraction that survives", "viridis_r"),
    "closest_approach": Look("least distance", "viridis_r", True),
    "e_max": Look(r"$e_\mathrm{max}$"),
    "delta_e": Look(r"$\delta e$"),
    "delta_a": Look(r"$\delta a$"),
    "mean_a": Look(r"mean $a$"),
    "delta_psi": Look(r"$\delta\psi$", circulates_at=360),
    "companion_delta_e": Look(r"$\delta e_2$"),
    "companion_delta_psi": Look(r"$\delta\psi_2$", circulates_at=360),
    "libration_amplitude": Look("libration amplitude", circulates_at=180),
    "apsidal_amplitude": Look(r"amplitude of $\Delta\varpi$", circulates_at=180),
    "mean_motion": Look("$n$"),
    "proper_a": Look(r"$a_\mathrm{p}$"),
    "proper_da": Look(r"$da_\mathrm{p}$"),
    "proper_e": Look(r"$e_\mathrm{p}$"),
    "proper_sin_i": Look(r"$\sin I_\mathrm{p}$"),
    "freq_g": Look("$g$"),
    "freq_s": Look("$s$"),
    "freq_fast": Look("fast frequency"),
    "freq_synodic": Look("synodic frequency"),
    "freq_secular": Look("secular frequency"),
    "freq_diffusion": Look("frequency diffusion", "inferno", True),
    "spectral_number": Look("spectral number $N$", "inferno", True),
}


def _primed(text: str) -> str:
    """Replace each apostrophe with a true prime, since mathtext sets an apostrophe as a tiny, misplaced one."""
    return text.replace("'", "\u2032")


def as_text(text: object) -> str:
    """Keep a user's words from being read as TeX."""
    return str(text).replace("$", r"\$")


def look(array: xr.DataArray) -> Look:
    name, plain = str(array.name), Look(as_text(array.attrs.get("long_name", array.name)))
    if name not in LOOKS and array.attrs.get("long_name", "").startswith(("amplitude of ", "centre of ")):
        return plain._replace(circulates_at=180) if name.endswith("_amplitude") else plain._replace(cmap="twilight")
    if array.attrs.get("long_name", "").startswith("diffusion of the frequency"):
        return plain._replace(cmap="inferno", is_logarithmic=True)
    if name == "stable_fraction":
        return plain._replace(cmap=LOOKS[name].cmap)
    if order := GALI.fullmatch(name):
        return LOOKS["sali"]._replace(label=f"GALI$_{{{order[1]}}}$")
    return LOOKS.get(name, plain)


def units(array: xr.DataArray) -> str:
    given = array.attrs.get("units", "1")
    return "" if given == "1" else _primed(_UNITS[given]) if given in _UNITS else as_text(given)


def symbol(array: xr.DataArray) -> str:
    if "symbol" not in array.attrs:
        return look(array).label
    return f"${_primed(array.symbol)}$" + (f" of {as_text(array.attrs['body'])}" if "body" in array.attrs else "")


def axis_label(array: xr.DataArray) -> str:
    return f"{symbol(array)} ({units(array)})" if units(array) else symbol(array)


def flag(meaning: str) -> str:
    special = {"tadpole_l4": "tadpole at L4", "tadpole_l5": "tadpole at L5", "quasi_satellite": "quasi-satellite"}
    special |= {"l4": "L4", "l5": "L5"}
    return special.get(meaning, meaning.replace("_", " "))


def number(value: float) -> str:
    if abs(value) >= 1e4 and float(f"{value:.2g}") == value:
        exponent = math.floor(math.log10(abs(value)))
        mantissa = value / 10**exponent
        return f"$10^{{{exponent}}}$" if mantissa == 1 else rf"${mantissa:g}\times10^{{{exponent}}}$"
    return f"{value:.10g}" if abs(value) >= 1e4 else f"{value:.5g}".replace("-", "−")


def caption(coordinate: xr.DataArray) -> str:
    """Describe a coordinate that has one value."""
    if coordinate.dtype.kind not in "fiu":
        return as_text(coordinate.values)
    return f"{symbol(coordinate)} = {number(float(coordinate))} {units(coordinate)}".strip()

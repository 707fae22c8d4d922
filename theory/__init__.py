"""Analytical models that explain the maps. docs/python.md lists these names; all others may change."""

from .drawing import draw_evection, draw_normal_form, draw_secondary_resonances, plot_evection, plot_mapping
from .evection import Evection, inner_evection_a
from .mapping import mean_orbits
from .normal_form import NormalForm
from .proper import proper_elements
from .secondary import forced_equilibrium, secondary_resonance_delta_u, secondary_resonance_mu, tadpole
from .secular import secular_modes
from .validity import ValidityWarning

__all__ = [
    "Evection",
    "NormalForm",
    "ValidityWarning",
    "draw_evection",
    "draw_normal_form",
    "draw_secondary_resonances",
    "forced_equilibrium",
    "inner_evection_a",
    "mean_orbits",
    "plot_evection",
    "plot_mapping",
    "proper_elements",
    "secondary_resonance_delta_u",
    "secondary_resonance_mu",
    "secular_modes",
    "tadpole",
]

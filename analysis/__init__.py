"""Functions on cubes. docs/commands.md lists these names; all others may change."""

from .figures.maps import plot
from .figures.orbits import plot_orbit, plot_section
from .figures.overlays import draw_manifolds, label_resonances
from .manifolds import lyapunov_orbits, stable_manifolds
from .netcdf import export
from .orbits import orbit
from .resonances import resonances
from .sections import section
from .statistics.classes import classify
from .statistics.report import stats

__all__ = [
    "classify",
    "draw_manifolds",
    "export",
    "label_resonances",
    "lyapunov_orbits",
    "orbit",
    "plot",
    "plot_orbit",
    "plot_section",
    "resonances",
    "section",
    "stable_manifolds",
    "stats",
]

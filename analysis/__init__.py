"""Functions on cubes. docs/python.md lists these names; all others may change."""

from .bodies import bodies_on_plane, read_catalog
from .exporting import export
from .families import families
from .figures.maps import plot
from .figures.orbits import plot_orbit, plot_section
from .figures.overlays import draw_bodies, draw_manifolds, label_resonances
from .manifolds import lyapunov_orbits, stable_manifolds
from .orbits import orbit
from .resonances import resonances
from .sections import section
from .statistics.classes import classify
from .statistics.report import stats

__all__ = [
    "bodies_on_plane",
    "classify",
    "draw_bodies",
    "draw_manifolds",
    "export",
    "families",
    "label_resonances",
    "lyapunov_orbits",
    "orbit",
    "plot",
    "plot_orbit",
    "plot_section",
    "read_catalog",
    "resonances",
    "section",
    "stable_manifolds",
    "stats",
]

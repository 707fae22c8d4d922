"""Analyses and draws the results of a sweep. Only the names in `__all__` are public.

Most functions take a cube: an xarray.Dataset of results, with a dimension for each axis of the sweep's grid. Each point
of that grid is a cell, and is one integration.
"""

from .bodies import bodies_on_plane, read_catalog
from .exporting import export
from .families import families
from .figures.corner import plot_corner
from .figures.maps import plot
from .figures.marks import mark_planets, mark_point
from .figures.orbits import plot_orbit
from .figures.overlays import draw_bodies, draw_manifolds, label_resonances
from .figures.sections import plot_section
from .figures.styles import style
from .limits import stability_limit
from .manifolds import lyapunov_orbits, stable_manifolds
from .mean_motions import resonant_angles
from .means import interval_means
from .orbits import initial_conditions, orbit
from .portraits import portrait
from .reducing import reduce
from .report import stats
from .resonances import resonances
from .sections import section, section_through
from .stable_rows import stable_samples
from .statistics.classes import classify

__all__ = [
    "bodies_on_plane",
    "classify",
    "draw_bodies",
    "draw_manifolds",
    "export",
    "families",
    "initial_conditions",
    "interval_means",
    "label_resonances",
    "lyapunov_orbits",
    "mark_planets",
    "mark_point",
    "orbit",
    "plot",
    "plot_corner",
    "plot_orbit",
    "plot_section",
    "portrait",
    "read_catalog",
    "reduce",
    "resonances",
    "resonant_angles",
    "section",
    "section_through",
    "stability_limit",
    "stable_manifolds",
    "stable_samples",
    "stats",
    "style",
]

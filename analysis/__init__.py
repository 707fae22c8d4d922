"""Functions on cubes. docs/python.md describes these names; all others may change."""

from .maps import plot
from .netcdf import export

__all__ = ["export", "plot"]

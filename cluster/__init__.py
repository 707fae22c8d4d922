"""Finds dask workers: on this machine, at an address, or as jobs of a batch system. It knows no physics."""

from .errors import ClusterError, SettingsError

__all__ = ["ClusterError", "SettingsError"]

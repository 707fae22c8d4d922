"""Provides dask workers: on this machine, from a running scheduler, or as jobs of a batch system.

Nothing here depends on the physics. The *driver* is the process that runs a sweep and submits its tasks to the workers.
A *cluster file* is the TOML file that describes the batch jobs.
"""

from .errors import ClusterError, SettingsError

__all__ = ["ClusterError", "SettingsError"]

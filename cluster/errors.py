"""What can go wrong with a cluster."""


class SettingsError(ValueError):
    """The description of a cluster is not valid. The message names the key and the fix."""


class ClusterError(RuntimeError):
    """Workers could not be started or reached. The message names the cause."""

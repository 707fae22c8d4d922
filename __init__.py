"""Dynamical stability maps, on a laptop or a cluster.

Example:
    >>> import libration
    >>> cube = libration.run("trojans.toml", "trojans.zarr")
    >>> libration.plot(cube).savefig("trojans.png")
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .analysis import plot
    from .analysis.families import Families
    from .analysis.mean_motions import Libration
    from .analysis.report import Statistics
    from .analysis.resonances import Resonance
    from .sweeps import ClusterError, RunError, SettingsError, StoreError, SweepError, open, run
    from .sweeps.driver.summary import Summary
    from .sweeps.functions.check import Estimate
    from .sweeps.functions.integrate import integrate
    from .sweeps.functions.verify import Verification
    from .theory.multi_planet import Equilibrium
    from .theory.secondary import Tadpole
    from .viewer import view
    from .viewer.server import Viewer

    __version__: str

__all__ = [
    "ClusterError", "Equilibrium", "Estimate", "Families", "Libration", "Resonance", "RunError", "SettingsError",
    "Statistics", "StoreError", "Summary", "SweepError", "Tadpole", "Verification", "Viewer",
    "integrate", "open", "plot", "run", "view",
]  # fmt: skip
_HOMES = {
    "integrate": "sweeps.functions.integrate",
    "Estimate": "sweeps.functions.check",
    "Summary": "sweeps.driver.summary",
    "Verification": "sweeps.functions.verify",
    "plot": "analysis",
    "Families": "analysis.families",
    "Libration": "analysis.mean_motions",
    "Resonance": "analysis.resonances",
    "Statistics": "analysis.report",
    "Equilibrium": "theory.multi_planet",
    "Tadpole": "theory.secondary",
    "view": "viewer",
    "Viewer": "viewer.server",
}  # the others are those of `sweeps`
_PACKAGES = ("analysis", "sweeps", "theory")


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts at once."""
    if name == "__version__":
        return importlib.import_module(".sweeps.version", __name__).package_version()
    if name in _PACKAGES:
        return importlib.import_module(f".{name}", __name__)
    if name in __all__:
        return getattr(importlib.import_module(f".{_HOMES.get(name, 'sweeps')}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES, "__version__"]

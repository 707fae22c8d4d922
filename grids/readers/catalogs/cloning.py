"""Draws clones of an orbit from the normal distribution that its covariance defines, in the orbit's own elements."""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np

from ...errors import SweepError
from .catalog import Catalog

# The rounding of a published matrix can make an eigenvalue of the correlation matrix this far negative.
_ROUNDING = 1e-6


def clones(orbit: Catalog, count: int, seed: int, source: str) -> Catalog:
    """Clone 0 is the orbit itself, and clone k is the same whatever the count."""
    if orbit.covariances is None or not np.isfinite(orbit.covariances).all():
        raise SweepError(f"{source} gives this body no covariance: give standard deviations in orbits.errors")
    covariance = orbit.covariances[0]
    sigmas = np.sqrt(np.abs(np.diag(covariance)))
    scale = np.where(sigmas > 0, sigmas, 1.0)
    variances, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
    if variances.min() < -_ROUNDING:
        raise SweepError(f"the covariance in {source} is not positive definite: has it lost digits?")
    if orbit.left_out is not None and orbit.left_out[0]:
        warnings.warn(f"the clones leave out what {source} says of {orbit.left_out[0]}", stacklevel=2)
    # The symmetric square root does not depend on the arbitrary signs of the eigenvectors.
    root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
    draws = np.random.default_rng(seed).standard_normal((count, 6))
    draws[0] = 0
    many = replace(orbit, covariances=None, left_out=None, drawn_from=orbit).take(np.zeros(count, dtype=int))
    many = replace(many, values=many.values + (draws[:, :, None] * root).sum(axis=1) * sigmas)
    a, e, _ = many.shapes()
    if not (a * (1 - np.abs(e)) > 0).all():
        raise SweepError(f"the errors in {source} are so large that some clones are no orbit")
    return many

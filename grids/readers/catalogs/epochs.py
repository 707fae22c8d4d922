"""Brings a catalogue's orbits to one frame, one centre and one epoch."""

from __future__ import annotations

import warnings
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....kernels.tracing.arithmetic import Array
from ...errors import SweepError
from ...physics.carrying import carry
from ...physics.solar import PLANETS, centre_state, ecliptic
from .catalog import Catalog
from .selection import labels_of

_SAME_EPOCH = 1e-8  # days


def commonest_epoch(catalog: Catalog, source: str) -> float:
    if np.isnan(catalog.epochs).any():
        raise SweepError(f"{source} has no epoch: give system.epoch (--epoch), or in a file add a column for it")
    epochs, counts = np.unique(catalog.epochs, return_counts=True)
    return float(epochs[::-1][counts[::-1].argmax()])


def states_at(
    catalog: Catalog, epoch: float | None, ephemeris: Path | None = None, planets: Collection[str] = PLANETS
) -> Array:
    """Return heliocentric ecliptic states in au and years, at `epoch`, or each at its own epoch if that is None.

    The orbits are integrated to the epoch under all the planets. `planets` are the ones that the sweep will include,
    and a close approach to any other causes a warning.
    """
    catalog = replace(catalog, epochs=np.nan_to_num(catalog.epochs, nan=epoch or np.nan))
    states = catalog.states()
    if catalog.is_equatorial is not None and (rows := catalog.is_equatorial).any():
        states[rows] = np.transpose([*ecliptic(states[rows, :3].T), *ecliptic(states[rows, 3:].T)])
    if catalog.is_barycentric is not None and (rows := catalog.is_barycentric).any():
        states[rows] -= centre_state(ephemeris, (), catalog.epochs[rows])
    if epoch is None:
        return states
    met = {name: np.zeros(len(states), dtype=bool) for name in PLANETS if name not in planets}
    for start in np.unique(catalog.epochs[np.abs(catalog.epochs - epoch) > _SAME_EPOCH]):
        rows = catalog.epochs == start
        try:
            states[rows], meetings = carry(states[rows], float(start), epoch, ephemeris)
        except SweepError as error:
            first = labels_of(catalog)[rows.argmax()]
            raise SweepError(f"cannot carry {first} from its own epoch: {str(error).removeprefix('system.')}") from None
        for name, near in met.items():
            near[rows] = meetings[name]
    lost = ~np.isfinite(states).all(axis=1)
    if lost.any():
        raise SweepError(
            f"{labels_of(catalog)[lost.argmax()]} hits the Sun or a planet between its own epoch and JD {epoch:.10g}, "
            "or is no orbit: leave it out, or choose another epoch"
        )
    for name, near in ((name, near) for name, near in met.items() if near.any()):
        others = f" and {near.sum() - 1:,} more" if near.sum() > 1 else ""
        warnings.warn(
            f"{labels_of(catalog)[near.argmax()]}{others} passed near {name} on the way to JD {epoch:.10g}. That was "
            f"allowed for, but the sweep itself leaves {name} out: add it to system.planets.",
            stacklevel=2,
        )
    return states

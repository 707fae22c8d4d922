"""Brings a catalogue's orbits to one frame, one centre and one epoch."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...kernels.layout import STATUS, Status
from ..axes import Array
from ..errors import SweepError
from ..solar import PLANETS, centre_state, ecliptic
from .catalog import Catalog
from .selection import labels_of

_SAME_EPOCH = 1e-8  # days


def commonest_epoch(catalog: Catalog, source: str) -> float:
    if np.isnan(catalog.epochs).any():
        raise SweepError(f"{source} has no column for the epoch: add one, or give system.epoch (--epoch)")
    epochs, counts = np.unique(catalog.epochs, return_counts=True)
    return float(epochs[::-1][counts[::-1].argmax()])


def _carried(states: Array, start: float, end: float, ephemeris: Path | None) -> Array:
    """Integrate under the eight planets, whichever the sweep has. A body that does not arrive gets NaN."""
    from ..sweep import load

    system = {"model": "planetary", "planets": [name for name in PLANETS if name != "moon"], "epoch": start}
    system |= {"ephemeris": str(ephemeris)} if ephemeris else {}
    integration = {"duration": (end - start) / 365.25, "precision": "high"}
    # At 1 au the step is the one that Mercury needs. Orbits that need less are the adaptive method's.
    orbits = {"chart": "elements", "a": 1.0}
    model = load({"system": system, "orbits": orbits, "integration": integration, "escape": {}})
    records, engine = np.repeat(model.records(np.zeros(1, dtype=np.int64)), len(states), axis=0), model.engine(0)
    columns = [model.problem.fields.index(f"{kind}0{axis}") for kind in "qv" for axis in "xyz"]
    records[:, columns] = states
    blocks, part = divmod(abs(model.duration) / model.block(0), 1)
    planets = engine.planets_at_start.copy()
    engine.start(records)
    engine.advance(records, planets, 0, int(blocks))
    if part:
        engine.advance(records, planets, int(blocks), 1, part)
    return np.where(records[:, [STATUS]] == Status.PENDING, records[:, columns], np.nan)


def states_at(catalog: Catalog, epoch: float | None, ephemeris: Path | None = None) -> Array:
    """Return heliocentric states on the ecliptic, in au and years: at this epoch, or else each at its own."""
    catalog = replace(catalog, epochs=np.nan_to_num(catalog.epochs, nan=epoch or np.nan))
    states = catalog.states()
    if catalog.is_equatorial is not None and (rows := catalog.is_equatorial).any():
        states[rows] = np.transpose([*ecliptic(states[rows, :3].T), *ecliptic(states[rows, 3:].T)])
    if catalog.is_barycentric is not None and (rows := catalog.is_barycentric).any():
        states[rows] -= centre_state(ephemeris, (), catalog.epochs[rows])
    if epoch is None:
        return states
    for start in np.unique(catalog.epochs[np.abs(catalog.epochs - epoch) > _SAME_EPOCH]):
        rows = catalog.epochs == start
        try:
            states[rows] = _carried(states[rows], float(start), epoch, ephemeris)
        except SweepError as error:
            first = labels_of(catalog)[rows.argmax()]
            raise SweepError(f"cannot carry {first} from its own epoch: {str(error).removeprefix('system.')}") from None
    lost = ~np.isfinite(states).all(axis=1)
    if lost.any():
        raise SweepError(
            f"{labels_of(catalog)[lost.argmax()]} hits the Sun or a planet between its own epoch and JD {epoch:.10g}, "
            "or is no orbit: leave it out, or choose another epoch"
        )
    return states

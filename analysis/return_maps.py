"""The return maps of the planar circular restricted problem, on many states at once.

A state is (x, y, vx, vy) about the star, in axes that do not rotate, at an instant when the planet is on +x.
"""

from __future__ import annotations

import math

import numpy as np

from ..grids.sweep import load
from ..kernels.engine.layout import STATUS, STOP_TIME, Status
from ..kernels.tracing.arithmetic import Array

_STEP = 1 / 32  # periods. Two crossings closer together than this can be missed.
_MOST_BLOCKS = 3


def turned(states: Array, angle: Array) -> Array:
    pairs = (states[..., ::2] + 1j * states[..., 1::2]) * np.exp(1j * angle)[..., None]
    return np.stack([pairs.real, pairs.imag], axis=-1).reshape(states.shape)


def acceleration(mu: float, states: Array) -> Array:
    position, planet = states[..., :2], np.array([1.0, 0.0])
    star_cubed, planet_cubed = (np.linalg.norm(r, axis=-1, keepdims=True) ** 3 for r in (position, position - planet))
    return np.asarray(-(1 - mu) * position / star_cubed - mu * ((position - planet) / planet_cubed + planet))


class ReturnMap:
    """`surface` is "pericentre", "apse_trailing" or "axis".

    An orbit that leaves becomes NaN. So does one that enters the Hill sphere, except on the axis.
    """

    def __init__(self, mu: float, surface: str) -> None:
        self._mu, self._surface = mu, surface
        self._model = load(
            {
                "system": {"model": "restricted", "mu": mu},
                "orbits": {"chart": "cartesian", "x": 1.0},
                "integration": {"duration": 1, "method": "adaptive", "step": _STEP},
            },
            derived={},
        )
        self._model.escape = {**({"r_max": None} if surface == "axis" else self._model.escape), surface: None}
        self._engine, self._blank = self._model.engine(0), self._model.records(np.zeros(1, dtype=np.int64))

    def __call__(self, states: Array) -> tuple[Array, Array]:
        """Return the states at their next crossing, and the times that took, in periods."""
        flat = states.reshape(-1, 4)
        alive = np.isfinite(flat).all(axis=1)
        records = np.repeat(self._blank, alive.sum(), axis=0)
        columns = [self._model.problem.fields.index(name) for name in ("q0x", "q0y", "v0x", "v0y")]
        records[:, columns] = flat[alive]
        self._engine.start(records)
        self._engine.advance(records, np.zeros(0), 0, _MOST_BLOCKS)
        found, times = np.full(flat.shape, np.nan), np.full(len(flat), np.nan)
        times[alive] = np.where(records[:, STATUS] == Status.BOUNDS, records[:, STOP_TIME], np.nan)
        found[alive] = turned(records[:, columns], -times[alive])
        if self._surface == "pericentre":  # the kernel stops within 1e-7 of it, so one Newton step is exact
            position, velocity, pull = found[:, :2], found[:, 2:], acceleration(self._mu, found)
            step = -(position * velocity).sum(axis=1) / (velocity * velocity + position * pull).sum(axis=1)
            step = np.where(np.abs(step) < 1e-6, step, 0.0)
            found, times = turned(found + step[:, None] * np.hstack([velocity, pull]), -step), times + step
        return found.reshape(states.shape), times.reshape(states.shape[:-1]) / (2 * math.pi)

    def iterated(self, starts: Array, crossings: int) -> tuple[Array, Array]:
        """Return the states at successive crossings, along a new axis before the components, and the times of those."""
        states, times = [starts], [np.zeros(starts.shape[:-1])]
        for _ in range(crossings):
            state, time = self(states[-1])
            states.append(state)
            times.append(times[-1] + time)
        return np.stack(states, axis=-2), np.stack(times, axis=-1)

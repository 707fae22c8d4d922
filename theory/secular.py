"""The secular modes of the giant planets, found by frequency analysis of an integration that is made on first use."""

from __future__ import annotations

import functools
import itertools
from typing import NamedTuple

import numpy as np

from ..grids.physics.particles import moving_planets
from ..grids.physics.solar import GIANTS, J2000
from ..grids.physics.stepping import Stepping
from ..grids.sweep import read_model
from ..kernels.celestial.conics.bodies import KEPLER_GM
from ..kernels.celestial.conics.conic import Conic
from ..kernels.celestial.measures.secular import ARCSECONDS, pole
from ..kernels.engine import naff
from ..kernels.tracing.arithmetic import Array, Vector

SYSTEM = {"model": "planetary", "planets": list(GIANTS), "absorb": ["mercury", "venus", "earth", "mars"]}
_BLOCK, _BLOCKS, _THINNING = 250.0, 24_000, 8  # six million years: three turns of the slowest modes
# For each mode: the index of the planet whose signal gives its frequency, and the number of stronger lines in that
# signal.
_SOURCES = {"g5": (0, 0), "g6": (1, 0), "g7": (2, 1), "g8": (3, 0), "s6": (1, 0), "s7": (2, 0), "s8": (3, 0)}


class Mode(NamedTuple):
    """One secular mode, with its `frequency` in arcseconds a year.

    The complex `amplitude` is the mode's term in Jupiter's orbit at J2000, referred to the invariable plane. It is a
    term of e exp(i varpi) for a mode g, and of sin I exp(i node) for a mode s.
    """

    frequency: float
    amplitude: complex

    def at(self, epoch: float) -> complex:
        """Return the complex amplitude at this Julian date."""
        return complex(self.amplitude * np.exp(2j * np.pi * self.frequency / ARCSECONDS * (epoch - J2000) / 365.25))


def _signals() -> dict[str, list[Array]]:
    """Integrate the giants. Return each one's e exp(i varpi) under "g", and its sin I exp(i node) under "s"."""
    system = read_model(SYSTEM).first_system()
    planets, axes = moving_planets(system, Stepping({}), _BLOCK), system.invariable_axes()
    record = planets.history(_BLOCK, _BLOCKS - 1)
    q, v = record.vectors(planets.equations.q), record.vectors(planets.equations.v)
    found: dict[str, list[Array]] = {"g": [], "s": []}
    for k in range(len(GIANTS)):  # Jacobi elements are used, since they are free of the Sun's reflex motion
        position, velocity = (Vector(axis.dot(vectors[k]) for axis in axes) for vectors in (q, v))
        conic = Conic(position, velocity, record[KEPLER_GM[k]])
        for kind, (x, y) in (("g", conic.apse), ("s", pole(conic))):
            found[kind].append((x + 1j * y).reshape(-1, _THINNING).mean(axis=1))
    return found


@functools.cache
def secular_modes() -> dict[str, Mode]:
    """Return the giants' secular modes g5 to g8 and s6 to s8, by name. The first call takes some seconds.

    Each has a `frequency`, in arcseconds a year, and its complex `amplitude` in Jupiter's orbit at J2000.

    Example:
        >>> theory.secular_modes()["s6"].frequency
    """
    signals, spacing, modes = _signals(), _BLOCK * _THINNING, {}
    times = spacing * np.arange(_BLOCKS // _THINNING) + _BLOCK * (_THINNING - 1) / 2
    for name, (planet, rank) in _SOURCES.items():
        lines = naff.lines(signals[name[0]][planet], order=1, centred=False)
        rate = next(itertools.islice(lines, rank, None)).frequency / spacing
        amplitude = (signals[name[0]][0] * np.exp(-2j * np.pi * rate * times)) @ naff.window(len(times), 1)
        modes[name] = Mode(rate * ARCSECONDS, complex(amplitude / np.sinc(rate * spacing)))
    return modes

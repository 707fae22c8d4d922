"""The three frequencies of a co-orbital body, as Páez and Efthymiopoulos (2015) define them, and their diffusion.

The synodic one is the strongest line of a - a'. The secular one, g, is the strongest line of the eccentricity vector
that the host's does not have. The fast one, from pericentre to pericentre, is the host's mean motion less g.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import naff
from ..arithmetic import Real
from ..elementary import wrap
from ..record import Record
from ..scene import Scene
from .filtering import FEWEST_SAMPLES, PASSBAND, Array, Filter, Scales
from .tracker import Outcome, Quantity, Tracker

FEWEST_CYCLES = 3  # a slower line cannot be told from the constant
_SAMPLES_PER_CYCLE = 6  # at least, of the period that linear theory gives at L4
_NOISE = 1e-9
_MOST_LINES = 6


def spacing_for(period: Real, scales: Scales, per_block: int) -> Real:
    """Return a block times a power of two, so that the samples keep time with the integrator's legs."""
    blocks = np.clip(period / (_SAMPLES_PER_CYCLE * scales.block), 1 / per_block, 2.0**40)
    return scales.block * np.ldexp(0.5, np.frexp(blocks)[1])


def precession_period(scales: Scales) -> Real:
    return scales.period / (27 / 8 * scales.mass_ratio + scales.precession)


@dataclass(frozen=True)
class Libration(Filter):
    name, channels, per_block, head, ring = "libration", ("a",), 8, 2048, 2048
    needs_host = True

    def signals(self, record: Record, scene: Scene) -> Sequence[Real]:
        return [scene.host.inverse_a / scene.subject.inverse_a - 1.0]

    def spacing(self, scales: Scales) -> Real:
        return spacing_for(scales.period / np.sqrt(27 / 4 * scales.mass_ratio), scales, self.per_block)


@dataclass(frozen=True)
class Precession(Filter):
    name, channels, per_block, head, ring = "precession", ("k", "h", "host_k", "host_h"), 8, 0, 512
    needs_host = True

    def signals(self, record: Record, scene: Scene) -> Sequence[Real]:
        return [*scene.subject.apse, *scene.host.apse]

    def spacing(self, scales: Scales) -> Real:
        return spacing_for(precession_period(scales) / 2, scales, self.per_block)  # horseshoes precess faster


@dataclass(frozen=True)
class HostTurns(Tracker):
    fields = ("host_longitude", "host_travel")
    needs_host = True

    def start(self, record: Record, scene: Scene) -> None:
        record["host_longitude"] = scene.host.mean_longitude

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        record["host_travel"] = record["host_travel"] + wrap(scene.host.mean_longitude - record["host_longitude"])
        self.start(record, scene)


def is_usable(samples: Array) -> bool:
    return samples.shape[-1] >= FEWEST_SAMPLES and bool(np.isfinite(samples).all())


def strongest(samples: Array) -> float:
    """Return the frequency of a real signal in cycles a sample, or NaN if it has no line that the run resolves."""
    line = next(naff.lines(samples, 0.0, PASSBAND, _NOISE), None) if is_usable(samples) else None
    return line.frequency if line and FEWEST_CYCLES / len(samples) <= line.frequency <= PASSBAND else math.nan


def free_line(own: Array, host: Array, order: int = 2) -> naff.Line | None:
    """Return the strongest line of a complex signal that is not forced: neither a constant, nor one of the host's."""
    forced = [0.0, *(line.frequency for line in itertools.islice(naff.lines(host, floor=_NOISE, order=order), 4))]
    for line in itertools.islice(naff.lines(own, -PASSBAND, PASSBAND, _NOISE, order), _MOST_LINES):
        if min(abs(line.frequency - frequency) for frequency in forced) * len(own) > 0.5:
            return line
    return None


def _synodic(outcome: Outcome) -> Real:
    return [strongest(s.latest[0]) / s.spacing * outcome.time_unit for s in outcome.series(Libration())]


def _secular(outcome: Outcome) -> Real:
    def frequency(samples: Array) -> float:
        line = free_line(*(samples[::2] + 1j * samples[1::2])) if is_usable(samples) else None
        return line.frequency if line and abs(line.frequency) * samples.shape[1] >= FEWEST_CYCLES else math.nan

    rates = [frequency(series.latest) / series.spacing for series in outcome.series(Precession())]
    return np.sign(outcome.time) * np.array(rates) * outcome.time_unit


def _fast(outcome: Outcome) -> Real:
    return outcome.record["host_travel"] / (2 * math.pi * outcome.time) - outcome.shared(_secular)


def _diffusion(outcome: Outcome) -> Real:
    return [abs(1 - strongest(series.late[0]) / strongest(series.early[0])) for series in outcome.series(Libration())]


FAST = Quantity("fast frequency", "frequency", _fast, (Precession(), HostTurns()))
SYNODIC = Quantity("synodic frequency", "frequency", _synodic, (Libration(),))
SECULAR = Quantity("secular frequency", "frequency", lambda outcome: outcome.shared(_secular), (Precession(),))
DIFFUSION = Quantity("relative change of the synodic frequency", "1", _diffusion, (Libration(),))

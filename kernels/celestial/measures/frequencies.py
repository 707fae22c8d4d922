"""The three frequencies of a co-orbital body, as Páez and Efthymiopoulos (2015) define them, and their diffusion.

The synodic one is the strongest line of a - a'. The secular one, g, is the strongest line of the eccentricity vector
that the host's does not have. The fast one, from pericentre to pericentre, is the host's mean motion less g.

An orbit whose sigma circulates steadily has the rate of sigma as its synodic frequency, and its own mean motion in the
fast one. One that only sometimes circulates has neither. A line that is weak beside the motion which the filter hid is
not the strongest, and may be an alias, so it gives no frequency.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...engine import naff
from ...engine.observer import Outcome, Quantity, Tracker
from ...engine.record import Record
from ...engine.series import FEWEST_SAMPLES, PASSBAND, Filter, Scales, response
from ...tracing.arithmetic import Array, Real
from ...tracing.elementary import wrap
from ..systems.instant import Scene
from .classes import Turns
from .libration import Sigma

FEWEST_CYCLES = 3  # a slower line cannot be told from the constant
_SAMPLES_PER_CYCLE = 6  # at least, of the period that linear theory gives at L4
_NOISE = 1e-9
_MOST_LINES = 6
_FEWEST_TURNS = 10  # of a circulation, however uneven, to give its mean rate to 1%
_WEAKEST = 0.5  # the least amplitude of a line, over the root mean square of what the filter hid
_NEAR = 0.6  # of the host's distance. Nearer to the host, the motion is as quick as under a heavier one.


def spacing_for(period: Real, scales: Scales, per_block: int) -> Real:
    """Return a block times a power of two, so that the samples keep time with the integrator's legs."""
    blocks = np.clip(period / (_SAMPLES_PER_CYCLE * scales.block), 1 / per_block, 2.0**40)
    return scales.block * np.ldexp(0.5, np.frexp(blocks)[1])


def libration_period(scales: Scales) -> Real:
    return scales.period / np.sqrt(27 / 4 * scales.mass_ratio)


def precession_period(scales: Scales) -> Real:
    return scales.period / (27 / 8 * scales.mass_ratio + scales.precession)


def _as_felt(scales: Scales) -> Scales:
    """The host's tide grows as the inverse cube of the distance."""
    nearness = np.maximum(_NEAR / scales.distance, 1.0)
    return scales._replace(mass_ratio=scales.mass_ratio * (nearness * nearness * nearness))


@dataclass(frozen=True)
class Libration(Filter):
    name, channels, per_block, head, ring = "libration", ("a",), 8, 2048, 2048
    needs_host, watched = True, 1

    def signals(self, record: Record, scene: Scene) -> Sequence[Real]:
        return [scene.host.inverse_a / scene.subject.inverse_a - 1.0]

    def spacing(self, scales: Scales) -> Real:
        return spacing_for(libration_period(_as_felt(scales)), scales, self.per_block)


@dataclass(frozen=True)
class Precession(Filter):
    name, channels, per_block, head, ring = "precession", ("k", "h", "host_k", "host_h"), 8, 0, 512
    needs_host, watched = True, 2

    def signals(self, record: Record, scene: Scene) -> Sequence[Real]:
        return [*scene.upright[0].apse, *scene.upright[1].apse]

    def spacing(self, scales: Scales) -> Real:
        return spacing_for(precession_period(_as_felt(scales)) / 2, scales, self.per_block)  # horseshoes are faster


@dataclass(frozen=True)
class HostTurns(Tracker):
    fields = ("host_longitude", "host_travel")
    needs_host = True

    def start(self, record: Record, scene: Scene) -> None:
        record["host_longitude"] = scene.upright[1].mean_longitude

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        turned = wrap(scene.upright[1].mean_longitude - record["host_longitude"])
        record["host_travel"] = record["host_travel"] + turned
        self.start(record, scene)


@dataclass(frozen=True)
class Drift(Tracker):
    """The sums for a straight line through sigma against time."""

    fields = ("drift_last", "drift_sum", "drift_moment")
    needs_host = True

    def start(self, record: Record, scene: Scene) -> None:
        record["drift_last"] = scene.sigma

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        moved, middle = scene.sigma - record["drift_last"], abs(scene.time) - 0.5 * elapsed
        record["drift_sum"] = record["drift_sum"] + moved * middle
        record["drift_moment"] = record["drift_moment"] + moved * (middle * middle + elapsed * elapsed * (1 / 12))
        self.start(record, scene)


def is_usable(samples: Array) -> bool:
    return samples.shape[-1] >= FEWEST_SAMPLES and bool(np.isfinite(samples).all())


def strongest(samples: Array, hidden: float = 0.0) -> float:
    """Return the frequency of a real signal in cycles a sample, or NaN if it has no line that the run resolves."""
    line = next(naff.lines(samples, 0.0, PASSBAND, _NOISE), None) if is_usable(samples) else None
    if not line or 2 * abs(line.amplitude) < _WEAKEST * hidden * response(line.frequency):
        return math.nan
    return line.frequency if FEWEST_CYCLES / len(samples) <= line.frequency <= PASSBAND else math.nan


def free_line(own: Array, host: Array, order: int = 2) -> naff.Line | None:
    """Return the strongest line of a complex signal that is not forced: neither a constant, nor one of the host's."""
    forced = [0.0, *(line.frequency for line in itertools.islice(naff.lines(host, floor=_NOISE, order=order), 4))]
    for line in itertools.islice(naff.lines(own, -PASSBAND, PASSBAND, _NOISE, order), _MOST_LINES):
        if min(abs(line.frequency - frequency) for frequency in forced) * len(own) > 0.5:
            return line
    return None


def _circulation(outcome: Outcome) -> Real:
    """Return the mean rate of sigma in turns: 0 if it has not gone round, and NaN if it has also turned back."""
    record = outcome.record
    span, turns = np.abs(record["sampled_at"]), (record["sigma_max"] - record["sigma_min"]) / (2 * math.pi)
    slope = 6 * (span * record["drift_sum"] - record["drift_moment"]) / span**3  # by least squares
    is_steady = (record["turns"] == 0) & (turns >= _FEWEST_TURNS)
    return np.select([turns < 1, is_steady], [0.0, slope * span / (2 * math.pi * outcome.time)], np.nan)


def _synodic(outcome: Outcome) -> Real:
    lines = [strongest(s.latest[0], s.hidden) / s.spacing * outcome.time_unit for s in outcome.series(Libration())]
    return np.where((rate := _circulation(outcome)) == 0, lines, np.abs(rate))


def _secular(outcome: Outcome) -> Real:
    def frequency(samples: Array, hidden: float) -> float:
        line = free_line(*(samples[::2] + 1j * samples[1::2])) if is_usable(samples) else None
        if not line or abs(line.amplitude) < _WEAKEST * hidden * response(line.frequency):
            return math.nan
        return line.frequency if abs(line.frequency) * samples.shape[1] >= FEWEST_CYCLES else math.nan

    rates = [frequency(series.latest, series.hidden) / series.spacing for series in outcome.series(Precession())]
    return np.sign(outcome.time) * np.array(rates) * outcome.time_unit


def _fast(outcome: Outcome) -> Real:
    host_motion = outcome.record["host_travel"] / (2 * math.pi * outcome.time)
    return host_motion + _circulation(outcome) - outcome.shared(_secular)


def _diffusion(outcome: Outcome) -> Real:
    halves = ([strongest(part[0], s.hidden) for part in (s.early, s.late)] for s in outcome.series(Libration()))
    return np.where(_circulation(outcome) == 0, [abs(1 - late / early) for early, late in halves], np.nan)


_SIGMA = (Sigma(), Turns(), Drift())
FAST = Quantity("fast frequency", "frequency", _fast, (Precession(), HostTurns(), *_SIGMA))
SYNODIC = Quantity("synodic frequency", "frequency", _synodic, (Libration(), *_SIGMA))
SECULAR = Quantity("secular frequency", "frequency", lambda outcome: outcome.shared(_secular), (Precession(),))
DIFFUSION = Quantity("relative change of the synodic frequency", "1", _diffusion, (Libration(), *_SIGMA))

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

import numpy as np

from ...engine import Accumulator, Core, Filter, Observer, Outcome, Quantity, Record, naff
from ...engine.series import FEWEST_SAMPLES, PASSBAND, response
from ...tracing.arithmetic import Array, Numbers, Real
from ...tracing.elementary import wrap
from ..systems.instant import OrbitalInstant
from ..systems.start import HAS_HOST, InitialOrbits, Scales
from .classes import Turns
from .libration import Sigma, libration_period

FEWEST_CYCLES = 3  # a slower line cannot be told from the constant
_SAMPLES_PER_CYCLE = 6  # at least, of the period that linear theory gives at L4
_NOISE = 1e-9
_MOST_LINES = 6
_FEWEST_TURNS = 10  # of a circulation, however uneven, to give its mean rate to 1%
_WEAKEST = 0.5  # the least amplitude of a line, over the root mean square of what the filter hid
_NEAR = 0.6  # of the host's distance. Nearer to the host, the motion is as quick as under a heavier one.


def spacing_for(period: Numbers, block: Numbers, per_block: int) -> Numbers:
    """Return a block times a power of two, so that the samples keep time with the integrator's legs."""
    blocks = np.clip(period / (_SAMPLES_PER_CYCLE * block), 1 / per_block, 2.0**40)
    return block * np.ldexp(0.5, np.frexp(blocks)[1])


def precession_period(scales: Scales) -> Numbers:
    return scales.period / (27 / 8 * scales.mass_ratio + scales.precession)


def _as_felt(scales: Scales) -> Scales:
    """The host's tide grows as the inverse cube of the distance."""
    nearness = np.maximum(_NEAR / scales.distance, 1.0)
    return scales._replace(mass_ratio=scales.mass_ratio * (nearness * nearness * nearness))


class Libration(Filter):
    name, channels, per_block, head, ring = "libration", ("a",), 8, 2048, 2048
    requires, watched = (HAS_HOST,), 1

    def signals(self, record: Record, now: OrbitalInstant) -> Sequence[Real]:
        return [now.host.inverse_a / now.subject.inverse_a - 1.0]

    def spacing(self, start: InitialOrbits) -> Real:
        return spacing_for(libration_period(_as_felt(start.scales)), start.block, self.per_block)


class Precession(Filter):
    name, channels, per_block, head, ring = "precession", ("k", "h", "host_k", "host_h"), 8, 0, 512
    requires, watched = (HAS_HOST,), 2

    def signals(self, record: Record, now: OrbitalInstant) -> Sequence[Real]:
        return [*now.upright[0].apse, *now.upright[1].apse]

    def spacing(self, start: InitialOrbits) -> Real:
        period = precession_period(_as_felt(start.scales)) / 2  # horseshoes are faster
        return spacing_for(period, start.block, self.per_block)


class HostTurns(Observer):
    host_longitude, host_travel = Accumulator(), Accumulator()
    requires = (HAS_HOST,)

    def start(self, record: Record, now: OrbitalInstant) -> None:
        record[self.host_longitude] = now.upright[1].mean_longitude

    def sample(self, record: Record, now: OrbitalInstant, elapsed: Real) -> None:
        turned = wrap(now.upright[1].mean_longitude - record[self.host_longitude])
        record[self.host_travel] = record[self.host_travel] + turned
        self.start(record, now)


class Drift(Observer):
    """The sums for a straight line through sigma against time."""

    drift_last, drift_sum, drift_moment = Accumulator(), Accumulator(), Accumulator()
    needs = (Sigma(),)

    def start(self, record: Record, now: OrbitalInstant) -> None:
        record[self.drift_last] = now.sigma

    def sample(self, record: Record, now: OrbitalInstant, elapsed: Real) -> None:
        moved, middle = now.sigma - record[self.drift_last], abs(now.time) - 0.5 * elapsed
        record[self.drift_sum] = record[self.drift_sum] + moved * middle
        record[self.drift_moment] = record[self.drift_moment] + moved * (middle * middle + elapsed * elapsed * (1 / 12))
        self.start(record, now)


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


def _circulation(outcome: Outcome) -> Array:
    """Return the mean rate of sigma in turns: 0 if it has not gone round, and NaN if it has also turned back."""
    record = outcome.record
    span, turns = np.abs(record[Core.sampled_at]), (record[Sigma.high] - record[Sigma.low]) / (2 * math.pi)
    slope = 6 * (span * record[Drift.drift_sum] - record[Drift.drift_moment]) / span**3  # by least squares
    is_steady = (record[Turns.turns] == 0) & (turns >= _FEWEST_TURNS)
    return np.select([turns < 1, is_steady], [0.0, slope * span / (2 * math.pi * outcome.time)], np.nan)


def _synodic(outcome: Outcome) -> Array:
    lines = [strongest(s.latest[0], s.hidden) / s.spacing * outcome.time_unit for s in Libration().read(outcome)]
    return np.where((rate := _circulation(outcome)) == 0, lines, np.abs(rate))


def _secular(outcome: Outcome) -> Array:
    def frequency(samples: Array, hidden: float) -> float:
        line = free_line(*(samples[::2] + 1j * samples[1::2])) if is_usable(samples) else None
        if not line or abs(line.amplitude) < _WEAKEST * hidden * response(line.frequency):
            return math.nan
        return line.frequency if abs(line.frequency) * samples.shape[1] >= FEWEST_CYCLES else math.nan

    rates = [frequency(series.latest, series.hidden) / series.spacing for series in Precession().read(outcome)]
    return np.sign(outcome.time) * np.array(rates) * outcome.time_unit


def _fast(outcome: Outcome) -> Array:
    host_motion = outcome.record[HostTurns.host_travel] / (2 * math.pi * outcome.time)
    return host_motion + _circulation(outcome) - outcome.shared(_secular)


def _diffusion(outcome: Outcome) -> Array:
    halves = ([strongest(part[0], s.hidden) for part in (s.early, s.late)] for s in Libration().read(outcome))
    return np.where(_circulation(outcome) == 0, [abs(1 - late / early) for early, late in halves], np.nan)


_SIGMA = (Turns(), Drift())
FAST = Quantity("fast frequency", "frequency", _fast, (Precession(), HostTurns(), *_SIGMA))
SYNODIC = Quantity("synodic frequency", "frequency", _synodic, (Libration(), *_SIGMA))
SECULAR = Quantity("secular frequency", "frequency", lambda outcome: outcome.shared(_secular), (Precession(),))
DIFFUSION = Quantity("relative change of the synodic frequency", "1", _diffusion, (Libration(), *_SIGMA))

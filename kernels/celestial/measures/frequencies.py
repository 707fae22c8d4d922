"""The three frequencies of a co-orbital body, as Páez and Efthymiopoulos (2015) define them, and their diffusion.

- The *synodic* frequency is that of the strongest line of a/a′ − 1, where a′ is the host's semimajor axis.
- The *secular* frequency g is that of the strongest line of the eccentricity vector that the host does not force.
- The *fast* frequency, from pericentre to pericentre, is n′ − g, where n′ is the host's mean motion.

If σ = λ − λ′ circulates steadily, the synodic frequency is |dσ/dt|, and the orbit's own mean motion replaces n′ in the
fast one. An orbit that circulates only some of the time has neither frequency.

A line that is weak compared with the motion that the filter removed gives no frequency: it is not the strongest, and
may be an alias.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...engine import (
    Accumulator,
    ArrayRecord,
    Core,
    Filter,
    Observer,
    Outcome,
    Quantity,
    RateFilter,
    Record,
    naff,
)
from ...engine.series import PASSBAND, response
from ...tracing.arithmetic import Array, Numbers, Real
from ...tracing.elementary import wrap
from ..conics.bodies import HOST
from ..systems.instant import OrbitalInstant
from ..systems.start import HAS_HOST, InitialOrbits, Scales
from .classes import Turns
from .followed import Followed
from .libration import Sigma, libration_period
from .modes import NOISE, WEAKEST, is_usable
from .motions import spacing_within
from .secular import ARCSECONDS, WHY_UNRESOLVED, ModeFilter, Secular

FEWEST_CYCLES = 3  # a slower line cannot be told from the constant
_SAMPLES_PER_CYCLE = 6  # the fewest samples in the period that linear theory gives at L4
_FEWEST_TURNS = 10  # this many turns give the mean rate of a circulation to 1%, however uneven it is
_NEAR = 0.6  # a distance from the host, in units of the host's distance from the centre: see `_as_felt`


def spacing_for(period: Numbers, block: Numbers, per_block: int) -> Numbers:
    return spacing_within(period / _SAMPLES_PER_CYCLE, block, per_block)


def precession_period(scales: Scales) -> Numbers:
    """Return the period of a Trojan's pericentre, P/(27μ/8 + precession), for a host of period P and mass ratio μ."""
    return scales.period / (27 / 8 * scales.mass_ratio + scales.precession)


def _as_felt(scales: Scales) -> Scales:
    """Multiply the mass ratio by (_NEAR/d)³ for an orbit that starts at a distance d < _NEAR from the host.

    The host's tide grows as 1/d³, so the motion there is as fast as it would be under a heavier host.
    """
    nearness = np.maximum(_NEAR / scales.distance, 1.0)
    return scales._replace(mass_ratio=scales.mass_ratio * (nearness * nearness * nearness))


class Libration(Filter):
    name, channels, per_block, head, ring = "libration", ("a",), 8, 2048, 2048
    requires, watched = (HAS_HOST,), 1

    def signals(self, record: Record, now: OrbitalInstant) -> Sequence[Real]:
        return [now.host.inverse_a / now.subject.inverse_a - 1.0]

    def spacing(self, start: InitialOrbits) -> Real:
        return spacing_for(libration_period(_as_felt(start.scales)), start.block, self.per_block)


class Precession(ModeFilter):
    name, channels, per_block, head, ring = "precession", ("k", "h", "host_k", "host_h"), 8, 0, 512
    requires, watched = (HAS_HOST,), 2

    def signals(self, record: Record, now: OrbitalInstant) -> Sequence[Real]:
        return [*now.upright[0].apse, *now.upright[1].apse]

    def spacing(self, start: InitialOrbits) -> Numbers:
        period = precession_period(_as_felt(start.scales)) / 2  # horseshoes are faster
        coorbital = spacing_for(period, start.block, self.per_block)
        return np.where(start.is_coorbital, coorbital, np.minimum(coorbital, super().widest_spacing(start)))

    def widest_spacing(self, start: InitialOrbits) -> Numbers:
        return np.where(start.is_coorbital, self.spacing(start), super().widest_spacing(start))

    def prepare(self, record: ArrayRecord, start: InitialOrbits) -> None:
        super().prepare(record, start)
        setting = self.setting(start)
        of_host = sum(record[HOST.weight[k]] * momentum for k, momentum in enumerate(setting.momenta))
        record[self.own_weight] = np.where(of_host > 0, np.sqrt(np.divide(setting.momentum, of_host)), 0.0)


class Circulation(RateFilter):
    name, requires, needs = "circulation", (HAS_HOST,), (Sigma(),)

    def angle(self, record: Record, now: OrbitalInstant) -> tuple[Real, Real]:
        return now.sigma, 0.0

    def spacing(self, start: InitialOrbits) -> Real:
        return start.block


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
    """Accumulates ∫ t dσ and ∫ t² dσ, which give the slope of the least-squares line through σ(t)."""

    drift_last, drift_sum, drift_moment = Accumulator(), Accumulator(), Accumulator()
    needs = (Sigma(),)

    def start(self, record: Record, now: OrbitalInstant) -> None:
        record[self.drift_last] = now.sigma

    def sample(self, record: Record, now: OrbitalInstant, elapsed: Real) -> None:
        moved, middle = now.sigma - record[self.drift_last], abs(now.time) - 0.5 * elapsed
        record[self.drift_sum] = record[self.drift_sum] + moved * middle
        record[self.drift_moment] = record[self.drift_moment] + moved * (middle * middle + elapsed * elapsed * (1 / 12))
        self.start(record, now)


def strongest(samples: Array, hidden: float = 0.0) -> float:
    """Return the frequency of a real signal's strongest line, in cycles per sample, or NaN if it is not resolved."""
    line = next(naff.lines(samples, 0.0, PASSBAND, NOISE), None) if is_usable(samples) else None
    if not line or 2 * abs(line.amplitude) < WEAKEST * hidden * response(line.frequency):
        return math.nan
    return line.frequency if FEWEST_CYCLES / len(samples) <= line.frequency <= PASSBAND else math.nan


def _circulation(outcome: Outcome) -> Array:
    """Return the mean rate of σ, in turns per unit of the sweep's time.

    It is 0 if σ has not gone round once. It is NaN if σ has gone round, but has also reversed or has made fewer than
    _FEWEST_TURNS turns. Over a time T, the least-squares slope is 6 (T ∫ t dσ − ∫ t² dσ)/T³.
    """
    record = outcome.record
    span, turns = np.abs(record[Core.sampled_at]), (record[Sigma.high] - record[Sigma.low]) / (2 * math.pi)
    slope = 6 * (span * record[Drift.drift_sum] - record[Drift.drift_moment]) / span**3  # by least squares
    is_steady = (record[Turns.turns] == 0) & (turns >= _FEWEST_TURNS)
    return np.select([turns < 1, is_steady], [0.0, slope * span / (2 * math.pi * outcome.time)], np.nan)


def _synodic(outcome: Outcome) -> Array:
    lines = [strongest(s.latest[0], s.hidden()) / s.spacing * outcome.time_unit for s in Libration().read(outcome)]
    return np.where((rate := _circulation(outcome)) == 0, lines, np.abs(rate))


def _secular(outcome: Outcome) -> Array:
    return np.array([mode.frequency[0] for mode in Precession().modes(outcome, 0, 2, FEWEST_CYCLES)])


def secular_with_no_host(body: Followed) -> Quantity:
    secular = Secular(body)
    return replace(
        SECULAR, report=lambda outcome: secular.frequencies(outcome, False)[:, 0] / ARCSECONDS, observers=(secular,)
    )


def _fast(outcome: Outcome) -> Array:
    host_motion = outcome.record[HostTurns.host_travel] / (2 * math.pi * outcome.time)
    return host_motion + _circulation(outcome) - outcome.shared(_secular)


def _diffusion(outcome: Outcome) -> Array:
    halves = ([strongest(part[0], s.hidden()) for part in (s.early, s.late)] for s in Libration().read(outcome))
    rate, librating = _circulation(outcome), [abs(1 - late / early) for early, late in halves]
    return np.select([rate == 0, np.isfinite(rate)], [librating, Circulation().diffusion(outcome)], np.nan)


_SIGMA = (Turns(), Drift())
_WHY_NO_SYNODIC = (
    "unless the angle to the host librates three times, or circulates steadily ten times: lengthen the run, or for "
    "any orbit ask for mean_motion and mean_motion_diffusion"
)
FAST = Quantity(
    "fast frequency",
    "frequency",
    _fast,
    (Precession(), HostTurns(), *_SIGMA),
    why_nan="unless the run holds three turns of the pericentre, and the angle to the host librates or turns steadily",
)
SYNODIC = Quantity("synodic frequency", "frequency", _synodic, (Libration(), *_SIGMA), why_nan=_WHY_NO_SYNODIC)
SECULAR = Quantity(
    "secular frequency", "frequency", lambda outcome: outcome.shared(_secular), (Precession(),), why_nan=WHY_UNRESOLVED
)
DIFFUSION = Quantity(
    "relative change of the synodic frequency",
    "1",
    _diffusion,
    (Libration(), Circulation(), *_SIGMA),
    why_nan=_WHY_NO_SYNODIC,
)

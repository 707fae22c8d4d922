"""Separates an orbit's own (free) secular mode from the modes that other bodies force on it.

The signal is the complex series e exp(iϖ) or sin i exp(iΩ), and a *mode* or *line* is one term A exp(2πi f t) in it.
Frequencies f are in cycles per sample. The forced modes are fitted together with the free one, after Knežević and
Milani (2000). So two modes can be separated even if they differ by only one cycle over the run.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...engine import naff
from ...engine.series import FEWEST_SAMPLES, PASSBAND, response
from ...tracing.arithmetic import Array

NOISE = 1e-9
WEAKEST = 0.5  # the least amplitude of a line, over the root mean square of the motion that the filter removed
RESONANT = 0.03  # a free mode within this fraction of a forced mode's frequency is in resonance with it
# The most forced modes to fit, and their least amplitude relative to the strongest.
_MOST_FORCED, _FAINTEST_FORCED = 10, 1e-3
_MOST_GAIN = 30.0  # the greatest ratio of a forced mode's amplitude in this orbit to that in the other bodies
_NEAREST = 1.0  # two modes must differ by at least this many cycles over the run
_MOST_DRIFT = 0.5  # the most that a forced amplitude may change during the run, over the free amplitude
_CLEAR = 0.25  # a signal's phase is trusted if its modulus stays above this fraction of the mean
_MOST_LINEAR = 0.25  # the greatest eccentricity for which linear theory is used
# For a short run: the least and most turns of the mode, and the greatest relative spread of its estimated frequencies.
_LEAST_ARC, _LONGEST_ARC, _STEADY = 0.05, 4.0, 0.03


class Signals(NamedTuple):
    """The series of one orbit, with what is needed to find its mode.

    `others` is the sum of the other bodies' signals, each weighted by the square root of that body's angular momentum.
    `weight` is the same factor for this body.
    """

    own: Array
    others: Array
    weight: float
    least_share: float  # a mode is the body's own if the body has more than this share of its angular momentum deficit
    hidden: float  # the root mean square of the motion that the filter removed: see `Series`
    expected: float  # the frequency that theory gives, roughly
    is_linear: bool  # whether there is just one other body, which is coplanar with this one and not co-orbital


class ProperMode(NamedTuple):
    """An orbit's free mode. Each array has three values: from the whole series, and from its early and late parts.

    The parts are halves, or three quarters in `_of_short_run`. Frequencies are in cycles per sample.
    """

    frequency: Array
    amplitude: Array
    is_resonant: bool = False


UNRESOLVED = ProperMode(np.full(3, np.nan), np.full(3, np.nan))


def is_usable(samples: Array) -> bool:
    return samples.shape[-1] >= FEWEST_SAMPLES and bool(np.isfinite(samples).all())


def _waves(frequencies: Sequence[float] | Array, size: int) -> Array:
    return np.exp(2j * np.pi * np.outer(frequencies, np.arange(size) - (size - 1) / 2))


def _projections(waves: Array, signal: Array) -> Array:
    """Return each wave's amplitude in the signal, under Hann's window.

    This uses einsum because BLAS would start threads in every worker, and take longer.
    """
    return np.asarray(np.einsum("jk,k", waves, naff.window(len(signal), 1) * signal.conj()).conj())


def _forced_frequencies(signals: Signals) -> list[float]:
    """Return the frequencies of the forced modes: zero, and then those of the lines in the other bodies' signal.

    A massive body's own mode shows in that signal too, and is left out. It is the strongest line in which the body has
    more than `least_share` of the angular momentum deficit. That share is (w A)²/((w A)² + B²), where w is `weight`,
    and A and B are the line's amplitudes in `own` and `others`.
    """
    size, lines = len(signals.own), list[naff.Line]()
    for line in itertools.islice(naff.lines(signals.others, floor=NOISE, order=1), _MOST_FORCED):
        if lines and abs(line.amplitude) < _FAINTEST_FORCED * abs(lines[0].amplitude):
            break
        if all(abs(line.frequency - known) * size > 0.5 * _NEAREST for known in (0, *(x.frequency for x in lines))):
            lines.append(line)
    frequencies, theirs = np.array([x.frequency for x in lines]), np.abs([x.amplitude for x in lines])
    own = np.abs(_projections(_waves(frequencies, size), signals.own - signals.own.mean()))
    shares = (signals.weight * own) ** 2 / ((signals.weight * own) ** 2 + theirs**2)
    main = shares[own > 0.1 * own.max(initial=0.0)]
    # A resonance mixes the modes. Even when all are found, none may then have the share that linear theory predicts.
    least_share = min(signals.least_share, 0.75 * main.max()) if main.sum() > 0.75 else signals.least_share
    claims = own * (shares > least_share)
    is_own = (claims > 0) & (np.abs(frequencies - frequencies[claims.argmax()]) * size < 2) if lines else claims > 0
    return [0.0, *frequencies[~is_own & (own < _MOST_GAIN * theirs)]]


class _Forced:
    """Fits waves of these frequencies to a signal, by least squares under Hann's window."""

    def __init__(self, frequencies: Sequence[float], size: int) -> None:
        self.frequencies, self.waves = np.array(frequencies), _waves(frequencies, size)
        self._inverse = np.linalg.pinv([_projections(self.waves, wave) for wave in self.waves], rcond=1e-12).T

    def amplitudes(self, signal: Array) -> Array:
        return np.asarray(np.einsum("jk,k", self._inverse, _projections(self.waves, signal)))

    def fit(self, signal: Array) -> Array:
        return np.asarray(np.einsum("j,jk", self.amplitudes(signal), self.waves))

    def drifts(self, rest: Array) -> Array:
        """Return how much each wave's amplitude changes over the whole run, given the residual `rest` of a fit."""
        ramp = np.linspace(-0.5, 0.5, len(rest))
        return np.asarray(np.abs(_projections(self.waves, ramp * rest)) / np.sum(naff.window(len(rest), 1) * ramp**2))

    def refined(self, rest: Array, frequency: float) -> naff.Line:
        """Fit one more line to the residual `rest`, jointly with the forced waves, by the Gauss–Newton method."""
        ramp = 2j * np.pi * np.linspace(-0.5, 0.5, len(rest))
        for _ in range(20):
            (wave,) = _waves([frequency], len(rest))
            basis = np.array([each - self.fit(each) for each in (wave, ramp * wave)])
            products = np.transpose([_projections(basis, each) for each in basis])
            amplitude, slope = np.linalg.lstsq(products, _projections(basis, rest), rcond=1e-12)[0]
            cycles = (slope / amplitude).real
            frequency += max(-0.25, min(0.25, cycles)) / len(rest)
            if not abs(cycles) > 1e-6:
                break
        return naff.Line(frequency, amplitude)


def _rate_and_size(free: Array, frequency: float) -> tuple[float, float]:
    """Return the frequency and the mean modulus of the free signal, given the `frequency` of its strongest line.

    If the signal's frequency oscillates, its power is spread over several lines, and the strongest may not be the
    central one. The mean rate of the phase then gives the frequency, provided that the signal stays away from zero.
    """
    moduli, turns = np.abs(free), np.angle(free[1:] * free[:-1].conj()) / (2 * np.pi)
    # The filter weakens faster lines. A three-point filter undoes most of that for all lines, and the divisions here
    # and below undo the rest for the main line.
    restored = np.abs(1.5 * free[1:-1] - 0.25 * (free[2:] + free[:-2])) / (1 + math.sin(math.pi * frequency) ** 2)
    size, rate = np.sum(naff.window(len(restored), 1) * restored), np.sum(naff.window(len(turns)) * turns)
    line = naff.refined(naff.window(len(free)) * free, frequency)
    is_beside = moduli.min() > _CLEAR * size and abs(rate - line.frequency) * len(free) > 0.5
    return rate if is_beside else line.frequency, size / response(frequency)


def _eigenfrequency(own: Array, other: Array, weight: float) -> complex:
    """Return the body's own frequency from a fit of the Laplace–Lagrange equations, dz/dt = 2πi A z.

    z is the pair of signals (own, other), and A is a 2 × 2 matrix. The result is the eigenvalue of A that is nearest to
    A[0, 0], or A[0, 0] itself for a massless body.
    """
    signals = np.array([own, other])
    integrals = 2j * np.pi * (np.cumsum(signals, axis=1) - 0.5 * signals)
    weights = np.sqrt(naff.window(len(own), 1))[:, None]
    terms = np.transpose([*integrals, np.ones(len(own))])
    matrix = np.linalg.lstsq(terms * weights, signals.T * weights, rcond=1e-9)[0][:2]
    if not weight:
        return complex(matrix[0, 0])
    rates = sorted(np.linalg.eigvals(matrix), key=abs)
    nearest = min(rates, key=lambda rate: abs(rate - matrix[0, 0]))
    # Of two bodies, the one with less angular momentum has the faster mode. A fit that says otherwise has failed.
    return complex(nearest) if nearest == rates[int(weight < 1)] else math.nan


def _of_short_run(signals: Signals) -> ProperMode | None:
    """Find the frequency from as little as a fraction of a turn, which is possible under just one other body.

    Return None unless several overlapping parts of the series agree on it.
    """
    size = len(signals.own)
    parts = slice(None), slice(3 * size // 4), slice(size // 4, None), slice(size // 8, -(size // 8))
    rates = np.array([_eigenfrequency(signals.own[part], signals.others[part], signals.weight) for part in parts])
    rate = rates[0].real
    is_firm = (
        np.abs(signals.own).max() < _MOST_LINEAR
        and np.ptp(rates.real) < _STEADY * abs(rate)
        and abs(rates[0].imag) < 2 * _STEADY * abs(rate)
    )
    is_firm = is_firm and _LEAST_ARC < abs(rate) * size < _LONGEST_ARC
    return UNRESOLVED._replace(frequency=rates[:3].real) if is_firm else None


def proper_mode(signals: Signals, fewest_cycles: float) -> ProperMode:
    """Return the orbit's free mode. If the orbit has only forced modes, the amplitude is zero and the frequency NaN."""
    found = _by_lines(signals, fewest_cycles)
    is_short = signals.is_linear and np.isnan([found.frequency[0], found.amplitude[0]]).all()
    return (is_short and _of_short_run(signals)) or found


def _by_lines(signals: Signals, fewest_cycles: float) -> ProperMode:
    own, size = signals.own, len(signals.own)
    forced = _Forced(_forced_frequencies(signals), size)
    rest = own - forced.fit(own)
    line = next(naff.lines(rest, -PASSBAND, PASSBAND, NOISE, 1, centred=False), None)
    frequency, amplitude = forced.refined(rest, line.frequency) if line else (math.nan, 0.0)
    if signals.expected * size < 2 and abs(own.mean()) > 3 * abs(amplitude) + NOISE:
        return UNRESOLVED  # the constant term may be the free mode, which has not had time to turn
    if not line:
        return UNRESOLVED if signals.hidden > NOISE else UNRESOLVED._replace(amplitude=np.zeros(3))
    wave, gaps = amplitude * _waves([frequency], size)[0], np.abs(forced.frequencies - frequency)
    ratios = np.abs(forced.amplitudes(own - wave) / amplitude)
    is_resonant = bool(np.any((gaps < RESONANT * np.abs(forced.frequencies)) & (ratios > 0.25)))
    is_apart = gaps.min() * size >= _NEAREST and fewest_cycles / size <= abs(frequency) <= PASSBAND
    if not is_apart or abs(amplitude) < WEAKEST * signals.hidden * response(frequency):
        return UNRESOLVED._replace(is_resonant=True) if is_resonant else UNRESOLVED
    free = own - forced.fit(own - wave)
    if (forced.drifts(free - wave)[ratios > 1] > _MOST_DRIFT * abs(amplitude)).any():
        return UNRESOLVED  # the mode is hidden in a forced one, and what was found is a lesser line
    parts = free, free[: size // 2], free[size // 2 :]
    frequencies, sizes = np.transpose([_rate_and_size(part, frequency) for part in parts])
    if abs(frequency) * size < _LONGEST_ARC and np.ptp(frequencies) > 2 * _STEADY * abs(frequency):
        return UNRESOLVED  # with so few turns, halves that disagree suggest two modes blended in one line
    return ProperMode(frequencies, sizes, is_resonant)

"""Synthetic proper elements of Trojans, after Milani (1993).

They come from filtered time series of the elements, referred to the invariable plane. The proper e and sin I are the
amplitudes of the *free* lines: those that the host does not force. The libration consists of several close lines, so
its amplitude comes from the power of them all. Each error is half the difference between the values from the two halves
of the run.

In the channels, (k, h) = e (cos ϖ, sin ϖ) and (q, p) = sin I (cos Ω, sin Ω).
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...engine import ArrayRecord, Core, Field, Filter, Outcome, Parameter, Quantity, Record, naff
from ...engine.series import ORDER, PASSBAND, Series, response
from ...tracing.arithmetic import Array, Real, where
from ..conics.bodies import HOST
from ..conics.conic import Conic
from ..conics.longitudes import axes_fields, in_axes
from ..systems.instant import OrbitalInstant
from ..systems.start import HAS_HOST, HAS_PLANETS, InitialOrbits
from .frequencies import Libration, precession_period, spacing_for, strongest
from .libration import Sigma
from .modes import RESONANT, is_usable
from .secular import ARCSECONDS, described_with_errors, pole, with_errors

FLAGS = ("unknown", "l4", "l5", "horseshoe", "escaped", "secular_resonance", "unresolved", "not_coorbital")
_AXES = axes_fields("invariable")
_NOISE = 1e-7
# A host's mode can trap a Trojan in resonance if it has this fraction of the strongest one's amplitude.
_MAIN_MODE = 0.25


def _on_invariable_plane(record: Record, conic: Conic) -> Conic:
    return in_axes(record.vectors(_AXES), conic)


class Swing(Libration):
    """The series of a/a′ − 1, where a′ is the host's semimajor axis. It oscillates with the libration."""

    name, head, ring, watched = "swing", 0, 1024, 0
    is_coorbital = Parameter("starts_coorbital")

    def prepare(self, record: ArrayRecord, start: InitialOrbits) -> None:
        super().prepare(record, start)
        record[self.is_coorbital] = start.is_coorbital


class OnInvariablePlane(Filter):
    requires = (HAS_HOST, HAS_PLANETS)
    host_a = Parameter()

    @property
    def fields(self) -> tuple[Field, ...]:
        return (*super().fields, *itertools.chain(*_AXES))

    def prepare(self, record: ArrayRecord, start: InitialOrbits) -> None:
        super().prepare(record, start)
        record[self.host_a] = start.host_a
        record.set_vectors(_AXES, start.invariable_axes())


class MeanElements(OnInvariablePlane):
    """The mean elements that an analytical theory starts from.

    There is one sample in each period of the host, so the filter cancels all harmonics of that period.
    """

    name, per_block, ring = "mean", 4, 64
    channels = ("a", "sigma", "k", "h", "q", "p", "host_k", "host_h", "host_q", "host_p")

    def signals(self, record: Record, now: OrbitalInstant) -> Sequence[Real]:
        own, host = (_on_invariable_plane(record, conic) for conic in (now.subject, now.host))
        return [*Swing().signals(record, now), now.sigma, *own.apse, *pole(own), *host.apse, *pole(host)]

    def spacing(self, start: InitialOrbits) -> Real:
        return start.block / self.per_block


class Apse(OnInvariablePlane):
    name, channels, ring = "apse", ("k", "h"), 2048

    def signals(self, record: Record, now: OrbitalInstant) -> Sequence[Real]:
        return _on_invariable_plane(record, now.subject).apse

    def spacing(self, start: InitialOrbits) -> Real:
        return spacing_for(1.4 * precession_period(start.scales), start.block, self.per_block)


class Slow(OnInvariablePlane):
    """The slowest series: the Trojan's (q, p), the host's (q, p) and (k, h), and three statistics of `Swing`.

    `offset` is the mean of `Swing`, and `power` its mean square. `peaks` is the fraction of its samples that are
    maxima, which is the libration frequency in cycles per sample.
    """

    name, ring = "secular", 512
    channels = ("q", "p", "host_q", "host_p", "host_k", "host_h", "offset", "power", "peaks")

    def signals(self, record: Record, now: OrbitalInstant) -> Sequence[Real]:
        own, host = (_on_invariable_plane(record, conic) for conic in (now.subject, now.host))
        after, swing, before = record.vector(Swing().samples("a")[ORDER : ORDER + 3])
        peak = where((swing > before) & (swing >= after), 1.0, 0.0)
        return [*pole(own), *pole(host), *host.apse, swing, swing * swing, peak]

    def spacing(self, start: InitialOrbits) -> Real:
        scales = start.scales
        fastest = 3 * scales.precession + 0.35 * scales.mass_ratio  # turns of the node per period, in a wide tadpole
        return spacing_for(1.4 * scales.period / fastest, start.block, self.per_block)


class Mode(NamedTuple):
    """One line of a series. `frequency` is in cycles per unit of time."""

    frequency: float
    amplitude: float


def _modes(signal: Array, spacing: float, count: int, centred: bool = True) -> Iterator[Mode]:
    found = itertools.islice(naff.lines(signal, -PASSBAND, PASSBAND, _NOISE, 1, centred), count)
    return (Mode(line.frequency / spacing, abs(line.amplitude) / float(response(line.frequency))) for line in found)


def _free(signal: Array, spacing: float, forced: Sequence[Mode], centred: bool) -> Mode:
    """Return the strongest line that is not at a `forced` frequency, or is over three times the host's line there."""
    resolution = 1 / (len(signal) * spacing)
    for mode in _modes(signal, spacing, 6, centred):
        near = [other.amplitude for other in forced if abs(other.frequency - mode.frequency) < 0.5 * resolution]
        if mode.amplitude > 3 * max(near, default=0.0):
            return mode
    return Mode(math.nan, 0.0)


def _is_locked(frequency: float, forced: Sequence[Mode], span: float) -> bool:
    """Tell whether a frequency is in secular resonance with one of the host's main modes, in a series of this span."""
    main = [other for other in forced if other.amplitude > _MAIN_MODE * forced[0].amplitude]
    reach = [max(RESONANT * abs(other.frequency), 0.5 / span) for other in main]
    return any(abs(frequency - other.frequency) < width for other, width in zip(main, reach, strict=True))


def _parts(samples: Array) -> list[Array]:
    half = samples.shape[1] // 2
    return [samples, samples[:, :half], samples[:, -half:]]


def _analyse(swing: Series, apse: Series, slow: Series) -> tuple[Array, str]:
    """Return one orbit's proper elements as [element, part], and the flag that says why they are invalid, or "".

    The elements are da/a′, e, g, sin I, s and the libration frequency. The parts are the whole series, its first half
    and its second half. The amplitude da/a′ is √(2 × variance of `Swing`), divided by the filter's gain.
    """
    found = np.full((6, 3), np.nan)
    if not all(is_usable(_parts(series.latest)[1]) for series in (swing, apse, slow)):
        return found, "unresolved"
    host_poles, host_apses = (list(_modes(slow.latest[k] + 1j * slow.latest[k + 1], slow.spacing, 3)) for k in (2, 4))
    for part, (fast, apses, secular) in enumerate(zip(*(_parts(s.latest) for s in (swing, apse, slow)), strict=True)):
        frequency, (offset, power, peaks) = strongest(fast[0]), secular[6:] @ naff.window(secular.shape[1], 1)
        # The count of peaks covers the whole run, but a tiny libration has spurious peaks.
        if abs(peaks / frequency - 1) < 0.02:
            frequency = peaks
        g, e = _free(apses[0] + 1j * apses[1], apse.spacing, host_apses, centred=True)
        s, sine = _free(secular[0] + 1j * secular[1], slow.spacing, host_poles, centred=False)
        amplitude = math.sqrt(max(2 * (power - offset * offset), 0.0)) / response(frequency)
        found[:, part] = amplitude, e, g, sine, s, frequency / swing.spacing
    span = slow.latest.shape[1] * slow.spacing
    if _is_locked(found[2, 0], host_apses, span) or _is_locked(found[4, 0], host_poles, span):
        return found, "secular_resonance"
    return found, "" if np.isfinite(found[[0, 1, 3], 0]).all() else "unresolved"


def kinds_of_motion(record: ArrayRecord) -> Array:
    """Return each orbit's index in FLAGS, from the range of σ. A quasi-satellite counts as unresolved."""
    low, high, stopped = record[Sigma.low], record[Sigma.high], record[Core.status] != 0
    first_true = {
        "escaped": stopped | ~(high - low < 2 * math.pi),
        "l4": (low > 0) & (high < math.pi),
        "l5": (low > -math.pi) & (high < 0),
        "horseshoe": (low * high > 0) & (np.maximum(high, -low) < 2 * math.pi),
    }
    return np.select(list(first_true.values()), list(map(FLAGS.index, first_true)), FLAGS.index("unresolved"))


def _elements(outcome: Outcome) -> dict[str, Array]:
    record, sign, kinds = outcome.record, np.sign(outcome.time)[:, None], kinds_of_motion(outcome.record)
    found = np.full((len(kinds), 6, 3), np.nan)
    for row, series in enumerate(zip(*(f.read(outcome) for f in (Swing(), Apse(), Slow())), strict=True)):
        if FLAGS[kinds[row]] in ("l4", "l5"):
            values, fault = _analyse(*series)
            found[row], kinds[row] = (np.nan, FLAGS.index(fault)) if fault else (values, kinds[row])
    relative, e, g, sine, s, frequency = found.transpose(1, 0, 2)
    a = record[OnInvariablePlane.host_a][:, None]
    turns = np.sqrt(record[HOST.gm][:, None] / a**3) / (2 * math.pi)
    every = {
        "proper_da": relative * a,
        "proper_amplitude": np.degrees(1.5 * relative * turns / frequency),  # from dσ/dt = −(3/2) n da/a
        "proper_e": e,
        "proper_sin_i": sine,
        "freq_libration": 360 * frequency,
        "freq_g": ARCSECONDS * sign * g,
        "freq_s": ARCSECONDS * sign * s,
    }
    never_was = (kinds == FLAGS.index("escaped")) & (record[Core.status] == 0) & (record[Swing.is_coorbital] == 0)
    return with_errors(every) | {"proper_flag": np.where(never_was, FLAGS.index("not_coorbital"), kinds)}


def _quantity(name: str, long_name: str, units: str, flags: tuple[str, ...] = ()) -> Quantity:
    observers = (Sigma(), Swing(), Apse(), Slow())
    why = (
        "but for a tadpole that the run resolves: see proper_flag. With a host, proper elements are those of a Trojan. "
        "For the main belt or beyond Neptune, leave orbits.host out"
    )
    return Quantity(long_name, units, lambda o: o.shared(_elements)[name], observers, flags=flags, why_nan=why)


_DESCRIPTIONS = {
    "proper_da": ("proper amplitude of the semimajor axis", "length"),
    "proper_amplitude": ("proper libration amplitude", "degree"),
    "proper_e": ("proper eccentricity", "1"),
    "proper_sin_i": ("sine of the proper inclination", "1"),
    "freq_libration": ("frequency of the libration", "degree/yr"),
    "freq_g": ("frequency of the perihelion", "arcsec/yr"),
    "freq_s": ("frequency of the node", "arcsec/yr"),
}
ELEMENTS = {name: _quantity(name, *about) for name, about in described_with_errors(_DESCRIPTIONS).items()}
ELEMENTS["proper_flag"] = _quantity("proper_flag", "swarm, or why there are no proper elements", "1", FLAGS)

"""The secular frequencies g (of the pericentre) and s (of the node) of any bound orbit, and its proper elements.

They are synthetic: `modes.py` finds them in filtered series of k + ih = e exp(iϖ) and q + ip = sin i exp(iΩ). Each
error is half the difference between the values from the two halves of the series.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ...engine import ArrayRecord, Core, Field, Filter, Outcome, Parameter, Quantity, Record, naff
from ...engine.series import Series
from ...tracing.arithmetic import Array, Numbers, Real, Vector, where
from ...tracing.elementary import TURN, sin_cos_degrees
from ..conics.conic import Conic
from ..conics.longitudes import axes_fields, in_axes
from ..systems.instant import OrbitalInstant
from ..systems.start import InitialOrbits, Setting
from .followed import Followed
from .modes import UNRESOLVED, ProperMode, Signals, is_usable, proper_mode
from .motions import spacing_within

FLAGS = ("unknown", "good", "drifting", "secular_resonance", "unresolved", "escaped")
ARCSECONDS = 360 * 3600
# The fewest samples in the precession period from theory. The true precession may be four times as fast.
_SAMPLES_PER_CYCLE = 12
_FIRST_SPACING = 8  # periods
_FEWEST_CYCLES = 1.5
_SHARE_MARGIN = 0.8
_FLAT = 0.9999  # the least |cos i| at which the inclination does not affect the eccentricity
# Elements with greater errors than these are flagged as drifting. The limit for a is relative. AstDyS has the same
# limits for e and sin I, and 0.0003 au for a in the main belt.
_MOST_ERRORS = {"proper_a": 1e-4, "proper_e": 3e-3, "proper_sin_i": 1e-3}
# Degrees by which each other body's signal is turned from the previous one's, so that no mode cancels in their sum.
_GOLDEN_ANGLE = 137.5


def pole(conic: Conic) -> tuple[Numbers, Numbers]:
    """Return (q, p) = (sin i cos Ω, sin i sin Ω)."""
    hx, hy, _ = conic.momentum * (1.0 / conic.h)
    return -hy, hx


class ModeFilter(Filter):
    """A filter for secular modes. Pairs of channels hold the complex signals of an orbit and of its perturbers."""

    own_weight, is_linear = Parameter("{0.name}_own_weight"), Parameter("{0.name}_is_linear")
    apse_share, node_share = Parameter("{0.name}_apse_share"), Parameter("{0.name}_node_share")

    def prepare(self, record: ArrayRecord, start: InitialOrbits) -> None:
        super().prepare(record, start)
        setting = self.setting(start)
        others = sum(np.greater(momentum, 0).astype(int) for momentum in setting.momenta)
        # A body's shares of the modes sum to one, so the greatest share is above their mean. One mode of the nodes has
        # zero frequency, and its share is left out.
        margin, of_others = np.where(others > 1, _SHARE_MARGIN, 1.0), sum(setting.momenta)
        record[self.apse_share] = margin / (others + 1)
        record[self.node_share] = np.nan_to_num(_SHARE_MARGIN * of_others / ((of_others + setting.momentum) * others))
        is_flat = abs(setting.conic.momentum.dot(setting.axes[2])) > _FLAT * setting.conic.h
        record[self.is_linear] = (others == 1) & is_flat & np.logical_not(start.is_coorbital)

    def setting(self, start: InitialOrbits) -> Setting:
        return start.setting_of(None)

    def widest_spacing(self, start: InitialOrbits) -> Numbers:
        return spacing_within(TURN / (_SAMPLES_PER_CYCLE * self.setting(start).precession), start.block, self.per_block)

    def modes(self, outcome: Outcome, own: int, others: int, fewest_cycles: float) -> list[ProperMode]:
        """Return each orbit's free mode, with frequencies in cycles per unit of the sweep's time.

        `own` and `others` are the channels of the real parts of the two signals, and each imaginary part is in the next
        channel. `own` is 0 for the pericentre, and any other value means the node.
        """
        share = self.node_share if own else self.apse_share
        found, fields = [], outcome.record.vector((self.own_weight, share, self.least_rate, self.is_linear))
        rows = zip(outcome.shared(self.read), np.sign(outcome.time) * outcome.time_unit, *fields, strict=True)
        for series, time_unit, weight, least_share, least_rate, is_linear in rows:
            pair = (series.latest[k] + 1j * series.latest[k + 1] for k in (own, others))
            expected = least_rate * series.spacing / (1.5 * _SAMPLES_PER_CYCLE)
            signals = Signals(
                next(pair),
                next(pair),
                weight,
                least_share,
                series.hidden(own, 2),
                expected,
                bool(is_linear) and own == 0,
            )
            mode = proper_mode(signals, fewest_cycles) if is_usable(series.latest) else UNRESOLVED
            found.append(mode._replace(frequency=mode.frequency / series.spacing * time_unit))
        return found


class Secular(ModeFilter):
    """The series for one body's secular modes. If its orbit is retrograde in the axes used, ϖ is taken as Ω − ω."""

    body: Followed
    channels = ("k", "h", "q", "p", "a", "others_k", "others_h", "others_q", "others_p")
    ring, watched, needs_even_steps = 2048, 4, False
    sense, weight = Parameter("{0.name}_sense"), Parameter("{0.name}_weight", per="count_of_bodies")

    @property
    def name(self) -> str:
        return f"modes{self.body.identity or ''}"

    @property
    def per_block(self) -> int:  # type: ignore[override]
        """Sample more often if there are satellites, which can precess within one of their planet's years."""
        return 8 if any(parent is not None for parent in self.body.tree.parents) else 2

    @property
    def count_of_bodies(self) -> int:
        return len(self.body.tree.parents)

    @property
    def _axes(self) -> list[tuple[Field, ...]]:
        return axes_fields(self.name)

    @property
    def fields(self) -> tuple[Field, ...]:
        return (*super().fields, *self.body.fields, *itertools.chain(*self._axes))

    def setting(self, start: InitialOrbits) -> Setting:
        return start.setting_of(self.body.identity)

    def spacing(self, start: InitialOrbits) -> Numbers:
        period = self.setting(start).period
        return spacing_within(np.fmin(_FIRST_SPACING * period, self.widest_spacing(start)), start.block, self.per_block)

    def prepare(self, record: ArrayRecord, start: InitialOrbits) -> None:
        super().prepare(record, start)
        self.body.prepare(record, start)
        setting = self.setting(start)
        record.set_vectors(self._axes, setting.axes)
        record[self.sense] = where(setting.conic.momentum.dot(setting.axes[2]) < 0, -1.0, 1.0)
        greatest = np.max(np.broadcast_arrays(*setting.momenta), axis=0)
        greatest = where(greatest > 0, greatest, 1.0)
        weights = (np.sqrt(momentum / greatest) for momentum in (setting.momentum, *setting.momenta))
        record.update((self.own_weight, *self.weight.first(self.count_of_bodies)), weights)

    def _of_others(self, record: Record, now: OrbitalInstant) -> list[Real]:
        """Return the weighted sums of the other bodies' signals, for the pericentre and for the node.

        The eccentricity vectors and orbit normals are just projected on the plane. The projections have the same modes
        as the elements, and cost less.
        """
        (x, y, _), sums, tree = record.vectors(self._axes), Vector([0.0] * 4), self.body.tree
        for body in tree.massive:
            conic, weight = now.bodies.orbit_of(body, tree.coordinates), record[self.weight[body]]
            sine, cosine = map(float, sin_cos_degrees(_GOLDEN_ANGLE * body))
            first, second = x * cosine - y * sine, x * sine + y * cosine
            vectors = conic.eccentricity_vector.spatial(), conic.momentum * (1.0 / conic.h)
            parts = (vector.dot(axis) * weight for vector in vectors for axis in (first, second))
            sums = sums + Vector(where(weight > 0.0, part, 0.0) for part in parts)
        return list(sums)

    def signals(self, record: Record, now: OrbitalInstant) -> Sequence[Real]:
        (x, y, z), sense = record.vectors(self._axes), record[self.sense]
        own = in_axes([x, y * sense, z * sense], now.conic(self.body.orbit))
        (k, h), (q, p) = own.apse, pole(own)
        size = where(own.inverse_a > 0.0, 1.0 / own.inverse_a, math.nan)
        return [k, h * sense, q, p * sense, size, *self._of_others(record, now)]

    def apses(self, outcome: Outcome) -> list[ProperMode]:
        return self.modes(outcome, 0, 5, _FEWEST_CYCLES)

    def poles(self, outcome: Outcome) -> list[ProperMode]:
        return self.modes(outcome, 2, 7, _FEWEST_CYCLES)

    def frequencies(self, outcome: Outcome, is_of_node: bool) -> Array:
        """Return g or s as [orbit, part], in arcseconds per unit of time. The parts are as in `ProperMode`."""
        modes = outcome.shared(self.poles if is_of_node else self.apses)
        return ARCSECONDS * np.array([mode.frequency for mode in modes])

    def elements(self, outcome: Outcome) -> dict[str, Array]:
        apses, poles = outcome.shared(self.apses), outcome.shared(self.poles)
        every = {
            "proper_a": np.array([_mean_sizes(series) for series in outcome.shared(self.read)]),
            "proper_e": np.array([mode.amplitude for mode in apses]),
            "proper_sin_i": np.array([mode.amplitude for mode in poles]),
            "freq_g": self.frequencies(outcome, False),
            "freq_s": self.frequencies(outcome, True),
        }
        has_stopped = outcome.record[Core.status] != 0
        found = with_errors({name: np.where(has_stopped[:, None], np.nan, values) for name, values in every.items()})
        scales = {"proper_a": found["proper_a"]}
        first_true = {
            "escaped": has_stopped,
            "secular_resonance": [
                apse.is_resonant or pole.is_resonant for apse, pole in zip(apses, poles, strict=True)
            ],
            "unresolved": np.isnan([found[name] for name in _MOST_ERRORS]).any(axis=0),
            "drifting": np.any([found[f"{n}_error"] > x * scales.get(n, 1) for n, x in _MOST_ERRORS.items()], axis=0),
        }
        codes = list(map(FLAGS.index, first_true))
        return found | {"proper_flag": np.select(list(map(np.array, first_true.values())), codes, FLAGS.index("good"))}


def _mean_sizes(series: Series) -> list[float]:
    sizes = series.latest[4]
    parts = sizes, sizes[: len(sizes) // 2], sizes[len(sizes) // 2 :]
    return [np.sum(part * naff.window(len(part), 1)) if is_usable(sizes) else math.nan for part in parts]


def with_errors(every: dict[str, Array]) -> dict[str, Array]:
    """Return each element's value and error, given arrays of [orbit, part] for the whole series and its two halves."""
    errors = {f"{name}_error": np.abs(values[:, 1] - values[:, 2]) / 2 for name, values in every.items()}
    return {name: values[:, 0] for name, values in every.items()} | errors


def described_with_errors(descriptions: dict[str, tuple[str, str]]) -> dict[str, tuple[str, str]]:
    """Given each element's long name and unit, add those of its error."""
    errors = {f"{name}_error": (f"error of the {text}", units) for name, (text, units) in descriptions.items()}
    return descriptions | errors


DESCRIPTIONS = {
    "proper_a": ("proper semimajor axis", "length"),
    "proper_e": ("proper eccentricity", "1"),
    "proper_sin_i": ("sine of the proper inclination", "1"),
    "freq_g": ("frequency of the pericentre", "arcsec/time"),
    "freq_s": ("frequency of the node", "arcsec/time"),
}
WHY_UNRESOLVED = (
    "where the run holds too few turns of the pericentre or of the node, or does not part them from the other bodies' "
    "modes: lengthen it. An orbit that stays circular has no g, and one that stays in the plane no s"
)


def frequency(name: str, body: Followed) -> Quantity:
    """`name` is freq_g or freq_s."""
    secular = Secular(body)

    def report(outcome: Outcome) -> Array:
        return secular.frequencies(outcome, name == "freq_s")[:, 0]

    return Quantity(*DESCRIPTIONS[name], report, (secular,), why_nan=WHY_UNRESOLVED)


def proper_elements(body: Followed) -> dict[str, Quantity]:
    secular = Secular(body)

    def quantity(name: str, long_name: str, units: str, flags: tuple[str, ...] = ()) -> Quantity:
        def report(outcome: Outcome) -> Array:
            found: Array = outcome.shared(secular.elements)[name]
            return found

        return Quantity(long_name, units, report, (secular,), flags=flags, why_nan=WHY_UNRESOLVED)

    found = {name: quantity(name, *about) for name, about in described_with_errors(DESCRIPTIONS).items()}
    return found | {"proper_flag": quantity("proper_flag", "how far the proper elements can be trusted", "1", FLAGS)}

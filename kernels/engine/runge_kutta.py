"""The adaptive stepper for first-order systems: Dormand and Prince's method of order 8 (Hairer, Nørsett and Wanner).

For y' = f(y, t), a step of size h evaluates twelve *stages* kᵢ, and combines them:

    kᵢ = f(y + h Σⱼ aᵢⱼ kⱼ, t + cᵢ h)        y(t + h) = y + h Σᵢ bᵢ kᵢ

The coefficients a, c and b are `COUPLINGS`, `TIMES` and `WEIGHTS`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from ..tracing.arithmetic import (
    Condition,
    Dual,
    Real,
    either,
    maximum,
    minimum,
    parts_of,
    sqrt,
    tangent_of,
    total,
    value_of,
    where,
)
from ..tracing.flow import Memory, on_stack, repeat, when
from ..tracing.functions import in_lanes
from ..tracing.held import Held, flattened, gathered
from ..tracing.lanes import DOUBLE, tracing
from .adaptive import AdaptiveStepper, Attempt
from .fields import Accumulator, Control
from .layout import Clock
from .stepper import Leg
from .system import Instant

# fmt: off
COUPLINGS: tuple[tuple[float, ...], ...] = (
    (),
    (0.05260015195876773,),
    (0.0197250569845379, 0.0591751709536137),
    (0.02958758547680685, 0, 0.08876275643042054),
    (0.2413651341592667, 0, -0.8845494793282861, 0.924834003261792),
    (0.037037037037037035, 0, 0, 0.17082860872947386, 0.12546768756682242),
    (0.037109375, 0, 0, 0.17025221101954405, 0.06021653898045596, -0.017578125),
    (0.03709200011850479, 0, 0, 0.17038392571223998, 0.10726203044637328, -0.015319437748624402, 0.008273789163814023),
    (0.6241109587160757, 0, 0, -3.3608926294469414, -0.868219346841726, 27.59209969944671, 20.154067550477894,
     -43.48988418106996),
    (0.47766253643826434, 0, 0, -2.4881146199716677, -0.590290826836843, 21.230051448181193, 15.279233632882423,
     -33.28821096898486, -0.020331201708508627),
    (-0.9371424300859873, 0, 0, 5.186372428844064, 1.0914373489967295, -8.149787010746927, -18.52006565999696,
     22.739487099350505, 2.4936055526796523, -3.0467644718982196),
    (2.273310147516538, 0, 0, -10.53449546673725, -2.0008720582248625, -17.9589318631188, 27.94888452941996,
     -2.8589982771350235, -8.87285693353063, 12.360567175794303, 0.6433927460157636),
)
TIMES = (0, 0.05260015195876773, 0.0789002279381516, 0.1183503419072274, 0.2816496580927726, 1 / 3, 0.25, 4 / 13,
         127 / 195, 0.6, 6 / 7, 1)
WEIGHTS = (0.054293734116568765, 0, 0, 0, 0, 4.450312892752409, 1.8915178993145003, -5.801203960010585,
           0.3111643669578199, -0.1521609496625161, 0.20136540080403034, 0.04471061572777259)
# The differences between WEIGHTS and the weights of the embedded methods of orders 5 and 3, for the error estimate.
_FIFTH = (0.01312004499419488, 0, 0, 0, 0, -1.2251564463762044, -0.4957589496572502, 1.6643771824549864,
          -0.35032884874997366, 0.3341791187130175, 0.08192320648511571, -0.022355307863886294)
_THIRD = tuple(w - {0: 31 / 127, 8: 12675 / 17272, 11: 3 / 136}.get(k, 0) for k, w in enumerate(WEIGHTS))
# fmt: on
_STAGES = len(TIMES)
_NOISE = 1e-15  # a relative error of a few roundings
# An error below this fraction of all the variables' changes is always allowed. A variable that rises from zero as a
# high power of t could not meet a relative tolerance.
_NEGLIGIBLE = 1e-25
# The tightest tolerance for a tangent vector, which need only be resolved: where it grows along the flow, its error is
# set by the orbit's.
_TANGENT_TOLERANCE = 1e-7
_LEAST_TOLERANCE = 1e-15
_REACH = 10.0


class ErrorNorm:
    """Measures each variable's error against its own change in the step, so that units and origins do not matter.

    The error allowed in a variable y is

        tolerance (Δ + min(|y|, reach Δ)) + 1e-15 |y| + 1e-25 ΣΔ

    where Δ is its entry in `changes`, and ΣΔ sums over all variables. The term with `reach` matters near a turning
    point or under a faint perturbation, where Δ is small. A tangent vector's error is measured against that vector's
    length.
    """

    def __init__(self, now: Any, changes: Sequence[Real], h: Real, tolerance: Real, reach: float) -> None:
        sizes, least = [abs(value_of(x)) for x in now.state], _NEGLIGIBLE * total(changes) + 1e-290
        self._weights = [
            1.0 / in_lanes(tolerance * (change + minimum(size, in_lanes(reach * change))) + _NOISE * size + least)
            for size, change in zip(sizes, changes, strict=True)
        ]
        self._noise = [in_lanes(each * (_NOISE * abs(h))) for each in now.system.rounding(now)]
        tangents = zip(*(parts_of(tangent_of(x)) for x in now.state if isinstance(x, Dual)), strict=True)
        loose = maximum(in_lanes(tolerance), _TANGENT_TOLERANCE)
        self._tangent_weights = [1.0 / (total(x * x for x in each) * (loose * loose) + 1e-290) for each in tangents]

    def squared(self, errors: Sequence[Real], is_noisy: bool = False) -> Real:
        """Return Σ (error / allowed error)². With `is_noisy`, the rounding noise is first taken off each error."""
        sizes = [abs(in_lanes(value_of(error))) for error in errors]
        if is_noisy:  # written in this form so that a NaN error stays NaN
            sizes = [x - minimum(noise, x) for x, noise in zip(sizes, self._noise, strict=True)]
        terms = [(share := x * weight) * share for x, weight in zip(sizes, self._weights, strict=True)]
        tangents = zip(*(parts_of(tangent_of(x), len(self._tangent_weights)) for x in errors), strict=False)
        terms += [total(x * x for x in each) * w for each, w in zip(tangents, self._tangent_weights, strict=False)]
        return total(terms)


class _Stages:
    """The rates at each stage of a step, as flat lists of values and tangents.

    For a small system the loop over stages is unrolled, and they are plain values. For a large one they are kept in
    memory.
    """

    def __init__(self, size: int, is_unrolled: bool) -> None:
        self._size, self.is_unrolled, self._listed = size, is_unrolled, list[Sequence[Real]]()
        self._memory = Memory(on_stack(DOUBLE, _STAGES * size * tracing.width))

    def _place(self, stage: Any, part: int) -> Memory:
        return self._memory + stage * (self._size * tracing.width) + part * tracing.width

    def set(self, stage: Any, rates: Sequence[Real]) -> None:
        self._listed.append(rates)
        for part, rate in enumerate(() if self.is_unrolled else rates):
            self._place(stage, part).store(rate, tracing.width)

    def get(self, stage: Any) -> Sequence[Real]:
        if self.is_unrolled:
            return self._listed[stage]
        return [self._place(stage, part).load(tracing.width) for part in range(self._size)]

    def summed(self, weights: Any, count: Any = _STAGES) -> list[Real]:
        """Return Σⱼ weights[j] kⱼ over the first `count` stages, where kⱼ are the rates at stage j."""
        if self.is_unrolled:
            rows = [[rate * weight for rate in rates] for rates, weight in zip(self._listed, weights, strict=False)]
            return [total([0.0, *(row[part] for row in rows)]) for part in range(self._size)]
        sums, weights = Held([0.0] * self._size), weights if isinstance(weights, Memory) else Memory.constant(weights)
        with repeat(count) as stage:
            sums.set(summed + rate * weights[stage] for summed, rate in zip(sums.get(), self.get(stage), strict=True))
        return sums.get()


class RungeKutta(AdaptiveStepper):
    """The step control includes the errors of the tangent vectors, which change even where the orbit is at rest."""

    next_step = Accumulator(initial=math.inf)
    steps_tried = Accumulator(initial=1.0)
    tightens_after = Control(initial=math.inf)  # the number of steps tried after which the tolerance starts to fall
    event_resolution, resumes_at_once = 1e-14, True

    def value_width(self, problem: Any) -> int:
        return problem.system.interleaved(len(problem.tangents), 2)

    def tolerance_in(self, leg: Leg) -> Real:
        """Return tolerance × (N₀/N)², but no more than the tolerance and no less than 1e-15.

        N is the number of steps tried, and N₀ is `tightens_after`. The method's errors have a steady sign, so the error
        of a tangent vector grows as t². A long run therefore needs a falling tolerance.
        """
        first, ratio = leg.clock[self.tolerance], leg.clock[self.tightens_after] / leg.record[self.steps_tried]
        return minimum(maximum(first * ratio * ratio, _LEAST_TOLERANCE), first)

    def most_attempts(self, share: Real) -> Real:
        """The allowance grows with the progress made, so a very stiff orbit fails early."""
        return 3e4 + 1.6e6 * share

    def clock_scale(self, block: Real, end: Real) -> Real:
        """Use the end of the leg, since for nearly free motion a block can be far longer than the whole run."""
        return end

    def first_step(self, leg: Leg) -> Real:
        last = leg.record[self.next_step]
        return where(last < math.inf, last, 1e-3 * abs(leg.clock[Clock.block_length]))

    def remember_step(self, record: Any, step: Real) -> None:
        record[self.next_step], record[self.steps_tried] = step, record[self.steps_tried] + 1.0

    def step_factor(self, error_squared: Real) -> Real:
        """Return 0.85 / E^(1/8), kept between 0.2 and 4, where E is the error over the allowed error."""
        root = sqrt(sqrt(sqrt(sqrt(error_squared))))
        return where(error_squared < math.inf, maximum(minimum(0.85 / root, 4.0), 0.2), 0.2)

    def attempt(self, leg: Leg, before: Instant, start: Real, h: Real, tolerance: Real) -> Attempt:
        system, tangents = leg.system, len(leg.problem.tangents)
        first = flattened(before.state, tangents)
        stages = _Stages(len(first), system.is_small(tangents))

        def moved(rates: Sequence[Real]) -> list[Real]:
            return gathered([x + rate * h for x, rate in zip(first, rates, strict=True)], tangents)

        def make_stage(stage: Any, couplings: Any, share: Real) -> None:
            rates = system.rates(leg.record, moved(stages.summed(couplings, stage)), leg.forcing_at(start + h * share))
            stages.set(stage, flattened(rates, tangents))

        if stages.is_unrolled:
            for stage, (couplings, share) in enumerate(zip(COUPLINGS, TIMES, strict=True)):
                make_stage(stage, couplings, share)
        else:
            table = Memory.constant([float(x) for row in COUPLINGS for x in (*row, *[0] * (_STAGES - len(row)))])
            with repeat(_STAGES) as index:
                make_stage(index, table + index * _STAGES, Memory.constant(TIMES)[index])

        rates = zip(*(stages.get(stage)[:: 1 + tangents] for stage in (0, 8, _STAGES - 1)), strict=True)
        changes = [total(map(abs, each)) * (abs(h) * (1 / 3)) for each in rates]
        norm = ErrorNorm(before, changes, h, tolerance, _REACH)
        fifth, third = (gathered([x * h for x in stages.summed(row)], tangents) for row in (_FIFTH, _THIRD))
        fine, coarse = norm.squared(fifth, is_noisy=True), norm.squared(third)
        # With E₅ and E₃ the error estimates of orders 5 and 3, the error is E₅² / sqrt(E₅² + 0.01 E₃²).
        error_squared = fine * (fine / (fine + 0.01 * coarse + 1e-290))
        state = moved(stages.summed(WEIGHTS))
        size = total(abs(x) for x in flattened(state, tangents))
        error_squared = where(size < math.inf, error_squared, math.nan)
        state, has_switched = _across_switches(leg, before, state, leg.forcing_at(start + h))
        return Attempt(state, error_squared, has_switched)


def _has_crossed(old: Real, new: Real) -> Condition:
    """Tell whether a switch has risen to, from or through zero. Zero counts separately, as it does for sign(x)."""
    return ((old < 0.0) & (new >= 0.0)) | ((old <= 0.0) & (new > 0.0))


def _across_switches(leg: Leg, before: Instant, state: list[Real], forcing: Any) -> tuple[list[Real], Condition | None]:
    """Return the state with its tangents corrected for a jump of the rates, and whether the step crossed a switch.

    A *switch* is a function s of the state and the time that changes sign at the jump. A neighbouring orbit reaches s =
    0 slightly earlier or later, which adds (f₊ − f₋) δs / ṡ to the tangent vector. Here f₋ and f₊ are the rates before
    and after the jump, δs is the tangent of s, and ṡ is its rate along the orbit.

    The formula holds only for a very short step. Bisection ensures that a step across a switch is one.
    """
    system, record = leg.system, leg.record
    old, new = system.switches(record, before.state, before.forcing), system.switches(record, state, forcing)
    if not old:
        return state, None
    crossed = [_has_crossed(x, y) | _has_crossed(-x, -y) for x, y in zip(old, new, strict=True)]
    if not leg.problem.tangent:
        return state, either(crossed)
    held = Held(state, len(leg.problem.tangents))
    # An orbit that starts on a switch counts as past it.
    with when(jumps := either(crossed) & (abs(before.time) > 0.0), likely=False):
        plain = list(map(value_of, before.state))
        early = system.rates(record, plain, before.forcing)
        late = system.rates(record, list(map(value_of, state)), forcing)
        moving = system.switches(record, list(map(Dual, plain, early)), Dual(before.forcing, 1.0))
        lead: Real = 0.0
        for has_crossed, varied, speed in zip(crossed, old, map(tangent_of, moving), strict=True):
            lead = where(has_crossed & (abs(in_lanes(speed)) > 0.0), tangent_of(varied) / in_lanes(speed), lead)
        held.set((x + Dual(0.0, lead * (b - a)) for x, a, b in zip(state, early, late, strict=True)), jumps)
    return held.get(), either(crossed)

"""The coefficients of the splitting methods. docs/methods.md says what each is good for."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple


class Scheme(NamedTuple):
    """A symmetric step of drift, kick, ..., kick, drift. `drifts` and `kicks` are fractions of the step h.

    `null_rule` holds a weight w_i for each kick, such that Σ w_i f_i = 0 if the perturbations f_i at the kicks follow a
    polynomial in time of low degree. That sum is small only if the step resolves the perturbation.

    Observers see the orbit after the kicks listed in `sampled_after`, counted from one. Observers that track extremes
    also see it after those in `extremes_after`. The kicks are chosen because, within a step, the elements are close to
    the true ones only after some of them. A scheme that `finishes_steps` makes the last drift of each step before it
    samples. That costs one more drift, but every sample is then on the true orbit.

    A kick with a non-zero entry in `shifts` evaluates the perturbation f at x + shift h² f(x), in place of the position
    x. To first order, that adds shift h² (f·∇)f.
    """

    drifts: tuple[float, ...]
    kicks: tuple[float, ...]
    null_rule: tuple[float, ...]
    sampled_after: tuple[int, ...]
    extremes_after: tuple[int, ...] = ()
    shifts: tuple[float, ...] = ()
    finishes_steps: bool = False

    @property
    def stages(self) -> int:
        return len(self.kicks)

    @property
    def kick_times(self) -> list[float]:
        return list(itertools.accumulate(self.drifts[:-1]))

    @property
    def table_times(self) -> list[float]:
        """The fractions of a step at which the perturbers' states are needed."""
        return [*self.kick_times, *[1.0] * self.finishes_steps]

    def pauses(self, has_extremes: bool) -> list[int]:
        """Return the kicks after which any observer sees the orbit."""
        return sorted({*self.sampled_after, *(self.extremes_after if has_extremes else ())})

    @property
    def widest_gap(self) -> float:
        """The longest time between two successive kicks, as a fraction of the step."""
        return _widest_gap(self.kick_times)

    @property
    def longest_unsampled(self) -> float:
        return _widest_gap([self.kick_times[kick - 1] for kick in self.sampled_after])


def _widest_gap(times: Sequence[float]) -> float:
    return max(later - earlier for earlier, later in itertools.pairwise([*sorted(times), 1 + min(times)]))


def _mirrored(first: Sequence[float], *middle: float) -> tuple[float, ...]:
    return (*first, *middle, *reversed(first))


# ABA(8,6,4) of Blanes, Casas, Farrés, Laskar, Makazaga and Murua (2013).
ABA864 = Scheme(
    drifts=_mirrored([0.07113342649822312, 0.2411534279566401, 0.5214117617728148, -0.333698616227678]),
    kicks=_mirrored([0.18308368747219722, 0.31078285989857487, -0.0265646185119588], 0.06539614228237342),
    null_rule=_mirrored([0.041829838828421596, 0.20817016117157838, -0.13496277304392623], -0.2300744539121476),
    sampled_after=(7,),
    finishes_steps=True,
)

# The long step has the generalised order (8,4): for a perturbation of relative size ε, its error is of order
# εh⁸ + ε²h⁴. Its five free coefficients minimise the error at steps of about two radians of the orbit.
LONG_STEP = Scheme(
    drifts=_mirrored(
        [0.026485842591082796, 0.11213191068167441, 0.20120977157274855, -0.014128628371655128, 0.21080265813124532],
        -0.07300310921019193,
    ),
    kicks=_mirrored(
        [0.06835732288676834, 0.1516744503039748, -0.2678628191473606, 0.4362979848741064, 0.11153306108251104]
    ),
    null_rule=_mirrored(
        [0.029160845171764635, -0.09639873389502043, 0.09597704996681512, 0.12486210486142024, -0.15360126610497957]
    ),
    sampled_after=(4, 10),
    extremes_after=(2, 6, 8),
)

# The Gaussian step is SABA10 of Laskar and Robutel (2001). Its kicks lie at the nodes of Gauss's quadrature, so its
# error is of order εh²⁰ + ε²h². The shifts reduce the second term to ε²h⁴. The null rule gives the coefficient of the
# eighth Legendre polynomial in the perturbation.
GAUSS = Scheme(
    drifts=_mirrored(
        [0.01304673574141414, 0.054421580914093604, 0.09282689919498005,
         0.12300708708488861, 0.142260527573808], 0.14887433898163122,
    ),
    kicks=_mirrored(
        [0.03333567215434407, 0.0747256745752903, 0.10954318125799102,
         0.13463335965499817, 0.14776211235737644],
    ),
    null_rule=_mirrored(
        [0.03851548222894267, -0.11322147444162516, 0.15747519514053493,
         -0.13677852555837486, 0.0540093226305224],
    ),
    sampled_after=(4, 7, 10),
    extremes_after=(2, 3, 5, 6, 8),
    shifts=_mirrored([0.0, 0.0, 0.0, 0.004619466773167444, 0.0]),
)  # fmt: skip

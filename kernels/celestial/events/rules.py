"""The rules that stop an orbit. Their thresholds are fields of the record, so one kernel serves any values.

An orbit can pass a limit and come back between two looks at it. So a rule also gives its leeway: how soon the orbit
could reach a crest beyond the limit. The integrators look again sooner than that.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from ...engine.layout import Status
from ...engine.observer import Tracker
from ...tracing.arithmetic import Real, Vector, either, minimum, sqrt, total, where
from ..conics.conic import Conic
from ..measures.libration import Sigma, has_circulated, has_left
from ..systems.instant import Scene
from .crossings import ApseTrailing, Axis, Pericentre

Blame = int | tuple[int | None, int] | None  # a body, a pair, or the swept body


class Leeway(NamedTuple):
    """A time, as sqrt(room / rate): the fast path can then compare it with no root or division."""

    room: Real
    rate: Real


class Stop(NamedTuple):
    """`leeway` is given a bound on the square of the perturbing acceleration. It is asked only where `is_near`.

    `each` gives the ways in which it fires, if they concern different bodies.
    """

    status: Status
    fires: Callable[[Scene], Any]
    fields: tuple[str, ...] = ()
    trackers: tuple[Tracker, ...] = ()
    leeway: Callable[[Scene, Real], Iterable[Leeway]] | None = None
    is_near: Callable[[Scene], Any] = lambda scene: scene.record["status"] < 0.5
    each: Callable[[Scene], Iterable[tuple[Any, Blame]]] | None = None

    def blames(self, scene: Scene) -> list[tuple[Any, Real]]:
        """Return each way in which it can fire, with the identity of the body that is then met, hit or lost."""
        ways = self.each(scene) if self.each else [(self.fires(scene), None)]
        return [(fires, _identity(scene, blame)) for fires, blame in ways]


def _identity(scene: Scene, blame: Blame) -> Real:
    """Of two bodies it is the one that is not swept, or else the outer one."""
    record = scene.record
    if blame is None:
        return total(record[f"identity{k}"] * record[f"subject{k}"] for k in range(scene.dynamics.bodies))
    if isinstance(blame, int):
        return record[f"identity{blame}"]
    inner, outer = blame
    is_swept = record[f"subject{outer}"] * record["has_swept"]
    return (
        is_swept * (0.0 if inner is None else record[f"identity{inner}"])
        + (1.0 - is_swept) * record[f"identity{outer}"]
    )


def _rule(status: Status, each: Callable[[Scene], Iterable[tuple[Any, Blame]]], **more: Any) -> Stop:
    return Stop(status, lambda scene: either(fires for fires, _ in each(scene)), each=each, **more)


def _within(radius: str, scene: Scene) -> Iterator[tuple[Any, Blame]]:
    for bodies, pair in zip(scene.dynamics.pairs, scene.approaches, strict=True):
        yield pair.distance_squared < getattr(pair, radius) * getattr(pair, radius), bodies


def _beyond(share: float, scene: Scene) -> Iterator[tuple[Any, Blame]]:
    limit = scene.record["r_max"] * share
    return ((scene.positions[k].squared() > limit * limit, k) for k in range(scene.dynamics.bodies))


def _time_to_r_max(scene: Scene, pull_squared: Real) -> Iterator[Leeway]:
    """On a conic, -r'' is at most GM e / r^2."""
    for k in range(scene.dynamics.bodies):
        conic = Conic(scene.positions[k], scene.velocities[k], scene.record[f"kepler_gm{k}"])
        slowing = conic.gm * sqrt(conic.e_squared) / (conic.r * conic.r) + sqrt(pull_squared)
        slowing = slowing + scene.dynamics.pull_off_centre(scene.record, scene.positions, scene.sky)
        yield Leeway(2.0 * (scene.record["r_max"] - conic.r), slowing)


def _satellite(scene: Scene) -> tuple[Vector, Blame]:
    return scene.subject.position, None


def _moon(scene: Scene) -> tuple[Vector, Blame]:
    """The one that has its own place in the chain of bodies, just after its planet."""
    moon = scene.dynamics.moon
    assert moon is not None
    return scene.positions[moon] - scene.positions[moon - 1], moon


def _lost(name: str, from_planet: Callable[[Scene], tuple[Vector, Blame]]) -> Stop:
    """Fires past `name_reach` from the planet. `name_slowing` bounds how its pull and the star's tide turn one back."""

    def beyond(share: float, scene: Scene) -> Iterator[tuple[Any, Blame]]:
        offset, blame = from_planet(scene)
        limit = scene.record[f"{name}_reach"] * share
        yield offset.squared() > limit * limit, blame

    def leeway(scene: Scene, pull_squared: Real) -> Iterator[Leeway]:
        room = scene.record[f"{name}_reach"] - sqrt(from_planet(scene)[0].squared())
        yield Leeway(2.0 * room, scene.record[f"{name}_slowing"] + sqrt(pull_squared))

    return _rule(
        Status.EJECTED,
        functools.partial(beyond, 1.0),
        fields=(f"{name}_reach", f"{name}_slowing"),
        leeway=leeway,
        is_near=lambda scene: either(is_far for is_far, _ in beyond(0.25, scene)),
    )


# Each of these returns what is left before an element reaches its limit, and the square of how much a unit of velocity
# can change that, times GM^2. By Gauss's equations, |d(1/a)| <= 2 v dv / GM and |de| <= 2 r v dv / GM.


def _above_a_min(conic: Conic, limit: Real) -> tuple[Real, Real]:
    return 1.0 - conic.inverse_a * limit, 4.0 * limit * limit * conic.velocity.squared()


def _below_a_max(conic: Conic, limit: Real) -> tuple[Real, Real]:
    left, change = _above_a_min(conic, limit)
    return -left, change


def _below_e_max(conic: Conic, limit: Real) -> tuple[Real, Real]:
    return limit * limit - conic.e_squared, 16.0 * limit * limit * conic.position.squared() * conic.velocity.squared()


LIMITS = {"a_min": _above_a_min, "a_max": _below_a_max, "e_max": _below_e_max}


def _bound(name: str, on_massive: bool) -> Stop:
    def watched(scene: Scene) -> dict[Any, tuple[Conic, Real]]:
        return scene.massive if on_massive else {None: (scene.subject, 0.0)}

    def each(scene: Scene) -> Iterator[tuple[Any, Blame]]:
        return ((LIMITS[name](conic, scene.record[name])[0] < 0.0, who) for who, (conic, _) in watched(scene).items())

    def leeway(scene: Scene, pull_squared: Real) -> Iterator[Leeway]:
        for conic, more in watched(scene).values():
            left, change = LIMITS[name](conic, scene.record[name])
            yield Leeway((left * conic.gm) * (left * conic.gm), change * (pull_squared + more * more))

    return _rule(Status.BOUNDS, each, fields=(name,), leeway=leeway)


def _time_to_turn(angle: Real, scene: Scene, pull_squared: Real) -> list[Leeway]:
    """Within a step, a perturbation f moves the mean longitude at less than 5 f / (n a)."""
    return [Leeway(angle * angle * scene.subject.gm * scene.subject.inverse_a, 25.0 * pull_squared)]


def _time_to_leave_tadpole(scene: Scene, pull_squared: Real) -> list[Leeway]:
    return _time_to_turn(minimum(abs(scene.sigma), math.pi - abs(scene.sigma)), scene, pull_squared)


def _time_to_circulate(scene: Scene, pull_squared: Real) -> list[Leeway]:
    low, high = scene.record["sigma_min"], scene.record["sigma_max"]
    return _time_to_turn(2 * math.pi + minimum(low - scene.sigma, scene.sigma - high), scene, pull_squared)


def _left_tadpole(scene: Scene) -> Any:
    return has_left(scene, scene.record["sigma"], math.pi)


# Where several fire at once, the first gives the status.
STOPS = {
    "collision": _rule(Status.COLLISION, functools.partial(_within, "collision_radius")),
    "encounter": _rule(Status.ENCOUNTER, functools.partial(_within, "encounter_radius")),
    "r_max": _rule(
        Status.EJECTED,
        functools.partial(_beyond, 1.0),
        fields=("r_max",),
        leeway=_time_to_r_max,
        is_near=lambda scene: either(is_far for is_far, _ in _beyond(0.25, scene)),
    ),
    "lost_satellite": _lost("satellite", _satellite),
    "lost_moon": _lost("moon", _moon),
    **{name: _bound(name, on_massive=False) for name in LIMITS},
    **{f"massive_{name}": _bound(name, on_massive=True) for name in LIMITS},
    "tadpole": Stop(Status.LEFT_RESONANCE, _left_tadpole, (), (Sigma(),), _time_to_leave_tadpole),
    "coorbital": Stop(Status.LEFT_RESONANCE, has_circulated, (), (Sigma(),), _time_to_circulate),
    # For return maps, not for sweep files.
    "pericentre": Stop(Status.BOUNDS, Pericentre().fires, trackers=(Pericentre(),)),
    "axis": Stop(Status.BOUNDS, Axis().fires, trackers=(Axis(),)),
    "apse_trailing": Stop(Status.BOUNDS, ApseTrailing().fires, trackers=(ApseTrailing(),)),
}


def verdict(names: tuple[str, ...], scene: Scene) -> Real:
    """Return the status that these rules give: PENDING where none fires."""
    status = float(Status.PENDING)
    for name in reversed(STOPS):
        if name in names:
            status = where(STOPS[name].fires(scene), float(STOPS[name].status), status)
    return status


def can_be_grazed(names: tuple[str, ...]) -> bool:
    return any(STOPS[name].leeway for name in names)


def near_a_limit(names: tuple[str, ...], scene: Scene) -> Any:
    return either(STOPS[name].is_near(scene) for name in names if STOPS[name].leeway)


def leeways(names: tuple[str, ...], scene: Scene, pull_squared: Real) -> list[Leeway]:
    return [found for name in names if (leeway := STOPS[name].leeway) for found in leeway(scene, pull_squared)]

"""Forces that make a, e and i decay, each on its own time scale and, over an orbit, without touching the others."""

from __future__ import annotations

from ...engine import Field, Parameter, Record
from ...tracing.arithmetic import Real, Vector, polynomial, sqrt, value_of, where
from ..conics.bodies import KEPLER_GM
from ..conics.path import PerturberStates
from . import Body, Force

_NEARLY_UNBOUND = 0.02  # of 1 - e^2, past which the eccentricity is left alone
_ARCTANGENT = [(-1) ** k / (2 * k + 1) for k in range(14)]


def _inclination_over_sine(cosine: Real) -> Real:
    """Return i / sin i, from the series of arctan(t) / t at an eighth of the angle."""
    square = (1.0 - cosine) / (1.0 + 1e-12 + cosine)  # of tan(i / 2)
    factor = 1.0 + square
    for _ in range(2):
        halving = 1.0 / (1.0 + sqrt(1.0 + square))
        square, factor = square * halving * halving, factor * (2.0 * halving)
    return factor * polynomial(square, _ARCTANGENT)


class Migration(Force):
    """It acts on each body's Jacobi orbit. `elements` are those of "aei" that decay, at the rates 1 / tau."""

    elements: str
    bodies: int
    needs_velocity = True

    @property
    def fields(self) -> tuple[Field, ...]:
        return tuple(field for element in self.elements for field in self.rate(element).first(self.bodies))

    @staticmethod
    def rate(element: str) -> Parameter:
        return Parameter(f"decay_{element}")

    def acceleration(self, record: Record, body: Body, perturbers: PerturberStates) -> Vector:
        r, v = body.jacobi or (body.position, body.velocity)
        rate = {element: record[self.rate(element)[body.index]] for element in self.elements}
        pull, over_r2, momentum = v * (-0.5 * rate.get("a", 0.0)), 1.0 / r.squared(), r.cross(v)
        if "e" in rate:
            # A drag -k (r.v) r / r^2 keeps the angular momentum, and gives de/dt = -k e w / (1 + sqrt(w)), with
            # w = 1 - e^2. The push along v gives back the energy that it takes.
            over_gm = 1.0 / record[KEPLER_GM[body.index]]
            w = momentum.squared() * over_gm * (2.0 * sqrt(over_r2) - v.squared() * over_gm)
            is_bound = where(value_of(w) > _NEARLY_UNBOUND, 1.0, 0.0)
            w = w * is_bound + (1.0 - is_bound)
            pull = pull + (v * (1.0 - w) - r * (r.dot(v) * over_r2 * (1.0 + sqrt(w)))) * (rate["e"] * is_bound / w)
        if "i" in rate and len(r) == 3:
            # A force f along the pole gives di/dt = r cos(u) f / h, and the mean of cos^2(u) is about a half.
            x, y, _ = r
            pole_x, pole_y, pole_z = momentum * (1.0 / sqrt(momentum.squared()))
            r_cos_u = (y * pole_x - x * pole_y) * _inclination_over_sine(pole_z)  # times i
            pull = pull - momentum * (r_cos_u * over_r2 * (2.0 * rate["i"]))
        return pull

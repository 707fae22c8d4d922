"""Forces that make a, e and i decay: da/dt = −a/τ_a on average over an orbit, and likewise for e and i.

On average, each force leaves the other two elements unchanged. docs/systems.md gives the accelerations.
"""

from __future__ import annotations

from ...engine import Field, Parameter, Record
from ...tracing.arithmetic import Real, Vector, polynomial, sqrt, value_of, where
from ..conics.arrangement import Arrangement
from ..conics.conic import Conic
from ..conics.tree import ASTROCENTRIC, JACOBI
from . import JointForce, Pulls

# The force on e fades out smoothly between these two values of 1 − e². With a sharp limit, a growing e would switch the
# force on and off, in ever shorter steps.
_NEARLY_UNBOUND, _LEFT_ALONE = 0.02, 0.019
_ARCTANGENT = [(-1) ** k / (2 * k + 1) for k in range(14)]


def _inclination_over_sine(cosine: Real) -> Real:
    """Return i / sin i, given cos i.

    It equals (1 + t²) arctan(t)/t, with t = tan(i/2). The angle is halved twice more, so that the series of arctan(t)/t
    converges quickly.
    """
    square = (1.0 - cosine) / (1.0 + 1e-12 + cosine)  # tan²(i/2)
    factor = 1.0 + square
    for _ in range(2):
        halving = 1.0 / (1.0 + sqrt(1.0 + square))
        square, factor = square * halving * halving, factor * (2.0 * halving)
    return factor * polynomial(square, _ARCTANGENT)


class Migration(JointForce):
    """Migration of each body's Jacobi orbit. `elements` has the letters of "aei" that decay, each at a rate of 1/τ."""

    elements: str
    bodies: int
    needs_velocity = True

    @property
    def fields(self) -> tuple[Field, ...]:
        return tuple(field for element in self.elements for field in self.rate(element).first(self.bodies))

    @staticmethod
    def rate(element: str) -> Parameter:
        return Parameter(f"decay_{element}")

    def accelerations(self, record: Record, bodies: Arrangement) -> Pulls:
        """Accelerate each body together with its satellites.

        If the body is itself a satellite, the rest of its parent's group is pushed the opposite way. That group's
        barycentre, and so the parent's own orbit, is then not affected.
        """
        tree, pulls = bodies.tree, [bodies.zero for _ in bodies.positions]
        for body in tree.massive:
            rate = {element: record[self.rate(element)[body]] for element in self.elements}
            push = self._push(bodies.orbit_of(body, JACOBI), rate)
            parts = bodies.group(bodies.members_of(body, ASTROCENTRIC))
            if (parent := tree.parents[body]) is not None:
                family = bodies.group(bodies.members_of(parent, ASTROCENTRIC))
                rest = {k: mark for k, mark in family.items() if k not in tree.group(body)}
                share = bodies.gm_of(parts) / (bodies.gm_of(parts) + bodies.gm_of(rest))
                parts = {k: mark * (1.0 - share) for k, mark in parts.items()}
                parts |= {k: mark * -share for k, mark in rest.items()}
            for k, part in parts.items():
                pulls[k] = pulls[k] + push * part
        return Pulls(pulls, bodies.zero)

    @staticmethod
    def _push(orbit: Conic, rate: dict[str, Real]) -> Vector:
        r, v = orbit.position, orbit.velocity
        pull, over_r2, momentum = v * (-0.5 * rate.get("a", 0.0)), 1.0 / r.squared(), r.cross(v)
        if "e" in rate:
            # A drag −k (r·v) r/r² conserves the angular momentum, and gives de/dt = −k e w/(1 + √w), where w = 1 − e².
            # The term along v restores the energy that the drag removes.
            over_gm = 1.0 / orbit.gm
            w = momentum.squared() * over_gm * (2.0 * sqrt(over_r2) - v.squared() * over_gm)
            is_whole, is_bound = (where(value_of(w) > limit, 1.0, 0.0) for limit in (_NEARLY_UNBOUND, _LEFT_ALONE))
            ramp = (w - _LEFT_ALONE) * ((is_bound - is_whole) * (1 / (_NEARLY_UNBOUND - _LEFT_ALONE)))
            share, w = ramp * ramp * (3.0 - 2.0 * ramp) + is_whole, w * is_bound + (1.0 - is_bound)
            pull = pull + (v * (1.0 - w) - r * (r.dot(v) * over_r2 * (1.0 + sqrt(w)))) * (rate["e"] * share / w)
        if "i" in rate and len(r) == 3:
            # An acceleration f along the orbit's normal gives di/dt = r cos(u) f/h, where u is the argument of latitude
            # and h = |r × v|. The mean of cos²u is about 1/2, so take f = −2 i h cos(u)/(r τ).
            x, y, _ = r
            pole_x, pole_y, pole_z = momentum * (1.0 / sqrt(momentum.squared()))
            r_cos_u = (y * pole_x - x * pole_y) * _inclination_over_sine(pole_z)  # i r cos(u)
            pull = pull - momentum * (r_cos_u * over_r2 * (2.0 * rate["i"]))
        return pull

"""Equations of motion, as conics plus a perturbation. Both integrators take any of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ...engine.record import Record
from ...tracing.arithmetic import Radius, Real, Vector, inverse_square_field, total
from ..conics.conic import Conic
from ..conics.path import Path, Sky
from ..forces import Force


class Dynamics:
    """A lane holds `bodies` conics, whose coordinates are the subclass's choice. Subclasses are frozen dataclasses."""

    dims: int
    bodies: int
    path: Path
    forces: tuple[Force, ...]
    centred: bool  # whether the subject's elements are about another point than the central body
    jacobi: bool  # whether those of the massive bodies are Jacobi's
    moon: int | None  # the place of a massive moon, if a planet has one

    @property
    def own_fields(self) -> tuple[str, ...]:
        return ()

    @property
    def pairs(self) -> Sequence[tuple[int | None, int]]:
        """Who can run into whom, as indices of `everyone`. None is the central body."""
        raise NotImplementedError

    def perturbation(
        self,
        record: Record,
        positions: Sequence[Vector],
        velocities: Sequence[Vector],
        radii: Sequence[Radius],
        sky: Sky,
    ) -> list[Vector]:
        raise NotImplementedError

    def hidden_pull(self, record: Record, over_r: Sequence[Real]) -> Real:
        """Return a bound on what changes the measured elements, and is no part of `perturbation`."""
        raise NotImplementedError

    def pull_off_centre(self, record: Record, positions: Sequence[Vector], sky: Sky) -> Real:
        """Return a bound on what else accelerates a body about the central one, if its conic is about another point."""
        return 0.0

    def massive(
        self, record: Record, positions: Sequence[Vector], velocities: Sequence[Vector]
    ) -> dict[int, tuple[Conic, Real]]:
        """Return the orbit of each body that has mass, with a bound on any pull on it that a lane does not compute."""
        raise NotImplementedError

    def is_about_centre(self, body: int) -> bool:
        """Tell whether this conic's coordinates are its body's own, about the central body."""
        return True

    def about_centre(self, record: Record, vectors: Sequence[Vector]) -> list[Vector]:
        """Refer positions, velocities or their variations to the central body."""
        return list(vectors)

    def from_centre(self, record: Record, vectors: Sequence[Vector]) -> list[Vector]:
        """Undo `about_centre`."""
        return list(vectors)

    @property
    def fields(self) -> tuple[str, ...]:
        roles = ("subject", "host", "centre") if self.centred else ("subject", "host")
        weights = (f"{role}{k}" for role in roles for k in range(self.bodies + self.path.bodies))
        radii = (f"{kind}_radius{k}" for kind in ("encounter", "collision") for k in range(len(self.pairs)))
        return (*(f"kepler_gm{k}" for k in range(self.bodies)), "subject_gm", "host_gm", *weights, *radii,
                *self.own_fields, *(field for force in self.forces for field in force.fields(self.bodies)),
                "rough_share", "splitting")  # fmt: skip

    def everyone(self, record: Record, vectors: Sequence[Vector], on_path: Sequence[Vector]) -> list[Vector]:
        return [*self.about_centre(record, vectors), *on_path]

    def separations(self, everyone: Sequence[Vector]) -> list[Vector]:
        return [everyone[b] if a is None else everyone[a] - everyone[b] for a, b in self.pairs]

    def conic(self, record: Record, role: str, positions: Sequence[Vector], velocities: Sequence[Vector]) -> Conic:
        """Return the orbit of a role, such as "subject" or "host": a weighted sum of everyone, often just one."""
        weights = [record[f"{role}{k}"] for k in range(len(positions))]
        if role == "subject" and self.centred:
            weights = [weight - record[f"centre{k}"] for k, weight in enumerate(weights)]
        return Conic(self.weighed(positions, weights), self.weighed(velocities, weights), record[f"{role}_gm"])

    @staticmethod
    def weighed(vectors: Sequence[Vector], weights: Sequence[Real]) -> Vector:
        return total(vector * weight for vector, weight in zip(vectors, weights, strict=True))

    def midway(
        self, acceleration: Callable[[Sequence[Vector]], list[Vector]], velocities: Sequence[Vector], kick: Real
    ) -> list[Vector]:
        """Evaluate a function of the velocities halfway through the kick that it gives them."""
        found = acceleration(velocities)
        if not any(force.needs_velocity for force in self.forces):
            return found
        return acceleration([v + pull * (0.5 * kick) for v, pull in zip(velocities, found, strict=True)])

    def acceleration(
        self, record: Record, positions: Sequence[Vector], velocities: Sequence[Vector], sky: Sky
    ) -> list[Vector]:
        """Return the whole acceleration, conics included."""
        radii = list(map(Radius.of, positions))
        result = self.perturbation(record, positions, velocities, radii, sky)
        for k, (size, outward) in enumerate(map(inverse_square_field, positions, radii)):
            result[k] = result[k] - outward * (size * record[f"kepler_gm{k}"])
        return result

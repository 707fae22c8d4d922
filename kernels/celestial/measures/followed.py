"""Lets a measure follow any one body, and not just the subject."""

from __future__ import annotations

from ...engine import ArrayRecord, Field, Part
from ..conics.bodies import SUBJECT, Orbit
from ..conics.tree import Tree
from ..systems.start import InitialOrbits


class Followed(Part):
    """A body that a measure follows, with the fields that define its orbit.

    `identity` is its position in the model's list of bodies. None stands for the subject, whose fields the system
    already has.
    """

    identity: int | None
    tree: Tree

    @property
    def orbit(self) -> Orbit:
        return SUBJECT if self.identity is None else Orbit(f"body{self.identity}_")

    @property
    def fields(self) -> tuple[Field, ...]:
        return () if self.identity is None else self.orbit.fields(self.tree)

    def prepare(self, record: ArrayRecord, start: InitialOrbits) -> None:
        if self.identity is not None:
            self.orbit.describe(record, self.tree, *start.orbit_of(self.identity))

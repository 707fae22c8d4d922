"""Mutually interacting planets: test particles among them, or one of them swept."""

from .family import Planetary

__all__ = ["Planetary"]

"""What a sweep file means: its axes, its system, and the orbit that each cell starts on."""

from .errors import SweepError

__all__ = ["SweepError"]

"""Integrates many orbits of any dynamical system at once. docs/architecture.md shows how the parts fit together.

`solve` is the entry point. Its `Problem` is made of a `System` (the equations), `Stepper`s (the integrators),
`Observer`s (what is measured) and `Event`s (what stops an orbit). These words recur:

- A *record* is the row of doubles that holds everything about one orbit. A *field* is one of its named numbers.
- A *cohort* is a set of orbits that can be integrated together: they share a block length, controls and a forcing.
- A *block* is a fixed span of time, usually a few periods. A run can pause only between blocks.
- A *leg* is a part of a block, of at most 64 steps, which is accepted or rejected as a whole.
- A *kernel* is a compiled function that works on several orbits at once, each in one *lane* of a vector register.
- The *driver* is the compiled loop that passes orbits to the kernels.
"""

from .basis import SALI, gali, lyapunov_spectrum
from .event import Crossing, Event, TimeToLimit, status_from
from .extrapolation import Extrapolation
from .fields import Accumulator, Control, Field, FieldError, Parameter, Part, State
from .forcing import Forcing, ForcingBuffer
from .formulas import Track, Variables, When, condition_met
from .indicators import FLI, LYAPUNOV_TIME, MEGNO, GrowthLimit, MegnoLimit
from .layout import ACCEPT, COLUMN, CROSSED, FALL_BACK, HAND_OVER, REFINE, Clock, Core, Status
from .observer import Observer, Outcome, Quantity
from .problem import Problem
from .record import ArrayRecord, Constants, Record
from .runge_kutta import RungeKutta
from .series import Filter, RateFilter
from .solution import Progress, Report, Solution, gathered, solve
from .solver import Cohort, Solver
from .stepper import Leg, Stepper
from .system import FirstOrderSystem, Instant, SecondOrderSystem, System

__all__ = [
    "ACCEPT", "COLUMN", "CROSSED", "FALL_BACK", "FLI", "HAND_OVER", "LYAPUNOV_TIME", "MEGNO", "REFINE", "SALI",
    "Accumulator", "ArrayRecord", "Clock", "Cohort", "Constants", "Control", "Core", "Crossing", "Event",
    "Extrapolation", "Field", "FieldError", "Filter", "FirstOrderSystem", "Forcing", "ForcingBuffer", "GrowthLimit",
    "Instant", "Leg", "MegnoLimit", "Observer", "Outcome", "Parameter", "Part", "Problem", "Progress", "Quantity",
    "RateFilter", "Record", "Report", "RungeKutta", "SecondOrderSystem", "Solution", "Solver", "State", "Status",
    "Stepper", "System", "TimeToLimit", "Track", "Variables", "When", "condition_met", "gali", "gathered",
    "lyapunov_spectrum", "solve", "status_from",
]  # fmt: skip

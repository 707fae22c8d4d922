"""A chart is a way to give an orbit's initial conditions. To add one, write a file here and list it in `CHARTS`."""

from .base import Chart
from .cartesian import Cartesian
from .elements import Osculating
from .evection import Evection
from .listed import Catalogued, Clones
from .proper import Proper
from .rotating import Rotating
from .state import OwnState

CHARTS: dict[str, Chart] = {
    "proper": Proper(),
    "elements": Osculating(),
    "cartesian": Cartesian(),
    "rotating": Rotating(),
    "evection": Evection(),
    "catalog": Catalogued(),
    "clones": Clones(),
    "state": OwnState(),
}

"""A moon's elements, with its pericentre placed by the evection angle psi = lambda_sun - varpi."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ...kernels.celestial.conics.conic import Conic
from ...kernels.tracing.arithmetic import Array
from ..physics.elements import Frame
from ..values.element_keys import ELEMENT_KEYS, OTHER_ELEMENT_KEYS
from ..values.keys import ANY_NUMBER, Key
from .elements import Osculating


class Evection(Osculating):
    keys: ClassVar = {
        **{name: key for name, key in ELEMENT_KEYS.items() if name != "peri"},
        **{name: OTHER_ELEMENT_KEYS[name] for name in ("period", "q", "Q", "mean_longitude", "true_anomaly")},
        "psi": Key(ANY_NUMBER, 0.0, "evection angle", "degree", r"\psi"),
    }

    def start(self, values: Mapping[str, Array], frame: Frame) -> Conic:
        """Longitudes are counted in the direction of motion, so a retrograde moon has varpi = peri - node."""
        node = np.where(values.get("i", 0.0) > 90, -1.0, 1.0) * values.get("node", 0.0)
        return super().start({**values, "peri": -values["psi"] - node}, frame)

"""A moon's elements, with its pericentre placed by the evection angle psi = lambda_sun - varpi."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

from ...kernels.conic import Conic
from ..axes import Array
from ..keys import ANY_NUMBER, Key
from .base import Frame
from .elements import ELEMENT_KEYS, Osculating


class Evection(Osculating):
    keys: ClassVar = {
        **{name: key for name, key in ELEMENT_KEYS.items() if name != "peri"},
        "psi": Key(ANY_NUMBER, 0.0, "evection angle", "degree", r"\psi"),
    }

    def start(self, values: Mapping[str, Array], frame: Frame) -> Conic:
        return super().start({**values, "peri": -values["psi"] - values.get("node", 0.0)}, frame)

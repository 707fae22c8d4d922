"""`Catalog` holds the orbits from a file of any format, and converts them to state vectors."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ....kernels.celestial.conics.conic import Conic, Elements, conic_from
from ....kernels.tracing.arithmetic import Array, Vector
from ...errors import BadFile, bad_row
from ...physics.solar import G

# A form is a set of six numbers that give an orbit. Lengths are in au, angles in degrees, speeds in au/day, and times
# in Julian dates.
FORMS = {
    "keplerian": ("a", "e", "i", "node", "peri", "mean_anomaly"),
    "cometary": ("q", "e", "i", "node", "peri", "tp"),
    "cartesian": ("x", "y", "z", "vx", "vy", "vz"),
    "equinoctial": ("a", "h", "k", "p", "q", "mean_longitude"),
}
_NEARLY_PARABOLIC = 1e-8


def _keplerian(form: str, values: Array, epochs: Array) -> Array:
    if form == "cometary":
        q, e, i, node, peri, passage = values
        e = np.where(np.abs(1 - e) < _NEARLY_PARABOLIC, 1 + _NEARLY_PARABOLIC, e)
        a = q / (1 - e)
        return np.array([a, e, i, node, peri, np.degrees(np.sqrt(G / np.abs(a) ** 3)) * (epochs - passage) / 365.25])
    if form == "equinoctial":
        a, h, k, p, q, longitude = values
        varpi, node, i = np.degrees([np.arctan2(h, k), np.arctan2(p, q), 2 * np.arctan(np.hypot(p, q))])
        return np.array([a, np.hypot(h, k), i, node, varpi - node, longitude - varpi])
    return values


@dataclass(frozen=True)
class Catalog:
    """Orbits, with one row of each array per orbit. `forms` has the index in FORMS of each row of `values`.

    A missing asteroid number is 0, and a missing epoch or covariance is NaN. If the file gives the covariance for other
    elements or at another epoch, that version of the orbit is in `for_clones`.
    """

    lines: Array
    numbers: Array
    names: Array
    epochs: Array
    forms: Array
    values: Array
    magnitudes: Array
    covariances: Array | None = None
    is_equatorial: Array | None = None
    is_barycentric: Array | None = None
    for_clones: Catalog | None = None
    left_out: Array | None = None  # as text: what each covariance covered besides the six elements
    drawn_from: Catalog | None = None  # the original orbit, if these are clones
    account: Sequence[str] = ()  # notes for the user on how the file was read

    @classmethod
    def of(cls, form: str, values: Any, lines: Any, numbers: Any, names: Any, epochs: Any, **more: Any) -> Catalog:
        count = len(values)
        return cls(
            np.asarray(lines),
            np.asarray(numbers, dtype=np.int64),
            np.asarray(names, dtype=np.dtypes.StringDType()),
            np.full(count, epochs, dtype=float),
            np.full(count, list(FORMS).index(form), dtype=np.int8),
            np.asarray(values, dtype=float).reshape(count, 6),
            np.full(count, more.pop("magnitudes", np.nan), dtype=float),
            **more,
        )

    def __len__(self) -> int:
        return len(self.lines)

    def _arrays(self) -> dict[str, Array]:
        return {f.name: value for f in fields(self) if isinstance(value := getattr(self, f.name), np.ndarray)}

    def digest(self) -> str:
        """Return a hash of the orbits. Clones' last digits vary by machine, so their original is hashed instead."""
        given, found = self.drawn_from or self, hashlib.sha256()
        for array in (
            given.epochs,
            given.forms,
            given.values,
            given.covariances,
            given.is_equatorial,
            given.is_barycentric,
        ):
            found.update(b"" if array is None else np.asarray(array, dtype="<f8").tobytes())
        return found.hexdigest()

    def take(self, rows: Array) -> Catalog:
        return replace(self, **{name: array[rows] for name, array in self._arrays().items()})  # type: ignore[arg-type]

    @staticmethod
    def join(parts: list[Catalog]) -> Catalog:
        if not parts:
            raise BadFile("there is no orbit in it")
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in parts[0]._arrays()
        }
        return replace(parts[0], **joined)

    def _by_form(self, function: Callable[[str, Array, Array], Any], width: int) -> Array:
        found = np.zeros((len(self), width))
        for code in np.unique(self.forms):
            rows = self.forms == code
            with np.errstate(all="ignore"):
                found[rows] = np.transpose(function(list(FORMS)[code], self.values[rows].T, self.epochs[rows]))
        return found

    def check(self) -> None:
        if not len(self):
            raise BadFile("there is no orbit in it")
        (size, e, i), cartesian = self.values.T[:3], self.forms == list(FORMS).index("cartesian")
        keplerian, cometary = self.forms == 0, self.forms == 1
        a, e_equinoctial = self._by_form(_keplerian, 6).T[:2]
        faults = {
            "a value is not finite": ~(np.abs(self.values) < 1e30).all(axis=1),
            "the eccentricity is negative": (keplerian | cometary) & (e < 0),
            "the inclination is not from 0 to 180 degrees": (keplerian | cometary) & ((i < 0) | (i > 180)),
            "the perihelion distance is not above 0": cometary & (size <= 0),
            "a and e are no orbit: an ellipse has a > 0 and e < 1, and a hyperbola a < 0 and e > 1": ~cartesian
            & ~cometary
            & ~(a * (1 - e_equinoctial) > 0),
            "the position is the Sun's centre": cartesian & ~self.values[:, :3].any(axis=1),
        }
        for message, rows in faults.items():
            for line in self.lines[rows]:
                bad_row(message, line)

    def shapes(self) -> Array:
        """Return a, e and i as the file has them, without solving Kepler's equation."""

        def shape(form: str, values: Array, epochs: Array) -> Any:
            if form == "cartesian":
                return Conic(Vector(values[:3]), Vector(values[3:] * 365.25), G).elements()[:3]
            return _keplerian(form, values, epochs)[:3]

        return self._by_form(shape, 3).T

    def states(self) -> Array:
        """Return positions and velocities in au and years, in each orbit's own frame and at its own epoch."""

        def state(form: str, values: Array, epochs: Array) -> Any:
            if form == "cartesian":
                return [*values[:3], *values[3:] * 365.25]
            a, e, i, node, peri, anomaly = _keplerian(form, values, epochs)
            flipped = 180.0 * (e < 0)  # a clone of a nearly circular orbit can have e < 0
            conic = conic_from(Elements(a, np.abs(e), i, node, peri + flipped, anomaly + flipped), G)
            return [*conic.position, *conic.velocity]

        return self._by_form(state, 6)

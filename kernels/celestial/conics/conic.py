"""Converts a position and a velocity to osculating elements, and back."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...tracing.arithmetic import Numbers, Vector, maximum, sqrt, where
from ...tracing.elementary import arctan2, sin_cos_degrees, wrap

_DEGREES = 180 / math.pi


class Elements(NamedTuple):
    """Orbital elements, with angles in degrees. `peri` is the argument of pericentre. A hyperbola has a < 0, e > 1."""

    a: Numbers
    e: Numbers
    i: Numbers
    node: Numbers
    peri: Numbers
    mean_anomaly: Numbers


@dataclass(frozen=True)
class Conic:
    """The two-body orbit through a position and a velocity. Each element is computed only when it is first used."""

    position: Vector
    velocity: Vector
    gm: Numbers

    @cached_property
    def r(self) -> Numbers:
        return sqrt(self.position.squared())

    @cached_property
    def inverse_a(self) -> Numbers:
        return 2.0 / self.r - self.velocity.squared() / self.gm

    @cached_property
    def eccentricity_vector(self) -> Vector:
        radial = self.position.dot(self.velocity) / self.gm
        return self.position * (1.0 / self.r - self.inverse_a) - self.velocity * radial

    @cached_property
    def e_squared(self) -> Numbers:
        return self.eccentricity_vector.squared()

    @cached_property
    def momentum(self) -> Vector:
        return self.position.cross(self.velocity)

    @cached_property
    def h(self) -> Numbers:
        return sqrt(self.momentum.squared())

    def _flattened(self, vector: Vector) -> tuple[Numbers, Numbers]:
        """Return a vector's x and y once the orbit is rotated about its line of nodes into the reference plane.

        At i = 180° the line of nodes is taken to be the x axis.
        """
        (x, y, z), (hx, hy, hz) = vector.spatial(), self.momentum
        if len(vector) == 2:
            return x, where(hz > 0.0, y, -y)
        tilt, prograde = hx * hx + hy * hy, hz > 0.0
        has_node = prograde | (tilt > 1e-24 * hz * hz)
        # z / (h + hz), in a form that does not cancel on a retrograde orbit.
        lift = where(prograde, z, z * (self.h - hz)) / where(prograde, self.h + hz, where(has_node, tilt, 1.0))
        return x - lift * hx, where(has_node, y - lift * hy, -y)

    @cached_property
    def apse(self) -> tuple[Numbers, Numbers]:
        """(e cos ϖ, e sin ϖ), where ϖ is the longitude of pericentre."""
        return self._flattened(self.eccentricity_vector)

    @cached_property
    def mean_longitude(self) -> Numbers:
        """λ = Ω + ω + M, in radians. It is regular at e = 0 and i = 0, and NaN if the orbit is unbound.

        It is computed as λ = θ + (E − f) − e sin E, where θ is the true longitude, E the eccentric anomaly and f the
        true anomaly.
        """
        (x, y), h = self._flattened(self.position), self.h
        scale = sqrt(self.inverse_a / self.gm)
        e_sin, e_cos = self.position.dot(self.velocity) * scale, 1.0 - self.r * self.inverse_a
        # The complex number (p + iq)² has the argument E − f.
        p, q = 1.0 + h * scale - e_cos, -e_sin
        cosine, sine = p * p - q * q, 2.0 * p * q
        return arctan2(y * cosine + x * sine, x * cosine - y * sine) - e_sin

    def elements(self) -> Elements:
        """Return the elements of orbits held in arrays. An undefined node or pericentre is zero."""
        hx, hy, hz = self.momentum
        tilt = np.sqrt(hx * hx + hy * hy)
        node = where(tilt > np.maximum(-1e-12 * hz, 0), arctan2(hx, -hy), 0.0) * _DEGREES
        i = arctan2(tilt, hz) * _DEGREES
        to_node, ahead = plane_axes(i, node)
        to_pericentre = self.eccentricity_vector.spatial()
        peri = arctan2(to_pericentre.dot(ahead), to_pericentre.dot(to_node)) * _DEGREES
        with np.errstate(invalid="ignore"):
            anomaly = wrap(self.mean_longitude * _DEGREES - node - peri, 360.0)
            e_sinh: Numbers = self.position.dot(self.velocity) * sqrt(-self.inverse_a / self.gm)
            unbound = (e_sinh - np.arcsinh(e_sinh / np.sqrt(self.e_squared))) * _DEGREES
        anomaly = where(self.inverse_a < 0, unbound, anomaly)
        return Elements(1.0 / self.inverse_a, sqrt(self.e_squared), i, node, peri, anomaly)


def plane_axes(i: Numbers, node: Numbers) -> tuple[Vector, Vector]:
    """Return two unit vectors in the orbit's plane: towards the ascending node, and 90° ahead of it."""
    (sin_i, cos_i), (sin_node, cos_node) = sin_cos_degrees(i), sin_cos_degrees(node)
    return Vector((cos_node, sin_node, 0.0)), Vector((-sin_node * cos_i, cos_node * cos_i, sin_i))


def _anomaly_functions(e: Numbers, mean_anomaly: Numbers) -> tuple[Numbers, Numbers]:
    """Solve Kepler's equation for (sin E, cos E), or (sinh H, cosh H) where e > 1."""
    bound = e < 1
    mean: Numbers = where(bound, wrap(mean_anomaly, 360.0), mean_anomaly) / _DEGREES
    size, sign = np.abs(mean), np.where(bound, 1.0, -1.0)

    def functions(anomaly: Numbers) -> tuple[Numbers, Numbers]:
        sine, cosine = sin_cos_degrees(anomaly * _DEGREES)
        if bound.all():
            return sine, cosine
        return np.where(bound, sine, np.sinh(anomaly)), np.where(bound, cosine, np.cosh(anomaly))

    # Each start lies above the root, and the equation is convex up to there, so Newton's method always converges.
    with np.errstate(divide="ignore", invalid="ignore"):
        start = np.where(bound, np.minimum(np.minimum(size + e, math.pi), size / (1 - e)), np.arcsinh(size / (e - 1)))
    anomaly, moving = start, np.ones(np.shape(start), dtype=bool)
    while True:
        sine, cosine = functions(anomaly)
        step = (sign * (anomaly - e * sine) - size) / (sign * (1 - e * cosine))
        moving &= step > 4e-16 * anomaly
        if not moving.any():
            return np.where(mean < 0, -sine, sine), cosine
        anomaly = np.where(moving, anomaly - step, anomaly)


def conic_from(elements: Elements, gm: Numbers) -> Conic:
    """Return the `Conic` that has these elements, which may be numbers or arrays."""
    a, e, i, node, peri, mean_anomaly = (np.array(x, dtype=float) for x in np.broadcast_arrays(*elements))
    sine, cosine = _anomaly_functions(e, mean_anomaly)
    to_node, ahead = plane_axes(i, node)
    sin_peri, cos_peri = sin_cos_degrees(peri)
    major, minor = to_node * cos_peri + ahead * sin_peri, ahead * cos_peri - to_node * sin_peri
    flattening = sqrt(abs((1 - e) * (1 + e)))
    speed = sqrt(gm * abs(a)) / maximum(a * (1 - e * cosine), 1e-300)
    position = major * (a * (cosine - e)) + minor * (abs(a) * flattening * sine)
    return Conic(position, minor * (speed * flattening * cosine) - major * (speed * sine), gm)

"""The planes in which longitudes are counted.

node + peri is singular on an orbit that is retrograde in the reference plane, and distorted on a steep one. So where a
system is tilted, its longitudes are counted in axes of its own, and those from a host in the host's present plane.
"""

from __future__ import annotations

from collections.abc import Sequence

from ...engine import Field, Parameter
from ...tracing.arithmetic import Numbers, Vector, sqrt, where
from .conic import Conic, plane_axes

Axes = Sequence[Vector]


def axes_fields(name: str) -> list[tuple[Field, ...]]:
    """Return the parameters that hold three axes."""
    return [tuple(Parameter(f"{name}_{row}{axis}") for axis in "xyz") for row in range(3)]


def axes_about(pole: Vector, toward: Vector) -> Axes:
    """Return unit vectors with z along `pole`, and x as nearly along `toward` as it can be."""
    z = pole * (1.0 / sqrt(pole.squared()))
    ahead = z.cross(toward)
    y = ahead * (1.0 / sqrt(ahead.squared()))
    return [y.cross(z), y, z]


def in_axes(axes: Axes | None, conic: Conic) -> Conic:
    if axes is None:
        return conic
    position, velocity = (Vector(axis.dot(v.spatial()) for axis in axes) for v in (conic.position, conic.velocity))
    return Conic(position, velocity, conic.gm)


def in_host_plane(axes: Axes | None, own: Conic, host: Conic) -> tuple[Conic, Conic]:
    """`axes` are the system's, or None where the reference plane serves."""
    plane = axes and axes_about(host.momentum, axes[0])
    return in_axes(plane, own), in_axes(plane, host)


def system_axes(i: Numbers, node: Numbers, own_node: Numbers) -> Axes:
    """Return axes in the plane of a host with this inclination and node, in degrees.

    A body that goes round that plane the other way has no node on it. Its longitudes are then counted from x, so x lies
    along the node that the body was given, where it can.
    """
    (to_node, ahead), (to_own, _) = plane_axes(i + 0 * own_node, node + 0 * own_node), plane_axes(0.0, own_node)
    pole = to_node.cross(ahead)
    can = abs(pole.dot(to_own)) < 0.5
    return axes_about(pole, Vector(where(can, own, hosts) for own, hosts in zip(to_own, to_node, strict=True)))

"""The planes in which longitudes are counted.

The longitude of pericentre, ϖ = Ω + ω, is singular at i = 180°, and distorted on a steeply inclined orbit. So a system
that is *tilted* from the reference plane has axes of its own, in which its longitudes are counted. Differences from the
host's longitudes are counted in the host's osculating plane.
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
    """Return both conics in axes that lie in the host's plane, or unchanged if the system's `axes` are None."""
    plane = axes and axes_about(host.momentum, axes[0])
    return in_axes(plane, own), in_axes(plane, host)


def system_axes(i: Numbers, node: Numbers, own_node: Numbers) -> Axes:
    """Return axes in the plane of a host with this inclination and node, in degrees.

    A body that orbits in that plane in the opposite direction has no node on it, and its longitudes are counted from
    the x axis. So x points as nearly as possible towards `own_node`, the node that the body was given. If that
    direction is 30° or more out of the plane, x points towards the host's node.
    """
    (to_node, ahead), (to_own, _) = plane_axes(i + 0 * own_node, node + 0 * own_node), plane_axes(0.0, own_node)
    pole = to_node.cross(ahead)
    can = abs(pole.dot(to_own)) < 0.5
    return axes_about(pole, Vector(where(can, own, hosts) for own, hosts in zip(to_own, to_node, strict=True)))

"""Tangent planes, and the distance from a line to the edge where two of them meet.

Derivatives need no more of a surface than this. A landing point stays on the tangent plane as the
ray and the surface move, and an edge moves as the two planes that make it.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import Real, inverse_root, once
from heliograd.raytrace.light import Vector

FAR = 1e9  # m; the margin to an edge that is not there
_GRAZING = 1e-4  # the least cosine that derivatives divide by


class Plane(NamedTuple):
    """A surface near each of some points, as the level set of a function."""

    level: Array  # m; zero on the surface. It carries the derivatives of the point and the surface.
    gradient: Vector  # of the level, about a unit long


def slab(coordinate: Array, span: Real, axis: Vector) -> Plane:
    """The nearer face of a centred slab, for points with that `coordinate` along the `axis`."""
    side = jnp.where(coordinate < 0, -1.0, 1.0)
    return Plane(side * coordinate - span / 2, axis * side)


def axis_of(number: int, like: Array) -> Vector:
    """The unit vector along x, y or z, for each ray."""
    return Vector(*(jnp.full_like(like, k == number) for k in range(3)))


def ring(point: Vector, radius: Real) -> Plane:
    """The cylinder of that `radius` around the z axis."""
    reach = jnp.sqrt(point.x**2 + point.y**2 + 1e-12 * radius**2)
    return Plane(reach - radius, Vector(point.x / reach, point.y / reach, jnp.zeros_like(reach)))


def shortening(plane: Plane, direction: Vector) -> Array:
    """The change in a ray's distance to the plane, for each unit by which its level rises."""
    slope = stop_gradient(plane.gradient.dot(direction))
    return jnp.where(slope > 0, -1.0, 1.0) / jnp.maximum(jnp.abs(slope), _GRAZING)


def margin_to(one: Plane, other: Plane, direction: Vector) -> Array:
    """The signed distance (m) from the lines through the planes' points to where the two meet."""
    first, second, way = stop_gradient((one.gradient, other.gradient, direction))
    slopes = first.dot(way), second.dot(way)
    across, bend = second * slopes[0] - first * slopes[1], first.cross(second)
    size = across.dot(across)
    meet = (size > 1e-12) & (bend.dot(bend) > 1e-4)
    inverse = once(jnp.where(meet, inverse_root(size + 1e-20), 0.0))
    factors = once((slopes[0] * inverse, slopes[1] * inverse))
    return jnp.where(inverse > 0, other.level * factors[0] - one.level * factors[1], FAR)

"""The aperture of a set of surfaces and the box around them, from points on them."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import Real
from heliograd.raytrace.light import Vector
from heliograd.raytrace.surfaces import Box, Disc, Polygon, Rectangle

Aperture = Rectangle | Disc | Polygon
_NEAR = 1e-4  # of the size, within which a point lies on the outline
_DIRECTIONS = 128
_FROM_ABOVE = 0.05  # the importance of a box's top, most of whose light the aperture has taken


def rectangle_around(points: Array, z: Real | None) -> Rectangle:
    """As wide as the `points` (n, 3). Those on its two sides give its length, and unless `z` does,
    its height."""
    x, y, heights = points.T
    low, high = x.min(), x.max()
    outermost = jnp.minimum(x - low, high - x) <= _NEAR * (high - low)
    start, end = -_most(-y, outermost), _most(y, outermost)
    z = _most(heights, outermost) if z is None else z
    return Rectangle((low + high) / 2, (start + end) / 2, z, high - low, end - start)


def disc_around(points: Array, z: Real | None) -> Disc:
    """Likewise, about the z axis."""
    squares = (points[:, :2] ** 2).sum(axis=1)
    outermost = squares >= (1 - _NEAR) * squares.max()
    return Disc(jnp.sqrt(squares.max()), _most(points[:, 2], outermost) if z is None else z)


def polygon_around(points: Array, z: Real | None) -> Polygon:
    """Likewise, their convex outline: the outermost point in each of 128 directions."""
    angles = 2 * math.pi * (np.arange(_DIRECTIONS) + 0.381966) / _DIRECTIONS
    x, y, heights = stop_gradient(points).T[..., None]
    chosen = (x * np.cos(angles) + y * np.sin(angles) + _NEAR * heights).argmax(axis=0)
    # Corners may repeat, but the last must not be the first again.
    places = stop_gradient(points)[chosen, :2]
    apart = jnp.abs(places - places[0]).sum(axis=1) > _NEAR * jnp.ptp(places, axis=0).max()
    steps = np.arange(_DIRECTIONS)
    corners = points[chosen[jnp.minimum(steps, (steps * apart).max())]]
    return Polygon(corners[:, :2], corners[:, 2].max() if z is None else z)


def box_around(points: Array) -> Box:
    """With room for what bulges between the points."""
    low, high = stop_gradient((points.min(axis=0), points.max(axis=0)))
    size = 1.01 * (high - low) + 1e-3 * (high - low).max()
    return Box(Vector(*(low + high) / 2), Vector(*size), (1.0, 1.0, _FROM_ABOVE))


def _most(values: Array, among: Array) -> Array:
    return jnp.where(among, values, -jnp.inf).max()

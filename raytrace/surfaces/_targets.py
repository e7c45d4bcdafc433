"""Where rays from the sun are aimed. The points move with the geometry, as gradients need."""

import abc
import functools
import math
import operator
from typing import Any, final

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import Real, ratio
from heliograd.raytrace.light import CLEAR, Vector, at, interval_of, on_circle, step, turns_of
from heliograd.raytrace.surfaces._surfaces import Line

NO_SOLID = -1


class Target(eqx.Module):
    """A surface that samples the sunlight that crosses it."""

    @abc.abstractmethod
    def sample(self, first: Array, second: Array, to_sun: Vector) -> tuple[Vector, Array]:
        """A point from two uniform numbers, and its vector area's product with `to_sun`."""

    def covers(self, point: Vector, direction: Vector, width: Array) -> Array:
        """One for the lines that cross a solid's front. Needed only if a second target follows."""
        raise NotImplementedError

    def clearance(self, point: Vector, direction: Vector, scale: Real) -> Array:
        """In its place for an open aperture: the lines' margin outside it."""
        raise NotImplementedError

    def piece(self, first: Array) -> Array | None:
        """The piece of its solid that each sample is meant for, if the solid has pieces."""
        return None

    @property
    def solid(self) -> int:
        """The number of the solid that its points lie on."""
        return NO_SOLID


@final
class OnSolid(Target):
    """The front of a surface that has a `point` method, as an `AbsorberSurface` does."""

    surface: Any
    number: int = eqx.field(static=True, default=NO_SOLID)  # none, for an open aperture

    def sample(self, first: Array, second: Array, to_sun: Vector) -> tuple[Vector, Array]:
        point, area = self.surface.point(first, second)
        return point, jnp.maximum(area.dot(to_sun), 0.0)

    def covers(self, point: Vector, direction: Vector, width: Array) -> Array:
        crossings = self.surface.crossings(Line(point, direction, jnp.zeros((), bool)))
        (front,) = (crossing for crossing in crossings if crossing.front)
        steps = (step(margin, width) for margin in front.sides + front.ends)
        return functools.reduce(operator.mul, steps, jnp.asarray(front.possible)).ravel()

    def clearance(self, point: Vector, direction: Vector, scale: Real) -> Array:
        front = self.surface.crossings(Line(point, direction, jnp.zeros((), bool)))[0]
        inside = functools.reduce(jnp.minimum, front.sides + front.ends)
        return jnp.where(front.possible, -inside, CLEAR)

    @property
    def solid(self) -> int:
        return self.number


@final
class Disc(Target):
    """A level disc on the axis."""

    radius: Real
    z: Real

    def sample(self, first: Array, second: Array, to_sun: Vector) -> tuple[Vector, Array]:
        reach, (cos, sin) = self.radius * jnp.sqrt(first), on_circle(second)
        point = Vector(reach * cos, reach * sin, jnp.full_like(first, self.z))
        return point, math.pi * self.radius**2 * jnp.maximum(to_sun.z, 0.0)


@final
class Polygon(Target):
    """A level convex polygon, whose `corners` (n, 2) run anticlockwise."""

    corners: Array
    z: Real

    def _fan(self) -> tuple[Array, Array, Array, Array]:
        """The middle, and the two spokes and the area of each triangle around it."""
        middle = self.corners.mean(axis=0)
        one = self.corners - middle
        other = jnp.roll(one, -1, axis=0)
        return middle, one.T, other.T, (one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]) / 2

    @property
    def area(self) -> Array:
        return self._fan()[-1].sum()

    def sample(self, first: Array, second: Array, to_sun: Vector) -> tuple[Vector, Array]:
        middle, one, other, areas = self._fan()
        chances = stop_gradient(areas / areas.sum())
        edges = jnp.append(0.0, jnp.cumsum(chances))
        k = interval_of(edges, first)
        share, reach = jnp.clip(ratio(first - at(edges, k), at(chances, k)), 0, 1), jnp.sqrt(second)
        x, y = (
            middle[i] + reach * (at(one[i], k) + share * at(other[i] - one[i], k)) for i in (0, 1)
        )
        weight = at(ratio(areas, chances), k) * jnp.maximum(to_sun.z, 0.0)
        return Vector(x, y, jnp.full_like(first, self.z)), weight

    def clearance(self, point: Vector, direction: Vector, scale: Real) -> Array:
        middle, one, other, areas = self._fan()
        there = point + direction * ((point.z - self.z) / jnp.maximum(-direction.z, 1e-6))
        x, y, spokes = there.x - middle[0], there.y - middle[1], turns_of(one[1], one[0])
        k = interval_of(jnp.append((spokes - spokes[0]) % 1, 1.0), (turns_of(y, x) - spokes[0]) % 1)
        side = other - one
        unit = stop_gradient(jnp.hypot(*side) * scale)
        return ratio(x * at(side[1], k) - y * at(side[0], k) - 2 * at(areas, k), at(unit, k))


@final
class Box(Target):
    """The sunward faces of a box, from its `middle` and its `size` along each axis.

    A face gets rays in proportion to its light times the positive `importance` of its axis.
    """

    middle: Vector
    size: Vector
    importance: tuple[Real, Real, Real]

    def sample(self, first: Array, second: Array, to_sun: Vector) -> tuple[Vector, Array]:
        size = self.size
        on_x = size.y * size.z * jnp.abs(to_sun.x)
        on_y = size.x * size.z * jnp.abs(to_sun.y)
        on_z = size.x * size.y * jnp.abs(to_sun.z)
        x, y, z = (
            light * own for light, own in zip((on_x, on_y, on_z), self.importance, strict=True)
        )
        x_end, y_end = (stop_gradient(part / (x + y + z)) for part in (x, x + y))
        is_x, is_z = first < x_end, first >= y_end

        def by_face(x: Real, y: Real, z: Real) -> Array:
            return jnp.where(is_x, x, jnp.where(is_z, z, y))

        chance = by_face(x_end, y_end - x_end, 1 - y_end)
        one, other = ratio(first - by_face(0.0, x_end, y_end), chance) - 0.5, second - 0.5
        offset = Vector(
            size.x * by_face(jnp.sign(to_sun.x) / 2, one, one),
            size.y * by_face(one, jnp.sign(to_sun.y) / 2, other),
            size.z * by_face(other, other, jnp.sign(to_sun.z) / 2),
        )
        return self.middle + offset, ratio(by_face(on_x, on_y, on_z), chance)

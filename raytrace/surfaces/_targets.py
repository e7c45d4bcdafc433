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
from heliograd.raytrace.light import Vector, at, interval_of, on_circle, turns_of
from heliograd.raytrace.surfaces._planes import Plane, axis_of, margin_to, ring
from heliograd.raytrace.surfaces._surfaces import Crossing, Line, cross_level, rectangle_margins

NO_SOLID = -1


class Target(eqx.Module):
    """A surface that samples the sunlight that crosses it."""

    @abc.abstractmethod
    def sample(self, first: Array, second: Array, to_sun: Vector) -> tuple[Vector, Array]:
        """A point from two uniform numbers, and its vector area's product with `to_sun`."""

    def covers(self, line: Line) -> Array | bool:
        """Whether the lines cross its front. Those that do are left out of a second target."""
        return False

    def margins(self, line: Line) -> list[Array]:
        """The lines' distances (m) from the edges of what it `covers`."""
        return []

    def split(self, first: Array) -> tuple[Array | None, Array]:
        """If it has pieces, the one that each number picks, and a uniform number within it."""
        return None, first

    def on(self, piece: Array | None) -> "Target":
        """This target, with each sample held to its own `piece`."""
        return self

    def with_room(self) -> "Target":
        """This target for derivatives, which must see both sides of an edge that moves on it."""
        return self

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

    def covers(self, line: Line) -> Array:
        front = self._front(line)
        inside = (margin >= 0 for margin in front.sides + front.ends)
        return functools.reduce(operator.and_, inside, jnp.asarray(front.possible)).ravel()

    def margins(self, line: Line) -> list[Array]:
        front = stop_gradient(self)._front(line.detached())
        piece = jnp.broadcast_to(front.piece, front.distance.shape).ravel()
        return self.surface.margins(line.from_point(front.distance.ravel()), piece)

    def _front(self, line: Line) -> Crossing:
        return next(x for x in self.surface.crossings(line) if x.front)

    @property
    def solid(self) -> int:
        return self.number


@final
class Rectangle(Target):
    """A level rectangle about (`x`, `y`, `z`), with its `width` along x."""

    x: Array
    y: Array
    z: Real
    width: Array
    length: Array

    @property
    def area(self) -> Array:
        return self.width * self.length

    @property
    def bounds(self) -> Array:
        """The x and y of its middle, and its sizes along both."""
        return jnp.stack([self.x, self.y, self.width, self.length])

    def sample(self, first: Array, second: Array, to_sun: Vector) -> tuple[Vector, Array]:
        x, y = self.x + (first - 0.5) * self.width, self.y + (second - 0.5) * self.length
        return Vector(x, y, jnp.full_like(first, self.z)), self.area * jnp.maximum(to_sun.z, 0.0)

    def covers(self, line: Line) -> Array:
        there = _on_level(line, self.z)
        across, along = jnp.abs(there.x - self.x), jnp.abs(there.y - self.y)
        return (line.direction.z < 0) & (across <= self.width / 2) & (along <= self.length / 2)

    def margins(self, line: Line) -> list[Array]:
        there = _on_level(line, self.z) - Vector(self.x, self.y, jnp.asarray(self.z))
        level = Plane(there.z, axis_of(2, there.z))
        return rectangle_margins(level, line._replace(origin=there), self.width, self.length)


@final
class Disc(Target):
    """A level disc on the axis."""

    radius: Real
    z: Real

    def sample(self, first: Array, second: Array, to_sun: Vector) -> tuple[Vector, Array]:
        reach, (cos, sin) = self.radius * jnp.sqrt(first), on_circle(second)
        point = Vector(reach * cos, reach * sin, jnp.full_like(first, self.z))
        return point, self.area * jnp.maximum(to_sun.z, 0.0)

    @property
    def area(self) -> Real:
        return math.pi * self.radius**2

    @property
    def bounds(self) -> Array:
        """As for a `Rectangle`."""
        return jnp.array([0, 0, 2, 2]) * self.radius

    def covers(self, line: Line) -> Array:
        return (line.direction.z < 0) & (ring(_on_level(line, self.z), self.radius).level <= 0)

    def margins(self, line: Line) -> list[Array]:
        there = _on_level(line, self.z)
        level = Plane(there.z - self.z, axis_of(2, there.z))
        return [margin_to(level, ring(there, self.radius), line.direction)]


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

    @property
    def bounds(self) -> Array:
        """As for a `Rectangle`, of the one around it."""
        low, high = self.corners.min(axis=0), self.corners.max(axis=0)
        return jnp.append((low + high) / 2, high - low)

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

    def covers(self, line: Line) -> Array:
        return (line.direction.z < 0) & (self._side(line)[1].level <= 0)

    def margins(self, line: Line) -> list[Array]:
        there, side = self._side(line)
        return [margin_to(Plane(there.z - self.z, axis_of(2, there.z)), side, line.direction)]

    def _side(self, line: Line) -> tuple[Vector, Plane]:
        """Where the lines cross its level, and the side whose triangle's angle holds that point."""
        middle, one, other, areas = self._fan()
        there = _on_level(line, self.z)
        x, y, spokes = there.x - middle[0], there.y - middle[1], turns_of(one[1], one[0])
        k = interval_of(jnp.append((spokes - spokes[0]) % 1, 1.0), (turns_of(y, x) - spokes[0]) % 1)
        side = other - one
        inverse = ratio(1.0, stop_gradient(jnp.hypot(*side)))
        outward = Vector(at(side[1] * inverse, k), -at(side[0] * inverse, k), jnp.zeros_like(x))
        return there, Plane(x * outward.x + y * outward.y - at(2 * areas * inverse, k), outward)


@final
class Box(Target):
    """The sunward faces of a box, from its `middle` and its `size` along each axis.

    A face gets rays in proportion to its light times the positive `importance` of its axis.
    """

    middle: Vector
    size: Vector
    importance: tuple[Real, Real, Real]

    def with_room(self) -> "Box":
        # Unequal, so that no edge of what it holds hides behind one of its own.
        size = Vector(1.02 * self.size.x, 1.03 * self.size.y, 1.05 * self.size.z)
        return Box(self.middle, size, self.importance)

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


def _on_level(line: Line, z: Real) -> Vector:
    """Where the lines cross that height. Their way there has no derivative."""
    return line.from_point(cross_level(line, z)[2]).origin

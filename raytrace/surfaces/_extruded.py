"""Analytic surfaces that run along y: the parabolic cylinder, the tube and the plate."""

import math
from typing import ClassVar, final

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, inverse_root, real, root
from heliograd.raytrace.light import Vector, on_circle, turns_of
from heliograd.raytrace.surfaces._planes import Plane, axis_of, margin_to, slab
from heliograd.raytrace.surfaces._surfaces import (
    OVERLAP,
    AbsorberSurface,
    Crossing,
    Landing,
    Line,
    Surface,
    cross_level,
    margin_in,
    parabola_roots,
    rectangle_margins,
)

_TINY = 1e-12


@final
class ParabolicCylinder(Surface):
    """z = x**2 / (4 focal_length), centred and extruded along y; the front is the concave side."""

    focal_length: Real = real()
    width: Real = real()
    length: Real = real()

    def crossings(self, line: Line) -> tuple[Crossing, ...]:
        origin, direction, on = line[:3]
        square = jnp.maximum(direction.x**2, _TINY)
        linear = origin.x * direction.x - 2 * self.focal_length * direction.z
        constant = jnp.where(on, 0.0, origin.x**2 - 4 * self.focal_length * origin.z)
        meets, near, far = parabola_roots(square, linear, constant, self.focal_length)
        scale = 0.1 * jnp.minimum(self.width, self.length)

        def at(is_near: Array, front: bool) -> Crossing:
            # A line along the axis has no far root.
            possible = meets & (is_near | (square > _TINY))
            distance = jnp.where(is_near, near, far)
            point = line.at(distance)
            slope = point.x / (2 * self.focal_length)
            cosine = jnp.abs(direction.z - slope * direction.x) / jnp.sqrt(1 + slope**2)
            rim, end = margin_in(point.x, self.width, scale), margin_in(point.y, self.length, scale)
            return Crossing(distance, cosine, front, possible, (rim,), (end,))

        return at(linear <= 0, front=False), at(linear > 0, front=True)

    def landing(self, line: Line, distance: Array, piece: Array) -> Landing:
        point = self.point_at(line, distance, piece)
        return Landing(point, self._gradient(point).unit())

    def plane(self, line: Line, piece: Array) -> Plane:
        point = line.origin
        return Plane(point.z - point.x**2 / (4 * self.focal_length), self._gradient(point))

    def margins(self, line: Line, piece: Array) -> list[Array]:
        return rectangle_margins(self.plane(line, piece), line, self.width, self.length)

    def _gradient(self, point: Vector) -> Vector:
        slope = point.x / (2 * self.focal_length)
        return Vector(-slope, jnp.zeros_like(slope), jnp.ones_like(slope))

    def point(self, across: Array, along: Array) -> tuple[Vector, Vector]:
        """As for an `AbsorberSurface`."""
        x = (across - 0.5) * self.width
        slope = x / (2 * self.focal_length)
        area = Vector(-slope, jnp.zeros_like(x), jnp.ones_like(x)) * (self.width * self.length)
        return Vector(x, (along - 0.5) * self.length, slope * x / 2), area


@final
class Cylinder(AbsorberSurface):
    """An open tube along y through (`x`, `z`), centred on y = 0; the front is the outside.

    The coordinate around it starts at -z and passes +x after a quarter turn. If it is `capped`,
    its ends stand in end mirrors.
    """

    is_ring: ClassVar = True

    radius: Real = real()
    length: Real = real()
    x: Real = real()
    z: Real = real()
    capped: bool = eqx.field(default=False, static=True)

    def crossings(self, line: Line) -> tuple[Crossing, ...]:
        origin, direction, on = line[:3]
        x, z = origin.x - self.x, origin.z - self.z
        stretch = _stretch(direction)
        closest = -(x * direction.x + z * direction.z) * stretch**2
        # The line's distance from the axis: unlike a discriminant, it is precise from far away.
        miss = jnp.abs(self._moment(line)) * stretch
        chord = root((self.radius - miss) * (self.radius + miss)) * stretch
        chord = jnp.where(on, jnp.abs(closest), chord)
        silhouette = jnp.where(on, 1.0, (self.radius - miss) / self.radius)
        cosine = chord / (self.radius * stretch**2)
        scale = jnp.minimum(10 * self.radius, self.length / 2)

        def end(distance: Array) -> Array:
            return margin_in(origin.y + direction.y * distance, self.length, scale)

        near, far = closest - chord, closest + chord
        front = Crossing(near, cosine, True, True, (silhouette,), (end(near),))
        back = Crossing(far, cosine, False, silhouette >= 0, (), (end(far),))
        front, back = (x._replace(central_cosine=1 / stretch) for x in (front, back))
        if not self.capped:
            return front, back
        return (
            front._replace(ends=(), within=end(near) >= -OVERLAP, creases=True),
            back._replace(ends=(), within=end(far) >= -OVERLAP),
        )

    def landing(self, line: Line, distance: Array, piece: Array) -> Landing:
        point = self.point_at(line, distance, piece)
        return Landing(point, self._outward(point))

    def plane(self, line: Line, piece: Array) -> Plane:
        outward = self._outward(line.origin)
        return Plane(self.radius * (outward.dot(outward) - 1) / 2, outward)

    def margins(self, line: Line, piece: Array) -> list[Array]:
        silhouette = self.radius - jnp.abs(self._moment(line)) * _stretch(line.direction)
        end = slab(line.origin.y, self.length, axis_of(1, line.origin.y))
        return [silhouette, margin_to(self.plane(line, piece), end, line.direction)]

    def side_passed(self, line: Line) -> Array:
        return self._moment(line) > 0

    def _outward(self, point: Vector) -> Vector:
        offset = Vector(point.x - self.x, jnp.zeros_like(point.y), point.z - self.z)
        return offset * (1 / self.radius)

    def _moment(self, line: Line) -> Array:
        """Of the lines about the axis."""
        origin, direction = line[:2]
        return (origin.x - self.x) * direction.z - (origin.z - self.z) * direction.x

    def point(self, across: Array, along: Array) -> tuple[Vector, Vector]:
        cos, sin = on_circle(across)
        y = (along - 0.5) * self.length
        point = Vector(self.x + self.radius * sin, y, self.z - self.radius * cos)
        return point, Vector(sin, jnp.zeros_like(y), -cos) * self.area

    def coordinates(self, point: Vector) -> tuple[Array, Array]:
        return turns_of(point.x - self.x, self.z - point.z), point.y / self.length + 0.5

    @property
    def area(self) -> Real:
        return 2 * math.pi * self.radius * self.length

    def axes(self, across: Array, along: Array) -> tuple[Array, Array]:
        return 2 * math.pi * across, (along - 0.5) * self.length


def _stretch(direction: Vector) -> Array:
    """The length of a ray for each unit of its way across y."""
    return inverse_root(jnp.maximum(direction.x**2 + direction.z**2, _TINY))


@final
class Flat(AbsorberSurface):
    """A level rectangle at the height `z`, centred on the axis; the front faces +z.

    Its sides (along y) and its ends are each either `free`, or lie in creases with walls, which
    may cut it to any smaller outline.
    """

    is_ring: ClassVar = False

    width: Real = real()
    length: Real = real()
    z: Real = real(default=0.0)
    free_sides: bool = eqx.field(default=False, static=True)
    free_ends: bool = eqx.field(default=False, static=True)

    def crossings(self, line: Line) -> tuple[Crossing, ...]:
        down, cosine, distance = cross_level(line, self.z)
        point = line.at(distance)
        scale = jnp.minimum(self.width, self.length) / 4
        side, end = margin_in(point.x, self.width, scale), margin_in(point.y, self.length, scale)
        front = Crossing(
            distance,
            cosine,
            True,
            down,
            sides=(side,) * self.free_sides,
            ends=(end,) * self.free_ends,
            within=(self.free_sides | (side >= -OVERLAP)) & (self.free_ends | (end >= -OVERLAP)),
            creases=not (self.free_sides and self.free_ends),
        )
        back = front._replace(front=False, possible=~down, creases=False)
        return (front, back) if line.backs else (front,)

    def landing(self, line: Line, distance: Array, piece: Array) -> Landing:
        return Landing(self.point_at(line, distance, piece), axis_of(2, distance))

    def plane(self, line: Line, piece: Array) -> Plane:
        return Plane(line.origin.z - self.z, axis_of(2, line.origin.z))

    def margins(self, line: Line, piece: Array) -> list[Array]:
        return rectangle_margins(self.plane(line, piece), line, self.width, self.length)

    def point(self, across: Array, along: Array) -> tuple[Vector, Vector]:
        zero = jnp.zeros_like(across)
        point = Vector(*self.axes(across, along), zero + self.z)
        return point, Vector(zero, zero, zero + self.area)

    def coordinates(self, point: Vector) -> tuple[Array, Array]:
        return point.x / self.width + 0.5, point.y / self.length + 0.5

    @property
    def area(self) -> Real:
        return self.width * self.length

    def axes(self, across: Array, along: Array) -> tuple[Array, Array]:
        return (across - 0.5) * self.width, (along - 0.5) * self.length

"""Analytic surfaces: where a ray's line crosses them, and how near it comes to their edges."""

import abc
import math
from typing import NamedTuple, final

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import Real, real, root
from heliograd.raytrace._sampling import on_circle, turns_of
from heliograd.raytrace._vector import Vector

_TINY = 1e-12


class Crossing(NamedTuple):
    """One place where each ray's line may cross a surface.

    The line crosses there if `possible` holds and no margin is negative.
    """

    distance: Array  # m along the ray; negative behind its origin
    cosine: Array  # of the angle of incidence
    front: bool  # whether the line meets the active face here
    possible: Array | bool
    sides: tuple[Array, ...]  # margins to silhouettes and rims; see _edges.py
    ends: tuple[Array, ...]  # margins to the ends of an extruded surface


class Surface(eqx.Module):
    """A bounded surface with a front and a back."""

    @abc.abstractmethod
    def crossings(self, origin: Vector, direction: Vector, on: Array) -> tuple[Crossing, ...]:
        """Every crossing of the lines. Origins flagged `on` lie on this surface, and that
        crossing is at a distance of exactly zero, so that no offset is needed at any scale."""

    @abc.abstractmethod
    def normal(self, point: Vector) -> Vector:
        """The unit normal out of the front."""

    @abc.abstractmethod
    def point(self, across: Array, along: Array) -> tuple[Vector, Vector]:
        """The point at two coordinates in (0, 1), and the front's vector area per unit of both."""


class AbsorberSurface(Surface):
    """A surface that can carry a flux map: equal steps of its coordinates span equal areas."""

    @abc.abstractmethod
    def coordinates(self, point: Vector) -> tuple[Array, Array]:
        """The inverse of `point`."""

    @property
    @abc.abstractmethod
    def area(self) -> Real:
        """The area of the front, m2."""

    @abc.abstractmethod
    def axes(self, across: Array, along: Array) -> tuple[Array, Array]:
        """The two coordinates as the results give them, in rad or m."""

    @abc.abstractmethod
    def limb(self, point: Vector, direction: Vector) -> tuple[Array, Array]:
        """For rays that hit at `point`: their margin to the silhouette, and the first coordinate
        of the place where they would graze it."""


def _within(position: Array, span: Real, scale: Real) -> Array:
    """The margin of `position` inside a centred `span`, in units of `scale`.

    A point that moves in proportion with the span keeps its margin, so it adds no noise.
    """
    return (0.5 - jnp.abs(position) / span) * stop_gradient(span / scale)


@final
class ParabolicCylinder(Surface):
    """z = x**2 / (4 focal_length), centred and extruded along y; the front is the concave side."""

    focal_length: Real = real()
    width: Real = real()
    length: Real = real()

    def crossings(self, origin: Vector, direction: Vector, on: Array) -> tuple[Crossing, ...]:
        square = jnp.maximum(direction.x**2, _TINY)
        linear = origin.x * direction.x - 2 * self.focal_length * direction.z
        constant = jnp.where(on, 0.0, origin.x**2 - 4 * self.focal_length * origin.z)
        discriminant = linear**2 - square * constant
        # The form without cancellation; it stays exact for rays along the axis.
        larger = jnp.maximum(jnp.abs(linear) + root(discriminant), 1e-6 * self.focal_length)
        pivot = jnp.where(linear > 0, -larger, larger)
        near, far = constant / pivot, pivot / square
        scale = 0.1 * jnp.minimum(self.width, self.length)

        def at(is_near: Array, front: bool) -> Crossing:
            # A line along the axis has no far root.
            possible = (discriminant > 0) & (is_near | (square > _TINY))
            distance = jnp.where(is_near, near, far)
            point = origin + direction * distance
            slope = point.x / (2 * self.focal_length)
            cosine = jnp.abs(direction.z - slope * direction.x) / jnp.sqrt(1 + slope**2)
            rim, end = _within(point.x, self.width, scale), _within(point.y, self.length, scale)
            return Crossing(distance, cosine, front, possible, (rim,), (end,))

        return at(linear <= 0, front=False), at(linear > 0, front=True)

    def normal(self, point: Vector) -> Vector:
        slope = point.x / (2 * self.focal_length)
        return Vector(-slope, jnp.zeros_like(slope), jnp.ones_like(slope)).unit()

    def point(self, across: Array, along: Array) -> tuple[Vector, Vector]:
        x = (across - 0.5) * self.width
        slope = x / (2 * self.focal_length)
        area = Vector(-slope, jnp.zeros_like(x), jnp.ones_like(x)) * (self.width * self.length)
        return Vector(x, (along - 0.5) * self.length, slope * x / 2), area


@final
class Cylinder(AbsorberSurface):
    """An open tube along y through (`x`, `z`), centred on y = 0; the front is the outside.

    The coordinate around it starts at -z and passes +x after a quarter turn.
    """

    radius: Real = real()
    length: Real = real()
    x: Real = real()
    z: Real = real()

    def crossings(self, origin: Vector, direction: Vector, on: Array) -> tuple[Crossing, ...]:
        x, z = origin.x - self.x, origin.z - self.z
        stretch = 1 / jnp.sqrt(jnp.maximum(direction.x**2 + direction.z**2, _TINY))
        closest = -(x * direction.x + z * direction.z) * stretch**2
        # The line's distance from the axis: unlike a discriminant, it is precise from far away.
        miss = jnp.abs(x * direction.z - z * direction.x) * stretch
        chord = root((self.radius - miss) * (self.radius + miss)) * stretch
        chord = jnp.where(on, jnp.abs(closest), chord)
        silhouette = jnp.where(on, 1.0, (self.radius - miss) / stop_gradient(self.radius))
        cosine = chord / (self.radius * stretch**2)
        scale = jnp.minimum(10 * self.radius, self.length / 2)

        def end(distance: Array) -> Array:
            return _within(origin.y + direction.y * distance, self.length, scale)

        near, far = closest - chord, closest + chord
        return (
            Crossing(near, cosine, True, True, (silhouette,), (end(near),)),
            Crossing(far, cosine, False, silhouette >= 0, (), (end(far),)),
        )

    def normal(self, point: Vector) -> Vector:
        return Vector(point.x - self.x, jnp.zeros_like(point.y), point.z - self.z) * (
            1 / self.radius
        )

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

    def limb(self, point: Vector, direction: Vector) -> tuple[Array, Array]:
        margin = self.crossings(point, direction, jnp.zeros((), bool))[0].sides[0]
        moment = (point.x - self.x) * direction.z - (point.z - self.z) * direction.x
        side = jnp.where(moment < 0, -1.0, 1.0)
        return margin, stop_gradient(turns_of(side * direction.z + _TINY, side * direction.x))

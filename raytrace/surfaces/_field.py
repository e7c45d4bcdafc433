"""A field of equal mirrors that each turn to send the sun to their own aim point."""

import dataclasses
from typing import ClassVar, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import Real, once, root
from heliograd.raytrace.light import CLEAR, Vector, at
from heliograd.raytrace.surfaces._neighbours import Neighbours
from heliograd.raytrace.surfaces._placed import Axes, level_axes
from heliograd.raytrace.surfaces._surfaces import (
    Crossing,
    Follower,
    Landing,
    Line,
    NearMiss,
    margin_in,
)
from heliograd.raytrace.surfaces._targets import Target

MAX_MIRRORS = 100_000
_INDEX_BITS = 17
_STEPS = 2**13  # of a margin, in the bits above those


@final
class Field(Follower):
    """Mirrors of `width` by `height`, which reflect only the light that comes straight from the
    sun. Either face of one stops the light on its way to or from another.

    With `neighbours` they are heliostats: paraboloids whose width stays level. Without, they are
    rows: parabolic cylinders that turn about y, with their `height` along it.
    """

    has_pieces: ClassVar = True

    centres: Vector
    aims: Vector  # unit vectors to the aim points
    curvatures: Array  # 1 / (2 focal length)
    width: Real
    height: Real
    neighbours: Neighbours | None
    normals: Vector | None = None

    def facing(self, to_sun: Vector) -> "Field":
        if self.neighbours is None:
            to_sun = Vector(to_sun.x, 0 * to_sun.y, to_sun.z).unit()
        return dataclasses.replace(self, normals=once((self.aims + to_sun).unit()))

    def crossings(self, line: Line) -> tuple[Crossing, ...]:
        assert line.piece is not None
        assert line.moving is not None
        from_sun, wanted = line.normal is None, line.on & line.moving
        own = jnp.where(wanted, line.piece, 0)
        way = line.direction * (-1.0 if from_sun else 1.0)
        field, start, heading = stop_gradient((self, line.origin, way))
        distance, nearest = field._search(start, heading, own, wanted, line.width is not None)
        hit, near_miss = wanted & (distance < jnp.inf), None
        if line.width is not None:
            margin = self._meet(jnp.maximum(nearest, 0), line.origin, way)[1]
            near = wanted & (nearest >= 0)
            margin = jnp.where(near, margin, 2 * CLEAR)
            near_miss = NearMiss(margin, jnp.where(near, -jnp.inf, jnp.inf))
        distance = jnp.where(hit, -distance if from_sun else distance, 0.0)
        front, possible = (~hit, wanted) if from_sun else (False, hit)
        one = jnp.ones_like(distance)
        return (Crossing(distance, one, front, possible, piece=own - hit, near_miss=near_miss),)

    def landing(self, line: Line, distance: Array, piece: Array) -> Landing:
        if line.normal is not None:  # the light ends here
            return Landing(line.at(distance), line.normal)
        centre, axes, curvature = self._mirror(jnp.clip(piece, 0, len(self.curvatures) - 1))
        offset = line.origin - centre
        slope = self._tilted(axes, curvature, offset.dot(axes[0]), offset.dot(axes[1]))
        return Landing(line.origin, once(slope).unit())

    def point(self, piece: Array, across: Array, along: Array) -> tuple[Vector, Vector]:
        """The point at two coordinates in (0, 1) on each mirror, and its vector area there."""
        centre, axes, curvature = self._mirror(piece)
        x, y = (across - 0.5) * self.width, (along - 0.5) * self.height
        sag = curvature * (x**2 + self._bowl * y**2) / 2
        point = centre + axes[0] * x + axes[1] * y + axes[2] * sag
        return point, self._tilted(axes, curvature, x, y) * (self.width * self.height)

    @property
    def _bowl(self) -> bool:
        return self.neighbours is not None

    def _tilted(self, axes: Axes, curvature: Array, x: Array, y: Array) -> Vector:
        return axes[2] - (axes[0] * x + axes[1] * (y * self._bowl)) * curvature

    def _mirror(self, piece: Array | slice) -> tuple[Vector, Axes, Array]:
        table = self.centres, self.normals, self.curvatures
        if not isinstance(piece, slice):
            table = jax.tree.map(lambda column: at(column, piece), table)
        centre, normal, curvature = table
        assert normal is not None
        if self._bowl:
            return centre, level_axes(normal), curvature
        zero = 0 * curvature
        across, along = Vector(normal.z, zero, -normal.x), Vector(zero, zero + 1, zero)
        return centre, (across, along, normal), curvature

    def _meet(self, piece: Array | slice, origin: Vector, way: Vector) -> tuple[Array, Array]:
        """How far each ray runs to its mirror, and its margin inside the mirror's outline."""
        centre, axes, curvature = self._mirror(piece)
        # From its closest approach to the middle, so that distant mirrors lose no precision.
        closest = (centre - origin).dot(way)
        offset = origin - centre + way * closest
        (x, y, z), (dx, dy, dz) = ([each.dot(axis) for axis in axes] for each in (offset, way))
        a = curvature * (dx**2 + self._bowl * dy**2)
        b = curvature * (x * dx + self._bowl * y * dy) - dz
        c = curvature * (x**2 + self._bowl * y**2) - 2 * z
        discriminant = b**2 - a * c
        pivot = jnp.maximum(jnp.abs(b) + root(discriminant), 1e-9) * jnp.where(b > 0, -1.0, 1.0)
        scale = jnp.minimum(self.width, self.height) / 4

        def margin(step: Array, exists: Array) -> Array:
            across = margin_in(x + dx * step, self.width, scale)
            inside = jnp.minimum(across, margin_in(y + dy * step, self.height, scale))
            return jnp.where(exists & (closest + step > 0), inside, -2 * CLEAR)

        near, far = c / pivot, pivot / jnp.maximum(a, 1e-9)
        first, second = margin(near, discriminant > 0), margin(far, (discriminant > 0) & (a > 1e-9))
        return closest + jnp.where(first >= second, near, far), jnp.maximum(first, second)

    def _search(
        self, origin: Vector, way: Vector, own: Array, wanted: Array, edges: bool
    ) -> tuple[Array, Array]:
        """The distance to the first other mirror, or infinity. With `edges`, also the mirror
        whose outline each ray passes nearest, or -1."""
        lists, none = self.neighbours, _STEPS << _INDEX_BITS
        if lists is None:
            count = jnp.where(wanted.any(), len(self.curvatures), 0)
        else:
            start, counts, covered = lists.along(own, way)
            count = jnp.where(wanted, counts, 0).max()

        def attempt(rank: Array, found: tuple) -> tuple:
            other = rank if lists is None else at(lists.listed, start + rank)
            distance, margin = self._meet(other, origin, way)
            margin = jnp.where(other == own, -2 * CLEAR, margin)
            first = jnp.minimum(found[0], jnp.where(margin >= 0, distance, jnp.inf))
            if not edges:
                return first, None
            size = (jnp.minimum(jnp.abs(margin), CLEAR) * _STEPS).astype(jnp.int32)
            return first, jnp.minimum(found[1], (size << _INDEX_BITS) | other.astype(jnp.int32))

        nothing = jnp.full_like(origin.x, jnp.inf), jnp.full_like(own, none) if edges else None
        distance, nearest = jax.lax.fori_loop(0, count, attempt, nothing)
        if lists is not None:
            top = self.centres.z.max() + jnp.hypot(self.width, self.height) / 2
            reach = jnp.where(way.z > 0, (top - origin.z) / jnp.maximum(way.z, 1e-9), 1e9)
            unsure = wanted & (distance == jnp.inf) & (covered < reach)
            distance = self._against_all(origin, way, own, unsure, distance)
        if not edges:
            return distance, own
        return distance, jnp.where(nearest < none, nearest & (2**_INDEX_BITS - 1), -1)

    def _against_all(
        self, origin: Vector, way: Vector, own: Array, unsure: Array, distance: Array
    ) -> Array:
        """`distance`, after trying every mirror for the few grazing rays that outrun their list."""

        def attempt(number: Array, state: tuple) -> tuple:
            rays, found = state
            ray = rays[number]
            each, margin = self._meet(slice(None), *jax.tree.map(lambda x: x[ray], (origin, way)))
            hits = (margin >= 0) & (jnp.arange(len(each)) != own[ray])
            return rays, found.at[ray].set(jnp.where(hits, each, jnp.inf).min())

        def tried() -> Array:
            start = jnp.flatnonzero(unsure, size=len(unsure)), distance
            return jax.lax.fori_loop(0, unsure.sum(), attempt, start)[1]

        return jax.lax.cond(unsure.any(), tried, lambda: distance)


@final
class OnField(Target):
    """The fronts of a field's mirrors, which is the solid with that `number`."""

    field: Field
    number: int = eqx.field(static=True, default=1)

    def sample(self, first: Array, second: Array, to_sun: Vector) -> tuple[Vector, Array]:
        count, piece = len(self.field.curvatures), once(self.piece(first))
        point, area = self.field.point(piece, first * count - piece, second)
        return point, count * jnp.maximum(area.dot(to_sun), 0.0)

    def covers(self, point: Vector, direction: Vector, width: Array) -> Array:
        """None of them: light that is stopped on its way to a mirror is lost as shading."""
        return jnp.zeros_like(point.x)

    def piece(self, first: Array) -> Array:
        count = len(self.field.curvatures)
        return jnp.minimum((first * count).astype(jnp.int32), count - 1)

    @property
    def solid(self) -> int:
        return self.number

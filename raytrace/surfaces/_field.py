"""A field of equal mirrors that each turn to send the sun to their own aim point."""

import dataclasses
from typing import ClassVar, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, once, root
from heliograd.raytrace.light import Vector, at, choose
from heliograd.raytrace.surfaces._neighbours import Neighbours
from heliograd.raytrace.surfaces._placed import Axes, level_axes
from heliograd.raytrace.surfaces._planes import Plane, margin_to, slab
from heliograd.raytrace.surfaces._slope_map import SlopeMap
from heliograd.raytrace.surfaces._surfaces import (
    Crossing,
    Follower,
    Landing,
    Line,
)
from heliograd.raytrace.surfaces._targets import Target

MAX_MIRRORS = 100_000
_Found = tuple[Array, Array]  # for each ray, the distance to a mirror and its number


@final
class Faceting(eqx.Module):
    """A grid of facets on each mirror of a field, each tangent to that mirror at its own middle.

    Only the normals and the gaps tell them from the whole mirror, which stands in for their places
    and their shadows.
    """

    counts: tuple[int, int] = eqx.field(static=True)  # along the width, and along the height
    gap: Real  # m
    curvatures: Array  # of each mirror's facets

    def place(self, axis: int, span: Real, share: Array) -> Array:
        """The coordinate at that `share` of the facets' own breadth, along an axis of that span."""
        count = self.counts[axis]
        passed = jnp.floor(share * count).clip(0, count - 1)
        return share * self.breadth(axis, span) + passed * self.gap - span / 2

    def breadth(self, axis: int, span: Real) -> Real:
        """Of the facets along an axis, without their gaps."""
        return span - (self.counts[axis] - 1) * self.gap

    def middle(self, axis: int, span: Real, place: Array) -> Array:
        """Of the facet that holds each place."""
        count = self.counts[axis]
        pitch = (span + self.gap) / count
        return (jnp.floor(place / pitch + count / 2).clip(0, count - 1) - (count - 1) / 2) * pitch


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
    faceting: Faceting | None = None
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
        distance, other = self._search(line.origin, way, own, wanted)
        hit = wanted & (distance < jnp.inf)
        distance = jnp.where(hit, -distance if from_sun else distance, 0.0)
        front, possible = (~hit, wanted) if from_sun else (False, hit)
        one = jnp.ones_like(distance)
        return (Crossing(distance, one, front, possible, piece=jnp.where(hit, other, own)),)

    def landing(self, line: Line, distance: Array, piece: Array) -> Landing:
        if line.normal is not None:  # the light ends here
            return Landing(line.at(distance), line.normal)
        (x, y, _), axes, curvature = self._local(line.origin, piece)
        return Landing(line.at(distance), once(self._normal(piece, axes, curvature, x, y)).unit())

    def deviated(self, landing: Landing, piece: Array, slopes: SlopeMap) -> Landing:
        (x, y, _), axes, _ = self._local(landing.point, piece)
        own = slopes._tilted(Vector(*(landing.normal.dot(axis) for axis in axes)), x, y)
        return landing._replace(normal=axes[0] * own.x + axes[1] * own.y + axes[2] * own.z)

    def plane(self, line: Line, piece: Array) -> Plane:
        (x, y, z), axes, curvature = self._local(line.origin, piece)
        sag = curvature * (x**2 + self._bowl * y**2) / 2
        return Plane(z - sag, self._tilted(axes, curvature, x, y))

    def margins(self, line: Line, piece: Array) -> list[Array]:
        (x, y, _), axes, _ = self._local(line.origin, piece)
        rims = slab(x, self.width, axes[0]), slab(y, self.height, axes[1])
        return [margin_to(self.plane(line, piece), rim, line.direction) for rim in rims]

    def point(self, piece: Array, across: Array, along: Array) -> tuple[Vector, Vector]:
        """The point at two coordinates in (0, 1) on each mirror, and its vector area there."""
        centre, axes, curvature = self._mirror(piece)
        x, y = (across - 0.5) * self.width, (along - 0.5) * self.height
        if (facets := self.faceting) is not None:
            x, y = facets.place(0, self.width, across), facets.place(1, self.height, along)
        sag = curvature * (x**2 + self._bowl * y**2) / 2
        point = centre + axes[0] * x + axes[1] * y + axes[2] * sag
        return point, self._normal(piece, axes, curvature, x, y) * self.mirror_area

    @property
    def mirror_area(self) -> Real:
        """Of each, without the gaps between its facets, m2."""
        if self.faceting is None:
            return self.width * self.height
        return self.faceting.breadth(0, self.width) * self.faceting.breadth(1, self.height)

    @property
    def _bowl(self) -> bool:
        return self.neighbours is not None

    def _local(self, point: Vector, piece: Array) -> tuple[list[Array], Axes, Array]:
        """The points' coordinates on their mirrors, and those mirrors' axes and curvatures."""
        centre, axes, curvature = self._mirror(jnp.clip(piece, 0, len(self.curvatures) - 1))
        return [(point - centre).dot(axis) for axis in axes], axes, curvature

    def _tilted(self, axes: Axes, curvature: Array, x: Array, y: Array) -> Vector:
        return axes[2] - (axes[0] * x + axes[1] * (y * self._bowl)) * curvature

    def _normal(self, piece: Array, axes: Axes, curvature: Array, x: Array, y: Array) -> Vector:
        """Of the reflecting face, with a part of 1 along the mirror's own axis."""
        if (facets := self.faceting) is None:
            return self._tilted(axes, curvature, x, y)
        own = at(facets.curvatures, jnp.clip(piece, 0, len(self.curvatures) - 1))
        canting = facets.middle(0, self.width, x), facets.middle(1, self.height, y)
        across, up = (own * a + (curvature - own) * b for a, b in zip((x, y), canting, strict=True))
        return axes[2] - axes[0] * across - axes[1] * up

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

    def _meet(self, piece: Array | slice, origin: Vector, way: Vector) -> Array:
        """How far each ray runs to its mirror, or infinity."""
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

        def reached(step: Array, exists: Array) -> Array:
            inside = jnp.abs(x + dx * step) <= self.width / 2
            inside &= jnp.abs(y + dy * step) <= self.height / 2
            return jnp.where(exists & inside & (closest + step > 0), closest + step, jnp.inf)

        near, far = c / pivot, pivot / jnp.maximum(a, 1e-9)
        meets = discriminant > 0
        return jnp.minimum(reached(near, meets), reached(far, meets & (a > 1e-9)))

    def _search(self, origin: Vector, way: Vector, own: Array, wanted: Array) -> _Found:
        """The distance to the first other mirror, or infinity, and that mirror's number."""
        lists = self.neighbours
        if lists is None:
            count = jnp.where(wanted.any(), len(self.curvatures), 0)
        else:
            start, counts, covered = lists.along(own, way)
            count = jnp.where(wanted, counts, 0).max()

        def attempt(rank: Array, found: _Found) -> _Found:
            other = rank if lists is None else at(lists.listed, start + rank)
            distance = once(jnp.where(other == own, jnp.inf, self._meet(other, origin, way)))
            return choose(distance < found[0], (distance, other.astype(own.dtype)), found)

        found = jax.lax.fori_loop(0, count, attempt, (jnp.full_like(origin.x, jnp.inf), own))
        if lists is None:
            return found
        top = self.centres.z.max() + jnp.hypot(self.width, self.height) / 2
        reach = jnp.where(way.z > 0, (top - origin.z) / jnp.maximum(way.z, 1e-9), 1e9)
        unsure = wanted & (found[0] == jnp.inf) & (covered < reach)
        return self._against_all(origin, way, own, unsure, found)

    def _against_all(
        self, origin: Vector, way: Vector, own: Array, unsure: Array, found: _Found
    ) -> _Found:
        """`found`, after trying every mirror for the few grazing rays that outrun their list."""

        def tried() -> _Found:
            rays = jnp.flatnonzero(unsure, size=len(unsure))

            def attempt(number: Array, found: _Found) -> _Found:
                ray = rays[number]
                each = self._meet(slice(None), *jax.tree.map(lambda x: x[ray], (origin, way)))
                each = each.at[own[ray]].set(jnp.inf)
                first = each.argmin().astype(own.dtype)
                return found[0].at[ray].set(each[first]), found[1].at[ray].set(first)

            return jax.lax.fori_loop(0, unsure.sum(), attempt, found)

        return jax.lax.cond(unsure.any(), tried, lambda: found)


@final
class OnField(Target):
    """The fronts of a field's mirrors, which is the solid with that `number`."""

    field: Field
    number: int = eqx.field(static=True, default=1)
    piece: Array | None = None

    def split(self, first: Array) -> tuple[Array, Array]:
        count = len(self.field.curvatures)
        piece = once(jnp.minimum((first * count).astype(jnp.int32), count - 1))
        return piece, first * count - piece

    def on(self, piece: Array | None) -> "OnField":
        return dataclasses.replace(self, piece=piece)

    def sample(self, first: Array, second: Array, to_sun: Vector) -> tuple[Vector, Array]:
        assert self.piece is not None
        point, area = self.field.point(self.piece, first, second)
        return point, len(self.field.curvatures) * jnp.maximum(area.dot(to_sun), 0.0)

    @property
    def solid(self) -> int:
        return self.number

"""Analytic surfaces: where a ray's line crosses them, and how near it comes to their edges."""

import abc
import math
from typing import ClassVar, NamedTuple, final

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import Real, inverse_root, real, root
from heliograd.raytrace.light import Vector, on_circle, turns_of, with_tangent
from heliograd.raytrace.surfaces._planes import Plane, axis_of, margin_to, shortening, slab

_TINY = 1e-12
_SLOTS = 16384  # a tally of few pieces spreads over this many sums, to keep single precision exact
OVERLAP = 1e-4  # of a margin's unit, by which surfaces overlap in a crease so that it is tight

# Where a ray is, if not on a material.
SPILLED, PAST_END, BLOCKED, OFF_GLASS, SHADED = -1, -2, -3, -4, -5


class Line(NamedTuple):
    """Rays at the start of a flight, as one surface sees them."""

    origin: Vector
    direction: Vector
    on: Array  # whether the origin lies on this surface
    normal: Vector | None = None  # of the surface at the origin; None for light from the sun
    moving: Array | None = None  # the answers for other rays are not used
    backs: bool = True  # whether a ray can come from behind a surface
    piece: Array | None = None  # that holds the origin, where it is `on` a surface that has pieces
    reach: Array | None = None  # m; for margins, the distance within which an edge is known to lie

    def at(self, distance: Array) -> Vector:
        return self.origin + self.direction * distance

    def from_point(self, distance: Array) -> "Line":
        """The same lines, with their origins that far along. The distance has no derivative."""
        return self._replace(origin=self.at(stop_gradient(distance)))

    def detached(self) -> "Line":
        """The same lines without derivatives."""
        origin, direction, normal = stop_gradient((self.origin, self.direction, self.normal))
        return self._replace(origin=origin, direction=direction, normal=normal)


class Crossing(NamedTuple):
    """One place where each ray's line may cross a surface; a leading axis holds several.

    The line crosses there if `possible` and `within` hold and no margin is negative. Where two
    surfaces meet in a hollow crease, each is taken to run on behind the other, and `within` bounds
    it. Of all this, only the cosine's derivative is ever taken.
    """

    distance: Array  # m along the ray; negative behind its origin
    cosine: Array  # of the angle of incidence
    front: Array | bool  # whether the line meets an active face here
    possible: Array | bool
    sides: tuple[Array, ...] = ()  # margins to silhouettes and rims
    ends: tuple[Array, ...] = ()  # margins to the open ends of an extruded surface
    within: Array | bool = True
    creases: bool = False  # whether it meets another surface in a crease
    piece: Array | int = 0  # the surface's own number for this place
    material: Array | None = None  # where the surface has several
    central_cosine: Array | None = None  # on a tube, that of a line through its axis


class Landing(NamedTuple):
    """The end of a flight. Unit normals point to the side that the ray came from."""

    point: Vector
    normal: Vector
    smoothed: Vector | None = None


class Surface(eqx.Module):
    """A bounded surface with a front and a back."""

    has_pieces: ClassVar[bool] = False  # whether it needs `Line.piece`
    has_teeth: ClassVar[bool] = False  # whether it is cut into very many, which all aim alike

    @abc.abstractmethod
    def crossings(self, line: Line) -> tuple[Crossing, ...]:
        """Every crossing of the lines, bar the one at an origin that is `on` this surface."""

    @abc.abstractmethod
    def landing(self, line: Line, distance: Array, piece: Array) -> Landing:
        """Where the lines meet the front, given a crossing's `distance` and `piece`.

        The distance has no derivative, but the results do: see `point_at`.
        """

    @abc.abstractmethod
    def plane(self, line: Line, piece: Array) -> Plane:
        """The tangent plane of `piece`, for lines that start on it or close by."""

    @abc.abstractmethod
    def margins(self, line: Line, piece: Array) -> list[Array]:
        """For such lines, their distance (m, of either sign) from each rim and silhouette of the
        piece. The tracer finds creases with other surfaces from their planes."""

    def patch(self, piece: Array, direction: Vector) -> Array:
        """A number that two pieces share only if no ray's path jumps between them."""
        return piece

    @property
    def waves(self) -> int:
        """The times that its curvature may change sign from one side to the other."""
        return 0

    def side_passed(self, line: Line) -> Array | None:
        """If it is slender, the side on which each line passes it."""
        return None

    def point_at(self, line: Line, distance: Array, piece: Array) -> Vector:
        """The point at a crossing's `distance`, whose derivative keeps it on the surface."""
        plane = self.plane(line.from_point(distance), piece)
        return line.at(with_tangent(distance, plane.level, shortening(plane, line.direction)))


class Follower(Surface):
    """A surface that turns with the sun."""

    @abc.abstractmethod
    def facing(self, to_sun: Vector) -> "Follower":
        """This surface as it stands when the unit vector `to_sun` points to the sun's centre."""


class Tallied(Surface):
    """A scene's only solid, which adds up the light that arrives on each of its pieces."""

    @property
    @abc.abstractmethod
    def piece_count(self) -> int: ...

    def deposit(
        self, sums: Array | None, piece: Array, weight: Array, line: Line | None = None
    ) -> Array:
        """`sums` with each weight added to its piece; a negative `piece` is none.

        Given the rays' `line`, derivatives include the light that slides from piece to piece.
        """
        copies = max(1, _SLOTS // self.piece_count)
        sums = jnp.zeros(self.piece_count * copies) if sums is None else sums
        copy = np.arange(len(piece), dtype=np.int32) % copies
        for face, part in self._deposits(piece, weight, line):
            sums = sums.at[face * copies + copy].add(part, mode="promise_in_bounds")
        return sums

    def _deposits(
        self, piece: Array, weight: Array, line: Line | None
    ) -> list[tuple[Array, Array]]:
        """The pieces that each ray adds to, and how much."""
        return [(jnp.maximum(piece, 0), jnp.where(piece >= 0, weight, 0.0))]

    def by_face(self, sums: Array | None) -> Array:
        """The total on each piece."""
        assert sums is not None
        return sums.reshape(self.piece_count, -1).sum(axis=1)

    @property
    def smooth(self) -> bool:
        """Whether its landings have smoothed normals."""
        return False


class AbsorberSurface(Surface):
    """A surface that can carry a flux map: equal steps of its coordinates span equal areas."""

    is_ring: ClassVar[bool]  # whether the first coordinate closes on itself

    @abc.abstractmethod
    def point(self, across: Array, along: Array) -> tuple[Vector, Vector]:
        """The point at two coordinates in (0, 1), and the front's vector area per unit of both."""

    @abc.abstractmethod
    def coordinates(self, point: Vector) -> tuple[Array, Array]:
        """The inverse of `point`."""

    @property
    @abc.abstractmethod
    def area(self) -> Real:
        """The area that the coordinates span, m2."""

    @abc.abstractmethod
    def axes(self, across: Array, along: Array) -> tuple[Array, Array]:
        """The two coordinates as the results give them, in rad or m."""


def margin_in(position: Array, span: Real, scale: Real) -> Array:
    """The margin of `position` inside a centred `span`, in units of `scale`."""
    return (0.5 - jnp.abs(position) / span) * (span / scale)


def rectangle_margins(plane: Plane, line: Line, width: Real, length: Real) -> list[Array]:
    """`Surface.margins` to where a surface is cut to a `width` along x and a `length` along y."""
    point = line.origin
    sides = slab(point.x, width, axis_of(0, point.x)), slab(point.y, length, axis_of(1, point.y))
    return [margin_to(plane, side, line.direction) for side in sides]


def cross_level(line: Line, z: Real) -> tuple[Array, Array, Array]:
    """Whether each line falls, and its cosine and distance to the level plane at that height."""
    down = line.direction.z < 0
    cosine = jnp.maximum(jnp.abs(line.direction.z), 1e-9)
    return down, cosine, jnp.where(down, line.origin.z - z, z - line.origin.z) / cosine


def parabola_roots(square: Array, linear: Array, constant: Array, focal: Real) -> tuple[Array, ...]:
    """Whether square t**2 + 2 linear t + constant has real roots, the near one and the far one.

    This is the form without cancellation; it stays exact for rays along the axis.
    """
    discriminant = linear**2 - square * constant
    larger = jnp.maximum(jnp.abs(linear) + root(discriminant), 1e-6 * focal)
    pivot = jnp.where(linear > 0, -larger, larger)
    return discriminant > 0, constant / pivot, pivot / square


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

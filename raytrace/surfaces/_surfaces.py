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
from heliograd.raytrace.light import Vector, on_circle, turns_of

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
    width: Array | None = None  # of the edge kernel, if derivatives are wanted
    piece: Array | None = None  # that holds the origin, where it is `on` a surface that has pieces

    def at(self, distance: Array) -> Vector:
        return self.origin + self.direction * distance


class NearMiss(NamedTuple):
    """An edge that each line passes on either side. It decides if the flight is longer than
    `earliest`. One that changes nothing does no harm: its two sides' terms cancel."""

    margin: Array
    earliest: Array


class Crossing(NamedTuple):
    """One place where each ray's line may cross a surface; a leading axis holds several.

    The line crosses there if `possible` and `within` hold and no margin is negative. Where two
    surfaces meet in a hollow crease, each is taken to run on behind the other, and `within` bounds
    it: the tracer finds that edge from their distances.
    """

    distance: Array  # m along the ray; negative behind its origin
    cosine: Array  # of the angle of incidence
    front: Array | bool  # whether the line meets an active face here
    possible: Array | bool
    sides: tuple[Array, ...] = ()  # margins to silhouettes and rims; see _edges.py
    ends: tuple[Array, ...] = ()  # margins to the open ends of an extruded surface
    within: Array | bool = True
    creases: int = 0  # bits; surfaces that share one meet in a crease
    outlines: tuple[Array | bool, ...] = ()  # for each side, whether a near miss passes it by
    piece: Array | int = 0  # the surface's own number for this place
    material: Array | None = None  # where the surface has several
    central_cosine: Array | float = (
        1.0  # with a silhouette: the cosine of a line through the middle
    )
    near_miss: NearMiss | None = None
    aimed: Array | bool = False  # whether the line meets an absorber here, or nearly


SIDE_CREASE, END_CREASE = 1, 2


class Landing(NamedTuple):
    """The end of a flight. Unit normals point to the side that the ray came from."""

    point: Vector
    normal: Vector
    smoothed: Vector | None = None


class Surface(eqx.Module):
    """A bounded surface with a front and a back."""

    has_pieces: ClassVar[bool] = False  # whether it needs `Line.piece`

    @abc.abstractmethod
    def crossings(self, line: Line) -> tuple[Crossing, ...]:
        """Every crossing of the lines, bar the one at an origin that is `on` this surface."""

    @abc.abstractmethod
    def landing(self, line: Line, distance: Array, piece: Array) -> Landing:
        """Where the lines meet the front, given a crossing's `distance` and `piece`."""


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
        self, sums: Array | None, piece: Array, weight: Array, ray: tuple[Vector, Vector] | None
    ) -> Array:
        """`sums` with each weight added to its piece; a negative `piece` is none.

        The `ray` is given if derivatives are wanted.
        """
        copies = max(1, _SLOTS // self.piece_count)
        sums = jnp.zeros(self.piece_count * copies) if sums is None else sums
        copy = np.arange(len(piece), dtype=np.int32) % copies
        for face, part in self._deposits(piece, weight, ray):
            sums = sums.at[face * copies + copy].add(part, mode="promise_in_bounds")
        return sums

    def _deposits(
        self, piece: Array, weight: Array, ray: tuple[Vector, Vector] | None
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

    def silhouette(self, point: Vector, direction: Vector) -> tuple[Array, Array]:
        """For rays that hit at `point`: their margin to the silhouette, and the first coordinate
        of the place where they would graze it. A flat surface has none."""
        return jnp.ones_like(point.x), jnp.zeros_like(point.x)


def margin_in(position: Array, span: Real, scale: Real) -> Array:
    """The margin of `position` inside a centred `span`, in units of `scale`.

    A point that moves in proportion with the span keeps its margin, so it adds no noise.
    """
    return (0.5 - jnp.abs(position) / span) * stop_gradient(span / scale)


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
        point = line.at(distance)
        slope = point.x / (2 * self.focal_length)
        return Landing(point, Vector(-slope, jnp.zeros_like(slope), jnp.ones_like(slope)).unit())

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
        stretch = inverse_root(jnp.maximum(direction.x**2 + direction.z**2, _TINY))
        closest = -(x * direction.x + z * direction.z) * stretch**2
        # The line's distance from the axis: unlike a discriminant, it is precise from far away.
        miss = jnp.abs(x * direction.z - z * direction.x) * stretch
        chord = root((self.radius - miss) * (self.radius + miss)) * stretch
        chord = jnp.where(on, jnp.abs(closest), chord)
        silhouette = jnp.where(on, 1.0, (self.radius - miss) / stop_gradient(self.radius))
        cosine = chord / (self.radius * stretch**2)
        scale = jnp.minimum(10 * self.radius, self.length / 2)

        def end(distance: Array) -> Array:
            return margin_in(origin.y + direction.y * distance, self.length, scale)

        near, far = closest - chord, closest + chord
        front = Crossing(near, cosine, True, True, (silhouette,), (end(near),))
        front = front._replace(central_cosine=1 / stretch, aimed=silhouette > -0.5)
        back = Crossing(far, cosine, False, silhouette >= 0, (), (end(far),))
        if not self.capped:
            return front, back
        return (
            front._replace(ends=(), within=end(near) >= -OVERLAP, creases=END_CREASE),
            back._replace(ends=(), within=end(far) >= -OVERLAP),
        )

    def landing(self, line: Line, distance: Array, piece: Array) -> Landing:
        point = line.at(distance)
        outward = Vector(point.x - self.x, jnp.zeros_like(point.y), point.z - self.z)
        return Landing(point, outward * (1 / self.radius))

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

    def silhouette(self, point: Vector, direction: Vector) -> tuple[Array, Array]:
        margin = self.crossings(Line(point, direction, jnp.zeros((), bool)))[0].sides[0]
        moment = (point.x - self.x) * direction.z - (point.z - self.z) * direction.x
        side = jnp.where(moment < 0, -1.0, 1.0)
        return margin, stop_gradient(turns_of(side * direction.z + _TINY, side * direction.x))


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
            creases=SIDE_CREASE * (not self.free_sides) + END_CREASE * (not self.free_ends),
            aimed=down & (side > -0.5) & (end > -0.5),
        )
        back = front._replace(front=False, possible=~down, creases=0)
        return (front, back) if line.backs else (front,)

    def landing(self, line: Line, distance: Array, piece: Array) -> Landing:
        zero = jnp.zeros_like(distance)
        return Landing(line.at(distance), Vector(zero, zero, zero + 1))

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

"""What the tracer asks of a surface: where a line crosses it, and how near it comes to an edge."""

import abc
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import Real, root
from heliograd.raytrace.light import Vector, choose, with_tangent
from heliograd.raytrace.surfaces._planes import Plane, axis_of, margin_to, shortening, slab
from heliograd.raytrace.surfaces._slope_map import SlopeMap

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
    past_end: Array | None = None  # whether the line crosses only beyond an open end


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

    def deviated(self, landing: Landing, piece: Array, slopes: SlopeMap) -> Landing:
        """The `landing` with its normal tilted by a map over the mirror's x and y."""
        point = landing.point
        return landing._replace(normal=slopes._tilted(landing.normal, point.x, point.y))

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

    def passes_end(self, line: Line, clear: Sequence[int]) -> Array | None:
        """If it is an extrusion, whether each `moving` line, which meets nothing, is on course for
        an active face beyond its ends. Faces of the `clear` materials are looked through."""
        return None


class FluxSurface(Surface):
    """A surface that can carry a flux map: equal steps of its coordinates span equal areas."""

    is_ring: ClassVar[bool]  # whether the first coordinate closes on itself

    @abc.abstractmethod
    def locate(self, point: Vector, piece: Array | None, arrived: Array) -> tuple[Array, Array]:
        """The two coordinates in (0, 1) of the points that have `arrived` on it. Those of other
        points mean nothing, but have finite derivatives."""

    @property
    @abc.abstractmethod
    def area(self) -> Real:
        """The area that the coordinates span, m2."""

    @abc.abstractmethod
    def axes(self, across: Array, along: Array) -> tuple[Array, Array]:
        """The two coordinates as the results give them, in rad or m."""


class AbsorberSurface(FluxSurface):
    """Such a surface in one piece, at which sunlight can also be aimed."""

    @abc.abstractmethod
    def point(self, across: Array, along: Array) -> tuple[Vector, Vector]:
        """The point at two coordinates in (0, 1), and the front's vector area per unit of both."""

    @abc.abstractmethod
    def coordinates(self, point: Vector) -> tuple[Array, Array]:
        """The inverse of `point`."""

    def locate(self, point: Vector, piece: Array | None, arrived: Array) -> tuple[Array, Array]:
        anywhere, _ = self.point(jnp.full((), 0.25), jnp.full((), 0.5))
        return self.coordinates(choose(arrived, point, anywhere))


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

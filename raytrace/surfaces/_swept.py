"""Any number of swept conic arcs as one surface, whose code does not grow with their number."""

import functools
import math
from typing import ClassVar, Literal, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import Real, inverse_root, once, ratio
from heliograd.raytrace.light import Vector, at, choose, turns_of
from heliograd.raytrace.surfaces._pieces import (
    PASSED,
    Piece,
    along_extruded,
    along_revolved,
    distance_to,
    last_bit,
    unpacked,
)
from heliograd.raytrace.surfaces._planes import FAR, Plane, margin_to, slab
from heliograd.raytrace.surfaces._surfaces import Crossing, FluxSurface, Landing, Line, Surface

_UNROLLED = 3  # pieces, up to which the search needs no loop
_Found = tuple[Array, Array]  # for each ray, a distance and a row


class Swept(Surface):
    """Pieces that are active on both faces, unless they say otherwise.

    A crossing's number is twice its piece's row, plus one on the back.
    """

    has_pieces: ClassVar = True

    table: Array  # see `Piece.packed`
    tolerance: Real  # m; what rounding may move a point by
    extruded: int = eqx.field(static=True)  # the first so many rows; the rest are revolved
    linear: bool = eqx.field(static=True)  # whether all are extruded along the scene's y
    bends: int = eqx.field(static=True)  # see `waves`

    def crossings(self, line: Line) -> tuple[Crossing, ...]:
        distance, row = self._search(line)
        found, behind, own = distance < PASSED, last_bit(distance), self._piece(2 * row)
        front = (own.material >= 0) & ((own.one_sided == 0) | (behind == 0))
        return (
            Crossing(
                jnp.where(found, distance, 0.0),
                jnp.ones_like(distance),
                front,
                True,
                within=found,
                piece=2 * row + behind,
                material=own.material.astype(jnp.int32),
                past_end=distance == PASSED,
            ),
        )

    def landing(self, line: Line, distance: Array, piece: Array) -> Landing:
        point = self.point_at(line, distance, piece)
        normal = self.plane(line._replace(origin=point), piece).gradient
        return Landing(point, once(normal * (1.0 - 2 * (piece & 1))).unit())

    def plane(self, line: Line, piece: Array) -> Plane:
        own = self._piece(piece)
        level, gradient = self._level(own, self._local(own, line)[0])[:2]
        return Plane(level, own.outward(gradient, self.linear))

    def margins(self, line: Line, piece: Array) -> list[Array]:
        own = self._piece(piece)
        point, direction = once(self._local(own, line))
        margins = [
            *self._to_rims(own, point, direction),
            self._to_silhouette(own, point, direction),
        ]
        if self.extruded:
            end = slab(point.y, own.length, own.axes[1])
            to_end = margin_to(self.plane(line, piece), end, line.direction)
            margins.append(jnp.where(own.length > 0, to_end, FAR))
        return margins

    def patch(self, piece: Array, direction: Vector) -> Array:
        return 2 * self._piece(piece).patch.astype(jnp.int32) + (piece & 1)

    @property
    def waves(self) -> int:
        return self.bends

    def _piece(self, piece: Array) -> Piece:
        if len(self.table) == 1:
            return unpacked(self.table[0])
        return unpacked(at(self.table, jnp.clip(piece >> 1, 0, len(self.table) - 1)))

    def _local(self, own: Piece, line: Line) -> tuple[Vector, Vector]:
        inward = functools.partial(own.inward, linear=self.linear)
        return inward(line.origin - own.origin), inward(line.direction)

    def _search(self, line: Line) -> _Found:
        limits = -math.inf if line.normal is None else self.tolerance, self.tolerance
        left = -1 if line.piece is None else jnp.where(line.on, line.piece >> 1, -1)

        def attempt(revolved: bool, row: Array | int, found: _Found) -> _Found:
            own = unpacked(self.table[row])
            on = jnp.asarray(left == row)
            distance = once(distance_to(own, revolved, self._local(own, line), on, limits))
            return choose(distance < found[0], (distance, jnp.int32(row)), found)

        found = jnp.full_like(line.origin.x, jnp.inf), jnp.zeros(line.origin.x.shape, jnp.int32)
        kinds = (False, 0, self.extruded), (True, self.extruded, len(self.table))
        for revolved, first, stop in kinds:
            if stop - first > _UNROLLED:
                found = jax.lax.fori_loop(first, stop, functools.partial(attempt, revolved), found)
                continue
            for row in range(first, stop):
                found = attempt(revolved, row, found)
        return found

    def _in_profile(self, own: Piece, point: Vector) -> tuple[Array, Array, Vector]:
        """The s and t of a point in its piece's frame, and the unit vector along u there."""
        zero = jnp.zeros_like(point.x)
        along_x = Vector(zero + 1, zero, zero)
        if self.extruded == len(self.table):
            return point.x, point.z, along_x
        reach = jnp.sqrt(point.x**2 + point.y**2 + self.tolerance**2 / 100)
        around = reach, Vector(point.x / reach, point.y / reach, zero)
        u, outward = choose(own.length > 0, (point.x, along_x), around)
        u, (cos, sin) = u - own.arc.u, own.arc[2:4]
        return u * cos + point.z * sin, point.z * cos - u * sin, outward

    def _level(self, own: Piece, point: Vector) -> tuple[Array, Vector, Array]:
        """About the distance in front of the piece, m; its gradient; and the point's s."""
        s, t, outward = self._in_profile(own, point)
        (by_u, by_z), (cos, sin) = own.arc.slopes(s, t), own.arc[2:4]
        inverse = stop_gradient(inverse_root(by_u**2 + by_z**2 + 1e-12))
        if self.extruded < len(self.table):
            by_u, by_z = by_u * cos - by_z * sin, by_u * sin + by_z * cos
        gradient = Vector(by_u * outward.x, by_u * outward.y, by_z)
        return own.arc.level(s, t) * inverse, gradient * inverse, s

    def _to_rims(self, own: Piece, point: Vector, direction: Vector) -> list[Array]:
        """The distances from the lines to the tangents of the two curves that the sheet's ends
        sweep."""
        outward = stop_gradient(self._in_profile(own, point)[2])
        across = direction.cross(Vector(-outward.y, outward.x, outward.z))
        across = once(across * stop_gradient(inverse_root(across.dot(across) + 1e-12)))
        return [
            jnp.where(own.arc.closed > 0, FAR, (outward * u - point).dot(across) + z * across.z)
            for u, z in (own.ends[:2], own.ends[2:])
        ]

    def _to_silhouette(self, own: Piece, point: Vector, direction: Vector) -> Array:
        """The level where each line runs parallel to its piece."""
        fixed = stop_gradient((own.arc, point, direction))
        a, b, _ = along_extruded(*fixed)
        if self.extruded < len(self.table):
            a, b, _ = choose(own.length > 0, (a, b, _), along_revolved(*fixed))
        bends = jnp.abs(b) < 1e4 * jnp.abs(a)
        level, _, s = self._level(own, point + direction * once(ratio(-b, a * bends)))
        on_sheet = (s >= own.reach[0]) & (s <= own.reach[1]) | (own.arc.closed > 0)
        return jnp.where(bends & on_sheet, level, FAR)


@final
class SweptAbsorber(Swept, FluxSurface):
    """Swept pieces with a flux map. One of its coordinates runs through their profiles in turn,
    but copies and tubes share their bins. The other runs along the sweep.

    The profiles' is the first coordinate, unless the `form` is "revolved".
    """

    shares: Array  # (rows, 2): of that coordinate, at each piece's start and end
    ways: Array  # (2, n): the coordinate, and the way along the profiles to it in m
    total: Real  # m2
    form: Literal["tube", "plate", "revolved"] = eqx.field(static=True)

    @property
    def is_ring(self) -> bool:  # type: ignore[override]
        return self.form != "plate"

    @property
    def area(self) -> Real:
        return self.total

    def crossings(self, line: Line) -> tuple[Crossing, ...]:
        """It is met first where another surface lies on it."""
        (found,) = super().crossings(line)
        lead = 2 * self.tolerance * ((found.distance > 3 * self.tolerance) | (line.normal is None))
        return (found._replace(distance=found.distance - lead),)

    def side_passed(self, line: Line) -> Array:
        own = unpacked(self.table[0])
        point, direction = self._local(own, line)
        moment = point.cross(direction)
        return (moment.y if self.extruded else moment.z) > 0

    def locate(self, point: Vector, piece: Array | None, arrived: Array) -> tuple[Array, Array]:
        assert piece is not None
        own, one = self._piece(piece), jnp.ones_like(point.x)
        point = own.inward(point - own.origin, self.linear)
        point = choose(arrived, point, Vector(one, one, one))  # where all derivatives are finite
        (s, t, _), arc = self._in_profile(own, point), own.arc
        share, sweep = (s / arc.half + 1) / 2, ratio(point.y, own.length) + 0.5
        share = jnp.where(arc.closed > 0, turns_of(s, jnp.where(arc.closed > 0, -t, 1)), share)
        if self.extruded < len(self.table):
            first, last = (arc.u + side * arc.half * arc.cos for side in (-1, 1))
            by_area = share * ratio(2 * first + share * (last - first), first + last)
            by_area = jnp.where(arc.closed > 0, (t / arc.half + 1) / 2, by_area)
            central = point.x**2 + point.y**2 < self.tolerance**2
            around = by_area, turns_of(point.x, jnp.where(central, 1, point.y))
            share, sweep = choose(own.length > 0, (share, sweep), around)
        start, end = at(self.shares, jnp.clip(piece >> 1, 0, len(self.table) - 1)).T
        profile, sweep = (start + share * (end - start)).clip(0, 1), sweep.clip(0, 1)
        return (sweep, profile) if self.form == "revolved" else (profile, sweep)

    def axes(self, across: Array, along: Array) -> tuple[Array, Array]:
        if self.form == "revolved":
            return 2 * math.pi * across, jnp.interp(along, *self.ways)
        position = (along - 0.5) * unpacked(self.table[0]).length
        if self.form == "tube":
            return 2 * math.pi * across, position
        return jnp.interp(across, *self.ways) - self.ways[1, -1] / 2, position

"""The faces of a Fresnel lens: a flat top, and teeth of equal pitch beneath it."""

from typing import ClassVar, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, once, root
from heliograd.raytrace.light import Vector, at, choose
from heliograd.raytrace.surfaces._planes import Plane, axis_of, margin_to, slab
from heliograd.raytrace.surfaces._surfaces import Crossing, Landing, Line, Surface

_NONE, _TOP = -1, 0  # tooth k has the pieces 2 k + 1, its facet, and 2 k + 2, its riser
_WALK = 4  # teeth that a ray in the air is followed past


@final
class Grooves(Surface):
    """A body of glass from z = 0 up to `thickness`, with a tooth under each `pitch` of its radius.

    A tooth has an upright riser on its inner side, and a facet that climbs outward to z = 0 at its
    own of the `slopes`. With a `length` the teeth run along y; without, they are rings. The body's
    edge is opaque.
    """

    has_pieces: ClassVar = True
    has_teeth: ClassVar = True

    slopes: Array
    pitch: Real
    thickness: Real
    length: Real | None = eqx.field(default=None)

    def crossings(self, line: Line) -> tuple[Crossing, ...]:
        origin, direction = line.origin, line.direction
        if line.normal is None:
            distance = (self.thickness - origin.z) / jnp.minimum(direction.z, -1e-9)
            possible = self._within(origin + direction * distance, 1e-5)
            return (Crossing(distance, -direction.z, True, possible, piece=_TOP),)
        assert line.piece is not None
        own = jnp.where(line.on, line.piece, _TOP)
        inside = once(direction.dot(self._level(own, origin)[1]) < 0)
        piece, found = once(self._next(own, inside, origin, direction))
        slope = self._level(jnp.maximum(piece, _TOP), line.at(found))[1].dot(direction)
        # At a tip, rounding can send a ray to its own face again, or to one from the wrong side.
        stuck = (piece == own) & (found < 1e-3 * self.pitch)
        distance = jnp.maximum(found, 1e-6 * self.pitch)
        within = self._within(line.at(found)) & (piece <= 2 * len(self.slopes))
        possible = line.on & (piece != _NONE) & (inside | within) & ~stuck
        return (Crossing(distance, jnp.abs(slope), within, possible, piece=piece),)

    def landing(self, line: Line, distance: Array, piece: Array) -> Landing:
        point = self.point_at(line, distance, piece)
        outward = once(self._level(jnp.maximum(piece, _TOP), point)[1]).unit()
        return Landing(point, outward * jnp.where(outward.dot(line.direction) > 0, -1.0, 1.0))

    def plane(self, line: Line, piece: Array) -> Plane:
        return Plane(*self._level(jnp.maximum(piece, _TOP), line.origin))

    def margins(self, line: Line, piece: Array) -> list[Array]:
        """A facet and a riser each run from a tooth's tip to a root. The top ends at the rim."""
        point, tooth = line.origin, (piece - 1) >> 1
        reach, (x, y) = self._reach(point), self._across(point)
        outward, up = Vector(x / reach, y / reach, 0 * reach), axis_of(2, reach)
        rings = jnp.where(piece == _TOP, len(self.slopes), tooth + (piece & 1))
        corners = (
            (
                Plane(reach - rings * self.pitch, outward),
                point.z - self.thickness * (piece == _TOP),
            ),
            (Plane(reach - tooth * self.pitch, outward), point.z + self._slope(tooth) * self.pitch),
        )
        margins = [margin_to(ring, Plane(height, up), line.direction) for ring, height in corners]
        if self.length is not None:
            end = slab(point.y, self.length, axis_of(1, reach))
            margins.append(margin_to(self.plane(line, piece), end, line.direction))
        return margins

    def _across(self, vector: Vector) -> tuple[Array, Array]:
        return vector.x, vector.y * (self.length is None)

    def _reach(self, point: Vector) -> Array:
        x, y = self._across(point)
        return jnp.sqrt(x**2 + y**2 + (1e-5 * self.pitch) ** 2)

    def _within(self, point: Vector, slack: float = 0.0) -> Array:
        inside = self._reach(point) <= self.pitch * len(self.slopes) * (1 + slack)
        if self.length is None:
            return inside
        return inside & (jnp.abs(point.y) <= self.length / 2 * (1 + slack))

    def _slope(self, tooth: Array) -> Array:
        return at(self.slopes, jnp.clip(tooth, 0, len(self.slopes) - 1))

    def _level(self, piece: Array, point: Vector) -> tuple[Array, Vector]:
        """A function that is zero on each piece and rises out of the glass, and its gradient."""
        tooth, reach, (x, y) = (piece - 1) >> 1, self._reach(point), self._across(point)
        slope, riser, top = self._slope(tooth), (piece & 1) == 0, piece == _TOP
        facet = slope * (reach - (tooth + 1) * self.pitch) - point.z
        level = jnp.where(riser, tooth * self.pitch - reach, facet)
        radial = jnp.where(top, 0.0, jnp.where(riser, -1.0, slope)) / reach
        up = jnp.where(top, 1.0, jnp.where(riser, 0.0, -1.0))
        return jnp.where(top, point.z - self.thickness, level), Vector(x * radial, y * radial, up)

    def _next(self, own: Array, inside: Array, origin: Vector, way: Vector) -> tuple[Array, Array]:
        """The piece that each ray from its `own` meets next, and the distance to it."""
        (x, y), (dx, dy), pitch = self._across(origin), self._across(way), self.pitch
        dx = jnp.where(dx**2 + dy**2 < 1e-14, 2e-7, dx)
        speed = jnp.sqrt(dx**2 + dy**2)
        closest, miss = once((-(x * dx + y * dy) / speed**2, jnp.abs(x * dy - y * dx) / speed))
        climb = jnp.where(way.z > 0, jnp.maximum(way.z, 1e-6), jnp.minimum(way.z, -1e-6))
        on_top, on_facet = own == _TOP, (own & 1) == 1
        sinking = inside & (way.z <= 0)  # whatever the rounding, it does not meet the top
        entered = jnp.where(on_top, -origin.z / climb, 0.0)
        under = (self._reach(origin + way * entered) / pitch).astype(jnp.int32)
        tooth = jnp.where(on_top, under, ((own - 1) >> 1) - (~inside & ~on_facet))
        # No piece is met beyond the teeth's layer, but the top from within.
        leaves = (jnp.where(way.z > 0, 0.0, -1.01 * pitch * self.slopes.max()) - origin.z) / climb

        def cross_tooth(step: Array, state: tuple) -> tuple:
            tooth, entered, piece, before, going = state
            inner, slope = tooth * pitch, self._slope(tooth)
            inward = (entered < closest) & (miss < inner)
            inward &= ~((step == 0) & inside & ~on_top & ~on_facet)
            wall = jnp.where(inward, inner, inner + pitch)
            half = root((wall - miss) * (wall + miss)) / speed
            left = jnp.maximum(jnp.where(inward, closest - half, closest + half), entered)
            z = origin.z + way.z * left
            # Where it leaves this tooth's ring, it lies above the facet or below it.
            above = z + slope * pitch * inward > 0
            above &= inward | ~sinking
            facet = (above != inside) & ~((step == 0) & on_facet & ~inside)
            in_air = ~inward & (z + self._slope(tooth + 1) * pitch > 0) & (left < leaves)
            riser = jnp.where(inside, inward & ((z < 0) | sinking), in_air)
            met = jnp.where(riser, 2 * (tooth + ~inside) + 2, jnp.where(inside, _TOP, _NONE))
            met = jnp.where(facet, 2 * tooth + 1, met)
            # A facet is found from its side in the air, where Newton's method cannot overshoot.
            start = jnp.where(facet, jnp.where(inside, jnp.minimum(left, leaves), entered), left)
            start = jnp.where(facet & inside & (way.z > 0), left, start)
            piece, before = choose(going, (met, start), (piece, before))
            going &= (met == _NONE) & (left < leaves)
            return once((tooth + jnp.where(inward, -1, 1), left, piece, before, going))

        start = tooth, entered, jnp.full_like(own, _NONE), entered, inside | ~on_top
        _, _, piece, found, _ = jax.lax.fori_loop(0, _WALK, cross_tooth, start)
        for _ in range(2 if self.length is not None else 4):
            found = self._newton_step(piece, origin, way, found)
        return piece, jnp.where(piece == _TOP, (self.thickness - origin.z) / climb, found)

    def _newton_step(self, piece: Array, origin: Vector, way: Vector, found: Array) -> Array:
        level, outward = self._level(jnp.maximum(piece, _TOP), origin + way * found)
        slope = outward.dot(way)
        usable = ((piece & 1) == 1) & (piece > 0) & (jnp.abs(slope) > 1e-4)
        return once(found - jnp.where(usable, level, 0.0) / jnp.where(usable, slope, 1.0))

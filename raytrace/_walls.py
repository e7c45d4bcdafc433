"""Walls that stand around the optical axis: extruded chains of parabolic arcs, and a revolved arc.

A profile is an array (2 arcs + 1, 2) of distances from the axis and heights. It runs from the foot
to the top through the ends of quadratic Bezier arcs, with each arc's control point between them.
One arc is exactly a parabola or a straight line. The front faces the axis.
"""

import math
from typing import Literal, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import Real, root
from heliograd.raytrace._surfaces import (
    END_CREASE,
    OVERLAP,
    SIDE_CREASE,
    Crossing,
    Landing,
    Line,
    Surface,
    margin_in,
)
from heliograd.raytrace._vector import Vector, at, once

Plan = tuple[Array, Array, Array, Array]  # a line in a profile's plane: its origin, its direction


@final
class Walls(Surface):
    """Copies of one hollow `profile` that turns by at most half a circle, each extruded level.

    `facing` gives each copy's direction from the axis, in turns from +x. Without a `length` they
    run on until other walls hide them, so a cavity needs no trimming. The `foot` stands in a
    crease, has a rim, or is a cusp. `below` and `above` are the normals of other walls that meet
    the foot and the top in a ridge.
    """

    profile: Array
    facing: tuple[float, ...] = eqx.field(static=True)
    scale: Real  # m; the unit of the margins
    name: str = eqx.field(static=True)
    foot: Literal["crease", "rim", "cusp"] = eqx.field(static=True, default="crease")
    length: Real | None = None
    below: Array | None = None
    above: Array | None = None
    creases: int = eqx.field(static=True, default=SIDE_CREASE | END_CREASE)

    def crossings(self, line: Line) -> tuple[Crossing, ...]:
        cos, sin = (jnp.asarray(x, float)[:, None] for x in self._axes())
        fronts = (True, False) if line.backs else (True,)
        return tuple(self._crossing(line, cos, sin, front) for front in fronts)

    def landing(self, line: Line, distance: Array, piece: Array) -> Landing:
        wall, arc = (piece >> 16) % len(self.facing), jnp.minimum(piece & 0xFFFF, self._arcs - 1)
        cos, sin = (at(jnp.asarray(x, float), wall) for x in self._axes())
        _, _, (outward, up), _ = self._meet(_in_plane(line, cos, sin), arc, True)
        normal = once(Vector(-up * cos, -up * sin, outward)).unit()
        return Landing(line.origin + line.direction * distance, normal)

    @property
    def _arcs(self) -> int:
        return len(self.profile) // 2

    def _axes(self) -> tuple[np.ndarray, np.ndarray]:
        angles = 2 * math.pi * np.array(self.facing)
        return np.cos(angles).round(15), np.sin(angles).round(15)

    def _crossing(self, line: Line, cos: Array, sin: Array, front: bool) -> Crossing:
        plan = _, _, du, dz = _in_plane(line, cos, sin)
        arc = self._search(plan, front)
        place, (to_u, to_z), tangent, steepness = self._meet(plan, arc, front)
        distance = once((to_u * du + to_z * dz) / jnp.maximum(du**2 + dz**2, 1e-12))
        speeds = 2 * jnp.linalg.norm(jnp.diff(self.profile, axis=0), axis=1)
        per_arc = stop_gradient(speeds / self.scale)
        sides, outlines = [(self._arcs - arc - place) * per_arc[-1]], [_passes(self.above, du, dz)]
        possible, within = (steepness > 0) & (front | ~line.on), jnp.asarray(True)
        if self.foot == "rim":
            sides.append(place * per_arc[0])
            outlines.append(_passes(self.below, du, dz))
        elif self.foot == "crease":
            possible &= place > -0.5
            within = place * per_arc[0] >= -OVERLAP
        else:  # the two sides of a cusp lie back to back, closer than a crease's tolerance
            possible &= (place >= -1e-3) & ((distance > 0) | ~line.on)
        ends: tuple[Array, ...] = ()
        if self.length is not None:
            point = line.origin + line.direction * distance
            ends = (margin_in(point.y * cos - point.x * sin, self.length, self.scale),)
        return Crossing(
            distance,
            steepness / jnp.sqrt(tangent[0] ** 2 + tangent[1] ** 2 + 1e-30),
            front,
            possible,
            tuple(sides),
            ends,
            within,
            self.creases * front,
            tuple(outlines),
            (np.arange(len(self.facing), dtype=np.int32)[:, None] << 16) + arc,
        )

    def _search(self, plan: Plan, front: bool) -> Array:
        """The arc that holds the crossing, or the last arc if there is none.

        A line that crosses an arc also crosses the two straight legs around it, and it crosses
        their hollow chain at most once in each sense.
        """
        u, z, du, dz = stop_gradient(plan)
        arc = jnp.full((), self._arcs - 1, jnp.int32)
        if self._arcs == 1:
            return arc
        own, points = du * z - dz * u, stop_gradient(self.profile)
        left = [(du * points[k, 1] - dz * points[k, 0] > own) == front for k in range(len(points))]
        for leg in range(len(points) - 1):
            arc = jnp.where(left[leg + 1] & ~left[leg], leg // 2, arc)
        return once(arc)

    def _meet(
        self, plan: Plan, arc: Array, front: bool
    ) -> tuple[Array, tuple[Array, Array], tuple[Array, Array], Array]:
        """The place along the arc, the way there from the origin, the tangent there, and the
        tangent's product with the line's normal, which is zero if they do not meet."""
        u, z, du, dz = plan
        first, control, last = self.profile[:-1:2].T, self.profile[1::2].T, self.profile[2::2].T
        terms = jnp.concatenate([first, 2 * (control - first), first - 2 * control + last])
        u0, z0, u1, z1, u2, z2 = (row[0] if self._arcs == 1 else at(row, arc) for row in terms)
        sign = 1 if front else -1
        a, b, c = (sign * (du * q - dz * p) for p, q in ((u2, z2), (u1, z1), (u0 - u, z0 - z)))
        steepness = root(b**2 - 4 * a * c)
        # Each form is the one without cancellation. A straight wall has no root of the second.
        above, below = (
            jnp.where(b > 0, -2 * c, steepness - b),
            jnp.where(b > 0, b + steepness, 2 * a),
        )
        near = jnp.abs(above) < 4 * jnp.abs(below)
        place = jnp.where(near, above, 4.0) / jnp.where(near, below, 1.0)
        way = u0 - u + place * (u1 + place * u2), z0 - z + place * (z1 + place * z2)
        return place, way, (u1 + 2 * place * u2, z1 + 2 * place * z2), steepness * near


def _in_plane(line: Line, cos: Array, sin: Array) -> Plan:
    origin, direction = line.origin, line.direction
    return (
        origin.x * cos + origin.y * sin,
        origin.z,
        direction.x * cos + direction.y * sin,
        direction.z,
    )


def _passes(neighbour: Array | None, du: Array, dz: Array) -> Array | bool:
    """Whether a line that just misses a rim goes by, rather than into the wall beyond it."""
    return True if neighbour is None else du * neighbour[0] + dz * neighbour[1] > 0


def end_normal(profile: Array, end: int) -> Array:
    """The direction of the front's normal at the foot (0) or the top (-1) of a profile."""
    outward, up = jnp.diff(profile, axis=0)[end]
    return jnp.stack([-up, outward])


@final
class RevolvedWall(Surface):
    """The wall of a flat-absorber CPC turned about the axis, from z = 0 up to `height`.

    Its parabola has its focus on the far rim of the exit, which has `radius`, and its axis leans
    by `half_angle`. Rays come from inside only.
    """

    radius: Real
    half_angle: Real
    height: Real
    scale: Real

    def crossings(self, line: Line) -> tuple[Crossing, ...]:
        origin, direction = line.origin, line.direction
        # The level is convex along a line, so Newton's method comes down on the exit from beyond.
        across = jnp.sqrt(direction.x**2 + direction.y**2 + 1e-12)
        room = jnp.where(direction.z > 0, self.height - origin.z, origin.z) + self.scale
        widest = 3 * self.radius / jnp.sin(self.half_angle)
        beyond = jnp.minimum(room / jnp.maximum(jnp.abs(direction.z), 1e-9), widest / across)
        wall, held, beyond = stop_gradient((self, (origin, direction), beyond))

        def improve(_: int, distance: Array) -> Array:
            level, outward = wall._level(held[0] + held[1] * distance)
            slope = outward.dot(held[1])
            return distance - jnp.where(slope > 1e-6, jnp.maximum(level, 0), 0) / (
                slope + (slope <= 1e-6)
            )

        found = jax.lax.fori_loop(0, 20, improve, beyond)
        level, outward = self._level(origin + direction * found)
        slope = stop_gradient(jnp.maximum(outward.dot(direction), 1e-4))
        distance = found - (level - stop_gradient(level)) / slope
        z = origin.z + direction.z * distance
        cosine = slope / jnp.sqrt(outward.dot(outward))
        top, within = (self.height - z) / stop_gradient(self.scale), z >= -OVERLAP * self.scale
        return (Crossing(distance, cosine, True, found < beyond, (top,), (), within, SIDE_CREASE),)

    def landing(self, line: Line, distance: Array, piece: Array) -> Landing:
        point = line.origin + line.direction * distance
        return Landing(point, once(self._level(point)[1]).unit() * -1.0)

    def _level(self, point: Vector) -> tuple[Array, Vector]:
        """A function that is zero on the wall and negative inside, and its gradient."""
        sin, cos = jnp.sin(self.half_angle), jnp.cos(self.half_angle)
        reach = jnp.sqrt(point.x**2 + point.y**2 + (1e-6 * self.radius) ** 2)
        u = reach + self.radius
        to_focus = jnp.sqrt(u**2 + point.z**2)
        level = to_focus + u * sin - point.z * cos - 2 * self.radius * (1 + sin)
        radial = (u / to_focus + sin) / reach
        return level, Vector(point.x * radial, point.y * radial, point.z / to_focus - cos)

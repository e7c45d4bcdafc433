"""A conic arc that is extruded or revolved and then placed, and where a line crosses it."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real
from heliograd.raytrace.light import Vector
from heliograd.raytrace.surfaces._conics import ConicArcs, Quadric

PASSED = 1e30  # m; the distance that stands for a line which crosses only beyond an open end
Quadratic = tuple[Array, Array, Array]  # A, B and C of A x^2 + 2 B x + C


class Piece(NamedTuple):
    """One piece, or one for each ray or each row of a table. All its numbers are reals.

    An extruded piece has its arc's s along x and t along z. A revolved one turns about z.
    """

    origin: Vector
    axes: tuple[Vector, Vector, Vector]
    arc: ConicArcs
    ends: tuple[
        Array, Array, Array, Array
    ]  # the u and z of its smooth sheet's first and last points
    reach: tuple[Array, Array]  # the least and greatest s at which the arc stands for that sheet
    length: Array  # along y; zero if it is revolved
    material: Array  # its number, or negative if it is opaque
    one_sided: Array
    patch: Array  # which the pieces of one smooth sheet share

    def packed(self) -> Array:
        """As a table with a row for each piece."""
        return jnp.stack(jnp.broadcast_arrays(*jax.tree.leaves(self)), axis=-1).astype(float)

    def inward(self, outer: Vector, linear: bool) -> Vector:
        """A vector in its own frame. If it is `linear`, its y is the scene's."""
        x, y, z = self.axes
        if linear:
            return Vector(outer.x * x.x + outer.z * x.z, outer.y, outer.x * z.x + outer.z * z.z)
        return Vector(outer.dot(x), outer.dot(y), outer.dot(z))

    def outward(self, inner: Vector, linear: bool) -> Vector:
        """The inverse of `inward`."""
        x, y, z = self.axes
        if linear:
            return Vector(inner.x * x.x + inner.z * z.x, inner.y, inner.x * x.z + inner.z * z.z)
        return x * inner.x + y * inner.y + z * inner.z

    def grid(self, steps: int, turns: int | None) -> Array:
        """Points (rows, across the sweep, along the arc, 3): at both ends of an extrusion, or at so
        many `turns` + 1 around the axis. Quads that are taken in that order face the front."""
        u, z = self.arc.points(steps, turns is not None)
        if turns is None:
            own = Vector(u, self.length * np.array([-0.5, 0.5])[:, None, None], z)
        else:
            angle = np.linspace(0, 2 * math.pi, turns + 1)[:, None, None]
            own = Vector(u * np.cos(angle).round(15), u * np.sin(angle).round(15), z)
        return jnp.moveaxis((self.origin + self.outward(own, False)).stacked(), 2, 0)


def _structure() -> jax.tree_util.PyTreeDef:
    zero = np.zeros(())
    vector = Vector(zero, zero, zero)  # type: ignore[arg-type]
    arc = ConicArcs._make([zero] * 12 + [Quadric._make([zero] * 4)])
    return jax.tree.structure(
        Piece._make([vector, (vector,) * 3, arc, (zero,) * 4, (zero,) * 2, *[zero] * 4])
    )


_STRUCTURE = _structure()


def unpacked(rows: Array | np.ndarray) -> Piece:
    """The inverse of `Piece.packed`."""
    return jax.tree.unflatten(_STRUCTURE, [rows[..., k] for k in range(rows.shape[-1])])


def along_extruded(arc: ConicArcs, origin: Vector, direction: Vector) -> Quadratic:
    """An extruded arc's level along a line in its own frame."""
    s, t, ds, dt = origin.x, origin.z, direction.x, direction.z
    by_s, by_t = arc.slopes(s, t)
    return (
        (arc.a * ds + arc.b * dt) * ds + arc.c * dt**2,
        (by_s * ds + by_t * dt) / 2,
        arc.level(s, t),
    )


def along_revolved(arc: ConicArcs, origin: Vector, direction: Vector) -> Quadratic:
    """Likewise, that of a revolved arc's quadric."""
    radial, square, linear, constant = arc.quadric

    def product(one: Vector, other: Vector) -> Array:
        return radial * (one.x * other.x + one.y * other.y) + square * one.z * other.z

    return (
        product(direction, direction),
        product(origin, direction) + linear * direction.z / 2,
        product(origin, origin) + linear * origin.z + constant,
    )


def distance_to(
    piece: Piece, revolved: bool, line: tuple[Vector, Vector], on: Array, limits: tuple[Real, Real]
) -> Array:
    """The distance along a `line` in the piece's own frame to its first crossing, or `PASSED`, or
    infinity. The last bit of a true distance is set if the line comes from behind.

    `limits` are the least distance, and the overlap by which neighbouring pieces leave no gap.
    """
    (origin, direction), (start, overlap), arc = line, limits, piece.arc
    # Solved from its closest approach, so that a small piece far away loses no precision.
    if revolved:
        closest = -origin.dot(direction)
    else:
        closest = origin.x * direction.x + origin.z * direction.z
        closest /= -jnp.maximum(direction.x**2 + direction.z**2, 1e-12)
    closest = jnp.where(on, 0.0, closest)
    origin += direction * closest
    a, b, c = (along_revolved if revolved else along_extruded)(arc, origin, direction)
    c = jnp.where(on, 0.0, c)
    discriminant = b**2 - a * c
    pivot = (jnp.abs(b) + jnp.sqrt(jnp.maximum(discriminant, 0))) * jnp.where(b > 0, -1.0, 1.0)

    def judged(step: Array, from_behind: Array) -> Array:
        point, distance = origin + direction * step, closest + step
        if revolved:
            reach, (radial, square, linear, _) = jnp.sqrt(point.x**2 + point.y**2), arc.quadric
            s = (reach - arc.u) * arc.cos + point.z * arc.sin
            rises = (2 * square * point.z + linear) * arc.cos - 2 * radial * reach * arc.sin
        else:
            s, rises = point.x, arc.slopes(point.x, point.z)[1]
        on_arc = (jnp.abs(s) <= arc.half + overlap) & ((rises > 0) | (arc.closed > 0))
        crosses = on_arc & (discriminant > 0) & (distance > start)
        distance = _with_last_bit(distance, from_behind)
        if not revolved:
            beyond = jnp.where(piece.material < 0, jnp.inf, PASSED)
            distance = jnp.where(jnp.abs(point.y) <= piece.length / 2, distance, beyond)
        return jnp.where(crosses, distance, jnp.inf)

    return jnp.minimum(judged(c / pivot, b > 0), judged(pivot / a, b <= 0))


def last_bit(distance: Array) -> Array:
    """Of a distance from `distance_to`."""
    return (_bits(distance) & 1).astype(jnp.int32)


def _with_last_bit(distance: Array, bit: Array) -> Array:
    """One result, and not two, keeps the search in a single kernel."""
    bits = _bits(distance)
    return jax.lax.bitcast_convert_type((bits & -2) | bit.astype(bits.dtype), distance.dtype)


def _bits(number: Array) -> Array:
    return jax.lax.bitcast_convert_type(number, f"int{8 * number.dtype.itemsize}")

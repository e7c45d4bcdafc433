"""Finding the edge of a mesh that a ray passes most nearly.

A mesh has too many edges to ask each for its margin, and a near miss touches none. So four probes
stand out from each ray. Where the line through a probe's tip meets another patch than the ray
does, bisection finds the two faces between which that changes. They name the edge: the line where
their planes cross, or else a side of the nearer one.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import inverse_root
from heliograd.raytrace.light import Vector, at, choose, compact
from heliograd.raytrace.meshes._faces import LIFT
from heliograd.raytrace.surfaces import NearMiss

_HALVINGS = 7
_TURNS = 0.4 + np.arange(4)[:, None] * math.pi / 2  # askew, so that none runs along a mesh's grid
_CROSSING = 3  # in place of a side's number


class Mesh(NamedTuple):
    """What the probes need of a mesh. Lengths are in units of its size."""

    table: Array
    patches: Array  # (faces, 2): of the front and of the back
    first: Callable[[Vector, Vector, Array], Array]  # the face that each wanted line meets
    scale: Array  # the unit of the margins


class _Face(NamedTuple):
    corner: Vector
    first: Vector
    second: Vector
    normal: Vector

    def depth(self, origin: Vector, direction: Vector) -> Array:
        """How far the lines run to its plane."""
        cosine = direction.dot(self.normal)
        return (self.corner - origin).dot(self.normal) / jnp.where(cosine == 0, 1e-20, cosine)


class _Probes(NamedTuple):
    origin: Vector
    direction: Vector
    probe: Vector
    length: Array | None  # along the ray, to where the probe stands; None for parallel lines
    own: Array  # the face that the ray meets

    def line(self, share: Array | float) -> tuple[Vector, Vector]:
        """Through the place at that `share` of the probe."""
        if self.length is None:
            return self.origin + self.probe * share, self.direction
        return self.origin, (self.direction + self.probe * (share / self.length)).unit()


class _Edge(NamedTuple):
    apart: Array  # from the ray, times the stretch; infinite if there is no edge
    stretch: Array
    near: Array  # the two faces
    far: Array
    side: Array


def nearest_edge(
    mesh: Mesh, ray: tuple[Vector, Vector], found: Array, moving: Array, width: Array, lifted: bool
) -> NearMiss:
    """The edge nearest to each ray that meets the face `found`, within the kernel's `width`.

    The lines through the probes are parallel to a ray from the sun. For one that was `lifted` off
    a face they share its origin, so that they stay above that face.
    """
    detached = mesh._replace(table=stop_gradient(mesh.table), scale=stop_gradient(mesh.scale))
    reach = math.sqrt(2) * stop_gradient(width) * detached.scale
    probes = _probes_around(detached, stop_gradient(ray), found, reach, lifted)
    moving, own = jnp.tile(moving, len(_TURNS)), _patch(detached, probes.own, probes.direction)
    outer, wanted = probes.own, jnp.zeros_like(moving)
    for share in (0.5, 1.0):  # the tip alone would step over more corners and thin parts
        there = probes.line(share)
        outer = jnp.where(wanted, outer, mesh.first(there[0], there[1], moving & ~wanted))
        wanted |= moving & (_patch(detached, outer, there[1]) != own)
    edges = _bisected_in_batches(detached, probes, outer, wanted, reach)
    best = edges.apart.reshape(len(_TURNS), -1).argmin(axis=0) * len(found) + np.arange(len(found))
    edge = jax.tree.map(lambda x: at(x, best), edges)
    apart = _apart(_face(mesh.table, edge.near), _face(mesh.table, edge.far), edge.side, *ray)
    margin = apart * (edge.stretch / detached.scale)
    return NearMiss(margin, jnp.where(edge.apart < jnp.inf, 0, jnp.inf))


def _probes_around(
    mesh: Mesh, ray: tuple[Vector, Vector], found: Array, reach: Array, lifted: bool
) -> _Probes:
    """All rays' first probes, then their second, and so on."""
    origin, direction = ray
    depth = jnp.where(found < 0, 1.0, _face(mesh.table, found).depth(origin, direction))
    length = jnp.clip(depth, mesh.scale / 2, 4.0) if lifted else None
    cos, sin = (jnp.asarray(x, float) for x in (np.cos(_TURNS), np.sin(_TURNS)))
    probes = _Probes(*ray, (direction.tilted(cos, sin) - direction) * reach, length, found)
    return jax.tree.map(lambda x: jnp.broadcast_to(x, (len(_TURNS), len(found))).ravel(), probes)


def _bisected_in_batches(
    mesh: Mesh, probes: _Probes, outer: Array, wanted: Array, reach: Array
) -> _Edge:
    """`_bisected` for the few probes that cross an edge."""
    total, batch = len(wanted), len(wanted) // len(_TURNS) // 4
    order, count = compact(wanted, total + batch, total)

    def take(number: Array, edges: _Edge) -> _Edge:
        rows = jax.lax.dynamic_slice_in_dim(order, number * batch, batch)
        some, beyond = jax.tree.map(lambda x: at(x, jnp.minimum(rows, total - 1)), (probes, outer))
        new = _bisected(mesh, some, beyond, rows < total, reach)
        return jax.tree.map(lambda a, b: a.at[rows].set(b.astype(a.dtype), mode="drop"), edges, new)

    none = _Edge(jnp.full(total, jnp.inf, float), jnp.zeros(total), 0 * outer, 0 * outer, 0 * outer)
    return jax.lax.fori_loop(0, (count + batch - 1) // batch, take, none)


def _bisected(mesh: Mesh, probes: _Probes, outer: Array, wanted: Array, reach: Array) -> _Edge:
    """The edge that each probe crosses on its way to the face `outer`."""
    own = _patch(mesh, probes.own, probes.direction)

    def halve(number: Array, state: tuple) -> tuple:
        low, inner, outer = state
        there = probes.line(share := low + 0.5**number)
        face = mesh.first(*there, wanted)
        return choose(_patch(mesh, face, there[1]) == own, (share, face, outer), (low, inner, face))

    start = jnp.zeros(wanted.shape), probes.own, outer
    low, inner, outer = jax.lax.fori_loop(1, _HALVINGS + 1, halve, start)
    inside, outside = probes.line(low), probes.line(low + 0.5**_HALVINGS)
    depths = [
        jnp.where(face < 0, jnp.inf, _face(mesh.table, face).depth(*there))
        for face, there in ((inner, inside), (outer, outside))
    ]
    own_is_near, stretch = depths[0] <= depths[1], jnp.ones_like(low)
    near, far = choose(own_is_near, (inner, outer), (outer, inner))
    faces = _face(mesh.table, near), _face(mesh.table, far)
    if probes.length is not None:
        stretch = probes.length / jnp.clip(jnp.minimum(*depths), LIFT, 4.0)
        # An edge in the plane that a ray leaves is met only by rays that carry no light.
        for face, number in zip(faces, (near, far), strict=True):
            height = (face.corner - probes.origin).dot(face.normal)
            wanted &= (number < 0) | (jnp.abs(height) > 4 * LIFT)
    beyond, gap = choose(own_is_near, outside, inside), 0.5**_HALVINGS * reach / stretch
    side = _side_passed(*faces, far >= 0, beyond, gap)
    apart = jnp.abs(_apart(*faces, side, probes.origin, probes.direction)) * stretch
    # One probe is within 45 degrees of square to any edge. The others would reach around corners.
    wanted &= apart > 0.62 * (low - 0.5**_HALVINGS) * reach
    return _Edge(jnp.where(wanted, apart, jnp.inf), stretch, near, far, side)


def _patch(mesh: Mesh, face: Array, direction: Vector) -> Array:
    behind = direction.dot(_face(mesh.table, face).normal) > 0
    return jnp.where(face < 0, -1, at(mesh.patches.ravel(), 2 * jnp.maximum(face, 0) + behind))


def _face(table: Array, number: Array) -> _Face:
    row = jnp.moveaxis(at(table, jnp.maximum(number, 0)), -1, 0)
    return _Face(*(Vector(*row[k : k + 3]) for k in (0, 3, 6, 9)))


def _side_passed(
    near: _Face, far: _Face, both: Array, beyond: tuple[Vector, Vector], gap: Array
) -> Array:
    """The side of `near` that the lines `beyond` it have passed within `gap`, or _CROSSING."""
    sides = np.arange(_CROSSING + 1).reshape(-1, 1)
    apart = _apart(near, far, jnp.asarray(sides), *beyond)
    bend = near.normal.cross(far.normal)
    crossing = both & (bend.dot(bend) > 1e-3) & (jnp.abs(apart[-1]) < 1.5 * gap + 10 * LIFT)
    outward = apart[:-1] * jnp.sign(beyond[1].dot(near.normal))
    return jnp.where(crossing, _CROSSING, outward.argmax(axis=0))


def _apart(near: _Face, far: _Face, side: Array, origin: Vector, direction: Vector) -> Array:
    """The lines' distance from an edge; positive outside a face that they meet from behind."""
    start = near.corner - origin + near.first * (side == 1)
    along = choose(side == 0, near.first, choose(side == 1, near.second - near.first, near.second))
    across = direction.cross(along) * jnp.where(side == 2, -1.0, 1.0)
    cosines = direction.dot(near.normal), direction.dot(far.normal)
    heights = [(face.corner - origin).dot(face.normal) for face in (near, far)]
    planes = near.normal * cosines[1] - far.normal * cosines[0]
    product = jnp.where(
        side == _CROSSING, heights[0] * cosines[1] - heights[1] * cosines[0], start.dot(across)
    )
    across = choose(side == _CROSSING, planes, across)
    return product * stop_gradient(inverse_root(across.dot(across) + 1e-24))

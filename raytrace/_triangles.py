"""A triangle mesh as a surface. A search finds the face, and the hit is then recomputed here."""

import math
from typing import final

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import stop_gradient

from heliograd.raytrace._search import Search
from heliograd.raytrace._surfaces import Crossing, Landing, Line, Surface
from heliograd.raytrace._vector import Vector, at, once

# In units of the mesh's size: a ray starts this far above its face, and this far inside its edges.
# It then cannot start beyond a neighbouring face, unless the two meet at less than 6 degrees.
_LIFT, _INSET = 2e-6, 2e-5
_SLOTS = 16384  # a small mesh spreads its sums over this many, to keep single precision exact
_CREASE = math.cos(math.radians(30))  # faces that differ by more are not smoothed together


@final
class Triangles(Surface):
    """Faces that lie within `size` of the origin along each axis."""

    table: Array  # a row for each face; see `face_table`
    corner_normals: Array | None  # (faces, 9), if any are smoothed
    areas: Array
    size: Array
    search: Search
    opaque: int = eqx.field(static=True)  # the number that stands for no material

    def crossings(self, line: Line) -> tuple[Crossing, ...]:
        direction, origin = line.direction, line.origin * (1 / self.size)
        if line.normal is None:
            origin -= direction * (origin.dot(direction) + 2)
        else:
            origin += line.normal * jnp.where(direction.dot(line.normal) < 0, -_LIFT, _LIFT)
        assert line.moving is not None
        lines = (stop_gradient(jnp.stack([v.x, v.y, v.z], axis=1)) for v in (origin, direction))
        found = self.search.first(next(lines), next(lines), line.moving)
        piece = jnp.maximum(found, 0)
        row = at(self.table, piece).T
        facing = -direction.dot(Vector(*row[9:12]))
        material = jnp.abs(row[15]).astype(jnp.int32)
        # As a scene's only solid it needs no true distance: `landing` finds the point.
        return (
            Crossing(
                jnp.ones_like(facing),
                jnp.abs(facing),
                front=((facing > 0) | (row[15] >= 0)) & (material != self.opaque),
                possible=found >= 0,
                piece=piece,
                material=material,
            ),
        )

    def landing(self, line: Line, distance: Array, piece: Array) -> Landing:
        row, direction = at(self.table, piece).T, line.direction
        corner, first, second, normal = (Vector(*row[k : k + 3]) for k in (0, 3, 6, 9))
        swept = once((line.origin - corner).cross(direction))
        volume = direction.dot(first.cross(second))
        volume = jnp.where(jnp.abs(volume) < 1e-30, 1e-30, volume)
        u, v = (jnp.clip(x / volume, -1, 2) for x in (-swept.dot(second), swept.dot(first)))
        # A point near an edge, or past it by rounding, moves toward the face's middle.
        pull = jnp.zeros_like(u)
        for weight, least in zip((1 - u - v, u, v), row[12:15], strict=True):
            pull = jnp.maximum(pull, (least - weight) / jnp.maximum(1 / 3 - weight, 0.03))
        u, v = once((u + pull * (1 / 3 - u), v + pull * (1 / 3 - v)))
        side = jnp.where(direction.dot(normal) > 0, -1.0, 1.0)
        smoothed = None
        if self.corner_normals is not None:
            own = at(self.corner_normals, piece).T
            a, b, c = (Vector(*own[k : k + 3]) for k in (0, 3, 6))
            smoothed = once((a * (1 - u - v) + b * u + c * v) * side).unit()
        return Landing(corner + first * u + second * v, normal * side, smoothed)

    @property
    def _copies(self) -> int:
        return max(1, _SLOTS // len(self.table))

    def deposit(self, sums: Array | None, piece: Array, weight: Array) -> Array:
        """`sums` with each weight added to its face; a negative `piece` is none."""
        sums = jnp.zeros(len(self.table) * self._copies) if sums is None else sums
        copy = np.arange(len(piece), dtype=np.int32) % self._copies
        slot = jnp.maximum(piece, 0) * self._copies + copy
        return sums.at[slot].add(weight * (piece >= 0), mode="promise_in_bounds")

    def by_face(self, sums: Array | None) -> Array:
        """The total on each face."""
        assert sums is not None
        return sums.reshape(-1, self._copies).sum(axis=1)


def face_table(
    triangles: np.ndarray, materials: np.ndarray, one_sided: np.ndarray, size: float
) -> tuple[np.ndarray, np.ndarray]:
    """The rows of `Triangles.table`, and the faces' areas.

    A row holds a corner, the two edges from it, the unit normal, the least weight of each corner
    in a starting point, and the material's number plus a half, negated if the back is opaque.
    """
    first, second = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    normals = np.cross(first, second)
    doubled = np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-30 * size**2)
    opposite = np.linalg.norm([second - first, second, first], axis=2).T
    least = np.minimum(_INSET * size * opposite / doubled, 0.3)
    label = np.where(one_sided, -1, 1) * (materials + 0.5)
    columns = [triangles[:, 0], first, second, normals / doubled, least, label]
    return np.column_stack(columns), doubled[:, 0] / 2


def smoothed_normals(triangles: np.ndarray, size: float) -> np.ndarray:
    """A normal at each corner (faces, 9): the angle-weighted mean of the faces that meet there.

    Corners are matched by position, and faces turned to agree, so the winding may be mixed.
    """
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    normals = np.repeat(normals / (np.linalg.norm(normals, axis=1)[:, None] + 1e-300), 3, axis=0)
    one, other = (np.roll(triangles, k, axis=1) - triangles for k in (1, 2))
    angles = np.arctan2(np.linalg.norm(np.cross(one, other), axis=2), (one * other).sum(2)).ravel()
    vertex = welded(triangles, size).ravel()
    order, counts = np.argsort(vertex), np.bincount(vertex)
    starts, total = np.cumsum(counts) - counts, normals * 1e-9
    # Around the hub of a large fan, 32 faces spread evenly stand for them all.
    for turn in range(min(counts.max(), 32)):
        mine = np.flatnonzero(counts[vertex] > turn)
        count = counts[vertex[mine]]
        theirs = order[starts[vertex[mine]] + np.where(count > 32, turn * count // 32, turn)]
        agreement = (normals[mine] * normals[theirs]).sum(axis=1)
        weight = np.sign(agreement) * (np.abs(agreement) > _CREASE) * angles[theirs]
        total[mine] += weight[:, None] * normals[theirs]
    return (total / (np.linalg.norm(total, axis=1)[:, None] + 1e-300)).reshape(-1, 9)


def welded(triangles: np.ndarray, size: float) -> np.ndarray:
    """A number for each corner (faces, 3), the same for corners in the same place."""
    cells = np.rint(triangles.reshape(-1, 3) / size * 1e6).astype(np.int64) + 2**20
    return np.unique(cells @ [2**42, 2**21, 1], return_inverse=True)[1].reshape(-1, 3)


def is_closed(triangles: np.ndarray) -> bool:
    """Whether the faces enclose a volume: every edge belongs to an even number of them."""
    centred = triangles - triangles.mean(axis=(0, 1))
    corners = welded(centred, np.abs(centred).max())
    low, high = np.sort([corners.ravel(), np.roll(corners, 1, axis=1).ravel()], axis=0)
    counts = np.unique((low * (high.max() + 1) + high)[low != high], return_counts=True)[1]
    return not np.any(counts % 2)

"""Tables over a mesh's faces. Values are in double precision; derivatives follow from JAX."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import as_real, ratio, root
from heliograd._programs import jit

# In units of the mesh's size: a ray starts this far above its face, and this far inside its edges.
# It then cannot start beyond a neighbouring face, unless the two meet at less than 6 degrees.
LIFT, _INSET = 2e-6, 2e-5
CREASE = math.cos(math.radians(30))  # faces that differ by more are not smoothed together

Pairs = tuple[np.ndarray, np.ndarray, np.ndarray]


def straight_through(value: Any, moving: Array | None) -> Array:
    """`value`, with the derivative of `moving`."""
    if moving is None:
        return as_real(value)
    return as_real(value) + (moving - jax.lax.stop_gradient(moving))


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


def without_inner_insets(table: np.ndarray, adjacency: np.ndarray) -> np.ndarray:
    """The table, with no least weight at the edges across which a surface runs on without a crease.
    No ray leaks there, and on narrow faces an inset would make a smooth sheet's rays jump."""
    beyond, winding = adjacency[:, 2:] >> 1, 1 - 2 * (adjacency[:, 2:] & 1)
    normals = table[:, 9:12]
    cosines = winding * (normals[:, None] * normals[beyond]).sum(axis=2)
    joined = (beyond != np.arange(len(table))[:, None]) & (cosines > CREASE)
    return np.column_stack([table[:, :12], np.where(joined, 0, table[:, 12:15]), table[:, 15:]])


@jit
def moving_faces(triangles: Array, pairs: Pairs | None) -> tuple[Array, Array, Array | None]:
    """What `face_table` and `smoothed_normals` give, for their derivatives."""

    def unit(vectors: Array) -> tuple[Array, Array]:
        largest = jax.lax.stop_gradient(jnp.abs(vectors).max(axis=-1, keepdims=True))
        scaled = vectors * ratio(1.0, largest * (largest > 1e-20))
        length = root((scaled**2).sum(axis=-1, keepdims=True))
        return ratio(scaled, length), (length * largest)[..., 0]

    first, second = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    normals, doubled = unit(jnp.cross(first, second))
    table = jnp.column_stack([triangles[:, 0], first, second, normals, jnp.zeros((len(first), 4))])
    if pairs is None:
        return table, doubled / 2, None
    one, other = (unit(jnp.roll(triangles, k, axis=1) - triangles)[0] for k in (1, 2))
    angles = jnp.arctan2(unit(jnp.cross(one, other))[1] + 1e-9, (one * other).sum(axis=2))
    weighted, (mine, theirs, signs) = (angles[..., None] * normals[:, None]).reshape(-1, 3), pairs
    total = jnp.zeros_like(weighted).at[mine].add(signs[:, None] * weighted[theirs])
    return table, doubled / 2, unit(total)[0].reshape(-1, 9)


def smoothed_together(corners: np.ndarray, normals: np.ndarray, smooth: np.ndarray) -> Pairs:
    """Pairs of corners whose faces' normals are averaged, and the sign that makes them agree.

    `corners` (faces, 3) has equal numbers for those that meet. A face that is not `smooth` pairs
    with itself alone.
    """
    alone = corners.max() + 1 + np.arange(corners.size).reshape(-1, 3)
    vertex, pairs = np.where(smooth[:, None], corners, alone).ravel(), []
    order, counts = np.argsort(vertex), np.bincount(vertex)
    starts = np.cumsum(counts) - counts
    # Around the hub of a large fan, 32 faces spread evenly stand for them all.
    for turn in range(min(counts.max(), 32)):
        mine = np.flatnonzero(counts[vertex] > turn)
        count = counts[vertex[mine]]
        theirs = order[starts[vertex[mine]] + np.where(count > 32, turn * count // 32, turn)]
        agreement = (normals[mine // 3] * normals[theirs // 3]).sum(axis=1)
        kept = np.abs(agreement) > CREASE
        pairs.append(np.array([mine[kept], theirs[kept], np.sign(agreement[kept])], np.int32))
    mine, theirs, signs = np.concatenate(pairs, axis=1)
    return mine, theirs, signs


def smoothed_normals(triangles: np.ndarray, normals: np.ndarray, pairs: Pairs) -> np.ndarray:
    """A normal at each corner (faces, 9): the angle-weighted mean over its `pairs`."""
    one, other = (np.roll(triangles, k, axis=1) - triangles for k in (1, 2))
    angles = np.arctan2(np.linalg.norm(np.cross(one, other), axis=2), (one * other).sum(2)).ravel()
    mine, theirs, signs = pairs
    weights, faces = signs * angles[theirs], theirs // 3
    total = np.column_stack([np.bincount(mine, weights * x[faces], angles.size) for x in normals.T])
    total += 1e-9 * np.repeat(normals, 3, axis=0)
    return (total / (np.linalg.norm(total, axis=1)[:, None] + 1e-300)).reshape(-1, 9)


def adjacency_of(
    corners: np.ndarray, normals: np.ndarray, least_cosine: np.ndarray, one_sided: np.ndarray
) -> np.ndarray:
    """For each face: the patch of its front and of its back, and its neighbour across the edge
    opposite each corner, as twice its number plus one if it is wound the other way.

    Faces join where just two share an edge and their normals have the `least_cosine`. A face is
    its own neighbour at any other edge. A patch is one side of a set of joined faces.
    """
    from scipy.sparse import coo_array, csgraph  # slow to import

    count = len(corners)
    start, end = (np.roll(corners, -k, axis=1).ravel() for k in (1, 2))
    keys = np.minimum(start, end) * (corners.max() + 1) + np.maximum(start, end)
    order = np.argsort(keys)
    same = np.concatenate([[False], np.diff(keys[order]) == 0, [False]])
    places = np.flatnonzero(same[1:-1] & ~same[:-2] & ~same[2:])
    one, other = order[places], order[places + 1]
    flipped = start[one] == start[other]
    cosine = (normals[one // 3] * normals[other // 3]).sum(axis=1) * (1 - 2 * flipped)
    joined = (cosine >= least_cosine[one // 3]) & ~(flipped & one_sided[one // 3])
    one, other, flipped = one[joined], other[joined], flipped[joined]

    neighbours = np.repeat(2 * np.arange(count), 3)
    neighbours[one], neighbours[other] = 2 * (other // 3) + flipped, 2 * (one // 3) + flipped
    sides = np.append(2 * (one // 3), 2 * (one // 3) + 1)
    beyond = np.append(neighbours[one], neighbours[one] ^ 1)
    graph = coo_array((np.ones(len(sides), bool), (sides, beyond)), shape=(2 * count, 2 * count))
    patches = csgraph.connected_components(graph, directed=False)[1]
    return np.column_stack([patches.reshape(-1, 2), neighbours.reshape(-1, 3)])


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

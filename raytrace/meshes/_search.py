"""Finding the first triangle along each ray: by Embree, or in plain JAX on any device."""

import abc
import functools
import hashlib
import importlib.util
import math
import threading
from typing import Any, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

try:  # It copies no operand, which makes a mesh a quarter faster, but JAX may withdraw it.
    from jax.experimental.buffer_callback import buffer_callback
except ImportError:
    buffer_callback = None  # type: ignore[assignment]

MISS = -1
_KEPT = 4  # of Embree's indexes
_BATCH = 256  # rays that the JAX search takes together


def has_embree() -> bool:
    """Whether Embree is installed, and JAX runs on the CPU beside it."""
    return jax.default_backend() == "cpu" and importlib.util.find_spec("embreex") is not None


class Search(eqx.Module):
    """A search over triangles that lie within 1 of the origin along each axis."""

    @abc.abstractmethod
    def first(self, origins: Array, directions: Array, wanted: Array) -> Array:
        """The first triangle ahead of each `wanted` ray (n, 3), or MISS."""


_INDEXES: dict[bytes, Any] = {}  # Embree's, by their triangles' digest; the last used is last
_LOCK = threading.Lock()


def _index_of(digest: bytes, triangles: Any) -> Any:
    from embreex.mesh_construction import TriangleMesh
    from embreex.rtcore_scene import EmbreeScene

    with _LOCK:
        if (scene := _INDEXES.pop(digest, None)) is None:
            scene = EmbreeScene(robust=True)
            TriangleMesh(scene, np.asarray(triangles).copy().view(np.float32))
            scene.run(*np.ones((2, 1, 3), np.float32))  # the first run builds it
        _INDEXES[digest] = scene
        if len(_INDEXES) > _KEPT:
            del _INDEXES[next(iter(_INDEXES))]
        return scene


@final
class EmbreeSearch(Search):
    """The triangles are an argument of the compiled code, so that new ones compile nothing."""

    _bits: Array  # of the triangles in single precision, as whole numbers without derivatives
    _digest: Array

    def __init__(self, triangles: np.ndarray) -> None:
        single = np.ascontiguousarray(triangles, np.float32)
        self._bits = jnp.asarray(single.view(np.int32))
        self._digest = jnp.asarray(np.frombuffer(hashlib.blake2b(single.data).digest(), np.int32))

    def first(self, origins: Array, directions: Array, wanted: Array) -> Array:
        lines = origins.astype(jnp.float32), directions.astype(jnp.float32)
        shape = jax.ShapeDtypeStruct(wanted.shape, jnp.int32)
        operands = self._bits, self._digest, *lines, wanted
        if buffer_callback is None:
            return jax.pure_callback(_by_embree, shape, *operands, vmap_method="sequential")
        return buffer_callback(_in_place, shape, vmap_method="sequential")(*operands)


def _by_embree(bits: Any, digest: Any, origins: Any, directions: Any, wanted: Any) -> np.ndarray:
    wanted = np.asarray(wanted)
    rows, found = np.flatnonzero(wanted), np.full(len(wanted), MISS, np.int32)
    if rows.size:
        lines = (np.asarray(x).take(rows, 0) for x in (origins, directions))
        found[rows] = _index_of(np.asarray(digest).tobytes(), bits).run(*lines)
    return found


def _in_place(_: Any, found: Any, *operands: Any) -> None:
    np.asarray(found)[:] = _by_embree(*operands)


@final
class ClusterSearch(Search):
    """Triangles in compact clusters, which a ray visits in the order that it enters their boxes."""

    corners: Array  # (clusters, corner, axis, members)
    members: Array  # (clusters, members): the triangles' numbers
    boxes: Array  # (low or high, axis, clusters)

    def __init__(self, triangles: np.ndarray) -> None:
        levels = max(0, math.ceil(math.log2(len(triangles)) / 2 + 0.5) * (len(triangles) > 32))
        size = math.ceil(len(triangles) / 2**levels)
        order = np.resize(np.arange(len(triangles)), size << levels)
        middles = triangles.mean(axis=1)
        for level in range(levels):  # halve each group across its longest side
            groups = order.reshape(2**level, -1)
            axis = np.ptp(middles[groups], axis=1).argmax(axis=1)
            order = np.take_along_axis(groups, middles[groups, axis[:, None]].argsort(axis=1), 1)
        members = order.reshape(-1, size)
        corners = triangles[members]
        boxes = [corners.min(axis=(1, 2)).T - 1e-5, corners.max(axis=(1, 2)).T + 1e-5]
        self.members = jnp.asarray(members, jnp.int32)
        self.corners = jnp.asarray(corners.transpose(0, 2, 3, 1), float)
        self.boxes = jnp.asarray(np.array(boxes), float)

    def first(self, origins: Array, directions: Array, wanted: Array) -> Array:
        # Wanted rays go first, so that the other batches end at once.
        order = jnp.argsort(~wanted, stable=True)
        batches = jnp.resize(order, (math.ceil(len(order) / _BATCH), _BATCH))

        def batch(rows: Array) -> Array:
            lines = origins[rows], directions[rows], wanted[rows]
            nothing = jnp.full(_BATCH, MISS, jnp.int32)
            return jax.lax.cond(lines[2].any(), lambda: self._visit(*lines), lambda: nothing)

        found = jax.lax.map(batch, batches).ravel()[: len(order)]
        return jnp.zeros_like(found).at[order].set(found)

    def _visit(self, origins: Array, directions: Array, wanted: Array) -> Array:
        steps = 1 / jnp.where(jnp.abs(directions) < 1e-12, 1e-12, directions)
        enters, leaves = jnp.zeros(()), jnp.where(wanted, jnp.inf, -1.0)[:, None]
        for axis in range(3):
            low, high = (
                (x[axis] - origins[:, axis, None]) * steps[:, axis, None] for x in self.boxes
            )
            enters = jnp.maximum(enters, jnp.minimum(low, high))
            leaves = jnp.minimum(leaves, jnp.maximum(low, high))
        aside = jnp.cross(directions, jnp.eye(3)[jnp.abs(directions).argmin(axis=1)])
        aside /= jnp.linalg.norm(aside, axis=1, keepdims=True)
        frame, rays = (aside, jnp.cross(directions, aside), directions), jnp.arange(len(wanted))

        def next_cluster(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            entries, nearest, found = state
            cluster = entries.argmin(axis=1)
            depths = _depths(self.corners[cluster] - origins[:, None, :, None], frame)
            best = depths.argmin(axis=1)
            closer = wanted & (depths[rays, best] < nearest)
            return (
                entries.at[rays, cluster].set(jnp.inf),
                jnp.where(closer, depths[rays, best], nearest),
                jnp.where(closer, self.members[cluster, best], found),
            )

        entries = jnp.where(enters <= leaves, enters, jnp.inf)
        nearest = jnp.full(len(wanted), jnp.inf, entries.dtype)
        start = entries, nearest, jnp.full(len(wanted), MISS, jnp.int32)
        return jax.lax.while_loop(lambda s: (s[0].min(axis=1) < s[1]).any(), next_cluster, start)[2]


def _depths(corners: Array, frame: tuple[Array, ...]) -> Array:
    """How far each ray runs to each of its triangles (rays, corner, axis, members), or infinity.

    Each triangle is widened by the rounding error, so that no ray slips between two.
    """
    x, y, z = (
        [sum(corners[:, k, i] * axis[:, i, None] for i in range(3)) for k in range(3)]
        for axis in frame
    )
    pairs = (1, 2), (2, 0), (0, 1)
    weights = [x[a] * y[b] - y[a] * x[b] for a, b in pairs]
    side = jnp.where(sum(weights) < 0, -1.0, 1.0)
    inside = jnp.asarray(True)
    for weight, (a, b) in zip(weights, pairs, strict=True):
        inside &= side * weight >= -5e-7 * (jnp.abs(x[a] - x[b]) + jnp.abs(y[a] - y[b]))
    for axis in (x, y):  # that widening would stretch a sharp corner without end
        inside &= functools.reduce(jnp.minimum, axis) <= 1e-6
        inside &= functools.reduce(jnp.maximum, axis) >= -1e-6
    weights = [jnp.maximum(side * weight, 0) for weight in weights]
    depth = sum(w * d for w, d in zip(weights, z, strict=True)) / (sum(weights) + 1e-30)
    return jnp.where(inside & (depth > 0), depth, jnp.inf)

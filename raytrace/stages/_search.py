"""Finding each ray's next element by the rules of the stages, in a BVH for each stage."""

from typing import NamedTuple, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd.raytrace.light import Vector, at, compact
from heliograd.raytrace.meshes import MISS
from heliograd.raytrace.stages._elements import Stage
from heliograd.raytrace.stages._intersections import Flight, hit

_BATCH = 256  # rays that walk together, and wait for the slowest
_CANDIDATES = 6  # elements that a ray gathers before they are tried
LEAST_ROWS = 64


def padded(rows: np.ndarray | list, dtype: type, least: int = LEAST_ROWS) -> Array:
    """`rows` and then zeros up to a power of two, so that scenes share their compiled code."""
    values = np.asarray(rows)
    more = max(least, 1 << (len(values) - 1).bit_length()) - len(values)
    return jnp.asarray(np.pad(values, [(0, more)] + [(0, 0)] * (values.ndim - 1)), dtype)


class _Walk(NamedTuple):
    stage: Array
    node: Array  # the next to visit, or MISS
    nearest: Array
    side: Array  # twice the nearest element's number, and one more for its back; or MISS


@final
class StageSearch(eqx.Module):
    """A node's row is its box, the node to visit after it and its children, and its element.

    Nodes are in depth-first order, so a walk needs no stack.
    """

    nodes: Array
    axes: Array  # (stages, 9): of each one's boxes
    roots: Array  # MISS for an empty stage, and for one past the last
    through: Array  # whether a ray that misses the stage goes on
    multihit: Array

    def __init__(self, stages: list[Stage], hulls: np.ndarray) -> None:
        nodes: list[list[float]] = []
        roots, first, margin = [], 0, 2e-6 * np.abs(hulls).max()
        for stage in stages:
            numbers = first + np.arange(len(stage.elements))
            roots.append(len(nodes) if stage.elements else MISS)
            if stage.elements:
                corners = hulls[numbers] @ stage.axes.T
                boxes = np.hstack([corners.min(axis=1) - margin, corners.max(axis=1) + margin])
                _grow(nodes, boxes, numbers, MISS)
            first += len(stage.elements)
        self.nodes = padded(nodes, float, 2 * LEAST_ROWS)
        self.axes = padded([*(x.axes.ravel() for x in stages), np.zeros(9)], float)
        self.roots = padded([*roots, MISS], jnp.int32)
        self.through = padded([*(x.trace_through for x in stages), False], bool)
        self.multihit = padded([x.multihit for x in stages], bool)

    def first(self, table: Array, flight: Flight, stage: Array, wanted: Array) -> Array:
        """The side that each `wanted` ray meets next, from its `stage`, or MISS. See `_Walk`.

        Rays that stand on no element come from the sun, and see the first stage alone.
        """
        count = len(wanted)
        order, active = compact(wanted, count + _BATCH, count)

        def batch(number: Array, found: Array) -> Array:
            rows = jax.lax.dynamic_slice(order, (number * _BATCH,), (_BATCH,))
            own, left = jax.tree.map(lambda x: at(x, jnp.minimum(rows, count - 1)), (flight, stage))
            return found.at[rows].set(self._visit(table, own, left, rows < count), mode="drop")

        batches = (active + (_BATCH - 1)) // _BATCH
        return jax.lax.fori_loop(jnp.int32(0), batches, batch, jnp.full(count, MISS, jnp.int32))

    def _visit(self, table: Array, flight: Flight, left: Array, wanted: Array) -> Array:
        from_sun = flight.element < 0

        def goes_on(walk: _Walk) -> Array:
            passes = (walk.stage == left) | at(self.through, walk.stage)
            return wanted & ~from_sun & (walk.node < 0) & (walk.side < 0) & passes

        def advance(walk: _Walk) -> _Walk:
            stage = walk.stage + goes_on(walk)
            node = jnp.where(stage > walk.stage, at(self.roots, stage), walk.node)
            node, count, candidates = self._gather(flight, stage, node, walk.nearest)

            def attempt(k: Array, best: tuple[Array, Array]) -> tuple[Array, Array]:
                distance, front = hit(table, candidates[k], flight)
                closer = (k < count) & (distance < best[0])
                side = 2 * candidates[k] + ~front
                return jnp.where(closer, distance, best[0]), jnp.where(closer, side, best[1])

            best = jax.lax.fori_loop(jnp.int32(0), count.max(), attempt, walk[2:])
            return _Walk(stage, node, *best)

        stage = jnp.where(from_sun, 0, left + ~at(self.multihit, left))
        node = jnp.where(wanted, at(self.roots, stage), MISS)
        start = _Walk(stage, node, jnp.full(_BATCH, jnp.inf, float), jnp.full_like(node, MISS))
        return jax.lax.while_loop(lambda x: ((x.node >= 0) | goes_on(x)).any(), advance, start).side

    def _gather(
        self, flight: Flight, stage: Array, node: Array, nearest: Array
    ) -> tuple[Array, Array, Array]:
        """Walk on from `node` to the next few elements whose boxes each line enters short of
        `nearest`. Returns where it stopped, their count and their numbers."""
        turn = at(self.axes, stage).T
        axes = [Vector(*turn[k : k + 3]) for k in (0, 3, 6)]
        origins = [axis.dot(flight.anchor + flight.offset) for axis in axes]
        slopes = [axis.dot(flight.direction) for axis in axes]
        steps = [1 / jnp.where(jnp.abs(x) < 1e-12, 1e-12, x) for x in slopes]

        def walking(state: tuple[Array, Array, Array]) -> Array:
            return (state[0] >= 0) & (state[1] < _CANDIDATES)

        def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            node, count, candidates = state
            row, enters, leaves = at(self.nodes, jnp.maximum(node, 0)).T, jnp.zeros(()), nearest
            for k in range(3):
                low, high = ((row[k + side] - origins[k]) * steps[k] for side in (0, 3))
                enters = jnp.maximum(enters, jnp.minimum(low, high))
                leaves = jnp.minimum(leaves, jnp.maximum(low, high))
            after, element = row[6].astype(jnp.int32), row[7].astype(jnp.int32)
            inside = walking(state) & (enters <= leaves)
            taken = inside & (element >= 0)
            candidates = jnp.where(
                taken & (np.arange(_CANDIDATES)[:, None] == count), element, candidates
            )
            onward = jnp.where(inside & (element < 0), node + 1, after)
            return jnp.where(walking(state), onward, node), count + taken, candidates

        start = node, jnp.zeros_like(node), jnp.zeros((_CANDIDATES, _BATCH), jnp.int32)
        return jax.lax.while_loop(lambda state: walking(state).any(), step, start)


def _grow(nodes: list[list[float]], boxes: np.ndarray, numbers: np.ndarray, after: int) -> None:
    """Add the tree over these elements, halving them where their middles lie farthest apart."""
    if len(numbers) == 1:
        nodes.append([*boxes[0].tolist(), after, int(numbers[0])])
        return
    middles, half = boxes[:, :3] + boxes[:, 3:], len(numbers) // 2
    order = middles[:, np.ptp(middles, axis=0).argmax()].argsort(kind="stable")
    low, high = boxes[:, :3].min(axis=0), boxes[:, 3:].max(axis=0)
    nodes.append([*low.tolist(), *high.tolist(), after, -1])
    for part, then in ((order[:half], len(nodes) + 2 * half - 1), (order[half:], after)):
        _grow(nodes, boxes[part], numbers[part], then)

"""Finding edges: the places along lines of rays where the path changes.

1. Follow the rays of each line, and keep the neighbours whose paths differ. That is a bracket.
2. Halve each bracket until it holds one edge.

What is left is a pair of rays on the two sides of each edge that was drawn.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Tree, mixed
from heliograd.raytrace.gradients._brackets import (
    JUMP,
    Brackets,
    End,
    halved,
    no_brackets,
    unsettled,
)
from heliograd.raytrace.gradients._outcomes import CUT_SHORT, Outcomes, chunk_size, outcomes_of
from heliograd.raytrace.gradients._probes import REPLICATES, Draw, Probes, Setting, steps_by_axis
from heliograd.raytrace.light import Glass, at, choose, compact, uniform_of
from heliograd.raytrace.transport import MAX_EVENTS, Scene, mesh_of, numbers_of

DEPTH = 64  # events, beyond which no ray is differentiated
_DEPTHS = np.array([12, 16, 24, 32, 48], np.int32)
_LEFT_OUT = 1e-3  # the share of the rays that may be cut short, to spare the rest a long wait

# These share out the work. They were tuned for the least noise, and move no mean.
_BUDGET, _ROOM = 0.12, 0.18  # brackets for each ray in a line: at the start, and at most
_LEAST_CHANCE, _MOST_RAISED = 0.15, 3

# Light that goes to and fro between a primary and a secondary splits into ever finer slivers. Their
# terms cancel, but at full weight they would make nearly all the noise.
_LATE, _MOST_LATE_WEIGHT = 6, 16  # events on both sides of such an edge

_MOST_HALVINGS = 20
_CLEAN = 5  # halvings without an edge in the other half, which settle a bracket
_FOR_FLUX = 5  # more of them, since a ray near a silhouette lands far from it
_UNSETTLED = 0.01  # the share of the brackets that may be left so

_INDEX_BITS = 20
_OFFSET_STEP, _ROULETTE_STEP = np.uint32(0xC13FA9A9), np.uint32(0x91E10DA6)  # the R2 sequence


class Block(NamedTuple):
    """A part of one sun's estimate that is small enough to be held at once."""

    first_line: Array
    lines: Array  # along each axis
    own: Probes
    own_count: Array  # of its rows that are in use


class Edges(NamedTuple):
    """Pairs of rays, each across one edge."""

    one: Probes
    other: Probes
    weight: Array  # one over the chance that its line found it; negative if `one` is the later ray


class Found(NamedTuple):
    """What is to be differentiated, with the longest paths first."""

    edges: Edges
    edge_count: Array
    own: Probes
    depth: Array  # the events after which a ray is cut short


class _State(NamedTuple):
    halvings: Array  # negative before the grid is followed
    table: Probes
    brackets: Brackets
    used: Array  # of them
    active: tuple[Array, Array]  # the brackets whose middles are in the table, and their count
    grid_paths: Array
    own: Probes
    depth: Array


def scan(setting: Setting, draw: Draw, block: Block, most_lines: int, with_flux: Array) -> Found:
    """The edges on the block's lines, which are at most so many along each axis.

    In a cavity its own rays are followed too, to sort them.
    """
    scene, (grid, steps, is_last) = (
        setting.scene,
        _grid(setting, draw, block.first_line, most_lines),
    )
    room = math.ceil(_ROOM * len(steps) / chunk_size(scene)) * chunk_size(scene)
    own_rows = len(block.own.number) * (scene.max_events == MAX_EVENTS)
    clean = _clean_halvings(scene) + _FOR_FLUX * with_flux
    grid_rays = block.lines * sum(steps_by_axis(setting).values())
    # Reversed, so that the rows in use are all together.
    table = jax.tree.map(
        lambda own, lines: jnp.pad(
            jnp.append(own[:own_rows][::-1], lines), (0, chunk_size(scene)), "edge"
        ),
        block.own,
        grid,
    )
    first_rows = own_rows - jnp.minimum(block.own_count, own_rows), own_rows + grid_rays

    def from_grid(state: _State, ends: Outcomes) -> _State:
        own_events, ends = ends.events[:own_rows][::-1], _rows(ends, own_rows, len(steps))
        depth = _depth_for(scene, ends.events, grid_rays)
        ends = ends._replace(path=jnp.where(ends.events > depth, CUT_SHORT, ends.path))
        usable = ~is_last & (np.arange(len(steps), dtype=np.int32) < grid_rays)
        brackets, count = _bracketed(draw, grid, ends, usable, _BUDGET * grid_rays, room)
        own = _longest_first(block.own, own_events, block.own_count) if own_rows else block.own
        state = state._replace(grid_paths=ends.path, own=own, depth=depth)
        return state._replace(brackets=brackets, used=count)

    def from_middles(state: _State, ends: Outcomes) -> _State:
        key = (
            draw.shifts[-1, -1, 0]
            + block.first_line * _OFFSET_STEP
            + state.halvings.astype(np.uint32)
        )
        active = unsettled(state.brackets, state.used, clean)
        outcome = jax.tree.map(
            lambda x: x.at[state.active[0]].set(x, mode="drop"), _rows(ends, 0, room)
        )
        brackets, count = halved(state.brackets, state.used, active, outcome, key)
        return state._replace(brackets=brackets, used=count)

    def one_round(state: _State) -> _State:
        is_grid = state.halvings < 0
        rows = choose(is_grid, first_rows, (jnp.int32(0), state.active[1]))
        ends = outcomes_of(setting, draw, state.table, rows, state.depth)
        state = jax.lax.cond(is_grid, from_grid, from_middles, state, ends)
        active = compact(unsettled(state.brackets, state.used, clean), room, room)
        middles = _between(grid, state.brackets, 0.5)
        table = jax.tree.map(
            lambda a, b: a.at[:room].set(at(b, active[0] % room)), state.table, middles
        )
        return state._replace(halvings=state.halvings + 1, table=table, active=active)

    def goes_on(state: _State) -> Array:
        many = state.active[1] > _UNSETTLED * state.used
        return (state.halvings < 0) | many & (state.halvings < _MOST_HALVINGS)

    brackets, none, paths = no_brackets(room), jnp.int32(0), jnp.zeros(len(steps), np.uint32)
    depth = jnp.int32(min(scene.max_events, DEPTH))
    start = _State(none - 1, table, brackets, none, (brackets.row, none), paths, block.own, depth)
    state = jax.lax.while_loop(goes_on, one_round, start)
    return Found(*_edges(scene, grid, steps, is_last, state), state.own, state.depth)


def _grid(setting: Setting, draw: Draw, first: Array, lines: int) -> tuple[Probes, Array, Array]:
    """The rays of so many lines along each axis, the step between them, and which end their line.

    The first and last of a line stand on its ends, and the rest at even steps from a random start.
    """
    by_axis = steps_by_axis(setting)
    counts = np.repeat(list(by_axis.values()), list(by_axis.values()))
    shift = np.repeat(list(by_axis), list(by_axis.values())).astype(np.int32) + REPLICATES
    rank = np.concatenate([np.arange(count) for count in by_axis.values()])
    number = first + jnp.arange(lines, dtype=np.uint32)[:, None]
    offset = uniform_of(number * _OFFSET_STEP + mixed(draw.shifts[shift, -1, 0]))
    step = jnp.asarray(1 / (counts - 2), float)
    place = ((jnp.asarray(rank - 1, float) + offset) * step).clip(0, 1)
    whole = jnp.broadcast_arrays(number, shift, place, step, rank == counts - 1)
    columns = [x.ravel() for x in whole]
    return Probes(*columns[:3]), columns[3], columns[4]


def _depth_for(scene: Scene, events: Array, count: Array) -> Array:
    if scene.max_events <= _DEPTHS[0]:
        return jnp.int32(scene.max_events)
    enough = (events > _DEPTHS[:, None]).sum(axis=1) < _LEFT_OUT * count
    return jnp.where(enough, _DEPTHS, DEPTH).min().astype(np.int32)


def _bracketed(
    draw: Draw, grid: Probes, ends: Outcomes, usable: Array, budget: Array, room: int
) -> tuple[Brackets, Array]:
    """The brackets to halve, and their count. Russian roulette thins out those with a small jump,
    and all of them if they are over the `budget`. A line has one turn for all its brackets, which
    keeps together the two sides of a sliver, whose terms nearly cancel."""
    after = jax.tree.map(lambda x: jnp.roll(x, -1), ends)
    jump = jnp.abs(after.arriving - ends.arriving)
    chance = (jump / JUMP).clip(_LEAST_CHANCE, 1) * (usable & (after.path != ends.path))
    chance = jnp.minimum(chance * jnp.minimum(budget / (chance.sum() + 1e-9), _MOST_RAISED), 1)
    turn = uniform_of(grid.number * _ROULETTE_STEP + mixed(at(draw.shifts[:, -1, 1], grid.shift)))
    row, count = compact(turn < chance, room, 0)
    count = jnp.minimum(count, room)
    row = _longest_first(row, jnp.maximum(at(ends.events, row), at(after.events, row)), count)
    low, high = (jax.tree.map(lambda x, k=k: at(x, row + k), End(grid.place, ends)) for k in (0, 1))
    weight = 1 / jnp.maximum(at(chance, row), 1e-9)
    return Brackets(row, low, high, weight, 0 * row, jnp.zeros(room)), count


def _clean_halvings(scene: Scene) -> int:
    """That settle a bracket. On a mesh it must also end well within one face."""
    mesh = mesh_of(scene)
    if scene.focusing and not mesh:  # whose secondary may be a hundredth of the aperture
        return _CLEAN + 2
    return _CLEAN + (max(0, mesh.piece_count.bit_length() // 2 - 5) if mesh else 0)


def _edges(
    scene: Scene, grid: Probes, steps: Array, is_last: Array, state: _State
) -> tuple[Edges, Array]:
    brackets = state.brackets
    low, high = brackets.low.outcome, brackets.high.outcome
    used = state.used > np.arange(len(brackets.row), dtype=np.int32)
    weight = brackets.weight * _for_slivers(grid, steps, is_last, state, used)
    if scene.focusing:
        panes_count = mesh_of(scene) and numbers_of(scene, Glass)
        late = jnp.minimum(low.events, high.events) > _LATE * (2 if panes_count else 1)
        weight = jnp.where(late, jnp.minimum(weight, _MOST_LATE_WEIGHT), weight)
    # Only the first of a pair is differentiated, so the two sides take turns.
    swapped = (mixed(brackets.row.astype(np.uint32)) & 1) * 1.0
    pair = _between(grid, brackets, swapped), _between(grid, brackets, 1 - swapped)
    edges = Edges(*pair, weight * (1 - 2 * swapped) * used)
    events = jnp.maximum(low.events, high.events)
    return _longest_first(edges, events, state.used), state.used


def _for_slivers(grid: Probes, steps: Array, is_last: Array, state: _State, used: Array) -> Array:
    """One over the chance that a ray of the grid fell on a sliver that has the same path on both
    sides. A line steps over it otherwise."""
    row, low, high = state.brackets[:3]
    place, paths, step = (low.place + high.place) / 2, state.grid_paths, at(steps, row)
    rows, middles = jnp.where(used, row, len(steps)), grid.place + steps / 2
    known = middles.at[rows].set(place, mode="drop")
    firsts, lasts = known.at[rows].min(place, mode="drop"), known.at[rows].max(place, mode="drop")
    factor = jnp.ones_like(place)
    for first in (row, row - 1):
        inside = ~is_last[first] & ~is_last[first + 1] & (paths[first] == paths[first + 2])
        width = jnp.maximum(lasts[first + 1] - firsts[first], high.place - low.place + 1e-9)
        factor = jnp.maximum(factor, inside * step / width)
    return factor


def _between(grid: Probes, brackets: Brackets, share: Array | float) -> Probes:
    place = brackets.low.place * (1 - share) + brackets.high.place * share
    return Probes(at(grid.number, brackets.row), at(grid.shift, brackets.row), place)


def _rows(ends: Outcomes, start: int, count: int) -> Outcomes:
    return jax.tree.map(lambda x: x[start : start + count], ends)


def _longest_first(rows: Tree, events: Array, count: Array) -> Tree:
    """The first `count` of the `rows`, sorted so that those in a chunk end at about one time."""
    index = np.arange(len(events), dtype=np.int32)
    rank = jnp.where(index < count, DEPTH - events, 2 * DEPTH)
    order = jnp.sort((rank << _INDEX_BITS) + index, stable=False) & (2**_INDEX_BITS - 1)
    return jax.tree.map(lambda x: at(x, order), rows)

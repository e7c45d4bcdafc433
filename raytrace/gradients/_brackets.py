"""Halving brackets, which are stretches of a line whose two ends have different paths."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import mixed
from heliograd.raytrace.gradients._outcomes import Outcomes
from heliograd.raytrace.light import at, choose, compact, uniform_of

# These two share out the work. They were tuned for the least noise, and move no mean.
JUMP = 0.3  # in the share of a ray's power that arrives, which is too large to leave to chance
_UNLIKE = 0.3  # what a change of path is worth beside a jump, in choosing a half
_SETTLED_DRIFT = 0.01


class End(NamedTuple):
    """One end of each bracket."""

    place: Array
    outcome: Outcomes


class Brackets(NamedTuple):
    """A table of brackets, of which only the first so many are in use."""

    row: Array  # of its low end in the grid
    low: End
    high: End
    weight: Array  # one over the chance that it was drawn
    clean: Array  # its halvings in which one half held no edge
    drift: Array  # about how much the share that arrives still changes from an end to the edge


def no_brackets(room: int) -> Brackets:
    """An empty table."""
    whole, real = jnp.zeros(room, np.int32), jnp.zeros(room)
    end = End(real, Outcomes(whole.astype(np.uint32), real, whole))
    return Brackets(whole, end, end, real, whole, real)


def unsettled(brackets: Brackets, count: Array, clean: Array | int) -> Array:
    """Whether each needs more halving: it has had too few `clean` ones, or its ends still drift,
    as they do toward the silhouette of a glass tube."""
    used = count > np.arange(len(brackets.row), dtype=np.int32)
    return used & ((brackets.clean < clean) | (brackets.drift > _SETTLED_DRIFT))


def halved(
    brackets: Brackets, count: Array, active: Array, outcome: Outcomes, key: Array
) -> tuple[Brackets, Array]:
    """The table and its count, once the `active` ones have had that `outcome` in their middles.

    Where both halves jump, their terms are large and may cancel, so both go on if there is room.
    Otherwise one goes on at random.
    """
    room, ends = len(active), (brackets.low.outcome, brackets.high.outcome)
    index = np.arange(room, dtype=np.int32)
    differ = [outcome.path != end.path for end in ends]
    jumps = [jnp.abs(outcome.arriving - end.arriving) for end in ends]
    both = active & differ[0] & differ[1] & (jnp.minimum(*jumps) * brackets.weight > JUMP)
    both &= both.sum() <= room - count
    left, right = ((jump + _UNLIKE) * unlike for jump, unlike in zip(jumps, differ, strict=True))
    turn = uniform_of(mixed(mixed(key) + index.astype(np.uint32)))
    leftward = both | (turn * (left + right) < left)
    factor = (left + right) / jnp.maximum(jnp.where(leftward, left, right), _UNLIKE)
    drift = jumps[0] * ~differ[0] + jumps[1] * ~differ[1]
    brackets = brackets._replace(
        weight=brackets.weight * jnp.where(active & ~both, factor, 1),
        clean=brackets.clean + (active & (left * right == 0)),
        drift=jnp.maximum(brackets.drift / 2, drift) * active,
    )
    middle = End((brackets.low.place + brackets.high.place) / 2, outcome)

    # The second halves go after all the others.
    seconds, more = compact(both, room, 0)
    source = jnp.where(index < count, index, jnp.roll(seconds, count))
    columns = brackets, middle, leftward, active
    brackets, middle, leftward, active = jax.tree.map(lambda x: at(x, source), columns)
    leftward &= index < count
    low = choose(active & ~leftward, middle, brackets.low)
    high = choose(active & leftward, middle, brackets.high)
    return brackets._replace(low=low, high=high), count + more

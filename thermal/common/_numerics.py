"""Tables, series and root finding for the heat balances."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax

from heliograd._arrays import Real

MAX_STEPS = 60
COLDEST, HOTTEST = 100.0, 3000.0  # K, the bounds of a search for a temperature


@jax.custom_jvp
def largest(values: jax.Array) -> jax.Array:
    """The maximum along the first axis, with a derivative that is never NaN.

    That of `jnp.max` divides by the count of values equal to the result. The count is zero when
    XLA computes the values a second time and rounds them differently.
    """
    return values.max(0)


@largest.defjvp
def _largest_jvp(primals: tuple, tangents: tuple) -> tuple[jax.Array, jax.Array]:
    (values,), (changes,) = primals, tangents
    chosen = jax.nn.one_hot(values.argmax(0), len(values), dtype=values.dtype, axis=0)
    return largest(values), (chosen * changes).sum(0)


def smallest(values: jax.Array) -> jax.Array:
    """As `largest`, for the minimum."""
    return -largest(-values)


def widths_below(value: Real, knots: jax.Array) -> jax.Array:
    """How much of each interval between the rising `knots` lies below `value`, on a last axis.

    Tables are read by summing over this. For short ones that compiles and differentiates much
    faster than a search.
    """
    return (
        jnp.clip(jnp.asarray(value)[..., None], knots[..., :-1], knots[..., 1:]) - knots[..., :-1]
    )


def interpolate(value: Real, knots: jax.Array, values: jax.Array) -> jax.Array:
    """Linear interpolation along the last axis that keeps the end values beyond the ends."""
    slopes = jnp.diff(values) / jnp.diff(knots)
    return values[..., 0] + (slopes * widths_below(value, knots)).sum(-1)


def running_integral(values: jax.Array, knots: jax.Array) -> jax.Array:
    """The trapezoid rule from the first knot to each knot."""
    return jnp.pad(jnp.cumsum((values[1:] + values[:-1]) / 2 * jnp.diff(knots)), (1, 0))


def chebyshev(coefficients: jax.Array | list[float], position: jax.Array) -> jax.Array:
    """A Chebyshev series along the first axis of `coefficients`, by Clenshaw's recurrence."""
    last = before = jnp.zeros_like(position)
    for order in range(len(coefficients) - 1, 0, -1):
        last, before = coefficients[order] + 2 * position * last - before, last
    return coefficients[0] + position * last - before


def tolerance(like: jax.Array) -> float:
    """The Newton step, in K, that ends a search; the error left is of the order of its square."""
    return 200 * float(jnp.finfo(like.dtype).eps) ** 0.6


def find_root(
    balance: Callable[[jax.Array], jax.Array], guess: jax.Array, low: Real, high: Real
) -> tuple[jax.Array, jax.Array]:
    """Where each element of the rising, elementwise `balance` is zero, and whether it was found.

    The unknown is in kelvin. Newton's method falls back on bisection whenever it would leave the
    bracket or turns back without slowing. Derivatives of the root are implicit.
    """

    def search(function: Callable, start: jax.Array) -> tuple[jax.Array, jax.Array]:
        def unfinished(state: tuple) -> jax.Array:
            return (state[0] < MAX_STEPS) & ~state[-1].all()

        def improve(state: tuple) -> tuple:
            count, point, below, above, previous, _ = state
            # A difference compiles in half the time of a derivative, and only steers the search.
            probe = point + 10 * tolerance(point)
            value, beyond = jax.vmap(function)(jnp.stack([point, probe]))
            slope = (beyond - value) / (probe - point)
            below, above = jnp.where(value < 0, point, below), jnp.where(value > 0, point, above)
            step = -value / slope
            done = jnp.abs(step) <= tolerance(point)
            swings = step * previous < -0.5 * previous**2
            safe = done | ((point + step > below) & (point + step < above) & ~swings)
            step = jnp.where(safe, step, (below + above) / 2 - point)
            return count + 1, point + step, below, above, step, done

        below, above = (jnp.broadcast_to(end, start.shape) for end in bracket)
        step = jnp.full_like(start, jnp.nan)
        state = (0, jnp.clip(start, below, above), below, above, step, jnp.zeros(start.shape, bool))
        _, point, *_, done = lax.while_loop(unfinished, improve, state)
        return point, done.astype(point.dtype)

    def divide(linear: Callable, value: jax.Array) -> jax.Array:
        return value / linear(jnp.ones_like(value))

    bracket = [lax.stop_gradient(jnp.asarray(end, guess.dtype)) for end in (low, high)]
    found, done = lax.custom_root(balance, lax.stop_gradient(guess), search, divide, has_aux=True)
    return found, done > 0

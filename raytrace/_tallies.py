"""Adding up the fates of rays."""

import functools

import jax
import jax.numpy as jnp
from jax import Array

from heliograd.raytrace._edges import tent
from heliograd.raytrace._scene import ABSORBER, Scene
from heliograd.raytrace._transport import BLOCKED, PAST_END, SPILLED, Paths
from heliograd.raytrace._vector import choose

_BIN_KERNEL = 0.5  # bins


def tally(scene: Scene, paths: Paths, entered: Array, bins: tuple[int, int]) -> dict[str, Array]:
    """Sums of weight (m2) by fate, and as `flux` the weight on each (along, across) bin."""
    rays = paths.rays
    arrived = rays.place == ABSORBER
    light = rays.light * arrived
    # Other rays get a point on the absorber, where its coordinates have a finite derivative.
    anywhere, _ = scene.absorber.point(jnp.full((), 0.25), jnp.full((), 0.5))
    across, along = scene.absorber.coordinates(choose(arrived, rays.point, anywhere))
    return paths.sums | {
        "flux": _histogram(rays.power * arrived, along * bins[0], across * bins[1], bins),
        "spillage": jnp.sum(rays.power * (rays.place == SPILLED)),
        "end_loss": jnp.sum(rays.power * (rays.place == PAST_END)),
        "blocking": jnp.sum(rays.power * (rays.place == BLOCKED)),
        "bounce_limit": jnp.sum(rays.power * (rays.place > ABSORBER)),
        "intercepted": jnp.sum(light * (rays.reflections > 0)),
        "accepted": jnp.sum(light * entered),
        "reflections": jnp.sum(light * entered * rays.reflections),
    }


def _bin(coordinate: Array, count: int) -> Array:
    return jnp.clip(coordinate.astype(jnp.int32), 0, count - 1)


def _scatter(weight: Array, row: Array, column: Array, bins: tuple[int, int]) -> Array:
    empty = jnp.zeros(bins[0] * bins[1], weight.dtype)
    return empty.at[row * bins[1] + column].add(weight, mode="promise_in_bounds").reshape(bins)


@functools.partial(jax.custom_jvp, nondiff_argnums=(3,))
def _histogram(weight: Array, row: Array, column: Array, bins: tuple[int, int]) -> Array:
    """Weights summed into bins, from coordinates in units of a bin. The columns form a ring."""
    return _scatter(weight, _bin(row, bins[0]), _bin(column, bins[1]), bins)


@_histogram.defjvp
def _histogram_jvp(bins: tuple[int, int], primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    """A bin's edges are boundaries too: what moves out of one bin moves into the next."""
    weight, row, column = primals
    rows, columns = _bin(row, bins[0]), _bin(column, bins[1])
    change = _scatter(tangents[0], rows, columns, bins)

    edge = jnp.round(row)
    inner = (edge > 0) & (edge < bins[0])
    flow = weight * inner * tent(row - edge, _BIN_KERNEL) * tangents[1]
    gained = _scatter(flow, _bin(edge, bins[0]), columns, bins)
    change += gained - jnp.roll(gained, -1, axis=0)

    edge = jnp.round(column)
    flow = weight * tent(column - edge, _BIN_KERNEL) * tangents[2]
    gained = _scatter(flow, rows, edge.astype(jnp.int32) % bins[1], bins)
    change += gained - jnp.roll(gained, -1, axis=1)
    return _scatter(weight, rows, columns, bins), change

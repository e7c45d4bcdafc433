"""Adding up the fates of rays."""

import functools

import jax
import jax.numpy as jnp
from jax import Array

from heliograd.raytrace._edges import one_sided, tent
from heliograd.raytrace._scene import ABSORBER, Scene
from heliograd.raytrace._transport import BLOCKED, PAST_END, SPILLED, Paths
from heliograd.raytrace._vector import choose

_BIN_KERNEL = 0.5  # bins


def tally(
    scene: Scene, paths: Paths, entered: Array, bins: tuple[int, int], width: float
) -> dict[str, Array]:
    """Sums of weight (m2) by fate, and as `flux` the weight on each (along, across) bin."""
    rays = paths.rays
    arrived = rays.place == ABSORBER
    light = rays.light * arrived
    # Other rays get a point on the absorber, where its coordinates have a finite derivative.
    anywhere, _ = scene.absorber.point(jnp.full((), 0.25), jnp.full((), 0.5))
    across, along = scene.absorber.coordinates(choose(arrived, rays.point, anywhere))
    margin, limb = scene.absorber.limb(rays.point, rays.direction)
    places = along * bins[0], across * bins[1], margin, limb * bins[1]
    return paths.sums | {
        "flux": _histogram(rays.power * arrived, places, bins, width),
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
    if bins == (1, 1):
        return weight.sum().reshape(bins)
    empty = jnp.zeros(bins[0] * bins[1], weight.dtype)
    return empty.at[row * bins[1] + column].add(weight, mode="promise_in_bounds").reshape(bins)


@functools.partial(jax.custom_jvp, nondiff_argnums=(2, 3))
def _histogram(weight: Array, places: tuple, bins: tuple[int, int], width: float) -> Array:
    """Weights summed into bins, whose columns form a ring.

    `places` are each ray's row and column in units of a bin, then its margin to the silhouette and
    the column there.
    """
    return _scatter(weight, _bin(places[0], bins[0]), _bin(places[1], bins[1]), bins)


@_histogram.defjvp
def _histogram_jvp(
    bins: tuple[int, int], width: float, primals: tuple, tangents: tuple
) -> tuple[Array, Array]:
    """A bin's edges are boundaries too: what moves out of one bin moves into the next."""
    weight, (row, column, margin, limb) = primals
    gain, (down, sideways, inward, _) = tangents
    rows, columns = _bin(row, bins[0]), _bin(column, bins[1])
    value = _scatter(weight, rows, columns, bins)
    if bins == (1, 1):
        return value, _scatter(gain, rows, columns, bins)

    def across_edge(flow: Array, edge: Array) -> Array:
        gained = _scatter(flow, rows, edge.astype(jnp.int32) % bins[1], bins)
        return gained - jnp.roll(gained, -1, axis=1)

    # The rays that estimate the light crossing the silhouette land well short of it. Their term
    # is moved to where that light does land, and spread over the bins' edges as the flows are.
    crossing = weight * one_sided(margin, width) * inward
    edge = jnp.round(limb)
    beyond = (limb - edge) / _BIN_KERNEL
    change = _scatter(gain - crossing, rows, columns, bins)
    change += _scatter(crossing, rows, (edge.astype(jnp.int32) - 1) % bins[1], bins)
    change += across_edge(crossing * (0.5 + beyond * (1 - jnp.abs(beyond) / 2)), edge)

    edge = jnp.round(column)
    change += across_edge(weight * tent(column - edge, _BIN_KERNEL) * sideways, edge)

    edge = jnp.round(row)
    inner = (edge > 0) & (edge < bins[0])
    flow = weight * inner * tent(row - edge, _BIN_KERNEL) * down
    gained = _scatter(flow, _bin(edge, bins[0]), columns, bins)
    return value, change + gained - jnp.roll(gained, -1, axis=0)

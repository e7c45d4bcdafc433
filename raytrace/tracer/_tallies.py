"""Adding up the fates of rays."""

import functools

import jax
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import once
from heliograd.raytrace.light import AngleGrid, Coating, Sun, choose, one_sided, tent
from heliograd.raytrace.surfaces import (
    BLOCKED,
    OFF_GLASS,
    PAST_END,
    SHADED,
    SPILLED,
    AbsorberSurface,
)
from heliograd.raytrace.tracer._control_variate import control_tallies
from heliograd.raytrace.tracer._rays import Paths, Rays, is_on, material_at, under_way
from heliograd.raytrace.tracer._scene import Scene, mesh_of

_BIN_KERNEL = 0.5  # bins


def tally(
    scene: Scene, sun: Sun, paths: Paths, done: Array, bins: tuple[int, int], width: Array
) -> dict[str, Array]:
    """Sums of weight (m2) over the `done` rays by fate, and as `flux` by bin or face.

    Under an `AngleGrid` there is a sum for each of its cells, and no flux.
    """
    sums = tally_fates(scene, sun, paths.rays, done, width)
    if isinstance(sun.shape, AngleGrid):
        return sums
    return sums | {"flux": tally_flux(scene, paths, done, bins, width)}


def tally_fates(scene: Scene, sun: Sun, rays: Rays, done: Array, width: Array) -> dict[str, Array]:
    """`tally` without the flux."""
    arrived, entered = done & is_on(scene, Coating, rays.place), done & rays.entered
    parts = _scores(scene, rays, arrived, entered)
    if rays.boundary is not None:
        parts |= control_tallies(rays.boundary, parts, entered, width)
    if not isinstance(sun.shape, AngleGrid):
        return {name: part.sum() for name, part in parts.items()}
    stacked, counts = jnp.stack(list(parts.values()), axis=1), sun.shape.counts
    empty = jnp.zeros((counts[0] * counts[1], len(parts)), stacked.dtype)
    cells = empty.at[rays.cell].add(stacked, mode="promise_in_bounds")
    return dict(zip(parts, cells.T.reshape(-1, *counts), strict=True))


def _scores(scene: Scene, rays: Rays, arrived: Array, entered: Array) -> dict[str, Array]:
    """What each ray adds to each tally, if it `arrived` on an absorber or `entered` and ended."""
    weights, counted = rays.weights, entered | arrived
    arriving, lossless = once((weights.power * arrived, weights.lossless * arrived))

    def ended(place: int) -> Array:
        return weights.power * (entered & (rays.place == place))

    parts = {name: lost * counted for name, lost in weights.lost.items()} | {
        "arriving": arriving,
        "absorbed": arriving * material_at(scene, Coating, rays.place).absorptance,
        "spillage": ended(SPILLED),
        "end_loss": ended(PAST_END),
        "blocking": ended(BLOCKED),
        "bounce_limit": weights.power * (entered & under_way(scene, rays)),
        "entered": weights.initial * entered,
        "outside": lossless * ~entered,
        "on_mirrors": weights.on_mirror * counted,
        "intercepted": lossless * (rays.reflections > 0),
        "accepted": lossless * entered,
        "reflections": lossless * entered * rays.reflections,
    }
    if scene.shadows:
        parts["shading"] = ended(SHADED)
    if (reflected := rays.fresnel_reflected) is not None:  # what then escapes is the glass's loss
        escapes = {name: parts[name] * reflected for name in ("spillage", "end_loss", "blocking")}
        parts |= {name: parts[name] - part for name, part in escapes.items()}
        parts["glass_reflection"] += ended(OFF_GLASS) + sum(escapes.values())
    return parts


def tally_flux(
    scene: Scene, paths: Paths, done: Array, bins: tuple[int, int], width: Array
) -> Array:
    """The weight that reached each face of a mesh, or each bin of an analytic absorber."""
    if mesh := mesh_of(scene):
        return mesh.by_face(paths.faces)
    rays = paths.rays
    arrived = done & is_on(scene, Coating, rays.place)
    absorber = scene.solids[0]
    assert isinstance(absorber, AbsorberSurface)
    # Other rays get a point on the absorber, where its coordinates have a finite derivative.
    anywhere, _ = absorber.point(jnp.full((), 0.25), jnp.full((), 0.5))
    across, along = absorber.coordinates(choose(arrived, rays.point, anywhere))
    margin, grazing = absorber.silhouette(rays.point, rays.direction)
    places = along * bins[0], across * bins[1], margin, grazing * bins[1]
    return _histogram(rays.weights.power * arrived, places, width, bins, absorber.is_ring)


def _bin(coordinate: Array, count: int) -> Array:
    return jnp.clip(coordinate.astype(jnp.int32), 0, count - 1)


def _scatter(weight: Array, row: Array, column: Array, bins: tuple[int, int]) -> Array:
    if bins == (1, 1):
        return weight.sum().reshape(bins)
    empty = jnp.zeros(bins[0] * bins[1], weight.dtype)
    return empty.at[row * bins[1] + column].add(weight, mode="promise_in_bounds").reshape(bins)


@functools.partial(jax.custom_jvp, nondiff_argnums=(3, 4))
def _histogram(
    weight: Array, places: tuple, width: Array, bins: tuple[int, int], ring: bool
) -> Array:
    """Weights summed into bins, whose columns may form a ring.

    `places` are each ray's row and column in units of a bin, then its margin to the silhouette and
    the column there.
    """
    return _scatter(weight, _bin(places[0], bins[0]), _bin(places[1], bins[1]), bins)


@_histogram.defjvp
def _histogram_jvp(
    bins: tuple[int, int], ring: bool, primals: tuple, tangents: tuple
) -> tuple[Array, Array]:
    """A bin's edges are boundaries too: what moves out of one bin moves into the next."""
    weight, (row, column, margin, grazing), width = primals
    gain, (down, sideways, inward, _), _ = tangents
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
    edge = jnp.round(grazing)
    beyond = (grazing - edge) / _BIN_KERNEL
    change = _scatter(gain - crossing, rows, columns, bins)
    change += _scatter(crossing, rows, (edge.astype(jnp.int32) - 1) % bins[1], bins)
    change += across_edge(crossing * (0.5 + beyond * (1 - jnp.abs(beyond) / 2)), edge)

    edge = jnp.round(column)
    inner = ring | ((edge > 0) & (edge < bins[1]))
    change += across_edge(weight * inner * tent(column - edge, _BIN_KERNEL) * sideways, edge)

    edge = jnp.round(row)
    inner = (edge > 0) & (edge < bins[0])
    flow = weight * inner * tent(row - edge, _BIN_KERNEL) * down
    gained = _scatter(flow, _bin(edge, bins[0]), columns, bins)
    return value, change + gained - jnp.roll(gained, -1, axis=0)

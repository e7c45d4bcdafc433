"""A collector's optics over a grid of sun angles, as shares of the beam on its aperture."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import as_seed, is_traced, once, ratio
from heliograd._errors import warn
from heliograd.raytrace import CPC, Optics, Sun, Trough
from heliograd.raytrace.light import sky_weights
from heliograd.raytrace.tracer import MIN_RAYS, Concentrator, error_of_mean, trace_angles, trace_sky
from heliograd.studies._engine import Engine
from heliograd.studies._families import sizes_of
from heliograd.studies._stand_ins import predict_optics
from heliograd.surrogates import Surrogate
from heliograd.surrogates.forms import sky_of, within_reach
from heliograd.surrogates.network import Arrays

SKY_RAYS = 2_000_000
_WIDE = 15  # the greatest concentration that the cells of a sky table suit
_TILTS = 46

Taken = Callable[[Array], Array]


class OpticsTable(NamedTuple):
    """Arrays of shape (transverse, longitudinal). The shares, "absorbed" among them, sum to 1.

    An axis without negative angles is the same for both signs.
    """

    transverse: Array  # rad, rising
    longitudinal: Array
    shares: dict[str, Array]
    error: Array  # the standard error of the absorbed share
    acceptance: Array
    learned: Array | bool = False  # whether it is a surrogate's, whose errors do not average out


def optics_table(
    collector: Concentrator,
    sun: Sun,
    engine: Engine,
    transverse: Any,
    longitudinal: Any,
    rays: int,
    seed: int | Array,
    for_a_year: bool = False,
) -> OpticsTable:
    """Optics at every pair of the angles, with `rays` over the whole table."""

    def traced() -> OpticsTable:
        nodes = transverse, longitudinal
        return _traced(collector, sun, nodes, _pairs(*nodes), engine.tracing(rays), seed)

    grid = transverse, longitudinal, sun, for_a_year and not isinstance(collector, Trough)
    return engine.optics(collector, sun, lambda model: _predicted(model, collector, *grid), traced)


def table_at(
    collector: Concentrator,
    sun: Sun,
    engine: Engine,
    nodes: tuple[Any, Any],
    angles: Array,
    rays: int,
    seed: int | Array,
) -> OpticsTable:
    """A table over other `nodes`, for each pair of which the sun has one row of `angles`."""
    return engine.optics(
        collector,
        sun,
        None,
        lambda: _traced(collector, sun, nodes, angles, engine.tracing(rays), seed),
    )


def _traced(
    collector: Concentrator, sun: Sun, nodes: tuple, angles: Array, rays: int, seed: int | Array
) -> OpticsTable:
    seeds = as_seed(seed) * np.uint32(0x9E3779B1) + np.arange(len(angles), dtype=np.uint32)
    each = max(rays // len(angles), MIN_RAYS)
    return _tabulated(*nodes, trace_angles(collector, sun, angles, seeds, rays=each))


def sky_table(
    collector: Any, engine: Engine, rays: int, seed: int | Array, for_beam: bool = True
) -> OpticsTable:
    """Optics over the whole half-space, as means over cells far wider than the sun's disc."""
    sizes = sizes_of(collector)
    if for_beam and not is_traced(sizes) and sizes.aperture_area > _WIDE * sizes.absorber_area:
        warn(
            f"This collector concentrates more than {_WIDE}-fold, so the table over the sky blurs "
            "its narrow acceptance, and the beam that it takes is only a rough figure."
        )

    linear = isinstance(collector, CPC) and collector.form == "linear"
    counts = (90, 15) if linear else (36, 36)

    def traced() -> OpticsTable:
        sky = trace_sky(collector, counts, rays=engine.tracing(rays), seed=seed)
        across, along = (jnp.asarray(sky.grid.centres(axis)) for axis in (0, 1))
        return OpticsTable(across, along, sky.shares, _error(sky.replicates), sky.acceptance)

    return engine.optics(
        collector,
        Sun(),
        lambda model: _predicted(model, collector, *sky_of(counts), True),
        traced,
    )


_error = jax.jit(error_of_mean)


def on_tilted(tilt: Array, sky: Array, ground: Array) -> tuple[Array, Array]:
    """The light on a tilted aperture from an even sky and an even ground, given by their W/m2 on
    a plane that faces them."""
    return sky * (1 + jnp.cos(tilt)) / 2, ground * (1 - jnp.cos(tilt)) / 2


def under_diffuse(
    table: OpticsTable, sloping: bool, tilt: Array, sky: Array, ground: Array
) -> Taken:
    """From a fate's shares in a `sky_table`, the part of `on_tilted` that goes to it.

    Uphill is +y if the collector is `sloping`, and else +x.
    """
    weight = sky_weights(table.transverse, table.longitudinal)
    nodes, axis = (table.longitudinal, 0) if sloping else (table.transverse, 1)

    def seen(angle: Array) -> Array:
        """The share of a cell that lies above the horizon, which is at the tilt less 90 degrees."""
        over = angle - (tilts[:, None] - math.pi / 2)
        return jnp.clip(0.5 + over / (nodes[1] - nodes[0]), 0, 1)

    tilts = jnp.linspace(0, math.pi / 2, _TILTS)
    above = jnp.where(nodes[0] < 0, seen(nodes), (seen(nodes) + seen(-nodes)) / 2)
    below = (1 - above).at[0].set(1 - above[1])  # a level aperture sees no ground
    views = jnp.stack([above, below])
    views = ratio(views, (views * weight.sum(axis)).sum(axis=-1, keepdims=True))
    row, share = _between(tilts, tilt)

    def taken(values: Array) -> Array:
        means = (views * (weight * values).sum(axis)).sum(axis=-1)
        pairs = zip(on_tilted(tilt, sky, ground), once(means), strict=True)
        return sum((x * (m[row] + share * jnp.diff(m)[row]) for x, m in pairs), jnp.zeros(()))

    return taken


def under_beam(table: OpticsTable, transverse: Array, longitudinal: Array) -> Taken:
    """From values on the table's grid, those at these angles; level beyond its edges.

    What is interpolated is the share times the cosine of incidence: light from outside the aperture
    makes the share itself soar under a grazing sun.
    """
    x, y = jnp.tan(table.transverse)[:, None], jnp.tan(table.longitudinal)
    cosine = 1 / jnp.sqrt(1 + x**2 + y**2)
    summed = between_nodes(table, transverse, longitudinal)
    scale = 1 / summed(cosine)
    return lambda values: scale * summed(values * cosine)


def between_nodes(table: OpticsTable, transverse: Array, longitudinal: Array) -> Taken:
    """Plain bilinear interpolation on the table's grid."""
    (row, down), (column, along) = (
        _between(nodes, jnp.where(nodes[0] < 0, angle, jnp.abs(angle)))
        for angle, nodes in ((transverse, table.transverse), (longitudinal, table.longitudinal))
    )
    rows, columns = len(table.transverse), len(table.longitudinal)
    first = once(row * columns + column)
    corners = [
        (first + i * columns + j, one * other)
        for i, one in enumerate((1 - down, down)[:rows])
        for j, other in enumerate((1 - along, along)[:columns])
    ]

    def summed(values: Array) -> Array:
        flat = once(values.ravel())
        return sum((flat.at[k].get(mode="promise_in_bounds") * w for k, w in corners), 0 * down)

    return summed


def _between(nodes: Array, value: Array) -> tuple[Array, Array]:
    """The interval of the rising `nodes` that holds `value`, and how far along it that lies."""
    if len(nodes) == 1:
        return jnp.zeros(value.shape, jnp.int32), jnp.zeros_like(value)
    value = once(value)
    index = once(jnp.searchsorted(nodes[1:-1], value, "right", method="scan_unrolled"))
    return index, once(jnp.clip(ratio(value - nodes[index], jnp.diff(nodes)[index]), 0, 1))


def fates_and_error(table: OpticsTable, taken: Taken) -> tuple[dict[str, Array], Array]:
    """The linear `taken` of each fate's shares, and the error of its sum for "absorbed"."""
    weights = jax.grad(lambda values: taken(values).sum())(table.error)
    parts = jax.lax.stop_gradient(weights * table.error)
    error = jnp.where(table.learned, jnp.abs(parts).sum(), jnp.linalg.norm(parts))
    return jax.tree.map(taken, table.shares), error


def shares_of(optics: Optics) -> dict[str, Array]:
    """Every fate as a share of the input, which must not be zero."""
    losses = {name: lost / optics.input for name, lost in optics.losses.items()}
    return losses | {"absorbed": optics.optical_efficiency}


@jax.jit
def _pairs(transverse: Array, longitudinal: Array) -> Array:
    return jnp.stack(jnp.meshgrid(transverse, longitudinal, indexing="ij"), -1).reshape(-1, 2)


@eqx.filter_jit
def _predicted(
    model: Surrogate, collector: Any, transverse: Any, longitudinal: Any, sun: Sun, level: bool
) -> tuple[OpticsTable, Arrays]:
    """The table, which may be `level` toward the horizon, and the model's inputs."""

    def one(pair: Array) -> tuple[Optics, Arrays]:
        aimed = dataclasses.replace(sun, dni=1, transverse=pair[0], longitudinal=pair[1])
        return predict_optics(model, collector, aimed)

    angles = _pairs(transverse, longitudinal)
    optics, groups = jax.vmap(one)(within_reach(angles) if level else angles)
    # A table has no use for the LCR, which is most of the work.
    lean = eqx.tree_at(lambda old: (old.lcr, old._error.lcr), optics, (None, None))
    return _tabulated(transverse, longitudinal, lean)._replace(learned=jnp.asarray(True)), groups


@jax.jit
def _tabulated(transverse: Array, longitudinal: Array, optics: Optics) -> OpticsTable:
    flat = shares_of(optics), optics.standard_error.optical_efficiency, optics.acceptance
    shape = len(transverse), len(longitudinal)
    return OpticsTable(transverse, longitudinal, *jax.tree.map(lambda x: x.reshape(shape), flat))

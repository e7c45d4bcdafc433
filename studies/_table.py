"""A collector's optics over a grid of sun angles, as shares of the beam on its aperture."""

import dataclasses
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.ndimage import map_coordinates

from heliograd._arrays import as_seed
from heliograd.raytrace import Optics, Sun, Trough
from heliograd.raytrace._trace import MIN_RAYS, trace_each
from heliograd.studies._engine import Engine
from heliograd.surrogates import Surrogate
from heliograd.surrogates._form import Arrays
from heliograd.surrogates._trough import groups_of, predict_optics


class OpticsTable(NamedTuple):
    """Arrays of shape (transverse, longitudinal). The shares, "absorbed" among them, sum to 1."""

    transverse: Array  # rad, rising
    longitudinal: Array
    shares: dict[str, Array]
    error: Array  # the standard error of the absorbed share


def optics_table(
    collector: Trough,
    sun: Sun,
    engine: Engine,
    transverse: Any,
    longitudinal: Any,
    rays: int,
    seed: int | Array,
) -> OpticsTable:
    """Optics at every pair of the angles, with `rays` over the whole table."""
    angles, seeds = _grid(transverse, longitudinal, as_seed(seed))
    shared = collector, sun
    each = max(rays // len(seeds), MIN_RAYS)
    optics = engine.optics(
        sun,
        lambda model: _predicted(model, shared, angles),
        lambda: trace_each(_aimed, shared, angles, seeds, rays=each, pooled=True),
    )
    return _tabulated(transverse, longitudinal, optics)


def look_up(table: OpticsTable, values: Array, transverse: Array, longitudinal: Array) -> Array:
    """`values` on the table's grid, interpolated linearly, and level beyond its edges."""
    places = [
        jnp.interp(angle, nodes, jnp.arange(len(nodes), dtype=float))
        for angle, nodes in ((transverse, table.transverse), (longitudinal, table.longitudinal))
    ]
    return map_coordinates(values, places, order=1, mode="nearest")


def shares_of(optics: Optics) -> dict[str, Array]:
    """Every fate as a share of the input, which must not be zero."""
    losses = {name: lost / optics.input for name, lost in optics.losses.items()}
    return losses | {"absorbed": optics.optical_efficiency}


@jax.jit
def _grid(transverse: Array, longitudinal: Array, seed: Array) -> tuple[Array, Array]:
    angles = jnp.stack(jnp.meshgrid(transverse, longitudinal, indexing="ij"), -1).reshape(-1, 2)
    return angles, seed * np.uint32(0x9E3779B1) + jnp.arange(len(angles), dtype=jnp.uint32)


def _aimed(shared: tuple[Trough, Sun], angles: Array) -> tuple[Trough, Sun]:
    collector, sun = shared
    return collector, dataclasses.replace(sun, dni=1, transverse=angles[0], longitudinal=angles[1])


@eqx.filter_jit
def _predicted(
    model: Surrogate, shared: tuple[Trough, Sun], angles: Array
) -> tuple[Optics, Arrays]:
    def one(pair: Array) -> tuple[Optics, Arrays]:
        aimed = _aimed(shared, pair)
        optics = predict_optics(model, *aimed)
        # A table has no use for the LCR, which is most of the work.
        lean = eqx.tree_at(lambda old: (old.lcr, old._error.lcr), optics, (None, None))
        return lean, groups_of(model, *aimed)

    return jax.vmap(one)(angles)


@jax.jit
def _tabulated(transverse: Array, longitudinal: Array, optics: Optics) -> OpticsTable:
    flat = shares_of(optics), optics.standard_error.optical_efficiency
    shape = len(transverse), len(longitudinal)
    return OpticsTable(transverse, longitudinal, *jax.tree.map(lambda x: x.reshape(shape), flat))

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
from jax.scipy.ndimage import map_coordinates

from heliograd._arrays import as_seed, is_traced, ratio
from heliograd._errors import warn
from heliograd.raytrace import CPC, Optics, Sun
from heliograd.raytrace._results import error_of_mean
from heliograd.raytrace._scene import Concentrator
from heliograd.raytrace._trace import MIN_RAYS, trace_angles, trace_sky
from heliograd.studies._engine import ONLY_TROUGHS, Engine
from heliograd.studies._families import sizes_of
from heliograd.surrogates import Surrogate
from heliograd.surrogates._form import Arrays
from heliograd.surrogates._trough import groups_of, predict_optics

SKY_RAYS = 2_000_000
_WIDE = 15  # the greatest concentration that the cells of a sky table suit
_TILTS = np.linspace(0, math.pi / 2, 46)


class OpticsTable(NamedTuple):
    """Arrays of shape (transverse, longitudinal). The shares, "absorbed" among them, sum to 1.

    An axis without negative angles is the same for both signs.
    """

    transverse: Array  # rad, rising
    longitudinal: Array
    shares: dict[str, Array]
    error: Array  # the standard error of the absorbed share
    acceptance: Array


def optics_table(
    collector: Concentrator,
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

    def traced() -> Optics:
        each = max(engine.tracing(rays) // len(seeds), MIN_RAYS)
        return trace_angles(collector, sun, angles, seeds, rays=each)

    optics = engine.optics(collector, sun, lambda model: _predicted(model, shared, angles), traced)
    return _tabulated(transverse, longitudinal, optics)


def sky_table(
    collector: Concentrator, engine: Engine, rays: int, seed: int | Array, for_beam: bool = True
) -> OpticsTable:
    """Optics over the whole half-space, as means over cells far wider than the sun's disc."""
    engine.physics("optics", ONLY_TROUGHS)
    sizes = sizes_of(collector)
    if for_beam and not is_traced(sizes) and sizes.aperture_area > _WIDE * sizes.absorber_area:
        warn(
            f"This collector concentrates more than {_WIDE}-fold, so the table over the sky blurs "
            "its narrow acceptance, and the beam that it takes is only a rough figure."
        )
    linear = isinstance(collector, CPC) and collector.form == "linear"
    sky = trace_sky(
        collector, (90, 15) if linear else (36, 36), rays=engine.tracing(rays), seed=seed
    )
    angles = (jnp.asarray(sky.grid.centres(axis)) for axis in (0, 1))
    return OpticsTable(
        next(angles), next(angles), sky.shares, _error(sky.replicates), sky.acceptance
    )


_error = jax.jit(error_of_mean)


def on_tilted(tilt: Array, sky: Array, ground: Array) -> tuple[Array, Array]:
    """The light on a tilted aperture from an even sky and an even ground, given by their W/m2 on
    a plane that faces them."""
    return sky * (1 + jnp.cos(tilt)) / 2, ground * (1 - jnp.cos(tilt)) / 2


def diffuse_taken(
    table: OpticsTable, values: Array, sloping: bool, tilt: Array, sky: Array, ground: Array
) -> Array:
    """The part of `on_tilted` that goes to a fate with the shares `values` in a `sky_table`.

    Uphill is +y if the collector is `sloping`, and else +x.
    """
    x, y = jnp.tan(table.transverse)[:, None], jnp.tan(table.longitudinal)[None]
    weight = (1 + x**2) * (1 + y**2) / (1 + x**2 + y**2) ** 2
    nodes = table.longitudinal if sloping else table.transverse

    def seen(angle: Array) -> Array:
        """The share of a cell that lies above the horizon, which is at the tilt less 90 degrees."""
        above = angle - (_TILTS[:, None] - math.pi / 2)
        return jnp.clip(0.5 + above / (nodes[1] - nodes[0]), 0, 1)

    above = jnp.where(nodes[0] < 0, seen(nodes), (seen(nodes) + seen(-nodes)) / 2)
    above = above[:, None, :] if sloping else above[:, :, None]
    taken = jnp.zeros(())
    for light, share in zip(on_tilted(tilt, sky, ground), (above, 1 - above), strict=True):
        means = ratio((weight * share * values).sum(axis=(1, 2)), (weight * share).sum(axis=(1, 2)))
        means = means.at[0].set(jnp.where(share[0].any(), means[0], means[1]))  # level: no ground
        taken += light * jnp.interp(tilt, _TILTS, means)
    return taken


def fates_and_error(
    table: OpticsTable, taken: Callable[[Array], Array]
) -> tuple[dict[str, Array], Array]:
    """The linear `taken` of each fate's shares, and the error of its sum for "absorbed"."""
    names, stacked = sorted(table.shares), jnp.stack(jax.tree.leaves(table.shares))
    weights = jax.grad(lambda values: taken(values).sum())(table.error)
    error = jnp.linalg.norm(jax.lax.stop_gradient(weights * table.error))
    return dict(zip(names, jax.lax.map(taken, stacked), strict=True)), error


def look_up(table: OpticsTable, values: Array, transverse: Array, longitudinal: Array) -> Array:
    """`values` on the table's grid, level beyond its edges.

    What is interpolated is the share times the cosine of incidence: light from outside the aperture
    makes the share itself soar under a grazing sun.
    """
    x, y = jnp.tan(table.transverse)[:, None], jnp.tan(table.longitudinal)
    cosine = 1 / jnp.sqrt(1 + x**2 + y**2)
    places = [
        jnp.interp(
            jnp.where(nodes[0] < 0, angle, jnp.abs(angle)),
            nodes,
            jnp.arange(len(nodes), dtype=float),
        )
        for angle, nodes in ((transverse, table.transverse), (longitudinal, table.longitudinal))
    ]
    above, below = (map_coordinates(v, places, 1, "nearest") for v in (values * cosine, cosine))
    return above / below


def shares_of(optics: Optics) -> dict[str, Array]:
    """Every fate as a share of the input, which must not be zero."""
    losses = {name: lost / optics.input for name, lost in optics.losses.items()}
    return losses | {"absorbed": optics.optical_efficiency}


@jax.jit
def _grid(transverse: Array, longitudinal: Array, seed: Array) -> tuple[Array, Array]:
    angles = jnp.stack(jnp.meshgrid(transverse, longitudinal, indexing="ij"), -1).reshape(-1, 2)
    return angles, seed * np.uint32(0x9E3779B1) + jnp.arange(len(angles), dtype=jnp.uint32)


def _aimed(shared: tuple[Any, Sun], angles: Array) -> tuple[Any, Sun]:
    collector, sun = shared
    return collector, dataclasses.replace(sun, dni=1, transverse=angles[0], longitudinal=angles[1])


@eqx.filter_jit
def _predicted(model: Surrogate, shared: tuple[Any, Sun], angles: Array) -> tuple[Optics, Arrays]:
    def one(pair: Array) -> tuple[Optics, Arrays]:
        aimed = _aimed(shared, pair)
        optics = predict_optics(model, *aimed)
        # A table has no use for the LCR, which is most of the work.
        lean = eqx.tree_at(lambda old: (old.lcr, old._error.lcr), optics, (None, None))
        return lean, groups_of(model, *aimed)

    return jax.vmap(one)(angles)


@jax.jit
def _tabulated(transverse: Array, longitudinal: Array, optics: Optics) -> OpticsTable:
    flat = shares_of(optics), optics.standard_error.optical_efficiency, optics.acceptance
    shape = len(transverse), len(longitudinal)
    return OpticsTable(transverse, longitudinal, *jax.tree.map(lambda x: x.reshape(shape), flat))

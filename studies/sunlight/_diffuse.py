"""What a collector sees of the diffuse light, and how much of that it accepts."""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, once, ratio
from heliograd._units import DEGREE
from heliograd.raytrace.light import sky_weights
from heliograd.studies.sunlight._mount import Mount
from heliograd.studies.sunlight._shade import BAND, between_rows, masks, sky_behind_horizon
from heliograd.studies.sunlight._sky import Diffuse, Level
from heliograd.studies.sunlight._table import OpticsTable, Weighting, between, between_nodes
from heliograd.studies.sunlight._tracking import View

_TILTS = 46
_AUREOLE, _BLUR = 25 * DEGREE, 5 * DEGREE  # the assumed radius of circumsolar light, and its rim
_SUN_NODES = np.linspace(-84, 84, 15) * DEGREE


class Rows(NamedTuple):
    """Rows that hide sky and ground."""

    pitch: Real  # in aperture widths
    front: Real  # the share of them that nothing shades


def rows_of(mount: Mount) -> Rows | None:
    """Two-axis trackers count as rows that cover as much of the ground."""
    if mount.spacing is None or not mount.shades_sky:
        return None
    if (grid := mount.trackers) is None:
        return Rows(mount.spacing, mount.front_rows)
    area = grid.height * grid.width * jnp.where(grid.is_round > 0, math.pi / 4, 1)
    return Rows(grid.east * grid.north / area, mount.front_rows)


def past_horizon(lone: Diffuse, mount: Mount, view: View) -> Diffuse:
    """What is left of the light on a `lone` plane. The hills themselves send none."""
    if mount.horizon is None:
        return lone
    dome, band = sky_behind_horizon(mount.horizon, view.normal)
    return _scaled(lone, Diffuse(1 - dome, jnp.ones(()), view.unhidden, 1 - band))


def past_rows(
    lone: Diffuse, left: Diffuse, mount: Mount, view: View, light: Level, sun: Array
) -> Diffuse:
    """What the rows leave of the light that the horizon has `left` of a `lone` plane's.

    Both hide the lowest sky, so the higher of the two counts. The ground is evenly lit, by what
    reaches it on average.
    """
    shares = Diffuse(jnp.ones(()), jnp.ones(()), view.unshaded, jnp.ones(()))
    if (rows := rows_of(mount)) is not None:
        sky, ground, open_ground = between_rows(rows.pitch, view.tilt)
        up, cos = jnp.maximum(light.up, 0), jnp.cos(view.tilt)
        in_shadow = jnp.minimum(jnp.abs((sun.T * view.normal).sum(axis=0)) / rows.pitch, up)
        lit = ratio(
            light.dni * (up - in_shadow) + light.dhi * open_ground, light.dni * up + light.dhi
        )
        band = jnp.maximum(1 - masks(rows.pitch, view.tilt) / BAND, 0).mean(axis=0)
        behind = (
            jnp.minimum(ratio(2 * sky / (1 + cos) * lone.dome, left.dome), 1),
            jnp.minimum(lit * 2 * ground / (1 - cos + 1e-6), 1),
            band,
        )
        dome, ground, band = (rows.front + (1 - rows.front) * x for x in behind)
        shares = Diffuse(dome, ground, view.unshaded, band)
    return _scaled(left, shares)


def _scaled(light: Diffuse, shares: Any) -> Diffuse:
    return Diffuse._make(None if x is None else x * y for x, y in zip(light, shares, strict=True))


def under_diffuse(
    table: OpticsTable,
    light: Diffuse,
    tilt: Array,
    sloping: bool,
    sun: tuple[Array, Array],
    rows: Rows | None = None,
) -> Weighting:
    """From a fate's shares in a table over the sky, the part of the `light` that goes to it.

    Uphill is +y if the collector is `sloping`, and else +x. `sun` holds the sun's two angles.
    """
    weight, axis = sky_weights(table.transverse, table.longitudinal), 0 if sloping else 1
    tilts = jnp.linspace(0, math.pi / 2, _TILTS)
    views = _views(table.longitudinal if sloping else table.transverse, tilts, rows)
    views = ratio(views, (views * weight.sum(axis)).sum(axis=-1, keepdims=True))
    row, share = between(tilts, tilt)
    around_sun = None if light.circumsolar is None else _around_sun(table, *sun)

    def taken(values: Array) -> Array:
        means = once((views * (weight * values).sum(axis)).sum(axis=-1))
        pairs = zip((light.dome, light.ground, light.band), means, strict=True)
        parts = [x * (m[row] + share * jnp.diff(m)[row]) for x, m in pairs if x is not None]
        if light.circumsolar is not None and around_sun is not None:
            parts.append(light.circumsolar * around_sun(values))
        return sum(parts, jnp.zeros(()))

    return taken


def _views(nodes: Array, tilts: Array, rows: Rows | None) -> Array:
    """For each tilt, the share of the cells at these uphill angles that holds the sky, the ground,
    and the horizon's band."""

    def above(elevation: Array | float) -> Array:
        edge = (tilts + elevation - math.pi / 2)[..., None]
        one, other = (
            jnp.clip(0.5 + (x - edge) / (nodes[1] - nodes[0]), 0, 1) for x in (nodes, -nodes)
        )
        return jnp.where(nodes[0] < 0, one, (one + other) / 2)

    sky = above(0.0)
    ground, band = (1 - sky).at[0].set(1 - sky[1]), sky - above(BAND)  # level, it sees no ground
    if rows is not None:
        sky = rows.front * sky + (1 - rows.front) * above(masks(rows.pitch, tilts)).mean(axis=0)
    return jnp.stack([sky, ground, band])


def _around_sun(table: OpticsTable, transverse: Array, longitudinal: Array) -> Weighting:
    """From values on the table's grid, their mean over an even disc around the sun. So a narrow
    acceptance takes little of the circumsolar light, and a wide one nearly all."""

    def directions(across: Array, along: Array) -> Array:
        x, y = jnp.broadcast_arrays(jnp.tan(across)[:, None], jnp.tan(along))
        return (jnp.stack([x, y, jnp.ones_like(x)]) / jnp.sqrt(1 + x**2 + y**2)).reshape(3, -1)

    nodes = jnp.asarray(_SUN_NODES)
    suns, cells = directions(nodes, nodes), directions(table.transverse, table.longitudinal)
    x, y, z = suns[:, :, None] * cells[:, None, :]
    inner, outer = math.cos(_AUREOLE - _BLUR / 2), math.cos(_AUREOLE + _BLUR / 2)
    # An axis without negative angles stands for its mirror image too.
    x_signs, y_signs = ((1, jnp.where(each[0] < 0, 1, -1)) for each in table[:2])
    discs = sum(
        jnp.clip((i * x + j * y + z - outer) / (inner - outer), 0, 1)
        for i in x_signs
        for j in y_signs
    )
    discs = discs * sky_weights(table.transverse, table.longitudinal).ravel()
    discs = once(ratio(discs, discs.sum(axis=1, keepdims=True)))
    at_sun = between_nodes(
        table._replace(transverse=nodes, longitudinal=nodes), transverse, longitudinal
    )
    return lambda values: at_sun(jnp.matmul(discs, values.ravel(), precision="highest"))

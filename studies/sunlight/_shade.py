"""What a field's other collectors and its horizon hide, of the sun, the sky and the ground.

Directions are (east, north, up), and the ground is level. A `pitch` is in aperture widths.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, ratio, root
from heliograd._units import DEGREE

BAND = 6.5 * DEGREE  # the assumed height of the bright band along the horizon
_PLACES = (np.arange(8) + 0.5) / 8  # on a row, from its top down
_RINGS, _STRIPS = 6, 16  # of neighbours around a tracker, and across its aperture
_AZIMUTHS, _HEIGHTS = (np.arange(72) + 0.5) * 5 * DEGREE, (np.arange(3) + 0.5) / 3
_SOFT = 1.5 * DEGREE  # over which the sun sinks behind the horizon, for a smooth year


class Trackers(NamedTuple):
    """Two-axis trackers on a rectangular grid, in m."""

    height: Real  # of an aperture, along its slope
    width: Real
    is_round: Real  # 1 for a disc and 0 for a rectangle
    east: Real  # from one to the next
    north: Real


class Horizon(NamedTuple):
    """The skyline in rad: straight between its points, all the way round."""

    azimuth: Array  # east of north, rising
    elevation: Array

    def at(self, azimuth: Array) -> Array:
        return jnp.interp(azimuth, self.azimuth, self.elevation, period=2 * math.pi)


def among_trackers(grid: Trackers, sun: Array) -> Array:
    """The share of an aperture that its 168 nearest neighbours leave in the sun."""
    steps = np.arange(-_RINGS, _RINGS + 1)
    # Of two opposite neighbours, just one stands toward the sun.
    columns, rows = (x.ravel()[: len(steps) ** 2 // 2, None] for x in np.meshgrid(steps, steps))
    east, north = columns * grid.east, rows * grid.north
    strip = grid.width / _STRIPS
    places = (jnp.arange(_STRIPS) + 0.5 - _STRIPS / 2) * strip

    def half_height(place: Array) -> Array:
        chord = root(1 - (2 * place / grid.width) ** 2)
        return grid.height / 2 * jnp.where(grid.is_round > 0, chord, 1.0)

    @jax.checkpoint
    def lit(sun: Array) -> Array:
        """In each upright strip, the shadows are taken to join into one."""
        x, y = sun[:2] / jnp.sqrt(sun[0] ** 2 + sun[1] ** 2 + 1e-12)
        ahead = east * x + north * y
        drop = jnp.abs(ahead) * jnp.maximum(sun[2], 0)
        across = places - jnp.where(ahead < 0, -1, 1) * (east * y - north * x)
        own, other = half_height(places), half_height(across)
        covered = jnp.clip((grid.width / 2 - jnp.abs(across)) / strip + 0.5, 0, 1)
        covered = jnp.where(grid.is_round > 0, other > 0, covered)
        reach = covered * jnp.clip(other - drop + own, 0, 2 * own)  # from the strip's lower end
        start = jnp.where(reach > 0, jnp.maximum(own - other - drop, 0), 2 * own)
        return 1 - jnp.maximum(reach.max(axis=0) - start.min(axis=0), 0).sum() / (2 * own.sum())

    return jax.lax.map(lit, sun, batch_size=min(len(sun), 120))


def above_horizon(horizon: Horizon, sun: Array) -> Array:
    """How much of the sun shows, from 0 to 1. `sun` has its three parts on a last axis."""
    elevation = jnp.arcsin(jnp.clip(sun[..., 2], -0.999, 0.999))
    skyline = horizon.at(jnp.arctan2(sun[..., 0], sun[..., 1] + 1e-9))
    return jnp.clip((elevation - skyline) / jnp.minimum(_SOFT, 2 * skyline + 1e-6) + 0.5, 0, 1)


def sky_behind_horizon(horizon: Horizon, normal: Array) -> tuple[Array, Array]:
    """The shares of an even sky and of the horizon's band that the skyline hides from a plane."""
    skyline = horizon.at(jnp.asarray(_AZIMUTHS))
    elevation, bearing = (
        skyline * _HEIGHTS[:, None],
        np.stack([np.sin(_AZIMUTHS), np.cos(_AZIMUTHS)]),
    )

    def hidden(normal: Array) -> tuple[Array, Array]:
        toward = (normal[:2, None] * bearing).sum(axis=0)
        cosine = jnp.maximum(toward * jnp.cos(elevation) + normal[2] * jnp.sin(elevation), 0)
        view = 2 * (cosine * jnp.cos(elevation) * skyline).mean()
        faced = jnp.maximum(toward, 0)
        band = ratio((faced * jnp.minimum(skyline / BAND, 1)).sum(), faced.sum())
        return jnp.minimum(2 * view / (1 + normal[2]), 1), band

    return jax.lax.map(hidden, normal.T, batch_size=min(normal.shape[1], 730))


def masks(pitch: Real, tilt: Array) -> Array:
    """The elevation of the next row's top from places across a row, on a first axis, rad."""
    below = _PLACES.reshape(-1, *[1] * tilt.ndim)
    return jnp.arctan2(below * jnp.sin(tilt), pitch - below * jnp.cos(tilt))


def between_rows(pitch: Real, tilt: Array) -> tuple[Array, Array, Array]:
    """View factors in endless rows, by Hottel's crossed strings: from an aperture to the sky and to
    the ground, and from the ground to the sky."""
    sky, ground = (
        (1 + pitch - jnp.sqrt(1 + pitch**2 + side * 2 * pitch * jnp.cos(tilt) + 1e-9)) / 2
        for side in (-1, 1)
    )
    return sky, ground, jnp.maximum(1 - (sky + ground) / pitch, 0)

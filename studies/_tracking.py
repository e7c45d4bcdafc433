"""Where the sun stands in a collector's frame through the year; stow and row shading.

Directions are (east, north, up). Rows are long and stand on level ground.
"""

import math
from typing import NamedTuple, final

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, ratio
from heliograd.studies._reader import Reader

STEEPEST = math.radians(89)  # the largest sun angle that optics are asked for
_GLANCE = 120.0  # s between looks at the sun, which a fixed collector sees only in passing


class Sky(NamedTuple):
    """What tracking needs of the weather. See `heliograd.datasets.Weather`."""

    sun: Array
    sun_start: Array
    sun_end: Array
    wind_speed: Array
    latitude: Array


@final
class Mount(eqx.Module):
    """How a field's collectors are held. Angles are in rad; None is the key's default."""

    mode: str = eqx.field(static=True)
    sloping: bool = eqx.field(static=True)
    tilt: Real | None
    azimuth: Real | None
    stow_angle: Real | None
    stow_wind: Real | None
    spacing: Real | None  # between rows, in aperture widths
    front_rows: Real  # the share of the rows that nothing shades


class View(NamedTuple):
    """For each weather step. The last three have a leading axis over looks within the step."""

    cosine: Array  # of incidence; zero when the sun is down or behind
    working: Array  # the share of the step's beam that comes while not stowed
    lit: Array  # the share of the apertures that no row shades
    transverse: Array
    longitudinal: Array
    weight: Array  # of each look; they sum to 1


def build_mount(read: Reader) -> Mount:
    """The case's tracking and rows."""
    mode, spacing = read("tracking.mode"), read("field.row_spacing_m")
    fixed = mode == "fixed"
    rows = None if spacing is None else read("field.rows")
    return Mount(
        mode,
        fixed and read("tracking.axis") == "sloping",
        read("tracking.tilt_deg") if fixed else None,
        read("tracking.azimuth_deg") if fixed else None,
        None if fixed else read("tracking.stow_angle_deg"),
        None if fixed else read("tracking.stow_wind_m_s"),
        None if spacing is None else spacing / read("concentrator.aperture_width_m"),
        0.0 if rows is None else 1 / rows,
    )


def view_of(mount: Mount, sky: Sky, step: float) -> View:
    """The sun as the collector meets it, in steps of `step` seconds."""
    sun, up = sky.sun, sky.sun[:, 2] > 0
    if mount.mode == "fixed":
        frame = _fixed_frame(mount, sky.latitude)
        cosine, level = sun @ frame[2], sun[:, 2]
        looks = _looks(sky, frame, math.ceil(step / _GLANCE))
    else:
        axis, middle = _axis(mount.mode, sky.latitude)
        cosine, level = _cosine(sun, axis), sun @ middle
        along = jnp.clip(jnp.arctan2(sun @ axis, cosine), -STEEPEST, STEEPEST)[None]
        looks = jnp.zeros_like(along), along, jnp.ones_like(along)
    cosine = jnp.where(up, jnp.maximum(cosine, 0), 0)

    working = lit = jnp.ones_like(cosine)
    if mount.stow_angle is not None:
        start, end = (
            jnp.stack([s[:, 2], s @ middle - jnp.cos(mount.stow_angle) * _cosine(s, axis)])
            for s in (sky.sun_start, sky.sun_end)
        )
        working = _share_of_daylight(start, end)
    if mount.stow_wind is not None:
        working *= sky.wind_speed <= mount.stow_wind
    if mount.spacing is not None:
        # No row can catch more than falls on its own strip of ground.
        behind = jnp.minimum(ratio(mount.spacing * jnp.abs(level), cosine), 1)
        lit = mount.front_rows + (1 - mount.front_rows) * behind
    return View(cosine, working, lit, *looks)


def _pole(latitude: Array) -> Array:
    return jnp.stack([0 * latitude, jnp.cos(latitude), jnp.sin(latitude)])


def _axis(mode: str, latitude: Array) -> tuple[Array, Array]:
    """A tracker's axis, and its normal in the middle of its travel. Two axes count as none."""
    if mode == "polar":
        return _pole(latitude), _pole(latitude + math.pi / 2)
    axis = {"north-south": [0.0, 1, 0], "east-west": [1.0, 0, 0], "two-axis": [0.0, 0, 0]}[mode]
    return jnp.array(axis), jnp.array([0.0, 0, 1])


def _cosine(sun: Array, axis: Array) -> Array:
    return jnp.sqrt(jnp.maximum(1 - (sun @ axis) ** 2, 1e-12))


def _fixed_frame(mount: Mount, latitude: Array) -> Array:
    """The collector's x, y and z axes as rows."""
    tilt = jnp.abs(latitude) if mount.tilt is None else mount.tilt
    azimuth = jnp.where(latitude < 0, 0, math.pi) if mount.azimuth is None else mount.azimuth
    facing = jnp.stack([jnp.sin(azimuth), jnp.cos(azimuth), 0 * azimuth])
    zenith = jnp.array([0.0, 0, 1])
    normal = jnp.sin(tilt) * facing + jnp.cos(tilt) * zenith
    uphill = jnp.sin(tilt) * zenith - jnp.cos(tilt) * facing
    y = uphill if mount.sloping else jnp.cross(normal, uphill)
    return jnp.stack([jnp.cross(y, normal), y, normal])


def _looks(sky: Sky, frame: Array, count: int) -> tuple[Array, Array, Array]:
    """Sun angles and weights at even times in each step, as the sun turns about the pole."""
    pole, share = _pole(sky.latitude), ((np.arange(count) + 0.5) / count)[:, None, None]
    chord = sky.sun_start + share * (sky.sun_end - sky.sun_start)
    height = (chord @ pole)[..., None]
    around = chord - height * pole
    sun = height * pole + around * jnp.sqrt((1 - height**2) / (around**2).sum(-1, keepdims=True))
    x, y, z = jnp.moveaxis(sun @ frame.T, -1, 0)
    weight = jnp.where(sun[..., 2] > 0, jnp.maximum(z, 0), 0) + 1e-9
    transverse, longitudinal = (
        jnp.clip(jnp.arctan2(side, jnp.maximum(z, 1e-6)), -STEEPEST, STEEPEST) for side in (x, y)
    )
    return transverse, longitudinal, weight / weight.sum(axis=0)


def _share_of_daylight(start: Array, end: Array) -> Array:
    """Of the time that the first margin is positive, the share in which the second is too.

    Both run linearly from `start` to `end`, which makes stow continuous in its angle.
    """
    crossing = jnp.clip(ratio(start, start - end), 0, 1)
    first = jnp.where(start > 0, 0, jnp.where(end > 0, crossing, 1))
    last = jnp.where(end > 0, 1, jnp.where(start > 0, crossing, 0))
    return ratio(jnp.maximum(last.min(axis=0) - first.max(axis=0), 0), last[0] - first[0])

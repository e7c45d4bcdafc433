"""Where the sun stands in a collector's frame through the year; stow, stops and shade.

Directions are (east, north, up). Rows are long and stand on level ground.
"""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import as_real, ratio
from heliograd.datasets import Weather
from heliograd.studies.sunlight._mount import Mount
from heliograd.studies.sunlight._shade import above_horizon, among_trackers

STEEPEST_SUN = math.radians(89)  # the largest sun angle that optics are asked for
_SUBSTEP, _COARSE_SUBSTEP = 120.0, 900.0  # s; the sun passes a fixed collector within a step
_HORIZON_SUBSTEP = 300.0  # s


class Sky(NamedTuple):
    """What sunlight needs of the weather. See `heliograd.datasets.Weather`."""

    sun: Array
    sun_start: Array
    sun_end: Array
    wind_speed: Array
    latitude: Array
    month: Array
    dni: Array
    dhi: Array
    ghi: Array

    @classmethod
    def of(cls, weather: Weather) -> "Sky":
        return cls(*(as_real(getattr(weather, name)) for name in cls._fields))


class View(NamedTuple):
    """For each weather step. The last three have a leading axis over its sub-steps."""

    cosine: Array  # of incidence; zero when the sun is down or behind
    unstowed: Array  # the share of the step's beam that comes while not stowed
    tilt: Array  # of the aperture from level
    unshaded: Array  # the share of the apertures that no row shades
    unhidden: Array  # the share of the unstowed beam that clears the horizon
    normal: Array  # of the aperture, with its three parts on a first axis
    transverse: Array
    longitudinal: Array
    weight: Array  # of each sub-step; they sum to 1


def view_of(mount: Mount, sky: Sky, step: float, coarse: bool = False) -> View:
    """The sun as the collector meets it, in steps of `step` seconds. If `coarse`, a fixed one
    takes fewer sub-steps, at times that shift from step to step."""
    sun, up = sky.sun, sky.sun[:, 2] > 0
    if mount.mode == "fixed":
        tilt = tilt_in(sky.month, mount.tilt)
        frame = frame_of(tilt, as_real(mount.azimuth), mount.sloping)
        normal, level = frame[2], sun[:, 2]
        cosine = _dot(sun, normal)
        count = math.ceil(step / (_COARSE_SUBSTEP if coarse else _SUBSTEP))
        shifts = np.arange(len(sun))[:, None] * 0.618034 % 1 if coarse else 0.5
        substeps = _substeps(sky, frame, (np.arange(count)[:, None, None] + shifts) / count)
    else:
        axis, middle = _axis(mount.mode, sky.latitude)
        cosine, level = _cosine(sun, axis), sun @ middle
        along = jnp.clip(jnp.arctan2(sun @ axis, cosine), -STEEPEST_SUN, STEEPEST_SUN)[None]
        substeps = jnp.zeros_like(along), along, jnp.ones_like(along)
        normal = (sun - (sun @ axis)[:, None] * axis) / cosine[:, None]
        if mount.limit is not None:
            frame = _within_limit(mount, sun, axis, middle)
            across, along, cosine = angles_in(frame, sun)
            normal, substeps = frame[2], (across[None], along[None], substeps[2])
        tilt = jnp.arccos(jnp.clip(normal[:, 2], 1e-6, 1 - 1e-6))
    cosine = jnp.where(up, jnp.maximum(cosine, 0), 0)

    unstowed = unshaded = unhidden = jnp.ones_like(cosine)
    if mount.stow_angle is not None:
        start, end = (_margins(mount, s, sky.latitude) for s in (sky.sun_start, sky.sun_end))
        unstowed = _share_of_daylight(start, end)
    if mount.stow_wind is not None:
        unstowed *= sky.wind_speed <= mount.stow_wind
    if mount.spacing is not None:
        if mount.trackers is not None:
            behind = among_trackers(mount.trackers, sun)
        else:  # no row can catch more than falls on its own strip of ground
            behind = jnp.minimum(ratio(mount.spacing * jnp.abs(level), cosine), 1)
        unshaded = mount.front_rows + (1 - mount.front_rows) * behind
    if mount.horizon is not None:
        count = math.ceil(step / _HORIZON_SUBSTEP)
        suns = _sun_within(sky, (np.arange(count)[:, None, None] + 0.5) / count)
        counted = (_margins(mount, suns, sky.latitude) > 0).all(axis=0) + 1e-6
        unhidden = (counted * above_horizon(mount.horizon, suns)).sum(axis=0) / counted.sum(axis=0)
    return View(cosine, unstowed, tilt, unshaded, unhidden, normal.T, *substeps)


def _margins(mount: Mount, sun: Array, latitude: Array) -> Array:
    """On a first axis, what is positive while the sun is up, and while any stow angle allows it."""
    if mount.stow_angle is None:
        return sun[None, ..., 2]
    axis, middle = _axis(mount.mode, latitude)
    return jnp.stack([sun[..., 2], sun @ middle - jnp.cos(mount.stow_angle) * _cosine(sun, axis)])


def _within_limit(mount: Mount, sun: Array, axis: Array, middle: Array) -> Array:
    """The frame of a tracker that turns toward the sun as far as its stops allow."""
    assert mount.limit is not None
    if mount.mode == "two-axis":
        zenith = jnp.arccos(jnp.clip(sun[:, 2], 0, 1 - 1e-6))
        return frame_of(jnp.minimum(zenith, mount.limit), jnp.arctan2(*sun.T[:2]), False)
    side = jnp.cross(axis, middle)
    turn = jnp.clip(jnp.arctan2(sun @ side, sun @ middle), -mount.limit, mount.limit)[:, None]
    normal = jnp.cos(turn) * middle + jnp.sin(turn) * side
    return jnp.stack([jnp.cross(axis, normal), jnp.broadcast_to(axis, sun.shape), normal])


def pole_of(latitude: Array) -> Array:
    return jnp.stack([0 * latitude, jnp.cos(latitude), jnp.sin(latitude)])


def sun_from(hour: Array, declination: Array, latitude: Array) -> tuple[Array, Array, Array]:
    """The unit vector to the sun at an hour angle, which is positive after noon."""
    level, polar = jnp.cos(declination), jnp.sin(declination)
    meridian = level * jnp.cos(hour)
    north = polar * jnp.cos(latitude) - meridian * jnp.sin(latitude)
    return -level * jnp.sin(hour), north, polar * jnp.sin(latitude) + meridian * jnp.cos(latitude)


def _axis(mode: str, latitude: Array) -> tuple[Array, Array]:
    """A tracker's axis, and its normal in the middle of its travel. Two axes count as none."""
    if mode == "polar":
        return pole_of(latitude), pole_of(latitude + math.pi / 2)
    axis = {"north-south": [0.0, 1, 0], "east-west": [1.0, 0, 0], "two-axis": [0.0, 0, 0]}[mode]
    return jnp.array(axis), jnp.array([0.0, 0, 1])


def _dot(one: Array, other: Array) -> Array:
    """Over the last axis. Written out, it is several times faster than a sum over three."""
    return one[..., 0] * other[..., 0] + one[..., 1] * other[..., 1] + one[..., 2] * other[..., 2]


def _cosine(sun: Array, axis: Array) -> Array:
    return jnp.sqrt(jnp.maximum(1 - (sun @ axis) ** 2, 1e-12))


def tilt_in(month: Array, tilt: Any) -> Array:
    """The tilt in each `month`, from one value or from the columns of a table."""
    if isinstance(tilt, tuple):  # the last row also holds until the first
        tilt = tilt[1][(month[..., None] >= tilt[0]).sum(axis=-1) - 1]
    return jnp.broadcast_to(tilt, month.shape)


def frame_of(tilt: Array, azimuth: Array, sloping: bool) -> Array:
    """The x, y and z axes of a collector, on a first axis. Unless `sloping`, +x is uphill."""
    tilt, azimuth = jnp.broadcast_arrays(tilt[..., None], azimuth[..., None])
    facing = jnp.concatenate([jnp.sin(azimuth), jnp.cos(azimuth), 0 * azimuth], axis=-1)
    zenith = jnp.array([0.0, 0, 1])
    normal = jnp.sin(tilt) * facing + jnp.cos(tilt) * zenith
    uphill = jnp.sin(tilt) * zenith - jnp.cos(tilt) * facing
    y = uphill if sloping else jnp.cross(normal, uphill)
    return jnp.stack([jnp.cross(y, normal), y, normal])


def angles_in(frame: Array, sun: Array) -> tuple[Array, Array, Array]:
    """The sun's transverse and longitudinal angles, and its cosine, which is 0 if it is hidden."""
    x, y, z = (_dot(sun, axis) for axis in frame)
    transverse, longitudinal = (
        jnp.clip(jnp.arctan2(side, jnp.maximum(z, 1e-6)), -STEEPEST_SUN, STEEPEST_SUN)
        for side in (x, y)
    )
    return transverse, longitudinal, jnp.where(sun[..., 2] > 0, jnp.maximum(z, 0), 0)


def _sun_within(sky: Sky, share: np.ndarray) -> Array:
    """The sun at those shares of each step, as it turns about the pole."""
    pole = pole_of(sky.latitude)
    chord = sky.sun_start + share * (sky.sun_end - sky.sun_start)
    height = _dot(chord, pole)[..., None]
    around = chord - height * pole
    return height * pole + around * jnp.sqrt((1 - height**2) / _dot(around, around)[..., None])


def _substeps(sky: Sky, frame: Array, share: np.ndarray) -> tuple[Array, Array, Array]:
    """Sun angles and weights at those shares of each step."""
    transverse, longitudinal, cosine = angles_in(frame, _sun_within(sky, share))
    return transverse, longitudinal, (cosine + 1e-9) / (cosine + 1e-9).sum(axis=0)


def _share_of_daylight(start: Array, end: Array) -> Array:
    """Of the time that the first margin is positive, the share in which the second is too.

    Both run linearly from `start` to `end`, which makes stow continuous in its angle.
    """
    crossing = jnp.clip(ratio(start, start - end), 0, 1)
    first = jnp.where(start > 0, 0, jnp.where(end > 0, crossing, 1))
    last = jnp.where(end > 0, 1, jnp.where(start > 0, crossing, 0))
    return ratio(jnp.maximum(last.min(axis=0) - first.max(axis=0), 0), last[0] - first[0])

"""Where the sun stands in a collector's frame through the year; stow and row shading.

Directions are (east, north, up). Rows are long and stand on level ground.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, as_real, ratio
from heliograd.datasets import Weather
from heliograd.studies.case import Key, Reader, amount, count, declare, share, signed, size, word

STEEPEST_SUN = math.radians(89)  # the largest sun angle that optics are asked for
_SUBSTEP, _COARSE_SUBSTEP = 120.0, 900.0  # s; the sun passes a fixed collector within a step
ONE_AXIS = "north-south", "east-west"
ANY_MODE = "fixed", *ONE_AXIS, "polar", "two-axis"

declare(
    "mount",
    word(
        "tracking.mode",
        "if absent, `north-south` for a trough, `aimed` or `turned` for a cooker, else `fixed`",
        "north-south east-west polar two-axis fixed aimed turned",
        None,
    ),
    amount(
        "tracking.tilt_deg",
        "fixed or turned: from level; a row holds from its month on",
        90,
        None,
        kind="number or rows",
        columns=(Key("month", "", low=1, high=12), amount("tilt_deg", "", 90)),
    ),
    size(
        "tracking.aim_every_min",
        "cooker: if absent, it is left alone",
        1440,
        None,
        continuous=False,
    ),
    signed(
        "tracking.azimuth_deg", "fixed: faced, east of north; if absent, the equator", 360, None
    ),
    word("tracking.axis", "fixed: how the collector's y axis lies", "level sloping", "level"),
    size("tracking.stow_angle_deg", "turn from the middle at which it stows", 180, None),
    amount("tracking.stow_wind_m_s", "wind above which it stows", 100, None, continuous=False),
    size("field.row_spacing_m", "axis to axis; if absent, no row shades another", 1000, None),
    count("field.rows", "if absent, so many that the front row does not count", None),
)
declare("", share("field.albedo", "of the ground", 0.2))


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


@final
class Mount(eqx.Module):
    """How a field's collectors are held. Angles are in rad; None does not apply."""

    mode: str = eqx.field(static=True)
    sloping: bool = eqx.field(static=True)
    tilt: Real | tuple[Array, Array] | None  # one, or the months in which it changes and each value
    azimuth: Real | None
    stow_angle: Real | None
    stow_wind: Real | None
    spacing: Real | None  # between rows, in aperture widths
    front_rows: Real  # the share of the rows that nothing shades


class View(NamedTuple):
    """For each weather step. The last three have a leading axis over its sub-steps."""

    cosine: Array  # of incidence; zero when the sun is down or behind
    unstowed: Array  # the share of the step's beam that comes while not stowed
    tilt: Array  # of the aperture from level
    unshaded: Array  # the share of the apertures that no row shades
    transverse: Array
    longitudinal: Array
    weight: Array  # of each sub-step; they sum to 1


def build_mount(
    read: Reader, mode: str, latitude: Real, sizes: Callable[[], tuple[Real, Real]]
) -> Mount:
    """The case's tracking and rows. `sizes` gives the aperture's width and length, m."""
    fixed, spacing = mode == "fixed", read("field.row_spacing_m")
    sloping = fixed and read("tracking.axis") == "sloping"
    rows = None if spacing is None else read("field.rows")
    mount = Mount(
        mode,
        sloping,
        read_tilt(read, latitude) if fixed else None,
        read_azimuth(read, latitude) if fixed else None,
        None if fixed else read("tracking.stow_angle_deg"),
        None if fixed else read("tracking.stow_wind_m_s"),
        None if spacing is None else spacing / sizes()[sloping],
        0.0 if rows is None else 1 / rows,
    )
    read.check_idle("mount", f"a {mode} mount" + " without field.row_spacing_m" * (spacing is None))
    return jax.tree.map(as_real, mount)


def read_tilt(read: Reader, latitude: Real) -> Any:
    """A fixed collector's tilt, or its table by month. By default it is the latitude."""
    return read.otherwise("tracking.tilt_deg", abs(latitude))


def read_azimuth(read: Reader, latitude: Real) -> Real:
    """Where a fixed collector faces. By default that is the equator."""
    return read.otherwise("tracking.azimuth_deg", math.pi * (latitude >= 0))


def view_of(mount: Mount, sky: Sky, step: float, coarse: bool = False) -> View:
    """The sun as the collector meets it, in steps of `step` seconds. If `coarse`, a fixed one
    takes fewer sub-steps, at times that shift from step to step."""
    sun, up = sky.sun, sky.sun[:, 2] > 0
    if mount.mode == "fixed":
        tilt = tilt_in(sky.month, mount.tilt)
        frame = frame_of(tilt, as_real(mount.azimuth), mount.sloping)
        cosine, level = _dot(sun, frame[2]), sun[:, 2]
        count = math.ceil(step / (_COARSE_SUBSTEP if coarse else _SUBSTEP))
        shifts = np.arange(len(sun))[:, None] * 0.618034 % 1 if coarse else 0.5
        substeps = _substeps(sky, frame, (np.arange(count)[:, None, None] + shifts) / count)
    else:
        axis, middle = _axis(mount.mode, sky.latitude)
        cosine, level = _cosine(sun, axis), sun @ middle
        along = jnp.clip(jnp.arctan2(sun @ axis, cosine), -STEEPEST_SUN, STEEPEST_SUN)[None]
        substeps = jnp.zeros_like(along), along, jnp.ones_like(along)
        tilt = jnp.arccos(jnp.clip((sun[:, 2] - (sun @ axis) * axis[2]) / cosine, 1e-6, 1 - 1e-6))
    cosine = jnp.where(up, jnp.maximum(cosine, 0), 0)

    unstowed = unshaded = jnp.ones_like(cosine)
    if mount.stow_angle is not None:
        start, end = (
            jnp.stack([s[:, 2], s @ middle - jnp.cos(mount.stow_angle) * _cosine(s, axis)])
            for s in (sky.sun_start, sky.sun_end)
        )
        unstowed = _share_of_daylight(start, end)
    if mount.stow_wind is not None:
        unstowed *= sky.wind_speed <= mount.stow_wind
    if mount.spacing is not None:
        # No row can catch more than falls on its own strip of ground.
        behind = jnp.minimum(ratio(mount.spacing * jnp.abs(level), cosine), 1)
        unshaded = mount.front_rows + (1 - mount.front_rows) * behind
    return View(cosine, unstowed, tilt, unshaded, *substeps)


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


def _substeps(sky: Sky, frame: Array, share: np.ndarray) -> tuple[Array, Array, Array]:
    """Sun angles and weights at those shares of each step, as the sun turns about the pole."""
    pole = pole_of(sky.latitude)
    chord = sky.sun_start + share * (sky.sun_end - sky.sun_start)
    height = _dot(chord, pole)[..., None]
    around = chord - height * pole
    sun = height * pole + around * jnp.sqrt((1 - height**2) / _dot(around, around)[..., None])
    transverse, longitudinal, cosine = angles_in(frame, sun)
    return transverse, longitudinal, (cosine + 1e-9) / (cosine + 1e-9).sum(axis=0)


def _share_of_daylight(start: Array, end: Array) -> Array:
    """Of the time that the first margin is positive, the share in which the second is too.

    Both run linearly from `start` to `end`, which makes stow continuous in its angle.
    """
    crossing = jnp.clip(ratio(start, start - end), 0, 1)
    first = jnp.where(start > 0, 0, jnp.where(end > 0, crossing, 1))
    last = jnp.where(end > 0, 1, jnp.where(start > 0, crossing, 0))
    return ratio(jnp.maximum(last.min(axis=0) - first.max(axis=0), 0), last[0] - first[0])

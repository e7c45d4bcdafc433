"""Where the sun stands in a collector's frame through the year; stow, stops and shade.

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

from heliograd._arrays import Real, as_real, is_traced, ratio
from heliograd.datasets import Weather
from heliograd.studies.case import Key, Reader, amount, count, declare, share, signed, size, word
from heliograd.studies.sunlight._shade import Horizon, Trackers, above_horizon, among_trackers

STEEPEST_SUN = math.radians(89)  # the largest sun angle that optics are asked for
_SUBSTEP, _COARSE_SUBSTEP = 120.0, 900.0  # s; the sun passes a fixed collector within a step
_HORIZON_SUBSTEP = 300.0  # s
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
    word(
        "tracking.axis",
        "fixed: how the collector's y axis lies; a datasheet with two modifiers has it sloping",
        "level sloping",
        "level",
    ),
    size("tracking.limit_deg", "turn from the middle at which it meets its end stop", 180, None),
    size("tracking.stow_angle_deg", "turn from the middle at which it stows", 180, None),
    amount("tracking.stow_wind_m_s", "wind above which it stows", 100, None, continuous=False),
    size("field.row_spacing_m", "axis to axis; if absent, no row shades another", 1000, None),
    count("field.rows", "if absent, so many that the front row does not count", None),
    size(
        "field.column_spacing_m", "two-axis: from east to west; if absent, as the rows", 1000, None
    ),
    Key(
        "field.outlines",
        "two-axis: whether neighbours shade by their outlines, or as walls",
        True,
        "flag",
    ),
    Key("field.shades_sky", "whether rows hide sky and ground too", True, "flag"),
    Key(
        "field.horizon",
        "the skyline, with azimuths east of north",
        None,
        "rows",
        columns=(amount("azimuth_deg", "", 360), amount("elevation_deg", "", 80)),
    ),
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
    limit: Real | None = None  # of its turn, where it goes on taking light
    trackers: Trackers | None = None
    horizon: Horizon | None = None
    shades_sky: bool = eqx.field(static=True, default=False)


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


class Aperture(NamedTuple):
    """What a mount needs to know of the collector on it."""

    sizes: Callable[[], tuple[Real, Real, Real]]  # its width and length (m), and its area (m2)
    takes_diffuse: bool = False  # and so also a beam from off its axis
    axis: str | None = None  # in place of the default of `tracking.axis`


def build_mount(read: Reader, mode: str, latitude: Real, aperture: Aperture) -> Mount:
    """The case's tracking, rows and horizon."""
    fixed, spacing = mode == "fixed", read("field.row_spacing_m")
    sloping = fixed and read("tracking.axis", aperture.axis) == "sloping"
    rows = None if spacing is None else read("field.rows")
    stow, limit = (None if fixed else read(f"tracking.{x}_deg") for x in ("stow_angle", "limit"))
    if limit is not None and not aperture.takes_diffuse:  # at its stop, a focus loses the sun
        stow, limit = limit if stow is None else jnp.minimum(stow, limit), None
    on_grid = mode == "two-axis" and spacing is not None and read("field.outlines")
    horizon = read("field.horizon")
    mount = Mount(
        mode,
        sloping,
        read_tilt(read, latitude) if fixed else None,
        read_azimuth(read, latitude) if fixed else None,
        stow,
        None if fixed else read("tracking.stow_wind_m_s"),
        None if spacing is None else spacing / aperture.sizes()[sloping],
        0.0 if rows is None else 1 / rows,
        limit,
        _trackers(read, spacing, *aperture.sizes()) if on_grid else None,
        None if horizon is None else Horizon(*horizon),
        spacing is not None and aperture.takes_diffuse and read("field.shades_sky"),
    )
    read.check_idle("mount", f"a {mode} mount" + " without field.row_spacing_m" * (spacing is None))
    return jax.tree.map(as_real, mount)


def _trackers(read: Reader, spacing: Real, width: Real, length: Real, area: Real) -> Trackers:
    """An aperture is taken to be round if it fills a square about as a disc does."""
    is_round = (abs(width / length - 1) < 0.02) & (area < 0.87 * width * length)
    east = read.otherwise("field.column_spacing_m", spacing)
    if not is_traced(east, length) and east < length / 2:
        raise read.error("field.column_spacing_m is so small that the trackers collide. Raise it.")
    return Trackers(width, length, 1.0 * is_round, east, spacing)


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

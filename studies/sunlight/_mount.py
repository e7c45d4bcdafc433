"""How a field's collectors are held and spaced, as its case says."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real, is_traced
from heliograd.studies.case import Key, Reader, amount, count, declare, share, signed, size, word
from heliograd.studies.sunlight._shade import Horizon, Trackers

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
    is_round = (jnp.abs(width / length - 1) < 0.02) & (area < 0.87 * width * length)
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

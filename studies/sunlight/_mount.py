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
        "How the collector follows the sun. If absent, it is `north-south` for a trough or a "
        "linear Fresnel, `two-axis` for a dish, lens, tower or furnace, `aimed` or `turned` for a "
        "cooker, and `fixed` for a collector without a focus.",
        "north-south east-west polar two-axis fixed aimed turned",
        None,
    ),
    amount(
        "tracking.tilt_deg",
        "The tilt from the horizontal of a `fixed` or `turned` collector; in a table, each row "
        "holds from its month on. If absent, a year uses the latitude, or 0 for a box or panel "
        "cooker.",
        90,
        None,
        kind="number or rows",
        columns=(Key("month", "", low=1, high=12), amount("tilt_deg", "", 90)),
    ),
    size(
        "tracking.aim_every_min",
        "The time between aimings of a cooker. If absent, it is aimed once and left alone.",
        1440,
        None,
        continuous=False,
    ),
    signed(
        "tracking.azimuth_deg",
        "The direction that a fixed collector faces, east of north. If absent, it faces the "
        "equator.",
        360,
        None,
    ),
    word(
        "tracking.axis",
        "Whether a fixed collector's y axis lies level or runs up the slope. The default is "
        "`sloping` for an ISO 9806 datasheet with two modifiers.",
        "level sloping",
        "level",
    ),
    size(
        "tracking.limit_deg",
        "The angle from the middle of its travel at which a tracker meets its end stop.",
        180,
        None,
    ),
    size(
        "tracking.stow_angle_deg",
        "The angle from the middle of its travel beyond which a tracker stows.",
        180,
        None,
    ),
    amount(
        "tracking.stow_wind_m_s",
        "The wind speed in the weather file above which a tracker stows.",
        100,
        None,
        continuous=False,
    ),
    size(
        "field.row_spacing_m",
        "The distance between rows of collectors, from axis to axis. If absent, no row shades "
        "another.",
        1000,
        None,
    ),
    count(
        "field.rows",
        "The number of rows of collectors, of which the front one is unshaded. If absent, there "
        "are so many that the front row does not count.",
        None,
    ),
    size(
        "field.column_spacing_m",
        "The distance between two-axis trackers from east to west. If absent, it equals "
        "`row_spacing_m`.",
        1000,
        None,
    ),
    Key(
        "field.outlines",
        "Whether two-axis trackers shade their neighbours by their outlines, rather than as walls.",
        True,
        "flag",
    ),
    Key(
        "field.shades_sky",
        "Whether rows of collectors hide sky and ground light from one another, as well as the "
        "beam.",
        True,
        "flag",
    ),
    Key(
        "field.horizon",
        "The skyline, as its elevation against the azimuth east of north.",
        None,
        "rows",
        columns=(amount("azimuth_deg", "", 360), amount("elevation_deg", "", 80)),
    ),
)
declare("", share("field.albedo", "The share of the sunlight that the ground reflects.", 0.2))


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

"""The collector and the sun that a case describes, as the tracer takes them."""

from typing import Any

import numpy as np

from heliograd.datasets import read_table
from heliograd.raytrace import (
    BuieSun,
    Envelope,
    GaussianSun,
    Glass,
    Mirror,
    PillboxSun,
    PointSun,
    Sun,
    TabulatedSun,
    Trough,
    Tube,
)
from heliograd.raytrace._sun import SunShape
from heliograd.studies._keys import KEYS
from heliograd.studies._reader import Reader


def has_glass(read: Reader) -> bool:
    """Whether the absorber lies in an envelope."""
    return read.case.has_section("envelope") and read("envelope.annulus") != "none"


def glass_diameter(read: Reader) -> Any:
    """The envelope's outer diameter, m."""
    if (given := read("envelope.diameter_m")) is not None:
        return given
    return read("absorber.diameter_m") + 2 * (read("envelope.gap_m") + read("envelope.thickness_m"))


def build_glass(read: Reader) -> Glass:
    """The envelope's material."""
    passed, absorbed = read("envelope.transmittance"), read("envelope.absorptance")
    if absorbed is None:
        absorbed = read.assumed["envelope.absorptance"] = (1 - passed) / 2
    with read.blaming("envelope.transmittance", "envelope.absorptance"):
        return Glass(passed, absorbed, read("envelope.soiling"))


def build_trough(read: Reader, in_line: int = 1) -> Trough:
    """One collector, or `in_line` of them end to end as one."""
    read("concentrator.type"), read("absorber.shape")
    sizes = [f"concentrator.{name}_m" for name in ("aperture_width", "focal_length", "length")]
    offsets = ["absorber.offset_x_m", "absorber.offset_z_m"]
    width, focal_length, length = map(read, sizes)
    with read.blaming(*sizes[:2], "absorber.diameter_m", "envelope.diameter_m", *offsets):
        return Trough(
            width,
            focal_length,
            length * in_line,
            Tube(read("absorber.diameter_m"), read("absorber.absorptance"), *map(read, offsets)),
            Mirror(
                read("mirror.reflectance"),
                read("mirror.slope_error_mrad"),
                read("mirror.specularity_error_mrad"),
                read("mirror.soiling"),
            ),
            Envelope(glass_diameter(read), build_glass(read)) if has_glass(read) else None,
            read("tracking.error_mrad"),
        )


def build_sun(read: Reader) -> Sun:
    """The sun of `trace` and `heat`."""
    angles = read("sun.transverse_deg"), read("sun.longitudinal_deg")
    return Sun(build_sun_shape(read), read("sun.dni_w_m2"), *angles)


def build_sun_shape(read: Reader) -> SunShape:
    """The sun's profile."""
    match read("sun.shape"):
        case "point":
            return PointSun()
        case "pillbox":
            return PillboxSun(read("sun.half_angle_mrad"))
        case "gaussian":
            return GaussianSun(read("sun.sigma_mrad"))
        case "buie":
            return BuieSun(read("sun.circumsolar_ratio"))
    columns, path = read("sun.table"), read("sun.file")
    if (columns is None) == (path is None):
        raise read.error('sun.shape = "table" needs sun.table or sun.file. Give one of them.')
    if path is not None:
        key = KEYS["sun.table"]
        names = [column.name for column in key.columns]
        table = read_table(path, names)
        columns = key.to_si(key.checked(np.column_stack([*map(table.numbers, names)]), path))
    with read.blaming("sun.table", "sun.file"):
        return TabulatedSun(*columns)

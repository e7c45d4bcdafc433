"""The sun that a case describes."""

import numpy as np

from heliograd._arrays import is_traced
from heliograd.datasets import measurements
from heliograd.raytrace import (
    BuieSun,
    DiffuseSky,
    GaussianSun,
    PillboxSun,
    PointSun,
    Sun,
    TabulatedSun,
)
from heliograd.raytrace.light import SunShape
from heliograd.studies.case import (
    KEYS,
    REQUIRED,
    Key,
    Reader,
    amount,
    declare,
    named_columns,
    signed,
    spread,
    word,
)

declare(
    "sun",
    word(
        "sun.shape",
        "The sunshape. If absent, it is the one that `sigma_mrad`, `circumsolar_ratio`, `table` or "
        "`file` implies, if any is given.",
        "point pillbox gaussian buie table diffuse",
        "pillbox",
    ),
    spread("sun.half_angle_mrad", "The half-angle of a pillbox sun.", 200, 4.65),
    spread("sun.sigma_mrad", "The standard deviation per axis of a Gaussian sun.", 100, REQUIRED),
    amount("sun.circumsolar_ratio", "The circumsolar ratio of a Buie sun.", 0.8, REQUIRED),
    Key(
        "sun.table",
        "A tabulated sunshape: the relative radiance against the angle from the sun's centre.",
        None,
        "rows",
        columns=(amount("angle_mrad", "", 200), amount("radiance", "", 1e30)),
    ),
    Key(
        "sun.file",
        "A CSV file of the sun's relative radiance against the angle from its centre, in place of "
        "`table`.",
        None,
        "path",
    ),
)
declare(
    "",
    amount(
        "sun.dni_w_m2",
        "The direct normal irradiance. For the `diffuse` shape it is the irradiance on the "
        "aperture.",
        1500,
        1000.0,
    ),
    signed("sun.transverse_deg", "The sun's angle from the optical axis toward +x.", 89.9),
    signed("sun.longitudinal_deg", "The sun's angle from the optical axis toward +y.", 89.9),
    signed(
        "sun.azimuth_deg",
        "The sun's azimuth east of north, for a tower or a furnace. With `zenith_deg`, it replaces "
        "`transverse_deg` and `longitudinal_deg`.",
        360,
        180.0,
    ),
    amount(
        "sun.zenith_deg",
        "The sun's angle from the vertical, for a tower or a furnace. With `azimuth_deg`, it "
        "replaces `transverse_deg` and `longitudinal_deg`.",
        89.9,
    ),
)

_COMPASS = "sun.azimuth_deg", "sun.zenith_deg"
_SHAPE_BY_KEY = {
    "sigma_mrad": "gaussian",
    "circumsolar_ratio": "buie",
    "table": "table",
    "file": "table",
}


def build_sun(read: Reader, site_frame: bool) -> Sun:
    """The sun of `trace` and `heat`. In the site's own frame, the compass may place it."""
    angles = read("sun.transverse_deg"), read("sun.longitudinal_deg")
    if compass := [name for name in _COMPASS if name in read.case]:
        if not site_frame:
            raise read.error(
                f"{compass[0]} is for a tower. Give sun.transverse_deg and longitudinal_deg."
            )
        if is_traced(angles) or any(angles):
            raise read.error(
                f"{compass[0]} places the sun. Take transverse_deg and longitudinal_deg out."
            )
        with read.blaming("sun.shape", *_COMPASS):
            return Sun.at(
                read(_COMPASS[0]), read(_COMPASS[1]), build_sun_shape(read), read("sun.dni_w_m2")
            )
    with read.blaming("sun.shape", "sun.transverse_deg", "sun.longitudinal_deg"):
        return Sun(build_sun_shape(read), read("sun.dni_w_m2"), *angles)


def build_sun_shape(read: Reader) -> SunShape:
    """The sun's profile."""
    implied = (shape for key, shape in _SHAPE_BY_KEY.items() if f"sun.{key}" in read.case)
    name = read("sun.shape", next(implied, None))
    shape = _shape(read, name)
    read.excuse("sun.half_angle_mrad")  # which a case keeps when it tries another shape
    read.check_idle("sun", f"a {name} sun")
    return shape


def _shape(read: Reader, name: str) -> SunShape:
    match name:
        case "point":
            return PointSun()
        case "pillbox":
            return PillboxSun(read("sun.half_angle_mrad"))
        case "gaussian":
            return GaussianSun(read("sun.sigma_mrad"))
        case "diffuse":
            return DiffuseSky()
        case "buie":
            return BuieSun(read("sun.circumsolar_ratio"))
    columns, path = read("sun.table"), read("sun.file")
    if (columns is None) == (path is None):
        raise read.error('sun.shape = "table" needs sun.table or sun.file. Give one of them.')
    if path is not None:
        key = KEYS["sun.table"]
        rows = np.column_stack(measurements.read_sun_shape(path, named_columns(read)))
        columns = key.to_si(key.checked(rows, path))
    with read.blaming("sun.table", "sun.file"):
        return TabulatedSun(*columns)

"""The materials and the sun that a case describes, as the tracer takes them."""

from typing import Any

import numpy as np

from heliograd._arrays import is_traced
from heliograd.datasets.tables import read_table
from heliograd.raytrace import (
    BuieSun,
    Cover,
    DiffuseSky,
    Envelope,
    GaussianSun,
    Glass,
    Mirror,
    PillboxSun,
    PointSun,
    Sun,
    TabulatedSun,
)
from heliograd.raytrace.light import SunShape
from heliograd.studies._keys import KEYS
from heliograd.studies._reader import Reader

_COMPASS = "sun.azimuth_deg", "sun.zenith_deg"


def absorber_shape(read: Reader) -> str:
    """The absorber's shape, which its size implies where the case does not name it."""
    family, given = read.case.get("concentrator.type"), read.case
    usual = "flat" if "absorber.width_m" in given else "cylinder" if family == "tower" else "tube"
    if family == "dish" or given.get("concentrator.form") == "revolved":
        usual = "cavity" if "absorber.cavity_depth_m" in given else "disc"
        usual = "pot" if family == "dish" and "absorber.height_m" in given else usual
    return str(read("absorber.shape", usual))


def require_shape(read: Reader, *shapes: str) -> str:
    """The absorber's shape, which must be one of these."""
    if (shape := absorber_shape(read)) not in shapes:
        raise read.error(f"absorber.shape cannot be {shape!r} here. Choose {' or '.join(shapes)}.")
    return shape


def has_glass(read: Reader) -> bool:
    """Whether the absorber lies in an envelope."""
    return read.case.has_section("envelope") and read("envelope.annulus") != "none"


def glass_diameter(read: Reader) -> Any:
    """The envelope's outer diameter, m."""
    if (given := read("envelope.diameter_m")) is not None:
        return given
    return read("absorber.diameter_m") + 2 * (read("envelope.gap_m") + read("envelope.thickness_m"))


def build_glass(read: Reader, section: str = "envelope") -> Glass:
    """The material of the envelope or of the cover."""
    names = f"{section}.transmittance", f"{section}.absorptance"
    passed, absorbed = map(read, names)
    if absorbed is None:
        absorbed = read.assumed[names[1]] = (1 - passed) / 2
    with read.blaming(*names):
        return Glass(passed, absorbed, read(f"{section}.soiling"))


def build_envelope(read: Reader) -> Envelope | None:
    """The glass around a tube, if there is any."""
    return Envelope(glass_diameter(read), build_glass(read)) if has_glass(read) else None


def cover_panes(read: Reader) -> int:
    """The number of flat panes."""
    return int(read("cover.panes")) if read.case.has_section("cover") else 0


def build_cover(read: Reader) -> Cover | None:
    """The flat glass, if there is any."""
    panes = cover_panes(read)
    return Cover(build_glass(read, "cover"), panes) if panes else None


def build_mirror(read: Reader) -> Mirror:
    """The mirrors' material."""
    names = "reflectance", "slope_error_mrad", "specularity_error_mrad", "soiling"
    return Mirror(*(read(f"mirror.{name}") for name in names))


def build_sun(read: Reader) -> Sun:
    """The sun of `trace` and `heat`."""
    angles = read("sun.transverse_deg"), read("sun.longitudinal_deg")
    if compass := [name for name in _COMPASS if name in read.case]:
        if read.case.get("concentrator.type") != "tower":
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
    implied = {
        "sigma_mrad": "gaussian",
        "circumsolar_ratio": "buie",
        "table": "table",
        "file": "table",
    }
    match read(
        "sun.shape", next((s for key, s in implied.items() if f"sun.{key}" in read.case), None)
    ):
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
        names = [column.name for column in key.columns]
        table = read_table(path, names)
        columns = key.to_si(key.checked(np.column_stack([*map(table.numbers, names)]), path))
    with read.blaming("sun.table", "sun.file"):
        return TabulatedSun(*columns)

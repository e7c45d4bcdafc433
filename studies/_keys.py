"""Every key of a case file. `docs/case-files.md` lists the same keys."""

from typing import Any

from heliograd.studies._key import REQUIRED, Key

FORMAT_VERSION = 1


def _size(name: str, meaning: str, high: float, default: Any = REQUIRED, **more: Any) -> Key:
    return Key(name, meaning, default, low=0, high=high, above=True, **more)


def _amount(name: str, meaning: str, high: float, default: Any = 0.0, **more: Any) -> Key:
    return Key(name, meaning, default, low=0, high=high, **more)


def _share(name: str, meaning: str, default: Any = 0.0, **more: Any) -> Key:
    return _amount(name, meaning, 1, default, **more)


def _signed(name: str, meaning: str, limit: float, default: Any = 0.0, **more: Any) -> Key:
    return Key(name, meaning, default, low=-limit, high=limit, **more)


def _spread(name: str, meaning: str, high: float = 100, default: Any = 0.0) -> Key:
    return _amount(name, meaning, high, default, usual=(0.02, high))


def _celsius(name: str, meaning: str, default: Any = REQUIRED, high: float = 1500) -> Key:
    return Key(name, meaning, default, low=-100, high=high)


def _count(name: str, meaning: str, default: Any = 1, high: int = 10_000) -> Key:
    return Key(name, meaning, default, "whole", low=1, high=high)


def _word(name: str, meaning: str, words: str, default: Any = REQUIRED) -> Key:
    return Key(name, meaning, default, "word", words=tuple(words.split()))


_OPTICS = (
    _word("concentrator.type", "the family", "trough"),
    _size("concentrator.aperture_width_m", "from rim to rim", 50),
    _size("concentrator.focal_length_m", "from the vertex to the focus", 50),
    _size("concentrator.length_m", "of one collector's mirror and tube", 1e5, usual=(0, 1000)),
    _share("mirror.reflectance", "specular, when clean", 1.0),
    _spread("mirror.slope_error_mrad", "Gaussian tilt of the normal, sigma per axis"),
    _spread("mirror.specularity_error_mrad", "Gaussian tilt of the reflected ray, sigma per axis"),
    _share("mirror.soiling", "share of the reflected light that dirt takes"),
    _word("absorber.shape", "its form", "tube", "tube"),
    _size("absorber.diameter_m", "outer", 2),
    _share("absorber.absorptance", "for sunlight, at every angle", 1.0),
    _signed("absorber.offset_x_m", "from the focus, sideways", 2),
    _signed("absorber.offset_z_m", "from the focus, away from the vertex", 2),
    _word(
        "envelope.annulus", "what fills the gap; `none` is no glass", "vacuum air none", "vacuum"
    ),
    _size("envelope.diameter_m", "outer; if absent, it follows from the gap", 2, None),
    _size("envelope.gap_m", "from the tube to the glass's bore", 0.5, 0.02),
    _size("envelope.thickness_m", "of the glass", 0.05, 0.003),
    _share("envelope.transmittance", "at normal incidence", 0.96, above=True),
    _share("envelope.absorptance", "at normal incidence; if absent, half of the rest", None),
    _share("envelope.soiling", "share of the light that dirt takes at each crossing"),
    _word("sun.shape", "its profile", "point pillbox gaussian buie table", "pillbox"),
    _spread("sun.half_angle_mrad", "of a pillbox", 200, 4.65),
    _spread("sun.sigma_mrad", "of a Gaussian, per axis", 100, REQUIRED),
    _amount("sun.circumsolar_ratio", "of a Buie sun", 0.8, REQUIRED),
    Key(
        "sun.table",
        "relative radiance against the angle from the centre",
        None,
        "rows",
        columns=(_amount("angle_mrad", "", 200), _amount("radiance", "", 1e30)),
    ),
    Key("sun.file", "the same two columns as a CSV file", None, "path"),
    _amount("sun.dni_w_m2", "direct normal irradiance", 1500, 1000.0),
    _signed("sun.transverse_deg", "from the optical axis toward +x", 89.9),
    _signed("sun.longitudinal_deg", "from the optical axis toward +y", 89.9),
    _share("datasheet.optical_efficiency", "the whole product at normal incidence", None),
    _share("datasheet.intercept_factor", "instead: times the materials' figures", None),
    _signed("datasheet.iam_linear_per_deg", "a in K = cos t + a t + b t^2", 0.02),
    _signed("datasheet.iam_quadratic_per_deg2", "b in the same", 0.001),
    Key("datasheet.includes_end_loss", "whether K holds the end loss", False, "flag"),
    _size("datasheet.aperture_area_m2", "net, if less than width x length", 1e6, None),
)

_HEAT = (
    _share(
        "absorber.emittance",
        "one number, or a table",
        0.1,
        kind="number or rows",
        columns=(_celsius("temperature_c", ""), _share("emittance", "")),
    ),
    _size("absorber.wall_thickness_m", "of the tube", 0.1, 0.002),
    _size("absorber.wall_conductivity_w_m_k", "of the tube", 2000, 18.0),
    _amount("absorber.wall_heat_capacity_j_m3_k", "density x specific heat", 1e7, 4e6),
    _amount("absorber.roughness_m", "of the bore", 0.005, 4.5e-5),
    _amount("absorber.plug_ratio", "diameter of a rod on the axis / the bore", 0.95),
    _amount("absorber.brackets_per_m", "steel supports, which lose heat as fins", 100, 0.25),
    _share("envelope.emittance", "of the glass", 0.86, above=True),
    _word(
        "fluid.name",
        "the heat transfer fluid",
        "water propylene-glycol ethylene-glycol syltherm-800 therminol-vp1 solar-salt air table",
        "syltherm-800",
    ),
    Key("fluid.pressure_bar", "absolute, of water or air", 1.01325, low=0.1, high=100),
    _amount("fluid.glycol_fraction", "by mass", 0.6, 0.4),
    Key("fluid.file", "a CSV file of properties, for `table`", REQUIRED, "path"),
    _celsius("operation.inlet_c", "of the fluid"),
    _amount("operation.mass_flow_kg_s", "for `heat`, and a year without `outlet_c`", 500, REQUIRED),
    _celsius("operation.ambient_c", "of the air, for `heat`", 25.0, 70),
    _amount("operation.wind_m_s", "for `heat`", 75, 3.0),
    Key("operation.air_pressure_kpa", "for `heat`", 101.325, low=30, high=120),
    _amount("operation.sky_depression_k", "of the sky's temperature below the air's", 60, 8.0),
)

_YEAR = (
    _celsius("operation.outlet_c", "that the flow is controlled to", None),
    _size("operation.min_flow_kg_s", "under control; it also circulates at night", 500),
    _size("operation.max_flow_kg_s", "under control; beyond it the collectors defocus", 500),
    _celsius("operation.startup_c", "outlet below which the fluid bypasses the load", None),
    _celsius("operation.freeze_c", "that heaters keep the fluid above", None),
    _celsius("operation.max_c", "that defocusing keeps the fluid below", None),
    _word(
        "tracking.mode",
        "`north-south` and `east-west` name a horizontal axis",
        "north-south east-west polar two-axis fixed",
        "north-south",
    ),
    _signed("tracking.error_mrad", "steady mispointing; adds to the transverse angle", 200),
    _amount("tracking.tilt_deg", "fixed: from level; if absent, the latitude", 90, None),
    _signed(
        "tracking.azimuth_deg", "fixed: faced, east of north; if absent, the equator", 360, None
    ),
    _word("tracking.axis", "fixed: how the collector's y axis lies", "level sloping", "level"),
    _size("tracking.stow_angle_deg", "turn from the middle at which it stows", 180, None),
    _amount("tracking.stow_wind_m_s", "wind above which it stows", 100, None, continuous=False),
    _count("loop.collectors", "in series"),
    _count("loop.collectors_in_line", "end to end, sharing their end loss"),
    _amount("loop.gap_m", "between collectors in line", 100),
    _amount("loop.extra_heat_capacity_j_m_k", "per metre of tube, besides fluid and wall", 1e6),
    _share("loop.pump_efficiency", "hydraulic / electric power", 0.85, above=True),
    *(
        key
        for side in ("cold", "hot")
        for key in (
            _amount(f"piping.{side}_volume_m3", f"of fluid on one loop's {side} side", 1e3),
            _amount(f"piping.{side}_heat_capacity_j_k", "of all else there", 1e10),
            _amount(f"piping.{side}_loss_w_k", "from there to the air", 1e5),
        )
    ),
    _count("field.loops", "equal loops in parallel", high=100_000),
    _size("field.row_spacing_m", "axis to axis; if absent, no row shades another", 1000, None),
    _count("field.rows", "if absent, so many that the front row does not count", None),
    Key("weather.file", "used when the command gives none", None, "path"),
    _signed("weather.latitude_deg", "north; for a file that lacks it", 90, None, continuous=False),
    _signed("weather.longitude_deg", "east; likewise", 180, None, continuous=False),
    _signed("weather.utc_offset_h", "of the file's clock; likewise", 14, None, continuous=False),
    _signed("weather.elevation_m", "likewise", 9000, None, continuous=False),
    _word("weather.stamp", "where a row's time lies", "start middle end instant", None),
)

KEYS = {key.name: key for key in (*_OPTICS, *_HEAT, *_YEAR)}
SECTIONS = tuple(dict.fromkeys(name.split(".")[0] for name in KEYS))

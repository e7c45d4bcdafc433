"""Every key of a case file. `docs/case-files.md` lists the same keys."""

from typing import Any

from heliograd.raytrace._splines import MAX_POINTS, MIN_POINTS
from heliograd.studies._key import REQUIRED, Key

FORMAT_VERSION = 1

COATINGS = {
    "pyromark-2500": (0.96, 0.86),
    "zirconia-cermet": (0.91, 0.13),
    "semiconductor-on-metal": (0.89, 0.05),
    "foamed-nanostructure": (0.92, 0.12),
    "sputter-etched-metal": (0.93, 0.24),
}
"""Solar absorptance and emittance, from Rementeria (2016). See `docs/coatings.md`."""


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


PART_KEYS = (
    Key("file", "STL, OBJ, PLY or GLB", kind="path"),
    _word("unit", "of the file; a GLB's is m", "m cm mm in ft", None),
    _word("role", "what it does to light", "mirror absorber glass opaque"),
    Key("node", "take only the node, object or solid of this name", None, "text"),
    Key("smooth", "interpolate the normals", False, "flag"),
    Key("one_sided", "only the anticlockwise face is active", False, "flag"),
    _share("reflectance", "mirror; if absent, that of `[mirror]`", None),
    _spread("slope_error_mrad", "mirror; likewise", 100, None),
    _spread("specularity_error_mrad", "mirror; likewise", 100, None),
    _share("soiling", "mirror or pane; if absent, that of its section", None),
    _share("absorptance", "absorber or pane; likewise", None),
    Key("thin", "glass: a pane, not a solid; if absent, told from its shape", None, "flag"),
    _share("transmittance", "pane; if absent, that of `[cover]`", None, above=True),
    Key("refractive_index", "solid glass", 1.526, low=1, high=4),
    _amount("extinction_per_m", "solid glass", 1e4),
)

_OPTICS = (
    _word("concentrator.type", "the family", "trough cpc funnel tolokatsin box panel mesh"),
    _size("concentrator.aperture_width_m", "trough: from rim to rim", 50),
    _size("concentrator.focal_length_m", "trough: from the vertex to the focus", 50),
    _size(
        "concentrator.length_m",
        "along y: trough, linear CPC, box, 1995 cooker",
        1e5,
        usual=(0, 1000),
    ),
    Key("concentrator.acceptance_half_angle_deg", "CPC, Tolokatsin", low=1, high=89),
    Key(
        "concentrator.truncation",
        "CPC: the share of its full height that is kept",
        "none",
        "number or word",
        low=0.05,
        high=1,
        words=("none", "rincon"),
    ),
    _word("concentrator.form", "CPC", "linear crossed revolved", "linear"),
    Key("concentrator.end_mirrors", "linear CPC: whether they close its ends", False, "flag"),
    Key("concentrator.sides", "funnel", kind="whole", low=3, high=64),
    _size("concentrator.exit_width_m", "funnel: across flats", 50),
    _size("concentrator.entry_width_m", "funnel: across flats", 50),
    _size("concentrator.height_m", "of a funnel, a box's inside, or panels", 50),
    _word("concentrator.model", "Tolokatsin", "1995 v 2020"),
    Key("concentrator.lower_half_angle_deg", "Tolokatsin V: around the cylinder", low=5, high=30),
    _size("concentrator.width_m", "along x: of a box, or of a panel cooker's floor", 20),
    _amount("concentrator.booster_height_m", "box: of the mirror on its rim", 20),
    _signed("concentrator.booster_lean_deg", "box: from upright, away from the sun", 60),
    Key("concentrator.parts", "mesh", kind="tables", columns=PART_KEYS),
    _size("concentrator.aperture_area_m2", "mesh: if absent, that of its outline", 1e9, None),
    _signed(
        "concentrator.aperture_z_m",
        "mesh: if absent, the mirrors' top",
        1e7,
        None,
        continuous=False,
    ),
    _word("concentrator.search", "for a mesh's faces", "auto embree jax", "auto"),
    Key(
        "concentrator.mesh_segments",
        "trace it as a mesh of so many facets a curve",
        None,
        "whole",
        4,
        20_000,
    ),
    Key("concentrator.smooth", "with that: interpolate the normals", False, "flag"),
    Key(
        "spline.control_points",
        "of each offset list that is absent",
        50,
        "whole",
        MIN_POINTS,
        MAX_POINTS,
    ),
    *(
        _signed(f"spline.{name}offsets_m", meaning, 50, None, kind="numbers")
        for name, meaning in (
            ("", "of the control points, toward the light; if absent, zeros"),
            ("opposite_", "linear CPC: of the wall at -x, if it differs"),
            ("lower_", "Tolokatsin: of the walls around the cylinder"),
        )
    ),
    Key("spline.straight", "count offsets, the lower apart, from the chord", False, "flag"),
    _share("mirror.reflectance", "specular, when clean", 1.0),
    _spread("mirror.slope_error_mrad", "Gaussian tilt of the normal, sigma per axis"),
    _spread("mirror.specularity_error_mrad", "Gaussian tilt of the reflected ray, sigma per axis"),
    _share("mirror.soiling", "share of the reflected light that dirt takes"),
    _word("absorber.shape", "a trough's is a tube", "tube flat disc", "tube"),
    _size("absorber.diameter_m", "outer: of a tube, disc, cylinder or pot", 2),
    _size("absorber.width_m", "of a flat absorber", 5),
    _size("absorber.height_m", "of a panel cooker's pot", 2),
    _amount(
        "absorber.gap_m", "from a linear CPC's walls; if absent, just the envelope's room", 1, None
    ),
    _share("absorber.absorptance", "for sunlight, at every angle", 1.0),
    _signed("absorber.offset_x_m", "trough: from the focus, sideways", 2),
    _signed("absorber.offset_z_m", "trough: from the focus, away from the vertex", 2),
    _word(
        "envelope.annulus", "what fills the gap; `none` is no glass", "vacuum air none", "vacuum"
    ),
    _size("envelope.diameter_m", "outer; if absent, it follows from the gap", 2, None),
    _size("envelope.gap_m", "from the tube to the glass's bore", 0.5, 0.02),
    _size("envelope.thickness_m", "of the glass", 0.05, 0.003),
    _share("envelope.transmittance", "at normal incidence", 0.96, above=True),
    _share("envelope.absorptance", "at normal incidence; if absent, half of the rest", None),
    _share("envelope.soiling", "share of the light that dirt takes at each crossing"),
    Key("cover.panes", "flat glass; a panel cooker's are bags", 1, "whole", low=0, high=4),
    _share("cover.transmittance", "of one pane at normal incidence", 0.9, above=True),
    _share("cover.absorptance", "likewise; if absent, half of the rest", None),
    _share("cover.soiling", "share of the light that dirt takes at each pane"),
    _word(
        "sun.shape",
        "if absent, that of the key given below",
        "point pillbox gaussian buie table diffuse",
        "pillbox",
    ),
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
    _amount("sun.dni_w_m2", "direct normal irradiance; if diffuse, on the aperture", 1500, 1000.0),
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
    _amount("absorber.loss_w_m2_k", "per aperture; in place of the tube's heat balance", 100, None),
    _share("absorber.fin_efficiency", "with that: of the plate and its bond", 1.0, above=True),
    _size("absorber.pipe_diameter_m", "with that: outer, of the pipe under a plate", 0.5, 0.016),
    _size(
        "absorber.pipe_length_m",
        "with that: of the pipe, unless the collector is linear",
        1000,
        1.0,
    ),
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
    _celsius("operation.ambient_c", "of the air, without a weather file", 25.0, 70),
    _amount("operation.wind_m_s", "likewise", 75, 3.0),
    Key("operation.air_pressure_kpa", "likewise", 101.325, low=30, high=120),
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
        "if absent, `north-south` for a trough, `aimed` or `turned` for a cooker, else `fixed`",
        "north-south east-west polar two-axis fixed aimed turned",
        None,
    ),
    _signed("tracking.error_mrad", "trough: steady mispointing across it", 200),
    _amount(
        "tracking.tilt_deg",
        "fixed or turned: from level; a row holds from its month on",
        90,
        None,
        kind="number or rows",
        columns=(Key("month", "", low=1, high=12), _amount("tilt_deg", "", 90)),
    ),
    _size(
        "tracking.aim_every_min",
        "cooker: if absent, it is left alone",
        1440,
        None,
        continuous=False,
    ),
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
    _share("field.albedo", "of the ground", 0.2),
    Key("weather.file", "used when the command gives none", None, "path"),
    _signed("weather.latitude_deg", "north; for a file that lacks it", 90, None, continuous=False),
    _signed("weather.longitude_deg", "east; likewise", 180, None, continuous=False),
    _signed("weather.utc_offset_h", "of the file's clock; likewise", 14, None, continuous=False),
    _signed("weather.elevation_m", "likewise", 9000, None, continuous=False),
    _word("weather.stamp", "where a row's time lies", "start middle end instant", None),
)

_COOKING = (
    _word(
        "meal.kind", "the load; this section makes a case a cooker", "water glycerine oil", "water"
    ),
    _amount("meal.mass_kg", "0 for an empty cooker", 1000, REQUIRED),
    Key(
        "meal.sealed",
        "whether the vessel holds pressure, so that water does not boil",
        False,
        "flag",
    ),
    _celsius("meal.initial_c", "of the meal and the cooker; if absent, the air's", None, 200),
    _celsius("meal.target_c", "at which it counts as cooked", 85.0, 250),
    _amount("meal.start_h", "in solar time", 24, 10.0, continuous=False),
    Key("meal.duration_h", "in the sun", 4.0, low=0.05, high=24, continuous=False),
    _size("cooker.heat_capacity_j_k", "of the absorber and all that warms with it", 1e7, 1500.0),
    _amount("cooker.insulation_w_k", "from the absorber to the air, the cover apart", 1e3, 0.5),
    _amount("cooker.tray_heat_capacity_j_k", "of the trays or pots", 1e7, 500.0),
    _size("cooker.tray_conductance_w_k", "from the absorber to the trays", 1e6, 15.0),
    _size("cooker.meal_conductance_w_k", "from the trays to the meal", 1e6, 40.0),
    _size(
        "cover.area_m2", "cooker: of one pane; if absent, the throat's or the aperture's", 50, None
    ),
    _share("cover.emittance", "cooker: of the panes", 0.88, above=True),
    _amount("cover.gap_w_m2_k", "cooker: convection across an air gap at 50 K", 100, 3.0),
    _signed("day.latitude_deg", "of a `transient` without a weather file", 90, 20.0),
    Key(
        "day.of_year",
        "of a `transient`; in a weather file, counted from its start",
        80,
        "whole",
        1,
        366,
    ),
    _amount("day.dhi_w_m2", "diffuse light on the level, without a weather file", 800),
    Key(
        "day.table",
        "a measured day, in place of the steady sun and air and the meal's hours",
        None,
        "rows",
        columns=(
            _amount("solar_h", "", 24),
            _amount("dni_w_m2", "", 1500),
            _celsius("air_c", "", high=70),
        ),
        continuous=False,
    ),
    Key("test.file", "a logged test, for `rate`", None, "path"),
    _size("test.f1", "from a stagnation test, in K m2/W; F2 from a log needs it", 10, None),
    _size("test.aperture_area_m2", "for that F2; if absent, the concentrator's", 100, None),
)

_COATING = (
    Key("coating.name", "a published coating", None, "word", words=tuple(COATINGS)),
    Key("coating.file", "instead: a table of spectral reflectance", None, "path"),
    Key("coating.cutoff_um", "instead: the wavelength of an ideal step", None, low=0.3, high=100),
    _share("coating.short_absorptance", "step: below its cut-off", 1.0),
    _share("coating.long_absorptance", "step: above it"),
    _word("coating.spectrum", "of ASTM G173, for a table or a step", "direct global", "direct"),
)

_DESIGN = (
    Key("design.maximize", "a single figure of a result", None, "text"),
    Key("design.minimize", "instead", None, "text"),
    Key("design.variables", "the keys to vary", kind="bounds"),
    Key("design.constraints", "limits on other figures", None, "limits"),
    _count("design.starts", "the case's own values, and others within the bounds", high=64),
    _count("design.steps", "of each search, at most", 60),
    Key("design.trade_off", "a second figure, for a curve against the first", None, "text"),
    _word("design.trade_off_goal", "for that figure", "minimize maximize", "minimize"),
    Key("design.trade_off_points", "on the curve", 5, "whole", 2, 50),
)

KEYS = {key.name: key for key in (*_OPTICS, *_HEAT, *_COATING, *_YEAR, *_COOKING, *_DESIGN)}
SECTIONS = tuple(dict.fromkeys(name.split(".")[0] for name in KEYS))

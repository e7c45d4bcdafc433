"""The keys of a collector's geometry and materials, and of its sun."""

from heliograd.raytrace.concentrators import FARTHEST, MAX_GROOVES, MAX_ROWS
from heliograd.raytrace.surfaces import MAX_MIRRORS, MAX_POINTS, MIN_POINTS
from heliograd.studies._key import REQUIRED, Key
from heliograd.studies._key_forms import amount, count, share, signed, size, spread, word

PART_KEYS = (
    Key("file", "STL, OBJ, PLY or GLB", kind="path"),
    word("unit", "of the file; a GLB's is m", "m cm mm in ft", None),
    word("role", "what it does to light", "mirror absorber glass opaque"),
    Key("node", "take only the node, object or solid of this name", None, "text"),
    Key("smooth", "interpolate the normals", False, "flag"),
    Key("one_sided", "only the anticlockwise face is active", False, "flag"),
    share("reflectance", "mirror; if absent, that of `[mirror]`", None),
    spread("slope_error_mrad", "mirror; likewise", 100, None),
    spread("specularity_error_mrad", "mirror; likewise", 100, None),
    share("soiling", "mirror or pane; if absent, that of its section", None),
    share("absorptance", "absorber or pane; likewise", None),
    Key("thin", "glass: a pane, not a solid; if absent, told from its shape", None, "flag"),
    share("transmittance", "pane; if absent, that of `[cover]`", None, above=True),
    Key("refractive_index", "solid glass", 1.526, low=1, high=4),
    amount("extinction_per_m", "solid glass", 1e4),
)


def _place(name: str, meaning: str, kind: str = "vector") -> Key:
    return signed(name, meaning, FARTHEST, None, kind=kind)


_FIELDS = (
    size("concentrator.heliostat_width_m", "tower: along its level edge", 50),
    size("concentrator.heliostat_height_m", "tower: along the other", 50),
    _place("concentrator.positions_m", "tower: of the heliostats' middles", "points"),
    Key("concentrator.layout_file", "instead: a table of them", None, "path"),
    size("concentrator.tower_height_m", "of the receiver's middle above the origin", 500, None),
    size("concentrator.tower_diameter_m", "if absent, the tower casts no shadow", 50, None),
    _place("concentrator.aim_point_m", "tower: if absent, the middle of the receiver's face"),
    share(
        "concentrator.aim_spread", "tower: of the receiver's face, over which aim points scatter"
    ),
    size(
        "concentrator.facet_focal_length_m",
        "of heliostats or rows; `slant` is each one's way to its aim point",
        FARTHEST,
        "slant",
        kind="number or word",
        words=("slant", "flat"),
    ),
    count("concentrator.rows", "linear Fresnel: of mirrors", REQUIRED, MAX_ROWS),
    size("concentrator.row_width_m", "linear Fresnel: of each mirror", 10),
    amount("concentrator.row_gap_m", "linear Fresnel: between mirrors that lie flat", 10),
)

_FIELD_SECTIONS = (
    count("layout.heliostats", "in staggered rings around the tower", REQUIRED, MAX_MIRRORS),
    Key(
        "layout.first_ring", "heliostats that would fill the innermost circle", 24, "whole", 4, 1000
    ),
    Key("layout.spacing", "least, in heliostat diagonals", 1.25, low=0.75, high=10),
    amount("layout.growth", "least step between rings / their radius", 0.5, 0.04, continuous=False),
    Key("layout.stretch", "of all distances beyond the first ring", 1.0, low=1, high=10),
    Key(
        "layout.half_angle_deg",
        "of the field's sector; if absent, 75 for a flat receiver and else 180",
        None,
        low=3,
        high=180,
        continuous=False,
    ),
    signed(
        "layout.azimuth_deg", "of its middle; if absent, where a flat receiver faces", 360, None
    ),
    word("attenuation.model", "between heliostats and receiver", "clear none", "clear"),
    signed(
        "attenuation.coefficients",
        "instead: of the share lost against the path in km, constant first",
        10,
        None,
        kind="numbers",
    ),
    amount("attenuation.extinction_per_m", "instead: of an exponential decay", 0.01, None),
    Key("secondary.half_angle_deg", "that a linear Fresnel's CPC accepts", low=1, high=89),
    Key("secondary.truncation", "the share of its full height that is kept", 1.0, low=0.05, high=1),
    amount("secondary.gap_m", "from the tube; if absent, just the envelope's room", 1, None),
    share("secondary.reflectance", "specular", 1.0),
    spread("secondary.slope_error_mrad", "sigma per axis"),
    count("lens.grooves", "from the axis to the rim", 100, MAX_GROOVES),
    size("lens.thickness_m", "of the plate above the teeth", 0.1, 0.003),
    Key("lens.refractive_index", "the mean over sunlight", 1.49, low=1.05, high=4),
    amount("lens.index_spread", "its standard deviation there, for dispersion", 0.05),
    amount("lens.extinction_per_m", "of the bulk", 1e4),
)

OPTICS = (
    word(
        "concentrator.type",
        "the family; `fresnel` is the linear Fresnel reflector",
        "trough cpc funnel tolokatsin box panel mesh dish tower fresnel lens flat-plate "
        "evacuated-tube iso-9806",
    ),
    size("concentrator.aperture_width_m", "trough, linear lens: from rim to rim", 50),
    size("concentrator.diameter_m", "dish, revolved lens", 50),
    size("concentrator.focal_length_m", "trough, dish, lens: from the vertex to the focus", 50),
    size("concentrator.radius_m", "trough: of a circular arc, in place of the parabola", 200, None),
    size(
        "concentrator.length_m",
        "along y: of any linear collector, a box, or the 1995 cooker",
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
    word("concentrator.form", "CPC, lens", "linear crossed revolved", "linear"),
    Key("concentrator.end_mirrors", "linear CPC: whether they close its ends", False, "flag"),
    Key("concentrator.sides", "funnel", kind="whole", low=3, high=64),
    size("concentrator.exit_width_m", "funnel: across flats", 50),
    size("concentrator.entry_width_m", "funnel: across flats", 50),
    size("concentrator.height_m", "of a funnel, a box's inside, panels, or a Fresnel's tube", 50),
    word("concentrator.model", "Tolokatsin", "1995 v 2020"),
    Key("concentrator.lower_half_angle_deg", "Tolokatsin V: around the cylinder", low=5, high=30),
    size("concentrator.width_m", "along x: of a box, a flat plate, or a panel cooker's floor", 20),
    amount("concentrator.booster_height_m", "box, flat plate: of the mirror on its edge at +x", 20),
    Key("concentrator.booster_lean_deg", "its lean outward, from upright", 0.0, low=-60, high=85),
    *_FIELDS,
    Key("concentrator.parts", "mesh", kind="tables", columns=PART_KEYS),
    size("concentrator.aperture_area_m2", "mesh: if absent, that of its outline", 1e9, None),
    signed(
        "concentrator.aperture_z_m",
        "mesh: if absent, the mirrors' top",
        1e7,
        None,
        continuous=False,
    ),
    word("concentrator.search", "for a mesh's faces", "auto embree jax", "auto"),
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
        signed(f"spline.{name}offsets_m", meaning, 50, None, kind="numbers")
        for name, meaning in (
            ("", "of the control points, toward the light; if absent, zeros"),
            ("opposite_", "linear CPC: of the wall at -x, if it differs"),
            ("lower_", "Tolokatsin: of the walls around the cylinder"),
        )
    ),
    Key("spline.straight", "count offsets, the lower apart, from the chord", False, "flag"),
    share("mirror.reflectance", "specular, when clean", 1.0),
    spread("mirror.slope_error_mrad", "Gaussian tilt of the normal, sigma per axis"),
    spread("mirror.specularity_error_mrad", "Gaussian tilt of the reflected ray, sigma per axis"),
    share("mirror.soiling", "share of the reflected light that dirt takes"),
    word(
        "absorber.shape",
        "if absent, the one that its sizes imply",
        "tube flat disc cavity pot cylinder",
        "tube",
    ),
    size("absorber.diameter_m", "outer: of a tube, disc, cylinder, pot or mouth", 50, small=2),
    size("absorber.width_m", "of a flat absorber", 50, small=5),
    size("absorber.height_m", "of a pot, or of a tower's receiver", 50, small=2),
    size("absorber.cavity_diameter_m", "inside; its shadow is as wide", 5),
    size("absorber.cavity_depth_m", "from the mouth", 5),
    _place("absorber.center_m", "tower: if absent, its top or else the aim point"),
    signed("absorber.normal", "tower: of a flat receiver's face", 1e6, (0, 1, 0), kind="vector"),
    count("absorber.bins_across", "of the flux map of `trace`; if absent, 36", None, 1000),
    count("absorber.bins_along", "likewise; if absent, 10, or 24 on a tower", None, 1000),
    amount(
        "absorber.gap_m", "from its CPC or reflector; if absent, just the envelope's room", 1, None
    ),
    share("absorber.absorptance", "for sunlight, at every angle", 1.0),
    signed("absorber.offset_x_m", "trough: from the focus, sideways", 2),
    signed("absorber.offset_z_m", "from the focus, away from the vertex or the lens", 2),
    word("envelope.annulus", "what fills the gap; `none` is no glass", "vacuum air none", "vacuum"),
    size("envelope.diameter_m", "outer; if absent, it follows from the gap", 2, None),
    size("envelope.gap_m", "from the tube to the glass's bore", 0.5, 0.02),
    size("envelope.thickness_m", "of the glass", 0.05, 0.003),
    share("envelope.transmittance", "at normal incidence", 0.96, above=True),
    share("envelope.absorptance", "at normal incidence; if absent, half of the rest", None),
    share("envelope.soiling", "share of the light that dirt takes at each crossing"),
    Key("cover.panes", "flat glass; a panel cooker's are bags", 1, "whole", low=0, high=4),
    share("cover.transmittance", "of one pane at normal incidence", 0.9, above=True),
    share("cover.absorptance", "likewise; if absent, half of the rest", None),
    share("cover.soiling", "share of the light that dirt takes at each pane"),
    word(
        "sun.shape",
        "if absent, that of the key given below",
        "point pillbox gaussian buie table diffuse",
        "pillbox",
    ),
    spread("sun.half_angle_mrad", "of a pillbox", 200, 4.65),
    spread("sun.sigma_mrad", "of a Gaussian, per axis", 100, REQUIRED),
    amount("sun.circumsolar_ratio", "of a Buie sun", 0.8, REQUIRED),
    Key(
        "sun.table",
        "relative radiance against the angle from the centre",
        None,
        "rows",
        columns=(amount("angle_mrad", "", 200), amount("radiance", "", 1e30)),
    ),
    Key("sun.file", "the same two columns as a CSV file", None, "path"),
    amount("sun.dni_w_m2", "direct normal irradiance; if diffuse, on the aperture", 1500, 1000.0),
    signed("sun.transverse_deg", "from the optical axis toward +x", 89.9),
    signed("sun.longitudinal_deg", "from the optical axis toward +y", 89.9),
    signed("sun.azimuth_deg", "tower, in place of those two: east of north", 360, 180.0),
    amount("sun.zenith_deg", "tower: with that, from straight up", 89.9),
    *_FIELD_SECTIONS,
    share("datasheet.optical_efficiency", "the whole product at normal incidence", None),
    share("datasheet.intercept_factor", "instead: times the materials' figures", None),
    signed("datasheet.iam_linear_per_deg", "a in K = cos t + a t + b t^2", 0.02),
    signed("datasheet.iam_quadratic_per_deg2", "b in the same", 0.001),
    Key("datasheet.includes_end_loss", "whether K holds the end loss", False, "flag"),
    size("datasheet.aperture_area_m2", "net, if less than width x length", 1e6, None),
)

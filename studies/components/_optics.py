"""The absorber's shape, the mirrors and the glass of a case, as the tracer takes them."""

import math
from typing import Any

import numpy as np

from heliograd._arrays import Real
from heliograd.raytrace import Cavity, Cover, Drum, Envelope, Glass, Mirror, Plate, Spline, Tube
from heliograd.raytrace.concentrators import FARTHEST
from heliograd.raytrace.surfaces import MAX_POINTS, MIN_POINTS
from heliograd.studies.case import (
    GEOMETRY,
    MATERIALS,
    Key,
    Reader,
    amount,
    declare,
    share,
    signed,
    size,
    spread,
    word,
)
from heliograd.studies.components._coating import absorptance_of

FALLOFF = "absorber.absorptance_b0"
declare(
    GEOMETRY,
    size(
        "concentrator.aperture_width_m",
        "The width of a trough or a linear lens, from rim to rim.",
        50,
    ),
    size(
        "concentrator.diameter_m",
        "The diameter of a dish, a furnace's dish or a revolved lens.",
        50,
    ),
    size(
        "concentrator.focal_length_m",
        "The distance to the focus from the vertex of a trough or a dish, or from the roots of a "
        "lens's teeth. In a circular trough it is the tube's height above the vertex.",
        50,
    ),
    size(
        "concentrator.length_m",
        "The length along y of any linear collector, a flat plate, a bifacial module, a box cooker "
        "or the 1995 Tolokatsin.",
        1e5,
        usual=(0, 1000),
    ),
    size(
        "concentrator.width_m",
        "The width along x of a box cooker, a flat plate or a panel cooker's floor, or the width "
        "of a bifacial module up its slope. A datasheet collector needs it for the shade that its "
        "rows cast.",
        20,
    ),
    size(
        "concentrator.height_m",
        "The height of a funnel, of a box cooker's inside, of a panel cooker's back panel, or of a "
        "linear Fresnel's tube above the mirrors.",
        50,
    ),
    Key(
        "concentrator.acceptance_half_angle_deg",
        "The half-angle within which a CPC, a Tolokatsin or the CPC reflector of an evacuated tube "
        "accepts light. Each Tolokatsin model has its own default.",
        low=1,
        high=89,
    ),
    word(
        "concentrator.form",
        "The form of a CPC or a lens. Only a CPC can be `crossed`.",
        "linear crossed revolved",
        "linear",
    ),
    amount(
        "concentrator.booster_height_m",
        "The height of the booster mirror on the +x edge of a box cooker or a flat plate.",
        20,
    ),
    Key(
        "concentrator.booster_lean_deg",
        "The outward lean of the booster mirror at +x, from upright on a box cooker and from the "
        "normal of a flat plate.",
        0.0,
        low=-60,
        high=85,
    ),
    size(
        "concentrator.facet_focal_length_m",
        "The focal length of a tower's heliostats or a linear Fresnel's rows. `slant` is each "
        "mirror's distance to its aim point.",
        FARTHEST,
        "slant",
        kind="number or word",
        words=("slant", "flat"),
    ),
    size(
        "absorber.height_m",
        "The height of a pot or of a tower's receiver. For a tower's cavity it is that of the "
        "mouth.",
        50,
        small=2,
    ),
    size(
        "absorber.cavity_diameter_m",
        "The inside diameter of a cavity receiver, and the width of the shadow that it casts.",
        100,
        small=5,
    ),
    size(
        "absorber.cavity_depth_m", "The depth of a cavity receiver, from its mouth.", 100, small=5
    ),
    amount(
        "absorber.gap_m",
        "The gap between the absorber and a linear CPC, or the reflector of an evacuated tube. If "
        "absent, it just leaves room for any envelope.",
        1,
        None,
    ),
    signed(
        "absorber.offset_z_m",
        "The offset of the absorber from the focus, away from the mirror's vertex or the lens.",
        2,
    ),
    signed(
        "tracking.error_mrad",
        "A steady tracking error that adds to the sun's transverse angle, for a trough, a dish, a "
        "lens or a `custom` collector.",
        200,
    ),
    Key(
        "spline.control_points",
        "The number of control points of a free-form mirror whose `offsets_m` are absent.",
        50,
        "whole",
        MIN_POINTS,
        MAX_POINTS,
    ),
    Key(
        "spline.straight",
        "Whether a free-form mirror's offsets count from the chord between its ends, rather than "
        "from its usual curve. It does not apply to `lower_offsets_m`.",
        False,
        "flag",
    ),
    *(
        signed(f"spline.{name}offsets_m", meaning, 50, None, kind="numbers")
        for name, meaning in (
            (
                "",
                "The offsets of a free-form mirror's control points, toward the light. If absent, "
                "they are zero.",
            ),
            (
                "opposite_",
                "The offsets of the control points of a linear CPC's wall at -x, if it differs "
                "from the wall at +x.",
            ),
            (
                "lower_",
                "The offsets of the control points of the walls around a Tolokatsin's cylinder.",
            ),
        )
    ),
)
declare(
    MATERIALS,
    share("mirror.reflectance", "The specular reflectance of the clean mirrors.", 1.0),
    spread(
        "mirror.slope_error_mrad",
        "The Gaussian tilt of the mirror's normal, as a standard deviation per axis.",
    ),
    spread(
        "mirror.specularity_error_mrad",
        "The Gaussian tilt of the reflected ray, as a standard deviation per axis.",
    ),
    share("mirror.soiling", "The share of the reflected light that dirt on the mirrors takes."),
    word(
        "absorber.shape",
        "The shape of the absorber. If absent, it follows from the collector and the sizes that "
        "are given.",
        "tube flat disc cavity pot cylinder",
        "tube",
    ),
    size(
        "absorber.diameter_m",
        "The outer diameter of a tube, disc, cylinder or pot, or the diameter of a cavity's mouth.",
        50,
        small=2,
    ),
    size(
        "absorber.width_m",
        "The width of a flat absorber, or of the mouth of a tower's cavity.",
        50,
        small=5,
    ),
    share(
        "absorber.absorptance", "The solar absorptance of the absorber at normal incidence.", 1.0
    ),
    share(
        FALLOFF,
        "The coefficient b0 by which the absorptance falls with the angle of incidence t, as the "
        "factor 1 - b0 (1 / cos t - 1). If absent, it does not fall.",
        None,
    ),
    word(
        "envelope.annulus",
        "What fills the gap between the absorber and its glass envelope. `none` means no glass.",
        "vacuum air none",
        "vacuum",
    ),
    size(
        "envelope.diameter_m",
        "The outer diameter of the glass envelope. If absent, it follows from `gap_m` and "
        "`thickness_m`.",
        2,
        None,
    ),
    size(
        "envelope.gap_m",
        "The gap between the absorber tube and the bore of the glass envelope.",
        0.5,
        0.02,
    ),
    share(
        "envelope.transmittance",
        "The solar transmittance of the glass envelope at normal incidence.",
        0.96,
        above=True,
    ),
    share(
        "envelope.absorptance",
        "The solar absorptance of the glass envelope at normal incidence. If absent, it is half of "
        "what is not transmitted.",
        None,
    ),
    share(
        "envelope.soiling",
        "The share of the light that dirt takes at each crossing of the envelope.",
    ),
    Key(
        "cover.panes",
        "The number of flat glass panes in the cover. A panel cooker's panes are bags around the "
        "pot.",
        1,
        "whole",
        low=0,
        high=4,
    ),
    share(
        "cover.transmittance",
        "The solar transmittance of one pane at normal incidence.",
        0.9,
        above=True,
    ),
    share(
        "cover.absorptance",
        "The solar absorptance of one pane at normal incidence. If absent, it is half of what is "
        "not transmitted.",
        None,
    ),
    share("cover.soiling", "The share of the light that dirt takes at each pane."),
)
declare("", size("envelope.thickness_m", "The wall thickness of the glass envelope.", 0.05, 0.003))

SPLINE_KEYS = "spline.offsets_m", "spline.opposite_offsets_m", "spline.lower_offsets_m"
FACET_FOCUS = "concentrator.facet_focal_length_m"
_ABSORBERS = {
    "disc": (Plate, "diameter"),
    "flat": (Plate, "width"),
    "tube": (Tube, "diameter"),
    "pot": (Drum, "diameter height"),
    "cavity": (Cavity, "diameter cavity_diameter cavity_depth"),
}


def absorber_shape(read: Reader, *shapes: str) -> str:
    """The absorber's shape, which must be one of these. If it is not named, its sizes imply it."""
    implied = {"flat": "width_m", "pot": "height_m", "cavity": "cavity_depth_m"}
    usual = (x for x in implied if x in shapes and f"absorber.{implied[x]}" in read.case)
    if (shape := read("absorber.shape", next(usual, shapes[0]))) not in shapes:
        choices = " or ".join([*shapes[1:], shapes[0]])
        raise read.error(f"absorber.shape cannot be {shape!r} here. Choose {choices}.")
    return str(shape)


def build_absorber(read: Reader, *shapes: str) -> Any:
    """An absorber of one of these shapes, the usual one first."""
    kind, sizes = _ABSORBERS[absorber_shape(read, *shapes)]
    names = [f"absorber.{size}_m" for size in sizes.split()]
    with read.blaming(*names):
        return kind(*map(read, names), absorptance_of(read))


def has_glass(read: Reader) -> bool:
    """Whether the absorber lies in an envelope."""
    return read.case.has_section("envelope") and read("envelope.annulus") != "none"


def glass_diameter(read: Reader, breadth: Real) -> Any:
    """The outer diameter of the envelope around an absorber of that `breadth`, m."""
    if (given := read("envelope.diameter_m")) is not None:
        return given
    return breadth + 2 * (read("envelope.gap_m") + read("envelope.thickness_m"))


def build_glass(read: Reader, section: str = "envelope") -> Glass:
    """The material of the envelope or of the cover."""
    names = f"{section}.transmittance", f"{section}.absorptance"
    passed = read(names[0])
    with read.blaming(*names):
        return Glass(passed, read.otherwise(names[1], (1 - passed) / 2), read(f"{section}.soiling"))


def build_envelope(read: Reader) -> Envelope | None:
    """The glass around a tube, if there is any."""
    if not has_glass(read):
        return None
    breadth = 0.0 if "envelope.diameter_m" in read.case else read("absorber.diameter_m")
    return Envelope(glass_diameter(read, breadth), build_glass(read))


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


def build_splines(read: Reader, other: str | None = None) -> dict[str, Any]:
    """The case's free-form walls, under the names that a family takes: the main and the `other`."""
    if not read.case.has_section("spline"):
        return {}
    offsets, straight = read("spline.offsets_m"), read("spline.straight")
    more = read(f"spline.{other}_offsets_m") if other else None
    if offsets is None and (more is None or straight or "spline.control_points" in read.case):
        offsets = np.zeros(read("spline.control_points"))
    elif "spline.control_points" in read.case and len(offsets) != read("spline.control_points"):
        raise read.error(
            f"spline.offsets_m has {len(offsets)} numbers, and control_points is "
            f"{read('spline.control_points')}. Make them agree, or take control_points out."
        )
    splines = {"spline": None if offsets is None else Spline(offsets, straight)}
    if more is not None:
        splines[f"{other}_spline"] = Spline(more, straight and other != "lower")
    return splines


def facet_focal_length(read: Reader) -> Any:
    """Of heliostats or rows of mirrors, m. None is each one's own way to its aim point."""
    given = read(FACET_FOCUS)
    return {"slant": None, "flat": math.inf}[given] if isinstance(given, str) else given

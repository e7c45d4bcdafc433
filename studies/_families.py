"""From a case to its concentrator, one family a function."""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import is_traced
from heliograd._units import DEGREE
from heliograd.raytrace import (
    CPC,
    Coating,
    Dish,
    FresnelLens,
    Funnel,
    LinearFresnel,
    MeshCollector,
    MeshPart,
    Plate,
    Spline,
    Tolokatsin,
    Tower,
    Trough,
    Tube,
    box_cooker,
    panel_cooker,
    tessellate,
)
from heliograd.raytrace.concentrators import DEFAULTS
from heliograd.raytrace.surfaces import Disc, OnField, OnSolid
from heliograd.raytrace.tracer import Concentrator
from heliograd.studies._coating import absorptance_of
from heliograd.studies._collector import (
    build_cover,
    build_envelope,
    build_mirror,
    has_glass,
    require_shape,
)
from heliograd.studies._field_families import build_fresnel, build_tower
from heliograd.studies._focus_families import build_dish, build_lens
from heliograd.studies._parts import build_parts
from heliograd.studies._reader import Reader
from heliograd.studies._stationary import build_evacuated_tubes, build_flat_plate

Shape = Concentrator | tuple[MeshPart, ...]
FOCUSING = Trough, Dish, FresnelLens, LinearFresnel, Tower
"""The collectors that take next to no diffuse light."""

# The families that each section is for.
_SECTIONS = {
    "envelope": "trough cpc fresnel lens evacuated-tube",
    "cover": "cpc funnel tolokatsin box panel mesh fresnel flat-plate",
    "datasheet": "trough",
    "secondary": "fresnel",
    "lens": "lens",
    "layout": "tower",
    "attenuation": "tower",
}
# A key that begins so and that the family never read would be lost without a word.
_GEOMETRY = (
    "concentrator.",
    "absorber.offset",
    "absorber.gap",
    "absorber.height",
    "absorber.cavity_d",
    "absorber.center",
    "absorber.normal",
    "tracking.error",
    "spline.",
)
_OF_A_MESH = ("concentrator.aperture_area_m2", "concentrator.aperture_z_m")
_FREE = ("spline.offsets_m", "spline.opposite_offsets_m", "spline.lower_offsets_m")
_OF_ANY = ("concentrator.search", "concentrator.mesh_segments", "concentrator.smooth")


def build_collector(read: Reader) -> Concentrator:
    """One collector, ready to trace."""
    shape = build_traced_shape(read)
    if isinstance(shape, Concentrator):
        return shape
    family, area, height = read("concentrator.type"), None, None
    if family == "mesh":
        area, height = map(read, _OF_A_MESH)
    elif family in ("box", "panel"):  # their tall mirrors stand beside the way in
        height = read("concentrator.height_m" if family == "box" else "absorber.height_m")
    with read.blaming("concentrator.parts", *_OF_A_MESH):
        return MeshCollector(shape, area, read("concentrator.search"), height)


def build_traced_shape(read: Reader) -> Shape:
    """`build_shape`, as a mesh if the case asks for one."""
    shape = build_shape(read)
    if isinstance(shape, tuple) or (segments := read("concentrator.mesh_segments")) is None:
        return shape
    if read.case.has_section("datasheet"):
        raise read.error("a mesh is always traced. Take [datasheet] or mesh_segments out.")
    with read.blaming("concentrator.mesh_segments"):
        return tessellate(shape, segments, read("concentrator.smooth"))


def build_shape(read: Reader) -> Shape:
    """One collector as its family gives it: analytic, or the parts of a mesh."""
    family = read("concentrator.type")
    shape = _FAMILIES[family](read)
    exempt = {*read.used, *read.excused, *_OF_ANY, *_OF_A_MESH * (family == "mesh")}
    for name, value in read.case.items():
        given = is_traced(value) or isinstance(value, np.ndarray) or value
        if name.startswith(_GEOMETRY) and name not in exempt and given:
            raise read.error(f"{name} does not apply to this {family}. Take it out.")
    present = {"envelope": has_glass(read), "cover": read.case.get("cover.panes") != 0}
    absent = {
        section: read.case.has_section(section) and present.get(section, True)
        for section, families in _SECTIONS.items()
        if family not in families.split()
    }
    absent["spline"] = read.case.has_section("spline") and "spline.straight" not in read.used
    for section in (section for section, wrong in absent.items() if wrong):
        raise read.error(f"[{section}] does not apply to a {family}. Take it out.")
    return shape


def _splines(read: Reader, other: str | None = None) -> dict[str, Any]:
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


def _trough(read: Reader) -> Trough:
    require_shape(read, "tube")
    sizes = [f"concentrator.{name}_m" for name in ("aperture_width", "focal_length", "length")]
    offsets = ["absorber.offset_x_m", "absorber.offset_z_m"]
    width, focal_length, length = map(read, sizes)
    fit = "concentrator.radius_m", "absorber.diameter_m", "envelope.diameter_m", *offsets, *_FREE
    with read.blaming(*sizes[:2], *fit):
        tube = Tube(read("absorber.diameter_m"), absorptance_of(read), *map(read, offsets))
        materials = build_mirror(read), build_envelope(read)
        error, radius = read("tracking.error_mrad"), read("concentrator.radius_m")
        shape = _splines(read) | {"radius": radius}
        return Trough(width, focal_length, length, tube, *materials, error, **shape)


def _cpc(read: Reader) -> CPC:
    form, cut = read("concentrator.form"), read("concentrator.truncation")
    allowed = {"linear": ("flat", "tube"), "crossed": ("flat",), "revolved": ("disc",)}[form]
    shape, linear = require_shape(read, *allowed), form == "linear"
    size = "absorber.width_m" if shape == "flat" else "absorber.diameter_m"
    angle = "concentrator.acceptance_half_angle_deg"
    fit = "concentrator.truncation", "absorber.gap_m", "envelope.diameter_m", *_FREE
    with read.blaming(angle, *fit):
        return CPC(
            read(angle),
            (Tube if shape == "tube" else Plate)(read(size), absorptance_of(read)),
            read("concentrator.length_m") if linear else None,
            build_mirror(read),
            form,
            height_share=1.0 if isinstance(cut, str) else cut,
            rincon=isinstance(cut, str) and cut == "rincon",
            gap=read("absorber.gap_m") if linear else None,
            envelope=build_envelope(read),
            cover=build_cover(read),
            end_mirrors=linear and read("concentrator.end_mirrors"),
            **_splines(read, "opposite"),
        )


def _funnel(read: Reader) -> Funnel:
    names = [
        f"concentrator.{name}" for name in ("sides", "exit_width_m", "entry_width_m", "height_m")
    ]
    sides, exit_width, entry_width, height = map(read, names)
    with read.blaming(*names[1:3]):
        materials = build_mirror(read), absorptance_of(read), build_cover(read)
        return Funnel(sides, exit_width, entry_width, height, *materials)


TOLOKATSIN_KEYS = {
    "diameter": "absorber.diameter_m",
    "half_angle": "concentrator.acceptance_half_angle_deg",
    "length": "concentrator.length_m",
    "lower_half_angle": "concentrator.lower_half_angle_deg",
}
"""The keys for which a model brings its own figures."""


def _tolokatsin(read: Reader) -> Tolokatsin:
    model, keys = read("concentrator.model"), TOLOKATSIN_KEYS
    sizes = {
        name: read(keys[name], round(own / DEGREE, 9) if name.endswith("angle") else own)
        for name, own in DEFAULTS[model].items()
    }
    with read.blaming(keys["half_angle"], keys["lower_half_angle"], *_FREE):
        mirror, cover, shape = (
            build_mirror(read),
            build_cover(read),
            sizes | _splines(read, "lower"),
        )
        return Tolokatsin(model, mirror, absorptance_of(read), cover, **shape)


def _of_sheets(
    build: Callable[..., tuple[MeshPart, ...]], *names: str
) -> Callable[[Reader], Shape]:
    def family(read: Reader) -> Shape:
        materials = build_mirror(read), Coating(absorptance_of(read)), build_cover(read)
        with read.blaming(*names):
            return build(*map(read, names), *materials)

    return family


def _rated(read: Reader) -> Shape:
    raise read.error("a collector from its datasheet has no geometry. Use `heat` or `annual`.")


_BOX = "width_m", "length_m", "height_m", "booster_height_m", "booster_lean_deg"
_PANEL = "concentrator.width_m", "concentrator.height_m", "absorber.diameter_m", "absorber.height_m"
_FAMILIES: dict[str, Callable[[Reader], Shape]] = {
    "trough": _trough,
    "cpc": _cpc,
    "funnel": _funnel,
    "tolokatsin": _tolokatsin,
    "box": _of_sheets(box_cooker, *(f"concentrator.{name}" for name in _BOX)),
    "panel": _of_sheets(panel_cooker, *_PANEL),
    "mesh": build_parts,
    "dish": build_dish,
    "lens": build_lens,
    "tower": build_tower,
    "fresnel": build_fresnel,
    "flat-plate": build_flat_plate,
    "evacuated-tube": build_evacuated_tubes,
    "iso-9806": _rated,
}


class Sizes(NamedTuple):
    """What the heat balances need of a collector's geometry, in m and m2."""

    aperture_area: Array
    absorber_area: Array
    cover_area: Array  # of one pane; the aperture's, where no pane is known
    width: Array  # of the aperture along x
    length: Array  # along y


@eqx.filter_jit
def sizes_of(collector: Concentrator) -> Sizes:
    """The sizes of any collector."""
    scene = collector._scene()
    aperture: Any = scene.targets[0]
    if isinstance(aperture, OnSolid):
        spans = aperture.surface.width * scene.copies, aperture.surface.length
    elif isinstance(aperture, OnField):
        spans = scene.aperture_area / aperture.field.height, aperture.field.height
    elif isinstance(aperture, Disc):
        spans = 2 * aperture.radius, 2 * aperture.radius
    else:
        spans = jnp.ptp(aperture.corners[:, 0]), jnp.ptp(aperture.corners[:, 1])
    pane: Any = scene.glazing[0][0] if scene.glazing and isinstance(collector, Tolokatsin) else None
    cover = scene.aperture_area if pane is None else pane.area
    return Sizes(*map(jnp.asarray, (scene.aperture_area, scene.absorber_area, cover, *spans)))

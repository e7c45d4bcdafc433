"""A collector of any shape, as mesh files with the case's materials."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from heliograd._arrays import Real
from heliograd.datasets import read_mesh
from heliograd.raytrace import Coating, Glass, MeshPart, SolidGlass
from heliograd.raytrace.concentrators import MAX_FACES
from heliograd.raytrace.light import Material
from heliograd.raytrace.meshes import encloses, is_closed, joined
from heliograd.studies.case import (
    GEOMETRY,
    Entry,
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
from heliograd.studies.collectors._family import Family, Shape
from heliograd.studies.components import absorptance_of, build_glass, build_mirror, cover_panes

_PART_KEYS = (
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
declare(
    GEOMETRY,
    Key("concentrator.parts", "mesh", kind="tables", columns=_PART_KEYS),
    size("concentrator.aperture_area_m2", "mesh: if absent, that of its outline", 1e9, None),
    signed(
        "concentrator.aperture_z_m",
        "mesh: if absent, the mirrors' top",
        1e7,
        None,
        continuous=False,
    ),
)

_KEYS = {key.name: key for key in _PART_KEYS}
_USUAL_SIZE = 0.01, 100.0  # m
_FIGURES = {
    "mirror": ("reflectance", "slope_error_mrad", "specularity_error_mrad", "soiling"),
    "absorber": ("absorptance",),
    "pane": ("thin", "transmittance", "absorptance", "soiling"),
    "solid glass": ("thin", "refractive_index", "extinction_per_m"),
    "opaque": (),
}


class MeshFamily(Family):
    name = "mesh"
    sections = ("cover",)
    drawings = "section", "space"

    def shape(self) -> Shape:
        self.mesh_aperture()  # its keys belong to the shape, also where that is only exported
        return _parts(self.read)

    def mesh_aperture(self) -> tuple[Real | None, Real | None]:
        return self.read("concentrator.aperture_area_m2"), self.read("concentrator.aperture_z_m")

    def cooker_glazing(self) -> tuple[int, Real]:
        """Without a [cover], its glass keeps heat in all the same."""
        panes, area = super().cooker_glazing()
        if not self.read.case.has_section("cover"):
            panes = int(any(part["role"] == "glass" for part in self.read("concentrator.parts")))
        return panes, area


def _parts(read: Reader) -> tuple[MeshPart, ...]:
    """Each table of `concentrator.parts` as one part."""
    entries, shapes, parts = read("concentrator.parts"), [], []
    for number, entry in enumerate(entries, start=1):
        with read.blaming(f"concentrator.parts, table {number}"):
            meshes = read_mesh(entry["file"], entry.get("unit"), nodes=entry.get("node"))
        shapes.append(joined([(mesh.vertices, mesh.faces) for mesh in meshes]))
        if sum(len(faces) for _, faces in shapes) > MAX_FACES:
            raise read.error(f"the parts have more than {MAX_FACES:,} faces. Coarsen them.")
    triangles = [vertices[faces] for vertices, faces in shapes]
    for k, entry in enumerate(entries):
        kind = _kind(entry, triangles[k], triangles[:k] + triangles[k + 1 :])
        with read.blaming(f"concentrator.parts, table {k + 1}"):
            material = _material(read, entry, k + 1, kind)
        flags = entry.get("smooth", False), entry.get("one_sided", False)
        name = entry.get("node", Path(entry["file"]).stem)
        parts.append(MeshPart(*shapes[k], material, *flags, name))
    kinds = {type(part.material) for part in parts}
    if cover_panes(read) and not kinds & {Glass, SolidGlass}:
        raise read.error('a mesh gets no glass from [cover] alone. Add a part with role = "glass".')
    if "cover.transmittance" in read.case and "cover.transmittance" not in read.used:
        read.warn("no part uses cover.transmittance. Closed glass needs thin = true.")
        read.excuse("cover.")
    size = np.ptp(np.concatenate([part.vertices for part in parts]), axis=0).max()
    if not _USUAL_SIZE[0] <= size <= _USUAL_SIZE[1]:
        likely = "mm" if size > 1 else "m"
        read.warn(
            f"the mesh is {size:,.4g} m across, and is used so. Check the "
            f'unit: its files may be in {likely} (unit = "{likely}").'
        )
    return tuple(parts)


def _kind(entry: Entry, own: np.ndarray, others: list[np.ndarray]) -> str:
    """The part's role. Glass is a solid if it is closed and holds no other part, as a bag does."""
    if entry["role"] != "glass":
        return str(entry["role"])
    thin = entry.get("thin")
    if thin is None and "refractive_index" not in entry:
        solid = "transmittance" not in entry and is_closed(own)
        thin = not solid or any(encloses(own, other) for other in others)
    return "pane" if thin else "solid glass"


def _material(read: Reader, entry: Entry, number: int, kind: str) -> Material | None:
    for name in entry.keys() & set().union(*_FIGURES.values()) - set(_FIGURES[kind]):
        raise read.error(
            f"concentrator.parts, table {number}: {name} does not apply to its role ({kind}). "
            "Take it out."
        )
    own: dict[str, Any] = {
        name.removesuffix("_mrad"): _KEYS[name].to_si(entry[name])
        for name in _FIGURES[kind]
        if name in entry and name != "thin"
    }
    match kind:
        case "mirror":
            return dataclasses.replace(build_mirror(read), **own)
        case "absorber":
            return Coating(**own) if own else Coating(absorptance_of(read))
        case "pane" if "transmittance" in own:
            return Glass(**{"absorptance": (1 - own["transmittance"]) / 2} | own)
        case "pane":
            return dataclasses.replace(build_glass(read, "cover"), **own)
        case "solid glass":
            index = own.get("refractive_index", _KEYS["refractive_index"].default)
            return SolidGlass(index, own.get("extinction_per_m", 0.0))
    return None

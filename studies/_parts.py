"""The parts of a mesh, from their files and a case's materials."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from heliograd._errors import warn
from heliograd.datasets import read_mesh
from heliograd.raytrace import Coating, Glass, MeshPart, SolidGlass
from heliograd.raytrace._facets import joined
from heliograd.raytrace._materials import Material
from heliograd.raytrace._triangles import is_closed
from heliograd.raytrace.concentrators._mesh import MAX_FACES
from heliograd.studies._collector import build_glass, build_mirror
from heliograd.studies._key import Entry
from heliograd.studies._keys import PART_KEYS
from heliograd.studies._reader import Reader

_KEYS = {key.name: key for key in PART_KEYS}
_USUAL_SIZE = 0.01, 100.0  # m
_FIGURES = {
    "mirror": ("reflectance", "slope_error_mrad", "specularity_error_mrad", "soiling"),
    "absorber": ("absorptance",),
    "pane": ("thin", "transmittance", "absorptance", "soiling"),
    "solid glass": ("thin", "refractive_index", "extinction_per_m"),
    "opaque": (),
}


def build_parts(read: Reader) -> tuple[MeshPart, ...]:
    """Each table of `concentrator.parts` as one part."""
    parts, faces = [], 0
    for number, entry in enumerate(read("concentrator.parts"), start=1):
        with read.blaming(f"concentrator.parts, table {number}"):
            meshes = read_mesh(entry["file"], entry.get("unit"), nodes=entry.get("node"))
            vertices, corners = joined([(mesh.vertices, mesh.faces) for mesh in meshes])
            if (faces := faces + len(corners)) > MAX_FACES:
                raise read.error(f"the parts have more than {MAX_FACES:,} faces. Coarsen them.")
            material = _material(read, entry, number, vertices[corners])
        flags = entry.get("smooth", False), entry.get("one_sided", False)
        name = entry.get("node", Path(entry["file"]).stem)
        parts.append(MeshPart(vertices, corners, material, *flags, name))
    size = np.ptp(np.concatenate([part.vertices for part in parts]), axis=0).max()
    if not _USUAL_SIZE[0] <= size <= _USUAL_SIZE[1]:
        likely = "mm" if size > 1 else "m"
        warn(
            f"{read.case.name}: the mesh is {size:,.4g} m across, and is used so. Check the "
            f'unit: its files may be in {likely} (unit = "{likely}").'
        )
    return tuple(parts)


def _material(read: Reader, entry: Entry, number: int, triangles: np.ndarray) -> Material | None:
    kind = entry["role"]
    if kind == "glass":
        thin = entry.get("thin", "transmittance" in entry or None)
        kind = "pane" if (not is_closed(triangles) if thin is None else thin) else "solid glass"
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
            return Coating(**own) if own else Coating(read("absorber.absorptance"))
        case "pane" if "transmittance" in own:
            return Glass(**{"absorptance": (1 - own["transmittance"]) / 2} | own)
        case "pane":
            return dataclasses.replace(build_glass(read, "cover"), **own)
        case "solid glass":
            index = own.get("refractive_index", _KEYS["refractive_index"].default)
            return SolidGlass(index, own.get("extinction_per_m", 0.0))
    return None

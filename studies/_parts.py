"""The parts of a mesh, from their files and a case's materials."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from heliograd._errors import warn
from heliograd.datasets import read_mesh
from heliograd.raytrace import Coating, Glass, MeshPart, SolidGlass
from heliograd.raytrace.concentrators import MAX_FACES
from heliograd.raytrace.light import Material
from heliograd.raytrace.meshes import encloses, is_closed, joined
from heliograd.studies._coating import absorptance_of
from heliograd.studies._collector import build_glass, build_mirror, cover_panes
from heliograd.studies._key import Entry
from heliograd.studies._keys_optics import PART_KEYS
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
        warn(f"{read.case.name}: no part uses cover.transmittance. Closed glass needs thin = true.")
    size = np.ptp(np.concatenate([part.vertices for part in parts]), axis=0).max()
    if not _USUAL_SIZE[0] <= size <= _USUAL_SIZE[1]:
        likely = "mm" if size > 1 else "m"
        warn(
            f"{read.case.name}: the mesh is {size:,.4g} m across, and is used so. Check the "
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

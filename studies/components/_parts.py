"""The mesh parts of a case: their files, their materials, and where they are moved to."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from heliograd._errors import suggest
from heliograd.datasets import geometry
from heliograd.raytrace import MeshPart
from heliograd.raytrace.concentrators import MAX_FACES
from heliograd.raytrace.custom import moved, tube_of
from heliograd.raytrace.meshes import encloses, is_closed, joined
from heliograd.studies.case import (
    GEOMETRY,
    Entry,
    Key,
    Reader,
    declare,
    named,
    signed,
    size,
    tables_in,
    word,
)
from heliograd.studies.components._optics import has_glass
from heliograd.studies.components._roles import (
    FIGURE_KEYS,
    ROLE,
    Materials,
    material_of,
    own_figures,
)

_PART_KEYS = (
    Key("file", "The part's mesh file, in STL, OBJ, PLY, GLB, 3MF or STEP format.", kind="path"),
    word(
        "unit",
        "The unit of length in the part's file, unless the format states one.",
        "m cm mm in ft",
        None,
    ),
    ROLE,
    Key(
        "node",
        "The name of the node, object or solid to take from the file. If absent, the whole file is "
        "taken.",
        None,
        "text",
    ),
    Key(
        "name",
        "The name by which `[parts.NAME]` refers to the part. If absent, it is the name of the "
        "node or the file.",
        None,
        "text",
    ),
    Key("smooth", "Whether to interpolate the normals between the part's facets.", False, "flag"),
    Key(
        "one_sided",
        "Whether each face is active only on the side from which its vertices run anticlockwise.",
        False,
        "flag",
    ),
    *FIGURE_KEYS[:5],  # programs may rely on this order
    Key(
        "thin",
        "Whether a glass part is a thin pane rather than a solid. If absent, this follows from the "
        "part's shape.",
        None,
        "flag",
    ),
    *FIGURE_KEYS[5:],
)
_ANGLES, _PLACE = ("roll_deg", "turn_deg", "azimuth_deg"), ("x_m", "y_m", "z_m")
declare(
    GEOMETRY,
    Key(
        "concentrator.parts",
        "The mesh parts of a `mesh` or `custom` collector, with one table for each.",
        kind="tables",
        columns=_PART_KEYS,
    ),
    word(
        "concentrator.up",
        "The axis of the mesh files that is the collector's optical axis.",
        "z y",
        "z",
    ),
    *named(
        "parts",
        size(
            "scale",
            "The factor by which the part is scaled about its file's origin, before it is rotated "
            "and moved.",
            1e4,
            1.0,
        ),
        signed("roll_deg", "The part's first rotation, about x, so that +y rises toward +z.", 360),
        signed("turn_deg", "The part's second rotation, about y, so that +z leans toward +x.", 360),
        signed("azimuth_deg", "The part's third rotation, about z, from +x toward +y.", 360),
        *(
            signed(
                name,
                f"The distance by which the part is moved along {name[0]}, after it is scaled and "
                "rotated.",
                1e7,
            )
            for name in _PLACE
        ),
        *FIGURE_KEYS,
    ),
)

_USUAL_SIZE = 0.01, 100.0  # m


def build_parts(read: Reader, materials: Materials) -> tuple[MeshPart, ...]:
    """Each table of `concentrator.parts` as one part."""
    entries, parts = read("concentrator.parts"), []
    for number, entry in enumerate(entries, start=1):
        options = {"nodes": entry.get("node"), "up": read("concentrator.up")}
        with read.blaming(f"concentrator.parts, table {number}"):
            meshes = geometry.read_mesh(entry["file"], entry.get("unit"), **options)
        name = entry.get("name", entry.get("node", Path(entry["file"]).stem))
        shape = joined([(mesh.vertices, mesh.faces) for mesh in meshes])
        flags = entry.get("smooth", False), entry.get("one_sided", False)
        parts.append(_placed(read, MeshPart(*shape, None, *flags, name)))
        if sum(len(part.faces) for part in parts) > MAX_FACES:
            raise read.error(f"the parts have more than {MAX_FACES:,} faces. Coarsen them.")
    names = [part.name for part in parts]
    for name in (name for name in tables_in(read.case, "parts") if name not in names):
        raise read.error(f"[parts.{name}] names no part. {suggest(name, names)}")
    triangles = [part.triangles for part in parts]
    for k, (entry, part) in enumerate(zip(entries, parts, strict=True)):
        kind = _kind(entry, triangles[k], triangles[:k] + triangles[k + 1 :])
        where = f"concentrator.parts, table {k + 1}"
        if "thin" in entry and entry["role"] != "glass":
            raise read.error(f"{where}: thin does not apply to its role ({kind}). Take it out.")
        glass = "cover"
        if entry["role"] == "glass" and has_glass(read) and tube_of(part):
            kind, glass = "pane" if entry.get("thin", True) else kind, "envelope"
        figures = {x.name: x.to_si(entry[x.name]) for x in FIGURE_KEYS if x.name in entry}
        figures |= own_figures(read, f"parts.{part.name}")
        material = material_of(materials, kind, figures, where, glass)
        parts[k] = dataclasses.replace(part, material=material)
    _check_size(read, parts)
    return tuple(parts)


def _placed(read: Reader, part: MeshPart) -> MeshPart:
    """A part that stays where its file has it assumes nothing, but can still take a gradient."""
    if "." in part.name:  # no key can name it
        return part
    names = [f"parts.{part.name}.{name}" for name in ("scale", *_ANGLES, *_PLACE)]
    if not any(name in read.case for name in names):
        read.used.update(names)
        return part
    numbers: Any = [read(name) for name in names]
    return moved(part, numbers[0], numbers[1:4], numbers[4:])


def _kind(entry: Entry, own: np.ndarray, others: list[np.ndarray]) -> str:
    """The part's role. Glass is a solid if it is closed and holds no other part, as a bag does."""
    if entry["role"] != "glass":
        return str(entry["role"])
    thin = entry.get("thin")
    if thin is None and "refractive_index" not in entry:
        solid = "transmittance" not in entry and is_closed(own)
        thin = not solid or any(encloses(own, other) for other in others)
    return "pane" if thin else "solid glass"


def _check_size(read: Reader, parts: list[MeshPart]) -> None:
    size = np.ptp(np.concatenate([part._values for part in parts]), axis=0).max()
    if not _USUAL_SIZE[0] <= size <= _USUAL_SIZE[1]:
        likely = "mm" if size > 1 else "m"
        read.warn(
            f"the mesh is {size:,.4g} m across, and is used so. Check the "
            f'unit: its files may be in {likely} (unit = "{likely}").'
        )

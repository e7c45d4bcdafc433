"""A case's geometry in files: meshes, cutting patterns, and the flux on each face."""

import numpy as np

from heliograd._errors import InputError
from heliograd._files import PathLike, check_suffix
from heliograd.datasets import Mesh, write_mesh
from heliograd.datasets.patterns import Pattern, write_patterns
from heliograd.raytrace import MeshPart, tessellate, unroll
from heliograd.studies.case import Case, Reader, Result
from heliograd.studies.collectors import family_of

_MESHES, _PATTERNS, _COLOURED = (".stl", ".glb", ".obj", ".ply"), (".svg", ".dxf"), (".ply", ".glb")
_SEGMENTS = 64


def export(case: Case | PathLike, path: PathLike, *, unit: str = "mm") -> Result:
    """Write a collector as a mesh, or its mirrors' cutting patterns, and list what was written.

    Args:
        case: A `Case`, a case file, or the name of a built-in case.
        path: A mesh (.stl, .glb, .obj or .ply), which has `concentrator.mesh_segments` facets a
            curve, 64 by default; or patterns (.svg or .dxf), at true scale in millimetres.
        unit: Of a mesh: "mm", "cm", "m", "in" or "ft". GLB is always in metres.
    """
    read, suffix = Reader(case), check_suffix(path, _MESHES + _PATTERNS)
    shape = family_of(read).checked_shape()
    if suffix in _PATTERNS:
        with read.blaming("concentrator.type"):
            patterns = [Pattern(*outline) for outline in unroll(shape)]
        if not patterns:
            raise read.error("there is no mirror to cut. Export a mesh instead.")
        write_patterns(path, patterns)
        sizes = (np.ptp(pattern.outline, axis=0).round(4).tolist() for pattern in patterns)
        pieces = {
            f"{number} {pattern.name}": {
                "count": pattern.count,
                "width_m": width,
                "height_m": height,
            }
            for number, (pattern, (width, height)) in enumerate(
                zip(patterns, sizes, strict=True), 1
            )
        }
        return read.result({"unit": "mm", "pieces": pieces})
    if not isinstance(shape, tuple):
        with read.blaming("concentrator.type"):
            shape = tessellate(shape, read("concentrator.mesh_segments") or _SEGMENTS)
    meshes, unit = _named(shape), "m" if suffix == ".glb" else unit
    write_mesh(path, meshes, unit=unit)
    return read.result({"unit": unit, "pieces": {x.name: {"faces": len(x.faces)} for x in meshes}})


def write_flux(path: PathLike, result: Result, case: Case | PathLike) -> None:
    """Write a mesh, in metres, coloured by the flux on its faces.

    Args:
        path: A .ply or .glb file.
        result: Of `trace` on that case.
        case: A case that is traced as a mesh, its file, or its name.
    """
    parts = flux_parts(path, case)
    counts = np.cumsum([len(part.faces) for part in parts])
    if "faces" not in result or len(result.faces.flux_w_m2) != counts[-1]:
        raise InputError("write_flux takes a case and the result of its own trace.")
    values = np.split(np.asarray(result.faces.flux_w_m2), counts[:-1])
    write_mesh(path, _named(parts), face_values=values)


def flux_parts(path: PathLike, case: Case | PathLike) -> tuple[MeshPart, ...]:
    """The mesh that `write_flux` would write, or the error that it would raise."""
    read = Reader(case)
    check_suffix(path, _COLOURED)
    if isinstance(shape := family_of(read).traced_shape, tuple):
        return shape
    raise read.error("only a mesh has a flux on faces. Add concentrator.mesh_segments, such as 64.")


def _named(parts: tuple[MeshPart, ...]) -> list[Mesh]:
    """Meshes under names that differ."""
    names = [part.name for part in parts]
    return [
        Mesh(
            f"{name} {names[: k + 1].count(name)}" if names.count(name) > 1 else name,
            part.vertices,
            part.faces,
            0,
        )
        for k, (name, part) in enumerate(zip(names, parts, strict=True))
    ]

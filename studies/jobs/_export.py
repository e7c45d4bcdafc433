"""A case's geometry in files: meshes, building plans, and the flux on each face."""

import numbers
from pathlib import Path

import numpy as np

from heliograd._arrays import check_range
from heliograd._errors import InputError
from heliograd._files import PathLike, check_suffix
from heliograd.datasets import Mesh, write_mesh
from heliograd.datasets.patterns import SUFFIXES, paper_named, write_patterns
from heliograd.raytrace import MeshPart, tessellate
from heliograd.raytrace.drawing import kit_of
from heliograd.studies.case import Case, Reader, Result
from heliograd.studies.collectors import family_of
from heliograd.studies.jobs._plan import plan_of

_MESHES, _COLOURED = (".stl", ".glb", ".obj", ".ply"), (".ply", ".glb")
_TABS = "The tabs' width"
_SEGMENTS = 64


def export(
    case: Case | PathLike,
    path: PathLike,
    *,
    unit: str = "mm",
    tabs_mm: float = 0.0,
    thickness_mm: float = 0.5,
    paper: str = "a4",
) -> Result:
    """Write a collector as a mesh, or a plan to build it by, and list what was written.

    Args:
        case: A `Case`, a case file, or the name of a built-in case.
        path: A mesh (.stl, .glb, .obj or .ply), which has `concentrator.mesh_segments` facets a
            curve, 64 by default; or a plan (.svg, .dxf, or .pdf in up to 500 tiles), at true scale
            in millimetres.
        unit: Of a mesh: "mm", "cm", "m", "in" or "ft". GLB is always in metres.
        tabs_mm: The width of a plan's tabs along the seams, 3 to 50; zero is none.
        thickness_mm: Of the mirror sheet, for which a plan's ribs leave room; 0 to 10.
        paper: Of a PDF: "a4" or "letter".
    """
    read, suffix = Reader(case), check_suffix(path, _MESHES + SUFFIXES)
    paper, thickness = paper_named(paper), _metres("The sheet's thickness", thickness_mm, 0, 10)
    tabs = 0.0 if _metres(_TABS, tabs_mm, 0, 50) == 0 else _metres(_TABS, tabs_mm, 3, 50)
    shape = family_of(read).checked_shape()
    if suffix in SUFFIXES:
        try:
            kit = kit_of(shape, tabs, thickness)
        except InputError as error:
            raise read.error(str(error)) from None
        if kit is None:
            raise read.error("there is no mirror to cut. Export a mesh instead.")
        plan = plan_of(kit, Path(read.case.name).name)
        pages = write_patterns(path, plan.patterns, plan.guide, paper)
        return read.result({"unit": "mm", "pages": pages} | plan.figures)
    if tabs:
        raise InputError(f"{path}: a mesh has no tabs. Write a plan as .pdf, .svg or .dxf.")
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


def _metres(name: str, millimetres: float, low: float, high: float) -> float:
    if isinstance(millimetres, bool) or not isinstance(millimetres, numbers.Real):
        raise InputError(f"{name} must be a number of millimetres; got {millimetres!r}.")
    check_range(name, millimetres, low, high, unit="mm")
    return float(millimetres) / 1000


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

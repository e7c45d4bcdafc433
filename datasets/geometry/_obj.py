"""Reading Wavefront OBJ files. Materials and textures are never opened."""

import re
from array import array
from collections.abc import Collection

import numpy as np

from heliograd._errors import InputError, warn
from heliograd._files import PathLike
from heliograd.datasets.geometry._mesh import (
    MAX_MESH_BYTES,
    Piece,
    check_nodes,
    check_size,
    damaged,
    no_faces,
    parse_numbers,
    plain_name,
)
from heliograd.datasets.geometry._polygons import triangulate
from heliograd.datasets.tables import quoted, read_text

_NO_SURFACE = re.compile(
    r"v[tnpc]|[slp]|mg|mtllib|usemtl|maplib|usemap|bevel|[cd]_interp|lod|(shadow|trace)_obj"
    r"|[cs]tech|cstype|deg|bmat|step|curv2?|parm|end"
)


def read_obj(path: PathLike, head: bytes, size: int, wanted: Collection[str]) -> list[Piece]:
    """The objects of a file, or its groups where it has no objects."""
    text = read_text(path, MAX_MESH_BYTES)
    check_size(path, sum(text.count(f"\n{key}{gap}") for key in "fF" for gap in " \t"))
    words: list[str] = []
    corners, sizes = array("q"), array("q")
    runs = [(0, 0, "", "")]  # the first polygon, and the object's line, its name and the group
    held, vertices_at_last_face = "", 0
    for number, line in enumerate(f"{text}\n".split("\n"), 1):
        line, held = held + line, ""
        cells = line.partition("#")[0].split()
        if not cells:
            continue
        key = cells[0].lower()
        if key in ("o", "g"):
            name = plain_name(line.lstrip()[1:])
            owner = (number, name, "") if key == "o" else (*runs[-1][1:3], name)
            runs.append((len(sizes), *owner))
        elif cells[-1].endswith("\\") and key != "mtllib":
            held = " ".join(cells)[:-1] + " "
            if len(held) > 100_000:
                raise damaged(f"{path}, line {number}", "a continued line does not end")
        elif key == "v":
            if len(cells) < 4:
                raise damaged(f"{path}, line {number}", f"{quoted(line)} lacks a coordinate")
            words += cells[1:4]
        elif key == "f":
            count = vertices_at_last_face = len(words) // 3
            try:
                ring = [int(cell.partition("/")[0]) for cell in cells[1:]]
                corners.extend([i + count if i < 0 else i - 1 for i in ring])
            except (ValueError, OverflowError):
                ring = []
            if len(ring) < 3:
                fault = f"{quoted(line)} is not a face of three or more vertex numbers"
                raise damaged(f"{path}, line {number}", fault)
            sizes.append(len(ring))
        elif key in ("l", "p"):
            vertices_at_last_face = len(words) // 3
        elif key not in ("vn", "vt") and not _NO_SURFACE.fullmatch(key):
            raise InputError(
                f"{path}, line {number}: {quoted(line)} is not part of an OBJ polygon mesh. "
                "Export the model as OBJ with polygons, not free-form surfaces."
            )
    if not sizes:
        raise no_faces(path)
    vertices = parse_numbers(path, words).reshape(-1, 3)
    faces = triangulate(path, vertices, np.asarray(corners), np.asarray(sizes))
    # OBJ has no count and no end mark: vertices without a face are the only sign of a cut.
    unused = len(vertices) - np.count_nonzero(np.bincount(faces.ravel()))
    if unused and not text.endswith("\n"):
        raise InputError(
            f"{path}: the last line has no end and {unused:,} vertices have no face, so the file "
            "looks cut short. Export it again; if it is whole, end it with a line break."
        )
    if unused and (vertices_at_last_face < len(vertices) or not _has_lines(text)):
        warn(f"{path}: {unused:,} vertices have no face. Check that the file is not cut short.")
    starts = np.concatenate([[0], np.cumsum(np.asarray(sizes) - 2)])
    return _pieces(path, vertices, faces, [(int(starts[r[0]]), *r[1:]) for r in runs], wanted)


def _has_lines(text: str) -> bool:
    return re.search(r"\n[ \t]*[lpLP][ \t]", text) is not None


def _pieces(
    path: PathLike,
    vertices: np.ndarray,
    faces: np.ndarray,
    runs: list[tuple[int, int, str, str]],
    wanted: Collection[str],
) -> list[Piece]:
    found: dict[tuple[int, str], list[np.ndarray]] = {}
    names: dict[str, None] = {}
    ends = [run[0] for run in runs[1:]] + [len(faces)]
    for (start, line, name, group), end in zip(runs, ends, strict=True):
        if end > start:
            labels = dict.fromkeys([name, group, *group.split()])
            names |= labels
            if not wanted or any(label in wanted for label in labels):
                found.setdefault((line, name) if name else (0, group), []).append(faces[start:end])
    check_size(path, 0, len(found))
    check_nodes(path, wanted, names)
    return [Piece(key, key[1], vertices, np.concatenate(parts)) for key, parts in found.items()]

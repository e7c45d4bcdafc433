"""Reading a mesh file of any format into clean triangles in metres."""

import os
import struct
from collections.abc import Hashable, Iterable
from pathlib import Path

import numpy as np

from heliograd._errors import InputError, warn
from heliograd._files import PathLike
from heliograd.datasets.geometry._3mf import read_3mf
from heliograd.datasets.geometry._glb import read_glb
from heliograd.datasets.geometry._mesh import (
    MAX_MESH_BYTES,
    UNITS,
    Mesh,
    Piece,
    check_geometry,
    check_size,
    damaged,
    metres_per,
    no_faces,
    plain_name,
    to_z_up,
)
from heliograd.datasets.geometry._obj import read_obj
from heliograd.datasets.geometry._ply import read_ply
from heliograd.datasets.geometry._step import read_step
from heliograd.datasets.geometry._stl import read_stl
from heliograd.datasets.tables import quoted

_READERS = {".stl": read_stl, ".obj": read_obj, ".ply": read_ply, ".glb": read_glb}
_WITH_UNIT = {".3mf": read_3mf, ".step": read_step, ".stp": read_step}  # these give metres
_OTHER_FORMATS = {
    b"glTF": ("a GLB file. Rename it to end in .glb", ".glb"),
    b"ply\n": ("a PLY file. Rename it to end in .ply", ".ply"),
    b"ply\r": ("a PLY file. Rename it to end in .ply", ".ply"),
    b"PK\x03\x04": ("a zip archive. Unpack it, or rename a 3MF model to end in .3mf", ".3mf"),
    b"\x1f\x8b\x08": ("compressed with gzip. Unpack it first", ""),
    b"ISO-10303": ("a STEP model. Rename it to end in .step", ".step .stp"),
    b"version https://git-lfs": ("a Git LFS pointer. Fetch the file with `git lfs pull`", ""),
}
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError)
_THINNEST = 1e-12  # the height of a face that still has an area, as a share of the mesh's size


def read_mesh(
    path: PathLike,
    unit: str | None = None,
    *,
    nodes: str | Iterable[str] | None = None,
    up: str = "z",
) -> tuple[Mesh, ...]:
    """Read an STL, OBJ, PLY, GLB, 3MF or STEP file: one `Mesh` for each named part.

    Faces keep their order and winding. Polygons are split into triangles, vertices at exactly
    one place are merged, and zero-area and duplicated faces are dropped with a warning.

    Args:
        path: The file; no other is opened. STEP needs the extra `heliograd[step]`.
        unit: "m", "cm", "mm", "in" or "ft". GLB is in metres by default. 3MF and STEP state
            their own, and another is refused.
        nodes: The name or names to read. A parent's name selects its children too.
        up: The file's optical axis, "z" or "y". With "y", (x, y, z) becomes (x, -z, y). A GLB
            file from `write_mesh` states its own, which holds instead.
    """
    head, size = _head(path)
    suffix = Path(path).suffix.lower()
    for magic, (what, own) in _OTHER_FORMATS.items():
        if head.startswith(magic) and suffix not in own.split():
            raise InputError(f"{path}: this is {what}.")
    if suffix not in _READERS | _WITH_UNIT:
        raise InputError(
            f"{path}: a mesh file's name ends in .stl, .obj, .ply, .glb, .3mf, .step or .stp. "
            "Export one of these."
        )
    if unit is None and suffix not in (".glb", *_WITH_UNIT):
        raise InputError(
            f"{path}: {suffix[1:].upper()} files do not state their unit. Give `unit`, one of "
            f"{', '.join(UNITS)}; most CAD programs export mm."
        )
    scale = metres_per(path, "m" if unit is None else unit)
    wanted, up = _wanted(path, nodes), _axis(path, up)
    try:
        with np.errstate(all="ignore"):  # numbers that are not finite are refused by name
            if suffix in _WITH_UNIT:
                pieces = _WITH_UNIT[suffix](path, None if unit is None else scale, wanted)
                return _assembled(path, pieces, 1.0, up, meshed=suffix != ".3mf")
            pieces = _READERS[suffix](path, head, size, wanted)
            return _assembled(path, pieces, scale, up)
    except InputError:
        raise
    except (*_MALFORMED, AssertionError, struct.error, OSError) as error:
        cause = f"{type(error).__name__}: {str(error)[:100]}"
        raise damaged(path, f"this is not valid {suffix[1:].upper()} ({cause})") from error


def _head(path: PathLike) -> tuple[bytes, int]:
    """The start of a file, enough for any header that states a count, and the file's size."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a mesh file, got {type(path).__name__}.")
    try:
        if not Path(path).is_file():
            fault = "this is a folder or a device" if Path(path).exists() else "no such file"
            raise InputError(f"{path}: {fault}. Check the name and the folder.")
        with Path(path).open("rb") as file:
            head, size = file.read(262_144), os.fstat(file.fileno()).st_size
    except OSError as error:
        raise InputError(
            f"{path}: could not be read ({error.strerror}). Check its name and permissions."
        ) from None
    if not size:
        raise InputError(f"{path}: the file is empty. Export it again.")
    if size > MAX_MESH_BYTES:
        raise InputError(
            f"{path}: the file is larger than the limit of {MAX_MESH_BYTES / 1e6:g} MB. "
            "Export it in a binary format without textures, or decimate the mesh."
        )
    return head, size


def _wanted(path: PathLike, nodes: object) -> tuple[str, ...]:
    if nodes is None:
        return ()
    names = list(nodes) if isinstance(nodes, Iterable) and not isinstance(nodes, str) else [nodes]
    wanted = tuple(plain_name(name) if isinstance(name, str) else "" for name in names)
    if not wanted or not all(wanted):
        raise InputError(f"{path}: `nodes` must be a name or a list of names; got {nodes!r}.")
    return wanted


def _axis(path: PathLike, up: object) -> str:
    axis = up.strip().lower() if isinstance(up, str) else None
    if axis not in ("y", "z"):
        raise InputError(f"{path}: `up` must be 'z' or 'y', the file's optical axis; got {up!r}.")
    return axis


def _assembled(
    path: PathLike, pieces: list[Piece], scale: float, up: str, meshed: bool = False
) -> tuple[Mesh, ...]:
    """Clean meshes. `meshed` says that slivers are the mesher's, as at a pole, and need no word."""
    if not pieces:
        raise no_faces(path)
    check_size(path, sum(len(piece.faces) for piece in pieces))
    groups: dict[Hashable, list[Piece]] = {}
    for piece in pieces:
        groups.setdefault(piece.key, []).append(piece)
    meshes, emptied, dropped = [], [], 0
    for group in groups.values():
        name = group[0].name or Path(path).stem
        parts = [_used(piece.vertices, piece.faces) for piece in group]
        starts = np.cumsum([0] + [len(points) for points, _ in parts])
        vertices = np.concatenate([points for points, _ in parts]) * scale
        faces = np.concatenate([part[1] + starts[i] for i, part in enumerate(parts)])
        check_geometry(path, vertices, faces)
        if (group[0].up or up) == "y":
            vertices = to_z_up(vertices)
        faces = _first_equal(vertices + 0.0)[faces]  # adding zero makes -0.0 equal to 0.0
        keep = _first_equal(np.sort(faces, axis=1)) == np.arange(len(faces))
        keep &= _has_area(vertices, faces)
        lost = int((~keep).sum())
        dropped += lost
        if keep.any():
            meshes.append(Mesh(name, *_used(vertices, faces[keep]), lost))
        else:
            emptied.append(quoted(name))
    if not meshes:
        raise InputError(f"{path}: every face has zero area. Export it again with more digits.")
    if emptied or (dropped and not meshed):
        faces_were = "face was" if dropped == 1 else "faces were"
        nothing = f" Nothing is left of {', '.join(emptied[:10])}." if emptied else ""
        warn(f"{path}: {dropped:,} zero-area or duplicated {faces_were} dropped.{nothing}")
    return tuple(meshes)


def _used(vertices: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same triangles, without the vertices that none of them has."""
    low, high = faces.min(), faces.max() + 1
    used = np.zeros(high - low, dtype=bool)
    used[faces - low] = True
    return vertices[low:high][used], (np.cumsum(used) - 1)[faces - low]


def _first_equal(rows: np.ndarray) -> np.ndarray:
    """For each row of 64-bit numbers, the index of the first row that equals it."""
    hashes = np.zeros(len(rows), dtype=np.uint64)
    for column in np.ascontiguousarray(rows).view(np.uint64).T:
        for shift in (32, 29):
            hashes = (hashes ^ column) * np.uint64(0x9E3779B97F4A7C15)
            hashes ^= hashes >> np.uint64(shift)
    _, first, inverse = np.unique(hashes, return_index=True, return_inverse=True)
    if (rows[first[inverse]] != rows).any():  # two hashes collide: sort whole rows, slowly
        _, first, inverse = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return first[inverse.ravel()]


def _has_area(vertices: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """Whether each face is higher than rounding would leave three points on a line."""
    a, b, c = (vertices[faces[:, i]] for i in range(3))
    length = np.maximum(np.linalg.norm(b - a, axis=1), np.linalg.norm(c - a, axis=1))
    rounding = 2 * np.finfo(float).eps * np.abs(vertices).max()
    least = max(_THINNEST * np.ptp(vertices, axis=0).max(), rounding)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1) > least * length

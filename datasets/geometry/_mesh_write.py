"""Writing meshes as STL, OBJ, PLY or GLB, with a colour for each face if wanted."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from heliograd._errors import InputError
from heliograd._files import PathLike, replacing
from heliograd.datasets.geometry._glb import AXES_KEY, AXES_VERSION, pack_glb
from heliograd.datasets.geometry._mesh import Mesh, metres_per, plain_name, to_y_up
from heliograd.datasets.tables import quoted

# Nine even steps along viridis (CC0), in sRGB: its lightness rises steadily.
_SCALE = np.frombuffer(
    bytes.fromhex("440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725"), np.uint8
).reshape(-1, 3)
_ROUNDING = 1e-6  # the most that single precision may move a vertex, as a share of a mesh's size


def write_mesh(
    path: PathLike,
    meshes: Mesh | Iterable[Mesh],
    *,
    unit: str = "m",
    face_values: Iterable[Any] | None = None,
) -> None:
    """Write meshes in the format of the suffix, replacing `path` only with a complete file.

    Args:
        path: A name that ends in .stl, .obj, .ply or .glb. OBJ and GLB keep the meshes' names.
            GLB has +y where the meshes have +z, as glTF asks, and `read_mesh` turns it back.
        meshes: One mesh or several.
        unit: The unit of the file's coordinates. GLB is in metres whatever is given.
        face_values: For PLY and GLB, an array for each mesh with a number for each face, such as
            flux in W/m2. It colours the faces from 0 (violet) to the largest value (yellow),
            and PLY stores it as the face property `flux`.
    """
    suffix = Path(path).suffix.lower() if isinstance(path, str | os.PathLike) else ""
    if suffix not in (".stl", ".obj", ".ply", ".glb"):
        raise InputError(f"{path}: end the name of a mesh file in .stl, .obj, .ply or .glb.")
    scale = metres_per(path, unit)
    parts = list(meshes) if isinstance(meshes, Iterable) else [meshes]
    if not parts or not all(isinstance(part, Mesh) for part in parts):
        raise InputError(f"{path}: give one Mesh or a list of them to write.")
    if face_values is not None and suffix in (".stl", ".obj"):
        raise InputError(
            f"{path}: {suffix[1:].upper()} cannot hold a value for each face. Write .ply or .glb."
        )
    values = None if face_values is None else _checked(path, parts, face_values)
    if suffix == ".glb":
        data = _glb(parts, values)
    elif suffix == ".ply":
        data = _ply(parts, scale, values)
    else:
        data = _obj(parts, scale) if suffix == ".obj" else _stl(parts, scale)
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def _checked(path: PathLike, meshes: Sequence[Mesh], face_values: Iterable[Any]) -> np.ndarray:
    """The values of all meshes, end to end."""
    try:
        arrays = [np.asarray(values, dtype=float) for values in face_values]
    except (TypeError, ValueError):
        arrays = []
    if len(arrays) != len(meshes):
        raise InputError(
            f"{path}: face_values must be a list with one array of numbers for each mesh "
            f"({len(meshes)} here)."
        )
    for mesh, values in zip(meshes, arrays, strict=True):
        place = f"{path}: face_values for {quoted(mesh.name)}"
        if values.shape != (len(mesh.faces),):
            raise InputError(f"{place} must have shape ({len(mesh.faces)},); got {values.shape}.")
        if not (np.isfinite(values) & (values >= 0)).all():
            raise InputError(f"{place} must be finite and at least 0.")
    return np.concatenate(arrays)


def _colours(values: np.ndarray) -> np.ndarray:
    """sRGB from 0 to 255."""
    share, stops = values / (values.max() or 1.0), np.linspace(0, 1, len(_SCALE))
    return np.stack([np.interp(share, stops, channel) for channel in _SCALE.T], axis=1)


def _fits_single(vertices: np.ndarray) -> bool:
    error = np.abs(vertices.astype(np.float32) - vertices).max()
    return bool(error <= _ROUNDING * np.ptp(vertices, axis=0).max())


def _joined_faces(meshes: Sequence[Mesh]) -> list[np.ndarray]:
    starts = np.cumsum([0] + [len(mesh.vertices) for mesh in meshes])
    return [mesh.faces + starts[i] for i, mesh in enumerate(meshes)]


def _stl(meshes: Sequence[Mesh], scale: float) -> bytes:
    corners = np.concatenate([mesh.vertices[mesh.faces] for mesh in meshes]) / scale
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    rows = np.hstack([normals / np.where(lengths > 0, lengths, 1.0), corners.reshape(-1, 9)])
    if all(_fits_single(mesh.vertices / scale) for mesh in meshes):
        table = np.zeros(len(rows), dtype=[("row", "<f4", 12), ("attribute", "<u2")])
        table["row"] = rows
        return b"Heliograd".ljust(80) + len(rows).to_bytes(4, "little") + table.tobytes()
    # Binary STL has seven digits, too few for a small part far from the origin.
    facet = "facet normal %.7g %.7g %.7g\nouter loop\n" + "vertex %r %r %r\n" * 3
    body = "".join(facet % tuple(row.tolist()) + "endloop\nendfacet\n" for row in rows)
    return f"solid\n{body}endsolid\n".encode()


def _obj(meshes: Sequence[Mesh], scale: float) -> bytes:
    lines = []
    for mesh, faces in zip(meshes, _joined_faces(meshes), strict=True):
        name = plain_name(mesh.name)
        lines.append(f"o {name} " if name.endswith("\\") else f"o {name}")  # \ continues a line
        lines += [f"v {x!r} {y!r} {z!r}" for x, y, z in (mesh.vertices / scale).tolist()]
        lines += [f"f {a} {b} {c}" for a, b, c in (faces + 1).tolist()]
    return "\n".join([*lines, ""]).encode()


def _ply(meshes: Sequence[Mesh], scale: float, values: np.ndarray | None) -> bytes:
    vertices = np.concatenate([mesh.vertices for mesh in meshes]) / scale
    faces = np.concatenate(_joined_faces(meshes))
    header = ["ply", "format binary_little_endian 1.0", f"element vertex {len(vertices)}"]
    header += [f"property double {axis}" for axis in "xyz"]
    header += [f"element face {len(faces)}", "property list uchar int vertex_indices"]
    fields: list[Any] = [("size", "u1"), ("corners", "<i4", 3)]
    if values is not None:
        header += [f"property uchar {channel}" for channel in ("red", "green", "blue")]
        header.append("property double flux")
        fields += [("colour", "u1", 3), ("flux", "<f8")]
    table = np.zeros(len(faces), dtype=fields)
    table["size"], table["corners"] = 3, faces
    if values is not None:
        table["colour"], table["flux"] = _colours(values).round(), values
    text = "\n".join([*header, "end_header\n"])
    return text.encode() + vertices.astype("<f8").tobytes() + table.tobytes()


def _glb(meshes: Sequence[Mesh], values: np.ndarray | None) -> bytes:
    material: dict[str, Any] = {"doubleSided": True, "pbrMetallicRoughness": {"metallicFactor": 0}}
    header: dict[str, Any] = {
        "asset": {"version": "2.0", "generator": "Heliograd", "extras": {AXES_KEY: AXES_VERSION}},
        "scene": 0,
        "scenes": [{"nodes": list(range(len(meshes)))}],
        "materials": [material],
        **{table: [] for table in ("nodes", "meshes", "accessors", "bufferViews")},
    }
    buffer = bytearray()

    def store(array: np.ndarray) -> int:
        vectors = array.ndim == 2
        array = array.astype("<f4" if vectors else "<u4")
        index = len(header["accessors"])
        view = {"buffer": 0, "byteOffset": len(buffer), "byteLength": array.nbytes}
        header["bufferViews"].append(view | {"target": 34962 if vectors else 34963})
        header["accessors"].append(
            {
                "bufferView": index,
                "count": len(array),
                "type": "VEC3" if vectors else "SCALAR",
                "componentType": 5126 if vectors else 5125,
                "min": np.atleast_1d(array.min(axis=0)).tolist(),
                "max": np.atleast_1d(array.max(axis=0)).tolist(),
            }
        )
        buffer.extend(array.tobytes())
        return index

    if values is not None:
        header["extensionsUsed"] = ["KHR_materials_unlit"]  # shading would falsify the scale
        material["extensions"] = {"KHR_materials_unlit": {}}
        header["scenes"][0]["extras"] = {"colour_scale": [0.0, float(values.max())]}
        srgb = _colours(values) / 255
        linear = np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)
        colours = np.split(linear, np.cumsum([len(mesh.faces) for mesh in meshes]))
    # Positions are single precision but a node's translation is not. Meshes share an origin where
    # they can, so that a vertex on a seam rounds the same way in each.
    origins = [np.zeros(3), meshes[0].vertices.mean(axis=0)]
    shared = [o for o in origins if all(_fits_single(mesh.vertices - o) for mesh in meshes)]
    for i, mesh in enumerate(meshes):
        origin = shared[0] if shared else mesh.vertices.mean(axis=0)
        points, origin = to_y_up(mesh.vertices - origin), to_y_up(origin[None])[0]
        primitive: dict[str, Any] = {"material": 0}
        if values is None:
            primitive["attributes"] = {"POSITION": store(points)}
            primitive["indices"] = store(mesh.faces.ravel())
        else:  # glTF colours vertices, so each face gets its own three
            primitive["attributes"] = {
                "POSITION": store(points[mesh.faces.ravel()]),
                "COLOR_0": store(np.repeat(colours[i], 3, axis=0)),
            }
        name = plain_name(mesh.name)
        header["meshes"].append({"name": name, "primitives": [primitive]})
        header["nodes"].append({"name": name, "mesh": i, "translation": origin.tolist()})
    header["buffers"] = [{"byteLength": len(buffer)}]
    return pack_glb(header, bytes(buffer))

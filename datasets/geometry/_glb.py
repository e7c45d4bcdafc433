"""Reading binary glTF (GLB) files.

The scene is walked and measured here, from the JSON header alone. trimesh then decodes a header
cut down to positions and indices, which leaves it no image or outside buffer to open.
"""

import io
import json
import struct
from collections.abc import Callable, Collection, Hashable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from heliograd._errors import InputError, warn
from heliograd._files import PathLike
from heliograd.datasets.geometry._mesh import (
    MAX_MESH_BYTES,
    Piece,
    check_geometry,
    check_nodes,
    check_size,
    damaged,
    placed,
    plain_name,
)
from heliograd.datasets.tables import quoted, read_bytes

MAX_HEADER_BYTES = 30_000_000
# In `asset.extras`. Version 1 says that the optical axis is +y, as glTF's axes ask.
AXES_KEY, AXES_VERSION = "heliograd_axes", 1

_TRIANGLES, _STRIP = 4, 5
_UNREAD = {
    "KHR_draco_mesh_compression": "Draco compression",
    "EXT_meshopt_compression": "meshopt compression",
    "KHR_meshopt_compression": "meshopt compression",
    "KHR_mesh_quantization": "quantized positions",
    "EXT_mesh_gpu_instancing": "GPU instancing",
}
_INDEX_BYTES = {("SCALAR", 5121): 1, ("SCALAR", 5123): 2, ("SCALAR", 5125): 4}
_Json = dict[str, Any]


class _Instance(NamedTuple):
    key: Hashable
    name: str
    mesh: int
    matrix: np.ndarray


def pack_glb(header: _Json, buffer: bytes) -> bytes:
    """A GLB file from its two chunks."""
    text = json.dumps(header).encode()
    text += b" " * (-len(text) % 4)
    buffer += bytes(-len(buffer) % 4)
    start = struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + len(buffer), len(text), b"JSON")
    return b"".join([start, text, struct.pack("<I4s", len(buffer), b"BIN\0"), buffer])


def read_glb(path: PathLike, head: bytes, size: int, wanted: Collection[str]) -> list[Piece]:
    """The nodes of a file's default scene, each where its transforms put it."""
    if head[:4] != b"glTF" or size < 20:
        raise InputError(f"{path}: this is not a GLB file. Export it as binary glTF (.glb).")
    version, stated, length = struct.unpack_from("<III", head, 4)
    if version != 2:
        raise InputError(f"{path}: this is glTF version {version}. Export it as glTF 2.0.")
    if stated > size or 20 + length > size:
        raise damaged(path, f"it states {max(stated, length):,} bytes but holds {size:,}")
    if length > MAX_HEADER_BYTES:
        raise InputError(
            f"{path}: the scene's description is larger than the limit of "
            f"{MAX_HEADER_BYTES / 1e6:g} MB. Join the parts that share a material."
        )
    with Path(path).open("rb") as file:
        header = json.loads(file.read(20 + length)[20:].rstrip(b"\0"))
    return scene_pieces(
        path, header, wanted, lambda: read_bytes(path, MAX_MESH_BYTES)[20 + length :]
    )


def scene_pieces(
    path: PathLike, header: _Json, wanted: Collection[str], rest: Callable[[], bytes]
) -> list[Piece]:
    """The pieces of a header's scene. `rest` gives the bytes that follow the header."""
    for extension in [*header.get("extensionsRequired", []), *header.get("extensionsUsed", [])]:
        if extension in _UNREAD:
            raise _unread(path, _UNREAD[extension])
    up = _stated_up(path, header)
    instances = _instances(path, header, wanted)
    surfaces = {i: _surfaces(path, header, i) for i in {each.mesh for each in instances}}
    counts = {i: sum(_face_count(header, p) for p in found) for i, found in surfaces.items()}
    parts = sum(len(surfaces[each.mesh]) for each in instances)
    check_size(path, sum(counts[each.mesh] for each in instances), parts)
    if not parts:
        return []
    decoded = _decode(path, header, surfaces, rest)
    if any(len(found) < len(header["meshes"][i]["primitives"]) for i, found in surfaces.items()):
        warn(f"{path}: lines and points are left out, since they have no surface.")
    return [
        Piece(key, name, *placed(vertices, faces, matrix), up)
        for key, name, mesh, matrix in instances
        for vertices, faces in decoded[mesh]
    ]


def _stated_up(path: PathLike, header: _Json) -> str | None:
    asset = header.get("asset")
    extras = asset.get("extras") if isinstance(asset, dict) else None
    if not isinstance(extras, dict) or AXES_KEY not in extras:
        return None
    if extras[AXES_KEY] != AXES_VERSION:
        raise InputError(
            f"{path}: its axes are marked as version {quoted(str(extras[AXES_KEY]))}, but only "
            f"version {AXES_VERSION} is known. Upgrade Heliograd, or export the file again."
        )
    return "y"


def _unread(path: PathLike, feature: str) -> InputError:
    return InputError(f"{path}: the file uses {feature}, which is not read. Export it without.")


def _item(header: _Json, table: str, index: int) -> _Json:
    if not 0 <= index < len(header[table]):
        raise IndexError(f"{table}[{index}] is out of range")
    return header[table][index]


def _instances(path: PathLike, header: _Json, wanted: Collection[str]) -> list[_Instance]:
    nodes = header.get("nodes", [])
    if header.get("scenes"):
        roots = _item(header, "scenes", header.get("scene", 0)).get("nodes", [])
    else:
        children = {child for node in nodes for child in node.get("children", [])}
        roots = [i for i in range(len(nodes)) if i not in children]
    stack: list[tuple[int, np.ndarray, tuple[Hashable, str], frozenset[str]]]
    stack = [(root, np.eye(4), ("", ""), frozenset()) for root in reversed(roots)]
    instances, seen = [], set()
    names: dict[str, None] = {}
    matched: set[str] = set()
    while stack:
        index, matrix, owner, chosen = stack.pop()
        if index in seen:
            raise damaged(path, f"node {index} has two parents or is its own ancestor")
        seen.add(index)
        node = _item(header, "nodes", index)
        mesh = _item(header, "meshes", node["mesh"]) if "mesh" in node else {}
        if name := plain_name(node.get("name") or mesh.get("name") or ""):
            owner, names[name] = (index, name), None
            chosen |= {name} if name in wanted else set()
        matrix = matrix @ _transform(node)
        if mesh and (chosen or not wanted):
            if "skin" in node or any((mesh | node).get("weights", [])):
                raise _unread(path, "a skin or shape keys")
            if "EXT_mesh_gpu_instancing" in node.get("extensions", {}):
                raise _unread(path, "GPU instancing")
            instances.append(_Instance(*owner, node["mesh"], matrix))
            matched |= chosen
        stack += [(child, matrix, owner, chosen) for child in reversed(node.get("children", []))]
    check_nodes(path, wanted, (name for name in names if name in matched or name not in wanted))
    return instances


def _transform(node: _Json) -> np.ndarray:
    from scipy.spatial.transform import Rotation

    if "matrix" in node:
        return np.array(node["matrix"], dtype=float).reshape(4, 4).T
    matrix = np.eye(4)
    if "rotation" in node:
        matrix[:3, :3] = Rotation.from_quat(node["rotation"]).as_matrix()
    matrix[:3, :3] *= np.array(node.get("scale", [1, 1, 1]), dtype=float).reshape(3)
    matrix[:3, 3] = np.array(node.get("translation", [0, 0, 0]), dtype=float).reshape(3)
    return matrix


def _surfaces(path: PathLike, header: _Json, mesh: int) -> list[_Json]:
    found = [p for p in header["meshes"][mesh]["primitives"] if p.get("mode", 4) >= _TRIANGLES]
    for primitive in found:
        if "KHR_draco_mesh_compression" in primitive.get("extensions", {}):
            raise _unread(path, "Draco compression")
        if primitive.get("mode", _TRIANGLES) > _STRIP:
            raise _unread(path, "triangle fans")
    return found


def _face_count(header: _Json, primitive: _Json) -> int:
    source = primitive.get("indices", primitive["attributes"]["POSITION"])
    corners = _item(header, "accessors", source)["count"]
    if corners < 3:
        raise ValueError("a primitive has fewer than three corners")
    return corners - 2 if primitive.get("mode") == _STRIP else corners // 3


def _decode(
    path: PathLike, header: _Json, surfaces: dict[int, list[_Json]], chunks: Callable[[], bytes]
) -> dict[int, list[tuple[np.ndarray, np.ndarray]]]:
    from trimesh.exchange.gltf import load_glb

    slots: dict[int, int] = {}
    bare: _Json = {"accessors": [], "bufferViews": [], "meshes": []}

    def keep(index: int, positions: bool) -> int:
        accessor = _item(header, "accessors", index)
        if "sparse" in accessor:
            raise _unread(path, "sparse accessors")
        width = {("VEC3", 5126): 12} if positions else _INDEX_BYTES
        if (kind := (accessor["type"], accessor["componentType"])) not in width:
            raise ValueError(f"accessor {index} has the wrong type")
        if index not in slots:
            view = _item(header, "bufferViews", accessor["bufferView"])
            if view["buffer"] != 0 or "uri" in header["buffers"][0]:
                raise InputError(
                    f"{path}: the geometry lies outside the file's binary chunk, and no other "
                    "file or address is read. Export one self-contained GLB file."
                )
            count, stride = accessor["count"], view.get("byteStride", width[kind])
            offset, base = accessor.get("byteOffset", 0), view.get("byteOffset", 0)
            span = (count - 1) * stride + width[kind]
            if min(offset, base, count - 1) < 0 or stride < width[kind]:
                raise ValueError(f"accessor {index} has a wrong offset, count or stride")
            if offset + span > view["byteLength"]:
                raise ValueError(f"accessor {index} runs past its data")
            slots[index] = len(slots)
            bare["bufferViews"].append(
                {"buffer": 0, "byteOffset": base + offset, "byteLength": span}
                | ({"byteStride": stride} if stride > width[kind] else {})
            )
            essentials = {key: accessor[key] for key in ("type", "componentType", "count")}
            bare["accessors"].append(essentials | {"bufferView": slots[index]})
        return slots[index]

    for mesh, primitives in surfaces.items():
        for number, primitive in enumerate(primitives):
            kept = {"attributes": {"POSITION": keep(primitive["attributes"]["POSITION"], True)}}
            rest = {"indices": keep(primitive["indices"], False)} if "indices" in primitive else {}
            rest["mode"] = primitive.get("mode", _TRIANGLES)
            bare["meshes"].append({"name": f"{mesh}/{number}", "primitives": [kept | rest]})
    if sum(view["byteLength"] for view in bare["bufferViews"]) > MAX_MESH_BYTES:
        raise InputError(f"{path}: the geometry unpacks past the size limit. Decimate the mesh.")
    data = chunks()
    length, chunk = struct.unpack_from("<I4s", data)
    if chunk != b"BIN\0" or 8 + length > len(data):
        raise ValueError("the binary chunk is incomplete")
    loaded = load_glb(io.BytesIO(pack_glb(bare, data[8 : 8 + length])))["geometry"]
    decoded: dict[int, list[tuple[np.ndarray, np.ndarray]]] = {mesh: [] for mesh in surfaces}
    for mesh, primitives in surfaces.items():
        for number in range(len(primitives)):
            arrays = loaded[f"{mesh}/{number}"]
            used, faces = np.unique(arrays["faces"], return_inverse=True)
            check_geometry(path, arrays["vertices"], used)
            decoded[mesh].append((arrays["vertices"][used].astype(float), faces.reshape(-1, 3)))
    return decoded

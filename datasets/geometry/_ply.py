"""Reading PLY files, binary and text."""

import json
import re
import struct
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd.datasets.geometry._mesh import (
    MAX_MESH_BYTES,
    Piece,
    check_nodes,
    check_size,
    damaged,
    no_faces,
    parse_numbers,
)
from heliograd.datasets.geometry._polygons import triangulate
from heliograd.datasets.tables import quoted, read_bytes, read_text

_TYPES = {
    **{"char": "b", "uchar": "B", "short": "h", "ushort": "H", "int": "i", "uint": "I"},
    **{"int8": "b", "uint8": "B", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I"},
    **{"int64": "q", "uint64": "Q", "float": "f", "float32": "f", "double": "d", "float64": "d"},
}
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_END = r"(?i)[\r\n][^\S\r\n]*end_header[^\S\r\n]*"


class _Element(NamedTuple):
    name: str
    rows: int
    properties: list[tuple[str, str, str]]  # name, type, and the type of its length if a list


def read_ply(path: PathLike, head: bytes, size: int, wanted: Collection[str]) -> list[Piece]:
    """The one mesh of a file that begins with `head`."""
    text = head.decode(json.detect_encoding(head), "replace")  # UTF-8, UTF-16 or UTF-32
    order, elements = _header(path, re.sub(r"[\ufeff\ufffd]", " ", text))
    check_nodes(path, wanted, [])
    if order:
        data = read_bytes(path, MAX_MESH_BYTES)
        line_end = b"\r\n" if data[3:5] == b"\r\n" else b"[\r\n]"
        end = re.search(_END.encode() + b"(?:\n|" + line_end + b")", data)
        if not end:
            raise damaged(path, "nothing follows the PLY header")
        data = data[end.end() :]
    else:  # text is read as a binary file in which every type is a double
        body = re.split(_END, read_text(path, MAX_MESH_BYTES), maxsplit=1)[-1]
        body = re.sub(r"(?i)(#|comment\b).*", "", body)
        blocks = re.finditer(r"(?s).{1,4000000}\S*", body)
        data = b"".join(parse_numbers(path, block[0].split()).tobytes() for block in blocks)
    at, tables = 0, {}
    for element in elements:
        try:
            tables[element.name], at = _rows(data, at, element, order)
        except (ValueError, OverflowError, struct.error):
            fault = f"the {element.rows:,} {element.name} rows that the header states are not there"
            raise damaged(path, fault) from None
    if data[at:].strip(b"\r\n" if order else b""):
        raise damaged(path, "there is more data than the header states")
    points, faces = tables.get("vertex", {}), tables["face"]
    lists = [faces[key] for key in ("vertex_indices", "vertex_index") if key in faces]
    if not lists or not all(key in points and (points[key][1] == 1).all() for key in "xyz"):
        raise damaged(path, "the header lacks the properties x, y, z or vertex_indices")
    corners, sizes = lists[0]
    if (corners % 1 != 0).any():
        raise damaged(path, "a face has a vertex index that is not a whole number")
    vertices = np.stack([points[key][0] for key in "xyz"], axis=1).astype(float)
    return [Piece("", "", vertices, triangulate(path, vertices, corners, sizes))]


def _header(path: PathLike, text: str) -> tuple[str, list[_Element]]:
    header, *body = re.split(_END, text.lower(), maxsplit=1)
    lines = [line.split() for line in re.split(r"[\r\n]", header) if line.strip()]
    lines = [line for line in lines if not line[0].startswith(("#", "```", "comment", "obj_info"))]
    if lines[:1] != [["ply"]]:
        raise InputError(f"{path}: this is not a PLY file. Export it again as PLY.")
    if not body:
        raise damaged(path, "the PLY header has no end_header")
    order = None
    elements: list[_Element] = []
    for line in lines[1:]:
        match line:
            case ["format", kind, _] if kind in _ORDERS:
                order = _ORDERS[kind]
            case ["element", name, rows] if rows.isdecimal() and len(rows) < 19:
                elements.append(_Element(name, int(rows), []))
            case ["property", kind, name] if elements and kind in _TYPES:
                elements[-1].properties.append((name, _TYPES[kind], ""))
            case ["property", "list", size, kind, name] if elements and {size, kind} <= set(_TYPES):
                elements[-1].properties.append((name, _TYPES[kind], _TYPES[size]))
            case _:
                raise damaged(path, f"{quoted(' '.join(line))} is not a line of a PLY header")
    counts = {element.name: element.rows for element in elements}
    if order is None or len(counts) < len(elements):
        raise damaged(path, "the PLY header needs a format line, and each element once")
    if counts.get("tristrips"):
        raise InputError(f"{path}: triangle strips are not read. Export plain faces.")
    if not counts.get("face"):
        raise no_faces(path)
    check_size(path, counts["face"])
    return order, [element for element in elements if element.rows and element.properties]


def _rows(
    data: bytes, at: int, element: _Element, order: str
) -> tuple[dict[str, tuple[np.ndarray, np.ndarray]], int]:
    """Each property's values end to end with their number in each row, and where the rows end."""
    layout = [
        (order + kind, length and order + length) if order else ("=d", length and "=d")
        for _, kind, length in element.properties
    ]
    names = [name for name, _, _ in element.properties]
    first, end = _row(data, at, layout)
    fields: list[tuple[str, str, tuple[int, ...]]] = []
    for i, ((kind, length), values) in enumerate(zip(layout, first, strict=True)):
        fields += [(f"n{i}", length, ())] if length else []
        fields.append((f"v{i}", kind, (len(values),)))
    end = at + (end - at) * element.rows
    if end <= len(data):  # nearly always, every row is as long as the first
        table = np.frombuffer(data, np.dtype(fields), element.rows, at)
        if all((table[key] == table[key][0]).all() for key, _, _ in fields if key[0] == "n"):
            return {
                name: (table[f"v{i}"].ravel(), np.full(element.rows, len(first[i])))
                for i, name in enumerate(names)
            }, end
    if not any(length for _, length in layout):
        raise ValueError
    columns: list[tuple[list[float], list[int]]] = [([], []) for _ in names]
    for _ in range(element.rows):
        row, at = _row(data, at, layout)
        for (column, sizes), values in zip(columns, row, strict=True):
            column.extend(values)
            sizes.append(len(values))
    return {n: (np.array(c[0]), np.array(c[1])) for n, c in zip(names, columns, strict=True)}, at


def _row(
    data: bytes, at: int, layout: list[tuple[str, str]]
) -> tuple[list[tuple[float, ...]], int]:
    row = []
    for kind, length in layout:
        count = 1
        if length:
            (count,) = struct.unpack_from(length, data, at)
            at += struct.calcsize(length)
            if count % 1:
                raise ValueError
        code = f"{kind[0]}{int(count)}{kind[1]}"
        row.append(struct.unpack_from(code, data, at))
        at += struct.calcsize(code)
    return row, at

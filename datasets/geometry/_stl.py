"""Reading STL files, binary and text."""

import io
import re
from collections.abc import Collection

import numpy as np

from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd.datasets.geometry._mesh import (
    MAX_MESH_BYTES,
    Piece,
    check_nodes,
    check_size,
    damaged,
    parse_numbers,
    plain_name,
)
from heliograd.datasets.tables import quoted, read_bytes, read_text

_GAP = r"(?:\s++|#.*+)*+"
_BLANK = re.compile(_GAP)
_SOLID = re.compile(rf"{_GAP}solid\b((?:(?!\bfacet\s+normal\b).)*)", re.IGNORECASE)
_END = re.compile(rf"{_GAP}end ?solid.*", re.IGNORECASE)
_FACET = re.compile(
    rf"{_GAP}facet(?:\s++normal(?:\s++(?!outer)\S++){{0,3}})?{_GAP}outer\s*+loop"
    + rf"{_GAP}vertex\s++(\S++)\s++(\S++)\s++(\S++)" * 3
    + rf"{_GAP}end ?loop{_GAP}end ?facet",
    re.IGNORECASE,
)
_BATCH = 900_000  # words held as text at one time


def read_stl(path: PathLike, head: bytes, size: int, wanted: Collection[str]) -> list[Piece]:
    """The solids of a file of `size` bytes that begins with `head`."""
    stated = int.from_bytes(head[80:84], "little")
    # The length decides, since many binary files begin with "solid" too.
    if size == 84 + 50 * stated:
        check_size(path, stated)
        check_nodes(path, wanted, [])
        return _binary(path) if stated else []
    letters = head.replace(b"\0", b"").lower()
    if b"solid" in letters and (b"facet" in letters or not re.search(rb"[\1-\10]", letters)):
        return _solids(path, read_text(path, MAX_MESH_BYTES), wanted)
    if size >= 84 and b"\0" in head[80:84]:
        check_size(path, stated)
        raise damaged(
            path, f"as binary STL it states {stated:,} faces but holds {(size - 84) / 50:,.1f}"
        )
    raise InputError(f"{path}: this is not an STL file, or it is cut short. Export it again.")


def _binary(path: PathLike) -> list[Piece]:
    from trimesh.exchange.stl import load_stl_binary

    data = read_bytes(path, MAX_MESH_BYTES)
    loaded = load_stl_binary(io.BytesIO(bytes(80) + data[80:]))  # the title is in any encoding
    return [Piece("", "", loaded["vertices"].astype(float), loaded["faces"])]


def _solids(path: PathLike, text: str, wanted: Collection[str]) -> list[Piece]:
    check_size(path, text.lower().count("endfacet"))
    pieces: list[Piece] = []
    at = 0
    while solid := _SOLID.match(text, at):
        at = solid.end()
        words: list[str] = []
        batches = []
        while facet := _FACET.match(text, at):
            at = facet.end()
            words += facet.groups()
            if len(words) >= _BATCH:
                batches.append(parse_numbers(path, words))
                words = []
        if not (end := _END.match(text, at)):
            raise _unexpected(path, text, at, "a whole facet of three vertices, or 'endsolid'")
        at = end.end()
        points = np.concatenate([*batches, parse_numbers(path, words)]).reshape(-1, 3)
        name = plain_name(solid[1])
        if len(points):
            faces = np.arange(len(points)).reshape(-1, 3)
            pieces.append(Piece(at if name else "", name, points, faces))
            check_size(path, 0, len(pieces))
    if not _BLANK.fullmatch(text, at):
        raise _unexpected(path, text, at, "'solid'")
    check_nodes(path, wanted, (piece.name for piece in pieces))
    return [piece for piece in pieces if not wanted or piece.name in wanted]


def _unexpected(path: PathLike, text: str, at: int, expected: str) -> InputError:
    at = blank.end() if (blank := _BLANK.match(text, at)) else at
    line = text.count("\n", 0, at) + 1
    found = quoted(text[at : at + 80].partition("\n")[0]) if at < len(text) else "the end"
    return damaged(f"{path}, line {line}", f"at {found}, STL needs {expected}")

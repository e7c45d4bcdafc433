"""Writing cutting patterns at true scale, as SVG or DXF."""

import os
from collections.abc import Iterable
from html import escape
from pathlib import Path

import numpy as np

from heliograd._errors import InputError
from heliograd._files import PathLike, replacing
from heliograd.datasets.patterns._pattern import LETTER, Drawing, Pattern, lay_out

_LAYERS = {"0": 7, "CUT": 1, "LABELS": 7, "SCALE": 5}  # colours: 1 red, 5 blue, 7 black
_DXF_ESCAPES = {"^": "^ ", "\\": "\\U+005C"}


def write_patterns(path: PathLike, patterns: Pattern | Iterable[Pattern]) -> None:
    """Draw patterns in millimetres as SVG or DXF, replacing `path` only with a complete file.

    Each is drawn once, under its name, count and overall size. Cut lines, labels and a 100 mm
    scale bar are in separate groups or layers.
    """
    suffix = Path(path).suffix.lower() if isinstance(path, str | os.PathLike) else ""
    if suffix not in (".svg", ".dxf"):
        raise InputError(f"{path}: end the name of a file of cutting patterns in .svg or .dxf.")
    pieces = list(patterns) if isinstance(patterns, Iterable) else [patterns]
    if not pieces or not all(isinstance(piece, Pattern) for piece in pieces):
        raise InputError(f"{path}: give one Pattern or a list of them to write.")
    drawing = lay_out(pieces)
    text = _svg(drawing) if suffix == ".svg" else _dxf(drawing)
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())


def _svg(drawing: Drawing) -> str:
    width, height = drawing.width, drawing.height

    def points(line: np.ndarray) -> str:  # SVG's y runs downwards
        return " ".join(f"{x:.4f},{height - y:.4f}" for x, y in line)

    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}mm" height="{height}mm" '
        f'viewBox="0 0 {width} {height}">',
        '<g id="cut" fill="none" stroke="#ff0000" stroke-width="0.4" stroke-linejoin="round">',
        *(f'<polygon points="{points(cut)}"/>' for cut in drawing.cuts),
        "</g>",
        f'<g id="labels" font-family="sans-serif" font-size="{LETTER:g}">',
        *(
            f'<text x="{x:.2f}" y="{height - y:.2f}">{escape(text)}</text>'
            for x, y, text in drawing.labels
        ),
        "</g>",
        '<g id="scale" fill="none" stroke="#0000ff" stroke-width="0.4">',
        f'<polyline points="{points(drawing.scale_bar)}"/>',
        "</g>",
        "</svg>\n",
    ]
    return "\n".join(lines)


def _dxf(drawing: Drawing) -> str:
    """Release 12, which needs no handles and which cutters and CAD programs commonly read."""
    tags: list[tuple[int, object]] = [(0, "SECTION"), (2, "HEADER")]
    tags += [(9, "$ACADVER"), (1, "AC1009"), (9, "$INSUNITS"), (70, 4)]  # 4 is millimetres
    tags += [(9, "$MEASUREMENT"), (70, 1), (9, "$EXTMIN"), *_point(0, 0)]
    tags += [(9, "$EXTMAX"), *_point(drawing.width, drawing.height), (0, "ENDSEC")]
    tags += [(0, "SECTION"), (2, "TABLES"), (0, "TABLE"), (2, "LTYPE"), (70, 1), (0, "LTYPE")]
    tags += [(2, "CONTINUOUS"), (70, 0), (3, "Solid line"), (72, 65), (73, 0), (40, 0.0)]
    tags += [(0, "ENDTAB"), (0, "TABLE"), (2, "LAYER"), (70, len(_LAYERS))]
    for layer, colour in _LAYERS.items():
        tags += [(0, "LAYER"), (2, layer), (70, 0), (62, colour), (6, "CONTINUOUS")]
    tags += [(0, "ENDTAB"), (0, "ENDSEC"), (0, "SECTION"), (2, "ENTITIES")]
    for layer, line in [*(("CUT", cut) for cut in drawing.cuts), ("SCALE", drawing.scale_bar)]:
        tags += [(0, "POLYLINE"), (8, layer), (66, 1), *_point(0, 0), (70, int(layer == "CUT"))]
        for x, y in line:
            tags += [(0, "VERTEX"), (8, layer), *_point(x, y)]
        tags += [(0, "SEQEND"), (8, layer)]
    for x, y, text in drawing.labels:  # DXF sizes text by the height of its capitals
        tags += [(0, "TEXT"), (8, "LABELS"), *_point(x, y), (40, 0.7 * LETTER)]
        tags.append((1, _dxf_text(text)))
    tags += [(0, "ENDSEC"), (0, "EOF")]
    return "".join(f"{code:3}\r\n{value}\r\n" for code, value in tags)


def _point(x: float, y: float) -> list[tuple[int, object]]:
    return [(10, f"{x:.4f}"), (20, f"{y:.4f}"), (30, "0.0")]


def _dxf_text(text: str) -> str:
    """Text in ASCII that shows as it is: DXF gives %%, ^ and the backslash meanings."""
    if "%%" in text:
        text = text.replace("%", "%%%")
    codes = (min(ord(letter), 0xFFFD) for letter in text)  # an escape has only four digits
    return "".join(_DXF_ESCAPES.get(chr(c), chr(c)) if c < 128 else f"\\U+{c:04X}" for c in codes)

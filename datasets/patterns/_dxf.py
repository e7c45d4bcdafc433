"""A drawing as DXF of release 12, which needs no handles and which cutters commonly read."""

from heliograd.datasets.patterns._layout import Drawing
from heliograd.datasets.patterns._sketch import LAYERS

_DXF_ESCAPES = {"^": "^ ", "\\": "\\U+005C"}

_Tags = list[tuple[int, object]]


def dxf_of(drawing: Drawing) -> str:
    """With its layers' names in capitals."""
    tags: _Tags = [(0, "SECTION"), (2, "HEADER")]
    tags += [(9, "$ACADVER"), (1, "AC1009"), (9, "$INSUNITS"), (70, 4)]  # 4 is millimetres
    tags += [(9, "$MEASUREMENT"), (70, 1), (9, "$EXTMIN"), *_point(0, 0)]
    tags += [(9, "$EXTMAX"), *_point(drawing.width, drawing.height), (0, "ENDSEC")]
    tags += [*_tables(), (0, "SECTION"), (2, "ENTITIES")]
    for line in drawing.sketch.lines:
        layer = (8, line.layer.upper())
        tags += [(0, "POLYLINE"), layer, (66, 1), *_point(0, 0), (70, int(line.closed))]
        for x, y in line.points:
            tags += [(0, "VERTEX"), layer, *_point(x, y)]
        tags += [(0, "SEQEND"), layer]
    for label in drawing.sketch.labels:  # DXF sizes text by the height of its capitals
        tags += [(0, "TEXT"), (8, label.layer.upper()), *_point(label.x, label.y)]
        tags += [(40, f"{0.7 * label.size:.2f}"), (1, _dxf_text(label.text))]
        if label.centred:
            tags += [(72, 1), *((code + 1, value) for code, value in _point(label.x, label.y))]
    tags += [(0, "ENDSEC"), (0, "EOF")]
    return "".join(f"{code:3}\r\n{value}\r\n" for code, value in tags)


def _tables() -> _Tags:
    """The line types and the layers."""
    types = {"CONTINUOUS": ()} | {name.upper(): x.dashes for name, x in LAYERS.items() if x.dashes}
    tags: _Tags = [(0, "SECTION"), (2, "TABLES"), (0, "TABLE"), (2, "LTYPE"), (70, len(types))]
    for name, dashes in types.items():
        tags += [(0, "LTYPE"), (2, name), (70, 0), (3, "Dashes" if dashes else "Solid line")]
        tags += [(72, 65), (73, len(dashes)), (40, float(sum(dashes)))]
        tags += [(49, length * (-1.0) ** k) for k, length in enumerate(dashes)]
    tags += [(0, "ENDTAB"), (0, "TABLE"), (2, "LAYER"), (70, len(LAYERS) + 1)]
    tags += [(0, "LAYER"), (2, "0"), (70, 0), (62, 7), (6, "CONTINUOUS")]
    for name, layer in LAYERS.items():
        tags += [(0, "LAYER"), (2, name.upper()), (70, 0), (62, layer.dxf_colour)]
        tags.append((6, name.upper() if layer.dashes else "CONTINUOUS"))
    return [*tags, (0, "ENDTAB"), (0, "ENDSEC")]


def _point(x: float, y: float) -> _Tags:
    return [(10, f"{x:.4f}"), (20, f"{y:.4f}"), (30, "0.0")]


def _dxf_text(text: str) -> str:
    """Text in ASCII that shows as it is: DXF gives %%, ^ and the backslash meanings."""
    if "%%" in text:
        text = text.replace("%", "%%%")
    codes = (min(ord(letter), 0xFFFD) for letter in text)  # an escape has only four digits
    return "".join(_DXF_ESCAPES.get(chr(c), chr(c)) if c < 128 else f"\\U+{c:04X}" for c in codes)

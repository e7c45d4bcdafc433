"""Pieces, and the guide to them, laid out on one drawing."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from heliograd.datasets.geometry import plain_name
from heliograd.datasets.patterns._pattern import Pattern
from heliograd.datasets.patterns._sketch import DRAWING, LETTER, Guide, Label, Line, Sketch

_LINE = 1.6 * LETTER
_GAP = 20.0  # mm: room for shears between pieces
_BAR = 100.0  # mm
_COLUMNS = 36  # a DXF text holds 255 characters, and an escaped letter takes seven
_NOTE_COLUMNS, _NOTE_BYTES = 112, 250
_ENLARGED = 2.0  # the guide on a drawing, against that on paper
NOTE, NOTE_LINE = 2.8, 3.9  # mm: the size of the guide's lettering on paper, and its spacing


class Drawing(NamedTuple):
    """A page in millimetres, with y upwards from its lower left corner."""

    width: float
    height: float
    sketch: Sketch


def lay_out(patterns: Sequence[Pattern]) -> Drawing:
    """Each pattern once, in rows, under its label. A scale bar heads the page."""
    cells = [_cell(pattern) for pattern in patterns]
    area = sum((cell.width + _GAP) * (cell.height + _GAP) for cell in cells)
    row_width = max(1.3 * math.sqrt(area), *(cell.width for cell in cells))

    # y runs down from the top of the page, as a negative number, until the height is known.
    page = scale_bar(LETTER).moved(_GAP, -_GAP - LETTER)
    left, top = _GAP, -2 * _GAP
    right, bottom = _GAP + LETTER * len(page.labels[0].text), top
    for width, height, sketch in cells:
        if left > _GAP and left + width > _GAP + row_width:
            left, top = _GAP, bottom - _GAP
        page.add(sketch.moved(left, top - height))
        right, bottom = max(right, left + width), min(bottom, top - height)
        left += width + _GAP
    height = math.ceil(_GAP - bottom)
    return Drawing(math.ceil(right + _GAP), height, page.moved(0, height))


def with_guide(drawing: Drawing, guide: Guide) -> Drawing:
    """The assembly drawing and the text, in a column on the right."""
    column = guide.assembly.moved(0, -DRAWING[1] - 2 * NOTE_LINE)
    column.labels.append(title_of(guide))
    rows = enumerate(rows_of(guide), 4)
    column.labels.extend(row._replace(y=-DRAWING[1] - NOTE_LINE * k) for k, row in rows if row.text)
    height = max(drawing.height, math.ceil(2 * _GAP - _ENLARGED * column.labels[-1].y))
    lines, labels = column.moved(drawing.width, height - _GAP, _ENLARGED)
    page = drawing.sketch.moved(0, height - drawing.height)
    page.add(Sketch(lines, [x._replace(size=_ENLARGED * x.size) for x in labels]))
    return Drawing(math.ceil(drawing.width + _ENLARGED * DRAWING[0] + _GAP), height, page)


def scale_bar(size: float) -> Sketch:
    """From the origin, under lettering of that size."""
    bar = np.array([[0, 2], [0, -2], [0, 0], [_BAR, 0], [_BAR, 2], [_BAR, -2]])
    label = Label("labels", 0, size, "100 mm: measure before cutting", size)
    return Sketch([Line("scale", bar)], [label])


def title_of(guide: Guide) -> Label:
    """At the origin, and cut short if it would leave the page."""
    return Label("notes", 0, 0, _wrapped(guide.title, 56)[0], 1.7 * NOTE)


def rows_of(guide: Guide) -> Iterator[Label]:
    """Its text as rows from the origin, each heading under an empty one."""
    for heading, lines in guide.sections.items():
        yield from (Label("notes", 0, 0, text, 1.25 * NOTE) for text in ("", heading))
        for line in lines:
            for k, text in enumerate(_wrapped(line, _NOTE_COLUMNS)):
                yield Label("notes", 4.0 * (k > 0), 0, text, NOTE)


def _wrapped(text: str, columns: int) -> list[str]:
    """In rows that are short enough for DXF even when their letters are escaped."""
    rows = textwrap.wrap(plain_name(text), columns) or [""]
    lengths = (sum(1 if c.isascii() and c not in "%^\\" else 7 for c in row) for row in rows)
    return rows if max(lengths) <= _NOTE_BYTES else textwrap.wrap(plain_name(text), _COLUMNS)


def _cell(pattern: Pattern) -> Drawing:
    corner = pattern.outline.min(axis=0)
    outline = pattern.outline[(pattern.outline != np.roll(pattern.outline, -1, axis=0)).any(axis=1)]
    sketch = Sketch([Line(pattern.layer, outline, True)], [])
    sketch.add(pattern.marks)
    sketch = sketch.moved(-1000 * corner[0], -1000 * corner[1], 1000)
    wide, high = (1000 * np.ptp(outline, axis=0)).tolist()
    rows = textwrap.wrap(plain_name(pattern.name), _COLUMNS)
    rows.append(f"{'Cut' if pattern.layer == 'cut' else 'Make'} {pattern.count}")
    rows.append(f"{wide:.1f} x {high:.1f} mm")
    rows += [row for note in pattern.notes for row in textwrap.wrap(plain_name(note), _COLUMNS)]
    top = high + _LINE * len(rows)
    sketch.labels.extend(
        Label("labels", 0, top - LETTER - _LINE * k, row) for k, row in enumerate(rows)
    )
    return Drawing(max(wide, LETTER * max(map(len, rows))), top, sketch)

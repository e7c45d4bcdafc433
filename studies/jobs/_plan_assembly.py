"""A building plan's assembly drawing: an oblique view and one from the end."""

import math
from collections.abc import Iterator

import numpy as np

from heliograd.datasets.patterns import DRAWING, Label, Line, Sketch
from heliograd.raytrace.drawing import Kit, View, closed, joint_at, span_at
from heliograd.studies.jobs._plan_pieces import seam_name

_OBLIQUE, _END = (math.radians(-118), math.radians(20)), (-math.pi / 2, 0.0)
_SIZE = 2.8  # mm, of the lettering
_ROOM = 18.0, 12.0  # mm beside and under a view, for its dimensions and its caption
_MOST_COPIES = 64  # of one piece


def assembly_of(kit: Kit) -> Sketch:
    """Within `DRAWING`, mm, with the pieces' numbers, the seams' letters and the overall sizes."""
    page, half = Sketch([], []), DRAWING[0] / 2
    low, high = bounds_of(kit)
    ribs = ", with ribs" * any(piece.rib for piece in kit.pieces)
    length = f"Seen along its length of {1000 * (high - low)[1]:.0f} mm{ribs}"
    captions = "Numbers are pieces, letters seams; (hidden)", length
    for k, (angles, caption) in enumerate(zip((_OBLIQUE, _END), captions, strict=True)):
        view = View(kit.sheets, *angles)
        sketch = Sketch(list(_lines(kit, view, ribs=k == 1)), [])
        points = np.concatenate([line.points for line in sketch.lines])
        size = np.maximum(np.ptp(points, axis=0), 1e-6)
        scale = (np.subtract((half, DRAWING[1]), (_ROOM[0], _ROOM[1] + 3)) / size).min()
        corner = np.array([k * half + (half - k * _ROOM[0] - scale * size[0]) / 2, _ROOM[1]])
        if k == 0:
            sketch.labels.extend(_names(kit, view, 1.3 * _SIZE / scale))
        else:
            ends = view.projected(np.array([low, high]))
            sketch.add(_dimensions(ends, points.min(axis=0), points.max(axis=0), 1 / scale))
        x, y = corner - scale * points.min(axis=0)
        page.add(sketch.moved(x, y, scale))
        page.labels.append(Label("assembly", (k + 0.5) * half, 1, caption, _SIZE, True))
    return page


def bounds_of(kit: Kit) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest coordinates of its mirrors, m."""
    found = []
    for sheet in kit.sheets:
        middles = [(np.mean(span_at(sheet.outline, y)), y) for y in sheet.run]
        flat = np.concatenate([sheet.outline, middles])
        found += [sheet.bent(flat, copy) for copy in range(len(sheet.frames))]
    points = np.concatenate(found)
    return points.min(axis=0), points.max(axis=0)


def _lines(kit: Kit, view: View, ribs: bool) -> Iterator[Line]:
    """The ribs are shown where they are seen square on."""
    lines = [x for fitting in kit.fittings[:_MOST_COPIES] for x in view.edges_of(fitting.part)]
    for sheet, *_, rib in kit.pieces:
        for copy, (origin, across, *axes) in enumerate(sheet.frames[:_MOST_COPIES]):
            lines += view.lines_of(sheet, copy)
            if ribs and rib is not None and abs(across @ view.axes[2]) > 0.99:
                yield Line("assembly", view.projected(origin + closed(rib.outline) @ axes))
    for line in lines:
        for points, hidden in view.parts_of(line):
            yield Line("hidden" if hidden else "assembly", points)


def _names(kit: Kit, view: View, room: float) -> Iterator[Label]:
    """Each at a place that is in sight and has `room` around it, m, if there is one."""
    sheets, places = kit.sheets, dict[str, list[np.ndarray]]()
    for number, sheet in enumerate(sheets, 1):
        levels = sheet.run[-1] * np.array([0.6, 0.8, 0.4, 0.2])
        shares = (0.15, 0.85) if kit.pieces[number - 1].holes else (0.5, 0.2, 0.8)
        spans = [(span_at(sheet.outline, y), y) for y in levels]
        flat = np.array([(a + x * (b - a), y) for x in shares for (a, b), y in spans])
        places[str(number)] = [sheet.bent(flat, copy) for copy in range(len(sheet.frames))]
    for number, seam in enumerate(kit.seams):
        lengths = seam.start + (seam.end - seam.start) * np.array([0.5, 0.7, 0.3, 0.85, 0.15])
        flat = np.array([joint_at(sheets, seam, x).flats[0] for x in lengths])
        places[seam_name(number)] = [sheets[k].bent(flat, copy) for (k, copy), _ in seam.repeats]
    taken = np.full((1, 2), np.inf)
    for name, copies in places.items():
        nearest = sorted(copies, key=lambda points: -points[0] @ view.axes[2])[:_MOST_COPIES]
        points = np.concatenate(nearest)
        own = view.projected(points)
        crowded = np.linalg.norm(own[:, None] - taken, axis=2).min(axis=1) < room
        hidden = view.hides(points)
        best = (2 * crowded + hidden).argmin()
        (x, y), text = own[best], f"({name})" if hidden[best] else name
        taken = np.vstack([taken, own[best]])
        if name.isdigit():
            yield Label("assembly", x, y - room / 3, text, 1.3 * _SIZE, True)
        else:
            yield Label("assembly", x + room / 8, y + room / 8, text, _SIZE)


def _dimensions(ends: np.ndarray, low: np.ndarray, high: np.ndarray, mm: float) -> Sketch:
    """The width and the height between two `ends`, clear of a view from `low` to `high`.

    All are in m, and `mm` is as much as one millimetre on paper.
    """
    (left, bottom), (right, top) = ends
    x, y, serif = high[0] + 2 * mm, low[1] - 2 * mm, mm * np.array([1, -1, 0, 0, 1, -1])
    across = np.column_stack([np.repeat([left, right], 3), y + serif])
    up = np.column_stack([x + serif, np.repeat([bottom, top], 3)])
    width, height = (f"{1000 * size:.0f} mm" for size in (right - left, top - bottom))
    labels = [
        Label("assembly", (left + right) / 2, y - 3.5 * mm, width, _SIZE, True),
        Label("assembly", x + mm, (bottom + top) / 2, height, _SIZE),
    ]
    return Sketch([Line("assembly", across), Line("assembly", up)], labels)

"""A drawing divided into pages that overlap."""

import math
from typing import NamedTuple

import numpy as np

from heliograd.datasets.patterns._layout import Drawing
from heliograd.datasets.patterns._sketch import Label, Line, Sketch

PAPERS = {"a4": (210.0, 297.0), "letter": (215.9, 279.4)}  # mm
MARGIN = 12.0  # mm, around what a page shows of the drawing
OVERLAP = 10.0  # mm, that two neighbours both show


class Tile(NamedTuple):
    """Counted from the top left. Its lower left `corner` and `size` are without the overlap, mm."""

    row: int
    column: int
    corner: np.ndarray
    size: np.ndarray
    sketch: Sketch

    @property
    def name(self) -> str:
        """Its row as a number and its column as another, such as "2-5"."""
        return f"{self.row + 1}-{self.column + 1}"


def tiles_of(drawing: Drawing, paper: str) -> list[Tile]:
    """Row by row, without those that have nothing of their own on them."""
    size = np.floor(np.array(PAPERS[paper]) - 2 * MARGIN - OVERLAP)
    flip, top = np.array([1, -1]), np.array([0, drawing.height])
    found: dict[tuple[int, int], Sketch] = {}
    needed: set[tuple[int, int]] = set()

    def cells(points: np.ndarray, reach: float) -> set[tuple[int, int]]:
        shifts = reach * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
        places = (((points - top) * flip)[:, None] + shifts).reshape(-1, 2) // size
        return {(int(x.imag), int(x.real)) for x in np.unique(places @ [1, 1j]).tolist()}

    for line in drawing.sketch.lines:
        needed |= cells(points := _points_on(line), 0)
        for cell in cells(points, OVERLAP):
            found.setdefault(cell, Sketch([], [])).lines.append(line)
    for label in drawing.sketch.labels:
        needed |= cells(points := _points_under(label), 0)
        for cell in cells(points, 2 * OVERLAP):
            found.setdefault(cell, Sketch([], [])).labels.append(label)
    return [
        Tile(row, column, top + size * (column, -row - 1), size, found[row, column])
        for row, column in sorted(needed)
        if min(row, column) >= 0
    ]


def _points_on(line: Line) -> np.ndarray:
    """Close enough that the overlap covers what lies between them."""
    points = np.concatenate([line.points, line.points[: int(line.closed)]])
    lengths = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    steps = np.linspace(0, lengths[-1], math.ceil(4 * lengths[-1] / OVERLAP) + 2)
    return np.column_stack([np.interp(steps, lengths, values) for values in points.T])


def _points_under(label: Label) -> np.ndarray:
    width = 0.65 * label.size * len(label.text)
    x = label.x + width * (np.linspace(0, 1, 5) - label.centred / 2)
    return np.column_stack([x, np.full(5, label.y + label.size / 3)])

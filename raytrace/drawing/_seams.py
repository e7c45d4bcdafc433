"""Seams, found from where the edge of one sheet lies on another in space."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from heliograd.raytrace.drawing._mirrors import Sheet
from heliograd.raytrace.drawing._outlines import (
    around,
    closed,
    is_inside,
    lengths_along,
    nearest_on,
    runs_of,
)

TOUCHING = 2e-4  # m
_STEP, _MOST_STEPS = 0.002, 2000  # m between the points tried, and their number on one outline
_SHORTEST = 0.01  # m
_TICKS = 0.15  # m from one to the next, at most


class Copy(NamedTuple):
    """One copy of one sheet, by their indices."""

    sheet: int
    copy: int


class Seam(NamedTuple):
    """A stretch of one sheet's edge that lies on another sheet.

    Attributes:
        own: The sheet whose edge it is.
        other: The one that it meets, at an edge or on the face.
        start, end: The lengths around the own outline between which it runs, m.
        repeats: Every pair of copies that meets so, `own` and `other` first.
    """

    own: Copy
    other: Copy
    start: float
    end: float
    repeats: list[tuple[Copy, Copy]]

    @property
    def ticks(self) -> np.ndarray:
        """Lengths around the own outline: an odd number, spread evenly."""
        count = 2 * math.ceil((self.end - self.start) / _TICKS / 2 - 0.5) + 1
        count = max(count, 3)
        return self.start + (self.end - self.start) * (np.arange(count) + 0.5) / count


class Joint(NamedTuple):
    """A seam at one place.

    Attributes:
        point: In space, m.
        flats: That point on the own sheet and on the other, (2, 2).
        inward: On each, the direction square to the seam in which the mirror lies, (2, 2).
        angle: Between the two faces, rad; a whole turn is back to back.
        on_face: Whether the other sheet runs on behind the seam.
    """

    point: np.ndarray
    flats: np.ndarray
    inward: np.ndarray
    angle: float
    on_face: bool


def seams_of(sheets: Sequence[Sheet]) -> list[Seam]:
    """Each kind once, from the lowest up."""
    copies = [Copy(k, n) for k, sheet in enumerate(sheets) for n in range(len(sheet.frames))]
    lengths = [_samples(sheet.outline) for sheet in sheets]
    flats = [around(sheet.outline, own) for sheet, own in zip(sheets, lengths, strict=True)]
    edges = [sheets[k].bent(flats[k], n) for k, n in copies]
    lows = np.array([edge.min(axis=0) for edge in edges]) - 2 * TOUCHING
    highs = np.array([edge.max(axis=0) for edge in edges]) + 2 * TOUCHING

    def stretches(a: int, b: int) -> Iterator[tuple[Seam, np.ndarray]]:
        near = ((edges[a] >= lows[b]) & (edges[a] <= highs[b])).all(axis=1)
        near[near] = _lies_on(sheets[copies[b].sheet], copies[b].copy, edges[a][near])
        own = lengths[copies[a].sheet]
        for first, last in _runs_around(near):
            turns, index = np.divmod(np.arange(first, last + 1), len(own) - 1)
            start, end = (own[index] + turns * own[-1])[[0, -1]]
            if end - start > _SHORTEST:
                yield Seam(copies[a], copies[b], start, end, []), edges[a][index]

    kinds: list[tuple[Seam, Joint]] = []
    for a in range(len(copies)):
        overlap = ((lows <= highs[a]) & (highs >= lows[a])).all(axis=1)
        for b in (int(k) for k in np.flatnonzero(overlap) if k > a):
            found = [*stretches(a, b), *stretches(b, a)]
            # Where two edges meet, each finds the seam. The sheet with fewer copies keeps it,
            # unless it has only a part, since copies may differ in what their edges meet.
            rarer = min(copies[a], copies[b], key=lambda x: len(sheets[x.sheet].frames))
            found.sort(key=lambda x: x[0].start - x[0].end - _SHORTEST * (x[0].own == rarer))
            lines: list[np.ndarray] = []
            for seam, line in found:
                joint = joint_at(sheets, seam, (seam.start + seam.end) / 2)
                if all(nearest_on(x, joint.point[None])[0][0] > 5 * TOUCHING for x in lines):
                    lines.append(line)
                    _file_under(kinds, seam, joint)
    return [seam for seam, joint in sorted(kinds, key=lambda x: round(x[1].point[2], 3))]


def joint_at(sheets: Sequence[Sheet], seam: Seam, length: float) -> Joint:
    """The seam so far around its own sheet's outline, m."""
    own, other = sheets[seam.own.sheet], sheets[seam.other.sheet]
    flat = around(own.outline, length + np.array([-1e-3, 0, 1e-3]))
    points = own.bent(flat, seam.own.copy)
    pair = np.stack([flat, other.flattened(points, seam.other.copy)[0]])
    along = pair[:, 2] - pair[:, 0]
    inward = along[:, ::-1] * [-1, 1] / np.maximum(np.linalg.norm(along, axis=1), 1e-12)[:, None]
    axes = own.axes_at(pair[0, 1, 1], seam.own.copy), other.axes_at(pair[1, 1, 1], seam.other.copy)
    sides = is_inside(other.outline, pair[1, 1] + 5 * TOUCHING * np.outer([1, -1], inward[1]))
    before = inward[1] @ axes[1][:2] @ axes[0][2] > 0
    inward[1] *= 1 if (before if sides.all() else sides[0]) else -1
    away = inward[1] @ axes[1][:2]
    angle = math.atan2(away @ axes[0][2], away @ (inward[0] @ axes[0][:2])) % (2 * math.pi)
    return Joint(points[1], pair[:, 1], inward, angle, bool(sides.all()))


def lines_on_face(sheets: Sequence[Sheet], seam: Seam) -> list[np.ndarray]:
    """On the other flat sheet, where the seam runs over its face and not along its edge."""
    own, other = sheets[seam.own.sheet], sheets[seam.other.sheet]
    points = own.bent(around(own.outline, np.linspace(seam.start, seam.end, 241)), seam.own.copy)
    flat = other.flattened(points, seam.other.copy)[0]
    runs = runs_of(nearest_on(closed(other.outline), flat)[0] > TOUCHING)
    return [flat[first : last + 1] for first, last in runs if last > first]


def _file_under(kinds: list[tuple[Seam, Joint]], seam: Seam, joint: Joint) -> None:
    """Count it under the kind that joins the same places of the same sheets, or as a new kind."""
    for order in (1, -1):
        pair = (seam.own, seam.other)[::order]
        for kind, middle in kinds:
            same = (kind.own.sheet, kind.other.sheet) == (pair[0].sheet, pair[1].sheet)
            if same and np.abs(joint.flats[::order] - middle.flats).max() < _SHORTEST:
                kind.repeats.append((pair[0], pair[1]))
                return
    kinds.append((seam._replace(repeats=[(seam.own, seam.other)]), joint))


def _samples(outline: np.ndarray) -> np.ndarray:
    """Lengths around it, with every corner and both ends."""
    corners = lengths_along(closed(outline))
    count = min(math.ceil(corners[-1] / _STEP), _MOST_STEPS)
    return np.union1d(corners, np.linspace(0, corners[-1], count + 1)[1:-1])


def _lies_on(sheet: Sheet, copy: int, points: np.ndarray) -> np.ndarray:
    flat, distances = sheet.flattened(points, copy)
    near = distances < TOUCHING
    at_edge = nearest_on(closed(sheet.outline), flat[near])[0] < TOUCHING
    near[near] = at_edge | is_inside(sheet.outline, flat[near])
    return near


def _runs_around(flags: np.ndarray) -> list[tuple[int, int]]:
    """`runs_of` a ring whose last flag is its first again. A run may pass the end."""
    runs = runs_of(flags)
    if len(runs) > 1 and flags[0] and flags[-1]:
        return [*runs[1:-1], (runs[-1][0], runs[-1][1] + runs[0][1])]
    return runs

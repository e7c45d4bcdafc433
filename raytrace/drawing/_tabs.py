"""Tabs along the seams, by which sheets are glued or riveted together."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from heliograd.raytrace.drawing._bends import Bend
from heliograd.raytrace.drawing._mirrors import Sheet
from heliograd.raytrace.drawing._outlines import (
    around,
    closed,
    lengths_along,
    nearest_on,
)
from heliograd.raytrace.drawing._seams import Seam, joint_at

_SHORTEST, _LONGEST = 0.008, 0.08  # m, along the seam; a long seam has longer ones
_MOST = 24  # on a straight stretch
_GAP = 0.001  # m, left at each end
_SAG = 3e-4  # m, of a curved edge from a tab's fold
_SHARPEST = math.radians(150)


class Tab(NamedTuple):
    """It stands between two lengths around an outline, m, and is folded toward the face, rad."""

    start: float
    end: float
    angle: float


def tabs_of(
    sheets: Sequence[Sheet], number: int, seams: Sequence[Seam], bends: Sequence[Bend]
) -> list[Tab]:
    """Those of one sheet, in order around it. None crosses a bend line.

    A tab lies behind the other sheet, or on its face behind the own one. An edge that meets its
    own copy has none, since both would bring one.
    """
    outline = sheets[number].outline
    whole, tabs = lengths_along(closed(outline))[-1], list[Tab]()
    for seam in (x for x in seams if x.own.sheet == number):
        middle = joint_at(sheets, seam, (seam.start + seam.end) / 2)
        if seam.other.sheet == number and np.abs(np.diff(middle.flats, axis=0)).max() < _SHORTEST:
            continue
        for start, end in _stretches(outline, seam, bends):
            joint = joint_at(sheets, seam, (start + end) / 2)
            angle = -joint.angle if joint.on_face else math.pi - joint.angle
            first = (start + _GAP) % whole
            tab = Tab(first, first + end - start - 2 * _GAP, angle)
            if abs(angle) < _SHARPEST and all(x.end < first or tab.end < x.start for x in tabs):
                tabs.append(tab)
    return sorted(tabs)


def corners_of(outline: np.ndarray, tab: Tab, width: float) -> np.ndarray:
    """A tab's four corners, (4, 2), from one end of its fold to the other."""
    start, end = around(outline, np.array([tab.start, tab.end]))
    length = float(np.linalg.norm(end - start))
    along = (end - start) / length
    out, taper = width * np.array([along[1], -along[0]]), min(width, length / 3) * along
    return np.array([start, start + out + taper, end + out - taper, end])


def with_tabs(outline: np.ndarray, tabs: Sequence[Tab], width: float) -> np.ndarray:
    """The outline around tabs of that `width`, m."""
    lengths = lengths_along(closed(outline))[:-1]
    parts = [(tab.start, corners_of(outline, tab, width)) for tab in tabs]
    for length, point in zip(lengths, outline, strict=True):
        if not any(tab.start <= length <= tab.end for tab in tabs):
            parts.append((length, point[None]))
    return np.concatenate([points for _, points in sorted(parts, key=lambda part: part[0])])


def _stretches(
    outline: np.ndarray, seam: Seam, bends: Sequence[Bend]
) -> Iterator[tuple[float, float]]:
    """The seam in straight parts, cut at the bend lines and where the outline starts."""
    ring = closed(outline)
    lengths, y = lengths_along(ring), ring[:, 1]
    cuts = [0.0]
    for bend in bends:
        k = np.flatnonzero((y[:-1] > bend.y) != (y[1:] > bend.y))
        cuts += list(lengths[k] + np.diff(lengths)[k] * (bend.y - y[k]) / np.diff(y)[k])
    within = [x for x in (*cuts, *(np.array(cuts) + lengths[-1])) if seam.start < x < seam.end]
    pending = list(itertools.pairwise(sorted([seam.start, *within, seam.end])))
    while pending:
        start, end = pending.pop()
        if end - start < _SHORTEST + 2 * _GAP:
            continue
        line = around(outline, np.linspace(start, end, 17))
        if nearest_on(line[[0, -1]], line)[0].max() > _SAG:
            pending += [(start, (start + end) / 2), ((start + end) / 2, end)]
            continue
        count = min(math.ceil((end - start) / _LONGEST), _MOST)
        yield from itertools.pairwise(np.linspace(start, end, count + 1).tolist())

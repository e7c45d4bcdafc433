"""Flat pieces to cut from sheet, and their layout on one drawing."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heliograd._errors import InputError
from heliograd.datasets.geometry import plain_name
from heliograd.datasets.tables import quoted

MAX_POINTS = 20_000
MAX_SIZE = 50.0  # m

LETTER = 5.0  # mm: the size of the lettering, and no letter is wider
_LINE = 1.6 * LETTER
_GAP = 20.0  # mm: room for shears between pieces
_BAR = 100.0  # mm
_COLUMNS = 36  # a DXF text holds 255 characters, and an escaped letter takes seven


@dataclass(frozen=True, eq=False)
class Pattern:
    """A flat piece to cut from sheet.

    Attributes:
        name: The piece's label.
        count: How many copies to cut.
        outline: The corners of a closed polygon in metres, of shape (n, 2). The last joins the
            first, whether or not it repeats it.
    """

    name: str
    count: int
    outline: np.ndarray

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"A pattern's name must be text; got {self.name!r}.")
        place = f"Pattern {quoted(self.name)}"
        if type(self.count) is bool or not isinstance(self.count, int | np.integer):
            raise InputError(f"{place}: count must be a whole number; got {self.count!r}.")
        if self.count < 1:
            raise InputError(f"{place}: count must be at least 1; got {self.count}.")
        try:
            outline = np.asarray(self.outline, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{place}: the outline must be an array of numbers.") from None
        if outline.ndim != 2 or outline.shape[1] != 2 or not 3 <= len(outline) <= MAX_POINTS:
            raise InputError(
                f"{place}: the outline must have shape (n, 2), with 3 to {MAX_POINTS:,} points; "
                f"got {outline.shape}."
            )
        if not np.isfinite(outline).all():
            raise InputError(f"{place}: the outline must hold finite numbers.")
        if (size := np.ptp(outline, axis=0).max()) > MAX_SIZE:
            raise InputError(f"{place} is {size:g} m across. Give the outline in metres, not mm.")
        points = (outline - outline[0]) @ np.array([1, 1j]) / (size or 1.0)
        if _crosses_itself(points):
            raise InputError(f"{place}: the outline crosses itself. List its corners in order.")
        if abs((points.conj() * np.roll(points, -1)).imag.sum()) < 1e-12:
            raise InputError(f"{place}: the outline encloses no area. Check its corners.")
        object.__setattr__(self, "outline", outline)
        object.__setattr__(self, "count", int(self.count))


class Drawing(NamedTuple):
    """A page in millimetres, with y upwards from its lower left corner."""

    width: float
    height: float
    cuts: list[np.ndarray]
    labels: list[tuple[float, float, str]]  # each at the left end of its base line
    scale_bar: np.ndarray  # an open line


def lay_out(patterns: Sequence[Pattern]) -> Drawing:
    """Each pattern once, in rows, under its label. A scale bar heads the page."""
    cells = []
    for pattern in patterns:
        outline = (pattern.outline - pattern.outline.min(axis=0)) * 1000
        outline = outline[(outline != np.roll(outline, -1, axis=0)).any(axis=1)]
        wide, high = outline.max(axis=0).tolist()
        lines = textwrap.wrap(plain_name(pattern.name), _COLUMNS)
        lines += [f"Cut {pattern.count}", f"{wide:.1f} x {high:.1f} mm"]
        width = max(wide, LETTER * max(map(len, lines)))
        cells.append((outline, lines, width, high + _LINE * len(lines)))
    area = sum((width + _GAP) * (height + _GAP) for _, _, width, height in cells)
    row_width = max(1.3 * math.sqrt(area), *(cell[2] for cell in cells))

    # y runs down from the top of the page, as a negative number, until the height is known.
    labels = [(_GAP, -_GAP, "100 mm: measure before cutting")]
    bar = np.array([[0, 2], [0, -2], [0, 0], [_BAR, 0], [_BAR, 2], [_BAR, -2]])
    bar = bar + np.array([_GAP, -_GAP - LETTER])
    cuts = []
    left, top = _GAP, -2 * _GAP
    right, bottom = _GAP + LETTER * len(labels[0][2]), top
    for outline, lines, width, height in cells:
        if left > _GAP and left + width > _GAP + row_width:
            left, top = _GAP, bottom - _GAP
        labels += [(left, top - LETTER - _LINE * i, line) for i, line in enumerate(lines)]
        cuts.append(outline + np.array([left, top - height]))
        right, bottom = max(right, left + width), min(bottom, top - height)
        left += width + _GAP
    page = math.ceil(_GAP - bottom)
    up = np.array([0, page])
    labels = [(x, y + page, text) for x, y, text in labels]
    return Drawing(math.ceil(right + _GAP), page, [cut + up for cut in cuts], labels, bar + up)


def _crosses_itself(starts: np.ndarray) -> bool:
    """Whether two edges of a polygon of size 1, given as complex numbers, cross each other."""
    ends = np.roll(starts, -1)
    low, high = np.minimum(starts.real, ends.real), np.maximum(starts.real, ends.real)
    order = np.argsort(low)
    starts, ends = starts[order], ends[order]

    def straddle(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> np.ndarray:
        first, second = ((b - a).conj() * (c - a)).imag, ((b - a).conj() * (d - a)).imag
        return (np.minimum(first, second) < -1e-14) & (np.maximum(first, second) > 1e-14)

    for i, stop in enumerate(np.searchsorted(low[order], high[order], side="right")):
        edge, others = (starts[i], ends[i]), (starts[i + 1 : stop], ends[i + 1 : stop])
        if (straddle(*edge, *others) & straddle(*others, *edge)).any():
            return True
    return False

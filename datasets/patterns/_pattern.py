"""Flat pieces to cut from sheet."""

from dataclasses import dataclass, field

import numpy as np

from heliograd._errors import InputError
from heliograd.datasets.patterns._sketch import Sketch
from heliograd.datasets.tables import quoted

MAX_POINTS = 20_000
MAX_SIZE = 50.0  # m


@dataclass(frozen=True, eq=False)
class Pattern:
    """A flat piece to cut from sheet.

    Attributes:
        name: The piece's label.
        count: How many copies to cut.
        outline: The corners of a closed polygon in metres, of shape (n, 2). The last joins the
            first, whether or not it repeats it.
        marks: What is drawn on it, in the outline's coordinates.
        notes: Lines to add to its label.
        layer: That of its outline.
    """

    name: str
    count: int
    outline: np.ndarray
    marks: Sketch = field(default_factory=lambda: Sketch([], []))
    notes: tuple[str, ...] = ()
    layer: str = "cut"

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

"""Values at points of a plane or a line, put on an even grid."""

import numpy as np

from heliograd._errors import InputError

MAX_NODES = 4_000_000

_MAX_ALONG = 2000  # nodes of an axis that is sampled anew, unless the table has more
_SAME = 1e-6  # the share of the width within which places are one
_EVEN = 0.02  # the share of a step by which rounding may move a node of an even grid
_Range = tuple[float, float]


def gridded(
    path: str, x: np.ndarray, y: np.ndarray | None, values: np.ndarray
) -> tuple[_Range, _Range, list[np.ndarray], int]:
    """The ranges, a grid for each row of `values`, and the number of points without a value.

    Values at one place are averaged, and NaN is a gap. Without y, or with only one, the grids
    have two equal rows.
    """
    xs, column = _levels(x)
    ys, row = _levels(np.zeros(len(x)) if y is None else y)
    if len(xs) < 2:
        raise InputError(f"{path}: every row has the same x. Give at least two places along x.")
    cells, index = np.unique(row * len(xs) + column, return_inverse=True)
    means = np.stack([_means(index, each) for each in values])
    gaps = int(np.isnan(means).any(axis=0).sum())
    if y is None and len(x) >= 2 * len(xs) and (np.bincount(index) > 1).all():
        raise InputError(
            f"{path}: each x is in several rows, but no column is named y. Name it, or give each "
            "x once."
        )
    # Points that fill a quarter of their own rows and columns are a grid with holes.
    if len(xs) * len(ys) <= min(4 * len(cells), MAX_NODES) and (
        len(ys) == 1 or len(cells) > max(len(xs), len(ys))
    ):
        gaps += len(xs) * len(ys) - len(cells)
        grids = np.full((len(values), len(ys) * len(xs)), np.nan)
        grids[:, cells] = means
        filled = [_filled(xs, ys, grid.reshape(len(ys), len(xs))) for grid in grids]
        across = _even_count(xs, MAX_NODES // max(len(ys), 2))
        along = _even_count(ys, MAX_NODES // across)
        even = [_resampled(ys, _resampled(xs, grid.T, across).T, along) for grid in filled]
    else:
        points = np.column_stack([xs[cells % len(xs)], ys[cells // len(xs)]])
        even = _scattered(path, points, means)
    if len(ys) == 1:
        ys, even = ys[0] + np.array([-0.5, 0.5]), [np.repeat(grid, 2, axis=0) for grid in even]
    return (float(xs[0]), float(xs[-1])), (float(ys[0]), float(ys[-1])), even, gaps


def _levels(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct places in order, and which of them each of `places` is."""
    distinct, index = np.unique(places, return_inverse=True)
    new = np.append(True, np.diff(distinct) > _SAME * max(np.ptp(distinct), 1e-3) / 2)
    return distinct[new], (np.cumsum(new) - 1)[index]


def _means(index: np.ndarray, values: np.ndarray) -> np.ndarray:
    known = ~np.isnan(values)
    counts = np.bincount(index, known)
    return np.bincount(index, np.where(known, values, 0.0)) / np.where(counts, counts, np.nan)


def _filled(xs: np.ndarray, ys: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """The grid with each gap as the mean of its four nearest values, weighted by nearness."""
    from scipy.spatial import KDTree

    gaps = np.isnan(grid)
    if gaps.any():
        nodes = np.stack(np.meshgrid(xs, ys), axis=-1)
        known = grid[~gaps]
        ranks = list(range(1, min(len(known), 4 if len(ys) > 1 else 2) + 1))
        distance, nearest = KDTree(nodes[~gaps]).query(nodes[gaps], ranks)
        grid[gaps] = np.average(known[nearest], axis=1, weights=distance**-2)
    return grid


def _is_even(places: np.ndarray) -> bool:
    even, step = np.linspace(places[0], places[-1], len(places), retstep=True)
    return len(places) < 3 or bool(np.abs(places - even).max() <= _EVEN * step)


def _even_count(places: np.ndarray, most: int) -> int:
    """How many even nodes stand for `places`: enough to keep their finest step, within limits."""
    if _is_even(places):
        return len(places)
    width, step = places[-1] - places[0], np.diff(places).min()
    steps = (places - places[0]) / step
    on_nodes = np.abs(steps - steps.round()).max() <= _EVEN
    count = round(width / step) * (1 if on_nodes else 4) + 1
    return min(count, max(_MAX_ALONG, len(places)), most)


def _resampled(places: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    """`rows`, one for each of `places`, at `count` even places."""
    if count == len(places) and _is_even(places):
        return np.ascontiguousarray(rows)
    at = np.interp(np.linspace(places[0], places[-1], count), places, np.arange(len(places)))
    low = np.minimum(at.astype(int), len(places) - 2)
    return rows[low] + (at - low)[:, None] * (rows[low + 1] - rows[low])


def _scattered(path: str, points: np.ndarray, values: np.ndarray) -> list[np.ndarray]:
    """Linear between the points and the nearest value outside them, at about 16 nodes a point."""
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import Delaunay, KDTree, QhullError

    low, high = points.min(axis=0), points.max(axis=0)
    total = min(16 * len(points), max(len(points), 250_000))
    width, length = high - low
    across = int(np.clip(np.sqrt(total * width / length), 2, total // 2))
    axes = np.linspace(low[0], high[0], across), np.linspace(low[1], high[1], total // across)
    nodes, grids = np.stack(np.meshgrid(*axes), axis=-1), []
    known, triangles = None, None
    for each in values:
        if known is None or (known == np.isnan(each)).any():
            known = ~np.isnan(each)
            try:
                triangles = Delaunay(points[known])
            except QhullError:
                raise InputError(
                    f"{path}: the points with a value lie on one line. Measure more of the "
                    "mirror, or leave the column y out for one profile along x."
                ) from None
        grid = LinearNDInterpolator(triangles, each[known])(nodes)
        outside = np.isnan(grid)
        grid[outside] = each[known][KDTree(points[known]).query(nodes[outside])[1]]
        grids.append(grid)
    return grids

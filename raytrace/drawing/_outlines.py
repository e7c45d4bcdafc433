"""Polylines and polygons, as arrays of points."""

import numpy as np


def closed(outline: np.ndarray) -> np.ndarray:
    """With its first point again at its end."""
    return np.concatenate([outline, outline[:1]])


def lengths_along(line: np.ndarray) -> np.ndarray:
    """From its first point to each."""
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))


def points_at(line: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Those so far along it."""
    own = lengths_along(line)
    return np.stack([np.interp(lengths, own, values) for values in line.T], axis=-1)


def around(outline: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The points so far around a polygon, which may be more than once."""
    return points_at(closed(outline), np.mod(lengths, lengths_along(closed(outline))[-1]))


def area_of(outline: np.ndarray) -> float:
    """Positive if it runs anticlockwise."""
    x, y = (outline - outline[0]).T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def nearest_on(line: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each point's distance from the line, and the length along it to the nearest place."""
    steps, offsets = np.diff(line, axis=0), points[:, None] - line[:-1]
    squares = (steps**2).sum(axis=1)
    shares = np.clip(np.einsum("psk,sk->ps", offsets, steps) / np.maximum(squares, 1e-30), 0, 1)
    misses = offsets - shares[..., None] * steps
    distances = np.einsum("psk,psk->ps", misses, misses)
    rows, best = np.arange(len(points)), distances.argmin(axis=1)
    along = lengths_along(line)[best] + shares[rows, best] * np.sqrt(squares[best])
    return np.sqrt(distances[rows, best]), along


def is_inside(outline: np.ndarray, points: np.ndarray) -> np.ndarray:
    """For each point, by the number of edges to its right."""
    (x0, y0), (x1, y1), (x, y) = outline.T, np.roll(outline, -1, axis=0).T, points.T[..., None]
    spans = (y0 > y) != (y1 > y)
    crossing = x0 + (y - y0) * (x1 - x0) / np.where(spans, y1 - y0, 1)
    return (spans & (crossing > x)).sum(axis=1) % 2 == 1


def span_at(outline: np.ndarray, y: float) -> tuple[float, float]:
    """The least and the greatest x of a polygon at a height within it."""
    (x0, y0), (x1, y1) = outline.T, np.roll(outline, -1, axis=0).T
    y = min(max(y, y0.min()), y0.max())
    met = (np.minimum(y0, y1) <= y) & (y <= np.maximum(y0, y1)) & (y0 != y1)
    x = x0[met] + (y - y0[met]) * (x1 - x0)[met] / (y1 - y0)[met]
    return float(x.min()), float(x.max())


def simplified(line: np.ndarray, tolerance: float) -> np.ndarray:
    """Its ends, and the points that keep it within `tolerance`, after Douglas and Peucker."""
    kept, stretches = {0, len(line) - 1}, [(0, len(line) - 1)]
    while stretches:
        first, last = stretches.pop()
        misses = nearest_on(line[[first, last]], line[first : last + 1])[0]
        if misses.max() > tolerance:
            kept.add(worst := first + int(misses.argmax()))
            stretches += [(first, worst), (worst, last)]
    return line[sorted(kept)]


def clipped(outline: np.ndarray, normal: np.ndarray, level: float) -> np.ndarray:
    """The part of a polygon where `normal` . point is at least `level`."""
    beyond, kept = level - outline @ normal, []
    for k, point in enumerate(outline):
        if (beyond[k - 1] > 0) != (beyond[k] > 0):
            share = beyond[k - 1] / (beyond[k - 1] - beyond[k])
            kept.append(outline[k - 1] + share * (point - outline[k - 1]))
        kept += [point] * bool(beyond[k] <= 0)
    return np.array(kept).reshape(-1, 2)


def runs_of(flags: np.ndarray) -> list[tuple[int, int]]:
    """The first and the last index of each run of true flags."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], flags.astype(int), [0]])))
    return [(int(first), int(after) - 1) for first, after in edges.reshape(-1, 2)]

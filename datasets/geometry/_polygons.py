"""Splitting polygons into triangles that keep their winding."""

import numpy as np

from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd.datasets.geometry._mesh import check_geometry, check_size, damaged

MAX_CONCAVE_CORNERS = 5_000
_FLAT = 1e-12  # twice a triangle's area, in a polygon of size 1


def triangulate(
    path: PathLike, vertices: np.ndarray, corners: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    """The n - 2 triangles of each polygon, in order; `corners` lists all polygons end to end."""
    if (sizes < 3).any():
        raise damaged(path, f"face {int((sizes < 3).argmax()) + 1} has fewer than three corners")
    check_size(path, int((sizes - 2).sum()))
    check_geometry(path, vertices, corners)
    corners = corners.astype(np.int64)
    if (sizes == 3).all():
        return corners.reshape(-1, 3)
    first_corner, first_face = np.cumsum(sizes) - sizes, np.cumsum(sizes - 2) - (sizes - 2)
    faces = np.empty((int((sizes - 2).sum()), 3), dtype=np.int64)
    for size in np.unique(sizes):
        which = np.flatnonzero(sizes == size)
        rings = corners[first_corner[which, None] + np.arange(size)]
        fan = np.stack([np.zeros(size - 2, int), np.arange(1, size - 1), np.arange(2, size)], 1)
        triangles = rings[:, fan]
        if size > 3:
            points = _flattened(vertices[rings])
            unfit = ~_fan_fits(points)
            if size == 4:
                other = unfit & _fan_fits(np.roll(points, -1, axis=1))
                triangles[other] = np.roll(rings[other], -1, axis=1)[:, fan]
                unfit &= ~other
            for i in np.flatnonzero(unfit):
                triangles[i] = rings[i][_clip_ears(f"{path}, face {which[i] + 1}", points[i])]
        faces[first_face[which, None] + np.arange(size - 2)] = triangles
    return faces


def _flattened(points: np.ndarray) -> np.ndarray:
    """Polygons as complex numbers in their own planes: anticlockwise, of size 1, from 0."""
    points = points - points[:, :1]
    size = np.abs(points).max(axis=(1, 2), keepdims=True)
    points = points / np.where(size > 0, size, 1.0)
    fan = np.cross(points[:, 1:-1], points[:, 2:])
    rows = np.arange(len(points))
    normal = fan.sum(axis=1)
    cancelled = np.abs(normal).max(axis=1) <= _FLAT  # a bow tie has a plane but no net area
    normal[cancelled] = fan[rows, np.abs(fan).max(axis=2).argmax(axis=1)][cancelled]
    axis = np.abs(normal).argmax(axis=1)
    sign = np.where(normal[rows, axis] < 0, -1.0, 1.0)[:, None]
    return points[rows, :, (axis + 1) % 3] + 1j * sign * points[rows, :, (axis + 2) % 3]


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a.real * b.imag - a.imag * b.real


def _fan_fits(points: np.ndarray) -> np.ndarray:
    """Whether the triangles from each polygon's first corner all face its way, in one turn."""
    spokes = points[:, 1:] - points[:, :1]
    steps = spokes[:, :-1].conj() * spokes[:, 1:]
    return (steps.imag > _FLAT).all(axis=1) & (np.angle(steps).sum(axis=1) < 2 * np.pi)


def _clip_ears(place: str, points: np.ndarray) -> np.ndarray:
    if len(points) > MAX_CONCAVE_CORNERS:
        raise InputError(
            f"{place}: a concave polygon of {len(points):,} corners is past the limit of "
            f"{MAX_CONCAVE_CORNERS:,}. Export the mesh as triangles."
        )
    ring, triangles = list(range(len(points))), []
    at = misses = 0
    while len(ring) > 2:
        at %= len(ring)
        ear = [ring[at - 1], ring[at], ring[(at + 1) % len(ring)]]
        a, b, c = points[ear]
        area = _cross(b - a, c - b)
        # A corner on a straight edge stays a vertex if it can, so that its neighbours still meet.
        clip = a == b or b == c or (misses >= len(ring) and abs(area) <= _FLAT)
        if area > _FLAT:
            rest = points[ring]
            inside = (rest != a) & (rest != b) & (rest != c)
            for start, end in ((a, b), (b, c), (c, a)):
                inside &= _cross(end - start, rest - start) >= -_FLAT
            clip = not inside.any()
        if clip:
            triangles.append(ear)
            del ring[at]
            misses = 0
            continue
        at, misses = at + 1, misses + 1
        if misses > 2 * len(ring):
            raise InputError(
                f"{place}: the polygon crosses itself. Repair it, or export the mesh as triangles."
            )
    return np.array(triangles)

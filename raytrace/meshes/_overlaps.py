"""Parts of a mesh that share a plane or lie inside one another."""

import numpy as np

_APART = 1e-5  # of the mesh's size
_MOST_PLANES = 2000  # beyond this many shared planes, as under a curved foil, all count as overlaps
_SAMPLES = 64


def separated(triangles: np.ndarray, ranks: np.ndarray, size: float) -> np.ndarray:
    """The triangles, with each that lies on one of a lower rank lifted just clear of it.

    A search would pick between the two by rounding. The lift is upward, or for an upright face
    toward the axis, which is where the light is.
    """
    if ranks.min() == ranks.max():
        return triangles
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
    inward = -(normals * triangles[:, 0]).sum(axis=1) / size
    upright = np.abs(normals[:, 2]) <= 1e-4
    upward = np.where(upright, inward + normals @ [2e-5, 1e-5, 0], normals[:, 2])
    normals *= np.sign(upward)[:, None]
    offsets = (normals * triangles[:, 0]).sum(axis=1) / size
    cells = np.rint(np.column_stack([normals * 4096, offsets * 2**17])).astype(np.int64)
    plane = np.unique(cells @ [1, 2**14, 2**28, 2**42], return_inverse=True)[1]
    lowest = np.full(plane.max() + 1, ranks.max())
    np.minimum.at(lowest, plane, ranks)
    steps = ranks - lowest[plane]
    shared = np.unique(plane[steps > 0])
    if len(shared) <= _MOST_PLANES:
        faces = np.flatnonzero(np.isin(plane, shared))
        for number in shared:
            own = faces[plane[faces] == number]
            above, below = triangles[own[steps[own] > 0]], triangles[own[steps[own] == 0]]
            normal = normals[own[0]]
            if not (_covers(above, below, normal) or _covers(below, above, normal)):
                steps[own] = 0  # they only meet at their edges, which must stay tight
    return triangles + (_APART * size * steps[:, None] * normals)[:, None]


def encloses(closed: np.ndarray, other: np.ndarray) -> bool:
    """Whether the closed surface holds any of a few of the `other` triangles inside it."""
    direction = np.array([0.1234, 0.0567, 1.0])  # askew, so that it meets no edge by design
    for point in _middles(other, 8):
        corners = closed - point
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        depths = (normals * corners[:, 0]).sum(axis=1) * np.sign(normals @ direction)
        crossed = _pierced(corners, direction)
        near = 1e-6 * np.ptp(corners) * np.linalg.norm(normals, axis=1)
        if (crossed & (depths > near)).sum() % 2 and (crossed & (depths < -near)).sum() % 2:
            return True
    return False


def _covers(triangles: np.ndarray, others: np.ndarray, normal: np.ndarray) -> bool:
    count = min(_SAMPLES, max(4, 10**6 // len(triangles)))
    return any(_pierced(triangles - point, normal).any() for point in _middles(others, count))


def _middles(triangles: np.ndarray, count: int) -> np.ndarray:
    """A point inside each of a few triangles, off their lines of symmetry."""
    return np.einsum("k,nkj->nj", [0.29, 0.33, 0.38], triangles[:: max(1, len(triangles) // count)])


def _pierced(corners: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """Whether the line through the origin passes inside each triangle."""
    turns = np.cross(corners, np.roll(corners, 1, axis=1)) @ direction
    return np.asarray((turns > 0).all(axis=1) | (turns < 0).all(axis=1))

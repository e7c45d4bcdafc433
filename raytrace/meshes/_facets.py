"""Simple shapes as vertices and triangles."""

import numpy as np

Facets = tuple[np.ndarray, np.ndarray]


def fan(corners: np.ndarray) -> Facets:
    """A flat convex polygon, whose front is the side from which `corners` run anticlockwise."""
    later = np.arange(1, len(corners) - 1)
    return corners, np.column_stack([0 * later, later, later + 1])


def strip(left: np.ndarray, right: np.ndarray) -> Facets:
    """The ruled surface between two rows of points. From its front, `left` is on the left when
    the rows run upward. Faces without area are left out."""
    vertices, low = np.concatenate([left, right]), np.arange(len(left) - 1)
    other = low + len(left)
    faces = np.stack([low, other, other + 1, low, other + 1, low + 1], axis=1).reshape(-1, 3)
    a, b, c = np.moveaxis(vertices[faces], 1, 0)
    areas = np.linalg.norm(np.cross(b - a, c - a), axis=1)
    return vertices, faces[areas > 1e-12 * np.ptp(vertices, axis=0).max() ** 2]


def joined(pieces: list[Facets]) -> Facets:
    """Several shapes as one."""
    offsets = np.cumsum([0, *(len(vertices) for vertices, _ in pieces)])
    faces = [own + offset for (_, own), offset in zip(pieces, offsets, strict=False)]
    return np.concatenate([vertices for vertices, _ in pieces]), np.concatenate(faces)


def ring(radius: float, z: float, sides: int) -> np.ndarray:
    """Points anticlockwise around the z axis; the last repeats the first."""
    angles = 2 * np.pi * (np.arange(sides + 1) % sides) / sides
    x, y = radius * np.cos(angles), radius * np.sin(angles)
    return np.column_stack([x, y, np.full(sides + 1, z)])

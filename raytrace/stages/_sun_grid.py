"""Aiming parallel sunlight at scattered elements: equal cells that cover their shadows."""

import math
from typing import final

import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd.raytrace.light import Vector, at
from heliograd.raytrace.stages._search import padded
from heliograd.raytrace.surfaces import Target

_MOST_CELLS = 2**17  # one uniform number picks a cell, and must have bits left for a place in it
_MOST_PAIRS = 300_000  # of a cell and a shadow that touches it
_LEVELS = 24
_WASTE = 1.15  # fewer cells keep the rays more even, and are worth this much more area
_CHILDREN = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])


@final
class SunGrid(Target):
    """Level cells above a scene whose sun is at +z. No two overlap, so no light counts twice."""

    corners: Array  # (cells, 2), padded
    count: Array
    sides: Array  # (2, 2): the two edges of every cell
    z: Array

    def __init__(self, hulls: np.ndarray) -> None:
        """`hulls` (n, 8, 3) are the corners of boxes, in the order of `hulls_of`."""
        edges = hulls[:, [1, 2, 4], :2] - hulls[:, :1, :2]
        frame = _tightest(hulls[..., :2].reshape(-1, 2), edges.reshape(-1, 2))
        points = hulls[..., :2] @ frame.T
        low, size = points.min(axis=(0, 1)), np.ptp(points, axis=(0, 1))
        size = np.maximum(size, 1e-9 * np.ptp(hulls, axis=(0, 1)).max() + 1e-18)
        cells, level = _cells((points - low) / size)
        sides = frame * size[:, None] / 2**level
        self.corners = padded(low @ frame + cells @ sides, float, _MOST_CELLS)
        self.count, self.sides = jnp.asarray(len(cells), jnp.int32), jnp.asarray(sides, float)
        self.z = jnp.asarray(hulls[..., 2].max() + 0.01 * np.abs(hulls).max() + 1e-3, float)

    def sample(self, first: Array, second: Array, to_sun: Vector) -> tuple[Vector, Array]:
        cell = jnp.minimum((first * self.count).astype(jnp.int32), self.count - 1)
        across, corner, (one, other) = first * self.count - cell, at(self.corners, cell), self.sides
        x, y = (corner[:, k] + (across * one[k] + second * other[k]) for k in (0, 1))
        area = jnp.abs(one[0] * other[1] - one[1] * other[0]) * self.count
        return Vector(x, y, jnp.full_like(x, self.z)), jnp.full_like(x, area)

    @property
    def solid(self) -> int:
        return 0  # so light that meets nothing has not entered


def _tightest(points: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The axes of a small rectangle around `points`: along a long edge, or at a round angle."""
    longest = edges[np.argsort(-np.hypot(*edges.T), kind="stable")[:8]]
    angles = np.append(np.arctan2(longest[:, 1], longest[:, 0]), np.arange(8) * math.pi / 16)
    frames = [np.array([[math.cos(x), math.sin(x)], [-math.sin(x), math.cos(x)]]) for x in angles]
    return min(frames, key=lambda frame: np.ptp(frame @ points.T, axis=1).prod())


def _cells(points: np.ndarray) -> tuple[np.ndarray, int]:
    """The squares that the boxes' shadows (n, 8, 2) touch, of a unit square halved so many times.

    Neighbours in the list are neighbours in the plane.
    """
    # A shadow misses a square only if they lie apart across an edge of one of them.
    edges = points[:, [1, 2, 4]] - points[:, :1]
    normals = np.hstack([edges[..., ::-1] * [1, -1], np.tile(np.eye(2), (len(points), 1, 1))])
    spans = normals @ points.transpose(0, 2, 1)
    middles, halves = (spans.max(axis=2) + spans.min(axis=2)) / 2, np.ptp(spans, axis=2) / 2
    reach = np.abs(normals).sum(axis=2) / 2
    owners, keys = np.arange(len(points)), np.zeros(len(points), np.int64)
    cells = np.zeros((len(points), 2), np.int64)
    levels = [cells[:1]]
    while len(levels) < _LEVELS and len(owners) <= _MOST_PAIRS:
        side, owners = 0.5 ** len(levels), np.repeat(owners, 4)
        cells = (2 * cells[:, None] + _CHILDREN).reshape(-1, 2)
        keys = (4 * keys[:, None] + np.arange(4)).ravel()
        apart = np.einsum("nij,nj->ni", normals[owners], (cells + 0.5) * side) - middles[owners]
        touch = (np.abs(apart) <= halves[owners] + reach[owners] * side * (1 + 1e-6)).all(axis=1)
        owners, cells, keys = owners[touch], cells[touch], keys[touch]
        distinct = cells[np.unique(keys, return_index=True)[1]]
        if len(distinct) > _MOST_CELLS:
            break
        levels.append(distinct)
    areas = np.array([len(each) / 4**level for level, each in enumerate(levels)])
    level = int(np.argmax(areas <= _WASTE * areas[-1]))
    return levels[level], level

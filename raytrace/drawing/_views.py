"""Parallel views of sheets and other bodies, with the lines that the sheets hide told apart."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from heliograd.raytrace.concentrators import MeshPart
from heliograd.raytrace.drawing._mirrors import Sheet
from heliograd.raytrace.drawing._outlines import (
    closed,
    lengths_along,
    points_at,
    runs_of,
    simplified,
    span_at,
)
from heliograd.raytrace.meshes import strip

_STEPS = 200  # across the whole, between the points that are tried
_BIAS = 4e-3  # of the whole, by which a sheet must lie before a point to hide it
_MOST_FACES = 2000  # that hide others, or whose edges are drawn
_CREASE = np.cos(np.radians(30))


class View:
    """From an `azimuth` from +x toward +y and an `elevation`, rad, with z upward on the page."""

    def __init__(self, sheets: Sequence[Sheet], azimuth: float, elevation: float) -> None:
        right = np.array([-np.sin(azimuth), np.cos(azimuth), 0])
        toward = np.append(np.cos(elevation) * np.array([right[1], -right[0]]), np.sin(elevation))
        self.axes = np.array([right, np.cross(toward, right), toward])
        triangles = np.concatenate([x for sheet in sheets for x in _triangles(sheet)])
        self.size = float(np.ptp(triangles.reshape(-1, 3), axis=0).max())
        own = triangles @ self.axes.T
        self._fine = float(np.ptp(own.reshape(-1, 3), axis=0)[:2].max()) / 1000
        planes = np.concatenate([own[..., :2], np.ones((len(own), 3, 1))], axis=2)
        shown = (np.abs(np.linalg.det(planes)) > 1e-7 * self.size**2) & (len(own) <= _MOST_FACES)
        self._shares, self._depths = np.linalg.inv(planes[shown]), own[shown, :, 2]

    def projected(self, points: np.ndarray) -> np.ndarray:
        """On the page, (n, 2), m."""
        return points @ self.axes[:2].T

    def hides(self, points: np.ndarray) -> np.ndarray:
        """For each point, whether a sheet lies before it."""
        own = points @ self.axes.T
        shares = np.column_stack([own[:, :2], np.ones(len(own))]) @ self._shares
        depths = np.einsum("tpk,tk->tp", shares, self._depths)
        return ((shares > -1e-9).all(axis=2) & (depths > own[:, 2] + _BIAS * self.size)).any(axis=0)

    def parts_of(self, line: np.ndarray) -> Iterator[tuple[np.ndarray, bool]]:
        """A line in space as lines on the page, each with whether it is hidden."""
        corners = lengths_along(line)
        count = min(int(corners[-1] / self.size * _STEPS), 10 * _STEPS) + 2
        points = points_at(line, np.union1d(corners, np.linspace(0, corners[-1], count)))
        hidden = self.hides((points[1:] + points[:-1]) / 2)
        for state in (True, False):
            for first, last in runs_of(hidden == state):
                yield simplified(self.projected(points[first : last + 2]), self._fine), state

    def lines_of(self, sheet: Sheet, copy: int) -> Iterator[np.ndarray]:
        """Its outline in space, and the straight lines at which it turns from sight or creases."""
        ring = closed(sheet.outline)
        corners = lengths_along(ring)
        lengths = np.union1d(corners, np.linspace(0, corners[-1], 2 * _STEPS))
        yield sheet.bent(points_at(ring, lengths), copy)
        steps = np.diff(sheet.section, axis=0) / np.diff(sheet.run)[:, None]
        facing = (steps[:, ::-1] * [-1, 1]) @ sheet.frames[copy, 2:] @ self.axes[2] > 1e-9
        creased = (steps[1:] * steps[:-1]).sum(axis=1) < _CREASE
        for y in sheet.run[1:-1][(facing[1:] != facing[:-1]) | creased]:
            yield sheet.bent(np.column_stack([span_at(sheet.outline, y), [y, y]]), copy)

    def edges_of(self, part: MeshPart) -> Iterator[np.ndarray]:
        """The rims, creases and silhouette of a part with shared vertices, or else its box."""
        vertices = np.asarray(part.vertices)
        if len(part.faces) > _MOST_FACES:
            box = np.array(
                [*itertools.product(*zip(vertices.min(0), vertices.max(0), strict=True))]
            )
            pairs = itertools.combinations(range(8), 2)
            yield from (box[[a, b]] for a, b in pairs if (a ^ b).bit_count() == 1)
            return
        a, b, c = np.moveaxis(part.triangles, 1, 0)
        normals = np.cross(b - a, c - a)
        normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-30)
        beside: dict[tuple[int, int], list[np.ndarray]] = {}
        for face, normal in zip(part.faces.tolist(), normals, strict=True):
            for edge in itertools.combinations(sorted(face), 2):
                beside.setdefault(edge, []).append(normal)
        for edge, (one, *others) in beside.items():
            sides = {bool(x @ self.axes[2] > 1e-6) for x in (one, *others)}
            if len(others) != 1 or abs(one @ others[0]) < _CREASE or len(sides) > 1:
                yield vertices[list(edge)]


def _triangles(sheet: Sheet) -> Iterator[np.ndarray]:
    """Coarse ones, (n, 3, 3), for each copy."""
    tolerance = _BIAS / 4 * np.ptp(sheet.outline, axis=0).max()
    corners = simplified(sheet.section, tolerance)
    levels = sheet.run[(sheet.section[:, None] == corners).all(axis=2).any(axis=1)]
    levels = np.union1d(levels, simplified(closed(sheet.outline), tolerance)[:, 1])
    spans = np.array([span_at(sheet.outline, y) for y in levels])
    for copy in range(len(sheet.frames)):
        vertices, faces = strip(*(sheet.bent(np.column_stack([x, levels]), copy) for x in spans.T))
        yield vertices[faces]

"""A scene of stages: quadrics cut to outlines, which light visits one stage after another."""

import itertools
import math
from typing import NamedTuple

import numpy as np

Corner = tuple[float, float]
_CORNERS = np.array([[(k >> axis) & 1 for axis in range(3)] for k in range(8)], bool)


class Quadric(NamedTuple):
    """xx x**2 + yy y**2 + zz z**2 = 2 linear z, whose front faces +z at the origin.

    Only the sheet over the x-y plane that holds the origin counts, unless it is a whole `tube`.
    """

    xx: float = 0.0
    yy: float = 0.0
    zz: float = 0.0
    linear: float = 1.0
    tube: bool = False

    def height(self, bend: np.ndarray) -> np.ndarray:
        """z where xx x**2 + yy y**2 is `bend`; past the sheet's rim, that of the rim."""
        if self.zz:
            bend = np.minimum(bend * self.zz, self.linear**2) / self.zz
        return bend / np.maximum(self.linear + self._rise(bend), 1e-300)

    def _rise(self, bend: np.ndarray) -> np.ndarray:
        return np.sqrt(np.maximum(self.linear**2 - self.zz * bend, 0))


class Outline(NamedTuple):
    """A region of the x-y plane: a polygon, or else a ring's sector that is centred on +x.

    The `corners` are those of a triangle, a parallelogram or a regular hexagon, in turn.
    """

    corners: tuple[Corner, ...] = ()
    inner: float = 0.0
    outer: float = math.inf
    half_angle: float = math.pi

    def extent(self) -> tuple[Corner, Corner]:
        """The least x and y, and the greatest."""
        if self.corners:
            xs, ys = zip(*self.corners, strict=True)
            return (min(xs), min(ys)), (max(xs), max(ys))
        cos, y = math.cos(self.half_angle), self.outer * math.sin(min(self.half_angle, math.pi / 2))
        return (min(self.inner * cos, self.outer * cos), -y), (self.outer, y)

    def reach(self) -> float:
        """The greatest distance from the origin."""
        return max((math.hypot(*corner) for corner in self.corners), default=self.outer)

    def strips(self) -> list[float]:
        """Three strips that share the polygon: each one's normal, its middle and its half width."""
        rows = []
        for (x0, y0), (x1, y1) in itertools.pairwise((self.corners * 2)[:4]):
            length = math.hypot(x1 - x0, y1 - y0)
            a, b = (y1 - y0) / length, (x0 - x1) / length
            across = [a * x + b * y for x, y in self.corners]
            rows += [a, b, (max(across) + min(across)) / 2, (max(across) - min(across)) / 2]
        return rows or [0.0, 0.0, 0.0, 1.0] * 3

    def samples(self, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """x, y and the area that each point stands for, by a midpoint rule of that order."""
        u, v = ((np.indices((count, count)) + 0.5) / count).reshape(2, -1)
        if not self.corners:
            width, angle = self.outer - self.inner, (2 * v - 1) * self.half_angle
            # Points crowd toward the rim, where a hemisphere is upright.
            radius = self.inner + width * u * (2 - u)
            area = radius * (1 - u)
            area *= width * (self.inner + self.outer) * self.half_angle / area.sum()
            return radius * np.cos(angle), radius * np.sin(angle), area
        first, *rest = np.array(self.corners) @ [1, 1j]
        one, other = (np.array(x)[:, None] - first for x in (rest[:-1], rest[1:]))
        points = (first + u * (one + v * (other - one))).ravel()
        return points.real, points.imag, (u * np.abs((one * other.conj()).imag)).ravel() / count**2


class OpticalProperties(NamedTuple):
    """What one side of an element does to light. By default, nothing."""

    action: str = "pass"  # or "reflect" or "refract"
    shares: tuple[float, ...] = (1.0,)  # that survive: up to the first of `angles`, and past each
    angles: tuple[float, ...] = ()  # of incidence, rad
    relative_index: float = 1.0  # beyond the face, over that before it
    spread: str = "gaussian"  # of both errors; or "pillbox", or "lambertian" in their place
    slope_error: float = 0.0  # rad: a sigma per axis, or a cone's half-angle
    specularity_error: float = 0.0


class Element(NamedTuple):
    """The part of a quadric over an outline. The rows of `axes` are its own x, y and z.

    A line that first meets the uncut quadric below z = `root_cutoff` does not try its second root.
    """

    origin: np.ndarray
    axes: np.ndarray
    quadric: Quadric
    outline: Outline
    front: OpticalProperties = OpticalProperties()
    back: OpticalProperties = OpticalProperties()
    root_cutoff: float = -math.inf

    def box(self) -> list[list[float]]:
        """The least and the greatest corner of a box around it, in its own frame."""
        shape, ends = self.quadric, self.outline.extent()
        limits = [(c * shape.zz) ** -0.5 if c * shape.zz > 0 else math.inf for c in shape[:2]]
        low, high = ([min(max(x, -m), m) for x, m in zip(own, limits, strict=True)] for own in ends)
        squares = [(max(a, -b, 0) ** 2, max(a * a, b * b)) for a, b in zip(low, high, strict=True)]
        terms = [sorted(c * x for x in own) for c, own in zip(shape[:2], squares, strict=True)]
        bends = [a + b for a, b in zip(*terms, strict=True)]
        if shape.xx == shape.yy and not self.outline.corners:
            bends = [shape.xx * self.outline.inner**2, shape.xx * self.outline.outer**2]
        z = [0, 2 / shape.zz] if shape.tube else shape.height(np.array(bends)).tolist()
        return [[*low, min(z)], [*high, max(z)]]

    def area(self) -> float:
        """Of one side: exact if it is flat or a tube, and otherwise by quadrature."""
        shape = self.quadric
        x, y, areas = self.outline.samples(1 if shape.tube or not any(shape[:2]) else 64)
        if shape.tube:
            return math.pi * float(areas.sum())
        rise = shape._rise(shape.xx * x**2 + shape.yy * y**2)
        slopes = np.hypot(shape.xx * x, shape.yy * y) / np.where(rise > 0, rise, 1)
        return float(areas * (rise > 0) @ np.hypot(1, slopes))


class Stage(NamedTuple):
    """Elements that light meets together. The search for them is quickest along its `axes`."""

    elements: tuple[Element, ...]
    axes: np.ndarray = np.eye(3)
    multihit: bool = True  # whether a ray stays until it misses; else it leaves after one hit
    trace_through: bool = False  # whether a ray that misses the whole stage goes on to the next


def hulls_of(elements: list[Element]) -> np.ndarray:
    """The corners of a box around each element: (elements, 8, 3)."""
    boxes = np.array([each.box() for each in elements])
    own = np.where(_CORNERS, boxes[:, 1:], boxes[:, :1])
    return own @ np.array([x.axes for x in elements]) + np.array([[x.origin] for x in elements])

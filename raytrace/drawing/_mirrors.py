"""Mirrors as sheets: a flat outline, the curve that it is bent to, and where its copies stand."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heliograd.raytrace.concentrators import MeshPart
from heliograd.raytrace.drawing._outlines import closed, lengths_along, nearest_on, simplified
from heliograd.raytrace.drawing._sheets import (
    FlatPart,
    Rulings,
    flat_mirrors,
    ruled_mirrors,
    unrolled,
)
from heliograd.raytrace.light import Coating
from heliograd.raytrace.transport import Concentrator

_FINE = 1e-5  # m, to which outlines are kept
_ALIKE = 1e-4  # m, within which two copies are one shape


@dataclass(frozen=True, eq=False)
class Sheet:
    """A mirror of single curvature, in m. It is seen from its face, and bent about lines along x.

    Attributes:
        name: The mirror's.
        outline: Flat, (n, 2), anticlockwise and with y from zero.
        section: Its curve, (m, 2), from y = 0 on. Its face is on the left of the way.
        frames: For each copy an origin, its x, and the section's two axes: (copies, 4, 3).
    """

    name: str
    outline: np.ndarray
    section: np.ndarray
    frames: np.ndarray

    @cached_property
    def run(self) -> np.ndarray:
        """The y of each point of the section."""
        return lengths_along(self.section)

    @property
    def opposite(self) -> int:
        """How many copies are the mirror image of the outline."""
        return int((np.linalg.det(self.frames[:, 1:]) < 0).sum())

    def bent(self, flat: np.ndarray, copy: int) -> np.ndarray:
        """Points of the flat sheet (n, 2), in space."""
        own = [flat[:, 0], *(np.interp(flat[:, 1], self.run, x) for x in self.section.T)]
        return self.frames[copy, 0] + np.column_stack(own) @ self.frames[copy, 1:]

    def flattened(self, points: np.ndarray, copy: int) -> tuple[np.ndarray, np.ndarray]:
        """The nearest points on the flat sheet, whatever its outline, and the distances to them."""
        own = (points - self.frames[copy, 0]) @ self.frames[copy, 1:].T
        distances, y = nearest_on(self.section, own[:, 1:])
        return np.column_stack([own[:, 0], y]), distances

    def axes_at(self, y: float, copy: int) -> np.ndarray:
        """The directions in space of its x, its y and its face's normal, as rows."""
        k = int(np.clip(np.searchsorted(self.run, y), 1, len(self.run) - 1))
        cos, sin = (self.section[k] - self.section[k - 1]) / (self.run[k] - self.run[k - 1])
        return np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]]) @ self.frames[copy, 1:]


def sheets_of(collector: Concentrator | Sequence[MeshPart]) -> list[Sheet]:
    """Its mirrors, in the order of `unroll`."""
    if isinstance(collector, Concentrator):
        return [_ruled(name, copies) for name, copies in ruled_mirrors(collector)]
    absorbers = [x for x in collector if isinstance(x.material, Coating)] or collector
    middle = np.concatenate([x.triangles.mean(axis=1) for x in absorbers]).mean(axis=0)
    return [
        sheet
        for name, copies in flat_mirrors(collector)
        for sheet in _flat(name, [_facing(copy, middle) for copy in copies])
    ]


def _ruled(name: str, copies: Sequence[Rulings]) -> Sheet:
    frames, shapes = [], []
    for left, right in copies:
        outline, across = unrolled(left, right)
        middle = (outline[:, 0].min() + outline[:, 0].max()) / 2
        outline = outline - [middle, 0]
        curve = left - np.outer(left @ across, across)
        offsets = curve - curve[0]
        reach = np.linalg.norm(offsets, axis=1)
        chord = offsets[reach.argmax()] / reach.max()
        axes = np.array([across, chord, np.cross(across, chord)])
        shapes.append((outline, offsets @ axes[1:].T))
        first = shapes[0][0]
        if first.shape == outline.shape:
            direct, turned = (np.abs(x - first).max() for x in (outline, outline[::-1] * [-1, 1]))
            axes[0] *= -1 if direct > max(_ALIKE, turned) else 1
        frames.append([curve[0] + middle * across, *axes])
    outline, section = shapes[0]
    outline = simplified(closed(outline), _FINE)[:-1]
    return Sheet(name, outline, simplified(section, _FINE / 10), np.array(frames))


def _facing(part: FlatPart, point: np.ndarray) -> FlatPart:
    """Seen from its face. If both sides reflect, that is the one toward the `point`."""
    if part.one_sided or (point - part.origin) @ part.axes[2] >= 0:
        return part
    return part._replace(outline=part.outline[::-1] * [1, -1], axes=part.axes * [[1], [-1], [-1]])


def _flat(name: str, copies: Sequence[FlatPart]) -> list[Sheet]:
    """One sheet for each shape among the copies."""
    if not copies:
        return []
    outline = copies[-1].outline - copies[-1].outline.min(axis=0)
    frames = [_fitted(outline, copy) for copy in copies]
    section = np.array([[0, 0], [outline[:, 1].max(), 0]])
    sheet = Sheet(name, outline, section, np.array([x for x in frames if x is not None]))
    return [sheet, *_flat(name, [x for x, y in zip(copies, frames, strict=True) if y is None])]


def _fitted(outline: np.ndarray, part: FlatPart) -> np.ndarray | None:
    """The frame that lays `outline`, or else its mirror image, on the part, if there is one."""
    own, corners = outline @ [1, 1j], part.outline @ [1, 1j]
    if len(own) != len(corners):
        return None
    for hand, order in ((1, corners), (-1, corners[::-1].conj())):
        fits = []
        for shift in range(len(own)):
            target = np.roll(order, shift)
            turn = np.exp(1j * np.angle(np.vdot(own - own.mean(), target - target.mean())))
            origin = target.mean() - turn * own.mean()
            if np.abs(origin + turn * own - target).max() < _ALIKE:
                fits.append(np.array([origin, turn, 1j * turn]))
        if fits:
            best = max(fits, key=lambda fit: fit[1].real)
            rows = np.column_stack([best.real, hand * best.imag]) @ part.axes[:2]
            return np.array([part.origin + rows[0], *rows[1:], part.axes[2]])
    return None

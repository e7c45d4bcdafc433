"""What a collector holds besides its mirrors: absorbers, glass and housing."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from heliograd.raytrace.concentrators import MeshPart
from heliograd.raytrace.custom import tube_of
from heliograd.raytrace.drawing._mirrors import Sheet
from heliograd.raytrace.drawing._outlines import area_of, closed, is_inside, nearest_on, simplified
from heliograd.raytrace.drawing._seams import TOUCHING
from heliograd.raytrace.drawing._sheets import flat_part, tessellate
from heliograd.raytrace.light import Coating, Mirror
from heliograd.raytrace.transport import Concentrator

_SEGMENTS = 24
_MOST_BODIES = 1000  # in one part; with more it counts as one
_SQUARE_ON = 0.999  # the cosine between a tube and the normal of a sheet that it passes through


class Fitting(NamedTuple):
    """One body, in m.

    Attributes:
        part: Its triangles, with shared vertices.
        role: What it is for.
        form: A "rectangle" or another flat "polygon", a "tube", or any other "body".
        sizes: A flat one's width and length, a tube's diameter and length, or those along x, y, z.
        points: A flat one's outline, or the ends of a tube's axis.
    """

    part: MeshPart
    role: Literal["absorber", "glass", "housing"]
    form: Literal["rectangle", "polygon", "tube", "body"]
    sizes: tuple[float, ...]
    points: np.ndarray | None = None


class Hole(NamedTuple):
    """In a flat sheet, m. The `margin` to the nearest edge is negative if the hole cuts it."""

    middle: np.ndarray
    diameter: float
    margin: float


def fittings_of(collector: Concentrator | Sequence[MeshPart]) -> list[Fitting]:
    """Every body that is no mirror."""
    parts = tessellate(collector, _SEGMENTS) if isinstance(collector, Concentrator) else collector
    others = (part for part in parts if not isinstance(part.material, Mirror))
    return [_fitting(body) for part in others for body in _bodies(part)]


def holes_in(sheet: Sheet, fittings: Sequence[Fitting]) -> list[Hole]:
    """Where a tube meets a copy of the sheet square on. Of tubes on one axis, the widest."""
    holes: list[Hole] = []
    for tube in sorted((x for x in fittings if x.form == "tube"), key=lambda x: -x.sizes[0]):
        assert tube.points is not None
        start, end = tube.points
        axis = (end - start) / np.linalg.norm(end - start)
        for copy in range(len(sheet.frames) * (len(sheet.section) == 2)):
            origin, normal = sheet.frames[copy, 0], sheet.axes_at(0, copy)[2]
            if abs(axis @ normal) < _SQUARE_ON:
                continue
            reach = (origin - start) @ normal / (axis @ normal)
            middle = sheet.flattened((start + reach * axis)[None], copy)[0]
            meets = -TOUCHING < reach < tube.sizes[1] + TOUCHING
            new = all(np.abs(x.middle - middle).max() > 5 * TOUCHING for x in holes)
            # A pot that stands on a mirror needs no hole in it.
            if meets and new and abs(axis[2]) < _SQUARE_ON:
                room = nearest_on(closed(sheet.outline), middle)[0][0]
                room *= 1 if is_inside(sheet.outline, middle)[0] else -1
                if room > -tube.sizes[0] / 2:
                    holes.append(Hole(middle[0], tube.sizes[0], room - tube.sizes[0] / 2))
    return holes


def _bodies(part: MeshPart) -> Iterator[MeshPart]:
    from scipy.sparse import coo_array, csgraph  # slow to import

    corners = part.triangles.reshape(-1, 3)
    keys = np.round(corners / (1e-5 * np.ptp(corners, axis=0).max() or 1)).astype(int)
    _, first, index = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    faces = index.reshape(-1, 3)
    ends = faces.ravel(), np.roll(faces, 1, axis=1).ravel()
    graph = coo_array((np.ones(faces.size), ends), shape=(len(first), len(first)))
    count, labels = csgraph.connected_components(graph, directed=False)
    labels = labels[faces[:, 0]] * (count <= _MOST_BODIES)
    for label in np.unique(labels):
        used, own = np.unique(faces[labels == label], return_inverse=True)
        yield dataclasses.replace(part, vertices=corners[first[used]], faces=own.reshape(-1, 3))


def _fitting(part: MeshPart) -> Fitting:
    role: Literal["absorber", "glass", "housing"] = "housing" if part.material is None else "glass"
    role = "absorber" if isinstance(part.material, Coating) else role
    if (flat := flat_part(part)) is not None:
        outline = _squared(simplified(closed(flat.outline), TOUCHING / 10)[:-1])
        width, length = np.ptp(outline, axis=0).tolist()
        if area_of(outline) > 0.999 * width * length:
            return Fitting(part, role, "rectangle", tuple(sorted((width, length))), outline)
        return Fitting(part, role, "polygon", (width, length), outline)
    if (tube := tube_of(part)) is not None:
        sizes = float(tube.diameter), float(tube.length)
        return Fitting(part, role, "tube", sizes, np.asarray(tube.ends, float))
    return Fitting(part, role, "body", tuple(np.ptp(part.vertices, axis=0).tolist()))


def _squared(outline: np.ndarray) -> np.ndarray:
    """Turned so that its longest edge runs along x."""
    points = outline @ [1, 1j]
    edges = np.roll(points, -1) - points
    points = points * np.exp(-1j * np.angle(edges[np.abs(edges).argmax()]))
    return np.column_stack([points.real, points.imag])

"""Mesh parts as hardware: moving one, telling a tube or a plate, and glazing it.

Shapes are told from the vertices' values, and sizes keep the vertices' derivatives.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from heliograd._arrays import Real, is_traced
from heliograd.raytrace.concentrators import MeshPart
from heliograd.raytrace.light import Coating, Mirror, rotation
from heliograd.raytrace.meshes import fan, ring, strip
from heliograd.raytrace.surfaces import Cover, Envelope

_OUT_OF_ROUND, _OUT_OF_FLAT = 0.02, 0.1  # of a tube's radius, and of a plate's width
_SIDES = 96  # of an envelope
_UP = np.array([0.0, 0.0, 1.0])


class MeshTube(NamedTuple):
    """In m."""

    diameter: Real
    length: Real
    ends: Any  # (2, 3), of its axis


def moved(part: MeshPart, scale: Real, angles: Sequence[Real], place: Sequence[Real]) -> MeshPart:
    """Scaled about its file's origin, turned about x, y and z in turn (rad), and moved (m)."""
    xp = _arrays_for(part.vertices, scale, angles, place)
    roll, turn, azimuth = angles
    turned = (part.vertices[:, None, :] * rotation(roll, turn, azimuth, xp)).sum(axis=2)
    return dataclasses.replace(part, vertices=scale * turned + xp.array(place))


def tube_of(part: MeshPart) -> MeshTube | None:
    """If it is one straight, round tube, with or without caps and a bore."""
    a, b, c = np.moveaxis(part.triangles, 1, 0)
    normals = np.cross(b - a, c - a)
    areas = np.linalg.norm(normals, axis=1) / 2
    axis = np.linalg.eigh((normals / (areas[:, None] + 1e-30)).T @ normals)[1][:, 0]
    side = np.abs(normals @ axis) < 0.02 * areas
    if not areas[side].sum() > 0:
        return None
    middle = np.average((a + b + c)[side] / 3, axis=0, weights=areas[side])
    along = (part._values - middle) @ axis
    reach = np.linalg.norm(part._values - middle - np.outer(along, axis), axis=1)
    radius = reach[part.faces].max()
    outer = side & (reach[part.faces].min(axis=1) > (1 - _OUT_OF_ROUND) * radius)
    if not outer.any():
        return None
    corners = np.unique(part.faces[outer])
    length = np.ptp(along[corners])
    if abs(areas[outer].sum() / (2 * math.pi * radius * length) - 1) > 0.03:
        return None
    xp, rims = _arrays_for(part.vertices), []
    for end in (along[corners].min(), along[corners].max()):
        rim = corners[np.abs(along[corners] - end) < 1e-3 * length]
        # The middle of a rim whose corners may be spaced unevenly.
        offset = middle + end * axis - part._values[rim].mean(axis=0)
        rims.append(part.vertices[rim].mean(axis=0) + offset)
    line, offsets = rims[1] - rims[0], part.vertices[corners] - rims[0]
    size = xp.linalg.norm(line)
    diameter = 2 * xp.linalg.norm(xp.cross(offsets, line), axis=1).mean() / size
    return MeshTube(diameter, size, xp.stack(rims))


def plate_of(part: MeshPart) -> tuple[Real, Real] | None:
    """If it is one flat sheet or thin slab, its mean width and its length, m. The length runs as
    nearly along y as it can."""
    from scipy.spatial import ConvexHull  # slow to import

    corners = np.unique(part.faces)
    values = part._values[corners]
    principal = np.linalg.eigh(np.cov(values.T))[1]
    (thickness, width, _), normal = np.ptp(values @ principal, axis=0), principal[:, 0]
    if not thickness < _OUT_OF_FLAT * width:
        return None
    along = np.cross(normal, np.cross([0, 1, 0] if abs(normal[1]) < 0.9 else _UP, normal))
    along /= np.linalg.norm(along)
    axes = np.column_stack([np.cross(along, normal), along, normal])
    xp = _arrays_for(part.vertices)
    x, y, _ = (part.vertices[corners[ConvexHull((values @ axes)[:, :2]).vertices]] @ axes).T
    length = xp.ptp(y)
    return (x * xp.roll(y, -1) - y * xp.roll(x, -1)).sum() / 2 / length, length


def envelope_around(tube: MeshTube, envelope: Envelope) -> MeshPart:
    """An open glass tube with the same axis and ends."""
    xp = _arrays_for(tube, envelope.diameter)
    line = (tube.ends[1] - tube.ends[0]) / tube.length
    first = xp.cross(line, xp.eye(3)[xp.abs(line).argmin()])
    first = first / xp.linalg.norm(first)
    unit, faces = strip(ring(1, 1, _SIDES), ring(1, 0, _SIDES))
    radius = xp.asarray(envelope.diameter) / 2
    axes = xp.stack([first * radius, xp.cross(line, first) * radius, line * tube.length])
    return MeshPart(tube.ends[0] + unit @ axes, faces, envelope.glass, True, name="envelope")


def cover_over(parts: Sequence[MeshPart], cover: Cover) -> tuple[MeshPart, ...]:
    """Level panes on the outline of the parts where they reach it, or else just beneath absorbers
    that stand above that."""
    corners, level = _outline([x for x in parts if isinstance(x.material, Mirror | Coating)])
    absorbers = [x for x in parts if isinstance(x.material, Coating)]
    size = max(np.ptp(x._values, axis=0).max() for x in parts)
    step, lowest = 1e-4 * size, min(x._values[:, 2].min() for x in absorbers)
    if lowest > level + step:
        corners, step = _outline(absorbers)[0], -step
    xp = _arrays_for(corners)
    height = corners[:, 2].max() if step > 0 else corners[:, 2].min()
    flat, faces = corners * xp.array([1, 1, 0]), fan(np.zeros((len(corners), 3)))[1]
    return tuple(
        MeshPart(flat + _UP * (height + step * pane), faces, cover.glass, name="cover")
        for pane in range(1, cover.panes + 1)
    )


def _outline(parts: Sequence[MeshPart]) -> tuple[Any, float]:
    """The corners of their convex outline seen from +z, and the height of the highest."""
    from scipy.spatial import ConvexHull  # slow to import

    values = np.concatenate([part._values for part in parts])
    # Of the points over one another, the highest is then the outermost.
    spread = (values - values.mean(axis=0))[:, :2]
    rise = (values[:, 2:] - values[:, 2].min()) / (np.ptp(values[:, 2]) or 1)
    hull = ConvexHull(spread * (1 + 1e-6 * rise)).vertices
    vertices = [part.vertices for part in parts]
    return _arrays_for(vertices).concatenate(vertices)[hull], values[hull, 2].max()


def _arrays_for(*numbers: Any) -> Any:
    """NumPy, for its double precision, unless derivatives are wanted."""
    return jnp if is_traced(numbers) else np

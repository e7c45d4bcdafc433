"""Analytic collectors as meshes, and single-curvature mirrors unrolled flat."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from heliograd._arrays import Real, is_traced, whole_number
from heliograd._errors import InputError
from heliograd.raytrace.concentrators import MeshPart
from heliograd.raytrace.custom import (
    CustomCollector,
    SweptSurface,
    mesh_part_of,
    parts_of,
    rulings_of,
)
from heliograd.raytrace.drawing._outlines import area_of, closed, lengths_along
from heliograd.raytrace.light import Mirror, SolidGlass, Symmetry
from heliograd.raytrace.meshes import Facets, fan, joined, ring, strip
from heliograd.raytrace.surfaces import (
    ClosedCylinder,
    Cylinder,
    Flat,
    FlatDisc,
    ParabolicCylinder,
    Paraboloid,
    RevolvedWall,
    SphericalCap,
    Surface,
    Walls,
    over_plate,
)
from heliograd.raytrace.transport import Concentrator, Scene, mesh_of, numbers_of, scene_of

Outline = tuple[str, int, np.ndarray]
Rulings = tuple[np.ndarray, np.ndarray]
Revolved = RevolvedWall | Paraboloid | SphericalCap | FlatDisc | ClosedCylinder
_RULINGS = 200  # along a curve that is unrolled


class FlatPart(NamedTuple):
    """A convex outline (n, 2), anticlockwise in the first two of its `axes` (3, 3), m."""

    outline: np.ndarray
    origin: np.ndarray
    axes: np.ndarray
    one_sided: bool


def tessellate(
    collector: Concentrator | SweptSurface, segments: int = 64, smooth: bool = False
) -> tuple[MeshPart, ...]:
    """An analytic collector as the parts of a `MeshCollector`, with its materials.

    Args:
        collector: Any but a field of turning mirrors, a lens, a row of tubes or a mesh. A
            `CustomCollector`, or a single `SweptSurface`, keeps its gradients outside `jax.jit`.
        segments: About so many flat facets for each curve, 4 to 20,000. A tube gets twice as many.
        smooth: Interpolate the normals between facets.
    """
    segments = whole_number("segments", segments, 4, 20_000)
    if isinstance(collector, SweptSurface):
        return (mesh_part_of(collector, segments, smooth),)
    if isinstance(collector, CustomCollector):
        return parts_of(collector, segments, smooth)
    if is_traced(collector):
        raise InputError(
            "A mesh has no gradient in its shape. Trace the analytic surfaces instead."
        )
    scene = _scene_of(collector)
    if mesh_of(scene):
        raise InputError("This collector is a mesh already.")
    cavity, parts = Enclosure(scene.solids, scene.scale, segments), []
    for number, (surface, use) in enumerate(zip(scene.solids, scene.uses, strict=True)):
        name = getattr(surface, "name", "mirror" if number else "absorber")
        material: Any = None if getattr(surface, "active", "") == "none" else scene.materials[use]
        name = "housing" if material is None else name
        parts.append(MeshPart(*cavity.facets(surface), material, smooth, True, name))
    size = np.ptp(np.concatenate([part.vertices for part in parts]), axis=0).max()
    for number, (surface, glass) in enumerate(scene.glazing):
        # Panes must not share their place, and one that sank could cut into a tube beneath it.
        raised = 2e-5 * size * (number + 1)
        name = "cover" if isinstance(surface, Flat) else "envelope"
        parts.append(MeshPart(*cavity.facets(surface, raised), glass, smooth, name=name))
    return tuple(parts)


def unroll(collector: Concentrator | Sequence[MeshPart]) -> tuple[Outline, ...]:
    """The mirrors laid flat: for each its name, the copies to cut, and its outline (n, 2) in m.

    No allowance is added for seams or for the sheet's thickness.

    Args:
        collector: An analytic one of single-curvature mirrors, such as a `CustomCollector`'s
            extruded ones, or mesh parts whose mirrors are each one flat, convex sheet.
    """
    if not isinstance(collector, Concentrator):
        return _flat_outlines(collector)
    return tuple(
        (name, len(copies), unrolled(*copies[0])[0]) for name, copies in ruled_mirrors(collector)
    )


def ruled_mirrors(collector: Concentrator) -> Iterator[tuple[str, list[Rulings]]]:
    """Each mirror's name, and for each copy the left and right ends of its straight lines."""
    if isinstance(collector, CustomCollector):
        if collector._rows is not None:
            raise InputError(f"The rows {collector._rows.name!r} turn, so they have no patterns.")
        for swept in (x for x in collector.surfaces if isinstance(x.material, Mirror)):
            if swept._is_revolved:
                raise InputError(
                    f"The mirror {swept.name!r} is revolved, not of single curvature, so it has no "
                    "flat pattern."
                )
            yield swept.name, rulings_of(swept, _RULINGS)
        return
    scene = _scene_of(collector)
    cavity = Enclosure(scene.solids, scene.scale, _RULINGS)
    for surface in scene.solids[0 if mesh_of(scene) else 1 :]:
        if isinstance(surface, Walls):
            yield surface.name, list(cavity.rulings(surface))
        elif isinstance(surface, ParabolicCylinder):
            yield "mirror", [_trough_rulings(surface, _RULINGS)]
        else:
            raise InputError("This mirror is not of single curvature, so it has no flat pattern.")


def unrolled(left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The outline, up its right edge and down its left, and the direction of its x in space."""
    across = (right - left).sum(axis=0)
    across /= np.linalg.norm(across)
    steps = np.diff(left - np.outer(left @ across, across), axis=0)
    run = np.append(0, np.cumsum(np.linalg.norm(steps, axis=1)))
    edges = np.column_stack([right @ across, run]), np.column_stack([left @ across, run])[::-1]
    return np.concatenate(edges), across


def _flat_outlines(parts: Sequence[MeshPart]) -> tuple[Outline, ...]:
    return tuple((name, len(x), x[-1].outline) for name, x in flat_mirrors(parts))


def flat_mirrors(parts: Sequence[MeshPart]) -> list[tuple[str, list[FlatPart]]]:
    """The mirrors among mesh parts, with those of one name, area and perimeter as copies."""
    found: dict[tuple, list[FlatPart]] = {}
    for part in (x for x in parts if isinstance(x.material, Mirror)):
        if (flat := flat_part(part)) is None:
            raise InputError(
                f"The mirror {part.name!r} is not one flat, convex sheet, so it has no pattern. "
                "Split it into flat parts, or give a bent sheet as a custom surface."
            )
        sizes = area_of(flat.outline), lengths_along(closed(flat.outline))[-1]
        found.setdefault((part.name, *(f"{x:.6g}" for x in sizes)), []).append(flat)
    return [(key[0], copies) for key, copies in found.items()]


def flat_part(part: MeshPart) -> FlatPart | None:
    """If it is one flat, convex sheet."""
    from scipy.spatial import ConvexHull  # slow to import

    points, (a, b, c) = part.triangles.reshape(-1, 3), np.moveaxis(part.triangles, 1, 0)
    normals = np.cross(b - a, c - a)
    areas = np.linalg.norm(normals, axis=1) / 2
    if not areas.max() > 0:
        return None
    normal, first = normals[areas.argmax()], (b - a)[areas.argmax()]
    axes = np.array([first, np.cross(normal, first), normal])
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    flat = (points - points[0]) @ axes.T
    hull = ConvexHull(flat[:, :2])
    if np.ptp(flat[:, 2]) > 1e-4 * np.ptp(flat) or abs(hull.volume / areas.sum() - 1) > 1e-3:
        return None
    return FlatPart(flat[hull.vertices, :2], points[0], axes, part.one_sided)


def _scene_of(collector: Concentrator) -> Scene:
    with jax.ensure_compile_time_eval():
        scene = scene_of(collector)
    if not mesh_of(scene) and (scene.moves or numbers_of(scene, Symmetry | SolidGlass)):
        raise InputError(
            "Parts that follow the sun, lenses and rows of tubes have no mesh and no patterns."
        )
    return scene


def _polyline(profile: jax.Array, segments: int) -> np.ndarray:
    """Points on a profile, the same number on each arc; a straight wall keeps only its ends."""
    points = np.asarray(profile, float)
    first, control, last = points[:-1:2], points[1::2], points[2::2]
    if len(first) == 1 and np.abs(first + last - 2 * control).max() < 1e-6 * np.abs(points).max():
        return points[[0, -1]]
    arc, s = np.divmod(np.linspace(0, len(first), segments + 1)[:-1], 1)
    arc, s = arc.astype(int), s[:, None]
    curve = (1 - s) ** 2 * first[arc] + 2 * s * (1 - s) * control[arc] + s**2 * last[arc]
    return np.concatenate([curve, points[-1:]])


def _trough_rulings(surface: ParabolicCylinder, segments: int) -> tuple[np.ndarray, np.ndarray]:
    x = np.linspace(-0.5, 0.5, segments + 1) * float(surface.width)
    middle = np.column_stack([x, 0 * x, x**2 / (4 * float(surface.focal_length))])
    half = np.array([0, float(surface.length) / 2, 0])
    return middle + half, middle - half


class Enclosure:
    """A scene's walls as polylines, which trim one another and its level surfaces."""

    def __init__(self, solids: Sequence[Surface], scale: Real, segments: int) -> None:
        self.segments = segments
        self.revolved = next((s for s in solids if isinstance(s, RevolvedWall)), None)
        self.walls = [surface for surface in solids if isinstance(surface, Walls)]
        self.lines = {id(wall): _polyline(wall.profile, segments) for wall in self.walls}
        self.slack = 1e-5 * float(scale)

    def limits(self, z: np.ndarray) -> Iterator[tuple[float, np.ndarray]]:
        """Each wall's direction, and its distance from the axis at the heights `z`."""
        for wall in self.walls:
            line = self.lines[id(wall)]
            u, height = line[line[:, 1].argmin() :].T
            spans = (z >= height[0] - self.slack) & (z <= height[-1] + self.slack)
            reach = np.where(spans, np.interp(z, height, u), np.inf)
            yield from ((2 * math.pi * turn, reach) for turn in wall.facing)

    def rulings(self, wall: Walls) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The left and right ends of each copy's straight lines, from its foot up."""
        line = self.lines[id(wall)]
        lowest = line[:, 1].argmin()
        u, z = line[lowest:].T
        # Walls that cross share their heights, so that the crease between them is tight.
        rising = [other[other[:, 1].argmin() :, 1] for other in self.lines.values()]
        levels = np.unique(np.concatenate(rising))
        levels = levels[(levels >= z[0]) & (levels <= z[-1])]
        levels = levels[np.append(True, np.diff(levels) > self.slack)]
        u = np.append(line[:lowest, 0], np.interp(levels, z, u))
        z = np.append(line[:lowest, 1], levels)
        if wall.length is not None:  # nothing cuts it, and it may rise and fall as it likes
            u, z = line.T
        for angle in 2 * math.pi * np.array(wall.facing):
            half = np.inf if wall.length is None else float(wall.length) / 2
            left, right = np.full_like(z, half), np.full_like(z, -half)
            for other, reach in self.limits(z):
                sin, room = math.sin(other - angle), reach - u * math.cos(other - angle)
                left = np.minimum(left, room / sin) if sin > 1e-6 else left
                right = np.maximum(right, room / sin) if sin < -1e-6 else right
            bounded = np.isfinite(left) | np.isfinite(right)
            for edge in (left, right):  # beneath the shallower of two walls, it drops straight
                if len(known := np.flatnonzero(np.isfinite(edge))):
                    edge[:] = np.interp(np.arange(len(edge)), known, edge[known])
            out = np.array([math.cos(angle), math.sin(angle), 0])
            side = np.array([-math.sin(angle), math.cos(angle), 0])
            middle = (np.outer(u, out) + np.outer(z, [0, 0, 1]))[bounded]
            left, right = left[bounded], np.minimum(left, right)[bounded]
            yield middle + np.outer(left, side), middle + np.outer(right, side)

    def facets(self, surface: Surface, raised: float = 0.0) -> Facets:
        """A surface as triangles; a level one may be `raised`."""
        if isinstance(surface, Walls):
            return joined([strip(*rulings) for rulings in self.rulings(surface)])
        if isinstance(surface, ParabolicCylinder):
            return strip(*_trough_rulings(surface, self.segments))
        if isinstance(surface, Cylinder):
            x, z, _ = ring(float(surface.radius), 0, 2 * self.segments).T
            middle = np.column_stack([x + float(surface.x), 0 * x, z + float(surface.z)])
            half = np.array([0, float(surface.length) / 2, 0])
            return strip(middle - half, middle + half)
        if isinstance(surface, Revolved):
            rings = [ring(u, z, 2 * self.segments) for u, z in self._meridian(surface)]
            return joined([strip(low, high) for low, high in itertools.pairwise(rings)])
        assert isinstance(surface, Flat)
        return fan(self._section(surface, float(surface.z) + raised))

    def _meridian(self, wall: Revolved) -> np.ndarray:
        """Its distances from the axis and its heights, with its front on the left of their way."""
        radius = float(wall.radius)
        if isinstance(wall, Paraboloid):
            reach = np.linspace(0, radius, self.segments + 1)
            return np.column_stack([reach, reach**2 / (4 * float(wall.focal_length))])
        if isinstance(wall, SphericalCap):
            angles = np.linspace(0, float(wall.rim), self.segments + 1)
            return radius * np.column_stack([np.sin(angles), -np.cos(angles)])
        if isinstance(wall, FlatDisc):
            return np.array([[0, wall.z], [radius, wall.z]])[:: -1 if wall.turned else 1]
        if isinstance(wall, ClosedCylinder):
            heights = float(wall.middle.z) + float(wall.height) * np.array([0.5, 0.5, -0.5, -0.5])
            return np.column_stack([[0, radius, radius, 0], heights])
        return _polyline(over_plate(wall.radius, wall.half_angle, wall.height), self.segments)

    def _section(self, surface: Flat, z: float) -> np.ndarray:
        """The corners of a level surface, cut by the walls at its height."""
        if self.revolved is not None:
            u, heights = self._meridian(self.revolved).T
            return ring(np.interp(z, heights, u), z, 2 * self.segments)[:-1]
        top = max((line[-1, 1] for line in self.lines.values()), default=z)
        sizes = [float(surface.width), float(surface.length)]
        corners = np.array([[1, -1], [1, 1], [-1, 1], [-1, -1]]) * sizes / 2
        for angle, (reach,) in self.limits(np.array([min(z, top)])):
            beyond = corners @ [math.cos(angle), math.sin(angle)] - min(reach, 1e30) - self.slack
            kept = []
            for k in range(len(corners)):  # Sutherland and Hodgman's clipping
                if (beyond[k - 1] > 0) != (beyond[k] > 0):
                    share = beyond[k - 1] / (beyond[k - 1] - beyond[k])
                    kept.append(corners[k - 1] + share * (corners[k] - corners[k - 1]))
                kept += [corners[k]] * bool(beyond[k] <= 0)
            corners = np.array(kept)
        return np.column_stack([corners, np.full(len(corners), z)])

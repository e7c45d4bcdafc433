"""The work of Heliograd's tracer written for Mitsuba 3, as lean as its interface allows.

All faces form one mesh, only the preliminary hit is asked for, and the whole path is one kernel.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import drjit as dr
import mitsuba as mi
import numpy as np

from heliograd import raytrace as rt
from heliograd.raytrace.light._materials import through_slab

mi.set_variant("llvm_ad_mono")

_MIRROR, _GLASS, _ABSORBER = range(3)
_BATCH = 2**22
_COSINES = np.linspace(0, 1, 1025)


class Tracer:
    """One-sided `parts` with one kind of mirror, glass and coating, under a pillbox sun.

    `normal` may give the mirror's true normal at a point. Flux is tallied on each face.
    """

    def __init__(
        self, parts: Sequence[rt.MeshPart], sun: rt.Sun, normal: Callable[[Any], Any] | None = None
    ) -> None:
        kinds = rt.Mirror, rt.Glass, rt.Coating
        triangles = np.concatenate([part.triangles for part in parts])
        own = np.concatenate(
            [np.full(len(part.faces), kinds.index(type(part.material))) for part in parts]
        )
        mesh = mi.Mesh("all", 3 * len(triangles), len(triangles))
        arrays = mi.traverse(mesh)
        arrays["vertex_positions"] = mi.Float(triangles.ravel().astype(np.float32))
        arrays["faces"] = mi.UInt32(np.arange(3 * len(triangles), dtype=np.uint32))
        arrays.update()
        self.scene = mi.load_dict({"type": "scene", "mesh": mesh})
        normals = np.cross(*(triangles[:, k] - triangles[:, 0] for k in (1, 2)))
        normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-30
        self.table = mi.Float(np.column_stack([normals, own]).ravel().astype(np.float32))
        materials = {type(part.material): part.material for part in parts}
        self.mirror, self.coating = materials[rt.Mirror], materials[rt.Coating]
        glass = materials.get(rt.Glass)
        self.slab = glass and mi.Float(np.asarray(through_slab(glass, _COSINES)[0]))
        self.low, self.high = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
        self.top = float(triangles[own == _MIRROR][..., 2].max())
        self.absorbing, self.normal, self.sun = own == _ABSORBER, normal, sun

    def trace(self, rays: int) -> np.ndarray:
        """The power absorbed on each of the absorber's faces, W."""
        flux = np.zeros(len(self.absorbing))
        for start in range(0, rays, _BATCH):
            flux += self._batch(start, min(_BATCH, rays - start))
        to_sun = self._to_sun()
        power = float(self.sun.dni) * to_sun[2] * np.prod((self.high - self.low)[:2])
        return flux[self.absorbing] * power * float(self.coating.absorptance) / rays

    def _to_sun(self) -> np.ndarray:
        vector = np.array([math.tan(self.sun.transverse), math.tan(self.sun.longitudinal), 1])
        return vector / np.linalg.norm(vector)

    def _batch(self, start: int, count: int) -> np.ndarray:
        number = dr.arange(mi.UInt32, count) + dr.opaque(mi.UInt32, start)
        random = mi.PCG32(count, *map(mi.UInt64, mi.sample_tea_32(number, mi.UInt32(1), 2)))
        x, y = (float(a) + float(b - a) * random.next_float32() for a, b in self._outline())
        disc = mi.warp.square_to_uniform_disk(_pair(random)) * float(self.sun.shape.half_angle)
        frame = mi.Frame3f(mi.Vector3f(*map(float, self._to_sun())))
        direction = -dr.normalize(frame.to_world(mi.Vector3f(disc.x, disc.y, 1)))
        size = float((self.high - self.low).max())
        # Copies keep many rays from adding to one sum, in single precision and from two threads.
        copies = 256
        flux = dr.zeros(mi.Float, len(self.absorbing) * copies)
        copy = (number >> 10) % copies * len(self.absorbing)

        def fly(on: Any, point: Any, direction: Any, power: Any, events: Any, random: Any) -> tuple:
            hit = self.scene.ray_intersect_preliminary(mi.Ray3f(point, direction), coherent=False)
            met, face = hit.is_valid(), hit.prim_index
            row = dr.gather(mi.Vector4f, self.table, face, met)
            point, true = point + direction * hit.t, mi.Vector3f(row.x, row.y, row.z)
            cosine = -dr.dot(direction, true)
            arrived, mirrored = (met & (cosine > 0) & (row.w == k) for k in (_ABSORBER, _MIRROR))
            dr.scatter_add(flux, power, copy + face, arrived)
            tilt = mi.warp.square_to_std_normal(_pair(random)) * float(self.mirror.slope_error)
            normal = self.normal(point) if self.normal else true
            facet = dr.normalize(mi.Frame3f(normal).to_world(mi.Vector3f(tilt.x, tilt.y, 1)))
            leaving = direction - facet * (2 * dr.dot(direction, facet))
            rise = dr.dot(leaving, true)
            leaving -= true * (rise - dr.abs(rise))
            direction = dr.select(mirrored, leaving, direction)
            share, on = mi.Float(float(self.mirror.reflectance)), mirrored
            if self.slab is not None:
                through = met & (row.w == _GLASS)
                knot = mi.UInt32(dr.abs(cosine) * (len(_COSINES) - 1) + 0.5)
                share = dr.select(through, dr.gather(mi.Float, self.slab, knot, through), share)
                on |= through
            point += true * dr.copysign(2e-6 * size, dr.dot(direction, true))
            return on & (events < 1024), point, direction, power * share, events + 1, random

        point = mi.Point3f(x, y, self.top) - direction * (2 * size)
        state = dr.full(mi.Bool, True, count), point, direction, mi.Float(1), mi.UInt32(0), random
        dr.while_loop(state, lambda on, *_: on, fly)
        return np.asarray(flux, float).reshape(copies, -1).sum(axis=0)

    def _outline(self) -> list[tuple[float, float]]:
        return list(zip(self.low[:2], self.high[:2], strict=True))


def parabola(focal_length: float) -> Callable[[Any], Any]:
    """The normal of a trough's mirror."""
    return lambda point: dr.normalize(mi.Vector3f(-point.x / (2 * focal_length), 0, 1))


def _pair(random: Any) -> Any:
    return mi.Point2f(random.next_float32(), random.next_float32())

"""A concentrator of any shape, as triangle meshes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, final

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, as_real, check_range, is_traced
from heliograd._errors import InputError, suggest
from heliograd.raytrace._materials import Coating, Glass, Material, Mirror, SolidGlass
from heliograd.raytrace._overlaps import parted
from heliograd.raytrace._scene import Concentrator, Scene
from heliograd.raytrace._search import ClusterSearch, EmbreeSearch, has_embree
from heliograd.raytrace._targets import Box, Polygon
from heliograd.raytrace._triangles import Triangles, face_table, is_closed, smoothed_normals
from heliograd.raytrace._vector import Vector

MAX_FACES = 2_000_000
MAX_PARTS = 64
_ON_TOP: tuple[Any, ...] = (type(None), Mirror, Coating, Glass | SolidGlass)  # of the one before
SEARCHES = ("auto", "embree", "jax")


@dataclass(frozen=True, eq=False)
class MeshPart:
    """Triangles of one material.

    Attributes:
        vertices: Shape (n, 3), in m; z is the optical axis.
        faces: Shape (m, 3): the vertices of each triangle, in any winding unless `one_sided`.
        material: A `Coating` absorbs, and a `Mirror` reflects. `Glass` is a thin pane, and
            `SolidGlass` a closed body that refracts. None is opaque.
        smooth: Interpolate the normals across edges that bend by less than 30 degrees.
        one_sided: Only the side from which the vertices run anticlockwise is active.
        name: For messages and exported files.
    """

    vertices: np.ndarray
    faces: np.ndarray
    material: Material | None
    smooth: bool = False
    one_sided: bool = False
    name: str = "part"

    def __post_init__(self) -> None:
        label = f"The mesh part {self.name!r}"
        if is_traced(self.vertices):
            raise InputError(f"{label} has traced vertices. A mesh's shape has no gradient.")
        vertices, faces = np.asarray(self.vertices), np.asarray(self.faces)
        shaped = vertices.shape[1:] == faces.shape[1:] == (3,) and faces.size
        if not shaped or vertices.dtype.kind not in "fiu" or faces.dtype.kind not in "iu":
            raise InputError(f"{label} needs vertices (n, 3), and whole numbers (m, 3) as faces.")
        if not np.isfinite(vertices).all() or faces.min() < 0 or faces.max() >= len(vertices):
            raise InputError(f"{label} has a vertex that is not finite, or a face that lacks one.")
        if not isinstance(self.material, Material | None):
            raise InputError(f"{label} needs a Coating, Mirror, Glass, SolidGlass or None.")
        object.__setattr__(self, "vertices", vertices.astype(float))
        object.__setattr__(self, "faces", faces)

    @property
    def triangles(self) -> np.ndarray:
        """The corners of each face, shape (m, 3, 3)."""
        return self.vertices[self.faces]


@final
class MeshCollector(Concentrator):
    """Up to 64 `parts` with two million faces in all; at least one must have a `Coating`.

    The aperture is the convex outline, seen from +z, of all but the opaque parts, at the height
    of the mirrors' top or else at `aperture_z` (m). `aperture_area` (m2) replaces its area in the
    results. `search` finds the faces by "embree" or by "jax"; "auto" takes Embree where it can run.

    Results have gradients in `materials` as far as those only dim the light.
    """

    materials: tuple[Material, ...]  # of the parts that are not opaque, in order
    _triangles: Triangles
    _targets: tuple[Polygon, Box]
    _areas: tuple[Array, Array]  # of the aperture and of the absorber
    _absorbing: Array  # the numbers of the absorber's faces

    def __init__(
        self,
        parts: Sequence[MeshPart],
        aperture_area: Real | None = None,
        search: Literal["auto", "embree", "jax"] = "auto",
        aperture_z: float | None = None,
    ) -> None:
        _check(parts, search)
        pieces = [part.triangles for part in parts]
        triangles = np.concatenate(pieces)
        low, high = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
        # Centred in double precision, so that a mesh far from the origin keeps its detail.
        middle, size = (low + high) / 2, float((high - low).max() / 2)
        triangles -= middle
        outline, top = _aperture(parts, pieces, middle)
        if aperture_z is not None:
            check_range("The aperture_z", aperture_z, low[2] - size, high[2] + size, unit="m")
            top = aperture_z - middle[2]

        def each_face(values: Any) -> np.ndarray:
            return np.repeat(values, [len(piece) for piece in pieces])

        ranks = [
            next(k for k, kind in enumerate(_ON_TOP) if isinstance(p.material, kind)) for p in parts
        ]
        triangles = parted(triangles, each_face(ranks), size)
        active = np.array([part.material is not None for part in parts])
        self.materials = tuple(part.material for part in parts if part.material is not None)
        numbers = each_face(np.where(active, np.cumsum(active) - 1, len(self.materials)))
        table, areas = face_table(triangles, numbers, each_face([p.one_sided for p in parts]), size)
        normals = None
        if any(part.smooth for part in parts):
            normals = np.tile(table[:, 9:12], 3)
            for number, part in enumerate(parts):
                own = each_face(np.arange(len(parts)) == number)
                normals[own] = (
                    smoothed_normals(triangles[own], size) if part.smooth else normals[own]
                )
        by_embree = search == "embree" or (search == "auto" and has_embree())
        self._triangles = Triangles(
            as_real(table),
            None if normals is None else as_real(normals),
            as_real(areas),
            as_real(size),
            (EmbreeSearch if by_embree else ClusterSearch)(triangles / size),
            opaque=len(self.materials),
        )
        box = Box(
            Vector(*map(as_real, np.zeros(3))), Vector(*map(as_real, high - low + 1e-4 * size))
        )
        self._targets = Polygon(as_real(outline), as_real(top)), box
        if aperture_area is None:
            x, y = outline.T
            aperture_area = (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
        check_range("The aperture_area", aperture_area, 0, unit="m2", above=True)
        absorbing = each_face([isinstance(part.material, Coating) for part in parts])
        self._areas = as_real(aperture_area), as_real(areas[absorbing].sum())
        self._absorbing = jnp.asarray(np.flatnonzero(absorbing), jnp.int32)

    def _parameters(self) -> Any:
        return self.materials

    def _scene(self) -> Scene:
        return Scene(
            solids=(self._triangles,),
            materials=self.materials,
            uses=(0,),
            glazing=(),
            targets=self._targets,
            aperture_area=self._areas[0],
            absorber_area=self._areas[1],
            scale=self._triangles.size,
            outside_share=1 / 4,
        )

    def _check_tangents(self, sun: Any) -> None:
        steering = [sun.shape, sun.transverse, sun.longitudinal, self._triangles.table]
        for material in self.materials:
            if isinstance(material, Mirror):
                steering += [material.slope_error, material.specularity_error]
            elif isinstance(material, SolidGlass):
                steering.append(material.index)
        _undifferentiated(jax.tree.leaves(steering))


@jax.custom_jvp
def _undifferentiated(values: list[Array]) -> Array:
    return jnp.zeros(())


@_undifferentiated.defjvp
def _refuse(primals: tuple, tangents: tuple) -> Any:
    raise InputError(
        "A mesh has no gradient in anything that moves a ray: its shape, the sun's place or "
        "shape, mirror errors or a refractive index. Use differences, or an analytic family."
    )


def _check(parts: Sequence[MeshPart], search: str) -> None:
    if search not in SEARCHES:
        raise InputError(f"There is no search {search!r}. {suggest(str(search), SEARCHES)}")
    if search == "embree" and not has_embree():
        raise InputError('Embree cannot run here. Install embreex, or use the search "jax".')
    if not 0 < len(parts) <= MAX_PARTS or not all(isinstance(part, MeshPart) for part in parts):
        raise InputError(f"A mesh needs 1 to {MAX_PARTS} MeshParts. Join those of one material.")
    if (faces := sum(len(part.faces) for part in parts)) > MAX_FACES:
        raise InputError(f"The mesh has {faces:,} faces; the limit is {MAX_FACES:,}. Coarsen it.")
    if not any(isinstance(part.material, Coating) for part in parts):
        raise InputError("The mesh has no absorber. Make one of its parts the absorber.")
    for part in parts:
        if isinstance(part.material, SolidGlass) and not is_closed(part.triangles):
            raise InputError(
                f"The solid glass {part.name!r} has open edges. Close it, or make it a thin pane."
            )
        if isinstance(part.material, Glass | SolidGlass) and part.one_sided:
            raise InputError(f"The glass {part.name!r} cannot be one-sided: light crosses it.")


def _aperture(
    parts: Sequence[MeshPart], pieces: list[np.ndarray], middle: np.ndarray
) -> tuple[np.ndarray, float]:
    """The corners of the aperture, anticlockwise, and its height."""
    from scipy.spatial import ConvexHull, QhullError  # slow to import

    def points(kind: Any) -> np.ndarray:
        chosen = [
            x for x, part in zip(pieces, parts, strict=True) if isinstance(part.material, kind)
        ]
        return np.concatenate(chosen or [np.zeros((0, 3, 3))]).reshape(-1, 3) - middle

    active, mirrors = points(Material), points(Mirror)
    try:
        outline = active[ConvexHull(active[:, :2]).vertices, :2]
    except QhullError:
        raise InputError(
            "Seen from +z the mesh has no area. Turn it so that z is its optical axis."
        ) from None
    return outline, (mirrors if len(mirrors) else active)[:, 2].max()

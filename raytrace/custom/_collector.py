"""A concentrator of a user's own analytic surfaces."""

import math
from collections.abc import Sequence
from typing import Any, final

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import Real, as_real, check_range, is_traced
from heliograd._errors import InputError
from heliograd.raytrace.custom._aperture import (
    Aperture,
    box_around,
    disc_around,
    polygon_around,
    rectangle_around,
)
from heliograd.raytrace.custom._profiles import Conic
from heliograd.raytrace.custom._rows import TrackingRows
from heliograd.raytrace.custom._surface import SweptSurface
from heliograd.raytrace.custom._tables import Group, absorber_of, groups_of, swept_of
from heliograd.raytrace.light import Coating, Glass, Material, Mirror, Vector
from heliograd.raytrace.surfaces import (
    Cover,
    Cylinder,
    Envelope,
    Flat,
    OnField,
    Placed,
    Surface,
    vector,
)
from heliograd.raytrace.transport import Concentrator, Scene, scene_of

MAX_SURFACES, MAX_PIECES, MAX_ENVELOPES = 200, 4000, 32
_ROUNDING = 2e-6  # of the greatest coordinate


@final
class CustomCollector(Concentrator):
    """A concentrator of any analytic surfaces, with z as its optical axis.

    Its aperture is the outline, seen from +z, of all but the opaque surfaces, at the height where
    they reach that outline. Light from beside it counts if it reaches an absorber. To mix in mesh
    parts, `tessellate` the surfaces and build a `MeshCollector`.

    Args:
        surfaces: Up to 200 `SweptSurface`s with 4,000 arcs in all their copies, of which at least
            one has a `Coating`. One `TrackingRows` may stand among them.
        envelope: Glass around each absorber that is an extruded circle, up to 32 of them.
        cover: Level panes on the aperture, or just beneath an absorber that stands above it.
        aperture_area: Replaces the outline's area in the results, m2.
        aperture_z: Replaces the aperture's height, m.
        tracking_error: A steady mispointing that adds to the sun's transverse angle, within 0.2
            rad.

    Attributes:
        materials: The distinct ones. A gradient by the collector itself has its derivatives by
            them here, and not in its surfaces.
    """

    surfaces: tuple[SweptSurface, ...]
    materials: tuple[Material, ...]
    envelope: Envelope | None
    cover: Cover | None
    aperture_area: Real | None
    aperture_z: Real | None
    tracking_error: Real
    _rows: TrackingRows | None
    _uses: tuple[int, ...] = eqx.field(static=True)  # each surface's material; -1 is opaque

    def __init__(
        self,
        surfaces: Sequence[SweptSurface | TrackingRows],
        envelope: Envelope | None = None,
        cover: Cover | None = None,
        aperture_area: Real | None = None,
        aperture_z: Real | None = None,
        tracking_error: Real = 0.0,
    ) -> None:
        _check_surfaces(surfaces)
        swept = [x for x in surfaces if isinstance(x, SweptSurface)]
        distinct = {id(x.material): x.material for x in swept if x.material is not None}
        self.surfaces, self.materials = tuple(swept), tuple(distinct.values())
        numbers = {identity: number for number, identity in enumerate(distinct)}
        self._uses = tuple(numbers.get(id(x.material), -1) for x in swept)
        self._rows = next((x for x in surfaces if isinstance(x, TrackingRows)), None)
        self.envelope, self.cover, self.tracking_error = envelope, cover, as_real(tracking_error)
        self.aperture_area = None if aperture_area is None else as_real(aperture_area)
        self.aperture_z = None if aperture_z is None else as_real(aperture_z)

    def __check_init__(self) -> None:
        check_range("The tracking_error", self.tracking_error, -0.2, 0.2, unit="rad")
        if self.aperture_area is not None:
            check_range("The aperture_area", self.aperture_area, 0, unit="m2", above=True)
        if self.aperture_z is not None:
            check_range("The aperture_z", self.aperture_z)
        if not isinstance(self.envelope, Envelope | None) or not isinstance(
            self.cover, Cover | None
        ):
            raise InputError("Give an Envelope or None, and then a Cover or None.")
        if self._rows and any(
            x is not None for x in (self.cover, self.aperture_area, self.aperture_z)
        ):
            raise InputError(
                f"The rows {self._rows.name!r} are their own aperture, so it takes no area, height "
                "or cover. Add a glass surface for a cover."
            )
        if self.envelope is not None:
            self._check_envelope(self.envelope)
        if not is_traced(self) and self._rows is None:
            scene: Any = scene_of(self)
            areas = scene.targets[0].area, scene.absorber_area
            if not is_traced(areas) and not areas[0] > 1e-4 * areas[1]:
                raise InputError(
                    "Seen from +z the surfaces have no area. Turn them so that z is their optical "
                    "axis."
                )

    def _check_envelope(self, envelope: Envelope) -> None:
        count = sum(tube._copy_count for tube in self._tubes)
        if not 0 < count <= MAX_ENVELOPES:
            raise InputError(
                f"An envelope needs 1 to {MAX_ENVELOPES} absorbers that are extruded circles; "
                f"there are {count}. Give other glass as a surface."
            )
        for tube in self._tubes:
            sizes = envelope.diameter, tube.profile.diameter  # type: ignore[attr-defined]
            if not is_traced(sizes) and sizes[0] <= sizes[1]:
                raise InputError(f"The envelope's diameter must exceed that of {tube.name!r}.")

    @property
    def _tubes(self) -> list[SweptSurface]:
        return [x for x in self.surfaces if isinstance(x.material, Coating) and x._is_tube]

    @property
    def _outermost(self) -> list[SweptSurface]:
        """The surfaces whose form is the collector's: its mirrors and glass, if it has any."""
        active = [x for x in self.surfaces if x.material is not None]
        return [x for x in active if not isinstance(x.material, Coating)] or active

    @property
    def _is_linear(self) -> bool:
        return self._rows is not None or all(x._is_linear for x in self._outermost)

    @property
    def _ends_alike(self) -> bool:
        """Whether it is sure to be its own image in the plane y = 0."""
        return all(x.y is None and x.azimuth is None and x.copies == 1 for x in self.surfaces)

    def _parameters(self) -> Any:
        return self.materials, self.tracking_error

    def _dimensions(self) -> tuple[Real, Real]:
        groups = self._groups(Mirror | Coating)
        heights = _points(groups)[:, 2]
        area = sum(x.areas.sum() for x in groups if isinstance(x.first.material, Mirror))
        if self._rows is None:
            return jnp.ptp(heights), as_real(area)
        return jnp.ptp(jnp.append(heights, self._rows.pivots[:, 1])), area + self._rows._area

    def _groups(self, kind: Any) -> list[Group]:
        own = [k for k, x in enumerate(self.surfaces) if isinstance(x.material, kind)]
        return groups_of([self.surfaces[k] for k in own], [self._uses[k] for k in own])

    def _scene(self) -> Scene:
        groups = self._groups(object)
        absorbers = [x for x in groups if isinstance(x.first.material, Coating)]
        others = [x for x in groups if not isinstance(x.first.material, Coating)]
        points = _points(groups)
        # Along an extrusion, rounding moves no point off its surface.
        linear = all(x._is_linear for x in self.surfaces)
        tolerance = _ROUNDING * stop_gradient(jnp.abs(points[:, :: 1 + linear]).max())
        absorber = absorber_of(absorbers, tolerance)
        solids: list[Surface] = [absorber, *([swept_of(others, tolerance)] if others else [])]
        materials, glazing = self.materials, self._envelopes()
        target: Any
        if self._rows is None:
            target = self._aperture(_points([x for x in groups if x.first.material is not None]))
            area = target.area if self.aperture_area is None else self.aperture_area
            glazing += self._panes(target, _points(absorbers))
        else:
            target, area = OnField(self._rows._field()), self._rows._area
            solids.insert(1, target.field)
            materials += (self._rows.material,)
        return Scene(
            solids=tuple(solids),
            materials=materials,
            # The absorber's only marks it as one: swept pieces name their own.
            uses=(absorbers[0].uses[0], *[self._other_use(len(materials))] * (len(solids) - 1)),
            glazing=glazing,
            targets=(target, box_around(points)),
            aperture_area=area,
            absorber_area=absorber.area,
            scale=stop_gradient(absorbers[0].ways[0].sum() / math.pi),
            tracking_error=self.tracking_error,
            one_outside_in=8 if self._rows is None else 32,
            symmetric=(False, self._ends_alike),
            shadows=self._rows is not None,
            axes=int(self._rows is not None),
            focusing=self._rows is not None or has_focus(self.surfaces),
        )

    def _other_use(self, count: int) -> int:
        """The rows' material, or else one that makes the tracer find the normals."""
        if self._rows is not None:
            return count - 1
        return next((k for k, x in enumerate(self.materials) if not isinstance(x, Coating)), 0)

    def _aperture(self, points: Array) -> Aperture:
        if self._is_linear:
            return rectangle_around(points, self.aperture_z)
        if all(x._is_round for x in self._outermost):
            return disc_around(points, self.aperture_z)
        return polygon_around(points, self.aperture_z)

    def _envelopes(self) -> tuple[tuple[Surface, Glass], ...]:
        if self.envelope is None:
            return ()
        radius, found = self.envelope.diameter / 2, []
        for tube in self._tubes:
            assert tube.length is not None
            for origin, axes in zip(*tube._frames(), strict=True):
                glass: Surface = Cylinder(radius, tube.length, origin[0], origin[2])
                if not tube._is_linear or tube.y is not None or tube.copies > 1:
                    own: Any = tuple(Vector(*axis) for axis in axes.T)
                    glass = Placed(Cylinder(radius, tube.length, 0, 0), Vector(*origin), own)
                found.append((glass, self.envelope.glass))
        return tuple(found)

    def _panes(self, aperture: Aperture, absorber: Array) -> tuple[tuple[Surface, Glass], ...]:
        if self.cover is None:
            return ()
        low, high = absorber.min(axis=0), absorber.max(axis=0)
        size = high - low
        beneath = jnp.hstack([(low + high)[:2] / 2, low[2] - 1e-3 * size[:2].min(), size[:2]])
        above = jnp.hstack(
            [aperture.bounds[:2], aperture.z + 1e-4 * size[:2].min(), aperture.bounds[2:]]
        )
        x, y, z, width, length = jnp.where(beneath[2] > aperture.z, beneath, above)
        axes: Any = tuple(vector(*axis) for axis in np.eye(3))
        pane = Flat(width, length, 0.0, free_sides=True, free_ends=True)
        return ((Placed(pane, Vector(x, y, z), axes), self.cover.glass),) * self.cover.panes


def has_focus(surfaces: Sequence[SweptSurface | TrackingRows]) -> bool:
    """Whether they hold what a focus usually takes: a conic mirror, or rows."""
    return any(
        isinstance(x, TrackingRows)
        or (isinstance(x.profile, Conic) and isinstance(x.material, Mirror))
        for x in surfaces
    )


def _points(groups: Sequence[Group]) -> Array:
    return jnp.concatenate([group.points.reshape(-1, 3) for group in groups])


def _check_surfaces(surfaces: Sequence[Any]) -> None:
    listed = isinstance(surfaces, Sequence)
    if not listed or not all(isinstance(x, SweptSurface | TrackingRows) for x in surfaces):
        raise InputError("Give a list of SweptSurfaces, with at most one TrackingRows.")
    if len(surfaces) > MAX_SURFACES:
        raise InputError(
            f"There are {len(surfaces)} surfaces, and the limit is {MAX_SURFACES}; the first "
            f"beyond it is {surfaces[MAX_SURFACES].name!r}. Give equal ones as copies."
        )
    if len(rows := [x.name for x in surfaces if isinstance(x, TrackingRows)]) > 1:
        raise InputError(f"Only one surface may follow the sun. Join {rows[0]!r} and {rows[1]!r}.")
    swept = [x for x in surfaces if isinstance(x, SweptSurface)]
    if not any(isinstance(x.material, Coating) for x in swept):
        names = ", ".join(repr(x.name) for x in surfaces[:12])
        raise InputError(f"There is no absorber among {names}. Make one so.")
    counts = [x.profile._count(x._least_arcs) * x._copy_count for x in swept]
    if sum(counts) > MAX_PIECES:
        raise InputError(
            f"The surfaces have {sum(counts):,} arcs in all their copies, and the limit is "
            f"{MAX_PIECES:,}. {swept[int(np.argmax(counts))].name!r} has the most. Give it fewer "
            "points or copies, or use a mesh."
        )

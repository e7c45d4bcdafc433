"""A collector of the user's own surfaces, from the case's tables or from a Python function."""

import inspect
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from heliograd.raytrace import (
    Coating,
    CustomCollector,
    Envelope,
    MeshPart,
    Mirror,
    SweptSurface,
    TrackingRows,
    tessellate,
)
from heliograd.raytrace.custom import collision_of, envelope_of, has_focus
from heliograd.studies.case import GEOMETRY, Key, Reader, declare, tables_in
from heliograd.studies.collectors._family import Shape
from heliograd.studies.collectors._own_geometry import OwnGeometry
from heliograd.studies.components import build_parts, build_surfaces
from heliograd.studies.sunlight import ANY_MODE, ONE_AXIS

declare(
    GEOMETRY,
    Key(
        "concentrator.geometry",
        "A function that returns the surfaces and mesh parts of a `custom` collector. It can be "
        "set only in Python.",
        None,
        "function",
    ),
)

_SEGMENTS = {False: 128, True: 48}  # beside mesh parts: of an extruded and of a revolved surface


class CustomFamily(OwnGeometry):
    name = "custom"
    sections = "cover", "envelope", "parts", "parameters", "surfaces"

    def _pieces(self) -> list[Any]:
        read = self.read
        pieces: list[Any] = build_surfaces(read, self.materials)
        if "concentrator.parts" in read.case:
            pieces += build_parts(read, self.materials)
        if (function := read("concentrator.geometry")) is not None:
            pieces += self._given_by(function)
        if not pieces:
            raise read.error(
                "a custom concentrator needs surfaces. Add a table such as [surfaces.primary] for "
                "each; `heliograd cases trough-secondary` shows some."
            )
        return pieces

    def _given_by(self, function: Any) -> list[Any]:
        takes_two = len(inspect.signature(function).parameters) > 1
        with self.read.blaming("concentrator.geometry"):
            found = function(_Parameters(self.read), *[self.materials] * takes_two)
        kinds = SweptSurface | TrackingRows | MeshPart
        if not isinstance(found, list | tuple) or not all(isinstance(x, kinds) for x in found):
            raise self.read.error(
                "concentrator.geometry must return a list of SweptSurface, TrackingRows or "
                f"MeshPart; got {type(found).__name__}."
            )
        return list(found)

    def shape(self) -> Shape:
        read, envelope = self.read, self.added_envelope()
        surfaces = [x for x in self.pieces if not isinstance(x, MeshPart)]
        with read.blaming("surfaces"):
            if len(surfaces) < len(self.pieces):
                return self._as_mesh([*surfaces, *self._envelopes(envelope)], envelope)
            if envelope is not None and not all(x._is_tube for x in self._made_of(Coating)):
                surfaces, envelope = [*surfaces, *self._envelopes(envelope)], None
            rest = self.added_cover(), *self.mesh_aperture(), read("tracking.error_mrad")
            return CustomCollector(surfaces, envelope, *rest)

    def checked_shape(self) -> Shape:
        shape = super().checked_shape()
        if collision := self.collision():
            self.read.warn(f"{collision}, so this cannot be built. It is traced as it is given.")
        return shape

    def collision(self) -> str | None:
        return collision_of(self.pieces, self.added_envelope())

    def _envelopes(self, envelope: Envelope | None) -> list[SweptSurface]:
        tubes = (x for x in self._made_of(Coating) if isinstance(x, SweptSurface))
        return [] if envelope is None else [envelope_of(tube, envelope) for tube in tubes]

    def _as_mesh(self, surfaces: list[Any], envelope: Envelope | None) -> Shape:
        if self._rows:
            raise self.read.error("rows that follow the sun cannot be mixed with mesh parts.")
        segments = self.read("concentrator.mesh_segments")
        parts = [x for x in self.pieces if isinstance(x, MeshPart)]
        for surface in surfaces:
            parts += tessellate(surface, segments or _SEGMENTS[surface._is_revolved], smooth=True)
        return self.glazed(parts, envelope)

    @cached_property
    def _rows(self) -> bool:
        return any(isinstance(piece, TrackingRows) for piece in self.pieces)

    @property
    def noun(self) -> str:
        return "custom concentrator"

    @property
    def has_focus(self) -> bool:
        if any(isinstance(piece, MeshPart) for piece in self.pieces):
            return self.geometry._has_focus  # type: ignore[attr-defined]
        return has_focus(self.pieces)

    @property
    def ends_alike(self) -> bool:
        return not self.meshed and self.geometry._ends_alike  # type: ignore[attr-defined]

    @cached_property
    def tracked_axes(self) -> int:  # type: ignore[override]
        mirrors = self._made_of(Mirror)
        if any(isinstance(piece, MeshPart) for piece in mirrors):
            return self.has_focus * (2 - self.geometry._is_linear)  # type: ignore[attr-defined]
        return self.has_focus * (1 + any(getattr(x, "_is_revolved", False) for x in mirrors))

    @cached_property
    def mounts(self) -> tuple[str, ...]:  # type: ignore[override]
        usual = ("fixed", "north-south", "two-axis")[self.tracked_axes]
        return ONE_AXIS if self._rows else (usual, *(x for x in ANY_MODE if x != usual))

    @cached_property
    def mirrors_turn(self) -> bool:  # type: ignore[override]
        return self._rows

    @cached_property
    def biaxial(self) -> bool:  # type: ignore[override]
        return self._rows

    @cached_property
    def cooks(self) -> bool:  # type: ignore[override]
        return not self._rows

    @cached_property
    def reports_flux(self) -> bool:  # type: ignore[override]
        return not self.meshed


class _Parameters(Mapping[str, Any]):
    """The case's [parameters] by their short names. Only those that are asked for count as read."""

    def __init__(self, read: Reader) -> None:
        self._read, self._names = read, tables_in(read.case, "parameters")

    def __getitem__(self, name: str) -> Any:
        return self._read.parameter(name, "concentrator.geometry")

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self._names else default

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

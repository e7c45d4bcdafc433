"""A collector of any shape, as mesh files with the case's materials."""

from typing import Any

from heliograd._arrays import Real
from heliograd.studies.collectors._family import Shape
from heliograd.studies.collectors._own_geometry import OwnGeometry
from heliograd.studies.components import FlowPath, build_parts, plain_pipe


class MeshFamily(OwnGeometry):
    name = "mesh"
    sections = "cover", "envelope", "parts", "parameters"

    def _pieces(self) -> list[Any]:
        return list(build_parts(self.read, self.materials))

    def shape(self) -> Shape:
        return self.glazed(self.pieces, self.added_envelope())

    @property
    def has_focus(self) -> bool:
        return self.geometry._has_focus  # type: ignore[attr-defined]

    def receiver(self, given: bool, latitude: Real | None) -> FlowPath:
        return plain_pipe(self.read, given) if given else super().receiver(given, latitude)

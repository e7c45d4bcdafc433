"""The panel cooker: flat mirrors around a pot in a bag."""

from typing import Any

from heliograd._arrays import Real
from heliograd.raytrace import Coating, panel_cooker
from heliograd.studies.collectors._family import Family, Shape
from heliograd.studies.components import absorptance_of, build_cover, build_mirror


class PanelFamily(Family):
    name = "panel"
    sections = ("cover",)
    drawings = "section", "space"
    stands_level = True

    def shape(self) -> Shape:
        read = self.read
        names = ["concentrator.width_m", "concentrator.height_m"]
        names += ["absorber.diameter_m", "absorber.height_m"]
        materials = build_mirror(read), Coating(absorptance_of(read)), build_cover(read)
        with read.blaming(*names):
            arguments: list[Any] = [*map(read, names), *materials]
            return panel_cooker(*arguments)

    def mesh_aperture(self) -> tuple[Real | None, Real | None]:
        """Its tall mirrors stand beside the way in."""
        return None, self.read("absorber.height_m")

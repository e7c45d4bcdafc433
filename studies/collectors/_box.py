"""The box cooker, with its booster mirror."""

from typing import Any

from heliograd._arrays import Real, is_traced
from heliograd.raytrace import Coating, box_cooker
from heliograd.studies.collectors._family import Family, Shape
from heliograd.studies.components import absorptance_of, build_cover, build_mirror


class BoxFamily(Family):
    name = "box"
    sections = ("cover",)
    drawings = "section", "space"
    stands_level = True
    booster = "concentrator.booster_height_m"

    def shape(self) -> Shape:
        read = self.read
        names = [
            f"concentrator.{name}_m" for name in ("width", "length", "height", "booster_height")
        ]
        names.append("concentrator.booster_lean_deg")
        materials = build_mirror(read), Coating(absorptance_of(read)), build_cover(read)
        with read.blaming(*names):
            arguments: list[Any] = [*map(read, names), *materials]
            return box_cooker(*arguments)

    def cooker_glazing(self) -> tuple[int, Real]:
        """The panes are its lid. Its aperture is larger, by the booster's outline."""
        read, (panes, _) = self.read, super().cooker_glazing()
        lid = read("concentrator.width_m") * read("concentrator.length_m")
        given = read.case.get("cover.area_m2", lid)
        if panes and not is_traced(lid, given) and given < 0.95 * lid:
            read.warn(
                f"cover.area_m2 is less than the lid's {lid:.3g} m2, so the glass loses too little "
                "heat. Take it out."
            )
        return panes, lid

    def mesh_aperture(self) -> tuple[Real | None, Real | None]:
        """Its tall mirrors stand beside the way in."""
        return None, self.read("concentrator.height_m")

"""The funnel of flat walls."""

from heliograd.raytrace import Funnel
from heliograd.studies.case import GEOMETRY, Key, declare, size
from heliograd.studies.collectors._family import Family
from heliograd.studies.components import absorptance_of, build_cover, build_mirror

declare(
    GEOMETRY,
    Key("concentrator.sides", "The number of a funnel's flat walls.", kind="whole", low=3, high=64),
    size("concentrator.exit_width_m", "The width of a funnel's exit, across flats.", 50),
    size("concentrator.entry_width_m", "The width of a funnel's entry, across flats.", 50),
)


class FunnelFamily(Family):
    name = "funnel"
    sections = ("cover",)
    drawings = "section", "space"

    def shape(self) -> Funnel:
        read = self.read
        names = [
            f"concentrator.{name}"
            for name in ("sides", "exit_width_m", "entry_width_m", "height_m")
        ]
        sides, exit_width, entry_width, height = map(read, names)
        with read.blaming(*names[1:3]):
            materials = build_mirror(read), absorptance_of(read), build_cover(read)
            return Funnel(sides, exit_width, entry_width, height, *materials)

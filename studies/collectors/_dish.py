"""The parabolic dish, with a disc, a cavity or a pot at its focus."""

from heliograd._arrays import Real
from heliograd.raytrace import Dish, Drum
from heliograd.studies.collectors._family import Family
from heliograd.studies.components import (
    FlowPath,
    absorber_shape,
    build_absorber,
    build_mirror,
    build_slope_map,
    cavity,
    disc,
    plain_pipe,
)

_SHAPES = "disc", "cavity", "pot"


class DishFamily(Family):
    name = "dish"
    tracked_axes = 2
    mounts = ("two-axis",)
    reports_flux = True
    drawings = "section", "space"

    def shape(self) -> Dish:
        read, absorber = self.read, build_absorber(self.read, *_SHAPES)
        if isinstance(absorber, Drum):
            self.acceptance_span = 20.0
        sizes = "concentrator.diameter_m", "concentrator.focal_length_m"
        with read.blaming(*sizes, "absorber.diameter_m", "absorber.offset_z_m"):
            rest = build_mirror(read), read("absorber.offset_z_m"), read("tracking.error_mrad")
            diameter, focal_length = map(read, sizes)
            slopes = build_slope_map(read, diameter, diameter)
            return Dish(diameter, focal_length, absorber, *rest, slopes)

    def receiver(self, given: bool, latitude: Real | None) -> FlowPath:
        match absorber_shape(self.read, *_SHAPES):
            case "cavity":
                return cavity(self.read, given, None)
            case "disc":
                return disc(self.read, given)
        return plain_pipe(self.read, given, route="even")

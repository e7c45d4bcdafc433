"""The solar furnace: a flat heliostat before a fixed dish."""

import dataclasses

from heliograd._arrays import Real
from heliograd.raytrace import Dish, Furnace
from heliograd.studies.case import GEOMETRY, MATERIALS, declare, share, signed, size, spread
from heliograd.studies.collectors._family import Family
from heliograd.studies.components import (
    FlowPath,
    absorber_shape,
    build_absorber,
    build_mirror,
    cavity,
    disc,
)

declare(
    GEOMETRY,
    size(
        "concentrator.distance_m",
        "The distance from the vertex of a furnace's dish to the heliostat.",
        2000,
    ),
    signed(
        "concentrator.azimuth_deg",
        "The bearing of a furnace's heliostat from the dish, east of north. At 180 the heliostat "
        "stands to the south.",
        360,
    ),
)
declare(
    MATERIALS,
    share(
        "heliostat.reflectance",
        "The reflectance of a furnace's heliostat. If absent, it is that of `[mirror]`.",
        None,
    ),
    spread(
        "heliostat.slope_error_mrad",
        "The slope error of a furnace's heliostat. If absent, it is that of `[mirror]`.",
        100,
        None,
    ),
)

_SHAPES = "disc", "cavity"
_DISH = "concentrator.diameter_m", "concentrator.focal_length_m"
_HELIOSTAT = tuple(
    f"concentrator.{x}_m" for x in ("heliostat_width", "heliostat_height", "distance")
)


class FurnaceFamily(Family):
    name = "furnace"
    sections = ("heliostat",)
    tracked_axes = 2
    mounts = ("two-axis",)
    mirrors_turn = site_frame = reports_flux = True
    drawings = "side", "space"
    cooks = False

    def shape(self) -> Furnace:
        read, mirror = self.read, build_mirror(self.read)
        own = {"reflectance": read("heliostat.reflectance")}
        own["slope_error"] = read("heliostat.slope_error_mrad")
        flat = dataclasses.replace(mirror, **{name: x for name, x in own.items() if x is not None})
        with read.blaming(*_DISH, *_HELIOSTAT, "absorber.diameter_m", "absorber.offset_z_m"):
            absorber = build_absorber(read, *_SHAPES)
            diameter, focal_length = map(read, _DISH)
            dish = Dish(diameter, focal_length, absorber, mirror, read("absorber.offset_z_m"))
            width, height, distance = map(read, _HELIOSTAT)
            return Furnace(dish, width, height, distance, flat, read("concentrator.azimuth_deg"))

    def receiver(self, given: bool, latitude: Real | None) -> FlowPath:
        """A cavity's mouth faces sideways."""
        if absorber_shape(self.read, *_SHAPES) == "cavity":
            return cavity(self.read, given, 0.0)
        return disc(self.read, given)

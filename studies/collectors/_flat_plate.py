"""The flat plate for liquid or air, with any booster mirrors."""

from heliograd._arrays import Real, is_traced
from heliograd.raytrace import Booster, FlatPlate, Mirror, Plate
from heliograd.studies.case import GEOMETRY, Reader, amount, declare
from heliograd.studies.collectors._family import Family
from heliograd.studies.components import (
    FlowPath,
    build_cover,
    build_mirror,
    plate,
    plate_absorptance,
)

declare(
    GEOMETRY,
    amount(
        "concentrator.lower_booster_height_m",
        "The height of the booster mirror on the -x edge of a flat plate.",
        20,
    ),
    amount(
        "concentrator.lower_booster_lean_deg",
        "The outward lean of a flat plate's booster mirror at -x, from the plate's normal.",
        85,
    ),
)


class FlatPlateFamily(Family):
    name = "flat-plate"
    sections = ("cover",)
    concentrates = False

    def shape(self) -> FlatPlate:
        """A plate under its cover, with any booster mirrors."""
        read = self.read
        if read("absorber.shape", "flat") != "flat":
            raise read.error("a flat plate's absorber.shape is flat. Take it out.")
        if "absorber.width_m" in read.case:
            raise read.error(
                "a flat plate's width is concentrator.width_m. Take absorber.width_m out."
            )
        upper, lower = _booster(read, "booster"), _booster(read, "lower_booster")
        mirror = build_mirror(read) if upper or lower else Mirror()
        absorber = Plate(read("concentrator.width_m"), plate_absorptance(read))
        length, cover = read("concentrator.length_m"), build_cover(read)
        return FlatPlate(absorber, length, cover, mirror, upper, lower)

    def receiver(self, given: bool, latitude: Real | None) -> FlowPath:
        """Risers, or a duct, along y."""
        read = self.read
        width, length = read("concentrator.width_m"), read("concentrator.length_m")
        return plate(read, given, latitude, width, length)


def _booster(read: Reader, name: str) -> Booster | None:
    names = f"concentrator.{name}_height_m", f"concentrator.{name}_lean_deg"
    height = read.case.get(names[0], 0)
    if not is_traced(height) and height == 0:
        return None
    with read.blaming(*names):
        return Booster(*map(read, names))

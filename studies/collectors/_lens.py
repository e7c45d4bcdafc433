"""The Fresnel lens, linear or revolved."""

from heliograd._arrays import Real
from heliograd.raytrace import FresnelLens, SolidGlass
from heliograd.raytrace.concentrators import MAX_GROOVES
from heliograd.studies.case import GEOMETRY, Key, Reader, amount, count, declare, size
from heliograd.studies.collectors._family import Family
from heliograd.studies.components import (
    FlowPath,
    absorber_shape,
    build_absorber,
    build_envelope,
    cavity,
    disc,
    strip,
    tube,
)
from heliograd.studies.sunlight import ONE_AXIS

declare(
    GEOMETRY,
    count(
        "lens.grooves",
        "The number of a Fresnel lens's grooves, from the axis to the rim.",
        100,
        MAX_GROOVES,
    ),
    size("lens.thickness_m", "The thickness of the lens's plate above the teeth.", 0.1, 0.003),
    Key(
        "lens.refractive_index",
        "The lens's refractive index, averaged over the solar spectrum.",
        1.49,
        low=1.05,
        high=4,
    ),
    amount(
        "lens.index_spread",
        "The standard deviation of the lens's refractive index over the solar spectrum, which "
        "models dispersion.",
        0.05,
    ),
    amount("lens.extinction_per_m", "The extinction coefficient of the lens's bulk material.", 1e4),
)


class LensFamily(Family):
    name = "lens"
    sections = "envelope", "lens"
    reports_flux = True

    def __init__(self, read: Reader) -> None:
        super().__init__(read)
        if (form := read("concentrator.form")) == "crossed":
            raise read.error("a lens cannot be crossed. Choose linear or revolved.")
        self.linear = form == "linear"
        self.tracked_axes = 1 if self.linear else 2
        self.mounts = ("two-axis", *ONE_AXIS, "polar") if self.linear else ("two-axis",)
        self._shapes = ("tube", "flat") if self.linear else ("disc", "cavity")

    def shape(self) -> FresnelLens:
        read, absorber = self.read, build_absorber(self.read, *self._shapes)
        width = "concentrator.aperture_width_m" if self.linear else "concentrator.diameter_m"
        focal_length, offset = "concentrator.focal_length_m", "absorber.offset_z_m"
        glass = [f"lens.{x}" for x in ("refractive_index", "extinction_per_m", "index_spread")]
        with read.blaming(width, focal_length, glass[0], offset, "envelope.diameter_m"):
            return FresnelLens(
                read(width),
                read(focal_length),
                absorber,
                read("concentrator.length_m") if self.linear else None,
                SolidGlass(*map(read, glass)),
                read("lens.grooves"),
                read("lens.thickness_m"),
                build_envelope(read),
                read(offset),
                read("tracking.error_mrad"),
            )

    def receiver(self, given: bool, latitude: Real | None) -> FlowPath:
        if (shape := absorber_shape(self.read, *self._shapes)) == "cavity":
            return cavity(self.read, given, 0.0)
        return {"tube": tube, "flat": strip, "disc": disc}[shape](self.read, given)

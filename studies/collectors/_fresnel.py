"""The linear Fresnel reflector, with or without a secondary."""

from heliograd._arrays import Real
from heliograd.raytrace import CPC, LinearFresnel, Mirror, Tube
from heliograd.studies.case import (
    GEOMETRY,
    MAX_ROWS,
    REQUIRED,
    Key,
    amount,
    count,
    declare,
    share,
    size,
    spread,
)
from heliograd.studies.collectors._family import Family
from heliograd.studies.components import (
    FACET_FOCUS,
    FlowPath,
    build_absorber,
    build_cover,
    build_envelope,
    build_mirror,
    facet_focal_length,
    tube,
)
from heliograd.studies.sunlight import ONE_AXIS

declare(
    GEOMETRY,
    count("concentrator.rows", "linear Fresnel: of mirrors", REQUIRED, MAX_ROWS),
    size("concentrator.row_width_m", "linear Fresnel: of each mirror", 10),
    amount("concentrator.row_gap_m", "linear Fresnel: between mirrors that lie flat", 10),
    Key("secondary.half_angle_deg", "that a linear Fresnel's CPC accepts", low=1, high=89),
    Key("secondary.truncation", "the share of its full height that is kept", 1.0, low=0.05, high=1),
    amount("secondary.gap_m", "from the tube; if absent, just the envelope's room", 1, None),
    share("secondary.reflectance", "specular", 1.0),
    spread("secondary.slope_error_mrad", "sigma per axis"),
)


class LinearFresnelFamily(Family):
    name = "fresnel"
    sections = "envelope", "cover", "secondary"
    tracked_axes = 1
    mounts = ONE_AXIS
    mirrors_turn = biaxial = True
    cooks = False

    @property
    def wind_height(self) -> Real:
        return self.read("concentrator.height_m") + 1.0  # over mirrors at an assumed metre

    def shape(self) -> LinearFresnel:
        """Rows of mirrors under a tube."""
        read = self.read
        names = [f"concentrator.{x}" for x in ("rows", "row_width_m", "row_gap_m", "height_m")]
        length, envelope = read("concentrator.length_m"), build_envelope(read)
        receiver: Tube | CPC = build_absorber(read, "tube")
        if read.case.has_section("secondary"):
            angle, share, gap, reflectance, error = own = [
                f"secondary.{name}"
                for name in (
                    "half_angle_deg",
                    "truncation",
                    "gap_m",
                    "reflectance",
                    "slope_error_mrad",
                )
            ]
            with read.blaming(*own[:3], "envelope.diameter_m"):
                receiver = CPC(
                    read(angle),
                    receiver,  # type: ignore[arg-type]
                    length,
                    Mirror(read(reflectance), read(error)),
                    height_share=read(share),
                    gap=read(gap),
                    envelope=envelope,
                    cover=build_cover(read),
                )
            envelope = None
        elif build_cover(read) is not None:
            raise read.error("[cover] closes the mouth of a [secondary]. Add that, or take it out.")
        with read.blaming(names[3], FACET_FOCUS, "envelope.diameter_m"):
            rest = build_mirror(read), envelope, facet_focal_length(read)
            rows, width, between, height = map(read, names)
            return LinearFresnel(rows, width, between, height, length, receiver, *rest)

    def receiver(self, given: bool, latitude: Real | None) -> FlowPath:
        return tube(self.read, given)

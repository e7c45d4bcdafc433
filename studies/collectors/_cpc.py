"""The compound parabolic concentrator: linear, crossed or revolved."""

from heliograd._arrays import Real
from heliograd.raytrace import CPC, Sun
from heliograd.studies.case import GEOMETRY, Key, Reader, declare
from heliograd.studies.collectors._family import Family
from heliograd.studies.components import (
    SPLINE_KEYS,
    FlowPath,
    absorber_shape,
    build_absorber,
    build_cover,
    build_envelope,
    build_mirror,
    build_splines,
    has_glass,
    plain_pipe,
    tube,
)
from heliograd.studies.plans import Options
from heliograd.surrogates.forms import predict_cpc

declare(
    GEOMETRY,
    Key(
        "concentrator.truncation",
        "The share of a CPC's full height that is kept. `rincon` cuts the walls by Rincon's rule.",
        "none",
        "number or word",
        low=0.05,
        high=1,
        words=("none", "rincon"),
    ),
    Key(
        "concentrator.end_mirrors", "Whether mirrors close the ends of a linear CPC.", False, "flag"
    ),
)

_ABSORBERS = {"linear": ("tube", "flat"), "crossed": ("flat",), "revolved": ("disc",)}
_NO_GAP, _WITH_GAP = "cpc-optics", "cpc-gap-optics"


class CpcFamily(Family):
    name = "cpc"
    sections = "envelope", "cover", "spline"

    def __init__(self, read: Reader) -> None:
        super().__init__(read)
        self.form = read("concentrator.form")
        self.has_gap = "absorber.gap_m" in read.case or has_glass(read)
        self.surrogate = _WITH_GAP if self.has_gap else _NO_GAP, predict_cpc
        if self.form == "linear":
            self.sky_cells = 90, 15
        if "concentrator.form" in read.case:
            self.drawings = "section", "space"

    def shape(self) -> CPC:
        read, linear = self.read, self.form == "linear"
        angle, cut = "concentrator.acceptance_half_angle_deg", read("concentrator.truncation")
        absorber = build_absorber(read, *_ABSORBERS[self.form])
        fit = "concentrator.truncation", "absorber.gap_m", "envelope.diameter_m", *SPLINE_KEYS
        with read.blaming(angle, *fit):
            return CPC(
                read(angle),
                absorber,
                read("concentrator.length_m") if linear else None,
                build_mirror(read),
                self.form,
                height_share=1.0 if isinstance(cut, str) else cut,
                rincon=isinstance(cut, str) and cut == "rincon",
                gap=read("absorber.gap_m") if linear else None,
                envelope=build_envelope(read),
                cover=build_cover(read),
                end_mirrors=linear and read("concentrator.end_mirrors"),
                **build_splines(read, "opposite"),
            )

    def receiver(self, given: bool, latitude: Real | None) -> FlowPath:
        if self.form != "linear":
            return plain_pipe(self.read, given)
        if absorber_shape(self.read, "tube", "flat") == "tube":
            return tube(self.read, given)
        return plain_pipe(self.read, given, "concentrator.length_m")

    def obstacle(self, sun: Sun) -> str | None:
        if self.form != "linear":
            return "The CPC's surrogates know only the linear form"
        return super().obstacle(sun)

    def choose_optics(self, options: Options, sun: Sun, **bins: int) -> None:
        if self.has_gap and options.has_model(_NO_GAP) and not options.has_model(_WITH_GAP):
            obstacle = f"A {_NO_GAP} model knows no gap or envelope"
            options.choose_optics((_NO_GAP, predict_cpc), obstacle)
        else:
            super().choose_optics(options, sun, **bins)

"""The Tolokatsin cookers."""

from typing import Any

from heliograd._arrays import Real
from heliograd._units import DEGREE
from heliograd.raytrace import Tolokatsin
from heliograd.raytrace.concentrators import DEFAULTS
from heliograd.raytrace.transport import scene_of
from heliograd.studies.case import GEOMETRY, Key, declare, word
from heliograd.studies.collectors._family import Family
from heliograd.studies.components import (
    SPLINE_KEYS,
    absorptance_of,
    build_cover,
    build_mirror,
    build_splines,
)
from heliograd.surrogates.forms import predict_tolokatsin

declare(
    GEOMETRY,
    word("concentrator.model", "The model of a Tolokatsin cooker.", "1995 v 2020"),
    Key(
        "concentrator.lower_half_angle_deg",
        "The acceptance half-angle of the CPC around the cylinder of a Tolokatsin V. If absent, "
        "the model's own is used.",
        low=5,
        high=30,
    ),
)

_KEYS = {
    "diameter": "absorber.diameter_m",
    "half_angle": "concentrator.acceptance_half_angle_deg",
    "length": "concentrator.length_m",
    "lower_half_angle": "concentrator.lower_half_angle_deg",
}


class TolokatsinFamily(Family):
    name = "tolokatsin"
    sections = "cover", "spline"
    own_defaults = tuple(_KEYS.values())  # each model brings its own figures
    drawings = "section", "space"
    surrogate = "cooker-optics", predict_tolokatsin

    def shape(self) -> Tolokatsin:
        read, model = self.read, self.read("concentrator.model")
        sizes = {
            name: read(_KEYS[name], round(own / DEGREE, 9) if name.endswith("angle") else own)
            for name, own in DEFAULTS[model].items()
        }
        with read.blaming(_KEYS["half_angle"], _KEYS["lower_half_angle"], *SPLINE_KEYS):
            materials = build_mirror(read), absorptance_of(read), build_cover(read)
            return Tolokatsin(model, *materials, **sizes | build_splines(read, "lower"))

    def cooker_glazing(self) -> tuple[int, Real]:
        """The panes lie in its throat."""
        panes, area = super().cooker_glazing()
        glazing: Any = () if self.meshed else scene_of(self.geometry).glazing
        return panes, glazing[0][0].area if glazing else area

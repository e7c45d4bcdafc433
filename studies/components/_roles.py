"""The material of one surface or mesh part: its role, with its own figures or else the case's."""

import dataclasses
from functools import cached_property
from typing import Any

from heliograd.raytrace import Coating, Glass, Matt, Mirror, SolidGlass
from heliograd.raytrace.light import Material
from heliograd.studies.case import Key, Reader, amount, share, spread, word
from heliograd.studies.components._coating import absorptance_of
from heliograd.studies.components._optics import build_glass, build_mirror

ROLE = word(
    "role",
    "The optical role, which decides what the surface does to light.",
    "mirror absorber glass opaque matt",
)
FIGURE_KEYS = (
    share(
        "reflectance",
        "The reflectance of a mirror or a matt surface. If absent, it is that of `[mirror]`.",
        None,
    ),
    spread(
        "slope_error_mrad",
        "The slope error of a mirror, as a standard deviation per axis. If absent, it is that of "
        "`[mirror]`.",
        100,
        None,
    ),
    spread(
        "specularity_error_mrad",
        "The specularity error of a mirror, as a standard deviation per axis. If absent, it is "
        "that of `[mirror]`.",
        100,
        None,
    ),
    share(
        "soiling",
        "The share of the light that dirt takes on a mirror or a pane. If absent, it is that of "
        "`[mirror]`, `[cover]` or `[envelope]`.",
        None,
    ),
    share(
        "absorptance",
        "The solar absorptance of an absorber or a pane. If absent, it is that of `[absorber]`, "
        "`[cover]` or `[envelope]`, but a pane with its own `transmittance` absorbs half of what "
        "it does not transmit.",
        None,
    ),
    share(
        "transmittance",
        "The transmittance of a pane at normal incidence. If absent, it is that of `[cover]`, or "
        "of `[envelope]` for a glass tube.",
        None,
        above=True,
    ),
    Key("refractive_index", "The refractive index of solid glass.", 1.526, low=1, high=4),
    amount("extinction_per_m", "The extinction coefficient of solid glass.", 1e4),
)
_FIGURES = {
    "mirror": ("reflectance", "slope_error_mrad", "specularity_error_mrad", "soiling"),
    "matt": ("reflectance",),
    "absorber": ("absorptance",),
    "pane": ("transmittance", "absorptance", "soiling"),
    "solid glass": ("refractive_index", "extinction_per_m"),
    "opaque": (),
}


class Materials:
    """The case's own materials. Each is read when it is first asked for, and is then shared."""

    def __init__(self, read: Reader) -> None:
        self._read = read

    @cached_property
    def mirror(self) -> Mirror:
        return build_mirror(self._read)

    @cached_property
    def absorber(self) -> Coating:
        return Coating(absorptance_of(self._read))

    @cached_property
    def cover(self) -> Glass:
        return build_glass(self._read, "cover")

    @cached_property
    def envelope(self) -> Glass:
        return build_glass(self._read, "envelope")


def own_figures(read: Reader, table: str) -> dict[str, Any]:
    """The figures that a `table` such as "surfaces.tube" gives, in SI units."""
    names = (key.name for key in FIGURE_KEYS if f"{table}.{key.name}" in read.case)
    return {name: read(f"{table}.{name}") for name in names}


def material_of(
    materials: Materials, kind: str, figures: dict[str, Any], where: str, glass: str = "cover"
) -> Material | None:
    """For a `kind` that is a role, or "pane" or "solid glass". A pane's other figures come from the
    section `glass`."""
    read = materials._read
    for name in (name for name in figures if name not in _FIGURES[kind]):
        raise read.error(f"{where}: {name} does not apply to its role ({kind}). Take it out.")
    own = {name.removesuffix("_mrad"): value for name, value in figures.items()}
    with read.blaming(where):
        match kind:
            case "opaque":
                return None
            case "solid glass":
                index = own.get("refractive_index", SolidGlass().index)
                return SolidGlass(index, own.get("extinction_per_m", 0.0))
            case "matt":
                return Matt(own["reflectance"] if own else read("mirror.reflectance"))
            case "absorber" if own:
                return Coating(**own)
            case "pane" if "transmittance" in own:
                return Glass(**{"absorptance": (1 - own["transmittance"]) / 2} | own)
        usual: Material = getattr(materials, glass if kind == "pane" else kind)
        return dataclasses.replace(usual, **own) if own else usual

"""From a case to a tower or a linear Fresnel reflector."""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np

from heliograd._arrays import as_real, is_traced
from heliograd._errors import warn
from heliograd.datasets.geometry import read_layout
from heliograd.raytrace import (
    CPC,
    Drum,
    Haze,
    LinearFresnel,
    Mirror,
    Panel,
    Tower,
    Tube,
    radial_stagger,
)
from heliograd.studies._coating import absorptance_of
from heliograd.studies._collector import build_cover, build_envelope, build_mirror, require_shape
from heliograd.studies._keys import KEYS
from heliograd.studies._reader import Reader

# Vittitoe and Biggs's share lost on a clear day, against the path in km.
_CLEAR_DAY = 0.00674, 0.1046, -0.017, 0.002845
_PLACES = "concentrator.positions_m", "concentrator.layout_file"
_FOCUS = "concentrator.facet_focal_length_m"


def build_tower(read: Reader) -> Tower:
    """A field of heliostats and its receiver."""
    sizes = [f"concentrator.heliostat_{name}_m" for name in ("width", "height")]
    width, height = map(read, sizes)
    aim, absorptance = read("concentrator.aim_point_m"), absorptance_of(read)
    absorber: Panel | Drum
    if require_shape(read, "flat", "cylinder") == "flat":
        with read.blaming("absorber.normal"):
            face = read("absorber.width_m"), read("absorber.height_m"), read("absorber.normal")
            absorber = Panel(*face, absorptance)
    else:
        absorber = Drum(read("absorber.diameter_m"), read("absorber.height_m"), absorptance)
    centre = _centre(read, aim)
    positions, focal_lengths = _heliostats(read, absorber, centre, jnp.hypot(width, height))
    if focal_lengths is None or _FOCUS in read.case:
        focal_lengths = _focal_length(read)
    shaft, spread = read("concentrator.tower_diameter_m"), read("concentrator.aim_spread")
    more = aim, focal_lengths, _haze(read), shaft, spread
    with read.blaming(*_PLACES, "layout.spacing", *sizes, _FOCUS, "concentrator.aim_point_m"):
        tower = Tower(positions, width, height, absorber, centre, build_mirror(read), *more)
    if not is_traced(tower):
        _check_view(read, tower)
    return tower


def _check_view(read: Reader, tower: Tower) -> None:
    offsets = np.asarray(tower.positions) - np.asarray(tower.centre)
    if np.mean(offsets[:, 2] > 0) > 0.5:
        warn(
            f"{read.case.name}: most heliostats stand higher than the receiver. Count their z and "
            "its height from the same level."
        )
    elif (
        isinstance(tower.absorber, Panel)
        and np.mean(offsets @ np.asarray(tower.absorber.normal) < 0) > 0.25
    ):
        warn(f"{read.case.name}: many heliostats stand behind the receiver. Turn absorber.normal.")


def _centre(read: Reader, aim: Any) -> Any:
    if (centre := read("absorber.center_m")) is not None:
        _replaced(read, "absorber.center_m", ["concentrator.tower_height_m"])
        return centre
    if (height := read("concentrator.tower_height_m")) is not None:
        return height * np.array([0.0, 0.0, 1.0])
    if aim is None:
        raise read.error(
            "the receiver has no place. Add concentrator.tower_height_m, or absorber.center_m."
        )
    return aim


def _replaced(read: Reader, winner: str, names: list[str]) -> None:
    if idle := [name for name in names if name in read.case]:
        warn(f"{read.case.name}: {winner} replaces {', '.join(idle)}.")
        read.excused.update(idle)


def _heliostats(
    read: Reader, absorber: Panel | Drum, centre: Any, diagonal: Any
) -> tuple[Any, Any]:
    """Their positions, and their focal lengths if a file gives those."""
    listed, path = map(read, _PLACES)
    if listed is not None and path is not None:
        raise read.error(f"{' and '.join(_PLACES)} are both given. Keep one.")
    if listed is not None or path is not None:
        _replaced(read, _PLACES[listed is None], [x for x in KEYS if x.startswith("layout.")])
        return read_layout(path) if listed is None else (listed, None)
    if not read.case.has_section("layout"):
        raise read.error(
            f"the heliostats have no places. Add {' or '.join(_PLACES)}, or a [layout] with the "
            "number of heliostats."
        )
    azimuth = 0.0
    if flat := isinstance(absorber, Panel):
        east, north, _ = absorber.normal
        azimuth = jnp.arctan2(east, north + 1e-12)  # type: ignore[assignment]
    given = {name: read(f"layout.{name}") for name in ("first_ring", "growth", "stretch")}
    given["half_angle"] = read("layout.half_angle_deg", 75.0 if flat else 180.0)
    given["azimuth"] = azimuth if (own := read("layout.azimuth_deg")) is None else own
    with read.blaming("layout.heliostats", "layout.growth"):
        rings = radial_stagger(
            read("layout.heliostats"), diagonal * read("layout.spacing"), **given
        )
    return rings + as_real(centre) * np.array([1.0, 1.0, 0.0]), None


def _focal_length(read: Reader) -> Any:
    given = read(_FOCUS)
    return {"slant": None, "flat": math.inf}[given] if isinstance(given, str) else given


def _haze(read: Reader) -> Haze | None:
    if not read.case.has_section("attenuation"):
        return None
    names = [f"attenuation.{name}" for name in ("model", "coefficients", "extinction_per_m")]
    if sum(name in read.case for name in names) > 1:
        raise read.error("[attenuation] takes one of model, coefficients and extinction_per_m.")
    if (extinction := read(names[2])) is not None:
        return Haze(extinction)
    if (coefficients := read(names[1])) is not None:
        return Haze(0, coefficients)
    return Haze(0, as_real(_CLEAR_DAY)) if read(names[0]) == "clear" else None


def build_fresnel(read: Reader) -> LinearFresnel:
    """Rows of mirrors under a tube."""
    require_shape(read, "tube")
    names = [f"concentrator.{x}" for x in ("rows", "row_width_m", "row_gap_m", "height_m")]
    length, envelope = read("concentrator.length_m"), build_envelope(read)
    receiver: Tube | CPC = Tube(read("absorber.diameter_m"), absorptance_of(read))
    if read.case.has_section("secondary"):
        angle, share, gap, reflectance, error = own = [
            f"secondary.{name}"
            for name in ("half_angle_deg", "truncation", "gap_m", "reflectance", "slope_error_mrad")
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
    with read.blaming(names[3], _FOCUS, "envelope.diameter_m"):
        rest = build_mirror(read), envelope, _focal_length(read)
        rows, width, between, height = map(read, names)
        return LinearFresnel(rows, width, between, height, length, receiver, *rest)

"""A field of heliostats around a tower."""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np

from heliograd._arrays import Real, as_real, is_traced
from heliograd.datasets import geometry
from heliograd.raytrace import Cavity, Drum, Facets, Haze, Panel, Tower, radial_stagger
from heliograd.raytrace.concentrators import FARTHEST, MAX_FACETS
from heliograd.raytrace.surfaces import MAX_MIRRORS
from heliograd.raytrace.tracer import DEFAULT_RAYS
from heliograd.studies.case import (
    GEOMETRY,
    REQUIRED,
    Key,
    Reader,
    amount,
    count,
    declare,
    named_columns,
    share,
    signed,
    size,
    word,
)
from heliograd.studies.collectors._family import Family
from heliograd.studies.components import (
    BLACK,
    FACET_FOCUS,
    PIPE,
    FlowPath,
    PipeDefaults,
    absorber_shape,
    absorptance_of,
    build_emittance,
    build_mirror,
    build_pipe,
    build_slope_map,
    facet_focal_length,
    insulation,
)
from heliograd.studies.plans import OpticsPlan, Options
from heliograd.studies.sunlight import Mount, Sky
from heliograd.thermal import CavityLoss, OpenLoss, Pipes
from heliograd.thermal.receivers import Losses, cavity_wall


def _place(name: str, meaning: str, kind: str = "vector") -> Key:
    return signed(name, meaning, FARTHEST, None, kind=kind)


declare(
    GEOMETRY,
    size(
        "concentrator.heliostat_width_m",
        "The length of a heliostat's level edge, for a tower or a furnace.",
        50,
    ),
    size(
        "concentrator.heliostat_height_m",
        "The length of a heliostat's sloping edge, for a tower or a furnace.",
        50,
    ),
    count(
        "concentrator.facets_across",
        "The number of facets along the width of a tower's heliostat.",
        high=MAX_FACETS,
    ),
    count(
        "concentrator.facets_up",
        "The number of facets along the height of a tower's heliostat.",
        high=MAX_FACETS,
    ),
    amount("concentrator.facet_gap_m", "The gap between the facets of a tower's heliostat.", 2),
    size(
        "concentrator.canting_distance_m",
        "The distance at which the images of a heliostat's facets meet, for a tower. `slant` is "
        "each heliostat's distance to its aim point.",
        FARTHEST,
        "slant",
        kind="number or word",
        words=("slant", "flat"),
    ),
    _place(
        "concentrator.positions_m",
        "The positions of the centres of a tower's heliostats, in place of `layout_file` or "
        "`[layout]`.",
        "points",
    ),
    Key(
        "concentrator.layout_file",
        "A table of the positions of a tower's heliostats, in place of `positions_m` or "
        "`[layout]`.",
        None,
        "path",
    ),
    size(
        "concentrator.tower_height_m",
        "The height of the centre of a tower's receiver above the origin. `absorber.center_m` "
        "replaces it.",
        500,
        None,
    ),
    size(
        "concentrator.tower_diameter_m",
        "The diameter of a tower's shaft. If absent, the shaft casts no shadow.",
        50,
        None,
    ),
    _place(
        "concentrator.aim_point_m",
        "The point at which a tower's heliostats aim. If absent, it is a layout file's common aim "
        "point, or else the middle of the receiver's face.",
    ),
    share(
        "concentrator.aim_spread",
        "The share of a tower receiver's face over which the aim points are scattered.",
    ),
    _place(
        "absorber.center_m",
        "The centre of a tower's receiver. If absent, it is at the top of the tower, or else at "
        "the aim point.",
    ),
    signed(
        "absorber.normal",
        "The direction in which a tower's flat receiver or cavity faces.",
        1e6,
        (0, 1, 0),
        kind="vector",
    ),
    count(
        "layout.heliostats",
        "The number of heliostats to lay out in staggered rings around a tower.",
        REQUIRED,
        MAX_MIRRORS,
    ),
    Key(
        "layout.first_ring",
        "The number of heliostats that would fill the whole innermost ring.",
        24,
        "whole",
        4,
        1000,
    ),
    Key(
        "layout.spacing",
        "The least distance between heliostats, in heliostat diagonals.",
        1.25,
        low=0.75,
        high=10,
    ),
    amount(
        "layout.growth",
        "The least step from one ring of heliostats to the next, as a share of the ring's radius.",
        0.5,
        0.04,
        continuous=False,
    ),
    Key(
        "layout.stretch",
        "A factor on all the heliostats' distances beyond the first ring.",
        1.0,
        low=1,
        high=10,
    ),
    Key(
        "layout.half_angle_deg",
        "The half-angle of the sector that the heliostats fill. If absent, it is 75 degrees for a "
        "flat receiver or a cavity, and 180 for a cylinder.",
        None,
        low=3,
        high=180,
        continuous=False,
    ),
    signed(
        "layout.azimuth_deg",
        "The bearing of the middle of the heliostat field, east of north. If absent, it is where a "
        "flat receiver or a cavity faces, or north for a cylinder.",
        360,
        None,
    ),
    word(
        "attenuation.model",
        "The model of the air's attenuation between the heliostats and a tower's receiver. Without "
        "an `[attenuation]` section, no light is lost.",
        "clear none",
        "clear",
    ),
    signed(
        "attenuation.coefficients",
        "The coefficients of a polynomial for the share of light lost against the path in km, "
        "constant first. They take the place of `model`.",
        10,
        None,
        kind="numbers",
    ),
    amount(
        "attenuation.extinction_per_m",
        "The air's extinction coefficient, for an exponential decay of the light in place of "
        "`model`.",
        0.01,
        None,
    ),
)
declare(
    "receiver",
    count(
        "absorber.passes",
        "The number of times that the fluid runs up or down a tower's receiver.",
        8,
        100,
    ),
)

# Vittitoe and Biggs's share lost on a clear day, against the path in km.
_CLEAR_DAY = 0.00674, 0.1046, -0.017, 0.002845
_PANEL_TUBE = PipeDefaults(0.04, 0.00125)  # assumed where the case is silent
_SAME_AIM = 0.01  # m, within which a file's aim points are one
_PLACES = "concentrator.positions_m", "concentrator.layout_file"
_SHAPES = "cylinder", "cavity", "flat"
_CAVITY = "absorber.cavity_diameter_m", "absorber.cavity_depth_m"


class TowerFamily(Family):
    name = "tower"
    sections = "layout", "attenuation"
    tracked_axes = 2
    mounts = ("two-axis",)
    mirrors_turn = site_frame = reports_flux = True
    flux_rows = 24
    drawings = "side", "field"
    cooks = False

    def shape(self) -> Tower:
        """A field of heliostats and its receiver."""
        read = self.read
        sizes = [f"concentrator.heliostat_{name}_m" for name in ("width", "height")]
        width, height = map(read, sizes)
        aim, absorptance = read("concentrator.aim_point_m"), absorptance_of(read)
        absorber: Panel | Drum
        if (shape := _shape(read)) == "cavity":
            with read.blaming(*_CAVITY, "absorber.width_m", "absorber.height_m"):
                absorptance = Cavity(*_cavity(read), absorptance).apparent_absorptance
        if shape != "cylinder":
            with read.blaming("absorber.normal"):
                face = read("absorber.width_m"), read("absorber.height_m"), read("absorber.normal")
                absorber = Panel(*face, absorptance)
        else:
            absorber = Drum(read("absorber.diameter_m"), read("absorber.height_m"), absorptance)
        centre = _centre(read, aim)
        layout = _heliostats(read, absorber, centre, jnp.hypot(width, height))
        positions, focal_lengths, aims = layout
        if aim is None and aims is not None:
            aim = _common_aim(read, aims, absorber, centre)
        if focal_lengths is None or FACET_FOCUS in read.case:
            focal_lengths = facet_focal_length(read)
        shaft, spread = read("concentrator.tower_diameter_m"), read("concentrator.aim_spread")
        more = (
            aim,
            focal_lengths,
            _haze(read),
            shaft,
            spread,
            _facets(read),
            build_slope_map(read, width, height),
        )
        with read.blaming(
            *_PLACES, "layout.spacing", *sizes, FACET_FOCUS, "concentrator.aim_point_m"
        ):
            tower = Tower(positions, width, height, absorber, centre, build_mirror(read), *more)
        if not is_traced(tower):
            _check_view(read, tower)
        return tower

    @property
    def wind_height(self) -> Real:
        return jnp.maximum(self.tower_height, super().wind_height)

    @property
    def tower_height(self) -> Real:
        tower: Any = self.geometry
        return tower.centre[2] - tower.positions[:, 2].mean()

    def beam_table(self, mount: Mount, sky: Sky, options: Options, rays: int) -> OpticsPlan:
        """Each sun costs as much as some thousand rays, so a year of few rays takes few suns."""
        table: Any = super().beam_table(mount, sky, options, rays)
        return table if rays >= DEFAULT_RAYS else table.with_few_suns(mount.stow_angle)

    def receiver(self, given: bool, latitude: Real | None) -> FlowPath:
        """Upright tubes that touch, lit on one side, in so many passes up and down."""
        read, shape = self.read, _shape(self.read)
        span = read("absorber.diameter_m" if shape == "cylinder" else "absorber.width_m")
        passes, height = read("absorber.passes"), read("absorber.height_m")
        diameter = read("absorber.pipe_diameter_m", _PANEL_TUBE.diameter)
        width, length = span * (math.pi if shape == "cylinder" else 1) / passes, passes * height
        if shape == "cavity":  # its tubes line all its walls
            width = cavity_wall(*_cavity(read)) / length
        with read.blaming("absorber.passes", "absorber.pipe_diameter_m"):
            pipes = Pipes(width / diameter, 0.5)
        emittance = None if given else build_emittance(read, BLACK)
        receiver = build_pipe(read, PIPE, emittance, pipes, _PANEL_TUBE)
        loss: Losses | None = None
        if not given and shape == "cavity":
            east, north, up = read("absorber.normal")
            tilt = jnp.maximum(jnp.arctan2(-up, jnp.hypot(east, north + 1e-9)), 0)
            loss = CavityLoss(*_cavity(read), length, tilt, insulation(read) * width * length)
        elif not given and shape == "flat":
            loss = OpenLoss(width, span, back=insulation(read))
        elif not given:
            loss = OpenLoss(width, span, diameter / 2)
        route = "even" if shape == "cavity" else "columns"
        sky = shape != "cavity"
        return FlowPath(receiver, length, loss, "absorbed", sky=sky, route=route, drains=True)


def _shape(read: Reader) -> str:
    """The receiver's. A cavity's mouth has a width too, which alone would imply a flat one."""
    if "absorber.shape" not in read.case and _CAVITY[1] in read.case:
        return str(read("absorber.shape", "cavity"))
    return absorber_shape(read, *_SHAPES)


def _cavity(read: Reader) -> tuple[Real, Real, Real]:
    """The diameter of a circle as large as its mouth, and its own diameter and depth, m."""
    mouth = jnp.sqrt(4 / math.pi * read("absorber.width_m") * read("absorber.height_m"))
    return mouth, read(_CAVITY[0]), read(_CAVITY[1])


def _facets(read: Reader) -> Facets | None:
    counts = read("concentrator.facets_across"), read("concentrator.facets_up")
    if counts == (1, 1):
        return None
    canting = read("concentrator.canting_distance_m")
    canting = {"slant": None, "flat": math.inf}[canting] if isinstance(canting, str) else canting
    return Facets(*counts, read("concentrator.facet_gap_m"), canting)


def _check_view(read: Reader, tower: Tower) -> None:
    offsets = np.asarray(tower.positions) - np.asarray(tower.centre)
    if np.mean(offsets[:, 2] > 0) > 0.5:
        read.warn(
            "most heliostats stand higher than the receiver. Count their z and "
            "its height from the same level."
        )
    elif (
        isinstance(tower.absorber, Panel)
        and np.mean(offsets @ np.asarray(tower.absorber.normal) < 0) > 0.25
    ):
        read.warn("many heliostats stand behind the receiver. Turn absorber.normal.")


def _centre(read: Reader, aim: Any) -> Any:
    if (centre := read("absorber.center_m")) is not None:
        read.replaced("absorber.center_m", "concentrator.tower_height_m")
        return centre
    if (height := read("concentrator.tower_height_m")) is not None:
        return height * np.array([0.0, 0.0, 1.0])
    if aim is None:
        raise read.error(
            "the receiver has no place. Add concentrator.tower_height_m, or absorber.center_m."
        )
    return aim


def _common_aim(read: Reader, aims: np.ndarray, absorber: Panel | Drum, centre: Any) -> Any:
    """The aim point of a layout file, if all its heliostats have the same."""
    if (span := float(np.ptp(aims, axis=0).max())) > _SAME_AIM:
        read.warn(
            f"the layout's aim points differ by up to {span:.3g} m, and are not used. The field "
            "aims at the receiver; concentrator.aim_spread scatters its aim."
        )
        return None
    aim = aims.mean(axis=0)
    if not is_traced(centre, absorber):
        across = absorber.diameter if isinstance(absorber, Drum) else absorber.width
        if (off := math.dist(aim, centre)) > math.hypot(across, absorber.height) / 2:
            read.warn(
                f"the layout's aim point lies {off:.3g} m from the receiver's middle, so the light "
                "misses it. Move the receiver there, or set concentrator.aim_point_m."
            )
    return aim


def _heliostats(
    read: Reader, absorber: Panel | Drum, centre: Any, diagonal: Any
) -> "geometry.Layout":
    """Their positions, and whatever else a file gives."""
    listed, path = map(read, _PLACES)
    if listed is not None and path is not None:
        raise read.error(f"{' and '.join(_PLACES)} are both given. Keep one.")
    if listed is not None or path is not None:
        read.replaced(_PLACES[listed is None], "layout.")
        return (
            geometry.read_layout(path, named_columns(read))
            if listed is None
            else geometry.Layout(listed)
        )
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
    return geometry.Layout(rings + as_real(centre) * np.array([1.0, 1.0, 0.0]))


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

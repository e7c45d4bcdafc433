"""The analytic surfaces of a case, each from its table under [surfaces]."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np

from heliograd.raytrace import (
    Circle,
    Conic,
    CpcWall,
    Curve,
    Involute,
    Plate,
    Polyline,
    SweptSurface,
    TrackingRows,
    Tube,
)
from heliograd.raytrace.concentrators import MAX_ROWS
from heliograd.raytrace.custom import MAX_COPIES, MAX_SURFACES, Profile
from heliograd.studies.case import (
    GEOMETRY,
    Key,
    Reader,
    amount,
    count,
    declare,
    named,
    signed,
    size,
    tables_in,
    word,
)
from heliograd.studies.components._optics import has_glass
from heliograd.studies.components._roles import (
    FIGURE_KEYS,
    ROLE,
    Materials,
    material_of,
    own_figures,
)

_FAR = 1e4  # m
_PLACEMENT = {"x": "x_m", "y": "y_m", "z": "z_m", "turn": "turn_deg", "azimuth": "azimuth_deg"}
declare(
    GEOMETRY,
    *named(
        "surfaces",
        ROLE,
        word(
            "shape",
            "The shape of the surface's profile.",
            "conic circle polyline spline cpc involute rows",
        ),
        signed(
            "radius_m",
            "The radius of curvature at the vertex of a `conic` or of `rows`, which is twice a "
            "parabola's focal length.",
            1e6,
            None,
        ),
        signed(
            "conic",
            "The conic constant of a `conic` profile: 0 is a circle, -1 a parabola, and below -1 a "
            "hyperbola.",
            1e6,
        ),
        signed(
            "span_m", "The least and the greatest x of a `conic` profile.", _FAR, None, kind="pair"
        ),
        size(
            "diameter_m",
            "The diameter of a `circle`, or of the tube that a `cpc` or an `involute` is shaped "
            "for.",
            _FAR,
            None,
        ),
        signed(
            "points_m",
            "The points of a `polyline` or a `spline`, or the pivots of `rows`.",
            _FAR,
            None,
            kind="pairs",
        ),
        size(
            "width_m",
            "The width of the plate that a `cpc` is shaped for, or of each mirror in `rows`.",
            _FAR,
            None,
        ),
        Key("half_angle_deg", "The acceptance half-angle of a `cpc` profile.", low=1, high=89),
        Key(
            "truncation",
            "The share of a `cpc` profile's full height that is kept.",
            1.0,
            low=0.05,
            high=1,
        ),
        amount(
            "gap_m",
            "The gap from the tube down to the cusp of a `cpc` or an `involute`.",
            _FAR,
            None,
        ),
        Key(
            "unwound_deg",
            "The angle through which an `involute` is unwound, around the tube from its bottom.",
            180.0,
            low=1,
            high=360,
        ),
        signed(
            "aims_m",
            "The points at which successive mirrors of `rows` aim in turn.",
            _FAR,
            None,
            kind="pairs",
        ),
        word(
            "sweep",
            "How the profile becomes a surface: extruded along y, or revolved about its own z "
            "axis.",
            "extrude revolve",
            "extrude",
        ),
        size("length_m", "The length along y of an extruded surface.", 1e5, usual=(0, 1000)),
        Key("flipped", "Whether to reverse the profile's x before it is swept.", False, "flag"),
        signed(
            "turn_deg", "The surface's first rotation, about y, so that +z leans toward +x.", 360
        ),
        signed("azimuth_deg", "The surface's second rotation, about z, from +x toward +y.", 360),
        *(
            signed(
                f"{axis}_m",
                f"The {axis} coordinate of the surface's origin, after the rotations.",
                _FAR,
            )
            for axis in "xyz"
        ),
        count(
            "copies",
            "The number of copies of the surface in a row, `step_m` apart.",
            high=MAX_COPIES,
        ),
        signed(
            "step_m",
            "The displacement from each copy of the surface to the next.",
            _FAR,
            None,
            kind="vector",
        ),
        Key(
            "mirrored",
            "Whether to add the mirror images of the surface and its copies in the plane x = 0.",
            False,
            "flag",
        ),
        count(
            "around",
            "The number of times that the surface, with its copies and mirror images, is repeated "
            "evenly around the z axis.",
            high=MAX_COPIES,
        ),
        Key(
            "one_sided", "Whether only the front of the surface's profile is active.", False, "flag"
        ),
        Key(
            "thin",
            "Whether a glass surface is a thin pane rather than a solid. The default is false if "
            "it has a `refractive_index`.",
            True,
            "flag",
        ),
        *FIGURE_KEYS,
    ),
)


class _Table:
    """The keys of one surface, by their short names."""

    def __init__(self, read: Reader, name: str) -> None:
        self.read, self.name, self.place = read, name, f"surfaces.{name}"

    def __call__(self, short: str, default: Any = None) -> Any:
        return self.read(f"{self.place}.{short}", default)

    def __contains__(self, short: str) -> bool:
        return f"{self.place}.{short}" in self.read.case

    def needed(self, short: str) -> Any:
        """A key that this shape cannot do without."""
        return self.read.needed(f"{self.place}.{short}")


def build_surfaces(read: Reader, materials: Materials) -> list[SweptSurface | TrackingRows]:
    """In the order of their names."""
    names = tables_in(read.case, "surfaces")
    if len(names) > MAX_SURFACES:
        raise read.error(
            f"there are {len(names):,} surfaces, and the limit is {MAX_SURFACES}; the first beyond "
            f"it is surfaces.{names[MAX_SURFACES]}. Give equal ones as copies of one."
        )
    surfaces = []
    for table in (_Table(read, name) for name in names):
        with read.blaming(table.place):
            build = _rows if table("shape") == "rows" else _swept
            surfaces.append(build(table, _material(table, materials)))
        read.check_idle(GEOMETRY, f"a {table('shape')} like this one", f"{table.place}.")
    return surfaces


def _material(table: _Table, materials: Materials) -> Any:
    kind, figures, glass = table("role"), own_figures(table.read, table.place), "cover"
    if kind == "glass":
        kind = "pane" if table("thin", "refractive_index" not in figures) else "solid glass"
        glass = "envelope" if table("shape") == "circle" and has_glass(table.read) else glass
    return material_of(materials, kind, figures, table.place, glass)


def _swept(table: _Table, material: Any) -> SweptSurface:
    profile = _PROFILES[table("shape")](table)
    length = table("length_m") if table("sweep") == "extrude" else None
    # What is not given stays None, from which the collector knows its symmetry.
    place = {name: table(short) for name, short in _PLACEMENT.items()}
    given = {name: value for name, value in place.items() if _PLACEMENT[name] in table}
    given |= {
        x: table(x) for x in ("flipped", "copies", "mirrored", "around", "one_sided") if x in table
    }
    if given.get("copies", 1) > 1:
        given["step"] = table.needed("step_m")
    return SweptSurface(profile, material, length, **given, name=table.name)


def _rows(table: _Table, material: Any) -> TrackingRows:
    pivots, radius = jnp.asarray(table.needed("points_m")), table("radius_m")
    if "copies" in table and (copies := table("copies")) > 1:
        steps = np.arange(min(copies, MAX_ROWS + 1))[:, None, None] * table.needed("step_m")[::2]
        pivots = (pivots + steps).reshape(-1, 2)
    sizes = table.needed("width_m"), table("length_m")
    focal_length = None if radius is None else radius / 2
    return TrackingRows(pivots, table.needed("aims_m"), *sizes, material, focal_length, table.name)


def _cpc(table: _Table) -> CpcWall:
    if ("width_m" in table) == ("diameter_m" in table):
        raise table.read.error(
            f"{table.place} needs either the width_m of its plate or the diameter_m of its tube."
        )
    angle, share = table("half_angle_deg"), table("truncation")
    if "width_m" in table:
        return CpcWall(angle, Plate(table("width_m")), share)
    return CpcWall(angle, Tube(table("diameter_m")), share, table("gap_m"))


_PROFILES: dict[str, Callable[[_Table], Profile]] = {
    "conic": lambda x: Conic(x.needed("radius_m"), x("conic"), x.needed("span_m")),
    "circle": lambda x: Circle(x.needed("diameter_m")),
    "polyline": lambda x: Polyline(x.needed("points_m")),
    "spline": lambda x: Curve(x.needed("points_m")),
    "cpc": _cpc,
    "involute": lambda x: Involute(x.needed("diameter_m"), x("unwound_deg"), x("gap_m")),
}

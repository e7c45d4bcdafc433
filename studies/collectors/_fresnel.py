"""The linear Fresnel reflector, with or without a secondary, traced or known by its datasheet."""

import dataclasses
from typing import Any, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real
from heliograd._programs import filter_jit
from heliograd.raytrace import CPC, LinearFresnel, Mirror, Tube
from heliograd.raytrace.light import Vector, toward
from heliograd.studies.case import (
    GEOMETRY,
    MAX_ROWS,
    REQUIRED,
    Key,
    Reader,
    amount,
    count,
    declare,
    share,
    size,
    spread,
)
from heliograd.studies.collectors._family import Family
from heliograd.studies.collectors._modifiers import MODIFIER, modifier_at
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
from heliograd.studies.plans import Engine, Evidence, OpticsPlan, Options
from heliograd.studies.sunlight import ONE_AXIS, Fates, Mount, Sky, View

declare(
    GEOMETRY,
    count(
        "concentrator.rows",
        "The number of rows of mirrors in a linear Fresnel, or of bifacial modules. Modules stand "
        "in one row by default.",
        REQUIRED,
        MAX_ROWS,
    ),
    size("concentrator.row_width_m", "The width of each row of mirrors in a linear Fresnel.", 10),
    amount(
        "concentrator.row_gap_m",
        "The gap between a linear Fresnel's rows of mirrors when they lie flat.",
        10,
    ),
    Key(
        "secondary.half_angle_deg",
        "The acceptance half-angle of a linear Fresnel's secondary CPC.",
        low=1,
        high=89,
    ),
    Key(
        "secondary.truncation",
        "The share of the secondary CPC's full height that is kept.",
        1.0,
        low=0.05,
        high=1,
    ),
    amount(
        "secondary.gap_m",
        "The gap between the tube and the secondary CPC. If absent, it just leaves room for any "
        "envelope.",
        1,
        None,
    ),
    share("secondary.reflectance", "The specular reflectance of the secondary CPC.", 1.0),
    spread(
        "secondary.slope_error_mrad",
        "The slope error of the secondary CPC, as a standard deviation per axis.",
    ),
)
declare(
    "",
    *(
        Key(f"datasheet.iam_{name}", meaning, None, "rows", columns=MODIFIER)
        for name, meaning in (
            (
                "transverse",
                "A linear Fresnel's incidence angle modifier against the sun's angle across the "
                "rows, cosine included.",
            ),
            (
                "longitudinal",
                "A linear Fresnel's incidence angle modifier against the sun's angle out of the "
                "plane across the rows, cosine included.",
            ),
        )
    ),
)

_SHEET = tuple(
    f"datasheet.{x}" for x in ("optical_efficiency", "iam_transverse", "iam_longitudinal")
)
_TRACED = "mirror.reflectance", "mirror.slope", "mirror.spec", "secondary.", "absorber.absorptance"


class LinearFresnelFamily(Family):
    name = "fresnel"
    sections = "envelope", "cover", "secondary", "datasheet"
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

    def steady_light(self, options: Options) -> OpticsPlan:
        light: Any = super().steady_light(options)
        if (sheet := _read_datasheet(self.read)) is None:
            return light
        options.labels |= {"optics": "datasheet", "flux": options.labels["optics"]}
        return dataclasses.replace(light, shares=sheet.shares(toward(self.sun())))

    def beam_table(self, mount: Mount, sky: Sky, options: Options, rays: int) -> OpticsPlan:
        if (sheet := _read_datasheet(self.read)) is None:
            return super().beam_table(mount, sky, options, rays)
        options.labels["optics"] = "datasheet"
        self.read.forget(*(x for x in self.read.used if x.startswith(_TRACED)))
        return sheet


@final
class _Datasheet(eqx.Module):
    """absorbed = DNI x aperture x peak x K(transverse angle) x K(incidence on the rows' axis).

    The two modifiers hold every cosine, as makers and SAM give them.
    """

    peak: Array
    soiling: Array
    across: tuple[Array, Array]
    along: tuple[Array, Array]

    @filter_jit
    def shares(self, sun: Vector) -> dict[str, Array]:
        """Every fate, as a share of the beam on mirrors that face the `sun` about their y axis."""
        cosine = jnp.sqrt(jnp.maximum(1 - sun.y**2, 1e-6))
        angles = jnp.arctan2(jnp.abs(sun.x), sun.z), jnp.arctan2(jnp.abs(sun.y), cosine)
        modifier = modifier_at(angles[0], self.across) * modifier_at(angles[1], self.along)
        passed = jnp.minimum(modifier / cosine, 1 / self.peak)
        return {
            "glass_absorption": 0 * passed,
            "incidence_angle": jnp.maximum(1 - passed, 0),
            "optics_at_normal_incidence": jnp.minimum(passed, 1) - passed * self.peak,
            "mirror_soiling": passed * self.peak * self.soiling,
            "absorbed": passed * self.peak * (1 - self.soiling),
        }

    def run(self, engine: Engine) -> tuple["_Datasheet", Evidence]:
        """As a `OpticsPlan`, it needs no table."""
        return self, {}

    def fates(self, beam: Array, view: View, mount: Mount, sky: Sky) -> tuple[Fates, Array]:
        """As `OpticsTable.fates`."""
        east, north, up = sky.sun.T
        sun = Vector(north, east, up) if mount.mode == "east-west" else Vector(east, north, up)
        shares = self.shares(sun)
        return {name: beam * share for name, share in shares.items()}, jnp.zeros(())


def _read_datasheet(read: Reader) -> _Datasheet | None:
    if not read.case.has_section("datasheet"):
        return None
    for name in (x for x in read.case if x.startswith("datasheet.") and x not in _SHEET):
        raise read.error(
            f"a linear Fresnel's datasheet has only {', '.join(_SHEET)}. Take {name} out."
        )
    peak, *curves = map(read.needed, _SHEET)
    return jax.tree.map(as_real, _Datasheet(peak, read("mirror.soiling"), *curves))

"""The trough: parabolic, circular or free-form, traced or known by its datasheet."""

import dataclasses
from functools import cached_property
from typing import Any, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, as_real, is_traced, ratio
from heliograd._programs import filter_jit
from heliograd.raytrace import Glass, Sun, Trough, Tube, end_loss
from heliograd.raytrace.tracer import DEFAULT_RAYS
from heliograd.studies.case import (
    GEOMETRY,
    Key,
    Reader,
    amount,
    count,
    declare,
    share,
    signed,
    size,
)
from heliograd.studies.collectors._family import Family
from heliograd.studies.components import (
    FALLOFF,
    SLOPE_MAP,
    SPLINE_KEYS,
    FlowPath,
    absorber_shape,
    absorptance_of,
    build_envelope,
    build_glass,
    build_mirror,
    build_slope_map,
    build_splines,
    has_glass,
    tube,
)
from heliograd.studies.plans import Engine, Evidence, OpticsPlan, Options
from heliograd.studies.sunlight import (
    ONE_AXIS,
    STEEPEST_SUN,
    Fates,
    Gaps,
    Mount,
    Sky,
    SunlightPlan,
    View,
)
from heliograd.surrogates.forms import predict_trough

declare(
    GEOMETRY,
    size(
        "concentrator.radius_m",
        "The radius of a bowl's sphere, or of a trough's circular arc. A bowl needs it, and a "
        "trough without it is parabolic.",
        200,
        None,
    ),
    signed("absorber.offset_x_m", "The sideways offset of a trough's tube from the focus.", 2),
)
declare(
    "",
    share(
        "datasheet.optical_efficiency",
        "The whole optical efficiency of a trough or a linear Fresnel at normal incidence.",
        None,
    ),
    share(
        "datasheet.intercept_factor",
        "A trough's intercept factor, in place of `optical_efficiency`. It is multiplied by the "
        "reflectance, the transmittance and the absorptance.",
        None,
    ),
    signed(
        "datasheet.iam_linear_per_deg",
        "The coefficient a in a trough's incidence angle modifier, K = cos t + a t + b t^2.",
        0.02,
    ),
    signed(
        "datasheet.iam_quadratic_per_deg2",
        "The coefficient b in a trough's incidence angle modifier, K = cos t + a t + b t^2.",
        0.001,
    ),
    Key(
        "datasheet.includes_end_loss",
        "Whether a trough's incidence angle modifier already includes the end loss.",
        False,
        "flag",
    ),
    size(
        "datasheet.aperture_area_m2",
        "The net aperture area of one trough. If absent, it is the width times the length.",
        1e6,
        None,
    ),
)
declare(
    "line",
    count(
        "loop.collectors_in_line",
        "The number of troughs that stand end to end, and so share their end loss.",
    ),
    amount("loop.gap_m", "The gap between troughs that stand end to end.", 100),
)

_FIXED_NODES, _FIXED_RAYS = (81, 16), 5_000_000  # transverse, longitudinal
_SIZES = "concentrator.aperture_width_m", "concentrator.focal_length_m", "concentrator.length_m"
_OFFSETS = "absorber.offset_x_m", "absorber.offset_z_m"
_ERRORS = "mirror.slope_error_mrad", "mirror.specularity_error_mrad", "tracking.error_mrad"
_TRACKS = "a [datasheet] holds for a trough that tracks the sun."
_INSTEAD = "or take the datasheet out to have the optics traced."


class TroughFamily(Family):
    name = "trough"
    sections = "envelope", "datasheet", "spline"
    tracked_axes = 1
    mounts = *ONE_AXIS, "polar", "two-axis", "fixed"
    cooks = False
    surrogate = "trough-optics", predict_trough
    system_rays = 400_000  # they give the year's light to about 0.02 %
    gradient_ray_factor = 2  # near the best tube, its gain and its loss all but cancel

    def shape(self) -> Trough:
        read = self.read
        absorber_shape(read, "tube")
        width, focal_length, length = map(read, _SIZES)
        fit = "concentrator.radius_m", "absorber.diameter_m", "envelope.diameter_m", *_OFFSETS
        with read.blaming(*_SIZES[:2], *fit, *SPLINE_KEYS):
            absorber = Tube(read("absorber.diameter_m"), absorptance_of(read), *map(read, _OFFSETS))
            rest = build_mirror(read), build_envelope(read), read("tracking.error_mrad")
            curve = build_splines(read) | {"radius": read("concentrator.radius_m")}
            curve["slope_map"] = build_slope_map(read, width, length)
            return Trough(width, focal_length, length, absorber, *rest, **curve)

    def mesh_aperture(self) -> tuple[Real | None, Real | None]:
        if self.read.case.has_section("datasheet"):
            raise self.read.error("a mesh is always traced. Take [datasheet] or mesh_segments out.")
        return None, None

    @cached_property
    def area(self) -> Real:
        gross, net = self.sizes.aperture_area, self.read("datasheet.aperture_area_m2")
        if net is not None and not is_traced(net, gross) and net > 1.02 * gross:
            raise self.read.error(
                f"datasheet.aperture_area_m2 ({net:g}) exceeds the width x length of one collector "
                f"({gross:g}). Give one collector's area."
            )
        return gross if net is None else net

    def receiver(self, given: bool, latitude: Real | None) -> FlowPath:
        return tube(self.read, given)

    def obstacle(self, sun: Sun) -> str | None:
        circular = "concentrator.radius_m" in self.read.case
        return "No surrogate knows a circular mirror" if circular else super().obstacle(sun)

    def steady_light(self, options: Options) -> OpticsPlan:
        sheet, sun = _read_datasheet(self.read), self.sun()
        if sheet is not None and not is_traced(sun.transverse) and sun.transverse != 0:
            raise self.read.error(f"{_TRACKS} Set sun.transverse_deg to 0, {_INSTEAD}")
        light: Any = super().steady_light(options)
        if sheet is None:
            return light
        options.labels |= {"optics": "datasheet", "flux": options.labels["optics"]}
        return dataclasses.replace(light, shares=sheet.shares(as_real(sun.longitudinal)))

    def tested_modifier(self, transverse: np.ndarray, longitudinal: np.ndarray) -> Any:
        if transverse.any() or (sheet := _read_datasheet(self.read)) is None:
            return None
        return sheet.shares(as_real(longitudinal))["absorbed"]

    def sunlight(
        self, sky: Sky, step: float, options: Options, rays: int = DEFAULT_RAYS
    ) -> SunlightPlan:
        plan, read = super().sunlight(sky, step, options, rays), self.read
        gaps = None
        if not self.meshed and (count := self._in_line()) > 1:
            width, focal, length = map(read, _SIZES)
            sizes = (
                read("loop.gap_m"),
                focal + width**2 / (48 * focal),
                length * count / (count - 1),
            )
            gaps = Gaps(*map(as_real, sizes))
        read.check_idle("line", "a single trough, or a mesh")
        return dataclasses.replace(plan, gaps=gaps)

    def beam_table(self, mount: Mount, sky: Sky, options: Options, rays: int) -> OpticsPlan:
        if self.meshed:
            return super().beam_table(mount, sky, options, rays)
        read, count, fixed = self.read, self._in_line(), mount.mode == "fixed"
        if (sheet := _read_datasheet(read, count)) is not None:
            if fixed:
                raise read.error(f"{_TRACKS} Choose another tracking.mode, {_INSTEAD}")
            options.labels["optics"] = "datasheet"
            read.replaced("[datasheet]", "tracking.error_mrad", SLOPE_MAP, FALLOFF)
            read.forget(*_ERRORS, *_OFFSETS)
            if "datasheet.optical_efficiency" in read.case:
                read.forget("mirror.reflectance")
            return sheet
        table: Any = super().beam_table(mount, sky, options, _FIXED_RAYS if fixed else rays)
        trough: Any = self.geometry
        changes = _fixed_nodes(trough) if fixed else {}
        if not self.ends_alike and (fixed or count > 1):
            raise read.error(
                f"{SLOPE_MAP} is for one trough that tracks the sun. Take it out, or change "
                f"{'tracking.mode' if fixed else 'loop.collectors_in_line'}."
            )
        if count > 1:
            longer = dataclasses.replace(trough, length=count * trough.length)
            changes["geometry"] = self.for_tracer(longer)
            options.lengthen("concentrator.length_m", count, "loop.collectors_in_line")
        return dataclasses.replace(table, **changes)

    def _in_line(self) -> int:
        """How many stand end to end, and so share their end loss."""
        read, count = self.read, self.read("loop.collectors_in_line")
        sized = "field.area_m2" in read.case or "field.design_kw" in read.case
        if not sized and count > read("loop.collectors") * read("field.loops"):
            raise read.error("loop.collectors_in_line is more than the field has. Lower it.")
        return int(count)


def _fixed_nodes(trough: Any) -> dict[str, Any]:
    """A table's angles, which crowd within the acceptance angle, where all the light is gained."""
    scale = jax.lax.stop_gradient(trough.absorber.diameter / trough.aperture_width)
    reach = jnp.arcsinh(STEEPEST_SUN / scale) * np.linspace(-1, 1, _FIXED_NODES[0])
    along = np.linspace(0, STEEPEST_SUN, _FIXED_NODES[1])
    return {"transverse": scale * jnp.sinh(reach), "longitudinal": along}


@final
class _Datasheet(eqx.Module):
    """Tested coefficients. `passed` holds, in order, the share that escapes each loss."""

    passed: tuple[Real, ...]
    names: tuple[str, ...] = eqx.field(static=True)
    linear: Real  # 1/rad
    quadratic: Real  # 1/rad2
    sizes: tuple[Real, Real, Real] | None  # width, focal length and length, for the end loss

    @filter_jit
    def shares(self, incidence: Array) -> dict[str, Array]:
        """Every fate as a share of the beam on the aperture, at `incidence` (rad)."""
        angle = jnp.abs(incidence)
        modifier = 1 + (self.linear + self.quadratic * angle) * angle / jnp.cos(angle)
        steps = [("incidence_angle", jnp.clip(modifier, 0, 1))]
        if self.sizes is not None:
            steps.append(("end_loss", 1 - end_loss(*self.sizes, angle)))
        shares, left = {}, jnp.ones_like(angle)
        for name, passed in (*steps, *zip(self.names, self.passed, strict=True)):
            shares[name], left = left * (1 - passed), left * passed
        return shares | {"absorbed": left}

    def run(self, engine: Engine) -> tuple["_Datasheet", Evidence]:
        """As a `OpticsPlan`, it needs no table."""
        return self, {}

    def fates(self, beam: Array, view: View, mount: Mount, sky: Sky) -> tuple[Fates, Array]:
        """As `OpticsTable.fates`."""
        shares = self.shares(view.longitudinal[0])
        return {name: beam * share for name, share in shares.items()}, jnp.zeros(())


def _read_datasheet(read: Reader, in_line: int = 1) -> _Datasheet | None:
    """The case's coefficients for `in_line` collectors end to end, or None if it has none."""
    efficiency, intercept = read("datasheet.optical_efficiency"), read("datasheet.intercept_factor")
    for name in (
        x for x in ("iam_transverse", "iam_longitudinal") if f"datasheet.{x}" in read.case
    ):
        raise read.error(f"datasheet.{name} is a linear Fresnel's. Use iam_linear_per_deg.")
    if efficiency is None and intercept is None:
        if not any(name.startswith("datasheet.") for name in read.case):
            return None
        raise read.error("[datasheet] needs optical_efficiency or intercept_factor. Add one.")
    if efficiency is not None and intercept is not None:
        raise read.error("[datasheet] has both optical_efficiency and intercept_factor. Keep one.")
    glass = build_glass(read) if has_glass(read) else Glass(1, 0)
    absorptance = absorptance_of(read)
    passed = {"mirror_soiling": 1 - read("mirror.soiling"), "glass_soiling": 1 - glass.soiling}
    if efficiency is None:
        passed = {"mirror_absorption": read("mirror.reflectance"), "spillage": intercept} | passed
        passed |= {
            "glass_absorption": 1 - glass.absorptance,
            "glass_reflection": glass.transmittance / (1 - glass.absorptance),
            "absorber_reflection": absorptance,
        }
    else:
        # Only the sunlight that warms the glass is told apart, since the heat balance needs it.
        both = efficiency * (1 + ratio(glass.absorptance, absorptance * glass.transmittance))
        both = jnp.minimum(both, 1)
        passed |= {"optics_at_normal_incidence": both, "glass_absorption": ratio(efficiency, both)}
    sizes = None
    if not read("datasheet.includes_end_loss"):
        width, focal_length, length = map(read, _SIZES)
        sizes = width, focal_length, in_line * length
    slopes = read("datasheet.iam_linear_per_deg"), read("datasheet.iam_quadratic_per_deg2")
    return jax.tree.map(as_real, _Datasheet(tuple(passed.values()), tuple(passed), *slopes, sizes))

"""A collector that is known only by its ISO 9806 datasheet: its optics and its heat balance."""

import math
from functools import cached_property
from typing import Any, NamedTuple, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, as_real, ratio, root
from heliograd._programs import filter_jit
from heliograd.raytrace.light import sky_weights
from heliograd.raytrace.tracer import DEFAULT_RAYS
from heliograd.studies.case import REQUIRED, Key, Reader, amount, declare, share, size
from heliograd.studies.collectors._family import Family, Shape
from heliograd.studies.collectors._modifiers import MODIFIER, Curve, modifier_at
from heliograd.studies.components import FlowPath, receiver_tilt
from heliograd.studies.plans import Engine, Evidence, OpticsPlan, Options
from heliograd.studies.sunlight import STEEPEST_SUN, OpticsTable, Sky, SteadyLight, SunlightPlan
from heliograd.thermal import Emittance, Lumped, RatedLoss, Receiver

declare(
    "receiver",
    amount("iso9806.a1_w_m2_k", "The linear heat loss coefficient.", 100, REQUIRED),
    amount(
        "iso9806.a2_w_m2_k2",
        "The rise of the heat loss coefficient with temperature.",
        1,
        usual=(0, 0.2),
    ),
    amount("iso9806.a3_j_m3_k", "The rise of the heat loss coefficient with the wind speed.", 20),
    amount("iso9806.a4", "The coefficient of the long-wave heat loss to the sky.", 2),
    amount(
        "iso9806.a5_j_m2_k",
        "The collector's effective heat capacity.",
        1e6,
        8000.0,
        usual=(500, 1e6),
    ),
    amount("iso9806.a6_s_per_m", "The fall of the peak efficiency with the wind speed.", 0.2),
    amount(
        "iso9806.a7_s_per_m", "The fall of the long-wave loss to the sky with the wind speed.", 0.5
    ),
    amount("iso9806.a8_w_m2_k4", "The radiation loss coefficient.", 1e-5),
)
declare(
    "",
    size(
        "iso9806.area_m2",
        "The collector area that the datasheet's coefficients refer to, usually the gross area.",
        1e4,
    ),
    share("iso9806.eta0_b", "The peak efficiency for beam radiation.", REQUIRED),
    amount(
        "iso9806.kd",
        "The incidence angle modifier for diffuse light. If absent, it is the mean of the beam's "
        "modifier over an isotropic sky.",
        3,
        None,
    ),
    share(
        "iso9806.b0",
        "The coefficient b0 in the beam's incidence angle modifier, 1 - b0 (1 / cos t - 1).",
        0.1,
    ),
    amount(
        "iso9806.diffuse_w_m2",
        "The diffuse irradiance on the collector in `heat`, in addition to the beam.",
        1000,
    ),
    *(
        Key(f"iso9806.{name}", meaning, None, "rows", columns=MODIFIER)
        for name, meaning in (
            ("iam", "The beam's modifier against the angle of incidence, in place of `b0`."),
            (
                "iam_transverse",
                "The beam's incidence angle modifier across the tubes. With `iam_longitudinal`, it "
                "replaces `b0` or `iam`.",
            ),
            (
                "iam_longitudinal",
                "The beam's incidence angle modifier along the tubes. With `iam_transverse`, it "
                "replaces `b0` or `iam`.",
            ),
        )
    ),
)

_TOLERATED = "layout", "attenuation", "lens", "secondary"  # with a warning, where others refuse
_TERMS = "a1_w_m2_k", "a2_w_m2_k2", "a3_j_m3_k", "a4", "a6_s_per_m", "a7_s_per_m", "a8_w_m2_k4"
_TRACE_OF_FLUID = 1e-5  # m3/m2; a5 holds the real fluid's heat capacity
_NODES = np.linspace(0, STEEPEST_SUN, 90)
_CELLS = (np.arange(45) + 0.5) * math.pi / 90


class Iso9806Family(Family):
    name = "iso-9806"
    receiver_sections = ("iso9806",)
    concentrates = False
    drawings = ()

    def shape(self) -> Shape:
        raise self.read.error(
            "a collector from its datasheet has no geometry. Use `heat` or `annual`."
        )

    @property
    def meshed(self) -> bool:
        return False

    @property
    def takes_diffuse(self) -> bool:
        return True

    @property
    def usual_axis(self) -> str | None:
        """Two modifiers mean tubes, and those mostly run up the slope."""
        return "sloping" if "iso9806.iam_transverse" in self.read.case else None

    def geometry_if_any(self) -> None:
        return None

    @cached_property
    def area(self) -> Real:
        """That the coefficients refer to."""
        self.read.excuse("concentrator.width_m", "concentrator.length_m")  # they serve its rows
        self.read.replaced("[iso9806]", "tracking.error_mrad", *(f"{x}." for x in _TOLERATED))
        self._check_optical_keys(*_TOLERATED)
        return as_real(self.read("iso9806.area_m2"))

    def spans(self) -> tuple[Real, Real]:
        return self.read("concentrator.width_m"), self.read("concentrator.length_m")

    def receiver(self, given: bool, latitude: Real | None) -> FlowPath:
        """One metre of a lumped passage."""
        read, area = self.read, self.area
        passage = Lumped(_TRACE_OF_FLUID * area, read("iso9806.a5_j_m2_k") * area)
        if given:
            loss, sky = RatedLoss(area, read("absorber.loss_w_m2_k")), False
        else:
            sky = "iso9806.a4" in read.case or "iso9806.a7_s_per_m" in read.case
            more = {"tilt": receiver_tilt(read, latitude)} if sky else {}
            loss = RatedLoss(area, *(read(f"iso9806.{name}") for name in _TERMS), **more)
        receiver = Receiver(as_real(1), Emittance.constant(1.0), channel=passage)  # no tube is used
        return FlowPath(receiver, 1.0, loss, "input", sky=sky)

    def steady_light(self, options: Options) -> OpticsPlan:
        read, options.labels["optics"] = self.read, "datasheet"
        dni, diffuse, angles = read("sun.dni_w_m2"), read("iso9806.diffuse_w_m2"), (0.0, 0.0)
        if read.case.get("sun.shape") == "diffuse":
            dni, diffuse = 0.0, dni + diffuse
        else:
            angles = read("sun.transverse_deg"), read("sun.longitudinal_deg")
        return _RatedLight(_read_optics(read), *map(as_real, (self.area, dni, diffuse, *angles)))

    def tested_modifier(self, transverse: np.ndarray, longitudinal: np.ndarray) -> Any:
        return _read_optics(self.read).modifier(as_real(transverse), as_real(longitudinal))

    def sunlight(
        self, sky: Sky, step: float, options: Options, rays: int = DEFAULT_RAYS
    ) -> SunlightPlan:
        mount, optics = self.mount(sky.latitude), _read_optics(self.read)
        options.labels["optics"] = "datasheet"
        beam = _RatedTable(optics, mount.mode if mount.limit is None else "fixed")
        albedo, model = as_real(self.read("field.albedo")), self.read("weather.sky")
        return SunlightPlan(mount, sky, step, beam, _RatedTable(optics, None), albedo, model)


@final
class RatedOptics(eqx.Module):
    """The peak efficiency and its modifiers. There is `b0`, one curve, or two that multiply."""

    peak: Real
    diffuse: Real | None
    b0: Real | None
    curves: tuple[Curve, ...]

    def modifier(self, transverse: Array, longitudinal: Array) -> Array:
        """For the beam."""
        if len(self.curves) == 2:
            pairs = zip((transverse, longitudinal), self.curves, strict=True)
            one, other = (modifier_at(jnp.abs(angle), curve) for angle, curve in pairs)
            return one * other
        square = jnp.tan(transverse) ** 2 + jnp.tan(longitudinal) ** 2
        if self.b0 is None:
            return modifier_at(jnp.arctan(root(square)), self.curves[0])
        return jnp.maximum(1 - self.b0 * (jnp.sqrt(1 + square) - 1), 0)

    def diffuse_modifier(self) -> Array:
        """As given, or else the beam's mean over an even sky."""
        if self.diffuse is not None:
            return jnp.asarray(self.diffuse)
        weights, cells = sky_weights(_CELLS, _CELLS), jnp.asarray(_CELLS)
        return (weights * self.modifier(cells[:, None], cells)).sum() / weights.sum()

    def shares(self, modifier: Array) -> dict[str, Array]:
        """Every fate. A modifier above 1 lessens the loss at normal incidence."""
        absorbed, oblique = self.peak * modifier, self.peak * jnp.maximum(1 - modifier, 0)
        rest = 1 - absorbed - oblique
        return {
            "optics_at_normal_incidence": rest,
            "incidence_angle": oblique,
            "absorbed": absorbed,
        }


def _read_optics(read: Reader) -> RatedOptics:
    """The case's peak efficiency and modifiers."""
    names = "b0", "iam", "iam_transverse", "iam_longitudinal"
    given = tuple(name for name in names if f"iso9806.{name}" in read.case)
    if given not in ((), names[:1], names[1:2], names[2:]):
        raise read.error(
            "[iso9806] takes b0, or iam, or both iam_transverse and iam_longitudinal; it has "
            f"{' and '.join(given)}. Give one of the three forms."
        )
    curves = tuple(read(f"iso9806.{name}") for name in given if name != "b0")
    b0 = None if curves else read("iso9806.b0")
    optics = RatedOptics(read("iso9806.eta0_b"), read("iso9806.kd"), b0, curves)
    return jax.tree.map(as_real, optics)


class _RatedLight(NamedTuple):
    """A `OpticsPlan`, in m2, W/m2 and rad."""

    optics: RatedOptics
    area: Array
    dni: Array
    diffuse: Array
    transverse: Array
    longitudinal: Array

    @filter_jit
    def run(self, engine: Engine) -> tuple[SteadyLight, Evidence]:
        optics, angles = self.optics, (self.transverse, self.longitudinal)
        secant = jnp.sqrt(1 + jnp.tan(angles[0]) ** 2 + jnp.tan(angles[1]) ** 2)
        total = self.diffuse + self.dni / secant
        parts = optics.shares(optics.modifier(*angles)), optics.shares(optics.diffuse_modifier())
        share = ratio(self.diffuse, total)
        shares = jax.tree.map(lambda beam, sky: beam + share * (sky - beam), *parts)
        power = total * self.area
        return SteadyLight(power, power, shares, jnp.ones((1, 1)), jnp.zeros(())), {}


class _RatedTable(eqx.Module):
    """A `OpticsPlan` for a mount of that `mode`, or with None the table for diffuse light."""

    optics: RatedOptics
    mode: str | None = eqx.field(static=True)

    @filter_jit
    def run(self, engine: Engine) -> tuple[OpticsTable, Evidence]:
        if self.mode is None:
            across = along = jnp.asarray(_CELLS)
            modifier = self.optics.diffuse_modifier()
        else:
            across = jnp.asarray(_NODES if self.mode == "fixed" else _NODES[:1])
            along = jnp.asarray(_NODES[:1] if self.mode == "two-axis" else _NODES)
            modifier = self.optics.modifier(across[:, None], along)
        zero = jnp.zeros((len(across), len(along)))
        return OpticsTable(across, along, self.optics.shares(modifier + zero), zero, zero + 1), {}

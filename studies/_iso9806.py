"""A collector that is known only by its ISO 9806 datasheet: its optics and its heat balance."""

import math
from typing import Any, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, as_real, root
from heliograd.datasets import Weather
from heliograd.raytrace.light import sky_weights
from heliograd.studies._heated import Heated
from heliograd.studies._reader import Reader
from heliograd.studies._receivers import tilt_of
from heliograd.studies._sunlight import Sunlight, _Diffuse, _through_the_year
from heliograd.studies._table import OpticsTable
from heliograd.studies._tracking import STEEPEST, Sky, build_mount
from heliograd.thermal import Emittance, Lumped, RatedLoss, Receiver

_FOREIGN = "mirror", "cover", "envelope", "coating", "datasheet", "spline", "insulation", "meal"
_OWN = "concentrator.type", "concentrator.width_m", "concentrator.length_m", "absorber.loss_w_m2_k"
_TERMS = "a1_w_m2_k", "a2_w_m2_k2", "a3_j_m3_k", "a4", "a6_s_per_m", "a7_s_per_m", "a8_w_m2_k4"
_TRACE_OF_FLUID = 1e-5  # m3/m2; a5 holds the real fluid's heat capacity
_NODES = np.linspace(0, STEEPEST, 90)
_CELLS = (np.arange(45) + 0.5) * math.pi / 90

Curve = tuple[Array, Array]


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
            one, other = (_on_curve(jnp.abs(angle), curve) for angle, curve in pairs)
            return one * other
        square = jnp.tan(transverse) ** 2 + jnp.tan(longitudinal) ** 2
        if self.b0 is None:
            return _on_curve(jnp.arctan(root(square)), self.curves[0])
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


def _on_curve(angle: Array, curve: Curve) -> Array:
    """A table runs on to 1 at normal incidence and to 0 at grazing, unless it says otherwise."""
    angles = jnp.concatenate([jnp.array([-1e-6]), curve[0], jnp.array([math.pi / 2 + 1e-6])])
    return jnp.interp(angle, angles, jnp.concatenate([jnp.ones(1), curve[1], jnp.zeros(1)]))


def is_rated(read: Reader) -> bool:
    """Whether the case's collector is of this kind."""
    return bool(read("concentrator.type") == "iso-9806")


def rated_area(read: Reader) -> Array:
    """The area that the coefficients refer to, m2. Any construction beside them is refused."""
    wrong = [f"[{section}]" for section in _FOREIGN if read.case.has_section(section)]
    wrong += [
        x for x in read.case if x.startswith(("concentrator.", "absorber.")) and x not in _OWN
    ]
    if wrong:
        raise read.error(f"{wrong[0]} does not apply to an ISO 9806 datasheet. Take it out.")
    return as_real(read("iso9806.area_m2"))


def rated_heated(read: Reader, area: Real, tilt: Real | None) -> Heated:
    """The collector as one metre of a lumped passage."""
    passage = Lumped(_TRACE_OF_FLUID * area, read("iso9806.a5_j_m2_k") * area)
    given = read("absorber.loss_w_m2_k")
    if given is not None:
        loss, sky = RatedLoss(area, given), False
    else:
        sky = "iso9806.a4" in read.case or "iso9806.a7_s_per_m" in read.case
        more = {"tilt": tilt_of(read, tilt)} if sky else {}
        loss = RatedLoss(area, *(read(f"iso9806.{name}") for name in _TERMS), **more)
    receiver = Receiver(as_real(1), Emittance.constant(1.0), channel=passage)  # its tube is unused
    return Heated(receiver, 1.0, loss, "input", sky=sky)


def rated_optics(read: Reader) -> RatedOptics:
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


def rated_light(read: Reader) -> tuple[Array, dict[str, Array]]:
    """For `heat`: the irradiance on the collector, and its fates as shares."""
    optics, dni, more = rated_optics(read), read("sun.dni_w_m2"), read("iso9806.diffuse_w_m2")
    angles: Any = 0.0, 0.0
    if read.case.get("sun.shape") == "diffuse":
        dni, more = 0.0, dni + more
    else:
        angles = read("sun.transverse_deg"), read("sun.longitudinal_deg")
    return _lit(optics, *map(as_real, (dni, more, *angles)))


@jax.jit
def _lit(optics: RatedOptics, dni: Array, diffuse: Array, *angles: Array) -> Any:
    total = diffuse + dni / jnp.sqrt(1 + jnp.tan(angles[0]) ** 2 + jnp.tan(angles[1]) ** 2)
    share = diffuse / jnp.where(total > 0, total, 1.0)
    parts = optics.shares(optics.modifier(*angles)), optics.shares(optics.diffuse_modifier())
    return total, jax.tree.map(lambda beam, sky: beam + share * (sky - beam), *parts)


def rated_sunlight(read: Reader, weather: Weather) -> Sunlight:
    """A year's light and its fates, fixed or tracking."""
    in_rows = read("field.row_spacing_m") is not None
    sizes = (read(f"concentrator.{name}_m") if in_rows else 1.0 for name in ("width", "length"))
    mount = build_mount(read, *sizes)
    beam, even = _tables(rated_optics(read), mount.mode)
    diffuse = _Diffuse(even, weather.dhi, weather.ghi * read("field.albedo"))
    sky = Sky(*(getattr(weather, name) for name in Sky._fields))
    numbers = jax.tree.map(as_real, (mount, sky, weather.dni, beam, None, diffuse))
    return _through_the_year(weather.step, False, *numbers)


@eqx.filter_jit
def _tables(optics: RatedOptics, mode: str) -> tuple[OpticsTable, OpticsTable]:
    def table(across: Array, along: Array, modifier: Array) -> OpticsTable:
        zero = jnp.zeros((len(across), len(along)))
        return OpticsTable(across, along, optics.shares(modifier + zero), zero, zero + 1)

    across = jnp.asarray(_NODES if mode == "fixed" else _NODES[:1])
    along, cells = jnp.asarray(_NODES[:1] if mode == "two-axis" else _NODES), jnp.asarray(_CELLS)
    beam = table(across, along, optics.modifier(across[:, None], along))
    return beam, table(cells, cells, optics.diffuse_modifier())

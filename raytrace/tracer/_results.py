"""The results of a trace, made from the tallies of its independent replicates."""

import dataclasses
import math
from typing import final

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import ratio
from heliograd._programs import filter_jit
from heliograd.raytrace.light import Mirror, Sun, toward
from heliograd.raytrace.meshes import Triangles
from heliograd.raytrace.surfaces import FluxSurface, Tallied
from heliograd.raytrace.transport import Scene, numbers_of

_AS_TALLIED = (
    "mirror_absorption",
    "mirror_soiling",
    "glass_soiling",
    "glass_reflection",
    "glass_absorption",
    "blocking",
    "bounce_limit",
)


@final
class ConcentrationMap(eqx.Module):
    """The local concentration ratio: flux arriving on the absorber / DNI, in equal bins.

    Attributes:
        angle: The bins' centres around a tube, rad: zero faces the vertex, and a right angle +x.
        x: In its place across a plate, m from the middle. The bins fill the rectangle around it.
        position: Their centres along y, m from the middle.
        across, along: The ratio averaged along the length, and averaged across.
        map: The ratio in each bin, (along, across).
    """

    angle: Array | None
    x: Array | None
    position: Array
    across: Array
    along: Array
    map: Array


@final
class Optics(eqx.Module):
    """Optical results at one sun position. `standard_error` holds their errors, by the same names.

    Attributes:
        optical_efficiency: Absorbed / input.
        intercept_factor: With lossless materials, the share of the light on a mirror that reaches
            the absorber. Without a mirror it is the acceptance.
        acceptance: Likewise, the share of the light through the aperture that reaches it.
        mean_reflections: Of the accepted light, direct light included.
        input: DNI x aperture area x cosine of incidence, W. Mirrors that turn count as facing the
            sun as nearly as their axes allow, and "cosine" is then a loss.
        absorbed: By the absorber, W.
        outside_aperture: The sunlight caught beyond the input, W, as where a tube stands clear of
            its mirror's outline. A mirror field's shading is net of it, and then spillage and end
            loss, in proportion. Under a grazing sun it can exceed them: the other losses then take
            the rest, and last of all spillage turns negative.
        losses: By cause, W. With `absorbed` they sum to the input.
        lcr: The local concentration ratio on the absorber; None on a mesh.
        faces: On a mesh, the flux arriving on each face of each part in turn / DNI.
        aperture_area: In m2.
        geometric_concentration: Aperture area / absorber area.
        rays: The number traced; zero from a surrogate.
        _error: Internal; read `standard_error`.
    """

    optical_efficiency: Array
    intercept_factor: Array
    acceptance: Array
    mean_reflections: Array
    input: Array
    absorbed: Array
    outside_aperture: Array
    losses: dict[str, Array]
    lcr: ConcentrationMap | None
    faces: Array | None
    aperture_area: Array
    geometric_concentration: Array
    rays: int = eqx.field(static=True)
    _error: "Optics | None" = None

    @property
    def standard_error(self) -> "Optics":
        if self._error is None:
            raise AttributeError("These figures have no standard error.")
        return self._error


@filter_jit
def summarise(scene: Scene, sun: Sun, tallies: dict[str, Array]) -> Optics:
    """Results from tallies whose leading axis runs over the replicates. See `with_rays`."""
    each = jax.vmap(lambda sums: estimate(scene, sun, sums))(tallies)
    pooled = estimate(scene, sun, jax.tree.map(lambda sums: sums.mean(axis=0), tallies))
    return dataclasses.replace(pooled, _error=jax.tree.map(error_of_mean, each))


def with_rays(optics: Optics, rays: int) -> Optics:
    """`optics` with its ray count, which stays out of compiled code so that it can change."""
    error = dataclasses.replace(optics.standard_error, rays=rays)
    return dataclasses.replace(optics, rays=rays, _error=error)


def error_of_mean(replicates: Array) -> Array:
    """The standard error of the mean over the leading axis. It carries no gradient."""
    replicates = jax.lax.stop_gradient(replicates)
    return (replicates - replicates[0]).std(axis=0, ddof=1) / math.sqrt(len(replicates))


def estimate(scene: Scene, sun: Sun, sums: dict[str, Array]) -> Optics:
    """Results, without standard errors, from one set of tallies."""
    projected = scene.projected(toward(sun))
    outside = sums["entered"] + sums["outside"] - projected
    if scene.axes:
        sums, outside = sums | {"cosine": projected - sums["entered"]}, sums["outside"]
    acceptance = ratio(sums["accepted"], sums["entered"])
    mirrors = numbers_of(scene, Mirror) or isinstance(scene.solids[0], Tallied)
    absorber, flux = scene.solids[0], sums["flux"]
    lcr = faces = None
    if isinstance(absorber, Triangles):
        faces = flux / absorber.areas
    elif isinstance(absorber, FluxSurface):
        lcr = concentration_map(scene, flux * (flux.size / (absorber.area * scene.copies)))
    return Optics(
        optical_efficiency=sums["absorbed"] / projected,
        intercept_factor=ratio(sums["intercepted"], sums["on_mirrors"]) if mirrors else acceptance,
        acceptance=acceptance,
        mean_reflections=ratio(sums["reflections"], sums["accepted"]),
        input=sun.dni * projected,
        absorbed=sun.dni * sums["absorbed"],
        outside_aperture=sun.dni * outside,
        losses={name: sun.dni * area for name, area in net_losses(scene, sums, outside).items()},
        lcr=lcr,
        faces=faces,
        aperture_area=jnp.asarray(scene.aperture_area),
        geometric_concentration=jnp.asarray(scene.aperture_area / scene.absorber_area),
        rays=0,
    )


def net_losses(scene: Scene, sums: dict[str, Array], outside: Array) -> dict[str, Array]:
    """The tallied losses, less the light from `outside` the aperture. See `Optics`."""
    zero = jnp.zeros_like(outside)
    escapes = {name: sums[name] for name in ("spillage", "end_loss")}
    others = {name: sums.get(name, zero) for name in _AS_TALLIED}
    others["absorber_reflection"] = jnp.maximum(sums["arriving"] - sums["absorbed"], 0)
    losses = {"glass_absorption": others.pop("glass_absorption")}  # heat balances take it as it is
    losses |= {name: sums[name] for name in ("cosine", "attenuation") if name in sums}
    shadows = {name: sums[name] for name in ("shading",) if name in sums}
    owed = outside
    if scene.focusing and not scene.axes:
        # What comes in by one open end makes up for what leaves by the other without a reflection.
        made_up = jnp.clip(owed, 0, escapes["end_loss"])
        escapes["end_loss"], owed = escapes["end_loss"] - made_up, owed - made_up
    for group in (shadows, escapes, others) if "cosine" in sums else (escapes, others | shadows):
        total = sum(group.values(), zero)
        paid = jnp.where(owed < total, owed, total) * (total > 0)
        losses |= {name: area * (1 - ratio(paid, total)) for name, area in group.items()}
        owed = jnp.where(jnp.abs(owed - paid) > 1e-5 * sums["entered"], owed - paid, 0.0)
        if group is escapes:  # an aperture that is stated too large spills the difference
            losses["spillage"] -= jnp.minimum(owed, 0)
            owed = jnp.maximum(owed, 0)
    losses["spillage"] -= owed
    return losses


def concentration_map(scene: Scene, lcr: Array) -> ConcentrationMap:
    """The axes and profiles of a map of shape (along, across) on the scene's absorber."""
    absorber = scene.solids[0]
    assert isinstance(absorber, FluxSurface)
    across, position = absorber.axes(*((jnp.arange(n) + 0.5) / n for n in lcr.shape[::-1]))
    angle, x = (across, None) if absorber.is_ring else (None, across)
    return ConcentrationMap(angle, x, position, lcr.mean(axis=0), lcr.mean(axis=1), lcr)

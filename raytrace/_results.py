"""The results of a trace, made from the tallies of its independent replicates."""

import dataclasses
import math
from typing import final

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import ratio
from heliograd.raytrace._scene import Concentrator, Scene
from heliograd.raytrace._sun import Sun, toward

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
    """The local concentration ratio: flux arriving on the absorber / DNI.

    On a tube, `angle` (rad) is zero facing the vertex and a right angle facing +x, and
    `position` (m) runs along y from the middle. Both give the centres of equal bins.
    """

    angle: Array
    position: Array
    around: Array  # (angle,), averaged along the length
    along: Array  # (position,), averaged around
    map: Array  # (position, angle)


@final
class Optics(eqx.Module):
    """Optical results at one sun position. Powers are in W, areas in m2.

    `input` is DNI x aperture area x cosine of incidence; `absorbed` and `losses` sum to it.
    `outside_aperture` is the sunlight caught beyond that, as where a tube stands clear of its
    mirror's outline. Spillage and end loss are net of it, in proportion. Under a grazing sun it
    can exceed them: the other losses then take the rest, and last of all spillage turns negative.

    `standard_error` holds the standard error of every field, under the same names.
    """

    optical_efficiency: Array  # absorbed / input
    intercept_factor: Array  # lossless: of the light on a mirror, the share on the absorber
    acceptance: Array  # lossless: of the light through the aperture, the share on the absorber
    mean_reflections: Array  # of the accepted light, direct light included
    input: Array
    absorbed: Array
    outside_aperture: Array
    losses: dict[str, Array]
    lcr: ConcentrationMap
    aperture_area: Array
    geometric_concentration: Array  # aperture area / absorber area
    rays: int = eqx.field(static=True)
    _error: "Optics | None" = None

    @property
    def standard_error(self) -> "Optics":
        if self._error is None:
            raise AttributeError("These figures have no standard error.")
        return self._error


@eqx.filter_jit
def summarise(collector: Concentrator, sun: Sun, tallies: dict[str, Array], rays: int) -> Optics:
    """Results from tallies whose leading axis runs over the replicates."""
    scene = collector._scene()
    each = jax.vmap(lambda sums: estimate(scene, sun, sums, rays))(tallies)
    pooled = estimate(scene, sun, jax.tree.map(lambda sums: sums.mean(axis=0), tallies), rays)
    return dataclasses.replace(pooled, _error=jax.tree.map(error_of_mean, each))


def error_of_mean(replicates: Array) -> Array:
    """The standard error of the mean over the leading axis. It carries no gradient."""
    replicates = jax.lax.stop_gradient(replicates)
    return (replicates - replicates[0]).std(axis=0, ddof=1) / math.sqrt(len(replicates))


def estimate(scene: Scene, sun: Sun, sums: dict[str, Array], rays: int) -> Optics:
    """Results, without standard errors, from one set of tallies."""
    projected = scene.aperture_area * toward(sun).turned_about_y(scene.tracking_error).z
    arriving = sums["flux"].sum()
    outside = sums["caught"] - projected
    escapes = {name: sums[name] for name in ("spillage", "end_loss")}
    others = {name: sums.get(name, jnp.zeros(())) for name in _AS_TALLIED}
    others["absorber_reflection"] = arriving * (1 - scene.absorptance)
    losses: dict[str, Array] = {}
    owed = outside
    for group in (escapes, others):
        total = sum(group.values(), jnp.zeros(()))
        paid = jnp.where(owed < total, owed, total) * (total > 0)
        losses |= {name: area * (1 - ratio(paid, total)) for name, area in group.items()}
        owed = jnp.where(owed > 1e-5 * projected, owed - paid, 0.0)
    losses["spillage"] -= owed
    return Optics(
        optical_efficiency=arriving * scene.absorptance / projected,
        intercept_factor=ratio(sums["intercepted"], sums["on_mirrors"]),
        acceptance=ratio(sums["accepted"], sums["entered"]),
        mean_reflections=ratio(sums["reflections"], sums["accepted"]),
        input=sun.dni * projected,
        absorbed=sun.dni * arriving * scene.absorptance,
        outside_aperture=sun.dni * outside,
        losses={name: sun.dni * area for name, area in losses.items()},
        lcr=concentration_map(scene, sums["flux"] * (sums["flux"].size / scene.absorber.area)),
        aperture_area=jnp.asarray(scene.aperture_area),
        geometric_concentration=jnp.asarray(scene.aperture_area / scene.absorber.area),
        rays=rays,
    )


def concentration_map(scene: Scene, lcr: Array) -> ConcentrationMap:
    """The axes and profiles of a map of shape (along, around) on the scene's absorber."""
    centres = ((jnp.arange(count) + 0.5) / count for count in lcr.shape[::-1])
    return ConcentrationMap(*scene.absorber.axes(*centres), lcr.mean(axis=0), lcr.mean(axis=1), lcr)

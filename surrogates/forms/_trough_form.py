"""A trough's optics in dimensionless groups: a Gaussian-beam model that a network corrects.

The outputs are for a mirror and a tube that absorb and reflect perfectly, as shares of the light
on the aperture. Shares stay within [0, 1], mirrored inputs give mirrored outputs, and the LCR is
non-negative and integrates to the light that arrives.
"""

import math
from collections.abc import Callable
from typing import ClassVar, final

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import erf

from heliograd._arrays import root
from heliograd._units import DEGREE, MILLIRADIAN
from heliograd.datasets import Range
from heliograd.raytrace import Glass
from heliograd.raytrace.light import through_slab
from heliograd.surrogates.network import (
    BINS,
    Arrays,
    Form,
    Network,
    broadcast,
    columns,
    logit,
    logit_shift,
)

_CENTRES = 2 * np.pi * (np.arange(BINS) + 0.5) / BINS
_STRIPS = (2 * np.arange(32) + 1) / 32 - 1  # across the mirror, in half-widths
# Three Gaussians stand for a pillbox, with its variance: centres and sigma in half-angles.
_LOBES, _LOBE_SHARES, _LOBE_SIGMA = np.array([-0.62, 0, 0.62]), np.array([1, 2, 1]) / 4, 0.2404
_SIGNED = ("mispointing_mrad", "offset_x_ratio")
_OF_GLASS = ("glass_ratio", "transmittance", "glass_absorbed_share")


@final
class TroughOptics(Form):
    name = "trough-optics"
    ranges: ClassVar = {
        "rim_angle_deg": Range(40, 115, unit="deg"),
        "concentration": Range(7, 45),
        "slope_error_mrad": Range(0, 8, unit="mrad"),
        "beam_sigma_mrad": Range(0, 6, unit="mrad"),  # of a Gaussian sun and the specularity
        "sun_half_angle_mrad": Range(0, 8, unit="mrad"),
        "mispointing_mrad": Range(-16, 16, unit="mrad"),
        "offset_x_ratio": Range(-0.5, 0.5),  # in tube diameters
        "offset_z_ratio": Range(-0.5, 0.5),
        "incidence_deg": Range(0, 89, unit="deg"),
        "length_ratio": Range(1.5, 1000, "log"),  # in focal lengths
        "glass": Range(0, 1, "switch"),
        "glass_ratio": Range(1.1, 3),  # outer diameter / the tube's
        "transmittance": Range(0.85, 1),
        "glass_absorbed_share": Range(0, 1),  # of what is not transmitted
    }
    outputs = ("intercept_factor", "arriving", "glass_loss", "glass_absorption", "end_loss", "lcr")

    def corrections(self, spread: Arrays) -> int:
        return 5 + BINS

    def prepare(self, inputs: Arrays, scale: Callable[[Arrays], Arrays]) -> Arrays:
        inputs = broadcast(inputs)
        prepared = _direct_light(inputs) | _gaussian_beam(inputs)
        hints = [logit(prepared[name]) / 4 for name in ("hits", "reaches")]
        hints += [prepared["blur"], prepared["transmitted"]]

        def features(values: Arrays) -> Array:
            scaled = scale(values)
            scaled |= {name: scaled[name] * values["glass"] for name in _OF_GLASS}
            return columns(*scaled.values(), *hints)

        mirrored = inputs | {name: -inputs[name] for name in _SIGNED}
        return prepared | {"features": jnp.stack([features(inputs), features(mirrored)], axis=-2)}

    def finish(self, network: Network, prepared: Arrays, spread: Arrays) -> Arrays:
        raw = network(prepared["features"])
        hits, passes, grazes, absorbs, ends = jnp.moveaxis(raw[..., :5].mean(axis=-2), -1, 0)
        profile = (raw[..., 0, 5:] + raw[..., 1, :4:-1]) / 2
        glass, on_mirror = prepared["glass"], 1 - prepared["shadow"]

        intercept = prepared["reaches"] * logit_shift(prepared["hits"], hits)
        transmitted = 1 - glass * (1 - logit_shift(prepared["transmitted"], passes))
        reflected = on_mirror * intercept * transmitted
        misses = on_mirror * (1 - intercept)
        twice = 1 - prepared["slantwise"] ** 2
        grazed = glass * misses * logit_shift(prepared["through_gap"] * twice, grazes)
        direct_loss = prepared["on_tube"] - prepared["direct"]
        glass_loss = direct_loss + on_mirror * intercept - reflected + grazed
        glass_loss -= jax.lax.stop_gradient(jnp.minimum(glass_loss, 0))  # only ever rounding
        escapes = jnp.maximum(1 - prepared["direct"] - reflected - glass_loss, 0)
        shape = jax.nn.softmax(jnp.log(prepared["profile"] + 1e-4) + profile)
        total = BINS * prepared["lcr_scale"] * reflected
        return {
            "intercept_factor": intercept,
            "arriving": prepared["direct"] + reflected,
            "glass_loss": glass_loss,
            "glass_absorption": glass_loss * logit_shift(prepared["absorbed_share"], absorbs),
            "end_loss": escapes * logit_shift(prepared["end_share"], ends),
            "lcr": prepared["direct_lcr"] + total[..., None] * shape,
        }

    def error_scale(self, name: str, values: Arrays, prepared: Arrays, spread: Arrays) -> Array:
        if name == "lcr":
            return 0.02 * values[name].max(axis=-1, keepdims=True) + 0.02
        return jnp.asarray(0.03 if name == "end_loss" else 0.01)

    def unmirrored(self, features: Array) -> Array:
        return features.max(axis=-2)


def drifts(inputs: Arrays) -> Array:
    """How far each strip's light moves along the tube on its way, in lengths of the trough."""
    _, path, radius = _strips(inputs)
    return (path - radius) * _slant(inputs)[..., None]


def _slant(inputs: Arrays) -> Array:
    return jnp.tan(DEGREE * inputs["incidence_deg"]) / inputs["length_ratio"]


def _strips(inputs: Arrays) -> tuple[Array, Array, Array]:
    """Each strip's angle from the vertex and path to the tube's axis, and the tube's radius.

    Lengths are in focal lengths.
    """
    half = jnp.tan(DEGREE * inputs["rim_angle_deg"] / 2)[..., None]
    radius = 2 * half / (math.pi * inputs["concentration"][..., None])
    angle = 2 * jnp.arctan(half * _STRIPS)
    x, z = (2 * radius * inputs[f"offset_{axis}_ratio"][..., None] for axis in "xz")
    return angle, 1 + (half * _STRIPS) ** 2 - x * jnp.sin(angle) + z * jnp.cos(angle), radius


def _gaussian_beam(inputs: Arrays) -> Arrays:
    """Where each strip's light meets the tube, if its spread across the tube is Gaussian."""
    angle, path, radius = _strips(inputs)
    each = {name: value[..., None] for name, value in inputs.items()}
    incidence = DEGREE * each["incidence_deg"]
    lever = MILLIRADIAN * path / radius  # from an angle to a miss in tube radii
    disc = lever * each["sun_half_angle_mrad"] / jnp.cos(incidence)
    slope = 4 * each["slope_error_mrad"] ** 2 * (1 + (jnp.tan(incidence) * jnp.sin(angle / 2)) ** 2)
    beam = (each["beam_sigma_mrad"] / jnp.cos(incidence)) ** 2
    # The least spread covers the width of a strip.
    sigma = jnp.sqrt(lever**2 * (slope + beam) + (_LOBE_SIGMA * disc) ** 2 + 0.04**2)
    aside = each["offset_x_ratio"] * jnp.cos(angle) + each["offset_z_ratio"] * jnp.sin(angle)
    centre = -lever * each["mispointing_mrad"] - 2 * aside

    def below(miss: Array) -> Array:
        """The share of a strip's light that passes the axis at less than `miss`, less a half."""
        lobes = (
            erf((miss - centre - lobe * disc) / (math.sqrt(2) * sigma)) * share / 2
            for lobe, share in zip(_LOBES, _LOBE_SHARES, strict=True)
        )
        return sum(lobes, jnp.zeros(()))

    reaches = jnp.clip(1 - drifts(inputs), 0, 1)
    weights = (reaches + 1e-3) / (reaches + 1e-3).sum(axis=-1, keepdims=True)
    across = below(jnp.ones(())) - below(-jnp.ones(()))
    in_gap = below(each["glass_ratio"]) - below(-each["glass_ratio"]) - across
    misses = 1.0001 - (across * reaches).mean(axis=-1)
    facing = (_CENTRES.reshape(-1, *[1] * angle.ndim) - angle + np.pi) % (2 * np.pi) - np.pi
    first, last = (
        below(jnp.sin(jnp.clip(facing + side * np.pi / BINS, -np.pi / 2, np.pi / 2)))
        for side in (-1, 1)
    )
    profile = jnp.moveaxis(jnp.maximum((weights * (last - first)).sum(axis=-1), 0), 0, -1)
    return {
        "reaches": 0.9999 * reaches.mean(axis=-1) + 0.0001,
        "hits": (weights * across).sum(axis=-1),
        "end_share": (across * (1 - reaches)).mean(axis=-1) / misses,
        "through_gap": (in_gap * reaches).mean(axis=-1) / misses,
        "profile": profile / (profile.sum(axis=-1, keepdims=True) + 1e-9),
        "blur": jnp.log(sigma.mean(axis=-1)) / 2,
    }


def _direct_light(inputs: Arrays) -> Arrays:
    """The sun on the tube itself, the tube's shadow, and the glass at the angle of incidence."""
    cosine, glass = jnp.cos(DEGREE * inputs["incidence_deg"]), inputs["glass"]
    passed = inputs["transmittance"][..., None]
    slab = Glass(passed, (1 - passed) * inputs["glass_absorbed_share"][..., None])
    # The middle of the tube, a place in the gap, and then the bins around the tube.
    width = inputs["glass_ratio"][..., None]
    miss = np.append([0, 0.6], np.sin(_CENTRES)) / width + 0.4 * (np.arange(BINS + 2) == 1)
    transmitted, absorbed = through_slab(slab, cosine[..., None] * root(1 - miss**2))
    lit = np.maximum(-np.cos(_CENTRES), 0)
    lit = lit / (math.pi * lit.mean()) * (1 - glass[..., None] * (1 - transmitted[..., 2:]))
    on_tube = 1 / (math.pi * inputs["concentration"])
    return {
        "glass": glass,
        "on_tube": on_tube,
        "shadow": on_tube * jnp.maximum(1 - _slant(inputs), 0),
        "direct": math.pi * on_tube * lit.mean(axis=-1),
        "direct_lcr": cosine[..., None] * lit,
        "lcr_scale": cosine * inputs["concentration"],
        "transmitted": 1 - glass * (1 - transmitted[..., 0]),
        "slantwise": transmitted[..., 1],
        "absorbed_share": absorbed[..., 0] / (1.0001 - transmitted[..., 0]),
    }

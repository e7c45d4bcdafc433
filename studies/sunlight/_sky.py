"""How the diffuse light is spread over the sky, and what of it falls on a lone plane."""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import ratio
from heliograd._units import DEGREE
from heliograd.studies.case import declare, word

declare(
    "",
    word(
        "weather.sky",
        "The model of how diffuse light is spread over the sky.",
        "isotropic hay-davies perez",
        "hay-davies",
    ),
)

_SOLAR_CONSTANT = 1366.1  # W/m2

# Perez et al. 1990, all sites, as pvlib has them. For each class of the sky's clearness, the
# circumsolar and the horizon's factor are a + b brightness + c zenith.
_CLEARNESS = np.array([1.065, 1.23, 1.5, 1.95, 2.8, 4.5, 6.2])
_PEREZ = np.array(
    [
        [-0.008, 0.588, -0.062, -0.060, 0.072, -0.022],
        [0.130, 0.683, -0.151, -0.019, 0.066, -0.029],
        [0.330, 0.487, -0.221, 0.055, -0.064, -0.026],
        [0.568, 0.187, -0.295, 0.109, -0.152, -0.014],
        [0.873, -0.392, -0.362, 0.226, -0.462, 0.001],
        [1.132, -1.237, -0.412, 0.288, -0.823, 0.056],
        [1.060, -1.600, -0.359, 0.264, -1.127, 0.131],
        [0.678, -0.327, -0.250, 0.156, -1.377, 0.251],
    ]
)


class Level(NamedTuple):
    """The light of each step as a weather file gives it, W/m2."""

    dni: Array
    dhi: Array
    reflected: Array  # by the ground
    up: Array  # the cosine of the sun's zenith angle
    month: Array


class Diffuse(NamedTuple):
    """The diffuse light on an aperture by where it comes from, W/m2."""

    dome: Array  # an even sky
    ground: Array
    circumsolar: Array | None = None
    band: Array | None = None  # just above the horizon; negative where that is darker than the rest

    @property
    def sky(self) -> Array:
        return sum((x for x in self[2:] if x is not None), self.dome)

    @property
    def total(self) -> Array:
        return self.sky + self.ground


def extraterrestrial(month: Array) -> Array:
    """The normal irradiance above the air in the middle of each `month`, W/m2."""
    return _SOLAR_CONSTANT * (1 + 0.033 * jnp.cos(2 * math.pi * (month - 0.5) / 12))


def on_plane(model: str, light: Level, tilt: Array, cosine: Array) -> Diffuse:
    """The diffuse light on a lone plane of that `tilt` (rad), with that `cosine` of incidence.

    The models are Hay and Davies's (1980) and Perez's (1990), with pvlib's limits for a low sun.
    While the sun is down, every sky is even.
    """
    dome, ground = light.dhi * (1 + jnp.cos(tilt)) / 2, light.reflected * (1 - jnp.cos(tilt)) / 2
    if model == "isotropic":
        return Diffuse(dome, ground)
    if model == "hay-davies":
        share = jnp.minimum(light.dni / extraterrestrial(light.month), 1) * (light.up > 0)
        circumsolar = light.dhi * share * cosine / jnp.maximum(light.up, math.sin(1 * DEGREE))
        return Diffuse(dome * (1 - share), ground, circumsolar)
    share, horizon = _perez_factors(light)
    circumsolar = light.dhi * share * cosine / jnp.maximum(light.up, math.sin(5 * DEGREE))
    parts = dome * (1 - share), circumsolar, light.dhi * horizon * jnp.sin(tilt)
    dome, circumsolar, band = (x * (sum(parts) > 0) for x in parts)
    return Diffuse(dome, ground, circumsolar, band)


def _perez_factors(light: Level) -> tuple[Array, Array]:
    up = jnp.clip(light.up, 0, 1 - 1e-6)
    zenith = jnp.arccos(up)
    air_mass = 1 / (up + 0.50572 * (96.07995 - zenith / DEGREE) ** -1.6364)  # Kasten and Young's
    brightness = light.dhi * air_mass / extraterrestrial(light.month)
    clearness = 1 + ratio(light.dni, light.dhi) / (1 + 1.041 * zenith**3)
    row = jnp.asarray(_PEREZ)[(clearness[..., None] >= _CLEARNESS).sum(axis=-1)]
    circumsolar, horizon = (
        (row[..., k] + row[..., k + 1] * brightness + row[..., k + 2] * zenith) * (light.up > 0)
        for k in (0, 3)
    )
    return jnp.maximum(circumsolar, 0), horizon

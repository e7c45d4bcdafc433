"""How far a meal has cooked, from its temperatures."""

import math

import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, ratio
from heliograd._units import ZERO_CELSIUS
from heliograd.thermal import Load
from heliograd.thermal.cookers import CookerResult

_REFERENCE = ZERO_CELSIUS + 100  # K
_Z = 33.0  # K, for a tenfold rate; the usual figure for a food's overall quality
_HALF_COOKED = 1200.0  # s of cook value; assumed
_LEVEL = 0.02  # of the exponent in a step, below which its middle stands for the step


def cook_value(starts: Array, ends: Array, ceiling: Real, step: Real) -> Array:
    """The integral of 10^((T - 100 C) / z) in s, over the last axis.

    In each step T runs straight from its start to its end, K, but stops at the `ceiling`.
    """
    per_kelvin = math.log(10) / _Z
    first, last = per_kelvin * (starts - ceiling), per_kelvin * (ends - ceiling)
    level = jnp.abs(last - first) < _LEVEL

    def rate(x: Array) -> Array:
        return jnp.exp(jnp.minimum(x, 0))

    rise = rate(last) - rate(first) + (jnp.maximum(last, 0) - jnp.maximum(first, 0))
    mean = jnp.where(level, rate((first + last) / 2), rise / jnp.where(level, 1, last - first))
    return step * (mean * jnp.exp(per_kelvin * (ceiling - _REFERENCE))).sum(axis=-1)


def cook_value_of(load: Load, run: CookerResult, initial: Real, step: Real) -> Array:
    """That of a meal which starts at `initial`, K. Above 100 C or the boil it cooks no faster."""
    ends = run.load_temperature
    starts = jnp.append(initial, ends[:-1])
    if not load.boils:
        return cook_value(starts, ends, _REFERENCE, step)
    # The latent heat, as the warming that it would have given, places the boil within its step.
    beyond = ratio(run.evaporation * step, load.mass * load.specific_heat(ends))
    return cook_value(starts, ends + beyond, jnp.minimum(run.boiling_temperature, _REFERENCE), step)


def cooked_share(value: Array) -> Array:
    """A smooth step from 0 for a raw meal to 1 for a cooked one, by its cook value in s."""
    return value**2 / (value**2 + _HALF_COOKED**2)

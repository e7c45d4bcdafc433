"""Randomly shifted quasi-random numbers, made from the ray's index by integer arithmetic.

Coordinate d of point i is the fractional part of i * step[d] + shift[d] (a Kronecker sequence).
Each random shift gives an unbiased estimate, and independent shifts give its standard error.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import mixed
from heliograd.raytrace.light._vector import at

NUMBERS_PER_EVENT = 4
"""Uniform numbers that a ray draws at its launch, and again at each reflection."""


# From tests/raytrace/light/search_steps.py.
_STEPS = np.array(
    [
        [0x59800F69, 0xE3C2CCB9, 0x7B69F6A5, 0xE7DBCB45],
        [0xC80ED295, 0xE6CC698F, 0xB23C7045, 0x6D171353],
        [0x3FAE296B, 0xEE09488B, 0x7CB8D195, 0x5EE5F473],
    ],
    np.uint32,
)

# XLA does not vectorise sines and arctangents on a CPU. These least-squares series in t**2, times
# t, give sin(2 pi t) up to t = 1/4 and arctan(t) / (2 pi) up to t = 1, both within 2e-8.
_SINE = (6.28318528, -41.34168065, 81.60247973, -76.58126001, 39.7605258)
_ARCTANGENT = (
    *(0.1591549268, -0.05304945925, 0.03178199845, -0.02230795048),
    *(0.01576568251, -0.009448063913, 0.003845811512, -0.0007429574816),
)
# The inverse error function in single precision (Giles, GPU Computing Gems, 2011). XLA's own has
# the same series, but spends as long again on its logarithm.
_MIDDLE = (
    *(1.50140941, 0.246640727, -0.00417768164, -0.00125372503, 0.00021858087),
    *(-4.39150654e-06, -3.5233877e-06, 3.43273939e-07, 2.81022636e-08),
)
_TAIL = (
    *(2.83297682, 1.00167406, 0.00943887047, -0.0076224613, 0.00573950773),
    *(-0.00367342844, 0.00134934322, 0.000100950558, -0.000200214257),
)


class Stream(NamedTuple):
    """The numbers of some rays under one shift."""

    ray: Array  # (rays,) uint32: the index of each
    shift: Array  # (len(_STEPS) + 1, NUMBERS_PER_EVENT) uint32; a third axis gives each ray its own

    @classmethod
    def among(cls, ray: Array, shifts: Array, rows: Array) -> "Stream":
        """Rays that each take one of the `rows` of a stack of shifts."""
        return cls(ray, jnp.moveaxis(at(shifts, rows), 0, -1))

    def uniform(self, event: Array | int) -> list[Array]:
        """The rays' numbers for `event`, strictly inside (0, 1) even in single precision.

        Event 0 is the launch. Late events gain little from evenness, so theirs are hashed.
        """
        numbers = []
        for d in range(NUMBERS_PER_EVENT):
            even = [self.ray * _STEPS[e, d] + self.shift[e, d] for e in range(len(_STEPS))]
            if isinstance(event, int) and event < len(_STEPS):
                bits = even[event]
            else:
                later = mixed(even[1] ^ (jnp.uint32(event) * _STEPS[0, d] + self.shift[-1, d]))
                bits = jnp.where(event == 1, even[1], jnp.where(event == 2, even[2], later))
            numbers.append(uniform_of(bits))
        return numbers


def uniform_of(bits: Array) -> Array:
    """The number in (0, 1) that the top 23 of these 32 bits stand for."""
    return ((bits >> 9).astype(jnp.int32).astype(float) + 0.5) * 2.0**-23


def random_shift(seed: Array, replicate: Array) -> Array:
    """The shift of one replicate: the same for the same seed, independent between replicates."""
    places = np.arange((len(_STEPS) + 1) * NUMBERS_PER_EVENT, dtype=np.uint32)
    key = mixed(mixed(jnp.uint32(seed) + _STEPS[0, 0]) + jnp.uint32(replicate) * _STEPS[0, 1])
    return mixed(mixed(key + places * _STEPS[0, 2]) ^ seed).reshape(-1, NUMBERS_PER_EVENT)


def gaussian(uniform: Array) -> Array:
    """Standard normal numbers. The 23 bits of a uniform number reach 5.3 sigma."""
    depth = -jnp.log(4 * uniform * (1 - uniform))
    middle, tail = _series(_MIDDLE, depth - 2.5), _series(_TAIL, jnp.sqrt(jnp.abs(depth)) - 3)
    return math.sqrt(2) * jnp.where(depth < 5, middle, tail) * (2 * uniform - 1)


def on_circle(turns: Array) -> tuple[Array, Array]:
    """The cosine and sine of an angle given in turns, 0 to 1."""
    quarter = turns - 0.25
    cos = _odd_series(_SINE, jnp.abs(turns - 0.5) - 0.25)
    return cos, _odd_series(_SINE, 0.25 - jnp.abs(jnp.where(quarter > 0.5, quarter - 1, quarter)))


def turns_of(sine: Array, cosine: Array) -> Array:
    """The angle in turns, 0 to 1, whose sine and cosine are in the given proportion."""
    steep = jnp.abs(sine) > jnp.abs(cosine)
    tangent = jnp.where(steep, -cosine, sine) / jnp.where(steep, sine, cosine)
    small = _odd_series(_ARCTANGENT, tangent)
    turns = small + jnp.where(steep, jnp.where(sine > 0, 0.25, 0.75), (cosine < 0) * 0.5)
    return jnp.where(turns < 0, turns + 1, turns)


def _odd_series(terms: tuple[float, ...], value: Array) -> Array:
    return _series(terms, value**2) * value


def _series(terms: tuple[float, ...], value: Array) -> Array:
    total = jnp.full_like(value, terms[-1])
    for term in terms[-2::-1]:
        total = total * value + term
    return total

"""What elements do to light: reflect it, refract it or let it pass, each with its own errors."""

import math
from typing import final

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, mixed, once
from heliograd.raytrace.light import Scatterer, Vector, at, choose, on_circle, refract, uniform_of
from heliograd.raytrace.stages._elements import OpticalProperties
from heliograd.raytrace.stages._search import padded

_ACTIONS = "pass", "reflect", "refract"
_SPREADS = "gaussian", "pillbox", "lambertian"
_REDRAWS = 64  # of a reflection that points into the surface; after that it has no error
LEAST_PIECES = 2048


@final
class Interactions(Scatterer):
    """The optical properties of each piece, and the share of the light that survives it."""

    rows: Array  # (optics, 5)
    numbers: Array  # each piece's row
    shares: Array

    def __init__(
        self, optics: list[OpticalProperties], numbers: np.ndarray, shares: np.ndarray
    ) -> None:
        rows = [
            (_ACTIONS.index(x.action), _SPREADS.index(x.spread), x.relative_index, *x[-2:])
            for x in optics
        ]
        self.rows = padded(rows, float)
        self.numbers = padded(numbers, jnp.int32, LEAST_PIECES)
        self.shares = padded(shares, float, LEAST_PIECES)

    def scatter(
        self, direction: Vector, normal: Vector, piece: Array | None, uniform: list[Array]
    ) -> tuple[Vector, Real, Array | bool]:
        assert piece is not None
        piece = jnp.maximum(piece, 0)
        action, spread, index, slope, specularity = at(self.rows, at(self.numbers, piece)).T
        reflects, refracts, pillbox, diffuse = action == 1, action == 2, spread == 1, spread == 2

        def turned(vector: Vector, error: Array, first: Array, second: Array) -> Vector:
            angle = error * jnp.sqrt(jnp.where(pillbox, first, -2 * jnp.log(first)))
            return _turned(vector, *on_circle(once(angle / (2 * math.pi) % 1)), second)

        scattered = _turned(normal, jnp.sqrt(1 - uniform[0]), jnp.sqrt(uniform[0]), uniform[1])
        facet = turned(normal, slope, *uniform[:2])
        facing = direction.dot(facet)
        # Glass spends its evenly spread number on the choice of a path, which matters more.
        bent = refract(index, direction, facet, uniform[2], facet)[0]
        ideal = once(choose(refracts, bent, direction - facet * (2 * facing)))
        key = mixed(_bits(uniform[2])) ^ _bits(uniform[3])
        first = jnp.where(refracts, _uniform(key, np.uint32(0)), uniform[2])

        def is_lost(leaving: Vector) -> Array:
            return reflects & ~diffuse & (facing < 0) & (leaving.dot(facet) < 0)

        def redraw(state: tuple[Array, Vector]) -> tuple[Array, Vector]:
            count, leaving = state
            numbers = _uniform(key, 2 * count), _uniform(key, 2 * count + 1)
            again = turned(ideal, specularity, *numbers)
            return count + 1, choose(is_lost(leaving), again, leaving)

        _, leaving = jax.lax.while_loop(
            lambda state: (state[0] <= _REDRAWS) & is_lost(state[1]).any(),
            redraw,
            (jnp.uint32(1), turned(ideal, specularity, first, uniform[3])),
        )
        leaving = once(choose(diffuse, scattered, choose(is_lost(leaving), ideal, leaving))).unit()
        return choose(reflects | refracts, leaving, direction), at(self.shares, piece), reflects


def _turned(vector: Vector, cos: Array, sin: Array, turns: Array) -> Vector:
    """The unit `vector` turned away from itself by an angle, at a bearing of so many `turns`."""
    aside = vector.tilted(*once(on_circle(turns))) - vector
    return once(vector * cos + aside * sin)


def _bits(number: Array) -> Array:
    return (number * 2.0**23).astype(jnp.uint32)


def _uniform(key: Array, count: Array | np.uint32) -> Array:
    """More uniform numbers from a ray's `key`, one for each `count`."""
    return once(uniform_of(mixed(key + count * np.uint32(0x9E3779B9))))

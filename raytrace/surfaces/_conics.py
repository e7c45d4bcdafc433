"""Arcs of conic sections in a profile's plane, whose coordinates are u and z.

Each arc has a frame of its own, with s along it and t toward its front, over which it is a graph:
the root of a s^2 + b s t + c t^2 + d s + e t + g at which that level rises with t, for s within
`half` of zero. A `closed` one is a whole circle. Straight lines need no special case.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import Real, ratio, root

_FLAT = 1e-3  # the slope below which single precision cannot tell a cone's two sheets apart


class Quadric(NamedTuple):
    """radial r^2 + square z^2 + linear z + constant, with z from its arc's origin."""

    radial: Array
    square: Array
    linear: Array
    constant: Array


class ConicArcs(NamedTuple):
    """One arc, or several along the last axis."""

    u: Array  # of the origin
    z: Array
    cos: Array  # of the angle from u to s
    sin: Array
    half: Array
    a: Array
    b: Array
    c: Array
    d: Array
    e: Array
    g: Array
    closed: Array  # one or zero
    quadric: Quadric  # that it sweeps about the z axis, or nearly; it has no derivative

    def level(self, s: Array, t: Array) -> Array:
        return (self.a * s + self.b * t + self.d) * s + (self.c * t + self.e) * t + self.g

    def slopes(self, s: Array, t: Array) -> tuple[Array, Array]:
        """The level's derivatives by s and by t."""
        return 2 * self.a * s + self.b * t + self.d, self.b * s + 2 * self.c * t + self.e

    def height(self, s: Array) -> Array:
        """The t of the arc."""
        linear, constant = self.b * s + self.e, (self.a * s + self.d) * s + self.g
        return ratio(-2 * constant, linear + root(linear**2 - 4 * self.c * constant))

    def outward(self, s: Array, t: Array) -> tuple[Array, Array]:
        """The u and z of a point."""
        return self.u + s * self.cos - t * self.sin, self.z + s * self.sin + t * self.cos

    def points(self, steps: int, revolved: bool) -> tuple[Array, Array]:
        """The u and z of `steps` + 1 points on a new first axis, which crowd toward the ends.

        A circle runs from -z by way of +u: all around, or to +z if it is to be `revolved`.
        """
        angle = np.linspace(0, math.pi, steps + 1).reshape(-1, *[1] * self.half.ndim)
        s, turn = -self.half * np.cos(angle), angle * (2 - revolved)
        closed = self.closed > 0
        t = jnp.where(closed, -self.half * np.cos(turn), self.height(s))
        return self.outward(jnp.where(closed, self.half * np.sin(turn).round(15), s), t)


def conic_arcs(radius: Real, conic: Real, edges: Array) -> ConicArcs:
    """u^2 + (1 + conic) z^2 = 2 radius z, between neighbouring `edges`. Its front is hollow."""
    sign, middle = jnp.sign(radius), (edges[1:] + edges[:-1]) / 2
    a = -0.5 / jnp.abs(radius)
    c, shift = (1 + conic) * a, sign * middle
    frame = middle, 0.0, sign, 0.0, jnp.diff(edges) / 2
    return _arcs(
        *frame, a, 0.0, c, 2 * a * shift, 1.0, a * shift**2, 0.0, Quadric(a, c, sign, 0 * a)
    )


def whole_circle(radius: Real) -> ConicArcs:
    """About the origin. Its front is the outside."""
    half = jnp.atleast_1d(radius)
    a, g = 0.5 / half, -half / 2
    return _arcs(0.0, 0.0, 1.0, 0.0, half, a, 0.0, a, 0.0, 0.0, g, 1.0, Quadric(a, a, 0 * a, g))


def bezier_arcs(profile: Array, exact: bool) -> ConicArcs:
    """The arcs of a profile as `_arcs.py` has it.

    Unless they are to be `exact` parabolas, they are the hyperbolas with the same ends and end
    tangents. Those stay well conditioned where the curve runs straight.
    """
    first, control, last = profile[:-1:2], profile[1::2], profile[2::2]
    middle, chord = (first + last) / 2, last - first
    half = jnp.sqrt((chord**2).sum(axis=1)) / 2
    (cos, sin), (du, dz) = chord.T / (2 * half), (control - middle).T
    s, t = du * cos + dz * sin, dz * cos - du * sin
    c = ratio(s**2, 2 * t * half**2) if exact else 0.0
    terms = t / (2 * half**2), -s / half**2, c, 0.0, 1.0, -t / 2
    arcs = _arcs(*middle.T, cos, sin, half, *terms, 0.0, Quadric(*[0 * half] * 4))
    return arcs._replace(quadric=_fitted(stop_gradient(arcs)))


def subdivided(profile: Array, least: int) -> Array:
    """The same curve as at `least` so many Bezier arcs."""
    parts = -(-least // (len(profile) // 2))
    first, control, last = (x[:, None] for x in (profile[:-1:2], profile[1::2], profile[2::2]))
    steps = np.arange(2 * parts)[:, None]
    one, other = steps // 2 / parts, (steps + 1) // 2 / parts  # the arguments of the polar form
    points = (1 - one) * (1 - other) * first + one * other * last
    points += (one + other - 2 * one * other) * control
    return jnp.concatenate([points.reshape(-1, 2), profile[-1:]])


def _arcs(*columns: Real | Quadric) -> ConicArcs:
    shape = jnp.shape(columns[4])  # type: ignore[arg-type]
    return jax.tree.map(lambda x: jnp.broadcast_to(x, shape), ConicArcs._make(columns))


def _fitted(arcs: ConicArcs) -> Quadric:
    """The quadric of revolution through each arc's ends and its middle.

    No quadric has a crest away from its axis. Near one, it is the cone through the ends.
    """
    sag, run, rise = arcs.height(0 * arcs.half), arcs.half * arcs.cos, arcs.half * arcs.sin
    sag = jnp.where(3 * jnp.abs(sag * arcs.cos) < jnp.abs(rise), sag, 0.0)
    radius, above = arcs.u - sag * arcs.sin, sag * arcs.cos
    rows = []
    for side in (-1, 1):
        du, dz = side * run + sag * arcs.sin, side * rise - above
        rows.append(jnp.stack([du * (2 * radius + du), dz**2, dz]) / arcs.half)
    radial, square, linear = jnp.cross(rows[0], rows[1], axis=0)
    constant = (square * above - linear) * above - radial * radius**2
    bowl = ratio(-rise, 2 * arcs.u * run)
    flat = bowl, 0 * bowl, 1 + 0 * bowl, -bowl * (arcs.u**2 + run**2)
    slope = linear * arcs.cos - 2 * radial * radius * arcs.sin
    own = (ratio(x, slope) for x in (radial, square, linear - 2 * square * above, constant))
    level = jnp.abs(arcs.sin) < _FLAT
    return Quadric._make(jnp.where(level, x * arcs.cos, y) for x, y in zip(flat, own, strict=True))

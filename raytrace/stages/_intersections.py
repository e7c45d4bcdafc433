"""Where lines meet elements, to single precision of the element's size at any distance.

A point is an anchor, on a grid whose differences are exact, plus a short offset.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import inverse_root, once
from heliograd.raytrace.light import Vector, at
from heliograd.raytrace.stages._elements import Element, Outline

SKIP = 1e-5  # m past a hit, in which a parallel surface is taken for the same one
_PARALLEL = 0.9999  # a cosine
_ROUNDING = 3e-7  # of a length in an element's frame
_FAR = 1e18


class Flight(NamedTuple):
    """Lines from `anchor` + `offset`."""

    anchor: Vector
    offset: Vector
    direction: Vector
    element: Array  # that holds the origin, or -1
    normal: Vector  # of that element, or zero


class Hit(NamedTuple):
    distance: Array  # infinite for a miss
    front: Array


def element_table(elements: list[Element], hulls: np.ndarray) -> np.ndarray:
    """A row of figures for each element; `_Row` names them."""
    origins = np.array([each.origin for each in elements])
    grid = 2.0 ** (math.frexp(np.abs(hulls).max() + np.abs(origins).max())[1] - 22)
    anchors = np.round(origins / grid) * grid
    sizes = np.linalg.norm(hulls - origins[:, None], axis=2).max(axis=1)
    axes = [each.axes.ravel() for each in elements]
    shapes = [(*x.quadric, *_cut(x.outline), x.root_cutoff) for x in elements]
    return np.column_stack([anchors, origins - anchors, axes, shapes, sizes])


def _cut(outline: Outline) -> tuple[float, ...]:
    half = outline.half_angle
    sector = math.cos(half), math.sin(half) * (half < math.pi)
    return *outline.strips(), outline.inner, min(outline.outer, _FAR), *sector


class _Row:
    """Each ray's own element."""

    def __init__(self, table: Array, element: Array) -> None:
        row = list(at(table, element).T)
        self.anchor, self.offset, *self.axes = (Vector(*row[k : k + 3]) for k in range(0, 15, 3))
        self.bends, self.linear, self.tube = Vector(*row[15:18]), row[18], row[19] > 0
        self.strips = [row[k : k + 4] for k in (20, 24, 28)]
        self.inner, self.outer, self.cos, self.sin, self.root_cutoff, self.size = row[32:]

    def inward(self, vector: Vector) -> Vector:
        return Vector(*(axis.dot(vector) for axis in self.axes))

    def outward(self, own: Vector) -> Vector:
        return self.axes[0] * own.x + self.axes[1] * own.y + self.axes[2] * own.z

    def normal(self, point: Vector) -> Vector:
        """Of the front, and not of unit length."""
        bends = self.bends
        return Vector(-bends.x * point.x, -bends.y * point.y, self.linear - bends.z * point.z)

    def excess(self, point: Vector) -> Array:
        """The quadric's left side less its right."""
        return -self.normal(point).dot(point) - self.linear * point.z

    def holds(self, point: Vector, slack: Array) -> Array:
        """Whether a point of the quadric is on the element, or within `slack` of it."""
        x, y, radius = point.x, point.y, jnp.sqrt(point.x**2 + point.y**2)
        inside = self.tube | (self.normal(point).z >= -slack * jnp.abs(self.bends.z))
        for a, b, middle, half in self.strips:
            inside &= jnp.abs(a * x + b * y - middle) <= half + slack
        inside &= (radius >= self.inner - slack) & (radius <= self.outer + slack)
        return inside & (jnp.abs(y) * self.cos - x * self.sin <= slack)


class _Roots(NamedTuple):
    """A line in an element's frame, moved on by `start`, and how far from there it meets each
    side of the quadric."""

    origin: Vector
    direction: Vector
    start: Array
    front: Array
    back: Array
    steepness: Array  # the cosine of incidence times the normal's length; zero for a miss


def _roots(row: _Row, flight: Flight, on: Array) -> _Roots:
    apart, direction = flight.anchor - row.anchor, flight.direction
    # Products of 12 bits by 12 are exact, so every element sees the same line, however far off.
    start = once(_coarse(jnp.where(on, 0.0, -(apart + flight.offset).dot(direction))))
    coarse = jax.tree.map(_coarse, direction)
    near = (apart + coarse * start) + ((direction - coarse) * start + (flight.offset - row.offset))
    p, d = once((row.inward(near), row.inward(direction)))
    c, moment = row.bends, p.cross(d)
    square, half = c.x * d.x**2 + c.y * d.y**2 + c.z * d.z**2, -row.normal(p).dot(d)
    # By the line's moment, the discriminant stays precise at the far end of a thin tube.
    discriminant = row.linear * (
        row.linear * d.z**2 + 2 * (c.x * d.x * moment.y - c.y * d.y * moment.x)
    ) - (c.y * c.z * moment.x**2 + c.z * c.x * moment.y**2 + c.x * c.y * moment.z**2)
    steepness = jnp.where(on, jnp.abs(half), jnp.sqrt(jnp.maximum(discriminant, 0)))
    pivot = -(half + jnp.where(half < 0, -steepness, steepness))
    nearer, farther = jnp.where(on, 0.0, row.excess(p)) / pivot, pivot / square
    front, back = jnp.where(half < 0, farther, nearer), jnp.where(half < 0, nearer, farther)
    return _Roots(p, d, start, *once((front, back, steepness)))


def _coarse(value: Array) -> Array:
    return jax.lax.reduce_precision(value, exponent_bits=8, mantissa_bits=11)


def hit(table: Array, element: Array, flight: Flight) -> Hit:
    """Each line's first crossing of its `element`. See `Element` for the roots that count."""
    row = _Row(table, element)
    roots = _roots(row, flight, element == flight.element)
    slack = _ROUNDING * (row.size + jnp.sqrt(flight.offset.dot(flight.offset)))
    nearer = jnp.minimum(roots.front, roots.back)
    ahead = (flight.element < 0) | (roots.start + nearer > SKIP)  # sunlight comes from afar
    cut_off = ahead & (roots.origin.z + roots.direction.z * nearer < row.root_cutoff)
    left = row.inward(flight.normal)

    def distance(root: Array) -> Array:
        point, whole = roots.origin + roots.direction * root, roots.start + root
        normal = row.normal(point)
        length = jnp.sqrt(normal.dot(normal))
        # A grazing ray must also rise clear of the rounding in a surface that it started on.
        clear = (whole > SKIP) & (whole * roots.steepness > slack * length)
        # One that lies across that surface needs no clearance, which would open their crease.
        across = (whole > 0) & (jnp.abs(normal.dot(left)) < _PARALLEL * length)
        met = (clear | across) & (roots.steepness > 0) & (jnp.abs(root) < _FAR)
        met &= row.holds(point, slack)
        return jnp.where(met & ~(cut_off & (root > nearer)), whole, jnp.inf)

    front, back = once((distance(roots.front), distance(roots.back)))
    return Hit(jnp.minimum(front, back), front <= back)


def arrival(table: Array, element: Array, front: Array, flight: Flight) -> tuple[Vector, Vector]:
    """Where lines meet that side of their `element`, from its anchor, and that side's normal."""
    row = _Row(table, element)
    roots = _roots(row, flight, element == flight.element)
    root = jnp.where(front, roots.front, roots.back)
    point = once(roots.origin + roots.direction * jnp.where(jnp.abs(root) < _FAR, root, 0.0))
    normal = row.normal(point)
    square = jnp.maximum(normal.dot(normal), 1e-30)
    point += normal * (row.excess(point) / (2 * square))  # back onto the surface, after rounding
    unit = normal * (jnp.where(front, 1.0, -1.0) * inverse_root(square))
    return once((row.outward(point) + row.offset, row.outward(unit)))

"""Naming the edge between a pair of rays, and measuring how the first of them misses it.

An edge lies where a ray's margin m is zero. Along a line in the number u it moves by
-(dm/dparameter) / (dm/du), and takes with it the jump in what the rays are worth. Lines along
several axes find the same edges. Each axis counts for its share of the sum of (dm/du) squared,
which is Veach's power heuristic, so that a line which runs nearly along an edge adds little.
"""

import itertools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import Tree, once
from heliograd.raytrace.gradients._probes import Setting, axis_weights
from heliograd.raytrace.gradients._tape import Flight, Tape, flight_of, trail_of
from heliograd.raytrace.gradients._trees import half_of
from heliograd.raytrace.light import Vector, choose
from heliograd.raytrace.surfaces import (
    FAR,
    NO_SOLID,
    FluxSurface,
    Line,
    Plane,
    Surface,
    margin_to,
)
from heliograd.raytrace.transport import Rays, Scene

_Candidates = list[tuple[Array, Array]]  # margins, and where each may be the edge's
_LEVEL = 0.1  # of the scene's scale


class Parting(NamedTuple):
    """The flight on which each pair parts."""

    flight: Flight  # of the first ray
    beside: Flight  # of the second
    distance: Array  # along the first, to the nearer of the two hits
    level: Array  # whether the other is about as near
    solids: tuple[Array, Array]  # of the nearer hit and of the other
    pieces: tuple[Array, Array]
    at_launch: Array  # whether just one of the two has light
    at_solid: Array  # or else, whether their hits differ


def parting_of(scene: Scene, tape: Tape) -> Parting:
    """For the pairs on a tape."""
    row = jnp.tile(jnp.maximum(tape.parting, 0), 2)
    rays = jax.tree.map(
        lambda x: x.at[row, np.arange(len(row))].get(mode="promise_in_bounds"), tape.rows
    )
    pair = half_of(rays, 0), half_of(rays, 1)
    flights, (one, other) = [flight_of(x) for x in pair], [trail_of(x) for x in pair]

    def hit_of(rays: Rays) -> tuple[Array, Array, Array]:
        hit, distance = trail_of(rays).hit, (rays.point - flights[0][0]).dot(flights[0][1])
        return jnp.where(hit.solid == NO_SOLID, FAR, distance), hit.solid, hit.piece

    hits = [hit_of(x) for x in pair]
    near, far = choose(hits[0][0] <= hits[1][0], hits, hits[::-1])
    landed, dark = near[1] != NO_SOLID, (one.path == 0) | (other.path == 0)
    differ = (one.met != other.met) | (one.path == other.path)
    return Parting(
        flight=flights[0],
        beside=flights[1],
        distance=near[0] * landed,
        level=far[0] - near[0] < _LEVEL * scene.scale,
        solids=(near[1], far[1]),
        pieces=(near[2], far[2]),
        at_launch=dark,
        at_solid=~dark & landed & differ,
    )


def margin_of(scene: Scene, flight: Flight, parting: Parting) -> Array:
    """The signed distance (m) from each `flight` to the edge that parts its pair.

    Of all that could, it is the one that lies soonest on the way from the first ray to the second.
    """
    there = stop_gradient(flight[0] + flight[1] * parting.distance)
    further = (there - parting.beside[0]).dot(parting.beside[1])
    both = jax.tree.map(jnp.append, (flight, parting.distance), (parting.beside, further))
    between = there - parting.beside[0] - parting.beside[1] * further
    reach = _twice(2 * jnp.sqrt(between.dot(between)) + 0.1 * _rounding(scene, there))
    origin, direction = once(both[0])
    line = Line(origin, direction, jnp.zeros(reach.shape, bool), reach=reach)
    candidates = _candidates(scene, line, _twice(parting)._replace(distance=both[1]))
    rounding, apart = once((0.1 * _rounding(scene, there), _apart(scene, parting, there)))
    margin = soonest = jnp.full_like(parting.distance, FAR)
    for margins, possible in candidates:
        own, beside = (half_of(once(margins), half) for half in (0, 1))
        # A margin that changes by more than the rays are apart is lost in rounding.
        change = jnp.minimum(jnp.abs(beside - own), apart)
        way = stop_gradient(jnp.abs(own) / (change + rounding))
        sooner = half_of(possible, 0) & (way < soonest) & (jnp.abs(beside) < FAR)
        margin, soonest = (once(x) for x in choose(sooner, (own, way), (margin, soonest)))
    return margin


def edge_factor(
    setting: Setting, parting: Parting, margin: Array, slopes: Array, axis: Array, gap: Array
) -> Array:
    """How far each edge moves along its line, for each metre that its margin grows, times its
    axis's share. `slopes` holds the margin's derivative by each axis's number, and `gap` is how far
    apart the pair's numbers are.

    It is zero for a pair that no edge lies between: one that straddles a seam of its target, or
    that chose differently at a face of glass.
    """
    own = jnp.take_along_axis(slopes, axis[None].clip(0), 0)[0]
    weights = axis_weights(setting, slopes)
    weight = sum(x * (axis == k) for k, x in weights.items())
    factor = -own * weight / (sum(x * slopes[k] ** 2 for k, x in weights.items()) + 1e-25)
    point = parting.flight[0] + parting.flight[1] * parting.distance
    between = jnp.abs(margin) < 2 * jnp.abs(own * gap) + _rounding(setting.scene, point)
    return jnp.where(between & jnp.isfinite(factor), factor, 0.0)


def _candidates(scene: Scene, line: Line, parting: Parting) -> _Candidates:
    landed = _moved(line, parting.distance)
    candidates, plane = _of_solids(scene, landed, parting)
    if len(scene.targets) > 1:
        candidates += [(margin, parting.at_launch) for margin in scene.targets[0].margins(line)]
    # Thin glass stops no ray, and neither does the line of an absorber beyond its ends.
    passed: list[Surface] = [surface for surface, _ in scene.glazing]
    if isinstance(scene.solids[0], FluxSurface) and scene.axes < 2:
        passed.append(scene.solids[0])
    in_passing = ~parting.at_launch & ~parting.at_solid
    for surface, _ in scene.glazing:  # where it runs into a solid
        crease = margin_to(plane, surface.plane(landed, 0 * parting.pieces[0]), line.direction)
        candidates.append((crease, in_passing & (parting.solids[0] != NO_SOLID)))
    for surface in passed:
        for crossing in stop_gradient(surface).crossings(line.detached()):
            margins = surface.margins(_moved(line, crossing.distance), 0 * parting.pieces[0])
            candidates += [(margin, in_passing & crossing.possible) for margin in margins]
    return candidates


def _of_solids(scene: Scene, line: Line, parting: Parting) -> tuple[_Candidates, Plane]:
    """The rims and silhouettes of the nearer hit's piece, and its crease with the other's.
    Also that piece's plane.

    Where the hits are about equally near, either piece may hold the edge.
    """
    both, planes = Line(*_twice(line[:3]), reach=_twice(line.reach)), None
    solids, pieces = jnp.concatenate(parting.solids), jnp.concatenate(parting.pieces)
    rims: list[Array] = []  # each ray's first margin on its own solid, its second, and so on
    for number, surface in enumerate(scene.solids):
        piece = jnp.where(solids == number, pieces, 0)
        plane, margins = surface.plane(both, piece), surface.margins(both, piece)
        planes = plane if planes is None else choose(solids == number, plane, planes)
        pairs = itertools.zip_longest(margins, rims, fillvalue=FAR)
        rims = [jnp.where(solids == number, own, other) for own, other in pairs]
    planes = once(planes)
    crease = margin_to(half_of(planes, 0), half_of(planes, 1), line.direction)
    candidates = [(crease, parting.at_solid & (parting.solids[1] != NO_SOLID))]
    for rim in map(once, rims):
        candidates.append((half_of(rim, 0), parting.at_solid))
        candidates.append((half_of(rim, 1), parting.at_solid & parting.level))
    return candidates, half_of(planes, 0)


def _moved(line: Line, distance: Array) -> Line:
    return line._replace(origin=once(line.from_point(once(distance)).origin))


def _twice(tree: Tree) -> Tree:
    return jax.tree.map(lambda x: jnp.tile(x, 2), tree)


def _apart(scene: Scene, parting: Parting, there: Vector) -> Array:
    """A generous bound on the distance between the two flights, anywhere in the scene."""
    moved, turned = (one - other for one, other in zip(parting.flight, parting.beside, strict=True))
    reach = jnp.abs(parting.distance) + jnp.sqrt(there.dot(there)) + jnp.sqrt(scene.aperture_area)
    return stop_gradient(jnp.sqrt(moved.dot(moved)) + jnp.sqrt(turned.dot(turned)) * reach)


def _rounding(scene: Scene, point: Vector) -> Array:
    """The most by which single precision moves a margin near that point, m."""
    return stop_gradient(5e-4 * scene.scale + 3e-5 * jnp.sqrt(point.dot(point)))

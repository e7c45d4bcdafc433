"""One straight flight: the nearest solid, the glass on the way, and the edges that decide both."""

import functools
import operator
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import once
from heliograd.raytrace.light import (
    Coating,
    Edge,
    Glass,
    choose,
    edge_factor,
    gathered,
    least_margin,
    moving_as,
    step,
    swept,
    through_slab,
)
from heliograd.raytrace.surfaces import (
    BLOCKED,
    NO_SOLID,
    OVERLAP,
    PAST_END,
    SPILLED,
    Crossing,
    Landing,
    Line,
)
from heliograd.raytrace.tracer._rays import Boundary, Rays, Weights
from heliograd.raytrace.tracer._scene import Scene


class _Candidate(NamedTuple):
    number: int  # of the solid
    crossing: Crossing
    ahead: Array
    rows: np.ndarray  # its numbers among all the crossings


def fly(
    scene: Scene, rays: Rays, moving: Array, width: Array, from_sun: bool
) -> tuple[Rays, Array]:
    """Move the `moving` rays to their next solid. Also returns the piece of it that each meets.

    Light `from_sun` arrives from infinity, so its whole line is searched.
    """
    normal = None if from_sun else rays.normal
    shared = normal, moving, len(scene.targets) > 1, rays.boundary and width, rays.piece
    lines = [
        Line(rays.point, rays.direction, rays.solid == number, *shared)
        for number in range(len(scene.solids))
    ]
    candidates: list[_Candidate] = []
    nearest = jnp.full_like(rays.point.x, jnp.inf)
    place, solid, piece, winner = (jnp.full_like(rays.place, x) for x in (SPILLED, NO_SOLID, 0, -1))
    for number, surface in enumerate(scene.solids):
        for crossing in surface.crossings(lines[number]):
            # In a crease, rounding can leave a ray just behind the wall that it is heading into.
            start = -jnp.inf if from_sun else -OVERLAP * scene.scale if crossing.creases else 0.0
            ahead = crossing.distance > start
            in_line = ahead & _inside(crossing, crossing.sides) & crossing.within
            reached = in_line & _inside(crossing, crossing.ends)
            distance = stop_gradient(jnp.where(reached, crossing.distance, jnp.inf))
            material = scene.uses[number] if crossing.material is None else crossing.material
            fate = jnp.where(crossing.front, material, BLOCKED)
            if crossing.ends and crossing.front is True:
                passing = in_line.any(axis=0) if in_line.ndim > 1 else in_line
                place = jnp.where(passing & (place == SPILLED), PAST_END, place)
            first = sum(earlier.rows.size for earlier in candidates)
            for row, (each, own) in enumerate(_rows(distance, crossing.piece), first):
                hit = each < nearest
                nearest, place = jnp.where(hit, each, nearest), jnp.where(hit, fate, place)
                solid, piece = jnp.where(hit, number, solid), jnp.where(hit, own, piece)
                winner = jnp.where(hit, row, winner)
            rows = np.arange(first, row + 1).reshape(-1, *[1] * (distance.ndim - 1))
            candidates.append(_Candidate(number, crossing, ahead, rows))
    nearest, place, solid, piece, winner = once((nearest, place, solid, piece, winner))
    landed = moving & (nearest < jnp.inf)
    won = [landed & (winner == each.rows) for each in candidates]
    distances = [each.crossing.distance for each in candidates]
    flown = moving_as(jnp.where(landed, nearest, 0.0), distances, won)

    weights, boundary = rays.weights, rays.boundary
    if boundary is not None:
        edges, active = [], landed & (place >= 0)
        for (_, crossing, ahead, _), own in zip(candidates, won, strict=True):
            before = own | (crossing.distance < nearest)
            edges += _rims(crossing, moving & ahead & before)
            if (passed := crossing.passing) is not None:
                edges.append(Edge(passed.margin, moving & (passed.earliest < nearest)))
            if crossing.creases:
                partners = {x.number for x in candidates if x.crossing.creases & crossing.creases}
                behind = active & ~before & _inside(crossing, crossing.sides + crossing.ends)
                behind &= functools.reduce(operator.or_, (solid == other for other in partners))
                gap = (crossing.distance - flown) * stop_gradient(crossing.cosine / scene.scale)
                edges.append(Edge(gap, behind))
        margin = least_margin(boundary.margin, edges)
        factor, aimed = edge_factor(boundary.margin, margin, width), candidates[0].crossing.aimed
        boundary = _swayed(boundary, margin, factor, weights.power, aimed, rays.direction.z > 0)
        weights = weights._replace(power=weights.power * factor, light=weights.light * factor)

    for surface, glass in scene.glazing:
        own = surface.crossings(Line(rays.point, rays.direction, jnp.zeros_like(moving)))
        met = [
            moving & x.within & (from_sun | (x.distance > 0)) & (x.distance <= nearest) for x in own
        ]
        weights = _through_glazing(weights, glass, own, met, width)

    landing = Landing(rays.point + rays.direction * flown, rays.normal, rays.smoothed)
    for number, surface in enumerate(scene.solids):
        if len(scene.solids) == 1 or not isinstance(scene.materials[scene.uses[number]], Coating):
            there = surface.landing(lines[number], flown, piece)
            landing = choose(landed & (solid == number), there, landing)
    return rays._replace(
        **landing._replace(point=gathered(landing.point), normal=once(landing.normal))._asdict(),
        solid=jnp.where(moving, solid, rays.solid),
        piece=None if rays.piece is None else jnp.where(moving, piece, rays.piece),
        place=jnp.where(moving, place, rays.place),
        boundary=boundary,
        weights=weights,
    ), jnp.where(landed, piece, -1)


def _swayed(
    old: Boundary, margin: Array, factor: Array, power: Array, aimed: Array | bool, rising: Array
) -> Boundary:
    power, astray = stop_gradient(power), jnp.logical_not(aimed)
    kinds = aimed, astray & ~rising, astray & rising
    held = jnp.where(margin < old.margin, power * kinds[0] - power * kinds[1], old.held)
    sways = (x + (factor - 1) * (power * own) for x, own in zip(old.sways, kinds, strict=True))
    return Boundary(margin, held, tuple(sways))


def _through_glazing(
    weights: Weights, glass: Glass, crossings: tuple[Crossing, ...], met: list[Array], width: Array
) -> Weights:
    """The weights past one thin glass surface, at those of its crossings that are `met`.

    Toward a tube's silhouette transmittance plunges to zero, and outside it is one. Derivatives of
    the two would be large and noisy, and all but cancel, so that fringe counts as a single step.
    """
    shares = [
        functools.reduce(operator.mul, (step(m, width) for m in crossing.ends), flag)
        for crossing, flag in zip(crossings, met, strict=True)
    ]
    fringe, reach, lost = jnp.zeros((), bool), width / 2, {}
    for margin in crossings[0].sides:
        fringe = margin < reach
        cosine = crossings[0].squarest * jnp.sqrt(reach * (2 - reach))
        passed = through_slab(glass, cosine)[0] * (1 - glass.soiling)
        both = shares[0] * (margin < 0) + shares[1] * (margin >= 0)
        lost["glass_reflection"] = swept(margin, weights.power * both * (1 - passed**2), reach)
    for crossing, share in zip(crossings, shares, strict=True):
        cosine = jnp.where(fringe, stop_gradient(crossing.cosine), crossing.cosine)
        weights = through_pane(weights, glass, cosine, share * _inside(crossing, crossing.sides))
    return weights.losing(lost)


def through_pane(weights: Weights, glass: Glass, cosine: Array, share: Array) -> Weights:
    """The weights after `share` of each ray has crossed thin glass."""
    met = once(weights.power * share)
    transmittance, absorptance = through_slab(glass, cosine)
    clean = met * (1 - glass.soiling)
    parts = {
        "glass_soiling": met * glass.soiling,
        "glass_absorption": clean * absorptance,
        "glass_reflection": clean * (1 - transmittance - absorptance),
    }
    return weights.losing(parts)


def _inside(crossing: Crossing, margins: tuple[Array, ...]) -> Array:
    flags = (margin >= 0 for margin in margins)
    return functools.reduce(operator.and_, flags, jnp.asarray(crossing.possible))


def _rows(distance: Array, piece: Any) -> list[tuple[Array, Any]]:
    if distance.ndim == 1:
        return [(distance, piece)]
    return list(zip(once(distance), piece, strict=True))


def _rims(crossing: Crossing, on_the_way: Array) -> list[Edge]:
    margins, edges = crossing.sides + crossing.ends, []
    for k, margin in enumerate(margins):
        decides = on_the_way & crossing.within & _inside(crossing, margins[:k] + margins[k + 1 :])
        if k < len(crossing.outlines):
            decides &= (margin >= 0) | crossing.outlines[k]
        edges.append(Edge(margin, decides))
    return edges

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
    boundary_term,
    choose,
    edge_factor,
    least_margin,
    step,
    tangent_once,
    through_slab,
    with_tangent,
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
from heliograd.raytrace.tracer._control_variate import after_flight
from heliograd.raytrace.tracer._rays import Rays
from heliograd.raytrace.tracer._scene import Scene


class _Candidate(NamedTuple):
    number: int  # of the solid
    crossing: Crossing
    ahead: Array
    rows: np.ndarray  # its numbers among all the crossings


class _Hit(NamedTuple):
    """Each ray's closest crossing."""

    distance: Array  # without a derivative; infinite for a miss
    place: Array
    solid: Array
    piece: Array
    row: Array  # among all the crossings


def fly(
    scene: Scene, rays: Rays, moving: Array, width: Array, from_sun: bool
) -> tuple[Rays, Array]:
    """Move the `moving` rays to their next solid. Also returns the piece of it that each meets.

    Light `from_sun` arrives from infinity, so its whole line is searched.
    """
    # Find the closest hit, and give its distance the derivative of the crossing that won.
    normal = None if from_sun else rays.normal
    shared = normal, moving, len(scene.targets) > 1, rays.boundary and width, rays.piece
    lines = [
        Line(rays.point, rays.direction, rays.solid == number, *shared)
        for number in range(len(scene.solids))
    ]
    hit, tried = _closest_hit(scene, rays, lines, from_sun)
    landed = moving & (hit.distance < jnp.inf)
    won = [landed & (hit.row == each.rows) for each in tried]
    distances = [each.crossing.distance for each in tried]
    flown = with_tangent(jnp.where(landed, hit.distance, 0.0), distances, won)

    # Add the boundary term of the nearest edge.
    if rays.boundary is not None:
        edges = _edges(scene, hit, tried, won, moving, flown)
        margin = least_margin(rays.boundary.margin, edges)
        factor = edge_factor(rays.boundary.margin, margin, width)
        boundary = after_flight(rays, margin, factor, tried[0].crossing.aimed)
        rays = rays._replace(boundary=boundary).scaled(factor)

    # Dim the rays in the thin glass on their way.
    for surface, glass in scene.glazing:
        own = surface.crossings(Line(rays.point, rays.direction, jnp.zeros_like(moving)))
        met = [
            moving & x.within & (from_sun | (x.distance > 0)) & (x.distance <= hit.distance)
            for x in own
        ]
        rays = _through_glazing(rays, glass, own, met, width)

    # Find the point and the normal. An absorber among other solids needs no normal.
    landing = Landing(rays.point + rays.direction * flown, rays.normal, rays.smoothed)
    for number, surface in enumerate(scene.solids):
        if len(scene.solids) == 1 or not isinstance(scene.materials[scene.uses[number]], Coating):
            there = surface.landing(lines[number], flown, hit.piece)
            landing = choose(landed & (hit.solid == number), there, landing)
    return _moved(rays, moving, hit, landing), jnp.where(landed, hit.piece, -1)


def _closest_hit(
    scene: Scene, rays: Rays, lines: list[Line], from_sun: bool
) -> tuple[_Hit, list[_Candidate]]:
    """The closest crossing of any solid, and all those that were tried."""
    tried: list[_Candidate] = []
    far = jnp.full_like(rays.point.x, jnp.inf)
    hit = _Hit(far, *(jnp.full_like(rays.place, x) for x in (SPILLED, NO_SOLID, 0, -1)))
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
                passes = in_line.any(axis=0) if in_line.ndim > 1 else in_line
                past_end = passes & (hit.place == SPILLED)
                hit = hit._replace(place=jnp.where(past_end, PAST_END, hit.place))
            first = sum(earlier.rows.size for earlier in tried)
            for row, (each, piece) in enumerate(_rows(distance, crossing.piece), first):
                hit = choose(each < hit.distance, _Hit._make((each, fate, number, piece, row)), hit)
            rows = np.arange(first, row + 1).reshape(-1, *[1] * (distance.ndim - 1))
            tried.append(_Candidate(number, crossing, ahead, rows))
    return once(hit), tried


def _edges(
    scene: Scene, hit: _Hit, tried: list[_Candidate], won: list[Array], moving: Array, flown: Array
) -> list[Edge]:
    """The rims, near misses and creases that decide which solid each ray meets."""
    edges, on_material = [], moving & (hit.distance < jnp.inf) & (hit.place >= 0)
    for (_, crossing, ahead, _), own in zip(tried, won, strict=True):
        before = own | (crossing.distance < hit.distance)
        edges += _rims(crossing, moving & ahead & before)
        if (missed := crossing.near_miss) is not None:
            edges.append(Edge(missed.margin, moving & (missed.earliest < hit.distance)))
        if crossing.creases:
            partners = {x.number for x in tried if x.crossing.creases & crossing.creases}
            behind = on_material & ~before & _inside(crossing, crossing.sides + crossing.ends)
            behind &= functools.reduce(operator.or_, (hit.solid == other for other in partners))
            gap = (crossing.distance - flown) * stop_gradient(crossing.cosine / scene.scale)
            edges.append(Edge(gap, behind))
    return edges


def _moved(rays: Rays, moving: Array, hit: _Hit, landing: Landing) -> Rays:
    return rays._replace(
        point=tangent_once(landing.point),
        normal=once(landing.normal),
        smoothed=landing.smoothed,
        solid=jnp.where(moving, hit.solid, rays.solid),
        piece=None if rays.piece is None else jnp.where(moving, hit.piece, rays.piece),
        place=jnp.where(moving, hit.place, rays.place),
    )


def _through_glazing(
    rays: Rays, glass: Glass, crossings: tuple[Crossing, ...], met: list[Array], width: Array
) -> Rays:
    """The rays past one thin glass surface, at those of its crossings that are `met`.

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
        cosine = crossings[0].central_cosine * jnp.sqrt(reach * (2 - reach))
        passed = through_slab(glass, cosine)[0] * (1 - glass.soiling)
        both = shares[0] * (margin < 0) + shares[1] * (margin >= 0)
        jump = rays.weights.power * both * (1 - passed**2)
        lost["glass_reflection"] = boundary_term(margin, jump, reach)
    for crossing, share in zip(crossings, shares, strict=True):
        cosine = jnp.where(fringe, stop_gradient(crossing.cosine), crossing.cosine)
        rays = through_pane(rays, glass, cosine, share * _inside(crossing, crossing.sides))
    return rays.losing(lost)


def through_pane(rays: Rays, glass: Glass, cosine: Array, share: Array) -> Rays:
    """The rays after `share` of each has crossed thin glass."""
    met = once(rays.weights.power * share)
    transmittance, absorptance = through_slab(glass, cosine)
    clean = met * (1 - glass.soiling)
    parts = {
        "glass_soiling": met * glass.soiling,
        "glass_absorption": clean * absorptance,
        "glass_reflection": clean * (1 - transmittance - absorptance),
    }
    return rays.losing(parts)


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

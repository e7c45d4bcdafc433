"""One straight flight: the nearest solid, the glass on the way, and the edges that decide both."""

import functools
import math
import operator
from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.lax import stop_gradient

from heliograd.raytrace._edges import edge_factor, step, swept
from heliograd.raytrace._materials import Coating, Glass, through_slab
from heliograd.raytrace._rays import BLOCKED, PAST_END, SPILLED, Rays, Weights
from heliograd.raytrace._scene import Scene
from heliograd.raytrace._surfaces import OVERLAP, Crossing, Landing, Line
from heliograd.raytrace._targets import NO_SOLID
from heliograd.raytrace._vector import choose, once


def fly(
    scene: Scene, rays: Rays, moving: Array, width: float, from_sun: bool
) -> tuple[Rays, Array]:
    """Move the `moving` rays to their next solid. Also returns the piece of it that each meets.

    Light `from_sun` arrives from infinity, so its whole line is searched.
    """
    normal = None if from_sun else rays.normal
    lines = [
        Line(
            rays.point, rays.direction, rays.solid == number, normal, moving, len(scene.targets) > 1
        )
        for number in range(len(scene.solids))
    ]
    crossings = [
        (number, crossing)
        for number, solid in enumerate(scene.solids)
        for crossing in solid.crossings(lines[number])
    ]

    def ahead(crossing: Crossing) -> Array:
        # In a crease, rounding can leave a ray just behind the wall that it is heading into.
        start = -OVERLAP * scene.scale if crossing.creases else 0.0
        return crossing.distance > (-jnp.inf if from_sun else start)

    nearest = jnp.full_like(rays.point.x, jnp.inf)
    place, solid, piece = (jnp.full_like(rays.place, x) for x in (SPILLED, NO_SOLID, 0))
    for number, crossing in crossings:
        in_line = ahead(crossing) & _inside(crossing, crossing.sides) & crossing.within
        distance = jnp.where(in_line & _inside(crossing, crossing.ends), crossing.distance, jnp.inf)
        material = scene.uses[number] if crossing.material is None else crossing.material
        fate = jnp.where(crossing.front, material, BLOCKED)
        if crossing.ends and crossing.front:
            passing = in_line.any(axis=0) if in_line.ndim > 1 else in_line
            place = jnp.where(passing & (place == SPILLED), PAST_END, place)
        for each, own in _rows(distance, crossing.piece):
            hit = each < nearest
            nearest, place = jnp.where(hit, each, nearest), jnp.where(hit, fate, place)
            solid, piece = jnp.where(hit, number, solid), jnp.where(hit, own, piece)
    nearest, place, solid, piece = once((nearest, place, solid, piece))
    landed = moving & (nearest < jnp.inf)
    flown = jnp.where(landed, nearest, 0.0)

    factor = jnp.ones_like(flown)
    for _, crossing in crossings:
        on_the_way = moving & ahead(crossing) & (crossing.distance <= nearest)
        factor *= _rim_factor(crossing, on_the_way, width)
        if crossing.creases:
            partners = {number for number, other in crossings if other.creases & crossing.creases}
            behind = landed & (place >= 0) & (crossing.distance > nearest)
            behind &= functools.reduce(operator.or_, (solid == number for number in partners))
            gap = (crossing.distance - flown) * stop_gradient(crossing.cosine / scene.scale)
            behind &= _inside(crossing, crossing.sides + crossing.ends)
            factor *= edge_factor(gap, behind, width)
    weights = rays.weights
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
        **landing._replace(normal=once(landing.normal))._asdict(),
        solid=jnp.where(moving, solid, rays.solid),
        place=jnp.where(moving, place, rays.place),
        weights=weights,
    ), jnp.where(landed, piece, -1)


def _through_glazing(
    weights: Weights, glass: Glass, crossings: tuple[Crossing, ...], met: list[Array], width: float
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
        cosine = crossings[0].squarest * math.sqrt(reach * (2 - reach))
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


def _rim_factor(crossing: Crossing, on_the_way: Array, width: float) -> Array:
    margins, factor = crossing.sides + crossing.ends, jnp.ones(())
    for k, margin in enumerate(margins):
        decides = on_the_way & crossing.within & _inside(crossing, margins[:k] + margins[k + 1 :])
        if k < len(crossing.outlines):
            decides &= (margin >= 0) | crossing.outlines[k]
        factor *= edge_factor(margin, decides, width)
    return factor

"""Generating rays: from the sun to the first solid that they meet."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from heliograd._arrays import once
from heliograd.raytrace.light import (
    CLEAR,
    AngleGrid,
    Glass,
    SolidGlass,
    Stream,
    Sun,
    Vector,
    choose,
    edge_factor,
    toward,
)
from heliograd.raytrace.surfaces import NO_SOLID, SHADED, SPILLED
from heliograd.raytrace.tracer._flight import fly
from heliograd.raytrace.tracer._rays import IN_AIR, Boundary, Paths, Rays, Weights, numbers_of
from heliograd.raytrace.tracer._scene import Scene, mesh_of


class _Origins(NamedTuple):
    """Where the rays cross their targets."""

    point: Vector
    direction: Vector
    solid: Array  # that holds the point
    weight: Array
    entered: Array  # whether the target is the aperture
    margin: Array  # outside the aperture


def launch(
    scene: Scene, sun: Sun, stream: Stream, count: Array, width: Array, edges: bool
) -> Paths:
    """The rays of `stream`, out of a set of `count`, after their flight from the sun.

    `width` is the reach of the edge kernel. The rays keep their margins only if `edges` is set.
    """
    uniform, mesh = stream.uniform(0), mesh_of(scene)
    sunlight = _sample_sun(scene, sun, uniform[2:])
    origins = _sample_targets(scene, sunlight, uniform[:2], stream.ray, count, width, edges)
    start = _new_rays(scene, sun, stream.ray, uniform, origins, edges)
    # A weightless ray can still carry a boundary term, but on a mesh it costs a search.
    moving = origins.weight > 0 if mesh else stream.ray < count
    rays, piece = fly(scene, start, moving, width, from_sun=True)
    rays, piece = _mark_entry(scene, start, rays, piece)
    line = rays.boundary and (start.point, start.direction)
    return Paths(rays, mesh.deposit(None, piece, rays.weights.power, line) if mesh else None)


def _sample_sun(scene: Scene, sun: Sun, uniform: list[Array]) -> tuple[Vector, Vector]:
    """For each ray, a vector toward its point on the sun, and its unit direction of travel."""
    centre = toward(sun).turned_about_y(scene.tracking_error)
    # Not normalised, so that its mean is the centre: DNI is the flux through the plane facing it.
    to_sun = once(centre.tilted(*once(sun.shape._offsets(*uniform))))
    direction = once(to_sun.unit() * -1.0)
    if isinstance(sun.shape, AngleGrid):  # each ray stands for a sun of its own
        to_sun = direction * -1.0
    return to_sun, direction


def _sample_targets(
    scene: Scene,
    sunlight: tuple[Vector, Vector],
    uniform: list[Array],
    number: Array,
    count: Array,
    width: Array,
    edges: bool,
) -> _Origins:
    """Aim the rays at the aperture, and the last few of the `count` at any second target."""
    (to_sun, direction), (across, along), aperture = sunlight, uniform, scene.targets[0]
    point, weight = aperture.sample(across, along, to_sun)
    solid = jnp.full(weight.shape, aperture.solid, jnp.int32)
    inside = count - jnp.maximum(count // scene.one_outside_in, 1) * (len(scene.targets) - 1)
    entered, weight, margin = number < inside, weight / inside, jnp.full_like(weight, CLEAR)
    for other in scene.targets[1:]:
        beside, part = other.sample(across, along, to_sun)
        point, solid = once(choose(entered, point, beside)), jnp.where(entered, solid, other.solid)
        # A line that also crosses the aperture belongs to it, so no light counts twice.
        if aperture.solid == NO_SOLID:
            clearance = aperture.clearance(point, direction, scene.scale)
            margin = jnp.where(entered | (clearance <= 0), CLEAR, jnp.minimum(clearance, CLEAR))
            factor = edge_factor(0 * weight + CLEAR, margin, width) if edges else 1
            part *= (clearance > 0) * factor
        else:
            part *= 1 - aperture.covers(point, direction, width)
        weight = jnp.where(entered, weight, part / (count - inside))
    point, weight = once((point, jnp.where(number < count, weight * scene.copies, 0.0)))
    return _Origins(point, direction, solid, weight, entered, margin)


def _new_rays(
    scene: Scene, sun: Sun, number: Array, uniform: list[Array], origins: _Origins, edges: bool
) -> Rays:
    """Rays before their first flight, with only the fields that this scene needs."""
    point, direction, solid, weight, entered, margin = origins
    mesh, zero, none = mesh_of(scene), jnp.zeros_like(weight), jnp.zeros_like(solid)
    causes = ["mirror_absorption", "mirror_soiling"]
    if scene.glazing or numbers_of(scene, Glass | SolidGlass):
        causes += ["glass_soiling", "glass_reflection", "glass_absorption"]
    causes += ["attenuation"] * (scene.haze is not None)
    up, target = Vector(zero, zero, zero + 1), scene.targets[0].piece(uniform[0])
    piece = none - 1 if target is None else once(jnp.where(entered, target, -1))
    return Rays(
        number=number,
        point=point,
        direction=direction,
        normal=up,
        smoothed=up if mesh and mesh.smooth else None,
        solid=solid,
        piece=piece if any(surface.has_pieces for surface in scene.solids) else None,
        place=none + SPILLED,
        medium=none + IN_AIR if numbers_of(scene, SolidGlass) else None,
        fresnel_reflected=none > 0 if numbers_of(scene, SolidGlass) else None,
        events=none,
        reflections=none,
        entered=entered,
        cell=sun.shape.cell(*uniform[2:]) if isinstance(sun.shape, AngleGrid) else None,
        boundary=Boundary(margin, zero, (zero,) * 3) if edges else None,
        weights=Weights(weight, weight, zero, zero, dict.fromkeys(causes, zero)),
    )


def _mark_entry(scene: Scene, start: Rays, rays: Rays, piece: Array) -> tuple[Rays, Array]:
    """After the flight from `start`: which rays are shaded, and what light has entered."""
    initial, one_sided = start.weights.power, mesh_of(scene) is not None
    if scene.shadows:
        on_back = (rays.solid != NO_SOLID) & (rays.place < 0)
        stopped = on_back if start.piece is None else piece != start.piece
        shaded = start.entered & (stopped | (rays.solid != start.solid) & (start.solid != NO_SOLID))
        rays = rays._replace(place=jnp.where(shaded, SHADED, rays.place))
        piece = jnp.where(shaded, -1, piece)
    elif scene.targets[0].solid != NO_SOLID:  # light on a mirror's back never was the collector's
        rays = rays._replace(entered=start.entered & (rays.place >= 0))
        initial, one_sided = rays.weights.lossless, True
    if start.boundary and rays.boundary and one_sided:
        # The rays that enter may lie on only one side of an edge, which gives no control variate.
        rays = rays._replace(boundary=start.boundary._replace(margin=rays.boundary.margin))
    return rays._replace(weights=rays.weights._replace(initial=initial)), piece

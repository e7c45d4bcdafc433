"""Following rays through a scene, from the sun to their fates."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import once
from heliograd.raytrace.light import (
    CLEAR,
    AngleGrid,
    Coating,
    Glass,
    Mirror,
    Scatterer,
    SolidGlass,
    Stream,
    Sun,
    Vector,
    choose,
    edge_factor,
    gaussian,
    reflect,
    refract,
    toward,
)
from heliograd.raytrace.surfaces import NO_SOLID, OFF_GLASS, SHADED, SPILLED, Tallied
from heliograd.raytrace.tracer._flight import fly, through_pane
from heliograd.raytrace.tracer._rays import (
    IN_AIR,
    Boundary,
    Rays,
    Weights,
    is_on,
    material_at,
    numbers_of,
    unfinished,
)
from heliograd.raytrace.tracer._scene import Scene


class Paths(NamedTuple):
    """Rays, and on a mesh the weight that has reached each face."""

    rays: Rays
    faces: Array | None


def mesh_of(scene: Scene) -> Tallied | None:
    """The scene's mesh, or other surface of many pieces, which is then its only solid."""
    return scene.solids[0] if isinstance(scene.solids[0], Tallied) else None


def casts_shadows(scene: Scene) -> bool:
    """Whether sunlight that something stops short of its target is a loss of its own."""
    return scene.shadows or scene.targets[0].piece(jnp.zeros(())) is not None


def launch(
    scene: Scene, sun: Sun, stream: Stream, count: Array, width: Array, edges: bool
) -> Paths:
    """The rays of `stream`, out of a set of `count`, after their flight from the sun.

    `width` is the reach of the edge kernel. The rays keep their margins only if `edges` is set.
    """
    across, along, *on_sun = stream.uniform(0)
    centre = toward(sun).turned_about_y(scene.tracking_error)
    # Not normalised, so that its mean is the centre: DNI is the flux through the plane facing it.
    to_sun = once(centre.tilted(*once(sun.shape._offsets(*on_sun))))
    direction = once(to_sun.unit() * -1.0)
    if isinstance(sun.shape, AngleGrid):  # each ray stands for a sun of its own
        to_sun = direction * -1.0

    aperture = scene.targets[0]
    point, weight = aperture.sample(across, along, to_sun)
    solid = jnp.full(weight.shape, aperture.solid, jnp.int32)
    inside = count - jnp.maximum(count // scene.one_outside_in, 1) * (len(scene.targets) - 1)
    entered, weight, margin = stream.ray < inside, weight / inside, jnp.full_like(weight, CLEAR)
    for other in scene.targets[1:]:
        beside, part = other.sample(across, along, to_sun)
        point, solid = once(choose(entered, point, beside)), jnp.where(entered, solid, other.solid)
        # A line that also crosses the aperture belongs to it, so no light counts twice.
        if aperture.solid == NO_SOLID:
            clearance = aperture.clearance(point, direction, scene.scale)
            margin = jnp.where(entered | (clearance <= 0), CLEAR, jnp.minimum(clearance, CLEAR))
            part *= (clearance > 0) * (
                edge_factor(0 * weight + CLEAR, margin, width) if edges else 1
            )
        else:
            part *= 1 - aperture.covers(point, direction, width)
        weight = jnp.where(entered, weight, part / (count - inside))
    point, weight = once((point, jnp.where(stream.ray < count, weight * scene.copies, 0.0)))

    mesh, zero, none = mesh_of(scene), jnp.zeros_like(weight), jnp.zeros_like(solid)
    causes = ["mirror_absorption", "mirror_soiling"]
    if scene.glazing or numbers_of(scene, Glass | SolidGlass):
        causes += ["glass_soiling", "glass_reflection", "glass_absorption"]
    causes += ["attenuation"] * (scene.haze is not None)
    up, meant = Vector(zero, zero, zero + 1), aperture.piece(across)
    start = none - 1 if meant is None else once(jnp.where(entered, meant, -1))
    rays = Rays(
        number=stream.ray,
        point=point,
        direction=direction,
        normal=up,
        smoothed=up if mesh and mesh.smooth else None,
        solid=solid,
        piece=start if any(surface.has_pieces for surface in scene.solids) else None,
        place=none + SPILLED,
        medium=none + IN_AIR if numbers_of(scene, SolidGlass) else None,
        strayed=none > 0 if numbers_of(scene, SolidGlass) else None,
        events=none,
        reflections=none,
        entered=entered,
        cell=sun.shape.cell(*on_sun) if isinstance(sun.shape, AngleGrid) else None,
        boundary=Boundary(margin, zero, (zero,) * 3) if edges else None,
        weights=Weights(weight, weight, zero, zero, dict.fromkeys(causes, zero)),
    )
    # A weightless ray can still carry a boundary term, but on a mesh it costs a search.
    moving = weight > 0 if mesh else stream.ray < count
    rays, piece = fly(scene, rays, moving, width, from_sun=True)
    one_sided = mesh is not None
    if casts_shadows(scene):
        shaded = (rays.solid != NO_SOLID) & (rays.place < 0) if meant is None else piece != start
        shaded = entered & (shaded | (rays.solid != solid) & (solid != NO_SOLID))
        rays = rays._replace(place=jnp.where(shaded, SHADED, rays.place))
        piece = jnp.where(shaded, -1, piece)
    elif aperture.solid != NO_SOLID:  # light on the back of a mirror never was the collector's
        rays, weight = rays._replace(entered=entered & (rays.place >= 0)), rays.weights.light
        one_sided = True
    if rays.boundary and one_sided:
        # Here the rays that enter may lie on only one side of an edge, so it gives no baseline.
        rays = rays._replace(boundary=rays.boundary._replace(held=zero, sways=(zero,) * 3))
    rays = rays._replace(weights=rays.weights._replace(initial=weight))
    line = rays.boundary and (point, direction)
    return Paths(rays, mesh.deposit(None, piece, rays.weights.power, line) if mesh else None)


def bounce(scene: Scene, paths: Paths, shift: Array, width: Array) -> Paths:
    """Send on the rays that are on a mirror or on glass, and fly them to their next solid."""
    rays, moving = paths.rays, unfinished(scene, paths.rays)
    events = rays.events + moving
    uniform = Stream(rays.number, shift).uniform(events)
    direction, weights, normal = rays.direction, rays.weights, rays.smoothed or rays.normal
    mirrored = moving & is_on(scene, Mirror, rays.place)
    if numbers_of(scene, Mirror):
        mirror = material_at(scene, Mirror, rays.place)
        leaving = reflect(mirror, direction, normal, uniform, rays.normal)
        direction, arriving = choose(mirrored, leaving, direction), weights.power * mirrored
        parts = {
            "mirror_absorption": arriving * (1 - mirror.reflectance),
            "mirror_soiling": arriving * mirror.reflectance * mirror.soiling,
        }
        weights = weights.losing(parts)
    for number in numbers_of(scene, Scatterer):
        here, face = moving & (rays.place == number), scene.materials[number]
        assert isinstance(face, Scatterer)
        leaving, share, counts = face.scatter(rays.direction, normal, rays.piece, uniform)
        direction, mirrored = choose(here, leaving, direction), mirrored | (here & counts)
        weights = weights.losing({"mirror_absorption": weights.power * here * (1 - share)})
    first = jnp.where(mirrored & (rays.reflections == 0), weights.light, weights.mirrored)
    weights = weights._replace(mirrored=first)
    if numbers_of(scene, Glass):
        glass, here = material_at(scene, Glass, rays.place), is_on(scene, Glass, rays.place)
        weights = through_pane(weights, glass, rays.direction.dot(normal), moving & here)
    medium = rays.medium
    if medium is not None and rays.strayed is not None:
        # Which side is glass follows from the crossings so far, so any winding will do.
        here, entering = moving & is_on(scene, SolidGlass, rays.place), medium == IN_AIR
        body, colour = material_at(scene, SolidGlass, rays.place), Stream(rays.number, shift)
        index = jnp.maximum(body.index + body.index_spread * gaussian(colour.uniform(1)[1]), 1)
        relative = jnp.where(entering, index, 1 / index)
        leaving, through, astray, odds = refract(
            relative, rays.direction, normal, uniform[0], rays.normal
        )
        rays = rays._replace(strayed=(here & astray) | rays.strayed)
        odds = jnp.where(here, odds, 1.0)
        weights = weights._replace(power=weights.power * odds, light=weights.light * odds)
        direction = choose(here, leaving, direction)
        medium = jnp.where(here & through, jnp.where(entering, rays.place, IN_AIR), medium)

    sent = rays._replace(direction=once(direction), weights=weights, medium=medium, events=events)
    flown, piece = fly(scene, sent, moving, width, from_sun=False)
    flown = flown._replace(reflections=rays.reflections + mirrored)
    if medium is not None:
        path = flown.point - rays.point
        depth = material_at(scene, SolidGlass, medium).extinction * path.dot(flown.direction)
        taken = -flown.weights.power * jnp.expm1(-jnp.abs(depth)) * (medium != IN_AIR)
        turned_back = here & (flown.place == SPILLED) & (flown.reflections == 0) & (direction.z > 0)
        flown = flown._replace(
            place=jnp.where(turned_back, OFF_GLASS, flown.place),
            weights=flown.weights.losing({"glass_absorption": taken}),
        )
    if scene.haze is not None:
        passed = scene.haze.transmittance((flown.point - rays.point).dot(flown.direction))
        taken = flown.weights.power * (1 - passed) * (moving & is_on(scene, Coating, flown.place))
        flown = flown._replace(weights=flown.weights.losing({"attenuation": taken}))
    mesh, line = mesh_of(scene), rays.boundary and (sent.point, sent.direction)
    faces = mesh.deposit(paths.faces, piece, flown.weights.power, line) if mesh else None
    return Paths(flown, faces)


def bounce_until(scene: Scene, paths: Paths, shift: Array, width: Array, left: int) -> Paths:
    """Bounce until at most `left` rays are unfinished."""
    return jax.lax.while_loop(
        lambda now: is_busy(scene, now.rays, left),
        lambda now: bounce(scene, now, shift, width),
        paths,
    )


def is_busy(scene: Scene, rays: Rays, left: int | Array) -> Array:
    """Whether more than `left` rays are unfinished."""
    return unfinished(scene, rays).sum(dtype=jnp.int32) > left


def stragglers(scene: Scene, rays: Rays, room: int) -> Rays:
    """The unfinished rays, of which there are at most `room`, packed with weightless ones."""
    waiting = unfinished(scene, rays)
    order = jnp.cumsum(waiting, dtype=jnp.int32)
    slots = jnp.where(waiting, order - 1, room)
    source = (
        jnp.zeros(room, jnp.int32)
        .at[slots]
        .set(jnp.arange(len(slots), dtype=jnp.int32), mode="drop")
    )
    packed = jax.tree.map(lambda values: values.at[source].get(mode="promise_in_bounds"), rays)
    real = jnp.arange(room) < order[-1]
    weights = jax.tree.map(lambda values: values * real, packed.weights)
    place = jnp.where(real, packed.place, SPILLED)
    return packed._replace(place=place, entered=packed.entered & real, weights=weights)


def no_rays(like: Rays, count: int) -> Rays:
    """`count` weightless, finished rays with the fields of `like`, which may be only shapes."""
    rays = jax.tree.map(lambda values: jnp.zeros(count, values.dtype), like)
    up = Vector(rays.point.x, rays.point.y, rays.point.z + 1)
    directions = {"direction": up * -1.0, "normal": up, "smoothed": rays.smoothed and up}
    return rays._replace(place=rays.place + SPILLED, solid=rays.solid + NO_SOLID, **directions)

"""One bounce: scattering at a surface, the next flight, and the losses on the way."""

import jax.numpy as jnp
from jax import Array

from heliograd._arrays import once
from heliograd.raytrace.light import (
    Coating,
    Glass,
    Mirror,
    Scatterer,
    SolidGlass,
    Stream,
    Vector,
    choose,
    gaussian,
    reflect,
    refract,
)
from heliograd.raytrace.surfaces import OFF_GLASS, SPILLED
from heliograd.raytrace.transport._flight import fly, through_pane
from heliograd.raytrace.transport._rays import (
    IN_AIR,
    Hit,
    Paths,
    Rays,
    is_on,
    material_at,
    numbers_of,
    unfinished,
)
from heliograd.raytrace.transport._scene import Scene, mesh_of


def bounce(scene: Scene, paths: Paths, shift: Array, known: Hit | None = None) -> Paths:
    """Send on the rays that are on a mirror or on glass, and fly them to their next solid.

    Rays with a trail each take their own row of `shift`. See `fly` for the `known` hit.
    """
    rays, moving = paths.rays, unfinished(scene, paths.rays)
    stream = (
        Stream.among(rays.number, shift, rays.trail.shift)
        if rays.trail
        else Stream(rays.number, shift)
    )
    events = rays.events + moving
    uniform, normal = stream.uniform(events), rays.smoothed or rays.normal

    # Scatter at the surface.
    scattered, reflected = _sample_reflection(scene, rays, moving, uniform)
    if numbers_of(scene, Glass):
        glass, on_pane = material_at(scene, Glass, rays.place), is_on(scene, Glass, rays.place)
        scattered = through_pane(scattered, glass, rays.direction.dot(normal), moving & on_pane)
    on_glass = moving & is_on(scene, SolidGlass, rays.place)
    if rays.medium is not None:
        scattered = _sample_dielectric(scene, scattered, rays.direction, on_glass, stream, uniform)

    # Find the next surface.
    sent = scattered._replace(direction=once(scattered.direction), events=events)
    flown, piece = fly(scene, sent, moving, from_sun=False, known=known)
    flown = flown._replace(reflections=rays.reflections + reflected)

    # Attenuate along the flight.
    if rays.medium is not None:
        flown = _glass_losses(scene, scattered, flown, on_glass)
    if scene.haze is not None:
        passed = scene.haze.transmittance((flown.point - rays.point).dot(flown.direction))
        taken = flown.weights.power * (1 - passed) * (moving & is_on(scene, Coating, flown.place))
        flown = flown.losing({"attenuation": taken})

    mesh = mesh_of(scene)
    faces = mesh.deposit(paths.faces, piece, flown.weights.power) if mesh else None
    return Paths(flown, faces)


def _sample_reflection(
    scene: Scene, rays: Rays, moving: Array, uniform: list[Array]
) -> tuple[Rays, Array]:
    """The rays as they leave mirrors and other scatterers, and whether each was reflected."""
    direction, normal = rays.direction, rays.smoothed or rays.normal
    reflected = moving & is_on(scene, Mirror, rays.place)
    if numbers_of(scene, Mirror):
        mirror = material_at(scene, Mirror, rays.place)
        leaving = reflect(mirror, direction, normal, _errors(mirror, rays, uniform), rays.normal)
        direction, arriving = choose(reflected, leaving, direction), rays.weights.power * reflected
        absorbed = arriving * (1 - mirror.reflectance)
        soiled = arriving * mirror.reflectance * mirror.soiling
        rays = rays.losing({"mirror_absorption": absorbed, "mirror_soiling": soiled})
    for number in numbers_of(scene, Scatterer):
        here, face = moving & (rays.place == number), scene.materials[number]
        assert isinstance(face, Scatterer)
        leaving, share, counts = face.scatter(rays.direction, normal, rays.piece, uniform)
        direction, reflected = choose(here, leaving, direction), reflected | (here & counts)
        rays = rays.losing({"mirror_absorption": rays.weights.power * here * (1 - share)})
    weights = rays.weights
    first = jnp.where(reflected & (rays.reflections == 0), weights.lossless, weights.on_mirror)
    return rays._replace(direction=direction, weights=weights._replace(on_mirror=first)), reflected


def _errors(mirror: Mirror, rays: Rays, uniform: list[Array]) -> list[Array]:
    """The numbers for a mirror's two errors. A trail's own tilt serves the larger, at its first."""
    if rays.trail is None:
        return uniform
    tilt = list(rays.trail.tilt)
    own = (rays.reflections == 0) & (tilt[0] >= 0)
    by_slope = 2 * mirror.slope_error >= mirror.specularity_error
    return choose(own & by_slope, tilt, uniform[:2]) + choose(own & ~by_slope, tilt, uniform[2:])


def _sample_dielectric(
    scene: Scene, rays: Rays, incoming: Vector, here: Array, stream: Stream, uniform: list[Array]
) -> Rays:
    """Refract or reflect the rays that are `here`, on solid glass, with Fresnel's probabilities."""
    assert rays.medium is not None
    assert rays.fresnel_reflected is not None
    # Which side is glass follows from the crossings so far, so any winding will do.
    entering, body = rays.medium == IN_AIR, material_at(scene, SolidGlass, rays.place)
    index = jnp.maximum(body.index + body.index_spread * gaussian(stream.uniform(1)[1]), 1)
    relative, normal = jnp.where(entering, index, 1 / index), rays.smoothed or rays.normal
    leaving, through, partial, score = refract(relative, incoming, normal, uniform[0], rays.normal)
    return rays.scaled(jnp.where(here, score, 1.0))._replace(
        fresnel_reflected=(here & partial) | rays.fresnel_reflected,
        direction=choose(here, leaving, rays.direction),
        medium=jnp.where(here & through, jnp.where(entering, rays.place, IN_AIR), rays.medium),
    )


def _glass_losses(scene: Scene, start: Rays, rays: Rays, off_glass: Array) -> Rays:
    """Bouguer's law over the flight from `start`, and the light that glass sent back to the sky."""
    assert rays.medium is not None
    length = (rays.point - start.point).dot(rays.direction)
    depth = material_at(scene, SolidGlass, rays.medium).extinction * length
    taken = -rays.weights.power * jnp.expm1(-jnp.abs(depth)) * (rays.medium != IN_AIR)
    returned = off_glass & (rays.place == SPILLED) & (rays.reflections == 0)
    place = jnp.where(returned & (start.direction.z > 0), OFF_GLASS, rays.place)
    return rays._replace(place=place).losing({"glass_absorption": taken})

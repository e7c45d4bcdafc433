"""Following one chunk of rays through a scene, from the sun to their fates."""

import functools
import operator
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from heliograd.raytrace._edges import edge_factor, step
from heliograd.raytrace._materials import reflect, through_slab
from heliograd.raytrace._sampling import Stream
from heliograd.raytrace._scene import ABSORBER, Scene
from heliograd.raytrace._sun import Sun, toward
from heliograd.raytrace._surfaces import Crossing
from heliograd.raytrace._vector import Vector, choose, once

# Where a ray is, if not on the front of a solid.
SPILLED, PAST_END, BLOCKED = -1, -2, -3

_OUTSIDE_SHARE = 1 / 32  # of the rays, for each target after the first


class Rays(NamedTuple):
    """A chunk of rays, each at the end of a straight flight. Weights are power / DNI, in m2."""

    point: Vector
    direction: Vector
    place: Array  # a solid's number, or SPILLED, PAST_END or BLOCKED
    power: Array  # the weight that is left
    light: Array  # the weight if every material were lossless
    reflections: Array


class Paths(NamedTuple):
    """Rays, and the sums of weight that they have left behind."""

    rays: Rays
    sums: dict[str, Array]


def follow(scene: Scene, sun: Sun, stream: Stream, count: int, width: float) -> tuple[Paths, Array]:
    """Trace the rays of `stream`, out of a set of `count`, with the edge kernel's `width`.

    Returns their paths, and which of them came through the aperture.
    """
    rays = _launch(scene, sun, stream, count, width)
    through_aperture = rays.place == scene.targets[0]
    # A ray starts on its target and arrives from infinity, so its whole line is searched.
    rays, glass = _fly(scene, rays, jnp.ones_like(through_aperture), -jnp.inf, width)
    enters = rays.place >= 0  # light on the back of a mirror never was the collector's
    rays = rays._replace(power=rays.power * enters, light=rays.light * enters)
    sums = {name: jnp.sum(lost * enters) for name, lost in glass.items()}
    sums["mirror_absorption"] = sums["mirror_soiling"] = jnp.zeros(())
    sums["caught"] = jnp.sum(rays.light)
    sums["entered"] = jnp.sum(rays.light * through_aperture)
    sums["on_mirrors"] = jnp.sum(rays.light * (rays.place > ABSORBER))
    return _bounce_all((scene, Paths(rays, sums)), stream, width), through_aperture


def _launch(scene: Scene, sun: Sun, stream: Stream, count: int, width: float) -> Rays:
    """Rays on the scene's targets, weighted by projected area. They move with the surfaces."""
    across, along, *on_sun = stream.uniform(0)
    centre = toward(sun).turned_about_y(scene.tracking_error)
    # Not normalised, so that its mean is the centre: DNI is the flux through the plane facing it.
    to_sun = once(centre.tilted(*once(sun.shape._offsets(*on_sun))))
    direction = once(to_sun.unit() * -1.0)
    extra = max(1, round(count * _OUTSIDE_SHARE))
    counts = [count - extra * (len(scene.targets) - 1)] + [extra] * (len(scene.targets) - 1)

    zero = jnp.zeros_like(across)
    point, weight, place = Vector(zero, zero, zero), zero, jnp.full(zero.shape, SPILLED, jnp.int32)
    start, firsts = 0, []
    for target, share in zip(scene.targets, counts, strict=True):
        mine = stream.ray >= start
        on_target, area = scene.solids[target].point(across, along)
        point, place = choose(mine, on_target, point), jnp.where(mine, target, place)
        weight = jnp.where(mine, jnp.maximum(area.dot(to_sun), 0.0) / share, weight)
        start += share
        firsts.append(start)
    point, weight = once((point, jnp.where(stream.ray < count, weight, 0.0)))

    # A line that crosses two targets belongs to the earlier one, so no light counts twice.
    for target, first_later in zip(scene.targets[:-1], firsts, strict=False):
        for crossing in scene.solids[target].crossings(point, direction, place == target):
            if crossing.front:
                covered = _coverage(crossing, width) * (stream.ray >= first_later)
                weight = weight * (1 - covered)
    weight = once(weight)
    return Rays(point, direction, place, weight, weight, jnp.zeros_like(place))


def _inside(crossing: Crossing, margins: tuple[Array, ...]) -> Array:
    return functools.reduce(
        operator.and_, (m >= 0 for m in margins), jnp.asarray(crossing.possible)
    )


def _coverage(crossing: Crossing, width: float) -> Array:
    """One where the line crosses and zero elsewhere, with the boundary terms of a plain mask."""
    steps = (step(margin, width) for margin in crossing.sides + crossing.ends)
    return functools.reduce(operator.mul, steps, jnp.asarray(crossing.possible))


def _fly(
    scene: Scene, rays: Rays, moving: Array, start: float, width: float
) -> tuple[Rays, dict[str, Array]]:
    """Move rays to the first solid beyond `start`; also each ray's losses in glass on the way."""
    crossings = [
        (number, crossing)
        for number, solid in enumerate(scene.solids)
        for crossing in solid.crossings(rays.point, rays.direction, rays.place == number)
    ]
    nearest = jnp.full_like(rays.power, jnp.inf)
    place = jnp.full_like(rays.place, SPILLED)
    for number, crossing in crossings:
        in_line = (crossing.distance > start) & _inside(crossing, crossing.sides)
        if number == ABSORBER and crossing.front:
            place = jnp.where(in_line & (place == SPILLED), PAST_END, place)
        hit = in_line & _inside(crossing, crossing.ends) & (crossing.distance < nearest)
        nearest = jnp.where(hit, crossing.distance, nearest)
        place = jnp.where(hit, number if crossing.front else BLOCKED, place)

    nearest, place = once((nearest, place))

    def on_the_way(crossing: Crossing) -> Array:
        return moving & (crossing.distance > start) & (crossing.distance <= nearest)

    factor = jnp.ones_like(rays.power)
    for _, crossing in crossings:
        margins = crossing.sides + crossing.ends
        for k, margin in enumerate(margins):
            decides = on_the_way(crossing) & _inside(crossing, margins[:k] + margins[k + 1 :])
            factor = factor * edge_factor(margin, decides, width)

    power = rays.power * factor
    lost: dict[str, Array] = {}
    for surface, glass in scene.glazing:
        for crossing in surface.crossings(rays.point, rays.direction, jnp.zeros_like(moving)):
            # Transmittance falls to zero at a silhouette, so only the ends make a step.
            mask = crossing._replace(possible=_inside(crossing, crossing.sides), sides=())
            met = once(power * _coverage(mask, width) * on_the_way(crossing))
            transmittance, absorptance = through_slab(glass, crossing.cosine)
            clean = met * (1 - glass.soiling)
            for name, part in (
                ("glass_soiling", met * glass.soiling),
                ("glass_absorption", clean * absorptance),
                ("glass_reflection", clean * (1 - transmittance - absorptance)),
            ):
                lost[name] = lost.get(name, 0.0) + part
            power = power - met + clean * transmittance

    flown = jnp.where(moving & (nearest < jnp.inf), nearest, 0.0)
    return rays._replace(
        point=rays.point + rays.direction * flown,
        place=jnp.where(moving, place, rays.place),
        power=power,
        light=rays.light * factor,
    ), lost


def _bounce(scene: Scene, paths: Paths, stream: Stream, event: Array, width: float) -> Paths:
    """Reflect the rays that are on a mirror, and fly them on."""
    rays, sums = paths.rays, dict(paths.sums)
    uniform = stream.uniform(event)
    moving = rays.place > ABSORBER
    direction, power = rays.direction, rays.power
    for number, (surface, mirror) in enumerate(scene.mirrors, start=ABSORBER + 1):
        here = rays.place == number
        leaving = reflect(mirror, rays.direction, surface.normal(rays.point), uniform)
        direction = choose(here, leaving, direction)
        arriving = jnp.sum(rays.power * here)
        sums["mirror_absorption"] += arriving * (1 - mirror.reflectance)
        sums["mirror_soiling"] += arriving * mirror.reflectance * mirror.soiling
        power = jnp.where(here, power * mirror.reflectance * (1 - mirror.soiling), power)
    rays = rays._replace(
        direction=once(direction), power=power, reflections=rays.reflections + moving
    )
    rays, glass = _fly(scene, rays, moving, 0.0, width)
    return Paths(rays, sums | {name: sums[name] + jnp.sum(lost) for name, lost in glass.items()})


def _unfinished(paths: Paths) -> Array:
    return jnp.any((paths.rays.place > ABSORBER) & (paths.rays.light > 0))


@eqx.filter_custom_jvp
def _bounce_all(state: tuple[Scene, Paths], stream: Stream, width: float) -> Paths:
    """Bounce until no ray is on a mirror, or to the scene's limit."""
    scene, paths = state
    return jax.lax.while_loop(
        lambda carry: _unfinished(carry[0]) & (carry[1] <= scene.max_reflections),
        lambda carry: (_bounce(scene, carry[0], stream, carry[1], width), carry[1] + 1),
        (paths, jnp.ones((), jnp.int32)),
    )[0]


@_bounce_all.def_jvp
def _bounce_all_jvp(primals: tuple, tangents: tuple) -> Any:
    """Reverse mode cannot pass a while loop, so gradients run a loop of fixed length that skips."""
    state, stream, width = primals

    def bounded(state: tuple[Scene, Paths]) -> Paths:
        @functools.partial(jax.checkpoint, prevent_cse=False)
        def event_of(paths: Paths, event: Array) -> tuple[Paths, None]:
            onward = functools.partial(_bounce, state[0], stream=stream, event=event, width=width)
            return jax.lax.cond(_unfinished(paths), onward, lambda same: same, paths), None

        events = jnp.arange(1, state[0].max_reflections + 1, dtype=jnp.int32)
        return jax.lax.scan(event_of, state[1], events)[0]

    return eqx.filter_jvp(bounded, (state,), (tangents[0],))

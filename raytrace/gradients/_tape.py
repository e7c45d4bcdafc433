"""Recording the flights of some probes, and differentiating them one flight at a time.

JAX cannot run a loop of unknown length backward. So the rays go on a tape after each flight, and
each flight is then flown again to its known hit. A tape holds two halves, and a sweep takes one.

A name that begins with `d_` is a tangent in `push`, and an adjoint in `pull`.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from heliograd.raytrace.gradients._probes import Draw, Probes, Setting, launched, numbers_for
from heliograd.raytrace.gradients._trees import added, half_of, jvp, vjp
from heliograd.raytrace.light import Vector, choose
from heliograd.raytrace.surfaces import Line
from heliograd.raytrace.transport import Paths, Rays, Sample, Trail, bounce, is_busy, mesh_of

Flight = tuple[Vector, Vector]  # an origin and a direction


class Tape(NamedTuple):
    """The paths of some probes."""

    rows: Rays  # after each flight, on a leading axis; without their losses
    depth: Array  # the last row
    end: Rays
    sample: Sample
    numbers: list[Array]  # of each axis
    parting: Array  # for each pair of one half and the other, the first row unlike; or -1


class Sweep(NamedTuple):
    """One half of a tape, up to a row, and the flight of each ray that is of special interest."""

    half: Array
    depth: Array
    flight: Array  # a row, or -1
    flux_factor: Array | None  # on what each ray brings to a mesh's faces


def blank_rows(setting: Setting, draw: Draw, probes: Probes, depth: int) -> Rays:
    """Room for a tape of so many probes."""
    like = jax.eval_shape(lambda: _without_losses(_start(setting, draw, probes, jnp.int32(0))[0]))
    return jax.tree.map(lambda x: jnp.zeros((depth + 1, *x.shape), x.dtype), like)


def record(setting: Setting, draw: Draw, probes: Probes, limit: Array, rows: Rays) -> Tape:
    """Follow the probes for at most `limit` events, writing over `rows`."""
    scene = setting.scene

    def noted(rays: Rays, row: Array, rows: Rays, parting: Array) -> tuple:
        rows = jax.tree.map(
            lambda a, b: jax.lax.dynamic_update_index_in_dim(a, b, row, 0),
            rows,
            _without_losses(rays),
        )
        return rays, row, rows, jnp.where((parting < 0) & _unlike(rays, scene.scale), row, parting)

    def step(state: tuple) -> tuple:
        rays, row, rows, parting = state
        return noted(bounce(scene, Paths(rays, None), draw.shifts).rays, row + 1, rows, parting)

    rays, sample, numbers = _start(setting, draw, probes, limit)
    start = noted(rays, jnp.int32(0), rows, jnp.full(len(probes.number) // 2, -1, jnp.int32))
    end, depth, rows, parting = jax.lax.while_loop(lambda s: is_busy(scene, s[0], 0), step, start)
    return Tape(rows, depth, end, sample, numbers, parting)


def push(
    setting: Setting,
    draw: Draw,
    tape: Tape,
    sweep: Sweep,
    d_setting: Setting,
    d_numbers: list[Array],
) -> tuple[Rays, Flight, Array | None]:
    """The tangents of the rays' ends, of their special flights, and of a mesh's flux."""

    def step(row: Array, state: tuple) -> tuple:
        d_rays, d_flight, d_flux = state
        again, before = _bounce_again(draw, tape, sweep, row)
        d_rays, more = jvp(again, (setting, before), (d_setting, d_rays))
        return d_rays, choose(sweep.flight == row, flight_of(d_rays), d_flight), added(d_flux, more)

    again, numbers = _launch_again(tape, sweep)
    d_rays, d_flux = jvp(again, (setting, numbers), (d_setting, d_numbers))
    return jax.lax.fori_loop(1, sweep.depth + 1, step, (d_rays, flight_of(d_rays), d_flux))


def pull(
    setting: Setting,
    draw: Draw,
    tape: Tape,
    sweep: Sweep,
    adjoints: tuple[Rays, Flight, Array | None],
    d_setting: Setting,
) -> tuple[Setting, list[Array]]:
    """The transpose of `push`: `d_setting` with the setting's adjoint added, and the numbers'."""
    d_end, d_flight, d_flux = adjoints

    def with_flight(d_rays: Rays, row: Array) -> Rays:
        assert d_rays.trail is not None
        own = flight_of(d_rays)
        origin, direction = choose(sweep.flight == row, added(own, d_flight), own)
        return d_rays._replace(direction=direction, trail=d_rays.trail._replace(origin=origin))

    def step(done: Array, state: tuple) -> tuple:
        row = sweep.depth - done
        again, before = _bounce_again(draw, tape, sweep, row)
        more, d_rays = vjp(again, setting, before)[1]((with_flight(state[1], row), d_flux))
        return added(state[0], more), d_rays

    d_setting, d_rays = jax.lax.fori_loop(0, sweep.depth, step, (d_setting, d_end))
    again, numbers = _launch_again(tape, sweep)
    more, d_numbers = vjp(again, setting, numbers)[1]((with_flight(d_rays, jnp.int32(0)), d_flux))
    return added(d_setting, more), d_numbers


def row_of(tape: Tape, row: Array | int) -> Rays:
    return jax.tree.map(lambda x: jax.lax.dynamic_index_in_dim(x, row, 0, False), tape.rows)


def trail_of(rays: Rays) -> Trail:
    assert rays.trail is not None
    return rays.trail


def flight_of(rays: Rays) -> Flight:
    return trail_of(rays).origin, rays.direction


def _start(
    setting: Setting, draw: Draw, probes: Probes, limit: Array
) -> tuple[Rays, Sample, list[Array]]:
    sample, numbers = numbers_for(setting, draw, probes)
    return launched(setting, sample, numbers, probes.shift, limit).rays, sample, numbers


def _unlike(rays: Rays, scale: Array | float) -> Array:
    """Whether the two rays of each pair have parted. One may also pass a bump that the other meets,
    and land far along the same patch."""
    one, other = half_of(rays, 0), half_of(rays, 1)
    apart, flown = one.point - other.point, one.point - trail_of(one).origin
    before = trail_of(one).origin - trail_of(other).origin
    far = apart.dot(apart) > 100 * before.dot(before) + 0.01 * flown.dot(flown) + scale**2
    return (trail_of(one).path != trail_of(other).path) | far


def _launch_again(tape: Tape, sweep: Sweep) -> tuple[Callable, list[Array]]:
    trail, sample, numbers = half_of(
        (trail_of(row_of(tape, 0)), tape.sample, tape.numbers), sweep.half
    )

    def again(setting: Setting, numbers: list[Array]) -> tuple[Rays, Array | None]:
        rays = launched(setting, sample, numbers, trail.shift, trail.limit, trail.hit).rays
        return rays, _on_faces(setting, rays, sweep.flux_factor)

    return again, numbers


def _bounce_again(draw: Draw, tape: Tape, sweep: Sweep, row: Array) -> tuple[Callable, Rays]:
    before, hit = half_of((row_of(tape, row - 1), trail_of(row_of(tape, row)).hit), sweep.half)
    # Losses only add up, so their derivatives do not depend on their values.
    lost = dict.fromkeys(tape.end.weights.lost, jnp.zeros_like(before.weights.power))

    def again(setting: Setting, rays: Rays) -> tuple[Rays, Array | None]:
        rays = bounce(setting.scene, Paths(rays, None), draw.shifts, hit).rays
        return rays, _on_faces(setting, rays, sweep.flux_factor)

    return again, before._replace(weights=before.weights._replace(lost=lost))


def _on_faces(setting: Setting, rays: Rays, factor: Array | None) -> Array | None:
    if (mesh := mesh_of(setting.scene)) is None or factor is None:
        return None
    trail = trail_of(rays)
    piece = jnp.where(trail.hit.distance < jnp.inf, trail.hit.piece, -1)
    line = Line(trail.origin, rays.direction, piece >= 0)
    return mesh.by_face(mesh.deposit(None, piece, rays.weights.power * factor, line))


def _without_losses(rays: Rays) -> Rays:
    return rays._replace(weights=rays.weights._replace(lost={}))

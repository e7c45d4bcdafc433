"""What one chunk of probes adds to the derivatives, in forward and in reverse mode.

A chunk holds either the trace's own rays or pairs across edges, and both kinds share the compiled
code. Own rays give the smooth part, in a sweep of each half. Pairs take sweeps of their first half
alone: by the random numbers, to learn how fast each edge is crossed, and then by the setting.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd.raytrace.gradients._margins import Parting, edge_factor, margin_of, parting_of
from heliograd.raytrace.gradients._probes import (
    AXES,
    Draw,
    Probes,
    Setting,
    number_at,
    steps_by_axis,
)
from heliograd.raytrace.gradients._tape import Sweep, Tape, pull, push, row_of, trail_of
from heliograd.raytrace.gradients._trees import added, half_of, jvp, vjp, zeros
from heliograd.raytrace.light import choose
from heliograd.raytrace.transport import Paths, Rays, Sums, mesh_of, tally_fates, tally_flux


class Chunk(NamedTuple):
    """Probes on a tape, and what each counts for."""

    probes: Probes
    tape: Tape
    of_pairs: Array
    weight: Array  # of each pair, as in `Edges`
    fate_factor: Array  # of each own ray in the tallies of fates
    flux_factor: Array


def push_chunk(
    setting: Setting, draw: Draw, chunk: Chunk, bins: tuple[int, int] | None, d_setting: Setting
) -> Sums:
    """The chunk's part in the tangents of the tallies. Without `bins` they lack the flux."""
    scene, tape, of_pairs = setting.scene, chunk.tape, chunk.of_pairs
    parting, size, axes = parting_of(scene, tape), len(chunk.weight), list(steps_by_axis(setting))
    mesh = mesh_of(scene) if bins else None
    on_mesh = mesh is not None

    def margin(setting: Setting, flight: tuple) -> Array:
        return margin_of(setting.scene, flight, parting)

    def sweep(number: Array, state: tuple) -> tuple:
        d_end, d_margins, d_faces = state
        axis = jnp.where(of_pairs, jnp.asarray([*axes, AXES], np.int32)[number], AXES)
        d_own = jax.tree.map(lambda x: x * (axis == AXES), d_setting)
        d_numbers = [jnp.full(size, axis == k, float) for k in range(AXES)]
        own = _sweep(chunk, jnp.where(of_pairs, 0, number), on_mesh)
        d_rays, d_flight, more = push(setting, draw, tape, own, d_own, d_numbers)
        d_margin = jax.lax.cond(
            of_pairs,
            lambda: jvp(margin, (setting, parting.flight), (d_own, d_flight)),
            lambda: jnp.zeros(size),
        )
        d_rays, more = choose(of_pairs, zeros((d_rays, more)), (d_rays, more))
        d_end = jax.tree.map(
            lambda a, b: jax.lax.dynamic_update_slice_in_dim(a, b, own.half * size, 0),
            d_end,
            d_rays,
        )
        return d_end, d_margins.at[axis].set(d_margin), added(d_faces, more)

    d_faces = jnp.zeros(mesh.piece_count) if mesh else None
    start = zeros(tape.end), jnp.zeros((AXES + 1, size)), d_faces
    d_end, d_margins, d_faces = jax.lax.fori_loop(
        0, jnp.where(of_pairs, len(axes) + 1, 2), sweep, start
    )
    factor = _factor(setting, chunk, parting, margin(setting, parting.flight), d_margins[:AXES])
    moved = jnp.where(factor == 0, 0.0, factor * d_margins[AXES])
    d_factor = jnp.concatenate([moved, -moved])

    d_sums = jvp(_fates, (setting, tape.end, chunk.fate_factor), (d_setting, d_end, d_factor))
    if on_mesh:

        def deposit(row: Array, d_faces: Array) -> Array:
            piece, power = _landed(tape, row)
            return d_faces.at[piece].add(power * d_factor)

        d_sums["flux"] = jax.lax.fori_loop(0, (tape.depth + 1) * of_pairs, deposit, d_faces)
    elif bins is not None:
        arguments, tangents = (setting, tape.end, chunk.flux_factor), (d_setting, d_end, d_factor)
        d_sums["flux"] = jvp(partial(_flux, bins=bins), arguments, tangents)
    return d_sums


def pull_chunk(
    setting: Setting,
    draw: Draw,
    chunk: Chunk,
    bins: tuple[int, int] | None,
    d_sums: Sums,
    d_setting: Setting,
) -> Setting:
    """The transpose of `push_chunk`, added to `d_setting`."""
    tape, of_pairs, parting = chunk.tape, chunk.of_pairs, parting_of(setting.scene, chunk.tape)
    on_mesh = bins is not None and mesh_of(setting.scene) is not None
    more, d_end, worth = _through_tallies(setting, chunk, bins, d_sums)
    jump = half_of(worth, 0) - half_of(worth, 1)

    def through_margin(d_margin: Array) -> tuple:
        margin, back = vjp(
            lambda own, flight: margin_of(own.scene, flight, parting), setting, parting.flight
        )
        return margin, *back(d_margin)

    def sweep(number: Array, state: tuple) -> tuple:
        d_setting, d_margin = state
        nothing = jnp.zeros_like(jump), zeros(setting), zeros(parting.flight)
        margin, more, d_flight = jax.lax.cond(of_pairs, through_margin, lambda _: nothing, d_margin)
        own = _sweep(chunk, jnp.where(of_pairs, 0, number), on_mesh)
        adjoints = half_of(d_end, own.half), d_flight, d_sums["flux"] if on_mesh else None
        more, d_numbers = pull(setting, draw, tape, own, adjoints, more)
        factor = _factor(setting, chunk, parting, margin, jnp.stack(d_numbers))
        return choose(of_pairs & (number == 0), d_setting, added(d_setting, more)), factor * jump

    return jax.lax.fori_loop(0, 2, sweep, (added(d_setting, more), jnp.ones_like(jump)))[0]


def _through_tallies(
    setting: Setting, chunk: Chunk, bins: tuple[int, int] | None, d_sums: Sums
) -> tuple[Setting, Rays, Array]:
    """The adjoints of the setting and of the rays' ends, and what each ray is worth."""
    tape = chunk.tape
    d_fates = {name: x for name, x in d_sums.items() if name != "flux"}
    adjoints = vjp(_fates, setting, tape.end, chunk.fate_factor)[1](d_fates)
    if bins is None:
        return adjoints
    d_flux = d_sums["flux"]

    def with_bins() -> tuple:
        back = vjp(partial(_flux, bins=bins), setting, tape.end, chunk.flux_factor)[1]
        return added(adjoints, back(d_flux))

    def with_faces() -> tuple:
        def add(row: Array, worth: Array) -> Array:
            piece, power = _landed(tape, row)
            return worth + d_flux[piece] * power

        return *adjoints[:2], jax.lax.fori_loop(0, tape.depth + 1, add, adjoints[2])

    # Most objectives ignore the flux.
    return jax.lax.cond(
        d_flux.any(), with_faces if mesh_of(setting.scene) else with_bins, lambda: adjoints
    )


def _sweep(chunk: Chunk, half: Array, on_mesh: bool) -> Sweep:
    flight = jnp.where(chunk.weight != 0, chunk.tape.parting, -1)
    depth = jnp.where(chunk.of_pairs, jnp.maximum(flight.max(), 0), chunk.tape.depth)
    return Sweep(half, depth, flight, half_of(chunk.flux_factor, half) if on_mesh else None)


def _factor(
    setting: Setting, chunk: Chunk, parting: Parting, margin: Array, slopes: Array
) -> Array:
    """On each pair's jump and its margin's derivative."""
    numbers, axis = number_at(setting.sun, chunk.probes), half_of(chunk.probes.axis, 0)
    gap = half_of(numbers, 0) - half_of(numbers, 1)
    factor = edge_factor(setting, parting, margin, slopes, axis, gap)
    return jnp.where(chunk.tape.parting >= 0, chunk.weight * factor, 0.0)


def _landed(tape: Tape, row: Array) -> tuple[Array, Array]:
    """The piece that each ray met on that flight, and the power that it brought."""
    rays = row_of(tape, row)
    hit = trail_of(rays).hit
    return hit.piece, jnp.where(hit.distance < jnp.inf, rays.weights.power, 0.0)


def _fates(setting: Setting, rays: Rays, factor: Array) -> Sums:
    return tally_fates(*setting, _weighted(rays, factor), jnp.ones(factor.shape, bool))


def _flux(setting: Setting, rays: Rays, factor: Array, bins: tuple[int, int]) -> Array:
    paths = Paths(_weighted(rays, factor), None)
    return tally_flux(setting.scene, paths, jnp.ones(factor.shape, bool), bins)


def _weighted(rays: Rays, factor: Array) -> Rays:
    return rays._replace(weights=jax.tree.map(lambda x: x * factor, rays.weights))

"""Reverse mode for one replicate, in memory that does not grow with its rays.

JAX cannot run a loop of unknown length backward. But tallies are sums over rays, so any group of
rays can be traced again and differentiated alone. Each chunk's bounces go on a short tape, which is
then read backward; a longer run is replayed, a tape's length at a time.

A name that begins with `d_` is an adjoint: the derivative of the objective by that thing.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from heliograd.raytrace.tracer._bounce import bounce
from heliograd.raytrace.tracer._rays import Paths, Rays, is_busy, unfinished
from heliograd.raytrace.tracer._replicate import Replicate, Sums
from heliograd.raytrace.tracer._tallies import tally_fates, tally_flux

_SPAN = 32  # chunks that share a queue; each span is differentiated alone
_TAPE = 8  # bounces
_CREEPING, _DROPPED = 24, 4096  # past so many bounces, the last ray in so many adds no derivative


class _Outputs(NamedTuple):
    """The adjoints of what a chunk gives."""

    d_tallies: Sums
    d_faces: Array | None
    d_queue: Rays | None = None


class _Pass(NamedTuple):
    """The state of the passes over one chunk."""

    limit: Array  # bounces that are yet to be pulled back; negative before the first pass
    queue: Rays | None
    d_rays: Rays
    d_replicate: Replicate
    tape: Rays


def pull_back(replicate: Replicate, d_tallies: Sums) -> Replicate:
    """The derivative of the sum of `d_tallies` times the tallies, by each real input."""
    plan = replicate.plan
    blank = replicate.empty(plan.chunk_size + plan.queue_size)
    queue = replicate.empty(plan.queue_size).rays if plan.queue_size else None
    d_faces = jax.tree.map(jnp.zeros_like, blank.faces)
    if d_faces is not None and "flux" in d_tallies:
        d_faces = jnp.repeat(d_tallies["flux"], len(d_faces) // len(d_tallies["flux"]))

    def add_span(span: Array, carry: tuple) -> tuple:
        total, *buffers = carry
        start = zeros(queue), zeros(replicate), *buffers
        _, part, *buffers = _sweep_span(replicate, _Outputs(d_tallies, d_faces), span, start)
        return added(total, part), *buffers

    start = zeros(replicate), _buffer(blank.rays, _TAPE), _buffer(queue, _SPAN + 1)
    return jax.lax.fori_loop(0, (plan.chunks + _SPAN - 1) // _SPAN, add_span, start)[0]


def _sweep_span(replicate: Replicate, outputs: _Outputs, span: Array, start: tuple) -> tuple:
    """Pull back the chunks of one span. The queue ties each chunk to the next, so a forward sweep
    first stores every queue as a checkpoint.

    The state is the queue's adjoint, the replicate's, the tape and the checkpoints.
    """
    plan, first = replicate.plan, span * _SPAN
    last = jnp.minimum(_SPAN, plan.chunks - first) - 1
    turn = last if plan.queue_size else 0

    def visit(number: Array, state: tuple) -> tuple:
        d_queue, d_replicate, tape, checkpoints = state
        back = number >= turn
        index = jnp.where(back, last + turn - number, number)
        queue = _row(checkpoints, index)
        dropped = (last + 1) * plan.chunk_size // _DROPPED * bool(plan.queue_size)
        left = jnp.where(index < last, plan.queue_size, jnp.array([0, dropped]))
        paths, launch_vjp = _vjp(
            lambda own, rays: own.launch(first + index, rays), replicate, queue
        )
        rays = paths.rays
        fresh = _Pass(jnp.int32(-1), replicate.queue(rays), zeros(rays), d_replicate, tape)
        run = _sweep_chunk(replicate, rays, left, back, outputs._replace(d_queue=d_queue), fresh)

        def through_launch() -> tuple:
            more, earlier = launch_vjp(Paths(run.d_rays, outputs.d_faces))
            return earlier, added(run.d_replicate, more)

        if not plan.queue_size:
            return *through_launch(), run.tape, None
        adjoints = jax.lax.cond(back, through_launch, lambda: (d_queue, d_replicate))
        return *adjoints, run.tape, _written(checkpoints, index + 1, run.queue)

    return jax.lax.fori_loop(0, last + turn + 1, visit, start)


def _sweep_chunk(
    replicate: Replicate, rays: Rays, left: Array, back: Array, outputs: _Outputs, start: _Pass
) -> _Pass:
    """Bounce `rays` to their end and, if `back`, pull the adjoints in `outputs` back to them."""

    def one_pass(now: _Pass) -> _Pass:
        end, steps, tape = _record(replicate, rays, left, now)

        def from_end() -> tuple[Replicate, Rays]:
            more, d_rays = _through_tallies(replicate, end, outputs)
            return added(now.d_replicate, more), d_rays

        def step_back(done: Array, adjoints: tuple) -> tuple:
            before = _row(tape, (steps - 1 - done) % _TAPE)
            more, d_rays = _vjp(_step, replicate, before)[1](Paths(adjoints[1], outputs.d_faces))
            return added(adjoints[0], more), d_rays

        so_far = now.d_replicate, now.d_rays
        adjoints = jax.lax.cond(back & (now.limit < 0), from_end, lambda: so_far)
        on_tape = jnp.minimum(steps, _TAPE) * back
        d_replicate, d_rays = jax.lax.fori_loop(0, on_tape, step_back, adjoints)
        return _Pass((steps - on_tape) * back, replicate.queue(end), d_rays, d_replicate, tape)

    if replicate.plan.scene.max_events <= _TAPE:
        return one_pass(start)
    return jax.lax.while_loop(lambda now: now.limit != 0, one_pass, start)


def _record(replicate: Replicate, rays: Rays, left: Array, now: _Pass) -> tuple[Rays, Array, Rays]:
    """The rays after a pass of bounces, the number of those, and a tape of the last few.

    A first pass runs until `left` are unfinished: its first number, or its second once they creep.
    """

    def going(state: tuple) -> Array:
        rays, count, _ = state
        busy = is_busy(replicate.plan.scene, rays, jnp.where(count < _CREEPING, left[0], left[1]))
        return jnp.where(now.limit < 0, busy, count < now.limit)

    def record(state: tuple) -> tuple:
        rays, count, tape = state
        return _step(replicate, rays).rays, count + 1, _written(tape, count % _TAPE, rays)

    return jax.lax.while_loop(going, record, (rays, jnp.int32(0), now.tape))


def zeros(tree: Any) -> Any:
    """Zeros for the real arrays in `tree`, and None for the rest."""
    return jax.tree.map(jnp.zeros_like, eqx.filter(tree, eqx.is_inexact_array))


def added(one: Any, other: Any) -> Any:
    return jax.tree.map(jnp.add, one, other)


def _step(replicate: Replicate, rays: Rays) -> Paths:
    return bounce(replicate.scene, Paths(rays, None), replicate.shift, replicate.plan.width)


def _through_tallies(replicate: Replicate, rays: Rays, outputs: _Outputs) -> tuple[Replicate, Rays]:
    """The adjoints of the replicate and of its `rays` after their last bounce."""
    done, d_flux = ~unfinished(replicate.plan.scene, rays), outputs.d_tallies.get("flux")

    def fates(own: Replicate, rays: Rays) -> tuple[Sums, Rays | None]:
        queue = own.queue(rays)
        return tally_fates(own.plan.scene, own.sun, rays, done, own.plan.width), queue

    def flux(own: Replicate, rays: Rays) -> Array:
        return tally_flux(own.plan.scene, Paths(rays, None), done, own.plan.bins, own.plan.width)

    d_fates = {name: value for name, value in outputs.d_tallies.items() if name != "flux"}
    adjoints = _vjp(fates, replicate, rays)[1]((d_fates, outputs.d_queue))
    if d_flux is None or d_flux.ndim == 1:  # a mesh's flux is taken at each flight
        return adjoints
    # Most objectives ignore the flux map, whose derivative is a good part of the work.
    return jax.lax.cond(
        d_flux.any(),
        lambda: added(adjoints, _vjp(flux, replicate, rays)[1](d_flux)),
        lambda: adjoints,
    )


def _vjp(function: Callable[..., Any], *arguments: Any) -> tuple[Any, Callable[[Any], Any]]:
    """`jax.vjp`, with None in place of the adjoints of all but real arrays."""
    real, rest = eqx.partition(arguments, eqx.is_inexact_array)
    value, back, other = jax.vjp(
        lambda real: eqx.partition(function(*eqx.combine(real, rest)), eqx.is_inexact_array),
        real,
        has_aux=True,
    )
    return eqx.combine(value, other), lambda adjoint: back(adjoint)[0]


def _buffer(rays: Rays | None, length: int) -> Rays:
    return jax.tree.map(lambda x: jnp.broadcast_to(x, (length, *x.shape)), rays)


def _row(buffer: Any, index: Array) -> Any:
    return jax.tree.map(lambda rows: jax.lax.dynamic_index_in_dim(rows, index, 0, False), buffer)


def _written(buffer: Any, index: Array, rays: Rays | None) -> Any:
    return jax.tree.map(
        lambda rows, row: jax.lax.dynamic_update_index_in_dim(rows, row, index, 0), buffer, rays
    )

"""Reverse mode for one replicate, in memory that does not grow with its rays.

JAX cannot run a loop of unknown length backward. But tallies are sums over rays, so any group of
rays can be traced again and differentiated alone. Each chunk's bounces go on a short tape, which is
then read backward; a longer run is replayed, a tape's length at a time.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from heliograd.raytrace.tracer._rays import Rays, unfinished
from heliograd.raytrace.tracer._replicate import Job, Sums
from heliograd.raytrace.tracer._tallies import tally_fates, tally_flux
from heliograd.raytrace.tracer._transport import Paths, bounce, is_busy

_SPAN = 32  # chunks that hand their stragglers on; each span is differentiated alone
_TAPE = 8  # bounces
_CREEPING, _DROPPED = 24, 4096  # past so many bounces, the last ray in so many adds no derivative


class _Pass(NamedTuple):
    """The state of the passes over one chunk. Fields that begin with `by_` are adjoints."""

    limit: Array  # bounces that are yet to be pulled back; negative before the first pass
    handed_on: Rays | None
    by_rays: Rays
    by_job: Job
    tape: Rays


def pull_back(job: Job, wanted: Sums) -> Job:
    """The derivative of the sum of `wanted` times the tallies, by each real number in `job`."""
    work, room = job.work, job.work.room
    blank, nobody = job.empty(work.size + room), job.empty(room).rays if room else None
    by_faces = jax.tree.map(jnp.zeros_like, blank.faces)
    if by_faces is not None and "flux" in wanted:
        by_faces = jnp.repeat(wanted["flux"], len(by_faces) // len(wanted["flux"]))

    def span_back(span: Array, carry: tuple) -> tuple:
        first = span * _SPAN
        last = jnp.minimum(_SPAN, work.chunks - first) - 1
        # Stragglers tie each chunk to the next, so the visits go up the span before they come down.
        turn = last if room else 0

        def visit(number: Array, state: tuple) -> tuple:
            by_waiting, by_job, tape, kept = state
            back = number >= turn
            index = jnp.where(back, last + turn - number, number)
            waiting = _row(kept, index)
            dropped = (last + 1) * work.size // _DROPPED * bool(room)
            left = jnp.where(index < last, room, jnp.array([0, dropped]))
            paths, to_launch = _pullback(
                lambda *both: both[0].launched(first + index, both[1]), job, waiting
            )
            run = _run(job, paths.rays, left, back, (wanted, by_waiting, by_faces), by_job, tape)

            def launch_back() -> tuple:
                more, earlier = to_launch(Paths(run.by_rays, by_faces))
                return earlier, added(run.by_job, more)

            if not room:
                return *launch_back(), run.tape, None
            adjoints = jax.lax.cond(back, launch_back, lambda: (by_waiting, by_job))
            return *adjoints, run.tape, _written(kept, index + 1, run.handed_on)

        total, *stores = carry
        start = zeros(nobody), zeros(job), *stores
        _, part, *stores = jax.lax.fori_loop(0, last + turn + 1, visit, start)
        return added(total, part), *stores

    def shelf(rays: Rays | None, length: int) -> Rays:
        return jax.tree.map(lambda x: jnp.broadcast_to(x, (length, *x.shape)), rays)

    start = zeros(job), shelf(blank.rays, _TAPE), shelf(nobody, _SPAN + 1)
    return jax.lax.fori_loop(0, (work.chunks + _SPAN - 1) // _SPAN, span_back, start)[0]


def _run(
    job: Job, rays: Rays, left: Array, back: Array, given: tuple, by_job: Job, tape: Rays
) -> _Pass:
    """Bounce `rays` until `left` are unfinished: its first number, or its second once they creep.

    If `back`, pull the `given` adjoints of the tallies, the stragglers and the faces back to them.
    """
    wanted, by_waiting, by_faces = given

    def one_pass(now: _Pass) -> _Pass:
        def going(state: tuple) -> Array:
            rays, count, _ = state
            busy = is_busy(job.work.scene, rays, jnp.where(count < _CREEPING, left[0], left[1]))
            return jnp.where(now.limit < 0, busy, count < now.limit)

        def record(state: tuple) -> tuple:
            rays, count, tape = state
            return _step(job, rays).rays, count + 1, _written(tape, count % _TAPE, rays)

        end, steps, tape = jax.lax.while_loop(going, record, (rays, jnp.int32(0), now.tape))

        def from_end() -> tuple[Job, Rays]:
            more, by_rays = _from_tallies(job, end, wanted, by_waiting)
            return added(now.by_job, more), by_rays

        def step_back(done: Array, adjoints: tuple) -> tuple:
            before = _row(tape, (steps - 1 - done) % _TAPE)
            more, by_rays = _pullback(_step, job, before)[1](Paths(adjoints[1], by_faces))
            return added(adjoints[0], more), by_rays

        adjoints = jax.lax.cond(back & (now.limit < 0), from_end, lambda: (now.by_job, now.by_rays))
        on_tape = jnp.minimum(steps, _TAPE) * back
        by_job, by_rays = jax.lax.fori_loop(0, on_tape, step_back, adjoints)
        return _Pass((steps - on_tape) * back, job.handed_on(end), by_rays, by_job, tape)

    start = _Pass(jnp.int32(-1), job.handed_on(rays), zeros(rays), by_job, tape)
    if job.work.scene.max_events <= _TAPE:
        return one_pass(start)
    return jax.lax.while_loop(lambda now: now.limit != 0, one_pass, start)


def zeros(tree: Any) -> Any:
    """Zeros for the real arrays in `tree`, and None for the rest."""
    return jax.tree.map(jnp.zeros_like, eqx.filter(tree, eqx.is_inexact_array))


def added(one: Any, other: Any) -> Any:
    return jax.tree.map(jnp.add, one, other)


def _step(job: Job, rays: Rays) -> Paths:
    return bounce(job.scene, Paths(rays, None), job.shift, job.work.width)


def _from_tallies(job: Job, rays: Rays, wanted: Sums, later: Any) -> tuple[Job, Rays]:
    """The adjoints of the job and of its `rays` at the end of a run."""
    done = ~unfinished(job.work.scene, rays)

    def fates(job: Job, rays: Rays) -> tuple[Sums, Rays | None]:
        handed = None if later is None else job.handed_on(rays)
        return tally_fates(job.work.scene, job.sun, rays, done, job.work.width), handed

    def flux(job: Job, rays: Rays) -> Array:
        return tally_flux(job.work.scene, Paths(rays, None), done, job.work.bins, job.work.width)

    by_fate = {name: value for name, value in wanted.items() if name != "flux"}
    adjoints = _pullback(fates, job, rays)[1]((by_fate, later))
    if "flux" not in wanted or wanted["flux"].ndim == 1:  # a mesh's flux is taken at each flight
        return adjoints
    # Most objectives ignore the flux map, whose derivative is a good part of the work.
    return jax.lax.cond(
        wanted["flux"].any(),
        lambda: added(adjoints, _pullback(flux, job, rays)[1](wanted["flux"])),
        lambda: adjoints,
    )


def _pullback(function: Callable[..., Any], *arguments: Any) -> tuple[Any, Callable[[Any], Any]]:
    """`jax.vjp`, with None in place of the adjoints of all but real arrays."""
    real, rest = eqx.partition(arguments, eqx.is_inexact_array)
    value, back, other = jax.vjp(
        lambda real: eqx.partition(function(*eqx.combine(real, rest)), eqx.is_inexact_array),
        real,
        has_aux=True,
    )
    return eqx.combine(value, other), lambda adjoint: back(adjoint)[0]


def _row(shelf: Any, index: Array) -> Any:
    return jax.tree.map(lambda rows: jax.lax.dynamic_index_in_dim(rows, index, 0, False), shelf)


def _written(shelf: Any, index: Array, rays: Rays | None) -> Any:
    return jax.tree.map(
        lambda rows, row: jax.lax.dynamic_update_index_in_dim(rows, row, index, 0), shelf, rays
    )

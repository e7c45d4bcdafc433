"""One replicate of a trace: a compiled loop over chunks of rays."""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.flatten_util import ravel_pytree

from heliograd.raytrace._rays import Rays, unfinished
from heliograd.raytrace._sampling import Stream, random_shift
from heliograd.raytrace._scene import MAX_EVENTS, Concentrator, Scene
from heliograd.raytrace._sun import Sun
from heliograd.raytrace._tallies import tally
from heliograd.raytrace._transport import Paths, bounce_until, launch, mesh_of, no_rays, stragglers

Sums = dict[str, Array]

_ROUND = 64  # XLA runs several times slower over a length that its vectors do not divide


class Plan(NamedTuple):
    rays: int  # in each replicate
    bins: tuple[int, int]  # along, across
    width: float  # of the edge kernel


class Job(NamedTuple):
    """One replicate to trace."""

    collector: Concentrator
    sun: Sun
    seed: Array
    number: Array


def replicate(job: Job, plan: Plan) -> Sums:
    """The tallies of one replicate.

    In a cavity a few rays take far more bounces than the rest. A chunk does not wait for them: it
    hands them on to the next, and a last small loop finishes what remains.
    """
    scene, shift = job.collector._scene(), random_shift(job.seed, job.number)
    largest, room = _chunk_sizes(scene)
    chunks = math.ceil(plan.rays / largest)
    size = _ROUND * math.ceil(plan.rays / chunks / _ROUND)
    room = min(room, _ROUND * math.ceil(size / 4 / _ROUND))

    def fresh(first: Array) -> Paths:
        stream = Stream(first + jnp.arange(size, dtype=jnp.uint32), shift)
        return launch(scene, job.sun, stream, plan.rays, plan.width)

    def finished(paths: Paths, left: int) -> tuple[Rays, Sums]:
        paths = bounce_until((scene, paths), shift, plan.width, left)
        done = ~unfinished(scene, paths.rays)
        return paths.rays, tally(scene, job.sun, paths, done, plan.bins, plan.width)

    # Gradients trace each chunk again rather than store it, which keeps their memory flat too.
    @functools.partial(jax.checkpoint, prevent_cse=False)
    def chunk(waiting: Rays | None, first: Array) -> tuple[Rays | None, Sums]:
        paths = fresh(first)
        if waiting is not None:
            joined = jax.tree.map(lambda *both: jnp.concatenate(both), paths.rays, waiting)
            paths = paths._replace(rays=joined)
        rays, sums = finished(paths, room)
        return stragglers(scene, rays, room) if room else None, sums

    def add(carry: tuple, first: Array) -> tuple[tuple, None]:
        waiting, total, excess = carry
        waiting, sums = chunk(waiting, first)
        # Kahan's sum: a plain one would drift in single precision over thousands of chunks.
        term = ravel_pytree(sums)[0] - excess
        return (waiting, total + term, (total + term - total) - term), None

    firsts = size * jnp.arange(chunks, dtype=jnp.uint32)
    like = jax.eval_shape(fresh, firsts[0])
    faces = jax.tree.map(jnp.zeros_like, like.faces)
    shapes = jax.eval_shape(
        lambda paths: tally(scene, job.sun, paths, paths.rays.entered, plan.bins, plan.width), like
    )
    zero, unravel = ravel_pytree(jax.tree.map(jnp.zeros_like, shapes))
    waiting = no_rays(like.rays, room) if room else None
    waiting, total, _ = jax.lax.scan(add, (waiting, zero, zero), firsts)[0]
    if waiting is not None:
        total += ravel_pytree(finished(Paths(waiting, faces), 0)[1])[0]
    return unravel(total)


def _chunk_sizes(scene: Scene) -> tuple[int, int]:
    """New rays in a chunk, whose arrays stay in the processor's cache, and room for stragglers."""
    if mesh_of(scene):  # each flight is also a call to the search
        return 16384, 4096
    return (4096, 1024) if scene.max_events == MAX_EVENTS else (8192, 0)

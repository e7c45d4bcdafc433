"""One replicate of a trace: a compiled loop over chunks of rays."""

from typing import NamedTuple, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree

from heliograd._arrays import as_real
from heliograd.raytrace.light import Stream, Sun, SunShape, random_shift, toward
from heliograd.raytrace.tracer._rays import Rays, unfinished
from heliograd.raytrace.tracer._scene import MAX_EVENTS, Scene
from heliograd.raytrace.tracer._tallies import tally
from heliograd.raytrace.tracer._transport import (
    Paths,
    bounce_until,
    launch,
    mesh_of,
    no_rays,
    stragglers,
)

Sums = dict[str, Array]


@final
class Work(eqx.Module):
    """What the replicates of a trace share."""

    scene: Scene
    shape: SunShape
    count: Array  # rays in each replicate
    width: Array  # of the edge kernel
    size: int = eqx.field(static=True)  # new rays in a chunk
    room: int = eqx.field(static=True)  # for the unfinished rays that one chunk hands to the next
    bins: tuple[int, int] = eqx.field(static=True)  # along, across
    edges: bool = eqx.field(static=True, default=False)  # whether derivatives are wanted

    @property
    def chunks(self) -> Array:
        return ((self.count + (self.size - 1)) // self.size).astype(jnp.int32)


def work_of(scene: Scene, sun: Sun, count: int, bins: tuple[int, int], width: float) -> Work:
    """The plan for replicates of `count` rays. All counts share two compilations."""
    cavity = scene.max_events == MAX_EVENTS
    # A chunk's arrays stay in the processor's cache. On a mesh, each flight is also a call out.
    size = 16384 if mesh_of(scene) else 4096 if cavity else 8192
    # A short replicate in a cavity spends most of its time on its last few rays, at full width.
    size //= 8 if count < (2 if cavity and not mesh_of(scene) else 0.75) * size else 1
    numbers = jnp.asarray(np.uint32(count)), as_real(width)
    return Work(scene, sun.shape, *numbers, size, size // 4 * cavity, bins)


class Draws(NamedTuple):
    """What differs between replicates: for one, or for several on a leading axis."""

    transverse: Array  # the sun's angles
    longitudinal: Array
    seed: Array
    number: Array


class Job(NamedTuple):
    """One replicate to trace."""

    work: Work
    draw: Draws

    @property
    def sun(self) -> Sun:
        return Sun(self.work.shape, 1.0, self.draw.transverse, self.draw.longitudinal)

    @property
    def scene(self) -> Scene:
        return self.work.scene.facing(toward(self.sun))

    @property
    def shift(self) -> Array:
        return random_shift(self.draw.seed, self.draw.number)

    def launched(self, chunk: Array, waiting: Rays | None) -> Paths:
        """The new rays of the `chunk` with that number after their first flight, and `waiting`."""
        work = self.work
        numbers = chunk.astype(jnp.uint32) * work.size + jnp.arange(work.size, dtype=jnp.uint32)
        paths = launch(
            self.scene, self.sun, Stream(numbers, self.shift), work.count, work.width, work.edges
        )
        if waiting is None:
            return paths
        return paths._replace(rays=jax.tree.map(lambda *x: jnp.concatenate(x), paths.rays, waiting))

    def bounced(self, paths: Paths, left: int) -> Paths:
        """`paths` once at most `left` of them are unfinished."""
        return bounce_until(self.scene, paths, self.shift, self.work.width, left)

    def handed_on(self, rays: Rays) -> Rays | None:
        """The unfinished rays, for the next chunk."""
        return stragglers(self.work.scene, rays, self.work.room) if self.work.room else None

    def tallied(self, paths: Paths) -> Sums:
        """The tallies of the finished rays."""
        work = self.work
        done = ~unfinished(work.scene, paths.rays)
        return tally(work.scene, self.sun, paths, done, work.bins, work.width)

    def empty(self, count: int) -> Paths:
        """So many weightless, finished rays."""
        like = eqx.filter_eval_shape(_first_chunk, self)
        return Paths(no_rays(like.rays, count), jax.tree.map(jnp.zeros_like, like.faces))


@eqx.filter_jit
def _first_chunk(job: Job) -> Paths:
    return job.launched(jnp.zeros((), jnp.int32), None)


def replicate(job: Job) -> Sums:
    """The tallies of one replicate.

    In a cavity a few rays take far more bounces than the rest. A chunk does not wait for them: it
    hands them on to the next, and a last small loop finishes what remains.
    """
    room = job.work.room

    def add(chunk: Array, carry: tuple) -> tuple:
        waiting, total, excess = carry
        paths = job.bounced(job.launched(chunk, waiting), room)
        # Kahan's sum: a plain one would drift in single precision over thousands of chunks.
        term = ravel_pytree(job.tallied(paths))[0] - excess
        return job.handed_on(paths.rays), total + term, (total + term - total) - term

    nothing = job.empty(room or 1)
    shapes = jax.eval_shape(job.tallied, nothing)
    zero, unravel = ravel_pytree(jax.tree.map(jnp.zeros_like, shapes))
    start = nothing.rays if room else None, zero, zero
    waiting, total, _ = jax.lax.fori_loop(0, job.work.chunks, add, start)
    if room:
        total += ravel_pytree(job.tallied(job.bounced(nothing._replace(rays=waiting), 0)))[0]
    return unravel(total)

"""Following probes to their ends, to learn only which way each went."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import ratio
from heliograd.raytrace.gradients._probes import (
    Draw,
    Probes,
    Setting,
    launched,
    numbers_for,
    window,
)
from heliograd.raytrace.light import Coating
from heliograd.raytrace.transport import (
    MAX_EVENTS,
    Paths,
    Rays,
    Scene,
    bounce,
    compacted,
    is_busy,
    is_on,
    mesh_of,
    no_rays,
    under_way,
)

CUT_SHORT = np.uint32(2)  # in place of the path's hash, which is odd


class Outcomes(NamedTuple):
    """The ends of some rays."""

    path: Array  # a hash of all that each met
    arriving: Array  # the share of its power that reached an absorber
    events: Array


def chunk_size(scene: Scene) -> int:
    """The probes that are followed together. On a mesh, each flight is also a call out."""
    return 4096 if mesh_of(scene) else 1024


def outcomes_of(
    setting: Setting, draw: Draw, table: Probes, rows: tuple[Array, Array], limit: Array
) -> Outcomes:
    """For the `rows` (start, stop) of a table, whose last `chunk_size` are spare.

    In a cavity a chunk leaves its last rays to the next, as in a trace.
    """
    scene, size, (start, stop) = setting.scene, chunk_size(setting.scene), rows
    waiting = size // 4 * (scene.max_events == MAX_EVENTS)
    chunks, beyond = (stop - start + size - 1) // size, len(table.number)

    def new_rays(first: Array) -> Rays:
        probes = window(table, first, size)
        own_limit = jnp.where(first + np.arange(size, dtype=np.int32) < stop, limit, 0)
        rays = launched(setting, *numbers_for(setting, draw, probes), probes.shift, own_limit).rays
        return rays._replace(weights=rays.weights._replace(lost={}))

    def follow(chunk: Array, state: tuple) -> tuple:
        found, queue, slots = state
        first, left = start + chunk * size, jnp.where(chunk + 1 < chunks, waiting, 0)
        rays = new_rays(first)
        if waiting:
            rays = jax.tree.map(lambda *x: jnp.concatenate(x), rays, queue)
        rays = jax.lax.while_loop(
            lambda now: is_busy(scene, now, left),
            lambda now: bounce(scene, Paths(now, None), draw.shifts).rays,
            rays,
        )
        ends = _outcomes(scene, rays)
        found = jax.tree.map(
            lambda a, b: jax.lax.dynamic_update_slice_in_dim(a, b[:size], first, 0), found, ends
        )
        if not waiting:
            return found, None, None
        found = jax.tree.map(lambda a, b: a.at[slots].set(b[size:], mode="drop"), found, ends)
        queue, source = compacted(scene, rays, waiting)
        slots = jnp.where(source < size, first + source, slots[source - size])
        return found, queue, jnp.where(source < 0, beyond, slots)

    found = Outcomes(*(jnp.zeros(beyond, kind) for kind in (np.uint32, float, np.int32)))
    queue = slots = None
    if waiting:
        queue = no_rays(jax.eval_shape(new_rays, start), waiting)
        slots = jnp.full(waiting, beyond, np.int32)
    return jax.lax.fori_loop(0, chunks, follow, (found, queue, slots))[0]


def _outcomes(scene: Scene, rays: Rays) -> Outcomes:
    assert rays.trail is not None
    cut = under_way(scene, rays) & (rays.events < scene.max_events)
    arriving = ratio(rays.weights.power, rays.weights.lossless) * is_on(scene, Coating, rays.place)
    return Outcomes(jnp.where(cut, CUT_SHORT, rays.trail.path), arriving, rays.events)

"""The acceptance angle, with its derivatives."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import as_seed, ratio
from heliograd._errors import InputError
from heliograd.raytrace.light import DiffuseSky, Sun
from heliograd.raytrace.tracer._trace import MIN_RAYS, trace_angles
from heliograd.raytrace.transport import Concentrator

_KEPT = 0.9
_WIDEST = math.radians(89)
_SIDES = np.array([[1.0], [-1.0]])


def acceptance_angle(
    collector: Concentrator, sun: Sun | None = None, *, rays: int = 1_000_000, seed: int | Array = 0
) -> Array:
    """The transverse angle (rad) at which the acceptance first falls to 90 % of that at zero.

    It is the mean of the two sides, and at most 89 degrees.

    Args:
        collector: Of any family.
        sun: Gives the shape and the longitudinal angle. None is `Sun()`.
        rays: For each of the search's two passes.
        seed: 0 to 2**32 - 1. The same seed gives the same result.
    """
    sun = Sun() if sun is None else sun
    if isinstance(getattr(sun, "shape", None), DiffuseSky):
        raise InputError("A diffuse sky has no direction, so it gives no acceptance angle.")

    def excess(scene: tuple[Concentrator, Sun], angles: Array) -> Array:
        """Over the share that is kept, at `angles` (2, n) toward both sides."""
        (collector, sun), across = scene, jnp.append(0.0, angles * _SIDES)
        pairs = jnp.stack([across, jnp.full_like(across, sun.longitudinal)], axis=1)
        seeds, each = jnp.full(len(pairs), as_seed(seed)), max(rays // len(pairs), MIN_RAYS)
        taken = trace_angles(collector, sun, pairs, seeds, rays=each).acceptance
        return (taken[1:] - _KEPT * taken[0]).reshape(angles.shape)

    detached = stop_gradient((collector, sun))
    nodes = jnp.tile(jnp.asarray(np.geomspace(1e-4, _WIDEST, 24), float), (2, 1))
    for _ in range(2):
        values = excess(detached, nodes)
        after = jnp.where(values.min(axis=1) < 0, (values < 0).argmax(axis=1), 23)
        ends = jnp.clip(after, 1, 23)[:, None] + np.array([-1, 0])
        (low, high), (above, below) = (jnp.take_along_axis(x, ends, 1).T for x in (nodes, values))
        nodes = jnp.linspace(low, high, 24, axis=1)
    found = (low + (high - low) * jnp.clip(ratio(above, above - below), 0, 1))[:, None]
    found = jnp.where(below[:, None] < 0, found, high[:, None])

    @jax.custom_jvp
    def root(scene: tuple, found: Array) -> Array:
        return found

    @root.defjvp
    def root_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
        """By the implicit function. Both derivatives are smoothed alike, which cancels."""
        scene, found = primals
        slope = jax.jvp(lambda x: excess(scene, x), (found,), (jnp.ones_like(found),))[1]
        change = jax.jvp(lambda x: excess(x, found), (scene,), (tangents[0],))[1]
        return found, change * ratio(-1.0, slope * ((slope < 0) & (found < _WIDEST - 1e-4)))

    return root((collector, sun), found).mean()

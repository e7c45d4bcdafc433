"""Boundary terms: the part of a gradient that comes from rays crossing an edge.

Whether a ray hits is a step function, so plain automatic differentiation sees no spillage and no
shadow. Each inequality that decides a ray's path has a margin, which is zero on the edge. The
functions here leave every value as it is, and add the derivative of the light that crosses the
edge, estimated from the rays whose margin is small. Outside a gradient they cost nothing.

Margins are in units of their surface's own scale, and `width` is the kernel's reach in them.
"""

import functools

import jax
import jax.numpy as jnp
from jax import Array


def kernel_width(rays: int) -> float:
    """The reach that balances bias (as width squared) against noise (as 1 / sqrt(rays width))."""
    return min(0.15 * (1e6 / rays) ** 0.2, 0.4)


@functools.partial(jax.custom_jvp, nondiff_argnums=(2,))
def edge_factor(margin: Array, decides: Array, width: float) -> Array:
    """One, to multiply into the weight of rays on both sides of an edge, where it `decides`.

    Each side's light at the edge is extrapolated from that side alone, with the one-sided kernel
    (4 - 6 m / h) / h: its integral is one and its first moment is zero. A leading axis over
    several edges is multiplied out.
    """
    return jnp.ones(margin.shape[-1:], margin.dtype)


@edge_factor.defjvp
def _edge_factor_jvp(width: float, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    margin, decides = primals
    change = jnp.where(decides, one_sided(margin, width), 0.0) * tangents[0]
    return edge_factor(margin, decides, width), change.sum(axis=0) if change.ndim > 1 else change


def one_sided(margin: Array, width: float) -> Array:
    """The kernel of `edge_factor`, negated outside the edge."""
    reach = jnp.abs(margin) / width
    kernel = jnp.where(reach < 1, (4 - 6 * reach) / width, 0.0)
    return jnp.where(margin >= 0, kernel, -kernel)


@functools.partial(jax.custom_jvp, nondiff_argnums=(1,))
def step(margin: Array, width: float) -> Array:
    """One inside an edge and zero outside, for edges where each ray's outcome on both sides is
    known. Its two-sided kernel is far less noisy than `edge_factor`."""
    return (margin >= 0).astype(margin.dtype)


@step.defjvp
def _step_jvp(width: float, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    return step(primals[0], width), tent(primals[0], width) * tangents[0]


@functools.partial(jax.custom_jvp, nondiff_argnums=(2,))
def swept(margin: Array, amount: Array, width: float) -> Array:
    """Zero, with the derivative of the `amount` that a moving edge takes in."""
    return jnp.zeros_like(margin)


@swept.defjvp
def _swept_jvp(width: float, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    margin, amount = primals
    return jnp.zeros_like(margin), amount * tent(margin, width) * tangents[0]


def tent(margin: Array, width: float) -> Array:
    """A triangular kernel of unit integral that reaches `width` to both sides."""
    return jnp.maximum(1 - jnp.abs(margin) / width, 0.0) / width

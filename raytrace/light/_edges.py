"""Boundary terms: the part of a gradient that comes from rays crossing an edge.

Whether a ray hits is a step function, so plain automatic differentiation sees no spillage and no
shadow. Each inequality that decides a ray's path has a margin, which is zero on the edge. The
functions here leave every value as it is, and add the derivative of the light that crosses the
edge, estimated from the rays whose margin is small.

Only the least margin along a path counts. Edge-ray optics makes edges coincide by design: a ray
that just misses a tube comes back from its involute to just hit it. A term for each would count
that one boundary twice.

Margins are in units of their surface's own scale, and `width` is the kernel's reach in them.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import Real, once

CLEAR = 1.0  # a margin beyond any kernel's reach


class Edge(NamedTuple):
    """Each ray's margin to an edge, or on a leading axis to several, and where it decides."""

    margin: Array
    decides: Array


def kernel_width(rays: int) -> float:
    """The reach that balances bias (as width squared) against noise (as 1 / sqrt(rays width)).

    It stops growing below a million rays: gradients from fewer are averaged, over seeds or over an
    optimiser's steps, and that removes noise but not bias.
    """
    return 0.1 * min(1e6 / rays, 1.0) ** 0.2


def least_margin(so_far: Array, edges: list[Edge]) -> Array:
    """The smallest in size of the margins that decide, and of the path's margin `so_far`."""
    margins = [so_far, *(edge.margin for edge in edges)]
    sizes = [so_far, *(once(jnp.where(on, jnp.abs(margin), 2 * CLEAR)) for margin, on in edges)]
    sizes = stop_gradient(sizes)
    least = once(functools.reduce(jnp.minimum, (row for x in sizes for row in jnp.atleast_2d(x))))
    signs = [(sizes[0] == least) * 1.0] + [
        jnp.where((size == least) & (least < sizes[0]), jnp.where(margin < 0, -1.0, 1.0), 0.0)
        for margin, size in zip(margins[1:], sizes[1:], strict=True)
    ]
    return with_tangent(least, margins, signs)


@jax.custom_jvp
def with_tangent(value: Array, others: list[Array], shares: list[Array]) -> Array:
    """`value`, with the derivative of the sum of `others` times `shares`, over any leading axis."""
    return value


@with_tangent.defjvp
def _with_tangent_jvp(primals: tuple, tangents: tuple) -> tuple:
    pairs = zip(primals[2], tangents[1], strict=True)
    parts = (jnp.where(share == 0, 0.0, share * change) for share, change in pairs)
    return primals[0], once(sum(x.sum(axis=0) if x.ndim > 1 else x for x in parts))


@jax.custom_jvp
def edge_factor(before: Array, after: Array, width: Real) -> Array:
    """One, to multiply into the weights of rays whose least margin fell from `before` to `after`.

    Each side's light at an edge is extrapolated from that side alone, with the one-sided kernel
    (4 - 6 m / h) / h: its integral is one and its first moment is zero.
    """
    return jnp.ones_like(after)


@edge_factor.defjvp
def _edge_factor_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    before, after, width = primals
    change = one_sided(after, width) * tangents[1] - one_sided(before, width) * tangents[0]
    return jnp.ones_like(after), once(change)


def one_sided(margin: Array, width: Real) -> Array:
    """The kernel of `edge_factor`, negated outside the edge."""
    reach = jnp.abs(margin) * (1 / width)
    kernel = jnp.where(reach < 1, (4 - 6 * reach) * (1 / width), 0.0)
    return jnp.where(margin >= 0, kernel, -kernel)


@jax.custom_jvp
def step(margin: Array, width: Real) -> Array:
    """One inside an edge and zero outside, for edges where each ray's outcome on both sides is
    known. Its two-sided kernel is far less noisy than `edge_factor`."""
    return (margin >= 0).astype(margin.dtype)


@step.defjvp
def _step_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    return step(*primals), tent(*primals) * tangents[0]


@jax.custom_jvp
def boundary_term(margin: Array, amount: Array, width: Real) -> Array:
    """Zero, with the derivative of the `amount` that a moving edge takes in."""
    return jnp.zeros_like(margin)


@boundary_term.defjvp
def _boundary_term_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    margin, amount, width = primals
    return jnp.zeros_like(margin), amount * tent(margin, width) * tangents[0]


def tent(margin: Array, width: Real) -> Array:
    """A triangular kernel of unit integral that reaches `width` to both sides."""
    return jnp.maximum(1 - jnp.abs(margin) * (1 / width), 0.0) * (1 / width)

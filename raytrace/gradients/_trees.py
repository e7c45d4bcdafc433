"""Arithmetic and derivatives on trees that hold whole numbers beside real ones."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array


def half_of(tree: Any, half: Array | int) -> Any:
    """The first or second half of each array. Single numbers stay as they are."""

    def part(x: Array) -> Array:
        return jax.lax.dynamic_slice_in_dim(x, half * (len(x) // 2), len(x) // 2) if x.ndim else x

    return jax.tree.map(part, tree)


def zeros(tree: Any) -> Any:
    """Zeros for the real arrays in `tree`, and None for the rest."""
    return jax.tree.map(jnp.zeros_like, eqx.filter(tree, eqx.is_inexact_array))


def added(one: Any, other: Any) -> Any:
    return jax.tree.map(jnp.add, one, other)


def jvp(function: Callable[..., Any], arguments: tuple, tangents: tuple) -> Any:
    """The tangent from `jax.jvp`, with None in place of those of all but real arrays."""
    real, rest = eqx.partition(arguments, eqx.is_inexact_array)

    def of_real(real: tuple) -> Any:
        return eqx.filter(function(*eqx.combine(real, rest)), eqx.is_inexact_array)

    return jax.jvp(of_real, (real,), (tangents,))[1]


def vjp(function: Callable[..., Any], *arguments: Any) -> tuple[Any, Callable[[Any], Any]]:
    """`jax.vjp`, likewise."""
    real, rest = eqx.partition(arguments, eqx.is_inexact_array)
    value, back, other = jax.vjp(
        lambda real: eqx.partition(function(*eqx.combine(real, rest)), eqx.is_inexact_array),
        real,
        has_aux=True,
    )
    return eqx.combine(value, other), lambda adjoint: back(adjoint)[0]

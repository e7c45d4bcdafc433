"""Giving a value a derivative that its own computation does not have."""

import jax
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Tree, once


@jax.custom_jvp
def with_tangent(value: Array, other: Array, factor: Array) -> Array:
    """`value`, with the derivative of `other` times `factor`. A zero factor gives exactly zero."""
    return value


@with_tangent.defjvp
def _with_tangent_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    value, _, factor = primals
    return value, once(jnp.where(factor == 0, 0.0, factor * tangents[1]))


@jax.custom_jvp
def moving_as(value: Tree, other: Tree) -> Tree:
    """`value`, with the derivative of `other`."""
    return value


@moving_as.defjvp
def _moving_as_jvp(primals: tuple, tangents: tuple) -> tuple:
    return primals[0], tangents[1]


@jax.custom_jvp
def tangent_once(tree: Tree) -> Tree:
    """The same values, whose derivatives XLA will compute `once`. In reverse mode, what has many
    users gathers a long sum."""
    return tree


@tangent_once.defjvp
def _tangent_once_jvp(primals: tuple, tangents: tuple) -> tuple:
    return primals[0], once(tangents[0])

"""The tallies of a batch of replicates, with their derivatives in both of JAX's modes."""

import dataclasses
import functools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.flatten_util import ravel_pytree

from heliograd._arrays import is_traced
from heliograd._errors import InputError
from heliograd._parallel import map_on_cores
from heliograd.raytrace.tracer._adjoint import added, pull_back, zeros
from heliograd.raytrace.tracer._control_variate import steadied
from heliograd.raytrace.tracer._replicate import Draws, Job, Sums, Work, replicate


def tallies_of(work: Work, draws: Draws, replicates: int) -> Sums:
    """Each replicate's tallies, on a leading axis. So many in a row share their sun."""
    real, rest = eqx.partition((work, draws), eqx.is_inexact_array)
    whole, static = eqx.partition(rest, eqx.is_array)
    return _tallies(static, replicates, real, whole)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _tallies(static: Any, replicates: int, real: Any, whole: Any) -> Sums:
    return map_on_cores(_one, *eqx.combine(static, real, whole))


@_tallies.defjvp
def _tallies_jvp(static: Any, replicates: int, primals: tuple, tangents: tuple) -> tuple:
    real, whole = primals
    work, draws = eqx.combine(static, _first_order(real), whole)
    work, shared = (dataclasses.replace(x, edges=True) for x in (work, tangents[0][0]))
    if is_traced(tangents[0]):
        sums = map_on_cores(_one, work, draws)
        changes = _linear(work, draws, sums, (shared, tangents[0][1]))
    else:  # no reverse pass can follow
        sums, changes = map_on_cores(_one_forward, (work, shared), (draws, tangents[0][1]))
    return steadied(sums, changes, replicates)


@jax.custom_jvp
def _first_order(real: Any) -> Any:
    return real


@_first_order.defjvp
def _refuse_second_order(primals: tuple, tangents: tuple) -> Any:
    raise InputError(
        "A trace has first derivatives only: its second ones would lack their boundary terms. "
        "Take differences of the gradient."
    )


@eqx.filter_jit
def _linear(work: Work, draws: Draws, like: Sums, change: tuple[Work, Draws]) -> Sums:
    """The Jacobian's product with `change`, which JAX transposes by `pull_back`.

    `custom_linear_solve` is JAX's public way to give a linear map its own transpose. The system
    here is [[1, 0], [-J, 1]] x = [change, 0]. Its product would serve only second derivatives,
    which are refused, so the identity stands in for it.
    """
    # One vector, since JAX transposes a system only if all of its right side is a tangent.
    start, unravel = ravel_pytree((change, jax.tree.map(jnp.zeros_like, like)))

    def solve(_: Any, vector: Array) -> Array:
        (shared, own), sums = unravel(vector)
        more = map_on_cores(_one_forward, (work, shared), (draws, own))[1]
        return ravel_pytree(((shared, own), added(sums, more)))[0]

    def solve_transposed(_: Any, vector: Array) -> Array:
        def add(total: Work, item: tuple[Draws, Sums]) -> tuple[Work, Draws]:
            shared, own = pull_back(Job(work, item[0]), item[1])
            return added(total, shared), own

        inputs, wanted = unravel(vector)
        more = jax.lax.scan(add, zeros(work), (draws, wanted))
        return ravel_pytree((added(inputs, more), wanted))[0]

    return unravel(jax.lax.custom_linear_solve(lambda x: x, start, solve, solve_transposed))[1]


def _one(work: Work, draw: Draws) -> Sums:
    return replicate(Job(work, draw))


def _one_forward(shared: tuple[Work, Work], own: tuple[Draws, Draws]) -> tuple[Sums, Sums]:
    real, rest = eqx.partition((shared[0], own[0]), eqx.is_inexact_array)
    return jax.jvp(lambda real: _one(*eqx.combine(real, rest)), (real,), ((shared[1], own[1]),))

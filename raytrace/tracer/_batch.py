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
from heliograd.raytrace.tracer._control_variate import with_control_variate
from heliograd.raytrace.tracer._replicate import (
    Replicate,
    ReplicateInputs,
    Sums,
    TracePlan,
    trace_replicate,
)


def tallies_of(plan: TracePlan, inputs: ReplicateInputs, replicates: int) -> Sums:
    """Each replicate's tallies, on a leading axis. So many in a row share their sun."""
    real, rest = eqx.partition((plan, inputs), eqx.is_inexact_array)
    whole, static = eqx.partition(rest, eqx.is_array)
    return _tallies(static, replicates, real, whole)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _tallies(static: Any, replicates: int, real: Any, whole: Any) -> Sums:
    return map_on_cores(trace_replicate, *eqx.combine(static, real, whole))


@_tallies.defjvp
def _tallies_jvp(static: Any, replicates: int, primals: tuple, tangents: tuple) -> tuple:
    real, whole = primals
    plan, inputs = eqx.combine(static, _first_order(real), whole)
    plan, shared = (dataclasses.replace(x, edges=True) for x in (plan, tangents[0][0]))
    if is_traced(tangents[0]):
        sums = map_on_cores(trace_replicate, plan, inputs)
        changes = _linear(plan, inputs, sums, (shared, tangents[0][1]))
    else:  # no reverse pass can follow
        sums, changes = map_on_cores(_replicate_jvp, (plan, shared), (inputs, tangents[0][1]))
    return with_control_variate(sums, changes, replicates)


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
def _linear(plan: TracePlan, inputs: ReplicateInputs, like: Sums, change: tuple) -> Sums:
    """The Jacobian's product with `change`, which JAX transposes by `pull_back`.

    `custom_linear_solve` is JAX's public way to give a linear map its own transpose. The system
    here is [[1, 0], [-J, 1]] x = [change, 0]. Its product would serve only second derivatives,
    which are refused, so the identity stands in for it.
    """
    # One vector, since JAX transposes a system only if all of its right side is a tangent.
    start, unravel = ravel_pytree((change, jax.tree.map(jnp.zeros_like, like)))

    def solve(_: Any, vector: Array) -> Array:
        (shared, own), sums = unravel(vector)
        more = map_on_cores(_replicate_jvp, (plan, shared), (inputs, own))[1]
        return ravel_pytree(((shared, own), added(sums, more)))[0]

    def solve_transposed(_: Any, vector: Array) -> Array:
        def add(total: TracePlan, item: tuple) -> tuple[TracePlan, ReplicateInputs]:
            shared, own = pull_back(Replicate(plan, item[0]), item[1])
            return added(total, shared), own

        d_change, d_sums = unravel(vector)
        more = jax.lax.scan(add, zeros(plan), (inputs, d_sums))
        return ravel_pytree((added(d_change, more), d_sums))[0]

    return unravel(jax.lax.custom_linear_solve(lambda x: x, start, solve, solve_transposed))[1]


def _replicate_jvp(plans: tuple, inputs: tuple) -> tuple[Sums, Sums]:
    """The tallies and their tangents. Each argument pairs a value with its tangent."""
    primals, tangents = zip(plans, inputs, strict=True)
    real, rest = eqx.partition(primals, eqx.is_inexact_array)
    return jax.jvp(lambda real: trace_replicate(*eqx.combine(real, rest)), (real,), (tangents,))

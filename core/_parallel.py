"""Running a compiled function over a batch on all cores, without changing any JAX setting."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import equinox as eqx
import jax
import numpy as np

from heliograd._arrays import is_traced

Result = TypeVar("Result")


def core_count() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_on_cores(function: Callable[[Any, Any], Result], shared: Any, batch: Any) -> Result:
    """Stack `function(shared, item)` over the leading axis of `batch`.

    Each item is one compiled call on a thread of its own, so the result does not depend on the
    number of cores. Under a JAX transformation the items run in a compiled loop instead.
    `function` must be defined once, at module level, or every call compiles anew.
    """
    if is_traced(shared, batch):
        return _in_sequence(function, shared, batch)
    batch = jax.tree.map(np.asarray, batch)
    double = jax.dtypes.canonicalize_dtype(float) == np.float64

    def run(index: int) -> Result:
        with jax.enable_x64(double):  # the caller's setting may be local to its thread
            item = jax.tree.map(lambda leaf: np.asarray(leaf[index]), batch)
            return jax.device_get(_one(function, shared, item))

    pool = ThreadPoolExecutor(core_count())
    try:
        results = list(pool.map(run, range(len(jax.tree.leaves(batch)[0]))))
    finally:
        pool.shutdown(cancel_futures=True)
    return jax.device_put(jax.tree.map(lambda *leaves: np.stack(leaves), *results))


@eqx.filter_jit
def _one(function: Callable[[Any, Any], Result], shared: Any, item: Any) -> Result:
    return function(shared, item)


@eqx.filter_jit
def _in_sequence(function: Callable[[Any, Any], Result], shared: Any, batch: Any) -> Result:
    return jax.lax.map(lambda item: function(shared, item), batch)

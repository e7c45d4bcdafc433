"""Means over runs with independent seeds, and their standard errors."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

from heliograd._arrays import checked_seed, is_traced, whole_number
from heliograd._errors import InputError
from heliograd._parallel import on_cores

RUNS = 8
Item = TypeVar("Item")


class Estimate(NamedTuple):
    """A mean and its standard error: two numbers, or two pytrees of the same form."""

    value: Any
    standard_error: Any


def seeds_for(purpose: int, seed: int, count: int) -> list[int]:
    """Seeds that have nothing to do with those for any other purpose."""
    return np.random.SeedSequence([checked_seed(seed), purpose]).generate_state(count).tolist()


def mean_of(runs: Iterable[Any]) -> Estimate:
    """Over pytrees of one form. A single run counts as exact."""

    def error(*each: Any) -> Any:
        spread = np.std(np.array(each, float) - each[0], axis=0)
        return spread / math.sqrt(max(len(each) - 1, 1))

    runs = jax.device_get(list(runs))
    mean = jax.tree.map(lambda *each: np.mean(np.array(each, float), axis=0), *runs)
    return Estimate(mean, jax.tree.map(error, *runs))


def each_of(function: Callable[[Item], Any], items: Sequence[Item]) -> list[Any]:
    """`function` of each item: the first alone, since it compiles, and the rest on all cores."""
    return [function(items[0]), *on_cores(function, items[1:])]


def mean_gradient(
    function: Callable[[Any, int], Any], parameters: Any, *, runs: int = RUNS, seed: int = 0
) -> Estimate:
    """`jax.grad` of `function(parameters, seed)`, as the mean over `runs` independent seeds.

    Args:
        function: Gives one number, and passes its seed to whatever it traces.
        parameters: Any pytree of real numbers, such as a `Case`. Both results have its form.
        runs: 2 to 10,000.
        seed: From which those of the runs are drawn.
    """
    if is_traced(parameters):
        raise InputError("mean_gradient cannot run under a JAX transformation. Use jax.grad there.")
    seeds = seeds_for(0, seed, whole_number("runs", runs, 2, 10_000))
    return mean_of(each_of(lambda own: jax.grad(function)(parameters, own), seeds))

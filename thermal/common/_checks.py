"""Checks of input that the thermal models share. Traced values pass unchecked."""

import dataclasses
import math
from typing import Any

import jax
import numpy as np

from heliograd._arrays import check_range, is_traced
from heliograd._errors import InputError


def check_kind(name: str, value: Any, *kinds: type) -> None:
    """Refuse `value` unless it is an instance of one of `kinds`."""
    if not isinstance(value, kinds):
        wanted = " or ".join("None" if kind is type(None) else kind.__name__ for kind in kinds)
        raise InputError(f"{name} must be of type {wanted}; got {type(value).__name__}.")


def check_broadcast(name: str, *trees: Any) -> None:
    """Refuse arrays in `trees` whose shapes do not broadcast together."""
    shapes = [leaf.shape for leaf in jax.tree.leaves(trees)]
    try:
        np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(f"{name} must match; got shapes {shapes}.") from None


def check_temperature(name: str, value: jax.Array | None) -> None:
    """Refuse a temperature so low that it was surely given in Celsius."""
    if value is not None:
        check_range(name, value, 150, 3000, unit="K (kelvin, not Celsius)")


def check_single(name: str, value: jax.Array) -> None:
    """Refuse an array where one number is needed."""
    if value.ndim:
        raise InputError(
            f"{name} must be one number; got an array of shape {value.shape}. "
            "Use jax.vmap for a batch."
        )


def check_singles(owner: str, module: Any) -> None:
    """Refuse an array in any numeric field of `module`."""
    for field in dataclasses.fields(module):
        value = getattr(module, field.name)
        if isinstance(value, jax.Array):
            check_single(f"The {owner}'s {field.name}", value)


def check_below(name: str, value: Any, limit_name: str, limit: Any, *, equal: bool = False) -> None:
    """Refuse `value` unless it is below `limit`, or `equal` to it. None is no limit."""
    if value is None or limit is None or is_traced(value, limit):
        return
    value, limit = float(value), float(limit)
    if value > limit or (value == limit and not equal):
        relation = "at most" if equal else "below"
        raise InputError(f"{name} must be {relation} {limit_name}; got {value:g} and {limit:g}.")


def check_table(owner: str, temperatures: jax.Array, columns: dict[str, jax.Array]) -> None:
    """Refuse a table unless it has two or more full rows, in order of rising temperature."""
    if temperatures.ndim != 1 or temperatures.size < 2:
        raise InputError(f"The {owner}'s temperatures must be a list of two or more.")
    for name, column in columns.items():
        if column.shape != temperatures.shape:
            raise InputError(
                f"The {owner} has {temperatures.size} temperatures but {column.size} {name}. "
                "Give one for each temperature."
            )
    check_temperature(f"The {owner}'s temperatures", temperatures)
    if not is_traced(temperatures) and (np.diff(np.asarray(temperatures)) <= 0).any():
        raise InputError(f"The {owner}'s temperatures must rise from row to row.")


def check_series(name: str, value: jax.Array, each: str, hint: str = "") -> None:
    """Refuse an array unless it is a list of values, one for `each` step or segment."""
    if value.ndim != 1 or not value.size:
        fault = f"{name} must hold one value for each {each}; got shape {value.shape}."
        raise InputError(f"{fault} {hint}".strip())


def check_fits(shape: tuple[int, ...], each: str, **trees: Any) -> None:
    """Refuse any array in `trees` that is neither one number nor of `shape`."""
    for name, tree in trees.items():
        for leaf in jax.tree.leaves(tree):
            if leaf.shape not in ((), shape):
                raise InputError(
                    f"{name} must hold single numbers or one value for each {each} "
                    f"({shape[0]}); got an array of shape {leaf.shape}."
                )


def checked_step(name: str, value: float) -> float:
    """A time step of 1 s to a day, as a plain number."""
    if is_traced(value):
        raise InputError(f"{name} sets the number of sub-steps: pass it as a plain number.")
    if np.ndim(value) or np.asarray(value).dtype.kind not in "iuf":
        raise InputError(f"{name} must be one number of seconds; got {value!r}.")
    check_range(name, value, 1, 86_400, unit="s")
    return float(value)


def substep_count(step: float, max_substep: float) -> int:
    """The fewest equal parts of `step` that are no longer than `max_substep`."""
    return math.ceil(step / max_substep - 1e-6)

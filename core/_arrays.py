"""Fields, checks and guarded arithmetic for immutable objects that pass through JAX."""

import math
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from heliograd._errors import InputError

Tree = TypeVar("Tree")
Real = jax.Array | float
"""A number or an array of them, possibly traced."""


def as_real(value: Any) -> jax.Array:
    """`value` as an array of the default float type, so that 5 and 5.0 share one compilation."""
    # Converting anew is slow under a transformation.
    firm = isinstance(value, jax.Array) and not value.weak_type
    if firm and value.dtype == jax.dtypes.canonicalize_dtype(float):
        return value
    if isinstance(value, float) or (type(value) is np.ndarray and value.dtype.kind == "f"):
        plain = np.asarray(value, jax.dtypes.canonicalize_dtype(float))
        return jnp.asarray(plain) if plain.ndim else _copied(plain)
    try:
        if isinstance(value, str) or value is None:
            raise TypeError
        return jnp.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"Expected a number or an array of numbers, got {value!r}.") from None


def on_device(value: Any) -> jax.Array:
    """A number or a NumPy array as JAX's."""
    if isinstance(value, jax.Array):
        return value
    return jax.device_put(value) if np.ndim(value) else _copied(value)


_copied = jax.jit(jnp.copy, inline=True)  # takes an eighth of the time of `jnp.asarray`


def real(**options: Any) -> Any:
    """An `equinox.Module` field that holds a differentiable number or array."""
    return eqx.field(converter=as_real, **options)


def optional_real() -> Any:
    """A field like `real()` that defaults to None."""
    return eqx.field(
        default=None, converter=lambda value: None if value is None else as_real(value)
    )


def part(**options: Any) -> Any:
    """Any other field without a default, after a `real()`, which type checkers take for one."""
    return eqx.field(**options)


def is_traced(*trees: Any) -> bool:
    """Whether a JAX transformation hides any value in `trees`, so that Python cannot read it."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def check_range(
    name: str,
    value: Any,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    unit: str = "",
    above: bool = False,
) -> None:
    """Raise `InputError` unless `value` is finite and in [low, high], or (low, high] if `above`.

    Traced values cannot be read and pass unchecked.
    """
    if is_traced(value):
        return
    values = np.asarray(value)
    if values.dtype.kind != "f":
        values = values.astype(float)
    # The bounds round as the value did, so that a value on a bound passes in single precision.
    least, most = values.dtype.type(low), values.dtype.type(high)
    good = np.isfinite(values) & (values > least if above else values >= least) & (values <= most)
    if good.all():
        return
    limits = [f"{'above' if above else 'at least'} {low:g}"] if low > -math.inf else []
    limits += [f"at most {high:g}"] if high < math.inf else []
    wanted = f"{' and '.join(limits)} {unit}".strip() if limits else "finite"
    raise InputError(f"{name} must be {wanted}; got {values[~good].flat[0]:g}.")


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """`value` as an int, or an `InputError` unless it is a whole number in [low, high]."""
    number = value.item() if getattr(value, "shape", None) == () else value
    if type(number) not in (int, float) or not low <= number <= high or number % 1:
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}; got {value!r}.")
    return int(number)


def checked_seed(seed: Any) -> int:
    """`seed` as an int, or an `InputError` unless it is a whole number from 0 to 2**32 - 1."""
    return whole_number("seed", seed, 0, 2**32 - 1)


def mixed(bits: Any) -> Any:
    """MurmurHash3's finaliser, a bijection on NumPy or JAX arrays of uint32."""
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35)):
        bits = (bits ^ (bits >> shift)) * np.uint32(factor)
    return bits ^ (bits >> 16)


def mixed_64(bits: np.ndarray) -> np.ndarray:
    """SplitMix64's finaliser, a bijection on NumPy arrays of uint64."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return bits ^ (bits >> np.uint64(31))


def as_seed(seed: int | jax.Array) -> jax.Array:
    """A random seed, 0 to 2**32 - 1, as an array, so that a new seed compiles nothing."""
    if is_traced(seed):
        return jnp.asarray(seed).astype(jnp.uint32)
    return jnp.asarray(np.uint32(checked_seed(seed)))


def ratio(numerator: Real, denominator: Real) -> jax.Array:
    """`numerator / denominator`, or 0 where the denominator is 0, with a finite gradient."""
    zero = denominator == 0
    return jnp.where(zero, 0.0, _quotient(1.0 * numerator, jnp.where(zero, 1.0, denominator)))


@jax.custom_jvp
def _quotient(numerator: Real, denominator: jax.Array) -> jax.Array:
    """JAX's own derivative squares the denominator, which in single precision is 0 below 1e-19."""
    return numerator / denominator


@_quotient.defjvp
def _quotient_tangent(values: tuple, tangents: tuple) -> tuple[jax.Array, jax.Array]:
    quotient = _quotient(*values)
    return quotient, (tangents[0] - quotient * tangents[1]) / values[1]


def root(value: Real) -> jax.Array:
    """The square root, or 0 where `value` is not positive, with a finite gradient."""
    positive = value > 0
    return jnp.where(positive, jnp.sqrt(jnp.where(positive, value, 1.0)), 0.0)


@jax.custom_jvp
def inverse_root(value: jax.Array) -> jax.Array:
    """1 / sqrt of a positive `value`. XLA turns that form into one that it does not vectorise."""
    return jnp.sqrt(1 / value)


@inverse_root.defjvp
def _inverse_root_jvp(primals: tuple, tangents: tuple) -> tuple[jax.Array, jax.Array]:
    inverse = inverse_root(primals[0])
    return inverse, inverse / primals[0] * (-0.5 * tangents[0])


def once(tree: Tree) -> Tree:
    """The same values, which XLA will compute once.

    On a CPU it repeats a chain of cheap operations inside each of its users, which made the tracer
    several times longer than written. It never repeats a division, so this divides by a hidden 1.
    Whole numbers must be below 2**24.
    """
    ones = jax.lax.optimization_barrier(jnp.ones_like(jax.tree.leaves(tree)[0], float))
    return jax.tree.map(lambda leaf: (leaf / ones).astype(leaf.dtype), tree)

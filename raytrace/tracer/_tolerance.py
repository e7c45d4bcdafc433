"""Tracing until a standard error is small enough."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

from heliograd._arrays import check_range, is_traced
from heliograd._errors import InputError, warn

Traced = TypeVar("Traced")

SHARES = "optical_efficiency", "intercept_factor", "acceptance"
"""The figures that a tolerance holds for."""

MOST_RAYS = 10**8  # unless the caller gives a limit
_FIRST_RAYS = 2**17
_RATE = 0.65  # the error falls as about this power of the rays, which are quasi-random
_AIM = 0.75  # of the tolerance, since the error is itself uncertain by a fifth


def check_tolerance(tolerance: Any) -> None:
    """Refuse what is no tolerance. Single precision cannot hold one below 1e-6."""
    several = getattr(tolerance, "shape", ()) != () or isinstance(tolerance, list | tuple)
    if isinstance(tolerance, str | bool) or is_traced(tolerance) or several:
        raise InputError(f"tolerance must be one plain number, such as 1e-4; got {tolerance!r}.")
    check_range("tolerance", tolerance, 1e-6, 0.1)


def to_tolerance(
    run: Callable[[int], Traced], errors: Callable[[Traced], list[Any]], tolerance: float, most: int
) -> Traced:
    """`run` with ever more rays, up to `most`, until none of its `errors` exceeds `tolerance`.

    Each run starts anew, so the result is that of a plain trace with its number of rays.
    """
    check_tolerance(tolerance)
    rays = min(_FIRST_RAYS, most)
    while True:
        result = run(rays)
        if is_traced(result):
            raise InputError(
                "A tolerance needs the values of a trace, which jax.jit, vmap and grad hide. "
                "Trace once outside them, and pass that result's rays."
            )
        error = max(map(float, errors(result)))
        if not error > tolerance:
            return result
        if rays >= most:
            warn(
                f"The standard error is {error:.2g} at the limit of {most:,} rays, above the "
                f"tolerance of {tolerance:g}. Allow more rays."
            )
            return result
        growth = min(max((error / (_AIM * tolerance)) ** (1 / _RATE), 2), 64)
        rays = min(math.ceil(growth * rays / _FIRST_RAYS) * _FIRST_RAYS, most)

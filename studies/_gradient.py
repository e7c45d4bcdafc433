"""The derivatives of a study's figures with respect to keys of its case."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd.studies._case import Case, is_continuous, key_named
from heliograd.studies._key import REQUIRED
from heliograd.studies._keys import KEYS
from heliograd.studies._reader import Reader
from heliograd.studies._result import Result, scalars


def gradient(
    study: Callable[..., Result], case: Case | PathLike, keys: Sequence[str], **options: Any
) -> Result:
    """`study(case, **options)`, with `gradient[output][key]` for each single figure in it.

    Derivatives are per unit of the key. The cost grows with the number of keys; for many keys
    and one figure, use `jax.grad` on the study.
    """
    case = Reader(case).case
    names = list(dict.fromkeys([keys] if isinstance(keys, str) else keys))
    for name in names:
        _check_continuous(case, name)
    result = study(case, **options)
    if "engine" not in result:
        raise InputError(
            f"`{study.__name__}` has no gradient. Use trace, heat, transient or annual."
        )
    start = [_value_to_vary(case, name, result.assumed) for name in names]
    check_read(result, case, names, study.__name__)
    # The plain run knows where a surrogate had to give way to physics; a traced one cannot.
    if "engine" in options:
        options["engine"] = result.engine

    def figures(values: jax.Array) -> dict[str, jax.Array]:
        return scalars(study(case.replace(dict(zip(names, values, strict=True))), **options))

    slopes = jax.device_get(jax.jacfwd(figures)(jnp.asarray(start, float)))
    table = {name: dict(zip(names, slopes[name], strict=True)) for name in scalars(result)}
    return Result({**result, "gradient": table}, result._used)


def _check_continuous(case: Case, name: str) -> None:
    key = key_named(name, case.name)
    if not is_continuous(key) or isinstance(case.get(name, key.default), str):
        raise InputError(
            f"{case.name}: {name} is discrete, so there is no gradient with respect to it. "
            "Compare runs at its different values."
        )


def _value_to_vary(case: Case, name: str, assumed: Result) -> float:
    value = case.get(name, assumed.get(name, KEYS[name].default))
    if value is None or value is REQUIRED:
        raise InputError(f"{case.name}: {name} has no value to differentiate at. Give it one.")
    if np.ndim(value):
        raise InputError(
            f"{case.name}: {name} is a table. Set it to one number, or use jax.grad in Python."
        )
    return float(value)


def check_read(result: Result, case: Case, names: Sequence[str], study: str) -> None:
    """Refuse a key that the study never looked at, since its derivative would be a silent zero."""
    for name in names:
        if name not in result._used:
            raise InputError(
                f"{case.name}: `{study}` does not use {name} in this case, so it has no effect "
                "on the results. Choose another key."
            )

"""What a case's own optical model knows of that case, and whether it serves another."""

import hashlib
import inspect
import json
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import equinox as eqx
import jax
import numpy as np

from heliograd._arrays import as_real, is_traced
from heliograd._errors import HeliogradWarning, InputError, warn
from heliograd.studies.case import (
    GEOMETRY,
    KEYS,
    MATERIALS,
    Case,
    Reader,
    digest_of,
    in_order,
    is_formula,
)
from heliograd.studies.plans import Models, Options
from heliograd.surrogates import Surrogate
from heliograd.surrogates.forms import ANGLES

_OPTICAL_PARTS = GEOMETRY, MATERIALS, "sun"
_BY_DIGEST = "path", "tables", "function"  # kinds of key


def varied_keys(model: Surrogate) -> list[str]:
    return [name for name in model.domain if name not in ANGLES]


def fixed_keys(
    reads: list[Reader], varied: Mapping[str, Any], sections: tuple[str, ...]
) -> dict[str, Any]:
    """The record of all else that the optics depend on, once they are read for some designs.

    A default counts only if it is the same in all of them, and so follows from no varied key.
    """
    case = reads[0].case
    names = set().union(*(read.used for read in reads), _optical_keys(case)) - varied.keys()
    defaults = [{name: _plain(x) for name, x in read.assumed.items()} for read in reads]
    return {
        "keys": {name: _described(case, name) for name in in_order(names)},
        "defaults": {n: x for n, x in defaults[0].items() if all(d.get(n) == x for d in defaults)},
        "sections": {name: case.has_section(name) for name in sections},
    }


def design_for(model: Surrogate, read: Reader) -> dict[str, Any]:
    """The keys that the model varies, in their own units, once the geometry has been read."""
    design = {}
    for name in varied_keys(model):
        value = read.case.get(name, read.assumed.get(name))
        if is_formula(value):
            unit = KEYS[name].unit
            value = (read(name) - unit.offset) / unit.factor
        if value is not None and not isinstance(value, str) and np.ndim(value) == 0:
            design[name] = as_real(value)
    return design


def difference(model: Surrogate, case: Case, optics_of: Callable[[Case], Any]) -> str | None:
    """A clause that names a key in which `case` has other optics than the model learned, if any.

    `optics_of` gives all that the tracer would take from a case.
    """
    fixed = model.record["dataset"]["fixed"]
    names = (fixed["keys"].keys() | _optical_keys(case)) - model.domain.keys()
    changed = {}
    for name in sorted(in_order(names), key=lambda name: name != "concentrator.type"):
        if is_traced(case.get(name)):
            return f"The model does not vary {name}, which JAX traces here"
        then, now, usual = (
            fixed["keys"].get(name),
            _described(case, name),
            fixed["defaults"].get(name),
        )
        if not _is_same(usual if then is None else then, usual if now is None else now):
            changed[name] = then
    if changed and not _has_same_optics(model, case, changed, optics_of):
        name, then = next(iter(changed.items()))
        then = fixed["defaults"].get(name) if then is None else then
        if then is None:
            return f"The model was learned without {name}"
        if isinstance(then, list | dict):
            return f"The model was learned with another {name}"
        return f"The model was learned with {name} = {then}, and does not vary it"
    for name, present in fixed["sections"].items():
        if case.has_section(name) != present:
            return f"The model was learned {'with' if present else 'without'} [{name}]"
    return None


def engine_to_vary(engine: Any, model: Models, keys: Mapping[str, Any]) -> Any:
    """`engine`, with the optics by physics if a case's own model cannot follow these `keys`.

    Each key has its lower and upper bound, or None.
    """
    if (learned := Options(engine=engine, model=model).learned) is None:
        return engine
    for name, bounds in keys.items():
        span = learned.domain.get(name)
        if span is not None and bounds and (bounds[0] < span.low or bounds[1] > span.high):
            cause = f"The model knows {name} only from {span.low:g} to {span.high:g}"
        elif not model_follows(learned, name):
            cause = f"The model does not vary {name}"
        else:
            continue
        warn(f"{cause}, so the optics of this run is computed by physics.")
        return {"heat": "surrogate", "loop": "surrogate"}
    return engine


def model_follows(model: Models, name: str) -> bool:
    """Whether a case's own model, if there is one, still serves when that key changes a little."""
    learned = Options(engine="surrogate", model=model).learned
    if learned is None or name in learned.domain:
        return True
    return not (_is_optical(name) or name in learned.record["dataset"]["fixed"]["keys"])


def _is_optical(name: str) -> bool:
    return KEYS[name].part in _OPTICAL_PARTS


def _optical_keys(case: Case) -> set[str]:
    return set(filter(_is_optical, case))


def _has_same_optics(
    model: Surrogate, case: Case, earlier: dict[str, Any], optics_of: Callable[[Case], Any]
) -> bool:
    """Whether the `earlier` values of some keys make no difference to the tracer.

    The gas in an annulus, for one, is read with the glass, but changes only the heat loss.
    """
    if "concentrator.type" in earlier or any(KEYS[name].kind in _BY_DIGEST for name in earlier):
        return False
    spans = {name: model.domain[name] for name in varied_keys(model)}
    middle = {name: span._at(np.array(0.5)).item() for name, span in spans.items()}
    with warnings.catch_warnings(), jax.ensure_compile_time_eval():
        warnings.simplefilter("ignore", HeliogradWarning)
        try:
            now = case.replace(middle)
            return bool(eqx.tree_equal(optics_of(now), optics_of(now.replace(earlier))))
        except InputError:
            return False


def _described(case: Case, name: str) -> Any:
    """A key's value in JSON's types. A file stands as its digest, and so does a function's text."""
    value, kind = case.get(name), KEYS[name].kind
    if value is None or kind not in _BY_DIGEST:
        return _plain(value)
    if kind == "tables":
        return _plain([dict(entry, file=digest_of(entry["file"])) for entry in value])
    if kind == "path":
        return {"sha256": digest_of(value)}
    try:
        text = inspect.getsource(value)
    except (OSError, TypeError):
        text = getattr(value, "__qualname__", type(value).__qualname__)
    return {"sha256": hashlib.sha256(text.encode()).hexdigest()}


def _plain(value: Any) -> Any:
    return json.loads(json.dumps(value, default=lambda array: array.tolist()))


def _is_same(first: Any, second: Any) -> bool:
    """Numbers may differ by single precision's rounding."""
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(_is_same, first, second))
    if isinstance(first, int | float) and isinstance(second, int | float):
        return abs(first - second) <= 2e-7 * abs(first)
    return bool(first == second)

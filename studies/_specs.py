"""Training data from a spec: a TOML file that says what to sample and what to keep."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from heliograd._arrays import checked_seed, whole_number
from heliograd._errors import InputError, suggest, warn
from heliograd._files import PathLike
from heliograd.datasets import Dataset, Range, generate
from heliograd.datasets._generate import MAX_SAMPLES
from heliograd.datasets._text import read_toml
from heliograd.studies._annual import annual, weather_for
from heliograd.studies._case import (
    Case,
    built_in_cases,
    check_version,
    is_continuous,
    key_named,
    load_case,
    locate,
)
from heliograd.studies._case_samples import CaseSamples
from heliograd.studies._gradient import check_read
from heliograd.studies._heat import heat
from heliograd.studies._key import dotted
from heliograd.studies._reader import Reader
from heliograd.studies._recipes import RECIPES
from heliograd.studies._trace import checked_sampling, trace
from heliograd.surrogates._files import FORMS

STUDIES: dict[str, Callable] = {"trace": trace, "heat": heat, "annual": annual}
_COMMON = ("format_version", "samples", "rays", "seed", "inputs")
_OF_A_CASE = ("case", "study", "outputs")
_DEFAULT_RAYS = 65_536


def make_dataset(
    spec: PathLike,
    *,
    samples: int | None = None,
    rays: int | None = None,
    seed: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Dataset:
    """Sample a spec at Sobol points and label each by physics.

    `spec` is a TOML file, "trough-optics" or "receiver-heat". `samples`, `rays` (for each sample)
    and `seed` override the spec's own. `progress` is called with the samples done and their total.
    """
    path, where = locate(spec, "specs"), os.fspath(spec)
    given = {"samples": samples, "rays": rays, "seed": seed}
    values = read_toml(path) | {name: x for name, x in given.items() if x is not None}
    check_version(values, where)
    try:
        return _sampled(values, path.parent, progress)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _sampled(values: dict[str, Any], folder: Path, progress: Callable | None) -> Dataset:
    valid = (*_COMMON, *(("recipe",) if "recipe" in values else _OF_A_CASE))
    for name in values.keys() - valid:
        raise InputError(f"this spec takes no key {name!r}. {suggest(name, {*valid, 'recipe'})}")
    count = whole_number("samples", values.get("samples", 1000), 1, MAX_SAMPLES)
    seed = checked_seed(values.get("seed", 0))
    rays = checked_sampling(values.get("rays"), seed, _DEFAULT_RAYS)
    ranges = _ranges(values.get("inputs", {}))
    run = functools.partial(generate, samples=count, seed=seed, progress=progress)
    if "recipe" in values:
        name = _choice(values, "recipe", RECIPES)
        maker, batch = RECIPES[name]
        ranges = _narrowed(name, ranges)
        return run(maker(rays, False), ranges, batch=batch, meta={"recipe": name, "rays": rays})

    study, case = _choice(values, "study", STUDIES), _case(values, folder)
    outputs = values.get("outputs")
    if not (outputs and isinstance(outputs, list) and all(isinstance(n, str) for n in outputs)):
        raise InputError('outputs must list the results to keep, such as ["optical_efficiency"].')
    if not ranges:
        raise InputError(
            'there is nothing to sample. Add [inputs] with "section.key" = [low, high].'
        )
    for name, span in ranges.items():
        key = key_named(name, "[inputs]")
        if not is_continuous(key):
            raise InputError(f"{name} is discrete, so it cannot be sampled. Set it in the case.")
        key.checked(span.low, "[inputs]"), key.checked(span.high, "[inputs]")
    case = case.replace({n: (s.low + s.high) / 2 for n, s in ranges.items() if n not in case})
    options = {"weather": weather_for(Reader(case), None)} if study == "annual" else {}
    labels = CaseSamples(functools.partial(STUDIES[study], rays=rays, **options), case, outputs)
    check_read(labels.example._used, case, ranges, f"`{study}`")
    dataset = run(labels, ranges, batch=1, meta={"study": study, "case": dict(case), "rays": rays})
    if labels.causes:
        warn(f"{len(labels.causes)} samples failed and are flagged. The first: {labels.causes[0]}")
    return dataset


def _choice(values: dict[str, Any], name: str, options: dict[str, Any]) -> str:
    chosen = str(values.get(name, ""))
    if chosen not in options:
        fault = f"cannot be {chosen!r}" if chosen else "is missing"
        raise InputError(f"{name} {fault}. {suggest(chosen, options)}")
    return chosen


def _case(values: dict[str, Any], folder: Path) -> Case:
    name = values.get("case")
    if not isinstance(name, str):
        raise InputError("case must name a case file or a built-in case.")
    return load_case(name if name in built_in_cases() else folder / name)


def _ranges(inputs: Any) -> dict[str, Range]:
    if not isinstance(inputs, dict):
        raise InputError("inputs must be a section. Put the ranges under an [inputs] line.")
    ranges: dict[str, Range] = {}
    for name, value in dotted(inputs):
        if not isinstance(value, list) or len(value) not in (2, 3):
            raise InputError(f'the input {name} must be [low, high] or [low, high, "log"].')
        try:
            ranges[name] = Range(*value)
        except InputError as error:
            raise InputError(f"the input {name}: {error}") from None
    return ranges


def _narrowed(recipe: str, own: dict[str, Range]) -> dict[str, Range]:
    """The recipe's ranges, with those that the spec narrows."""
    ranges = dict(FORMS[recipe].ranges)
    for name, span in own.items():
        if name not in ranges:
            raise InputError(f"{recipe} has no input {name!r}. {suggest(name, ranges)}")
        wide = ranges[name]
        if wide.scale == "switch":
            raise InputError(f"the input {name} is a switch, and is always sampled both ways.")
        if span.low < wide.low or span.high > wide.high:
            raise InputError(f"the input {name} must lie within {wide.low:g} to {wide.high:g}.")
        scale = wide.scale if span.scale == "linear" else span.scale
        ranges[name] = Range(span.low, span.high, scale, wide.unit)
    return ranges

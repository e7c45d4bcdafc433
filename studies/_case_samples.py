"""Labels by physics for any keys of a case."""

import warnings
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from heliograd._errors import HeliogradError, HeliogradWarning, InputError, suggest
from heliograd.datasets._generate import Arrays
from heliograd.studies._case import Case
from heliograd.studies._result import SERIES, Result


class CaseSamples:
    """Run `study` on `case` with the sampled keys, one sample at a time.

    A sample that is refused, is not solved or leaves the fluid's range gets NaN.
    """

    def __init__(self, study: Callable[..., Result], case: Case, outputs: list[str]) -> None:
        self._study, self._case, self._outputs = study, case, outputs
        self.example = study(case)  # the unchanged case must run, and gives the outputs' shapes
        known = _figures(self.example)
        for name in outputs:
            if name not in known:
                raise InputError(f"there is no output {name!r}. {suggest(name, known)}")
        self.causes: list[str] = []

    def __call__(self, inputs: Arrays, seeds: np.ndarray) -> tuple[Arrays, Arrays]:
        (seed,) = seeds
        result, spoiler = self.example, np.nan
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", HeliogradWarning)
                case = self._case.replace({name: values[0] for name, values in inputs.items()})
                result = self._study(case, seed=int(seed))
            if result.get("in_range", True):
                spoiler = 1.0
            else:
                self.causes.append("the fluid left its valid range.")
        except HeliogradError as error:
            self.causes.append(str(error))

        def chosen(part: Result) -> Arrays:
            figures = _figures(part)
            names = [name for name in self._outputs if name in figures]
            return {name: spoiler * np.asarray(figures[name], float)[None] for name in names}

        return chosen(result), chosen(result.standard_error)


def _figures(result: Result, prefix: str = "") -> dict[str, Any]:
    """Every array of a result, under names such as "lcr.value"."""
    figures: dict[str, Any] = {}
    for name, value in result.items():
        if isinstance(value, Result) and name not in ("standard_error", "assumed", *SERIES):
            figures |= _figures(value, f"{prefix}{name}.")
        elif isinstance(value, jax.Array | np.ndarray):
            figures[prefix + name] = value
    return figures

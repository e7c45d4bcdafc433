"""A few figures of a study for many designs, by surrogates, with one compilation."""

from collections.abc import Mapping, Sequence
from typing import Any, final

import numpy as np

from heliograd._errors import InputError, warn
from heliograd._files import PathLike
from heliograd.datasets import Weather
from heliograd.studies.case import Case, Result
from heliograd.studies.optimization._compiled_figures import Attempt, CompiledFigures, attempt
from heliograd.studies.plans import Models

_MOST_DESIGNS = 1_000_000


@final
class Sweep:
    """`figures` of a `case` as a function of its continuous `keys`, by the surrogate engine.

    The first call compiles, and later ones do not. A mesh gets a plain run for each design.

    Args:
        case: A `Case`, its file or its name. It must lie within the surrogates' domains.
        keys: Those that a call gives values for.
        figures: Named as a design's objective is, and all of one study.
        weather, model: As for `annual`.
    """

    def __init__(
        self,
        case: Case | PathLike,
        keys: Sequence[str],
        figures: Sequence[str] = ("delivered_kwh",),
        weather: Weather | PathLike | None = None,
        *,
        model: Models = None,
    ) -> None:
        self._compiled = CompiledFigures(case, keys, figures, weather, model)

    def __call__(self, designs: Mapping[str, Any]) -> Result:
        """The figures by name, for values of the keys by name, which broadcast together.

        A design that leaves a surrogate's domain or its fluid's range gets a plain run, which uses
        physics where it must, and is marked in `doubtful`. One that makes no sense has NaN, and is
        marked in `failed`. Each kind gets one warning.
        """
        keys, figures = self._compiled.keys, self._compiled.figures
        if not isinstance(designs, Mapping) or set(designs) != set(keys):
            raise InputError(f"This sweep takes values for exactly {', '.join(keys)}.")
        try:
            columns = np.broadcast_arrays(*(np.asarray(designs[name], float) for name in keys))
        except (TypeError, ValueError):
            raise InputError("A sweep's values must be numbers, or arrays of one shape.") from None
        if not 0 < columns[0].size <= _MOST_DESIGNS:
            raise InputError(f"A sweep takes 1 to {_MOST_DESIGNS:,} designs at a time.")
        rows = np.stack(columns, axis=-1).reshape(-1, len(keys)).tolist()
        each = [dict(zip(keys, row, strict=True)) for row in rows]
        runs = [
            attempt(self._compiled.plainly, design) if quick is None else Attempt(quick, "")
            for design, quick in zip(each, self._compiled.quickly(each), strict=True)
        ]
        values = np.array([run.figures or [np.nan] * len(figures) for run in runs])
        failed = np.isnan(values).any(axis=1)
        warned = np.array([bool(run.message) for run in runs])
        marks = {"doubtful": warned & ~failed, "failed": failed}
        for marked, fate in zip(marks.values(), ("had a warning", "failed"), strict=True):
            for number in np.flatnonzero(marked)[:1].tolist():
                cause = runs[number].message
                warn(f"{marked.sum():,} designs {fate}. The first, number {number}: {cause}")
        items = dict(zip(figures, values.T, strict=True)) | marks
        return Result({name: x.reshape(columns[0].shape) for name, x in items.items()})

"""Figures of a case over a grid of its keys, by either engine."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from heliograd._arrays import whole_number
from heliograd._errors import InputError, collected_warnings, warn
from heliograd._files import PathLike
from heliograd.datasets import Weather
from heliograd.studies.case import KEYS, Case, Reader, Result, is_continuous, key_named
from heliograd.studies.decisions._runs import (
    Progress,
    main_figures,
    run_all,
    warn_of,
)
from heliograd.studies.jobs import DESIGN_KW
from heliograd.studies.optimization import (
    COUNTS,
    STUDIES,
    Attempt,
    CompiledFigures,
    Design,
    attempt,
    check_read,
    pick,
    study_for,
)
from heliograd.studies.plans import Models, Options
from heliograd.studies.sunlight import weather_for

MOST_DESIGNS = 100_000
_MAY_BE_NULL = "payback_years", "rate_of_return", "_s"  # for which compiled code gives a limit
_AREA = "aperture_area_m2"
_OF_THE_YEAR = "efficiency", _AREA  # which other studies give too
_WORTH_COMPILING, _BATCH = 200, 20  # designs, by surrogate


def sweep(
    case: Case | PathLike,
    vary: Mapping[str, Sequence[Any]],
    figures: Sequence[str] = (),
    weather: Weather | PathLike | None = None,
    *,
    points: int = 9,
    rays: int | None = None,
    seed: int = 0,
    engine: str = "physics",
    model: Models = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """The `figures` for every combination of the values in `vary`.

    All designs take the same rays, so their differences have little noise. `designs` in the result
    has a column for each key and each figure. A design that is refused has NaN, and is `failed`.
    One with a warning, as where it leaves a surrogate's domain, is `doubtful`.

    Args:
        case: A `Case`, a case file, or the name of a built-in case.
        vary: For each key, [low, high], or else its values: words, or one or several numbers.
        figures: Named as a design's objective is, but `efficiency` and `aperture_area_m2` are the
            year's. The default is the year's product and its cost.
        weather, rays, seed, engine, model: As for `annual`.
        points: The evenly spaced values that [low, high] stands for.
        workers, scheduler: As for `make_dataset`.
        progress: Is called with the designs done, and their total.
    """
    from heliograd.datasets.samples import checked_workers

    read, cluster = Reader(case), (checked_workers(workers, scheduler), scheduler)
    Options(rays, seed, engine, model)  # refuses bad ones
    axes = _axes(read.case, vary, whole_number("points", points, 2, MOST_DESIGNS))
    designs = [dict(zip(axes, row, strict=True)) for row in itertools.product(*axes.values())]
    names = list(dict.fromkeys([figures] if isinstance(figures, str) else figures))
    studies = {_place(read.case, name)[0] for name in names} or {"annual"}
    if "annual" in studies or (weather is not None and "transient" in studies):
        weather = weather_for(read, weather)
    options = {"rays": rays, "seed": seed, "engine": engine, "model": model, "weather": weather}

    start, results, said = _first_sound(read.case, designs, studies, options)
    for message in said:
        warn(message)
    if not names:  # the area of a field in kW changes with its collectors, so it is shown too
        sized = DESIGN_KW in read.case or DESIGN_KW in axes
        names = [*main_figures(results["annual"]), *[_AREA] * sized]
    used = frozenset().union(read.used, *(result._used for result in results.values()))
    if not any(isinstance(values[0], str) for values in axes.values()):  # a word may wake a key
        check_read(used, read.case, axes, f"the sweep for {', '.join(names)}")
    runs = _Runs(read.case, names, options)
    runs.picked(results)  # refuses a figure that this case does not have
    large = len(designs) >= _WORTH_COMPILING and not any(x.endswith(_MAY_BE_NULL) for x in names)
    if engine == "surrogate" and large and _compiles(axes, results):
        runs.compile_at = start

    size = 1 if runs.compile_at is None else _BATCH
    outcomes = run_all(runs, designs, size, cluster, progress)
    warn_of(outcomes, designs, "designs", " ".join(said))
    values = np.array([x.figures or [np.nan] * len(names) for x in outcomes])
    table = {key: np.array([design[key] for design in designs]) for key in axes}
    table |= dict(zip(names, values.T, strict=True))
    table["failed"] = np.array([x.figures is None for x in outcomes])
    table["doubtful"] = np.array([x.figures is not None and bool(x.message) for x in outcomes])
    engines = {part: x for one in results.values() for part, x in one.get("engine", {}).items()}
    assumed = {n: x for one in results.values() for n, x in one.assumed.items() if n not in axes}
    items = {"varied": list(axes), "figures": names, "designs": table, "engine": engines}
    items |= {"weather": weather.summary()} if isinstance(weather, Weather) else {}
    return Result(items | {"assumed": assumed}, used)


class _Runs:
    """The figures of some designs. It can be sent to a worker, and compiles there."""

    def __init__(self, case: Case, names: list[str], options: dict[str, Any]) -> None:
        self.case, self.names, self.options = case, names, options
        self.places = [_place(case, name) for name in names]
        self.compile_at: Design | None = None  # a sound design, if one function serves them all
        self._compiled: CompiledFigures | None = None

    def __call__(self, designs: Sequence[Design]) -> list[Attempt]:
        quick = self._quickly(designs)
        return [
            attempt(self._plainly, design) if figures is None else Attempt(figures, "")
            for design, figures in zip(designs, quick, strict=True)
        ]

    def picked(self, results: Mapping[str, Result]) -> list[float]:
        """A time or a payback that never comes is NaN."""
        values = []
        for name, (study, path) in zip(self.names, self.places, strict=True):
            own = results[study]
            plain = path[0] in own and (path[0] in COUNTS or own[path[0]] is None)
            value = own[path[0]] if plain else pick(self.case, name, path, own)
            values.append(math.nan if value is None else float(str(value)))
        return values

    def _plainly(self, design: Design) -> list[float]:
        studies = {study for study, _ in self.places}
        return self.picked(_results(self.case.replace(design), studies, self.options))

    def _quickly(self, designs: Sequence[Design]) -> list[list[float] | None]:
        """None for each design that needs a plain run."""
        if self.compile_at is None:
            return [None] * len(designs)
        if self._compiled is None:
            start, keys = self.case.replace(self.compile_at), list(self.compile_at)
            weather, model = self.options["weather"], self.options["model"]
            names = [f"annual.{x}" if x in _OF_THE_YEAR else x for x in self.names]
            try:
                with collected_warnings():
                    self._compiled = CompiledFigures(start, keys, names, weather, model)
            except InputError:  # such as for a count
                self.compile_at = None
                return [None] * len(designs)
        with collected_warnings():
            return self._compiled.quickly(designs)


def _results(case: Case, studies: set[str], options: Mapping[str, Any]) -> dict[str, Result]:
    return {study: STUDIES[study].run(case, options) for study in sorted(studies)}


def _place(case: Case, name: str) -> tuple[str, list[str]]:
    """Unlike a search, a sweep can follow a count, and takes a figure from the year if it can."""
    return ("annual", [name]) if name in (*COUNTS, *_OF_THE_YEAR) else study_for(case, name)


def _first_sound(
    case: Case, designs: Sequence[Design], studies: set[str], options: Mapping[str, Any]
) -> tuple[Design, dict[str, Result], list[str]]:
    """The first design that runs, from the middle one on, with its results and its warnings."""
    middle, errors = len(designs) // 2, []
    for design in (*designs[middle:], *designs[:middle]):
        with collected_warnings() as said:
            try:
                results = _results(case.replace(design), studies, options)
            except InputError as error:
                errors.append(error)
            else:
                return design, results, list(dict.fromkeys(said))
    raise errors[0]


def _compiles(axes: Mapping[str, list[Any]], results: Mapping[str, Result]) -> bool:
    """Whether one compiled function of the keys can give the figures."""
    numbers = all(is_continuous(KEYS[n]) and isinstance(x, float) for n in axes for x in axes[n])
    return numbers and len(results) == 1 and not any(x.get("rays") for x in results.values())


def _axes(case: Case, vary: Mapping[str, Sequence[Any]], points: int) -> dict[str, list[Any]]:
    """Each key's checked values."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('A sweep needs keys to vary, such as {"mirror.reflectance": [0.8, 0.95]}.')
    axes = {}
    for name, given in vary.items():
        key, values = key_named(name, case.name), np.asarray(given, dtype=object)
        if name.startswith("weather.") and not is_continuous(key) and name != "weather.sky":
            raise InputError(f"{case.name}: a sweep keeps its weather. For {name}, use `compare`.")
        if values.ndim != 1 or not len(values) or any(map(np.ndim, values)):
            raise InputError(
                f"{case.name}: a sweep of {name} needs [low, high], or a list of numbers or words."
            )
        own = [key.checked(x.item() if hasattr(x, "item") else x, case.name) for x in values]
        if len(own) == 2 and all(type(x) in (int, float) for x in own):
            steps = [float(f"{x:.12g}") for x in np.linspace(own[0], own[1], points)]
            own = [round(x) for x in steps] if key.kind == "whole" else steps
        axes[name] = list(dict.fromkeys(own))
    if (count := math.prod(map(len, axes.values()))) > MOST_DESIGNS:
        raise InputError(
            f"{case.name}: this sweep has {count:,} designs, and the limit is {MOST_DESIGNS:,}. "
            "Vary fewer keys, or take fewer points."
        )
    return axes

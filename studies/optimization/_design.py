"""The design job of a case: its [design] section, put to `optimize`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from heliograd._arrays import checked_seed
from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd.datasets import Weather
from heliograd.studies.case import (
    KEYS,
    Case,
    Key,
    Reader,
    Result,
    count,
    declare,
    is_continuous,
    key_named,
    word,
)
from heliograd.studies.collectors import engine_to_vary, family_of, has_collector
from heliograd.studies.optimization._figures import STUDIES, figure_of, study_for
from heliograd.studies.optimization._gradient import check_continuous, check_read, given_value
from heliograd.studies.optimization._optimize import (
    Constraint,
    Optimum,
    Outcome,
    optimize,
    trade_off,
)
from heliograd.studies.plans import Models, Options
from heliograd.studies.sunlight import weather_for

declare(
    "",
    Key(
        "design.maximize",
        "The name of the scalar result that the design maximises. Give this or `minimize`.",
        None,
        "text",
    ),
    Key(
        "design.minimize",
        "The name of the scalar result that the design minimises. Give this or `maximize`.",
        None,
        "text",
    ),
    Key(
        "design.variables",
        "The keys that the design may vary, each with its bounds.",
        kind="bounds",
    ),
    Key(
        "design.constraints",
        "The limits that the design must keep on results other than the objective.",
        None,
        "limits",
    ),
    count(
        "design.starts",
        "The number of starting points of the search. The first is the case's own values, and the "
        "others lie within the bounds.",
        high=64,
    ),
    count("design.steps", "The greatest number of steps in each search.", 60),
    Key(
        "design.trade_off",
        "The name of a second result, for a trade-off curve against the objective.",
        None,
        "text",
    ),
    word(
        "design.trade_off_goal",
        "Whether the result that `trade_off` names is to be minimised or maximised.",
        "minimize maximize",
        "minimize",
    ),
    Key(
        "design.trade_off_points", "The number of points on the trade-off curve.", 5, "whole", 2, 50
    ),
)


def design(
    case: Case | PathLike,
    weather: Weather | PathLike | None = None,
    *,
    rays: int | None = None,
    seed: int = 0,
    engine: str = "physics",
    model: Models = None,
    progress: Callable[[int, int, float], None] | None = None,
    watch: Callable[[dict[str, Any]], None] | None = None,
) -> Result:
    """The values of the case's `design.variables` that serve its objective best.

    `case.replace(result.best)` is the best design. It and the start are run again by physics, with
    eight new seeds.

    Args:
        case: A `Case`, a case file, or the name of a built-in case.
        weather, seed, engine, model: As for `annual`.
        rays: Of a whole run of the study. Each step of the search takes a quarter.
        progress: Is called with the steps done, their total, and the objective.
        watch: Is called with the values of each design that the search tries.
    """
    read = Reader(case)
    case, goal, bounds = read.case, _goal(read), _bounds(read.case)
    limits, second = _limits(case), case.get("design.trade_off")
    names = list(dict.fromkeys([case[f"design.{goal}"], *limits, *filter(None, [second])]))
    studies = {study_for(case, name)[0] for name in names}
    Options(
        rays, checked_seed(seed), engine, model
    )  # refuses bad ones, even if no figure uses them
    if "annual" in studies or (weather is not None and "transient" in studies):
        weather = weather_for(read, weather)
    # A key that the case leaves to the search needs a value before anything can run.
    case = case.replace({name: x for name in bounds if (x := _filler(case, name)) is not None})
    engine = engine_to_vary(engine, model, bounds)
    options = {"rays": rays, "engine": engine, "model": model, "weather": weather}
    figures = {name: figure_of(case, name, options) for name in names}
    results = [figure.result for figure in figures.values()]
    used = frozenset().union(read.used, *(result._used for result in results))
    check_read(used, case, bounds, f"the design for {', '.join(names)}")
    assumed = {name: x for result in results for name, x in result.assumed.items()}
    start = {name: given_value(case, name, assumed) for name in bounds}

    sound_start = _collision(case) is None

    def guard(parameters: dict[str, Any]) -> None:
        """Reading a design makes all the checks that traced values would pass."""
        for study in studies:
            STUDIES[study].read(Reader(case.replace(parameters)), weather)
        if sound_start and (collision := _collision(case.replace(parameters))):
            raise InputError(f"In some, {collision}.")
        if watch is not None:
            watch(parameters)

    def setting(name: str) -> Any:
        return case.get(f"design.{name}", KEYS[f"design.{name}"].default)

    objective, greatest = figures[names[0]].measure, goal == "maximize"
    search: dict[str, Any] = {
        "constraints": [Constraint(figures[name].measure, **ends) for name, ends in limits.items()],
        "smooth": [name for name in bounds if KEYS[name].kind == "numbers"],
        "starts": setting("starts"),
        "steps": setting("steps"),
        "seed": seed,
        "guard": guard,
        "progress": progress,
    }
    with read.blaming("design.variables", "design.constraints"):
        if second is None:
            curve: tuple[Optimum, ...] = (
                optimize(objective, start, bounds, maximize=greatest, **search),
            )
        else:
            search["maximize"] = greatest, setting("trade_off_goal") == "maximize"
            search["points"] = setting("trade_off_points")
            curve = trade_off(objective, figures[second].measure, start, bounds, **search)
    items = _report(curve[0], start, names[0], goal, limits)
    if second is not None:
        items["trade_off"] = _curve(curve, second)
    items["evaluations"] = sum(optimum.evaluations for optimum in curve)
    items["engine"] = {part: x for one in results for part, x in one.get("engine", {}).items()}
    items["assumed"] = {name: x for name, x in assumed.items() if name not in bounds}
    return Result(items, used | {name for name in case if name.startswith("design.")})


def _collision(case: Case) -> str | None:
    return family_of(Reader(case)).collision() if has_collector(case) else None


def _goal(read: Reader) -> str:
    goals = [goal for goal in ("maximize", "minimize") if f"design.{goal}" in read.case]
    if len(goals) != 1:
        raise read.error(
            "a design needs either design.maximize or design.minimize. Under [design], write one "
            'such as maximize = "optical_efficiency".'
        )
    return goals[0]


def _bounds(case: Case) -> dict[str, tuple[float, float]]:
    if not (bounds := case.get("design.variables")):
        raise InputError(
            f"{case.name}: design.variables is missing. Under [design.variables], give each key's "
            'bounds, such as "concentrator.focal_length_m" = [0.6, 2.5].'
        )
    where = f"{case.name}: design.variables"
    for name, (low, high) in bounds.items():
        key = key_named(name, where)
        if key.formulas or not is_continuous(key):
            check_continuous(case, name)
        if key.kind in ("rows", "points"):
            raise InputError(f"{where}: {name} is a table. Vary it with `optimize` in Python.")
        if low >= high:
            raise InputError(f"{where}: {name} needs its lower bound first; got [{low}, {high}].")
        for end in (low, high):
            shape = {"numbers": (3,), "vector": (3,), "pair": (2,), "pairs": (1, 2)}.get(
                key.kind, ()
            )
            key.checked(np.full(shape, end), where)
    return dict(bounds)


def _limits(case: Case) -> dict[str, dict[str, Any]]:
    limits: dict[str, dict[str, Any]] = {}
    for line, level in case.get("design.constraints", {}).items():
        name, _, end = line.rpartition(".")
        limits.setdefault(name, {})[end] = level
    return limits


def _filler(case: Case, name: str) -> Any:
    """The start of a variable for which the case has no number and the key no default."""
    value, bounds = given_value(case, name, {}), case["design.variables"][name]
    if isinstance(value, str):
        return 1.0 if value == "none" else sum(bounds) / 2
    from_family = has_collector(case) and name in family_of(Reader(case)).own_defaults
    if value is None and not from_family:
        return sum(bounds) / 2
    return value if KEYS[name].kind == "numbers" else None


def _both(outcome: Outcome) -> dict[str, Any]:
    errors = {name: float(getattr(outcome, name).standard_error) for name in ("start", "best")}
    return {name: float(getattr(outcome, name).value) for name in errors} | {
        "standard_error": errors
    }


def _report(
    found: Optimum, start: dict[str, Any], name: str, goal: str, limits: dict[str, dict[str, Any]]
) -> dict[str, Any]:
    objective: dict[str, Any] = {"name": name, "goal": goal} | _both(found.objective)
    change = found.objective.change
    objective["gain"] = float(change.value) * (1 if goal == "maximize" else -1) + 0.0
    objective["standard_error"]["gain"] = float(change.standard_error)
    constraints = {}
    for (figure, ends), outcome, met in zip(
        limits.items(), found.constraints, found.met, strict=False
    ):
        levels = {end: float(outcome.start.value if x == "start" else x) for end, x in ends.items()}
        constraints[figure] = levels | _both(outcome) | {"met": met}
    return {
        "best": {key: x if np.ndim(x) else float(x) for key, x in found.best.items()},
        "start": start,
        "objective": objective,
        "constraints": constraints,
        "feasible": all(found.met),
        "starts": np.array(found.ends),
        "history": found.history,
        "method": found.method,
    }


def _curve(curve: tuple[Optimum, ...], name: str) -> dict[str, Any]:
    first = np.array([point.objective.best for point in curve]).T
    second = np.array([point.constraints[-1].best for point in curve]).T
    return {
        "name": name,
        "objective": first[0],
        "value": second[0],
        "standard_error": {"objective": first[1], "value": second[1]},
        "feasible": np.array([all(point.met) for point in curve]),
        "designs": {key: np.array([point.best[key] for point in curve]) for key in curve[0].best},
    }

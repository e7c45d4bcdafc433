"""Optimising any differentiable function within bounds and limits, with or without noise."""

import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from heliograd._arrays import check_range, whole_number
from heliograd._errors import HeliogradError, HeliogradWarning, InputError, suggest, warn
from heliograd.studies.optimization._descent import basis_of, with_noise, without_noise
from heliograd.studies.optimization._problem import (
    Limit,
    Measure,
    Parameters,
    Problem,
    Space,
    measure_of,
)
from heliograd.studies.optimization._runs import RUNS, Estimate, each_of, mean_of, seeds_for

Progress = Callable[[int, int, float], None]
_TOLERANCE = 2e-4  # of a limit's size, besides four standard errors
_CHOOSING, _REPORTING, _SEARCHING = 1, 2, 3  # purposes of seeds


class Constraint(NamedTuple):
    """Limits on a function of the parameters.

    Attributes:
        function: Of the same form as the objective.
        min, max: In the function's unit, or "start" for its own value at the start.
    """

    function: Any
    min: float | Literal["start"] | None = None
    max: float | Literal["start"] | None = None


class Outcome(NamedTuple):
    """A function at the start and at the optimum, and the second less the first."""

    start: Estimate
    best: Estimate
    change: Estimate


class Optimum(NamedTuple):
    """What `optimize` found. Its figures come from seeds that the search never used."""

    best: dict[str, Any]
    objective: Outcome
    constraints: tuple[Outcome, ...]
    met: tuple[bool, ...]  # for each constraint
    ends: tuple[float, ...]  # the objective where each start led
    history: np.ndarray  # the objective as the search saw it, step by step
    evaluations: int  # of the objective with its gradient
    method: str


def optimize(
    objective: Any,
    start: Mapping[str, Any],
    bounds: Mapping[str, Any],
    *,
    maximize: bool = False,
    constraints: Sequence[Constraint] = (),
    smooth: Collection[str] = (),
    starts: int = 1,
    steps: int = 60,
    seed: int = 0,
    guard: Callable[[dict[str, Any]], Any] | None = None,
    progress: Progress | None = None,
) -> Optimum:
    """Find the parameters for which `objective` is least, or greatest, by its gradient.

    Args:
        objective: Takes the parameters and gives one number. The search is SLSQP's. If it also
            takes a `seed`, it counts as noisy, and Adam finishes with new seeds at each step.
        start: Numbers or arrays by name. Those without `bounds` stay as they are.
        bounds: (low, high) by name. Steps are shares of that range, so keep it plausible.
        maximize: Seeks the greatest value, not the least.
        constraints: Limits on other functions of the parameters.
        smooth: Names of the arrays that are a spline's offsets.
        starts: 1 to 64 searches. The later ones begin spread over the bounds.
        steps: Of each search, at most.
        seed: From which those of a noisy function are drawn.
        guard: Raises `InputError` for parameters that make no sense, which the search then avoids.
            Building the concentrator does that: its checks cannot run on traced values.
        progress: Is called with the steps done, their total, and the objective.
    """
    space, steps = Space(start, bounds), whole_number("steps", steps, 1, 100_000)
    starts, history = whole_number("starts", starts, 1, 64), []
    for name in (name for name in smooth if name not in bounds):
        raise InputError(f"smooth names {name!r}, which has no bounds. {suggest(name, bounds)}")
    if not all(isinstance(each, Constraint) for each in constraints):
        raise InputError("Give each constraint as Constraint(function, min, max).")
    measures = [measure_of(objective), *(measure_of(each.function) for each in constraints)]
    at_start = _checked(measures, space.parameters(space.start), _REPORTING, seed)
    check_range("Each function at the start", np.concatenate(at_start))
    limits = _limits(constraints, [float(runs.mean()) for runs in at_start[1:]])
    problem = Problem(space, measures, -1.0 if maximize else 1.0, limits, guard or (lambda _: None))
    basis = basis_of(space, smooth)
    ends: list[np.ndarray] = []

    def report(done: int, value: float) -> None:
        history.append(value)
        if progress is not None:
            progress(len(ends) * steps + done, starts * steps, value)

    with warnings.catch_warnings():  # the reported runs warn again, if there is cause
        warnings.simplefilter("ignore", HeliogradWarning)
        for number, point in enumerate(_starts(problem, basis, starts, seed)):
            seeds = seeds_for(_SEARCHING + number, seed, 2 * steps + 2)
            try:
                if problem.noisy:
                    ends.append(with_noise(problem, point, basis, seeds, report))
                else:
                    ends.append(without_noise(problem, point, steps, report))
            except InputError:
                if not number:
                    raise
        if not problem.sloped:
            raise InputError(
                "The objective has no slope where the search began, so there is nothing to follow. "
                "Start where it depends on the variables, or ask for more starts."
            )
        inside = bool(np.all((space.start >= 0) & (space.start <= 1)))
        # The start competes only if it keeps the limits without an allowance for noise.
        inside &= not any(_excess(limits, [x.mean(keepdims=True) for x in at_start]).values())
        candidates = [*ends, *[space.start] * inside]
        ranks = [_rank(problem, point, seed) for point in candidates]
    best = space.parameters(candidates[ranks.index(min(ranks))])
    at_best = _checked(measures, best, _REPORTING, seed)
    outcomes = [
        Outcome(*map(mean_of, (one, other, other - one)))
        for one, other in zip(at_start, at_best, strict=True)
    ]
    excess = _excess(limits, at_best)
    met = tuple(excess.get(number, 0) == 0 for number in range(1, len(measures)))
    if not all(met):
        warn("No design was found that meets every constraint. Loosen them, or widen the bounds.")
    if problem.refusal is not None:
        warn(f"The search had to avoid some designs within the bounds. {problem.refusal}")
    values = tuple(problem.sign * value for _, value in ranks[: len(ends)])
    how = np.array(history), problem.evaluations, "adam" if problem.noisy else "slsqp"
    return Optimum(best, outcomes[0], tuple(outcomes[1:]), met, values, *how)


def trade_off(
    first: Any,
    second: Any,
    start: Mapping[str, Any],
    bounds: Mapping[str, Any],
    *,
    maximize: tuple[bool, bool] = (False, False),
    points: int = 5,
    constraints: Sequence[Constraint] = (),
    progress: Progress | None = None,
    **options: Any,
) -> tuple[Optimum, ...]:
    """The best of `first` at even steps of `second`, between the designs that are best in each.

    `second` is the last of each optimum's constraints. This finds hollow parts of the curve too,
    which a weighted sum would skip.

    Args:
        first, second: Two objectives, of the form that `optimize` takes.
        maximize: For each of them, whether more is better.
        points: On the curve, 2 to 50.
        start, bounds, constraints, progress, options: As for `optimize`.
    """
    points = whole_number("points", points, 2, 50)
    found: list[Optimum] = []

    def search(goal: Any, greatest: bool, start: Any, limits: Sequence[Constraint]) -> Optimum:
        def report(done: int, total: int, value: float) -> None:
            if progress is not None:
                progress(len(found) * total + done, (points + 1) * total, value)

        more: dict[str, Any] = {"maximize": greatest, "constraints": limits, "progress": report}
        found.append(optimize(goal, start, bounds, **more, **options))
        return found[-1]

    curve = [search(first, maximize[0], start, [*constraints, Constraint(second)])]
    constraints = [
        Constraint(function, *(outcome.start.value if x == "start" else x for x in ends))
        for (function, *ends), outcome in zip(constraints, curve[0].constraints, strict=False)
    ]
    near = curve[0].constraints[-1].best.value
    far = search(second, maximize[1], start, constraints).objective.best.value
    for level in near + (far - near) * np.linspace(0, 0.995, points)[1:]:
        limit = Constraint(second, level) if maximize[1] else Constraint(second, None, level)
        curve.append(search(first, maximize[0], curve[-1].best, [*constraints, limit]))
    return tuple(curve)


def _checked(
    measures: Sequence[Measure], parameters: Parameters, purpose: int, seed: int
) -> list[np.ndarray]:
    """Each measure's runs. All designs get the same seeds, which steadies their differences."""
    seeds = seeds_for(purpose, seed, RUNS if purpose == _REPORTING else RUNS // 2)

    def runs(measure: Measure) -> np.ndarray:
        own = seeds if measure.check_is_noisy else seeds[:1]
        return np.array(each_of(lambda seed: float(measure.check(parameters, seed)), own))

    return [runs(measure) for measure in measures]


def _limits(constraints: Sequence[Constraint], at_start: list[float]) -> list[Limit]:
    limits = []
    for number, ((_, *given), own) in enumerate(zip(constraints, at_start, strict=True), 1):
        low, high = (own if end == "start" else end for end in given)
        for sign, level in ((-1.0, low), (1.0, high)):
            if level is None:
                continue
            if isinstance(level, str) or not np.isfinite(level):
                raise InputError(f'A limit must be a finite number or "start"; got {level!r}.')
            limits.append(Limit(number, sign, float(level), abs(float(level)) or abs(own) or 1.0))
        if low is not None and high is not None and float(low) > float(high):
            raise InputError(f"A constraint's min, {low:g}, is above its max, {high:g}.")
    return limits


def _excess(limits: Sequence[Limit], runs: list[np.ndarray]) -> dict[int, float]:
    """By how much each measure breaks its limits, beyond their tolerance."""
    excess: dict[int, float] = {}
    for number, sign, level, scale in limits:
        value, error = mean_of(runs[number])
        over = (sign * (value - level) - 4 * error) / scale - _TOLERANCE
        excess[number] = max(excess.get(number, 0.0), float(over))
    return excess


def _rank(problem: Problem, point: np.ndarray, seed: int) -> tuple[float, float]:
    """The less, the better: first by the broken limits, and then by the objective."""
    try:
        runs = _checked(problem.measures, problem.space.parameters(point), _CHOOSING, seed)
    except HeliogradError as error:
        problem.refusal = str(error)
        return np.inf, np.inf
    return sum(_excess(problem.limits, runs).values()), problem.sign * float(runs[0].mean())


def _starts(problem: Problem, basis: np.ndarray, count: int, seed: int) -> list[np.ndarray]:
    """The given start, and a Latin hypercube; one that makes no sense moves toward the first."""
    random, first = np.random.default_rng(seed), problem.space.start.clip(0, 1)
    cells = np.array([random.permutation(count - 1) for _ in first]).T
    spread = (cells + random.random(cells.shape)) / max(count - 1, 1)
    points = [first]
    for row in spread:
        point = np.where(np.diag(basis) == 1, row, first + basis @ (row - 0.5)).clip(0, 1)
        for _ in range(8):
            try:
                problem.guard(problem.space.parameters(point))
                break
            except InputError:
                point = (point + first) / 2
        points.append(point)
    return points

"""Local searches of a `Problem`: SLSQP, and where it is noisy, projected Adam after that."""

import contextlib
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from heliograd._errors import InputError
from heliograd.studies.optimization._problem import Problem, Slopes, Space

Report = Callable[[int, float], None]  # takes the steps that are done, and the objective
_FIRST_STEP, _LAST_STEP = 0.1, 0.002  # of each variable's range
_NEAR_STEP = 0.04  # Adam's first, once SLSQP has brought it near
_ROUGH_SHARE, _ROUGH_TOLERANCE = 1 / 3, 2e-4  # of the steps and of the first slope, for that SLSQP
_AVERAGING = 15  # steps of Adam, at least, after an SLSQP that converged
_MOST_ROUGH = 12  # variables, beyond which it learns the curvature too slowly; and waves of a row
_ROUGH_WAVE = 0.25  # of a wave's usual size, since SLSQP recovers slowly from too long a first step
_TRIAL, _LEVEL = 4, 0.25  # its steps on a smooth row, and the share of the slope that may be left
_MENDS = 4  # last steps, which only mend a broken limit
_RETREATS = 8  # halvings of a step that leads to an impossible design


def basis_of(space: Space, smooth: Collection[str]) -> np.ndarray:
    """The moves that Adam takes as its coordinates, in columns.

    Light answers to a mirror's slope, so control points that moved one by one would crumple it. A
    `smooth` row moves in sine waves instead, the shorter ones less far.
    """
    basis = np.eye(len(space.start))
    for part in (space.slices[name] for name in smooth):
        count = part.stop - part.start
        waves = np.arange(1, count + 1)
        basis[part, part] = 0.5 * np.sin(np.outer(waves - 0.5, waves) * np.pi / count) / waves**2
    return basis


def with_noise(
    problem: Problem, point: np.ndarray, basis: np.ndarray, seeds: list[int], report: Report
) -> np.ndarray:
    """At most a step for each pair of `seeds` but the first.

    Far from the optimum, one set of rays is as good as the truth, and with few variables a
    quasi-Newton search on it crosses a valley in a few steps. Adam then averages over new rays.
    """
    steps, before = len(seeds) // 2 - 1, problem.evaluations
    rough = int(_ROUGH_SHARE * steps)
    if rough < 3 or (np.diag(basis) == 1).sum() > _MOST_ROUGH:
        return _by_adam(problem, point, basis, seeds, report, _FIRST_STEP)
    if (np.diag(basis) != 1).any():
        near = None if problem.limits else _near_optimum(problem, point, basis, seeds[0])
        if near is None:
            return _by_adam(problem, point, basis, seeds, report, _FIRST_STEP)
        return _by_adam(problem, near, basis, seeds, report, _NEAR_STEP)
    end = _by_slsqp(problem, point, basis, (rough, rough), report, seeds[0], _ROUGH_TOLERANCE)
    done = min(problem.evaluations - before, rough)
    size, rest = _FIRST_STEP, seeds[2 * done :]
    if end.settled:  # only the noise of one set of rays is left to average out
        size, rest = _NEAR_STEP, rest[: 2 * max(rough, _AVERAGING) + 2]

    def report_rest(step: int, value: float) -> None:
        """The count ends at its total, even if the search needed fewer steps."""
        report(steps if step == len(rest) // 2 - 1 else done + step, value)

    return _by_adam(problem, end.point, basis, rest, report_rest, size)


def _near_optimum(
    problem: Problem, point: np.ndarray, basis: np.ndarray, seed: int
) -> np.ndarray | None:
    """Where a few steps of SLSQP take a smooth row, if little slope is left there.

    Otherwise the optimum is far, and those steps leave ripples that Adam is slow to undo.
    """
    moves, most = _long_moves(problem.space, basis), (_TRIAL, _TRIAL)
    end = _by_slsqp(problem, point, moves, most, lambda *_: None, seed, _ROUGH_TOLERANCE)
    return end.point if end.slope_left < _LEVEL else None


def _long_moves(space: Space, basis: np.ndarray) -> np.ndarray:
    """The `basis` without its short waves, in which one set of rays would crumple a mirror.

    The others each tilt the mirror equally far, so the objective curves alike in all of them.
    """
    waves = np.concatenate([np.arange(1, x.stop - x.start + 1) for x in space.slices.values()])
    single = np.diag(basis) == 1
    return (basis * np.where(single, 1, _ROUGH_WAVE * waves))[:, single | (waves <= _MOST_ROUGH)]


def without_noise(problem: Problem, point: np.ndarray, steps: int, report: Report) -> np.ndarray:
    """At most so many `steps` of SLSQP."""
    return _by_slsqp(problem, point, np.eye(len(point)), (steps, 3 * steps), report, 0, 1e-6).point


def _by_adam(
    problem: Problem,
    point: np.ndarray,
    basis: np.ndarray,
    seeds: list[int],
    report: Report,
    first_step: float,
) -> np.ndarray:
    """A step for each pair of `seeds` but the first, bent to keep the linearised limits."""
    steps = len(seeds) // 2 - 1
    import optax  # slow to import

    adam = optax.scale_by_adam(b1=0.6, b2=0.85, eps=1e-9)
    rate = optax.cosine_decay_schedule(first_step, steps, _LAST_STEP / first_step)
    state, found = adam.init(0 * point), _first(problem, point, seeds)
    scale, excess = np.abs(found.rows[0]).max() or 1.0, found.values[1:]
    noisy = np.array([problem.measures[limit.measure].noisy for limit in problem.limits], bool)
    boxed, prices = np.diag(basis) == 1, np.zeros(len(excess))
    for step in range(steps + _MENDS):
        mending, size = step >= steps, float(rate(step))
        if not mending:
            report(step, problem.sign * found.values[0])
        elif not (excess[~noisy] > 1e-5).any():
            break
        # Adam sees the Lagrangian's gradient, so that it steadies moves which only a limit resists.
        slope, rows = found.rows[0] @ basis / scale, found.rows[1:] @ basis
        direction, state = adam.update(slope + prices @ rows, state)
        spread = np.sqrt(np.asarray(state.nu, float))
        weights = 1 / (spread + 0.01 * spread.max() + 1e-9)
        free = size * (weights * (prices @ rows) - np.asarray(direction)) * (not mending)
        reach = np.where(boxed, [-point, 1 - point], [[-1], [1]]).clip(-_FIRST_STEP, _FIRST_STEP)
        move, pushes = _bent(free, weights, reach, excess, rows)
        dearest = 3 * np.linalg.norm(slope) / (np.linalg.norm(rows, axis=1) + 1e-12)
        prices += 0.3 * (np.minimum(pushes / size, dearest) - prices)
        for retreat in range(_RETREATS):
            there = np.clip(point + basis @ move / 2**retreat, 0, 1)
            if (new := problem.slopes(there, seeds[2 * min(step + 1, steps) :])) is not None:
                # A noisy limit is filtered, ever more as the steps shrink.
                foreseen = excess + found.rows[1:] @ (there - point)
                trust = np.where(noisy, max((size / _FIRST_STEP) ** 0.5, 0.2), 1.0)
                point, found, excess = there, new, foreseen + trust * (new.values[1:] - foreseen)
                break
    report(steps, problem.sign * found.values[0])
    return point


def _bent(
    move: np.ndarray, weights: np.ndarray, reach: np.ndarray, excess: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The nearest move within `reach`, in Adam's metric, for which `excess + rows @ move` is not
    positive, or comes as near to that as it can. Also the multipliers, found one by one."""
    pushes, multipliers = rows * weights, np.zeros(len(rows))
    for _ in range(30 if len(rows) > 1 else 1):
        for k, (row, push) in enumerate(zip(rows, pushes, strict=True)):
            multipliers[k] = 0
            others = move - multipliers @ pushes
            if not push.any() or excess[k] + row @ others.clip(*reach) <= 0:
                continue
            low, high = np.array([1e-9, 1e3]) / np.abs(push).max()
            for _ in range(30):
                multipliers[k] = middle = np.sqrt(low * high)
                over = excess[k] + row @ (others - middle * push).clip(*reach) > 0
                low, high = (middle, high) if over else (low, middle)
    return (move - multipliers @ pushes).clip(*reach), multipliers


class _End(NamedTuple):
    point: np.ndarray
    settled: bool
    slope_left: float  # of the objective, as a share of that at the start


class _Spent(Exception):
    """The search has had its share of evaluations."""


def _by_slsqp(
    problem: Problem,
    point: np.ndarray,
    moves: np.ndarray,
    most: tuple[int, int],
    report: Report,
    seed: int,
    tolerance: float,
) -> _End:
    """SciPy's sequential quadratic programming, along the columns of `moves`, for at `most` so
    many steps and evaluations."""
    from scipy.optimize import minimize  # slow to import

    (steps, evaluations), first = most, _first(problem, point, [seed])
    seen: dict[bytes, Slopes | None] = {point.round(6).tobytes(): first}
    scale = np.abs(first.rows[0] @ moves).max() / (2 * _FIRST_STEP) or 1.0
    # An impossible design looks far worse than the start, so that the line search backs off.
    wall = Slopes(first.values + np.append(1e3 * scale, np.ones(len(problem.limits))), first.rows)

    def at(there: np.ndarray) -> Slopes:
        """Single precision cannot tell nearer points apart."""
        if (key := there.round(6).tobytes()) not in seen:
            if len(seen) > evaluations:
                raise _Spent
            seen[key] = problem.slopes(there, [seed])
        return seen[key] or wall

    def after(move: np.ndarray) -> np.ndarray:
        return (point + moves @ move).clip(0, 1)

    def objective(move: np.ndarray) -> tuple[float, np.ndarray]:
        values, rows = at(after(move))
        return (values[0] - first.values[0]) / scale, rows[0] @ moves / scale

    path, settled = [point], False

    def record(move: np.ndarray) -> None:
        path.extend([after(move)] * (at(after(move)) is not wall))
        report(min(len(path) - 1, steps - 1), problem.sign * at(path[-1]).values[0])

    limits = {
        "type": "ineq",
        "fun": lambda move: -at(after(move)).values[1:],
        "jac": lambda move: -at(after(move)).rows[1:] @ moves,
    }
    bounds, box = _box(point, moves)
    with contextlib.suppress(_Spent):
        found = minimize(
            objective,
            np.zeros(moves.shape[1]),
            jac=True,
            method="SLSQP",
            bounds=bounds,
            constraints=[limits] * bool(problem.limits) + box,
            callback=record,
            options={"maxiter": steps, "ftol": tolerance},
        )
        record(found.x)
        settled = found.success
    if not problem.noisy:
        report(steps, problem.sign * at(path[-1]).values[0])
    slopes = [np.linalg.norm(x.rows[0] @ moves) for x in (first, at(path[-1]))]
    return _End(path[-1], settled, float(slopes[1] / (slopes[0] or 1.0)))


def _box(point: np.ndarray, moves: np.ndarray) -> tuple[list, list]:
    """The unit box as bounds on the moves of single variables, and as constraints on waves."""
    from scipy.optimize import LinearConstraint

    single = (moves == 1).any(axis=0)
    starts = zip(point @ moves, single, strict=True)
    bounds = [(-x, 1 - x) if bounded else (None, None) for x, bounded in starts]
    waved = moves[:, ~single].any(axis=1)
    if not waved.any():
        return bounds, []
    return bounds, [LinearConstraint(moves[waved], -point[waved], 1 - point[waved])]


def _first(problem: Problem, point: np.ndarray, seeds: list[int]) -> Slopes:
    if (found := problem.slopes(point, seeds[:2])) is None:
        raise InputError(f"{problem.refusal} So the search cannot start.")
    return found

"""`design` against SciPy's searches without gradients, which get the same rays at every trial.

python benchmarks/race.py [PROBLEM ...]

The finish is 95 % of the gain of a long `design`, judged with many fresh rays. Each side is timed
to where it first gets there: `design` as a whole call with enough steps, and SciPy up to that
trial. Compiling is timed apart.
"""

import contextlib
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
import scipy.optimize

from heliograd import InputError
from heliograd.studies import Case, design, heat, load_case, trace
from heliograd.studies.optimization._descent import basis_of
from heliograd.studies.optimization._problem import Space

RAYS, JUDGING_RAYS = 250_000, 2_000_000  # in each run of a search, and in judging one
STEPS, LONG = (4, 6, 9, 14, 20), 30
PATIENCE = 12  # times the time of `design`, after which SciPy is stopped


class Problem(NamedTuple):
    study: Callable[..., Any]
    figure: str
    start: dict[str, Any]
    bounds: dict[str, tuple[float, float]]


ROUGH = {"mirror.slope_error_mrad": 4, "operation.inlet_c": 350, "absorber.plug_ratio": 0}
SIZES = {
    "concentrator.aperture_width_m": (2.0, 7.0),
    "concentrator.focal_length_m": (0.6, 2.5),
    "absorber.diameter_m": (0.04, 0.085),
    "absorber.offset_x_m": (-0.008, 0.008),
    "absorber.offset_z_m": (-0.008, 0.008),
}
DENTS = np.random.default_rng(0).normal(size=12) @ [
    0.012 / k**2 * np.sin(np.pi * k * (np.arange(50) + 0.5) / 50) for k in range(1, 13)
]
PROBLEMS = {
    "five": Problem(
        heat,
        "efficiency",
        ROUGH | dict(zip(SIZES, (5.0, 1.84, 0.07, 0.004, -0.004), strict=True)),
        SIZES,
    ),
    "fifty": Problem(
        trace,
        "optical_efficiency",
        {"mirror.slope_error_mrad": 4, "spline.offsets_m": DENTS},
        {"spline.offsets_m": (-0.04, 0.04)},
    ),
}
METHODS = {
    "COBYQA": lambda count: {"initial_tr_radius": 0.1},
    "Nelder-Mead": lambda count: {"initial_simplex": 0.1 * np.eye(count + 1, count, -1)},
    "Powell": lambda count: {"xtol": 0.05, "direc": 0.1 * np.eye(count)},
}


def timed(function: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return jax.block_until_ready(function()), time.perf_counter() - start


def by_design(case: Case, problem: Problem, steps: int) -> dict[str, Any]:
    settings = {"maximize": problem.figure, "variables": problem.bounds, "steps": steps}
    return dict(design(case.replace({"design": settings}), rays=4 * RAYS).best)


def by_scipy(case: Case, problem: Problem, method: str, seconds: float) -> list[tuple[float, dict]]:
    """The time and the design of each trial that beat all before it. It moves as `design` does: in
    shares of the bounds, and a spline in sine waves."""
    space = Space({key: problem.start[key] for key in problem.bounds}, problem.bounds)
    basis = basis_of(space, [key for key in problem.bounds if key.startswith("spline.")])
    records, best, start = [], -np.inf, time.perf_counter()

    def loss(move: np.ndarray) -> float:
        nonlocal best
        if time.perf_counter() - start > seconds:
            raise TimeoutError
        values = space.parameters((space.start + basis @ move).clip(0, 1))
        try:
            value = float(problem.study(case.replace(values), rays=RAYS)[problem.figure])
        except InputError:
            return 0.0
        if value > best:
            best = value
            records.append((time.perf_counter() - start, values))
        return -value

    with contextlib.suppress(TimeoutError):
        options = METHODS[method](len(basis))
        scipy.optimize.minimize(loss, 0 * space.start, method=method, options=options)
    return records


def race(name: str) -> None:
    problem = PROBLEMS[name]
    case = load_case("ls2").replace(problem.start)

    def judged(values: dict[str, Any]) -> float:
        run = problem.study(case.replace(values), rays=JUDGING_RAYS, seed=99)
        return float(run[problem.figure])

    start, theirs = timed(lambda: judged({}))
    ours = timed(lambda: by_design(case, problem, 1))[1] + theirs
    best = judged(by_design(case, problem, LONG))
    finish = start + 0.95 * (best - start)
    print(f"{name}: {start:.4f} to {best:.4f}; compiling {ours:.0f} s against {theirs:.0f} s")
    for steps in (*STEPS, LONG):
        values, seconds = timed(lambda steps=steps: by_design(case, problem, steps))
        if judged(values) >= finish:
            break
    print(f"  design: {seconds:.1f} s with {steps} steps", flush=True)
    limit = PATIENCE * seconds
    for method in METHODS:
        records = by_scipy(case, problem, method, limit)
        first = next((when for when, values in records if judged(values) >= finish), None)
        if first is None:
            gain = (judged(records[-1][1]) - start) / (best - start)
            print(f"  {method}: only {gain:.0%} of the gain within {limit:.1f} s", flush=True)
        else:
            print(f"  {method}: {first:.1f} s, or {first / seconds:.2f} times as long", flush=True)
            limit = min(limit, first)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or PROBLEMS:
        race(name)

"""A free-form stationary reflector for Greensboro's sky, against the best truncated CPC with as
much mirror, and against a search without gradients that gets as much time."""

import contextlib
import time
from pathlib import Path
from typing import Any

import numpy as np
import scipy.optimize
from matplotlib.figure import Figure

from heliograd import InputError
from heliograd.raytrace import CPC, Plate, Spline, dimensions, tessellate
from heliograd.studies import annual, design, load_case

AREA, POINTS, REACH = 1.0, 50, 0.004  # m2 of mirror; control points, and their range in m
ANGLE, CUT = "concentrator.acceptance_half_angle_deg", "concentrator.truncation"
WALL = "spline.offsets_m"
BOUNDS = {ANGLE: (12, 32), "tracking.tilt_deg": (15, 50)}


def reflector(values: Any) -> CPC:
    angle, spline = np.radians(values[ANGLE]), Spline(values[WALL])
    return CPC(angle, Plate(0.1), 2.0, height_share=values[CUT], spline=spline)


def with_area(x: np.ndarray) -> dict[str, Any]:
    """The design at `x`, in shares of the bounds, cut off where its mirrors have the area."""
    values = {
        key: low + (high - low) * s
        for (key, (low, high)), s in zip(BOUNDS.items(), x, strict=False)
    }
    values[WALL] = REACH * (2 * x[2:] - 1) if len(x) > 2 else np.zeros(POINTS)

    def excess(cut: float) -> float:
        return float(dimensions(reflector(values | {CUT: cut})).mirror_area) - AREA

    return values | {CUT: scipy.optimize.brentq(excess, 0.1, 1, xtol=1e-6)}


def main(figure: Path, small: bool = False) -> dict[str, float]:
    rays, steps, trials = (90_000, 3, 6) if small else (100_000, 16, 20)
    case, calls = load_case("cpc"), []

    def year(values: Any, seed: int = 0) -> float:
        return float(annual(case.replace(values), rays=rays, seed=seed).absorbed_kwh)

    def search(x: np.ndarray, radius: float, seconds: float, **options: int) -> np.ndarray:
        """By COBYQA, with the same rays for every design."""
        calls.clear()
        deadline = time.perf_counter() + seconds

        def loss(x: np.ndarray) -> float:
            if time.perf_counter() > deadline:
                raise TimeoutError
            try:
                calls.append((-year(with_area(x)), tuple(x)))
            except (InputError, ValueError):  # walls that cannot be built
                calls.append((0.0, tuple(x)))
            return calls[-1][0]

        given = {"bounds": [(0, 1)] * len(x), "options": {"initial_tr_radius": radius} | options}
        with contextlib.suppress(TimeoutError):
            scipy.optimize.minimize(loss, x, method="COBYQA", **given)
        return np.array(min(calls)[1])

    plain = search(np.full(2, 0.5), 0.25, np.inf, maxfev=trials)
    near = {key: (with_area(plain)[key] - 1.5, with_area(plain)[key] + 1.5) for key in BOUNDS}
    problem = {
        "maximize": "absorbed_kwh",
        "variables": near | {CUT: (0.1, 1), WALL: (-REACH, REACH)},
        "constraints": {"mirror_area_m2": {"max": AREA}},
        "steps": steps,
    }
    clock = []
    found = design(
        case.replace(with_area(plain) | {"design": problem}),
        rays=4 * rays,
        progress=lambda *_: clock.append(time.perf_counter()),
    )
    seconds = clock[-1] - clock[0]  # compiling apart
    blind = with_area(search(np.append(plain, np.full(POINTS, 0.5)), 0.02, seconds))
    gains = [year(blind, seed) - year(with_area(plain), seed) for seed in range(1, 5)]

    page = Figure(layout="constrained")
    axes = page.subplots()
    for label, values, colour in (
        ("best CPC", with_area(plain), "C0"),
        ("free form", found.best, "C1"),
    ):
        x, _, z = tessellate(reflector(values), 100)[1].vertices[:101].T
        axes.plot(x, z, colour, label=label)
        axes.plot(-x, z, colour)
    axes.plot([-0.05, 0.05], [0, 0], "k", linewidth=3)
    axes.set(xlabel="x, m", ylabel="z, m", aspect="equal")
    axes.set_title(f"{found.objective.start:.1f} to {found.objective.best:.1f} kWh a year")
    axes.legend()
    page.savefig(figure)
    return {
        "cpc_half_angle_deg": found.start[ANGLE],
        "cpc_kwh": found.objective.start,
        "gain_kwh": found.objective.gain,
        "gain_error_kwh": found.objective.standard_error.gain,
        "mirror_area_m2": found.constraints.mirror_area_m2.best,
        "gradients": found.evaluations,
        "seconds": seconds,
        "cobyqa_gain_kwh": float(np.mean(gains)),
        "cobyqa_gain_error_kwh": float(np.std(gains, ddof=1) / 2),
        "cobyqa_evaluations": len(calls),
    }


if __name__ == "__main__":
    for name, value in main(Path("real_sky.png")).items():
        print(f"{name}: {value:.5g}")

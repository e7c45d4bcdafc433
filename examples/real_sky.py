"""A free-form stationary reflector behind an evacuated tube, for Greensboro's sky, against the best
truncated CPC with as much mirror. With --compare, a search without gradients gets as much time."""

import contextlib
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import scipy.optimize
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from heliograd import InputError
from heliograd.raytrace import CPC, Envelope, Spline, Tube, dimensions, tessellate
from heliograd.studies import annual, design, load_case

AREA, POINTS, REACH = 1.0, 50, 0.008  # m2 of mirror; control points, and their range in m
TUBE, GLASS, GAP = 0.047, 0.058, 0.008  # two diameters, and from the tube to the cusp, m
ANGLE, CUT = "concentrator.acceptance_half_angle_deg", "concentrator.truncation"
WALL = "spline.offsets_m"
BOUNDS = {ANGLE: (15, 45), "tracking.tilt_deg": (20, 45)}
CASE = load_case("cpc").replace(
    {
        "absorber": {"shape": "tube", "diameter_m": TUBE, "gap_m": GAP, "width_m": None},
        "envelope.diameter_m": GLASS,
        "cover.panes": 0,
    }
)


def reflector(values: Any) -> CPC:
    shape = {"height_share": values[CUT], "gap": GAP, "spline": Spline(values[WALL])}
    return CPC(np.radians(values[ANGLE]), Tube(TUBE), 2.0, envelope=Envelope(GLASS), **shape)


def with_area(x: np.ndarray) -> dict[str, Any]:
    """The design at `x`, in shares of the bounds, cut off where its mirrors have the area."""
    values = {key: np.interp(s, (0, 1), BOUNDS[key]) for key, s in zip(BOUNDS, x[:2], strict=True)}
    values[WALL] = REACH * (2 * x[2:] - 1) if len(x) > 2 else np.zeros(POINTS)

    def excess(cut: float) -> float:
        return float(dimensions(reflector(values | {CUT: cut})).mirror_area) - AREA

    return values | {CUT: scipy.optimize.brentq(excess, 0.05, 1, xtol=1e-6)}


def year(x: np.ndarray, rays: int, seed: int = 0) -> float:
    return float(annual(CASE.replace(with_area(x)), rays=rays, seed=seed).absorbed_kwh)


def blind_search(x: np.ndarray, rays: int, seconds: float, **options: float) -> list[tuple]:
    """The heat at each design that SciPy's COBYQA tries, with the same rays for all."""
    tried, deadline = [], time.perf_counter() + seconds

    def loss(x: np.ndarray) -> float:
        if time.perf_counter() > deadline:
            raise TimeoutError
        try:
            tried.append((year(x, rays), tuple(x)))
        except (InputError, ValueError):  # walls that cannot be built
            tried.append((0.0, tuple(x)))
        return -tried[-1][0]

    with contextlib.suppress(TimeoutError):
        scipy.optimize.minimize(loss, x, method="COBYQA", bounds=[(0, 1)] * len(x), options=options)
    return tried


def main(figure: Path, small: bool = False, compare: bool = False) -> dict[str, float]:
    rays, steps, trials = (90_000, 3, 6) if small else (150_000, 26, 14)
    tried = blind_search(np.full(2, 0.5), rays, np.inf, maxfev=trials, initial_tr_radius=0.25)
    plain = np.array(max(tried)[1])
    start, clock = with_area(plain), []
    near = {key: (start[key] - 3, start[key] + 3) for key in BOUNDS}
    problem = {
        "maximize": "absorbed_kwh",
        "variables": near | {CUT: (0.05, 1), WALL: (-REACH, REACH)},
        "constraints": {"mirror_area_m2": {"max": AREA}},
        "steps": steps,
    }
    found = design(
        CASE.replace(start | {"design": problem}),
        rays=4 * rays,
        progress=lambda *_: clock.append(time.perf_counter()),
    )

    page = Figure((10, 4), layout="constrained")
    axes, moves = page.subplots(1, 2)
    moves.plot(np.linspace(0, 1, POINTS), 1e3 * found.best[WALL], "C1")
    moves.set(xlabel="From the cusp to the rim", ylabel="Toward the light, mm")
    for label, values, colour in (("best CPC", start, "C0"), ("free form", found.best, "C1")):
        x, _, z = tessellate(reflector(values), 200)[1].vertices[:201].T
        axes.plot(np.append(-x[::-1], x), np.append(z[::-1], z), colour, label=label)
    axes.add_patch(Circle((0, 0), GLASS / 2, fill=False))
    axes.add_patch(Circle((0, 0), TUBE / 2, color="k"))
    axes.set(xlabel="x, m", ylabel="z, m", aspect="equal")
    axes.set_title(f"{found.objective.start:.1f} to {found.objective.best:.1f} kWh a year")
    axes.legend()
    page.savefig(figure)
    figures = {
        "cpc_half_angle_deg": start[ANGLE],
        "cpc_kwh": found.objective.start,
        "gain_kwh": found.objective.gain,
        "gain_error_kwh": found.objective.standard_error.gain,
        "mirror_area_m2": found.constraints.mirror_area_m2.best,
        "gradients": found.evaluations,
        "seconds": clock[-1] - clock[0],  # compiling apart
    }
    if compare:
        x = np.append(plain, np.full(POINTS, 0.5))
        tried = blind_search(x, rays, figures["seconds"], initial_tr_radius=0.01)
        blind = np.array(max(tried)[1])
        gains = [year(blind, rays, seed) - year(plain, rays, seed) for seed in range(1, 5)]
        figures["cobyqa_gain_kwh"] = float(np.mean(gains))
        figures["cobyqa_gain_error_kwh"] = float(np.std(gains, ddof=1) / 2)
        figures["cobyqa_evaluations"] = len(tried)
    return figures


if __name__ == "__main__":
    for name, value in main(Path("real_sky.png"), compare="--compare" in sys.argv).items():
        print(f"{name}: {value:.5g}")

"""The Tolokatsin 2020's walls, reshaped for the most sunlight in three unattended hours, with no
more height or mirror than before."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from heliograd.raytrace import (
    Cover,
    Glass,
    Mirror,
    PillboxSun,
    Spline,
    Sun,
    Tolokatsin,
    dimensions,
    tessellate,
    trace,
)
from heliograd.studies import Constraint, optimize

HOURS, DNI, POINTS = 3.0, 800.0, 50
SWEEP = math.radians(15 * HOURS / 2)  # of the sun, to each side of where the cooker is aimed
START = {"half_angle": math.radians(15.782), "offsets": np.zeros(POINTS)}
BOUNDS = {"half_angle": np.radians([14, 20]), "offsets": (-0.04, 0.04)}


def cooker(parameters: dict[str, Any]) -> Tolokatsin:
    """With the materials of the built-in case."""
    materials = Mirror(0.95, 5e-3), 0.92, Cover(Glass(0.9, 0.02), 2)
    walls = {"half_angle": parameters["half_angle"], "spline": Spline(parameters["offsets"])}
    return Tolokatsin("2020", *materials, **walls)


def main(figure: Path, small: bool = False) -> dict[str, float]:
    rays, steps, looks = (8_000, 4, 4) if small else (40_000, 16, 24)

    def sunlight(parameters: dict[str, Any], seed: int) -> Any:
        """At the equinox the sun runs along y, and the morning mirrors the afternoon. For the
        search, two wide suns stand for the two halves of its way."""
        suns = (Sun(PillboxSun(SWEEP / 4), DNI, 0, share * SWEEP) for share in (0.25, 0.75))
        return sum(trace(cooker(parameters), sun, rays=rays, seed=seed).absorbed for sun in suns)

    found = optimize(
        sunlight,
        START,
        BOUNDS,
        maximize=True,
        constraints=[
            Constraint(lambda parameters: dimensions(cooker(parameters)).height, max="start"),
            Constraint(lambda parameters: dimensions(cooker(parameters)).mirror_area, max="start"),
        ],
        smooth=["offsets"],
        steps=steps,
    )

    page, shares = Figure((9, 4.5), layout="constrained"), (np.arange(looks) + 0.5) / looks
    (walls, day), energy, errors = page.subplots(1, 2), [], []
    for label, parameters in (("as built", START), ("reshaped", found.best)):
        wall = next(part for part in tessellate(cooker(parameters)) if part.name == "main wall")
        walls.plot(*wall.vertices[: len(wall.vertices) // 8, ::2].T, label=label)
        runs = [  # under the true sun, with fresh rays
            trace(
                cooker(parameters), Sun(dni=DNI, longitudinal=share * SWEEP), rays=rays, seed=seed
            )
            for seed, share in enumerate(shares, start=looks * len(energy))
        ]
        day.plot(shares * HOURS / 2, [run.absorbed for run in runs])
        energy.append(np.mean([run.absorbed for run in runs]) * HOURS / 1e3)
        errors += [run.standard_error.absorbed / looks * HOURS / 1e3 for run in runs]
    walls.set(xlabel="From the axis, m", ylabel="z, m", aspect="equal", adjustable="datalim")
    day.set(xlabel="Hours from noon", ylabel="Absorbed, W", ylim=0)
    walls.legend()
    page.savefig(figure)
    return {
        "start_kwh": energy[0],
        "gain_kwh": energy[1] - energy[0],
        "gain_error_kwh": float(np.linalg.norm(errors)),
        "half_angle_deg": math.degrees(found.best["half_angle"]),
        "height_change_m": found.constraints[0].change.value,
        "mirror_change_m2": found.constraints[1].change.value,
    }


if __name__ == "__main__":
    for name, value in main(Path("cooker_walls.png")).items():
        print(f"{name}: {value:.5g}")

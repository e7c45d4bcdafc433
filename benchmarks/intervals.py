"""How often `calibrate`'s 95 % intervals hold the truth, for a model that traces rays.

python benchmarks/intervals.py [FITS]

The model is the flux profile of examples/calibration.py. Each fit has fresh noise and fresh seeds.
"""

import runpy
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import jax
import numpy as np

from heliograd._errors import collected_warnings
from heliograd.studies import calibrate

EXAMPLE = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "calibration.py"))
START = {"slope_error_mrad": 2.0, "offset_x_mm": 0.0, "offset_z_mm": 0.0}
TRUTH = {name: np.float32(EXAMPLE["TRUTH"][name]) for name in START}
RAYS = 32_768


def profile(parameters: dict, seed: int, rays: int = RAYS) -> jax.Array:
    return EXAMPLE["flux_profile"](parameters, seed, rays)


def listed(values: np.ndarray, digits: int) -> str:
    return ", ".join(f"{value:.{digits}f}" for value in values)


def derivative_noise(rays: int) -> None:
    """The scatter of each column of the Jacobian over eight seeds, as a share of its length."""

    def column(name: str, seed: int) -> jax.Array:
        unit = {key: np.float32(key == name) for key in TRUTH}
        return jax.jvp(partial(profile, seed=seed, rays=rays), (TRUTH,), (unit,))[1]

    columns = np.array([[column(name, seed) for name in TRUTH] for seed in range(8)])
    noise = columns.var(axis=0, ddof=1).sum(axis=1)
    signal = (columns.mean(axis=0) ** 2).sum(axis=1) - noise / len(columns)
    print(f"{rays:,} rays: noise is {listed(100 * np.sqrt(noise / signal), 0)} % of each column")


def coverage(exact: np.ndarray, sigma: float, seeds: int, fits: int) -> None:
    """With `seeds` of 0, the model has one seed, of which `calibrate` is not told."""
    random, truth = np.random.default_rng([seeds, round(10 * sigma)]), np.array([*TRUTH.values()])
    estimates, errors, held, short = [], [], [], 0
    for _ in range(fits):
        drawn = random.integers(1000, 2**30, max(seeds, 1)).tolist()
        model: Callable = profile if seeds else partial(profile, seed=drawn[0])
        with collected_warnings() as said:
            fit = calibrate(
                model,
                random.normal(exact, sigma),
                START,
                sigma=sigma,
                bounds={"slope_error_mrad": (0, 20)},
                seeds=drawn if seeds else None,
            )
        short += any("fit stopped" in message for message in said)
        low, high = np.transpose([*fit.intervals.values()])
        held.append((low <= truth) & (truth <= high))
        estimates.append([*fit.estimates.values()])
        errors.append([*fit.standard_errors.values()])
    stated = np.sqrt(np.mean(np.square(errors), axis=0))
    actual = np.sqrt(np.mean(np.square(estimates - truth), axis=0))
    print(
        f"sigma {sigma}, seeds {seeds}: {listed(100 * np.mean(held, axis=0), 0)} % hold the truth; "
        f"stated over actual error {listed(stated / actual, 2)}; {short} stop short",
        flush=True,
    )


if __name__ == "__main__":
    for rays in 20_000, 1_000_000:
        derivative_noise(rays)
    exact = np.mean([profile(TRUTH, seed, 1_000_000) for seed in range(100, 132)], axis=0)
    for sigma in 1.0, 0.2:
        for seeds in 0, 4:
            coverage(exact, sigma, seeds, int(sys.argv[1]) if sys.argv[1:] else 50)

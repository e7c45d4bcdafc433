"""Calibration: a trough's optics from a flux profile, and its losses from a test log.

Both sets of measurements are synthetic: the model itself at the values in `TRUTH`, with Gaussian
noise added. The flux profile is traced with other seeds than the fit uses.
"""

from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from heliograd.raytrace import Mirror, Trough, Tube, trace
from heliograd.studies import calibrate
from heliograd.studies.optimization._calibrate import Calibration
from heliograd.thermal import Ambient, Annulus, Fluid, Receiver, solve_receiver

WIDTH, FOCAL_LENGTH, LENGTH, DIAMETER = 5.0, 1.84, 7.8, 0.07  # m, the LS-2's
TRUTH = {
    "slope_error_mrad": 3.0,
    "offset_x_mm": 4.0,
    "offset_z_mm": -6.0,
    "optical_efficiency": 0.73,
    "emittance": 0.14,
    "brackets_per_m": 0.5,
}
FLUX_SIGMA, RISE_SIGMA = 1.0, 0.05  # suns and K; assumed


def flux_profile(p: dict, seed: int, rays: int) -> jax.Array:
    """The local concentration ratio in 36 bins around the tube."""
    tube = Tube(DIAMETER, offset_x=p["offset_x_mm"] / 1000, offset_z=p["offset_z_mm"] / 1000)
    mirror = Mirror(0.935, slope_error=p["slope_error_mrad"] / 1000)
    trough = Trough(WIDTH, FOCAL_LENGTH, LENGTH, tube, mirror)
    return trace(trough, rays=rays, seed=seed, bins_along=1).lcr.across


def temperature_rise(p: dict, row: dict) -> jax.Array:
    """From inlet to outlet in one steady row of the log, K."""
    annulus, brackets = Annulus(0.115), p["brackets_per_m"]
    result = solve_receiver(
        Receiver(
            DIAMETER, p["emittance"], annulus, plug_diameter=0.05, brackets_per_metre=brackets
        ),
        Fluid.syltherm_800(),
        Ambient(row["air"], row["wind"]),
        jnp.full(4, p["optical_efficiency"] * row["dni"] * WIDTH),
        length=LENGTH,
        inlet_temperature=row["inlet"],
        mass_flow=row["flow"],
    )
    return result.outlet_temperature - row["inlet"]


def fit_optics(axes: Axes, random: np.random.Generator, rays: int) -> Calibration:
    exact = np.mean([flux_profile(TRUTH, seed, rays) for seed in range(100, 132)], axis=0)
    measured = random.normal(exact, FLUX_SIGMA)
    start = {"slope_error_mrad": 2.0, "offset_x_mm": 0.0, "offset_z_mm": 0.0}
    fit = calibrate(
        lambda p, seed: flux_profile(p, seed, rays),
        measured,
        start,
        sigma=FLUX_SIGMA,
        bounds={"slope_error_mrad": (0, 20)},
        seeds=range(4),
    )
    angle, centred = np.arange(-175, 180, 10), np.roll(np.arange(36), 18)
    axes.errorbar(angle, measured[centred], FLUX_SIGMA, fmt="k.", label="synthetic data")
    axes.plot(angle, flux_profile(start, 0, rays)[centred], ":", label="start")
    axes.plot(angle, (measured - fit.residuals)[centred], label="fit")
    axes.set(xlabel="Angle from the vertex's side, degrees", ylabel="Local concentration ratio")
    return fit


def fit_losses(axes: Axes, random: np.random.Generator, rows: int) -> Calibration:
    log = {
        "inlet": np.linspace(373, 643, rows),
        "dni": random.uniform(850, 1000, rows) * (np.arange(rows) % 2),  # every other row off sun
        "air": random.uniform(288, 303, rows),
        "wind": random.uniform(0, 6, rows),
        "flow": np.full(rows, 0.6),
    }
    model = jax.jit(lambda p: jax.vmap(temperature_rise, (None, 0))(p, log))
    start = {"optical_efficiency": 0.8, "emittance": 0.08, "brackets_per_m": 0.25}
    exact = model({name: np.float32(TRUTH[name]) for name in start})
    measured = random.normal(exact, RISE_SIGMA)
    bounds = {"optical_efficiency": (0, 1), "emittance": (0, 1), "brackets_per_m": (0, 10)}
    fit = calibrate(model, measured, start, bounds=bounds)  # sigma comes from the residuals
    before = measured - model({name: np.float32(value) for name, value in start.items()})
    axes.plot(log["inlet"] - 273.15, before, "x", label="start")
    axes.plot(log["inlet"] - 273.15, fit.residuals, ".", label="fit")
    axes.set(xlabel="Inlet, C", ylabel="Synthetic log's temperature rise less the model's, K")
    return fit


def main(figure: Path, small: bool = False) -> dict[str, float]:
    """Run both fits and draw them. Returns each estimate with its 95 % interval."""
    random, page = np.random.default_rng(0), Figure(figsize=(11, 5), layout="constrained")
    panels = page.subplots(1, 2)
    optics = fit_optics(panels[0], random, 32_768 if small else 1_000_000)
    losses = fit_losses(panels[1], random, 16 if small else 60)
    figures = {}
    for axes, fit in zip(panels, (optics, losses), strict=True):
        lines = []
        for name, (low, high) in fit.intervals.items():
            figures |= {name: fit.estimates[name], f"{name}_low": low, f"{name}_high": high}
            lines.append(f"{name}: {low:.4g} to {high:.4g} (true {TRUTH[name]:g})")
        axes.set_title("\n".join(lines), fontsize=10)
        axes.legend()
    page.savefig(figure, dpi=120)
    return figures | {
        "flux_reduced_chi_square": optics.reduced_chi_square,
        "rise_sigma_k": losses.reduced_chi_square**0.5,
    }


if __name__ == "__main__":
    for name, value in main(Path("calibration.png")).items():
        print(f"{name:26}{value:9.4f}")

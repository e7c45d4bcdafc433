"""Each of 522 heliostats moves for the most heat in a year, from the best radial stagger.

One reverse pass gives all 1,044 derivatives. Central differences would take 2,088 runs.
"""

import math
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
import scipy.optimize
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from heliograd.raytrace import radial_stagger
from heliograd.studies import annual, load_case

TOWER = load_case("tower")
CASE = TOWER.replace({key: None for key in TOWER if key.startswith("layout.")})
DIAGONAL = math.hypot(10, 10)  # m; heliostats this far apart cannot touch, however they turn
CLEARING = 20.0  # m around the tower's foot
# The stagger's spacing in diagonals, first ring, growth, stretch and half-angle in rad.
LOW, HIGH = np.array([[1.0, 9, 0.0, 1.0, 0.9], [1.6, 40, 0.12, 1.5, 2.2]])


def heat(places: Any, rays: int, seed: int) -> jax.Array:
    """The year's heat from heliostats at those `places` (n, 2) on level ground, kWh."""
    positions = jnp.pad(jnp.asarray(places), ((0, 0), (0, 1)))
    case = CASE.replace({"concentrator.positions_m": positions})
    return annual(case, rays=rays, seed=seed).delivered_kwh


def best_stagger(count: int, rays: int, trials: int) -> np.ndarray:
    def places(shares: np.ndarray) -> np.ndarray:
        spacing, ring, growth, stretch, half_angle = LOW + (HIGH - LOW) * shares
        rule = {"first_ring": round(ring), "growth": growth, "half_angle": half_angle}
        return np.array(radial_stagger(count, spacing * DIAGONAL, stretch=stretch, **rule))[:, :2]

    found = scipy.optimize.minimize(
        lambda shares: -float(heat(places(shares.clip(0, 1)), rays, 0)),
        np.array([0.3, 0.4, 0.5, 0.1, 0.4]),
        method="COBYQA",
        bounds=[(0, 1)] * len(LOW),
        options={"maxfev": trials, "initial_tr_radius": 0.25},
    )
    return places(found.x.clip(0, 1))


def kept_apart(places: np.ndarray) -> np.ndarray:
    """Push the heliostats out of the clearing and out of each other's way, until none collide."""
    while True:
        places = places * np.maximum(1, CLEARING / np.linalg.norm(places, axis=1, keepdims=True))
        one, other = KDTree(places).query_pairs(DIAGONAL, output_type="ndarray").T
        if not len(one):
            return places
        between = places[one] - places[other]
        push = between * (1.002 * DIAGONAL / np.linalg.norm(between, axis=1, keepdims=True) - 1) / 2
        np.add.at(places, one, push)
        np.add.at(places, other, -push)


def moved(places: np.ndarray, rays: int, steps: int) -> np.ndarray:
    """Adam, with new rays for each step. Its steps shrink from about 3 m."""
    adam = optax.adam(optax.cosine_decay_schedule(3.0, steps, 0.03), b1=0.8, b2=0.95)
    state = adam.init(places)
    for step in range(steps):
        slopes = jax.grad(heat)(jnp.asarray(places), rays, 1000 + step)
        move, state = adam.update(-slopes, state)
        places = kept_apart(places + np.asarray(move))
    return places


def main(figure: Path, small: bool = False) -> dict[str, float]:
    count, rays, trials, steps = (60, 200_000, 12, 8) if small else (522, 1_000_000, 60, 80)
    start = best_stagger(count, rays // 4, trials)
    best = moved(start, rays, steps)
    runs = np.array([[heat(x, rays, seed) for x in (start, best)] for seed in range(1, 9)], float)
    gains = 100 * (runs[:, 1] / runs[:, 0] - 1)

    page = Figure((11, 5.5), layout="constrained")
    panels = page.subplots(1, 2, sharex=True, sharey=True)
    for axes, name, places, kwh in zip(
        panels, ("Best radial stagger", "Each one moved"), (start, best), runs.mean(0), strict=True
    ):
        axes.plot(*places.T, ".", markersize=4)
        axes.plot(0, 0, "k^")
        title = f"{name}: {kwh / 1000:,.0f} MWh a year"
        axes.set(xlabel="East, m", ylabel="North, m", aspect="equal", title=title)
    page.savefig(figure)
    return {
        "stagger_mwh": runs[:, 0].mean() / 1000,
        "gain_percent": gains.mean(),
        "gain_error_percent": gains.std(ddof=1) / math.sqrt(len(gains)),
        "least_distance_m": KDTree(best).query(best, [2])[0].min(),
        "mean_move_m": np.linalg.norm(best - start, axis=1).mean(),
    }


if __name__ == "__main__":
    for name, value in main(Path("heliostats.png")).items():
        print(f"{name}: {value:.5g}")

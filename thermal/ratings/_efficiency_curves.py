"""The curves of a collector test, fitted to steady points. All of it is plain NumPy."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from heliograd._units import DEGREE

STEEPEST = 60.001 * DEGREE  # beyond it the modifier's polynomial is not fitted
TOLERANCE = 0.02  # of the efficiency at normal incidence, within the acceptance angle

# Assumed: how far apart two values must lie to count as different levels.
_REDUCED, _KELVINS, _SECANT = 0.005, 5.0, 0.05  # of dT / G in m2 K/W, of dT, and of 1 / cos
_RCOND = 1e-4  # least over greatest singular value, below which terms cannot be told apart


class Fit(NamedTuple):
    """Least-squares coefficients by name. A term that the data cannot give is absent."""

    values: dict[str, float]
    covariance: np.ndarray | None  # None if there are no more points than terms
    residuals: np.ndarray  # data less fit
    held: tuple[str, ...] = ()  # terms that came out negative, and are left out as zero

    def figure(self, of: Callable[[dict[str, float]], float]) -> tuple[float, float | None]:
        """A function of the coefficients, and its standard error to first order."""
        value = of(self.values)
        if self.covariance is None:
            return value, None
        steps = 1e-3 * np.sqrt(np.diag(self.covariance)) + 1e-12
        moved = (
            of(self.values | {name: old + step})
            for (name, old), step in zip(self.values.items(), steps, strict=True)
        )
        slopes = (np.fromiter(moved, float) - value) / steps
        return value, math.sqrt(max(slopes @ self.covariance @ slopes, 0))


def least_squares(terms: dict[str, np.ndarray], data: np.ndarray) -> Fit:
    """Fit `data` as a sum of `terms`, with equal weights. Errors come from the scatter.

    Terms are dropped from the end until the rest can be told apart.
    """
    design = np.column_stack(list(terms.values()))
    scales = np.linalg.norm(design, axis=0) + 1e-300
    left, singular, right = np.linalg.svd(design / scales, full_matrices=False)
    if len(terms) > 1 and (len(data) < len(terms) or singular[-1] < _RCOND * singular[0]):
        return least_squares(dict(list(terms.items())[:-1]), data)
    inverse = right.T / singular / scales[:, None]
    values = inverse @ (left.T @ data)
    residuals, freedom = data - design @ values, len(data) - len(terms)
    covariance = inverse @ inverse.T * (residuals @ residuals / freedom) if freedom else None
    return Fit(dict(zip(terms, values.tolist(), strict=True)), covariance, residuals)


def efficiency_curve(
    difference: np.ndarray,
    irradiance: np.ndarray,
    efficiency: np.ndarray,
    angle: np.ndarray,
    *,
    quadratic: bool = True,
) -> Fit:
    """Fit eta0 - c0 x - c1 x^2 - a1 dT / G - a2 dT^2 / G, where x = 1 / cos(angle) - 1.

    This is the steady form of ISO 9806 if `difference` (K) is from the air to the mean fluid, and
    that of ASHRAE 93 if it is to the inlet. The modifier's b0 and b1 are c0 and c1 over eta0.
    `irradiance` is on the aperture, W/m2, and `angle` (rad) at most `STEEPEST`. A loss term that
    comes out negative is held at zero.
    """
    reduced, secant = difference / irradiance, secant_excess(angle)
    warm, oblique = _levels(reduced, _REDUCED) > 1, _levels(secant, _SECANT)
    candidates = {
        "eta0": (np.ones_like(reduced), True),
        "a1": (-reduced, warm),
        "c0": (-secant, oblique > 1),
        "a2": (-reduced * difference, quadratic and warm and _levels(difference, _KELVINS) > 2),
        "c1": (-(secant**2), oblique > 2),
    }
    terms = {name: term for name, (term, varies) in candidates.items() if varies}
    fit = least_squares(terms, efficiency)
    while negative := [name for name in ("a2", "a1") if fit.values.get(name, 0) < 0]:
        rest = {name: terms[name] for name in fit.values if name != negative[0]}
        fit = least_squares(rest, efficiency)._replace(held=(*fit.held, negative[0]))
    return fit


def curve_loss(curve: dict[str, float], difference: np.ndarray) -> np.ndarray:
    """The heat that a curve's coefficients lose at `difference` (K), W/m2."""
    return (curve.get("a1", 0) + curve.get("a2", 0) * difference) * difference


def curve_stagnation(curve: dict[str, float], irradiance: float) -> float:
    """The difference (K) at which a curve with some loss falls to zero under `irradiance`."""
    gain, linear = curve["eta0"] * irradiance, curve.get("a1", 0)
    return 2 * gain / (linear + math.sqrt(linear**2 + 4 * curve.get("a2", 0) * gain))


def modifier_curve(angle: np.ndarray, modifier: np.ndarray, order: int = 2) -> Fit | None:
    """Fit 1 - b0 x - b1 x^2, where x = 1 / cos(angle) - 1, to the points up to `STEEPEST`.

    With an `order` of 1 this is the ASHRAE form, of b0 alone. None if no point is oblique enough.
    """
    kept = (angle != 0) & (np.abs(angle) <= STEEPEST)
    secant = secant_excess(angle[kept])
    count = min(_levels(np.append(0, secant), _SECANT) - 1, order)
    terms = {f"b{power}": -(secant ** (power + 1)) for power in range(count)}
    return least_squares(terms, modifier[kept] - 1) if terms else None


def acceptance_limit(angle: np.ndarray, modifier: np.ndarray) -> tuple[float, float, float] | None:
    """Where the modifier first strays from 1 by `TOLERANCE`, along rising angles above zero.

    It gives the angle, by a straight line, and the two that enclose it; None if it never does.
    """
    angle, off = np.append(0, angle), np.append(0, modifier - 1)
    for k in np.flatnonzero(np.abs(off) > TOLERANCE)[:1]:
        share = (math.copysign(TOLERANCE, off[k]) - off[k - 1]) / (off[k] - off[k - 1])
        low, high = float(angle[k - 1]), float(angle[k])
        return low + float(share) * (high - low), low, high
    return None


def secant_excess(angle: np.ndarray) -> np.ndarray:
    """1 / cos(angle) - 1."""
    return 1 / np.cos(angle) - 1


def _levels(values: np.ndarray, gap: float) -> int:
    """How many of the values lie `gap` or more apart, up to three."""
    count = 0
    while values.size and count < 3:
        count, values = count + 1, values[values >= values.min() + gap]
    return count

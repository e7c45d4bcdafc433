"""A collector's standard figures from steady points, whether a model or a rig gave them."""

import math
from typing import Any, NamedTuple

import numpy as np

from heliograd._arrays import as_real
from heliograd._units import DEGREE, ZERO_CELSIUS
from heliograd.thermal.cookers import SUN_TEMPERATURE
from heliograd.thermal.ratings import (
    Fit,
    best_temperature,
    efficiency_curve,
    exergy_balance,
    modifier_curve,
    secant_excess,
)

_FIGURES = (
    *("eta0", "a1_w_m2_k", "a2_w_m2_k2", "rms_residual", "intercept", "slope_w_m2_k"),
    *("b0", "b1", "b0_transverse", "b1_transverse", "acceptance_angle_deg", "time_constant_s"),
    *("stagnation_c", "exergy_efficiency", "entropy_generation_w_k", "exergy_inlet_c"),
    *("best_temperature_c", "optimum_c", "optimum_exergy_efficiency", "aperture_area_m2"),
    *("conditions", "points", "iam"),
)
# Assumed: what is near enough to the air and to the normal to stand for eta0, without a slope.
_NEAR_AIR, _NEAR_NORMAL = 5.0, 0.07  # K, and 1 / cos - 1 at 21 degrees
_ROUNDING = 1e-5  # of an efficiency
_SCATTER = 0.015  # of the efficiency about its curve, beyond which a note says so; assumed
_POOR = 0.05  # a miss of the modifier's polynomial, beyond which it is not given; assumed


class Points(NamedTuple):
    """Steady points in SI units. A temperature that is not known is None."""

    irradiance: np.ndarray  # on the aperture
    efficiency: np.ndarray  # as a share of that
    air: np.ndarray
    angle: np.ndarray  # of incidence
    inlet: np.ndarray | None
    outlet: np.ndarray | None
    mean: np.ndarray | None

    def only(self, rows: np.ndarray) -> "Points":
        """Those of a mask."""
        columns: list[Any] = [None if column is None else column[rows] for column in self]
        return Points(*columns)

    @property
    def difference(self) -> np.ndarray:
        """From the air to the mean fluid, or failing that to the inlet."""
        return (self.inlet if self.mean is None else self.mean) - self.air


class Rating:
    """The figures as they are found. Each is None until then, and `notes` says why it stays so."""

    def __init__(self) -> None:
        self.figures: dict[str, Any] = dict.fromkeys(_FIGURES)
        self.errors: dict[str, float] = {}
        self.notes: list[str] = []

    def put(self, name: str, value: float, error: float | None = None) -> None:
        """One figure, with its standard error if it has one."""
        self.figures[name] = float(value)
        if error is not None:
            self.errors[name] = float(error)

    def items(self) -> dict[str, Any]:
        """For a result."""
        return self.figures | {"standard_error": self.errors, "notes": self.notes}


def add_curves(rating: Rating, points: Points) -> Fit | None:
    """Both efficiency curves. It returns the quadratic, unless the points do not fix its eta0."""
    shared = points.irradiance, points.efficiency, points.angle
    fit = efficiency_curve(points.difference, *shared)
    columns = {name: getattr(points, name) for name in ("inlet", "outlet", "mean", "air")}
    rating.figures["points"] = {
        **{f"{name}_c": x - ZERO_CELSIUS for name, x in columns.items() if x is not None},
        "difference_k": points.difference,
        "irradiance_w_m2": points.irradiance,
        "incidence_deg": points.angle / DEGREE,
        "efficiency": points.efficiency,
    }
    if flaw := _flaw(fit, points.difference, points.angle):
        rating.notes.append(f"There is no efficiency curve, as {flaw}")
        return None
    rating.figures["points"]["residual"] = fit.residuals
    rating.put("rms_residual", math.sqrt(np.mean(fit.residuals**2)))
    if (scatter := rating.figures["rms_residual"]) > _SCATTER:
        rating.notes.append(
            f"The points lie {scatter:.3f} off the curve, as a root mean square. Look for a flow "
            "that turns from laminar to turbulent, or for readings that are not steady."
        )
    if points.mean is None:
        rating.notes.append("The curve on the mean temperature needs the outlet or the flow.")
    else:
        _put_terms(rating, fit, eta0="eta0", a1="a1_w_m2_k", a2="a2_w_m2_k2")
        rating.notes += _remarks(fit)
    if points.inlet is None:
        rating.notes.append("The intercept and slope need the inlet temperature or the flow.")
        return fit
    line = efficiency_curve(points.inlet - points.air, *shared, quadratic=False)
    if flaw := _flaw(line, points.inlet - points.air, points.angle):
        rating.notes.append(f"There is no intercept or slope, as {flaw}")
    else:
        _put_terms(rating, line, eta0="intercept", a1="slope_w_m2_k")
    return fit


def _flaw(fit: Fit, difference: np.ndarray, angle: np.ndarray) -> str | None:
    if "a1" not in (*fit.values, *fit.held) and abs(difference.mean()) > _NEAR_AIR:
        return "the points share one temperature. Test at four, from the air's upward."
    if "c0" not in fit.values and secant_excess(angle).mean() > _NEAR_NORMAL:
        return "the angle's effect cannot be told apart. Add points at normal incidence."
    return (
        None if fit.values["eta0"] > 0 else "the points lead to no gain at the air's temperature."
    )


def _put_terms(rating: Rating, fit: Fit, **names: str) -> None:
    for term, name in names.items():
        if term in fit.values:
            rating.put(name, *fit.figure(lambda values, term=term: values[term]))  # type: ignore[misc]
        elif term in fit.held:
            rating.put(name, 0.0)


def _remarks(fit: Fit) -> list[str]:
    notes = [f"{term} is held at 0, as a free fit would make it negative." for term in fit.held]
    notes *= bool(np.abs(fit.residuals).max() > _ROUNDING)
    if "a1" not in (*fit.values, *fit.held):
        notes.append(
            "The points share one temperature near the air's. They give no loss coefficients, and "
            "their own small loss is in eta0."
        )
    elif "a2" not in (*fit.values, *fit.held):
        notes.append("a2 needs points at three or more temperatures, so the curve is straight.")
    if fit.covariance is None:
        notes.append("Standard errors need more points than the curve has coefficients.")
    return notes


def add_modifier(
    rating: Rating, across: bool, angle: np.ndarray, value: np.ndarray, error: np.ndarray
) -> None:
    """The modifier's points along or `across` the collector, with b0 and b1 fitted to them."""
    curve: dict[str, Any] = {
        "angle_deg" if across else "longitudinal_deg": (angle / DEGREE).round(6)
    }
    curve |= {"value": value, "standard_error": error, "b0_alone": None}
    fit, line = modifier_curve(angle, value), modifier_curve(angle, value, order=1)
    if fit is None or line is None:
        rating.notes.append(f"{'Across it, b' if across else 'b'}0 needs angles of 20 to 60 deg.")
    elif (miss := np.abs(fit.residuals).max()) > _POOR + 4 * error.max():
        rating.notes.append(
            f"b0 and b1 would miss the modifier {'across' if across else 'along'} the collector "
            f"by {miss:.2f}. Use its points."
        )
    else:
        _put_terms(rating, fit, **{name: name + "_transverse" * across for name in ("b0", "b1")})
        curve["b0_alone"] = line.values["b0"]
    rating.figures["iam"] = (rating.figures["iam"] or {}) | (
        {"transverse": curve} if across else curve
    )


def second_law(points: Points, area: float) -> tuple[np.ndarray, np.ndarray]:
    """Each point's exergy efficiency, and its entropy generation in W/K."""
    known = points.inlet is not None and points.outlet is not None
    ends: Any = (points.inlet, points.outlet) if known else [points.air + points.difference] * 2
    sunlight = area * points.irradiance
    given = sunlight, sunlight * points.efficiency, *ends, points.air
    efficiency, entropy = exergy_balance(*map(as_real, given))
    return np.asarray(efficiency), np.asarray(entropy)


def add_second_law(
    rating: Rating, points: Points, area: float | None, duty: Points | None = None
) -> None:
    """At every point, and as single figures at the `duty`, or else at the best point."""
    efficiency, entropy = second_law(points, area or 1.0)
    rating.figures["points"]["exergy_efficiency"] = efficiency
    if area is None:
        rating.notes.append("The entropy generation needs test.aperture_area_m2.")
    else:
        rating.figures["points"]["entropy_generation_w_k"] = entropy
    duty = duty or points.only(np.array([efficiency.argmax()]))
    efficiency, entropy = second_law(duty, area or 1.0)
    rating.put("exergy_efficiency", efficiency[0])
    if area is not None:
        rating.put("entropy_generation_w_k", entropy[0])
    if duty.inlet is not None:
        rating.put("exergy_inlet_c", duty.inlet[0] - ZERO_CELSIUS)


def add_stagnation(
    rating: Rating,
    air: float,
    stagnation: tuple[float, float | None],
    temperatures: np.ndarray,
    efficiency: np.ndarray,
) -> None:
    """With its error, K; and the optimum of a collector with that `efficiency` when isothermal."""
    (hottest, error), best = stagnation, best_temperature(stagnation[0], air)
    rating.put("stagnation_c", hottest - ZERO_CELSIUS, error)
    rating.put("best_temperature_c", best - ZERO_CELSIUS, error and error * best / (2 * hottest))
    add_optimum(rating, air, temperatures, efficiency)


def add_optimum(
    rating: Rating, air: float, temperatures: np.ndarray, efficiency: np.ndarray
) -> None:
    """The peak of the exergy efficiency over rising `temperatures`, if it lies among them."""
    exergy = efficiency * (1 - air / temperatures) / (1 - air / SUN_TEMPERATURE)
    if 0 < (k := int(exergy.argmax())) < len(exergy) - 1:
        bend, slope, _ = np.polyfit(
            temperatures[k - 1 : k + 2] - temperatures[k], exergy[k - 1 : k + 2], 2
        )
        rating.put("optimum_c", temperatures[k] - slope / (2 * bend) - ZERO_CELSIUS)
        rating.put("optimum_exergy_efficiency", exergy[k])

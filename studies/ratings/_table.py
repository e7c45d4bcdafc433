"""The standard collector figures, fitted to a table of measurements."""

import math
from typing import Any

import numpy as np

from heliograd._arrays import as_real
from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd._units import DEGREE, ZERO_CELSIUS
from heliograd.datasets.measurements import CollectorTest, read_collector_test
from heliograd.studies.case import Reader, named_columns
from heliograd.studies.collectors import family_of, has_collector
from heliograd.studies.components import build_fluid, mean_specific_heat, report_solution
from heliograd.studies.ratings._rating import (
    Points,
    Rating,
    add_curves,
    add_modifier,
    add_second_law,
    add_stagnation,
)
from heliograd.studies.ratings._shading import add_time_constant, complete_rows
from heliograd.studies.ratings._steadiness import (
    lies_on_a_curve,
    looks_like_operation,
    no_steady_test,
)
from heliograd.thermal import Fluid
from heliograd.thermal.ratings import (
    STEEPEST,
    TOLERANCE,
    Fit,
    acceptance_limit,
    curve_loss,
    curve_stagnation,
    secant_excess,
)

# All assumed.
_DARK = 100.0  # W/m2, below which a row is no steady point
_ON_AXIS = 0.02  # of the widest transverse angle, within which a row counts as on the axis
_GUSTY = 2.0  # m/s between the calmest point and the windiest
_STRAY = 5.0  # a residual, in robust standard deviations, that is named
_HEATS = "useful", "useful_flux", "efficiency"


def rate_table(read: Reader, path: PathLike) -> dict[str, Any]:
    """The items of `rate` from steady points, or from the log of a shading test."""
    test = read_collector_test(path, named_columns(read))
    if not looks_like_operation(test):
        return _rated(read, test)
    try:
        items = _rated(read, test)
    except InputError as error:
        raise InputError(f"{no_steady_test(test)} As a test it has this fault: {error}") from None
    if not lies_on_a_curve(items):
        raise no_steady_test(test)
    return items


def _rated(read: Reader, test: CollectorTest) -> dict[str, Any]:
    rating = Rating()
    tracks = has_collector(read.case) and family_of(read).tracked_axes > 0
    on_normal = "dni" in test and ("irradiance" not in test or tracks)
    light = "dni" if on_normal else "irradiance"
    steady = add_time_constant(rating, read, test, light)
    if (lacking := _lacking(read, test, light)) is None:
        _add_steady(rating, read, test, light, steady)
    elif steady is not None:
        rating.notes.append(f"The log gives the time constant alone. The rest needs {lacking}.")
    else:
        raise InputError(
            f"{test.table.path}: steady points need {lacking}. Add it; the file has: "
            f"{', '.join(name[:60] for name in test.table.names[:40])}."
        )
    return rating.items() | {"columns": test.read}


def _case_flow(read: Reader) -> float | None:
    names = [x for x in ("test.mass_flow_kg_s", "operation.mass_flow_kg_s") if read.case.get(x)]
    return float(read(names[0])) if names else None


def _lacking(read: Reader, test: CollectorTest, light: str) -> str | None:
    """What the table lacks for steady points, if anything."""
    ends = sum(kind in test for kind in ("inlet", "outlet", "mean"))
    if light not in test:
        return "a column irradiance_w_m2, or dni_w_m2"
    if "air" not in test:
        return "a column air_c"
    if "inlet" not in test and "mean" not in test:
        return "a column inlet_c, or mean_c"
    if any(kind in test for kind in _HEATS):
        return None
    if ends < 2:
        return "a column outlet_c, useful_w or efficiency"
    if "mass_flow" not in test and "volume_flow" not in test and not _case_flow(read):
        return "a column such as flow_kg_s or flow_l_min, or test.mass_flow_kg_s"
    return None


def _area(read: Reader) -> float | None:
    area = read("test.aperture_area_m2")
    if area is None and has_collector(read.case):
        area = family_of(read).area
    return None if area is None else float(area)


def _add_steady(
    rating: Rating, read: Reader, test: CollectorTest, light: str, steady: np.ndarray | None
) -> None:
    heat = [kind for kind in _HEATS if kind in test][:1]
    ends = [kind for kind in ("inlet", "outlet", "mean") if kind in test][:2]
    flows = [kind for kind in ("mass_flow", "volume_flow") if kind in test][:1]
    kinds = [light, "air", *ends, *heat, *flows * (not heat or len(ends) < 2)]
    columns = {x: test[x] for x in kinds + [x for x in ("incidence", "transverse") if x in test]}
    rows = complete_rows(rating, test, columns) & (True if steady is None else steady)
    zero = np.zeros(len(rows))
    along, across = (columns.get(kind, zero) for kind in ("incidence", "transverse"))
    cosine = 1 / np.sqrt(1 + np.tan(along) ** 2 + np.tan(across) ** 2) if light == "dni" else 1
    columns["aperture"] = columns[light] * cosine
    unfit = {f"under {_DARK:g} W/m2": columns["aperture"] < _DARK}
    unfit["without flow"] = columns.get("mass_flow", columns.get("volume_flow", zero + 1)) <= 0
    for cause, bad in unfit.items():
        if (bad & rows).any():
            rating.notes.append(f"Points {cause} are left out: {test.lines(bad & rows)}.")
            rows &= ~bad
    on_axis = np.abs(across) <= _ON_AXIS * np.abs(across[rows]).max(initial=0)
    fitted = rows & on_axis & (np.abs(along) <= STEEPEST)
    if not fitted.any():
        raise InputError(
            f"{test.table.path}: no row is a steady point. One needs every value, a flow, "
            f"{_DARK:g} W/m2 or more, no transverse angle and an incidence of at most 60 deg. "
            "Check the units of those columns."
        )
    area = _area(read)
    every = _points(read, test, {kind: x[rows] for kind, x in columns.items()}, light, area)
    points = every.only(fitted[rows])
    _check_scale(test, points)
    fit = add_curves(rating, points)
    rating.figures["points"]["line"] = np.array(
        [test.table.line(k) for k in np.flatnonzero(fitted).tolist()]
    )
    add_second_law(rating, points, area)
    rating.figures["aperture_area_m2"] = area
    _add_conditions(rating, test, points, fitted)
    if fit is not None:
        _name_strays(rating, test, fit, fitted)
        _add_stagnation(rating, fit, points)
        _add_angles(rating, fit, every, (across * ~on_axis)[rows])


def _points(
    read: Reader,
    test: CollectorTest,
    columns: dict[str, np.ndarray],
    light: str,
    area: float | None,
) -> Points:
    """The heat from the fluid's gain of enthalpy, or the fluid's other end from the heat."""
    inlet, outlet, mean = map(columns.get, ("inlet", "outlet", "mean"))
    if mean is not None and inlet is not None:
        outlet = 2 * mean - inlet
    elif mean is not None and outlet is not None:
        inlet = 2 * mean - outlet
    flux = columns.get("useful_flux")
    if "efficiency" in columns:
        flux = columns["efficiency"] * columns[light]
    if flux is None and area is None:
        raise read.error(
            f"the heat in {test.table.path} needs an area. Add aperture_area_m2 under [test]."
        )
    if "useful" in columns:
        flux = columns["useful"] / area
    if flux is None:
        fluid = _fluid(read, test, inlet, outlet)
        gain = mean_specific_heat(fluid, inlet, outlet) * (outlet - inlet)  # type: ignore[operator]
        flux = _flow(read, columns, fluid, inlet) * gain / area
    elif (
        outlet is None
        and area
        and (columns.keys() & {"mass_flow", "volume_flow"} or _case_flow(read))
    ):
        known: Any = mean if inlet is None else inlet
        fluid = _fluid(read, test, known)
        gain, rise = flux * area / _flow(read, columns, fluid, known), 0 * flux
        for _ in range(3):
            inlet = known - rise / 2 * (mean is not None)
            rise = gain / mean_specific_heat(fluid, inlet, inlet + rise)
        outlet = inlet + rise
    if inlet is not None and outlet is not None:
        mean = (inlet + outlet) / 2
    angle = np.abs(columns.get("incidence", 0 * flux))
    irradiance = columns["aperture"]
    return Points(irradiance, flux / irradiance, columns["air"], angle, inlet, outlet, mean)


def _fluid(read: Reader, test: CollectorTest, *temperatures: Any) -> Fluid:
    if "fluid.name" not in read.case:
        raise read.error(
            f'the flow in {test.table.path} needs its fluid. Add name = "water", or another, '
            "under [fluid]."
        )
    fluid = build_fluid(read)
    in_range = fluid.in_range(as_real(np.array(temperatures))).all()
    report_solution(read, fluid, True, in_range)
    return fluid


def _flow(read: Reader, columns: dict[str, np.ndarray], fluid: Fluid, inlet: Any) -> Any:
    """kg/s. A volume is taken to be metered at the inlet."""
    if "volume_flow" in columns:
        return columns["volume_flow"] * np.interp(inlet, fluid.temperatures, fluid.densities)
    return columns["mass_flow"] if "mass_flow" in columns else _case_flow(read)


def _check_scale(test: CollectorTest, points: Points) -> None:
    typical, best = np.median(points.efficiency), points.efficiency.max()
    if typical > 1.2 or best < 0.02:
        raise InputError(
            f"{test.table.path}: the efficiency comes to {typical if typical > 1 else best:.3g}. "
            "Check the aperture's area, the units of the flow, heat and irradiance, and that "
            "inlet and outlet are not swapped."
        )


def _add_conditions(rating: Rating, test: CollectorTest, points: Points, rows: np.ndarray) -> None:
    conditions = rating.figures["conditions"] = {
        "irradiance_w_m2": float(points.irradiance.mean()),
        "air_c": float(points.air.mean()) - ZERO_CELSIUS,
    }
    wind = test["wind"][rows] if "wind" in test else np.zeros(0)
    if (wind := wind[np.isfinite(wind)]).size:
        conditions["wind_m_s"] = float(wind.mean())
        if np.ptp(wind) > _GUSTY:
            rating.notes.append(
                f"The wind runs from {wind.min():.1f} to {wind.max():.1f} m/s. The curve has no "
                "term for it, and holds for the mean."
            )


def _name_strays(rating: Rating, test: CollectorTest, fit: Fit, rows: np.ndarray) -> None:
    off, strays = np.abs(fit.residuals - np.median(fit.residuals)), np.zeros_like(rows)
    strays[rows] = off > max(_STRAY * 1.4826 * np.median(off), TOLERANCE)
    if strays.any():
        rating.notes.append(f"Far off the curve, and kept in the fit: {test.lines(strays)}.")


def _add_stagnation(rating: Rating, fit: Fit, points: Points) -> None:
    sun, air = float(points.irradiance.mean()), float(points.air.mean())
    if not fit.values.keys() & {"a1", "a2"}:
        rating.notes.append("Stagnation and the best temperature need a curve that falls.")
        return
    rise, error = fit.figure(lambda curve: curve_stagnation(curve, sun))
    if error is not None and error > rise / 3:
        rating.notes.append("The curve's fall is too uncertain for stagnation. Add hotter points.")
        return
    rises = np.linspace(0, rise, 400)
    efficiency = fit.values["eta0"] - curve_loss(fit.values, rises) / sun
    add_stagnation(rating, air, (air + rise, error), air + rises, efficiency)
    rating.notes.append(
        f"Stagnation is where the curve ends, {rise:.0f} K above the air; the points reach "
        f"{points.difference.max():.0f} K. A dry absorber in still air is hotter."
    )


def _add_angles(rating: Rating, fit: Fit, points: Points, across: np.ndarray) -> None:
    """Each point's modifier is its efficiency without the curve's loss, over eta0."""
    curve, secant, off = fit.values, secant_excess(points.angle), across != 0
    optical = points.efficiency + curve_loss(curve, points.difference) / points.irradiance
    freedom = max(len(fit.residuals) - len(curve), 1)
    scatter = np.full(len(off), np.linalg.norm(fit.residuals) / math.sqrt(freedom) / curve["eta0"])
    if "c0" in curve:
        order = np.flatnonzero(~off)[points.angle[~off].argsort(kind="stable")]
        add_modifier(
            rating, False, points.angle[order], optical[order] / curve["eta0"], scatter[order]
        )
        # The joint fit's errors include those of eta0 and of the loss.
        for term, name in ("c0", "b0"), ("c1", "b1"):
            if term in curve and rating.figures["b0"] is not None:
                rating.put(name, *fit.figure(lambda c, term=term: c[term] / c["eta0"]))  # type: ignore[misc]
        if "c1" not in curve:
            rating.notes.append("b1 needs points at three or more angles of incidence.")
    else:
        rating.notes.append("The modifier needs a column incidence_deg that spans 0 to 60.")
    if not off.any():
        rating.notes.append("The acceptance angle needs a sweep in a column transverse_deg.")
        return
    along = curve["eta0"] - (curve.get("c0", 0) + curve.get("c1", 0) * secant) * secant
    angles, groups = np.unique(across[off], return_inverse=True)
    counts = np.bincount(groups)
    values = np.bincount(groups, optical[off] / np.maximum(along[off], 1e-3)) / counts
    add_modifier(rating, True, angles, values, scatter[0] / np.sqrt(counts))
    _add_acceptance(rating, angles, values, float(scatter[0] / math.sqrt(counts.min())))


def _add_acceptance(rating: Rating, angles: np.ndarray, values: np.ndarray, error: float) -> None:
    sides = [(sign * angles[sign * angles > 0], values[sign * angles > 0]) for sign in (1, -1)]
    found = [acceptance_limit(np.sort(x), value[x.argsort()]) for x, value in sides if x.size]
    if error > TOLERANCE / 2:
        rating.notes.append("The points scatter too much to show a change of 2 % with the angle.")
    elif not all(found):
        rating.notes.append(
            "The sweep ends within 2 % of normal. Widen it for the acceptance angle."
        )
    elif any(side and side[1] == 0 for side in found):
        rating.notes.append("The sweep's first step passes the acceptance angle. Make it finer.")
    else:
        angle, low, high = np.mean(np.array(found), axis=0) / DEGREE
        rating.put("acceptance_angle_deg", angle, (high - low) / math.sqrt(12))

"""A model's incidence angle modifier and acceptance angle."""

import math
from collections.abc import Callable

import numpy as np

from heliograd._units import DEGREE
from heliograd.studies.collectors import Family
from heliograd.studies.plans import Options
from heliograd.studies.ratings._rating import Rating, add_modifier
from heliograd.studies.sunlight import Modifier
from heliograd.thermal.ratings import TOLERANCE, acceptance_limit

# Every sweep has 15 angles, the first of them zero, so that all share one compilation.
_ANGLES = np.arange(15) * 5 * DEGREE
_STEPS = np.arange(1, 8) / 7
_WIDEST = 85 * DEGREE
_NARROW = 0.015  # rad: most sharp foci accept less, and a trough's surrogate reaches this far
_SAME = 0.005  # by which the two axes may differ and count as one; assumed

Curve = tuple[np.ndarray, np.ndarray]  # the modifier and its standard error
Sweep = Callable[[bool, np.ndarray], Curve]  # across the collector or along it


def add_angles(rating: Rating, family: Family, options: Options) -> None:
    """The figures that have a meaning for this collector. Each sweep takes the `options`' rays."""

    def nodes(across: bool, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (angles, np.zeros(1)) if across else (np.zeros(1), angles)

    def sweep(across: bool, angles: np.ndarray) -> Curve:
        if (tested := family.tested_modifier(*nodes(across, angles))) is not None:
            return np.asarray(tested / tested[0], float), np.zeros(len(angles))
        family.choose_optics(options, sun := family.sun())
        plan = Modifier(
            family.for_tracer(), sun, *nodes(across, angles), options.rays() // len(angles)
        )
        value, error = options.run(plan.run)
        return np.append([1.0], value), np.append([0.0], error)

    if family.site_frame:
        rating.notes.append(
            "A field has no normal incidence, and so no modifier. The curve is for the case's sun, "
            "as a share of DNI x the mirrors' area."
        )
    elif family.tracked_axes == 2:
        rating.notes.append("A point focus always faces the sun, so it has no modifier.")
    else:
        _add_axes(rating, sweep, tracks=family.tracked_axes == 1 and not family.mirrors_turn)
        if family.mirrors_turn:
            rating.notes.append("The modifier across the collector includes the rows' own cosines.")

    if family.mirrors_turn:
        rating.notes.append("These mirrors follow the sun, so they have no acceptance angle.")
    elif not family.concentrates:
        rating.notes.append("With no focus for the sun to leave, there is no acceptance angle.")
    else:
        if family.tested_modifier(*nodes(False, _ANGLES)) is not None:
            rating.notes.append(
                "The acceptance angle is the geometry's, as a datasheet gives none."
            )
        area, absorber = map(float, family.sizes[:2])
        ideal = math.asin(min((absorber / area) ** (0.5 if family.tracked_axes == 2 else 1), 1))
        _add_acceptance(rating, sweep, min(ideal, _WIDEST))


def _add_axes(rating: Rating, sweep: Sweep, tracks: bool) -> None:
    along = sweep(False, _ANGLES)
    add_modifier(rating, False, _ANGLES, *along)
    if tracks:
        rating.notes.append("It tracks the sun across its axis, so the modifier is along it alone.")
        return
    across = sweep(True, _ANGLES)
    if (np.abs(across[0] - along[0]) > _SAME + 4 * np.hypot(across[1], along[1])).any():
        add_modifier(rating, True, _ANGLES, *across)
    else:
        rating.notes.append("The modifier is the same on both axes.")


def _add_acceptance(rating: Rating, sweep: Sweep, ideal: float) -> None:
    """The mean of both sides, which as a rule lie within the `ideal` concentrator's angle."""

    def scan(nodes: np.ndarray) -> tuple[np.ndarray, float]:
        value, error = sweep(True, np.concatenate([[0], nodes[0], -nodes[1]]))
        return value[1:].reshape(2, -1), float(error.max())

    for widest in *[_NARROW] * (_NARROW < ideal < 10 * _NARROW), ideal, _WIDEST:
        coarse = np.tile(widest * _STEPS, (2, 1))
        values, error = scan(coarse)
        if sum(map(bool, found := list(map(acceptance_limit, coarse, values)))) == 2:
            break
    if error > TOLERANCE / 2:
        rating.notes.append("The acceptance angle is lost in the sampling error. Trace more rays.")
        return
    if not (found[0] and found[1]):
        rating.notes.append("The efficiency stays within 2 % of normal as far as 85 deg.")
        return
    fine = np.array([np.linspace(*side[1:], 9)[1:-1] for side in found if side])
    nodes, values = np.hstack([coarse, fine]), np.hstack([values, scan(fine)[0]])
    order = nodes.argsort(axis=1)
    nodes, values = (np.take_along_axis(x, order, 1) for x in (nodes, values))
    sides = np.array(list(map(acceptance_limit, nodes, values)))[:, 0]
    # The error is the angle over which the efficiency changes by its own error.
    slopes = [
        np.ptp(np.interp(x * np.array([0.8, 1.2]), *rest)) / (0.4 * x)
        for x, *rest in zip(sides, nodes, values, strict=True)
    ]
    spread = error / max(float(np.mean(slopes)), 1e-6) / math.sqrt(2)
    rating.put("acceptance_angle_deg", sides.mean() / DEGREE, spread / DEGREE)

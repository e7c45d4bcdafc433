"""The time constant from the log of a shading test."""

import math

import numpy as np

from heliograd._errors import InputError, warn
from heliograd.datasets.measurements import CollectorTest
from heliograd.studies.case import Reader
from heliograd.studies.ratings._rating import Rating
from heliograd.thermal.ratings import measured_time_constant

# All assumed.
_BRIGHT = 200.0  # W/m2 before the shading, at least
_SHADED, _SHADED_ROWS = 0.2, 4  # the share of the light that is left, and for how many rows
_RECOVERY = 6  # time constants after the light is back, until the rows are steady again


def add_time_constant(
    rating: Rating, read: Reader, test: CollectorTest, light: str
) -> np.ndarray | None:
    """If the table is a shading test's log, it returns a mask of the rows that are steady."""
    start, logged = read("test.shaded_at_s"), all(x in test for x in ("time", "inlet", "outlet"))
    step = _step_down(test[light]) if logged and light in test and start is None else None
    if start is not None and not logged:
        raise InputError(
            f"{test.table.path}: test.shaded_at_s is for a log with time_s, inlet_c and outlet_c. "
            "Add those columns, or take the key out."
        )
    if not logged or (light in test and start is None and step is None):
        rating.notes.append(
            "The time constant needs a log of time, inlet and outlet in which the irradiance "
            "drops, or else test.shaded_at_s."
        )
        return None
    time, rise, doubt = test.times(), test["outlet"] - test["inlet"], 0.0
    if step is not None:
        start, doubt = time[list(step)].mean(), np.ptp(time[list(step)]) / math.sqrt(12)
    elif start is None:
        start = read("test.shaded_at_s", 0.0)
    rows = complete_rows(rating, test, {x: test[x] for x in ("inlet", "outlet")})
    back = math.inf  # when the light returns
    if step is not None:
        bright = test[light] > test[light][step[0]] / 2
        back = time[bright & (time > time[step[1]])].min(initial=back)
    rows &= time < back
    try:
        if not (rows & (time <= start)).any() or not (rows & (time > start)).any():
            raise InputError("The log needs readings both before the shading and after it.")
        fall = measured_time_constant(time[rows] - start, rise[rows])
    except InputError as error:
        rating.notes.append(f"There is no time constant. {error}")
    else:
        rating.put("time_constant_s", fall.time_constant, math.hypot(fall.error, doubt))
        if not fall.settled:
            rating.notes.append(
                "The log ends before the outlet settles, so its fall counts to the inlet's "
                "temperature. That holds if the inlet is as warm as the air."
            )
    recovered = back + _RECOVERY * (rating.figures["time_constant_s"] or 0)
    return (time <= (start if step is None else time[step[0]])) | (time >= recovered)


def _step_down(light: np.ndarray) -> tuple[int, int] | None:
    """The last row in full light and the first in shade, where they are at most three apart."""
    known = np.flatnonzero(np.isfinite(light))
    values = light[known]
    for k in np.flatnonzero(values[1:] < 0.8 * values[:-1]):
        for dark in range(k + 1, k + 4):
            after = values[dark : dark + _SHADED_ROWS]
            if values[k] > _BRIGHT and (after < _SHADED * values[k]).sum() == _SHADED_ROWS:
                return int(known[k]), int(known[dark])
    return None


def complete_rows(
    rating: Rating, test: CollectorTest, columns: dict[str, np.ndarray]
) -> np.ndarray:
    """The rows that have all of `columns`. The others are named."""
    for kind, values in columns.items():
        if (gaps := np.isnan(values)).all():
            raise InputError(
                f"{test.table.path}: the column {test.read[kind]!r} has no values. Fill it in, or "
                "take it out."
            )
        text = f"{test.read[kind]!r} has no value on {test.lines(gaps)}, which the fit leaves out."
        if gaps.any() and text not in rating.notes:
            warn(f"{test.table.path}: {text}")
            rating.notes.append(text)
    return np.asarray(np.isfinite(list(columns.values())).all(axis=0))

"""Fitting a case's keys to half of a log, so that the other half can test them."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from heliograd._errors import HeliogradWarning, InputError
from heliograd.studies.case import KEYS, Case, Reader
from heliograd.studies.logs._scores import Hours
from heliograd.studies.optimization import calibrate, check_read, given_value

_TOLERANCE = 1e-3  # of the sum of squares; a log's errors leave far more in doubt
_LEAST_BLOCKS = 8  # of days, from whose residuals the intervals are widened


class Fit(NamedTuple):
    values: dict[str, float]
    intervals: dict[str, list[float]]  # at 95 %
    predicted: np.ndarray  # for every hour, with those values
    unseen: np.ndarray  # the hours that the fit did not see
    period: str  # of which every other one is unseen


def fit_keys(
    read: Reader,
    names: list[str],
    predict: Callable[[Case], Any],
    hours: Hours,
    measured: np.ndarray,
) -> Fit:
    """By least squares on the hourly means. `read` has run the case, and `predict` gives a case's
    means in the unit of those `measured`."""
    check_read(read.used, read.case, names, "`replay`")
    start = {name: _start(read, name) for name in names}
    unseen, period = _unseen(hours)
    seen = np.flatnonzero(~unseen)

    def quietly(values: dict[str, Any]) -> Any:
        with warnings.catch_warnings():  # the case has given its own, and trials would add more
            warnings.simplefilter("ignore", HeliogradWarning)
            return predict(read.case.replace(values))

    bounds = {name: (KEYS[name].low + 1e-9 * KEYS[name].above, KEYS[name].high) for name in names}
    found = calibrate(
        lambda values: quietly(values)[seen],
        measured[seen],
        start,
        bounds=bounds,
        tolerance=_TOLERANCE,
    )
    wider = _widening(found.residuals, hours.dates("D")[seen])
    intervals = {
        name: np.clip(
            [x + wider * (end - x) for end in found.intervals[name]], *bounds[name]
        ).tolist()
        for name, x in found.estimates.items()
    }
    predicted = np.asarray(quietly(found.estimates), float)
    return Fit(found.estimates, intervals, predicted, unseen, period)


def _start(read: Reader, name: str) -> float:
    if name.startswith("fluid."):
        raise read.error(f"the measured heat itself rests on {name}, so that cannot be fitted.")
    value = given_value(read.case, name, read.assumed)
    if value is None or np.ndim(value):
        raise read.error(f"{name} can be fitted only from a single number. Give it one.")
    return float(value)


def _unseen(hours: Hours) -> tuple[np.ndarray, str]:
    """Every other month, or in a shorter log every other week or day."""
    days = hours.dates("D")
    for period, numbers, least in (
        ("month", hours.dates("M"), 6),
        ("week", (days - days[0]) // 7, 4),
        ("day", days, 2),
    ):
        distinct, which = np.unique(numbers, return_inverse=True)
        if len(distinct) >= least:
            return which % 2 == 1, period
    raise InputError("A fit needs a flow on two or more days, so that some can test it.")


def _widening(residuals: np.ndarray, days: np.ndarray) -> float:
    """The factor on an interval for hours whose errors go together. It compares the scatter of
    their sums over weeks, or over days in a short log, with that of independent errors."""
    for length in (7, 1):
        distinct, block = np.unique(days // length, return_inverse=True)
        if len(distinct) >= _LEAST_BLOCKS:
            break
    sums = np.bincount(block, residuals)
    return max(float(np.linalg.norm(sums) / (np.linalg.norm(residuals) + 1e-30)), 1.0)

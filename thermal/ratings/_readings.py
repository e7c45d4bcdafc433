"""The readings of a cooker test, logged or simulated, as checked NumPy arrays."""

from typing import Any

import numpy as np

from heliograd._arrays import check_range, is_traced
from heliograd._errors import InputError

BOILING_MARGIN = 5.0  # K below the boil, above which readings are not rated
LONGEST_GAP = 3600.0  # s between two readings of one run

_LIMITS = {
    "temperature": (150.0, 3000.0, "K (kelvin, not Celsius)"),
    "irradiance": (-50.0, 2000.0, "W/m2"),  # A pyranometer reads a little below zero at night.
    "wind_speed": (0.0, 120.0, "m/s"),
    "specific_heat": (100.0, 20_000.0, "J/(kg K)"),
}


def floats(name: str, value: Any) -> np.ndarray:
    """`value` in double precision, which time stamps need."""
    if is_traced(value):
        raise InputError(f"The ratings work on plain arrays; {name} cannot be traced by JAX.")
    try:
        if value is None or np.asarray(value).dtype.kind not in "iufO":
            raise TypeError
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers.") from None


def times(time: Any) -> np.ndarray:
    """Rising time stamps, as seconds since the first."""
    time = floats("time", time)
    if time.ndim != 1 or time.size < 2:
        raise InputError(f"time must hold two or more readings, in s; got shape {time.shape}.")
    check_range("time", time)
    if (stalls := np.flatnonzero(np.diff(time) <= 0)).size:
        raise InputError(f"time must rise; reading {stalls[0] + 2} is no later than the last.")
    return time - time[0]


def column(name: str, value: Any, count: int) -> np.ndarray:
    """One value for each of `count` readings, within the limits that the end of `name` implies."""
    values = floats(name, value)
    if values.shape not in ((), (count,)):
        raise InputError(
            f"{name} must be one number or one for each reading ({count}); "
            f"got shape {values.shape}."
        )
    low, high, unit = next(limits for kind, limits in _LIMITS.items() if name.endswith(kind))
    check_range(name, values, low, high, unit=unit)
    return np.broadcast_to(values, (count,))


def boiling_column(value: Any, count: int) -> np.ndarray:
    """The boiling temperature at each reading; infinite for None, a load that does not boil."""
    return np.full(count, np.inf) if value is None else column("boiling_temperature", value, count)


def positive(name: str, value: Any, high: float, unit: str) -> float:
    """One number above zero."""
    number = floats(name, value)
    if number.ndim:
        raise InputError(f"{name} must be one number; got shape {number.shape}.")
    check_range(name, number, 0, high, unit=unit, above=True)
    return float(number)


def mean_between(time: np.ndarray, values: np.ndarray, start: float, end: float) -> float:
    """The mean over a span of time, with straight lines between the readings."""
    knots = np.concatenate([[start], time[(time > start) & (time < end)], [end]])
    heights = np.interp(knots, time, values)
    return float((heights[1:] + heights[:-1]) / 2 @ np.diff(knots) / (end - start))

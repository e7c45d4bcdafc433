"""The standardised cooking power of ASAE S580."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, final

import numpy as np
from numpy.typing import ArrayLike

from heliograd._errors import InputError
from heliograd._units import ZERO_CELSIUS
from heliograd.thermal.ratings._readings import (
    BOILING_MARGIN,
    LONGEST_GAP,
    boiling_column,
    column,
    mean_between,
    positive,
    times,
)

_INTERVAL = 600.0  # s
_IRRADIANCE = 700.0  # W/m2, to which powers are scaled
_DIFFERENCE = 50.0  # K, at which the power is quoted
_AIR_MARGIN = 5.0  # K above the air, below which readings are not rated
_DARK = 100.0  # W/m2, below which scaling means nothing; assumed
_TOLERANCE = 0.01  # K, so that a reading on a limit passes after rounding


@final
@dataclass(frozen=True, eq=False)
class CookingPower:
    """The line `intercept + slope * difference` through a test's standardised powers.

    Attributes:
        power: The line at 50 K, W.
        standard_error: Of `power`, from the scatter about the line, W.
        intercept: W.
        slope: W/K.
        r_squared: The share of the powers' variance that the line explains.
        differences: For each interval used, the mean of the load less the air, K.
        powers: For each interval used, the power scaled to 700 W/m2, W.
        left_out: How many intervals were not used.
        notes: One sentence for each of the standard's conditions that the data breaks.
    """

    power: float
    standard_error: float
    intercept: float
    slope: float
    r_squared: float
    differences: np.ndarray
    powers: np.ndarray
    left_out: int
    notes: list[str]


class _Log(NamedTuple):
    time: np.ndarray
    load: np.ndarray
    air: np.ndarray
    sun: np.ndarray
    wind: np.ndarray
    specific_heat: np.ndarray
    boiling: np.ndarray

    def mean(self, values: np.ndarray) -> float:
        return mean_between(self.time, values, self.time[0], self.time[-1])


def cooking_power(
    time: ArrayLike,
    load_temperature: ArrayLike,
    air_temperature: ArrayLike,
    irradiance: ArrayLike,
    *,
    mass: float,
    specific_heat: ArrayLike,
    wind_speed: ArrayLike | None = None,
    boiling_temperature: ArrayLike | None = None,
) -> CookingPower:
    """Rate a heat-up by ASAE S580. Each array is one number, or one value for each reading.

    Readings are grouped into intervals as near to ten minutes as they allow. An interval is left
    out if the load is within 5 K of boiling or less than 5 K above the air, if the sun is under
    100 W/m2, or if it spans a gap of over an hour, as between two days. Other breaches of the
    standard are kept, and named in the notes.

    Args:
        time: Of each reading, s, rising; it need not be even.
        load_temperature, air_temperature: K.
        irradiance: W/m2. The standard measures the global light on a plane that faces the sun.
        mass: Of the load, kg.
        specific_heat: Of the load, J/(kg K). The standard takes 4,186 for water.
        wind_speed: m/s. None leaves the wind unchecked.
        boiling_temperature: K. Give it for open water; None means that the load does not boil.

    Raises:
        InputError: Unless three or more intervals remain, at different temperatures.
    """
    time = times(time)
    mass, count = positive("mass", mass, 1000, "kg"), time.size
    log = _Log(
        time,
        column("load_temperature", load_temperature, count),
        column("air_temperature", air_temperature, count),
        column("irradiance", irradiance, count),
        column("wind_speed", 0.0 if wind_speed is None else wind_speed, count),
        column("specific_heat", specific_heat, count),
        boiling_column(boiling_temperature, count),
    )
    intervals = [_Log(*(x[first : last + 1] for x in log)) for first, last in pairwise(_ends(time))]
    used = _usable(intervals)
    return _regression(used, mass, left_out=len(intervals) - len(used))


def _usable(intervals: list[_Log]) -> list[_Log]:
    """The intervals without a fault, of which there must be three."""
    faults = [_fault(part) for part in intervals]
    used = [part for part, fault in zip(intervals, faults, strict=True) if not fault]
    if len(used) < 3:
        reasons = "".join(f"; {faults.count(why)} {why}" for why in dict.fromkeys(faults) if why)
        raise InputError(
            "The cooking power needs three or more usable intervals of about ten minutes, with "
            f"time in seconds. Of {len(intervals)}, {len(used)} can be used{reasons}."
        )
    return used


def _regression(used: list[_Log], mass: float, left_out: int) -> CookingPower:
    """The least-squares line of the standardised power against the temperature difference."""
    differences = np.array([part.mean(part.load - part.air) for part in used])
    powers = mass * np.array([_power_per_kilogram(part) for part in used])
    if np.ptp(differences) < 1:
        raise InputError(
            "The load's lead over the air changes by less than 1 K, so no line can be fitted. "
            "Log a heat-up from cold."
        )

    dx, dy = differences - differences.mean(), powers - powers.mean()
    slope = float(dx @ dy / (dx @ dx))
    intercept = float(powers.mean() - slope * differences.mean())
    scatter = float(((dy - slope * dx) ** 2).sum())
    leverage = 1 / len(used) + (_DIFFERENCE - differences.mean()) ** 2 / (dx @ dx)
    flat = np.ptp(powers) <= 1e-9 * np.abs(powers).max()
    r_squared = 1.0 if flat else 1 - scatter / float(dy @ dy)
    return CookingPower(
        power=intercept + slope * _DIFFERENCE,
        standard_error=float(np.sqrt(scatter / (len(used) - 2) * leverage)),
        intercept=intercept,
        slope=slope,
        r_squared=r_squared,
        differences=differences,
        powers=powers,
        left_out=left_out,
        notes=_test_notes(used) + _line_notes(differences, slope, r_squared),
    )


def _ends(time: np.ndarray) -> list[int]:
    """The readings that bound the intervals, each the nearest to ten minutes after the last."""
    ends = [0]
    while (first := ends[-1]) < time.size - 1:
        due = time[first] + _INTERVAL
        last = min(int(np.searchsorted(time, due)), time.size - 1)
        ends.append(last - (last > first + 1 and bool(due - time[last - 1] < time[last] - due)))
    return ends


def _fault(part: _Log) -> str:
    """Why an interval cannot be used; empty if it can."""
    if np.diff(part.time).max() > LONGEST_GAP:
        return "span a gap of over an hour"
    if part.time[-1] - part.time[0] < _INTERVAL / 2:
        return "last under five minutes"
    if (part.load > part.boiling - BOILING_MARGIN + _TOLERANCE).any():
        return "come within 5 K of boiling"
    if (part.load < part.air + _AIR_MARGIN - _TOLERANCE).any():
        return "have the load less than 5 K above the air"
    if part.mean(part.sun) < _DARK:
        return "have under 100 W/m2 of sun"
    return ""


def _power_per_kilogram(part: _Log) -> float:
    warming = (part.load[-1] - part.load[0]) / (part.time[-1] - part.time[0])
    return part.mean(part.specific_heat) * warming * _IRRADIANCE / part.mean(part.sun)


def _test_notes(used: list[_Log]) -> list[str]:
    coldest, hottest = ZERO_CELSIUS + 20 - _TOLERANCE, ZERO_CELSIUS + 35 + _TOLERANCE
    breaches = {
        "The mean wind is above 2.5 m/s": [part.mean(part.wind) > 2.5 + 1e-6 for part in used],
        "The air is outside 20 to 35 C": [
            part.air.min() < coldest or part.air.max() > hottest for part in used
        ],
        "The irradiance is outside 450 to 1,100 W/m2": [
            part.sun.min() < 450 or part.sun.max() > 1100 for part in used
        ],
        "The irradiance varies by more than 100 W/m2": [np.ptp(part.sun) > 100 for part in used],
        "The readings are more than ten minutes apart": [
            np.diff(part.time).max() > 1.05 * _INTERVAL for part in used
        ],
    }
    notes = [
        f"{breach} in {sum(where)} of the {len(used)} intervals used."
        for breach, where in breaches.items()
        if any(where)
    ]
    winds = [part.mean(part.wind) for part in used]
    if (wind := np.mean(winds)) > 1 + 1e-6 and max(winds) <= 2.5 + 1e-6:
        notes.append(f"The test's mean wind is {wind:.1f} m/s; the standard asks for under 1.")
    return notes


def _line_notes(differences: np.ndarray, slope: float, r_squared: float) -> list[str]:
    notes = []
    if differences.size < 30:
        notes.append(
            f"The line rests on {differences.size} intervals; the standard asks for 30, "
            "from three days."
        )
    if not differences.min() <= _DIFFERENCE <= differences.max():
        notes.append(
            f"The power at 50 K is extrapolated: the intervals run from {differences.min():.1f} "
            f"to {differences.max():.1f} K."
        )
    if r_squared < 0.75:
        notes.append(f"The line's r2 is {r_squared:.2f}; the standard asks for 0.75 or more.")
    if slope * np.ptp(differences) > 0.01:
        notes.append(
            "The power rises as the load warms, so the slope is no measure of heat loss: "
            "the aim, the sun or the cooker's own warming changed during the test."
        )
    return notes

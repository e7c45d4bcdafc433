"""Mullick's two figures of merit for box cookers."""

import math

import numpy as np
from numpy.typing import ArrayLike

from heliograd._errors import InputError
from heliograd._units import ZERO_CELSIUS
from heliograd.thermal.ratings._readings import (
    BOILING_MARGIN,
    LONGEST_GAP,
    boiling_column,
    column,
    floats,
    mean_between,
    positive,
    times,
)

_END, _SPAN = ZERO_CELSIUS + 95, 30.0  # K


def first_figure_of_merit(
    absorber_temperature: ArrayLike, air_temperature: ArrayLike, irradiance: ArrayLike
) -> float:
    """Mullick's F1: an empty cooker's stagnation temperature above the air, per irradiance.

    It is the ratio of optical efficiency to loss coefficient, K m2/W. Give single numbers, or
    readings that run on to stagnation, of which the hottest is taken.

    Args:
        absorber_temperature, air_temperature: K.
        irradiance: On the aperture, W/m2.
    """
    count = floats("absorber_temperature", absorber_temperature).size
    if not count:
        raise InputError("absorber_temperature must hold one or more readings.")
    absorber = column("absorber_temperature", absorber_temperature, count)
    peak = absorber.argmax()
    excess = absorber[peak] - column("air_temperature", air_temperature, count)[peak]
    sun = column("irradiance", irradiance, count)[peak]
    if excess <= 0 or sun <= 0:
        raise InputError(
            "F1 needs sun, and an absorber hotter than the air; at the hottest reading the "
            f"irradiance is {sun:g} W/m2 and the absorber's lead {excess:g} K."
        )
    return float(excess / sun)


def second_figure_of_merit(
    time: ArrayLike,
    load_temperature: ArrayLike,
    air_temperature: ArrayLike,
    irradiance: ArrayLike,
    *,
    first_figure: float,
    mass: float,
    specific_heat: ArrayLike,
    aperture_area: float,
    start_temperature: float | None = None,
    end_temperature: float | None = None,
    boiling_temperature: ArrayLike | None = None,
) -> float:
    """Mullick's F2, from the time t that the load takes to warm from T1 to T2:

        F2 = F1 m c / (A t) ln[(F1 G - (T1 - Ta)) / (F1 G - (T2 - Ta))]

    with G and Ta averaged over that time. It is the optical efficiency, times the factor of heat
    exchange, times the load's share of the heat capacity. Each array is one number, or one value
    for each reading.

    Args:
        time: Of each reading, s, rising; it need not be even.
        load_temperature, air_temperature: K.
        irradiance: On the aperture, W/m2.
        first_figure: F1, K m2/W.
        mass: Of the load, kg.
        specific_heat: Of the load, J/(kg K).
        aperture_area: Of the cooker, m2.
        start_temperature: T1, K. None means 30 K below T2.
        end_temperature: T2, K. None means 95 C, or 5 K below boiling if that is lower.
        boiling_temperature: K. Give it for open water; None means that the load does not boil.
    """
    time = times(time)
    load = column("load_temperature", load_temperature, time.size)
    air = column("air_temperature", air_temperature, time.size)
    sun = column("irradiance", irradiance, time.size)
    specific_heat = column("specific_heat", specific_heat, time.size)
    first_figure = positive("first_figure", first_figure, 10, "K m2/W")
    mass = positive("mass", mass, 1000, "kg")
    aperture_area = positive("aperture_area", aperture_area, 100, "m2")
    boiling = boiling_column(boiling_temperature, time.size).min()
    high = _given("end_temperature", end_temperature, min(_END, boiling - BOILING_MARGIN))
    low = _given("start_temperature", start_temperature, high - _SPAN)
    if low >= high:
        raise InputError(f"start_temperature must be below the end, {high:g} K; got {low:g}.")
    if high >= boiling:
        raise InputError(f"end_temperature must be below boiling, {boiling:g} K; got {high:g}.")

    start, end = _crossings(time, load, low, high)
    air_mean, sun_mean, heat = (
        mean_between(time, y, start, end) for y in (air, sun, specific_heat)
    )
    stagnation = air_mean + first_figure * sun_mean
    if stagnation <= high:
        raise InputError(
            f"F2 is undefined: with F1 = {first_figure:g} and {sun_mean:g} W/m2 the cooker would "
            f"stagnate at {stagnation:g} K, yet the load reached {high:g} K. Check F1, or lower "
            "end_temperature."
        )
    time_constant = (end - start) / math.log((stagnation - low) / (stagnation - high))
    return first_figure * mass * heat / (aperture_area * time_constant)


def _given(name: str, value: float | None, default: float) -> float:
    return float(default if value is None else column(name, value, 1)[0])


def _crossings(time: np.ndarray, load: np.ndarray, low: float, high: float) -> tuple[float, float]:
    """When the load left `low` and reached `high`, on its first unbroken way between the two."""
    for last in np.flatnonzero((load[:-1] < high) & (load[1:] >= high)):
        cold = np.flatnonzero(load[: last + 1] <= low)
        if cold.size and np.diff(time[cold[-1] : last + 2]).max() <= LONGEST_GAP:
            leaves, arrives = slice(cold[-1], cold[-1] + 2), slice(last, last + 2)
            return (
                float(np.interp(low, load[leaves], time[leaves])),
                float(np.interp(high, load[arrives], time[arrives])),
            )
    raise InputError(
        f"F2 needs the load to warm from {low:g} to {high:g} K with no gap of over an hour; its "
        f"readings lie between {load.min():g} and {load.max():g} K. Choose other temperatures."
    )

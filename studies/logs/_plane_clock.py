"""Checking a log's clock by the light in the collectors' plane, where it has no DNI."""

import numpy as np

from heliograd._units import DAY, HOUR
from heliograd.studies.logs._readings import Readings

_LEAST_DAYS = 20  # among which each time of the day is likely to be clear a few times
_CLEAR = 90  # the percentile over the days that stands for a clear sky
_SLACK = 40 * 60  # s; clouds and hills moved the peak by up to 24 min in a month at Graz
_SLOT = HOUR / 4


def late_peak_warning(log: Readings, incidence: np.ndarray) -> str | None:
    """A warning, if clear days peak at another time than the sun's `incidence` (rad) implies.

    A tilted plane is dark well before sunset in summer, so an hour's error in the clock puts no
    light below the horizon. The clear sky here is only a shape, with an assumed optical depth.
    """
    if log.in_plane is None or log.in_plane.has_dni:
        return None
    light = log.in_plane.total if log.in_plane.beam is None else log.in_plane.beam
    if light is None or log.valid.sum() * log.step < _LEAST_DAYS * DAY:
        return None
    up = np.asarray(log.sky.sun, float)[:, 2]
    clear = np.maximum(np.cos(incidence), 0) * np.exp(-0.15 / np.maximum(up, 1e-3))
    measured, expected = (_peak(log, np.asarray(x, float)) for x in (light, clear))
    late = (measured - expected + DAY / 2) % DAY - DAY / 2
    if not abs(late) > _SLACK:
        return None
    return (
        f"on clear days the light in the plane peaks {abs(late) / 60:.0f} min "
        f"{'later' if late > 0 else 'earlier'} than the sun implies. Check weather.utc_offset_h, "
        "daylight saving time, weather.stamp and the collectors' azimuth."
    )


def _peak(log: Readings, light: np.ndarray) -> float:
    """The time of the day about which the brightest days' `light` is centred, s."""
    width = max(_SLOT, log.step)
    times, light = log.time[log.valid] % DAY, light[log.valid]
    slots = [times // width == slot for slot in np.unique(times // width)]
    weights = np.array([np.percentile(light[own], _CLEAR) for own in slots]) ** 4
    angles = 2 * np.pi / DAY * np.array([times[own].mean() for own in slots])
    return float(np.angle(weights @ np.exp(1j * angles)) * DAY / (2 * np.pi))

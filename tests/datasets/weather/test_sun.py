import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliograd.datasets import Weather


def dark(times, latitude, longitude=0.0, utc_offset=0.0, stamp="middle"):
    site = {"latitude": latitude, "longitude": longitude, "utc_offset": utc_offset}
    return Weather.from_arrays(times, dni=0, air_temperature=290, stamp=stamp, **site)


def reference(times, latitude, longitude):
    index = pd.DatetimeIndex(times, tz="UTC")
    sun = pvlib.solarposition.spa_python(index, latitude, longitude, 0, 101_000, 10)
    zenith, azimuth = np.radians(sun[["apparent_zenith", "azimuth"]].to_numpy().T)
    level = np.sin(zenith)
    return np.stack([level * np.sin(azimuth), level * np.cos(azimuth), np.cos(zenith)], axis=-1)


def degrees_apart(a, b):
    return np.degrees(np.linalg.norm(a - b, axis=-1))


@given(st.floats(-90, 90), st.floats(-180, 180), st.integers(-3650, 36_500))
def test_the_sun_agrees_with_the_solar_position_algorithm(latitude, longitude, day):
    times = np.datetime64(day, "D") + np.arange(24) * np.timedelta64(3600, "s")
    weather = dark(times + np.timedelta64(19_800, "s"), latitude, longitude, 5.5, "instant")
    for sun, seconds in ((weather.sun, 0), (weather.sun_start, -1800), (weather.sun_end, 1800)):
        expected = reference(times + np.timedelta64(seconds, "s"), latitude, longitude)
        smooth = np.abs(np.degrees(expected[:, 2]) + 0.55) > 0.4  # refraction ends with a jump
        assert (degrees_apart(sun, expected)[smooth] < 0.02).all()


@pytest.mark.parametrize("latitude", [-34, 0, 52, 80])
@pytest.mark.parametrize("date", ["2021-06-21", "2021-12-03"])
def test_a_mean_has_its_sun_in_the_middle_of_the_sunlit_part(latitude, date):
    starts = np.datetime64(date) + np.arange(24) * np.timedelta64(3600, "s")
    fine = starts[:, None] + np.arange(5, 3600, 10) * np.timedelta64(1, "s")
    suns = reference(fine.ravel(), latitude, 7.0).reshape(24, 360, 3)
    weather = dark(starts, latitude, 7.0, stamp="start")
    for sun, hour in zip(weather.sun, suns, strict=True):
        lit = hour[hour[:, 2] > 0]
        part = lit if len(lit) else hour
        assert degrees_apart(sun, part[len(part) // 2]) < 0.06

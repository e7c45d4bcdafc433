"""The sun and the air through some hours of each day, from weather or from a case."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, as_real
from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd._programs import jit
from heliograd._units import DAY, DEGREE
from heliograd.datasets import Weather
from heliograd.studies.case import Key, Reader, amount, celsius, declare, signed
from heliograd.studies.sunlight._tracking import Sky, pole_of, sun_from
from heliograd.studies.sunlight._weather import has_weather, weather_for

declare(
    "",
    signed("day.latitude_deg", "The latitude of a `transient` without a weather file.", 90, 20.0),
    Key(
        "day.of_year",
        "The day of the year on which a `transient` runs. With a weather file, it counts from the "
        "file's start.",
        80,
        "whole",
        1,
        366,
    ),
    amount(
        "day.dhi_w_m2",
        "The diffuse horizontal irradiance of a `transient` without a weather file.",
        800,
    ),
    Key(
        "day.table",
        "A measured day for a `transient`. It replaces the steady sun and air, and the hours of "
        "the meal or the heat-up.",
        None,
        "rows",
        columns=(
            amount("solar_h", "", 24),
            amount("dni_w_m2", "", 1500),
            celsius("air_c", "", high=70),
        ),
        continuous=False,
    ),
)

_STEP = 60.0  # s


class Days(NamedTuple):
    """Steps of weather on a last axis, after any axis over days. Times are solar, in s."""

    time: Array  # the middle of each step
    declination: Array
    latitude: Array
    month: Array
    dni: Array
    dhi: Array
    reflected: Array  # by the ground
    air: Array
    wind: Array
    pressure: Array


def steps_of(start: Real, duration: float, longest: float) -> tuple[Array, float]:
    """The middles of equal steps through a `duration`, and their length."""
    count = max(2, math.ceil(duration / longest - 1e-6))
    return start + (jnp.arange(count) + 0.5) * (duration / count), duration / count


def sun_at(time: Array, declination: Array, latitude: Array) -> Array:
    """The unit vector (east, north, up) to the sun at a solar time in s."""
    return jnp.stack(sun_from(2 * math.pi * (time / DAY - 0.5), declination, latitude), axis=-1)


@jit
def days_of(weather: Weather, times: Array, albedo: Array) -> Days:
    """The weather at these solar times on each whole day, counted from the nearest midnight."""
    count, step = int(len(weather) * weather.step // DAY), weather.step
    if not count:
        raise InputError("A cooker needs at least one whole day of weather.")
    pole, sun = pole_of(jnp.asarray(weather.latitude)), jnp.asarray(weather.sun_start)
    meridian = (sun * pole_of(weather.latitude + math.pi / 2)).sum(axis=-1)
    clock = np.arange(len(weather)) * step
    # How far the sun's time is ahead of the time since the first row, within half a day.
    ahead = jnp.arctan2(-sun[:, 0], meridian) * (DAY / (2 * math.pi)) + DAY / 2 - clock % DAY
    first = (ahead[0] + DAY / 2) % DAY - DAY / 2
    ahead = first + (ahead - first + DAY / 2) % DAY - DAY / 2
    begins = np.arange(count)[:, None] * round(DAY / step)
    rows = jnp.clip(
        begins + jnp.floor((times - ahead[begins]) / step).astype(int), 0, len(weather) - 1
    )
    middle = rows[:, len(times) // 2, None]
    declination = jnp.arcsin((sun[middle] * pole).sum(axis=-1))
    columns = weather.dni, weather.dhi, albedo * weather.ghi, weather.air_temperature
    steps = (jnp.asarray(x)[rows] for x in (*columns, weather.wind_speed, weather.pressure))
    return Days(
        times,
        declination,
        jnp.asarray(weather.latitude),
        jnp.asarray(weather.month)[middle],
        *steps,
    )


def day_of(
    read: Reader, weather: Weather | PathLike | None, section: str | None
) -> tuple[Days, float]:
    """The day's steps and their length, through the hours that this `section` of the case gives,
    or with None from midnight to midnight."""
    number, albedo = read("day.of_year"), as_real(read("field.albedo"))
    from_file = weather is not None or has_weather(read.case)
    rows = None if from_file else read("day.table")
    if section is None:
        times, step = steps_of(0.0, float(DAY), _STEP)
    elif rows is None:
        times, step = steps_of(read(f"{section}.start_h"), read(f"{section}.duration_h"), _STEP)
    else:
        times, step = steps_of(rows[0][0], float(rows[0][-1] - rows[0][0]), _STEP)
    if from_file:
        days = days_of(weather_for(read, weather), times, albedo)
        if number > len(days.dni):
            raise read.error(f"day.of_year is {number}, and the weather has {len(days.dni)} days.")
        return jax.tree.map(lambda x: x[number - 1] if x.ndim == 2 else x, days), step

    if rows is None:
        dni, air = read("sun.dni_w_m2"), read("operation.ambient_c")
    else:
        dni, air = (jnp.interp(times, rows[0], column) for column in rows[1:])
    declination = 23.45 * DEGREE * math.sin(2 * math.pi * (284 + number) / 365)  # Cooper's
    new_year = np.datetime64("1992" if number == 366 else "1990", "D")
    month = (new_year + np.timedelta64(number - 1, "D")).item().month
    latitude, dhi = read("day.latitude_deg"), read("day.dhi_w_m2")
    still = read("operation.wind_m_s"), read("operation.air_pressure_kpa")
    day = Days(*map(as_real, (times, declination, latitude, month, dni, dhi, albedo, air, *still)))
    return _with_ground(day), step


@jit
def sky_of_day(day: Days, step: Array) -> tuple[Sky, tuple[Array, Array, Array]]:
    """One day's steps as a year's are: its sky, and its air's temperature, wind and pressure."""
    suns = [sun_at(day.time + k * step / 2, day.declination, day.latitude) for k in (0, -1, 1)]
    _, dni, dhi, month, *air = jnp.broadcast_arrays(
        day.time, day.dni, day.dhi, day.month, day.air, day.wind, day.pressure
    )
    ghi = dni * jnp.maximum(suns[0][:, 2], 0) + dhi
    return Sky(*suns, air[1], day.latitude, month, dni, dhi, ghi), tuple(air)  # type: ignore[call-arg, return-value]


@jit
def _with_ground(day: Days) -> Days:
    """`reflected` holds the albedo on the way in. There is no light once the sun has set."""
    up = sun_at(day.time, day.declination, day.latitude)[..., 2]
    dni, dhi = day.dni * (up > 0), day.dhi * (up > 0)
    return day._replace(dni=dni, dhi=dhi, reflected=day.reflected * (dni * up + dhi))

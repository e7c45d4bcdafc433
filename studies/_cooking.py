"""A cooker's year: one meal a day."""

import math
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import as_real, is_traced, ratio
from heliograd._errors import InputError
from heliograd._units import DAY, KILOWATT_HOUR, ZERO_CELSIUS
from heliograd.datasets import Weather
from heliograd.studies._cooker import (
    Aim,
    Days,
    Kitchen,
    build_aim,
    build_kitchen,
    cook,
    drivers,
    energies,
    light_of,
    report_meal,
    steps_of,
    target_of,
)
from heliograd.studies._engine import Engine
from heliograd.studies._money import money
from heliograd.studies._reader import Reader
from heliograd.studies._result import Result
from heliograd.studies._table import SKY_RAYS, OpticsTable, sky_table
from heliograd.studies._trace import checked_sampling
from heliograd.studies._tracking import pole_of

_STEP = 300.0  # s
_FIRST = "cooking_days", "days", "delivered_kwh", "absorbed_kwh", "input_kwh", "efficiency"


def cooking_year(
    read: Reader, weather: Weather, engine: Engine, rays: int | None, seed: int | Array
) -> Result:
    """The days on which the meal reaches its temperature, and the energy of all the meals."""
    (collector, kitchen), duration = build_kitchen(read), read("meal.duration_h")
    aim, (times, step) = build_aim(read, duration), steps_of(read("meal.start_h"), duration, _STEP)
    days = days_of(weather, times, as_real(read("field.albedo")))
    table = sky_table(collector, engine, checked_sampling(rays, seed, SKY_RAYS), seed)
    engine.ran["heat"] = "physics"
    items = _year(kitchen, aim, table, days, target_of(read, kitchen.load, days.pressure), step)
    report_meal(read, kitchen.load, items["converged"], items["in_range"])
    items |= money(read, items, weather, collector)
    about = {} if is_traced(weather) else {"weather": weather.summary()}
    return read.result({name: items[name] for name in _FIRST} | items | about | engine.record)


@jax.jit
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


@eqx.filter_jit
def _year(
    kitchen: Kitchen, aim: Aim, table: OpticsTable, days: Days, target: Array, step: float
) -> dict[str, Any]:
    light = light_of(table, aim, days, step)
    run = jax.vmap(lambda air, sun, glass: cook(kitchen, air, sun, glass, step))(
        *drivers(kitchen, light, days)
    )
    powers, losses = energies(kitchen, light, run)
    to_kwh, hottest = step / KILOWATT_HOUR, run.load_temperature.max(axis=1)
    cooked = hottest >= target
    daily: dict[str, Array] = {name: x.sum(axis=1) * to_kwh for name, x in powers.items()}
    in_month = days.month[:, 0] == np.arange(1, 13)[:, None]
    counts = {"cooking_days": cooked, "days": jnp.ones_like(cooked)}
    monthly = {name: (x * in_month).sum(axis=1) for name, x in (daily | counts).items()}
    totals = {name: values.sum() for name, values in monthly.items()}
    return totals | {
        "aperture_area_m2": kitchen.area,
        "efficiency": ratio(totals["delivered_kwh"], totals["input_kwh"]),
        "losses_kwh": {name: power.sum() * to_kwh for name, power in losses.items()},
        "monthly": monthly | {"month": np.arange(1, 13)},
        "daily": daily | {"max_load_c": hottest - ZERO_CELSIUS, "cooked": cooked.astype(int)},
        "standard_error": {"absorbed_kwh": kitchen.area * light.error * to_kwh},
        "converged": run.converged.all(),
        # Water that freezes on a winter's morning is no fault of the case.
        "in_range": (run.in_range | (run.load_temperature < ZERO_CELSIUS + 50)).all(),
    }

"""A cooker's heat-up through one meal."""

import math
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import as_real, is_traced, ratio
from heliograd._files import PathLike
from heliograd._units import DEGREE, HOUR, KILOWATT_HOUR, ZERO_CELSIUS
from heliograd.datasets import Weather
from heliograd.studies._annual import weather_for
from heliograd.studies._case import Case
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
    pointing,
    report_meal,
    steps_of,
    sun_at,
    target_of,
)
from heliograd.studies._cooking import days_of
from heliograd.studies._engine import Engine, Models
from heliograd.studies._reader import Reader
from heliograd.studies._result import Result
from heliograd.studies._table import SKY_RAYS, OpticsTable, sky_table, under_beam
from heliograd.studies._trace import checked_sampling
from heliograd.studies._tracking import angles_in
from heliograd.thermal import stagnation_temperature, sunlight_exergy, time_to_reach

_STEP = 60.0  # s
_STILL_COOKING = 0.75  # of the best power, for `unattended_hours`
_FIRST = (
    *("max_load_c", "time_to_target_s", "time_to_boil_s", "boiling_c", "stagnation_c"),
    *(
        "unattended_hours",
        "energy_efficiency",
        "exergy_efficiency",
        "delivered_kwh",
        "absorbed_kwh",
    ),
)


def transient(
    case: Case | PathLike,
    weather: Weather | PathLike | None = None,
    *,
    rays: int | None = None,
    seed: int | Array = 0,
    engine: str = "physics",
    model: Models = None,
) -> Result:
    """A cooker's temperatures through one meal, its time to boil, and its efficiencies.

    The day is `day.of_year` of `weather` if that or `weather.file` is given. Otherwise it is the
    case's `day.table`, or its steady sun and air. A time that is never reached is None, or under a
    JAX transformation the meal's length. The other arguments are those of `trace`.
    """
    read, chosen = Reader(case), Engine(engine, model)
    collector, kitchen = build_kitchen(read)
    day, step = _day(read, weather)
    aim = build_aim(read, step * len(day.time))
    table = sky_table(collector, chosen, checked_sampling(rays, seed, SKY_RAYS), seed)
    chosen.ran["heat"] = "physics"
    items = _meal(kitchen, aim, table, day, target_of(read, kitchen.load, day.pressure), step)
    report_meal(read, kitchen.load, items["converged"], items["in_range"])
    for flag, name in (("boiled", "time_to_boil_s"), ("cooked", "time_to_target_s")):
        if not is_traced(items) and not items[flag]:
            items[name] = None
    return read.result({name: items[name] for name in _FIRST} | items | chosen.record)


def _day(read: Reader, weather: Weather | PathLike | None) -> tuple[Days, float]:
    number, albedo = read("day.of_year"), as_real(read("field.albedo"))
    from_file = weather is not None or "weather.file" in read.case
    rows = None if from_file else read("day.table")
    if rows is None:
        times, step = steps_of(read("meal.start_h"), read("meal.duration_h"), _STEP)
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
    month = (np.datetime64("1992" if number == 366 else "1990", "D") + number - 1).item().month
    latitude, dhi = read("day.latitude_deg"), read("day.dhi_w_m2")
    still = read("operation.wind_m_s"), read("operation.air_pressure_kpa")
    day = Days(*map(as_real, (times, declination, latitude, month, dni, dhi, albedo, air, *still)))
    return _with_ground(day), step


@jax.jit
def _with_ground(day: Days) -> Days:
    """`reflected` holds the albedo on the way in. There is no light once the sun has set."""
    up = sun_at(day.time, day.declination, day.latitude)[..., 2]
    dni, dhi = day.dni * (up > 0), day.dhi * (up > 0)
    return day._replace(dni=dni, dhi=dhi, reflected=day.reflected * (dni * up + dhi))


@eqx.filter_jit
def _meal(
    kitchen: Kitchen, aim: Aim, table: OpticsTable, day: Days, target: Array, step: float
) -> dict[str, Any]:
    light = light_of(table, aim, day, step)
    ambient, absorbed, in_glass = drivers(kitchen, light, day)
    run = cook(kitchen, ambient, absorbed, in_glass, step)
    powers, losses = energies(kitchen, light, run)
    to_kwh, best = step / KILOWATT_HOUR, absorbed.argmax()
    totals = {name: power.sum() * to_kwh for name, power in powers.items()}
    initial = ambient.temperature[0] if kitchen.initial is None else kitchen.initial
    to_target, cooked = time_to_reach(run.load_temperature, initial, target, step)
    at_best = jax.tree.map(lambda values: values[best], (ambient, absorbed, in_glass))
    exergy = powers["input_kwh"] * sunlight_exergy(ambient.temperature)

    def celsius(ends: Array) -> Array:
        return jnp.append(initial, ends) - ZERO_CELSIUS

    return totals | {
        "max_load_c": celsius(run.load_temperature)[run.load_temperature.argmax() + 1],
        "time_to_target_s": to_target,
        "time_to_boil_s": run.time_to_boil,
        "boiling_c": run.boiling_temperature.mean() - ZERO_CELSIUS,
        "stagnation_c": stagnation_temperature(kitchen.cooker, *at_best) - ZERO_CELSIUS,
        "unattended_hours": _unattended(table, aim, day),
        "energy_efficiency": ratio(totals["delivered_kwh"], totals["input_kwh"]),
        "exergy_efficiency": ratio(run.load_exergy.sum(), exergy.sum()),
        "aperture_area_m2": kitchen.area,
        "losses_kwh": {name: power.sum() * to_kwh for name, power in losses.items()},
        "time_s": step * np.arange(len(absorbed) + 1),
        "load_c": celsius(run.load_temperature),
        "tray_c": celsius(run.tray_temperature),
        "absorber_c": celsius(run.absorber_temperature),
        "load_kg": jnp.append(kitchen.load.mass, run.load_mass),
        "absorbed_w": jnp.append(absorbed[0], absorbed),
        "standard_error": {"absorbed_kwh": kitchen.area * light.error * to_kwh},
        "cooked": cooked,
        "boiled": run.boiled,
        "converged": run.converged.all(),
        "in_range": run.in_range.all(),
    }


def _unattended(table: OpticsTable, aim: Aim, day: Days) -> Array:
    """The hours in which a cooker aimed at the noon sun takes most of its best beam power."""
    times = HOUR * np.linspace(0, 24, 721)
    frame = pointing(aim, day, jnp.full(1, 12 * HOUR))[1]
    *angles, cosine = angles_in(frame, sun_at(jnp.asarray(times), day.declination, day.latitude))
    power = cosine * under_beam(table, *angles)(table.shares["absorbed"])
    margin = power - _STILL_COOKING * power[power.argmax()]
    inside = jnp.maximum(margin, 0)
    return (
        ratio(inside[1:] + inside[:-1], jnp.abs(margin[1:]) + jnp.abs(margin[:-1])).sum() * 24 / 720
    )

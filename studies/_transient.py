"""The `transient` job, and a cooker's heat-up through one meal."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import is_traced, ratio
from heliograd._files import PathLike
from heliograd._units import HOUR, KILOWATT_HOUR, ZERO_CELSIUS
from heliograd.datasets import Weather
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
    sun_at,
    target_of,
)
from heliograd.studies._days import day_of
from heliograd.studies._engine import Engine, Models
from heliograd.studies._heat_up import steam_transient
from heliograd.studies._loads import is_steam
from heliograd.studies._reader import Reader
from heliograd.studies._result import Result
from heliograd.studies._stores import store_transient
from heliograd.studies._table import SKY_RAYS, OpticsTable, sky_table, under_beam
from heliograd.studies._trace import checked_sampling
from heliograd.studies._tracking import angles_in
from heliograd.thermal import stagnation_temperature
from heliograd.thermal.cookers import sunlight_exergy, time_to_reach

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
    """The heat-up of a cooker through one meal, of a steam plant, or of a store on its own.

    The day is `day.of_year` of `weather` if that or `weather.file` is given. Otherwise it is the
    case's `day.table`, or its steady sun and air. A time that is never reached is None, or under a
    JAX transformation the run's length. The other arguments are those of `trace`.
    """
    read, chosen = Reader(case), Engine(engine, model)
    if not read.case.has_section("meal"):
        if is_steam(read):
            return steam_transient(read, weather, chosen, rays, seed)
        if not read.case.has_section("store"):
            raise read.error(
                "this is no cooker, store or steam plant: it has no [meal] and no [store]. Add "
                "one, or use `heat` or `annual`."
            )
        checked_sampling(rays, seed)
        if weather is not None:
            raise read.error("a store's transient takes no weather. For a system, use `annual`.")
        return store_transient(read)
    collector, kitchen = build_kitchen(read)
    day, step = day_of(read, weather, "meal")
    aim = build_aim(read, step * len(day.time))
    table = sky_table(collector, chosen, checked_sampling(rays, seed, SKY_RAYS), seed)
    chosen.ran["heat"] = "physics"
    items = _meal(kitchen, aim, table, day, target_of(read, kitchen.load, day.pressure), step)
    report_meal(read, kitchen.load, items["converged"], items["in_range"])
    for flag, name in (("boiled", "time_to_boil_s"), ("cooked", "time_to_target_s")):
        if not is_traced(items) and not items[flag]:
            items[name] = None
    return read.result({name: items[name] for name in _FIRST} | items | chosen.record)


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

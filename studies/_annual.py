"""A field of collectors through a year of weather."""

import dataclasses
import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, as_real, is_traced, ratio
from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd._units import DEGREE, HOUR, KILOWATT_HOUR, ZERO_CELSIUS
from heliograd.datasets import Weather, default_weather, read_weather
from heliograd.studies._case import Case
from heliograd.studies._circuit import light_on, loops_of
from heliograd.studies._cooking import cooking_year
from heliograd.studies._engine import Engine, Models
from heliograd.studies._money import money
from heliograd.studies._plant import build_heated, build_loop, collector_of, report_solution
from heliograd.studies._reader import Reader
from heliograd.studies._result import Result
from heliograd.studies._sunlight import Sunlight
from heliograd.studies._system import is_system, system_year
from heliograd.thermal import Ambient, Loop, Receiver, simulate_loop
from heliograd.thermal.common import largest
from heliograd.thermal.loops import LoopResult, compile_ahead, settings_of, simulate_reduced_loop
from heliograd.thermal.receivers import Drained, LossModel

SITE_KEYS = {
    "latitude": "weather.latitude_deg",
    "longitude": "weather.longitude_deg",
    "utc_offset": "weather.utc_offset_h",
    "elevation": "weather.elevation_m",
    "stamp": "weather.stamp",
}
_ORDER = (
    *("delivered_kwh", "absorbed_kwh", "input_kwh", "beam_on_aperture_kwh_m2"),
    *("sky_on_aperture_kwh_m2", "ground_on_aperture_kwh_m2", "aperture_area_m2"),
    *("efficiency", "receiver_loss_kwh", "piping_loss_kwh", "freeze_heating_kwh", "pump_kwh"),
    *("delivering_hours", "max_surface_c", "losses_kwh", "monthly", "hourly", "standard_error"),
    *("converged", "in_range"),
)


def annual(
    case: Case | PathLike,
    weather: Weather | PathLike | None = None,
    *,
    rays: int | None = None,
    seed: int | Array = 0,
    engine: str = "physics",
    model: Models = None,
) -> Result:
    """The heat that the case's field delivers, in total, by month and for each weather step.

    Without `weather`, the year is the case's `weather.file`, or else Greensboro's TMY3. `rays`
    are shared over a table of sun angles. The other arguments are those of `trace`. The loop
    starts cold, and the load takes all the heat that it can give. A case with a [meal] is a
    cooker, whose year is a meal a day. One with a [load] is a whole system, and one with
    [economics] also gets its savings and the cost of its heat.
    """
    read, chosen = Reader(case), Engine(engine, model)
    if read.case.has_section("meal"):
        return cooking_year(read, weather_for(read, weather), chosen, rays, seed)
    if is_system(read):
        year = weather_for(read, weather)
        return system_year(read, year, tilt_for(read, year), chosen, rays, seed)
    (collector, area), year = collector_of(read), weather_for(read, weather)
    loops = loops_of(read, area * read("loop.collectors"))
    heated = build_heated(read, area, tilt_for(read, year))
    loop = build_loop(read, heated)
    air, wind, pressure = map(as_real, (year.air_temperature, year.wind_speed, year.pressure))
    ambient = heated.ambient(read, air, wind, pressure)
    own = heated.loss
    if heated.drains and own is not None:
        own = Drained(own, loop.inlet_temperature)
    if engine == "physics":
        compile_ahead(loop, ambient, own, year.step)
    light = light_on(read, collector, year, chosen, rays, seed)
    absorbed, felt, initial = _drivers(loop, light, area, air, heated.feels, heated.drains)

    def solve(loss: LossModel | None) -> tuple[LoopResult, Array]:
        given: dict[str, Any] = {"glass_absorbed": felt, "loss_model": own or loss}
        given |= {"step": year.step, "initial_temperature": initial}
        run = chosen.loop(
            lambda: simulate_reduced_loop(loop, ambient, absorbed, **given),
            lambda: simulate_loop(loop, ambient, absorbed, **given),
        )
        return run, run.surface_temperature

    run = chosen.heat(loop.receiver, ambient, felt, solve)
    if isinstance(own, Drained):
        run = _pumped_when_filled(run, own, loop.receiver, ambient, absorbed)
    weather_columns = year.dni, air, year.month
    items = _figures(light, run, *weather_columns, area * loop.collectors, loops, year.step)
    report_solution(read, loop.fluid, items["converged"], items["in_range"])
    about = money(read, items, year, collector)
    about |= {} if is_traced(year) else {"weather": year.summary()}
    return read.result({n: items[n] for n in _ORDER if n in items} | about | chosen.record)


def weather_for(read: Reader, weather: Weather | PathLike | None) -> Weather:
    """The weather that `annual` uses for this case and argument."""
    if not isinstance(weather, Weather):
        path = read("weather.file") if weather is None else weather
        if path is None:
            return default_weather()
        if not isinstance(path, str) and not hasattr(path, "__fspath__"):
            raise InputError(f"weather must be a Weather or a file; got {type(path).__name__}.")
        read.used.update(SITE_KEYS.values())
        weather = read_weather(
            path, **{name: read.case.get(key) for name, key in SITE_KEYS.items()}
        )
    return weather


def tilt_for(read: Reader, weather: Weather) -> Real | None:
    """A fixed collector's tilt where the case gives none: the latitude."""
    fixed = read.case.get("tracking.mode", "fixed") == "fixed"
    free = fixed and "tracking.tilt_deg" not in read.case
    return jnp.abs(weather.latitude) if free else None


@jax.jit
def _pumped_when_filled(
    run: LoopResult, loss: Drained, receiver: Receiver, ambient: Ambient, absorbed: Array
) -> LoopResult:
    power = run.pump_power * loss.filled(receiver, ambient, absorbed)
    return dataclasses.replace(run, pump_power=power)


@functools.partial(jax.jit, static_argnames=("feels", "drains"))
def _drivers(
    loop: Loop, light: Sunlight, area: Real, air: Array, feels: str | None, drains: bool
) -> tuple[Array, Array, Array]:
    """The W/m that is absorbed, that which the loss depends on, and the first temperature."""
    width = area / loop.collector_length
    cold = jnp.clip(air[0], settings_of(loop).freeze, loop.inlet_temperature)
    powers = light.fates | {"input": sum(light.light.values(), 0 * air)}
    absorbed = jnp.maximum(powers["absorbed"], 0) * width
    felt = 0 * absorbed if feels is None else jnp.maximum(powers[feels], 0) * width
    return absorbed, felt, loop.inlet_temperature if drains else cold


@functools.partial(jax.jit, static_argnames="step")
def _figures(
    light: Sunlight,
    run: LoopResult,
    dni: Array,
    air: Array,
    month: Array,
    loop_area: Real,
    loops: Real,
    step: float,
) -> dict[str, Any]:
    area, to_kwh = loop_area * loops, step / KILOWATT_HOUR
    powers = {
        "input": area * sum(light.light.values()),
        "absorbed": loops * run.absorbed,
        "delivered": loops * run.delivered,
        "receiver_loss": loops * run.receiver_loss,
        "piping_loss": loops * run.piping_loss,
        "freeze_heating": loops * run.freeze_heating,
        "pump": loops * run.pump_power,
    }
    series = {f"{name}_kwh": power for name, power in powers.items()}
    series |= {f"{name}_on_aperture_kwh_m2": power for name, power in light.light.items()}
    in_month = month == np.arange(1, 13)[:, None]
    monthly = {name: (power * in_month).sum(axis=1) * to_kwh for name, power in series.items()}
    totals = {name: energy.sum() for name, energy in monthly.items()}

    losses = {name: area * fate.sum() * to_kwh for name, fate in light.fates.items()}
    del losses["absorbed"]
    # Heaters and a loop that ends colder than it began add heat that is not the sun's. It only
    # makes up for cooling, so the cascade counts the cooling net of it.
    stored = loops * run.stored.sum() * to_kwh
    added = totals["freeze_heating_kwh"] + jnp.maximum(-stored, 0)
    receiver, piping = totals["receiver_loss_kwh"], totals["piping_loss_kwh"]
    in_piping = added * jnp.clip(ratio(piping, receiver + piping), 0, 1)
    losses |= {
        "defocus": loops * run.defocused.sum() * to_kwh,
        "receiver_heat": receiver - (added - in_piping),
        "piping": piping - in_piping,
        "stored": jnp.maximum(stored, 0),
    }
    hourly = {f"{name}_w": power for name, power in powers.items()} | {
        "defocused_w": loops * run.defocused,
        "stored_w": loops * run.stored,
        "dni_w_m2": dni,
        "ambient_c": air - ZERO_CELSIUS,
        "incidence_deg": light.incidence / DEGREE,
        "mass_flow_kg_s": loops * run.mass_flow,
        "delivering": run.delivering,
        "inlet_c": run.inlet_temperature - ZERO_CELSIUS,
        "outlet_c": run.outlet_temperature - ZERO_CELSIUS,
        "surface_c": run.surface_temperature - ZERO_CELSIUS,
    }
    return totals | {
        "aperture_area_m2": area,
        "efficiency": ratio(totals["delivered_kwh"], totals["input_kwh"]),
        "delivering_hours": run.delivering.sum() * step / HOUR,
        "max_surface_c": largest(run.surface_temperature) - ZERO_CELSIUS,
        "losses_kwh": losses,
        "monthly": monthly | {"month": np.arange(1, 13)},
        "hourly": hourly,
        "standard_error": {"absorbed_kwh": area * light.error * to_kwh},
        "converged": run.converged.all(),
        "in_range": run.in_range.all(),
    }

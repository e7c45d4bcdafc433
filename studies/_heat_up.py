"""A steam plant's morning, from cold to its first steam and on."""

from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import as_real, is_traced
from heliograd._files import PathLike
from heliograd._units import KILOWATT_HOUR, ZERO_CELSIUS
from heliograd.datasets import Weather
from heliograd.studies._circuit import (
    build_circuit,
    build_field,
    light_on,
    system_type,
    with_losses,
)
from heliograd.studies._cooker import Days, sun_at
from heliograd.studies._days import day_of
from heliograd.studies._engine import Engine
from heliograd.studies._loads import steam_of
from heliograd.studies._reader import Reader
from heliograd.studies._result import Result
from heliograd.studies._stores import build_drum
from heliograd.studies._sunlight import Sunlight
from heliograd.studies._system import check_reach
from heliograd.surrogates.forms import predict_heat_up
from heliograd.thermal import Saturation
from heliograd.thermal.cookers import time_to_reach
from heliograd.thermal.systems import HeatUp, Plant, heat_up


class _Hours(NamedTuple):
    """What a collector's sunlight needs of a `Weather`."""

    sun: Array
    sun_start: Array
    sun_end: Array
    wind_speed: Array
    latitude: Array
    month: Array
    dni: Array
    dhi: Array
    ghi: Array


class _Morning(NamedTuple):
    hours: _Hours
    step: float

    def __getattr__(self, name: str) -> Any:
        return getattr(self.hours, name)


def steam_transient(
    read: Reader, weather: Weather | PathLike | None, engine: Engine, rays: int | None, seed: Any
) -> Result:
    """The drum's temperature through the case's day. All the steam that it makes is taken."""
    kind, steam = system_type(read, True), steam_of(read)
    day, step = day_of(read, weather, "day")
    field, feed = build_field(read, kind, None), read("load.return_c")
    check_reach(read, field.fluid, steam.temperature, "its steam")
    drum = build_drum(read, steam, field.fluid if kind == "flash" else None)
    if feed is not None and not is_traced(feed, steam) and feed >= steam.temperature:
        raise read.error("the feed water, load.return_c, must be colder than the steam. Lower it.")
    hours, air = _hours(day, as_real(step))
    first = air[0][0] if (given := read("store.initial_c")) is None else as_real(given)
    if not is_traced(first, steam) and not ZERO_CELSIUS - 30 < first < steam.temperature - 1:
        raise read.error("store.initial_c leaves nothing to heat up. Set it below the steam's.")
    circuit = build_circuit(read, field, kind, steam.temperature, drum.max_temperature)
    light = light_on(read, field.collector, _Morning(hours, step), engine, rays, seed)
    absorbed, curve = with_losses(read, field, light, air, circuit.hottest, engine)
    plant = Plant(circuit, drum, absorbed, curve, air[0], first, steam.temperature)
    run = engine.heat_up(
        lambda model: predict_heat_up(model, plant, step), lambda: heat_up(plant, step)
    )
    feed = air[0].mean() if feed is None else feed
    feed = Saturation.at_temperature(jnp.maximum(feed, ZERO_CELSIUS + 1)).liquid_enthalpy
    items = _figures(plant, run, light, field.area, steam.vapour_enthalpy - feed, step)
    if not is_traced(items) and not items["steams"]:
        items["time_to_steam_s"] = None
    return read.result({name: items[name] for name in _FIRST} | items | engine.record)


_FIRST = "time_to_steam_s", "steam_c", "steam_kg", "heat_up_kwh", "delivered_kwh", "absorbed_kwh"


@eqx.filter_jit
def _hours(day: Days, step: Array) -> tuple[_Hours, tuple[Array, Array, Array]]:
    suns = [sun_at(day.time + k * step / 2, day.declination, day.latitude) for k in (0, -1, 1)]
    _, dni, dhi, month, *air = jnp.broadcast_arrays(
        day.time, day.dni, day.dhi, day.month, day.air, day.wind, day.pressure
    )
    ghi = dni * jnp.maximum(suns[0][:, 2], 0) + dhi
    return _Hours(*suns, air[1], day.latitude, month, dni, dhi, ghi), tuple(air)  # type: ignore[call-arg, return-value]


@eqx.filter_jit
def _figures(
    plant: Plant, run: HeatUp, light: Sunlight, area: Array, per_kilogram: Array, step: float
) -> dict[str, Any]:
    to_kwh, (drum, collected, power) = step / KILOWATT_HOUR, run
    begins, steams = time_to_reach(drum, plant.initial, plant.boiling, step)
    outlet = drum + collected / (plant.circuit.effectiveness * plant.circuit.rate)
    return {
        "time_to_steam_s": begins,
        "steams": steams,
        "steam_c": plant.boiling - ZERO_CELSIUS,
        "steam_kg": power.sum() * step / per_kilogram,
        "heat_up_kwh": plant.drum._heat(drum[drum.argmax()][None], plant.initial) / KILOWATT_HOUR,
        "delivered_kwh": power.sum() * to_kwh,
        "absorbed_kwh": plant.absorbed.sum() * to_kwh,
        "aperture_area_m2": area,
        "time_s": jnp.arange(len(drum) + 1) * step,
        "drum_c": jnp.append(plant.initial, drum) - ZERO_CELSIUS,
        "outlet_c": jnp.append(plant.initial, outlet) - ZERO_CELSIUS,
        "absorbed_w": jnp.append(plant.absorbed[0], plant.absorbed),
        "steam_kg_s": jnp.append(0.0, power / per_kilogram),
        "standard_error": {"absorbed_kwh": area * light.error * to_kwh},
    }

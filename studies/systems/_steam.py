"""What steam plants share: the drum, and a morning from cold to the first steam and on."""

from typing import cast, final

import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real, is_traced, real
from heliograd._files import PathLike
from heliograd._programs import filter_jit
from heliograd._units import KILOWATT_HOUR, ZERO_CELSIUS
from heliograd.datasets import Weather
from heliograd.studies.case import Key, Reader, amount, declare
from heliograd.studies.components import CollectorField, HeatLoad, check_reach, steam_of
from heliograd.studies.plans import Engine, Evidence, Figures, Options, Plan
from heliograd.studies.sunlight import (
    Sunlight,
    SunlightPlan,
    day_of,
    has_weather,
    sky_of_day,
    wind_factor,
)
from heliograd.studies.systems._controls import FLOW_CONTROL
from heliograd.studies.systems._heating import HeatingSystem, Storage
from heliograd.studies.systems._steam_store import build_vessel, highest_of, plan_discharge
from heliograd.studies.systems._system import unless_reached
from heliograd.surrogates.forms import predict_heat_up
from heliograd.thermal import Ambient, Saturation
from heliograd.thermal.cookers import time_to_reach
from heliograd.thermal.stores import SteamDrum
from heliograd.thermal.systems import Circuit, HeatUp, Plant, heat_up

declare(
    "",
    amount(
        "day.start_h",
        "The hour at which a steam plant's heat-up starts, in solar time.",
        24,
        7.0,
        continuous=False,
    ),
    Key(
        "day.duration_h",
        "The time for which a steam plant's heat-up is simulated.",
        5.0,
        low=0.1,
        high=24,
        continuous=False,
    ),
)


class SteamPlant(HeatingSystem):
    medium = "steam"
    store_types = "tank", "accumulator"

    def drum_limit(self, field: CollectorField, highest: Array) -> Array:
        """The drum's highest temperature, given the `highest` that its own pressure allows, K."""
        return highest

    def storage(self, field: CollectorField, load: HeatLoad | None, usual: Real) -> Storage:
        """A drum or an accumulator."""
        highest = self.drum_limit(field, highest_of(self.read))
        feed = None if load is None else load.demand.cold.mean()
        vessel = build_vessel(self.read, highest, feed)
        return Storage(vessel, highest, ZERO_CELSIUS, vessel.volume)

    def transient(self, weather: Weather | PathLike | None, options: Options) -> Plan:
        """The drum's temperature through the case's day. All the steam that it makes is taken.

        An accumulator is discharged instead.
        """
        read = self.read
        if read.case.get("store.type") == "accumulator":
            return plan_discharge(read, weather, options)
        for name in (x for x in (*FLOW_CONTROL, "freeze_c") if f"operation.{x}" in read.case):
            raise read.error(f"a heat-up runs at its mass_flow_kg_s. Take operation.{name} out.")
        day, step = day_of(read, weather, "day")
        sky, air = sky_of_day(day, as_real(step))
        (family, field), steam = self.field(sky.latitude), steam_of(read)
        if weather is not None or has_weather(read.case):
            air = air[0], air[1] * wind_factor(read, family.wind_height), air[2]
        check_reach(read, field.fluid, steam.temperature, "its steam")
        storage = self.storage(field, None, steam.temperature)
        feed = read.otherwise("load.return_c", air[0].mean())
        if not is_traced(feed, steam) and feed >= steam.temperature:
            raise read.error(
                "the feed water, load.return_c, must be colder than the steam. Lower it."
            )
        first = read.otherwise("store.initial_c", air[0][0])
        if not is_traced(first, steam) and not ZERO_CELSIUS - 30 < first < steam.temperature - 1:
            raise read.error("store.initial_c leaves nothing to heat up. Set it below the steam's.")
        circuit = self.circuit(field, steam.temperature, storage)
        sunlight = family.sunlight(sky, step, options)
        options.choose_heat(field.path.receiver)
        options.choose_heat_up()
        water = Saturation.at_temperature(jnp.maximum(feed, ZERO_CELSIUS + 1))
        parts = sunlight, field, field.path.ambient(*air), circuit, cast(SteamDrum, storage.store)
        return _StartUp(
            *parts, first, steam.temperature, steam.vapour_enthalpy - water.liquid_enthalpy
        )


@final
class _StartUp(Plan):
    first = "time_to_steam_s", "steam_c", "steam_kg", "heat_up_kwh", "delivered_kwh", "absorbed_kwh"

    optics: SunlightPlan
    field: CollectorField
    ambient: Ambient
    circuit: Circuit
    drum: SteamDrum
    initial: Array = real()  # K
    boiling: Array = real()
    per_kilogram: Array = real()  # J, of steam

    def solve(self, light: Sunlight, engine: Engine) -> tuple[Figures, Evidence]:
        field, circuit, air, step = self.field, self.circuit, self.ambient, self.optics.step
        absorbed, curve, evidence = field.gain_and_loss(light, air, circuit.hottest, engine)
        plant = Plant(
            circuit, self.drum, absorbed, curve, air.temperature, self.initial, self.boiling
        )
        if engine.loop is None:
            run = heat_up(plant, step)
        else:
            run, inputs = predict_heat_up(engine.loop, plant, step)
            evidence["loop"] = [inputs]
        return _figures(plant, run, light, field.area, self.per_kilogram, step), evidence

    def report(self, read: Reader, figures: Figures) -> Figures:
        return unless_reached(figures, steams="time_to_steam_s")


@filter_jit
def _figures(
    plant: Plant, run: HeatUp, light: Sunlight, area: Real, per_kilogram: Array, step: float
) -> Figures:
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

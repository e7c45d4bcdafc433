"""A crop dryer, as the load of any system that heats air."""

from typing import final

import jax
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real, is_traced, ratio
from heliograd._units import ZERO_CELSIUS
from heliograd.datasets import Weather
from heliograd.studies.case import REQUIRED, Key, Reader, amount, celsius, declare, size
from heliograd.studies.components import (
    GOODS,
    HeatLoad,
    demand_of,
    has_amount,
    humidity_of,
    schedule_of,
)
from heliograd.studies.plans import Figures
from heliograd.studies.systems import Machine, Steps, Supply
from heliograd.thermal.common import switch
from heliograd.thermal.properties import latent_heat
from heliograd.thermal.uses import Crop, drying_rate


def _moisture(name: str, meaning: str, default: object = REQUIRED) -> Key:
    return Key(f"dryer.{name}_moisture", meaning, default, low=0, high=0.97)


declare(
    "use",
    size("dryer.load_kg", "The mass of fresh crop that the dryer holds.", 1e8),
    _moisture("first", "The water's share of the fresh crop's mass."),
    _moisture("last", "The water's share of the crop's mass when it is taken out of the dryer."),
    _moisture(
        "equilibrium",
        "The water's share of the crop's mass at equilibrium, which it would reach in the end.",
        0.05,
    ),
    size(
        "dryer.page_k",
        "The constant k in Page's drying equation, exp(-k t^n), with t in hours.",
        100,
    ),
    Key(
        "dryer.page_n",
        "The exponent n in Page's drying equation, exp(-k t^n).",
        1.0,
        low=0.3,
        high=3,
    ),
    celsius(
        "dryer.page_c",
        "The air temperature at which `page_k` and `page_n` were measured.",
        50.0,
        200,
    ),
    amount(
        "dryer.activation_kj_mol",
        "The activation energy by which `page_k` rises with temperature.",
        200,
        30.0,
    ),
    celsius(
        "dryer.air_c",
        "The highest air temperature that the crop may have. Any auxiliary heater holds the air at "
        "this temperature.",
        55.0,
        200,
    ),
    size(
        "dryer.air_flow_kg_s",
        "The flow of air through the crop. If absent, it is that of the collectors.",
        1e4,
        None,
    ),
)

_AIR_HEAT = 1010.0  # J/(kg K)
_FAN_RISE = 2.0  # K above the outside air, from which the fan runs
_SPOILS = 100  # hours of drying; assumed


@final
class Drying(Machine):
    section = "dryer"
    medium = "air"
    has_heater = False
    first = "product_kg", "fresh_kg", "evaporated_kg", "batches", "batch_hours", "drying_efficiency"
    product = GOODS

    crop: Crop
    flow: Array  # kg/s in each step
    humidity: Array
    pressure: Array  # Pa

    @classmethod
    def read(cls, read: Reader, weather: Weather, flow: Real) -> tuple[Machine, HeatLoad]:
        if has_amount(read.case):
            raise read.error("the dryer is this system's load, so [load] gives only its hours.")
        wet = [read(f"dryer.{name}_moisture") for name in ("first", "last", "equilibrium")]
        if not is_traced(wet) and not wet[0] > wet[1] > wet[2]:
            raise read.error(
                "dryer.first_moisture, last_moisture and equilibrium_moisture must fall in that "
                "order: no crop dries to its equilibrium."
            )
        air, hottest = as_real(weather.air_temperature), read("dryer.air_c")
        if not is_traced(air, hottest) and hottest < air.mean() + 5:
            raise read.error("dryer.air_c is hardly above the outside air's. Raise it.")
        crop = Crop(
            dry_matter=read("dryer.load_kg") * (1 - wet[0]),
            first=wet[0] / (1 - wet[0]),
            last=wet[1] / (1 - wet[1]),
            equilibrium=wet[2] / (1 - wet[2]),
            constant=read("dryer.page_k"),
            exponent=read("dryer.page_n"),
            reference=read("dryer.page_c"),
            activation=1e3 * read("dryer.activation_kj_mol"),
        )
        flows = as_real(read.otherwise("dryer.air_flow_kg_s", flow) * schedule_of(read, weather))
        supply = jnp.maximum(hottest, air + 1)
        demand = demand_of(read, flows * _AIR_HEAT * (supply - air), supply, air)
        moist = humidity_of(read, weather), as_real(weather.pressure)
        use = cls(jax.tree.map(as_real, crop), flows, *moist)
        return use, HeatLoad("heat", demand, as_real(hottest))

    def series(self, supply: Supply) -> dict[str, Array]:
        crop, demand = self.crop, supply.demands[0]
        rise = supply.served * (demand.supply - demand.cold)
        running, hot = switch(rise, _FAN_RISE), demand.cold + rise
        open_for = self.flow / self.flow[self.flow.argmax()]  # the share of the step
        water, most = drying_rate(crop, self.flow.max(), hot, self.humidity, self.pressure)
        limited, water = running * open_for * (water >= most), running * open_for * water
        dry_matter = water / (crop.first - crop.last)
        return {
            "product_kg_s": dry_matter * (1 + crop.last),
            "fresh_kg_s": dry_matter * (1 + crop.first),
            "evaporated_kg_s": water,
            "evaporation_w": water * latent_heat(hot),
            "drying": running * open_for,
            "saturated": limited,
            "drying_air_c": hot - ZERO_CELSIUS,
        }

    def totals(self, year: Figures, steps: Steps) -> Figures:
        batches = year["evaporated_kg"] / self.crop.water
        supplied = year["input_kwh"] + year["auxiliary_kwh"]
        return {
            "batches": batches,
            "batch_hours": ratio(steps.hours(year["hourly"]["drying"]), batches),
            "saturated_hours": steps.hours(year["hourly"]["saturated"]),
            "drying_efficiency": ratio(year["evaporation_kwh"], supplied),
        }

    def report(self, read: Reader, year: Figures) -> None:
        if year["batch_hours"] > _SPOILS:
            read.warn(
                f"one load needs {year['batch_hours']:,.0f} hours of warm air, in which most crops "
                "would spoil. Lower dryer.load_kg, or add collectors or air flow."
            )

"""Dish-Stirling: an engine at each collector's focus, without a store."""

from typing import final

import jax
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real, is_traced, ratio
from heliograd._units import ZERO_CELSIUS
from heliograd.datasets import Weather
from heliograd.studies.case import Key, Reader, amount, celsius, declare, share, size
from heliograd.studies.components import ELECTRICITY, FlowPath, Ledger
from heliograd.studies.plans import Figures, Options, Plan
from heliograd.studies.systems import ChosenSystem, Held, HeldUse, Steps, Supply
from heliograd.thermal.machines import StirlingEngine

# The 25 kW engine of Stirling Energy Systems in SAM's dish model, between 973 and 320 K.
_PART_LOAD = (0.214, 0.4081), (0.429, 0.4645), (0.643, 0.4757), (0.857, 0.4932), (1.0, 0.5016)
_RATED_AIR = ZERO_CELSIUS + 20

declare(
    "use",
    size("stirling.heat_kw", "The heat that one Stirling engine takes at full load.", 1e5),
    celsius("stirling.hot_c", "The temperature of the engine's heater head.", 700.0, 1200),
    amount(
        "stirling.cooler_rise_k",
        "The amount by which the engine's cold end is warmer than the air.",
        150,
        27.0,
    ),
    Key(
        "stirling.part_load",
        "The engine's share of the Carnot efficiency against its load. If absent, the curve of the "
        "25 kW engine in SAM's dish model is used.",
        None,
        "rows",
        columns=(size("load", "", 2), share("share_of_carnot", "")),
    ),
    share(
        "stirling.min_load",
        "The least heat on which the engine runs, as a share of `heat_kw`.",
        0.15,
    ),
    amount(
        "stirling.parasitic_w",
        "The electricity that each engine uses for its fan, pump and drives while it runs.",
        1e6,
        500.0,
    ),
    amount(
        "stirling.heat_capacity_j_k",
        "The heat capacity of each engine, besides that of its receiver.",
        1e9,
    ),
)


@final
class Engines(HeldUse):
    first = "net_electricity_kwh", "gross_electricity_kwh", "solar_to_electric", "engine_efficiency"
    product = ELECTRICITY

    engine: StirlingEngine
    air: Array  # K
    parasitic: Array  # W of each
    capacity: Array  # J/K of each

    @property
    def temperature(self) -> Array:
        return self.engine.hot

    @property
    def most(self) -> Real:
        return self.engine.heat

    @property
    def heat_capacity(self) -> Real:
        return self.capacity

    @property
    def rating(self) -> Real:
        return self.loops * self.engine.gross(self.engine.heat, _RATED_AIR)

    def series(self, supply: Supply) -> dict[str, Array]:
        each = supply.given[0] / self.loops
        gross = self.loops * self.engine.gross(each, self.air)
        used = self.loops * self.parasitic * self.engine.running(each)
        return {
            "net_electricity_w": gross - used,
            "gross_electricity_w": gross,
            "parasitics_w": used,
        }

    def totals(self, year: Figures, steps: Steps) -> Figures:
        return {
            "solar_to_electric": ratio(year["net_electricity_kwh"], year["input_kwh"]),
            "engine_efficiency": ratio(year["gross_electricity_kwh"], year["delivered_kwh"]),
        }

    def ledger(self, year: Figures) -> Ledger:
        return Ledger(year["net_electricity_kwh"])

    def report(self, read: Reader, year: Figures) -> None:
        if year["engine_efficiency"] < 0.01:
            most = year["hourly"]["delivered_w"].max() / self.loops
            read.warn(
                f"the engine all but never runs, as it gets at most {most / 1e3:.3g} kW. Lower "
                "stirling.heat_kw, or enlarge the collector."
            )


class _Held(Held):
    def use(self, path: FlowPath, length: Real, loops: Array, air: Array) -> HeldUse:
        read = self.read
        heat, hot, rise = (read(f"stirling.{x}") for x in ("heat_kw", "hot_c", "cooler_rise_k"))
        if not is_traced(hot, rise, air) and hot < (cold := jnp.max(air) + rise) + 50:
            raise read.error(
                f"stirling.hot_c is too close to the engine's cold end, which reaches "
                f"{cold - ZERO_CELSIUS:.0f} C. Raise it; engines run at 600 to 750 C."
            )
        if read("loop.collectors") > 1:
            read.warn("loop.collectors share one engine. For one each, set field.loops instead.")
        loads, shares = read("stirling.part_load", _PART_LOAD)
        engine = StirlingEngine(heat, hot, rise, loads, shares, read("stirling.min_load"))
        more = air, read("stirling.parasitic_w"), read("stirling.heat_capacity_j_k")
        return Engines(loops, jax.tree.map(as_real, engine), *map(as_real, more))


class DishStirling(ChosenSystem):
    name = section = "stirling"

    def year(self, weather: Weather, options: Options) -> Plan:
        self.read("system.type", self.name)
        return _Held(self.read).year(weather, options)

    def steady(self, options: Options) -> Plan:
        return _Held(self.read).steady(options)

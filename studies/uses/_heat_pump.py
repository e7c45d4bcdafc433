"""A heat pump that serves what the sun does not: from the air, from the solar tank, or both."""

from typing import final

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real, is_traced, ratio
from heliograd._units import ZERO_CELSIUS
from heliograd.datasets import Weather
from heliograd.studies.case import Key, Reader, amount, celsius, declare, size, word
from heliograd.studies.components import HeatLoad, Ledger, build_load, electricity_used
from heliograd.studies.plans import Figures
from heliograd.studies.systems import Machine, Steps, Supply
from heliograd.thermal.common import switch
from heliograd.thermal.machines import HeatPump

declare(
    "use",
    word(
        "heat_pump.position",
        "The heat pump's source: the air (`parallel`), the solar tank (`series`), or the tank "
        "first and then the air (`dual`).",
        "parallel series dual",
        "parallel",
    ),
    size("heat_pump.rated_kw", "The most heat that the heat pump can give.", 1e6),
    Key(
        "heat_pump.carnot_share",
        "The heat pump's COP as a share of the Carnot COP.",
        0.45,
        low=0.1,
        high=0.8,
    ),
    amount(
        "heat_pump.approach_k",
        "The temperature approach in the heat pump's condenser, and also in its evaporator.",
        30,
        5.0,
    ),
    celsius(
        "heat_pump.min_tank_c",
        "The lowest temperature to which the heat pump cools the tank.",
        5.0,
        150,
    ),
    celsius(
        "heat_pump.min_air_c",
        "The air temperature below which the heat pump takes no heat from the air.",
        -20.0,
        30,
    ),
    celsius(
        "heat_pump.max_supply_c",
        "The highest supply temperature that the heat pump can reach.",
        65.0,
        200,
    ),
)

_FADE = 4.0  # K; within a quarter of this either side of its least air, it is losing its use


@final
class HeatPumping(Machine):
    section = "heat_pump"
    first = (
        *("seasonal_performance_factor", "seasonal_cop", "heat_pump_heat_kwh"),
        *("machine_electricity_kwh", "heater_kwh"),
    )

    pump: HeatPump
    air: Array  # K, in each step
    coldest_air: Array
    hottest: Array  # K that it can supply
    position: str = eqx.field(static=True)

    @classmethod
    def read(cls, read: Reader, weather: Weather, flow: Real) -> tuple[Machine, HeatLoad]:
        load, position = build_load(read, weather, False, False), read("heat_pump.position")
        hottest = read("heat_pump.max_supply_c")
        if not is_traced(load.hottest, hottest) and load.hottest > hottest + 0.01:
            raise read.error(
                f"the load needs {load.hottest - ZERO_CELSIUS:.4g} C, and the heat pump reaches "
                f"{hottest - ZERO_CELSIUS:.4g} C. Lower load.supply_c, or raise "
                "heat_pump.max_supply_c if it can do more."
            )
        read.excuse("heat_pump.min_")  # a case may switch between the positions
        tank = read("heat_pump.min_tank_c") if position != "parallel" else 0.0
        air = read("heat_pump.min_air_c") if position != "series" else 0.0
        own = (read(f"heat_pump.{name}") for name in ("rated_kw", "carnot_share", "approach_k"))
        pump = HeatPump(*map(as_real, (*own, tank)))
        limits = as_real(air), as_real(hottest)
        return cls(pump, as_real(weather.air_temperature), *limits, position), load

    @property
    def rating(self) -> Real:
        return self.pump.rating

    @property
    def on_the_tank(self) -> HeatPump | None:
        return None if self.position == "parallel" else self.pump

    def _flows(self, supply: Supply) -> tuple[Array, Array, Array]:
        """The W that it takes from the tank, and from the air, and its electricity.

        The tank's heat goes to the first load. The air's goes to any that is not too hot for it.
        """
        more, none = supply.more or {}, 0 * self.air
        source, electricity = more.get("source", none), more.get("compressor", none)
        pumped, ambient = source + electricity, none
        if self.position == "series":
            return source, ambient, electricity
        spare = (self.pump.rating - pumped) * switch(self.air - self.coldest_air + _FADE, _FADE)
        for demand, given in zip(supply.demands, supply.given, strict=True):
            lack = (demand.power - given - pumped) * (demand.supply <= self.hottest + 0.01)
            heat = jnp.clip(lack, 0, jnp.maximum(spare, 0))
            work = heat / self.pump.cop(self.air, demand.supply)
            ambient, electricity = ambient + heat - work, electricity + work
            spare, pumped = spare - heat, none
        return source, ambient, electricity

    def boost(self, supply: Supply) -> tuple[Array, Real]:
        _, ambient, electricity = self._flows(supply)
        return ambient + electricity, self.pump.rating

    def series(self, supply: Supply) -> dict[str, Array]:
        source, ambient, electricity = self._flows(supply)
        return {
            "heat_pump_heat_w": source + ambient + electricity,
            "ambient_heat_w": ambient,
            "machine_electricity_w": electricity,
        }

    def totals(self, year: Figures, steps: Steps) -> Figures:
        work = year["machine_electricity_kwh"]
        heater = jnp.maximum(year["auxiliary_kwh"] - year["ambient_heat_kwh"] - work, 0)
        bought = electricity_used(year) + year.get("electricity_kwh", 0.0) + heater
        return {
            "heater_kwh": heater,
            "seasonal_cop": ratio(year["heat_pump_heat_kwh"], work),
            "seasonal_performance_factor": ratio(year["load_kwh"] - year["unmet_kwh"], bought),
        }

    def report(self, read: Reader, year: Figures) -> None:
        short = year["unmet_kwh"] / year["load_kwh"]
        if read.case.get("auxiliary.position") == "none" and short > 1e-3:
            read.warn(
                f"{short:.1%} of the load is not met, as the heat pump or its source gives out. "
                'Raise heat_pump.rated_kw, choose "dual", or add a heater.'
            )

    def ledger(self, year: Figures) -> Ledger:
        """The sun and the heat pump together take the place of a heater that burns fuel."""
        heat = year["load_kwh"] - year["unmet_kwh"] - year["heater_kwh"]
        return Ledger(heat, electricity_used(year), heat)

"""A chemical reactor in the receiver, whose rate is set by its heat and not by its kinetics."""

import dataclasses
from typing import final

import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real, is_traced, ratio
from heliograd.datasets import Weather
from heliograd.studies.case import REQUIRED, Key, amount, celsius, declare, share, size
from heliograd.studies.components import GOODS, FlowPath
from heliograd.studies.plans import Figures, Options, Plan
from heliograd.studies.systems import ChosenSystem, Held, HeldUse, Steps, Supply
from heliograd.thermal.receivers import Sheltered

declare(
    "use",
    celsius("reactor.temperature_c", "The temperature at which the reaction runs.", REQUIRED, 2550),
    size(
        "reactor.enthalpy_kj_mol", "The enthalpy of the reaction, for each mole of product.", 5000
    ),
    size("reactor.product_g_mol", "The molar mass of the product.", 2000),
    amount(
        "reactor.feed_j_mol_k", "The heat capacity of all the feed for one mole of product.", 1e4
    ),
    share("reactor.recovery", "The share of the heat for warming the feed that is recovered."),
    size(
        "reactor.max_kw",
        "The most heat that each reactor can take. If absent, there is no limit.",
        1e7,
        None,
    ),
    amount(
        "reactor.heat_capacity_j_k",
        "The heat capacity of each reactor, besides that of its receiver.",
        1e12,
    ),
    Key(
        "reactor.closed",
        "Whether a window stops convection through the reactor's mouth.",
        True,
        "flag",
    ),
)


@final
class Reaction(HeldUse):
    """mol/s = heat / (enthalpy + (1 - recovery) x the heat that warms the feed from the air)."""

    first = "product_kg", "chemical_kwh", "solar_to_chemical"
    product = GOODS

    hot: Array  # K
    air: Array  # K
    enthalpy: Array  # J/mol
    molar_mass: Array  # kg/mol
    feed: Array  # J/(mol K) that is not recovered
    limit: Array  # W
    capacity: Array  # J/K

    @property
    def temperature(self) -> Array:
        return self.hot

    @property
    def most(self) -> Real:
        return self.limit

    @property
    def heat_capacity(self) -> Real:
        return self.capacity

    def series(self, supply: Supply) -> dict[str, Array]:
        moles = supply.given[0] / (self.enthalpy + self.feed * (self.hot - self.air))
        return {"product_kg_s": moles * self.molar_mass, "chemical_w": moles * self.enthalpy}

    def totals(self, year: Figures, steps: Steps) -> Figures:
        return {"solar_to_chemical": ratio(year["chemical_kwh"], year["input_kwh"])}


class _Held(Held):
    def path(self, latitude: Real | None) -> FlowPath:
        path = super().path(latitude)
        if path.loss is None or not self.read("reactor.closed"):
            return path
        return dataclasses.replace(path, loss=Sheltered(path.loss))

    def use(self, path: FlowPath, length: Real, loops: Array, air: Array) -> HeldUse:
        read = self.read
        hot, most = read("reactor.temperature_c"), read("reactor.max_kw")
        if not is_traced(hot, air) and hot < jnp.max(air) + 20:
            raise read.error("reactor.temperature_c is hardly above the air's. Raise it.")
        values = (
            *(hot, air, 1e3 * read("reactor.enthalpy_kj_mol"), read("reactor.product_g_mol") / 1e3),
            read("reactor.feed_j_mol_k") * (1 - read("reactor.recovery")),
            *(jnp.inf if most is None else most, read("reactor.heat_capacity_j_k")),
        )
        return Reaction(loops, *map(as_real, values))


class Reactor(ChosenSystem):
    name = section = "reactor"

    def year(self, weather: Weather, options: Options) -> Plan:
        self.read("system.type", self.name)
        return _Held(self.read).year(weather, options)

    def steady(self, options: Options) -> Plan:
        return _Held(self.read).steady(options)

"""The vessels that store steam, and an accumulator's discharge on its own."""

import math
from typing import cast, final

from jax import Array

from heliograd._arrays import Real, is_traced, real
from heliograd._files import PathLike
from heliograd._programs import filter_jit
from heliograd._units import KILOWATT_HOUR, ZERO_CELSIUS
from heliograd.datasets import Weather
from heliograd.studies.case import Key, Reader, amount, declare
from heliograd.studies.components import steam_of
from heliograd.studies.plans import Engine, Evidence, Figures, Options, Plan
from heliograd.thermal import Saturation
from heliograd.thermal.stores import Accumulator, SteamDrum

declare(
    "store",
    amount(
        "store.heat_capacity_j_k",
        "The heat capacity of the steel of a steam drum or an accumulator.",
        1e12,
    ),
    Key(
        "store.max_pressure_bar",
        "The highest pressure in a steam drum or an accumulator. If absent, it is 1.5 times the "
        "load's.",
        None,
        low=0.2,
        high=165,
    ),
    Key(
        "store.fill",
        "The share of a full steam accumulator's volume that is water.",
        0.9,
        low=0.3,
        high=0.95,
    ),
)


def highest_of(read: Reader) -> Array:
    """The temperature at the vessel's own highest pressure, K."""
    steam, most = steam_of(read), read("store.max_pressure_bar")
    if most is not None and not is_traced(most, steam) and most < 0.9999 * steam.pressure:
        raise read.error(
            "no system can serve this load: load.pressure_bar is above store.max_pressure_bar. "
            "Raise that one."
        )
    return Saturation.at_pressure(1.5 * steam.pressure if most is None else most).temperature


def build_vessel(read: Reader, highest: Array, feed: Real | None) -> SteamDrum | Accumulator:
    """A cylinder twice as long as it is wide, for that `highest` temperature and `feed` water (K).
    A drum is taken to be two thirds full."""
    volume, steel = read("store.volume_m3"), read("store.heat_capacity_j_k")
    read.otherwise("store.max_pressure_bar", Saturation.at_temperature(highest).pressure)
    accumulates = "store.type" in read.case and read("store.type") == "accumulator"
    surface = 2.5 * math.pi * ((2 if accumulates else 3) * volume / math.pi) ** (2 / 3)
    loss = read("store.loss_w_m2_k", 1.0) * surface
    if not accumulates:
        return SteamDrum(volume, highest, steel, loss)
    feed = ZERO_CELSIUS + 1 if feed is None else feed
    return Accumulator.of(volume, read("store.fill"), highest, steel, loss, feed)


def plan_discharge(read: Reader, weather: Weather | PathLike | None, options: Options) -> Plan:
    """The case's accumulator, from full down to its load's pressure."""
    if weather is not None:
        raise read.error("a store's transient takes no weather. For a system, use `annual`.")
    options.labels["heat"] = "physics"
    vessel = cast(Accumulator, build_vessel(read, highest_of(read), None))
    last, first = steam_of(read).temperature, vessel.max_temperature
    if not is_traced(first, last) and first < last + 0.1:
        raise read.error("this accumulator holds no steam. Raise store.max_pressure_bar.")
    read.excuse("store.initial_c")  # it serves a system's year
    read.check_idle("store", "an accumulator")
    return _Discharge(
        None, vessel, last, read.needed("load.steam_kg_h"), read("operation.ambient_c")
    )


@final
class _Discharge(Plan):
    first = "steam_kg", "steam_kg_m3", "duration_s", "discharged_kwh"

    vessel: Accumulator
    last: Array = real()  # K
    draw: Array = real()  # kg/s
    air: Array = real()  # K

    @filter_jit
    def solve(self, light: None, engine: Engine) -> tuple[Figures, Evidence]:
        vessel = self.vessel
        water, steam, heat = vessel.discharge(
            vessel.max_temperature, self.last, self.draw, self.air
        )
        return {
            "steam_kg": steam[-1],
            "steam_kg_m3": steam[-1] / vessel.volume,
            "duration_s": steam[-1] / self.draw,
            "discharged_kwh": heat[-1] / KILOWATT_HOUR,
            "steam_c": self.last - ZERO_CELSIUS,
            "time_s": steam / self.draw,
            "drum_c": water - ZERO_CELSIUS,
            "pressure_bar": Saturation.at_temperature(water).pressure / 1e5,
            "steam_so_far_kg": steam,
            "standard_error": {},
        }, {}

"""Multi-effect and flash desalination, as the load of any system that heats a liquid."""

import math
from typing import NamedTuple, final

from jax import Array

from heliograd._arrays import Real, as_real, is_traced
from heliograd._units import DAY, KILOWATT_HOUR, ZERO_CELSIUS
from heliograd.datasets import Weather
from heliograd.studies.case import Key, Reader, amount, celsius, declare, size, word
from heliograd.studies.components import WATER, HeatLoad, demand_of, has_amount, schedule_of
from heliograd.studies.plans import Figures
from heliograd.studies.systems import Machine, Steps, Supply


class _Kind(NamedTuple):
    """Assumed figures of a usual plant."""

    drive: float  # C
    limits: tuple[float, float]  # of that
    electricity: float  # kWh/m3


_KINDS = {"multi-effect": _Kind(70.0, (55, 90), 2.0), "flash": _Kind(100.0, (85, 130), 4.0)}
_REFERENCE = 2326e3 * 1000  # J for each m3, by which the performance ratio is defined
_PER_EFFECT, _OF_FLASH = 0.8, 9.0  # assumed performance ratios
_LEAST_DROP, _LAST_EFFECT = 2.0, ZERO_CELSIUS + 35  # K across each effect, and in the last

declare(
    "use",
    word("desalination.type", "The kind of desalination plant.", " ".join(_KINDS), "multi-effect"),
    size(
        "desalination.daily_m3", "The distillate that the plant would make if it ran all day.", 1e7
    ),
    Key(
        "desalination.effects",
        "The number of effects in a multi-effect plant.",
        8.0,
        low=1,
        high=20,
    ),
    size(
        "desalination.performance_ratio",
        "The kilograms of distillate for each 2,326 kJ of heat. If absent, it is 0.8 for each "
        "effect, or 9 for a flash plant.",
        25,
        None,
    ),
    celsius(
        "desalination.drive_c",
        "The temperature of the hot water that drives the plant. If absent, it is 70 C, or 100 C "
        "for a flash plant.",
        None,
    ),
    size(
        "desalination.drop_k", "The fall in the hot water's temperature through the plant.", 40, 8.0
    ),
    amount(
        "desalination.electricity_kwh_m3",
        "The electricity for the plant's pumps, per volume of distillate. If absent, it is 2 "
        "kWh/m3, or 4 for a flash plant.",
        20,
        None,
    ),
)


@final
class Distilling(Machine):
    """distillate = performance ratio x heat / 2,326 kJ/kg, at any load."""

    section = "desalination"
    first = "distillate_m3", "solar_distillate_m3", "performance_ratio", "machine_electricity_kwh"
    product = WATER

    ratio: Array
    heat: Array  # W at full load
    electricity: Array  # J/m3

    @classmethod
    def read(cls, read: Reader, weather: Weather, flow: Real) -> tuple[Machine, HeatLoad]:
        if has_amount(read.case):
            raise read.error(
                "desalination.daily_m3 is this system's load, so [load] gives only its hours. Put "
                "any other under [second_load]."
            )
        kind = _KINDS[name := read("desalination.type")]
        drive = read("desalination.drive_c", kind.drive)
        if not is_traced(drive) and not kind.limits[0] <= drive - ZERO_CELSIUS <= kind.limits[1]:
            raise read.error(
                f"a {name} plant is driven at {kind.limits[0]} to {kind.limits[1]} C: less boils "
                "too little, and more makes scale. Change desalination.drive_c."
            )
        usual = _OF_FLASH
        if name == "multi-effect" and "desalination.performance_ratio" not in read.case:
            effects = read("desalination.effects")
            if not is_traced(effects, drive) and drive - _LAST_EFFECT < _LEAST_DROP * effects:
                raise read.error(
                    f"{effects:g} effects need {_LEAST_DROP:g} K each, above a last one at "
                    "35 C. Lower desalination.effects, or raise desalination.drive_c."
                )
            usual = _PER_EFFECT * effects
        performance = read.otherwise("desalination.performance_ratio", usual)
        effects = read.case.get("desalination.effects")
        if not is_traced(effects, performance) and math.isclose(
            _PER_EFFECT * (effects or 0), performance
        ):
            read.excuse("desalination.effects")  # it agrees with the ratio that replaces it
        heat = read("desalination.daily_m3") / DAY * _REFERENCE / performance
        electricity = read("desalination.electricity_kwh_m3", kind.electricity) * KILOWATT_HOUR
        cold = drive - read("desalination.drop_k")
        demand = demand_of(read, heat * schedule_of(read, weather), drive, cold)
        use = cls(*map(as_real, (performance, heat, electricity)))
        return use, HeatLoad("heat", demand, as_real(drive))

    @property
    def rating(self) -> Real:
        return self.heat

    def series(self, supply: Supply) -> dict[str, Array]:
        per_joule = self.ratio / _REFERENCE
        water = per_joule * supply.demands[0].power * supply.served
        solar = supply.given[0] - (supply.more or {}).get("element", 0.0)
        return {
            "distillate_m3_s": water,
            "solar_distillate_m3_s": per_joule * solar,
            "machine_electricity_w": water * self.electricity,
        }

    def totals(self, year: Figures, steps: Steps) -> Figures:
        return {"performance_ratio": self.ratio}

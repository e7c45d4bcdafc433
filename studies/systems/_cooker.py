"""The cooker: a collector that heats a meal."""

import jax
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real, is_traced
from heliograd._files import PathLike
from heliograd._units import ZERO_CELSIUS
from heliograd.datasets import Weather
from heliograd.studies.case import REQUIRED, Case, Key, Reader, amount, celsius, declare, size, word
from heliograd.studies.collectors import Family, family_of
from heliograd.studies.components import emittance_of, read_economics
from heliograd.studies.plans import Options, Plan
from heliograd.studies.sunlight import (
    Days,
    SkyTable,
    day_of,
    days_of,
    has_weather,
    read_azimuth,
    read_tilt,
    steps_of,
    wind_factor,
)
from heliograd.studies.systems._meals import Aim, LoadedCooker, MealsOfAYear, OneMeal
from heliograd.studies.systems._period import read_period
from heliograd.studies.systems._system import System
from heliograd.thermal import Cooker, Load
from heliograd.thermal.cookers import boiling_temperature

declare(
    "",
    word(
        "meal.kind",
        "The liquid that the cooker heats. A `[meal]` section makes a case a cooker.",
        "water glycerine oil",
        "water",
    ),
    amount("meal.mass_kg", "The mass of the meal, or 0 for an empty cooker.", 1000, REQUIRED),
    Key(
        "meal.sealed",
        "Whether the vessel holds pressure, so that water does not boil.",
        False,
        "flag",
    ),
    celsius(
        "meal.initial_c",
        "The starting temperature of the meal and the cooker. If absent, it is the air's.",
        None,
        200,
    ),
    celsius("meal.target_c", "The temperature at which the meal counts as cooked.", 85.0, 250),
    amount(
        "meal.start_h",
        "The hour at which cooking starts, in solar time.",
        24,
        10.0,
        continuous=False,
    ),
    Key(
        "meal.duration_h",
        "The time for which the meal stays in the sun.",
        4.0,
        low=0.05,
        high=24,
        continuous=False,
    ),
    size(
        "cooker.heat_capacity_j_k",
        "The heat capacity of the cooker's absorber and all that warms with it.",
        1e7,
        1500.0,
    ),
    amount(
        "cooker.insulation_w_k",
        "The conductance from the cooker's absorber to the air, by every path but the cover.",
        1e3,
        0.5,
    ),
    amount(
        "cooker.tray_heat_capacity_j_k",
        "The heat capacity of the cooker's trays or pots.",
        1e7,
        500.0,
    ),
    size(
        "cooker.tray_conductance_w_k",
        "The conductance from the cooker's absorber to the trays or pots.",
        1e6,
        15.0,
    ),
    size(
        "cooker.meal_conductance_w_k",
        "The conductance from the trays or pots to the meal.",
        1e6,
        40.0,
    ),
    size(
        "cover.area_m2",
        "The area of one pane of a cooker. If absent, it is that of a box's lid, of a "
        "Tolokatsin's throat, or else of the aperture.",
        50,
        None,
    ),
    amount(
        "cover.gap_w_m2_k",
        "The convection coefficient across one air gap of a cooker, at a temperature difference of "
        "50 K.",
        100,
        3.0,
    ),
)

_YEAR_STEP = 300.0  # s
_HEIGHT = 1.0  # m at which the wind meets a cooker; assumed
_OF_THE_BODY = (
    "insulation_w_k",
    "tray_heat_capacity_j_k",
    "tray_conductance_w_k",
    "meal_conductance_w_k",
)


class CookerSystem(System):
    name = "cooker"
    priority = 2
    is_cooker = True

    @classmethod
    def fits(cls, case: Case) -> bool:
        return case.has_section("meal")

    def steady(self, options: Options) -> Plan:
        raise self.read.error("a cooker has no steady flow to heat. Use `transient` or `rate`.")

    def year(self, weather: Weather, options: Options) -> Plan:
        read, (family, loaded) = self.read, build_cooker(self.read)
        duration = read("meal.duration_h")
        times, step = steps_of(read("meal.start_h"), duration, _YEAR_STEP)
        days = days_of(weather, times, as_real(read("field.albedo")))
        days = days._replace(wind=days.wind * wind_factor(read, _HEIGHT))
        economics = read_economics(read, weather, loaded.area, family.geometry)
        meals = self._meals(family, loaded, days, duration, options)
        return MealsOfAYear(*meals, step, economics, read_period(read, weather).by_day())

    def transient(self, weather: Weather | PathLike | None, options: Options) -> Plan:
        family, loaded = build_cooker(self.read)
        day, step = day_of(self.read, weather, "meal")
        if weather is not None or has_weather(self.read.case):
            day = day._replace(wind=day.wind * wind_factor(self.read, _HEIGHT))
        self.read.otherwise("meal.initial_c", day.air.ravel()[0])
        return OneMeal(*self._meals(family, loaded, day, step * len(day.time), options), step)

    def _meals(
        self, family: Family, loaded: LoadedCooker, days: Days, duration: float, options: Options
    ) -> tuple[SkyTable, LoadedCooker, Aim, Days, Array]:
        aim, table = _aim(self.read, family, days.latitude, duration), family.sky_table(options)
        options.labels["heat"] = "physics"
        return table, loaded, aim, days, _target(self.read, days.pressure)


def build_cooker(read: Reader) -> tuple[Family, LoadedCooker]:
    """The collector of a case with a [meal], and the rest."""
    family = family_of(read)
    if not family.cooks:
        raise read.error(
            f"a {family.name} must track the sun, so it cannot be a cooker. Take [meal] out."
        )
    sizes, emittance = family.sizes, emittance_of(read, ZERO_CELSIUS + 100, False)
    if isinstance(emittance, tuple):
        raise read.error("a cooker's absorber.emittance must be one number. Give that at 100 C.")
    panes, area = family.cooker_glazing()
    if panes or "cover.area_m2" in read.case:
        area = read.otherwise("cover.area_m2", area)
    with read.blaming("concentrator.type", "cover.area_m2"):
        cooker = Cooker(
            sizes.absorber_area,
            emittance,
            read("cooker.heat_capacity_j_k"),
            as_real(area),
            panes,
            *((read("cover.emittance"), read("cover.gap_w_m2_k")) if panes else (1.0, 0.0)),
            *(read(f"cooker.{name}") for name in _OF_THE_BODY),
        )
    rest = jax.tree.map(as_real, (read("meal.initial_c"), read("operation.sky_depression_k")))
    read.check_idle("receiver", "a cooker")
    return family, LoadedCooker(cooker, build_meal(read), sizes.aperture_area, *rest)


def build_meal(read: Reader) -> Load:
    """What is cooked."""
    return Load(read("meal.kind"), read("meal.mass_kg"), read("meal.sealed"))


def _aim(read: Reader, family: Family, latitude: Real, duration: float) -> Aim:
    """How the cooker is pointed through a meal of that `duration` (s)."""
    mode = read("tracking.mode", "turned" if family.stands_level else "aimed")
    if mode not in ("aimed", "turned", "fixed"):
        raise read.error(
            f"a cooker's tracking.mode cannot be {mode!r}. Choose aimed, turned or fixed."
        )
    tilt = None if mode == "aimed" else read_tilt(read, 0.0 if family.stands_level else latitude)
    interval = None if mode == "fixed" else read("tracking.aim_every_min")
    azimuth = read_azimuth(read, latitude) if mode == "fixed" else None
    numbers = jax.tree.map(as_real, (tilt, azimuth, min(interval or duration, duration)))
    aim = Aim(read("tracking.axis") == "sloping", read("weather.sky"), *numbers)
    read.check_idle("mount", f"a cooker that is {mode}")
    return aim


def _target(read: Reader, pressure: Array) -> Array:
    """The temperature at which the meal is cooked. For open water, 100 C means the boil."""
    target = as_real(read("meal.target_c"))
    if not build_meal(read).boils:
        return target
    if not is_traced(target) and target > ZERO_CELSIUS + 100.01:
        read.warn("open water boils below meal.target_c. Lower it, or seal the meal.")
    boils = jnp.minimum(
        target, boiling_temperature(pressure.min(axis=-1) if pressure.ndim else pressure) - 0.01
    )
    return jnp.where(target > ZERO_CELSIUS + 100.01, target, boils)

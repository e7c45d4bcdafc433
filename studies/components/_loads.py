"""The load that a case describes, in each step of its weather."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, as_real, is_traced
from heliograd._programs import jit
from heliograd._units import DAY, HOUR, ZERO_CELSIUS
from heliograd.datasets import Weather, measurements
from heliograd.studies.case import (
    KEYS,
    REQUIRED,
    Case,
    Key,
    Reader,
    amount,
    celsius,
    declare,
    named_columns,
    size,
)
from heliograd.studies.sunlight import years_of
from heliograd.thermal import Saturation
from heliograd.thermal.stores import Demand
from heliograd.thermal.systems import mains_temperature


def _factor_list(name: str, meaning: str) -> Key:
    return amount(name, meaning, 1e6, None, kind="numbers", continuous=False)


def _load_keys(load: str) -> list[Key]:
    """Those that a first and a second load both have."""
    return [
        size(f"{load}.daily_kg", "The mass of hot water that the load takes in a day.", 1e8, None),
        size(f"{load}.power_kw", "The power that a process load takes while it runs.", 1e7, None),
        size(
            f"{load}.building_w_k",
            "A building's heat loss coefficient: the space heating that it needs for each kelvin "
            "that the air is below `room_c`.",
            1e8,
            None,
        ),
        Key(
            f"{load}.file",
            "A table of the load over time, as heat or as a mass of water. Only the first load's "
            "table may hold steam.",
            None,
            "path",
        ),
        celsius(
            f"{load}.supply_c",
            "The supply temperature that the load needs. If absent, it is 55 C for hot water and "
            "45 C for space heating by a liquid.",
            REQUIRED,
            1000,
        ),
        celsius(
            f"{load}.return_c",
            "The temperature of the load's return or feed water. If absent, it is that of the "
            "mains, 35 C for space heating by a liquid, or `room_c` for air.",
            None,
            1000,
        ),
        Key(
            f"{load}.room_c",
            "The room temperature of a building that is the load.",
            20.0,
            low=0,
            high=40,
        ),
        amount(
            f"{load}.start_h",
            "The hour at which the load starts each day, in standard time.",
            24,
            continuous=False,
        ),
        amount(
            f"{load}.end_h",
            "The hour at which the load ends each day, in standard time. If it is before "
            "`start_h`, the load runs through midnight.",
            24,
            24.0,
            continuous=False,
        ),
        _factor_list(
            f"{load}.hourly",
            "The load's 24 hourly factors from midnight, in place of `start_h` and `end_h`. For "
            "hot water they are proportions of `daily_kg`.",
        ),
        Key(
            f"{load}.days_per_week",
            "The number of days a week on which the load runs, counted from Monday.",
            7,
            "whole",
            1,
            7,
        ),
        _factor_list(f"{load}.monthly", "The load's 12 monthly factors, from January."),
    ]


declare(
    "system",
    *_load_keys("load"),
    size(
        "load.steam_kg_h",
        "The flow of saturated steam that the load takes while it runs.",
        1e7,
        None,
    ),
    Key(
        "load.pressure_bar",
        "The absolute pressure of the steam that the load takes.",
        low=0.2,
        high=100,
    ),
    *_load_keys("second_load"),
)

_SOURCES = "daily_kg", "power_kw", "steam_kg_h", "building_w_k", "file"
_TIMING = "start_h", "end_h", "hourly", "days_per_week", "monthly"
_HOTTEST_WATER = ZERO_CELSIUS + 99.01

Kind = Literal["water", "heat", "space", "steam"]


class HeatLoad(NamedTuple):
    kind: Kind
    demand: Demand
    hottest: Real  # K, the highest supply that it asks for
    per_kilogram: Array | None = None  # J, of hot water or steam


def wants_steam(case: Case) -> bool:
    """Whether the case's load takes steam."""
    return "load.steam_kg_h" in case or "load.pressure_bar" in case


def steam_of(read: Reader) -> Saturation:
    """The steam that the load takes."""
    if "load.supply_c" in read.case:
        raise read.error("steam is saturated at load.pressure_bar. Take load.supply_c out.")
    return Saturation.at_pressure(read("load.pressure_bar"))


def has_amount(case: Case) -> bool:
    """Whether the case says how much its load takes."""
    return any(f"load.{name}" in case for name in _SOURCES)


def load_rates(
    read: Reader, weather: Weather, sources: Sequence[str] = _SOURCES, load: str = "load"
) -> tuple[str, str | None, Any]:
    """Which of the `sources` that section has, what any table holds, and each step's rate."""
    sources = [name for name in sources if f"{load}.{name}" in KEYS]
    given = [name for name in _SOURCES if f"{load}.{name}" in read.case]
    if len(given) != 1 or given[0] not in sources:
        raise read.error(f"[{load}] needs exactly one of {', '.join(sources)}.")
    if (source := given[0]) != "file":
        factors = schedule_of(read, weather, load, source == "daily_kg")
        return source, None, read(f"{load}.{source}") * factors
    if timed := [name for name in _TIMING if f"{load}.{name}" in read.case]:
        raise read.error(f"{load}.file gives the times already. Take {load}.{timed[0]} out.")
    times = _clock(read, weather)
    table = measurements.read_load(read(f"{load}.file"), named_columns(read))
    return source, table.kind, table.over(times, weather.step, weather.utc_offset * HOUR)


def build_load(
    read: Reader, weather: Weather, by_air: bool, steam: bool, load: str = "load"
) -> HeatLoad:
    """The load in that section, of a system whose stream is air, steam, or else a liquid."""
    source, holds, rates = load_rates(read, weather, load=load)
    if holds == ("water" if steam else "steam"):
        mend = "Name it steam_kg_h" if steam else "Add load.pressure_bar"
        mend = mend if load == "load" else "Only the first load may be steam"
        raise read.error(f"{load}.file holds {holds}, which this system does not give. {mend}.")
    by_mass = source in ("daily_kg", "steam_kg_h") or holds in ("water", "steam")
    kind: Kind = "space" if source == "building_w_k" else "water" if by_mass else "heat"
    if steam:
        if kind == "space" or source == "daily_kg":
            raise read.error(f"a steam plant cannot serve load.{source}. Give load.steam_kg_h.")
        kind = "steam"
    if by_air and by_mass:
        raise read.error("air cannot serve hot water or steam. Give load.building_w_k or power_kw.")
    if kind == "space":
        rates = rates * jnp.maximum(read(f"{load}.room_c") - as_real(weather.air_temperature), 0)

    supply, cold = _temperatures(read, kind, by_air, weather, load)
    per_kilogram = None
    if kind in ("water", "steam"):
        hot, feed = (Saturation.at_temperature(x) for x in (supply, cold))
        per_kilogram = hot.vapour_enthalpy if kind == "steam" else hot.liquid_enthalpy
        per_kilogram -= feed.liquid_enthalpy
    power = rates * per_kilogram if by_mass else rates
    return HeatLoad(kind, demand_of(read, power, supply, cold), as_real(supply), per_kilogram)


def demand_of(read: Reader, power: Any, supply: Real, cold: Real) -> Demand:
    """A series of `power` in W with its temperatures in K, unless it is zero throughout."""
    if not is_traced(power) and not np.any(power):
        raise read.error("the load is zero all through this weather. Check its table or schedule.")
    return Demand(*jnp.broadcast_arrays(*map(as_real, (power, supply, cold))))


def _clock(read: Reader, weather: Weather) -> np.ndarray:
    if is_traced(weather):
        raise read.error("a load needs the weather's clock. Keep the weather outside jit and vmap.")
    return weather.times()


def schedule_of(
    read: Reader, weather: Weather, load: str = "load", daily: bool = False
) -> np.ndarray:
    """That section's factor in each step; if `daily`, per second for each unit of a day's total."""
    times, step = _clock(read, weather), weather.step
    if (hourly := _factors(read, f"{load}.hourly", 24)) is not None:
        if f"{load}.start_h" in read.case or f"{load}.end_h" in read.case:
            raise read.error(f"{load}.hourly gives the hours already. Take start_h and end_h out.")
        edges, factors = np.arange(25) * HOUR, hourly
    else:
        start, end = read(f"{load}.start_h"), read(f"{load}.end_h")
        if start == end or (start, end) == (DAY, 0):
            raise read.error(f"{load}.start_h and end_h are the same. For all day, leave both out.")
        edges = np.array([0, min(start, end), max(start, end), DAY])
        factors = np.array([start > end, start < end, start > end], float)
    if daily and factors.any():
        factors = factors / (factors * np.diff(edges)).sum()
    days = np.arange(7)[:, None]
    edges, factors = (
        np.append(edges[:-1] + DAY * days, 7 * DAY),
        factors * (days < read(f"{load}.days_per_week")),
    )
    weights = measurements.LoadTable("power", edges, 1e6 * factors.ravel()).over(times, step) / 1e6
    monthly = _factors(read, f"{load}.monthly", 12)
    return weights if monthly is None else weights * monthly[times.astype("M8[M]").astype(int) % 12]


def _factors(read: Reader, name: str, count: int) -> np.ndarray | None:
    if (factors := read(name)) is not None and len(factors) != count:
        raise read.error(f"{name} must hold {count} numbers; it has {len(factors)}.")
    return factors


def _temperatures(
    read: Reader, kind: Kind, by_air: bool, weather: Weather, load: str
) -> tuple[Any, Any]:
    """Of the supply and of the return."""
    named = f"{load}.return_c"
    if by_air:  # without a supply, any air that is warmer than the return will do
        named = named if named in read.case else f"{load}.room_c"
        cold = read(named)
        supply = read(f"{load}.supply_c") if f"{load}.supply_c" in read.case else cold + 1
    else:
        usual = {"water": 55.0, "space": 45.0}.get(kind)
        supply = steam_of(read).temperature if kind == "steam" else read(f"{load}.supply_c", usual)
        cold = read(named, 35.0 if kind == "space" else None)
    if cold is None:
        cold, named = mains_of(weather), f"the mains water, as {load}.return_c is absent"
    if is_traced(supply, cold):
        return supply, cold
    if np.max(cold) >= supply:
        raise read.error(
            f"no system can serve this load: it needs {supply - ZERO_CELSIUS:.4g} C, and its "
            f"return ({named}) reaches {np.max(cold) - ZERO_CELSIUS:.4g} C. Raise the supply, or "
            "lower the return."
        )
    if kind == "water" and supply > _HOTTEST_WATER:
        raise read.error(
            f"hot water boils above 99 C. Lower {load}.supply_c, or ask for steam or heat."
        )
    if kind in ("water", "steam") and np.min(cold) < ZERO_CELSIUS:
        raise read.error(f"{load}.return_c is below freezing, where no water flows. Raise it.")
    return supply, cold


def mains_of(weather: Weather) -> Array:
    """The mains water's temperature in each step, K."""
    air, month = np.asarray(weather.air_temperature, float), np.asarray(weather.month)
    if (years := years_of(weather)) is not None:  # a season that is left over would bias the mean
        air, month = air[years.counted], month[years.counted]
    means = [air[month == number].mean() for number in np.unique(month)]
    day = measurements.into_year(weather.times().astype(float)) // DAY + 1
    return _mains_jit(*map(as_real, (day, air.mean(), np.ptp(means), weather.latitude)))


_mains_jit = jit(mains_temperature)

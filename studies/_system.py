"""A whole system through a year: collectors, a store, a load and an auxiliary heater."""

import functools
import math
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, as_real, is_traced, ratio
from heliograd._errors import SolverError, warn
from heliograd._units import HOUR, KILOWATT_HOUR, ZERO_CELSIUS
from heliograd.datasets import Weather
from heliograd.raytrace import Trough
from heliograd.studies._circuit import (
    Field,
    build_circuit,
    build_field,
    light_on,
    pump_power,
    system_type,
    with_losses,
)
from heliograd.studies._engine import Engine
from heliograd.studies._f_chart import cross_check
from heliograd.studies._loads import Load, build_load, is_steam, steam_of
from heliograd.studies._money import money
from heliograd.studies._reader import Reader
from heliograd.studies._result import Result
from heliograd.studies._stores import (
    bed_figures,
    build_bed,
    build_drum,
    build_tank,
    highest_of,
    tank_water,
    warn_of_idle_keys,
)
from heliograd.studies._sunlight import Sunlight
from heliograd.thermal import Fluid, RockBed, Saturation, Tank
from heliograd.thermal.stores import Demand, NoStore, SteamDrum, Store
from heliograd.thermal.systems import Circuit, Drivers, SystemRun, simulate_system

_PARALLEL_STEP = 7.5  # min; such a heater turns on how hot the top of the tank is
_TROUGH_RAYS = 400_000  # they give the year's light to about 0.02 %
_SLACK = 5.0  # K; the temperatures of a flow are rough, being those at the ends of steps
_FIRST = (
    *("solar_fraction", "delivered_kwh", "load_kwh", "auxiliary_kwh"),
    *("auxiliary_without_solar_kwh", "unmet_kwh", "collected_kwh", "absorbed_kwh", "input_kwh"),
    *("beam_on_aperture_kwh_m2", "aperture_area_m2", "efficiency"),
)


class System(NamedTuple):
    kind: str
    field: Field
    load: Load
    store: Store
    circuit: Circuit
    pump: Real  # W while it runs
    freezing: Real  # K, of what the store holds


def is_system(read: Reader) -> bool:
    """Whether the case's collectors serve a load of its own."""
    return any(map(read.case.has_section, ("load", "system", "store")))


def build_system(read: Reader, weather: Weather, tilt: Real | None) -> System:
    """All of the case but its sunlight."""
    if not read.case.has_section("load"):
        raise read.error("a system needs a [load]. Add one, such as daily_kg or power_kw.")
    kind = system_type(read, is_steam(read))
    field, load = build_field(read, kind, tilt), build_load(read, weather, kind == "air")
    supply = load.demand.supply[0]
    usual = supply if load.kind == "steam" else (supply + load.demand.cold.mean()) / 2
    store, highest, freezing = _store(read, field, kind, load, usual)
    height = store.height if isinstance(store, Tank) else 0.0
    circuit = build_circuit(read, field, kind, usual, highest, height)
    if not is_traced(circuit.hottest, highest) and circuit.hottest < highest:
        raise read.error(
            f"operation.max_c is below the store's limit of {float(highest) - ZERO_CELSIUS:.4g} C. "
            "Raise it, or lower that one."
        )
    lift = _flash_lift(field, supply) if kind == "flash" else 0.0
    pump = pump_power(read, field, kind, usual, lift)
    return System(kind, field, load, store, circuit, pump, freezing)


def _flash_lift(field: Field, boiling: Real) -> Array:
    """The pressure that the flash valve holds: from the steam's up to `fluid.pressure_bar`."""
    return jnp.maximum(
        Saturation.at_temperature(field.fluid.max_temperature).pressure
        - Saturation.at_temperature(boiling).pressure,
        0,
    )


def check_reach(read: Reader, fluid: Fluid, needed: Real, what: str) -> None:
    """Refuse a temperature that the collectors' fluid cannot have."""
    if not is_traced(fluid, needed) and needed > fluid.max_temperature + 0.01:
        raise read.error(
            f"no system can serve this load: {what} is {float(needed) - ZERO_CELSIUS:.4g} C, and "
            f"the fluid ({read('fluid.name')}) holds only to "
            f"{float(fluid.max_temperature) - ZERO_CELSIUS:.4g} C. Change the fluid, or for water "
            "raise fluid.pressure_bar."
        )


def _store(
    read: Reader, field: Field, kind: str, load: Load, usual: Real
) -> tuple[Store, Real, Real]:
    """Also the highest temperature that it may have, and the lowest."""
    supply, steam = load.demand.supply[0], load.kind == "steam"
    check_reach(read, field.fluid, supply, "its supply")
    wanted = "rock-bed" if kind == "air" else "tank"
    if "store.type" in read.case and read("store.type") != wanted:
        raise read.error(f"a {kind} system's store is a {wanted}. Take store.type out.")
    if steam:
        drum = build_drum(read, steam_of(read), field.fluid if kind == "flash" else None)
        return drum, drum.max_temperature, ZERO_CELSIUS
    if kind == "direct" and load.kind == "water" and read("fluid.name") != "water":
        raise read.error(
            "a direct system's fluid is the hot water itself. Make it water, or indirect."
        )
    highest = highest_of(read, supply)
    if not is_traced(highest, supply) and highest < supply:
        raise read.error(
            "no system can serve this load: store.max_c is below its supply. Raise it."
        )
    if not read.case.has_section("store") and kind not in ("thermosyphon", "integrated"):
        return NoStore(), highest, 0.0
    if kind == "air":
        bed = build_bed(read, field.fluid.specific_heat(usual), highest, 32)
        bed_figures(read, bed, field.flow * field.loops)
        return bed, highest, 0.0
    own = kind == "direct" or (kind == "indirect" and read("store.fluid") == "same")
    fluid = field.fluid if own else tank_water()
    if not is_traced(supply, fluid) and supply > fluid.max_temperature + 0.01:
        raise read.error('no tank of water can serve so hot a load. Set store.fluid = "same".')
    if "store.max_c" not in read.case:
        highest = jnp.minimum(highest, fluid.max_temperature)
    elif not is_traced(highest, fluid) and highest > fluid.max_temperature + 0.1:
        raise read.error(
            f"the tank's fluid holds only to {float(fluid.max_temperature) - ZERO_CELSIUS:.4g} C. "
            "Lower store.max_c."
        )
    tank = build_tank(read, fluid, usual, highest, kind == "integrated")
    return tank, highest, fluid.min_temperature


def system_year(
    read: Reader,
    weather: Weather,
    tilt: Real | None,
    engine: Engine,
    rays: int | None,
    seed: int | Array,
) -> Result:
    """What the sun saves of the load, and where the rest of its heat goes."""
    kind, field, load, store, circuit, pump, freezing = build_system(read, weather, tilt)
    tracks = read.case.get("tracking.mode") != "fixed"
    if rays is None and isinstance(field.collector, Trough) and tracks:
        rays = _TROUGH_RAYS
    light = light_on(read, field.collector, weather, engine, rays, seed)
    air = tuple(map(as_real, (weather.air_temperature, weather.wind_speed, weather.pressure)))
    absorbed, curve = with_losses(read, field, light, air, circuit.hottest, engine)  # type: ignore[arg-type]
    drivers = Drivers(absorbed, curve, air[0], load.demand)
    first = None if isinstance(store, NoStore) else read("store.initial_c")
    initial = air[0][0], load.demand.cold[0] if first is None else as_real(first)
    liquid = kind in ("direct", "indirect", "thermosyphon", "integrated")
    parallel = liquid and read("auxiliary.position") == "parallel"
    longest = read("system.step_min", _PARALLEL_STEP if parallel else None)
    parts = max(math.ceil(weather.step / longest - 1e-6), 1)
    run = simulate_system(circuit, store, drivers, initial, (weather.step, parts), parallel)
    engine.ran["loop"] = "physics"
    most = math.inf if (given := read("auxiliary.max_kw")) is None else given
    sizes = tuple(map(as_real, (field.area, pump, most)))
    items = _figures(light, run, drivers, weather.dni, weather.month, sizes, weather.step)
    flags = _soundness(
        run, field.fluid, store, load.demand, as_real(freezing), weather.step / parts
    )
    items |= {
        "converged": flags["finite"],
        "in_range": ~(flags["hot"] | flags["cold"] | flags["ice"]),
    }
    _report(read, items, flags, weather.step / parts)
    if load.kind == "steam" and load.per_kilogram is not None:
        items["steam_kg"] = (run.delivered / load.per_kilogram).sum() * weather.step
    items |= cross_check(kind, field, load, store, circuit, drivers, weather)
    volume = store.volume if isinstance(store, Tank | RockBed | SteamDrum) else 0.0
    items |= money(read, items, weather, field.collector, volume)
    read.excused |= {"store.duration_h", "store.schedule", "auxiliary.efficiency"}
    warn_of_idle_keys(read, "store.", "system.", "load.", "auxiliary.")
    about = {"weather": weather.summary()}
    return read.result({name: items[name] for name in _FIRST} | items | about | engine.record)


@eqx.filter_jit
def _soundness(
    run: SystemRun, fluid: Fluid, store: Store, demand: Demand, freezing: Array, step: float
) -> dict[str, Array]:
    working, turnover = (run.duty > 0.5) & (run.collected > 0), jnp.zeros(())
    if isinstance(store, Tank):
        rate = (demand.power / (demand.supply - demand.cold)).max()
        turnover = rate * step / (store._layer * store.layers)
    inlet = demand.cold if isinstance(store, NoStore) else run.bottom
    outlet = inlet + ratio(run.collected, run.rate)
    return {
        "finite": jnp.isfinite(run.stored).all(),
        "hot": (working & (outlet > fluid.max_temperature + _SLACK)).any(),
        "cold": (working & (inlet < fluid.min_temperature - _SLACK)).any(),
        "ice": (run.bottom < freezing - 0.5).any(),
        "turnover": turnover,
    }


def _report(read: Reader, items: dict[str, Any], flags: dict[str, Array], step: float) -> None:
    if is_traced(items):
        return
    name, fluid = read.case.name, read("fluid.name")
    if not flags["finite"]:
        raise SolverError(f"{name}: the collectors' heat loss was not solved.")
    doubts = {
        "hot": f"the fluid ({fluid}) leaves the collectors too hot. Raise its flow or its "
        "pressure, or lower the store's limit.",
        "cold": f"the fluid ({fluid}) is pumped below its valid range. Change it, or the load.",
        "ice": "what the store holds would freeze, and is taken to stay liquid.",
    }
    for doubt in (doubt for flag, doubt in doubts.items() if flags[flag]):
        warn(f"{name}: {doubt}")
    if (turnover := flags["turnover"]) > 1:
        warn(
            f"{name}: the load can draw {turnover:.2g} tankfuls in one time step, and gets at most "
            f"one. Set system.step_min below {step / 60 / turnover:.2g}."
        )
    if abs(items["balance_error"]) > 1e-3:
        warn(
            f"{name}: the balance is {items['balance_error']:.1%} out, as so large a store changes "
            "too little in a step for single precision. Lengthen system.step_min."
        )
    if items["delivered_kwh"] > 1.01 * items["collected_kwh"] + 1e-3 * items["load_kwh"]:
        warn(
            f"{name}: more is delivered than collected. The rest is the store's own, or its room's."
        )
    if items["unmet_kwh"] > 1e-4 * items["load_kwh"]:
        warn(
            f"{name}: {items['unmet_kwh'] / items['load_kwh']:.1%} of the load is not met, as it "
            f"reaches {items['hourly']['load_w'].max() / 1e3:.4g} kW. Raise auxiliary.max_kw."
        )
    if not items["delivered_kwh"] > 1e-4 * items["load_kwh"]:
        warn(
            f"{name}: the sun meets none of this load. The collectors reach "
            f"{items['hourly']['collector_c'].max():.0f} C at most; check their kind and area."
        )


@functools.partial(jax.jit, static_argnames="step")
def _figures(
    light: Sunlight,
    run: SystemRun,
    drivers: Drivers,
    dni: Array,
    month: Array,
    sizes: tuple[Array, Array, Array],
    step: float,
) -> dict[str, Any]:
    (area, pump, most), to_kwh, load = sizes, step / KILOWATT_HOUR, drivers.demand.power
    lack = jnp.maximum(load - run.delivered, 0)
    powers = {
        "input": area * sum(light.light.values()),
        "absorbed": drivers.absorbed,
        "collected": run.collected,
        "delivered": run.delivered,
        "load": load,
        "auxiliary": jnp.minimum(lack, most),
        "auxiliary_without_solar": jnp.minimum(load, most),
        "unmet": lack - jnp.minimum(lack, most),
        "receiver_loss": run.receiver_loss,
        "piping_loss": run.piping_loss,
        "store_loss": run.store_loss,
        "pump": pump * run.duty,
    }
    series = {f"{name}_kwh": power for name, power in powers.items()}
    series |= {f"{name}_on_aperture_kwh_m2": power for name, power in light.light.items()}
    in_month = month == np.arange(1, 13)[:, None]
    monthly = {name: (power * in_month).sum(axis=1) * to_kwh for name, power in series.items()}
    totals = {name: energy.sum() for name, energy in monthly.items()}
    for each in (monthly, totals):
        alone = each["auxiliary_without_solar_kwh"]
        each["solar_fraction"] = ratio(alone - each["auxiliary_kwh"], alone)

    fates = {name: area * fate for name, fate in light.fates.items() if name != "absorbed"}
    fates |= {
        "defocus": run.dumped,
        "receiver_heat": run.receiver_loss,
        "piping": run.piping_loss,
        "store": run.store_loss,
        "stored": run.stored,
    }
    losses = {name: power.sum() * to_kwh for name, power in fates.items()}
    temperatures = {
        "ambient": drivers.air,
        "return": drivers.demand.cold,
        "collector": run.collector,
    }
    temperatures |= {"store_top": run.top, "store_bottom": run.bottom}
    hourly = {f"{name}_w": power for name, power in powers.items()}
    hourly |= {"defocused_w": run.dumped, "stored_w": run.stored, "dni_w_m2": dni}
    hourly |= {f"{name}_c": value - ZERO_CELSIUS for name, value in temperatures.items()}
    rest = totals["input_kwh"] - totals["delivered_kwh"] - sum(losses.values())
    return totals | {
        "aperture_area_m2": area,
        "efficiency": ratio(totals["delivered_kwh"], totals["input_kwh"]),
        "running_hours": run.duty.sum() * step / HOUR,
        "max_store_c": run.top[run.top.argmax()] - ZERO_CELSIUS,
        "balance_error": ratio(rest, jnp.maximum(totals["absorbed_kwh"], totals["delivered_kwh"])),
        "losses_kwh": losses,
        "monthly": monthly | {"month": np.arange(1, 13)},
        "hourly": hourly | {"running": run.duty},
        "standard_error": {"absorbed_kwh": area * light.error * to_kwh},
    }

"""The store that a case describes, and its `transient` on its own."""

import math
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, as_real, is_traced
from heliograd._errors import warn
from heliograd._units import HOUR, KILOWATT_HOUR, ZERO_CELSIUS
from heliograd.studies._plant import build_fluid
from heliograd.studies._reader import Reader
from heliograd.studies._result import Result
from heliograd.thermal import Fluid, RockBed, Saturation, Tank, simulate_store
from heliograd.thermal.stores import SteamDrum
from heliograd.thermal.systems import StoreResult

_STEP, _MOST_STEPS = 60.0, 20_000  # s
_PROFILES = 12  # that a result holds, after the first
_OPEN_TANK = ZERO_CELSIUS + 95
_TANK_WATER = 4e6  # Pa, under which water stays liquid to 250 C


def is_bed(read: Reader) -> bool:
    """Whether a store on its own is a rock bed."""
    usual = "rock-bed" if "store.length_m" in read.case else "tank"
    return bool(read("store.type", usual) == "rock-bed")


def tank_water() -> Fluid:
    """Water that is under enough pressure for any tank."""
    return Fluid.water(_TANK_WATER)


def holds_own_fluid(read: Reader) -> bool:
    """Whether a tank on its own holds the case's [fluid], and not water behind an exchanger."""
    apart = read.case.get("system.type") in ("indirect", "thermosyphon")
    return read.case.has_section("fluid") and (not apart or read("store.fluid") == "same")


def highest_of(read: Reader, supply: Real) -> Real:
    """A store's highest temperature."""
    if (given := read("store.max_c")) is not None:
        return given
    highest = jnp.where(supply < _OPEN_TANK - 4.99, _OPEN_TANK, supply + 30)
    if not is_traced(highest):
        read.assumed["store.max_c"] = round(float(highest) - ZERO_CELSIUS, 2)
    return highest


def _room(read: Reader) -> Any:
    return None if isinstance(room := read("store.room_c"), str) else room


def build_tank(
    read: Reader, fluid: Fluid, usual: Real, highest: Real, integrated: bool = False
) -> Tank:
    """A tank of `fluid`, with its properties at the `usual` temperature."""
    loss, room = read("store.loss_w_m2_k", 0.0 if integrated else 1.0), None
    if not integrated:
        room = _room(read)
    with read.blaming("store.nodes"):
        return Tank(
            read("store.volume_m3"),
            loss,
            read("store.height_ratio"),
            room,
            as_real(highest),
            *_properties(fluid, as_real(usual)),
            read("store.nodes", 4 if integrated else 10),
            integrated,
        )


@eqx.filter_jit
def _properties(fluid: Fluid, temperature: Array) -> tuple[Array, Array, Array]:
    return tuple(x(temperature) for x in (fluid.density, fluid.specific_heat, fluid.conductivity))  # type: ignore[return-value]


def build_bed(read: Reader, air_heat: Real, highest: Real, slices: int) -> RockBed:
    """A rock bed for air of that specific heat."""
    if ("store.area_m2" in read.case) == ("store.volume_m3" in read.case):
        raise read.error("a rock bed needs store.length_m, and one of area_m2 and volume_m3.")
    length = read("store.length_m")
    area = (
        read("store.area_m2") if "store.area_m2" in read.case else read("store.volume_m3") / length
    )
    rock = read("store.rock_diameter_m"), read("store.bulk_density_kg_m3")
    heats = read("store.rock_heat_j_kg_k"), as_real(air_heat)
    walls = read("store.loss_w_m2_k", 0.0), read("store.conductivity_w_m_k"), _room(read)
    count, limit = read("store.nodes", slices), read("store.model") == "infinite-ntu"
    return RockBed(length, area, *rock, *heats, *walls, as_real(highest), count, limit)


def bed_figures(read: Reader, bed: RockBed, flow: Real) -> dict[str, Any]:
    """Its transfer units and Biot number at that flow, with a warning where its model is unfit."""
    surface = read("store.surface_m2_m3")
    surface = 3.6 / bed.rock_diameter if surface is None else surface
    units = bed.transfer_units(flow)
    biot = bed.biot_number(jnp.maximum(flow, 1e-9), read("store.rock_conductivity_w_m_k"), surface)
    if not is_traced(units, biot):
        found = f"{read.case.name}: the bed has {units:.3g} transfer units and Bi = {biot:.3g}"
        if bed.infinite_ntu and (units <= 10 or biot >= 0.1):
            warn(
                f"{found}, and the infinite-NTU limit applies only above 10 and below 0.1. Use "
                'store.model = "schumann", smaller rocks or less flow.'
            )
        elif biot >= 0.1:
            warn(
                f"{found}. Above 0.1 a rock is not at one temperature, and the front is too sharp."
            )
    return {"transfer_units": units, "biot_number": biot}


def build_drum(read: Reader, steam: Saturation, flashing: Fluid | None) -> SteamDrum:
    """A steam plant's vessel, whose surface is that of a cylinder that is two thirds full.

    It cannot pass the pressure of water that is `flashing` in it.
    """
    volume, most = read("store.volume_m3"), read("store.max_pressure_bar")
    if most is not None and not is_traced(most, steam) and most < 0.9999 * steam.pressure:
        raise read.error(
            "no system can serve this load: load.pressure_bar is above store.max_pressure_bar. "
            "Raise that one."
        )
    highest = Saturation.at_pressure(1.5 * steam.pressure if most is None else most).temperature
    if flashing is not None:
        known = most is not None and not is_traced(highest, flashing)
        if known and highest > flashing.max_temperature + 0.1:
            raise read.error(
                "store.max_pressure_bar is above fluid.pressure_bar, so no water could flash into "
                "the drum. Change one of them."
            )
        highest = jnp.minimum(highest, flashing.max_temperature)
    surface = 2.5 * math.pi * (3 * volume / math.pi) ** (2 / 3)  # twice as long as it is wide
    loss = read("store.loss_w_m2_k", 1.0) * surface
    return SteamDrum(volume, highest, read("store.heat_capacity_j_k"), loss)


def warn_of_idle_keys(read: Reader, *sections: str) -> None:
    """Warn of the keys in these sections that this kind of system never looked at."""
    idle = [x for x in read.case if x.startswith(sections) and x not in read.used | read.excused]
    if idle:
        warn(f"{read.case.name}: {', '.join(idle)} has no effect on this system.")


def store_transient(read: Reader) -> Result:
    """A store under the case's steady stream, or under its schedule."""
    duration = read("store.duration_h")
    count = min(math.ceil(duration / _STEP - 1e-6), _MOST_STEPS)
    times, air = np.linspace(0, duration, count + 1), read("operation.ambient_c")
    if (rows := read("store.schedule")) is None:
        flow, inlet = read("operation.mass_flow_kg_s") * jnp.ones(count), read("operation.inlet_c")
    else:  # idle until its first row
        row = ((times[1:] + times[:-1])[:, None] / 2 >= rows[0]).sum(axis=1)
        flow, inlet = jnp.append(0.0, rows[1])[row], jnp.append(air, rows[2])[row]
    initial = air if (given := read("store.initial_c")) is None else given
    store: Tank | RockBed
    if is_bed(read):
        store = build_bed(read, read("store.air_heat_j_kg_k"), _OPEN_TANK, 200)
        more = bed_figures(read, store, jnp.abs(flow).max())
    else:
        fluid = build_fluid(read) if holds_own_fluid(read) else tank_water()
        ends = jnp.append(jnp.where(flow == 0, initial, inlet), initial)
        store, more = build_tank(read, fluid, (ends.min() + ends.max()) / 2, _OPEN_TANK), {}
        if not is_traced(fluid, ends) and not fluid.in_range(ends).all():
            warn(f"{read.case.name}: the tank's fluid leaves its valid range, and stays liquid.")
    step = duration / count
    given = {"step": step, "initial_temperature": initial, "air_temperature": air}
    items = _figures(
        simulate_store(store, flow, inlet, **given), flow, as_real(inlet), as_real(step)
    )
    if read.case.has_section("load"):
        read.excused.add("store.max_c")  # it serves the system's year
    warn_of_idle_keys(read, "store.")
    shown = np.linspace(0, count, _PROFILES + 1).round().astype(int)
    depth = (np.arange(items["profile"].shape[1]) + 0.5) / items["profile"].shape[1]
    profile = {"time_h": times[shown] / HOUR, "depth": depth, "value_c": items["profile"][shown]}
    labels = {"standard_error": {}, "rays": 0, "engine": {"heat": "physics"}}
    return read.result(more | items | {"time_s": times, "profile": profile} | labels)


@eqx.filter_jit
def _figures(run: StoreResult, flow: Array, inlet: Array, step: Array) -> dict[str, Any]:
    to_kwh = step / KILOWATT_HOUR
    inlets = jnp.broadcast_to(inlet, flow.shape)
    return {
        "charged_kwh": (run.charged * (flow > 0)).sum() * to_kwh,
        "discharged_kwh": -(run.charged * (flow < 0)).sum() * to_kwh,
        "store_loss_kwh": run.lost.sum() * to_kwh,
        "stored_kwh": run.stored[-1] / KILOWATT_HOUR,
        "final_outlet_c": run.outlet_temperature[-1] - ZERO_CELSIUS,
        "outlet_c": run.outlet_temperature - ZERO_CELSIUS,
        "inlet_c": jnp.append(inlets, inlets[-1]) - ZERO_CELSIUS,
        "mass_flow_kg_s": jnp.append(flow, flow[-1]),
        "mean_c": run.profile.mean(axis=1) - ZERO_CELSIUS,
        "profile": run.profile - ZERO_CELSIUS,
    }

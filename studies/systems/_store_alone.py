"""A store on its own, under a steady stream or a schedule."""

import math
from typing import final

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, as_real, is_traced, real
from heliograd._programs import filter_jit
from heliograd._units import HOUR, KILOWATT_HOUR, ZERO_CELSIUS
from heliograd.studies.case import Key, Reader, amount, celsius, declare, signed, size
from heliograd.studies.components import (
    OPEN_TANK,
    bed_figures,
    build_bed,
    build_fluid,
    build_tank,
    tank_water,
)
from heliograd.studies.plans import Engine, Evidence, Figures, Plan
from heliograd.thermal import RockBed, Tank, simulate_store
from heliograd.thermal.systems import StoreResult

declare(
    "store",
    Key(
        "store.air_heat_j_kg_k",
        "The specific heat of the air in a rock bed's `transient`.",
        1010.0,
        low=500,
        high=15_000,
    ),
    Key(
        "store.schedule",
        "The flow and the inlet temperature in a store's `transient`. Each row holds from its hour "
        "on, and a negative flow discharges.",
        None,
        "rows",
        columns=(
            amount("from_h", "", 8784),
            signed("mass_flow_kg_s", "", 5000),
            celsius("inlet_c", ""),
        ),
    ),
    size(
        "store.duration_h", "The duration of a store's `transient`.", 8784, 24.0, continuous=False
    ),
)

_STEP, _MOST_STEPS = 60.0, 20_000  # s
_SLICES = 200  # of a bed, unless the case gives them
_PROFILES = 12  # that a result holds, after the first


def plan_store_alone(read: Reader, own_fluid: bool) -> Plan:
    """A tank holds the case's `own_fluid`, or else water."""
    duration = read("store.duration_h")
    count = min(math.ceil(duration / _STEP - 1e-6), _MOST_STEPS)
    times, air = np.linspace(0, duration, count + 1), read("operation.ambient_c")
    if (rows := read("store.schedule")) is None:
        flow, inlet = read("operation.mass_flow_kg_s") * jnp.ones(count), read("operation.inlet_c")
    else:  # idle until its first row
        row = ((times[1:] + times[:-1])[:, None] / 2 >= rows[0]).sum(axis=1)
        flow, inlet = jnp.append(0.0, rows[1])[row], jnp.append(air, rows[2])[row]
    initial = read.otherwise("store.initial_c", air)
    store: Tank | RockBed
    if read("store.type", "rock-bed" if "store.length_m" in read.case else "tank") == "rock-bed":
        store = build_bed(read, read("store.air_heat_j_kg_k"), OPEN_TANK, _SLICES)
        more = bed_figures(read, store, jnp.abs(flow).max())
    else:
        fluid = build_fluid(read) if own_fluid else tank_water()
        ends = jnp.append(jnp.where(flow == 0, initial, inlet), initial)
        store, more = build_tank(read, fluid, (ends.min() + ends.max()) / 2, OPEN_TANK), {}
        if not is_traced(fluid, ends) and not fluid.in_range(ends).all():
            read.warn("the tank's fluid leaves its valid range, and stays liquid.")
    if read.case.has_section("load"):
        read.excuse("store.max_c")  # it serves the system's year
    read.check_idle("store", "this system")
    return _StoreAlone(None, store, more, duration, flow, inlet, initial, air)


@final
class _StoreAlone(Plan):
    store: Tank | RockBed
    numbers: Figures  # of a bed
    duration: float = eqx.field(static=True)  # s
    flow: Array = real()  # in each step, kg/s
    inlet: Array = real()  # K
    initial: Real = real()
    air: Real = real()

    def solve(self, light: None, engine: Engine) -> tuple[Figures, Evidence]:
        count = len(self.flow)
        times, step = np.linspace(0, self.duration, count + 1), self.duration / count
        start = {"initial_temperature": self.initial, "air_temperature": self.air}
        run = simulate_store(self.store, self.flow, self.inlet, step=step, **start)
        figures = _figures(run, self.flow, self.inlet, as_real(step))
        shown = np.linspace(0, count, _PROFILES + 1).round().astype(int)
        nodes = run.profile.shape[1]
        profile = {"time_h": times[shown] / HOUR, "depth": (np.arange(nodes) + 0.5) / nodes}
        figures["profile"] = profile | {"value_c": figures["profile"][shown]}
        return self.numbers | figures | {"time_s": times, "standard_error": {}}, {}


@filter_jit
def _figures(run: StoreResult, flow: Array, inlet: Array, step: Array) -> Figures:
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

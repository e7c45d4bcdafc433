"""How a heating system is run: its flow, its protection from frost and its auxiliary heater."""

import dataclasses
import math
from typing import NamedTuple

from jax import Array

from heliograd._arrays import Real, as_real, is_traced
from heliograd._programs import filter_jit
from heliograd._units import ZERO_CELSIUS
from heliograd.studies.case import Reader, celsius, declare, share, size, word
from heliograd.studies.components import CollectorField, HeatLoad, check_operation, check_reach
from heliograd.thermal import Fluid, Tank
from heliograd.thermal.machines import HeatPump
from heliograd.thermal.stores import Element, Store
from heliograd.thermal.systems import Backup, Circuit, FlowControl

declare(
    "system",
    word(
        "auxiliary.position",
        "Where the auxiliary heater stands. With `parallel`, the load takes only solar heat that "
        "is hot enough. A dryer has `none` by default.",
        "series parallel tank none",
        "series",
    ),
    size(
        "auxiliary.max_kw",
        "The most heat that the auxiliary heater can give. If absent, it meets any load.",
        1e7,
        None,
    ),
    share(
        "auxiliary.height",
        "The height of an auxiliary heater in the tank, as a share of the tank's height. It is "
        "rounded to the nearest layer.",
        0.5,
        continuous=False,
    ),
    celsius(
        "auxiliary.set_c",
        "The set point of an auxiliary heater in the tank. If absent, it is 5 K above the load's "
        "hottest supply.",
        None,
    ),
    word(
        "system.freeze_protection",
        "What keeps the collectors above `operation.freeze_c`: an electric heater, or "
        "recirculation of the tank's heat.",
        "heater recirculation",
        "heater",
    ),
)

FLOW_CONTROL = "outlet_c", "min_flow_kg_s", "max_flow_kg_s", "startup_c"
_SET_MARGIN = 5.0  # K


def flow_of(read: Reader) -> Real:
    """The greatest flow through one pumped loop, kg/s."""
    if "operation.outlet_c" in read.case:
        return read("operation.max_flow_kg_s")
    read.check_idle("flow control", "a system without operation.outlet_c")
    flow = read("operation.mass_flow_kg_s")
    if isinstance(flow, float) and flow == 0:
        raise read.error("a system needs a flow. Set operation.mass_flow_kg_s above 0.")
    return flow


def with_flow_control(
    read: Reader, field: CollectorField, circuit: Circuit, load: HeatLoad
) -> tuple[CollectorField, Circuit]:
    """Both, under any control of the outlet's temperature and any bypass."""
    outlet, startup = read("operation.outlet_c"), read("operation.startup_c")
    if outlet is None and startup is None:
        return field, circuit
    check_operation(read, inlet=False)
    least, cold = field.flow, load.demand.cold
    if outlet is not None:
        check_reach(read, field.fluid, outlet, "operation.outlet_c")
        if not is_traced(outlet, cold) and outlet <= cold.max():
            raise read.error(
                f"operation.outlet_c is no hotter than the load's return of "
                f"{cold.max() - ZERO_CELSIUS:.4g} C. Raise it."
            )
        least = read("operation.min_flow_kg_s")
        rise = _rise(field.fluid, as_real(outlet), cold)
        field = dataclasses.replace(field, rise=rise, least_flow=as_real(least))
    settings = (startup if outlet is None else outlet), least / field.flow
    control = FlowControl(*map(as_real, (*settings, 0.0 if startup is None else startup)))
    return field, dataclasses.replace(circuit, control=control)


@filter_jit
def _rise(fluid: Fluid, outlet: Array, cold: Array) -> Array:
    return fluid.enthalpy(outlet) - fluid.enthalpy(cold.mean())


def with_freeze_protection(read: Reader, circuit: Circuit, store: Store | None) -> Circuit:
    """The circuit, kept above any `operation.freeze_c`."""
    if (freeze := read("operation.freeze_c")) is None:
        return circuit
    recirculates = read("system.freeze_protection") == "recirculation"
    if recirculates and (not isinstance(store, Tank) or store.integrated or circuit.syphon):
        raise read.error(
            'recirculation needs a pump and a tank. Set system.freeze_protection = "heater".'
        )
    if not is_traced(freeze, circuit.hottest) and freeze >= circuit.hottest:
        raise read.error("operation.freeze_c is above the collectors' limit. Lower it.")
    return dataclasses.replace(circuit, freeze=as_real(freeze), recirculates=recirculates)


class Heater(NamedTuple):
    """The auxiliary heater."""

    position: str
    most: Real  # W

    @property
    def outside(self) -> Real:
        """The W that it can add after the store."""
        return self.most if self.position in ("series", "parallel") else 0.0


def read_heater(read: Reader, medium: str, usual: bool = True) -> Heater:
    """The case's. Without an [auxiliary], there is one if that is `usual`."""
    given = usual or read.case.has_section("auxiliary")
    position = read("auxiliary.position", None if given else "none")
    if position == "parallel" and medium != "liquid":
        read.warn(f"a heater is in series with {medium}, whatever auxiliary.position says.")
        position = "series"
    most = 0.0 if position == "none" else read("auxiliary.max_kw")
    return Heater(position, math.inf if most is None else most)


def build_backup(
    read: Reader, heater: Heater, store: Store, load: HeatLoad, pump: HeatPump | None
) -> tuple[Backup, Store]:
    """How the `heater`, and any heat `pump` in series, meet the `store`; and that store."""
    if pump is not None and not isinstance(store, Tank):
        raise read.error(
            'a heat pump in series draws on a tank. Add a [store], or make it "parallel".'
        )
    if heater.position != "tank":
        return Backup(heater.position == "parallel", None, pump), store
    if not isinstance(store, Tank):
        raise read.error('auxiliary.position = "tank" needs a tank. Add one, or choose "series".')
    if pump is not None:
        raise read.error("a heat pump in series would only move a heater's heat out of its tank.")
    setpoint = read.otherwise("auxiliary.set_c", load.hottest + _SET_MARGIN)
    if not is_traced(setpoint, load.hottest, store) and not (
        load.hottest <= setpoint <= store.max_temperature + _SET_MARGIN
    ):
        raise read.error("auxiliary.set_c must lie between the load's supply and store.max_c.")
    upper = max(round(store.layers * (1 - read("auxiliary.height"))), 1)
    element = Element(as_real(heater.most), as_real(setpoint))
    return Backup(False, element), dataclasses.replace(store, _upper=upper)

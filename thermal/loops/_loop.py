"""What a loop of collectors is made of, and how it is run."""

from typing import final

import equinox as eqx
import jax
import jax.numpy as jnp

from heliograd._arrays import check_range, optional_real, part, real
from heliograd.thermal.common import check_below, check_kind, check_singles, check_temperature
from heliograd.thermal.properties import Fluid
from heliograd.thermal.receivers import Receiver


@final
class Header(eqx.Module):
    """One loop's share of the piping on its cold or its hot side, taken as well mixed.

    Attributes:
        volume: Of the fluid in it, m3.
        heat_capacity: Of everything else, J/K.
        conductance: To the air, W/K.
    """

    volume: jax.Array = real(default=0.0)
    heat_capacity: jax.Array = real(default=0.0)
    conductance: jax.Array = real(default=0.0)

    def __check_init__(self) -> None:
        check_singles("header", self)
        check_range("The header's volume", self.volume, 0, unit="m3")
        check_range("The header's heat_capacity", self.heat_capacity, 0, unit="J/K")
        check_range("The header's conductance", self.conductance, 0, unit="W/K")


@final
class FixedFlow(eqx.Module):
    """A pump that never changes its flow.

    Attributes:
        mass_flow: Through the loop, kg/s.
    """

    mass_flow: jax.Array = real()

    def __check_init__(self) -> None:
        check_singles("fixed flow", self)
        check_range("mass_flow", self.mass_flow, 0, unit="kg/s", above=True)


@final
class OutletControl(eqx.Module):
    """A pump that varies its flow to hold the outlet's temperature.

    Attributes:
        outlet_temperature: The set point, K.
        min_flow: The least mass flow, which also circulates at night, kg/s.
        max_flow: The greatest, kg/s. Beyond it the collectors defocus to hold the outlet.
    """

    outlet_temperature: jax.Array = real()
    min_flow: jax.Array = real()
    max_flow: jax.Array = real()

    def __check_init__(self) -> None:
        check_singles("outlet control", self)
        check_temperature("outlet_temperature", self.outlet_temperature)
        check_range("min_flow", self.min_flow, 0, unit="kg/s", above=True)
        check_range("max_flow", self.max_flow, 0, unit="kg/s", above=True)
        check_below("min_flow", self.min_flow, "max_flow", self.max_flow, equal=True)


@final
class Loop(eqx.Module):
    """Equal collectors in series between two headers, serving a load that takes all their heat.

    Attributes:
        receiver: The tube in each collector.
        fluid: What flows in it.
        collector_length: The heated length of one collector, m.
        inlet_temperature: At which the load returns the fluid, K.
        control: A `FixedFlow` or an `OutletControl`.
        collectors: How many are in series.
        extra_heat_capacity: Per metre of tube, besides its fluid and its wall, J/(m K).
        cold_header: The piping ahead of the collectors.
        hot_header: The piping after them.
        startup_temperature: Below this outlet temperature (K) the fluid bypasses the load. None
            means `inlet_temperature` for a fixed flow, and otherwise a third of the way from
            there to the controlled outlet temperature.
        freeze_temperature: Heaters keep all the fluid at or above this, K. None means 5 K above
            the fluid's lower limit, or `inlet_temperature` if that is lower.
        max_temperature: The collectors defocus to keep the fluid below this, K. None means 2 K
            below the fluid's upper limit, or the controlled outlet temperature if that is higher.
        pump_efficiency: Hydraulic power over electric power; the default is assumed.
    """

    receiver: Receiver
    fluid: Fluid
    collector_length: jax.Array = real()
    inlet_temperature: jax.Array = real()
    control: FixedFlow | OutletControl = part()
    collectors: jax.Array = real(default=1)
    extra_heat_capacity: jax.Array = real(default=0.0)
    cold_header: Header = eqx.field(default_factory=Header)
    hot_header: Header = eqx.field(default_factory=Header)
    startup_temperature: jax.Array | None = optional_real()
    freeze_temperature: jax.Array | None = optional_real()
    max_temperature: jax.Array | None = optional_real()
    pump_efficiency: jax.Array = real(default=0.85)

    def __check_init__(self) -> None:
        check_kind("receiver", self.receiver, Receiver)
        check_kind("fluid", self.fluid, Fluid)
        check_kind("control", self.control, FixedFlow, OutletControl)
        check_kind("cold_header", self.cold_header, Header)
        check_kind("hot_header", self.hot_header, Header)
        check_singles("loop", self)
        check_range("collector_length", self.collector_length, 0, unit="m", above=True)
        check_range("collectors", self.collectors, 1)
        check_range("extra_heat_capacity", self.extra_heat_capacity, 0, unit="J/(m K)")
        check_range("pump_efficiency", self.pump_efficiency, 0, 1, above=True)
        outlet = getattr(self.control, "outlet_temperature", None)
        inlet, startup = self.inlet_temperature, self.startup_temperature
        freeze, most = self.freeze_temperature, self.max_temperature
        for name in ("inlet", "startup", "freeze", "max"):
            check_temperature(f"{name}_temperature", getattr(self, f"{name}_temperature"))
        for name, value in [("inlet_temperature", inlet), ("startup_temperature", startup)]:
            check_below(name, value, "outlet_temperature", outlet)
            check_below(name, value, "max_temperature", most)
        check_below("freeze_temperature", freeze, "inlet_temperature", inlet, equal=True)
        check_below("inlet_temperature", inlet, "startup_temperature", startup, equal=True)
        check_below("outlet_temperature", outlet, "max_temperature", most, equal=True)

    @property
    def length(self) -> jax.Array:
        """The heated length of the whole loop, m."""
        return self.collectors * self.collector_length


@final
class Settings(eqx.Module):
    """A loop's thresholds in K and flows in kg/s, with the defaults filled in."""

    freeze: jax.Array
    startup: jax.Array
    band: jax.Array  # above `startup`, over which the valve to the load opens
    target: jax.Array  # the outlet temperature that flow and defocus aim at
    limit: jax.Array
    min_flow: jax.Array
    max_flow: jax.Array


def settings_of(loop: Loop) -> Settings:
    """Fill in the defaults that `Loop` describes."""

    def given(value: jax.Array | None, default: jax.Array) -> jax.Array:
        return default if value is None else value

    inlet, control = loop.inlet_temperature, loop.control
    freeze = given(loop.freeze_temperature, jnp.minimum(loop.fluid.min_temperature + 5, inlet))
    safe = loop.fluid.max_temperature - 2
    if isinstance(control, FixedFlow):
        startup = given(loop.startup_temperature, inlet)
        limit = given(loop.max_temperature, jnp.maximum(safe, startup + 1))
        band = jnp.minimum(1.0, (limit - startup) / 2)
        return Settings(freeze, startup, band, limit, limit, control.mass_flow, control.mass_flow)
    target = control.outlet_temperature
    startup = given(loop.startup_temperature, inlet + (target - inlet) / 3)
    limit = given(loop.max_temperature, jnp.maximum(safe, target))
    band = jnp.minimum(5.0, (target - startup) / 2)
    return Settings(freeze, startup, band, target, limit, control.min_flow, control.max_flow)

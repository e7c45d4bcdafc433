"""A case's collectors and pipes, as a system with a store takes them."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real
from heliograd.studies._engine import Engine
from heliograd.studies._heated import Heated
from heliograd.studies._iso9806 import rated_sunlight
from heliograd.studies._plant import build_fluid, build_heated, collector_of
from heliograd.studies._reader import Reader
from heliograd.studies._sunlight import Sunlight, sunlight_of
from heliograd.studies._trace import checked_sampling
from heliograd.thermal import Fluid, Receiver, heat_loss
from heliograd.thermal.receivers import LossModel, flow_area, pressure_gradient, solid_capacity
from heliograd.thermal.systems import Circuit, LossCurve, Syphon, loss_curve

_LEAD = 40.0  # K above the store's highest temperature, from which the collectors dump heat
_USUAL_FLOW = 0.015  # kg/(s m2): the scale of a flow that no pump sets
_UNPUMPED = "thermosyphon", "integrated"


class Field(NamedTuple):
    """Equal loops in parallel."""

    collector: Any
    heated: Heated
    fluid: Fluid
    width: Array  # of aperture, for each metre of the fluid's way
    length: Array  # of one loop's way
    loops: Array
    flow: Array  # in each, kg/s

    @property
    def area(self) -> Array:
        return self.width * self.length * self.loops


def system_type(read: Reader, steam: bool) -> str:
    """How the collectors are coupled to the store."""
    fluid = read("fluid.name")
    usual = ("flash", "boiler") if steam else ("direct", "indirect")
    kind = read("system.type", "air" if fluid == "air" and not steam else usual[fluid != "water"])
    if steam != (kind in ("flash", "boiler")):
        raise read.error(f"a {kind} system makes no steam. Choose flash or boiler.")
    needed = {"air": "air", "flash": "water", "integrated": "water"}.get(kind, fluid)
    if fluid != needed:
        raise read.error(f'a {kind} system needs fluid.name = "{needed}". Change one of them.')
    for name in ("outlet_c", "min_flow_kg_s", "max_flow_kg_s", "startup_c", "freeze_c"):
        if f"operation.{name}" in read.case:
            raise read.error(
                f"a system runs at its mass_flow_kg_s, by the store's temperature. Take "
                f"operation.{name} out."
            )
    return str(kind)


def build_field(read: Reader, kind: str, tilt: Real | None) -> Field:
    """The collectors of a system of that `kind`."""
    collector, area = collector_of(read)
    heated, series = build_heated(read, area, tilt), read("loop.collectors")
    flow = _USUAL_FLOW * area * series if kind in _UNPUMPED else read("operation.mass_flow_kg_s")
    if isinstance(flow, float) and flow == 0:
        raise read.error("a system needs a flow. Set operation.mass_flow_kg_s above 0.")
    sizes = area / heated.length, heated.length * series, loops_of(read, area * series), flow
    return Field(collector, heated, build_fluid(read), *map(as_real, sizes))


def loops_of(read: Reader, area: Real) -> Real:
    """How many loops of that `area` the field has; a part of one counts in proportion."""
    if (whole := read("field.area_m2")) is None:
        return read("field.loops")
    if "field.loops" in read.case:
        raise read.error("field.area_m2 gives the number of loops already. Take field.loops out.")
    return whole / area


def light_on(
    read: Reader, collector: Any, weather: Any, engine: Engine, rays: int | None, seed: int | Array
) -> Sunlight:
    """`sunlight_of` for any collector, or for a datasheet if that is None."""
    if collector is not None:
        return sunlight_of(read, collector, weather, engine, rays, seed)
    checked_sampling(rays, seed)
    engine.ran["optics"] = "datasheet"
    return rated_sunlight(read, weather)


def build_circuit(
    read: Reader, field: Field, kind: str, usual: Real, highest: Real, tank_height: Real = 0.0
) -> Circuit:
    """For a fluid at its `usual` temperature, and a store whose `highest` one is given."""
    exchanges = kind in ("indirect", "boiler") or (
        kind == "thermosyphon" and read("fluid.name") != "water"
    )
    effectiveness = 1.0
    if exchanges or (kind == "thermosyphon" and "system.exchanger_effectiveness" in read.case):
        effectiveness = read("system.exchanger_effectiveness", 0.75)
    volume, capacity, pipes = (
        read(f"piping.cold_{name}") + read(f"piping.hot_{name}")
        for name in ("volume_m3", "heat_capacity_j_k", "loss_w_k")
    )
    capacity += read("loop.extra_heat_capacity_j_m_k") * field.length
    numbers = as_real(usual), field.length, field.flow
    per_volume, own, heat, friction = _properties(field.heated.receiver, field.fluid, *numbers)
    syphon = None
    if kind == "thermosyphon":
        top, pipe = read("system.collector_rise_m"), ("diameter", "length")
        bottom = top + read("system.tank_lift_m")
        syphon = Syphon.of(
            field.fluid,
            numbers[0],
            tuple(read(f"system.pipe_{name}_m") for name in pipe),
            friction / (field.flow * field.loops),
            tuple(map(as_real, (top, bottom, bottom + tank_height))),
        )
    hottest = highest + _LEAD if (given := read("operation.max_c")) is None else given
    deadband = 0.0 if kind in _UNPUMPED else read("system.deadband_k")
    capacity += own + volume * per_volume
    sizes = field.loops * capacity, field.loops * pipes, field.loops * field.flow * heat
    return Circuit(*sizes, as_real(effectiveness), as_real(deadband), as_real(hottest), syphon)


@eqx.filter_jit
def _properties(
    receiver: Receiver, fluid: Fluid, usual: Array, length: Array, flow: Array
) -> tuple[Array, ...]:
    """The fluid's heat capacity per volume, one loop's, the specific heat, and the friction."""
    heat = fluid.specific_heat(usual)
    per_volume = fluid.density(usual) * heat
    own = length * (flow_area(receiver) * per_volume + solid_capacity(receiver))
    return per_volume, own, heat, length * pressure_gradient(receiver, fluid, usual, flow)


def pump_power(read: Reader, field: Field, kind: str, usual: Real, lift: Real = 0.0) -> Real:
    """Electric W while the flow runs, against friction and a further `lift` in Pa."""
    if kind in _UNPUMPED:
        return 0.0
    if (given := read("system.pump_w")) is not None:
        return given
    numbers = as_real(usual), field.length, field.flow
    pressure = _properties(field.heated.receiver, field.fluid, *numbers)[3] + lift
    volume = field.loops * field.flow / field.fluid.density(usual)
    return pressure * volume / read("loop.pump_efficiency")


def with_losses(
    read: Reader,
    field: Field,
    light: Sunlight,
    air: tuple[Array, Array, Array],
    hottest: Array,
    engine: Engine,
) -> tuple[Array, LossCurve]:
    """The whole field's absorbed power and its loss, in `air` of a temperature, wind and
    pressure."""
    heated = field.heated
    ambient = heated.ambient(read, *air)
    both = _per_metre(light, field.width, heated.feels)

    def solve(learned: LossModel | None) -> tuple[LossCurve, Array]:
        model: Callable = heated.loss or learned or heat_loss
        tube = heated.receiver, field.fluid, field.length, field.flow
        return loss_curve(tube, ambient, both, hottest, model)

    curve, way = engine.heat(heated.receiver, ambient, both[1], solve), field.length * field.loops
    return both[0] * way, curve._replace(terms=curve.terms * way)


@functools.partial(jax.jit, static_argnames="feels")
def _per_metre(light: Sunlight, width: Array, feels: str | None) -> tuple[Array, Array]:
    absorbed = jnp.maximum(light.fates["absorbed"], 0) * width
    powers = light.fates | {"input": sum(light.light.values(), 0 * absorbed)}
    return absorbed, 0 * absorbed if feels is None else jnp.maximum(powers[feels], 0) * width

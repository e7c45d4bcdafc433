"""A case's collectors and pipes, as a system with a store takes them."""

from collections.abc import Callable
from typing import Any, final

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real, real
from heliograd._programs import filter_jit
from heliograd.studies.case import Reader, amount, declare, share
from heliograd.studies.components._flow_path import FlowPath
from heliograd.studies.plans import Engine, Evidence
from heliograd.studies.sunlight import Sunlight
from heliograd.thermal import Ambient, Fluid
from heliograd.thermal.loops import reduced_loss
from heliograd.thermal.receivers import LossModel, flow_area, pressure_gradient, solid_capacity
from heliograd.thermal.systems import Circuit, LossCurve, loss_curve

declare(
    "system",
    share(
        "system.exchanger_effectiveness",
        "The effectiveness of the heat exchanger between the collectors and the store. If absent, "
        "it is 0.75 in a system that must have one.",
        None,
        above=True,
    ),
    amount(
        "system.deadband_k",
        "The amount by which the collectors must be hotter than the store for the pump to run.",
        30,
        2.0,
    ),
    amount(
        "system.pump_w",
        "The electric power of all the collectors' pumps while they run. If absent, it follows "
        "from the friction.",
        1e8,
        None,
    ),
)

_DUMP_MARGIN = 40.0  # K above the store's highest temperature, from which the collectors dump heat


@final
class CollectorField(eqx.Module):
    """Equal loops in parallel."""

    path: FlowPath
    fluid: Fluid
    width: Real = real()  # of aperture, for each metre of the fluid's way
    length: Real = real()  # of one loop's way
    loops: Real = real()
    flow: Real = real()  # in each, kg/s; under control, the greatest
    rise: Array | None = None  # under control, the fluid's usual gain in J/kg
    least_flow: Array | None = None  # likewise, kg/s

    @property
    def area(self) -> Real:
        return self.width * self.length * self.loops

    def friction(self, usual: Real) -> Array:
        """The pressure drop along a loop at the fluid's `usual` temperature, Pa."""
        return _properties(self, as_real(usual))[3]

    def gain_and_loss(
        self,
        light: Sunlight,
        ambient: Ambient,
        hottest: Array,
        engine: Engine,
        counted: Array | None = None,
        reduced: bool = False,
    ) -> tuple[Array, LossCurve, Evidence]:
        """The whole field's absorbed power, and its loss up to the `hottest` temperature.

        The fluid's properties suit the steps that are `counted`, by default all. If `reduced`, the
        loss through glass is interpolated over the weather, as in the reduced loop.
        """

        def tube(absorbed: Array) -> tuple:
            flow = self.flow
            if self.rise is not None:
                flow = jnp.clip(absorbed * self.length / self.rise, self.least_flow, flow)
            return self.path.receiver, self.fluid, self.length, flow

        sizes = self.width, self.length * self.loops
        return field_heat(self.path, sizes, tube, light, ambient, hottest, engine, counted, reduced)


def field_heat(
    path: FlowPath,
    sizes: tuple[Real, Real],
    tube: Callable[[Array], tuple],
    light: Sunlight,
    ambient: Ambient,
    hottest: Array,
    engine: Engine,
    counted: Array | None = None,
    reduced: bool = False,
) -> tuple[Array, LossCurve, Evidence]:
    """As `CollectorField.gain_and_loss`. `sizes` are the aperture's width and the whole length of
    the fluid's way. From the absorbed W/m, `tube` gives that argument of `loss_curve`."""
    way, both = sizes[1], path.per_metre(light, sizes[0])

    def solve(learned: LossModel | None) -> tuple[LossCurve, Array]:
        model = path.loss_model(learned)
        if reduced:
            model = reduced_loss(model, path.receiver)
        return loss_curve(tube(both[0]), ambient, both, hottest, model, counted)

    curve, evidence = engine.solve_heat(path.receiver, ambient, both[1], solve)
    return both[0] * way, curve._replace(terms=curve.terms * way), evidence


def piping_of(read: Reader, length: Real) -> tuple[Real, Real, Real]:
    """Of a loop of that `length`: its pipes' m3, the J/K of all but its fluid and its receivers,
    and its pipes' W/K."""
    volume, capacity, pipes = (
        read(f"piping.cold_{name}") + read(f"piping.hot_{name}")
        for name in ("volume_m3", "heat_capacity_j_k", "loss_w_k")
    )
    return volume, capacity + read("loop.extra_heat_capacity_j_m_k") * length, pipes


def build_circuit(
    read: Reader, field: CollectorField, usual: Real, highest: Real, coupling: tuple[Real, Real]
) -> Circuit:
    """For a fluid at its `usual` temperature, and a store whose `highest` one is given.

    `coupling` is the exchanger's effectiveness and the controller's dead band, K.
    """
    volume, capacity, pipes = piping_of(read, field.length)
    per_volume, own, heat, _ = _properties(field, as_real(usual))
    hottest = read.otherwise("operation.max_c", highest + _DUMP_MARGIN)
    capacity += own + volume * per_volume
    sizes = field.loops * capacity, field.loops * pipes, field.loops * field.flow * heat
    values: Any = map(as_real, (*sizes, *coupling, hottest))
    return Circuit(*values)


def pump_power(read: Reader, field: CollectorField, usual: Real, lift: Real) -> Real:
    """Electric W while the flow runs, against friction and a further `lift` in Pa."""
    if (given := read("system.pump_w")) is not None:
        return given
    volume = field.loops * field.flow / field.fluid.density(usual)
    return (field.friction(usual) + lift) * volume / read("loop.pump_efficiency")


@filter_jit
def _properties(field: CollectorField, usual: Array) -> tuple[Array, ...]:
    """The fluid's heat capacity per volume, one loop's, the specific heat, and the friction."""
    receiver, fluid, length = field.path.receiver, field.fluid, field.length
    heat = fluid.specific_heat(usual)
    per_volume = fluid.density(usual) * heat
    own = length * (flow_area(receiver) * per_volume + solid_capacity(receiver))
    return per_volume, own, heat, length * pressure_gradient(receiver, fluid, usual, field.flow)

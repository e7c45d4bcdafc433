"""The receiver, fluid and loop that a case describes, as the heat balances take them."""

from typing import Any, NamedTuple, final

import equinox as eqx
import numpy as np
from jax import Array

from heliograd._arrays import Real, as_real, is_traced
from heliograd._errors import InputError, SolverError, warn
from heliograd._units import ZERO_CELSIUS
from heliograd.datasets import read_table
from heliograd.studies._coating import emittance_of
from heliograd.studies._collector import cover_panes, glass_diameter, has_glass
from heliograd.studies._families import absorber_shape
from heliograd.studies._key import Key
from heliograd.studies._reader import Reader
from heliograd.thermal import (
    Ambient,
    Annulus,
    Emittance,
    FixedFlow,
    Fluid,
    Header,
    Loop,
    OutletControl,
    Receiver,
)

_FLUID_TABLE = Key(
    "the fluid's table",
    "",
    kind="rows",
    columns=(
        Key("temperature_c", "", low=-120, high=2500),
        Key("density_kg_m3", "", low=0, high=25_000, above=True),
        Key("specific_heat_j_kg_k", "", low=50, high=1e5),
        Key("conductivity_w_m_k", "", low=0, high=500, above=True),
        Key("viscosity_pa_s", "", low=0, high=1e4, above=True),
    ),
)


@final
class PlateLoss(eqx.Module):
    """A loss model with a constant coefficient, after Hottel, Whillier and Bliss.

    The surface is the pipe's. The plate beside it is warmer, and so loses a share of the sunlight
    too, which this model is given in place of the glass's.
    """

    per_metre: Real  # W/(m K)
    fin_efficiency: Real

    def __call__(self, receiver: Receiver, surface: Array, ambient: Ambient, sun: Array) -> Array:
        from_pipe = self.per_metre * (surface - ambient.temperature)
        return self.fin_efficiency * from_pipe + (1 - self.fin_efficiency) * sun


class Heated(NamedTuple):
    """What the fluid flows through in one collector."""

    receiver: Receiver
    length: Real
    plate: PlateLoss | None  # None for the tube's own heat balance
    sheltered: bool  # whether a cover keeps the wind and the sky from it

    @property
    def in_envelope(self) -> bool:
        """Whether the sunlight that glass absorbs warms the tube's own envelope."""
        return self.receiver.annulus is not None and not self.sheltered

    def ambient(self, read: Reader, air: Any, wind: Any, pressure: Any) -> Ambient:
        """The air as it meets it."""
        if self.sheltered:
            return Ambient(air, 0 * wind, pressure, air)
        return Ambient(air, wind, pressure, air - read("operation.sky_depression_k"))


def build_heated(read: Reader, area: Real) -> Heated:
    """The absorber of a collector whose aperture has that `area`."""
    family, coefficient = read("concentrator.type"), read("absorber.loss_w_m2_k")
    linear = family == "trough" or (family == "cpc" and read("concentrator.form") == "linear")
    tube = linear and absorber_shape(read) == "tube"
    length = read("concentrator.length_m" if linear else "absorber.pipe_length_m")
    if coefficient is not None:
        plate = PlateLoss(
            as_real(coefficient * area / length), as_real(read("absorber.fin_efficiency"))
        )
        return Heated(
            _receiver(read, "diameter_m" if tube else "pipe_diameter_m", False), length, plate, True
        )
    if not tube:
        raise read.error(
            "this absorber is no tube, so its heat loss must be given. Add absorber.loss_w_m2_k, "
            "or for a cooker add a [meal] and use `transient`."
        )
    return Heated(_receiver(read, "diameter_m", True), length, None, cover_panes(read) > 0)


def _receiver(read: Reader, size: str, radiates: bool) -> Receiver:
    diameter, wall = read(f"absorber.{size}"), read("absorber.wall_thickness_m")
    emittance = emittance_of(read, read("operation.inlet_c")) if radiates else 1.0
    with read.blaming(f"absorber.{size}", "absorber.wall_thickness_m", "envelope.diameter_m"):
        annulus = None
        if radiates and has_glass(read):
            glass = read("envelope.thickness_m"), read("envelope.emittance")
            annulus = Annulus(glass_diameter(read), *glass, read("envelope.annulus"))
        return Receiver(
            diameter,
            Emittance(*emittance)
            if isinstance(emittance, tuple)
            else Emittance.constant(emittance),
            annulus,
            wall_thickness=wall,
            wall_conductivity=read("absorber.wall_conductivity_w_m_k"),
            wall_heat_capacity=read("absorber.wall_heat_capacity_j_m3_k"),
            roughness=read("absorber.roughness_m"),
            plug_diameter=read("absorber.plug_ratio") * abs(diameter - 2 * wall),
            brackets_per_metre=as_real(read("absorber.brackets_per_m") if radiates else 0),
        )


def build_fluid(read: Reader) -> Fluid:
    """A built-in fluid, or the user's table."""
    name = read("fluid.name")
    if name == "table":
        return _tabulated_fluid(read("fluid.file"))
    arguments = []
    if name in ("water", "air"):
        arguments = ["fluid.pressure_bar"]
    elif name.endswith("glycol"):
        arguments = ["fluid.glycol_fraction"]
    with read.blaming(*arguments):
        return getattr(Fluid, name.replace("-", "_"))(*map(read, arguments))


def _tabulated_fluid(path: str) -> Fluid:
    names = [column.name for column in _FLUID_TABLE.columns]
    table = read_table(path, names)
    rows = np.column_stack([table.numbers(name) for name in names])
    rows = _FLUID_TABLE.checked(rows[::-1] if rows[0, 0] > rows[-1, 0] else rows, path)
    try:
        return Fluid(*_FLUID_TABLE.to_si(rows))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def build_loop(read: Reader, heated: Heated) -> Loop:
    """One loop of the field."""
    check_operation(read)
    outlet = read("operation.outlet_c")
    flows = ["mass_flow"] if outlet is None else ["min_flow", "max_flow"]
    flows = [f"operation.{name}_kg_s" for name in flows]
    with read.blaming(*flows):
        rates = [read(name) for name in flows]
        control = FixedFlow(*rates) if outlet is None else OutletControl(outlet, *rates)

    def header(side: str) -> Header:
        names = "volume_m3", "heat_capacity_j_k", "loss_w_k"
        return Header(*(read(f"piping.{side}_{name}") for name in names))

    return Loop(
        heated.receiver,
        build_fluid(read),
        collector_length=as_real(heated.length),
        inlet_temperature=read("operation.inlet_c"),
        control=control,
        collectors=read("loop.collectors"),
        extra_heat_capacity=read("loop.extra_heat_capacity_j_m_k"),
        cold_header=header("cold"),
        hot_header=header("hot"),
        startup_temperature=read("operation.startup_c"),
        freeze_temperature=read("operation.freeze_c"),
        max_temperature=read("operation.max_c"),
        pump_efficiency=read("loop.pump_efficiency"),
    )


def check_operation(read: Reader) -> None:
    """Refuse temperatures or flows that are out of order."""
    _check_order(read, "freeze_c", "inlet_c", "startup_c", "outlet_c", "max_c")
    _check_order(read, "min_flow_kg_s", "max_flow_kg_s")


def _check_order(read: Reader, *names: str) -> None:
    values = {name: read.case.get(f"operation.{name}") for name in names}
    given = [(name, x) for name, x in values.items() if x is not None and not is_traced(x)]
    for index, (lower, low) in enumerate(given):
        for upper, high in given[index + 1 :]:
            may_equal = lower in ("freeze_c", "outlet_c", "min_flow_kg_s") or upper == "startup_c"
            if low > high or (low == high and not may_equal):
                raise read.error(
                    f"operation.{lower} ({low:g}) must be below operation.{upper} ({high:g}). "
                    "Change one of them."
                )


def report_solution(read: Reader, fluid: Fluid, converged: Any, in_range: Any) -> None:
    """Raise if a solver failed, and warn if the fluid left its range. Traced flags pass."""
    if is_traced(converged, in_range):
        return
    if not converged:
        raise SolverError(
            f"{read.case.name}: the heat balance was not solved within its step limit. Look for "
            "a tube that cannot shed its heat: too little flow, or an emittance near zero."
        )
    if not in_range:
        low, high = np.asarray(fluid.temperatures)[[0, -1]] - ZERO_CELSIUS
        warn(
            f"{read.case.name}: the fluid ({read('fluid.name')}) leaves its valid range of "
            f"{low:.0f} to {high:.0f} C. There its properties are held at their end values, and it "
            "neither boils nor freezes. Change the fluid, its pressure, the flow or the inlet."
        )

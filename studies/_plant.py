"""The receiver, fluid and loop that a case describes, as the heat balances take them."""

from typing import Any

import numpy as np

from heliograd._arrays import Real, as_real, is_traced
from heliograd._errors import InputError, SolverError, warn
from heliograd._units import ZERO_CELSIUS
from heliograd.datasets.tables import read_table
from heliograd.raytrace.tracer import Concentrator
from heliograd.studies._collector import absorber_shape, cover_panes, glass_diameter, has_glass
from heliograd.studies._datasheet import aperture_area
from heliograd.studies._families import build_collector, sizes_of
from heliograd.studies._heated import Heated, build_annulus, build_emittance, build_pipe
from heliograd.studies._iso9806 import is_rated, rated_area, rated_heated
from heliograd.studies._key import Key
from heliograd.studies._keys_heat import HEAT
from heliograd.studies._reader import Reader
from heliograd.studies._receivers import cavity, disc, evacuated_tubes, flat_plate, strip, tower
from heliograd.thermal import FixedFlow, Fluid, Header, Loop, OutletControl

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
_SINGLE = "trough", "cpc", "funnel", "tolokatsin", "box", "panel", "mesh"  # with one tube or pipe
_OF_A_TUBE = (
    *("emittance", "brackets_per_m", "fin_efficiency", "pipe_diameter_m", "pipe_length_m"),
    *("wall_thickness_m", "wall_conductivity_w_m_k", "wall_heat_capacity_j_m3_k", "roughness_m"),
    "plug_ratio",
)
_OF_A_RECEIVER = [
    key.name
    for key in HEAT
    if key.name.startswith(("absorber.", "insulation.", "iso9806.a", "envelope."))
]


def collector_of(read: Reader) -> tuple[Concentrator | None, Real]:
    """The case's collector, or None for an ISO 9806 datasheet, and its aperture in m2."""
    if is_rated(read):
        return None, rated_area(read)
    if read.case.has_section("iso9806"):
        raise read.error('[iso9806] needs concentrator.type = "iso-9806". Take one of them out.')
    collector = build_collector(read)
    return collector, aperture_area(read, sizes_of(collector).aperture_area)


def build_heated(read: Reader, area: Real, tilt: Real | None = None) -> Heated:
    """The absorber of a collector whose aperture has that `area`, and in a year that `tilt`."""
    family, coefficient = read("concentrator.type"), read("absorber.loss_w_m2_k")
    if family == "iso-9806":
        heated = rated_heated(read, area, tilt)
    elif family == "flat-plate":
        heated = flat_plate(read, coefficient is not None, tilt)
    else:
        heated = _passage(read, family, coefficient is not None)
        if coefficient is not None:
            heated = heated.with_constant_loss(read, coefficient * area)
    _warn_of_idle_keys(read, family, heated)
    return heated


def _passage(read: Reader, family: str, given: bool) -> Heated:
    if family == "evacuated-tube":
        return evacuated_tubes(read, given)
    linear = family in ("trough", "fresnel") or (
        family in ("cpc", "lens") and read("concentrator.form") == "linear"
    )
    shape = absorber_shape(read) if linear or family not in _SINGLE else None
    if linear and shape == "tube":
        return _tube(read, given)
    if family == "tower":
        return tower(read, given, shape == "flat")
    if shape == "cavity":
        return cavity(read, given, 0.0 if family == "lens" else None)
    if family in ("dish", "lens") and shape != "pot":
        return strip(read, given) if linear else disc(read, given)
    if not given:
        raise read.error(
            "this absorber is no tube, so its heat loss must be given. Add absorber.loss_w_m2_k, "
            "or for a cooker add a [meal] and use `transient`."
        )
    length = read("concentrator.length_m" if linear else "absorber.pipe_length_m")
    return Heated(
        build_pipe(read, "pipe_diameter_m"), length, way="even" if family == "dish" else "along"
    )


def _tube(read: Reader, given: bool) -> Heated:
    length = read("concentrator.length_m")
    if given:
        return Heated(build_pipe(read, "diameter_m"), length)
    annulus, bare = None, not cover_panes(read)  # a cover keeps the wind and the sky away
    if has_glass(read):
        with read.blaming("absorber.diameter_m", "envelope.diameter_m"):
            annulus = build_annulus(read, glass_diameter(read))
    emittance, brackets = build_emittance(read), read("absorber.brackets_per_m")
    receiver = build_pipe(read, "diameter_m", emittance, annulus=annulus, brackets=brackets)
    lit = bare and annulus is not None
    return Heated(receiver, length, None, "glass_absorption" if lit else None, bare, bare)


def _warn_of_idle_keys(read: Reader, family: str, heated: Heated) -> None:
    names = {*_OF_A_RECEIVER, "cover.emittance", *["operation.sky_depression_k"] * (not heated.sky)}
    if family in _SINGLE:  # their cases also serve cookers, and switch between the two losses
        names = {name for name in _OF_A_RECEIVER if name.partition(".")[2] not in _OF_A_TUBE}
    if read.case.has_section("coating"):  # which has its own warning
        names.discard("absorber.emittance")
    if idle := [name for name in read.case if name in names and name not in read.used]:
        warn(f"{read.case.name}: {', '.join(idle)} has no effect on this receiver's heat balance.")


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

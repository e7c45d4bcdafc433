"""The heat transfer fluid of a case, and the report on a balance that it flowed through."""

from typing import Any

import numpy as np

from heliograd._arrays import Real, is_traced
from heliograd._errors import InputError, SolverError, warn
from heliograd._units import ZERO_CELSIUS
from heliograd.datasets import measurements
from heliograd.studies.case import REQUIRED, Key, Reader, amount, declare, named_columns, word
from heliograd.thermal import Fluid

declare(
    "fluid",
    word(
        "fluid.name",
        "The heat transfer fluid. `table` takes the properties from `fluid.file`.",
        "water propylene-glycol ethylene-glycol syltherm-800 therminol-vp1 solar-salt air table",
        "syltherm-800",
    ),
    Key(
        "fluid.pressure_bar",
        "The absolute pressure of the fluid, if it is water or air.",
        1.01325,
        low=0.1,
        high=100,
    ),
    amount(
        "fluid.glycol_fraction",
        "The mass fraction of glycol in a mixture of glycol and water.",
        0.6,
        0.4,
    ),
    Key(
        "fluid.file",
        "A CSV file of the fluid's properties, for the fluid named `table`.",
        REQUIRED,
        "path",
    ),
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


def build_fluid(read: Reader) -> Fluid:
    """A built-in fluid, or the user's table."""
    name, arguments = read("fluid.name"), []
    if name in ("water", "air"):
        arguments = ["fluid.pressure_bar"]
    elif name.endswith("glycol"):
        arguments = ["fluid.glycol_fraction"]
    if name == "table":
        fluid = _tabulated_fluid(read("fluid.file"), named_columns(read))
    else:
        with read.blaming(*arguments):
            fluid = getattr(Fluid, name.replace("-", "_"))(*map(read, arguments))
    read.check_idle("fluid", f"this fluid ({name})")
    return fluid


def _tabulated_fluid(path: str, names: dict[str, str]) -> Fluid:
    rows = measurements.read_fluid(path, names)
    rows[:, 0] = (rows[:, 0] - ZERO_CELSIUS).round(9)
    rows = _FLUID_TABLE.checked(rows[::-1] if rows[0, 0] > rows[-1, 0] else rows, path)
    try:
        return Fluid(*_FLUID_TABLE.to_si(rows))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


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


def check_reach(read: Reader, fluid: Fluid, needed: Real, what: str) -> None:
    """Refuse a temperature that the collectors' fluid cannot have."""
    if not is_traced(fluid, needed) and needed > fluid.max_temperature + 0.01:
        raise read.error(
            f"no system can serve this load: {what} is {float(needed) - ZERO_CELSIUS:.4g} C, and "
            f"the fluid ({read('fluid.name')}) holds only to "
            f"{float(fluid.max_temperature) - ZERO_CELSIUS:.4g} C. Change the fluid, or for water "
            "raise fluid.pressure_bar."
        )


def mean_specific_heat(fluid: Fluid, inlet: Any, outlet: Any) -> np.ndarray:
    """The mean between two temperatures, by Simpson's rule; enthalpies would round a small rise."""
    nodes = np.stack([inlet, (inlet + outlet) / 2, outlet])
    return np.array([1, 4, 1]) / 6 @ np.interp(nodes, fluid.temperatures, fluid.specific_heats)

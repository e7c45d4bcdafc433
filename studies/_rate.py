"""Standard test figures, and those of a cooker from its model or from a logged test."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from heliograd._arrays import as_real, is_traced
from heliograd._errors import InputError, warn
from heliograd._files import PathLike
from heliograd._units import ZERO_CELSIUS
from heliograd.datasets.tables import Table, read_clock, read_stamps, read_table
from heliograd.raytrace import Optics, Sun
from heliograd.studies._case import Case
from heliograd.studies._collector import build_sun
from heliograd.studies._cooker import Kitchen, build_kitchen, build_load, cook, report_meal
from heliograd.studies._engine import Engine, Models
from heliograd.studies._families import build_collector, sizes_of
from heliograd.studies._key import Key
from heliograd.studies._rating_model import rate_model
from heliograd.studies._rating_table import rate_table
from heliograd.studies._reader import Reader
from heliograd.studies._result import Result
from heliograd.studies._trace import checked_sampling, optics_of
from heliograd.thermal import (
    Ambient,
    Load,
    cooking_power,
    first_figure_of_merit,
    second_figure_of_merit,
    stagnation_temperature,
)
from heliograd.thermal.cookers import boiling_temperature

# The model's test: steady, and within the standard's limits.
_BEAM, _AIR, _WIND = 700.0, ZERO_CELSIUS + 25, 1.0
_STEP, _STEPS = 120.0, 360
_COLUMNS = (
    Key("load_c", "", low=-20, high=260),
    Key("air_c", "", low=-50, high=60),
    Key("irradiance_w_m2", "", low=-20, high=1500),
    Key("wind_m_s", "", low=0, high=75),
)


class _Log(NamedTuple):
    """A heat-up in SI units."""

    time: np.ndarray
    load: np.ndarray
    air: Any
    irradiance: Any
    wind: Any = None


def rate(
    case: Case | PathLike,
    table: PathLike | None = None,
    *,
    rays: int | None = None,
    seed: int | Array = 0,
    engine: str = "physics",
    model: Models = None,
) -> Result:
    """Standard test figures, from the case's model or from a measured `table` (or `test.file`).

    A collector gets its efficiency curve, modifier, acceptance angle, time constant, stagnation and
    second-law figures. A cooker, which is a case with a meal, gets its ASAE S580 cooking power and
    Mullick's F1 and F2. A figure that the data cannot give is None, and `notes` says why. The other
    arguments are those of `trace`. The fits are plain NumPy, and have no derivatives.
    """
    read, count, chosen = Reader(case), checked_sampling(rays, seed), Engine(engine, model)
    if is_traced(read.case, seed):
        raise read.error("`rate` cannot be traced by JAX. Differentiate `heat` or `transient`.")
    path, cooker = read("test.file") if table is None else table, read.case.has_section("meal")
    if path is not None:
        if engine != "physics":
            warn(f"{path}: a table is rated as it stands, so the engine has no effect.")
        items = _of_log(read, path) if cooker else rate_table(read, path)
    elif cooker:
        items = _of_model(read, chosen, count, seed) | {"engine": {"optics": chosen.ran["optics"]}}
    else:
        items = rate_model(read, engine, model, count, seed)
    return read.result(items | {"source": "model" if path is None else str(path)})


def _of_model(read: Reader, engine: Engine, rays: int, seed: int | Array) -> dict[str, Any]:
    collector, kitchen = build_kitchen(read)
    kitchen, sun = dataclasses.replace(kitchen, initial=None), build_sun(read)
    pressure = read("operation.air_pressure_kpa")
    ambient = Ambient(*map(as_real, (_AIR, _WIND, pressure, _AIR - kitchen.sky_depression)))
    optics = optics_of(collector, dataclasses.replace(sun, dni=_BEAM), engine, rays, seed)
    items = _standard_power(_heat_up(read, kitchen, ambient, optics), kitchen.load, pressure)
    # Of the standard's conditions, the number of readings and days means nothing to a model.
    items["notes"] = [note for note in items["notes"] if "the standard asks for 30" not in note]
    items["standard_error"] = {}

    # Mullick's tests have the sun square on the cover, and any booster shrouded.
    if read("concentrator.type") == "box":
        collector, kitchen = build_kitchen(
            Reader(read.case.replace({"concentrator.booster_height_m": 0}))
        )
        kitchen = dataclasses.replace(kitchen, initial=None)
    optics = optics_of(collector, Sun(sun.shape, _BEAM), engine, rays, seed)
    hottest = float(stagnation_temperature(kitchen.cooker, ambient, *_taken(kitchen, optics)))
    first = first_figure_of_merit(hottest, _AIR, _BEAM)
    log = _heat_up(read, kitchen, ambient, optics)
    return _with_figures(items, first, log, kitchen.load, float(kitchen.area), pressure)


def _taken(kitchen: Kitchen, optics: Optics) -> tuple[float, float]:
    in_glass = max(float(optics.losses["glass_absorption"]), 0) * (kitchen.cooker.covers > 0)
    return float(optics.absorbed), in_glass


def _heat_up(read: Reader, kitchen: Kitchen, ambient: Ambient, optics: Optics) -> _Log:
    """Until the load boils or leaves its range, or all but stops warming."""
    if not kitchen.load.mass > 0:
        raise read.error("a rating needs a load. Set meal.mass_kg above 0.")
    absorbed, in_glass = (as_real(np.full(_STEPS, power)) for power in _taken(kitchen, optics))
    run = cook(kitchen, ambient, absorbed, in_glass, _STEP)
    report_meal(read, kitchen.load, run.converged.all(), True)
    load = np.append(_AIR, run.load_temperature)
    rises = np.diff(load)
    over = ~np.asarray(run.in_range) | (
        (rises < 0.05 * rises.max()) & (np.arange(_STEPS) > rises.argmax())
    )
    end = int(over.argmax()) + 1 if over.any() else len(load)
    return _Log(_STEP * np.arange(end), load[:end], _AIR, _BEAM, _WIND)


def _of_log(read: Reader, path: PathLike) -> dict[str, Any]:
    log, load = _read_log(path), build_load(read)
    pressure = read("operation.air_pressure_kpa")
    try:
        if load.mass == 0:
            notes = ["With no load the log is a stagnation test, which gives F1 alone."]
            first = first_figure_of_merit(log.load, log.air, log.irradiance)
            return {"cooking_power_w": None, "f1": first, "f2": None, "notes": notes}
        items = _standard_power(log, load, pressure)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    first, area = read("test.f1"), read("test.aperture_area_m2")
    if area is None and "concentrator.type" in read.case:
        area = float(sizes_of(build_collector(read)).aperture_area)
    if first is not None and area is not None:
        return _with_figures(items, first, log, load, area, pressure)
    items["notes"].append(
        "F2 needs test.f1, from a log without a load, and the aperture: a concentrator, or "
        "test.aperture_area_m2."
    )
    return items | {"f1": first, "f2": None}


def _read_log(path: PathLike) -> _Log:
    table = read_table(path, [key.name for key in _COLUMNS[:3]])
    time = _times(table)
    for row in np.flatnonzero(np.diff(time) <= 0)[:1]:
        raise InputError(
            f"{path}, line {table.line(int(row) + 1)}: the time does not rise. Sort the rows, "
            "and give dates if they span several days."
        )
    columns = []
    for key in (key for key in _COLUMNS if key.name in table):
        values = table.numbers(key.name)
        for row in {int(values.argmin()), int(values.argmax())}:
            key.checked(values[row], f"{path}, line {table.line(row)}")
        columns.append(key.to_si(np.maximum(values, 0) if key.name.endswith("w_m2") else values))
    return _Log(time, *columns)


def _times(table: Table) -> np.ndarray:
    for name, seconds in (("time_s", 1), ("time_min", 60), ("time_h", 3600)):
        if name in table:
            return table.numbers(name) * seconds
    if "time" not in table or not any(":" in cell for cell in table.text("time")):
        raise InputError(
            f"{table.path}: the time is unclear. Name its column time_s, time_min or time_h, or "
            "give clock times such as 10:20 under time."
        )
    if any(len(cell) > 11 for cell in table.text("time")):
        return read_stamps(table, "time")[0]
    dates = read_stamps(table, "date")[0] if "date" in table else 0
    return dates + read_clock(table, "time")[0]


def _liquid(log: _Log, load: Load, pressure: float) -> dict[str, Any]:
    heat = 4186.0 if load.kind == "water" else np.asarray(load.specific_heat(as_real(log.load)))
    boiling = float(boiling_temperature(pressure)) if load.boils else None
    return {"mass": float(load.mass), "specific_heat": heat, "boiling_temperature": boiling}


def _standard_power(log: _Log, load: Load, pressure: float) -> dict[str, Any]:
    line = cooking_power(*log[:4], wind_speed=log.wind, **_liquid(log, load, pressure))
    return {
        "cooking_power_w": line.power,
        "intercept_w": line.intercept,
        "slope_w_k": line.slope,
        "r_squared": line.r_squared,
        "points": {"difference_k": line.differences, "power_w": line.powers},
        "standard_error": {"cooking_power_w": line.standard_error},
        "notes": line.notes,
    }


def _with_figures(
    items: dict[str, Any], first: float, log: _Log, load: Load, area: float, pressure: float
) -> dict[str, Any]:
    second, liquid = None, _liquid(log, load, pressure)
    try:
        second = second_figure_of_merit(*log[:4], first_figure=first, aperture_area=area, **liquid)
    except InputError as error:
        items["notes"].append(f"There is no F2. {error}")
    return items | {"f1": first, "f2": second, "aperture_area_m2": area}

"""A cooker's test figures, from its model or from a logged test."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from heliograd._arrays import as_real
from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd._units import ZERO_CELSIUS
from heliograd.datasets.measurements import read_cooker_log
from heliograd.raytrace import DiffuseSky, Optics, Sun
from heliograd.studies.case import Key, Reader, declare, named_columns, share, size, word
from heliograd.studies.collectors import family_of, has_collector
from heliograd.studies.plans import Options
from heliograd.studies.systems import LoadedCooker, build_cooker, build_meal, cook, report_meal
from heliograd.thermal import (
    Ambient,
    Load,
    cooking_power,
    first_figure_of_merit,
    second_figure_of_merit,
    stagnation_temperature,
)
from heliograd.thermal.cookers import boiling_temperature

declare(
    "",
    word(
        "test.load",
        "The load with which a cooker model's cooking power is rated: the `standard` 7 kg of water "
        "per m2, or the case's own `meal`.",
        "standard meal",
        "standard",
    ),
    share(
        "test.diffuse_share",
        "The diffuse share of the 700 W/m2 under which a cooker model's cooking power is rated.",
    ),
    size(
        "test.intercept_area_m2",
        "The area of sunlight that a tested cooker intercepts. If absent, it is the aperture area.",
        100,
        None,
    ),
)

_WATER = 7.0  # kg for each m2 of intercept
_SLACK = 0.15  # of that load, beyond which a log gets a note; assumed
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


def rate_cooker_model(read: Reader, options: Options) -> dict[str, Any]:
    """The items of `rate` for a cooker's model."""
    family, loaded = build_cooker(read)
    loaded, sun = dataclasses.replace(loaded, initial=None), family.sun()
    pressure = read("operation.air_pressure_kpa")
    ambient = Ambient(*map(as_real, (_AIR, _WIND, pressure, _AIR - loaded.sky_depression)))
    optics = options.run(family.under(dataclasses.replace(sun, dni=_BEAM), options).run)
    tested, taken = loaded, np.array(_taken(loaded, optics))
    intercept = float(optics.input + optics.outside_aperture) / _BEAM
    if read("test.load") == "standard":
        tested = dataclasses.replace(loaded, load=Load("water", as_real(_WATER * intercept)))
    if diffuse := read("test.diffuse_share"):
        of_sky = options.run(family.under(Sun(DiffuseSky(), _BEAM), options).run)
        taken += diffuse * (_taken(loaded, of_sky) - taken)
    items = _standard_power(_heat_up(read, tested, ambient, taken), tested.load, pressure)
    items |= {"load_kg": float(tested.load.mass), "intercept_area_m2": intercept}
    # Of the standard's conditions, the number of readings and days means nothing to a model.
    items["notes"] = [note for note in items["notes"] if "the standard asks for 30" not in note]
    items["standard_error"] = {}

    # Mullick's tests have the sun square on the cover, and any booster shrouded.
    if family.booster is not None:
        family, loaded = build_cooker(_shrouded(read))
        loaded = dataclasses.replace(loaded, initial=None)
    optics = options.run(family.under(Sun(sun.shape, _BEAM), options).run)
    hottest = float(stagnation_temperature(loaded.cooker, ambient, *_taken(loaded, optics)))
    first = first_figure_of_merit(hottest, _AIR, _BEAM)
    log = _heat_up(read, loaded, ambient, _taken(loaded, optics))
    return _with_figures(items, first, log, loaded.load, float(loaded.area), pressure)


def _shrouded(read: Reader) -> Reader:
    """The same case without any booster."""
    booster = family_of(read).booster
    return read if booster is None else Reader(read.case.replace({booster: 0}))


def _taken(loaded: LoadedCooker, optics: Optics) -> tuple[float, float]:
    in_glass = max(float(optics.losses["glass_absorption"]), 0) * (loaded.cooker.covers > 0)
    return float(optics.absorbed), in_glass


def _heat_up(read: Reader, loaded: LoadedCooker, ambient: Ambient, taken: Any) -> _Log:
    """Until the load boils or leaves its range, or all but stops warming. `taken` holds the W of
    the absorber and of the covers."""
    if not loaded.load.mass > 0:
        raise read.error("a rating needs a load. Set meal.mass_kg above 0.")
    absorbed, in_glass = (as_real(np.full(_STEPS, power)) for power in taken)
    run = cook(loaded, ambient, absorbed, in_glass, _STEP)
    report_meal(read, loaded.load, run.converged.all(), True)
    load = np.append([_AIR], run.load_temperature)
    rises = np.diff(load)
    over = ~np.asarray(run.in_range) | (
        (rises < 0.05 * rises.max()) & (np.arange(_STEPS) > rises.argmax())
    )
    end = int(over.argmax()) + 1 if over.any() else len(load)
    return _Log(_STEP * np.arange(end), load[:end], _AIR, _BEAM, _WIND)


def rate_cooker_log(read: Reader, path: PathLike) -> dict[str, Any]:
    """The items of `rate` for a logged heat-up."""
    log, load = _read_log(read, path), build_meal(read)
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
    intercept = read("test.intercept_area_m2")
    if has_collector(read.case):
        intercept = intercept or float(family_of(read).sizes.aperture_area)
        area = area or float(family_of(_shrouded(read)).sizes.aperture_area)
    if intercept and abs((loading := float(load.mass) / intercept) / _WATER - 1) > _SLACK:
        items["notes"].append(
            f"The load is {loading:.1f} kg for each m2 of intercept; the standard asks for 7."
        )
    if first is not None and area is not None:
        return _with_figures(items, first, log, load, area, pressure)
    items["notes"].append(
        "F2 needs test.f1, from a log without a load, and the aperture: a concentrator, or "
        "test.aperture_area_m2."
    )
    return items | {"f1": first, "f2": None}


def _read_log(read: Reader, path: PathLike) -> _Log:
    table, series = read_cooker_log(path, named_columns(read))
    for key in _COLUMNS:
        if (values := series.get(key.name.partition("_")[0])) is not None:
            for row in {int(values.argmin()), int(values.argmax())}:
                shown = round((values[row] - key.unit.offset) / key.unit.factor, 9)
                key.checked(shown, f"{path}, line {table.line(row)}")
    series["irradiance"] = np.maximum(series["irradiance"], 0)
    return _Log(**series)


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

"""From a plant's log to what drives its collectors, and to the heat that they gave."""

import functools
from typing import NamedTuple

import jax
import numpy as np

from heliograd._arrays import as_real
from heliograd._errors import InputError, warn
from heliograd._files import PathLike
from heliograd._programs import jit
from heliograd._units import DEGREE, HOUR
from heliograd.datasets.measurements import Log, read_log
from heliograd.datasets.weather import (
    TO_MIDDLE,
    Irradiance,
    SunPath,
    clock_warning,
    dni_from,
    standard_pressure,
)
from heliograd.studies.case import Reader, named_columns
from heliograd.studies.components import build_fluid, mean_specific_heat
from heliograd.studies.sunlight import InPlane, Sky, erbs_dni
from heliograd.thermal import Fluid

# The sets of light that serve, the best first. "irradiance" is the global light in the plane.
_LIGHTS = (
    *("plane_beam plane_diffuse", "irradiance plane_diffuse", "irradiance plane_beam"),
    *("dni plane_diffuse", "dni irradiance", "dni dhi", "dni ghi", "ghi dhi"),
    *("irradiance", "ghi", "dni", "plane_beam"),
)
_FOR_A_FOCUS = "dni", "plane_beam"
_MANY_GAPS = 0.25  # of the steps, above which there is a warning


class Readings(NamedTuple):
    """For each step, in SI units. A gap holds the values that come after it."""

    time: np.ndarray  # its middle in local standard time, s since 1970
    step: float
    valid: np.ndarray  # false in a gap
    sky: Sky
    in_plane: InPlane | None
    air: np.ndarray
    pressure: float
    inlet: np.ndarray
    outlet: np.ndarray
    flow: np.ndarray  # of the whole field, kg/s
    focus: np.ndarray | float  # the share of the collectors that face the sun
    heat: np.ndarray  # measured, W
    columns: dict[str, str]
    notes: list[str]
    clock_doubted: bool  # whether a warning has said so


def readings_of(read: Reader, path: PathLike, takes_diffuse: bool) -> Readings:
    """The log at `path`, for a collector that `takes_diffuse` light or not."""
    site = [float(read.needed(f"weather.{name}_deg")) for name in ("latitude", "longitude")]
    log = read_log(path, named_columns(read), functools.partial(_kinds, takes_diffuse))
    sun, time = _clock(read, log, *site)
    suns = [sun.representative(), sun.at(-log.step / 2), sun.at(log.step / 2)]
    valid, series = _without_gaps(log, suns[0][:, 2] > 0)
    month = time.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    if doubt := _clock_warning(log, series, sun, suns[0][:, 2]):
        warn(f"{log.path}: {doubt}")

    notes: list[str] = []
    level, in_plane = _light(series, np.maximum(suns[0][:, 2], 0), month, takes_diffuse, notes)
    wind = series["wind"] if "wind" in series else np.full(len(time), read("operation.wind_m_s"))
    sky = Sky(*map(as_real, (*suns, wind, site[0], month, *level)))
    flow, outlet, heat = _heat(read, log, build_fluid(read), series)
    pressure = standard_pressure(read("weather.elevation_m", 0.0))
    of_fluid = series["inlet"], outlet, flow, series.get("focus", 1.0), heat * valid
    return Readings(
        time,
        float(log.step),
        valid,
        sky,
        in_plane,
        series["air"],
        pressure,
        *of_fluid,
        log.columns,
        notes,
        doubt is not None,
    )


def _kinds(takes_diffuse: bool, has: set[str]) -> list[str]:
    """Which kinds are read of those that a log `has`, with the best for each that it lacks."""

    def first(*choices: str) -> list[str]:
        options = [kinds.split() for kinds in choices]
        return next(filter(has.issuperset, options), options[0])

    return [
        *first("inlet"),
        *first("outlet", "useful"),
        *first("mass_flow", "volume_flow"),
        *first("air"),
        *first(*_FOR_A_FOCUS * (not takes_diffuse), *_LIGHTS),
        *sorted(has & {"wind", "focus"}),
    ]


def _clock(read: Reader, log: Log, latitude: float, longitude: float) -> tuple[SunPath, np.ndarray]:
    """The sun's path, and the middle of each step in local standard time."""
    if log.utc_offset is None:
        local = clock = read.needed("weather.utc_offset_h")
    else:
        clock, by_sun = log.utc_offset, round(longitude / (15 * DEGREE)) * HOUR
        local = read.otherwise("weather.utc_offset_h", clock or by_sun)
    stamp = read("weather.stamp", log.stamp or "middle")
    utc = log.stamps - clock + TO_MIDDLE[stamp] * log.step
    return SunPath(utc, log.step, latitude, longitude, stamp == "instant"), utc + local


def _without_gaps(log: Log, sunlit: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Which steps can be scored, and the series with every gap filled from what follows it. So the
    collectors leave a gap in the state that suits the first readings."""
    series, steps = dict(log.series), np.arange(len(sunlit))
    if {"plane_beam", "plane_diffuse"} <= series.keys():  # keep their sum, if one is negative
        series["plane_beam"] = series["plane_beam"] + np.minimum(series["plane_diffuse"], 0)
    flow = series.get("mass_flow", series.get("volume_flow"))
    assert flow is not None
    valid = np.isfinite(flow)
    for kind, values in series.items():
        known = np.isfinite(values)
        if kind in ("inlet", "outlet", "useful"):  # they matter only while there is a flow
            valid &= known | (flow <= 0)
        elif kind in ("air", "wind"):  # they change slowly, or matter little
            series[kind] = np.interp(steps, steps[known], values[known])
            valid &= known | (kind == "wind")
        elif "flow" not in kind:
            series[kind] = np.maximum(np.nan_to_num(values), 0)
            valid &= known | ~sunlit
    if not (valid & (flow > 0)).any():
        raise InputError(f"{log.path}: no row has both a flow and all the other readings.")
    if 1 - valid.mean() > _MANY_GAPS:
        warn(f"{log.path}: {1 - valid.mean():.0%} of its steps of {log.step} s are gaps.")

    def following(known: np.ndarray) -> np.ndarray:
        rows = np.flatnonzero(known)
        return rows[np.minimum(np.searchsorted(rows, steps), len(rows) - 1)]

    return valid, {kind: x[following(valid & np.isfinite(x))] for kind, x in series.items()}


def _clock_warning(
    log: Log, series: dict[str, np.ndarray], sun: SunPath, up: np.ndarray
) -> str | None:
    lights = (log.series[x] for x in ("dni", "plane_beam", "irradiance", "ghi") if x in series)
    light = next(lights) - (0 if "dni" in series or "plane_beam" in series else 30)  # of twilight
    return clock_warning(Irradiance(np.nan_to_num(light)), sun, up)


def _light(
    series: dict[str, np.ndarray],
    up: np.ndarray,
    month: np.ndarray,
    takes_diffuse: bool,
    notes: list[str],
) -> tuple[tuple[np.ndarray, ...], InPlane | None]:
    """DNI, DHI and GHI, and whatever was measured in the collectors' plane in their place."""
    dni, dhi, ghi = map(series.get, ("dni", "dhi", "ghi"))
    beam, diffuse, total = map(series.get, ("plane_beam", "plane_diffuse", "irradiance"))
    if total is not None and diffuse is not None:
        beam = np.maximum(total - diffuse, 0)
    if dni is None and ghi is not None and dhi is not None:
        dni = dni_from(ghi, dhi, up)
    if dni is None and beam is None:
        notes.append("The beam is estimated from the global light, by Erbs's correlation.")
        dni = None if ghi is None else np.asarray(jit(erbs_dni)(*map(as_real, (ghi, up, month))))
    if takes_diffuse and all(x is None for x in (dhi, ghi, diffuse, total)):
        warn("The log has no diffuse or global light, so diffuse light counts as zero.")
    in_plane = None
    if any(x is not None for x in (beam, diffuse, total)):
        in_plane = jax.tree.map(as_real, InPlane(beam, diffuse, total, dni is not None))  # type: ignore[arg-type]
    dni = 0 * up if dni is None else dni
    if dhi is None:
        dhi = 0 * up if ghi is None else np.maximum(ghi - dni * up, 0)
    return (dni, dhi, dni * up + dhi), in_plane


def _heat(
    read: Reader, log: Log, fluid: Fluid, series: dict[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mass flow, the outlet's temperature and the heat. A volume is metered at the inlet."""

    def at(temperature: np.ndarray, values: jax.Array) -> np.ndarray:
        return np.interp(temperature, fluid.temperatures, values)

    inlet, flow = series["inlet"], series.get("mass_flow")
    flow = np.maximum(
        series["volume_flow"] * at(inlet, fluid.densities) if flow is None else flow, 0
    )
    if "outlet" in series:
        outlet = series["outlet"]
        heat = flow * (outlet - inlet) * mean_specific_heat(fluid, inlet, outlet)
    else:
        heat = series["useful"] * (flow > 0)
        outlet = inlet + heat / np.maximum(flow * at(inlet, fluid.specific_heats), 1e-9)
    if not heat.sum() > 0:
        raise InputError(
            f"{log.path}: its heat sums to less than nothing. Are inlet and outlet swapped?"
        )
    beyond = (np.maximum(inlet, outlet) > fluid.max_temperature + 5) & (flow > 0)
    if np.abs(heat[beyond]).sum() > 0.01 * heat.sum():
        read.warn(
            f"much of the log's heat flows above the range of the fluid ({read('fluid.name')}), "
            "which keeps its last properties there. Check the units, and [fluid]."
        )
    return flow, outlet, heat

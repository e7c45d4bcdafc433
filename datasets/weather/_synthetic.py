"""A made-up year for a site without a weather file: under a clear sky, or from monthly means."""

import functools
from typing import NamedTuple

import numpy as np

from heliograd._errors import InputError
from heliograd._units import DAY, DEGREE, HOUR
from heliograd.datasets.tables import MONTH_NAMES
from heliograd.datasets.weather._grid import TYPICAL_YEAR
from heliograd.datasets.weather._record import Column, Record
from heliograd.datasets.weather._sun import SunPath
from heliograd.datasets.weather._weather import Weather, build

# All assumed.
_OVERCAST = 0.42  # of the clear sky's GHI, in an hour without sun
_HOURLY = 0.15  # the scatter of a day's hours in cloudiness, where the days span 1
_SWING, _WARMEST = 4.0, 15.0  # K to each side of a day's mean, and the hour of its peak
_BRIGHTEST = 1.25  # by which a month may pass the model's clear sky

Months = tuple[float, ...]


class Site(NamedTuple):
    """In degrees north and east, hours from UTC, and m."""

    latitude: float
    longitude: float
    utc_offset: float
    elevation: float


@functools.lru_cache(maxsize=8)
def synthetic_weather(
    site: Site, ghi: Months | None, dni: Months | None, air: Months, wind: float
) -> Weather:
    """Hours with these monthly sums (kWh/m2) and mean temperatures (K), and a steady wind (m/s).

    Without `ghi` every hour is clear. Otherwise each is either clear or without sun, in a fixed
    pattern of brighter and duller days.
    """
    hours = np.arange(8760)
    local = np.datetime64(f"{TYPICAL_YEAR}", "s") + ((hours + 0.5) * HOUR).astype("timedelta64[s]")
    month = local.astype("datetime64[M]").astype(int) % 12
    beam, diffuse, up = _clear_sky(site, local)
    if ghi is not None:
        scatter = np.random.default_rng(0).normal(0, _HOURLY, len(hours))
        cloudiness = hours // 24 * 0.381966 % 1 + scatter
        for k, name in enumerate(MONTH_NAMES):
            own = np.flatnonzero(month == k)
            own = own[np.argsort(cloudiness[own])]
            clear, total = (name.title(), beam[own], diffuse[own], up[own]), 1000 * ghi[k]
            if dni is None:
                first, scattered = _clouded(*clear, total, None)
                direct = _beam_in(first * up[own] + scattered, up[own], own // 24 + 1)
            else:
                direct = 1000 * dni[k]
            beam[own], diffuse[own] = _clouded(*clear, total, direct)
    daily = _SWING * np.cos(2 * np.pi * (hours + 0.5 - _WARMEST) * HOUR / DAY)
    columns = {
        "dni": Column("dni", beam, "wm2"),
        "dhi": Column("dhi", diffuse, "wm2"),
        "ghi": Column("ghi", beam * up + diffuse, "wm2"),
        "air_temperature": Column("air", np.array(air)[month] + daily, "k"),
        "wind_speed": Column("wind", np.full(len(hours), wind), "ms"),
    }
    origin = "a clear sky" if ghi is None else "monthly means"
    record = Record(origin, "synthetic", local.astype(float), columns)
    north = f"{abs(site.latitude):g} {'S' if site.latitude < 0 else 'N'}"
    east = f"{abs(site.longitude):g} {'W' if site.longitude < 0 else 'E'}"
    record.name = f"{north}, {east}, in a year made up from {origin}"
    return build(record, site._asdict(), "middle")


def _clear_sky(site: Site, local: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """DNI and DHI by Ineichen and Perez's model, with pvlib's map of the Linke turbidity. Also the
    cosine of the zenith angle."""
    import pandas as pd  # slow to import
    from pvlib import atmosphere, clearsky, irradiance

    utc, place = local.astype(float) - site.utc_offset * HOUR, site[:2]
    path = SunPath(utc, HOUR, site.latitude * DEGREE, site.longitude * DEGREE, False)
    up, times = np.maximum(path.representative()[:, 2], 0), pd.DatetimeIndex(local)
    zenith = np.minimum(np.arccos(up) / DEGREE, 89.9)
    air_mass = atmosphere.get_absolute_airmass(
        atmosphere.get_relative_airmass(zenith), atmosphere.alt2pres(site.elevation)
    )
    turbidity = clearsky.lookup_linke_turbidity(times, *place).to_numpy()
    above = irradiance.get_extra_radiation(times).to_numpy()
    light = clearsky.ineichen(zenith, air_mass, turbidity, site.elevation, above)
    sunlit = np.mean([path.at(x * HOUR)[:, 2] > 0 for x in np.arange(-0.45, 0.5, 0.1)], axis=0)
    return light["dni"] * sunlit * (up > 0), light["dhi"] * sunlit * (up > 0), up


def _beam_in(ghi: np.ndarray, up: np.ndarray, day: np.ndarray) -> float:
    """The sum of the DNI that goes with these hours' GHI, by Maxwell's DISC model in pvlib."""
    from pvlib import irradiance  # slow to import

    return float(np.nansum(irradiance.disc(ghi, np.arccos(up) / DEGREE, day)["dni"]))


def _clouded(
    name: str, beam: np.ndarray, diffuse: np.ndarray, up: np.ndarray, ghi: float, dni: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """A month's clear hours, the least cloudy first, with so many dulled that they have those sums
    in Wh/m2."""
    clear = beam * up + diffuse
    for kind, given, most in (("GHI", ghi, clear.sum()), ("DNI", dni or 0, beam.sum())):
        if given > _BRIGHTEST * most + 2000:
            raise InputError(
                f"{name} has a {kind} of {given / 1000:.4g} kWh/m2, and a clear sky there gives "
                f"{most / 1000:.3g}. Give each month's sum in kWh/m2, and check the latitude."
            )
    dull = _OVERCAST * clear
    gains, wanted = (clear - dull, ghi - dull.sum()) if dni is None else (beam, dni)
    sunny = np.clip((wanted - np.cumsum(gains)) / np.maximum(gains, 1e-9) + 1, 0, 1)
    beam = beam * sunny * max(wanted / max(gains.sum(), 1e-9), 1)
    diffuse, rest = diffuse * sunny + dull * (1 - sunny), ghi - (beam * up).sum()
    if rest < -0.01 * ghi:
        raise InputError(f"{name}'s DNI alone would give more than its GHI. Check both.")
    return beam, diffuse * max(rest, 0) / max(diffuse.sum(), 1e-9)

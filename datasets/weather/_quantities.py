"""The quantities in a weather file: their column names, units, codes and plausible values."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from heliograd._errors import InputError
from heliograd._units import ZERO_CELSIUS
from heliograd.datasets.weather._record import Column, Record

IRRADIANCES = ("dni", "ghi", "dhi")

NO_DATA_CODES: tuple[float, ...] = (-99, -99.9, -99.99, -999, -999.9, -7999, -9900, -9999)
NO_DATA_CODES += (-9999.9, -99999, -999999, 9999, 9999.9, 999999)
_WRONG_SHARE = 0.02  # more implausible values than this mean a wrong unit, not a faulty sensor


@dataclass(frozen=True)
class Quantity:
    """How to recognise and check one quantity.

    Attributes:
        aliases: Column names after `slug`, best first.
        units: For the `slug` of each unit, the factor and then the offset that give SI.
        usual: The unit to assume.
        limits: The plausible values in SI.
        codes: Further values that mean "missing".
        hint: What to say when many values are implausible.
    """

    aliases: str
    units: dict[str, tuple[float, float]]
    usual: str
    limits: tuple[float, float]
    codes: tuple[float, ...]
    hint: str


def unit_factors(**factors: float) -> dict[str, tuple[float, float]]:
    return {unit: (factor, 0.0) for unit, factor in factors.items()}


_ENERGIES = unit_factors(whm2=3600, kwhm2=3.6e6, jm2=1, kjm2=1e3, mjm2=1e6, jcm2=1e4)  # in a row


def _irradiance(aliases: str, highest: float) -> Quantity:
    units = unit_factors(wm2=1, wsqm=1, wattsm2=1, kwm2=1e3) | _ENERGIES
    hint = "W/m2 is expected; for another unit name the column like 'DNI (kJ/m2)'"
    return Quantity(aliases, units, "wm2", (-50, highest), (99999,), hint)


QUANTITIES = {
    "dni": _irradiance(
        "dni dn bni gbn bn beam directnormal directnormalirradiance directnormalradiation "
        "beamnormal beamirradiance dirnorrad",
        highest=1420,
    ),
    "ghi": _irradiance(
        "ghi gh global globalhorizontal globalhorizontalirradiance globalhorizontalradiation "
        "globalirradiance glohorrad",
        highest=2000,
    ),
    "dhi": _irradiance(
        "dhi df dif dh gdh diffuse diffusehorizontal diffusehorizontalirradiance "
        "diffusehorizontalradiation diffuseirradiance diffuseradiation difhorrad",
        highest=1420,
    ),
    "air_temperature": Quantity(
        "airtemperature tempair airtemp drybulb drybulbtemperature tdry t2m temperature2m tamb "
        "tair ambient ambienttemperature ambienttemp temperature temp ta",
        dict.fromkeys(("c", "oc", "degc", "degreesc", "celsius"), (1.0, ZERO_CELSIUS))
        | dict.fromkeys(("f", "degf", "degreesf", "fahrenheit"), (5 / 9, 459.67 * 5 / 9))
        | unit_factors(k=1, kelvin=1),
        "c",
        (ZERO_CELSIUS - 90, ZERO_CELSIUS + 60),
        (99, 99.9, 999, 999.9),
        "Celsius is expected; for kelvin or Fahrenheit name the column like 'Temperature (K)' or "
        "'Temperature (F)', and divide tenths by 10",
    ),
    "wind_speed": Quantity(
        "windspeed wspd ws10m windspeed10m windvelocity ws wind",
        unit_factors(ms=1, ms1=1, mps=1, kmh=1 / 3.6, kph=1 / 3.6, mph=0.44704)
        | dict.fromkeys(("kn", "kt", "knots"), (1852 / 3600, 0.0)),
        "ms",
        (0, 45),
        (99, 99.9, 999, 999.9),
        "m/s is expected; for another unit name the column like 'Wind speed (km/h)'",
    ),
    "pressure": Quantity(
        "pressure airpressure atmosphericpressure stationpressure surfacepressure pres sp",
        unit_factors(pa=1, hpa=100, mbar=100, mb=100, kpa=1e3, bar=1e5, atm=101_325)
        | unit_factors(inhg=3386.39, mmhg=133.322),
        "pa",
        (30_000, 115_000),
        (0,),
        "name the column with its true unit, like 'Pressure (hPa)' or 'Pressure (Pa)'",
    ),
}
_NAMES = {
    alias + unit: (key, unit, rank)
    for key, quantity in QUANTITIES.items()
    for rank, alias in enumerate(quantity.aliases.split())
    for unit in ("", *quantity.units)
}


def slug(name: str) -> str:
    """The ASCII letters and digits of a name or a unit, in lower case."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKC", name).lower())


def recognise(name: str) -> tuple[str, str, int] | None:
    """The quantity that a column's name means, its unit, known or not, and the name's rank."""
    if found := _NAMES.get(slug(name)):
        return found
    stem, *bracketed = re.split(r"[(\[{]", name, maxsplit=1)
    if bracketed and (found := _NAMES.get(slug(stem))):
        return found[0], slug(bracketed[0]) or bracketed[0], found[2] + 100
    return None


def in_si(record: Record, key: str, step: float) -> np.ndarray:
    """A column in SI units, with NaN for codes and outliers. A wrong unit is refused."""
    quantity, column = QUANTITIES[key], record.columns[key]
    known = np.isfinite(column.values) & ~np.isin(column.values, NO_DATA_CODES + quantity.codes)
    if not known.any():
        return np.full(len(known), np.nan)
    unit = column.unit or _assumed_unit(key, column, known)
    if unit not in quantity.units:
        raise InputError(
            f"{record.source}, column {column.name!r}: the unit is not known; {quantity.hint}."
        )
    factor, offset = quantity.units[unit]
    values = np.clip(column.values, -1e30, 1e30) * factor / (step if unit in _ENERGIES else 1)
    values = np.where(known, values + offset, np.nan)
    implausible = (values < quantity.limits[0]) | (values > quantity.limits[1])
    if implausible.sum() > max(_WRONG_SHARE * known.sum(), min(2, known.sum() - 1)):
        row = int(implausible.argmax())
        hint = quantity.hint if record.format != "arrays" else "give SI units: W/m2, K, m/s, Pa"
        raise InputError(
            f"{record.source}, {record.place(row)}, column {column.name!r}: "
            f"{column.values[row]:g} and {implausible.sum() - 1:,} more values are not plausible. "
            f"Check the unit: {hint}."
        )
    values[implausible] = np.nan
    return np.maximum(values, 0.0)  # radiometers read slightly below zero at night


def _assumed_unit(key: str, column: Column, known: np.ndarray) -> str:
    if key != "pressure":
        return QUANTITIES[key].usual
    typical = np.median(column.values[known])
    return "pa" if typical > 5000 else "hpa" if typical > 200 else "kpa"

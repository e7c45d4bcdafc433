"""Names, numbers and users' text, as tables and plots show them."""

import math
from typing import Any

# Ends of names, longest first, and the units that they stand for.
_UNITS = {
    "_kwh_m2": "kWh/m2",
    "_per_kwh": "per kWh",
    "_per_m3": "per m3",
    "_per_m2": "per m2",
    "_per_kw": "per kW",
    "_per_m": "per m",
    "_per_kg": "per kg",
    "_j_m3_k": "J/(m3 K)",
    "_j_kg_k": "J/(kg K)",
    "_w_m_k": "W/(m K)",
    "_j_m_k": "J/(m K)",
    "_j_kg": "J/kg",
    "_j_k": "J/K",
    "_kg_h": "kg/h",
    "_kg_m2": "kg/m2",
    "_kg_m3": "kg/m3",
    "_m3_s": "m3/s",
    "_mrad": "mrad",
    "_kw": "kW",
    "_mw": "MW",
    "_bar": "bar",
    "_m3": "m3",
    "_w_m2_k2": "W/(m2 K2)",
    "_w_m2_k": "W/(m2 K)",
    "_years": "years",
    "_kg_s": "kg/s",
    "_kg": "kg",
    "_w_m2": "W/m2",
    "_m_s": "m/s",
    "_w_k": "W/K",
    "_kwh": "kWh",
    "_s": "s",
    "_deg": "deg",
    "_m2": "m2",
    "_pa": "Pa",
    "_w": "W",
    "_c": "C",
    "_um": "um",
    "_m": "m",
    "_h": "h",
}
_THOUSANDS = {"kWh": "MWh", "MWh": "GWh", "W": "kW", "kW": "MW"}


def printable(text: str) -> str:
    """`text` with its control characters spelt out, so that no file can steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def shown(value: Any, digits: int = 4) -> str:
    """A value for a table, with about `digits` significant figures."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "-" if value is None else str(value)
    if isinstance(value, int) or abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits}g}"


def label_of(name: str) -> tuple[str, str]:
    """The words and the unit in a result's name."""
    end = next((end for end in _UNITS if name.endswith(end)), "")
    words = name.removesuffix(end).replace("_", " ")
    return words, "h" if name.endswith("_hours") else _UNITS.get(end, "")


def larger_unit(unit: str, largest: float, limit: float = 1e7) -> tuple[float, str]:
    """A divisor and a multiple of a `unit` of energy or power, in which `largest` is below `limit`.

    Any other unit stays as it is.
    """
    divisor = 1.0
    while abs(largest) >= limit * divisor and unit in _THOUSANDS:
        divisor, unit = 1e3 * divisor, _THOUSANDS[unit]
    return divisor, unit


def with_error(value: Any, error: Any, digits: int = 5) -> str:
    """A figure and its standard error, if that shows."""
    if isinstance(value, list):
        count = sum(len(row) if isinstance(row, list) else 1 for row in value)
        return f"{count} values; see --json"
    return f"{shown(value, digits)} {spread(value, error)}".strip()


def spread(value: Any, error: float | None, least: float = 1e-6) -> str:
    """A standard error, unless it is below the share `least` of its value."""
    if not error or not error > least * abs(value or 0):
        return ""
    return (
        f"+- {error:.{1 - math.floor(math.log10(error))}f}"
        if 1e-7 < error < 1e-4
        else f"+- {shown(error, 2)}"
    )


def deserved(value: float | None, error: float | None = None) -> str:
    """A headline figure: four significant digits, or as few as two if its error leaves no more."""
    if not value or isinstance(value, int) or not math.isfinite(value):
        return shown(value)
    first = math.floor(math.log10(abs(value)))
    known = first - math.floor(math.log10(error)) + 1 if error and error > 0 else 4
    places = min(max(known, 2), 4) - 1 - first
    return f"{round(value, places):,.{max(places, 0)}f}" if first > -5 else shown(value, 3)

"""What a result was computed from, as tables."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from heliograd._wording import shown
from heliograd.reports.tables._tables import Blocks, Table, figures_table
from heliograd.studies.case import KEYS, SECTIONS, in_order

_MOST_NUMBERS = 12  # of a list that is written out


def input_tables(
    case: Mapping[str, Any], result: Mapping[str, Any], used: frozenset[str]
) -> Blocks:
    """The weather, then by section the keys that were `used` (or all) and the assumed ones."""
    if "weather" in result:
        yield weather_table(result["weather"])
    assumed = result.get("assumed", {})
    values = {name: x for name, x in case.items() if name in used or not used} | dict(assumed)
    if assumed:
        yield "A value marked as assumed is a default: the case does not give it."
    for section in SECTIONS:
        rows = [
            (
                name.partition(".")[2],
                _value(values[name], KEYS[name].kind) + " (assumed)" * (name in assumed),
                re.sub(r"`|\[([^]]*)\]\([^)]*\)", r"\1", KEYS[name].meaning),
            )
            for name in in_order(values)
            if name.startswith(f"{section}.")
        ]
        if rows:
            yield Table(section.capitalize(), rows, "<<<")


def weather_table(summary: Mapping[str, Any]) -> Table:
    """A weather file's summary, without its folder."""
    table = figures_table("Weather", {**summary, "source": Path(str(summary["source"])).name})
    return Table(table.title, [(name, f"{x} {unit}", "") for name, x, unit, _ in table.rows], "<<<")


def _value(value: Any, kind: str) -> str:
    """Files go by their names alone, since a reader has no use for the folders."""
    if kind == "path":
        return Path(value).name
    if kind == "function":
        return f"the Python function {getattr(value, '__name__', '')}"
    if (
        kind != "tables" and isinstance(value, tuple) and np.asarray(value).dtype.kind == "U"
    ):  # it holds formulas
        return f"[{', '.join(_value(item, '') for item in value)}]"
    if kind == "tables":
        return "; ".join(f"{Path(part['file']).name} ({part.get('role')})" for part in value)
    if isinstance(value, Mapping):
        return "; ".join(f"{name}: {_value(item, '')}" for name, item in value.items())
    if isinstance(value, str | bool):
        return str(value).lower() if isinstance(value, bool) else value
    numbers = np.asarray(value, float)
    if not numbers.ndim:
        return shown(float(numbers), 6)
    if numbers.size > _MOST_NUMBERS:
        return f"{len(numbers):,} {'rows' if numbers.ndim > 1 else 'numbers'}"
    return f"[{', '.join(_value(item, '') for item in numbers)}]"

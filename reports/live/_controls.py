"""The live page's sliders, and the figures that it offers."""

import math
from collections.abc import Mapping
from typing import Any

from heliograd._wording import label_of
from heliograd.reports.tables import headlines
from heliograd.studies import Case, Result
from heliograd.studies.case import KEYS, Key, in_order, is_continuous, scalars, section_of
from heliograd.studies.decisions import main_figures
from heliograd.studies.optimization import COUNTS

_ALSO_ASSUMED = "sun.transverse_deg", "sun.longitudinal_deg", "tracking.tilt_deg"
# To each side of a value whose own size says nothing of its range, by the end of its key.
_REACH = {"_c": 40.0, "_deg": 30.0}
_REACH_OF_ZERO = {"_mrad": 5.0, "_m": 0.05}


def controls_of(case: Case, results: Mapping[str, Result]) -> dict[str, Any]:
    """A slider for each continuous number that the `results` rest on, by section."""
    used = frozenset().union(*(result._used for result in results.values()))
    bounds = case.get("design.variables", {})
    assumed = {name: x for result in results.values() for name, x in result.assumed.items()}
    values = {n: x for n, x in assumed.items() if n in _ALSO_ASSUMED or n in bounds} | dict(case)
    sliders = []
    for name in _by_section(in_order(values)):
        key, value = KEYS[name], values[name]
        if (name in used or not used) and is_continuous(key) and isinstance(value, float | int):
            low, high = bounds.get(name) or _span(key, value)
            sliders.append(
                {"key": name, "value": value, "low": min(low, value), "high": max(high, value)}
                | {"meaning": key.meaning.replace("`", ""), "varied": name in bounds}
            )
    return {"sliders": sliders, "keys": [name for name in KEYS if "NAME" not in name]}


def _by_section(names: list[str]) -> list[str]:
    """A section's keys stand together, and a custom shape's parameters come first."""
    sections = ["parameters", *map(section_of, names)]
    return sorted(names, key=lambda name: sections.index(section_of(name)))


def figures_of(case: Case, results: Mapping[str, Result]) -> dict[str, Any]:
    """Those that have a gradient. The first is the case's own objective, if it has one."""
    goals = {case[f"design.{x}"]: x for x in ("maximize", "minimize") if f"design.{x}" in case}
    names = list(goals)
    for study, result in results.items():
        leading = [*main_figures(result), *headlines(result.to_dict())]
        own = (name for name in leading if name in scalars(result) and name not in COUNTS)
        names += [f"{study}.{name}" for name in own if name not in goals]
    figures: list[dict[str, str]] = []
    for name in dict.fromkeys(names):
        words, unit = label_of(name.rpartition(".")[2])
        if name.startswith("trace.") and any(x["label"] == words for x in figures):
            words += " under one sun"
        goal = goals.get(name, "minimize" if words.startswith("cost") else "maximize")
        figures.append({"name": name, "label": words, "unit": unit, "goal": goal})
    return {"figures": figures}


def _span(key: Key, value: float) -> tuple[float, float]:
    """Half the value to each side, within the key's range."""
    reaches = _REACH if value else _REACH | _REACH_OF_ZERO
    usual = abs(value) / 2 or min(1.0, (key.high - key.low) / 4)
    reach = next((x for end, x in reaches.items() if key.name.endswith(end)), usual)
    low = max(value - reach, key.low if not key.above else (key.low + value) / 2)
    digits = 2 - math.floor(math.log10(reach))
    return round(low, digits), round(min(value + reach, key.high), digits)

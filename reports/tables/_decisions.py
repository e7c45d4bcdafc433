"""The tables of comparisons, sweeps and uncertainty."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from heliograd._wording import deserved, label_of, shown
from heliograd.reports.tables._headlines import headlines
from heliograd.reports.tables._tables import Blocks, Table, engines_of

_ALSO = (
    *("aperture_area_m2", "auxiliary_kwh", "investment", "life_cycle_savings", "payback_years"),
    "internal_rate_of_return",
)
_MOST_ROWS = 100
_MOST_PARTIAL = 12  # keys that only some of the compared cases have


def labels_of(years: Sequence[Mapping[str, Any]]) -> list[str]:
    """What tells the years of a comparison apart: their cases, their sites, or their numbers."""
    telling = [part for part in ("name", "site") if len({year[part] for year in years}) > 1]
    labels = [" at ".join(year[part] for part in telling or ["name"]) for year in years]
    return (
        labels
        if len(set(labels)) == len(labels)
        else [f"{k}. {x}" for k, x in enumerate(labels, 1)]
    )


def comparison_tables(title: str, result: dict[str, Any]) -> Blocks:
    """A column for each year."""
    years = result["cases"]
    leading = [name for year in years for name in headlines(year)]
    names = dict.fromkeys([*leading, *(x for x in _ALSO if any(x in year for year in years))])
    rows = [("", *labels_of(years), "")]
    for name in names:
        cells = (deserved(x.get(name), x["standard_error"].get(name)) for x in years)
        rows.append((label_of(name)[0], *cells, label_of(name)[1]))
    yield Table(title, rows, "<" + ">" * len(years) + "<", 1)
    if len({year["site"] for year in years}) == 1:
        yield f"All are at {years[0]['site']}."
    if len(engines := {engines_of(year) for year in years}) > 1 or "surrogate" in min(engines):
        pairs = zip(labels_of(years), years, strict=True)
        yield Table("Engines", [(label, engines_of(year)) for label, year in pairs], "<<")
    yield from _differences(result["differences"], years)


def _differences(differences: Mapping[str, list[Any]], years: list[dict[str, Any]]) -> Blocks:
    """Where a case lacks a key, any default that its year relied on stands for it."""
    filled = {
        name: [
            year["assumed"].get(name) if x is None else x
            for x, year in zip(own, years, strict=True)
        ]
        for name, own in differences.items()
    }
    filled = {name: own for name, own in filled.items() if len(set(map(str, own))) > 1}
    partial = [name for name, own in filled.items() if None in own]
    left_out = partial if len(partial) > _MOST_PARTIAL else []  # they would bury the others
    if rows := [(n, *map(shown, own)) for n, own in filled.items() if n not in left_out]:
        head = "", *labels_of(years)
        yield Table("Keys whose values differ", [head, *rows], "<" + ">" * len(years), 1)
    if left_out:
        yield f"{len(left_out)} more keys apply to only some of the cases. --json lists them."


def sweep_tables(title: str, result: dict[str, Any]) -> Blocks:
    """A row for each design, and where each figure is least and greatest."""
    keys, figures, designs = result["varied"], result["figures"], result["designs"]
    rows = [
        tuple("-" if x != x else shown(x, 5) for x in row)
        for row in zip(*(designs[name] for name in (*keys, *figures)), strict=True)
    ]
    head, align = (*keys, *figures), ">" * (len(keys) + len(figures))
    if len(rows) <= _MOST_ROWS:
        marks = ["warning" * (x and not all(designs["doubtful"])) for x in designs["doubtful"]]
        marked = [(*row, mark) for row, mark in zip(rows, marks, strict=True)]
        yield Table(title, [(*head, ""), *marked], align + "<", 1)
    else:
        yield f"{title}: {len(rows):,} designs. --out writes them all."
    ends = []
    for name in figures:
        known = [k for k, x in enumerate(designs[name]) if x is not None and not math.isnan(x)]
        for word, choose in (("least", min), ("greatest", max)) if known else ():
            ends.append((f"{word} {name}", *rows[choose(known, key=designs[name].__getitem__)]))
    yield Table("The extremes", [("", *head), *ends], "<" + align, 1)


def uncertainty_tables(result: dict[str, Any]) -> Blocks:
    """The quantiles of the leading figures, and the causes of the main one's spread."""
    about, levels = result["uncertainty"], ("p90", "p50", "p10")
    names = dict.fromkeys([about["figure"], *headlines(result), *_ALSO[3:]])
    rows = [("", *map(str.upper, levels), "")]
    for name in (name for name in names if name in result["p50"]):
        cells = (deserved(result[level][name]) for level in levels)
        rows.append((label_of(name)[0], *cells, label_of(name)[1]))
    yield Table("Uncertainty: 90 % of years exceed P90", rows, "<>>><", 1)
    words, unit = label_of(about["figure"])
    swings = sorted(result["sensitivity"][about["figure"]].items(), key=lambda x: -abs(x[1]))
    rows = [("cause", "its sd", f"change in {words}", "")]
    rows += [(name, shown(about["sd"].get(name), 3), shown(x, 3), unit) for name, x in swings]
    yield Table("What one standard deviation does", rows, "<>><", 1)

"""The tables of a plant's log against its prediction."""

import calendar
from typing import Any

from heliograd._wording import shown
from heliograd.reports.tables._tables import Blocks, Table

_SCORES = {
    "test_before_fit": "unseen, as the case stands",
    "test": "unseen, fitted",
    "training": "seen, fitted",
}


def replay_tables(title: str, result: dict[str, Any]) -> Blocks:
    """The scores, any fit, and the months."""
    rows = [
        ("measured", shown(result["measured_kwh"], 5), "kWh"),
        ("predicted", shown(result["predicted_kwh"], 5), "kWh"),
        ("bias", _per_cent(result["bias"]), "%"),
        ("hourly RMSE", f"{result['rmse_w_m2']:.1f}", "W/m2"),
        ("hours with flow", shown(result["scored_hours"]), ""),
        ("gaps, left out", f"{result['gap_days']:.1f}", "days"),
        ("aperture area", shown(result["aperture_area_m2"], 5), "m2"),
    ]
    yield Table(title, rows, "<><")
    if "fitted" in result:
        yield from _fit(result)
    monthly = result["monthly"]
    names = [name for name in monthly if name != "month"]
    months = [("", *(f"{name.removesuffix('_kwh')}, kWh" for name in names), "bias, %")]
    for k, measured in enumerate(monthly["measured_kwh"]):
        if measured:
            bias = _per_cent(monthly["predicted_kwh"][k] / measured - 1)
            months.append(
                (calendar.month_abbr[k + 1], *(shown(monthly[x][k]) for x in names), bias)
            )
    yield Table("By month", months, "<" + ">" * (len(names) + 1), 1)
    read = (f"{kind.replace('_', ' ')} from {name!r}" for kind, name in result["columns"].items())
    yield f"Read: {', '.join(read)}."
    yield from (f"Note: {note}" for note in result["notes"])


def _fit(result: dict[str, Any]) -> Blocks:
    rows = [("", "fitted", "95 % interval")]
    for name, value in result["fitted"].items():
        rows.append((name, shown(value), " to ".join(map(shown, result["intervals"][name]))))
    yield Table(f"Fitted to every other {result['test']['period']}", rows, "<><", 1)
    scores = [("", "bias, %", "RMSE, W/m2")]
    for part, words in _SCORES.items():
        scores.append((words, _per_cent(result[part]["bias"]), f"{result[part]['rmse_w_m2']:.1f}"))
    yield Table("On the hours that the fit did not see, and on those that it did", scores, "<>>", 1)


def _per_cent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:+.1f}"

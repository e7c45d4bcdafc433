"""Plots of a plant's log against its prediction."""

import calendar
from collections.abc import Iterator

import numpy as np

from heliograd.reports.plotting._canvas import (
    BLUE,
    GREY,
    HALF,
    INK,
    RED,
    WIDE,
    Figure,
    Figures,
    array,
    canvas,
    legend,
    panel,
    with_commas,
)

_COLOURS = {"measured": INK, "predicted": RED, "fitted": BLUE}
_RESIDUAL = "Predicted less measured, W/m2"
_AGAINST = {
    "by_day": ("Residual by day", "date", ""),
    "by_incidence": ("Residual by angle", "incidence_deg", "Angle of incidence, degrees"),
    "by_temperature": ("Residual by temperature", "above_air_k", "Mean fluid above the air, K"),
}


def plots_of_replay(result: Figures) -> Iterator[tuple[str, Figure]]:
    """Each plot of a `replay`, after its caption."""
    names = [name for name in _COLOURS if f"{name}_kwh" in result["monthly"]]
    yield "By month", _months(result["monthly"], names)
    yield "Through the day, over the hours with flow", _day(result["by_hour"], names)
    for part, (caption, *_) in _AGAINST.items():
        yield caption, _residuals(result, part, names[1:])
    if "hourly" in result:
        yield "Hour by hour", _parity(result["hourly"], names[1:])


def _months(monthly: Figures, names: list[str]) -> Figure:
    figure, width = canvas(), 0.8 / len(names)
    axes = panel(figure, "", "Heat, kWh")
    for k, name in enumerate(names):
        places = np.arange(12) + width * (k + 0.5) - 0.4
        axes.bar(places, array(monthly[f"{name}_kwh"]), width, color=_COLOURS[name], label=name)
    axes.set_xticks(range(12), calendar.month_abbr[1:])
    with_commas(axes.yaxis)
    legend(axes)
    return figure


def _day(by_hour: Figures, names: list[str]) -> Figure:
    figure = canvas()
    axes = panel(figure, "Hour of local standard time", "Mean heat, W/m2")
    for name in names:
        heat = array(by_hour[f"{name}_w_m2"])
        axes.plot(array(by_hour["hour"]), heat, ".-", color=_COLOURS[name], label=name)
    legend(axes)
    return figure


def _residuals(result: Figures, part: str, names: list[str]) -> Figure:
    """The means as lines, over the hours of the last of the predictions as dots."""
    (_, place, label), means, hourly = (
        _AGAINST[part],
        result["residuals"][part],
        result.get("hourly"),
    )
    daily = place == "date"
    figure = canvas(WIDE if daily else HALF)
    axes = panel(figure, label, _RESIDUAL)
    axes.axhline(0, color=INK, linewidth=0.8)
    if hourly is not None and not daily:
        errors = array(hourly[f"{names[-1]}_w_m2"]) - array(hourly["measured_w_m2"])
        axes.plot(array(hourly[place]), errors, ".", color=GREY, markersize=2, rasterized=True)
    places = np.array(means[place], "datetime64[D]") if daily else array(means[place])
    for name in names:
        style = "." if daily else "o-"
        axes.plot(places, array(means[f"{name}_w_m2"]), style, color=_COLOURS[name], label=name)
    legend(axes)
    return figure


def _parity(hourly: Figures, names: list[str]) -> Figure:
    figure, measured = canvas(), array(hourly["measured_w_m2"])
    axes = panel(figure, "Measured, W/m2", "Predicted, W/m2")
    for name in names:
        look = {"color": _COLOURS[name], "markersize": 2, "rasterized": True}
        axes.plot(measured, array(hourly[f"{name}_w_m2"]), ".", label=name, **look)
    axes.axline((0, 0), slope=1, color=INK, linewidth=0.8)
    legend(axes)
    return figure

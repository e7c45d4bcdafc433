"""Plots of where the energy goes, and of when it comes."""

import calendar
from typing import Any

import numpy as np

from heliograd._errors import InputError, suggest
from heliograd._wording import label_of, larger_unit
from heliograd.reports.plotting._canvas import (
    BLUE,
    GREEN,
    GREY,
    HEAT,
    ORANGE,
    RED,
    WIDE,
    Figure,
    Figures,
    array,
    canvas,
    labelled,
    legend,
    needs,
    panel,
    with_commas,
)
from heliograd.reports.tables import cascade_of

# The losses in the order that the light and then the heat meet them; any other comes last.
_ORDER = (
    *(
        "unavailable",
        "stow",
        "horizon",
        "cosine",
        "row shading",
        "shading",
        "mirror",
        "blocking",
        "attenuation",
        "spillage",
    ),
    *(
        "end loss",
        "bounce",
        "glass",
        "optic",
        "incidence",
        "absorber reflection",
        "defocus",
        "stagnation",
        "receiver",
        "piping",
        "store",
        "block",
    ),
)
_SLIGHT = 5e-4  # of the input; smaller losses are drawn as one


def plot_losses(result: Figures) -> Figure:
    """The cascade from the light on the aperture, through each loss, to what is kept.

    Args:
        result: Of a study with sunlight, or the same figures from its JSON.
    """
    needs(result, "plot_losses", "a study with sunlight", "losses_w", "losses_kwh")
    if not (fates := cascade_of(result)):
        raise InputError("plot_losses needs light on the aperture, and this result has none.")
    total, (kept, *names) = sum(fates.values()), fates
    names.sort(key=lambda name: ([*map(name.startswith, _ORDER), True]).index(True))
    losses = {name: fates[name] for name in names if abs(fates[name]) >= _SLIGHT * total}
    if abs(rest := total - fates[kept] - sum(losses.values())) >= _SLIGHT * total:
        losses["other"] = rest
    sizes = np.array([total, *losses.values(), fates[kept]])
    starts = np.array([0, *(total - np.cumsum(sizes[1:-1])), 0])
    divisor, label = _scaled("Energy, kWh" if "losses_kwh" in result else "Power, W", total)
    sizes, starts, total = sizes / divisor, starts / divisor, total / divisor
    figure = canvas()
    axes = panel(figure, label, "")
    rows = ["on the aperture", *losses, kept]
    axes.barh(range(len(rows)), sizes, 0.7, starts, color=[ORANGE, *[GREY] * len(losses), RED])
    for row, (start, size) in enumerate(zip(starts, sizes, strict=True)):
        text, end = f"{100 * size / total:.1f} %", (max(start, start + size), row)
        axes.annotate(text, end, (4, 0), textcoords="offset points", va="center", fontsize="small")
    low, high = min(0, *(starts + sizes), *starts), max(*(starts + sizes), *starts)
    axes.set(yticks=range(len(rows)), yticklabels=rows, xlim=(low, high + 0.17 * (high - low)))
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.locator_params("x", nbins=4)
    with_commas(axes.xaxis)
    return figure


def plot_monthly(result: Figures) -> Figure:
    """Each month's delivered heat: under the absorbed sunlight, or with a load, under the rest.

    Args:
        result: Of `annual`.
    """
    needs(result, "plot_monthly", "annual", "monthly")
    monthly = result["monthly"]
    delivered = array(monthly["delivered_kwh"])
    if "auxiliary_kwh" not in monthly:
        return bars(
            "Heat, kWh", absorbed=(monthly["absorbed_kwh"], ORANGE), delivered=(delivered, RED)
        )
    both = delivered + array(monthly["auxiliary_kwh"])
    return bars("Heat to the load, kWh", auxiliary=(both, GREY), solar=(delivered, RED))


def plot_product(result: Figures, name: str) -> Figure:
    """Each month's amount of the product with that `name`."""
    return bars(labelled(name), **{label_of(name)[0]: (result["monthly"][name], BLUE)})


def plot_cooking_days(result: Figures) -> Figure:
    """The days of each month on which the meal was cooked."""
    days, cooked = (result["monthly"][name] for name in ("days", "cooking_days"))
    return bars("Days", too_cool=(days, GREY), cooked=(cooked, GREEN))


def bars(label: str, **series: tuple[Any, str]) -> Figure:
    """Twelve months of each series with its colour, the later ones in front."""
    divisor, label = _scaled(label, max(np.abs(array(x)).max() for x, _ in series.values()))
    figure = canvas()
    axes = panel(figure, "", label)
    for name, (values, colour) in series.items():
        heights = array(values) / divisor
        axes.bar(range(12), heights, 0.75, color=colour, label=name.replace("_", " "))
    axes.set_xticks(range(12), calendar.month_abbr[1:], fontsize="small")
    axes.grid(False, axis="x")
    with_commas(axes.yaxis)
    legend(axes)
    return figure


def plot_hours(result: Figures, column: str = "delivered_w") -> Figure:
    """A map of one `hourly` series, by the hour of the day and the day of the year.

    Args:
        result: Of `annual` or `read_annual`.
        column: The name of the series, which ends in its unit.
    """
    needs(result, "plot_hours", "annual or read_annual, with its hours", "hourly")
    if column not in result["hourly"]:
        raise InputError(f"There is no series {column!r}. {suggest(str(column), result['hourly'])}")
    return hour_map(array(result["hourly"][column]), result["weather"], labelled(column))


def hour_map(values: np.ndarray, weather: Figures, label: str) -> Figure:
    """`values` for each row of the weather with that summary."""
    first, minutes = np.datetime64(weather["first_time"], "s"), weather["step_minutes"]
    midnight, each = first.astype("datetime64[D]"), max(round(1440 / minutes), 1)
    times = (first - midnight).astype(int) / 60 + minutes * np.arange(len(values))
    day, slot = np.divmod((times * each / 1440 + 1e-6).astype(int), each)
    grid = np.full((each, day[-1] + 1), np.nan)
    grid[slot, day] = values
    divisor, label = _scaled(label, np.abs(values).max(), 1e4)
    figure = canvas(WIDE)
    axes = panel(figure, "", "Hour, local standard time", grid=False, yticks=range(0, 25, 6))
    look = {"origin": "lower", "aspect": "auto", "interpolation": "nearest", "cmap": HEAT}
    image = axes.imshow(grid / divisor, extent=(0, day[-1] + 1, 0, 24), **look)
    dates = (midnight + np.arange(day[-1] + 1) * np.timedelta64(1, "D")).astype(object)
    ticks = [k for k, date in enumerate(dates) if date.day == 1 or len(dates) < 62]
    long = len(dates) > 367  # then the year matters more than the day
    ticks = ticks[:: -(-len(ticks) // (8 if long else 13))]
    marks = [(dates[k], calendar.month_abbr[dates[k].month]) for k in ticks]
    axes.set_xticks(ticks, [f"{name} {x.year}" if long else f"{x.day} {name}" for x, name in marks])
    with_commas(figure.colorbar(image, label=label, pad=0.02).ax.yaxis)
    return figure


def _scaled(label: str, largest: float, limit: float = 1e6) -> tuple[float, str]:
    """A divisor that keeps an axis's numbers short, and its `label` with the unit to match."""
    words, comma, unit = label.rpartition(", ")
    divisor, unit = larger_unit(unit, largest, limit)
    return divisor, words + comma + unit


def plot_days(result: Figures) -> Figure:
    """The hottest that a cooker's meal gets on each day."""
    hottest, cooked = (array(result["daily"][name]) for name in ("max_load_c", "cooked"))
    figure, days = canvas(WIDE), np.arange(1, len(hottest) + 1)
    axes = panel(figure, "Day", "Hottest of the meal, C")
    for name, own, colour in ("cooked", cooked > 0, GREEN), ("too cool", cooked == 0, GREY):
        axes.plot(days[own], hottest[own], ".", color=colour, label=name)
    legend(axes)
    return figure


def plot_cash_flow(result: Figures) -> Figure:
    """Each year's net cash flow, and the sum of its present worth so far."""
    net, worth = (array(result["cash_flow"][name]) for name in ("net", "present_worth"))
    figure = canvas()
    axes = panel(figure, "Year", "Money, in the case's currency")
    axes.bar(range(len(net)), net, color=GREY, label="net cash flow")
    axes.plot(np.cumsum(worth), color=BLUE, label="savings so far, at present worth")
    axes.locator_params("x", integer=True)
    with_commas(axes.yaxis)
    legend(axes)
    return figure

"""Plots of comparisons, sweeps and uncertainty."""

import calendar
from collections.abc import Iterator
from typing import Any

import numpy as np

from heliograd._wording import printable
from heliograd.reports.plotting._canvas import (
    BLUE,
    HALF,
    INK,
    RED,
    SERIES,
    Figure,
    Figures,
    array,
    canvas,
    labelled,
    needs,
    panel,
    with_commas,
)
from heliograd.reports.tables import labels_of
from heliograd.studies.decisions import main_figures

_TO_P90 = 1.2816  # standard deviations, in a normal distribution
_MOST_LINES = 6


def plots_of_comparison(result: Figures) -> Iterator[tuple[str, Figure]]:
    """Bars of each main figure, and the months of each product."""
    years = result["cases"]
    labels = [printable(label)[-40:] for label in labels_of(years)]
    colours = [SERIES[k % len(SERIES)] for k in range(len(years))]
    for name in dict.fromkeys(name for year in years for name in main_figures(year)):
        axes = panel(figure := canvas(), labelled(name), "")
        axes.barh(range(len(years)), array([x.get(name) for x in years]), 0.7, color=colours)
        axes.set_yticks(range(len(years)), labels, parse_math=False)
        axes.invert_yaxis()
        axes.grid(False, axis="y")
        axes.locator_params("x", nbins=4)
        with_commas(axes.xaxis)
        yield labelled(name), figure
    for name in dict.fromkeys(main_figures(year)[0] for year in years):
        axes = panel(figure := canvas(), "", labelled(name))
        own = [k for k, year in enumerate(years) if name in year["monthly"]]
        lines = [axes.plot(array(years[k]["monthly"][name]), color=colours[k])[0] for k in own]
        axes.set_xticks(range(12), calendar.month_abbr[1:], fontsize="small")
        axes.set_ylim(bottom=min(0, axes.get_ylim()[0]))
        with_commas(axes.yaxis)
        if own:
            _legend(axes, lines, [labels[k] for k in own])
            yield f"{labelled(name)}, by month", figure


def plot_sweep(result: Figures) -> Figure:
    """Each figure against the first key, with a line for each value of the others, or as a map.

    Args:
        result: Of `sweep`.
    """
    needs(result, "plot_sweep", "sweep", "designs")
    designs, names = result["designs"], result["figures"]
    keys = sorted(result["varied"], key=lambda key: isinstance(designs[key][0], str))
    columns = [np.asarray(designs[key]) for key in keys]
    groups: dict[str, list[int]] = {}
    for row in range(len(columns[0])):
        groups.setdefault(", ".join(_word(x[row]) for x in columns[1:]), []).append(row)
    is_map = len(keys) == 2 and len(groups) > _MOST_LINES and columns[1].dtype.kind in "if"
    across, down = min(len(names), 2), (len(names) + 1) // 2
    figure = canvas((HALF[0] * across, HALF[1] * down))
    for number, name in enumerate(names, start=1):
        values = array(designs[name])
        axes = panel(figure, keys[0], keys[1] if is_map else labelled(name), down, across, number)
        if is_map:
            (x, i), (y, j) = (np.unique(own, return_inverse=True) for own in columns)
            grid = np.full((len(y), len(x)), np.nan)
            grid[j, i] = values
            axes.grid(False)
            mesh = axes.pcolormesh(x, y, grid, shading="nearest", rasterized=True)
            with_commas(figure.colorbar(mesh, label=labelled(name)).ax.yaxis)
        else:
            lines = _lines(axes, columns[0], values, list(groups.values()))
            if 1 < len(groups) <= _MOST_LINES and number == 1:
                _legend(axes, lines, list(groups), ", ".join(keys[1:]))
        with_commas(axes.yaxis)
    return figure


def plot_tornado(result: Figures, figure: str | None = None) -> Figure:
    """How far a figure moves as each cause goes from its P90 to its P10, by the gradient.

    Args:
        result: Of `uncertainty`.
        figure: Its name. The default is the year's product.
    """
    needs(result, "plot_tornado", "uncertainty", "sensitivity")
    name = figure or result["uncertainty"]["figure"]
    needs(result["sensitivity"], "plot_tornado", f"uncertainty that has {name!r}", name)
    causes = sorted(result["sensitivity"][name].items(), key=lambda item: abs(item[1]))
    reach, centre = result["uncertainty"]["reach"], float(result[name])
    ends = array([np.multiply(swing, reach.get(x, [-_TO_P90, _TO_P90])) for x, swing in causes])
    axes = panel(page := canvas(), labelled(name), "")
    rows = range(len(causes))
    # If both ends lie to one side, the longer bar goes on from the shorter one.
    near = np.where(ends.prod(axis=1) > 0, np.sign(ends[:, 0]) * np.abs(ends).min(axis=1), 0)
    starts = np.where(np.abs(ends) > np.abs(near[:, None]), near[:, None], 0)
    sides = [
        axes.barh(rows, end - start, 0.6, centre + start, color=colour)
        for end, start, colour in zip(ends.T, starts.T, (BLUE, RED), strict=True)
    ]
    axes.axvline(centre, color=INK, linewidth=0.8)
    axes.set_yticks(rows, [printable(cause) for cause, _ in causes], parse_math=False)
    axes.grid(False, axis="y")
    axes.use_sticky_edges = False
    axes.locator_params("x", nbins=4)
    with_commas(axes.xaxis)
    _legend(axes, sides, ["lower", "higher"])
    return page


def _lines(axes: Any, places: np.ndarray, values: np.ndarray, groups: list[list[int]]) -> list[Any]:
    style = "o" if places.dtype.kind == "U" else ".-"
    colours = SERIES if len(groups) <= _MOST_LINES else [RED] * len(groups)
    groups = [sorted(rows, key=places.__getitem__) for rows in groups]
    pairs = zip(groups, colours, strict=False)
    return [axes.plot(places[rows], values[rows], style, color=c, lw=1)[0] for rows, c in pairs]


def _word(value: Any) -> str:
    return printable(value) if isinstance(value, str) else f"{value:.4g}"


def _legend(axes: Any, handles: list[Any], labels: list[str], title: str | None = None) -> None:
    """Above the axes. Its labels may be a user's text."""
    place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "alignment": "left", "frameon": False}
    columns = 2 if max(map(len, labels)) > 12 else 3
    box = axes.legend(handles, labels, title=title, ncols=columns, fontsize="small", **place)
    for text in (*box.get_texts(), box.get_title()):
        text.set_parse_math(False)

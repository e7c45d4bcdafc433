"""Plots of searches, datasets and surrogates."""

import math
from collections.abc import Mapping

import numpy as np

from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd._wording import printable
from heliograd.datasets import Dataset
from heliograd.reports.plotting._canvas import (
    BLUE,
    GREY,
    RED,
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
from heliograd.surrogates import Surrogate

_PANELS = 12  # at most


def plot_history(result: Figures) -> Figure:
    """The objective at each step of a design search, beside its checked start and best.

    Args:
        result: Of `design`.
    """
    needs(result, "plot_history", "design", "history")
    figure, objective = canvas(), result["objective"]
    axes = panel(figure, "Step", labelled(objective["name"]))
    values = array(result["history"])
    steps = range(1, len(values) + 1)
    axes.plot(steps, values, ".-", color=BLUE, linewidth=1, label="as the search saw it")
    for name, colour in ("start", GREY), ("best", RED):
        value, error = objective[name], 2 * objective["standard_error"][name]
        axes.axhline(value, color=colour, linestyle="--", linewidth=1, label=name)
        axes.axhspan(value - error, value + error, color=colour, alpha=0.2, linewidth=0)
    axes.locator_params("x", integer=True)
    with_commas(axes.yaxis)
    legend(axes)
    return figure


def plot_trade_off(result: Figures) -> Figure:
    """The best objective at each level of the second figure, with two standard errors."""
    figure, curve = canvas(), result["trade_off"]
    axes = panel(figure, labelled(curve["name"]), labelled(result["objective"]["name"]))
    errors = (2 * array(curve["standard_error"][name]) for name in ("objective", "value"))
    axes.errorbar(array(curve["value"]), array(curve["objective"]), *errors, "o-", color=RED)
    return figure


def plot_parity(model: Surrogate, data: Dataset | PathLike) -> Figure:
    """A surrogate's predictions against the outputs in a dataset or a table, for 3,000 rows.

    Args:
        model: The surrogate to test.
        data: A `Dataset` or a file, with the model's inputs and at least one of its outputs.
    """
    from heliograd.train.scoring import parity_figure, rows_for

    if not isinstance(model, Surrogate):
        raise InputError("plot_parity takes a Surrogate. Get one from train or load_surrogate.")
    if not (rows := rows_for(model, data)).labels:
        raise InputError(f"plot_parity needs a column of {' or '.join(model._spread)} to compare.")
    return parity_figure(model, rows)


def plot_spreads(columns: Mapping[str, np.ndarray], units: Mapping[str, str]) -> Figure:
    """A histogram of each of the first twelve columns."""
    names = list(columns)[:_PANELS]
    across = min(len(names), 4)
    down = math.ceil(len(names) / across)
    figure = canvas((2.85 * max(across, 2), 0.4 + 2.2 * down))
    for number, name in enumerate(names):
        label = printable(name)[:30] + f", {units.get(name)}" * bool(units.get(name))
        axes = panel(figure, label, "Rows" * (number % across == 0), down, across, number + 1)
        values = array(columns[name])
        axes.hist(values[np.isfinite(values)].astype(np.float32).astype(float), 30, color=BLUE)
        axes.locator_params(nbins=4)
    return figure

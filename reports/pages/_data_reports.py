"""The reports of weather files, datasets and surrogates."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from heliograd._files import PathLike
from heliograd._units import KILOWATT_HOUR
from heliograd._wording import label_of, shown
from heliograd.datasets import Range, Weather
from heliograd.datasets.measurements import open_columns
from heliograd.reports.pages._page import Card, Page
from heliograd.reports.plotting import GREY, ORANGE, Figure, bars, hour_map, plot_spreads
from heliograd.reports.tables import Table, check_table, errors_table, figures_table, weather_table
from heliograd.studies.sunlight import years_of
from heliograd.surrogates import Surrogate
from heliograd.train.scoring import Errors, Rows, parity_figure

_MOST_ROWS = 20_000  # of a dataset, in its histograms
_SHOWN_ROWS = 20
_SCORED = (
    "Errors are in each output's own unit. An error counts as covered if it is within twice the "
    "model's stated uncertainty."
)


def weather_page(weather: Weather) -> Page:
    """A weather file's sums, and when its sun shines."""
    summary, years = weather.summary(), years_of(weather)
    hours = weather.step / KILOWATT_HOUR * (years.weight if years else 1)
    unit = "kWh/m2, mean of the whole years" if years else "kWh/m2"

    def by_month(values: np.ndarray) -> np.ndarray:
        return np.bincount(weather.month - 1, values * hours, 12)

    level = {"beam": (by_month(weather.ghi), ORANGE), "diffuse": (by_month(weather.dhi), GREY)}
    plots = {
        "Direct normal irradiation": bars(unit, direct=(by_month(weather.dni), ORANGE)),
        "Irradiation on level ground": bars(unit, **level),
        "Direct sun, by hour and day": hour_map(weather.dni, summary, "DNI, W/m2"),
        "The air": hour_map(weather.air_temperature - 273.15, summary, "Temperature, C"),
    }
    names = {"dni_kwh_m2": "DNI", "ghi_kwh_m2": "GHI", "mean_air_c": "mean air temperature"}
    names["closure_rms_w_m2"] = "closure; under 15 is sound"
    cards = [Card(words, shown(summary[x]), label_of(x)[1]) for x, words in names.items()]
    title = summary["name"] or Path(summary["source"]).name
    return Page("Weather", title, [summary["format"]], cards, plots, [], [weather_table(summary)])


def dataset_page(path: PathLike, summary: dict[str, Any]) -> Page:
    """How the inputs and the outputs of a dataset are spread."""
    with open_columns(path) as columns:
        block = columns.read(0, min(len(columns), _MOST_ROWS))
        inputs, outputs = (
            {name: block.values[name][~block.failed] for name in names if not columns.shapes[name]}
            for names in (columns.inputs, columns.outputs)
        )
        units, ranges, seed = columns.units, columns.ranges, columns.seed
    both = {"Outputs": outputs, "Inputs": inputs}
    plots = {name: plot_spreads(own, units) for name, own in both.items() if own}
    counts = [Card(name, shown(summary[name])) for name in ("samples", "failed") if name in summary]
    counts += [Card(name.lower(), str(len(own))) for name, own in both.items()]
    basis = f"The plots show the first {_MOST_ROWS:,} samples." * (summary["samples"] > _MOST_ROWS)
    tables = [figures_table("The run", summary | {"file": Path(path).name})]
    about = [f"seed {seed}"]
    return Page("Dataset", Path(path).name, about, counts, plots, tables, [_ranges(ranges)], basis)


def training_page(name: str, model: Surrogate, test: Rows) -> Page:
    """A new model's errors on the rows that it never saw."""
    record = model.record
    counts = [Card(f"{part} rows", shown(n)) for part, n in record["samples"].items()]
    tables = [errors_table(f"Errors on unseen rows, split by {record['split_by']}", record["test"])]
    inputs = [_ranges(model.domain), figures_table("Training", record["training"])]
    plots = {"Predicted against given, on unseen rows": parity_figure(model, test)}
    about = [f"{model.kind} model", f"from {record['dataset']['file']}"]
    cards = [*_error_cards(record["test"]), *counts]
    if check := record.get("check"):  # of `learn`, whose new traces have less noise than its rows
        tables.insert(0, check_table(check))
        error, noise = (f"{100 * check[name]:.2f}" for name in ("error", "noise"))
        cards = [Card("mean error of the absorbed light", error, "%", f"noise {noise} %"), *counts]
    return Page("Surrogate", Path(name).name, about, cards, plots, tables, inputs, _SCORED)


def prediction_page(
    names: tuple[str, str],
    model: Surrogate,
    rows: Rows,
    outputs: dict,
    doubts: dict,
    errors: Errors,
) -> Page:
    """`names` are those of the model and of the table."""
    plots: dict[str, Figure] = {}
    tables = [predictions_table(outputs, doubts)]
    if errors:
        plots["Predicted against given"] = parity_figure(model, rows)
        tables.insert(0, errors_table("Errors against the table's own outputs", errors))
    if single := {name: values for name, values in outputs.items() if values.ndim == 1}:
        units = model.record.get("dataset", {}).get("units", {})
        plots["Predictions"] = plot_spreads(single, units)
    cards = [Card("rows", shown(rows.size)), *_error_cards(errors)]
    own, table = (Path(name).name for name in names)
    inputs, basis = [_ranges(model.domain)], _SCORED * bool(errors)
    return Page("Predictions", table, [f"by {own}"], cards, plots, tables, inputs, basis)


def predictions_table(outputs: Mapping[str, np.ndarray], doubts: Mapping[str, np.ndarray]) -> Table:
    """The first rows of the outputs that are single numbers, with their uncertainty."""
    single = [name for name, values in outputs.items() if values.ndim == 1]
    size = len(next(iter(outputs.values())))
    lines = [
        [f"{shown(float(outputs[n][row]))} +- {shown(float(doubts[n][row]), 1)}" for n in single]
        for row in range(min(size, _SHOWN_ROWS))
    ]
    more = f"; the first {_SHOWN_ROWS} follow, and --out keeps them all" * (size > _SHOWN_ROWS)
    return Table(f"{size:,} predictions{more}", [single, *lines], ">" * len(single), 1)


def _error_cards(errors: Errors) -> Iterable[Card]:
    for name, own in list(errors.items())[:3]:
        covered = f"{100 * own['coverage']:.0f} % covered"
        yield Card(f"mean error of {name}", shown(own["mean_abs"], 2), "", covered)


def _ranges(ranges: Mapping[str, Range]) -> Table:
    rows = [(name, f"{shown(x.low)} to {shown(x.high)} {x.unit}", "") for name, x in ranges.items()]
    return Table("The range of each input", rows, "<<<")

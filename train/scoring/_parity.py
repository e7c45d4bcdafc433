"""The parity plot: a model's predictions against labels."""

import math
from typing import TYPE_CHECKING

import numpy as np

from heliograd._files import PathLike, check_suffix, replacing
from heliograd.surrogates import Surrogate
from heliograd.train.scoring._samples import Rows, Samples
from heliograd.train.scoring._score import predict_rows
from heliograd.train.scoring._sources import columns_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURES = ".png", ".svg", ".pdf"
_PANELS, _POINTS = 12, 3000  # at most


def draw_parity(path: PathLike, model: Surrogate, test: Rows) -> None:
    """Write the plot of `parity_figure` to one of the `PICTURES`."""
    page = parity_figure(model, test)
    with replacing(path) as scratch:
        page.savefig(scratch, format=check_suffix(path, PICTURES)[1:])


def parity_figure(model: Surrogate, rows: Rows) -> "Figure":
    """A panel for each output that the `rows` have, of which there must be one.

    An output that is always zero is left out.
    """
    from matplotlib.figure import Figure  # slow to import

    rows = rows.at(slice(None, None, math.ceil(rows.size / _POINTS)))
    names = [name for name in model._spread if name in rows.labels]
    names = ([name for name in names if np.any(rows.labels[name])] or names)[:_PANELS]
    predicted = predict_rows(model, rows).outputs
    units = model.record.get("dataset", {}).get("units", {})
    across = math.ceil(math.sqrt(len(names)))
    down = math.ceil(len(names) / across)
    page = Figure((3.6 * across + 0.4, 3.6 * down), layout="constrained")
    for number, name in enumerate(names, start=1):
        axes = page.add_subplot(down, across, number)
        pairs = np.stack([rows.labels[name].ravel(), predicted[name].ravel()])
        pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
        title = f"{name[:40]}, {units[name]}" if units.get(name) else name[:40]
        axes.set_title("".join(filter(str.isprintable, title)), parse_math=False)
        axes.set(xlabel="In the data", ylabel="Predicted")
        axes.locator_params(nbins=4)
        if pairs.size:
            shown = np.random.default_rng(0).permutation(pairs.shape[1])[:_POINTS]
            axes.plot(*[[pairs.min(), pairs.max()]] * 2, color="0.6", linewidth=1)
            axes.plot(*pairs[:, shown], ".", markersize=3, alpha=0.6, rasterized=True)
            note = f"mean error {np.abs(pairs[1] - pairs[0]).mean():.2g}"
            axes.text(0.04, 0.96, note, transform=axes.transAxes, va="top")
    return page


def unseen_rows(model: Surrogate, path: PathLike) -> Rows:
    """The rows of the file that `model` was trained on which were kept for its test."""
    inputs, outputs, record = list(model.domain), list(model.record["test"]), model.record
    with columns_for(model, path, grouped=True) as columns:
        return Samples(columns, inputs, outputs, record["training"]["seed"]).held("test")

"""The parity plot: a model's predictions against labels that it never saw."""

import math

import numpy as np

from heliograd._files import PathLike, check_suffix, replacing
from heliograd.surrogates import Surrogate
from heliograd.train._samples import Rows
from heliograd.train._score import in_chunks

PICTURES = ".png", ".svg", ".pdf"
_PANELS, _POINTS = 12, 3000  # at most


def draw_parity(path: PathLike, model: Surrogate, test: Rows) -> None:
    from matplotlib.figure import Figure  # slow to import

    test, names = test.at(slice(_POINTS)), list(model.record["test"])[:_PANELS]
    predicted, units = in_chunks(model.predict, test.inputs), model.record["dataset"]["units"]
    across = math.ceil(math.sqrt(len(names)))
    down = math.ceil(len(names) / across)
    page = Figure((3.6 * across + 0.4, 3.6 * down), layout="constrained")
    for number, name in enumerate(names, start=1):
        axes, errors = page.add_subplot(down, across, number), model.record["test"][name]
        pairs = np.stack([test.labels[name].ravel(), predicted[name].ravel()])
        shown = np.random.default_rng(0).permutation(pairs.shape[1])[:_POINTS]
        axes.plot(*[[pairs.min(), pairs.max()]] * 2, color="0.6", linewidth=1)
        axes.plot(*pairs[:, shown], ".", markersize=3, alpha=0.6)
        title = f"{name[:40]}, {units[name]}" if units.get(name) else name[:40]
        axes.set_title("".join(filter(str.isprintable, title)), parse_math=False)
        axes.set(xlabel="In the data", ylabel="Predicted")
        axes.locator_params(nbins=4)
        note = f"mean error {errors['mean_abs']:.2g}\nlinear fit's {errors['linear_mean_abs']:.2g}"
        axes.text(0.04, 0.96, note, transform=axes.transAxes, va="top")
    with replacing(path) as scratch:
        page.savefig(scratch, format=check_suffix(path, PICTURES)[1:])

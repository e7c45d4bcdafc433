"""A surrogate's errors on labelled samples."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np
from jax.typing import ArrayLike

from heliograd._errors import InputError
from heliograd.datasets import Dataset
from heliograd.surrogates import Surrogate

Errors = dict[str, dict[str, float]]

_CHUNK = 512  # rows


def score(model: Surrogate, dataset: Dataset) -> Errors:
    """For each output that both have, the model's errors on the samples that did not fail.

    The figures are `mean_abs`, `rms`, `p99` and `max`, in the output's unit. An output that is a
    profile also has `mean_of_peak`: the mean error as a share of each sample's own peak.
    """
    good = ~dataset.failed
    labels = {name: x[good] for name, x in dataset.outputs.items() if name in model._spread}
    if not labels or not good.any():
        raise InputError(f"The dataset has no samples of {', '.join(model._spread)} to score on.")
    return errors_of(predict_rows(model, {n: x[good] for n, x in dataset.inputs.items()}), labels)


def in_chunks(function: Callable[[Any], Any], columns: Mapping[str, np.ndarray]) -> Any:
    """`function` over the rows of `columns` in equal chunks: one compilation, bounded memory."""
    count = len(next(iter(columns.values())))
    chunks = np.resize(np.arange(count), (math.ceil(count / _CHUNK), _CHUNK))
    parts = [function({n: x[rows].astype(float) for n, x in columns.items()}) for rows in chunks]
    return jax.tree.map(lambda *leaves: np.concatenate(leaves)[:count], *parts)


def predict_rows(model: Surrogate, columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """`model.predict` for any number of rows."""
    return dict(in_chunks(model.predict, columns))


def errors_of(predicted: Mapping[str, ArrayLike], labels: Mapping[str, np.ndarray]) -> Errors:
    """The figures of `score`, for each of `labels`."""
    errors = {}
    for name, label in labels.items():
        if np.shape(predicted[name]) != label.shape:
            shapes = f"{np.shape(predicted[name])[1:]} and {label.shape[1:]}"
            raise InputError(f"The model's {name} and the data's differ in shape: {shapes}.")
        miss = np.abs(np.asarray(predicted[name], float) - label).reshape(len(label), -1)
        figures = {
            "mean_abs": miss.mean(),
            "rms": np.sqrt(np.mean(miss**2)),
            "p99": np.quantile(miss, 0.99),
            "max": miss.max(),
        }
        peaks = np.abs(label).reshape(miss.shape).max(axis=1)
        if label.ndim > 1 and peaks.any():
            figures["mean_of_peak"] = np.mean(miss.mean(axis=1)[peaks > 0] / peaks[peaks > 0])
        errors[name] = {figure: float(f"{value:.4g}") for figure, value in figures.items()}
    return errors

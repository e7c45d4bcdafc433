"""The training loop."""

import dataclasses
import itertools
import json
import math
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from heliograd import __version__
from heliograd._arrays import checked_seed, whole_number
from heliograd._errors import InputError, SolverError
from heliograd.datasets import Dataset, Range
from heliograd.surrogates._files import FORMS
from heliograd.surrogates._form import Arrays, Form
from heliograd.surrogates._model import Surrogate, finish, prepare
from heliograd.train._score import errors_of, in_chunks

MIN_SAMPLES = 20
_BATCH = 256
_ROUND = 250  # steps between looks at the validation samples
_PEAK_RATE = 4e-3

Samples = tuple[Arrays, Arrays]  # what the form prepared, and the labels


def train(
    dataset: Dataset,
    *,
    steps: int = 10_000,
    width: int = 64,
    depth: int = 3,
    seed: int = 0,
    progress: Callable[[int, int], object] | None = None,
) -> Surrogate:
    """Fit a network of `depth` hidden layers of `width` to the samples that did not fail.

    A dataset from a built-in recipe is fitted inside that recipe's physics, and any other by a
    plain network. A tenth of the samples picks the best weights along the way, and another tenth
    gives the errors in `record["test"]`. There, `baseline_mean_abs` is the error without the
    network: that of the closed forms, or of the mean. The same `seed` gives the same model.
    """
    rounds = math.ceil(whole_number("steps", steps, 1, 10**7) / _ROUND)
    hidden = [whole_number("width", width, 1, 1024)] * whole_number("depth", depth, 1, 12)
    random = np.random.default_rng(checked_seed(seed))
    order = random.permutation(np.flatnonzero(~dataset.failed))
    if len(order) < MIN_SAMPLES:
        raise InputError(
            f"Training needs {MIN_SAMPLES} samples that did not fail, and the dataset has "
            f"{len(order)}. Make a larger one."
        )
    held = len(order) // 10
    parts = order[2 * held :], order[held : 2 * held], order[:held]
    start = _untrained(dataset, parts[0], hidden, random)
    training, validation, test = (_samples(start, dataset, part) for part in parts)

    model, state = start, _optimiser(rounds).init(start._layers)
    best, least = start, math.inf
    for number in range(rounds):
        batches = random.integers(len(parts[0]), size=(_ROUND, _BATCH))
        model, state, loss = _round(model, state, training, validation, batches, rounds)
        if loss < least:
            best, least = model, float(loss)
        if progress is not None:
            progress((number + 1) * _ROUND, rounds * _ROUND)
    if least == math.inf:
        raise SolverError("Training never reached a finite loss. Check the dataset's values.")

    labels = {name: dataset.outputs[name][parts[2]] for name in start._spread}
    errors, baseline = (errors_of(_finish(one, test[0]), labels) for one in (best, start))
    for name, figures in errors.items():
        figures["baseline_mean_abs"] = baseline[name]["mean_abs"]
    record = {
        "test": errors,
        "samples": dict(zip(("training", "validation", "test"), map(len, parts), strict=True)),
        "training": {"steps": rounds * _ROUND, "width": width, "depth": depth, "seed": seed},
        "dataset": {"seed": dataset.seed, "units": dataset.units, **dataset.meta},
        "heliograd_version": __version__,
    }
    return dataclasses.replace(best, _record=json.dumps(record, default=str))


def _form_for(dataset: Dataset) -> Form:
    form = FORMS.get(str(dataset.meta.get("recipe")), FORMS["plain"])
    for name in (form.ranges.keys() - dataset.inputs) | (set(form.outputs) - set(dataset.outputs)):
        raise InputError(f"This {form.name} dataset lacks {name!r}. Make it again.")
    return form


def _untrained(
    dataset: Dataset, rows: np.ndarray, hidden: list[int], random: np.random.Generator
) -> Surrogate:
    """A model whose last layer is zero, so that it starts as its form's closed forms."""
    form = _form_for(dataset)
    spread = {}
    for name in form.outputs or dataset.outputs:
        values = dataset.outputs[name][rows].astype(float)
        deviation = np.sqrt(values.var(axis=0).mean()) or 1e-9
        spread[name] = jnp.asarray(np.stack(np.broadcast_arrays(values.mean(axis=0), deviation)))
    domain = tuple((name, _range(dataset, name)) for name in form.ranges or dataset.inputs)
    model = Surrogate((), spread, form, domain)
    features = jax.eval_shape(prepare, model, dict.fromkeys(model.domain, 0.0))["features"]
    sizes = list(itertools.pairwise([features.shape[-1], *hidden, form.corrections(spread)]))
    weights = [random.normal(size=size) * math.sqrt(2 / size[0]) for size in sizes]
    weights[-1] *= 0
    layers = tuple((jnp.asarray(w, float), jnp.zeros(w.shape[1])) for w in weights)
    return dataclasses.replace(model, _layers=layers)


def _range(dataset: Dataset, name: str) -> Range:
    if name in dataset.ranges:
        return dataset.ranges[name]
    values = dataset.inputs[name][~dataset.failed]
    if values.min() == values.max():
        raise InputError(f"The input {name!r} never varies. Leave it out of the dataset.")
    return Range(float(values.min()), float(values.max()))


def _samples(model: Surrogate, dataset: Dataset, rows: np.ndarray) -> Samples:
    inputs = {name: dataset.inputs[name][rows] for name in model.domain}
    prepared = in_chunks(lambda chunk: _prepare(model, chunk), inputs)
    labels = {name: dataset.outputs[name][rows].astype(float) for name in model._spread}
    return jax.device_put((prepared, labels))


_prepare, _finish = jax.jit(prepare), jax.jit(finish)


def _optimiser(rounds: int) -> optax.GradientTransformation:
    steps = rounds * _ROUND
    rate = optax.warmup_cosine_decay_schedule(0, _PEAK_RATE, steps // 20, steps, _PEAK_RATE / 500)
    return optax.chain(optax.clip_by_global_norm(1.0), optax.adamw(rate, weight_decay=1e-2))


def _loss(layers: Any, model: Surrogate, samples: Samples) -> Array:
    """Quadratic for small errors and linear for large ones, so that no sample rules a batch."""
    prepared, labels = samples
    predicted = finish(dataclasses.replace(model, _layers=layers), prepared)
    total = jnp.zeros(())
    for name, label in labels.items():
        scale = model._form.error_scale(name, label, prepared, model._spread)
        total += optax.huber_loss((predicted[name] - label) / scale, delta=0.3).mean()
    return total


@eqx.filter_jit
def _round(
    model: Surrogate,
    state: Any,
    training: Samples,
    validation: Samples,
    batches: np.ndarray,
    rounds: int,
) -> tuple[Surrogate, Any, Array]:
    """One step for each row of `batches`, then the loss on the validation samples."""

    def step(carry: tuple, rows: Array) -> tuple[tuple, None]:
        layers, state = carry
        slopes = jax.grad(_loss)(layers, model, jax.tree.map(lambda leaf: leaf[rows], training))
        updates, state = _optimiser(rounds).update(slopes, state, layers)
        return (optax.apply_updates(layers, updates), state), None

    layers, state = jax.lax.scan(step, (model._layers, state), jnp.asarray(batches))[0]
    return dataclasses.replace(model, _layers=layers), state, _loss(layers, model, validation)

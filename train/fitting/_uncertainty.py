"""A second network that learns where the first one errs, scaled on the validation samples."""

import dataclasses
import math

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from heliograd.surrogates import Surrogate
from heliograd.surrogates.network import (
    Arrays,
    Layers,
    finish,
    uncertainty_features,
    uncertainty_sizes,
)
from heliograd.train.fitting._descent import new_layers
from heliograd.train.fitting._loss import Batch

_WIDTH, _STEPS, _BATCH = 32, 2000, 256
_ROWS = 32_768  # the most that it learns from
_COVERAGE = 0.95  # within twice the uncertainty, joined with the label's own noise
_LEAST = 0.25  # of the fitted size, even where that noise would cover all
_REACH = 3.0  # a size is within e to this power of the mean error
_SMALLEST = 1e-5  # of an output's scale


def with_uncertainty(model: Surrogate, training: Batch, validation: Batch, seed: int) -> Surrogate:
    random = np.random.default_rng([seed, 2])
    features, errors, noises = _residuals(model, jax.tree.map(lambda x: x[:_ROWS], training))
    layers = new_layers([features.shape[1], _WIDTH, _WIDTH, len(errors)], random)
    usual = jnp.log(jnp.stack([error.mean() + _SMALLEST for error in errors.values()]))
    # Few rows cannot tell where errors are large, so they get nearly one size for all.
    bounds = jnp.full_like(usual, min(math.sqrt(len(features) / 500), _REACH)), usual
    rows = random.integers(len(features), size=(_STEPS, _BATCH))
    layers = _fitted(layers, bounds, features, errors, noises, rows)

    features, errors, noises = jax.device_get(_residuals(model, validation))
    sizes, factors = np.asarray(uncertainty_sizes((*layers, bounds), features)).T, []
    for size, error, noise in zip(sizes, errors.values(), noises.values(), strict=True):
        needed = np.sqrt(np.maximum((error / 2) ** 2 - noise**2, 0)) / size[:, None]
        factors.append(max(np.quantile(needed, _COVERAGE, method="higher"), _LEAST))
    scaled = bounds[0], usual + jnp.log(jnp.asarray(factors))
    return dataclasses.replace(model, _doubt=(*layers, scaled))


@jax.jit
def _residuals(model: Surrogate, batch: Batch) -> tuple[Array, Arrays, Arrays]:
    """The features, and the sizes of the errors and of the labels' noise on each output's scale."""
    outputs, rows = finish(model, batch.prepared), batch.rows

    def scaled(name: str, values: Array | float) -> Array:
        scale = model._form.error_scale(name, outputs, batch.prepared, model._spread)
        return (jnp.abs(values + 0 * outputs[name]) / scale).reshape(rows.size, -1)

    errors = {name: scaled(name, x - rows.labels[name]) for name, x in outputs.items()}
    noises = {name: scaled(name, rows.errors.get(name, 0.0)) for name in outputs}
    return uncertainty_features(model, batch.prepared, outputs), errors, noises


@jax.jit
def _fitted(
    layers: Layers,
    bounds: tuple[Array, Array],
    features: Array,
    errors: Arrays,
    noises: Arrays,
    rows: Array,
) -> Layers:
    """By the likelihood of Laplace's distribution, which is robust to a few large errors."""
    optimiser = optax.adamw(optax.cosine_decay_schedule(5e-3, _STEPS), weight_decay=1e-2)

    def loss(layers: Layers, own: Array) -> Array:
        sizes, total = uncertainty_sizes((*layers, bounds), features[own]), jnp.zeros(())
        for number, name in enumerate(sorted(errors)):
            size = jnp.sqrt(sizes[:, number, None] ** 2 + noises[name][own] ** 2)
            total += (jnp.log(size) + errors[name][own] / size).mean()
        return total

    def step(carry: tuple, own: Array) -> tuple[tuple, None]:
        updates, state = optimiser.update(jax.grad(loss)(carry[0], own), carry[1], carry[0])
        return (optax.apply_updates(carry[0], updates), state), None

    return jax.lax.scan(step, (layers, optimiser.init(layers)), rows)[0][0]

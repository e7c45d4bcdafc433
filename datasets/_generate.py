"""Sampling a function at scrambled Sobol points."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from heliograd._arrays import checked_seed, mixed, whole_number
from heliograd._errors import InputError
from heliograd.datasets._dataset import Dataset, Range, not_finite
from heliograd.datasets._hdf5 import MAX_BYTES

MAX_SAMPLES = 10_000_000

Arrays = dict[str, np.ndarray]
Function = Callable[[Arrays, np.ndarray], tuple[Mapping[str, Any], Mapping[str, Any]]]


def generate(
    function: Function,
    ranges: Mapping[str, Range],
    samples: int,
    *,
    seed: int = 0,
    batch: int = 64,
    units: Mapping[str, str] | None = None,
    meta: Mapping[str, Any] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Dataset:
    """Evaluate `function` at scrambled Sobol points in `ranges`.

    A sample's inputs and seed do not depend on `samples` or `batch`, so a longer run extends a
    shorter one. A sample with an output or an error that is not finite is flagged as failed.

    Args:
        function: `function(inputs, seeds) -> (outputs, errors)`. It gets a float64 array for
            each range and uint32 seeds, all of shape (batch,), and returns two dicts of arrays
            of shape (batch, ...). The last batch is padded, so that nothing compiles twice.
        ranges: The range of each input by name.
        samples: The number of samples.
        seed: Sets the scrambling and the samples' seeds.
        batch: The number of samples in each call.
        units: The outputs' units by name; those of the inputs come from `ranges`.
        meta: Stored with the dataset.
        progress: Called with the samples done and their total after each batch.
    """
    samples = whole_number("samples", samples, 1, MAX_SAMPLES)
    batch = whole_number("batch", batch, 1, MAX_SAMPLES)
    seed = checked_seed(seed)
    if not 0 < len(ranges) <= 1000 or not all(isinstance(r, Range) for r in ranges.values()):
        raise InputError("ranges must give a Range for each of 1 to 1,000 inputs.")
    _check_size(samples, 8 * len(ranges))
    inputs = _draw(ranges, samples, seed)
    stores: tuple[Arrays, Arrays] = ({}, {})
    for start in range(0, samples, batch):
        done = min(start + batch, samples)
        index = np.minimum(np.arange(start, start + batch), samples - 1)
        result = function({name: x[index] for name, x in inputs.items()}, _seeds(seed, index))
        parts = _checked(result, batch)
        if start == 0:
            size = sum(array[:1].nbytes for part in parts for array in part.values())
            _check_size(samples, size + 8 * len(ranges) + 1)
            for store, part in zip(stores, parts, strict=True):
                store.update(
                    {k: np.empty((samples, *x.shape[1:]), x.dtype) for k, x in part.items()}
                )
        for store, part in zip(stores, parts, strict=True):
            if _layout(part) != _layout(store):
                raise InputError(
                    f"The function must return the same arrays for every batch; it gave "
                    f"{_layout(store)} and then {_layout(part)}."
                )
            for name, array in part.items():
                store[name][start:done] = array[: done - start]
        if progress is not None:
            progress(done, samples)
    outputs, errors = stores
    return Dataset(
        inputs=inputs,
        outputs=outputs,
        errors=errors,
        failed=np.any([not_finite(x) for store in stores for x in store.values()], axis=0),
        ranges=dict(ranges),
        units={name: span.unit for name, span in ranges.items() if span.unit} | dict(units or {}),
        seed=seed,
        meta=dict(meta or {}),
    )


def _draw(ranges: Mapping[str, Range], samples: int, seed: int) -> Arrays:
    from scipy.stats import qmc  # slow to import

    sobol = qmc.Sobol(len(ranges), seed=seed)
    # In two draws, since SciPy warns when the first is not a power of two.
    points = np.concatenate([sobol.random(1), sobol.random(samples)])[:samples]
    return {name: span._at(x) for (name, span), x in zip(ranges.items(), points.T, strict=True)}


def _seeds(seed: int, index: np.ndarray) -> np.ndarray:
    """Well-mixed seeds that differ for every index: each step below is a bijection."""
    offset, mask = np.random.SeedSequence(seed).generate_state(2)
    return mixed((index.astype(np.uint32) + offset) * np.uint32(0x9E3779B1) ^ mask)


def _checked(result: Any, batch: int) -> list[Arrays]:
    pair = isinstance(result, tuple | list) and len(result) == 2
    if not pair or not all(isinstance(part, Mapping) for part in result) or not result[0]:
        raise InputError("The function must return (outputs, errors), two dicts of arrays.")
    parts = [{name: np.asarray(array) for name, array in part.items()} for part in result]
    for name, array in (*parts[0].items(), *parts[1].items()):
        if array.shape[:1] != (batch,) or array.dtype.kind not in "biuf":
            raise InputError(
                f"The function must return numbers of shape ({batch}, ...); "
                f"{name!r} is {array.dtype} of shape {array.shape}."
            )
        if name not in parts[0] or array.shape != parts[0][name].shape:
            raise InputError(f"The errors {name!r} need an output of the same name and shape.")
    return parts


def _layout(arrays: Arrays) -> dict[str, str]:
    return {name: f"{array.dtype}{list(array.shape[1:])}" for name, array in arrays.items()}


def _check_size(samples: int, bytes_each: int) -> None:
    if samples * bytes_each > MAX_BYTES:
        raise InputError(
            f"{samples:,} samples are past the limit of {MAX_BYTES / 1e9:g} GB for a dataset. "
            f"Ask for at most {MAX_BYTES // bytes_each:,}."
        )

"""One batch of samples: its Sobol points and seeds, and its labels."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from heliograd._arrays import mixed
from heliograd._errors import HeliogradError, InputError
from heliograd.datasets.samples._dataset import Range, not_finite

Arrays = dict[str, np.ndarray]
Function = Callable[[Arrays, np.ndarray], tuple[Mapping[str, Any], ...]]
_PARTS = ("outputs", "errors", "gradients")


class Points(NamedTuple):
    """The samples from `start` on, of which the function takes `size` at a time."""

    start: int
    size: int
    inputs: Arrays
    seeds: np.ndarray


class Batch(NamedTuple):
    """Labelled samples from `start` on.

    Attributes:
        arrays: By their names in a file. There are no labels if the function refused every sample.
        cause: Why the first flagged sample failed.
        raised: Whether the function raised an error for any sample.
    """

    start: int
    arrays: Arrays
    cause: str
    raised: bool

    @property
    def stop(self) -> int:
        return self.start + len(self.arrays["failed"])

    @property
    def labels(self) -> Arrays:
        return {name: x for name, x in self.arrays.items() if name.startswith(_PARTS)}


def points(
    ranges: Mapping[str, Range], seed: int, size: int, start: int, stop: int
) -> Iterator[Points]:
    """The samples from `start` to before `stop`, a batch at a time."""
    from scipy.stats import qmc  # slow to import

    sobol = qmc.Sobol(len(ranges), seed=seed)
    if start:
        sobol.fast_forward(start)
    for first in range(start, stop, size):
        count = min(size, stop - first)
        # In two draws, since SciPy warns when the very first is not a power of two.
        shares = np.concatenate([sobol.random(1), sobol.random(count - 1)])
        inputs = {
            name: span._at(x) for (name, span), x in zip(ranges.items(), shares.T, strict=True)
        }
        yield Points(first, size, inputs, _seeds(seed, np.arange(first, first + count)))


def label(function: Function, task: Points) -> Batch:
    """Call `function` on the points. If it refuses them, halve them to find the culprits."""
    count, causes = len(task.seeds), {}
    labels: Arrays = {}
    spans = [(0, count)]
    while spans:
        low, high = spans.pop()
        index = np.minimum(np.arange(low, low + task.size), high - 1)
        try:
            result = function({n: x[index] for n, x in task.inputs.items()}, task.seeds[index])
        except HeliogradError as error:
            if high - low == 1:
                causes[low] = str(error)
            else:
                spans += [((low + high) // 2, high), (low, (low + high) // 2)]
            continue
        arrays = _checked(result, task.size, len(task.inputs))
        labels = labels or {name: blank(x, count) for name, x in arrays.items()}
        check_layout(labels, arrays)
        for name, array in arrays.items():
            labels[name][low:high] = array[: high - low]
    invalid = {name: not_finite(array) for name, array in labels.items()}
    failed = np.any([np.isin(np.arange(count), list(causes)), *invalid.values()], axis=0)
    first = int(failed.argmax())
    faults = (f"{name} is not finite." for name, bad in invalid.items() if bad[first])
    cause = causes[first] if first in causes else next(faults, "")
    inputs = {f"inputs/{name}": x for name, x in task.inputs.items()}
    return Batch(task.start, {"failed": failed} | inputs | labels, cause, bool(causes))


def blank(like: np.ndarray, rows: int) -> np.ndarray:
    """Rows of the form of `like` for samples without labels: NaN, or zero in whole numbers."""
    return np.full((rows, *like.shape[1:]), np.nan if like.dtype.kind == "f" else 0, like.dtype)


def check_layout(earlier: Arrays, later: Arrays) -> None:
    """Refuse labels whose names, types or shapes have changed."""
    first, second = (
        {name: f"{x.dtype}{list(x.shape[1:])}" for name, x in arrays.items()}
        for arrays in (earlier, later)
    )
    for name in sorted(first.keys() | second.keys()):
        if first.get(name) != second.get(name):
            raise InputError(
                f"Every batch must give the same arrays; {name} was {first.get(name, 'absent')} "
                f"and then {second.get(name, 'absent')}. Keep only outputs of a fixed shape."
            )


def _seeds(seed: int, index: np.ndarray) -> np.ndarray:
    """Well-mixed seeds that differ for every index: each step below is a bijection."""
    offset, mask = np.random.SeedSequence(seed).generate_state(2)
    return mixed((index.astype(np.uint32) + offset) * np.uint32(0x9E3779B1) ^ mask)


def _checked(result: Any, size: int, inputs: int) -> Arrays:
    listed = isinstance(result, tuple | list) and len(result) in (2, 3)
    if not listed or not all(isinstance(part, Mapping) for part in result) or not result[0]:
        raise InputError(
            "The function must return (outputs, errors), two dicts of arrays, and may add a "
            "third of gradients."
        )
    arrays = {}
    for kind, part in zip(_PARTS, result, strict=False):
        for name, values in part.items():
            arrays[f"{kind}/{name}"] = array = np.asarray(values)
            if array.shape[:1] != (size,) or array.dtype.kind not in "biuf":
                raise InputError(
                    f"The function must return numbers of shape ({size}, ...); "
                    f"{name!r} is {array.dtype} of shape {array.shape}."
                )
            output = arrays[f"outputs/{name}"].shape if name in result[0] else None
            if kind == "errors" and array.shape != output:
                raise InputError(f"The errors {name!r} need an output of the same name and shape.")
            if kind == "gradients" and (output != (size,) or array.shape != (size, inputs)):
                raise InputError(
                    f"The gradients {name!r} need the shape ({size}, {inputs}), and an output of "
                    "the same name with one number a sample."
                )
    return arrays

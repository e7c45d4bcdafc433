"""Sampling a function at scrambled Sobol points."""

from collections.abc import Mapping
from typing import Any, overload

from heliograd._arrays import checked_seed, whole_number
from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd.datasets.samples._batches import Function
from heliograd.datasets.samples._cluster import checked_workers
from heliograd.datasets.samples._dataset import Dataset, Range
from heliograd.datasets.samples._run import Job, Progress, Summary, run

MAX_SAMPLES = 10_000_000


@overload
def generate(
    function: Function, ranges: Mapping[str, Range], samples: int, *, out: None = None, **more: Any
) -> Dataset: ...
@overload
def generate(
    function: Function, ranges: Mapping[str, Range], samples: int, *, out: PathLike, **more: Any
) -> Summary: ...
def generate(  # type: ignore[misc]
    function: Function,
    ranges: Mapping[str, Range],
    samples: int,
    *,
    seed: int = 0,
    batch: int = 64,
    units: Mapping[str, str] | None = None,
    meta: Mapping[str, Any] | None = None,
    progress: Progress = None,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Dataset | Summary:
    """Evaluate `function` at scrambled Sobol points in `ranges`.

    A sample's inputs and seed do not depend on `samples` or `batch`, so a longer run extends a
    shorter one. A sample is flagged as failed if one of its labels is not finite, or if the
    function raises a `HeliogradError` for it; `meta["failures"]` then has the count and a cause.

    Args:
        function: `function(inputs, seeds) -> (outputs, errors)`. It gets a float64 array for
            each range and uint32 seeds, all of shape (batch,), and returns two dicts of arrays
            of shape (batch, ...). A third dict may hold gradients, of shape (batch, inputs). The
            last batch is padded, so that nothing compiles twice.
        ranges: The range of each input by name.
        samples: The number of samples.
        seed: Sets the scrambling and the samples' seeds.
        batch: The number of samples in each call.
        units: The outputs' units by name; those of the inputs come from `ranges`.
        meta: Stored with the dataset.
        progress: Called with the samples done and their total after each batch.
        out: An HDF5 file to write as the run goes. The same call resumes a run that was killed,
            and the result is a summary of the file in place of the dataset.
        workers: The number of processes in a local Dask cluster.
        scheduler: The address of an existing Dask cluster.
    """
    samples = whole_number("samples", samples, 1, MAX_SAMPLES)
    batch = whole_number("batch", batch, 1, MAX_SAMPLES)
    seed = checked_seed(seed)
    if not 0 < len(ranges) <= 1000 or not all(isinstance(r, Range) for r in ranges.values()):
        raise InputError("ranges must give a Range for each of 1 to 1,000 inputs.")
    known = {name: span.unit for name, span in ranges.items() if span.unit} | dict(units or {})
    meta = dict(meta or {})
    identity = [getattr(function, "__qualname__", type(function).__qualname__), meta]
    job = Job(function, dict(ranges), samples, seed, batch, lambda _: known, meta, identity)
    return run(job, out, checked_workers(workers, scheduler), scheduler, progress)

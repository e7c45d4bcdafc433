"""A surrogate applied to the rows of a file."""

from pathlib import Path

import numpy as np

from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd.datasets import read_dataset, read_table
from heliograd.surrogates import Surrogate
from heliograd.surrogates._model import inside, objection
from heliograd.train._score import Errors, errors_of, predict_rows

Arrays = dict[str, np.ndarray]


def apply_to_file(model: Surrogate, path: PathLike) -> tuple[Arrays, Arrays, Errors]:
    """The inputs in a table or a dataset, their predictions, and the errors on any labels there."""
    if Path(path).suffix.lower() in (".h5", ".hdf5"):
        data = read_dataset(path)
        rows = np.flatnonzero(~data.failed)
        for name in model.domain.keys() - data.inputs:
            raise InputError(f"{path}: the model's input {name!r} is absent. Give its own dataset.")
        inputs = {name: data.inputs[name][rows] for name in model.domain}
        labels = {name: values[rows] for name, values in data.outputs.items()}
        places = [f"sample {row}" for row in rows]
    else:
        table = read_table(path, model.domain)
        inputs = {name: table.numbers(name) for name in model.domain}
        single = [name for name, spread in model._spread.items() if spread.ndim == 1]
        labels = {name: table.numbers(name) for name in single if name in table}
        places = [f"line {table.line(row)}" for row in range(len(table))]
    if not places:
        raise InputError(f"{path}: there is no usable row. Give a file with some.")
    for row in np.flatnonzero(~np.asarray(inside(model, inputs)))[:1]:
        cause = objection(model, {name: values[row] for name, values in inputs.items()})
        raise InputError(f"{path}, {places[row]}: {cause}. Mend the row, or take it out.")
    outputs = predict_rows(model, inputs)
    return inputs, outputs, errors_of(outputs, {n: labels[n] for n in outputs if n in labels})


def flat_columns(outputs: Arrays) -> Arrays:
    """One column for each number of each output; those of a profile are numbered from 0."""
    columns: Arrays = {}
    for name, values in outputs.items():
        each = values.reshape(len(values), -1).T
        columns |= (
            {name: values} if values.ndim == 1 else {f"{name}_{k}": x for k, x in enumerate(each)}
        )
    return columns

"""The commands that train and apply surrogates."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from heliograd import InputError
from heliograd._files import check_writable
from heliograd.cli import _options as options
from heliograd.cli._terminal import print_json, print_table, progress, shown

if TYPE_CHECKING:
    from heliograd.surrogates import Surrogate

_SHOWN_ROWS = 20


def train(
    file: Annotated[str, Argument(metavar="FILE.h5", help="A dataset.")],
    out: Annotated[str, Option(metavar="MODEL.h5", help="The model to write.")],
    steps: Annotated[int, Option(metavar="N", help="Of the optimiser.")] = 10_000,
    width: Annotated[int, Option(metavar="N", help="Of each hidden layer.")] = 64,
    depth: Annotated[int, Option(metavar="N", help="Hidden layers.")] = 3,
    seed: options.Seed = 0,
    json: options.Json = False,
) -> None:
    """Fit a surrogate to a dataset, and test it on samples that it did not see."""
    from heliograd import train as training
    from heliograd.datasets import read_dataset
    from heliograd.surrogates import save_surrogate

    check_writable(out)
    options.check_distinct([out], [file])
    data, counter = read_dataset(file), progress("Steps")
    try:
        model = training.train(
            data, steps=steps, width=width, depth=depth, seed=seed, progress=counter
        )
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    save_surrogate(out, model)
    record = model.record
    if json:
        print_json({"file": out, "kind": model.kind} | record)
    else:
        _print_errors(
            f"{out}: errors on {record['samples']['test']:,} unseen samples", record["test"]
        )


def predict(
    model: Annotated[str, Argument(help="A model file, trough-optics or receiver-heat.")],
    table: Annotated[str, Argument(help="A CSV file with a column an input, or a dataset.")],
    out: Annotated[
        str | None, Option(metavar="FILE.csv", help="Write the inputs with their predictions.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Apply a surrogate to a table, and score it on any outputs that the table holds."""
    from heliograd.datasets import write_table
    from heliograd.train._apply import apply_to_file, flat_columns

    if out is not None:
        check_writable(out)
        options.check_distinct([out], [model, table])
    inputs, outputs, errors = apply_to_file(_surrogate(model), table)
    count = len(next(iter(inputs.values())))
    if out is not None:
        write_table(out, inputs | flat_columns(outputs))
    if json:
        predictions = {name: values.tolist() for name, values in outputs.items()}
        print_json({"rows": count, "predictions": predictions, "test": errors})
        return
    single = {
        name: values[:_SHOWN_ROWS].tolist() for name, values in outputs.items() if values.ndim == 1
    }
    rows = [list(single), *zip(*(map(shown, values) for values in single.values()), strict=True)]
    more = f"; the first {_SHOWN_ROWS} follow, and --out keeps them all" * (count > _SHOWN_ROWS)
    print_table(f"{count:,} predictions{more}", rows, ">" * len(single))
    if errors:
        _print_errors("Errors against the table's own outputs", errors)


def _surrogate(name: str) -> "Surrogate":
    from heliograd.surrogates import load_surrogate
    from heliograd.surrogates._files import shipped_paths

    return load_surrogate(name if Path(name).is_file() else shipped_paths().get(name, name))


def _print_errors(title: str, errors: dict[str, dict[str, float]]) -> None:
    figures = list(dict.fromkeys(figure for by in errors.values() for figure in by))
    rows = [("", *figures)]
    rows += [(name, *(shown(by.get(f), 2) for f in figures)) for name, by in errors.items()]
    print_table(title, rows, "<" + ">" * len(figures))

"""Writing columns as CSV."""

import csv
import io
from collections.abc import Mapping
from typing import Any

import numpy as np

from heliograd._errors import InputError
from heliograd._files import PathLike, replacing
from heliograd.datasets.tables._table import FORMULA


def write_table(path: PathLike, columns: Mapping[str, Any]) -> None:
    """Write columns of equal length as CSV, replacing `path` only with a complete file.

    Numbers keep every digit, NaN and None are blank, and booleans are 1 and 0. Text that a
    spreadsheet would run as a formula gets a leading apostrophe, which `read_table` removes.
    """
    cells = [_formatted(path, name, values) for name, values in columns.items()]
    if len({len(column) for column in cells}) != 1:
        lengths = {name: len(column) for name, column in zip(columns, cells, strict=True)}
        raise InputError(f"{path}: a table needs columns of one length; got {lengths}.")
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(_cell, map(str, columns)))
    writer.writerows(zip(*cells, strict=True))
    text = buffer.getvalue()
    with replacing(path) as scratch:  # Excel needs the byte-order mark to recognise UTF-8
        scratch.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", "replace"))


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return f"'{value}" if FORMULA.match(value) else value
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    if value is None or value != value:
        return ""
    return str(value) if isinstance(value, int | float | np.number) else _cell(str(value))


def _formatted(path: PathLike, name: str, values: Any) -> list[str]:
    array = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    if array.ndim != 1:
        raise InputError(
            f"{path}: column {name!r} must hold one value a row; its shape is {array.shape}."
        )
    return [_cell(value) for value in array]

"""Columns in HDF5 files that other programs wrote."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import h5py
import numpy as np

from heliograd._errors import InputError, suggest
from heliograd.datasets.hdf5 import reading, walk
from heliograd.datasets.measurements._groups import Cells, Grouping, infer_grouping
from heliograd.datasets.measurements._view import Block, Columns, DiskBuffer, as_values
from heliograd.datasets.tables import name_key

MAX_ROWS = 1_000_000_000
MAX_WIDTH = 100_000  # values in one row of an array
_CHUNK = 65_536  # rows


@dataclass
class _Column:
    """An array, or one field of a compound array. A `row_vector` has the shape (1, rows)."""

    array: h5py.Dataset
    field: str | None = None
    row_vector: bool = False

    @property
    def dtype(self) -> np.dtype:
        return self.array.dtype if self.field is None else self.array.dtype[self.field]

    @property
    def shape(self) -> tuple[int, ...]:
        shape = (*self.array.shape, *self.dtype.shape)[self.row_vector :]
        return shape[:1] if shape[1:] == (1,) else shape

    @property
    def is_numeric(self) -> bool:
        return self.dtype.base.kind in "biuf"

    @property
    def is_label(self) -> bool:
        is_text = h5py.check_string_dtype(self.dtype) is not None
        return len(self.shape) == 1 and (self.is_numeric or is_text)

    @cached_property
    def _packing(self) -> dict[str, np.ndarray]:
        """netCDF's marks for missing values, and its scaling."""
        names = ("_FillValue", "missing_value", "scale_factor", "add_offset")
        found = {name: np.ravel(self.array.attrs.get(name, "")) for name in names}
        return {name: x for name, x in found.items() if x.size and x.dtype.kind in "iuf"}

    def stored(self, start: int, stop: int) -> np.ndarray:
        source = self.array if self.field is None else self.array.fields(self.field)
        rows = source[0, start:stop] if self.row_vector else source[start:stop]
        return rows.reshape(len(rows), *self.shape[1:])

    def values(self, start: int, stop: int) -> np.ndarray:
        stored, packing = self.stored(start, stop), self._packing
        values = as_values(stored)
        for name in packing.keys() & {"_FillValue", "missing_value"}:
            values[np.isin(stored, packing[name].astype(stored.dtype))] = np.nan
        return values * packing.get("scale_factor", [1])[0] + packing.get("add_offset", [0])[0]

    def cells(self, start: int, stop: int) -> Cells:
        if self.is_numeric:
            return self.values(start, stop)
        return [cell.decode(errors="replace").strip() for cell in self.stored(start, stop)]


class _Catalogue:
    """The columns of a file by their paths."""

    def __init__(self, path: str, file: h5py.File) -> None:
        self.path, self._by_pandas = path, False
        self.columns: dict[str, _Column | None] = {}  # None for a link
        for name, item in walk(path, file):
            if item is None:
                self.columns[name] = None
            elif isinstance(item, h5py.Group):
                self._by_pandas |= "pandas_type" in item.attrs
            elif isinstance(item, h5py.Dataset) and item.shape:
                fields = item.dtype.names or ()
                self.columns |= {f"{name}/{field}": _Column(item, field) for field in fields}
                self.columns |= {} if fields else {name: _Column(item)}

    def matches(self, name: str) -> list[str]:
        """The path `name`, or else the paths that end in it, exactly or failing that loosely."""
        wanted = name.strip("/")
        if wanted in self.columns:
            return [wanted]
        exact = [path for path in self.columns if path.endswith(f"/{wanted}")]
        return exact or [
            x for x in self.columns if name_key(wanted) in (name_key(x), name_key(self._leaf(x)))
        ]

    def _leaf(self, path: str) -> str:
        column = self.columns[path]
        return (column and column.field) or path.rpartition("/")[2]

    def find(self, name: str) -> _Column:
        found = self.matches(name)
        if len(found) > 1:
            raise InputError(
                f"{self.path}: {name!r} may be {' or '.join(map(repr, found[:5]))}. "
                "Give its whole path."
            )
        if not found and self._by_pandas:
            raise InputError(
                f"{self.path}: there is no array {name!r}, and pandas wrote this file in a layout "
                "of its own. Save it with to_csv, or to_hdf(format='table', data_columns=True)."
            )
        if not found:
            known = [x if "/" in name else self._leaf(x) for x in self.columns]
            hint = suggest(name, known[:200]) if known else "The file holds no arrays."
            raise InputError(f"{self.path}: there is no array {name!r}. {hint}")
        if (column := self.columns[found[0]]) is None:
            raise InputError(
                f"{self.path}: {name!r} is a link or is stored in another file, which Heliograd "
                "does not follow. Name the array itself, in the file that holds it."
            )
        return column


def hdf5_columns(
    path: str,
    file: h5py.File,
    names: list[str],
    optional: list[str],
    group: str | None,
    buffer: DiskBuffer,
) -> Columns:
    """The named arrays, read as they are needed. The groups are found at once, and buffered."""
    catalogue = _Catalogue(path, file)
    present = [name for name in optional if catalogue.matches(name)]
    chosen = {name: catalogue.find(name) for name in (*names, *present)}
    rows = _count_rows(path, catalogue, chosen)
    grouping = None
    if group:
        labels = catalogue.find(group)
        if not labels.is_label or (chosen and labels.shape != (rows,)):
            raise InputError(
                f"{path}: to group by {group!r}, it must hold one number or text for each of the "
                f"{rows:,} rows; it is {labels.dtype} of shape {labels.shape}. Name another array."
            )
        grouping = Grouping(group, labels.cells(0, 1000))
    elif group is None and rows:
        homes = {column.array.parent.name for column in chosen.values()}
        fit = {
            n: x for n, x in catalogue.columns.items() if x and x.is_label and x.shape[0] == rows
        }
        nearest = sorted(fit, key=lambda name: fit[name].array.parent.name not in homes)
        if grouping := infer_grouping(nearest, lambda name: fit[name].cells(0, 1000)):
            labels = fit[grouping.name]
    if grouping is not None:
        for start in range(0, rows, _CHUNK):
            buffer.append([_keys(path, grouping, labels, start)])

    def read(start: int, stop: int) -> Block:
        with reading(path, "dataset"):
            values = {name: column.values(start, stop) for name, column in chosen.items()}
        groups = None if grouping is None else grouping.hashes(buffer.read(start, stop)[0])
        return Block(values, {}, {}, np.zeros(stop - start, bool), groups)

    shapes = {name: column.shape[1:] for name, column in chosen.items()}
    grouped_by = None if grouping is None else str(grouping)
    return Columns(path, shapes, grouped_by, rows, read, "row {}".format)


def _keys(path: str, grouping: Grouping, labels: _Column, start: int) -> np.ndarray:
    cells: Any = labels.cells(start, start + _CHUNK)
    if labels.dtype.kind in "iu" and not grouping.by_day and np.nanmax(np.abs(cells)) >= 2**53:
        cells = list(map(str, labels.stored(start, start + _CHUNK)))  # too long for a float
    return grouping.keys(cells, lambda row: f"{path}, row {start + row}")


def _count_rows(path: str, catalogue: _Catalogue, chosen: dict[str, _Column]) -> int:
    """The one length of the chosen arrays, which must hold numbers."""
    if not chosen:
        return 0
    shapes = {column.array.shape for column in chosen.values()}
    if len(shapes) == 1 and len(shape := shapes.pop()) == 2 and shape[0] == 1:  # as MATLAB writes
        for column in filter(None, catalogue.columns.values()):
            column.row_vector = column.array.shape == shape
    first, rows = next((name, column.shape[0]) for name, column in chosen.items())
    for name, column in chosen.items():
        if not column.is_numeric:
            raise InputError(f"{path}: {name!r} does not hold real numbers. Name another array.")
        if column.shape[0] != rows:
            raise InputError(
                f"{path}: {first!r} has {rows:,} rows and {name!r} has {column.shape[0]:,}. "
                "Give arrays of one length, with the rows along their first axis."
            )
        if rows > MAX_ROWS or math.prod(column.shape[1:]) > MAX_WIDTH:
            raise InputError(
                f"{path}: {name!r} has the shape {column.shape}, past the limit of {MAX_ROWS:,} "
                f"rows of {MAX_WIDTH:,} values. Keep only the part that is needed."
            )
    if not rows:
        raise InputError(f"{path}: {first!r} has no rows. Add the data.")
    return rows

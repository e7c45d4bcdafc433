"""Tables of named columns in CSV files."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import chain
from operator import itemgetter
from typing import Any

import numpy as np

from heliograd._errors import InputError, suggest, warn
from heliograd._files import PathLike, replacing
from heliograd.datasets._numbers import EITHER_WAY, decimal_marks, is_number, parse_either
from heliograd.datasets._sheet import HEADER_ROWS, Sheet, split, trimmed
from heliograd.datasets._text import quoted, read_text

_FORMULA = re.compile(r"'*[\t\r]|'*\s*[=+\-@]")
_TOTALS = re.compile(r"(grand )?(totals?|sum|summe|average|mean):?", re.IGNORECASE)
_UNIT = re.compile(
    r"[\[(].*[\])]|-|(?!n/a)[a-z]+/[a-z(]\S*|°\s?\w?|%|deg\w*|units?|m?rad|[kmch]?(m|wh?|pa|bar|g|j)|[cfks]",
    re.IGNORECASE,
)


class Table:
    """Named columns of cells, as `read_table` returns them.

    Names match without regard to case, and with spaces, slashes or brackets for underscores.

    Attributes:
        path: The file that was read.
        names: The columns' names as the file spells them.
    """

    def __init__(self, header: Iterable[str], body: Sheet) -> None:
        self.path = body.path
        self._header = [_unescaped(name) for name in trimmed(header)]
        self.names = tuple(name for name in self._header if name)
        if not body.rows:
            raise InputError(f"{self.path}: there are no rows below the header. Add the data.")
        if any(_TOTALS.fullmatch(cell.strip()) for cell in body.rows[-1]) and len(body.rows) > 1:
            warn(f"{self.path}, line {body.lines[-1]}: this row of totals is left out.")
            body = body.part(0, -1)
        width = len(self._header)
        for row, line in zip(body.rows, body.lines, strict=True):
            if len(row) > width and "".join(row[width:]).strip():
                raise InputError(
                    f"{self.path}, line {line}: {len(trimmed(row))} cells under {width} column "
                    "names. Name every column; if numbers have decimal commas, separate the "
                    "columns with semicolons."
                )
        self._body = body

    def __len__(self) -> int:
        return len(self._body.rows)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and _key(name) in map(_key, self.names)

    def __repr__(self) -> str:
        return f"Table({self.path!r}, {len(self)} rows, names={self.names})"

    def line(self, row: int) -> int:
        """The line of the file on which the row with this index begins."""
        return self._body.lines[row]

    def text(self, name: str) -> list[str]:
        """The cells of a column, without surrounding space."""
        return [_unescaped(cell) for cell in self._cells(name)]

    def numbers(self, name: str, *, missing: bool = False) -> np.ndarray:
        """A column as float64.

        A cell that is blank, not a number or not finite is refused, or is NaN if `missing`.
        """
        cells = self._cells(name)
        joined = "\n".join(cells)
        mark = self._decimal_mark(name, cells, joined)
        try:
            if "_" in joined:  # Python would read 1_0 as ten
                raise ValueError
            values = np.fromiter(map(float, cells), float, len(cells))
        except ValueError:
            known = {cell: parse_either(cell, mark) for cell in set(cells)}
            values = np.array([known[cell] for cell in cells])
        bad = ~np.isfinite(values)
        if bad.any() and not missing:
            row = int(bad.argmax())
            found = f"{quoted(cells[row])} is not a finite number"
            raise InputError(
                f"{self._place(row, name)}: {found if cells[row].strip() else 'the cell is empty'}"
                ". Write a plain number such as -12.5, or delete the row."
            )
        values[bad] = np.nan
        return values

    def _place(self, row: int, name: str) -> str:
        return f"{self.path}, line {self.line(row)}, column {name!r}"

    def _index(self, name: str) -> int:
        found = [i for i, other in enumerate(self._header) if other and _key(other) == _key(name)]
        if len(found) > 1:
            found = [i for i in found if self._header[i] == name.strip()] or found
        if len(found) > 1:
            raise InputError(f"{self.path}: {len(found)} columns are named {name!r}. Rename one.")
        if not found:
            names = [name[:60] for name in self.names[:100]]
            hint = suggest(name, names).replace("Choose from:", "Add it; the file has:")
            raise InputError(f"{self.path}: there is no column {name!r}. {hint}")
        return found[0]

    def _cells(self, name: str) -> list[str]:
        index = self._index(name)
        try:
            return list(map(itemgetter(index), self._body.rows))
        except IndexError:
            return [row[index] if index < len(row) else "" for row in self._body.rows]

    @cached_property
    def _marks(self) -> set[str]:
        rows = self._body.rows[:: len(self) // 200 + 1]
        return decimal_marks(chain.from_iterable(rows))

    def _decimal_mark(self, name: str, cells: list[str], joined: str) -> str:
        """The mark by which to read cells such as 1,234, or an error if the table leaves doubt."""
        if "," not in joined and ("." not in joined or "," not in self._marks):
            return "."
        found = EITHER_WAY.findall(joined)
        doubtful = {"," if "," in cell else ".": cell for cell in found[::-1]}
        if not doubtful:
            return "."
        usual = {","} if "," in doubtful and self._body.separator == ";" else set()
        marks = decimal_marks(cells) or self._marks or usual
        if len(doubtful) == 1 and "." in doubtful and "," not in marks:
            return "."
        if "." not in doubtful and len(marks) == 1:
            return next(iter(marks))
        cell = doubtful.get(".") or doubtful[","]
        row = next(i for i, other in enumerate(cells) if cell in other)
        raise InputError(
            f"{self._place(row, name)}: the mark in {quoted(cell)} may be a decimal mark or a "
            "thousands separator. Save the file with one decimal mark and no thousands separators."
        )


def read_table(path: PathLike, required: Iterable[str] = ()) -> Table:
    """Read a CSV file that has a row of column names, among them all of `required`.

    The separator, the decimal mark and the encoding are detected. Title rows, blank rows and
    empty columns at the end are skipped.
    """
    required = [required] if isinstance(required, str) else list(required)
    sheet = split(path, read_text(path))
    at = _header_row(sheet, required)
    table = Table(sheet.rows[at], sheet.part(at + 1))
    for name in required:
        table._index(name)
    first = list(filter(None, trimmed(sheet.rows[at + 1])))
    if first and not any(map(is_number, first)) and all(map(_UNIT.fullmatch, first)):
        below = sheet.rows[at + 2 : at + 3]
        if any(is_number(cell) for row in below for cell in row):
            raise InputError(
                f"{path}, line {table.line(0)}: this is a row of units. Check that the values "
                "are in the units that the columns' names ask for, and delete the row."
            )
    return table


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


def _header_row(sheet: Sheet, required: list[str]) -> int:
    """The first row with the most required names; of those, the widest that has no number."""
    wanted = set(map(_key, required))

    def merit(index: int) -> tuple[int, int]:
        names = {_key(_unescaped(cell)) for cell in sheet.rows[index]} - {""}
        return len(names & wanted), 0 if any(map(is_number, names)) else len(names)

    best = max(range(min(len(sheet.rows), HEADER_ROWS)), key=merit)
    above = (list(filter(None, trimmed(row))) for row in sheet.rows[:best])
    if merit(best) == (0, 0) or any(len(row) > 1 and all(map(is_number, row)) for row in above):
        raise InputError(
            f"{sheet.path}: no row of column names stands above the numbers. Add one"
            + (f" with {', '.join(required)}." if required else ".")
        )
    return best


def _key(name: str) -> str:
    """A name in the form that is compared: "Wind (m/s)" is "wind_m_s"."""
    plain = unicodedata.normalize("NFKC", name).replace("\u00b0", "").casefold()
    return re.sub(r"[\s_/()\[\]]+", "_", plain).strip("_")


def _unescaped(cell: str) -> str:
    cell = cell.strip()
    if cell.startswith("'") and _FORMULA.match(cell):
        cell = cell[1:]
    return cell if cell.isascii() else unicodedata.normalize("NFC", cell)


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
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

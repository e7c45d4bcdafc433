"""Tables from the test of a collector: steady points, or a log."""

import re
from collections.abc import Mapping
from typing import final

import numpy as np

from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd._units import HOUR
from heliograd.datasets.measurements._quantities import (
    KINDS,
    SECONDS,
    Column,
    assigned,
    meaning,
    plain,
    unassigned,
)
from heliograd.datasets.tables import (
    HEADER_ROWS,
    Table,
    is_blank,
    is_number,
    quoted,
    read_clock,
    read_stamps,
    sheet_of,
)
from heliograd.datasets.weather import NO_DATA_CODES


@final
class CollectorTest:
    """A test's table. Its columns are asked for by kind, such as "inlet", and checked only then."""

    def __init__(self, table: Table, columns: dict[str, list[Column]]) -> None:
        self.table, self._columns = table, columns
        self.read: dict[str, str] = {}  # the name of each column that was asked for

    def __contains__(self, kind: str) -> bool:
        return kind in self._columns

    def __getitem__(self, kind: str) -> np.ndarray:
        """In SI units, with NaN for an empty cell or a mark of a missing value."""
        (name, unit), quantity, table = self._column(kind), KINDS[kind], self.table
        if (unit := unit or quantity.usual) not in quantity.units:
            raise InputError(
                f"{table.path}, column {name!r}: the unit is not known; {quantity.hint}."
            )
        given, cells = table.numbers(name, missing=True), table.text(name)
        for row in np.flatnonzero(np.isnan(given)):
            if cells[row].endswith("%") and kind == "efficiency" and is_number(cells[row][:-1]):
                share = float(cells[row][:-1].replace(",", ".")) / 100
                given[row] = share / quantity.units[unit][0]
            elif not is_blank(cells[row]):
                raise InputError(
                    f"{table.place(row, name)}: {quoted(cells[row])} is not a number. Write a "
                    "plain number such as -12.5, or leave the cell empty."
                )
        given[np.isin(given, NO_DATA_CODES + quantity.codes)] = np.nan
        values = np.clip(given, -1e30, 1e30) * quantity.units[unit][0] + quantity.units[unit][1]
        for row in np.flatnonzero((values < quantity.limits[0]) | (values > quantity.limits[1])):
            raise InputError(
                f"{table.place(row, name)}: {given[row]:g} is not plausible. Mend it, or check "
                f"the unit: {quantity.hint}."
            )
        return values

    def times(self) -> np.ndarray:
        """Seconds since the first row, which must rise."""
        (name, unit), table = self._column("time"), self.table
        cells = table.text(name)
        if not any(":" in cell for cell in cells):
            time = table.numbers(name)
            if unit not in SECONDS and time[0] > 10_000 and np.ptp(time) < 1:
                time = np.round((time - time[0]) * 24 * HOUR, 2)  # a spreadsheet's serial days
            elif unit in SECONDS:
                time *= SECONDS[unit][0]
            else:
                raise InputError(
                    f"{table.path}, column {name!r}: the time is unclear. Name the column time_s, "
                    "time_min or time_h, or give clock times such as 10:20:30."
                )
        elif any(re.search(r"\d[-/. ]\w+[-/., ]+\d", cell) for cell in cells):
            time = read_stamps(table, name).seconds
        else:
            time = read_clock(table, name).seconds
        for row in np.flatnonzero(np.diff(time) <= 0):
            raise InputError(
                f"{table.place(row + 1, name)}: the time does not rise. Sort the rows, and give "
                "the seconds too."
            )
        return time - time[0]

    def lines(self, rows: np.ndarray) -> str:
        """Such as "lines 4, 9", for a mask of rows."""
        found = np.flatnonzero(rows)
        listed = ", ".join(str(self.table.line(int(row))) for row in found[:8])
        more = f" and {len(found) - 8:,} more" * (len(found) > 8)
        return f"line{'s' * (len(found) > 1)} {listed}{more}"

    def _column(self, kind: str) -> Column:
        first, *others = self._columns[kind]
        if others and kind != "time":
            raise InputError(
                f"{self.table.path}: the columns {first.name!r} and {others[0].name!r} both give "
                f"the {kind.replace('_', ' ')}. Rename one, or choose it with --column."
            )
        self.read[kind] = first.name
        return first


def read_collector_test(path: PathLike, names: Mapping[str, str] | None = None) -> CollectorTest:
    """Read a CSV file or a workbook. Units stand in the columns' names, or in a row below them.

    `names` says which columns hold what, where their own names do not. See `assigned`.
    """
    sheet, given = sheet_of(path, []), assigned(names or {})
    rows = [(row, unassigned(row, given)) for row in sheet.rows[:HEADER_ROWS]]
    found = [
        len({x[0] for x in map(meaning, rest) if x}) + sum(map(str.__ne__, row, rest))
        for row, rest in rows
    ]
    if max(found) < 2:
        raise InputError(
            f"{sheet.path}: no row names the columns of a collector's test. Add one, such as "
            "irradiance_w_m2,inlet_c,outlet_c,air_c,flow_kg_s. A cooker's log needs a case with "
            "a [meal]."
        )
    at = found.index(max(found))
    header, body = sheet.rows[at], sheet.part(at + 1)
    units: tuple[str, ...] = ()
    if body.rows and _is_units(body.rows[0]):
        units, body = body.rows[0], body.part(1)
    columns: dict[str, list[Column]] = {}
    for name, below in zip(unassigned(header, given), (*units, *[""] * len(header)), strict=False):
        own = meaning(name)
        if plain(below) and own and own[1] and own[0] != "time":
            known = KINDS[own[0]].units
            if known.get(own[1]) != known.get(plain(below)):
                raise InputError(
                    f"{sheet.path}, line {sheet.lines[at + 1]}: the column {name.strip()!r} names "
                    f"another unit than {quoted(below)}. Keep the true one."
                )
        elif plain(below) and not (own and own[1]):
            own = meaning(f"{name} ({below})")
        if own:
            columns.setdefault(own[0], []).append(Column(name.strip(), own[1]))
    return CollectorTest(Table(header, body), columns | given)


def _is_units(row: tuple[str, ...]) -> bool:
    known = {unit for quantity in KINDS.values() for unit in quantity.units}
    return not any(map(is_number, row)) and any(plain(cell) in known for cell in row)

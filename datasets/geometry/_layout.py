"""Tables of where heliostats stand."""

import re
from typing import NamedTuple

import numpy as np

from heliograd._errors import InputError, warn
from heliograd._files import PathLike
from heliograd.datasets.tables import HEADER_ROWS, Sheet, Table, is_number, sheet_of, trimmed

_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048, "in": 0.0254}
_WORDS = {"meter": "m", "meters": "m", "metre": "m", "metres": "m", "feet": "ft"}
_NAMES = {
    "x": "x east easting",
    "y": "y north northing",
    "z": "z up height elevation altitude",
    "focal": "focal f focus",
}
_LABELS = {"id", "no", "nr", "number", "index", "name", "row", "ring"}
_FILLERS = {"loc", "location", "pos", "position", "coord", "coordinate", "heliostat", "length"}


class Layout(NamedTuple):
    positions: np.ndarray  # (n, 3), m
    focal_lengths: np.ndarray | None


def read_layout(path: PathLike) -> Layout:
    """Read a CSV file or workbook with the columns x (east), y (north), and perhaps z and
    focal_length.

    Lengths are in m unless a column's name or a row of units says otherwise. A table of two to
    four columns in that order needs no names.
    """
    sheet = sheet_of(path, [])
    found = [_columns(row) for row in sheet.rows[:HEADER_ROWS]]
    at = next((k for k, columns in enumerate(found) if {"x", "y"} <= columns.keys()), None)
    if at is None:
        header, body = _unnamed(sheet), sheet
        columns = _columns(header)
    else:
        header, body, columns = sheet.rows[at], sheet.part(at + 1), found[at]
    units = [_unit(name) for name in header]
    if body.rows and _is_units(body.rows[0], columns):
        units = [_unit(cell) or own for own, cell in zip(units, body.rows[0], strict=False)]
        body = body.part(1)
    table, values = Table(header, body), {}
    for role, (index, *others) in columns.items():
        if others:
            raise InputError(
                f"{sheet.path}: the columns {header[index]!r} and {header[others[0]]!r} both give "
                f"{role}. Rename one."
            )
        unit = (units[index] if index < len(units) else None) or "m"
        if unit not in _METRES:
            raise InputError(
                f"{sheet.path}: the column {header[index]!r} is in {unit!r}. Give it in one of "
                f"{', '.join(_METRES)}."
            )
        values[role] = table.numbers(header[index].strip()) * _METRES[unit]
    used = {header[index].strip() for index, *_ in columns.values()}
    unused = [x for x in table.names if x not in used and not _LABELS.intersection(_words(x))]
    if unused := [name for name in unused if is_number(table.text(name)[0])]:
        warn(
            f"{sheet.path}: {', '.join(map(repr, unused[:8]))} is not used. A layout gives only x, "
            "y, z and focal_length."
        )
    if "focal" in values and (values["focal"] <= 0).any():
        line = table.line(int(values["focal"].argmin()))
        raise InputError(f"{sheet.path}, line {line}: a focal length must be above 0. Mend it.")
    level = np.zeros(len(table))
    places = np.column_stack([values["x"], values["y"], values.get("z", level)])
    return Layout(places, values.get("focal"))


def _words(name: str) -> list[str]:
    return [_WORDS.get(word, word) for word in re.findall(r"[^\W_]+", name.casefold())]


def _unit(text: str) -> str | None:
    """The unit that ends a name, or that stands in its brackets."""
    bracketed = re.search(r"[\[(](.*)[\])]", text)
    words = _words(bracketed[1] if bracketed else text)
    return words[-1] if words and (bracketed or words[-1] in _METRES) else None


def _columns(row: tuple[str, ...]) -> dict[str, list[int]]:
    """The places in a row of the names that mean each column."""
    found: dict[str, list[int]] = {}
    for index, name in enumerate(row):
        words = set(_words(re.sub(r"[\[(].*[\])]", "", name))) - _FILLERS - _METRES.keys()
        if _words(name)[:2] == ["heliostat", "height"]:  # the mirror's own size
            continue
        for role, known in _NAMES.items():
            if words and words <= set(known.split()):
                found.setdefault(role, []).append(index)
    return found


def _is_units(row: tuple[str, ...], columns: dict[str, list[int]]) -> bool:
    cells = [row[index] for index, *_ in columns.values() if index < len(row)]
    return any(map(_unit, cells)) and not any(re.search(r"\d", cell) for cell in cells)


def _unnamed(sheet: Sheet) -> tuple[str, ...]:
    first = trimmed(sheet.rows[0])
    if not 2 <= len(first) <= len(_NAMES) or not all(map(is_number, first)):
        raise InputError(
            f"{sheet.path}: no row names the columns x and y. Add one, such as x_m,y_m,z_m."
        )
    counts = [row[0].strip() for row in sheet.rows[:3]]
    if len(first) > 2 and counts in (["0", "1", "2"], ["1", "2", "3"]):
        raise InputError(
            f"{sheet.path}: the first column may be x or may count the rows. Name the columns."
        )
    return tuple(_NAMES)[: len(first)]

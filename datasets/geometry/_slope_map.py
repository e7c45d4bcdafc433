"""Tables of a mirror's measured slope deviations."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

from heliograd._errors import InputError, warn
from heliograd._files import PathLike
from heliograd.datasets.geometry._grid import gridded
from heliograd.datasets.geometry._mesh import UNITS
from heliograd.datasets.tables import (
    HEADER_ROWS,
    Sheet,
    Table,
    is_blank,
    quoted,
    sheet_of,
)

MAX_SLOPE = 0.1  # rad

_RADIANS = {"mrad": 1e-3, "rad": 1.0, "deg": np.pi / 180, "urad": 1e-6}
_SPELLINGS = {
    "m": "meter metre",
    "cm": "centimeter centimetre",
    "mm": "millimeter millimetre",
    "in": "inch inche",
    "ft": "foot feet",
    "mrad": "milliradian",
    "rad": "radian",
    "deg": "degree",
    "urad": "microradian \u03bcrad",
}
_UNIT_WORDS = {unit: unit for unit in _SPELLINGS} | {
    word + plural: unit
    for unit, words in _SPELLINGS.items()
    for word in words.split()
    for plural in ("", "s")
}
_PLACE = "(?:pos(?:ition)?|coord(?:inate)?|loc(?:ation)?)?"
_SLOPE = "(?:slopes?|dev(?:iation)?s?|err(?:or)?s?|delta|along|dir(?:ection)?|sd|s|d)"
_NAMES = {
    **{axis: re.compile(f"{_PLACE}{axis}{_PLACE}") for axis in "xy"},
    **{f"slope_{a}": re.compile(f"(?!{a}$){_SLOPE}{{0,4}}{a}{_SLOPE}{{0,4}}") for a in "xy"},
    "slope": re.compile(f"(?=.*(?:slope|dev|sd)){_SLOPE}{{1,4}}"),
}


class MeasuredSlopes(NamedTuple):
    """Slope deviations on an even grid.

    Attributes:
        x_range, y_range: The first and the last node, m from the mirror's middle.
        along_x, along_y: Shape (y nodes, x nodes), rad: how much more steeply than it should the
            mirror rises toward +x and toward +y.
    """

    x_range: tuple[float, float]
    y_range: tuple[float, float]
    along_x: np.ndarray
    along_y: np.ndarray


def read_slope_map(path: PathLike) -> MeasuredSlopes:
    """Read a mirror's slope deviations, and put them on an even grid.

    Args:
        path: A CSV file or workbook with the columns x and slope_x, and perhaps y and slope_y.
            Each slope's name, or a row of units, says mrad, rad or deg. Places are in m unless
            they say otherwise.
    """
    table, columns = _table(path)
    values = {role: _values(table, role, *column) for role, column in columns.items()}
    slopes = np.stack([values.get(f"slope_{axis}", np.zeros(len(table))) for axis in "xy"])
    x, y, grids, gaps = gridded(table.path, values["x"], values.get("y"), slopes)
    if gaps:
        points = "point has no value and is" if gaps == 1 else "points have no value and are"
        warn(f"{table.path}: {gaps:,} {points} filled from the nearest that have one.")
    return MeasuredSlopes(x, y, *grids)


def _table(path: PathLike) -> tuple[Table, dict[str, tuple[str, str | None]]]:
    """The rows of numbers, and the name and stated unit of each column that is used."""
    sheet = sheet_of(path, [])
    found = [_columns(row) for row in sheet.rows[:HEADER_ROWS]]
    at = next((k for k, roles in enumerate(found) if {"x", "slope_x"} <= roles.keys()), None)
    if at is None:
        raise InputError(
            f"{sheet.path}: no row names the columns x and slope_x. Add one, such as "
            "x_m,y_m,slope_x_mrad,slope_y_mrad."
        )
    header, body = sheet.rows[at], sheet.part(at + 1)
    units = [_parsed(name)[1] for name in header]
    if _begins_with_units(body, [places[0] for places in found[at].values()]):
        for index, cell in enumerate(body.rows[0][: len(units)]):
            below = None if is_blank(cell) else _parsed(f"[{cell.strip(' []()')}]")[1]
            if below and units[index] not in (None, below):
                raise InputError(
                    f"{sheet.path}: the column {quoted(header[index])} has {quoted(cell)} in the "
                    "row of units. Make the two agree."
                )
            units[index] = below or units[index]
        body = body.part(1)
    columns = {}
    for role, (index, *others) in found[at].items():
        if others:
            raise InputError(
                f"{sheet.path}: the columns {quoted(header[index])} and "
                f"{quoted(header[others[0]])} both give {role}. Rename one."
            )
        columns[role] = header[index].strip(), units[index]
    table = Table(header, body)
    used = {name for name, _ in columns.values()}
    for name in table.names:
        if name not in used and not {"y", "slope_y"} <= columns.keys() and "y" in _words(name):
            warn(f"{table.path}: the column {quoted(name)} is not used. Name it y or slope_y.")
    return table, columns


def _words(name: str) -> list[str]:
    name = re.sub(r"(?<=[a-z])(?=[XY])", " ", unicodedata.normalize("NFKC", name))
    name = name.replace("\u00b0", " deg ").replace("\u0394", "d")
    return re.findall(r"[^\W_]+", name.lower())


def _parsed(name: str) -> tuple[str, str | None]:
    """A name's letters without its unit, and the unit at its end or in its brackets."""
    bracketed = re.search(r"[\[(](.*)[\])]", name := name[:200])
    if bracketed and (inside := _words(bracketed[1])) not in (["x"], ["y"]):
        words, unit = _words(name.replace(bracketed[0], " ")), "/".join(inside).removeprefix("in/")
    else:
        words = _words(name)
        unit = words.pop() if len(words) > 1 and words[-1] in _UNIT_WORDS else ""
    return "".join(word for word in words if word != "in"), _UNIT_WORDS.get(unit, unit) or None


def _columns(row: tuple[str, ...]) -> dict[str, list[int]]:
    """The places in a row of the names that mean each column."""
    found: dict[str, list[int]] = {}
    for index, name in enumerate(row):
        stem = _parsed(name)[0]
        if role := next((role for role, known in _NAMES.items() if known.fullmatch(stem)), None):
            found.setdefault(role, []).append(index)
    bare = found.pop("slope", None)
    if bare and found.keys() == {"x"}:  # a profile has only one direction
        found["slope_x"] = bare
    return found


def _begins_with_units(body: Sheet, places: list[int]) -> bool:
    cells = [row[index] for row in body.rows[:1] for index in places if index < len(row)]
    known = any(word in _UNIT_WORDS for cell in cells for word in _words(cell))
    return known and not any(re.search(r"\d", cell) for cell in cells)


def _values(table: Table, role: str, name: str, unit: str | None) -> np.ndarray:
    """A column in m, or in rad with NaN for its blanks."""
    place, is_slope = f"{table.path}: the column {quoted(name)}", role.startswith("slope")
    known = _RADIANS if is_slope else UNITS
    if unit is None and is_slope:
        raise InputError(
            f"{place} states no unit. Name it like {role}_mrad, with mrad, rad or deg, or add a "
            "row of units."
        )
    if (unit := unit or "m") not in known:
        raise InputError(f"{place} is in {quoted(unit)}. Give it in one of {', '.join(known)}.")
    if not is_slope:
        places = table.numbers(name) * known[unit]
        if (reach := np.abs(places).max()) > 100:
            raise InputError(
                f"{place} reaches {reach:g} m from the mirror's middle, and the limit is 100 m. "
                f"If it is in mm, name it {role}_mm."
            )
        return places
    given = table.numbers(name, missing=True)
    blanks, cells = np.flatnonzero(np.isnan(given)), table.text(name)
    for row in blanks.tolist():
        if not is_blank(cells[row]):
            raise InputError(
                f"{table.place(row, name)}: {quoted(cells[row])} is not a finite number. Write a "
                "plain number such as -1.5, or leave the cell empty."
            )
    if len(blanks) == len(given):
        raise InputError(f"{place} has no numbers. Add them.")
    row = int(np.nanargmax(np.abs(given)))
    if abs(given[row]) * known[unit] > MAX_SLOPE:
        fits = [other for other in ("mrad", "urad") if abs(given[row]) * known[other] <= MAX_SLOPE]
        usual = np.nanmedian(np.abs(given)) * known[unit] < MAX_SLOPE / 10
        mend = f"The values are likely in {fits[0]}: say so in the name. " if fits else ""
        raise InputError(
            f"{table.place(row, name)}: {given[row]:g} {unit} is more than the limit of 100 mrad. "
            + ("Leave the cell empty if it was not measured. " if usual else mend)
            + "Give deviations from the intended shape, not whole slopes."
        )
    return given * known[unit]

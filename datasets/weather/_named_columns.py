"""Weather tables with column names: TMY3, NSRDB, SAM, PVGIS and a user's own."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from heliograd._errors import InputError
from heliograd._units import DAY
from heliograd.datasets.tables import (
    HEADER_ROWS,
    Sheet,
    Table,
    Times,
    from_parts,
    is_blank,
    is_number,
    offset_in,
    parse_either,
    quoted,
    read_clock,
    read_stamps,
    trimmed,
)
from heliograd.datasets.weather._grid import TYPICAL_LEAP_YEAR, TYPICAL_YEAR
from heliograd.datasets.weather._quantities import IRRADIANCES, QUANTITIES, recognise, slug
from heliograd.datasets.weather._record import Column, Record

_TIME_NAME = re.compile(
    r"(?:local|utc)?(datetime|timestamp|periodstart|periodend|date|time|year|month|day|hour|minute)"
    r"(?:utc|gmt|local|lst|[pmce]st|cet|iso|iso8601|[dmyhs]{4,}|start|end|ending|beginning)?"
)
_SITE_NAMES = {
    "latitude": "latitude lat latitudedeg",
    "longitude": "longitude lon long lng longitudedeg",
    "utc_offset": "timezone tz utcoffset utcoffseth",
    "elevation": "elevation elev altitude elevationm altitudem",
    "local_offset": "localtimezone",
    "delay": "irradiancetimeoffset",
    "name": "city site station",
    "source": "source",
}
_SITE_KEYS = {alias: key for key, aliases in _SITE_NAMES.items() for alias in aliases.split()}
_TEXTS = ("name", "source")


def read_named_columns(sheet: Sheet) -> Record:
    """Read the table, and tell the format and the site from the rows above it."""
    at = _header_row(sheet)
    record, kinds = read_rows(sheet.rows[at], sheet.part(at + 1))
    above = [trimmed(row) for row in sheet.rows[:at]]
    names = {slug(name) for name in sheet.rows[at]}
    stated = _stated(above)
    if names & {"datemmddyyyy", "dnisource"} and (first := _tmy3_site(above)):
        record.format, record.stamp, stated = "TMY3", "end", first
    elif "gbn" in names and "timeutc" in names:
        record.format, record.stamp = "PVGIS CSV", "instant"
    elif {"latitude", "source"} <= stated.keys() and {"month", "day", "hour"} <= kinds:
        record.format = "NSRDB" if "nsrdb" in stated["source"].lower() else "SAM CSV"
        hours = record.stamps[0] % DAY == 3600 and record.stamps[-1] % DAY == 0
        record.stamp = "instant" if "minute" in kinds else "end" if hours else "start"
    record.whole_year = record.format != "CSV"
    set_site(record, stated)
    return record


def set_site(record: Record, stated: dict[str, str]) -> None:
    """Give `record` what its header says. An unreadable value is refused unless overridden."""
    numbers = {key: parse_either(text) for key, text in stated.items() if key not in _TEXTS}
    record.name = "" if is_blank(name := stated.get("name", "")) or name == "unknown" else name
    delay, local = numbers.pop("delay", 0.0), numbers.pop("local_offset", math.nan)
    if not abs(delay) <= 1:
        raise InputError(
            f"{record.source}: the irradiance time offset is {quoted(stated['delay'])}. "
            "It must be from -1 to 1 hour."
        )
    record.delay += delay * 3600
    if numbers.get("utc_offset") == 0 and abs(local) > 0:
        record.clock, numbers["utc_offset"] = 0.0, local
    record.site |= {key: stated[key] if math.isnan(x) else x for key, x in numbers.items()}


def read_rows(names_row: Sequence[str], body: Sheet) -> tuple[Record, set[str]]:
    """The times and the quantities of a table, and the kinds of time column that it has."""
    header = [name.strip() for name in names_row]
    units: dict[str, str] = {}
    if body.rows and not _is_data(body.rows[0]):
        units, body = dict(zip(header, body.rows[0], strict=False)), body.part(1)
    if not header[0] and not any(map(_time_kind, header)):
        header[0] = "time"  # the index of a pandas frame
    body, notes = without_footer(body)
    table = Table(header, body)
    times, names = _times(table)
    record = Record(table.path, "CSV", times.seconds, _columns(table, units), body.lines)
    record.notes += notes
    words = " ".join(names.values()).lower()
    if times.offsets is not None:
        record.set_offsets(times.offsets)
    elif (offset := offset_in(words)) is not None:
        record.set_offsets(np.full(len(table), offset))
    if re.search("start|beginning|end", words):
        record.stamp = "end" if "end" in words else "start"
    return record, set(names)


def without_footer(body: Sheet) -> tuple[Sheet, list[str]]:
    """The rows before any closing legend, and without a last row that is cut short."""
    stop = len(body.rows)
    while stop and not _is_data(body.rows[stop - 1]):
        stop -= 1
    if stop > 2 and len(body.rows[stop - 1]) < min(map(len, body.rows[stop - 3 : stop - 1])):
        return body.part(0, stop - 1), [truncation_note(body.lines[stop - 1])]
    return body.part(0, stop), []


def truncation_note(line: int) -> str:
    """The warning for a last row that is cut short."""
    return f"line {line} is cut short and is left out; the file is truncated."


def read_column(table: Table, name: str, unit: str) -> Column:
    """A column in which a stray word counts as missing, but many are refused."""
    values = table.numbers(name, missing=True)
    if np.isnan(values).sum() > max(2, 0.02 * len(table)):
        cells = table.text(name)
        words = [int(i) for i in np.flatnonzero(np.isnan(values)) if not is_blank(cells[i])]
        if len(words) > max(2, 0.02 * len(table)):
            raise InputError(
                f"{table.place(words[0], name)}: "
                f"{quoted(cells[words[0]])} and {len(words) - 1:,} more cells are not numbers. "
                "Write plain numbers without units, and leave a missing value empty."
            )
    return Column(name, values, unit)


def _is_data(row: Sequence[str]) -> bool:
    return row[0].strip()[:1].isdecimal() or any(map(is_number, row))


def _time_kind(name: str) -> str | None:
    stem = re.split(r"[(\[]", name)[0]
    found = _TIME_NAME.fullmatch(slug(name)) or _TIME_NAME.fullmatch(slug(stem))
    return found[1] if found else None


def _header_row(sheet: Sheet) -> int:
    def score(index: int) -> int:
        found = {known[0] for name in sheet.rows[index][:500] if (known := recognise(name))}
        timed = any(map(_time_kind, sheet.rows[index][:500]))
        return len(found) + timed if found & set(IRRADIANCES) else 0

    rows = range(min(len(sheet.rows), HEADER_ROWS))
    # Rows that begin with a digit are data, and there may be many cells in them.
    named = [i for i in rows if not re.match(r"\s*\d", sheet.rows[i][0])]
    best = max(named, key=score, default=0)
    if not score(best):
        raise InputError(
            f"{sheet.path}: this is not a TMY3, TMY2, EPW, NSRDB, SAM or PVGIS typical-year file, "
            "and no row names a column 'DNI'. A file of your own needs columns such as time, DNI, "
            "GHI, DHI, temperature and wind speed, separated by commas, semicolons or tabs."
        )
    return best


def _columns(table: Table, units: dict[str, str]) -> dict[str, Column]:
    found: dict[str, list[tuple[int, str, str]]] = {}
    for name in table.names:
        if known := recognise(name):
            key, unit, rank = known
            unit = unit or slug(units.get(name, ""))
            found.setdefault(key, []).append((rank, name, "" if unit == "unit" else unit))
    columns = {}
    for key in filter(found.__contains__, QUANTITIES):
        (rank, name, unit), *others = sorted(found[key])
        if others and others[0][0] == rank:
            raise InputError(
                f"{table.path}: the columns {name!r} and {others[0][1]!r} give the same quantity. "
                "Rename or delete one."
            )
        columns[key] = read_column(table, name, unit)
    return columns


def _times(table: Table) -> tuple[Times, dict[str, str]]:
    """The stamps, and the names of the columns that give them by kind."""
    names = {kind: name for name in table.names[::-1] if (kind := _time_kind(name))}

    def using(*kinds: str) -> dict[str, str]:
        return {kind: names[kind] for kind in kinds if kind in names}

    for kind in ("datetime", "timestamp", "periodstart", "periodend"):
        if kind in names:
            return read_stamps(table, names[kind]), using(kind)
    clock = "time" if "time" in names else "hour"
    minute = "minute" if clock == "hour" else ""
    whole = "time" in names and re.search(r"\d[-/.]\w+[-/.]\d|\d{8}:", table.text(names["time"])[0])
    if clock in names and not whole and ("date" in names or {"month", "day"} <= names.keys()):
        time = read_clock(table, names[clock])
        zero = np.zeros(len(table))
        minutes = table.numbers(names[minute]) if minute in names else zero
        if "date" in names:
            days = read_stamps(table, names["date"]).seconds // DAY * DAY
            epoch = zero + 1970, zero + 1, zero + 1
            days += from_parts(table.path, table.lines, [*epoch, zero, minutes])
            return time._replace(seconds=days + time.seconds), using("date", clock, minute)
        month, day = table.numbers(names["month"]), table.numbers(names["day"])
        typical = TYPICAL_LEAP_YEAR if ((month == 2) & (day == 29)).any() else TYPICAL_YEAR
        year = table.numbers(names["year"]) if "year" in names else zero + typical
        days = from_parts(table.path, table.lines, [year, month, day, zero, minutes])
        return time._replace(seconds=days + time.seconds), using("month", "day", clock, minute)
    for kind in ("time", "date"):
        if kind in names:
            return read_stamps(table, names[kind]), using(kind)
    raise InputError(
        f"{table.path}: no column gives the date and the time. Add 'time', with values like "
        "2024-01-31 13:30, or 'year', 'month', 'day' and 'hour'."
    )


def _site_key(name: str) -> str | None:
    return _SITE_KEYS.get(slug(name.split("(")[0]))


def _stated(above: list[list[str]]) -> dict[str, str]:
    """What the rows above a table say, as `key: value` or as a row of keys over values."""
    stated: dict[str, str] = {}
    for row, below in pairwise([*above, []]):
        keys = [_site_key(cell) for cell in row]
        if "latitude" in keys and "longitude" in keys:
            below = row[1:] if any(map(is_number, row)) else below  # each value after its key
            stated |= {key: cell for key, cell in zip(keys, below, strict=False) if key and cell}
        elif (line := re.fullmatch(r"([^:=,]+)[:=,][, ]*(.+)", ",".join(row))) and (
            key := _site_key(line[1])
        ):
            stated[key] = line[2]
    return stated


def _tmy3_site(above: list[list[str]]) -> dict[str, str]:
    for row in above[::-1]:
        if len(row) >= 7:
            keys = ("utc_offset", "latitude", "longitude", "elevation")
            return {"name": row[1]} | dict(zip(keys, row[3:7], strict=True))
    return {}

"""Tables of the heat, hot water or steam that a load asks for."""

import re
from typing import NamedTuple

import numpy as np

from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd._units import DAY
from heliograd.datasets.tables import (
    HEADER_ROWS,
    MONTH_NAMES,
    Table,
    day_fields,
    from_parts,
    is_number,
    read_clock,
    read_stamps,
    sheet_of,
    trimmed,
)
from heliograd.datasets.weather import slug

WEEK, YEAR = 7 * DAY, 365 * DAY
_MONDAY = 4 * DAY  # the first, in seconds since 1970
_MONTHS = DAY * np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_NAMES = (
    "load heating heat space demand power energy thermal process water hot draw dhw steam flow "
    "mass volume q"
)
_WEEKDAYS = "mon", "tue", "wed", "thu", "fri", "sat", "sun"
_OF_TIME = re.compile(r"time|stamp|date|hour|^hr$|^t$|^th$|start|ending|interval")
_AMOUNTS = {
    "power": {"wh": 3600, "kwh": 3.6e6, "mwh": 3.6e9, "kj": 1e3, "mj": 1e6, "gj": 1e9},
    "mass": {"kg": 1, "t": 1e3, "l": 1, "litres": 1, "liters": 1, "m3": 1e3, "gal": 3.7854},
}
_AMOUNTS["power"] |= {"btu": 1055.06}
_AMOUNTS["mass"] |= {"lb": 0.45359237}
_TIMES = {"s": 1, "min": 60, "h": 3600, "hr": 3600, "hour": 3600, "d": DAY, "day": DAY}
# What each unit measures, its factor to SI, and whether it is an amount for each row.
_UNITS = {unit: ("power", 1e3**k, False) for k, unit in enumerate(("w", "kw", "mw"))}
for _kind, _amounts in _AMOUNTS.items():
    for _unit, _factor in _amounts.items():
        _UNITS |= {_unit + per: (_kind, _factor / time, False) for per, time in _TIMES.items()}
        _UNITS[_unit] = _kind, _factor, True
_HEADING = re.compile(f"((?:{'|'.join(_NAMES.split())})*)(.*)")


class LoadTable(NamedTuple):
    """A load that repeats each day, week or year."""

    kind: str  # "power" in W; or in kg/s "water", "steam", or a "mass" that may be either
    edges: np.ndarray  # s, from midnight, from Monday's, or from the start of a year of 365 days
    rates: np.ndarray  # between them
    zone: float | None = None  # s from UTC, if its times state that

    def over(self, middles: np.ndarray, step: float, zone: float = 0.0) -> np.ndarray:
        """The mean in each step around these `datetime64` times, which are `zone` s from UTC.

        29 February repeats the 28th.
        """
        period, seconds = self.edges[-1] - self.edges[0], middles.astype("M8[s]").astype(float)
        seconds += 0 if self.zone is None else self.zone - zone
        seconds = into_year(seconds) if period == YEAR else seconds - _MONDAY
        sums = np.append(0, np.cumsum(self.rates * np.diff(self.edges)))
        turns, rest = np.divmod(seconds + np.array([[-0.5], [0.5]]) * step - self.edges[0], period)
        before, after = turns * sums[-1] + np.interp(rest + self.edges[0], self.edges, sums)
        return np.maximum(after - before, 0).round(6) / step


def into_year(seconds: np.ndarray) -> np.ndarray:
    """Times since 1970 as times since the start of a year of 365 days."""
    months = (seconds // DAY).astype("M8[D]").astype("M8[M]")
    month, within = months.astype(int) % 12, seconds - months.astype("M8[s]").astype(float)
    return _MONTHS[month] + within - DAY * ((month == 1) & (within >= 28 * DAY))


def read_load(path: PathLike) -> LoadTable:
    """Read a CSV file or workbook with one column such as load_kw, heat (kWh), water_l or
    steam_kg_h, and perhaps the time. Its rows cover a day, a week or a year evenly, or the months.
    """
    sheet = sheet_of(path, [])
    for at, row in enumerate(sheet.rows[:HEADER_ROWS]):
        below = sheet.rows[at + 1] if at + 1 < len(sheet.rows) else ()
        names, skipped = list(trimmed(row)), 1
        if not any(map(_meaning, names)) and not any(map(is_number, below)):
            padded = (*below, *[""] * len(names))  # perhaps a row of units
            names, skipped = [f"{x} {y}".strip() for x, y in zip(names, padded, strict=False)], 2
            names = [x if _meaning(x) else own for x, own in zip(names, row, strict=False)]
        if found := [name for name in names if _meaning(name)]:
            break
    else:
        raise InputError(
            f"{sheet.path}: no column is named as a load with its unit. Name one like load_kw, "
            "heat_kwh, water_kg_h, water_l or steam_kg_h."
        )
    if len(found) > 1:
        raise InputError(f"{sheet.path}: {found[0]!r} and {found[1]!r} are both loads. Keep one.")
    table, name = Table(names, sheet.part(at + skipped)), found[0].strip()
    values, meaning = table.numbers(name, missing=True), _meaning(name)
    assert meaning is not None
    kind, factor, for_each_row = meaning
    for row in np.flatnonzero(~(values >= 0))[:1]:
        cell, count = table.text(name)[row], int((~(values >= 0)).sum())
        raise InputError(
            f"{table.place(row, name)}: "
            f"{f'{cell[:40]!r} is no load' if cell else 'the cell is empty'}; {count:,} rows are "
            "missing or negative. Fill the gaps, with 0 where nothing is needed."
        )
    times = _stamps(table, name)
    edges, kept = _edges(table, times)
    rates = values[kept] * factor / (np.diff(edges) if for_each_row else 1)
    return LoadTable(kind, edges, rates, times.zone)


def _meaning(name: str) -> tuple[str, float, bool] | None:
    heading = _HEADING.fullmatch(slug(re.sub(r"(?i)(?<![a-z])(per|in)(?![a-z])", "", name)))
    assert heading is not None
    words, unit = heading.groups()
    found = _UNITS.get(unit) or _UNITS.get(unit.removesuffix("th"))
    if found is None or (not words and (len(unit) == 1 or unit in ("ts", "th", "td"))):
        return None
    stated = [kind for kind in ("steam", "water") if kind in words and found[0] == "mass"]
    return (*stated, found[0])[0], found[1], found[2]


class _Times(NamedTuple):
    seconds: np.ndarray | None = None
    dated: bool = False  # whether they count from 1970
    zone: float | None = None


def _edges(table: Table, times: _Times) -> tuple[np.ndarray, np.ndarray]:
    """Of the rows' intervals, and which rows count: those of 29 February do not."""
    rows, (seconds, dated, _) = len(table), times
    kept = np.ones(rows, bool)
    if rows == 12 and (seconds is None or np.ptp(seconds) > 300 * DAY):
        months = np.arange(12) if seconds is None else seconds.astype("M8[s]").astype("M8[M]")
        months = months.astype(int) % 12
        for row in np.flatnonzero(np.diff(months) % 12 != 1)[:1]:
            raise InputError(
                f"{table.path}, line {table.line(row + 1)}: this month does not follow the last. "
                "Give each month once, in order."
            )
        return np.append(_MONTHS[months[0] :], _MONTHS[1 : months[0] + 1] + YEAR), kept
    if seconds is not None and rows > 1:
        step = _step(table, seconds)
        start = seconds[0] - step * (seconds[0] % DAY == step)  # a stamp may end its row
        start -= step / 2 * (start % step == step / 2)  # or lie in its middle
    else:
        usual = [(DAY, 24), (WEEK, 168), (YEAR, 8760), (YEAR + DAY, 8784)]
        spans = {count * k: span for span, count in usual for k in (1, 2, 4, 6, 12, 60)}
        spans |= {1: DAY, 7: WEEK, 365: YEAR, 366: YEAR + DAY}
        step, start, dated = spans.get(rows, 0) / rows, 0.0, False
    span = rows * step
    if span not in (DAY, WEEK, YEAR, YEAR + DAY):
        found = f"{span / DAY:.4g} days" if span else "an unknown time"
        raise InputError(
            f"{table.path}: its {rows:,} rows cover {found}. Give one day, one week or one year "
            "in even steps (24, 168 or 8,760 hours), or 12 months."
        )
    if span > YEAR:
        middles = (start if dated else 730 * DAY) + (np.arange(rows) + 0.5) * step  # from 1972
        days = (middles // DAY).astype("M8[D]")
        months = days.astype("M8[M]")
        kept = (months.astype(int) % 12 != 1) | ((days - months).astype(int) != 28)
        kept &= np.cumsum(kept) * step <= YEAR
    if dated:
        start = into_year(np.array([start]))[0] if span >= YEAR else start - _MONDAY
    return start + step * np.arange(kept.sum() + 1), kept


def _stamps(table: Table, load: str) -> _Times:
    """The rows' times, from the columns beside the `load` that hold any."""
    names = {slug(re.split(r"[(\[]", name)[0]): name for name in table.names if name != load}
    if {"month", "day"} <= names.keys():
        parts = [
            _counted(table, names[x], MONTH_NAMES if x == "month" else ())
            if x in names
            else np.full(len(table), 2001.0 * (x == "year"))
            for x in ("year", "month", "day", "hour", "minute")
        ]
        return _Times(from_parts(table.path, table.lines, parts), True)
    firsts = {name: table.text(name)[0].lower() for name in names.values()}
    date = next((name for name, cell in firsts.items() if day_fields(cell)), None)
    timed = [name for key, name in names.items() if _OF_TIME.search(key) or ":" in firsts[name]]
    weekday = next((name for name, cell in firsts.items() if cell[:3] in _WEEKDAYS), None)
    if date is None and timed and is_number(firsts[timed[0]]) and table.numbers(timed[0])[0] > 1e4:
        date = timed[0]  # a spreadsheet's days, or Unix time
    clock = next((x for x in timed if x not in (date, weekday) and not day_fields(firsts[x])), None)
    if date is not None:
        seconds, offsets = read_stamps(table, date)
        zone = 0.0 if re.search("utc|gmt", date.lower()) else None
        if offsets is not None:  # in standard time
            seconds, zone = seconds - offsets + offsets.min(), float(offsets.min())
        if clock is not None and not (seconds % DAY).any():
            seconds = seconds + read_clock(table, clock).seconds
        return _Times(seconds, True, zone)
    if "month" in names and len(table) == 12:
        return _Times((_counted(table, names["month"], MONTH_NAMES) - 0.5) % 12 * YEAR / 12, True)
    if clock is None and weekday is None:
        return _Times()
    seconds = np.zeros(len(table)) if clock is None else _clock(table, clock)
    if weekday is not None:
        seconds = seconds + DAY * (_counted(table, weekday, _WEEKDAYS) - 1)
    period = DAY if weekday is None else WEEK
    seconds = seconds + period * np.append(0, np.cumsum(np.diff(seconds) < -period / 2))
    return _Times(seconds, False, 0.0 if re.search("utc|gmt", (clock or "").lower()) else None)


def _counted(table: Table, name: str, words: tuple[str, ...]) -> np.ndarray:
    """A column of numbers, or of these `words`, which count from 1."""
    cells = [cell.lower()[:3] for cell in table.text(name)]
    if set(cells) <= set(words):
        return np.array([words.index(cell) + 1.0 for cell in cells])
    return table.numbers(name)


def _clock(table: Table, name: str) -> np.ndarray:
    """Times of day, or hours or seconds that count on through the days."""
    if all(map(is_number, table.text(name))):
        values = table.numbers(name)
        if unit := re.search(r"(?<![a-z])(s|min)(?![a-z])", name.lower()):
            return values * _TIMES[unit[1]]
        if values.max() > 24 and np.median(np.diff(values)) <= 1:
            return values * 3600
    return read_clock(table, name).seconds


def _step(table: Table, seconds: np.ndarray) -> float:
    steps = np.diff(seconds).round()
    step = float(np.median(steps))
    # A typical year joins months of different years, and may lack 29 February.
    joined = np.diff(into_year(seconds - 1)).round() % YEAR == step
    for row in np.flatnonzero(((steps != step) & ~joined) | (steps == 0))[:1]:
        fault = f"there is a gap of {(steps[row] - step) / 3600:g} h before this row"
        raise InputError(
            f"{table.path}, line {table.line(row + 1)}: "
            f"{fault if steps[row] > step > 0 else 'the time does not rise evenly'}. Give every "
            "row once, in order, and in standard time."
        )
    return step

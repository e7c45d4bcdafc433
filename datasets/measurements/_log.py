"""A plant's log, of any size: its columns in SI units, on an even grid of times."""

import re
from collections.abc import Callable, Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np

from heliograd._errors import InputError, warn
from heliograd._files import PathLike
from heliograd._units import DAY, HOUR
from heliograd.datasets.measurements._quantities import KINDS, PLANT
from heliograd.datasets.tables import (
    Column,
    Labelled,
    Names,
    Sheet,
    Stamp,
    Table,
    is_blank,
    is_number,
    labelled_chunks,
    offset_in,
    on_days,
    read_clock,
    read_stamps,
)
from heliograd.datasets.weather import NO_DATA_CODES

MAX_STEPS = 1_600_000  # three years of minutes
_MAX_ROWS = 4_000_000
_TIME_OF_DAY = re.compile(r"\d{1,2}(:\d\d){1,2}( ?[ap]m)?", re.IGNORECASE)
_SHORTEST = 60  # s; closer rows are averaged
_WRONG_SHARE = 0.02  # more implausible values than this mean a wrong unit, not a faulty sensor


class Log(NamedTuple):
    """Series by kind, such as "inlet", with NaN in each gap."""

    path: str
    stamps: np.ndarray  # of each step, in s since 1970 on the log's clock
    step: int  # s
    utc_offset: float | None  # of that clock, s, if the log states it
    series: dict[str, np.ndarray]
    columns: dict[str, str]  # the name of each kind's column
    stamp: Stamp | None  # what a stamp marks, if the log states it


def read_log(path: PathLike, names: Names, choose: Callable[[set[str]], Iterable[str]]) -> Log:
    """Read a CSV file or a workbook. `names` says which columns hold what, if theirs do not.

    Given the kinds that the log has, `choose` names those that are needed.
    """
    found, chunks = labelled_chunks(path, PLANT, names)
    first, columns = found.table, _chosen(found, choose)
    numbers: dict[str, list[np.ndarray]] = {x: [] for x in columns if x not in ("time", "date")}
    clocks = [columns[kind].name for kind in ("date", "time") if kind in columns]
    times: list[tuple[str, ...]] = []
    lines: list[int] = []
    words = dict.fromkeys(numbers, 0)
    for table in chain([first], chunks):
        times += zip(*map(table.text, clocks), strict=True)
        lines += table.lines
        if len(lines) > _MAX_ROWS:
            raise InputError(f"{path}: a log may have {_MAX_ROWS:,} rows. Replay a part of it.")
        for kind, parts in numbers.items():
            parts.append(found.numbers(kind, table))
            if len(gaps := np.flatnonzero(np.isnan(parts[-1]))):
                cells = table.text(columns[kind].name)
                words[kind] += sum(not (is_blank(cells[k]) or is_number(cells[k])) for k in gaps)
    timed = Table(clocks, Sheet(first.path, times, lines, ","), _last=False)
    seconds, offset = _times(timed, columns["time"], found.preamble.text)
    series = {
        kind: _in_si(timed, found, kind, np.concatenate(parts), words[kind])
        for kind, parts in numbers.items()
    }
    stamps, step, series = _on_a_grid(timed, seconds, series)
    offset = found.preamble.offset() if offset is None else offset
    read = {kind: column.name for kind, column in columns.items()}
    return Log(first.path, stamps, step, offset, series, read, found.preamble.stamp())


def _chosen(found: Labelled, choose: Callable[[set[str]], Iterable[str]]) -> dict[str, Column]:
    if "time" not in found and "date" in found:
        found.found["time"] = found.found.pop("date")
    kinds = list(choose(set(found.found)))
    found.require("time", *kinds)
    beam = set(kinds) & {"dni", "dhi", "plane_beam", "plane_diffuse"}  # or else it is estimated
    wanted = ["wind", "focus", *(() if beam else ("dni", "dhi"))]
    found.warn(found.unused(kind for kind in wanted if kind not in found))
    columns = {"time": min(found.found["time"], key=lambda x: offset_in(x.said) is None)}
    if len(found.found["time"]) > 1 and offset_in(columns["time"].said) is None:
        columns["time"] = found.column("time")
    return columns | {kind: found.column(kind) for kind in ["date"] * ("date" in found) + kinds}


def _times(table: Table, column: Column, above: str) -> tuple[np.ndarray, float | None]:
    """Each row's stamp, and their clock's offset from UTC if that is stated."""
    dated = re.search(r"\d[-/. ]\w+[-/., ]+\d|\d{8}", table.text(column.name)[0])
    if len(table.names) == 1 and _TIME_OF_DAY.fullmatch(table.text(column.name)[0].strip()):
        raise InputError(
            f"{table.path}: the column {column.name!r} has times of the day without a date. Name "
            "the column of dates, with --column date=HEADER or under [columns]."
        )
    if len(table.names) > 1 and not dated:
        clock = read_clock(table, column.name)
        days = read_stamps(table, table.names[0], above).seconds // DAY * DAY
        times = on_days(days, clock)
    else:
        times = read_stamps(table, column.name, column.said + above)
    if times.offsets is not None:
        return times.seconds - times.offsets + times.offsets.min(), float(times.offsets.min())
    return times.seconds, offset_in(column.said)


def _in_si(table: Table, found: Labelled, kind: str, given: np.ndarray, words: int) -> np.ndarray:
    """A few impossible values or words become gaps. Many mean a mistake, and are refused."""
    quantity, column, (factor, offset) = KINDS[kind], found.column(kind), found.unit(kind)
    where = f"{table.path}, column {column.name!r}"
    given[np.isin(given, NO_DATA_CODES + quantity.codes)] = np.nan
    if not (count := np.isfinite(given).sum()) or words > count:
        raise InputError(f"{where}: it holds no numbers, or mostly words. Write plain numbers.")
    values = np.clip(given, -1e30, 1e30) * factor + offset
    wrong = (values < quantity.limits[0]) | (values > quantity.limits[1])
    if wrong.sum() > max(2, _WRONG_SHARE * count):
        raise InputError(
            f"{table.place(wrong.argmax(), column.name)}: {given[wrong.argmax()]:g} and "
            f"{wrong.sum() - 1:,} more values are not plausible; {quantity.hint}."
        )
    if faults := wrong.sum() + words:
        warn(f"{where}: {faults:,} cell(s) are words or not plausible, and count as gaps.")
    return np.where(wrong, np.nan, values)


def _on_a_grid(
    table: Table, seconds: np.ndarray, series: dict[str, np.ndarray]
) -> tuple[np.ndarray, int, dict[str, np.ndarray]]:
    """Rows in any order, in steps as long as most of theirs. Those in one step are averaged."""
    order = np.argsort(seconds, kind="stable")
    apart = np.diff(seconds[order])
    for row in order[1:][apart == 0][:1]:
        raise InputError(
            f"{table.place(row, table.names[-1])}: this time comes twice. If the clock follows "
            "daylight saving time, give the times in UTC or each with its offset."
        )
    if len(apart) < 2 or (usual := float(np.median(apart))) > 1.01 * HOUR:
        raise InputError(f"{table.path}: a log needs three or more rows, at most an hour apart.")
    step, since = max(round(usual), _SHORTEST), seconds - seconds.min()
    slot = np.floor((since + min(usual, step) / 2) / step).astype(np.int64)
    if slot.max() >= MAX_STEPS:
        raise InputError(
            f"{table.path}: from its first time to its last there are {slot.max():,} steps of "
            f"{step} s, and the limit is {MAX_STEPS:,}. Check the dates, or replay a part of it."
        )
    flows = (series[kind] for kind in ("mass_flow", "volume_flow") if kind in series)
    flow = np.maximum(np.nan_to_num(next(flows, 0 * since)), 0) + 1e-12

    def mean(kind: str, values: np.ndarray) -> np.ndarray:
        weight = np.isfinite(values) * (flow if kind in ("inlet", "outlet") else 1.0)
        sums, total = (np.bincount(slot, x) for x in (weight * np.nan_to_num(values), weight))
        return np.divide(sums, total, out=np.full(len(sums), np.nan), where=total > 0)

    first = seconds.min() + np.mean(since - slot * step)
    return (
        first + step * np.arange(slot.max() + 1),
        step,
        {k: mean(k, x) for k, x in series.items()},
    )

"""Putting the rows of a weather source on an even time grid."""

from dataclasses import dataclass

import numpy as np

from heliograd._errors import InputError
from heliograd._units import DAY
from heliograd.datasets.tables import MAX_ROWS
from heliograd.datasets.weather._record import Record, format_time

TYPICAL_YEAR = 1990  # midway between leap years, so the seasons are at their mean dates
TYPICAL_LEAP_YEAR = 1992


@dataclass(frozen=True)
class Grid:
    """Even stamps, and which row of the source belongs to each (-1 for none)."""

    stamps: np.ndarray
    step: int
    rows: np.ndarray

    def take(self, values: np.ndarray) -> np.ndarray:
        """A column of the source on the grid, with NaN for absent rows."""
        return np.where(self.rows >= 0, values[self.rows], np.nan)


def make_grid(record: Record) -> Grid:
    """Find the step and sort the rows into it. Note duplicates, gaps and a short year."""
    stamps = _in_one_year(np.round(record.stamps).astype(np.int64))
    step = _step(record, stamps)
    anchor = stamps[np.argmax(stamps % step == _mode(stamps % step))]
    slots = np.round((stamps - anchor) / step).astype(np.int64)
    for row in np.flatnonzero(np.abs(stamps - anchor - slots * step) > step / 10)[:1]:
        raise InputError(
            f"{record.source}, {record.place(row)}: {format_time(stamps[row])} is off the step of "
            f"{step / 60:g} min that most rows keep. Resample the data to one even step."
        )
    filled, firsts = np.unique(slots, return_index=True)
    size = int(filled[-1] - filled[0]) + 1
    if size > min(MAX_ROWS, 10 * len(filled)):
        row = firsts[np.diff(filled).argmax() + 1]
        raise InputError(
            f"{record.source}, {record.place(row)}: the time jumps by "
            f"{np.diff(filled).max() * step / DAY:,.1f} days, and with its gaps the series would "
            f"have {size:,} rows for {len(filled):,} given. Correct the date, or split the file."
        )
    rows = np.full(size, -1)
    rows[filled - filled[0]] = firsts
    grid = Grid(anchor + (filled[0] + np.arange(size)) * step, step, rows)
    _note_duplicates(record, stamps, rows[slots - filled[0]])
    if size > len(filled):
        record.notes.append(
            f"{size - len(filled):,} of {size:,} rows are absent, the first at "
            f"{format_time(grid.stamps[rows.argmin()])}. They count as no sun, and the air's "
            "values are interpolated."
        )
    if record.whole_year and size * step < 365 * DAY:
        record.notes.append(
            f"the file covers only {size * step / DAY:.2f} days, from "
            f"{format_time(grid.stamps[0])} to {format_time(grid.stamps[-1])}, so sums are not a "
            "year's. If it is truncated, download it again."
        )
    return grid


def _mode(values: np.ndarray) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _step(record: Record, stamps: np.ndarray) -> int:
    gaps = np.diff(np.unique(stamps))
    if not gaps.size:
        raise InputError(f"{record.source}: rows at two or more times are needed. Add the rest.")
    step = _mode(gaps)
    if step >= 55:  # a logger's stamps may wander by some seconds
        rounded = _mode(np.round(gaps / 60) * 60)
        step = rounded if rounded and (gaps != step).mean() > 0.2 else step
    if step > 3600:
        raise InputError(
            f"{record.source}: the times are {step / 3600:g} hours apart. Give hourly or finer "
            "rows, each with its time of day."
        )
    return step


def _in_one_year(stamps: np.ndarray) -> np.ndarray:
    """Join a typical year's months, and close a 29 February that was left out on purpose."""
    months = stamps.astype("datetime64[s]").astype("datetime64[M]")
    within = stamps - months.astype("datetime64[s]").astype(np.int64)
    year, month = np.divmod(months.astype(np.int64), 12)
    order = month * 31 * DAY + within
    new_year = np.diff(month, prepend=month[0]) == -11
    runs_on = new_year.sum() == 1 and order[-1] <= order[0]
    later = np.cumsum(new_year) if runs_on else np.zeros_like(month)

    def moved(first_year: int) -> np.ndarray:
        starts = ((first_year + later - 1970) * 12 + month).astype("datetime64[M]")
        return starts.astype("datetime64[s]").astype(np.int64) + within

    if len(np.unique(order + later * 400 * DAY)) < 0.9 * len(np.unique(stamps)):
        return stamps  # several real years
    if (np.abs(np.diff(year * 12 + month)) > 6).any() and (np.diff(year) != 0).any():
        # In a common year 29 February becomes 1 March, which is right for 28 February 24:00.
        common = moved(TYPICAL_YEAR)
        leap = moved(TYPICAL_LEAP_YEAR - int(later[np.argmax(month == 1)]))
        return leap if len(np.unique(leap)) > len(np.unique(common)) else common
    february, march = stamps[month == 1], stamps[month == 2]
    lacks_leap_day = (
        february.size
        and march.size
        and len(np.unique(year - later)) == 1
        and within[month == 1].max() <= 28 * DAY
        and DAY < march.min() - february.max() <= DAY + 3600
        and (year[month == 1][0] + 1970) % 4 == 0
    )
    return moved(int(year[0]) + 1969) if lacks_leap_day else stamps


def _note_duplicates(record: Record, stamps: np.ndarray, kept: np.ndarray) -> None:
    repeated = np.flatnonzero(kept != np.arange(len(kept)))
    if not repeated.size:
        return
    values = np.nan_to_num([column.values for column in record.columns.values()])
    differing = repeated[(values[:, repeated] != values[:, kept[repeated]]).any(axis=0)]
    row = differing[0] if differing.size else repeated[0]
    time = format_time(stamps[row])
    first = f"{record.place(row)} repeats the time {time} of {record.place(kept[row])}"
    if differing.size > max(2, 0.05 * len(kept)):
        raise InputError(
            f"{record.source}: {first}, and {differing.size:,} rows do so with other values. "
            "Give each row its own time, with the year and the minutes, on a 24-hour clock."
        )
    record.notes.append(
        f"{first}; {repeated.size:,} duplicate row(s) are left out."
        + " If the clock keeps daylight saving time, convert it to standard time."
        * bool(differing.size)
    )

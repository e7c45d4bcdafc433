"""A year's results in files: the hourly series as CSV, or everything as HDF5."""

from pathlib import Path
from typing import Any

import numpy as np

from heliograd._errors import InputError
from heliograd._files import PathLike, check_suffix
from heliograd.datasets.hdf5 import read_file, write_file
from heliograd.datasets.tables import write_table
from heliograd.studies.case import Case, Result

VERSION = 1
_TIME = "time_s"  # local standard time, in seconds since 1970


def check_output(path: PathLike) -> None:
    """Refuse a file that `write_annual` could not write; call it before the year is run."""
    check_suffix(path, (".csv", ".h5", ".hdf5"))


def write_annual(path: PathLike, result: Result, case: Case | None = None) -> None:
    """Write a year's result, replacing `path` only with a complete file.

    Args:
        path: A .csv file gets the hourly series, or a cooker's daily one. A .h5 file gets all.
        result: Of `annual`, made outside JAX transformations.
        case: Is stored beside the result in a .h5 file.
    """
    check_output(path)
    if "weather" not in result:
        raise InputError("write_annual takes a result of annual, made outside JAX transformations.")
    kind = "hourly" if "hourly" in result else "daily"
    series = {name: np.asarray(values) for name, values in result[kind].items()}
    step = np.timedelta64(round(60 * result.weather.step_minutes), "s")
    times = np.datetime64(result.weather.first_time, "s") + step * np.arange(result.weather.rows)
    if kind == "daily":  # noon, from the midnight that is nearest to the first row
        first = (times[0] + np.timedelta64(12, "h")).astype("datetime64[D]") + np.timedelta64(
            43200, "s"
        )
        times = first + np.timedelta64(1, "D") * np.arange(len(series["cooked"]))
    if Path(path).suffix.lower() == ".csv":
        write_table(path, {"time": times.astype(str).tolist()} | series)
        return
    arrays = {f"{kind}/{name}": x for name, x in ({_TIME: times.astype(np.int64)} | series).items()}
    meta = {"result": result.to_dict(), "case": None if case is None else dict(case)}
    write_file(path, "annual", VERSION, arrays, meta)


def read_annual(path: PathLike) -> Result:
    """A stored year's result, with the stored keys under "case".

    Args:
        path: A .h5 file that `write_annual` wrote.
    """
    _, arrays, meta = read_file(path, "annual", VERSION)
    if not isinstance(meta.get("result"), dict):
        raise InputError(f"{path}: the file is damaged (it holds no result). Run the year again.")
    series: dict[str, Any] = {}
    for name, values in arrays.items():
        kind, _, column = name.partition("/")
        series.setdefault(kind, {})[column] = values
    return Result(_with_arrays(meta["result"]) | series | {"case": meta.get("case")})


def _with_arrays(items: dict[str, Any]) -> dict[str, Any]:
    def restored(value: Any) -> Any:
        if isinstance(value, dict):
            return _with_arrays(value)
        is_series = isinstance(value, list) and value and isinstance(value[0], int | float)
        return np.array(value) if is_series else value

    return {name: restored(value) for name, value in items.items()}

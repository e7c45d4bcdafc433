"""What a case key is: its unit, its range, and the message for a value that does not fit."""

import math
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import jax.numpy as jnp
import numpy as np

from heliograd._arrays import is_traced
from heliograd._errors import InputError, suggest, warn
from heliograd._units import DEGREE, HOUR, MILLIRADIAN, ZERO_CELSIUS
from heliograd.raytrace.surfaces import MAX_MIRRORS, MAX_POINTS, MIN_POINTS
from heliograd.studies.case._formula import parsed


class Unit(NamedTuple):
    """SI is value x `factor` + `offset`. A `mistaken` unit comes with the way from it to this."""

    factor: float = 1.0
    offset: float = 0.0
    mistaken: tuple[tuple[str, float, float], ...] = ()


SHARE = Unit(mistaken=(("per cent", 0.01, 0),))

# A key's name ends in its unit. Longer endings come first.
_UNITS = {
    "_per_deg2": Unit(DEGREE**-2),
    "_per_deg": Unit(1 / DEGREE),
    "_per_m": Unit(),
    "_per_kw": Unit(1e-3),
    "_mw": Unit(1e6, mistaken=(("kW", 1e-3, 0),)),
    "_j_kg": Unit(mistaken=(("kJ/kg", 1e3, 0),)),
    "_kg_h": Unit(1 / HOUR),
    "_kw": Unit(1e3, mistaken=(("W", 1e-3, 0),)),
    "_j_kg_k": Unit(mistaken=(("kJ/(kg K)", 1e3, 0),)),
    "_kg": Unit(mistaken=(("grams", 1e-3, 0),)),
    "_min": Unit(60.0),
    "_h": Unit(HOUR),
    "_w_m2": Unit(mistaken=(("kW/m2", 1e3, 0), ("kJ/(h m2)", 1 / 3.6, 0))),
    "_kg_s": Unit(mistaken=(("kg/h", 1 / 3600, 0),)),
    "_m_s": Unit(mistaken=(("km/h", 1 / 3.6, 0),)),
    "_mrad": Unit(MILLIRADIAN, mistaken=(("microradians", 1e-3, 0), ("radians", 1e3, 0))),
    "_deg": Unit(DEGREE),
    "_kpa": Unit(1e3, mistaken=(("Pa", 1e-3, 0), ("hPa", 0.1, 0), ("bar", 100, 0))),
    "_bar": Unit(1e5, mistaken=(("Pa", 1e-5, 0), ("kPa", 0.01, 0))),
    "_um": Unit(1e-6, mistaken=(("nm", 1e-3, 0),)),
    "_m": Unit(mistaken=(("mm", 1e-3, 0),)),
    "_c": Unit(offset=ZERO_CELSIUS, mistaken=(("kelvin", 1, -ZERO_CELSIUS),)),
}

REQUIRED: Any = object()
MAX_ROWS = 2000  # of a table in a case
MAX_TABLES = 64

Kind = Literal[
    "number",
    "whole",
    "word",
    "flag",
    "path",
    "text",
    "rows",
    "tables",
    "number or rows",
    "number or word",
    "numbers",
    "vector",
    "points",
    "bounds",
    "limits",
    "pair",
    "pairs",
    "number or list",
    "function",
]
BY_NAME = ("bounds", "limits")  # tables whose own keys name something else
_LISTS = {"pair": "[low, high]", "pairs": "a list of [x, z]", "vector": "[x, y, z]"}
CONTINUOUS = (
    *("number", "numbers", "points", "rows", "number or rows", "number or word", "number or list"),
    *_LISTS,
)


class Entry(dict[str, Any]):
    """One table of a list, such as a mesh's part. It is hashable, and must not be changed."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


@dataclass(frozen=True)
class Key:
    """One key of a case file. A `default` of None means that the key may be left out."""

    name: str
    meaning: str
    default: Any = REQUIRED
    kind: Kind = "number"
    low: float = -math.inf
    high: float = math.inf
    above: bool = False  # `low` itself is refused
    usual: tuple[float, float] = (0.0, math.inf)  # other sizes, zero apart, get a warning
    words: tuple[str, ...] = ()
    columns: tuple["Key", ...] = ()
    continuous: bool = True  # whether results have a derivative with respect to it
    small: float = math.inf  # a lower `high`, for every family but a tower
    part: str = ""  # the part of a case that it describes; see `Reader.check_idle`
    formulas: bool = False  # whether its numbers may be arithmetic over the parameters

    @property
    def unit(self) -> Unit:
        if self.name.startswith("parameters."):  # a formula gives each the unit of its own key
            return Unit()
        if 0 < self.high <= 1 and self.name.startswith("economics."):
            return SHARE
        if (self.low, self.high) == (0, 1) and not self.name.endswith(tuple(_UNITS)):
            return SHARE
        return next((unit for end, unit in _UNITS.items() if self.name.endswith(end)), Unit())

    @property
    def limits(self) -> str:
        """The valid range in words."""
        low = f"{'above' if self.above else 'at least'} {self.low:g}"
        parts = [low] * (self.low > -math.inf) + [f"at most {self.high:g}"] * (self.high < math.inf)
        return " and ".join(parts) or "finite"

    def to_si(self, value: Any) -> Any:
        """A number in SI units, or a table as a tuple of such columns."""
        if isinstance(value, str | int) or self.kind in (
            "tables",
            "function",
        ):  # a word, a flag or a count
            return value
        value = np.array(value) if isinstance(value, tuple) else value
        if np.ndim(value) == 2 and self.columns:
            return tuple(column.to_si(value[:, k]) for k, column in enumerate(self.columns))
        unit = self.unit
        return value if unit[:2] == (1, 0) else value * unit.factor + unit.offset

    def checked(self, value: Any, where: str) -> Any:
        """`value` in its stored form, or an `InputError` that begins with `where`."""
        label = f"{where}: {self.name}"
        if is_traced(value):
            if self.kind in CONTINUOUS and self.continuous:
                return (
                    jnp.asarray(value)
                    if self.formulas and isinstance(value, list | tuple)
                    else value
                )
            raise InputError(f"{label} is discrete, so JAX can neither trace nor differentiate it.")
        if self.kind == "word" or (self.words and isinstance(value, str)):
            return self._word(value, label)
        if self.kind == "function":
            if not callable(value):
                raise InputError(f"{label} takes a function, and so can be set only in Python.")
            return value
        if self.formulas:
            return self._with_formulas(value, label)
        if self.kind == "tables":
            return self._tables(value, label)
        if self.kind in BY_NAME:
            return self._by_name(value, label)
        if self.kind == "flag" and not isinstance(value, bool):
            raise InputError(f"{label} must be true or false; got {_shown(value)}.")
        if self.kind in ("path", "text") and not (
            isinstance(value, str) and value and "\0" not in value
        ):
            raise InputError(f"{label} must be a name in quotes; got {_shown(value)}.")
        if self.kind in ("flag", "path", "text"):
            return value
        value = value.tolist() if hasattr(value, "tolist") else value
        if self.kind == "numbers":
            return self._numbers(value, label)
        if self.kind in ("vector", "points"):
            return self._places(value, label)
        if self.kind == "rows" or (self.columns and isinstance(value, list | tuple)):
            return self._rows(value, label)
        number = self._number(value, label)
        if self.kind == "whole" and number % 1:
            raise InputError(f"{label} must be a whole number; got {number:g}.")
        return int(number) if self.kind == "whole" else number

    def _word(self, value: Any, label: str) -> str:
        word = re.sub(r"[\s_]+", "-", str(value).strip().lower())
        if word not in self.words:
            raise InputError(f"{label} cannot be {_shown(value)}. {suggest(word, self.words)}")
        return word

    def _number(self, value: Any, label: str) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            mend = "Write it with a decimal point, and without quotes or a unit."
            if isinstance(value, list | tuple):
                mend = "Give one value."
            raise InputError(f"{label} must be a number; got {_shown(value)}. {mend}")
        number = float(value) if abs(value) < 1e300 else math.inf
        if not math.isfinite(number):
            raise InputError(f"{label} must be a finite number; got {_shown(value)}.")
        if not self._allows(number):
            raise InputError(f"{label} must be {self.limits}; got {number:g}.{self._hint(number)}")
        if not self._is_usual(number):
            warn(f"{label} = {number:g} is unusual, and is used as given.{self._hint(number)}")
        return number

    def _with_formulas(self, value: Any, label: str) -> Any:
        """A number, a formula, an array, or else tuples that hold a formula."""

        def item(given: Any, depth: int) -> Any:
            given = given.tolist() if hasattr(given, "tolist") else given
            if isinstance(given, list | tuple) and depth and len(given) <= MAX_ROWS:
                return tuple(item(x, depth - 1) for x in given)
            if not isinstance(given, str):
                return self._number(given, label)
            try:
                parsed(given)
            except InputError as error:
                raise InputError(f"{label} = {_shown(given)} {error}") from None
            return given

        stored = item(value, 0 if self.kind == "number" else 2)
        cells = np.array(stored, object)
        shapes = {"pair": (2,), "vector": (3,), "pairs": (*cells.shape[:1], 2)}
        ragged = any(isinstance(x, tuple) for x in cells.flat)
        if ragged or not cells.size or cells.shape != shapes.get(self.kind, cells.shape):
            form = _LISTS.get(self.kind, "a number, or a list of numbers or of equal rows")
            raise InputError(f"{label} must be {form}; got {_shown(value)}.")
        if not cells.ndim or any(isinstance(x, str) for x in cells.flat):
            return stored
        numbers = cells.astype(float)
        numbers.flags.writeable = False
        return numbers

    def _numbers(self, value: Any, label: str) -> np.ndarray | tuple:
        if not isinstance(value, list | tuple) or not MIN_POINTS <= len(value) <= MAX_POINTS:
            raise InputError(f"{label} must be a list of {MIN_POINTS} to {MAX_POINTS} numbers.")
        numbers = np.array([self._number(x, f"{label}, item {k}") for k, x in enumerate(value, 1)])
        numbers.flags.writeable = False
        return numbers if self.continuous else tuple(numbers.tolist())

    def _places(self, value: Any, label: str) -> np.ndarray:
        def vector(item: Any, where: str) -> list[float]:
            item = item.tolist() if hasattr(item, "tolist") else item
            if not isinstance(item, list | tuple) or len(item) != 3:
                raise InputError(f"{where} must be [x, y, z]; got {_shown(item)}.")
            return [self._number(x, where) for x in item]

        if self.kind == "vector":
            places = np.array(vector(value, label))
        elif isinstance(value, list | tuple) and 0 < len(value) <= MAX_MIRRORS:
            places = np.array([vector(x, f"{label}, row {k}") for k, x in enumerate(value, 1)])
        else:
            raise InputError(
                f"{label} must be a list of 1 to {MAX_MIRRORS:,} rows, each [x, y, z]."
            )
        places.flags.writeable = False
        return places

    def _by_name(self, value: Any, label: str) -> Entry:
        """Bounds as {key: (low, high)}, or limits as {"figure.min" or "figure.max": value}."""
        if not isinstance(value, Mapping):
            raise InputError(f"{label} must be a table. Put its lines under [{self.name}].")
        entries: dict[str, Any] = {}
        for name, item in dotted(value):
            if item is None:  # takes that line out
                continue
            item, where = item.tolist() if hasattr(item, "tolist") else item, f"{label}: {name}"
            ends = {name: item}
            if self.kind == "bounds" or not name.endswith((".min", ".max")):
                if not isinstance(item, list | tuple) or len(item) != 2:
                    form = "[low, high]" + ", { min = ... } or { max = ... }" * (
                        self.kind == "limits"
                    )
                    raise InputError(f"{where} must be {form}; got {_shown(item)}.")
                ends = dict(zip((f"{name}.min", f"{name}.max"), item, strict=True))
            ends = {
                end: x if self.kind == "limits" and x == "start" else self._number(x, where)
                for end, x in ends.items()
            }
            entries |= ends if self.kind == "limits" else {name: tuple(ends.values())}
        if len(entries) > MAX_TABLES:
            raise InputError(f"{label} has {len(entries)} entries; the limit is {MAX_TABLES}.")
        return Entry(entries)

    def _rows(self, value: Any, label: str) -> np.ndarray | tuple:
        names = ", ".join(column.name for column in self.columns)
        if not isinstance(value, list | tuple) or not 2 <= len(value) <= MAX_ROWS:
            raise InputError(f"{label} must be a list of 2 to {MAX_ROWS} rows, each [{names}].")
        table = []
        for number, row in enumerate(value, start=1):
            where = f"{label}, row {number}"
            if not isinstance(row, list | tuple) or len(row) != len(self.columns):
                raise InputError(f"{where}: expected [{names}]; got {_shown(row)}.")
            cells = zip(self.columns, row, strict=True)
            table.append([key._number(cell, f"{where}: {key.name}") for key, cell in cells])
            if number > 1 and table[-1][0] <= table[-2][0]:
                raise InputError(f"{where}: {self.columns[0].name} must rise from row to row.")
        if not self.continuous:  # a setting, which must be hashable
            return tuple(map(tuple, table))
        rows = np.array(table)
        rows.flags.writeable = False
        return rows

    def _tables(self, value: Any, label: str) -> tuple[Entry, ...]:
        listed = isinstance(value, list | tuple) and all(isinstance(x, dict) for x in value)
        if not listed or not 0 < len(value) <= MAX_TABLES:
            raise InputError(
                f"{label} must be 1 to {MAX_TABLES} tables, each under [[{self.name}]]."
            )
        keys, entries = {key.name: key for key in self.columns}, []
        for number, table in enumerate(value, start=1):
            where = f"{label}, table {number}"
            for name in table.keys() - keys:
                raise InputError(f"{where}: there is no key {name!r}. {suggest(str(name), keys)}")
            for key in keys.values():
                if key.default is REQUIRED and key.name not in table:
                    raise InputError(f"{where}: {key.name} is missing. Add it. {key.meaning}")
            plain = {
                name: os.fspath(x) if isinstance(x, os.PathLike) else x for name, x in table.items()
            }
            entries.append(Entry({name: keys[name].checked(x, where) for name, x in plain.items()}))
        return tuple(entries)

    def _allows(self, number: float) -> bool:
        return (number > self.low if self.above else number >= self.low) and number <= self.high

    def _is_usual(self, number: float) -> bool:
        return number == 0 or self.usual[0] <= abs(number) <= self.usual[1]

    def _hint(self, number: float) -> str:
        for name, factor, offset in self.unit.mistaken:
            meant = number * factor + offset
            if number > 0 and self._allows(meant) and self._is_usual(meant):
                return f" If that is in {name}, write {meant:g}."
        return ""


def dotted(table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """The values in nested tables under their dotted names, as TOML reads them without quotes."""
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from ((f"{name}.{inner}", item) for inner, item in dotted(value))
        else:
            yield str(name), value


def _shown(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."

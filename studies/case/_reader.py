"""Reading a case: values in SI units, with a record of what was read and what was assumed."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import jax.numpy as jnp
import numpy as np

from heliograd._arrays import is_traced
from heliograd._errors import InputError, suggest, warn
from heliograd._files import PathLike
from heliograd._mappings import make_room
from heliograd.studies.case._case import Case, case_of, files_of
from heliograd.studies.case._formula import is_formula, worked_out
from heliograd.studies.case._key import REQUIRED, Key
from heliograd.studies.case._keys import KEYS, declare, tables_in
from heliograd.studies.case._result import Result
from heliograd.studies.case._written import check_backslashes

GEOMETRY, MATERIALS = "geometry", "materials"
"""The two parts of a collector's optics. A key of the first is refused if it has no effect."""

declare(
    "parameters",
    Key(
        "parameters.NAME",
        "A named value for use in formulas. A list can be used only by a geometry function in "
        "Python.",
        kind="number or list",
        formulas=True,
    ),
)
declare(
    "",
    Key(
        "columns.NAME",
        "The header of the table column that holds the quantity NAME, such as `inlet_c`.",
        kind="text",
    ),
)
_DEEPEST = 20  # formulas that wait on one another


class Reader:
    """`read("mirror.slope_error_mrad")` gives radians. An absent optional key gives None.

    A reader serves the making of one plan, and no job holds on to it.
    """

    def __init__(self, case: Case | PathLike) -> None:
        make_room()  # every job starts here
        self.case = case_of(case)
        self.used: set[str] = set()
        self.assumed: dict[str, Any] = {}  # every default that stood in for a key, in its unit
        self.large = False  # whether keys may pass their `small` limits
        self.review: Callable[[Mapping[str, Any]], None] | None = None  # may warn of a result
        self._excused: set[str] = set()
        self._formulas: dict[str, Any] = {}  # their values by key; None while one is worked out

    def __call__(self, name: str, default: Any = None) -> Any:
        """`default`, in the key's own unit, replaces the key's."""
        key = KEYS[name]
        self.used.add(name)
        value = self.case.get(name, key.default if default is None else default)
        if value is REQUIRED:
            raise self._missing(name)
        if key.kind in ("path", "tables") and name in self.case:
            for path in files_of(self.case)[name]:
                check_backslashes(path, f"{self.case.name}: {name}")
        if key.formulas and is_formula(value):
            value = self._worked_out(name, value)
        if name not in self.case and value is not None:
            self.assumed[name] = value
        elif name in self.case and key.small < key.high and not self.large:
            dataclasses.replace(key, high=key.small).checked(value, self.case.name)
        return None if value is None else key.to_si(value)

    def needed(self, name: str) -> Any:
        """A key that may be left out elsewhere, but not here."""
        if name not in self.case:
            raise self._missing(name)
        return self(name)

    def parameter(self, name: str, user: str) -> Any:
        """One of the case's [parameters], which the key `user` asks for."""
        if f"parameters.{name}" not in self.case:
            known = tables_in(self.case, "parameters")
            hint = suggest(str(name), known) if known else "Add it under [parameters]."
            raise self.error(f"{user} uses {name!r}, which is no parameter. {hint}")
        return self(f"parameters.{name}")

    def otherwise(self, name: str, derived: Any) -> Any:
        """The key's value, or else the number `derived` from other values, both in SI units."""
        if name in self.case:
            return self(name)
        unit = KEYS[name].unit
        if is_traced(derived):
            self.assumed[name] = (derived - unit.offset) / unit.factor
        else:  # without single precision's stray digits
            rounded = float(f"{derived:.7g}")
            self.assumed[name] = float(f"{(rounded - unit.offset) / unit.factor:.6g}")
        self.used.add(name)
        return derived

    def forget(self, *names: str) -> None:
        """Count these keys as unread: they built something that the job then has no use for."""
        self.used -= set(names)
        self.assumed = {name: x for name, x in self.assumed.items() if name not in names}

    def excuse(self, *starts: str) -> None:
        """Spare the keys that begin so from `check_idle`, since they serve another job."""
        self._excused.update(name for name in self.case if name.startswith(starts))

    def replaced(self, winner: str, *starts: str) -> None:
        """Warn of the keys that begin so, and that give way to `winner`."""
        if idle := [x for x in self.case if x.startswith(starts) and x not in self._excused]:
            self.warn(f"{winner} replaces {', '.join(idle)}.")
            self.excuse(*idle)

    def check_idle(self, part: str, owner: str, start: str = "") -> None:
        """The one rule for keys without effect, to apply once that `part` of the case is read.

        A key of the part is idle if the case sets it, to other than zero or false, and nothing has
        read it. An idle key of the geometry is refused, since the results would be those of
        another shape. Any other gets a warning. `owner` is a phrase such as "this trough".
        Only the keys that begin with `start` are looked at.
        """
        spared = self.used | self._excused
        keys = [name for name in self.case if name.startswith(start) and name not in spared]
        idle = [name for name in keys if KEYS[name].part == part and _is_set(self.case[name])]
        if idle and part == GEOMETRY:
            raise self.error(f"{idle[0]} does not apply to {owner}. Take it out.")
        if idle:
            self.warn(f"{', '.join(idle)} has no effect on {owner}.")
        self.excuse(*idle)

    def result(self, items: dict[str, Any]) -> Result:
        """A result that also lists the defaults that were assumed."""
        if self.review is not None:
            self.review(items)
        return Result(items | {"assumed": self.assumed}, frozenset(self.used))

    def warn(self, message: str) -> None:
        """A warning that names the case."""
        warn(f"{self.case.name}: {message}")

    def error(self, message: str) -> InputError:
        """An error that names the case."""
        return InputError(f"{self.case.name}: {message}")

    @contextmanager
    def blaming(self, *names: str) -> Iterator[None]:
        """Name the case, and those of `names` that it holds, in a physical model's refusal."""
        try:
            yield
        except InputError as error:
            if str(error).startswith(f"{self.case.name}: "):
                raise
            given = [name for name in names if name in self.case] or names
            raise self.error(f"{error} Check {', '.join(given)}.") from None

    def _missing(self, name: str) -> InputError:
        table, _, short = name.rpartition(".")
        return self.error(f"{name} is missing. Add {short} under [{table}]. {KEYS[name].meaning}")

    def _worked_out(self, name: str, given: Any) -> Any:
        """The numbers of a key whose value holds formulas, checked as if it gave those."""

        def single(own: str) -> Any:
            if np.ndim(value := self.parameter(own, name)):
                raise self.error(f"{name} uses {own!r}, which is a list. A formula takes numbers.")
            return value

        def number(item: Any) -> Any:
            if isinstance(item, tuple):
                return [number(each) for each in item]
            return worked_out(item, single) if isinstance(item, str) else item

        waiting = [key for key, value in self._formulas.items() if value is None]
        if name in waiting:
            circle = " needs ".join([*waiting, name])
            raise self.error(f"the parameters are circular: {circle}. Give one of them a number.")
        if len(waiting) > _DEEPEST:
            raise self.error(
                f"{waiting[0]} rests on a chain of over {_DEEPEST} formulas. Shorten it."
            )
        if name not in self._formulas:
            self._formulas[name] = None
            value = number(given)
            if is_traced(value):
                self._formulas[name] = jnp.asarray(value)
            else:
                self._formulas[name] = KEYS[name].checked(
                    value, f"{self.case.name}: by its formula"
                )
        return self._formulas[name]


def named_columns(read: Reader) -> dict[str, str]:
    """The header that the case's [columns] give for each of their names."""
    return {name: read(f"columns.{name}") for name in tables_in(read.case, "columns")}


def _is_set(value: Any) -> bool:
    return is_traced(value) or getattr(value, "ndim", 0) > 0 or bool(value)

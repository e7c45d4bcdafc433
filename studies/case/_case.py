"""A case: checked values under their keys, as an immutable pytree."""

import difflib
import functools
import hashlib
import keyword
import os
import re
from collections.abc import Iterator, Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any, final

import jax
import numpy as np
import tomli_w

from heliograd._arrays import is_traced
from heliograd._errors import InputError, suggest
from heliograd._files import PathLike, check_suffix, replacing
from heliograd.datasets.tables import read_toml
from heliograd.studies.case._formula import is_formula
from heliograd.studies.case._key import BY_NAME, CONTINUOUS, Entry, Key, dotted
from heliograd.studies.case._keys import (
    FORMAT_VERSION,
    KEYS,
    NAMED,
    SECTIONS,
    in_order,
    pattern_of,
    section_of,
)
from heliograd.studies.case._notebook import case_html
from heliograd.studies.case._written import check_backslashes, check_depth


@final
@jax.tree_util.register_pytree_node_class
class Case(Mapping[str, Any]):
    """A collector and how it is run: a read-only mapping from "section.key" to values.

    Continuous numbers are the pytree's leaves, so `jax.grad` of a function of a case is a case of
    derivatives.

    Args:
        values: Flat, or nested by section as in a case file, in the units that the keys name.
        name: What messages call the case.
        folder: Where relative paths in the values count from.
    """

    def __init__(
        self, values: Mapping[str, Any], *, name: str = "case", folder: PathLike = "."
    ) -> None:
        self._name = name
        self._values, self._sections = _checked(values, name, Path(folder), {})

    @property
    def name(self) -> str:
        """The file or built-in case that this came from."""
        return self._name

    def replace(self, changes: Mapping[str, Any]) -> "Case":
        """A copy with other values.

        Args:
            changes: Values by key, which may be traced. None takes out a key, or a whole table
                such as "surfaces.secondary".
        """
        values, sections = _checked(changes, self._name, Path(), self._values)
        gone = {name for name, value in _flat(changes, self._name) if value is None}
        gone |= {name for name in self if name.rpartition(".")[0] in gone}
        kept = {name: value for name, value in self._values.items() if name not in gone}
        emptied = {section_of(name) for name in gone}
        return _assemble(self._name, kept | values, (self._sections - emptied) | sections)

    def has_section(self, section: str) -> bool:
        """Whether the case has a section, even an empty one.

        Args:
            section: Its name, such as "envelope".
        """
        return section in self._all_sections

    @functools.cached_property
    def _all_sections(self) -> frozenset[str]:
        return self._sections.union(map(section_of, self._values))

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping) or self.keys() != other.keys():
            return False
        return all(np.array_equal(self[name], other[name]) for name in self)

    def __repr__(self) -> str:
        return f"Case({self._values!r}, name={self._name!r})"

    def _repr_html_(self) -> str | None:
        return case_html(self._name, self)

    def tree_flatten(self) -> tuple[list[Any], tuple]:
        names = in_order(self._values)
        numbers = tuple(
            name
            for name in names
            if is_continuous(KEYS[name]) and not _is_setting(name, self[name])
        )
        settings = tuple((name, self._values[name]) for name in names if name not in numbers)
        return [self[name] for name in numbers], (self._name, self._sections, numbers, settings)

    @classmethod
    def tree_unflatten(cls, static: tuple, leaves: list[Any]) -> "Case":
        name, sections, numbers, settings = static
        return _assemble(name, dict(settings) | dict(zip(numbers, leaves, strict=True)), sections)


def _is_setting(name: str, value: Any) -> bool:
    """Whether a continuous key holds a word or a formula instead of numbers."""
    return isinstance(value, str) or (KEYS[name].formulas and is_formula(value))


def is_continuous(key: Key) -> bool:
    """Whether results have a derivative with respect to `key`."""
    return key.continuous and key.kind in CONTINUOUS


def load_case(source: PathLike) -> Case:
    """Read a case.

    Args:
        source: A TOML file, or the name of a built-in case.
    """
    return load_changed(source, {})


def load_changed(source: PathLike, changes: Mapping[str, Any]) -> Case:
    """`load_case(source).replace(changes)`, where a change may also mend a bad value."""
    path, name = locate(source, "cases"), os.fspath(source)
    if path.suffix.lower() == ".stinput":
        raise InputError(
            f"{name}: only `trace` takes a SolTrace scene, which describes optics alone. "
            "Write a case file for this; `heliograd cases` has some to start from."
        )
    values = read_toml(path)
    for key, value in changes.items():
        *path_to, short = key.split(".", 2 if section_of(key) in NAMED else 1)
        table: Any = values
        for part in path_to:
            table = table.get(part) if isinstance(table, dict) else None
        if (
            path_to
            and isinstance(table, dict)
            and section_of(key) != "uncertainty"
            and value is not None
        ):
            table.pop(short, None)
    return Case(values, name=name, folder=path.parent).replace(changes)


def write_case(path: PathLike, case: Case) -> None:
    """Write a case so that `load_case` reads it back.

    Args:
        path: A .toml file. The case's own paths are written to count from it.
        case: A `Case`, outside JAX transformations.
    """
    check_suffix(path, (".toml",))
    text = text_of(case, Path(path).parent)
    with replacing(path) as scratch:
        scratch.write_text(text, "utf-8")


def text_of(case: Case, folder: Path | None) -> str:
    """A case as TOML. Its paths count from the `folder`, or without one are absolute."""
    if not isinstance(case, Case) or is_traced(case):
        raise InputError("write_case takes a Case, outside JAX transformations.")

    if any(KEYS[name].kind == "function" for name in case):
        raise InputError("A file cannot hold a case's Python function. Export its mesh instead.")

    def relative(file: str) -> str:
        if folder is None:
            return Path(file).as_posix()
        try:
            return Path(os.path.relpath(Path(file).resolve(), folder.resolve())).as_posix()
        except ValueError:  # on another drive
            return file

    tables: dict[str, Any] = {name: {} for name in SECTIONS if case.has_section(name)}
    for name in in_order(case):
        value, kind = case[name], KEYS[name].kind
        if kind == "tables":
            value = [dict(entry, file=relative(entry["file"])) for entry in value]
        value = relative(value) if kind == "path" else value
        value = value.tolist() if hasattr(value, "tolist") else value
        section, *inner, short = name.split(".")
        table = tables[section].setdefault(".".join(inner), {}) if inner else tables[section]
        table[short] = value
    return tomli_w.dumps({"format_version": FORMAT_VERSION} | tables)


def case_of(case: Case | PathLike) -> Case:
    """The `Case` that a job's argument stands for."""
    if not isinstance(case, Case | str) and not hasattr(case, "__fspath__"):
        raise InputError(
            f"Expected a Case, a case file or a built-in name; got {type(case).__name__}."
        )
    return case if isinstance(case, Case) else load_case(case)


def files_of(case: Case) -> dict[str, list[str]]:
    """The files that a case names, by key."""
    paths = {name: [case[name]] for name in case if KEYS[name].kind == "path"}
    tables = (name for name in case if KEYS[name].kind == "tables")
    return {name: [entry["file"] for entry in case[name]] for name in tables} | paths


def digest_of(file: str) -> str | None:
    """The SHA-256 of a file, or None if it cannot be read."""
    try:
        with Path(file).open("rb") as data:
            return hashlib.file_digest(data, "sha256").hexdigest()
    except OSError:
        return None


def built_in_cases() -> dict[str, str]:
    """The text of each built-in case, by name."""
    return {name: path.read_text("utf-8") for name, path in _built_in("cases").items()}


def locate(source: PathLike, kind: str) -> Path:
    """The file `source` if there is one, or else the built-in one of `kind` with that name."""
    name, built_in = os.fspath(source), _built_in(kind)
    if os.path.isfile(name):  # noqa: PTH113 - unlike Path.is_file, it never raises
        return Path(name)
    if name.lower() in built_in:
        return built_in[name.lower()]
    check_backslashes(name, f"the {kind[:-1]}")
    if Path(name).suffix or os.sep in name:
        return Path(name)
    raise InputError(
        f"{name}: neither a file nor one of the built-in {kind}. {suggest(name, built_in)}"
    )


def key_named(name: str, where: str) -> Key:
    """The key of that name, or an `InputError` that offers the nearest."""
    check_depth({name: None}, where)
    if name in KEYS:
        return KEYS[name]
    if section_of(name) in NAMED:
        return _in_named_table(name, where)
    section, _, short = name.lower().partition(".")
    stem = (short or section).split("_")[0]
    # A key in the wrong unit, then one in the wrong section, are likelier than a slip of the hand.
    for near in (
        [key for key in KEYS if key.rpartition("_")[0] in (name, name.rpartition("_")[0] or name)],
        [key for key in KEYS if key.partition(".")[2] == (short or section)][:1],
        difflib.get_close_matches(name.lower(), KEYS, cutoff=0.75),
        [key for key in KEYS if key.startswith(f"{section}.{stem}")],
    ):
        if near:
            raise InputError(f"{where}: there is no key {name!r}. {suggest(name, near)}")
    if section not in SECTIONS:
        raise _no_section(section, where)
    own = ", ".join(key.partition(".")[2] for key in KEYS if section_of(key) == section)
    raise InputError(f"{where}: there is no key {name!r}. [{section}] takes: {own}.")


def _in_named_table(name: str, where: str) -> Key:
    section, own, *rest = *name.split("."), *[""] * ("." not in name)
    if section == "columns":
        if rest or not own:
            raise InputError(f'{where}: there is no key {name!r}. Write it like inlet_c = "T1".')
    elif section == "parameters":
        if (
            rest
            or not (own.isascii() and own.isidentifier())
            or keyword.iskeyword(own)
            or own == "pi"
        ):
            raise InputError(
                f"{where}: a formula could not name {name!r}. Use letters, digits and underscores, "
                "and not a word such as pi, in or lambda."
            )
    elif section == "uncertainty":
        if not rest or pattern_of(name) not in KEYS:
            raise InputError(
                f'{where}: there is no key {name!r}. Write it like "mirror.reflectance" = '
                "{ sd = 0.01 }. It takes sd, relative_sd, min and max."
            )
    elif len(rest) != 1 or not own.strip():
        raise InputError(
            f"{where}: there is no key {name!r}. Put it in a table such as [{section}.primary], "
            "whose own name has no dot."
        )
    elif pattern_of(name) not in KEYS:
        known = [key.rpartition(".")[2] for key in KEYS if section_of(key) == section]
        raise InputError(f"{where}: there is no key {name!r}. {suggest(rest[0], known)}")
    return KEYS[name]


def _no_section(section: str, where: str) -> InputError:
    return InputError(f"{where}: there is no section {section!r}. {suggest(section, SECTIONS)}")


def _built_in(kind: str) -> dict[str, Path]:
    folder = Path(str(files("heliograd.studies") / kind))
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def _assemble(name: str, values: dict[str, Any], sections: frozenset[str]) -> Case:
    case = object.__new__(Case)
    case._name, case._values, case._sections = name, values, sections
    return case


def _flat(values: Mapping[str, Any], where: str) -> Iterator[tuple[str, Any]]:
    if not isinstance(values, Mapping):
        raise InputError(f"{where}: expected a mapping of keys to values; got {values!r}.")
    for name, value in values.items():
        if name == "format_version":
            continue
        if section_of(str(name)) in NAMED and isinstance(value, Mapping):
            yield from dotted({_unquoted(name): value})
        elif "." in str(name) or not (isinstance(value, Mapping) or name in SECTIONS):
            yield _unquoted(name), value
        elif name not in SECTIONS:
            raise _no_section(name, where)
        elif not isinstance(value, Mapping):
            raise InputError(f"{where}: {name} is a section. Put its keys under one [{name}] line.")
        else:
            yield from ((f"{name}.{short}", item) for short, item in value.items())


def _unquoted(name: Any) -> str:
    """`--set` may spell a key under [uncertainty] as a file does, in quotes."""
    return re.sub("[\"']", "", name) if section_of(str(name)) == "uncertainty" else str(name)


def _checked(
    values: Mapping[str, Any], where: str, folder: Path, earlier: Mapping[str, Any]
) -> tuple[dict[str, Any], frozenset[str]]:
    """The values in their stored form, and the sections that were given empty.

    A name such as "design.variables.absorber.diameter_m" changes one line of that `earlier` table.
    """
    if isinstance(values, Mapping):
        check_depth(values, where)
        check_version(values, where)
    checked: dict[str, Any] = {}
    tables = [name for name, key in KEYS.items() if key.kind in BY_NAME]
    for name, value in _flat(values, where):
        if table := next((key for key in tables if name.startswith(f"{key}.")), None):
            line = re.sub("[\"']", "", name.removeprefix(f"{table}."))
            lines = checked.get(table, earlier.get(table, {})).items()
            kept = {old: x for old, x in lines if not f"{old}.".startswith(f"{line}.")}
            checked[table] = KEYS[table].checked(kept | {line: value}, where)
            continue
        if value is None and section_of(name) in NAMED and name.count(".") == 1:
            continue
        if value is None and any(old.startswith(f"{name}.") for old in earlier):
            continue
        key = key_named(name, where)
        if value is None:
            continue
        if name in checked:
            raise InputError(f"{where}: {name} is given twice. Keep one.")
        value = key.checked(os.fspath(value) if isinstance(value, Path) else value, where)
        if key.kind == "tables":
            value = tuple(Entry(x, file=os.fspath(folder.absolute() / x["file"])) for x in value)
        checked[name] = os.fspath(folder.absolute() / value) if key.kind == "path" else value
    return checked, frozenset(name for name in SECTIONS if name in values and not values[name])


def check_version(values: Mapping[str, Any], where: str) -> None:
    """Refuse a case or spec in a format that this release does not know."""
    version = values.get("format_version", 1)
    if type(version) is not int or version < 1:
        raise InputError(f"{where}: format_version must be a whole number, such as 1.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{where}: format_version is {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade Heliograd."
        )

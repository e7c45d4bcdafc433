"""Rewrite the manual's reference from the case keys and the docstrings themselves.

python scripts/reference.py
"""

import importlib
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from heliograd.studies.case import KEYS, REQUIRED, SECTIONS, Key

FOLDER = Path(__file__).parents[1] / "docs/reference"
HEADING = "## Keys\n"
PACKAGES = "studies", "reports", "raytrace", "thermal", "datasets", "surrogates", "train", "cli"
INTRODUCTION = """# Python reference

This page is generated from the docstrings. [Python](../guides/python.md) shows how the parts fit.
"""


def row(key: Key) -> str:
    columns = f"rows of [{', '.join(column.name for column in key.columns)}]"
    values = {
        "word": ", ".join(f"`{word}`" for word in key.words),
        "flag": "true or false",
        "path": "a file",
        "text": "a name",
        "tables": "tables of the keys below",
        "number or word": f"{key.limits}, or " + ", ".join(f"`{word}`" for word in key.words),
        "numbers": "a list of 3 to 200 numbers",
        "vector": "[x, y, z]",
        "points": "a list of [x, y, z]",
        "pair": "[low, high]",
        "pairs": "a list of [x, z]",
        "number or list": "a number or a list",
        "function": "a function",
        "bounds": "a table of key = [low, high]",
        "limits": "a table of figure = { min = ..., max = ... }",
        "rows": columns,
        "number or rows": f"{key.limits}, or {columns}",
        "whole": f"whole, {key.limits}",
    }.get(key.kind, key.limits)
    values += f"; {key.small:g} unless a tower" * (key.small < key.high)
    default = {REQUIRED: "required", None: ""}.get(key.default, str(key.default).lower())
    return f"| `{key.name.rpartition('.')[2]}` | {key.meaning} | {values} | {default} |\n"


def keys_page() -> str:
    text = (FOLDER / "case-files.md").read_text().partition(HEADING)[0] + HEADING
    tables = {}
    for section in SECTIONS:
        title = (
            f"[{section}.NAME]"
            if section in ("parts", "surfaces", "uncertainty")
            else f"[{section}]"
        )
        tables[title] = [key for key in KEYS.values() if key.name.startswith(f"{section}.")]
        tables |= {f"[[{k.name}]]": k.columns for k in tables[title] if k.kind == "tables"}
    for title, keys in tables.items():
        text += f"\n### {title}\n\n| Key | Meaning | Values | Default |\n|---|---|---|---|\n"
        text += "".join(map(row, keys))
    return text


def python_page() -> str:
    parts = [INTRODUCTION]
    for package in ("heliograd", *(f"heliograd.{name}" for name in PACKAGES)):
        module = importlib.import_module(package)
        parts += [f"## {package}\n", markdown(inspect.getdoc(module) or "")]
        for name in sorted(module.__all__, key=str.lower):
            if callable(value := getattr(module, name)):
                parts += entry(name, value, "###")
    return "\n".join(parts)


def entry(name: str, value: Any, level: str) -> Iterator[str]:
    """A function or a class, and then the class's own public methods."""
    yield f"{level} `{name}`\n"
    if not (inspect.isclass(value) and issubclass(value, BaseException)):
        yield f"    {name}({', '.join(arguments(value))})\n"
    yield markdown(inspect.getdoc(value) or "")
    members = vars(value) if inspect.isclass(value) else ()
    for own in (x for x in members if not x.startswith(("_", "tree_"))):
        member = getattr(value, own, None)
        if inspect.isroutine(member) and member.__name__ == own and member.__doc__:
            yield from entry(f"{name}.{own}", member, "####")


def arguments(function: Any) -> Iterator[str]:
    """Their names, with any simple default."""
    starred = False
    for name, own in inspect.signature(function).parameters.items():
        if own.kind is own.KEYWORD_ONLY and not starred and not name.startswith("_"):
            starred = True
            yield "*"
        simple = isinstance(own.default, str | int | float | None)
        default = "" if own.default is own.empty else f"={own.default!r}" if simple else "=..."
        stars = {own.VAR_POSITIONAL: "*", own.VAR_KEYWORD: "**"}.get(own.kind, "")
        if name != "self" and not name.startswith("_"):
            yield stars + name + default


def markdown(docstring: str) -> str:
    """Its lists of arguments and attributes become lists in Markdown."""
    text, *sections = re.split(r"^(Args|Attributes|Returns|Raises):\n", docstring, flags=re.M)
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        body = re.sub(r"\n {8,}", " ", body)
        body = re.sub(r"^ {4}_\w+:.*\n?", "", body, flags=re.M)
        body = re.sub(r"^ {4}([\w, *]+):", r"- `\1`:", body, flags=re.M)
        text += f"{title}:\n\n{body}"
    return text.strip() + "\n"


PAGES = {FOLDER / "case-files.md": keys_page, FOLDER / "api.md": python_page}

if __name__ == "__main__":
    for path, page in PAGES.items():
        path.write_text(page())

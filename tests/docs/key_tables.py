"""Rewrite the tables of `docs/case-files.md` from the keys themselves."""

from pathlib import Path

from heliograd.studies._key import REQUIRED
from heliograd.studies._keys import KEYS, SECTIONS

PAGE = Path(__file__).parents[2] / "docs/case-files.md"
HEADING = "## Keys\n"


def row(key):
    columns = f"rows of [{', '.join(column.name for column in key.columns)}]"
    values = {
        "word": ", ".join(f"`{word}`" for word in key.words),
        "flag": "true or false",
        "path": "a file",
        "rows": columns,
        "number or rows": f"{key.limits}, or {columns}",
        "whole": f"whole, {key.limits}",
    }.get(key.kind, key.limits)
    default = {REQUIRED: "required", None: ""}.get(key.default, str(key.default).lower())
    return f"| `{key.name.partition('.')[2]}` | {key.meaning} | {values} | {default} |\n"


def page():
    text = PAGE.read_text().partition(HEADING)[0] + HEADING
    for section in SECTIONS:
        text += f"\n### [{section}]\n\n| Key | Meaning | Values | Default |\n|---|---|---|---|\n"
        text += "".join(row(key) for name, key in KEYS.items() if name.startswith(f"{section}."))
    return text


if __name__ == "__main__":
    PAGE.write_text(page())

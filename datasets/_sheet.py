"""Splitting delimited text into rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from heliograd._errors import InputError
from heliograd._files import PathLike

MAX_ROWS = 1_100_000
HEADER_ROWS = 100  # how far down a header is looked for


@dataclass(frozen=True)
class Sheet:
    """The rows of a file that are not blank, with the line on which each begins."""

    path: str
    rows: list[tuple[str, ...]]
    lines: list[int]
    separator: str

    def part(self, start: int, stop: int | None = None) -> "Sheet":
        """The rows from `start` to before `stop`."""
        return Sheet(self.path, self.rows[start:stop], self.lines[start:stop], self.separator)


def split(path: PathLike, text: str) -> Sheet:
    """Split `text` at the commas, semicolons or tabs that it uses."""
    check_length(path, text.count("\n") - HEADER_ROWS)
    if stated := re.match(r'\s*"?sep=([^\n"])"?[,;\t ]*(?=\n)', text, re.IGNORECASE):
        separator, text = stated[1], "\n" * stated[0].count("\n") + text[stated.end() :]
    else:
        separator = _separator(text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ")
    rows, lines, line = [], [], 1
    try:
        for row in reader:
            if reader.line_num > line and (reader.line_num > line + 10 or text.count('"') % 2):
                raise csv.Error
            if any(map(str.strip, row)):
                rows.append(tuple(row))  # which the garbage collector soon stops scanning
                lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'{path}, line {line}: a quote (") is never closed, or a cell is far too long. '
            "Close or remove the quote."
        ) from None
    if not rows:
        raise InputError(f"{path}: every cell is empty. Save the sheet that holds the data.")
    return Sheet(str(path), rows, lines, separator)


def check_length(path: PathLike, rows: int) -> None:
    """Refuse more rows than the limit."""
    if rows > MAX_ROWS:
        raise InputError(
            f"{path}: there are more rows than the limit of {MAX_ROWS:,}. "
            "Split the data, or average them to a longer step."
        )


def trimmed(row: Iterable[str]) -> list[str]:
    """The cells without surrounding space and without the empty ones at the end."""
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(text: str) -> str:
    """The separator that occurs equally often on the most lines.

    A tie goes against the comma, which may be a decimal mark.
    """
    unquoted = re.sub(r'"[^"]*"', "x", text[:200_000])
    lines = unquoted.split("\n")[: 3 * HEADER_ROWS]

    def agreement(separator: str) -> int:
        counts = Counter(line.count(separator) for line in lines if separator in line)
        return max(counts.values(), default=0)

    best = max("\t;,", key=agreement)
    return best if agreement(best) else ","

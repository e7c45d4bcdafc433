"""Reading a SolTrace `.stinput` file into records that keep their lines and the file's units."""

import math
import os
import re
from typing import NamedTuple

from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd.datasets.tables import quoted, read_text

MAX_BYTES = 50_000_000
MAX_ELEMENTS = 100_000  # in all stages; also the most optics
MAX_STAGES = 100
MAX_ROWS = 10_000  # of one table
LARGEST = 1e12  # of any number

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_STAGE = {"XYZ": 3, "AIM": 3, "ZROT": 1, "VIRTUAL": 1, "MULTIHIT": 1, "ELEMENTS": 1}

Numbers = tuple[float, ...]


class Row(NamedTuple):
    line: int
    angle: float  # mrad
    value: float


class SunRecord(NamedTuple):
    line: int  # its place is on the next
    point_source: bool
    shape: str
    sigma: float  # mrad
    half_width: float
    toward: Numbers
    clock: Numbers | None  # latitude, day and solar hour, if they override `toward`
    table: tuple[Row, ...]


class FaceRecord(NamedTuple):
    line: int
    distribution: str
    reflectance: float
    transmittance: float
    slope_error: float  # mrad
    specularity_error: float
    refractive_index: float
    reflectances: tuple[Row, ...]  # empty if the table is switched off
    transmittances: tuple[Row, ...]


class OpticRecord(NamedTuple):
    name: str
    front: FaceRecord
    back: FaceRecord


class Placement(NamedTuple):
    origin: Numbers
    aim: Numbers  # a point
    rotation: float  # deg


class ElementRecord(NamedTuple):
    line: int
    number: int  # in its stage, from 1, disabled elements included
    placement: Placement
    aperture: str
    sizes: Numbers  # A to H
    surface: str
    parameters: Numbers  # p1 to p8
    file: str
    optic: str
    interaction: float


class StageRecord(NamedTuple):
    line: int
    name: str
    placement: Placement
    virtual: bool
    multihit: bool
    trace_through: bool
    elements: tuple[ElementRecord, ...]  # the enabled ones
    disabled: int


class Stinput(NamedTuple):
    """A whole file. Letters are in lower case."""

    name: str
    sun: SunRecord
    optics: dict[str, OpticRecord]  # by `key_of` their names
    stages: tuple[StageRecord, ...]
    sun_shape: bool  # the switches of the TRACE line; on without one
    errors: bool

    def error(self, line: int, message: str) -> InputError:
        """An error that names the file and the line."""
        return InputError(f"{self.name}, line {line}: {message}")


def key_of(name: str) -> str:
    """What is compared of an optic's name."""
    return name.strip().casefold()


def read_stinput(path: PathLike) -> Stinput:
    """The records of a file. Their layout is checked here, and their meaning is not."""
    lines = _Lines(read_text(path, MAX_BYTES), os.fspath(path))
    while lines.ahead().startswith("#"):
        lines.take("the header")
    sun = _sun(lines)
    optics = [_optic(lines) for _ in range(lines.count_of("OPTICS LIST COUNT", MAX_ELEMENTS))]
    stages, room = [], MAX_ELEMENTS
    for _ in range(lines.count_of("STAGE LIST COUNT", MAX_STAGES)):
        stages.append(stage := _stage(lines, room))
        room -= len(stage.elements) + stage.disabled
    if not stages:
        raise lines.error("the scene has no stage. Add one in SolTrace.")
    switches = [True, True]
    if lines.ahead().upper().startswith("TRACE"):
        given = lines.labelled(lines.record("TRACE"), {"SUNSHAPE": 1, "ERRORS": 1})
        switches = [lines.switch(cells[0], name) for name, cells in given.items()]
    if lines.ahead():
        raise lines.error(
            f"{quoted(lines.take('more')[0])} begins a line past the last stage. Check STAGE LIST "
            "COUNT and that stage's ELEMENTS, or remove the line."
        )
    by_key = {key_of(optic.name): optic for optic in optics}
    return Stinput(lines.name, sun, by_key, tuple(stages), *switches)


class _Lines:
    """The lines of a file, taken in turn. Errors name the last one taken."""

    def __init__(self, text: str, name: str) -> None:
        self.name, self.line, self._lines = name, 0, text.rstrip().split("\n")

    def error(self, message: str) -> InputError:
        return InputError(f"{self.name}, line {self.line}: {message}")

    def ahead(self) -> str:
        """The next line that is not blank; empty at the end."""
        rest = (self._lines[k].strip() for k in range(self.line, len(self._lines)))
        return next(filter(None, rest), "")

    def title(self) -> str:
        """The next line as a name, which may be blank."""
        if self.line == len(self._lines):
            return ""
        self.line += 1
        return self._lines[self.line - 1].strip()

    def take(self, what: str) -> list[str]:
        """The fields of the next line that is not blank, without empty ones at its end."""
        while self.line < len(self._lines):
            self.line += 1
            if text := self._lines[self.line - 1].rstrip():
                return [field.strip() for field in text.split("\t")]
        raise self.error(
            f"the file ends here, before {what}. It is cut short, or a count is too large; save "
            "it again from SolTrace."
        )

    def record(self, word: str) -> list[str]:
        """The fields of the next line, which must begin with `word`."""
        fields = self.take(f"the {word} line")
        if fields[0].upper().removesuffix(".V2") == word:
            return fields
        hint = "Check the counts above it, or save the scene again from SolTrace."
        if len(fields) == 1 and re.match(rf"{word}(\.V2)?[ ,;]", fields[0].upper()):
            hint = "Separate the fields with tabs."
        raise self.error(f"expected the {word} line, got {quoted(' '.join(fields))}. {hint}")

    def labelled(self, fields: list[str], sizes: dict[str, int]) -> dict[str, list[str]]:
        """So many fields after each label."""
        words, found = [field.upper() for field in fields], {}
        for label, size in sizes.items():
            start = words.index(label) + 1 if label in words else len(words)
            found[label] = fields[start : start + size]
            if len(found[label]) < size:
                wanted = "a value" if size == 1 else f"{size} values"
                raise self.error(f"{label} is missing or cut short. Give it {wanted}, after tabs.")
        return found

    def number(self, cell: str, what: str) -> float:
        value = float(cell) if len(cell) < 400 and _NUMBER.fullmatch(cell) else math.nan
        if math.isnan(value):
            raise self.error(
                f"{what} must be a number; got {quoted(cell)}. Write it with a decimal point and "
                "no unit, and put one tab between fields."
            )
        if abs(value) > LARGEST:
            raise self.error(f"{what} is {cell}, past the limit of {LARGEST:g}. Make it smaller.")
        return value

    def numbers(self, cells: list[str], what: str) -> Numbers:
        return tuple(self.number(cell, what) for cell in cells)

    def switch(self, cell: str, what: str) -> bool:
        if (value := self.number(cell, what)) not in (0, 1):
            raise self.error(f"{what} must be 0 or 1; got {cell}.")
        return bool(value)

    def count(self, cell: str, what: str, most: int) -> int:
        value = self.number(cell, what)
        if value % 1 or not 0 <= value <= most:
            raise self.error(f"{what} must be a whole number from 0 to {most:,}; got {cell}.")
        return int(value)

    def count_of(self, word: str, most: int) -> int:
        """The count on a line of its own."""
        return self.count([*self.record(word), ""][1], word, most)

    def rows(self, count: int, what: str) -> tuple[Row, ...]:
        rows = []
        for _ in range(count):
            cells = " ".join(self.take(f"the end of {what}")).split()
            if len(cells) != 2:
                raise self.error(
                    f"expected an angle and a value of {what}, got {quoted(' '.join(cells))}. "
                    f"Check its count of {count:,} rows."
                )
            rows.append(Row(self.line, *self.numbers(cells, f"each cell of {what}")))
        return tuple(rows)


def _sun(lines: _Lines) -> SunRecord:
    labels = dict.fromkeys(("PTSRC", "SHAPE", "SIGMA", "HALFWIDTH"), 1)
    (point,), (shape,), (sigma,), (half,) = lines.labelled(lines.record("SUN"), labels).values()
    widths = lines.number(sigma, "SIGMA"), lines.number(half, "HALFWIDTH")
    first = lines.line, lines.switch(point, "PTSRC"), shape.lower(), *widths
    place = lines.labelled(lines.record("XYZ"), {"XYZ": 3, "USELDH": 1, "LDH": 3})
    toward = lines.numbers(place["XYZ"], "XYZ")
    clock = (
        lines.numbers(place["LDH"], "LDH") if lines.switch(place["USELDH"][0], "USELDH") else None
    )
    table = lines.rows(lines.count_of("USER SHAPE DATA", MAX_ROWS), "the sun's table")
    return SunRecord(*first, toward, clock, table)


def _optic(lines: _Lines) -> OpticRecord:
    name = [*lines.record("OPTICAL PAIR"), ""][1]
    return OpticRecord(name, _face(lines), _face(lines))


def _face(lines: _Lines) -> FaceRecord:
    fields, line = lines.record("OPTICAL"), lines.line
    if len(fields) not in (15, 17, 19):
        raise lines.error(
            f"an OPTICAL line has 15, 17 or 19 fields; this has {len(fields)}. Put one tab "
            "between fields."
        )
    names = "reflectance", "transmittance", "slope error", "specularity error", "refractive index"
    a, b, c, d, e = (lines.number(fields[5 + k], f"the {name}") for k, name in enumerate(names))
    fields += ["0"] * 4
    counts = {}
    for name, k in (("the reflectance table", 15), ("the transmittance table", 17)):
        on = lines.switch(fields[k], f"the switch of {name}")
        counts[name] = lines.count(fields[k + 1], f"the rows of {name}", MAX_ROWS) if on else 0
        if on and not counts[name]:
            raise lines.error(f"{name} is switched on and has no rows. Fill it, or switch it off.")
    tables = [lines.rows(count, name) for name, count in counts.items()]
    return FaceRecord(line, fields[1].lower(), a, b, c, d, e, *tables)


def _stage(lines: _Lines, room: int) -> StageRecord:
    given, line = lines.labelled(lines.record("STAGE"), _STAGE | {"TRACETHROUGH": 1}), lines.line
    origin, aim, (rotation,) = (lines.numbers(given[x], x) for x in ("XYZ", "AIM", "ZROT"))
    virtual, multihit, through = (
        lines.switch(given[name][0], name) for name in ("VIRTUAL", "MULTIHIT", "TRACETHROUGH")
    )
    count = lines.count(given["ELEMENTS"][0], "ELEMENTS", MAX_ELEMENTS)
    if count > room:
        raise lines.error(
            f"the stages hold more than the limit of {MAX_ELEMENTS:,} elements. Trace a part."
        )
    name = lines.title()
    elements = tuple(filter(None, (_element(lines, k + 1, count) for k in range(count))))
    place = Placement(origin, aim, rotation)
    return StageRecord(
        line, name, place, virtual, multihit, through, elements, count - len(elements)
    )


def _element(lines: _Lines, number: int, count: int) -> ElementRecord | None:
    fields = lines.take(f"element {number:,} of {count:,}")
    if len(fields) < 29:
        raise lines.error(
            f"expected element {number:,} of {count:,}, with 29 or 30 fields; got {len(fields)}, "
            f"from {quoted(fields[0])} on. Check the stage's ELEMENTS and its name line, and keep "
            "a tab after each empty field."
        )
    if not lines.switch(fields[0], "the element's first field, which enables it,"):
        return None
    place = Placement(
        lines.numbers(fields[1:4], "the element's origin"),
        lines.numbers(fields[4:7], "the element's aim point"),
        lines.number(fields[7], "the element's z-rotation"),
    )
    sizes = lines.numbers(fields[9:17], "each parameter of the aperture")
    # A surface file stands in for the parameters, whatever they hold.
    shape = () if fields[26] else lines.numbers(fields[18:26], "each parameter of the surface")
    how = lines.number(fields[28], "the element's interaction")
    outline, surface = fields[8].lower(), fields[17].lower()
    return ElementRecord(
        lines.line, number, place, outline, sizes, surface, shape, fields[26], fields[27], how
    )

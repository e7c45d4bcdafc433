"""Lines and lettering on named layers."""

from typing import NamedTuple

import numpy as np

LETTER = 5.0  # mm: the usual size of the lettering, and no letter is wider than its size


class Layer(NamedTuple):
    """How one is drawn: its colours, and a width and dashes in mm."""

    colour: str
    dxf_colour: int
    width: float = 0.4
    dashes: tuple[float, ...] = ()


LAYERS = {
    "cut": Layer("#ff0000", 1),
    "holes": Layer("#ff0000", 1),
    "ribs": Layer("#a0522d", 30),
    "glass": Layer("#008b8b", 4),
    "absorber": Layer("#800080", 6),
    "bends": Layer("#007a33", 3, 0.25, (4, 2)),
    "tabs": Layer("#007a33", 3, 0.25, (1, 1)),
    "marks": Layer("#000000", 7, 0.25),
    "labels": Layer("#000000", 7),
    "scale": Layer("#0000ff", 5),
    "notes": Layer("#000000", 7),
    "hidden": Layer("#b4b4b4", 9, 0.15),
    "assembly": Layer("#000000", 7, 0.3),
}


class Line(NamedTuple):
    """Through points (n, 2)."""

    layer: str
    points: np.ndarray
    closed: bool = False


class Label(NamedTuple):
    """Text at the left end of its base line, or at the middle of that. Its size is in mm."""

    layer: str
    x: float
    y: float
    text: str
    size: float = LETTER
    centred: bool = False


class Sketch(NamedTuple):
    """With y upward."""

    lines: list[Line]
    labels: list[Label]

    def moved(self, x: float, y: float, scale: float = 1.0) -> "Sketch":
        """Scaled about the origin and then moved. The lettering keeps its size."""
        return Sketch(
            [line._replace(points=line.points * scale + (x, y)) for line in self.lines],
            [text._replace(x=text.x * scale + x, y=text.y * scale + y) for text in self.labels],
        )

    def add(self, other: "Sketch") -> None:
        """Draw another on this one."""
        self.lines.extend(other.lines)
        self.labels.extend(other.labels)

    def on(self, layer: str) -> "Sketch":
        """What lies on one layer."""
        return Sketch(
            [x for x in self.lines if x.layer == layer],
            [x for x in self.labels if x.layer == layer],
        )


class Guide(NamedTuple):
    """What a builder reads first: lines of text under headings, and the assembly drawing.

    The drawing is in mm, within `DRAWING` from its lower left corner.
    """

    title: str
    sections: dict[str, list[str]]
    assembly: Sketch


DRAWING = 180.0, 80.0  # mm

"""A building plan's pieces as patterns, with the lines and the lettering on them."""

import math
import string

import numpy as np

from heliograd._errors import InputError
from heliograd.datasets.patterns import Label, Line, Pattern, Sketch
from heliograd.raytrace.drawing import (
    Kit,
    Piece,
    around,
    corners_of,
    is_inside,
    joint_at,
    lines_on_face,
    span_at,
)

_SMALL = 3.0  # mm, of the lettering on a piece
_TICK = 0.006  # m
_CROWDED, _COLUMN = 0.0045, 0.024  # m: bend lines this close have their angles in columns so wide
_LETTERS = [x for x in string.ascii_uppercase if x not in "IOR"]  # not to be read as 1, 0 or a rib


def seam_name(index: int) -> str:
    """A to Z, and then AA and so on."""
    before, last = divmod(index, len(_LETTERS))
    return (seam_name(before - 1) if before else "") + _LETTERS[last]


def mirror_pattern(kit: Kit, index: int) -> Pattern:
    """One of the kit's pieces, seen from its mirror face."""
    piece, notes = kit.pieces[index], []
    marks = _bend_marks(piece)
    for sketch in (_seam_marks(kit, index), _tab_marks(piece, kit.tab_width), _hole_marks(piece)):
        marks.add(sketch)
    marks.add(_own_marks(piece, index + 1))
    if opposite := piece.sheet.opposite:
        notes.append(f"{opposite} with the pattern turned over")
    name, count = f"{index + 1} {piece.sheet.name}", len(piece.sheet.frames)
    plain = Pattern(name, count, piece.sheet.outline, marks, tuple(notes))
    try:
        return Pattern(name, count, piece.blank, marks, plain.notes) if piece.tabs else plain
    except InputError:
        raise InputError(
            f"The tabs of {name!r} run into one another. Make them narrower."
        ) from None


def rib_pattern(kit: Kit, index: int) -> Pattern | None:
    """That of a piece, if it is curved, with the foot at the bottom."""
    piece = kit.pieces[index]
    if (rib := piece.rib) is None:
        return None
    sheet, marks, upright = piece.sheet, Sketch([], []), np.array([[0, 1], [-1, 0]])

    def behind(y: float, distance: float) -> np.ndarray:
        seat = np.array([np.interp(y, sheet.run, values) for values in rib.seat.T])
        return (seat - distance * sheet.frames[0, 2:] @ sheet.axes_at(y, 0)[2]) @ upright

    outline = rib.outline @ upright
    for bend in piece.bends:
        tick = np.array([behind(bend.y, 0), behind(bend.y, _TICK)])
        marks.lines.extend([Line("marks", tick)] * int(is_inside(outline, tick[1:])[0]))
    whole = float(sheet.run[-1])
    for share, text in ((0.15, "foot end"), (0.65, f"R{index + 1}")):
        marks.labels.append(_centred(behind(share * whole, rib.depth / 2), text, _SMALL))
    if rib.up is not None:
        middle, up = behind(0.4 * whole, rib.depth / 2.2), 0.3 * rib.depth * rib.up @ upright
        barb = up[::-1] * [-1, 1] / 6
        arrow = np.array([-up, up, 0.6 * up + barb, up, 0.6 * up - barb])
        marks.lines.append(Line("marks", middle + arrow))
        marks.labels.append(_centred(middle + 2 * barb, "up", _SMALL))
    name, count = f"R{index + 1} rib of {sheet.name}", len(rib.places) * len(sheet.frames)
    return Pattern(name, count, outline, marks, layer="ribs")


def _centred(point: np.ndarray, text: str, size: float, layer: str = "marks") -> Label:
    return Label(layer, point[0], point[1] - 0.00035 * size, text, size, True)


def _fold(angle: float, digits: int) -> str:
    return f"{abs(math.degrees(angle)):.{digits}f}\N{DEGREE SIGN} {'up' if angle >= 0 else 'down'}"


def _bend_marks(piece: Piece) -> Sketch:
    """Each line from edge to edge, with its angle just above it."""
    marks, column, last = Sketch([], []), 0, -math.inf
    for y, angle in piece.bends:
        left, right = span_at(piece.sheet.outline, y)
        column, last = (column + 1) % 4 if y - last < _CROWDED else 0, y
        x = left + 0.4 * (right - left) + min(_COLUMN, (right - left) / 8) * column
        marks.lines.append(Line("bends", np.array([[left, y], [right, y]])))
        marks.labels.append(Label("bends", x, y + 0.0006, _fold(angle, 1), _SMALL, True))
    return marks


def _seam_marks(kit: Kit, index: int) -> Sketch:
    """Ticks with their seam's letter, and the line on which another piece meets the face."""
    sheets, marks = kit.sheets, Sketch([], [])
    ticks: list[tuple[np.ndarray, np.ndarray, list[str]]] = []
    for number, seam in enumerate(kit.seams):
        sides = [k for k, copy in enumerate((seam.own, seam.other)) if copy.sheet == index]
        for joint in (joint_at(sheets, seam, length) for length in seam.ticks if sides):
            for point, inward in zip(joint.flats[sides], joint.inward[sides], strict=True):
                names = next((x for at, _, x in ticks if np.abs(at - point).max() < 5e-4), [])
                ticks += [] if names else [(point, inward, names)]
                names += [seam_name(number)] * (seam_name(number) not in names)
        if 1 in sides:
            marks.lines.extend(Line("marks", line) for line in lines_on_face(sheets, seam))
    for point, inward, names in ticks:
        text = "/".join(names)
        reach = _TICK + 0.003 + 0.0012 * len(text) * abs(inward[0])
        marks.lines.append(Line("marks", np.array([point, point + _TICK * inward])))
        marks.labels.append(_centred(point + reach * inward, text, 4.0))
    return marks


def _tab_marks(piece: Piece, width: float) -> Sketch:
    marks = Sketch([], [])
    for tab in piece.tabs:
        corners = corners_of(piece.sheet.outline, tab, width)
        fold = around(piece.sheet.outline, np.array([tab.start, tab.end]))
        marks.lines.append(Line("tabs", fold))
        marks.labels.append(_centred(corners.mean(axis=0), _fold(tab.angle, 0), 2.0, "tabs"))
    return marks


def _hole_marks(piece: Piece) -> Sketch:
    marks, turns = Sketch([], []), np.linspace(0, 2 * math.pi, 180, endpoint=False)
    for middle, diameter, _ in piece.holes:
        circle = np.column_stack([np.cos(turns), np.sin(turns)]) * diameter / 2
        marks.lines.append(Line("holes", middle + circle, True))
        marks.lines.extend(Line("marks", middle + np.outer([-1, 1], x)) for x in 0.003 * np.eye(2))
        text = f"hole {1000 * diameter:.1f} mm"
        marks.labels.append(_centred(middle - [0, 0.007], text, _SMALL))
    return marks


def _own_marks(piece: Piece, number: int) -> Sketch:
    """Its number, which stays on it once it is cut out, and the places of its ribs."""
    outline, marks = piece.sheet.outline, Sketch([], [])
    levels = np.array([0, *(bend.y for bend in piece.bends), outline[:, 1].max()])
    y = levels[-2] + 0.55 * (levels[-1] - levels[-2])
    left, right = span_at(outline, y)
    x = left + (0.22 if piece.holes else 0.6) * (right - left)
    marks.labels.append(_centred(np.array([x, y]), f"{number}, mirror face", 4.0))
    if piece.rib is not None:
        for x in piece.rib.places:
            ends = np.column_stack([[x, x], span_at(outline[:, ::-1], x)])
            marks.lines.append(Line("marks", ends))
            height = levels[-2] + 0.3 * (levels[-1] - levels[-2])
            marks.labels.append(Label("marks", x + 0.0015, height, f"R{number} behind", _SMALL))
    return marks

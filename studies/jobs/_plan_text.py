"""A building plan's words: the list of materials, the order of assembly and the seams."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from heliograd.datasets.patterns import Pattern
from heliograd.raytrace.drawing import Fitting, Kit, joint_at, span_at
from heliograd.studies.jobs._plan_assembly import bounds_of
from heliograd.studies.jobs._plan_pieces import seam_name

_THIN = 0.005  # m, of sheet beside a hole
_MOST_PLACED = 8  # parts whose places are written out

Fittings = Mapping[str, Sequence[Fitting]]
"""Those of one size, under a name."""


def materials_text(
    kit: Kit,
    mirrors: Sequence[Pattern],
    ribs: Sequence[Pattern],
    fittings: Fittings,
    totals: Mapping[str, float],
) -> list[str]:
    """A line for each material, with the sizes of the blanks."""

    def blanks(patterns: Sequence[Pattern]) -> str:
        sizes = (np.ceil(1000 * np.ptp(x.outline, axis=0) - 0.05) for x in patterns)
        return "; ".join(
            f"{x.count} of {width:.0f} x {height:.0f} mm (piece {x.name.split()[0]})"
            for x, (width, height) in zip(patterns, sizes, strict=True)
        )

    sheet = f"Mirror sheet, {1000 * kit.thickness:g} mm thick"
    lines = [f"{sheet}, {totals['mirror_m2']:.2f} m2 without waste: {blanks(mirrors)}."]
    if ribs:
        lines.append(f"Board, {totals['rib_board_m2']:.2f} m2 without waste: {blanks(ribs)}.")
    for name, alike in fittings.items():
        role = alike[0].role
        what = role.capitalize() + f" ({name})" * (name != role)
        lines.append(f"{what}: {len(alike)} of {_size(alike[0])}.")
    if kit.seams:
        tabs = f"Glue or rivets for {totals['tabs']} tabs, and tape" if totals["tabs"] else "Tape"
        lines.append(f"{tabs} or angle strip for {totals['seam_m']:.1f} m of seams.")
    return lines


def steps_text(kit: Kit, fittings: Fittings) -> list[str]:
    """The steps that this kit needs, numbered."""
    holes = [hole for piece in kit.pieces for hole in piece.holes]
    steps = [
        "Work in the shade, and keep the mirrors covered: focused sunlight burns and blinds.",
        "Measure the scale bar. Tape each pattern on the mirror face, over its film, and cut on "
        "the red line. Carry the marks around the edges to the back.",
    ]
    if any(hole.margin < _THIN for hole in holes):
        steps.append(
            "A hole reaches the edge of its piece. Back that piece with board, and cut the hole "
            "through both."
        )
    elif holes:
        steps.append("Cut the holes.")
    if any(piece.bends for piece in kit.pieces):
        steps += [
            "Saw the ribs (brown), and sand each ticked edge to its line.",
            'Bend at each dashed line by its angle; "up" is toward the mirror face. Roll a smooth '
            "curve rather than crease it. Fix the ribs behind the R lines, ticks under bend lines "
            "and foot ends at the pattern's bottom. Once in place, their arrows point up.",
        ]
    if any(piece.tabs for piece in kit.pieces):
        steps.append(
            'Fold the tabs on the dotted lines, "up" toward the mirror face. Cut off any that '
            "meets nothing."
        )
    if kit.seams:
        steps.append("Join the seams from A on, letter to letter and tick to tick, mirrors inward.")
    low, high = bounds_of(kit)
    origin = np.append((low + high)[:2] / 2, low[2])
    for number, copy in _unjoined(kit):
        sheet = kit.sheets[number]
        flat = [(np.mean(span_at(sheet.outline, y)), y) for y in sheet.run[[0, -1]]]
        edges = sheet.bent(np.array(flat), copy)
        lower, upper = (_place(edge[None], origin) for edge in edges)
        steps.append(
            f"Mount piece {number + 1} ({sheet.name}) with the pattern's bottom edge {lower}, and "
            f"its top edge {upper}."
        )
    for name, alike in fittings.items():
        corners = (x.part.triangles.reshape(-1, 3) for x in alike)
        middles = np.array([(x.min(axis=0) + x.max(axis=0)) / 2 for x in corners])
        steps.append(f"Fit the {name} with its middle {_place(middles, origin)}.")
    if fittings:
        steps[-1] += " Sizes are as traced: allow for frames, supports and gaps between panes."
    return [f"{number}. {step}" for number, step in enumerate(steps, 1)]


def _unjoined(kit: Kit) -> list[tuple[int, int]]:
    """The sheets and their copies that no seam places, where there are several to place."""
    copies = [(k, copy) for k, x in enumerate(kit.sheets) for copy in range(len(x.frames))]
    joined = {copy for seam in kit.seams for pair in seam.repeats for copy in pair}
    return [x for x in copies if x not in joined] if 1 < len(copies) <= _MOST_PLACED else []


def _place(points: np.ndarray, origin: np.ndarray) -> str:
    """Points (n, 3) from an `origin` under the mirrors' middle, as the view from the end shows."""
    x, _, z = np.round(1000 * (points - origin)).astype(int).T
    heights = " and ".join(map(str, np.unique(z)))
    place = f"{heights} mm above the mirrors' lowest point"
    if not x.any() or len(set(x)) > _MOST_PLACED:
        return place
    sides = " and ".join(f"{abs(a)} mm {'left' if a < 0 else 'right'}" for a in np.unique(x))
    return f"{place} and {sides} of their middle"


def seams_text(kit: Kit) -> list[str]:
    """Which pieces each seam joins, and at what angle."""
    lines = []
    for number, seam in enumerate(kit.seams):
        angles = [round(math.degrees(joint_at(kit.sheets, seam, x).angle)) for x in seam.ticks]
        span = " to ".join(map(str, sorted({min(angles), max(angles)})))
        how = "back to back" if min(angles) > 330 else f"faces at {span}\N{DEGREE SIGN}"
        own, other = (f"piece {x + 1} ({kit.sheets[x].name})" for x, _ in (seam.own, seam.other))
        places = f" in {len(seam.repeats)} places" * (len(seam.repeats) > 1)
        length = f"{1000 * (seam.end - seam.start):.0f} mm long{places}"
        lines.append(f"{seam_name(number)}: {own} to {other}, {length}, {how}.")
    return lines


def _size(fitting: Fitting) -> str:
    sizes = [f"{1000 * size:.1f}".removesuffix(".0") for size in fitting.sizes]
    if fitting.form == "tube":
        return f"{sizes[0]} mm in diameter and {sizes[1]} mm long"
    return " x ".join(sizes) + {"polygon": " mm, as drawn", "body": " mm overall"}.get(
        fitting.form, " mm"
    )

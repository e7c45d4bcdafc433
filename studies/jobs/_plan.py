"""A building plan: its patterns, the guide to them, and its figures."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from heliograd.datasets.patterns import Guide, Pattern
from heliograd.raytrace.drawing import Fitting, Kit, area_of
from heliograd.studies.jobs._plan_assembly import assembly_of
from heliograd.studies.jobs._plan_pieces import mirror_pattern, rib_pattern
from heliograd.studies.jobs._plan_text import Fittings, materials_text, seams_text, steps_text

_SIZE_NAMES = {"tube": ("diameter_m", "length_m"), "body": ("width_m", "length_m", "height_m")}


class BuildingPlan(NamedTuple):
    """What is drawn, and what `export` reports of it."""

    patterns: list[Pattern]
    guide: Guide
    figures: dict[str, Any]


def plan_of(kit: Kit, title: str) -> BuildingPlan:
    """Mirrors first, then ribs, then the panes and plates that are no rectangles."""
    mirrors = [mirror_pattern(kit, k) for k in range(len(kit.pieces))]
    ribs = [rib for k in range(len(kit.pieces)) if (rib := rib_pattern(kit, k))]
    fittings = _by_size(kit.fittings)
    shaped = [
        Pattern(name, len(x), x[0].points, layer="glass" if x[0].role == "glass" else "absorber")
        for name, x in fittings.items()
        if x[0].form == "polygon" and x[0].points is not None
    ]
    totals = {
        "mirror_m2": round(sum(x.count * abs(area_of(x.outline)) for x in mirrors), 4),
        "rib_board_m2": round(sum((x.count * abs(area_of(x.outline)) for x in ribs), 0.0), 4),
        "glass_m2": round(sum((_area(x) for x in kit.fittings if x.role == "glass"), 0.0), 4),
        "seam_m": round(float(sum(len(x.repeats) * (x.end - x.start) for x in kit.seams)), 2),
        "tabs": sum(len(x.tabs) * len(x.sheet.frames) for x in kit.pieces),
    }
    sections = {
        "Materials": materials_text(kit, mirrors, ribs, fittings, totals),
        "Order of assembly": steps_text(kit, fittings),
    } | ({"Seams": seams_text(kit)} if kit.seams else {})
    figures = {
        "pieces": {x.name: _blank(x) for x in mirrors},
        "ribs": {x.name: _blank(x) for x in ribs},
        "glass": {name: _sizes(x) for name, x in fittings.items() if x[0].role == "glass"},
        "parts": {name: _sizes(x) for name, x in fittings.items() if x[0].role != "glass"},
        "materials": totals,
    }
    guide = Guide(f"Building plan: {title}", sections, assembly_of(kit))
    return BuildingPlan([*mirrors, *ribs, *shaped], guide, figures)


def _by_size(fittings: list[Fitting]) -> Fittings:
    """Under names that differ. Sizes within a millimetre are one."""
    groups: list[list[Fitting]] = []
    for fitting in fittings:
        kind = fitting.part.name, fitting.role, fitting.form
        same = (x for x in groups if (x[0].part.name, x[0].role, x[0].form) == kind)
        group = next((x for x in same if np.allclose(x[0].sizes, fitting.sizes, 0, 1e-3)), [])
        groups += [] if group else [group]
        group.append(fitting)
    names = [group[0].part.name for group in groups]
    counts = Counter(names)
    return {
        f"{name} {names[: k + 1].count(name)}" if counts[name] > 1 else name: group
        for k, (name, group) in enumerate(zip(names, groups, strict=True))
    }


def _area(fitting: Fitting) -> float:
    if fitting.form == "tube":
        return math.pi * math.prod(fitting.sizes)
    a, b, c = np.moveaxis(fitting.part.triangles, 1, 0)
    return float(np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2)


def _blank(pattern: Pattern) -> dict[str, float]:
    width, height = np.ptp(pattern.outline, axis=0).round(4).tolist()
    return {"count": pattern.count, "width_m": width, "height_m": height}


def _sizes(alike: Sequence[Fitting]) -> dict[str, float]:
    names = _SIZE_NAMES.get(alike[0].form, ("width_m", "length_m"))
    sizes = zip(names, alike[0].sizes, strict=True)
    return {"count": len(alike)} | {name: round(size, 4) for name, size in sizes}

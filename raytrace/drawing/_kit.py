"""All that it takes to build a collector by hand."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heliograd.raytrace.concentrators import MeshPart
from heliograd.raytrace.drawing._bends import Bend, bends_of
from heliograd.raytrace.drawing._fittings import Fitting, Hole, fittings_of, holes_in
from heliograd.raytrace.drawing._mirrors import Sheet, sheets_of
from heliograd.raytrace.drawing._outlines import around, nearest_on
from heliograd.raytrace.drawing._ribs import Rib, rib_of
from heliograd.raytrace.drawing._seams import TOUCHING, Seam, seams_of
from heliograd.raytrace.drawing._tabs import Tab, tabs_of, with_tabs
from heliograd.raytrace.transport import Concentrator


class Piece(NamedTuple):
    """A sheet as it is worked. Its `blank` is its outline with any tabs, m."""

    sheet: Sheet
    blank: np.ndarray
    bends: list[Bend]
    holes: list[Hole]
    tabs: list[Tab]
    rib: Rib | None


class Kit(NamedTuple):
    """The tabs' width and the sheet's thickness are in m."""

    pieces: list[Piece]
    seams: list[Seam]
    fittings: list[Fitting]
    tab_width: float
    thickness: float

    @property
    def sheets(self) -> list[Sheet]:
        """Those of its pieces."""
        return [piece.sheet for piece in self.pieces]


def kit_of(
    collector: Concentrator | Sequence[MeshPart], tab_width: float, thickness: float
) -> Kit | None:
    """With tabs of that width or none, and ribs for a sheet so thick, m. None without a mirror."""
    if not (sheets := sheets_of(collector)):
        return None
    seams, fittings, pieces = seams_of(sheets), fittings_of(collector), []
    for number, sheet in enumerate(sheets):
        bends, holes = bends_of(sheet), holes_in(sheet, fittings)
        tabs = tabs_of(sheets, number, seams, bends) if tab_width else []
        tabs = [tab for tab in tabs if not any(_cuts(hole, sheet, tab) for hole in holes)]
        rib = rib_of(sheet, thickness) if bends else None
        pieces.append(
            Piece(sheet, with_tabs(sheet.outline, tabs, tab_width), bends, holes, tabs, rib)
        )
    return Kit(pieces, seams, fittings, tab_width, thickness)


def _cuts(hole: Hole, sheet: Sheet, tab: Tab) -> bool:
    fold = around(sheet.outline, np.array([tab.start, tab.end]))
    return nearest_on(fold, hole.middle[None])[0][0] < hole.diameter / 2 - TOUCHING

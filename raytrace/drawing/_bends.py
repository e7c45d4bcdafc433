"""The straight lines about which a flat sheet is bent to its curve."""

from typing import NamedTuple

import numpy as np

from heliograd.raytrace.drawing._mirrors import Sheet

_SAG = 4e-4  # m, of the curve from the flat between two lines
_ERROR = 5e-4  # m, of the sheet from its curve, when it is folded by the angles as they are given
_ROUNDING = np.radians(0.1)


class Bend(NamedTuple):
    """A line at `y`, m, and the angle by which the sheet turns there toward its face, rad."""

    y: float
    angle: float


def bends_of(sheet: Sheet) -> list[Bend]:
    """Few enough to mark by hand, with angles in whole tenths of a degree."""
    for sag in _SAG * 0.7 ** np.arange(8):
        corners = _evenly(sheet.section, sag)
        chords = np.diff(sheet.section[corners] @ [1, 1j])
        headings = np.unwrap(np.angle(chords))
        # The headings are rounded, not the angles, so that no error adds up.
        turned = np.round((headings - headings[0]) / _ROUNDING) * _ROUNDING
        run = sheet.run[corners]
        steps = np.diff(run) * np.exp(1j * (headings[0] + turned))
        folded = np.interp(sheet.run, run, np.append(0, np.cumsum(steps)))
        if np.abs(folded - sheet.section @ [1, 1j]).max() < _ERROR:
            break
    pairs = zip(run[1:-1].tolist(), np.diff(turned).tolist(), strict=True)
    return [Bend(y, angle) for y, angle in pairs if abs(angle) > _ROUNDING / 2]


def _evenly(curve: np.ndarray, sag: float) -> list[int]:
    """As few corners as the sag allows, placed so that the last flat is no sliver."""
    best, low = _corners(curve, sag), 0.0
    for _ in range(5):
        tried = _corners(curve, middle := (low + sag) / 2)
        best, low, sag = (tried, low, middle) if len(tried) <= len(best) else (best, middle, sag)
    return best


def _corners(curve: np.ndarray, sag: float) -> list[int]:
    corners, points = [0], curve @ [1, 1j]
    for end in range(2, len(points)):
        own = points[corners[-1] : end + 1] - points[corners[-1]]
        if np.abs((own * own[-1].conjugate()).imag).max() > sag * abs(own[-1]):
            corners.append(end - 1)
    return [*corners, len(curve) - 1]

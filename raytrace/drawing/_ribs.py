"""Ribs: boards that stand behind a mirror and hold it to its curve."""

import math
from typing import NamedTuple

import numpy as np

from heliograd.raytrace.drawing._mirrors import Sheet
from heliograd.raytrace.drawing._outlines import clipped, nearest_on, simplified, span_at

_SPACING = 0.4  # m, at most
_DEPTHS = 0.04, 0.25  # m
_SLENDERNESS = 20  # a rib's length over its depth, between those limits
_NARROW = 0.1  # m of a sheet's width, under which it has one rib
_TOUCHING = 1e-4  # m


class Rib(NamedTuple):
    """In the plane of its sheet's section, m.

    Attributes:
        outline: (n, 2).
        seat: The back of the sheet, behind each point of its section.
        places: The x of each rib on the flat sheet.
        depth: From the sheet to the rib's back, about.
        up: The direction of z in that plane, if the plane is upright and all copies agree.
    """

    outline: np.ndarray
    seat: np.ndarray
    places: np.ndarray
    depth: float
    up: np.ndarray | None


def rib_of(sheet: Sheet, thickness: float) -> Rib:
    """For a curved sheet of that `thickness`, m, whose face then lies on the traced surface."""
    curve = sheet.section
    depth = float(np.clip(sheet.run[-1] / _SLENDERNESS, *_DEPTHS))
    seat = _behind(curve, thickness)
    back = _clear(curve, _behind(curve, thickness + depth), thickness + depth)
    back = simplified(back, depth / 4) if len(back) > 1 else back
    outline = np.concatenate([_clear(curve, seat, thickness), back[::-1]])
    ups = sheet.frames[:, 1:, 2]
    if np.abs(ups[:, 0]).max() > 1e-6:
        return Rib(outline, seat, _places(sheet), depth, None)
    # Mirrors that meet under the absorber share the room there, so ribs stop at the middle.
    origin, _, *axes = sheet.frames[0]
    up = ups[0, 1:]
    outward = np.array([up[1], -up[0]])
    offset = origin @ (outward @ axes)
    for sign in (1, -1):
        if (sign * (curve @ outward + offset)).min() > -_TOUCHING:
            outline = clipped(outline, sign * outward, -sign * offset)
    # A wall that rises steeply from its foot stands on something, and so does its rib.
    steep = (curve[1] - curve[0]) @ up > 0.5 * sheet.run[1]
    if steep and (curve @ up).min() > -_TOUCHING:
        outline = clipped(outline, up, 0.0)
    return Rib(outline, seat, _places(sheet), depth, up if np.ptp(ups, 0).max() < 1e-6 else None)


def _behind(curve: np.ndarray, distance: float) -> np.ndarray:
    """Each point moved to the right of the curve's way, with corners mitred."""
    steps = np.diff(curve @ [1, 1j])
    normals = -1j * steps / np.abs(steps)
    means = (np.append(normals[0], normals) + np.append(normals, normals[-1])) / 2
    moves = distance * means / np.maximum(np.abs(means) ** 2, 0.1)
    return curve + np.column_stack([moves.real, moves.imag])


def _clear(curve: np.ndarray, moved: np.ndarray, distance: float) -> np.ndarray:
    """Without the loops that form behind a bulge tighter than the `distance`."""
    return moved[nearest_on(curve, moved)[0] >= 0.999 * distance]


def _places(sheet: Sheet) -> np.ndarray:
    """Spread over the width in which the sheet has its whole length."""
    lefts, rights = np.array([span_at(sheet.outline, y) for y in sheet.outline[:, 1]]).T
    width = rights.min() - lefts.max()
    count = 1 if width < _NARROW else max(2, math.ceil(width / _SPACING))
    return lefts.max() + width * (np.arange(count) + 0.5) / count

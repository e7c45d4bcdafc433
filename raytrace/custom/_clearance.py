"""Mirrors that pass through a tube or its envelope, which the tracer would take as they are."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from heliograd._arrays import is_traced
from heliograd._staging import under_jit
from heliograd.raytrace.custom._collector import MAX_ENVELOPES
from heliograd.raytrace.custom._surface import SweptSurface
from heliograd.raytrace.custom._tessellate import rulings_of
from heliograd.raytrace.light import Coating, Mirror
from heliograd.raytrace.surfaces import Envelope

_SEGMENTS = 128  # of a curved profile
_TOUCHING = 0.02  # of a radius, within which a mirror only touches, as a CPC's cusp does


def collision_of(surfaces: Sequence[Any], envelope: Envelope | None) -> str | None:
    """A clause that names a mirror which cuts a tube or its glass, if there is one.

    It looks at the surfaces that are extruded along y, and at the first 32 copies of each tube. A
    mirror that lies wholly within the glass is sound. Traced values are not checked.
    """
    if is_traced(list(surfaces), envelope) or under_jit():
        return None
    linear = [x for x in surfaces if isinstance(x, SweptSurface) and x._is_linear]
    tubes = [x for x in linear if isinstance(x.material, Coating) and x._is_tube]
    mirrors = [x for x in linear if isinstance(x.material, Mirror)] if tubes else []
    sheets = [(mirror.name, *copy) for mirror in mirrors for copy in _copies(mirror)]
    glass = 0.0 if envelope is None else float(envelope.diameter) / 2
    for tube in tubes if sheets else ():
        radius = float(tube.profile.diameter) / 2  # type: ignore[attr-defined]
        for circle, (start, end) in list(_copies(tube))[:MAX_ENVELOPES]:
            centre = circle[:-1].mean(axis=0)
            for name, line, ends in sheets:
                if ends[1] <= start or ends[0] >= end:
                    continue
                nearest, farthest = _distances(line - centre)
                if nearest < (1 - _TOUCHING) * radius:
                    return f"the mirror {name!r} cuts the absorber {tube.name!r}"
                if nearest < (1 - _TOUCHING) * glass and farthest > (1 + _TOUCHING) * glass:
                    return f"the mirror {name!r} passes through the envelope of {tube.name!r}"
    return None


def _copies(surface: SweptSurface) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each copy's section as points (x, z), and its least and greatest y, m."""
    unnamed = dataclasses.replace(surface, name="", material=None)  # like shapes share their code
    for left, right in rulings_of(unnamed, _SEGMENTS):
        yield left[:, ::2], np.sort([left[0, 1], right[0, 1]])


def _distances(line: np.ndarray) -> tuple[float, float]:
    """The least and the greatest from the origin to a line of points (n, 2)."""
    steps = np.diff(line, axis=0)
    lengths = np.maximum((steps**2).sum(axis=1), 1e-30)
    shares = np.clip(-(line[:-1] * steps).sum(axis=1) / lengths, 0, 1)
    nearest = line[:-1] + shares[:, None] * steps
    return np.linalg.norm(nearest, axis=1).min(), np.linalg.norm(line, axis=1).max()

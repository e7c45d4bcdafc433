"""A mirror's measured slope deviations, from the case's file."""

from typing import Any

import numpy as np

from heliograd._arrays import Real, is_traced
from heliograd.datasets import geometry
from heliograd.raytrace import SlopeMap
from heliograd.studies.case import GEOMETRY, Key, Reader, declare, named_columns

SLOPE_MAP = "mirror.slope_map_file"
declare(
    GEOMETRY,
    Key(
        SLOPE_MAP,
        "A table of the measured slope deviations of a trough, a dish or a tower's heliostats.",
        None,
        "path",
    ),
)

_MISFIT = 0.15  # of the mirror's size, by which a map may end short of a rim or beyond it


def build_slope_map(read: Reader, width: Real, length: Real) -> SlopeMap | None:
    """For a mirror of those sizes along x and y, if the case has one."""
    if (path := read(SLOPE_MAP)) is None:
        return None
    if "concentrator.mesh_segments" in read.case:
        raise read.error(f"a mesh takes no slope map. Take {SLOPE_MAP} or mesh_segments out.")
    found: Any = geometry.read_slope_map(path, named_columns(read))
    same_along_y = not np.ptp(found[2:], axis=1).any()
    axes = [("x", found[0], width), ("y", found[1], length)][: 2 - same_along_y]
    for name, (low, high), span in () if is_traced(width, length) else axes:
        if max(abs(low + span / 2), abs(high - span / 2)) > _MISFIT * span:
            read.warn(
                f"the slope map runs from {name} = {low:g} to {high:g} m, and the mirror from "
                f"{-span / 2:g} to {span / 2:g} m. Count its places from the mirror's middle. "
                "Beyond the map, its last values hold."
            )
    return SlopeMap(*found)

"""A collector as triangles, flat patterns and ray paths, for drawings and export.

Internal. Other folders may import the names below.
"""

from heliograd.raytrace.drawing._fittings import Fitting
from heliograd.raytrace.drawing._kit import Kit, Piece, kit_of
from heliograd.raytrace.drawing._outlines import (
    area_of,
    around,
    closed,
    is_inside,
    span_at,
)
from heliograd.raytrace.drawing._picture import RayPaths, paths_of, surfaces_of
from heliograd.raytrace.drawing._seams import joint_at, lines_on_face
from heliograd.raytrace.drawing._sheets import tessellate, unroll
from heliograd.raytrace.drawing._tabs import corners_of
from heliograd.raytrace.drawing._views import View

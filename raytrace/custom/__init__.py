"""A user's own concentrator: profiles, the surfaces that they sweep, and a collector of those.

Internal. Other folders may import the names below.
"""

from heliograd.raytrace.custom._clearance import collision_of
from heliograd.raytrace.custom._collector import MAX_SURFACES, CustomCollector, has_focus
from heliograd.raytrace.custom._mesh_parts import (
    cover_over,
    envelope_around,
    moved,
    plate_of,
    tube_of,
)
from heliograd.raytrace.custom._profiles import (
    MAX_PROFILE_POINTS,
    Circle,
    Conic,
    CpcWall,
    Curve,
    Involute,
    Polyline,
    Profile,
)
from heliograd.raytrace.custom._rows import TrackingRows
from heliograd.raytrace.custom._surface import MAX_COPIES, SweptSurface, envelope_of
from heliograd.raytrace.custom._tables import sizes_of_surface
from heliograd.raytrace.custom._tessellate import grid_faces, mesh_part_of, parts_of, rulings_of

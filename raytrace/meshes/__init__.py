"""Triangle meshes as a surface, and the search for the face that a ray meets.

Internal. Other folders may import the names below.
"""

from heliograd.raytrace.meshes._faces import (
    CREASE,
    face_table,
    following,
    is_closed,
    links_of,
    moving_faces,
    smoothed_normals,
    smoothed_together,
    welded,
)
from heliograd.raytrace.meshes._facets import Facets, fan, joined, ring, strip
from heliograd.raytrace.meshes._overlaps import encloses, parted
from heliograd.raytrace.meshes._search import MISS, ClusterSearch, EmbreeSearch, has_embree
from heliograd.raytrace.meshes._triangles import Triangles

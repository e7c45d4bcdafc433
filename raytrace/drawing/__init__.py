"""A collector as triangles, flat patterns and ray paths, for drawings and export.

Internal. Other folders may import the names below.
"""

from heliograd.raytrace.drawing._picture import RayPaths, paths_of, surfaces_of
from heliograd.raytrace.drawing._sheets import tessellate, unroll

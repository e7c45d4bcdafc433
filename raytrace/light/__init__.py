"""Light and what it meets: vectors, random numbers, the sun, materials and boundary terms.

Internal. Other folders may import the names below.
"""

from heliograd.raytrace.light._edges import (
    CLEAR,
    Edge,
    boundary_term,
    edge_factor,
    kernel_width,
    least_margin,
    one_sided,
    step,
    tent,
    with_tangent,
)
from heliograd.raytrace.light._materials import (
    Coating,
    Glass,
    Haze,
    Material,
    Mirror,
    Scatterer,
    SolidGlass,
    Symmetry,
    reflect,
    refract,
    through_slab,
)
from heliograd.raytrace.light._sampling import (
    Stream,
    gaussian,
    on_circle,
    random_shift,
    turns_of,
    uniform_of,
)
from heliograd.raytrace.light._sun import (
    AngleGrid,
    BuieSun,
    DiffuseSky,
    GaussianSun,
    PillboxSun,
    PointSun,
    Sun,
    SunShape,
    TabulatedSun,
    sky_weights,
    toward,
)
from heliograd.raytrace.light._vector import Vector, at, choose, compact, interval_of, tangent_once

"""Scenes in SolTrace's form: stages of elements that light visits in turn.

Internal. Other folders may import the names below.
"""

from heliograd.raytrace.stages._elements import (
    Corner,
    Element,
    OpticalProperties,
    Outline,
    Quadric,
    Stage,
)
from heliograd.raytrace.stages._surface import TUBE_BINS
from heliograd.raytrace.stages._trace import Layout, Powers

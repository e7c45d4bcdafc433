"""The one tracer's entry points: from a concentrator and a sun to optical results.

Internal. Other folders may import the names below.
"""

from heliograd.raytrace.tracer._acceptance import acceptance_angle
from heliograd.raytrace.tracer._results import Optics, concentration_map, error_of_mean
from heliograd.raytrace.tracer._tolerance import MOST_RAYS, SHARES, check_tolerance, to_tolerance
from heliograd.raytrace.tracer._trace import (
    DEFAULT_RAYS,
    MAX_RAYS,
    MIN_RAYS,
    REPLICATES,
    incidence_angle_modifier,
    inputs_of,
    trace,
    trace_angles,
    trace_each,
    trace_modifier,
    trace_sky,
)

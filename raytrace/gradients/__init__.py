"""The derivatives of a trace's tallies: a smooth part, and the light that crosses moving edges.

Internal. Other folders may import the names below.
"""

from heliograd.raytrace.gradients._jacobian import Inputs, tangents_of
from heliograd.raytrace.gradients._probes import REPLICATES

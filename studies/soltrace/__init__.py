"""Tracing a scene from a SolTrace file.

Internal. Other folders may import the names below.
"""

from heliograd.studies.soltrace._trace import DNI_KEY, is_soltrace, trace_soltrace

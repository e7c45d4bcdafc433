"""`replay`: a case under the inlet, flow and light of a plant's own log, scored and fitted.

Internal. Other folders may import the names below.
"""

from heliograd.studies.logs._replay import replay, write_replay

"""The standard tests of collectors and cookers, on a model or on measurements.

Internal. Other folders may import the names below.
"""

from heliograd.studies.ratings._rate import rate

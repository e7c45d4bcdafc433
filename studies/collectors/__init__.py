"""The collector families, one in each file. `Family` says what jobs may ask of them.

Internal. Other folders may import the names below.
"""

from heliograd._discovery import import_all
from heliograd.studies.collectors._family import Family, family_of, flux_bins, has_collector
from heliograd.studies.collectors._learned import engine_to_vary, fixed_keys, model_follows

import_all(__name__)  # so that a new family needs only its own file

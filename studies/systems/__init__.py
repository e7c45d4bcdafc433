"""The kinds of system that use the heat, one in each file. `System` is their interface.

Internal. Other folders may import the names below.
"""

from heliograd._discovery import import_all
from heliograd.studies.systems._cooker import build_cooker, build_meal
from heliograd.studies.systems._meals import LoadedCooker, cook, report_meal
from heliograd.studies.systems._system import system_of

import_all(__name__)  # so that a new kind of system needs only its own file

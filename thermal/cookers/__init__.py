"""The heat balance of a solar cooker and its meal.

Internal. Other folders may import the names below.
"""

from heliograd.thermal.cookers._cooker import Cooker
from heliograd.thermal.cookers._figures import SUN_TEMPERATURE, sunlight_exergy, time_to_reach
from heliograd.thermal.cookers._load import Load, boiling_temperature
from heliograd.thermal.cookers._simulate import (
    CookerResult,
    simulate_cooker,
    stagnation_temperature,
)

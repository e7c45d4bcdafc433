"""Collectors, a store and a load together, through time.

Internal. Other folders may import the names below.
"""

from heliograd.thermal.systems._circuit import Circuit, LossCurve, Syphon, loss_curve
from heliograd.thermal.systems._f_chart import MOST_GAIN, MOST_LOSS, f_chart, mains_temperature
from heliograd.thermal.systems._heat_up import HeatUp, Plant, heat_up, heat_up_along
from heliograd.thermal.systems._system import (
    Drivers,
    StoreResult,
    SystemRun,
    simulate_store,
    simulate_system,
)

"""The formulas and fits of the standard collector and cooker tests.

Internal. Other folders may import the names below.
"""

from heliograd.thermal.ratings._cooking_power import cooking_power
from heliograd.thermal.ratings._efficiency_curves import (
    STEEPEST,
    TOLERANCE,
    Fit,
    acceptance_limit,
    curve_loss,
    curve_stagnation,
    efficiency_curve,
    modifier_curve,
    secant_excess,
)
from heliograd.thermal.ratings._figures_of_merit import (
    first_figure_of_merit,
    second_figure_of_merit,
)
from heliograd.thermal.ratings._second_law import best_temperature, exergy_balance
from heliograd.thermal.ratings._time_constant import (
    LinearCollector,
    lumped_time_constant,
    measured_time_constant,
    time_constant,
)

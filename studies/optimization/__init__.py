"""Gradients of jobs, and what builds on them: design, sweeps and calibration.

Internal. Other folders may import the names below.
"""

from heliograd.studies.optimization._calibrate import calibrate
from heliograd.studies.optimization._compiled_figures import (
    Attempt,
    CompiledFigures,
    Design,
    attempt,
)
from heliograd.studies.optimization._design import design
from heliograd.studies.optimization._figures import COUNTS, STUDIES, pick, study_for
from heliograd.studies.optimization._gradient import (
    check_continuous,
    check_read,
    given_value,
    gradient,
)
from heliograd.studies.optimization._optimize import Constraint, optimize, trade_off
from heliograd.studies.optimization._runs import each_of, mean_gradient, seeds_for
from heliograd.studies.optimization._sweep import Sweep

"""Whole jobs on a case: optics, heat, a meal, a year, gradients, ratings, drawings and datasets.

Cases and results name their units, exactly as case files and the commands' JSON do.
"""

from heliograd.studies._annual import annual
from heliograd.studies._case import Case, built_in_cases, load_case
from heliograd.studies._drawings import export, write_flux
from heliograd.studies._export import read_annual, write_annual
from heliograd.studies._gradient import gradient
from heliograd.studies._heat import heat
from heliograd.studies._rate import rate
from heliograd.studies._result import Result
from heliograd.studies._specs import make_dataset
from heliograd.studies._trace import trace
from heliograd.studies._transient import transient

__all__ = [
    "Case",
    "Result",
    "annual",
    "built_in_cases",
    "export",
    "gradient",
    "heat",
    "load_case",
    "make_dataset",
    "rate",
    "read_annual",
    "trace",
    "transient",
    "write_annual",
    "write_flux",
]

"""Plots of results, and pages that hold them.

Each plot is a new Matplotlib `Figure`, which needs no screen: save it with `savefig`. A `result` is
a study's `Result`, or the same figures read back from a command's JSON.
"""

from heliograd.reports.pages import plots, write_report
from heliograd.reports.plotting import (
    plot_3d,
    plot_acceptance,
    plot_flux,
    plot_geometry,
    plot_heat_up,
    plot_history,
    plot_hours,
    plot_lcr,
    plot_losses,
    plot_monthly,
    plot_parity,
)

__all__ = [
    "plot_3d",
    "plot_acceptance",
    "plot_flux",
    "plot_geometry",
    "plot_heat_up",
    "plot_history",
    "plot_hours",
    "plot_lcr",
    "plot_losses",
    "plot_monthly",
    "plot_parity",
    "plots",
    "write_report",
]

"""Differentiable Monte Carlo optics. SI units throughout: m, rad, W."""

from heliograd.raytrace._absorbers import Envelope, Tube
from heliograd.raytrace._closed_forms import end_loss, guven_bannerot
from heliograd.raytrace._materials import Glass, Mirror
from heliograd.raytrace._results import Optics
from heliograd.raytrace._sun import BuieSun, GaussianSun, PillboxSun, PointSun, Sun, TabulatedSun
from heliograd.raytrace._trace import incidence_angle_modifier, trace
from heliograd.raytrace.concentrators._trough import Trough

__all__ = [
    "BuieSun",
    "Envelope",
    "GaussianSun",
    "Glass",
    "Mirror",
    "Optics",
    "PillboxSun",
    "PointSun",
    "Sun",
    "TabulatedSun",
    "Trough",
    "Tube",
    "end_loss",
    "guven_bannerot",
    "incidence_angle_modifier",
    "trace",
]

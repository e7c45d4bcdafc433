"""Telling a plant's operating log from a collector's test."""

import numpy as np

from heliograd._errors import InputError
from heliograd.datasets.measurements import CollectorTest

# All assumed. A test holds its conditions over many rows, or has few rows.
_MANY = 60  # rows in the sun, with a flow
_SUNNY = 100.0  # W/m2
_DRIFT = 0.5  # K of the inlet, from one row to the next
_LIGHTS = "irradiance", "dni", "plane_beam", "ghi"


def refuse_operating_log(test: CollectorTest) -> None:
    """Raise if the table runs through nights or stops, or through all kinds of light, while its
    inlet wanders. A steady fit would take warming up, shade and oblique light for a poor optic."""
    light = next((test[kind] for kind in _LIGHTS if kind in test), None)
    inlet = next((test[kind] for kind in ("inlet", "mean") if kind in test), None)
    if light is None or inlet is None:
        return
    flow = next((test[kind] for kind in ("mass_flow", "volume_flow") if kind in test), 1.0)
    working = (light > _SUNNY) & (flow > 0) & np.isfinite(inlet)
    if working.sum() < _MANY:
        return
    starts = np.count_nonzero(np.diff(working.astype(int)) > 0)
    dim = np.mean(light[working] < 0.6 * np.quantile(light[working], 0.9))
    wanders = np.mean(np.abs(np.diff(inlet[working])) > _DRIFT)
    if (starts > 2 and working.mean() < 0.7) or (dim > 0.2 and wanders > 0.3):
        raise InputError(
            f"{test.table.path}: this is the log of a running plant, and no steady test. A steady "
            "fit would count warming up, shade and oblique light against eta0. Use "
            "`heliograd replay CASE LOG --fit iso9806.eta0_b --fit iso9806.a1_w_m2_k`, which "
            "models those, or keep only the rows that are steady."
        )

"""Telling a plant's operating log from a collector's test."""

from typing import Any

import numpy as np

from heliograd._errors import InputError
from heliograd.datasets.measurements import CollectorTest

# All assumed. A test holds its conditions over many rows, or has few rows.
_MANY, _VERY_MANY = 60, 300  # rows in the sun, with a flow
_SUNNY = 100.0  # W/m2
_DRIFT = 0.5  # K of the inlet, from one row to the next
_SCATTER = 0.025  # RMS, in the efficiency
_LIGHTS = "irradiance", "dni", "plane_beam", "ghi"


def looks_like_operation(test: CollectorTest) -> bool:
    """Whether the table is very long, or runs through nights or stops, or through all kinds of
    light while its inlet wanders.

    So may a long list of steady points, which `lies_on_a_curve` tells apart."""
    light = next((test[kind] for kind in _LIGHTS if kind in test), None)
    inlet = next((test[kind] for kind in ("inlet", "mean") if kind in test), None)
    if light is None or inlet is None:
        return False
    flow = next((test[kind] for kind in ("mass_flow", "volume_flow") if kind in test), 1.0)
    working = (light > _SUNNY) & (flow > 0) & np.isfinite(inlet)
    if working.sum() < _MANY:
        return False
    if working.sum() >= _VERY_MANY:
        return True
    starts = np.count_nonzero(np.diff(working.astype(int)) > 0)
    dim = np.mean(light[working] < 0.6 * np.quantile(light[working], 0.9))
    wanders = np.mean(np.abs(np.diff(inlet[working])) > _DRIFT)
    return bool((starts > 2 and working.mean() < 0.7) or (dim > 0.2 and wanders > 0.3))


def lies_on_a_curve(items: dict[str, Any]) -> bool:
    """Whether the points behind the figures of a steady fit scatter no more than a test's."""
    return (items.get("rms_residual") or 0) < _SCATTER and items.get("eta0") is not None


def no_steady_test(test: CollectorTest) -> InputError:
    return InputError(
        f"{test.table.path}: this is the log of a running plant, and no steady test. A steady fit "
        "would count warming up, shade and oblique light against eta0. Use `heliograd replay CASE "
        "LOG --fit iso9806.eta0_b --fit iso9806.a1_w_m2_k`, which models those, or keep only the "
        "rows that are steady."
    )

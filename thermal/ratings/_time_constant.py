"""A collector's time constant: how long its outlet takes to fall to 1/e after shading."""

import math
from typing import NamedTuple

import numpy as np

from heliograd._errors import InputError
from heliograd.thermal.ratings._efficiency_curves import least_squares

_ONE_OVER_E = 1 / math.e
_CELLS, _STEPS = 60, 200  # along the flow, and in the time that the estimate takes
_SETTLED = 0.02  # of the whole fall, by which the last quarter of a log may still move; assumed
_LEAST_FALL = 0.2  # K; assumed


class LinearCollector(NamedTuple):
    """A collector's totals about one operating point."""

    solid: float  # the heat capacity of the absorber and its pipes, J/K
    fluid: float  # that of the fluid in them, J/K
    resistance: float  # from the one to the other, K/W
    conductance: float  # the slope of the loss, W/K
    stream: float  # mass flow times specific heat, W/K


def lumped_time_constant(collector: LinearCollector) -> float:
    """Of one node at the mean of inlet and outlet, as in the equation of ISO 9806; s."""
    return (collector.solid + collector.fluid) / (2 * collector.stream + collector.conductance)


def time_constant(collector: LinearCollector) -> float:
    """Of an evenly lit absorber over a plug flow, with constant coefficients; s.

    Two grids of upwind cells, each exact in time, are extrapolated to a fine one.
    """
    return 2 * _on_cells(collector, _CELLS) - _on_cells(collector, _CELLS // 2)


def _on_cells(collector: LinearCollector, cells: int) -> float:
    from scipy.linalg import expm

    whole, (*_, loss, stream) = collector.solid + collector.fluid, collector
    film = 1 / max(collector.resistance, 1e-5 / stream)
    one = np.eye(cells)
    carried = cells * stream * (np.eye(cells, k=-1) - one)
    links = np.block([[-(film + loss) * one, film * one], [film * one, carried - film * one]])
    capacities = np.repeat(np.maximum(collector[:2], 1e-6 * whole), cells)
    state = np.linalg.solve(-links, np.repeat([1.0, 0.0], cells))
    step = (whole / (stream + loss) + collector.solid / (film + loss)) / _STEPS
    advance, outlets = expm(step * links / capacities[:, None]), [state[-1]]
    while outlets[-1] > _ONE_OVER_E * outlets[0]:
        state = advance @ state
        outlets.append(state[-1])
    before, after = np.array(outlets[-2:]) / outlets[0]
    return float(step * (len(outlets) - 2 + (before - _ONE_OVER_E) / (before - after)))


class MeasuredTimeConstant(NamedTuple):
    """What a logged shading test gives."""

    time_constant: float  # s
    error: float  # its standard error, from the scatter of the readings
    settled: bool  # whether the fall counts to the log's own last level, and not to zero


def measured_time_constant(time: np.ndarray, rise: np.ndarray) -> MeasuredTimeConstant:
    """From the outlet less the inlet (K), at rising times (s) counted from the shading.

    Raises:
        InputError: If the readings do not show the fall.
    """
    lit, end = rise[time <= 0][-10:], time[-1]
    time, rise = np.append(0.0, time[time > 0]), np.append(lit.mean(), rise[time > 0])
    early, late = (rise[(time > a * end) & (time <= b * end)] for a, b in ((0.5, 0.75), (0.75, 1)))
    settled = min(early.size, late.size) > 0 and bool(
        abs(early.mean() - late.mean()) < _SETTLED * (rise[0] - late.mean())
    )
    last = late.mean() if settled else 0.0
    if rise[0] - last < _LEAST_FALL:
        raise InputError("The outlet is no warmer than the inlet before the shading.")
    share = (rise - last) / (rise[0] - last)
    if share.min() > _ONE_OVER_E:
        raise InputError(
            f"The outlet's rise falls only to {share.min():.0%} of its start. Log it down to 30 %."
        )
    k = int((share <= _ONE_OVER_E).argmax())
    gap, slope = time[k] - time[k - 1], (share[k] - share[k - 1]) / (time[k] - time[k - 1])
    found = time[k] + (_ONE_OVER_E - share[k]) / slope
    if gap > found / 2:
        raise InputError(
            f"The log has a gap of {gap:g} s where the outlet passes 1/e. Log it more often."
        )
    near = np.abs(time - found) <= 0.3 * found
    if near.sum() < 5:  # the error is then that of a straight line through an exponential
        return MeasuredTimeConstant(float(found), float(gap**2 / (8 * found)), settled)
    offset = time[near] - found
    fit = least_squares({"level": offset**0, "slope": offset, "bend": offset**2}, share[near])
    shift, error = fit.figure(lambda c: (_ONE_OVER_E - c["level"]) / min(c["slope"], -0.1 / found))
    ends = _ONE_OVER_E**2 / lit.size + settled * (1 - _ONE_OVER_E) ** 2 / max(late.size, 1)
    of_ends = fit.residuals.std() * math.sqrt(ends) * found / _ONE_OVER_E
    return MeasuredTimeConstant(float(found + shift), math.hypot(error or 0, of_ends), settled)

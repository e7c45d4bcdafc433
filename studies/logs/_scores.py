"""A prediction against a log's heat: by the hour, in sums, and by what the residual follows."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from heliograd._units import DAY, HOUR, KILOWATT_HOUR
from heliograd.studies.logs._readings import Readings

_LEAST_HOURS = 3  # in a bin of the residuals


class Hours:
    """The hours of a log that have a flow, as `time` gives their middles. Gaps are left out."""

    def __init__(self, log: Readings) -> None:
        hour = (log.time // HOUR).astype(np.int64)
        kept = np.unique(hour[log.valid & (log.flow > 0)])
        self._steps = np.flatnonzero(log.valid & np.isin(hour, kept))
        self._hour = np.searchsorted(kept, hour[self._steps])
        self._count = np.bincount(self._hour)
        self.time = (kept + 0.5) * HOUR
        self.to_kwh = self._count * log.step / KILOWATT_HOUR  # from each one's mean W

    def mean(self, series: Any) -> Any:
        """Of a series over the steps, in each hour. JAX can differentiate it."""
        if isinstance(series, jax.Array):
            return jnp.zeros(len(self.time)).at[self._hour].add(series[self._steps]) / self._count
        return np.bincount(self._hour, series[self._steps]) / self._count

    def dates(self, unit: str) -> np.ndarray:
        """The day ("D") or the month ("M") of each, counted from 1970."""
        return self.time.astype("datetime64[s]").astype(f"datetime64[{unit}]").astype(np.int64)


def score(
    hours: Hours, measured: np.ndarray, predicted: np.ndarray, among: Any = True
) -> dict[str, Any]:
    """For hourly means in W/m2, over the hours that are `among` those to score."""
    among = np.broadcast_to(among, measured.shape)
    one, other = (hours.to_kwh[among] @ x[among] for x in (measured, predicted))
    return {
        "bias": float(other / one - 1) if one > 0 else None,
        "rmse_w_m2": float(np.sqrt(np.mean((predicted - measured)[among] ** 2))),
        "scored_hours": int(among.sum()),
    }


def by_month(hours: Hours, heats: dict[str, np.ndarray], area: float) -> dict[str, np.ndarray]:
    """The kWh of each of the `heats` (W/m2) in each month of the calendar."""
    month = hours.dates("M") % 12
    sums = {
        f"{name}_kwh": np.bincount(month, area * hours.to_kwh * x, 12) for name, x in heats.items()
    }
    return {"month": np.arange(1, 13), **sums}


def by_hour(hours: Hours, heats: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Their means in each hour of the day that ever has a flow."""
    return _binned(
        "hour", hours.time % DAY / HOUR, 1.0, {f"{n}_w_m2": x for n, x in heats.items()}, 1
    )


def residuals(
    hours: Hours, heats: dict[str, np.ndarray], incidence: np.ndarray, excess: np.ndarray
) -> dict[str, dict[str, Any]]:
    """The mean of each prediction less the measurement: by day, by the angle of `incidence` (deg),
    and by the fluid's `excess` over the air (K)."""
    errors = {f"{n}_w_m2": x - heats["measured"] for n, x in heats.items() if n != "measured"}
    daily: dict[str, Any] = _binned("date", hours.dates("D"), 1, errors, 1)
    daily["date"] = np.floor(daily["date"]).astype("datetime64[D]").astype(str).tolist()
    width = 10.0 if np.ptp(excess) < 200 else 25.0
    return {
        "by_day": daily,
        "by_incidence": _binned("incidence_deg", np.minimum(incidence, 89), 10.0, errors),
        "by_temperature": _binned("above_air_k", excess, width, errors),
    }


def _binned(
    name: str,
    places: np.ndarray,
    width: float,
    series: dict[str, np.ndarray],
    least: int = _LEAST_HOURS,
) -> dict[str, np.ndarray]:
    bins, which, count = np.unique(places // width, return_inverse=True, return_counts=True)
    means = {key: np.bincount(which, values) / count for key, values in series.items()}
    columns = {name: (bins + 0.5) * width, "hours": count, **means}
    return {key: values[count >= least] for key, values in columns.items()}

"""The job that drives a case with a plant's log."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jax import Array

from heliograd._arrays import is_traced
from heliograd._errors import InputError, warn
from heliograd._files import PathLike, check_suffix
from heliograd._units import DAY, DEGREE
from heliograd.datasets.tables import write_table
from heliograd.studies.case import Case, Reader, Result
from heliograd.studies.collectors import family_of
from heliograd.studies.jobs import reader_for
from heliograd.studies.logs._fit import Fit, fit_keys
from heliograd.studies.logs._model import plan_replay
from heliograd.studies.logs._plane_clock import late_peak_warning
from heliograd.studies.logs._readings import readings_of
from heliograd.studies.logs._scores import Hours, by_hour, by_month, residuals, score
from heliograd.studies.optimization import check_continuous
from heliograd.studies.plans import Models, Options, execute
from heliograd.studies.systems import system_of

_FAR_OFF = 0.3  # a bias beyond which a mistake is likelier than a poor model


def replay(
    case: Case | PathLike,
    log: PathLike,
    *,
    fit: Sequence[str] = (),
    rays: int | None = None,
    seed: int | Array = 0,
    engine: str = "physics",
    model: Models = None,
) -> Result:
    """The heat that the case's collectors would give under a plant's logged inlet, flow and light,
    against the heat that the plant gave.

    Args:
        case: A `Case`, a case file, or the name of a built-in case. Its [weather] gives the site,
            and its [columns] say which of the log's columns hold what.
        log: A CSV or xlsx file, with rows at most an hour apart.
        fit: Keys to fit to every other month, week or day. The rest of the log tests them.
        rays, seed, engine, model: As for `annual`. A surrogate serves only the optics.
    """
    options = Options(rays, seed, engine, model)
    read = reader_for(case, seed=seed, engine=engine, model=model)
    names = list(dict.fromkeys([fit] if isinstance(fit, str) else fit))
    if is_traced(read.case, seed):
        raise read.error("`replay` cannot be traced by JAX. Name the keys to vary in `fit`.")
    if system_of(read).is_cooker:
        raise read.error("a cooker has no flow to replay. Use `rate --table` for its log.")
    for name in names:
        check_continuous(read.case, name)
    family = family_of(read)
    readings = readings_of(read, log, family.takes_diffuse)
    run, hours = (
        execute(plan_replay(read, family, readings, options), read, options),
        Hours(readings),
    )
    area = float(run.area)
    if note := not readings.clock_doubted and late_peak_warning(readings, run.incidence):
        warn(f"{log}: {note}")

    def predict(changed: Case) -> Array:
        own, again = Reader(changed), options.continued()
        heat = execute(plan_replay(own, family_of(own), readings, again), own, again).heat
        return hours.mean(heat) / area

    series = {"measured": readings.heat, "predicted": np.asarray(run.heat, float)}
    heats = {name: hours.mean(values) / area for name, values in series.items()}
    items = {f"{name}_kwh": area * hours.to_kwh @ x for name, x in heats.items()}
    items |= score(hours, heats["measured"], heats["predicted"])
    if abs(items["bias"]) > _FAR_OFF:
        read.warn(
            f"the prediction is {items['bias']:+.0%} from the log. Check the units of its flow and "
            f"light, and that the case is the whole field: its aperture is {area:.5g} m2."
        )
    if names:
        found = fit_keys(read, names, predict, hours, heats["measured"])
        items |= _fit_figures(found, hours, heats)
        heats["fitted"] = found.predicted
    light, incidence = (
        hours.mean(np.asarray(x, float)) for x in (run.light, run.incidence / DEGREE)
    )
    weight = readings.flow + 1e-12  # without it, the sensors do not show the collectors
    excess = (readings.inlet + readings.outlet) / 2 - readings.air
    excess = hours.mean(weight * excess) / hours.mean(weight)
    hourly = {f"{name}_w_m2": x for name, x in (heats | {"light": light}).items()}
    return read.result(
        items
        | {
            "aperture_area_m2": area,
            "gap_days": float((~readings.valid).sum() * readings.step / DAY),
            "step_s": readings.step,
            "monthly": by_month(hours, heats, area),
            "by_hour": by_hour(hours, heats),
            "residuals": residuals(hours, heats, incidence, excess),
            "hourly": {
                "time_s": hours.time,
                **hourly,
                "incidence_deg": incidence,
                "above_air_k": excess,
            },
            "columns": readings.columns,
            "notes": readings.notes,
            "source": str(log),
            "engine": run.engine,
            "rays": run.rays,
        }
    )


def _fit_figures(fit: Fit, hours: Hours, heats: dict[str, np.ndarray]) -> dict[str, Any]:
    return {
        "fitted": fit.values,
        "intervals": fit.intervals,
        "test": score(hours, heats["measured"], fit.predicted, fit.unseen) | {"period": fit.period},
        "test_before_fit": score(hours, heats["measured"], heats["predicted"], fit.unseen),
        "training": score(hours, heats["measured"], fit.predicted, ~fit.unseen),
    }


def write_replay(path: PathLike, result: Result) -> None:
    """Write the hours of a `replay` that have a flow to a .csv file."""
    check_suffix(path, (".csv",))
    if "rmse_w_m2" not in result:
        raise InputError("write_replay takes a result of replay.")
    hourly = dict(result.hourly)
    write_table(path, {"time": hourly.pop("time_s").astype("datetime64[s]").astype(str), **hourly})

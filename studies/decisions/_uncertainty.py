"""P50 and P90 of a year's figures, from uncertain keys and the spread between years."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import equinox as eqx
import numpy as np

from heliograd._arrays import checked_seed, whole_number
from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd.datasets import Weather
from heliograd.studies.case import Case, Reader, Result, scalars
from heliograd.studies.components import LONGEST, PRODUCTS
from heliograd.studies.decisions._distributions import SUNLIGHT, Distribution, distributions_of
from heliograd.studies.decisions._runs import (
    Progress,
    described,
    main_figures,
    run_all,
    warn_of,
)
from heliograd.studies.jobs import DESIGN_KW, annual, reader_for
from heliograd.studies.optimization import Attempt, Design, attempt, gradient
from heliograd.studies.plans import Models
from heliograd.studies.sunlight import weather_for

MOST_SAMPLES = 100_000
YEARS = "years"  # among the causes of the spread
_EXCEEDED = {"p10": 0.9, "p50": 0.5, "p90": 0.1}  # the quantile that so many per cent exceed
_YEARS_DRAWN, _FEW_YEARS, _MOST_FAILED = 100, 10, 0.05
_SUNLIGHT_STEP = 0.01
_SIGNED = "life_cycle_savings", "internal_rate_of_return", "co2_avoided_kg", "net_electricity_kwh"


def uncertainty(
    case: Case | PathLike,
    weather: Weather | PathLike | None = None,
    *,
    samples: int = 128,
    rays: int | None = None,
    seed: int = 0,
    engine: str = "physics",
    model: Models = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """The result of `annual`, with `p10`, `p50` and `p90` for each of its single figures.

    `p90` is the value that 90 % of years exceed, so for a cost the cautious one is `p10`. The keys
    under the case's [uncertainty] are taken to be independent, and are drawn at scrambled Sobol
    points. Weather of several years adds their spread, as a normal distribution. `sensitivity`
    gives each figure's change for one standard deviation of each cause, from the gradient.

    Args:
        case: A `Case`, a case file, or the name of a built-in case.
        weather, rays, seed, engine, model: As for `annual`.
        samples: Of the keys, 16 to 100,000. A power of two is the most even.
        workers, scheduler: As for `make_dataset`.
        progress: Is called with the samples done, and their total.
    """
    from heliograd.datasets.samples import checked_workers

    read, cluster = Reader(case), (checked_workers(workers, scheduler), scheduler)
    count = whole_number("samples", samples, 16, MOST_SAMPLES)
    site = weather_for(read, weather)
    options: dict[str, Any] = {"seed": seed, "engine": engine, "model": model}
    distributions_of(read, None)  # what is written wrongly is refused before any run
    year = annual(read.case, site, rays=rays, **options)
    causes, years = distributions_of(read, year), int(year.period.whole_years)
    _check_causes(read, causes, years)

    built = _as_built(read.case, causes, options)
    run = functools.partial(_figures, built, site, options | {"rays": rays})
    plain, designs = _figures_of(year), _drawn(causes, count, checked_seed(seed))
    outcomes = (
        run_all(functools.partial(_each, run), designs, 1, cluster, progress) if causes else []
    )
    sound = _sound(read, outcomes, designs, attempt(run, {}).message) if causes else [plain]
    quantiles = {name: _quantiles(name, np.array([x[name] for x in sound])) for name in plain}
    items: dict[str, Any] = {
        level: {name: own[k] for name, own in quantiles.items()}
        for k, level in enumerate(_EXCEEDED)
    }
    slopes = _slopes(built, site, year, causes, run, options)
    items["sensitivity"] = {
        name: {key: float(by[key]) * cause.sd for key, cause in causes.items()}
        | ({YEARS: plain[name][1]} if years > 1 else {})
        for name, by in slopes.items()
    }
    items["uncertainty"] = {"figure": main_figures(year)[0], "years": years}
    items["uncertainty"] |= {"samples": len(sound) * bool(causes)}
    items["uncertainty"]["sd"] = {key: cause.sd for key, cause in causes.items()}
    items["uncertainty"]["reach"] = {key: cause.reach for key, cause in causes.items()}
    return Result(year | items, year._used | read.used)


def _as_built(case: Case, causes: Mapping[str, Distribution], options: dict[str, Any]) -> Case:
    """A field in kW is sized once. It does not grow where its collectors turn out worse."""
    if DESIGN_KW not in case:
        return case
    if DESIGN_KW in causes:
        raise InputError(
            f"{case.name}: {DESIGN_KW} is a choice, and cannot be uncertain. Name what the "
            "collectors' heat depends on instead."
        )
    return reader_for(case, **options).case.replace({DESIGN_KW: None})


def _check_causes(read: Reader, causes: Mapping[str, Distribution], years: int) -> None:
    if not causes and years < 2:
        raise read.error(
            'nothing is uncertain. Under [uncertainty], write keys such as "mirror.reflectance" = '
            "{ sd = 0.01 }, or give weather of several years."
        )
    if years < 2 and SUNLIGHT not in causes:
        read.warn(
            "one year of weather has no spread between years, so P90 is too close to P50. Give "
            f"several years, or add {SUNLIGHT} = {{ sd = 0.05 }} under [uncertainty]."
        )
    elif 1 < years < _FEW_YEARS:
        doubt = 100 / (2 * (years - 1)) ** 0.5  # the standard error of a normal sample's sd
        read.warn(f"{years} years give the spread between years only to about {doubt:.0f} %.")


def _drawn(causes: Mapping[str, Distribution], count: int, seed: int) -> list[Design]:
    from scipy.stats import qmc  # slow to import

    if not causes:
        return []
    shares = qmc.Sobol(len(causes), seed=seed).random_base2((count - 1).bit_length())[:count]
    columns = [x.quantile(own).tolist() for x, own in zip(causes.values(), shares.T, strict=True)]
    return [dict(zip(causes, row, strict=True)) for row in zip(*columns, strict=True)]


def _each(run: Any, designs: Sequence[Design]) -> list[Attempt]:
    return [attempt(run, design) for design in designs]


def _figures(case: Case, weather: Weather, options: dict[str, Any], design: Design) -> dict:
    keys = {name: x for name, x in design.items() if name != SUNLIGHT}
    if SUNLIGHT in design:
        light = [design[SUNLIGHT] * x for x in (weather.dni, weather.ghi, weather.dhi)]
        weather = eqx.tree_at(lambda own: [own.dni, own.ghi, own.dhi], weather, light)
    return _figures_of(annual(case.replace(keys), weather, **options))


def _figures_of(year: Result) -> dict[str, tuple[float, float]]:
    """Each figure's mean over the years, and its standard deviation between them.

    A payback that never comes is infinite, and so is the cost of a product that is not made. A rate
    of return that does not exist is the lowest.
    """
    endless = "payback_years", "simple_payback_years", *(product.cost for product in PRODUCTS)
    never = {n: np.inf if n in endless else -np.inf for n, x in year.items() if x is None}
    figures = {}
    for name, mean in (scalars(year) | never).items():
        each = np.array(year.get("yearly", {}).get(name, [mean]), float)
        if "payback" in name:  # a year in which it never comes must still widen the spread
            each = np.nan_to_num(each, nan=LONGEST, posinf=LONGEST)
        spread = each.std(ddof=1) if len(each) > 1 and np.isfinite(each).all() else 0.0
        figures[name] = float(mean), float(spread)
    return figures


def _sound(read: Reader, outcomes: list[Attempt], designs: list[Design], known: str) -> list[Any]:
    """The figures of the samples that ran."""
    failed = [k for k, x in enumerate(outcomes) if x.figures is None]
    if len(failed) > _MOST_FAILED * len(outcomes):
        raise read.error(
            f"{len(failed)} of {len(outcomes)} samples were refused, so the rest would mislead. "
            f"Narrow [uncertainty] with min and max. The first has {described(designs[failed[0]])}"
            f": {outcomes[failed[0]].message}"
        )
    warn_of(outcomes, designs, "samples", known)
    return [x.figures for x in outcomes if x.figures is not None]


def _quantiles(name: str, rows: np.ndarray) -> list[float | None]:
    """Of samples that are each a (mean, standard deviation) of years."""
    from scipy.special import ndtri

    means, spreads = rows.T
    normal = ndtri((np.arange(_YEARS_DRAWN) + 0.5) / _YEARS_DRAWN) if spreads.any() else np.zeros(1)
    values = means[:, None] + spreads[:, None] * normal
    if name not in _SIGNED and (means >= 0).all():
        values = np.maximum(values, 0)
    with np.errstate(invalid="ignore"):
        found = np.quantile(values, list(_EXCEEDED.values()), method="hazen")
    return [float(f"{x:.7g}") if np.isfinite(x) else None for x in found]


def _slopes(
    case: Case,
    weather: Weather,
    year: Result,
    causes: Mapping[str, Distribution],
    run: Any,
    options: dict[str, Any],
) -> dict[str, dict[str, Any]]:
    """Each figure's derivative by each cause. That by the sunlight is a central difference."""
    slopes: dict[str, dict[str, Any]] = {name: {} for name in scalars(year)}
    if keys := [name for name in causes if name != SUNLIGHT]:
        found = gradient(annual, case, keys, weather=weather, rays=year.rays or None, **options)
        slopes = {name: dict(by) for name, by in found.gradient.items()}
    if SUNLIGHT in causes:
        more, less = (attempt(run, {SUNLIGHT: 1 + x * _SUNLIGHT_STEP}).figures for x in (1, -1))
        for name, by in slopes.items():
            change = more[name][0] - less[name][0] if more and less else np.nan
            by[SUNLIGHT] = change / (2 * _SUNLIGHT_STEP)
    return slopes

"""A study's report: which figures lead it, and which plots suit it."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from heliograd._arrays import is_traced
from heliograd._errors import HeliogradWarning, InputError
from heliograd._files import PathLike, check_suffix
from heliograd._wording import deserved, label_of, shown, spread
from heliograd.reports.pages._page import SUFFIXES, Page, write_page
from heliograd.reports.plotting import (
    Figure,
    Figures,
    plot_3d,
    plot_acceptance,
    plot_cash_flow,
    plot_change,
    plot_cooking_days,
    plot_days,
    plot_emittance,
    plot_field,
    plot_flux,
    plot_geometry,
    plot_heat_up,
    plot_history,
    plot_hours,
    plot_lcr,
    plot_losses,
    plot_modifier,
    plot_monthly,
    plot_product,
    plot_profiles,
    plot_rating,
    plot_sweep,
    plot_tornado,
    plot_trade_off,
    plot_wall,
    plots_of_comparison,
    plots_of_replay,
)
from heliograd.reports.tables import (
    JOBS,
    MOST_HEADLINES,
    RATED,
    Card,
    cascade_of,
    engines_of,
    headlines,
    input_tables,
    job_of,
    product_of,
    tables_of,
)
from heliograd.studies import Case, Result
from heliograd.studies.case import Reader, case_of
from heliograd.studies.collectors import family_of, has_collector
from heliograd.studies.soltrace import is_soltrace
from heliograd.studies.systems import system_of

_OF_HEAT = "monthly", "hourly"  # plots that photovoltaic modules have no use for
_MAPS = {
    "store_top_c": "The top of the store",
    "store_c": "The store",
    "store_kwh": "The heat in the store",
    "net_electricity_w": "Net electricity, by hour and day",
}
_SAMPLING = (
    "Each +- is one standard error of the sampling, or of the surrogate or the fit that gave the "
    "figure. It leaves out the uncertainty of the inputs, the weather and the physical model, "
    "which is usually larger."
)
_QUANTILES = (
    "P90 is the value that 90 % of years exceed. It counts the causes in the chart below, and "
    "leaves out the error of the physical model."
)
_NOT_SAMPLED = "These figures leave out the uncertainty of the inputs and of the physical model."


def plots(result: Figures, case: Case | PathLike | None = None) -> dict[str, Figure]:
    """Every plot that suits a study's result, by its caption.

    Args:
        result: Of any study, or the same figures from its JSON.
        case: That gave it. It adds the drawings.
    """
    job, own = _job_of(result), _case_of(result, case)
    with warnings.catch_warnings():  # the study has given them
        warnings.simplefilter("ignore", HeliogradWarning)
        return {name: x for name, x in _plots(job, result, own) if x is not None}


def write_report(
    path: PathLike,
    result: Figures,
    case: Case | PathLike | None = None,
    *,
    title: str | None = None,
    cautions: Sequence[str] = (),
) -> None:
    """Write one self-contained .html page for the result of any study.

    Args:
        path: The .html file.
        result: Of any study, or the same figures from its JSON.
        case: That gave it. It adds the inputs and the drawings.
        title: By default the case's name, and the site's.
        cautions: Stand at the head of the page, as the command's warnings do.
    """
    check_suffix(path, SUFFIXES)
    job, own = _job_of(result), _case_of(result, case)
    values = (result if isinstance(result, Result) else Result(result)).to_dict()
    if title is None:
        name = own.name if own is not None else case or JOBS[job][0]
        title = Path(str(name)).name
        title += f" at {values['weather']['name']}" if "weather" in values else ""
    if "source" in values:
        values["source"] = Path(values["source"]).name
    rays = f"{values['rays']:,} rays" if values.get("rays") else ""
    cards, engines = (
        list(headlines(values, RATED if job == "eta0" else {}).values()),
        engines_of(values),
    )
    if job == "objective":
        cards = _design_cards(values)
        engines = f"searched with {engines}; the figures are by physics" * ("surrogate" in engines)
    if "p90" in values:
        cards = [*_quantile_cards(values), *cards][:MOST_HEADLINES]
    sampled = any(card.remark for card in cards)
    page = Page(
        JOBS[job][0],
        title,
        [engines, rays],
        cards,
        plots(result, own),
        tables_of("All figures", values | {"engine": {}, "curves": {}}),
        input_tables(own or {}, values, getattr(result, "_used", frozenset())),
        _QUANTILES if "p90" in values else _SAMPLING if sampled else _NOT_SAMPLED,
    )
    write_page(path, page, [cautions] if isinstance(cautions, str) else cautions)


def _job_of(result: Any) -> str:
    job = job_of(result) if isinstance(result, Mapping) else None
    if job is None or is_traced(dict(result)):
        raise InputError(
            "A report takes the result of trace, heat, transient, annual, design, rate, replay, "
            "compare, sweep or coating, made outside JAX's transformations."
        )
    return job


def _case_of(result: Figures, case: Case | PathLike | None) -> Case | None:
    if case is None or is_soltrace(case):
        return None
    return case_of(case)


def _quantile_cards(values: dict[str, Any]) -> list[Card]:
    words, unit = label_of(name := values["uncertainty"]["figure"])
    return [Card(f"{words}, {x.upper()}", deserved(values[x][name]), unit) for x in ("p90", "p50")]


def _design_cards(values: dict[str, Any]) -> list[Card]:
    objective = values["objective"]
    (words, unit), errors = label_of(objective["name"]), objective["standard_error"]
    labels = {"start": f"{words} at the start", "best": f"{words} at best", "gain": "gain"}
    cards = [
        Card(label, shown(objective[name]), unit, spread(objective[name], errors[name]))
        for name, label in labels.items()
    ]
    for key, best in values["best"].items():
        if not isinstance(best, list):
            words, unit = label_of(key.replace(".", " "))
            cards.append(Card(words, shown(best), unit))
    return cards[:MOST_HEADLINES]


def _plots(job: str, result: Figures, case: Case | None) -> Iterator[tuple[str, Figure | None]]:
    if job == "rmse_w_m2":
        yield from plots_of_replay(result)
        return
    if job == "cases":
        yield from plots_of_comparison(result)
        return
    if job == "designs":
        yield "The figures over the sweep", plot_sweep(result)
        return
    if "sensitivity" in result:
        yield "What the uncertainty comes from, each cause from P90 to P10", plot_tornado(result)
        if "life_cycle_savings" in result["sensitivity"]:
            yield "The same for the savings", plot_tornado(result, "life_cycle_savings")
    if case is not None and job not in ("eta0", "cooking_power_w"):
        yield from _drawings(job, result, case)
    if "lcr" in result:
        lcr = result["lcr"]
        if "angle_deg" in lcr or "x_m" in lcr:
            yield "Local concentration ratio", plot_lcr(result, case)
        if "map" in lcr or (case is not None and "x_m" not in lcr and "angle_deg" not in lcr):
            yield "Flux on the absorber", plot_flux(result, case)
    if ("losses_w" in result or "losses_kwh" in result) and cascade_of(result):
        yield "From the light on the aperture to what is kept", plot_losses(result)
    if product := product_of(result.get("monthly", {})):
        yield f"{label_of(product)[0].capitalize()}, by month", plot_product(result, product)
    for name, caption, plot in (
        ("curves", "Acceptance", plot_acceptance),
        ("wall", "Temperature of the absorber's wall", plot_wall),
        ("time_s", "Through time", plot_heat_up),
        ("profile", "Temperature through the store", plot_profiles),
        ("monthly", "By month", plot_monthly),
        ("cooking_days", "Cooking days", plot_cooking_days),
        ("cash_flow", "Cash flow", plot_cash_flow),
        ("hourly", "Delivered heat, by hour and day", plot_hours),
        ("daily", "The meal, day by day", plot_days),
        ("history", "The search", plot_history),
        ("trade_off", "Trade-off", plot_trade_off),
        ("points", "Test points and their fit", plot_rating),
        ("iam", "Incidence angle modifier", plot_modifier),
        ("emittances", "Emittance", plot_emittance),
    ):
        if result.get(name) is not None and not (name in _OF_HEAT and "full_load_hours" in result):
            yield caption, plot(result)
    has_store = case is None or case.has_section("store")
    for name, caption in _MAPS.items():
        if name in result.get("hourly", {}) and (has_store or name != "store_top_c"):
            yield caption, plot_hours(result, name)


def _drawings(job: str, result: Figures, case: Case) -> Iterator[tuple[str, Figure | None]]:
    """Rays are drawn only where the result is for the case's own sun."""
    drawings = family_of(Reader(case)).drawings if has_collector(case) else ()
    if not drawings:
        return
    if job == "objective":
        designs = (case.replace(dict(result[name])) for name in ("start", "best"))
        yield "The section, before and after", plot_change(*designs)
        return
    rays: dict[str, Any] = {} if job in ("optical_efficiency", "useful_w") else {"rays": 0}
    view = "Seen from the east" if "side" in drawings else "Section"
    yield view + ", with rays" * (not rays), plot_geometry(case, **rays)
    if "field" in drawings:
        yield "The field, under the case's sun", plot_field(case)
    if "space" in drawings or system_of(Reader(case)).is_cooker:
        yield "In space", plot_3d(case, **rays)

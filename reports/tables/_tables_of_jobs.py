"""The tables of ratings, designs, coatings and surrogates."""

from collections.abc import Mapping
from typing import Any

from heliograd._wording import label_of, shown, spread, with_error
from heliograd.reports.tables._decisions import comparison_tables, sweep_tables, uncertainty_tables
from heliograd.reports.tables._headlines import headlines
from heliograd.reports.tables._replay import replay_tables
from heliograd.reports.tables._tables import Blocks, Table, engines_of, figures_table, study_tables

RATED = {
    "eta0": ("eta0, on the mean temperature", ""),
    "a1_w_m2_k": ("a1", "W/(m2 K)"),
    "a2_w_m2_k2": ("a2", "W/(m2 K2)"),
    "intercept": ("intercept, on the inlet", ""),
    "slope_w_m2_k": ("slope", "W/(m2 K)"),
    "b0": ("modifier b0", ""),
    "b1": ("modifier b1", ""),
    "b0_transverse": ("b0 across", ""),
    "b1_transverse": ("b1 across", ""),
    "acceptance_angle_deg": ("acceptance half-angle (2 %)", "deg"),
    "time_constant_s": ("time constant", "s"),
    "stagnation_c": ("stagnation", "C"),
    "exergy_efficiency": ("exergy efficiency", ""),
    "entropy_generation_w_k": ("entropy generation", "W/K"),
    "exergy_inlet_c": ("  both at an inlet of", "C"),
    "best_temperature_c": ("best temperature, by the root", "C"),
    "optimum_c": ("best temperature, by search", "C"),
    "aperture_area_m2": ("aperture", "m2"),
}
_POINTS = {
    "inlet_c": ("inlet, C", ".1f"),
    "outlet_c": ("outlet, C", ".1f"),
    "difference_k": ("dT, K", ".1f"),
    "irradiance_w_m2": ("G, W/m2", ".0f"),
    "efficiency": ("efficiency", ".4f"),
    "residual": ("residual", "z.4f"),
    "exergy_efficiency": ("exergy eff.", "z.4f"),
}
_ROWS = 12  # at most, in a table
_ERRORS = {
    "mean_abs": "mean",
    "p99": "99 %",
    "max": "worst",
    "mean_uncertainty": "uncertainty",
    "coverage": "covered",
    "label_noise": "noise",
    "baseline_mean_abs": "no network",
    "linear_mean_abs": "linear fit",
}


def tables_of(title: str, result: dict[str, Any], leading: bool = False) -> Blocks:
    """The tables of any study's result, given as plain values.

    With `leading`, the headline figures come first in a table of their own.
    """
    if "objective" in result:
        return _design(title, result)
    if "ideal" in result:
        return _coating(title, result)
    if "cases" in result:
        return comparison_tables(title, result)
    if ran := engines_of(result) or ("eta0" in result and result["source"]):
        title = f"{title} ({ran})"
    if "designs" in result:
        return sweep_tables(title, result)
    if "rmse_w_m2" in result:
        return replay_tables(title, result)
    return _rating(title, result) if "eta0" in result else _study(title, result, leading)


def _study(title: str, result: dict[str, Any], leading: bool) -> Blocks:
    cards = headlines(result) if leading else {}
    if cards:
        yield Table(title, list(cards.values()), "<><<")
    if "p50" in result:
        yield from uncertainty_tables(result)
    rest = figures_table("More figures" if cards else title, result, without=cards)
    yield from [rest] * bool(rest.rows)
    yield from study_tables(result)


def errors_table(title: str, errors: Mapping[str, Mapping[str, float]]) -> Table:
    """A surrogate's errors by output."""
    figures = [x for x in _ERRORS if any(x in by for by in errors.values())]
    rows = [("", *(_ERRORS[figure] for figure in figures))]
    rows += [(name, *(shown(by.get(f), 2) for f in figures)) for name, by in errors.items()]
    return Table(title, rows, "<" + ">" * len(figures), 1)


def check_table(check: Mapping[str, Any]) -> Table:
    """A learned model's errors against new traces, without the outputs that are always zero."""
    varied = {name: own for name, own in check["outputs"].items() if own["max"] > 0}
    return errors_table(f"Errors against {check['samples']} new traces", varied)


def _rating(title: str, result: dict[str, Any]) -> Blocks:
    rows = []
    for key, (words, unit) in RATED.items():
        value, error = result[key], result["standard_error"].get(key, 0)
        if value is not None:
            if key.startswith(("b0", "b1")):  # which are often zero but for rounding
                value, error = round(value, 5), round(error, 5)
            rows.append((words, shown(value, 4), unit, spread(value, error, 1e-5)))
    yield Table(title, rows, "<><<")
    if result["points"]:
        yield _points(result["points"], result["conditions"])
    if iam := result["iam"]:
        for side, curve in ("along", iam), ("across", iam.get("transverse", {})):
            if "value" in curve:
                pairs = zip(
                    curve.get("angle_deg") or curve["longitudinal_deg"], curve["value"], strict=True
                )
                cells = _thinned([(f"{x:.3g}", f"{y:.3f}") for x, y in pairs])
                lines = list(zip(("deg", "K"), *cells, strict=True))
                yield Table(f"Modifier {side} the collector", lines, "<" + ">" * len(cells), 1)
    yield from (f"Note: {note}" for note in result["notes"])


def _points(points: dict[str, list[float]], conditions: dict[str, float]) -> Table:
    names = [name for name in _POINTS if name in points]
    cells = zip(
        *([format(x, _POINTS[name][1]) for x in points[name]] for name in names), strict=True
    )
    rows, count = _thinned(list(cells)), len(points["efficiency"])
    labels = {name: label_of(name) for name in conditions} | {"mass_flow_kg_s": ("flow", "kg/s")}
    state = ", ".join(f"{labels[n][0]} {shown(x)} {labels[n][1]}" for n, x in conditions.items())
    title = "Points" if len(rows) == count else f"{len(rows)} of {count:,} points"
    return Table(f"{title}: {state}", [[_POINTS[n][0] for n in names], *rows], ">" * len(names), 1)


def _thinned(rows: list[Any]) -> list[Any]:
    return rows[:: -(-len(rows) // _ROWS)]


def _design(title: str, result: dict[str, Any]) -> Blocks:
    def value(x: Any) -> str:
        if isinstance(x, list):
            return f"{len(x)} from {shown(min(x), 3)} to {shown(max(x), 3)}"
        return shown(x, 5)

    def pair(figure: dict[str, Any]) -> list[str]:
        return [with_error(figure[n], figure["standard_error"][n]) for n in ("start", "best")]

    objective = result["objective"]
    rows: list[tuple[str, ...]] = [("", "start", "best", "")]
    rows += [(key, value(result["start"][key]), value(x), "") for key, x in result["best"].items()]
    gain = f"gain {with_error(objective['gain'], objective['standard_error']['gain'])}"
    if objective["start"]:
        gain += f" ({100 * objective['gain'] / abs(objective['start']):+.2f} %)"
    rows.append((objective["name"], *pair(objective), gain))
    for name, figure in result["constraints"].items():
        limits = ", ".join(
            f"{end} {shown(figure[end], 5)}" for end in ("min", "max") if end in figure
        )
        rows.append((name, *pair(figure), limits + ": NOT MET" * (not figure["met"])))
    how = f"{result['evaluations']} gradients, by {result['method']}"
    yield Table(f"{title}: {objective['goal']} {objective['name']} ({how})", rows, "<>><", 1)
    if len(result["starts"]) > 1:
        yield f"The starts led to: {', '.join(shown(x, 5) for x in result['starts'])}"
    if curve := result.get("trade_off"):
        columns = {objective["name"]: curve["objective"], curve["name"]: curve["value"]}
        series = [
            [name, *map(value, x)] for name, x in [*columns.items(), *curve["designs"].items()]
        ]
        yield Table("Trade-off", list(zip(*series, strict=True)), ">" * len(series), 1)


def _coating(title: str, result: dict[str, Any]) -> Blocks:
    rows = [("", "this", "ideal", "")]
    for name, ideal in result["ideal"].items():
        words, unit = label_of(name)
        rows.append((words, shown(result.get(name)), shown(ideal), unit))
    yield Table(title, rows, "<>><", 1)
    curve = result["emittances"]
    lines = [
        ["C", *map(shown, curve["temperature_c"])],
        ["", *(f"{x:.3f}" for x in curve["value"])],
    ]
    yield Table("Emittance", lines, ">" * len(lines[0]), 1)

"""Results as short tables of text, which the terminal and the page both show."""

import calendar
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from heliograd._wording import label_of, larger_unit, shown, spread, with_error
from heliograd.studies.components import HEAT, PRODUCTS

_MONTHLY = (
    *("beam_on_aperture_kwh_m2", "absorbed_kwh", "receiver_loss_kwh", "delivered_kwh"),
    *("cooking_days", "electricity_kwh", "auxiliary_kwh", "solar_fraction"),
)
_YEARLY = (
    *("beam_on_aperture_kwh_m2", "delivered_kwh", "efficiency"),
    *("cooking_days", "solar_fraction", "fuel_saved_kwh"),
)
_CURVES = (
    *("load_c", "absorber_c", "drum_c", "inlet_c", "outlet_c", "mean_c", "absorbed_w"),
    *("pressure_bar", "steam_so_far_kg", "water_c", "glass_c", "distillate_so_far_kg_m2"),
)
_MOST_ROWS = 20  # of one stage, or of the optics
_NO_RAYS = "rays", 0


class Table(NamedTuple):
    """`align` has "<" or ">" for each column. The first `heads` rows name the columns."""

    title: str
    rows: Sequence[Sequence[str]]
    align: str
    heads: int = 0


Blocks = Iterator[Table | str]
"""Tables, and sentences between them."""


def figures_table(title: str, values: Mapping[str, Any], without: Collection[str] = ()) -> Table:
    """The single values among `values`, with their units and any standard errors."""
    rows, errors = [], values.get("standard_error", {})
    for name, value in values.items():
        if isinstance(value, Mapping | list | bool) or name in without or (name, value) == _NO_RAYS:
            continue
        words, error = label_of(name)[0], errors.get(name)
        divisor, unit = _unit_in(values, name)
        if divisor != 1 and value is not None:
            value, error = value / divisor, error and error / divisor
        remark = spread(value, error)
        rows.append((words, shown(value, 5 if remark else 4), unit, remark))
    return Table(title, rows, "<><<")


def _unit_in(result: Mapping[str, Any], name: str) -> tuple[float, str]:
    """The divisor and the unit for that figure. A large plant has all its energies in MWh."""
    if name.startswith("time_to_"):
        return 60.0, "min"
    unit = label_of(name)[1]
    return larger_unit(unit, result.get("input_kwh", 0)) if unit == "kWh" else (1.0, unit)


def engines_of(result: Mapping[str, Any]) -> str:
    """What computed each part."""
    return ", ".join(f"{part} by {how}" for part, how in result.get("engine", {}).items())


def study_tables(result: dict[str, Any]) -> Blocks:
    """Each table that the result holds, besides its single figures."""
    if "period" in result:
        yield from _period(result)
    if fates := cascade_of(result):
        total = sum(fates.values())
        divisor, unit = _unit_in(result, "losses_kwh" if "losses_kwh" in result else "losses_w")
        rows = [
            (name, shown(value / divisor), unit, f"{100 * value / total:.2f} %")
            for name, value in fates.items()
            if abs(value) >= 5e-5 * total
        ]
        yield Table("Where the light on the aperture goes", rows, "<><>")
    if isinstance(shares := result.get("field"), dict):
        errors = result.get("standard_error", {}).get("field", {})
        pairs = [(label_of(n)[0], with_error(x, errors.get(n), 4)) for n, x in shares.items()]
        yield Table("The field, as shares", pairs, "<<")
    if "stages" in result:
        yield from _stages(result)
    if "monthly" in result:
        yield _monthly(result)
    if chart := result.get("f_chart"):
        beyond = "" if chart["in_range"] else ", partly beyond its range"
        yield f"The f-chart gives a solar fraction of {chart['solar_fraction']:.3f}{beyond}."
    if "time_s" in result:
        yield _heat_up(result)
    yield from (_curve(*each) for each in result.get("curves", {}).items())
    yield from (f"Note: {note}" for note in result.get("notes", ()))
    if "iam" in result:
        yield _modifier(result["iam"])
    if "gradient" in result:
        yield _gradient(result["gradient"], result["standard_error"]["gradient"])


def cascade_of(result: Mapping[str, Any]) -> dict[str, float]:
    """What is kept of the input, then each loss from the largest down; nothing without light."""
    unit = "kwh" if "losses_kwh" in result else "w"
    if not result.get(f"input_{unit}", 0) > 0:
        return {}
    kept = next(n for n in ("delivered_kwh", "useful_w", "absorbed_w") if n in result)
    losses = sorted(result[f"losses_{unit}"].items(), key=lambda item: -item[1])
    fates = [(label_of(kept)[0], result[kept]), *losses]
    return {name.replace("_", " "): float(value) for name, value in fates}


def _period(result: dict[str, Any]) -> Blocks:
    """What the figures stand for, unless that is simply the weather's one year."""
    count, rest = result["period"]["whole_years"], result["period"]["left_over_days"]
    if "weather" in result and (not count or result["weather"]["days"] <= 364):
        money = " Only the money is scaled to one, as if every season were like them."
        short = "a little short of a year" if count else "and not for a year"
        days = f"These figures are for {result['weather']['days']:.4g} days, {short}."
        yield days + money * ("investment" in result)
    if "year" not in (yearly := result.get("yearly", {})):
        return
    which = f"the mean of {count} whole years" if count > 1 else "those of one whole year"
    size, unit = (rest, "day") if rest >= 1 else (24 * rest, "hour")
    span = f"{size:.4g} {unit}" + "s" * (f"{size:.4g}" != "1")
    left = f" They leave out {span} of the weather." if rest else ""
    yield f"These figures, and those below, are {which}.{left}"

    names = _with_product(_YEARLY, yearly)
    rows = [("from", "days", *(label_of(name)[0] for name in names))]
    rows.append(("", "", *(label_of(name)[1] for name in names)))
    month = (datetime.fromisoformat(result["weather"]["first_time"]) + timedelta(1)).month
    for k, year in enumerate(yearly["year"]):
        cells = (shown(yearly[name][k]) for name in ("days", *names))
        rows.append((f"{calendar.month_abbr[month]} {year}", *cells))
    yield Table("By year", rows, "<" + ">" * (len(names) + 1), 2)


def product_of(figures: Mapping[str, Any]) -> str | None:
    """The figure for what a year's heat is made into, if anything."""
    return next((x.figure for x in PRODUCTS if x != HEAT and x.figure in figures), None)


def _with_product(names: Sequence[str], figures: Mapping[str, Any]) -> list[str]:
    """Those of the `names` that the `figures` have. A product takes the place of the light."""
    if product := product_of(figures):
        names = [*names[1:], product]
    return [name for name in names if name in figures]


def _monthly(result: dict[str, Any]) -> Table:
    monthly = result["monthly"]
    names = _with_product(_MONTHLY, monthly)
    divisors, units = zip(*(_unit_in(result, name) for name in names), strict=True)
    rows = [("", *(label_of(name)[0] for name in names)), ("", *units)]
    for k, month in enumerate(calendar.month_abbr[1:]):
        cells = (monthly[name][k] / x for name, x in zip(names, divisors, strict=True))
        rows.append((month, *(shown(cell, 3) for cell in cells)))
    return Table("By month", rows, "<" + ">" * len(names), 2)


def _heat_up(result: dict[str, Any]) -> Table:
    names = [name for name in _CURVES if name in result]
    steps = list(zip(*(result[name] for name in ("time_s", *names)), strict=True))
    rows = [("min", *(", ".join(label_of(name)) for name in names))]
    every = max(20 if len(steps) > 60 else 4, len(steps) // 12)
    rows += [(f"{t / 60:.0f}", *(f"{x:.1f}" for x in rest)) for t, *rest in steps[::every]]
    return Table("Through time", rows, ">" * len(rows[0]), 1)


def _curve(name: str, curve: dict[str, list[float]]) -> Table:
    columns = (curve[n][::4] for n in ("angle_deg", "acceptance", "optical_efficiency"))
    rows = [(f"{x:g}", f"{a:.3f}", f"{b:.3f}") for x, a, b in zip(*columns, strict=True)]
    title = f"Against the {name} angle; --json has more points"
    return Table(title, [("deg", "acceptance", "efficiency"), *rows], ">>>", 1)


def _modifier(iam: dict[str, Any]) -> Table:
    columns = {"along": iam["value"], "across": iam.get("transverse", {}).get("value")}
    rows = [("deg", *(name for name in columns if columns[name]))]
    for angle, *row in zip(iam["longitudinal_deg"], *filter(None, columns.values()), strict=True):
        rows.append((f"{angle:g}", *(f"{value:.4f}" for value in row)))
    title = "Incidence angle modifier (end loss included, cosine of incidence apart)"
    return Table(title, rows, ">" * len(rows[0]), 1)


def _gradient(slopes: dict[str, dict], errors: dict[str, dict]) -> Table:
    keys = list(next(iter(slopes.values())))
    rows = [("", *keys)]
    for name, by in slopes.items():
        rows.append((name, *(with_error(x, errors[name][key], 4) for key, x in by.items())))
    return Table("Change per unit of", rows, "<" + ">" * len(keys), 1)


def _stages(result: dict[str, Any]) -> Blocks:
    """A SolTrace scene's power by optic, then by stage with its optics or its virtual elements."""
    errors, head = result["standard_error"], ("", "incident, W", "", "absorbed, W", "")
    if result["optics"]:
        rows = _limited(_of_optics(result["optics"], errors["optics"], ""))
        yield Table("By optic; every hit counts as incident", [head, *rows], "<><><", 1)
    rows = []
    for stage, error in zip(result["stages"], errors["stages"], strict=True):
        name = f"{stage['number']} {stage['name']}".strip() + " (virtual)" * stage["virtual"]
        rows.append(_row(name, stage, error))
        own = _of_optics(stage["optics"], error["optics"], "  ")
        if stage["virtual"]:
            each = stage["elements"]
            crossings = each["number"], each["crossing_w"], error["elements"]["crossing_w"]
            own = [
                (f"  crossing element {number}", *_cells(power, doubt), "", "")
                for number, power, doubt in zip(*crossings, strict=True)
            ]
        rows += _limited(own)
    yield Table("By stage; a ray is incident on a stage once", [head, *rows], "<><><", 1)


def _cells(power: float, error: float) -> tuple[str, str]:
    return shown(power, 5), spread(power, error)


def _row(name: str, own: dict[str, Any], errors: dict[str, Any]) -> tuple[str, ...]:
    return name, *(x for key in ("incident_w", "absorbed_w") for x in _cells(own[key], errors[key]))


def _of_optics(optics: list[dict], errors: list[dict], indent: str) -> list[tuple[str, ...]]:
    return [_row(indent + x["name"], x, error) for x, error in zip(optics, errors, strict=True)]


def _limited(rows: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    if len(rows) <= _MOST_ROWS + 1:
        return rows
    return [*rows[:_MOST_ROWS], (f"  and {len(rows) - _MOST_ROWS:,} more; see --json", *[""] * 4)]

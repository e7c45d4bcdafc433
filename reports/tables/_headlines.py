"""Which job a result is of, and the figures that lead it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from heliograd._wording import deserved, label_of, spread
from heliograd.studies.components import HEAT, PRODUCTS

# For each job: a figure that only its results have, its name, and the figures that lead it.
JOBS = {
    "objective": ("Design", ""),
    "cases": ("Comparison", ""),
    "designs": ("Sweep", ""),
    "ideal": ("Selective coating", "absorptance emittance system_efficiency best_temperature_c"),
    "eta0": ("Collector rating", "eta0 a1_w_m2_k a2_w_m2_k2 b0 stagnation_c time_constant_s"),
    "cooking_power_w": ("Cooker rating", "cooking_power_w f1 f2"),
    "rmse_w_m2": ("Replay of a log", "measured_kwh predicted_kwh bias rmse_w_m2"),
    "monthly": (
        "Annual yield",
        " ".join(dict.fromkeys(name for x in PRODUCTS if x != HEAT for name in x[:2]))
        + " full_load_hours rated_w module_area_m2"
        " capacity_factor seasonal_performance_factor cooking_days solar_fraction delivered_kwh "
        "electricity_kwh efficiency life_cycle_savings cost_of_heat_per_kwh max_cell_c "
        "absorbed_kwh beam_on_aperture_kwh_m2",
    ),
    "time_s": (
        "Through time",
        "time_to_target_s time_to_steam_s max_load_c steam_kg distillate_kg_m2 stagnation_c "
        "delivered_kwh absorbed_kwh stored_kwh charged_kwh discharged_kwh final_outlet_c",
    ),
    "useful_w": (
        "Steady heat",
        "efficiency useful_w electricity_w net_electricity_w steam_kg_s product_kg_s outlet_c "
        "loss_w hot_spot_c",
    ),
    "optical_efficiency": (
        "Optics",
        "optical_efficiency intercept_factor absorbed_w geometric_concentration peak_flux_w_m2",
    ),
}
MOST_HEADLINES = 6
_MILLIONS = {"kWh": "GWh", "W": "MW", "W/m2": "MW/m2", "kg": "kt", "": "million"}


class Card(NamedTuple):
    """A headline figure."""

    label: str
    value: str
    unit: str = ""
    remark: str = ""


def job_of(result: Mapping[str, Any]) -> str | None:
    """Its key in `JOBS`."""
    return next((job for job in JOBS if job in result), None)


def headlines(values: Mapping[str, Any], labels: Mapping[str, Any] = {}) -> dict[str, Card]:
    """The leading figures of a result in plain values, by name. `labels` replace their own."""
    cards, errors, job = {}, values.get("standard_error", {}), job_of(values)
    for name in (name for name in JOBS[job][1].split() if name in values) if job else ():
        value, error = values[name], errors.get(name)
        words, unit = labels.get(name) or label_of(name)
        if name.startswith("time_to"):
            cards[name] = Card(
                words, *(("never",) if value is None else (f"{value / 60:.1f}", "min"))
            )
        elif name == "bias":
            cards[name] = Card(words, f"{100 * value:+.1f}", "%")
        elif value is not None:
            value = round(value, 5) if name == "b0" else value
            value = round(value) if name == "cooking_days" and value == round(value) else value
            if unit in _MILLIONS and abs(value) >= 1e6:
                value, error, unit = value / 1e6, error and error / 1e6, _MILLIONS[unit]
            cards[name] = Card(words, deserved(value, error), unit, spread(value, error, 2e-5))
    return dict(list(cards.items())[:MOST_HEADLINES])

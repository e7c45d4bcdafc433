"""What a year's heat is worth over a system's life, after Kalogirou (2004)."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, as_real, is_traced, ratio
from heliograd._errors import warn
from heliograd._units import DAY
from heliograd.datasets import Weather
from heliograd.raytrace import dimensions
from heliograd.studies._families import sizes_of
from heliograd.studies._reader import Reader

LONGEST = 100  # years that a payback is looked for
_FIGURES = (
    *("subsidy", "fuel_price_per_kwh", "maintenance", "discount_rate", "fuel_inflation"),
    *("inflation", "degradation", "loan_share", "resale"),
    *("fuel_co2_kg_per_kwh", "electricity_co2_kg_per_kwh"),
)


def money(
    read: Reader, year: dict[str, Any], weather: Weather, collector: Any, volume: Real = 0.0
) -> dict[str, Any]:
    """The figures of a case with [economics], from those of its `year`; else none."""
    if not read.case.has_section("economics"):
        return {}
    area = year["aperture_area_m2"]
    costs = {"fixed_cost": 1.0, "area_cost_per_m2": area, "store_cost_per_m3": volume}
    for name in ("mirror_cost_per_m2", "absorber_cost_per_m2"):
        if f"economics.{name}" not in read.case:
            continue
        if collector is None:
            raise read.error(f"a datasheet has no geometry to price. Take economics.{name} out.")
        sizes = sizes_of(collector)
        own = dimensions(collector).mirror_area if "mirror" in name else sizes.absorber_area
        costs[name] = own * area / sizes.aperture_area
    price = sum(read(f"economics.{name}") * size for name, size in costs.items())
    if not is_traced(price) and not price > 0:
        raise read.error("this system costs nothing. Add economics.area_cost_per_m2 or fixed_cost.")
    terms = {name: read(f"economics.{name}") for name in _FIGURES}
    life, loan = read("economics.years"), "economics.loan_share" in read.case
    terms |= {name: read(f"economics.{name}") if loan else 0 for name in ("loan_rate", "tax_rate")}
    repaid = (read("economics.loan_years") if loan else None) or life
    if repaid > life:
        raise read.error("economics.loan_years is longer than the system's life. Shorten it.")
    power = read("economics.electricity_price_per_kwh")
    terms["electricity"] = terms["fuel_price_per_kwh"] if power is None else power
    terms["efficiency"] = read("auxiliary.efficiency")
    days = len(weather) * weather.step / DAY
    if days < 360:
        warn(f"{read.case.name}: the money is scaled to a year from {days:g} days of weather.")
    used = year.get("pump_kwh", 0.0) + year.get("freeze_heating_kwh", 0.0)
    heat = year["delivered_kwh"]
    # Heat that a small heater would not have given saves no fuel.
    spared = year.get("auxiliary_without_solar_kwh", heat) - year.get("auxiliary_kwh", 0.0)
    terms["spared"] = ratio(spared, heat)
    given = jax.tree.map(as_real, (terms, price, heat, used, days / 365))
    items = _over_a_life(*given, life, repaid)
    for name in ("payback_years", "simple_payback_years"):
        if not is_traced(items) and items[name] >= LONGEST:
            items[name] = None
    return {name: items[name] for name in _ORDER}


_ORDER = (
    *("investment", "life_cycle_savings", "cost_of_heat_per_kwh", "payback_years"),
    *("simple_payback_years", "fuel_saved_kwh", "co2_avoided_kg", "cash_flow"),
)


@functools.partial(jax.jit, static_argnums=(5, 6))
def _over_a_life(
    terms: dict[str, Array],
    price: Array,
    delivered: Array,
    electricity: Array,
    years: Array,
    life: int,
    repaid: int,
) -> dict[str, Any]:
    """A cost C in year N is worth C (1 + i)**(N - 1) / (1 + d)**N today."""
    passed = np.arange(LONGEST, dtype=np.float32)

    def grown(rate: Array) -> Array:
        return jnp.exp(passed * jnp.log1p(rate))

    worth = 1 / (grown(terms["discount_rate"]) * (1 + terms["discount_rate"]))
    heat, electricity = delivered / years * grown(-terms["degradation"]), electricity / years
    fuel, dearer = heat * terms["spared"] / terms["efficiency"], grown(terms["fuel_inflation"])
    running = terms["maintenance"] * price * grown(terms["inflation"])
    running += electricity * terms["electricity"] * dearer
    savings = fuel * terms["fuel_price_per_kwh"] * dearer - running
    investment, resale = price * (1 - terms["subsidy"]), price * terms["resale"]

    # What is owed at the start of each year is the worth of the payments that remain.
    loan, deferred = investment * terms["loan_share"], 1 / grown(terms["loan_rate"])[:repaid]
    remaining = jnp.cumsum(deferred)[::-1] / (1 + terms["loan_rate"])
    payment = loan / remaining[0]
    mortgage = payment * (1 - terms["tax_rate"] * terms["loan_rate"] * remaining)
    net = savings[:life].at[:repaid].add(-mortgage).at[-1].add(resale)
    flow = jnp.append(loan - investment, net)
    present = flow * jnp.append(1.0, worth[:life])

    gained = savings * worth
    owed = investment - (jnp.cumsum(gained) - gained)
    unpaid = jnp.cumsum(owed <= 0) == 0
    needed = jnp.where(gained > owed, ratio(owed, gained), 1.0)
    spent = investment + (running * worth)[:life].sum() - resale * worth[life - 1]
    simple = jnp.where(savings[0] * LONGEST > investment, ratio(investment, savings[0]), LONGEST)
    emitted = electricity * terms["electricity_co2_kg_per_kwh"]
    return {
        "investment": investment,
        "life_cycle_savings": present.sum(),
        "cost_of_heat_per_kwh": spent / jnp.maximum((heat * worth)[:life].sum(), 1e-6),
        "payback_years": (needed * unpaid).sum(),
        "simple_payback_years": simple,
        "fuel_saved_kwh": fuel[0],
        "co2_avoided_kg": fuel[0] * terms["fuel_co2_kg_per_kwh"] - emitted,
        "cash_flow": {"net": flow, "present_worth": present},
    }

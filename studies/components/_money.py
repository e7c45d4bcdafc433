"""What a year's heat or its product is worth over a system's life, after Kalogirou (2004)."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, as_real, is_traced, part, ratio, real
from heliograd._programs import jit
from heliograd._units import DAY
from heliograd.datasets import Weather
from heliograd.raytrace import dimensions
from heliograd.raytrace.transport import Concentrator
from heliograd.studies.case import REQUIRED, Key, Reader, amount, count, declare, share, size
from heliograd.studies.components._rate_of_return import RATES, rate_of_return
from heliograd.studies.components._sizes import sizes_of
from heliograd.studies.plans import Figures

LONGEST = 100  # years that a payback is looked for
_FIGURES = (
    *("subsidy", "maintenance", "discount_rate", "fuel_inflation"),
    *("inflation", "degradation", "loan_share", "resale"),
    *("fuel_co2_kg_per_kwh", "electricity_co2_kg_per_kwh"),
)


def _cost(name: str, meaning: str, default: object = 0.0) -> Key:
    return amount(f"economics.{name}", meaning, 1e12, default)


def _rate(name: str, meaning: str, default: float = 0.0) -> Key:
    return Key(f"economics.{name}", meaning, default, low=-0.1, high=0.5)


declare(
    "money",
    _cost(
        "fixed_cost",
        "The part of the investment that does not depend on size. All costs and prices are in any "
        "one currency.",
    ),
    _cost("area_cost_per_m2", "The cost of the collectors per area of aperture."),
    _cost(
        "mirror_cost_per_m2",
        "The cost per area of mirror sheet, in addition to `area_cost_per_m2`.",
    ),
    _cost(
        "absorber_cost_per_m2",
        "The cost per area of absorber surface, in addition to `area_cost_per_m2`.",
    ),
    _cost("store_cost_per_m3", "The cost of the store per volume, as in `store.volume_m3`."),
    share("economics.subsidy", "The share of the investment that a subsidy pays."),
    _cost("fuel_price_per_kwh", "The price of fuel in the first year.", REQUIRED),
    _cost(
        "electricity_price_per_kwh",
        "The price of electricity that is bought or sold. If absent, a system that saves or burns "
        "fuel uses the fuel's price.",
        None,
    ),
    share(
        "economics.maintenance",
        "The first year's cost of maintenance, as a share of the investment before subsidy.",
        0.01,
    ),
    count("economics.years", "The system's life, over which the money is counted.", 20, 100),
    _rate("discount_rate", "The yearly rate at which future money is discounted.", 0.06),
    _rate("fuel_inflation", "The yearly rise in the prices of fuel, electricity and the product."),
    _rate("inflation", "The yearly rise in the cost of maintenance."),
    amount(
        "economics.degradation",
        "The share by which the solar heat or the product falls each year.",
        0.2,
    ),
    share("economics.loan_share", "The share of the investment that is borrowed."),
    _rate("loan_rate", "The yearly interest rate of the loan.", 0.06),
    count(
        "economics.loan_years",
        "The term of the loan. If absent, it is the system's life.",
        None,
        100,
    ),
    share("economics.tax_rate", "The share of the loan's interest that is saved in tax."),
    share(
        "economics.resale",
        "The resale value at the end of the system's life, as a share of the investment before "
        "subsidy.",
    ),
    amount("economics.fuel_co2_kg_per_kwh", "The CO2 emission factor of the fuel.", 2, 0.2),
    amount(
        "economics.electricity_co2_kg_per_kwh", "The CO2 emission factor of electricity.", 2, 0.4
    ),
)
declare(
    "prices",
    _cost(
        "machine_cost_per_kw",
        "The cost per rated power of a steam block, an engine or another machine.",
    ),
    _cost("store_cost_per_kwh", "The cost per capacity of a power plant's store."),
    _cost("basin_cost_per_m2", "The cost per area of a still's basin or a pond."),
    _cost(
        "tower_cost",
        "The base cost of a tower. It is multiplied by exp(`tower_growth_per_m` x the receiver's "
        "height above the field).",
    ),
    amount(
        "economics.tower_growth_per_m",
        "The rate at which `tower_cost` grows exponentially with the receiver's height, as in SAM.",
        0.1,
        0.0113,
    ),
    _cost(
        "product_price",
        "The price of a kWh of cooling, a m3 of water or a kg of product. If absent, such a system "
        "has no savings or payback.",
        None,
    ),
)
declare(
    "",
    size(
        "auxiliary.efficiency",
        "The auxiliary heater's heat divided by its fuel, or the COP if that heater is a heat "
        "pump.",
        10,
        0.9,
    ),
)

_RETURN = "internal_rate_of_return"
_ORDER = (
    *("investment", "life_cycle_savings", "cost", "payback_years"),
    *("simple_payback_years", _RETURN, "fuel_saved_kwh", "co2_avoided_kg", "cash_flow"),
)
_OF_A_PRICE = "life_cycle_savings", "payback_years", "simple_payback_years", _RETURN, "cash_flow"
_ELECTRICITY_PRICE, _FUEL_PRICE = (f"economics.{x}_price_per_kwh" for x in ("electricity", "fuel"))


class Product(NamedTuple):
    """What a system makes."""

    figure: str  # that holds a year's amount of it
    cost: str  # the figure for the levelised cost of one unit
    price: str | None  # the key for what a unit is worth; None for heat, which saves fuel


HEAT = Product("delivered_kwh", "cost_of_heat_per_kwh", None)
ELECTRICITY = Product("net_electricity_kwh", "cost_of_electricity_per_kwh", _ELECTRICITY_PRICE)
COOLING = Product("cooling_kwh", "cost_of_cooling_per_kwh", "economics.product_price")
WATER = Product("distillate_m3", "cost_of_water_per_m3", "economics.product_price")
GOODS = Product("product_kg", "cost_of_product_per_kg", "economics.product_price")
PRODUCTS = ELECTRICITY, COOLING, WATER, GOODS, HEAT


class Ledger(NamedTuple):
    """What a year's money is counted on."""

    product: Real  # in its own unit
    electricity: Real = 0.0  # kWh used, less any that is made beside the product
    spared: Real = 0.0  # kWh of heat that the heater need not give
    burnt: Real = 0.0  # kWh of heat that the heater gives to make the product


def electricity_used(year: Mapping[str, Any]) -> Real:
    """By pumps, heaters against frost and machines, less what any cells make, kWh."""
    names = "pump_kwh", "freeze_heating_kwh", "machine_electricity_kwh"
    return sum(year.get(name, 0.0) for name in names) - year.get("electricity_kwh", 0.0)


def ledger_of_heat(year: Mapping[str, Any]) -> Ledger:
    """Heat that a small heater would not have given saves no fuel."""
    heat = year["delivered_kwh"]
    spared = year.get("auxiliary_without_solar_kwh", heat) - year.get("auxiliary_kwh", 0.0)
    if "solar_fraction" in year:  # without any heater, the heat is worth what one would burn
        spared = jnp.where(year["auxiliary_without_solar_kwh"] > 0, spared, heat)
    return Ledger(heat, electricity_used(year), spared)


class Extent(NamedTuple):
    """What is paid for besides the collectors. None is something that the system does not have."""

    volume: Real = 0.0  # of a store, m3
    rating: Real | None = None  # of a machine, W
    stored: Real | None = None  # the capacity of a plant's store, kWh
    tower: Real | None = None  # its height, m
    basin: Real | None = None  # of a still or a pond, m2


@final
class Economics(eqx.Module):
    """A system's price, and the terms on which its product is valued."""

    terms: dict[str, Array]
    price: Real = real()
    years: Real = real()  # that the figures span: one, unless the weather is shorter
    life: int = part(static=True)  # years
    repaid: int = part(static=True)  # years of the loan
    cost: str = eqx.field(static=True, default=HEAT.cost)  # the name of the levelised cost
    omitted: tuple[str, ...] = eqx.field(static=True, default=())  # figures that mean nothing

    def figures(self, year: Mapping[str, Any], ledger: Ledger | None = None) -> Figures:
        """The money, from the figures of a `year`; by default as that of its heat."""
        ledger = Ledger(*map(as_real, ledger_of_heat(year) if ledger is None else ledger))
        items = _over_a_life(self.terms, self.price, ledger, self.years, self.life, self.repaid)
        kept = (name for name in _ORDER if name not in self.omitted)
        return {self.cost if name == "cost" else name: items[name] for name in kept}


def read_economics(
    read: Reader,
    weather: Weather,
    area: Real,
    geometry: Concentrator | None,
    extent: Extent = Extent(),  # noqa: B008
    product: Product = HEAT,
    buys: tuple[str, ...] = (),
) -> Economics | None:
    """For a case with [economics], whose apertures have that `area`.

    A system whose `product` is not heat says whether it `buys` "fuel" and "electricity".
    """
    if not read.case.has_section("economics"):
        return None
    price = _price(read, area, geometry, extent)
    terms = {name: read(f"economics.{name}") for name in _FIGURES}
    life, loan = read("economics.years"), "economics.loan_share" in read.case
    terms |= {name: read(f"economics.{name}") if loan else 0 for name in ("loan_rate", "tax_rate")}
    repaid = read("economics.loan_years", life) if loan else life
    if repaid > life:
        raise read.error("economics.loan_years is longer than the system's life. Shorten it.")
    prices, omitted = _prices(read, product, buys)
    read.check_idle("prices", "this system")
    read.check_idle("money", "a system without economics.loan_share")
    if (days := len(weather) * weather.step / DAY) < 360:
        read.warn(
            f"the money is scaled to a year from {days:g} days of weather, as if every season "
            "were like them. For a real year's money, give a whole year."
        )
    terms = jax.tree.map(as_real, terms | prices)
    return Economics(terms, price, min(days / 365, 1), life, repaid, product.cost, omitted)


def _prices(
    read: Reader, product: Product, buys: tuple[str, ...]
) -> tuple[dict[str, Real], tuple[str, ...]]:
    """The prices that the system meets, and the figures that cannot be given."""
    heat = product.price is None
    prices: dict[str, Real] = {"fuel": 0, "efficiency": 1, "electricity": 0, "product": 0}
    if heat or "fuel" in buys:
        prices["fuel"], prices["efficiency"] = read(_FUEL_PRICE), read("auxiliary.efficiency")
        prices["electricity"] = read.otherwise(_ELECTRICITY_PRICE, prices["fuel"])
    elif "electricity" in buys:
        prices["electricity"] = read.needed(_ELECTRICITY_PRICE)
    prices["displaces_electricity"] = float(product == ELECTRICITY)
    if product.price is None:
        return prices, ()
    read.check_idle("money", "a system that burns no fuel", _FUEL_PRICE)
    worth = read(product.price)
    read.check_idle("money", "a system that uses no electricity", _ELECTRICITY_PRICE)
    omitted = ("fuel_saved_kwh",) + ("co2_avoided_kg",) * (product != ELECTRICITY)
    if worth is None:
        return prices, (*omitted, *_OF_A_PRICE)
    return prices | {"product": worth}, omitted


def _price(read: Reader, area: Real, geometry: Concentrator | None, extent: Extent) -> Any:
    costs = {"fixed_cost": 1.0, "area_cost_per_m2": area, "store_cost_per_m3": extent.volume}
    own = {"machine_cost_per_kw": extent.rating, "store_cost_per_kwh": extent.stored}
    own["basin_cost_per_m2"] = extent.basin
    costs |= {name: size for name, size in own.items() if size is not None}
    if isinstance(area, float) and not area:  # there are no collectors
        del costs["area_cost_per_m2"]
        read.check_idle("money", "a system without collectors", "economics.area_cost_per_m2")
    if extent.tower is not None and geometry is not None and "economics.tower_cost" in read.case:
        each = jnp.exp(read("economics.tower_growth_per_m") * extent.tower)
        costs["tower_cost"] = each * area / sizes_of(geometry).aperture_area
    for name in ("mirror_cost_per_m2", "absorber_cost_per_m2"):
        if f"economics.{name}" not in read.case:
            continue
        if geometry is None:
            raise read.error(f"this case has no geometry to price. Take economics.{name} out.")
        sizes = sizes_of(geometry)
        each = dimensions(geometry).mirror_area if "mirror" in name else sizes.absorber_area
        costs[name] = each * area / sizes.aperture_area
    price = sum(read(f"economics.{name}") * size for name, size in costs.items())
    if not is_traced(price) and not price > 0:
        raise read.error("this system costs nothing. Add economics.fixed_cost, or a cost per m2.")
    return price


def undefined_as_none(figures: Figures) -> Figures:
    """`figures`, with None for a payback that never comes, a return that has no rate, and the cost
    of a product that is not made."""
    if is_traced(figures):
        return figures
    ranges = dict.fromkeys(("payback_years", "simple_payback_years"), (-1.0, float(LONGEST)))
    ranges[_RETURN] = RATES
    ranges |= {product.cost: (-np.inf, np.inf) for product in PRODUCTS}
    figures = dict(figures)
    for name, (low, high) in ranges.items():
        if figures.get(name) is not None and not low < figures[name] < high:
            figures[name] = None
        each = figures.get("yearly", {}).get(name, ())
        if not isinstance(each, list) and not all(low < x < high for x in np.asarray(each)):
            kept = [float(str(x)) if low < x < high else None for x in np.asarray(each)]
            figures["yearly"] = figures["yearly"] | {name: kept}
    return figures


@functools.partial(jit, static="life repaid")
def _over_a_life(
    terms: dict[str, Array],
    price: Array,
    ledger: Ledger,
    years: Array,
    life: int,
    repaid: int,
) -> dict[str, Any]:
    """A cost C in year N is worth C (1 + i)**(N - 1) / (1 + d)**N today."""
    passed = np.arange(LONGEST, dtype=np.float32)

    def grown(rate: Array) -> Array:
        return jnp.exp(passed * jnp.log1p(rate))

    worth = 1 / (grown(terms["discount_rate"]) * (1 + terms["discount_rate"]))
    aged, dearer = grown(-terms["degradation"]) / years, grown(terms["fuel_inflation"])
    made, fuel = ledger.product * aged, ledger.spared * aged / terms["efficiency"]
    electricity, burnt = ledger.electricity / years, ledger.burnt / years / terms["efficiency"]
    running = terms["maintenance"] * price * grown(terms["inflation"])
    running += (electricity * terms["electricity"] + burnt * terms["fuel"]) * dearer
    savings = (fuel * terms["fuel"] + made * terms["product"]) * dearer - running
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
    total = (made * worth)[:life].sum()
    simple = jnp.where(savings[0] * LONGEST > investment, ratio(investment, savings[0]), LONGEST)
    bought = electricity - made[0] * terms["displaces_electricity"]
    emitted = bought * terms["electricity_co2_kg_per_kwh"]
    return {
        "investment": investment,
        "life_cycle_savings": present.sum(),
        "cost": jnp.where(total > 0, ratio(spent, total), jnp.inf),
        "payback_years": (needed * unpaid).sum(),
        "simple_payback_years": simple,
        _RETURN: rate_of_return(flow),
        "fuel_saved_kwh": fuel[0],
        "co2_avoided_kg": fuel[0] * terms["fuel_co2_kg_per_kwh"] - emitted,
        "cash_flow": {"net": flow, "present_worth": present},
    }

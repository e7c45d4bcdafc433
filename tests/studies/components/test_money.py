"""Savings, payback and the cost of heat."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliograd import InputError
from heliograd.datasets import default_weather
from heliograd.studies import Case, annual, design, load_case
from heliograd.studies.case._reader import Reader
from heliograd.studies.components._money import read_economics, undefined_as_none

YEAR = default_weather()
SOLD = {"delivered_kwh": 4500.0, "pump_kwh": 100.0}
PRICES = {"fixed_cost": 1000, "area_cost_per_m2": 300, "fuel_price_per_kwh": 0.1, "maintenance": 0}


def figures(**terms):
    read = Reader(Case({"economics": PRICES | terms}))
    return undefined_as_none(read_economics(read, YEAR, 10.0, None).figures(SOLD))


def worth(years, inflation, discount):
    """Of a yearly cost that begins at one."""
    return (1 - ((1 + inflation) / (1 + discount)) ** years) / (discount - inflation)


@given(st.floats(0.04, 0.2), st.floats(-0.02, 0.03), st.floats(0, 0.03))
def test_savings_and_the_cost_of_heat_follow_the_present_worth_factor(discount, fuel, upkeep):
    found = figures(discount_rate=discount, fuel_inflation=fuel, maintenance=upkeep, resale=0.1)
    costs = 4000 * (1 + upkeep * worth(20, 0, discount) - 0.1 / (1 + discount) ** 20)
    costs += 10 * worth(20, fuel, discount)
    assert found["life_cycle_savings"] == pytest.approx(
        500 * worth(20, fuel, discount) - costs, abs=0.1
    )
    assert found["cost_of_heat_per_kwh"] == pytest.approx(
        costs / 4500 / worth(20, 0, discount), 1e-4
    )


def test_payback_and_carbon():
    found = figures(discount_rate=0.05, subsidy=0.25)
    assert found["simple_payback_years"] == pytest.approx(3000 / 490)
    assert found["payback_years"] == pytest.approx(
        -np.log(1 - 0.05 * 3000 / 490) / np.log(1.05), 0.002
    )
    assert found["co2_avoided_kg"] == pytest.approx(5000 * 0.2 - 100 * 0.4)
    assert figures(discount_rate=0.15)["payback_years"] is None
    assert figures(maintenance=0.5)["simple_payback_years"] is None


def test_a_loan_at_the_discount_rate_is_worth_only_the_tax_that_its_interest_saves():
    loan = {"loan_share": 0.8, "loan_rate": 0.06, "loan_years": 10}
    cash = float(figures()["life_cycle_savings"])
    assert figures(**loan)["life_cycle_savings"] == pytest.approx(cash, abs=0.02)
    owed, payment, saved = 3200.0, 3200 / worth(10, 0, 0.06), 0.0
    for year in range(1, 11):
        saved, owed = saved + 0.3 * 0.06 * owed / 1.06**year, 1.06 * owed - payment
    assert figures(**loan, tax_rate=0.3)["life_cycle_savings"] == pytest.approx(
        cash + saved, abs=0.02
    )


def test_a_field_without_a_load_is_priced_too():
    prices = {f"economics.{name}": value for name, value in PRICES.items()}
    year = annual(load_case("iso-9806").replace(prices | {"field.area_m2": 10}), YEAR)
    assert (year.aperture_area_m2, year.investment) == pytest.approx((10, 4000))
    assert year.fuel_saved_kwh == pytest.approx(float(year.delivered_kwh) / 0.9)


def test_the_most_saving_water_heater_is_that_of_a_grid():
    case, areas = load_case("water-heater"), np.linspace(2, 10, 17)
    goal = {"design.maximize": "life_cycle_savings", "design.variables": {"field.area_m2": [2, 10]}}
    found = design(case.replace(goal), YEAR)
    grid = [
        float(annual(case.replace({"field.area_m2": x}), YEAR).life_cycle_savings) for x in areas
    ]
    assert found.best["field.area_m2"] == pytest.approx(areas[np.argmax(grid)], abs=0.3)
    assert found.objective.best >= max(grid) - 0.5


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"fixed_cost": 0, "area_cost_per_m2": 0}, "costs nothing"),
        ({"discount_rate": 6}, "at most 0.5; got 6. If that is in per cent, write 0.06"),
        ({"loan_share": 0.5, "loan_years": 30}, "longer than the system's life"),
        ({"mirror_cost_per_m2": 30}, "no geometry to price"),
    ],
)
def test_bad_terms_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        figures(**terms)


@pytest.mark.parametrize("heat", [0.0, -5.0])
def test_heat_that_is_not_made_has_no_cost(heat):
    economics = read_economics(Reader(Case({"economics": PRICES})), YEAR, 10.0, None)
    found = undefined_as_none(economics.figures(SOLD | {"delivered_kwh": heat}))
    assert found["cost_of_heat_per_kwh"] is None
    assert found["life_cycle_savings"] < -found["investment"]

"""The cook value, and the figures to design a cooker by."""

import math
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliograd import InputError
from heliograd.studies import load_case
from heliograd.studies.optimization._figures import study_for
from heliograd.studies.systems._cook_value import cook_value, cook_value_of, cooked_share
from heliograd.thermal import Ambient, Cooker, Load, simulate_cooker

PER_KELVIN = math.log(10) / 33
STEPS = 48


@given(st.floats(5, 70), st.floats(0.01, 6), st.floats(80, 100))
def test_a_ramp_to_a_ceiling_has_its_closed_form(start, rise, ceiling):
    kelvin = 273.15 + start + rise * np.arange(STEPS + 1)
    rising = min((ceiling - start) / rise, STEPS)
    first, last = (10 ** ((x - 100) / 33) for x in (start, start + rise * rising))
    expected = 300 * ((last - first) / (PER_KELVIN * rise) + last * (STEPS - rising))
    found = cook_value(jnp.array(kelvin[:-1]), jnp.array(kelvin[1:]), 273.15 + ceiling, 300.0)
    assert found == pytest.approx(expected, rel=1e-4)


def meal(insulation, power):
    cooker = Cooker(0.226, 0.9, 2000.0, 0.226, insulation_conductance=insulation)
    load, air = Load("water", 3.0), Ambient(295.0, 1.0, 78_000.0)
    run = simulate_cooker(cooker, load, air, power, step=300.0)
    value = cook_value_of(load, run, 295.0, 300.0)
    return value, (value, run)


def test_it_has_a_gradient_with_or_without_a_boil_and_steam_adds_nothing():
    both = jax.jit(jax.jacfwd(meal, has_aux=True))
    for power, boils in ((np.full(STEPS, 60.0), False), (np.full(STEPS, 500.0), True)):
        slope, (value, run) = both(0.4, power)
        step = (both(0.45, power)[1][0] - both(0.35, power)[1][0]) / 0.1
        assert bool(run.boiled) == boils
        assert slope == pytest.approx(float(step), rel=0.02)
        assert slope < -0.01 * value
    # From the boil on, more sun boils off more water and cooks no more.
    stronger, wasteful = both(0.4, np.where(np.arange(STEPS) < 12, 500.0, 700.0))[1]
    assert run.time_to_boil < 12 * 300
    assert wasteful.evaporation.sum() > 1.3 * run.evaporation.sum()
    assert stronger == pytest.approx(float(value), rel=1e-5)


def test_a_meal_counts_as_half_at_twenty_minutes_and_never_as_more_than_one():
    shares = cooked_share(jnp.array([0, 1200.0, 4 * 3600]))
    np.testing.assert_allclose(shares, [0, 0.5, 144 / 145], rtol=1e-6)


def test_design_knows_the_figures():
    case = load_case("box-cooker")
    assert study_for(case, "cook_value_h")[0] == "transient"
    assert study_for(case, "cooked_meals")[0] == "annual"
    with pytest.raises(InputError, match=r"discrete.*cooked_meals"):
        study_for(case, "cooking_days")


def test_oil_cooks_no_faster_above_100_c():
    run = SimpleNamespace(load_temperature=jnp.linspace(380, 450, 6))
    assert cook_value_of(Load("oil", 2.0), run, 375.0, 600.0) == pytest.approx(3600, rel=1e-5)

"""The fits, time constants and second-law figures of a collector test, against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliograd import InputError
from heliograd.thermal.ratings._efficiency_curves import (
    acceptance_limit,
    curve_stagnation,
    efficiency_curve,
    modifier_curve,
)
from heliograd.thermal.ratings._second_law import best_temperature, exergy_balance
from heliograd.thermal.ratings._time_constant import (
    LinearCollector,
    measured_time_constant,
    time_constant,
)

DIFFERENCE = np.repeat([2.0, 25, 50, 75], 4)
SUN = np.tile([800.0, 900, 950, 1000], 4)


def efficiency(eta0=0.78, a1=3.5, a2=0.015):
    return eta0 - (a1 + a2 * DIFFERENCE) * DIFFERENCE / SUN


@given(st.floats(0.3, 0.9), st.floats(0.1, 15), st.floats(1e-4, 0.05), st.floats(0, 0.4))
def test_exact_points_give_their_curve_back(eta0, a1, a2, b0):
    angle = np.radians(np.tile([0, 30, 45, 60], 4))
    points = efficiency(eta0, a1, a2) - eta0 * b0 * (1 / np.cos(angle) - 1)
    curve = efficiency_curve(DIFFERENCE, SUN, points, angle).values
    assert curve == pytest.approx(
        {"eta0": eta0, "a1": a1, "a2": a2, "c0": eta0 * b0, "c1": 0}, abs=1e-9
    )
    rise = curve_stagnation(curve, 1000)
    assert (a1 + a2 * rise) * rise == pytest.approx(1000 * eta0)


def test_standard_errors_are_the_scatter_of_repeated_tests():
    noise = np.random.default_rng(0).normal(0, 0.003, (400, len(SUN)))
    fits = [efficiency_curve(DIFFERENCE, SUN, efficiency() + x, 0 * SUN) for x in noise]
    for figure in (lambda c: c["eta0"], lambda c: c["a2"], lambda c: curve_stagnation(c, 1000)):
        values, errors = np.array([fit.figure(figure) for fit in fits]).T
        assert errors.mean() == pytest.approx(values.std(), rel=0.12)


def test_a_curve_that_bends_upward_is_fitted_straight():
    fit = efficiency_curve(DIFFERENCE, SUN, efficiency(a2=-0.005), 0 * SUN)
    assert (fit.held, list(fit.values)) == (("a2",), ["eta0", "a1"])


def test_the_modifier_is_fitted_up_to_60_degrees():
    angle = np.radians([0, 20, 40, 50, 60, 80])
    x = 1 / np.cos(angle) - 1
    value = np.where(angle < 1.1, 1 - 0.1 * x - 0.03 * x**2, 0.9)
    assert modifier_curve(angle, value).values == pytest.approx({"b0": 0.1, "b1": 0.03})
    assert modifier_curve(angle[:1], value[:1]) is None


def test_the_acceptance_ends_at_a_change_of_2_percent_either_way():
    angle = np.array([1.0, 2, 3])
    assert acceptance_limit(angle, np.array([1, 0.99, 0.97])) == pytest.approx((2.5, 2, 3))
    assert acceptance_limit(angle, np.array([1, 1.04, 0.9])) == pytest.approx((1.5, 1, 2))
    assert acceptance_limit(angle, np.ones(3)) is None


@pytest.mark.parametrize("units", [1e-6, 0.2, 1.0])
def test_the_time_constant_of_a_plug_flow(units):
    # What was in the collector leaves it as (exp(-units t / transit) - exp(-units)).
    expected = -math.log(math.exp(-units) - math.expm1(-units) / math.e) / units * 90
    assert time_constant(LinearCollector(4000, 5000, 0, 100 * units, 100)) == pytest.approx(
        expected, rel=2e-3
    )


def test_the_time_constant_of_a_heavy_absorber_over_a_fast_stream():
    assert time_constant(LinearCollector(8000, 0, 0.02, 10, 1e6)) == pytest.approx(
        8000 / 60, rel=1e-3
    )


def test_a_logged_fall_counts_to_its_own_last_level():
    time = np.arange(-50.0, 900, 5)
    rise = 9 * np.exp(-np.maximum(time, 0) / 80) - 2
    assert measured_time_constant(time, rise).time_constant == pytest.approx(80, rel=2e-3)
    noise = np.random.default_rng(0).normal(0, 0.03, (200, len(time)))
    values, errors, _ = np.array([measured_time_constant(time, rise + x) for x in noise]).T
    assert errors.mean() == pytest.approx(values.std(), rel=0.35)
    with pytest.raises(InputError, match="falls only to"):
        measured_time_constant(time[:18], rise[:18])


@pytest.mark.parametrize(("stagnation", "best"), [(565, 227), (1285, 408), (1750, 503)])
def test_the_best_temperatures_of_kalogirou(stagnation, best):
    assert best_temperature(stagnation + 273.15, 298.15) - 273.15 == pytest.approx(best, abs=0.6)


@given(st.floats(300, 900), st.floats(0, 200), st.floats(0.05, 0.8))
def test_the_entropy_is_what_leaves_less_what_comes_in(inlet, rise, share):
    air, outlet, useful = 295.0, inlet + rise, 1000 * share
    per_watt = math.log1p(rise / inlet) / rise if rise > 1e-6 else 1 / inlet
    exergy, entropy = map(float, exergy_balance(1000.0, useful, inlet, outlet, air))
    assert entropy == pytest.approx(
        useful * per_watt + (1000 - useful) / air - 1000 / 4500, rel=1e-4
    )
    assert 0 < exergy < 1

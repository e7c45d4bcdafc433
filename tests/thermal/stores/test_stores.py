"""Tanks and rock beds on their own, steam, and the f-chart."""

import math

import jax
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import gamma, ncx2

from heliograd import InputError
from heliograd.thermal import RockBed, Saturation, Tank, f_chart, simulate_store

COLD, HOT, FLOW = 298.15, 573.15, 0.94442
MINUTES = np.arange(1441)


def bed(slices=200, **more):
    return RockBed(1.8, 14.8, 0.0125, 1350, 900, slices=slices, **more)


def run(store, flow, inlet, initial=COLD, step=60.0):
    result = simulate_store(
        store, flow, inlet, step=step, initial_temperature=initial, air_temperature=COLD
    )
    return jax.tree.map(np.asarray, result)


def schumann(flow):
    """The outlet's share of a step at the inlet, which is Marcum's Q function."""
    units = 650 * (flow / 14.8 / 0.0125) ** 0.7 * 1.8 * 14.8 / (flow * 1010)
    front = 1350 * 900 * 1.8 * 14.8 / (flow * 1010)
    return ncx2.sf(2 * units, 2, 2 * units * np.maximum(60 * MINUTES, 1e-9) / front)


@pytest.mark.parametrize("flow", [0.4, FLOW, 8.0])
def test_a_charge_and_a_discharge_follow_schumann(flow):
    charge = run(bed(), np.full(1440, flow), HOT).outlet_temperature
    discharge = run(bed(), np.full(1440, -flow), COLD, HOT).outlet_temperature
    assert charge == pytest.approx(COLD + 275 * schumann(flow), abs=0.5)
    assert discharge == pytest.approx(HOT - 275 * schumann(flow), abs=0.5)


def test_the_slices_converge_at_second_order():
    outlets = [run(bed(n), np.full(1440, FLOW), HOT).outlet_temperature for n in (30, 60)]
    coarse, fine = (np.abs(x - COLD - 275 * schumann(FLOW)).max() for x in outlets)
    assert 3.5 < coarse / fine < 4.5


def test_the_infinite_ntu_limit_is_a_chain_of_mixed_slices():
    outlet = run(bed(30, infinite_ntu=True), np.full(1440, FLOW), HOT).outlet_temperature
    turns = 30 * 60 * MINUTES * FLOW * 1010 / (1350 * 900 * 1.8 * 14.8)
    unchanged = sum(np.exp(-turns) * turns**k / math.factorial(k) for k in range(30))
    assert outlet == pytest.approx(HOT - 275 * unchanged, abs=0.5)


@pytest.mark.parametrize("layers", [1, 10, 100])
def test_a_tank_gives_up_its_hot_water_as_mixed_vessels_in_series(layers):
    tank = Tank(0.3, 0, conductivity=0, layers=layers)
    outlet = run(tank, np.full(24, -300 * 0.992 / 43200), COLD, 340.0, 3600.0).outlet_temperature
    hot = gamma.sf(np.arange(25) / 12, layers, scale=1 / layers)
    assert outlet == pytest.approx(COLD + (340 - COLD) * hot, abs=0.02)


def test_an_idle_tank_cools_by_its_time_constant():
    diameter = (0.3 * 2 / math.pi) ** (1 / 3)
    rate = 2.0 * 2.5 * math.pi * diameter**2 / (0.3 * 992 * 4180)
    found = run(Tank(0.3, 2.0, layers=1), np.zeros(1440), COLD, 340.0).profile[:, 0]
    assert found == pytest.approx(COLD + (340 - COLD) * np.exp(-rate * 60 * MINUTES), abs=0.01)


@pytest.mark.parametrize("store", [Tank(0.3, 3.0), bed(30, loss_coefficient=5, conductivity=1)])
@given(st.integers(0, 2**32 - 1), st.sampled_from([1.0, 60.0, 3600.0, 1e5]))
def test_any_schedule_keeps_the_energy_and_the_temperatures_within_those_given(store, seed, step):
    random = np.random.default_rng(seed)
    flow = random.choice([-1, 0, 1], 48) * 10 ** random.uniform(-3, 1, 48)
    result = run(store, flow, random.uniform(COLD, 360, 48), 330.0, step)
    moved = np.cumsum(result.charged - result.lost) * step
    scale = float(store._heat(result.profile[0], 0.0))
    assert result.stored[1:] == pytest.approx(moved, abs=2e-4 * scale)
    assert COLD - 0.01 <= result.profile.min() <= result.profile.max() <= 360.01
    if isinstance(store, Tank):
        assert np.diff(result.profile).max() < 0.5


def test_water_and_steam_agree_with_coolprop():
    temperatures = np.linspace(273.2, 620, 40)
    found = Saturation.at_temperature(temperatures)
    for name, code, quality, within in (
        ("pressure", "P", 0, {"rel": 2e-4}),
        ("liquid_density", "D", 0, {"rel": 1e-3}),
        ("vapour_density", "D", 1, {"rel": 2e-3}),
        ("liquid_enthalpy", "H", 0, {"abs": 500}),
        ("vapour_enthalpy", "H", 1, {"abs": 1500}),
    ):
        known = PropsSI(code, "T", temperatures, "Q", quality, "Water")
        assert np.asarray(getattr(found, name)) == pytest.approx(known, **within), name
    for pressure in (700.0, 1e5, 6e5, 1.6e7):
        known = PropsSI("T", "P", pressure, "Q", 0, "Water")
        steam = Saturation.at_pressure(pressure)
        assert steam.temperature == pytest.approx(known, abs=0.02)
        assert steam.vapour_enthalpy == pytest.approx(
            PropsSI("H", "P", pressure, "Q", 1, "Water"), rel=1e-3
        )


def test_the_f_chart_is_its_polynomial_and_stays_a_share():
    assert f_chart(2.0, 1.0) == pytest.approx(1.029 - 0.13 - 0.245 + 0.0072 + 0.0215)
    assert f_chart(2.0, 1.0, air=True) == pytest.approx(1.04 - 0.13 - 0.159 + 0.00748 - 0.0095)
    assert np.asarray(f_chart(np.array([17, 10, 1e4]), np.array([0, 30, 1]))).tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Tank(-1), "volume must be above 0"),
        (lambda: run(Tank(1), np.ones(3), 60.0), "kelvin, not Celsius"),
        (lambda: run(Tank(1), np.ones(3), np.full(2, HOT)), "one temperature or as many"),
        (lambda: Saturation.at_pressure(6.0), "at least 612"),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()

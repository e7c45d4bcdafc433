"""Each path of heat against its textbook form, with air from CoolProp, and in its limits."""

import jax
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given
from hypothesis import strategies as st
from scipy.constants import Stefan_Boltzmann, g, pi
from scipy.optimize import brentq

from heliograd.thermal import Ambient, Annulus, Receiver, heat_loss
from heliograd.thermal.common._numerics import find_root
from heliograd.thermal.properties import _convection
from heliograd.thermal.receivers import _pipe
from heliograd.thermal.receivers._losses import loss_paths

cylinder_film = jax.jit(_convection.cylinder_film)
gap_conductance = jax.jit(_convection.gap_conductance)
film_coefficient = jax.jit(_pipe.film_coefficient)
pressure_gradient = jax.jit(_pipe.pressure_gradient)

BORE = 0.066
ATMOSPHERE = 101_325.0


def air(temperature, pressure=ATMOSPHERE):
    """Conductivity, kinematic viscosity and Prandtl number."""
    keys = "L", "V", "D", "Prandtl"
    k, mu, rho, prandtl = (PropsSI(key, "T", temperature, "P", pressure, "Air") for key in keys)
    return k, mu / rho, prandtl


def paths(receiver, surface, ambient, sun=0.0):
    found = loss_paths(receiver, np.float32(surface), ambient, np.float32(sun))
    assert found.converged
    return jax.tree.map(float, found)


def flow_at(reynolds, plug=0.0):
    return reynolds * 1e-3 * pi * (BORE + plug) / 4


def nusselt(fluid, reynolds, length=100.0, plug=0.0):
    tube = Receiver(0.07, 0.1, plug_diameter=plug)
    film = film_coefficient(tube, fluid, 400.0, flow_at(reynolds, plug), length)
    return float(film) * (BORE - plug) / 0.1


def test_the_air_outside_matches_coolprop():
    temperatures = np.linspace(240, 800, 30)
    found = jax.jit(_convection.air_properties)(temperatures, ATMOSPHERE)
    np.testing.assert_allclose(found, air(temperatures)[:2], rtol=0.01)


@pytest.mark.parametrize("surface", [310.0, 400.0, 600.0])
def test_still_air_follows_churchill_and_chu(surface):
    k, nu, pr = air((surface + 300) / 2)
    rayleigh = g * (surface - 300) / ((surface + 300) / 2) * 0.1**3 / nu**2 * pr
    expected = (0.6 + 0.387 * rayleigh ** (1 / 6) / (1 + (0.559 / pr) ** (9 / 16)) ** (8 / 27)) ** 2
    film = cylinder_film(0.1, surface, 300.0, 0.0, ATMOSPHERE)
    assert float(film) == pytest.approx(expected * k / 0.1, rel=0.02)


@pytest.mark.parametrize(("wind", "pressure"), [(3.0, ATMOSPHERE), (30.0, ATMOSPHERE), (5.0, 7e4)])
def test_wind_follows_churchill_and_bernstein(wind, pressure):
    k, nu, pr = air(320, pressure)
    re = wind * 0.1 / nu
    laminar = 0.62 * re**0.5 * pr ** (1 / 3) / (1 + (0.4 / pr) ** (2 / 3)) ** 0.25
    expected = 0.3 + laminar * (1 + (re / 282_000) ** (5 / 8)) ** 0.8
    film = cylinder_film(0.1, 340.0, 300.0, wind, pressure)
    assert float(film) == pytest.approx(expected * k / 0.1, rel=0.02)


def test_a_wide_air_gap_follows_raithby_and_hollands():
    k, nu, pr = air(450)
    log = np.log(0.109 / 0.07)
    length = 2 * log ** (4 / 3) / (0.035**-0.6 + 0.0545**-0.6) ** (5 / 3)
    rayleigh = g * 200 / 450 * length**3 / nu**2 * pr
    effective = 0.386 * k * (pr / (0.861 + pr) * rayleigh) ** 0.25
    conductance = gap_conductance(0.07, 0.109, 550.0, 350.0, ATMOSPHERE)
    assert float(conductance) == pytest.approx(2 * pi * effective / log, rel=0.02)


def test_a_narrow_air_gap_conducts():
    conductance = gap_conductance(0.07, 0.072, 410.0, 390.0, ATMOSPHERE)
    assert float(conductance) == pytest.approx(2 * pi * air(400)[0] / np.log(72 / 70), rel=0.02)


def test_a_rarefied_gap_conducts_in_proportion_to_its_pressure():
    low, high = (float(gap_conductance(0.07, 0.109, 550.0, 350.0, p)) for p in (1e-3, 2e-3))
    assert high / low == pytest.approx(2, rel=0.01)


def test_the_glass_closes_a_grey_body_exchange_and_its_own_balance():
    receiver = Receiver(0.07, 0.3, Annulus(0.115, 0.003, 0.8))
    found = paths(receiver, 650, Ambient(300, 2), sun=80)
    outside = found.glass_temperature
    through = found.radiation + found.convection
    inside = outside + through * np.log(115 / 109) / (2 * pi * 1.04)
    exchange = Stefan_Boltzmann * (650**4 - inside**4) / (1 / 0.3 + 70 / 109 * (1 / 0.8 - 1))
    assert found.radiation == pytest.approx(pi * 0.07 * exchange, rel=1e-3)
    film = float(cylinder_film(0.115, outside, 300.0, 2.0, ATMOSPHERE))
    shed = 0.8 * Stefan_Boltzmann * (outside**4 - 292**4) + film * (outside - 300)
    assert through + 80 == pytest.approx(pi * 0.115 * shed, rel=1e-3)


def test_a_bare_tube_radiates_to_the_sky_and_its_brackets_are_long_fins():
    found = paths(Receiver(0.07, 0.9, brackets_per_metre=0.5), 500, Ambient(300, 4, 9e4, 270))
    radiated = 0.9 * pi * 0.07 * Stefan_Boltzmann * (500**4 - 270**4)
    assert found.radiation == pytest.approx(radiated, rel=1e-5)
    film = float(cylinder_film(0.0508, 400.0, 300.0, 4.0, 9e4))
    fin = np.sqrt(film * 0.2032 * 48 * 1.6129e-4) * 200
    assert found.brackets == pytest.approx(0.5 * fin, rel=1e-5)


@given(
    emittance=st.floats(0.01, 1),
    gap=st.floats(0.001, 0.1),
    outside=st.floats(230, 325),
    wind=st.floats(0, 40),
    sun=st.floats(0, 500),
)
def test_loss_rises_with_temperature_from_zero_at_equilibrium(emittance, gap, outside, wind, sun):
    receiver = Receiver(0.07, emittance, Annulus(0.076 + 2 * gap, fill="air"))
    ambient = Ambient(outside, wind, sky_temperature=outside)
    surfaces = outside + np.array([-70, -5, 0, 5, 50, 200, 500, 1000, 2600])
    dark, lit = (np.asarray(heat_loss(receiver, surfaces, ambient, value)) for value in (0, sun))
    assert dark[2] == pytest.approx(0, abs=0.01)
    assert (np.diff(dark) > 0).all()
    assert (lit <= dark + 0.01 + 1e-5 * abs(dark)).all()


@pytest.mark.parametrize(("plug", "expected"), [(0, 48 / 11), (0.4, 4.979), (0.8, 5.24)])
def test_developed_laminar_nusselt_number(constant_fluid, plug, expected):
    """An annulus's exact values, for a heated outer wall, are met by interpolation within 5 %."""
    found = nusselt(constant_fluid(), 10, length=1e5, plug=plug * BORE)
    assert found == pytest.approx(expected, rel=0.05 if plug else 1e-4)


def test_a_short_laminar_tube_follows_leveque(constant_fluid):
    graetz = 2000 * 20 * BORE / 0.1
    assert nusselt(constant_fluid(), 2000, 0.1) == pytest.approx(1.953 * graetz ** (1 / 3), 1e-3)


@pytest.mark.parametrize("reynolds", [5e3, 5e4, 1e6])
def test_turbulent_flow_follows_gnielinski(constant_fluid, reynolds):
    f = (1.82 * np.log10(reynolds) - 1.64) ** -2
    expected = f / 8 * (reynolds - 1000) * 20 / (1 + 12.7 * (f / 8) ** 0.5 * (20 ** (2 / 3) - 1))
    assert nusselt(constant_fluid(), reynolds) == pytest.approx(expected, rel=0.005)


def test_the_transition_is_continuous_and_rises(constant_fluid):
    flows = flow_at(np.linspace(1500, 5000, 2000))
    for correlation, extra in [(film_coefficient, [10.0]), (pressure_gradient, [])]:
        values = correlation(Receiver(0.07, 0.1), constant_fluid(), 400.0, flows, *extra)
        steps = np.diff(np.log(values))
        assert 0 < steps.min() < steps.max() < 0.01


@pytest.mark.parametrize("plug", [0, 0.02, 0.0508, 0.064])
def test_laminar_friction_is_poiseuilles(constant_fluid, plug):
    outer, inner = BORE / 2, plug / 2
    shape = outer**4 - inner**4
    shape -= (outer**2 - inner**2) ** 2 / np.log(outer / inner) if plug else 0
    tube = Receiver(0.07, 0.1, plug_diameter=plug)
    found = pressure_gradient(tube, constant_fluid(), 400.0, 0.01)
    assert float(found) == pytest.approx(8 * 1e-3 * 1e-5 / (pi * shape), rel=1e-3)


@pytest.mark.parametrize("reynolds", [1e4, 1e5, 1e6])
@pytest.mark.parametrize("roughness", [0, 4.5e-5, 1e-3])
def test_turbulent_friction_follows_colebrook(constant_fluid, reynolds, roughness):
    root = brentq(lambda x: x + 2 * np.log10(roughness / BORE / 3.7 + 2.51 * x / reynolds), 1, 30)
    speed = reynolds * 1e-6 / BORE
    tube = Receiver(0.07, 0.1, roughness=roughness)
    found = pressure_gradient(tube, constant_fluid(), 400.0, flow_at(reynolds))
    assert float(found) == pytest.approx(500 * speed**2 / (BORE * root**2), rel=0.02)


def test_the_root_finder_survives_a_flat_start_and_reports_no_root():
    levels = np.float32([0.5, 2.0])
    balance = lambda t: jax.numpy.tanh((t - 700) / 20) - levels  # noqa: E731
    root, found = jax.jit(lambda guess: find_root(balance, guess, 100, 3000))(np.full(2, 200.0))
    assert found.tolist() == [True, False]
    assert float(root[0]) == pytest.approx(700 + 20 * np.arctanh(0.5), abs=0.01)

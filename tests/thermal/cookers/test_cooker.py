"""Most runs have 48 steps of two sub-steps, two covers and open water, and share a compilation."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, linalg, optimize

from heliograd import InputError
from heliograd.thermal import Ambient, Cooker, Load, simulate_cooker, stagnation_temperature
from heliograd.thermal.cookers._figures import time_to_reach

AIR, STEPS, SIGMA = 295.0, 48, 5.670374419e-8
CYLINDER = {
    "absorber_area": 0.226,
    "emittance": 0.9,
    "heat_capacity": 2000.0,
    "cover_area": 0.25,
    "covers": 2,
    "cover_emittance": 0.88,
    "gap_coefficient": 3.0,
    "insulation_conductance": 0.4,
    "tray_heat_capacity": 900.0,
    "tray_conductance": 15.0,
    "load_conductance": 40.0,
}
LINEAR = {"emittance": 0.0, "gap_coefficient": 0.0, "insulation_conductance": 2.0}
SINKS = "cover_loss", "insulation_loss", "evaporation", "into_load", "stored"


def cooker(**changes):
    return Cooker(**CYLINDER | changes)


def run(sun=350.0, mass=3.0, *, step=300, air=AIR, wind=1.0, pressure=101_325.0, **changes):
    load = changes.pop("load", None) or Load("water", mass)
    options = {key: changes.pop(key) for key in ("cover_absorbed", "max_substep") if key in changes}
    options["initial_temperature"] = changes.pop("initial", AIR)
    ambient, sun = Ambient(air, wind, pressure), sun * jnp.ones(STEPS)
    return simulate_cooker(cooker(**changes), load, ambient, sun, step=step, **options)


def water(name, temperature, quality=0):
    return PropsSI(name, "T", float(temperature), "Q", quality, "Water")


def test_an_empty_linear_cooker_converges_on_its_closed_form_at_second_order():
    rates = np.array([[-17, 15], [15, -15]]) / np.array([[2000], [900]])

    def error(step):
        exact = AIR + 100 * (1 - linalg.expm(rates * 1200).sum(1))
        result, index = run(200.0, 0.0, step=step, **LINEAR), 1200 // step - 1
        assert result.load_temperature[index] == result.tray_temperature[index]
        found = result.absorber_temperature[index], result.tray_temperature[index]
        return np.abs(found - exact).max()

    coarse, fine = error(300), error(150)
    assert coarse < 0.02
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.1)


def test_the_time_to_boil_and_the_boiling_rate_match_a_single_node():
    stiff = {"tray_conductance": 1e6, "load_conductance": 1e6}
    result = run(pressure=78_000.0, **LINEAR, **stiff)
    boiling = PropsSI("T", "P", 78_000, "Q", 0, "Water")
    seconds, _ = integrate.quad(
        lambda t: (2900 + 3 * water("C", t)) / (350 - 2 * (t - AIR)), AIR, boiling
    )
    assert result.boiled
    assert float(result.time_to_boil) == pytest.approx(seconds, rel=3e-3)
    assert result.load_temperature.max() == result.boiling_temperature[0]
    spare, latent = 350 - 2 * (boiling - AIR), water("H", boiling, 1) - water("H", boiling)
    assert float(result.evaporation[-1]) == pytest.approx(spare, rel=1e-3)
    assert -np.diff(result.load_mass)[-1] / 300 == pytest.approx(spare / latent, rel=2e-3)


def test_the_load_gains_the_enthalpy_and_exergy_of_water():
    result = run(100.0)
    enthalpy, entropy = (water(n, result.load_temperature[-1]) - water(n, AIR) for n in "HS")
    assert not result.boiled
    assert result.time_to_boil == 300 * STEPS
    assert 300 * float(result.into_load.sum()) == pytest.approx(3 * enthalpy, rel=2e-3)
    exergy = 3 * (enthalpy - AIR * entropy)
    assert 300 * float(result.load_exergy.sum()) == pytest.approx(exergy, rel=5e-3)


def test_water_boils_dry_and_the_cooker_goes_on_to_stagnation():
    result = run(mass=0.2, cover_absorbed=20.0)
    assert result.load_mass[-1] == 0
    assert 300 * float(result.evaporation.sum()) == pytest.approx(0.2 * 2.2565e6, rel=1e-3)
    hottest = float(stagnation_temperature(cooker(), Ambient(AIR, 1.0), 350.0, 20.0))
    assert float(result.load_temperature[-1]) == pytest.approx(hottest, abs=0.02)
    assert result.in_range.all()


@pytest.mark.parametrize("load", [("water", 1.0, True), ("oil", 1.0)])
def test_other_loads_pass_the_boil_and_report_their_limit(load):
    result = run(500.0, load=Load(*load), covers=1)
    assert not result.boiled
    assert (result.load_mass == 1).all()
    assert result.in_range[0]
    assert not result.in_range[-1]
    assert (result.in_range == (result.load_temperature <= 473.15)).all()


def test_halving_the_step_moves_little():
    coarse, fine = run(max_substep=150), run(max_substep=75)
    assert np.abs(coarse.load_temperature - fine.load_temperature).max() < 0.05
    assert float(coarse.time_to_boil) == pytest.approx(float(fine.time_to_boil), rel=1e-3)


def decades(low, high):
    return st.floats(low, high).map(lambda power: 10**power)


@given(
    seed=st.integers(0, 1000),
    mass=st.just(0.0) | decades(-3, 1.3),
    heat_capacity=decades(0, 4),
    tray_heat_capacity=st.just(0.0) | decades(0, 4),
    tray_conductance=decades(-1, 8),
    load_conductance=decades(-1, 8),
    emittance=st.floats(0, 1, width=32),
)
def test_energy_closes_at_any_stiffness(seed, mass, **changes):
    random = np.random.default_rng(seed)
    sun = random.uniform(0, 600, STEPS) * (random.random(STEPS) < 0.7)
    weather = {"air": random.uniform(280, 310, STEPS), "wind": random.uniform(0, 9, STEPS)}
    result = run(sun, mass, pressure=random.uniform(7.7e4, 7.9e4, STEPS), **weather, **changes)
    assert result.converged.all()
    sinks = np.array([getattr(result, name) for name in SINKS])
    assert (np.abs(sinks.sum(0) - sun) <= 1e-3 * np.abs(sinks).max(0)).all()
    held = changes["heat_capacity"] * (result.absorber_temperature[-1] - AIR)
    held += changes["tray_heat_capacity"] * (result.tray_temperature[-1] - AIR)
    assert 300 * float(result.stored.sum()) == pytest.approx(
        float(held), abs=1e-5 * 300 * sun.sum()
    )
    assert (np.diff(result.load_mass) <= 0).all()
    assert (result.load_temperature <= result.boiling_temperature)[result.load_mass > 0].all()


@pytest.mark.parametrize("covers", [0, 1, 4])
def test_stagnation_matches_the_network_solved_from_the_sky_inwards(covers):
    """With no insulation the flow through each gap is known, so each is one equation."""
    sun, pane_sun = np.array([0.0, 100.0, 900.0]), 5.0

    def outside(t, area, emittance):
        film = (8.8**3 + 1.52**3 * np.hypot(t - AIR, 1)) ** (1 / 3)
        return area * (film * (t - AIR) + emittance * SIGMA * (t**4 - (AIR - 8) ** 4))

    def gap(t, outer, area, emittance):
        film = 6 * (np.hypot(t - outer, 1) / 50) ** 0.25
        radiated = area * SIGMA * (t**4 - outer**4) / (1 / emittance + area / 0.25 * (1 / 0.88 - 1))
        return radiated + film * (t - outer) / (1 / area + 1 / 0.25)

    def solve(flow, power, *rest):
        return optimize.brentq(lambda t: flow(t, *rest) - power, 200, 2000)

    def expected(power):
        surfaces = [(0.226, 0.9)] + covers * [(0.25, 0.88)]
        temperature = solve(outside, power + covers * pane_sun, *surfaces[-1])
        for n in reversed(range(covers)):
            temperature = solve(gap, power + n * pane_sun, temperature, *surfaces[n])
        return temperature

    bare = cooker(covers=covers, insulation_conductance=0.0)
    found = stagnation_temperature(bare, Ambient(AIR, 2.0), sun, covers * pane_sun)
    assert np.asarray(found) == pytest.approx([expected(power) for power in sun], abs=0.005)


def test_stagnation_has_its_closed_form_and_slope_or_else_is_nan():
    def hottest(sun, conductance):
        linear = cooker(**LINEAR | {"insulation_conductance": conductance})
        return stagnation_temperature(linear, Ambient(AIR), sun)

    both = jax.jit(jax.value_and_grad(hottest, (0, 1)))
    assert np.array(jax.tree.leaves(both(200.0, 2.0))) == pytest.approx([AIR + 100, 0.5, -50])
    assert np.isnan(both(200.0, 0.0)[0])


VALUES = {name: value for name, value in CYLINDER.items() if name != "covers"} | {
    "sun": 350.0,
    "mass": 3.0,
    "air": AIR,
    "wind": 1.0,
    "pressure": 78_000.0,
    "initial": AIR,
    "cover_absorbed": 10.0,
}


@pytest.fixture(scope="module")
def slopes(derivatives):
    def outputs(values):
        result = run(**values)
        warm, _ = time_to_reach(result.load_temperature, values["initial"], 340.0, 300)
        sums = result.load_exergy.sum(), result.load_temperature.sum()
        return jnp.stack([result.time_to_boil, result.load_mass[-1], warm, *sums])

    return derivatives(outputs, ["boil", "mass", "warm", "exergy", "temperature"], VALUES)


@pytest.mark.slow
@pytest.mark.parametrize("output", ["boil", "mass", "warm", "exergy"])
def test_gradients_match_differences(slopes, output):
    for name, slope in slopes.gradient(output).items():
        step = 0.5 if name in ("air", "initial") else 0.01 * VALUES[name]
        difference = slopes.difference(output, name, step)
        rounding = 2e-6 * slopes._value(output, {}) / step
        assert slope == pytest.approx(difference, rel=0.03, abs=rounding), name


@pytest.mark.parametrize(
    "changes",
    [
        {"sun": 0.0, "wind": 0.0, "cover_absorbed": 0.0},
        {"sun": 0.0, "wind": 0.0, "cover_absorbed": 0.0, "mass": 0.0, **LINEAR},
        {"mass": 0.0, "tray_heat_capacity": 0.0},
        {"mass": 0.05, "tray_conductance": 1e9, "load_conductance": 1e9},
        {"initial": 380.0},
    ],
)
def test_gradients_are_finite_at_the_edges(slopes, changes):
    assert slopes.finite(**changes)


def test_forward_derivatives_of_a_batch_of_bare_pots_match_the_closed_form():
    def end(sun):
        pot = cooker(covers=0, absorber_area=1e-9, **LINEAR, tray_conductance=1e6)
        result = simulate_cooker(pot, Load("oil", 0.0), Ambient(AIR), jnp.full(4, sun), step=300)
        return result.load_temperature[-1]

    found = jax.jit(jax.vmap(jax.jacfwd(end)))(jnp.array([0.0, 100.0]))
    assert np.asarray(found) == pytest.approx((1 - np.exp(-1200 * 2 / 2900)) / 2, rel=1e-3)


@given(st.floats(1, 6))
def test_the_time_to_reach_the_boil_survives_the_flat_curve(mass):
    result = run(mass=mass)
    boiling = result.boiling_temperature[0]
    seconds, reached = time_to_reach(result.load_temperature, AIR, boiling, 300)
    assert reached
    assert float(seconds) == pytest.approx(float(result.time_to_boil), abs=0.02 * 300)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: cooker(covers=5), "covers"),
        (lambda: cooker(emittance=90), "emittance"),
        (lambda: cooker(absorber_area=2260), "m2"),
        (lambda: cooker(cover_area=0), "cover_area"),
        (lambda: cooker(heat_capacity=[1, 2]), "vmap"),
        (lambda: Load("glycerin", 1), "Did you mean 'glycerine'"),
        (lambda: Load("water", -1), "mass"),
        (lambda: run(-1.0), "absorbed"),
        (lambda: run(initial=20.0), "Celsius"),
        (lambda: run(air=np.full(3, AIR)), "each step"),
        (lambda: run(step=0), "step"),
        (lambda: run(covers=0, cover_absorbed=1.0), "no covers"),
        (lambda: stagnation_temperature(cooker(), Ambient([AIR] * 3), [1, 2]), "must match"),
        (lambda: time_to_reach([310, 320], 300, 95, 60), "Celsius"),
        (lambda: time_to_reach([[310, 320]], 300, 315, 60), "vmap"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()

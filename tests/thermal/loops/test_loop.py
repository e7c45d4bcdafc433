"""Every run has the same numbers of steps and sub-steps, so that they share a compilation."""

from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pvlib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heliograd.thermal import (
    Ambient,
    Annulus,
    FixedFlow,
    Fluid,
    Header,
    Loop,
    OutletControl,
    Receiver,
    simulate_loop,
    solve_receiver,
)
from heliograd.thermal.loops._loop import settings_of

STEPS, MONTH = 1460, 730
OIL = Fluid.therminol_vp1()
TUBE = Receiver(0.07, 0.1, Annulus(0.115))
AIR = Ambient(290, 3)
LONG = {
    "receiver": TUBE,
    "fluid": OIL,
    "collector_length": 150,
    "collectors": 4,
    "inlet_temperature": 566,
    "control": OutletControl(664, 1, 7),
    "cold_header": Header(0.5, 2e6, 4),
    "hot_header": Header(0.5, 2e6, 4),
    "startup_temperature": 598,
    "freeze_temperature": 480,
}
NO_PIPES = {"cold_header": Header(), "hot_header": Header()}
SHORT = NO_PIPES | {
    "collector_length": 7.8,
    "collectors": 1,
    "control": OutletControl(664, 0.66, 0.66),
    "startup_temperature": 566,
}
SIZES = pytest.mark.parametrize("size", [{}, SHORT], ids=["long", "short"])


@pytest.fixture(scope="module", autouse=True)
def _compile_quickly():
    """These runs are long enough to repay an optimising compiler."""


def loop(**changes):
    return Loop(**LONG | changes)


def run(plant, absorbed, ambient=AIR, step=3600, **options):
    ambient = jax.tree.map(lambda leaf: np.resize(leaf, STEPS), ambient)
    result = simulate_loop(plant, ambient, np.resize(absorbed, STEPS), step=step, **options)
    return jax.tree.map(np.asarray, result)


def steady(plant, absorbed, flow):
    options = {"length": plant.length, "inlet_temperature": plant.inlet_temperature}
    parts = plant.receiver, plant.fluid, AIR
    return solve_receiver(*parts, np.full(16, absorbed), mass_flow=flow, **options)


def assert_closes(result):
    """Within 0.1 % of the largest power in each step."""
    inputs = [result.absorbed, result.freeze_heating]
    outputs = [result.delivered, result.receiver_loss, result.piping_loss, result.stored]
    scale = np.abs(inputs + outputs).max(0)
    assert (abs(sum(inputs) - sum(outputs)) <= 1e-3 * scale + 1e-6 * scale.max()).all()


@pytest.fixture(scope="module")
def year():
    """Absorbed power and the air for the cloudy year at Greensboro that pvlib ships."""
    table, _ = pvlib.iotools.read_tmy3(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV")
    sun, air, wind = table[["dni", "temp_air", "wind_speed"]].to_numpy().T
    return 4.5 * sun, Ambient(air + 273.15, wind)


def run_year(plant, year, split=1):
    """Month by month, each from a warm start, with every hour split into `split` steps."""
    options, months = {"step": 3600 / split, "max_substep": 600 / split}, []
    for hours in np.arange(8760).reshape(12, MONTH).repeat(split, axis=1):
        weather = jax.tree.map(lambda leaf, at=hours: np.resize(leaf, 8760)[at], year)
        months.append(run(plant, *weather, **options))
    return jax.tree.map(lambda *parts: np.concatenate([p[: MONTH * split] for p in parts]), *months)


@SIZES
def test_a_year_closes_and_keeps_its_limits(year, size):
    plant = loop(**size)
    result = run_year(plant, year)
    assert result.converged.all()
    assert result.in_range.all()
    assert_closes(result)
    offered = year[0] * float(plant.length)
    np.testing.assert_allclose(result.absorbed + result.defocused, offered, rtol=1e-5)
    assert result.delivered.min() == result.freeze_heating.min() == 0
    assert result.freeze_heating.sum() > 0
    assert 479.99 < result.outlet_temperature.min() < result.outlet_temperature.max() < 671.2
    assert result.mass_flow.min() == plant.control.min_flow
    assert result.mass_flow.max() == plant.control.max_flow
    assert (result.freeze_heating[result.delivering > 0.99] == 0).all()


@SIZES
def test_halving_the_substep_hardly_moves_a_year(year, size):
    coarse, fine = (run_year(loop(**size), year, split) for split in (1, 2))
    for name in ("delivered", "receiver_loss"):
        assert getattr(coarse, name).mean() == pytest.approx(getattr(fine, name).mean(), rel=0.005)


@pytest.mark.parametrize(
    ("changes", "absorbed"),
    [(NO_PIPES, 2500), (NO_PIPES, 4500), (NO_PIPES, 500), (SHORT, 3500)],
    ids=["controlled", "defocused", "least flow", "short"],
)
def test_the_steady_state_is_the_receivers(changes, absorbed):
    plant = loop(**changes)
    last = jax.tree.map(lambda values: values[-1], run(plant, absorbed))
    expected = steady(plant, last.absorbed / plant.length, last.mass_flow)
    assert last.delivering == 1
    assert last.delivered == pytest.approx(float(expected.useful_heat), rel=0.002)
    assert last.receiver_loss == pytest.approx(float(expected.heat_loss), rel=0.005)
    assert last.outlet_temperature == pytest.approx(float(expected.outlet_temperature), abs=0.2)
    assert last.pressure_drop == pytest.approx(float(expected.pressure_drop), rel=0.01)
    hydraulic = last.mass_flow / float(OIL.density(566.0)) * last.pressure_drop
    assert last.pump_power == pytest.approx(hydraulic / 0.85, rel=1e-3)


def test_a_wall_far_hotter_than_laminar_oil_loses_what_the_receiver_does():
    cool = {"inlet_temperature": 300, "startup_temperature": 300, "freeze_temperature": 250}
    slow = {"fluid": Fluid.syltherm_800(), "control": OutletControl(420, 0.14, 0.14)}
    plant = loop(**SHORT | cool | slow)
    result, expected = run(plant, 4000), steady(plant, 4000, 0.14)
    assert expected.surface_temperature.min() > 420 + 400
    assert result.delivered[-1] == pytest.approx(float(expected.useful_heat), rel=0.01)


@pytest.mark.parametrize(("absorbed", "defocused"), [(1500, False), (2800, False), (6000, True)])
def test_flow_and_then_focus_hold_the_outlet(absorbed, defocused):
    result = run(loop(), absorbed)
    assert result.outlet_temperature[-1] == pytest.approx(664, abs=0.1)
    assert (result.defocused[-1] > 0) == (result.mass_flow[-1] == 7) == defocused
    piping = 4 * (566 - 290) + 4 * (664 - 290)
    assert result.piping_loss[-1] == pytest.approx(piping, rel=0.002)


def test_weak_sun_holds_the_outlet_at_start_up_or_delivers_nothing():
    weak, weaker = run(loop(), 250), run(loop(), 130)
    assert 0 < weak.delivering[-1] < 1
    assert 598 < weak.outlet_temperature[-1] < 603
    assert weaker.outlet_temperature.max() < 598
    assert not weaker.delivered.any()


@SIZES
def test_heaters_make_up_the_loss_at_the_freeze_temperature(size):
    plant = loop(**size | NO_PIPES | {"inlet_temperature": 480})
    result, flooded = run(plant, 0), steady(plant, 0, 1e3)
    assert result.outlet_temperature[-1] == pytest.approx(480, abs=0.01)
    assert result.freeze_heating[-1] == pytest.approx(float(flooded.heat_loss), rel=0.01)


@SIZES
def test_heaters_raise_a_cold_start_to_the_freeze_temperature_and_no_further(size, constant_fluid):
    plant = loop(**size | NO_PIPES, fluid=constant_fluid())
    result = run(plant, 0, initial_temperature=300)
    assert_closes(result)
    np.testing.assert_allclose(result.outlet_temperature, 480, atol=0.01)
    per_metre = np.pi * (0.033**2 * 2e6 + 0.068 * 0.002 * 4e6)
    assert 3600 * result.stored[0] == pytest.approx(180 * per_metre * float(plant.length), 1e-3)


def test_fluid_out_of_range_is_reported():
    for initial in (280, 720):
        flags = run(loop(**SHORT), 0, initial_temperature=initial).in_range
        assert flags[:2].tolist() == [False, True]
    salt = {"fluid": Fluid.solar_salt(), "freeze_temperature": 400}
    cooling = run(loop(**salt), 0)
    assert cooling.in_range[0]
    assert not cooling.in_range[cooling.outlet_temperature.argmin()]
    assert not run(loop(**salt, inlet_temperature=520), 3000).in_range.any()
    assert not run(loop(control=OutletControl(700, 1, 7)), 3000).in_range[-1]


@settings(max_examples=8)
@given(
    length=st.floats(2, 250),
    least=st.floats(0.01, 3),
    turndown=st.floats(1, 20),
    volume=st.floats(0, 5),
    initial=st.floats(290, 670),
    sun=st.lists(st.floats(0, 6000), min_size=3, max_size=12),
)
def test_any_loop_conserves_energy_between_its_limits(
    length, least, turndown, volume, initial, sun
):
    control = OutletControl(664, least, least * turndown)
    plant = loop(collector_length=length, control=control, hot_header=Header(volume, 0, 1))
    result = run(plant, [*sun, 0, 0, 0], initial_temperature=initial)
    assert result.converged.all()
    assert result.in_range.all()
    assert_closes(result)
    assert result.outlet_temperature.min() > 479.9
    assert min(result.delivered.min(), result.defocused.min(), result.absorbed.min()) >= 0


def test_new_values_compile_nothing(compilations, caplog):
    other = loop(**SHORT, fluid=Fluid.syltherm_800())
    run(loop(), 1000.0)
    caplog.clear()
    run(other, 2000.0, Ambient(280, 1), step=1800.0, max_substep=300, initial_temperature=500)
    assert not compilations()


def test_the_default_thresholds():
    controlled = settings_of(Loop(TUBE, OIL, 100, 500, OutletControl(590, 1, 2)))
    fixed = settings_of(Loop(TUBE, OIL, 100, 500, FixedFlow(1)))
    for found, startup in [(controlled, 530), (fixed, 500)]:
        temperatures = [found.freeze, found.startup, found.limit]
        np.testing.assert_allclose(temperatures, [290.15, startup, 671.15], atol=1e-3)


@pytest.fixture(scope="module")
def batch(constant_fluid):
    """Short loops of fixed flow and linear loss, as one batch: night, sun, glare and a fault."""
    fluid = constant_fluid(conductivity=1e4)
    receiver = Receiver(0.07, 0.1, wall_conductivity=1e5)

    def simulate(absorbed, conductance, flow):
        def loss_model(receiver, surface, ambient, glass_absorbed):
            return conductance * (surface - ambient.temperature)

        plant = Loop(
            receiver, fluid, 7.8, 500, FixedFlow(flow), extra_heat_capacity=9e3, max_temperature=600
        )
        sun = jnp.full(48, absorbed)
        return simulate_loop(plant, AIR, sun, step=1800, max_substep=60, loss_model=loss_model)

    cases = np.float32([(0, 0.5, 0.66), (3500, 5, 0.66), (3500, 5, 0.02), (3500, np.nan, 0.66)])
    results = jax.jit(jax.vmap(simulate))(*cases.T)
    return [jax.tree.map(lambda leaf, i=i: np.asarray(leaf)[i], results) for i in range(4)]


def test_night_cooling_is_exponential(batch):
    constant = (np.pi * (0.033**2 * 2e6 + 0.068 * 0.002 * 4e6) + 9e3) / 0.5
    means = -np.diff(np.exp(-1800 * np.arange(49) / constant)) * constant / 1800
    np.testing.assert_allclose(batch[0].outlet_temperature - 290, 210 * means, rtol=0.003)
    np.testing.assert_allclose(-batch[0].stored, 7.8 * 0.5 * 210 * means, rtol=0.003)
    assert not batch[0].delivered.any()


def test_a_fixed_flow_settles_on_the_heat_removal_factor(batch):
    units = 7.8 * 5 / (0.66 * 2000)
    expected = (1 - np.exp(-units)) / units * 7.8 * (3500 - 5 * 210)
    assert batch[1].delivered[-1] == pytest.approx(expected, rel=1e-3)
    assert (np.diff(batch[1].delivered) > -1).all()


def test_a_fixed_flow_defocuses_at_the_highest_temperature(batch):
    assert batch[2].outlet_temperature.max() == pytest.approx(600, abs=0.1)
    assert batch[2].delivered[-1] == pytest.approx(0.02 * 2000 * 100, rel=1e-3)
    assert_closes(batch[2])


def test_a_failed_loop_is_flagged_and_leaves_the_batch_alone(batch):
    assert [bool(result.converged.all()) for result in batch[:3]] == [True] * 3
    assert not batch[3].converged.any()


# The steps for start-up and the least flow are short, so as not to span the valve's corners.
VALUES_AND_STEPS = {
    "sun": (1, 0.01),
    "warming": (0, 3),
    "wind": (1, 0.1),
    "diameter": (0.07, 0.001),
    "emittance": (0.1, 0.005),
    "length": (150, 1.5),
    "capacity": (5e3, 1e3),
    "volume": (0.5, 0.1),
    "conductance": (4, 1),
    "inlet": (566, 1),
    "outlet": (664, 1),
    "startup": (598, 0.3),
    "freeze": (480, 2),
    "least": (1, 0.001),
    "most": (7, 0.05),
}
VALUES = {name: value for name, (value, _) in VALUES_AND_STEPS.items()}
POWERS = ["delivered", "freeze_heating", "defocused", "pump_power"]


@pytest.fixture(scope="module")
def slopes(derivatives, year):
    every_sixth_day = np.flatnonzero(np.arange(8760) // 24 % 6 == 0)[:STEPS]
    sun, air = jax.tree.map(lambda leaf: np.resize(leaf, 8760)[every_sixth_day], year)

    def outputs(v):
        plant = loop(
            receiver=Receiver(v["diameter"], v["emittance"], Annulus(0.115)),
            collector_length=v["length"],
            extra_heat_capacity=v["capacity"],
            hot_header=Header(v["volume"], 2e6, v["conductance"]),
            inlet_temperature=v["inlet"],
            control=OutletControl(v["outlet"], v["least"], v["most"]),
            startup_temperature=v["startup"],
            freeze_temperature=v["freeze"],
        )
        temperature = 290 + v["swing"] * (air.temperature - 290) + v["warming"]
        ambient = Ambient(temperature, air.wind_speed * v["wind"], air.pressure)
        result = simulate_loop(plant, ambient, v["sun"] * sun, step=3600)
        return jnp.column_stack([getattr(result, name) for name in POWERS])

    return derivatives(outputs, POWERS, VALUES | {"swing": 1}, compiled=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("output", "names"),
    [
        ("delivered", VALUES),
        ("freeze_heating", ["freeze", "emittance", "capacity"]),
        ("defocused", ["sun", "most", "outlet"]),
        ("pump_power", ["diameter"]),
    ],
)
def test_gradients_match_differences_with_every_control_active(slopes, output, names):
    expected = {name: slopes.difference(output, name, VALUES_AND_STEPS[name][1]) for name in names}
    assert all(expected.values())
    gradient = slopes.gradient(output)
    assert {name: gradient[name] for name in names} == pytest.approx(expected, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{"least": 3}, {"least": 6, "capacity": 0, "volume": 0}])
@pytest.mark.parametrize("output", ["delivered", "freeze_heating"])
def test_gradients_hold_while_heaters_keep_a_fast_flow_from_freezing(slopes, output, changes):
    gradient = slopes.gradient(output, **changes)
    for name in ("freeze", "emittance", "diameter"):
        expected = slopes.difference(output, name, VALUES_AND_STEPS[name][1], **changes)
        assert gradient[name] == pytest.approx(expected, rel=0.03), name


@pytest.mark.parametrize(
    "changes",
    [
        {"sun": 0},
        {"wind": 0},
        {"sun": 0, "wind": 0, "swing": 0, "inlet": 290, "startup": 290, "freeze": 290},
        {"least": 1e-6, "most": 1e-6},
        {"length": 1.95, "least": 0.66, "most": 0.66, "volume": 0, "conductance": 0},
    ],
    ids=["night", "no wind", "no difference", "no flow", "short"],
)
def test_gradients_are_finite(slopes, changes):
    assert slopes.finite(**changes)

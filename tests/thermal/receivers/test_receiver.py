"""The radial model and the two-dimensional wall."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from heliograd.thermal import (
    Ambient,
    Annulus,
    Fluid,
    Receiver,
    heat_loss,
    solve_receiver,
    solve_wall,
)

AIR = Ambient(300, 3)
OIL = Fluid.therminol_vp1()
BARE = Receiver(0.07, 0.5)
PERIMETER = np.pi * 0.07
ANGLES = 2 * np.pi * (np.arange(12) + 0.5) / 12
TROUGH = np.maximum(np.cos(ANGLES), 0) * np.ones((16, 1))
TROUGH /= TROUGH.mean()


def evacuated(emittance=0.1, **options):
    return Receiver(0.07, emittance, Annulus(0.115), **options)


def linear(conductance):
    """A loss model of `conductance` W/(m K), as a pytree."""
    return jax.tree_util.Partial(_linear, jnp.float32(conductance))


def _linear(conductance, receiver, surface, ambient, glass_absorbed):
    return conductance * (surface - ambient.temperature)


def radial(absorbed=3500.0, receiver=None, fluid=None, **options):
    options = {"length": 50, "inlet_temperature": 500, "mass_flow": 1.0} | options
    parts = receiver or evacuated(), fluid or Fluid.therminol_vp1(), AIR
    return solve_receiver(*parts, absorbed * np.ones(16), **options)


def wall(flux, receiver=None, fluid=None, **options):
    options = {"length": 50, "inlet_temperature": 500, "mass_flow": 1.0} | options
    parts = receiver or evacuated(), fluid or Fluid.therminol_vp1(), AIR
    return solve_wall(*parts, flux * np.ones((16, 12)), **options)


def hottel_whillier(fluid, pieces):
    """The relative error in useful heat, for a linear loss and `pieces` times 16 segments."""
    flow, length, conductance, absorbed = 0.5, 100, 40.0, 6000.0
    options = {"length": length / pieces, "mass_flow": flow, "loss_model": linear(conductance)}
    temperature = 350.0
    for _ in range(pieces):
        result = radial(
            absorbed, Receiver(0.07, 0.01), fluid, inlet_temperature=temperature, **options
        )
        temperature = float(result.outlet_temperature)
    reynolds = 4 * flow / (np.pi * 0.066 * 1e-3)
    f = (0.79 * np.log(reynolds) - 1.64) ** -2
    nusselt = f / 8 * (reynolds - 1000) * 20 / (1 + 12.7 * (f / 8) ** 0.5 * (20 ** (2 / 3) - 1))
    resistance = 1 / (np.pi * nusselt * 0.1) + np.log(70 / 66) / (2 * np.pi * 18)
    units = length * conductance / (flow * 2000)
    removal = (1 - np.exp(-units / (1 + conductance * resistance))) / units
    expected = removal * length * (absorbed - conductance * 50)
    return flow * 2000 * (temperature - 350) / expected - 1


def test_linear_loss_converges_on_the_heat_removal_factor_at_second_order(constant_fluid):
    coarse, fine = (hottel_whillier(constant_fluid(), pieces) for pieces in (2, 4))
    assert abs(coarse) < 1e-3
    assert np.log2(abs(coarse / fine)) > 1.9


def test_the_march_matches_an_adaptive_integration():
    """A thin, conductive wall and a conductive fluid keep the surface at the bulk's temperature."""
    oil, receiver = Fluid.therminol_vp1(), evacuated(0.3, wall_conductivity=1e5)
    columns = oil.temperatures, oil.densities, oil.specific_heats
    fluid = Fluid(*columns, 1e6 * oil.conductivities, oil.viscosities)

    def slope(_, temperature):
        loss = float(heat_loss(receiver, temperature[0], AIR))
        return (1500 - loss) / (3 * np.interp(temperature, oil.temperatures, oil.specific_heats))

    expected = solve_ivp(slope, (0, 800), [450.0], rtol=1e-6).y[0, -1]
    result = radial(1500, receiver, fluid, length=800, inlet_temperature=450, mass_flow=3)
    assert float(result.outlet_temperature) - 450 == pytest.approx(expected - 450, rel=1e-3)


@given(
    absorbed=st.floats(0, 6000),
    emittance=st.floats(0.05, 1),
    inlet=st.floats(290, 660),
    flow=st.floats(-4, 1.3).map(lambda power: 10**power),
    length=st.floats(1, 800),
)
def test_energy_closes_and_nothing_passes_stagnation(absorbed, emittance, inlet, flow, length):
    oil, receiver = Fluid.therminol_vp1(), evacuated(emittance)
    options = {"length": length, "inlet_temperature": inlet, "mass_flow": flow}
    result = radial(absorbed, receiver, oil, **options)
    assert result.converged
    useful, loss = float(result.useful_heat), float(result.heat_loss)
    slack = 1e-4 * (absorbed * length + abs(loss)) + 0.01 * length
    assert useful + loss == pytest.approx(absorbed * length, abs=slack)
    by_path = result.radiation_loss + result.convection_loss + result.bracket_loss
    assert float(by_path) == pytest.approx(loss, abs=slack)
    gain = oil.enthalpy(result.outlet_temperature) - oil.enthalpy(inlet)
    assert float(gain) == pytest.approx(useful / flow, rel=1e-4, abs=1)
    steps = np.diff(result.fluid_temperature)
    assert (steps > -0.01).all() or (steps < 0.01).all()


def test_without_flow_the_tube_stagnates():
    result = radial(300, mass_flow=0)
    assert result.converged
    assert result.useful_heat == 0
    assert result.pressure_drop == 0
    loss = heat_loss(evacuated(), result.outlet_temperature, AIR)
    assert float(loss) == pytest.approx(300, rel=1e-4)


def test_pressure_drop_and_reynolds_number(constant_fluid):
    result = radial(0, fluid=constant_fluid(viscosity=0.05))
    poiseuille = 128 * 0.05 * 50 * 1e-3 / (np.pi * 0.066**4)
    assert float(result.pressure_drop) == pytest.approx(poiseuille, rel=1e-4)
    np.testing.assert_allclose(result.reynolds, 4 / (np.pi * 0.066 * 0.05), rtol=1e-4)


@pytest.mark.parametrize("solve", [radial, wall])
def test_fluid_out_of_range_is_reported(solve):
    assert solve(3500.0).in_range
    for options in [{"inlet_temperature": 280}, {"inlet_temperature": 670}]:
        result = solve(3500.0, **options)
        assert result.converged
        assert not result.in_range


@pytest.mark.parametrize("solve", [radial, wall])
def test_a_balance_without_a_solution_is_reported(solve, constant_fluid):
    options = {"receiver": BARE, "fluid": constant_fluid()}
    assert solve(3500.0, loss_model=linear(1), **options).converged
    assert not solve(3500.0, loss_model=linear(0), mass_flow=0, **options).converged
    assert not solve(3500.0, loss_model=linear(np.nan), **options).converged


@pytest.mark.parametrize("solve", [radial, wall])
def test_a_surface_beyond_the_solvers_bounds_is_reported(solve, constant_fluid):
    insulator = constant_fluid(conductivity=1e-4, viscosity=1.0)
    assert not solve(5e4, BARE, insulator, length=1, loss_model=linear(0)).converged


@pytest.mark.parametrize("flow", [1.0, 0.02, 0.0])
def test_an_even_flux_gives_the_radial_model(flow):
    absorbed = 3500.0 if flow == 1 else 300.0
    options = {"mass_flow": flow, "glass_absorbed": 50}
    flat, round_ = radial(absorbed, **options), wall(absorbed / PERIMETER, **options)
    assert round_.converged
    np.testing.assert_allclose(round_.surface_temperature.T, [flat.surface_temperature] * 12, 1e-4)
    np.testing.assert_allclose(round_.fluid_temperature, flat.fluid_temperature, 1e-4)
    assert float(round_.useful_heat) == pytest.approx(float(flat.useful_heat), rel=1e-3)


@pytest.mark.parametrize("order", [1, 2, 5])
def test_a_harmonic_of_the_flux_follows_laplaces_equation(constant_fluid, order):
    thick, fluid = Receiver(0.07, 0.5, wall_thickness=0.01), constant_fluid()
    outer, inner, wave = 0.035, 0.025, np.cos(order * ANGLES)
    even, uneven = (wall(2e4 + a * wave, thick, fluid, loss_model=linear(0)) for a in (0, 1e4))
    rise = float(even.surface_temperature[8, 0] - even.fluid_temperature[8])
    film = outer / inner / (rise / 2e4 - outer * np.log(outer / inner) / 18)
    # T = (a r^n + b r^-n) cos(n angle), with k dT/dr the flux outside and h T inside.
    n = np.array([order, -order])
    conditions = [18 * n / outer, (18 * n / inner - film) * (inner / outer) ** n]
    amplitude = np.linalg.solve(conditions, [1e4, 0]).sum()
    found = uneven.surface_temperature[8] - even.surface_temperature[8]
    np.testing.assert_allclose(found, amplitude * wave, atol=1e-3 * amplitude)


def test_a_wave_along_the_tube_is_damped_as_in_a_fin(constant_fluid):
    fluid, length = constant_fluid(specific_heat=1e6, conductivity=1.0, viscosity=1.0), 0.03
    wave = np.cos(np.pi * (np.arange(16) + 0.5) / 16)
    options = {"length": length, "mass_flow": 0.01, "loss_model": linear(0)}
    result = wall(2e4 + 1e4 * wave[:, None], BARE, fluid, **options)
    rise = np.asarray(result.surface_temperature[:, 0] - result.fluid_temperature)
    sideways = 18 * np.pi * 0.068 * 0.002 / PERIMETER * (np.pi / length) ** 2
    amplitude = 1e4 / (2e4 / rise.mean() + sideways)
    np.testing.assert_allclose(rise - rise.mean(), amplitude * wave, atol=0.01 * amplitude)


@given(flow=st.floats(0.05, 10), absorbed=st.floats(100, 6000), turn=st.integers(0, 11))
def test_the_wall_conserves_energy_and_is_hottest_under_the_peak(flow, absorbed, turn):
    flux = np.roll(TROUGH, turn, axis=1) * absorbed / PERIMETER
    result = wall(flux, mass_flow=flow, length=8)
    assert result.converged
    assert float(result.useful_heat + result.heat_loss) == pytest.approx(8 * absorbed, rel=1e-3)
    hottest = np.asarray(result.surface_temperature).argmax()
    assert flux.flat[hottest] == pytest.approx(flux.max())
    assert result.hot_spot_temperature == result.surface_temperature.max()


def test_new_values_compile_nothing(compilations, caplog):
    water, receiver = Fluid.water(), evacuated(0.2, plug_diameter=0.01)
    radial(), wall(1e4)
    caplog.clear()
    radial(100, receiver, water, length=3.5, inlet_temperature=300.0, mass_flow=2)
    wall(100, receiver, water, length=3.5, inlet_temperature=300.0, mass_flow=2)
    assert not compilations()
    jax.jit(lambda x: x + 1)(1.0)
    assert compilations()


def test_a_batch_matches_single_runs_and_flags_its_failure(constant_fluid):
    fluid, flows = constant_fluid(), np.float32([0.5, 0.0, 2.0])

    def run(flow, solve=radial):
        return solve(3500.0, BARE, fluid, mass_flow=flow, loss_model=linear(0))

    walls = jax.eval_shape(jax.vmap(lambda flow: run(flow, wall)), flows)
    assert walls.surface_temperature.shape == (3, 16, 12)
    batch = jax.jit(jax.vmap(run))(flows)
    assert batch.converged.tolist() == [True, False, True]
    for index in (0, 2):
        single = run(flows[index]).surface_temperature
        np.testing.assert_allclose(batch.surface_temperature[index], single, rtol=1e-5)


VALUES = {
    "sun": 3500,
    "flow": 0.7,
    "inlet": 500,
    "length": 30,
    "air": 300,
    "sky": 290,
    "wind": 3,
    "diameter": 0.07,
    "thickness": 0.002,
    "plug": 0.03,
    "emittance": 0.15,
    "glass": 0.115,
}
HARD_CASES = {
    "night": {"sun": 0},
    "no wind": {"wind": 0},
    "no plug": {"plug": 0},
    "no flow": {"flow": 0, "sun": 300},
    "no difference": {"sun": 0, "inlet": 300, "sky": 300, "wind": 0},
    "nothing": {"sun": 0, "inlet": 300, "sky": 300, "wind": 0, "flow": 0},
}


def solved(solve, sunlight, v):
    # Glass nests one implicit root in another, which compiles far faster in the wall's model.
    annulus = Annulus(v["glass"], fill="air") if solve is solve_wall else None
    receiver = Receiver(
        v["diameter"], v["emittance"], annulus, v["thickness"], plug_diameter=v["plug"]
    )
    ambient = Ambient(v["air"], v["wind"], sky_temperature=v["sky"])
    options = {"length": v["length"], "inlet_temperature": v["inlet"], "mass_flow": v["flow"]}
    return solve(receiver, OIL, ambient, v["sun"] * sunlight, **options)


@pytest.fixture(scope="module", params=["radial", "wall"])
def slopes(request, derivatives):
    def outputs(values):
        if request.param == "radial":
            result = solved(solve_receiver, np.ones(4), values)
            own = result.pressure_drop
        else:
            result = solved(solve_wall, TROUGH[:4] / PERIMETER, values)
            own = result.hot_spot_temperature
        return jnp.stack([result.heat_loss, result.outlet_temperature, own])

    return derivatives(outputs, ["loss", "outlet", "own"], VALUES)


@pytest.mark.slow
def test_gradients_match_differences(slopes):
    """`own` is the radial model's pressure drop, or the wall's hot spot."""
    for output, names in [
        ("loss", VALUES),
        ("outlet", ["sun", "flow", "inlet", "length", "emittance"]),
        ("own", ["sun", "flow", "diameter", "thickness", "plug"]),
    ]:
        gradient = slopes.gradient(output)
        for name in names:
            expected = slopes.difference(output, name, 0.01 * VALUES[name])
            assert gradient[name] == pytest.approx(expected, rel=0.03), (output, name)


@pytest.mark.parametrize("case", HARD_CASES)
def test_gradients_are_finite(slopes, case):
    assert slopes.finite(**HARD_CASES[case])

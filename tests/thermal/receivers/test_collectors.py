"""Channels and the loss models of plates, tubes, datasheets, towers and cavities."""

import dataclasses
import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given
from hypothesis import strategies as st

from heliograd import InputError
from heliograd.thermal import (
    Ambient,
    Annulus,
    CavityLoss,
    Duct,
    EvacuatedLoss,
    FlatPlateLoss,
    Fluid,
    Lumped,
    OpenLoss,
    Pipes,
    RatedLoss,
    Receiver,
    heat_loss,
    solve_receiver,
    solve_wall,
)
from heliograd.thermal.receivers import _pipe
from heliograd.thermal.receivers._glazing import klein_top
from heliograd.thermal.receivers._loss_models import Drained
from heliograd.thermal.receivers._open_receivers import rough_cylinder

SIGMA, AIR = 5.670374e-8, Ambient(293.15, 3.0)
RISER = Receiver(0.01, 0.95, wall_thickness=0.0005, wall_conductivity=385.0)
RISERS = dataclasses.replace(RISER, channel=Pipes(8, resistance=0.02))
TUBE = Receiver(0.047, 0.07, Annulus(0.058, 0.0016), brackets_per_metre=0.0)
MODELS = {
    "plate": FlatPlateLoss(1.2, 0.9, 0.3, 0.1),
    "bare": FlatPlateLoss(1.2, 0.9, 0.3, 0.1, covers=0),
    "tubes": EvacuatedLoss(TUBE, 8, 0.02),
    "rated": RatedLoss(2.0, 3.5, 0.015, 0.2, 0.4, 0.01, 0.02, 1e-8),
    "panel": OpenLoss(1.0, 8.0, back=0.9),
    "cylinder": OpenLoss(1.0, 8.0, 0.02),
    "cavity": CavityLoss(0.2, 0.4, 0.4, 2.0, math.pi / 2, 0.5),
}


def air(key, kelvin):
    return PropsSI(key, "T", kelvin, "P", 101325, "Air")


def solved(receiver, fluid, loss, sun, flow, inlet=313.15, ambient=AIR, segments=10):
    given = {"length": 2.0, "inlet_temperature": inlet, "mass_flow": flow, "loss_model": loss}
    absorbed = jnp.full(segments, sun)
    return solve_receiver(receiver, fluid, ambient, absorbed, glass_absorbed=sun, **given)


def test_pipes_in_parallel_each_take_their_share_of_the_flow():
    water, kelvin = Fluid.water(), jnp.asarray(330.0)
    for flow in (0.002, 0.2):
        one, many = (RISER, water, kelvin, flow), (RISERS, water, kelvin, 8 * flow)
        for same in (_pipe.reynolds_number, _pipe.pressure_gradient):
            assert same(*many) == pytest.approx(float(same(*one)), rel=1e-5)
        alone = float(_pipe.inner_resistance(*one, 2.0))
        assert _pipe.inner_resistance(*many, 2.0) == pytest.approx((alone + 0.02) / 8, rel=1e-5)


def test_a_laminar_duct_is_a_slot_heated_on_one_side(constant_fluid):
    duct = Receiver(1.0, 0.1, channel=Duct(10.0, 0.01, emittance=0.0))
    state = duct, constant_fluid(), jnp.asarray(300.0), 0.1
    film = 70 / 13 * 0.1 / 0.02
    assert _pipe.inner_resistance(*state, 1e5) == pytest.approx(1 / (10 * film), rel=5e-3)
    assert _pipe.pressure_gradient(*state) == pytest.approx(12 * 1e-3 * 1e-3 / 0.01**2, rel=5e-3)


@pytest.mark.parametrize("film", [2.8, 10.0])
@pytest.mark.parametrize(("emittance", "covers"), [(0.95, 1), (0.1, 1), (0.95, 2), (0.1, 3)])
def test_the_top_loss_is_that_of_a_balance_of_the_covers(emittance, covers, film):
    """Hollands's cells in gaps of 25 mm at 45 degrees, solved by substitution."""
    plate, cold, cos = 373.15, 283.15, math.cos(math.pi / 4)
    faces = np.linspace(plate, cold, covers + 2)
    for _ in range(40):
        links = []
        for k in range(covers):
            hot, cool = faces[k : k + 2]
            mean = (hot + cool) / 2
            diffusion = air("V", mean) * air("L", mean) / air("D", mean) ** 2 / air("C", mean)
            rayleigh = 9.81 * (hot - cool) / mean * 0.025**3 / diffusion * cos
            cells = (1 - 1708 * math.sin(0.45 * math.pi) ** 1.6 / rayleigh) * (1 - 1708 / rayleigh)
            nusselt = 1 + 1.44 * cells + max((rayleigh / 5830) ** (1 / 3) - 1, 0)
            grey = 1 / (0.88 if k else emittance) + 1 / 0.88 - 1
            radiant = SIGMA * (hot + cool) * (hot**2 + cool**2) / grey
            links.append(nusselt * air("L", mean) / 0.025 + radiant)
        links.append(film + 0.88 * SIGMA * (faces[-2] + cold) * (faces[-2] ** 2 + cold**2))
        drops = np.cumsum(1 / np.array(links))
        faces[1:] = plate - (plate - cold) * drops / drops[-1]
    ambient, receiver = Ambient(cold, (film - 2.8) / 3), Receiver(1.0, emittance)
    dark, lit = (
        FlatPlateLoss(1.0, covers=covers, cover_share=0.05)(
            receiver, jnp.asarray(plate), ambient, sun
        )
        for sun in (0.0, 100.0)
    )
    assert dark / (plate - cold) == pytest.approx(1 / drops[-1], rel=0.01)
    # Of each cover's 5 W/m2, the share of the whole resistance that lies outside it comes back.
    assert 0.6 < (dark - lit) / (5 * (1 - drops[:-1] / drops[-1]).sum()) < 1.4
    fitted = sum(klein_top(plate, cold, film, covers, emittance, 0.88, math.pi / 4))
    assert film < 10 or fitted == pytest.approx(1 / drops[-1], abs=0.3)


@pytest.mark.parametrize("flow", [0.004, 0.03])
def test_a_plate_with_a_given_loss_follows_hottel_whillier_and_bliss(constant_fluid, flow):
    fluid, coefficient, spacing, diameter = constant_fluid(), 8.0, 0.15, 0.01
    result = solved(RISERS, fluid, FlatPlateLoss(1.2, sheet=0.1, coefficient=8.0), 960.0, flow)
    x = math.sqrt(coefficient / 0.1) * (spacing - diameter) / 2
    collects = coefficient * (diameter + (spacing - diameter) * math.tanh(x) / x)
    inner = 0.02 + _pipe.inner_resistance(RISER, fluid, jnp.asarray(320.0), flow / 8, 2.0)
    factor, units = 1 / (coefficient * spacing * (1 / collects + inner)), 2.4 * 8 / (2000 * flow)
    removal = (1 - math.exp(-units * factor)) / units
    assert result.useful_heat == pytest.approx(2.4 * removal * (800 - 8 * 20), rel=3e-3)


@given(st.floats(0, 1300), st.floats(0, 0.1), st.floats(275, 360), st.floats(0, 30))
def test_a_plate_conserves_energy_and_never_passes_stagnation(sun, flow, inlet, wind):
    given = RISERS, Fluid.water(), MODELS["plate"], sun
    result, still = (solved(*given, x, inlet, Ambient(293.15, wind)) for x in (flow, 0.0))
    assert result.converged
    assert result.useful_heat + sum(result.losses.values()) == pytest.approx(2 * sun, abs=0.5)
    low, high = sorted([inlet, float(still.outlet_temperature)])
    assert low - 0.05 <= result.outlet_temperature <= high + 0.05


@pytest.mark.parametrize("flow", [0.008, 0.05])
def test_a_datasheet_holds_on_the_mean_of_inlet_and_outlet(flow):
    lumped, windy = Receiver(1.0, 1.0, channel=Lumped(1e-5)), Ambient(293.15, 5.0, 1e5, 273.15)
    glycol = Fluid.propylene_glycol(0.4)
    result = solved(lumped, glycol, MODELS["rated"], 1000.0, flow, 303.15, windy, 1)
    dt = (303.15 + float(result.outlet_temperature)) / 2 - 293.15
    sky = (1 + 0.5**0.5) / 2 * SIGMA * (273.15**4 - 293.15**4)
    loss = (3.5 + 0.2 * 2) * dt + 0.015 * dt**2 + 1e-8 * dt**4 + (0.02 * 2 - 0.4) * sky
    assert result.useful_heat == pytest.approx(4 * (500 - loss - 0.01 * 2 * 500), rel=1e-4)


def test_a_row_of_tubes_loses_what_each_does_and_its_manifolds_share():
    one = heat_loss(TUBE, 393.15, AIR, 1.5) + 0.02 * 100
    row = MODELS["tubes"](RISERS, jnp.asarray(393.15), AIR, jnp.asarray(12.0))
    assert row == pytest.approx(8 * float(one), rel=1e-4)


def test_a_tower_in_still_air_follows_siebers_and_kraabel():
    paths = MODELS["cylinder"]._paths(
        RISER, jnp.asarray(800.0), Ambient(300.0, 0.0, 101325, 300), 0
    )
    grashof = 9.81 * 500 / 300 * 10**3 / (air("V", 300) / air("D", 300)) ** 2
    film = 0.098 * grashof ** (1 / 3) * (800 / 300) ** -0.14 * air("L", 300) / 10
    assert paths["convection"] == pytest.approx(film * 500, rel=0.015)
    assert paths["radiation"] == pytest.approx(0.95 * SIGMA * (800**4 - 300**4), rel=1e-5)


def test_a_rough_cylinder_meets_the_measured_curves_and_rises_with_the_wind():
    for roughness, nusselt in [(75e-5, 2.57e-3 * 2e6**0.98), (300e-5, 0.0135 * 2e6**0.89)]:
        assert rough_cylinder(jnp.asarray(2e6), roughness) == pytest.approx(nusselt, rel=1e-4)
    curve = rough_cylinder(jnp.geomspace(1e3, 1e8, 2000), 0.002)
    assert (np.diff(np.log(curve)) > 0).all()
    assert np.diff(np.log(curve)).max() < 0.02


def test_a_cavity_radiates_as_its_mouth_and_convects_less_as_it_faces_down():
    def paths(tilt, emittance):
        receiver, cavity = Receiver(0.01, emittance), CavityLoss(0.2, 0.4, 0.4, 1.0, tilt)
        return cavity._paths(receiver, jnp.asarray(900.0), Ambient(300.0), 0)

    black, wall = math.pi * 0.01 * SIGMA * (900**4 - 300**4), math.pi * (0.16 + 0.07)
    assert paths(0, 1.0)["radiation"] == pytest.approx(black, rel=1e-5)
    assert paths(0, 0.5)["radiation"] == pytest.approx(black / (1 + 0.01 / 0.23), rel=1e-5)
    grashof = 9.81 * 2 * 0.4**3 / (air("V", 300) / air("D", 300)) ** 2
    nusselt = 0.088 * grashof ** (1 / 3) * 3**0.18 * 0.5**2.47 * 0.5 ** (1.12 - 0.491)
    wanted = nusselt * air("L", 300) / 0.4 * wall * 600
    assert paths(math.pi / 3, 1.0)["convection"] == pytest.approx(wanted, rel=0.015)
    assert paths(math.pi / 2, 1.0)["convection"] < 1e-3


def test_a_drained_receiver_loses_no_more_than_it_absorbs():
    model, hot, sun = MODELS["panel"], jnp.asarray(563.0), jnp.array([0, 1e3, 1e6])
    full = float(model(RISER, hot, AIR, sun))
    assert Drained(model, hot)(RISER, hot, AIR, sun) == pytest.approx([0, 1e3, full], rel=1e-5)


@pytest.mark.parametrize("name", MODELS)
def test_gradients_are_finite_with_no_sun_wind_or_difference(name):
    def loss(model, receiver, surface, ambient, sun):
        return model(receiver, surface, ambient, sun)

    state = MODELS[name], RISERS, jnp.asarray(290.0), Ambient(290.0, 0.0, 1e5, 290.0), 0.0
    slopes = jax.jit(jax.grad(loss, argnums=range(5)))(*state)
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(slopes))


def test_a_channel_is_refused_where_only_a_tube_will_do():
    with pytest.raises(InputError, match="Give a loss_model"):
        solved(RISERS, Fluid.water(), None, 100.0, 0.01)
    given = {"length": 1.0, "inlet_temperature": 300.0, "mass_flow": 0.01}
    with pytest.raises(InputError, match="single tube"):
        solve_wall(RISERS, Fluid.water(), AIR, np.ones((2, 4)), **given)

import jax
import numpy as np
import pytest

from heliograd import InputError
from heliograd.thermal import (
    Ambient,
    Annulus,
    Emittance,
    FixedFlow,
    Fluid,
    Header,
    Loop,
    OutletControl,
    Receiver,
    heat_loss,
    simulate_loop,
    solve_receiver,
    solve_wall,
)

TUBE, OIL, AIR = Receiver(0.07, 0.1), Fluid.therminol_vp1(), Ambient(300)
RUN = {"length": 8, "inlet_temperature": 400, "mass_flow": 1}


def table(**changes):
    columns = {"temperatures": [300, 400], "densities": [900, 800], "specific_heats": [2e3, 2e3]}
    return Fluid(**columns | {"conductivities": [0.1, 0.1], "viscosities": [1, 1]} | changes)


def loop(**changes):
    parts = {"receiver": TUBE, "fluid": OIL, "control": OutletControl(600, 1, 2)}
    return Loop(**parts | {"collector_length": 100, "inlet_temperature": 500} | changes)


def radial(ambient=AIR, absorbed=(1, 2), **changes):
    return solve_receiver(TUBE, OIL, ambient, absorbed, **RUN | changes)


def simulate(ambient=AIR, absorbed=(1, 2), **changes):
    return simulate_loop(loop(), ambient, absorbed, **{"step": 3600} | changes)


REFUSED = [
    ("rise", lambda: table(temperatures=[400, 300])),
    ("kelvin", lambda: table(temperatures=[20, 100])),
    ("one for each", lambda: table(densities=[1, 2, 3])),
    ("J/", lambda: table(specific_heats=[4.18, 4.2])),
    ("viscosities", lambda: table(viscosities=[1, 0])),
    ("Pa", lambda: Fluid.water(10)),
    ("mass_fraction", lambda: Fluid.propylene_glycol(40)),
    ("emittance", lambda: Receiver(0.07, 14)),
    ("two or more", lambda: Emittance([300], [0.1])),
    ("diameter", lambda: Receiver(70, 0.1)),
    ("nan", lambda: Receiver(np.nan, 0.1)),
    ("number", lambda: Receiver("wide", 0.1)),
    ("vmap", lambda: Receiver([0.07, 0.08], 0.1)),
    ("radius", lambda: Receiver(0.07, 0.1, wall_thickness=0.04)),
    ("bore", lambda: Receiver(0.07, 0.1, plug_diameter=0.068)),
    ("glass's bore", lambda: Receiver(0.07, 0.1, Annulus(0.072))),
    ("Annulus or None", lambda: Receiver(0.07, 0.1, "vacuum")),
    ("mean 'vacuum'", lambda: Annulus(0.1, fill="vacum")),
    ("kelvin", lambda: Ambient(25)),
    ("wind_speed", lambda: Ambient(300, -1)),
    ("Pa", lambda: Ambient(300, 1, 1013)),
    ("match", lambda: Ambient([300, 301], [1, 2, 3])),
    ("kelvin", lambda: heat_loss(TUBE, 90, AIR)),
    ("match", lambda: heat_loss(TUBE, [400, 500, 600], Ambient([300, 301]))),
    ("Ambient", lambda: heat_loss(TUBE, 400, 300)),
    ("each segment", lambda: radial(absorbed=3500)),
    ("absorbed", lambda: radial(absorbed=[1, np.nan])),
    ("each segment", lambda: radial(glass_absorbed=[1, 2, 3])),
    ("mass_flow", lambda: radial(mass_flow=-1)),
    ("length", lambda: radial(length=0)),
    ("kelvin", lambda: radial(inlet_temperature=100)),
    ("vmap", lambda: radial(Ambient([300, 301]))),
    ("loss_model", lambda: radial(loss_model="surrogate")),
    ("Receiver", lambda: solve_receiver(OIL, TUBE, AIR, [1], **RUN)),
    ("Fluid", lambda: solve_wall(TUBE, "water", AIR, [[1]], **RUN)),
    ("along, around", lambda: solve_wall(TUBE, OIL, AIR, [1, 2], **RUN)),
    ("flux", lambda: solve_wall(TUBE, OIL, AIR, [[1, -2]], **RUN)),
    ("volume", lambda: Header(-1)),
    ("mass_flow", lambda: FixedFlow(0)),
    ("max_flow", lambda: OutletControl(600, 3, 2)),
    ("OutletControl", lambda: loop(control=1.0)),
    ("Fluid", lambda: loop(fluid=Fluid.water)),
    ("Header", lambda: loop(hot_header=None)),
    ("collectors", lambda: loop(collectors=0)),
    ("pump_efficiency", lambda: loop(pump_efficiency=85)),
    ("outlet_temperature", lambda: loop(inlet_temperature=600)),
    ("startup_temperature", lambda: loop(startup_temperature=450)),
    ("freeze_temperature", lambda: loop(freeze_temperature=550)),
    ("max_temperature", lambda: loop(max_temperature=550)),
    ("Loop", lambda: simulate_loop(TUBE, AIR, [1], step=60)),
    ("each step", lambda: simulate(absorbed=[])),
    ("each step", lambda: simulate(Ambient([300, 301, 302]))),
    ("absorbed", lambda: simulate(absorbed=[1, np.inf])),
    ("step", lambda: simulate(step=0)),
    ("seconds", lambda: simulate(step="1h")),
    ("seconds", lambda: simulate(step=[60, 60])),
    ("seconds", lambda: simulate(step=np.timedelta64(1, "h"))),
    ("plain number", lambda: jax.jit(lambda step: simulate(step=step))(60.0)),
    ("kelvin", lambda: simulate(initial_temperature=20)),
]


@pytest.mark.parametrize(("words", "call"), REFUSED, ids=[words for words, _ in REFUSED])
def test_bad_input_is_refused_with_a_message(words, call):
    with pytest.raises(InputError, match=words):
        call()

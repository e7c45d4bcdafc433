"""Heat balances of solar receivers, loops and cookers, in SI units with temperatures in kelvin.

Sunlight comes in as plain arrays of absorbed power, so any optical model can drive them.
"""

from heliograd.thermal.cookers import Cooker, Load, simulate_cooker, stagnation_temperature
from heliograd.thermal.loops import FixedFlow, Header, Loop, OutletControl, simulate_loop
from heliograd.thermal.properties import Fluid, Saturation, SpectralCoating
from heliograd.thermal.ratings import cooking_power, first_figure_of_merit, second_figure_of_merit
from heliograd.thermal.receivers import (
    Ambient,
    Annulus,
    CavityLoss,
    ConstantLoss,
    Duct,
    Emittance,
    EvacuatedLoss,
    FlatPlateLoss,
    Lumped,
    OpenLoss,
    Pipes,
    RatedLoss,
    Receiver,
    heat_loss,
    solve_receiver,
    solve_wall,
)
from heliograd.thermal.stores import RockBed, Tank
from heliograd.thermal.systems import f_chart, simulate_store

__all__ = [
    "Ambient",
    "Annulus",
    "CavityLoss",
    "ConstantLoss",
    "Cooker",
    "Duct",
    "Emittance",
    "EvacuatedLoss",
    "FixedFlow",
    "FlatPlateLoss",
    "Fluid",
    "Header",
    "Load",
    "Loop",
    "Lumped",
    "OpenLoss",
    "OutletControl",
    "Pipes",
    "RatedLoss",
    "Receiver",
    "RockBed",
    "Saturation",
    "SpectralCoating",
    "Tank",
    "cooking_power",
    "f_chart",
    "first_figure_of_merit",
    "heat_loss",
    "second_figure_of_merit",
    "simulate_cooker",
    "simulate_loop",
    "simulate_store",
    "solve_receiver",
    "solve_wall",
    "stagnation_temperature",
]

"""Heat balances of solar receivers and loops, in SI units with temperatures in kelvin.

Sunlight comes in as plain arrays of absorbed power, so any optical model can drive them.
"""

from heliograd.thermal._fluids import Fluid
from heliograd.thermal._loop import FixedFlow, Header, Loop, OutletControl
from heliograd.thermal._losses import LossModel, heat_loss
from heliograd.thermal._receiver import Ambient, Annulus, Emittance, Receiver
from heliograd.thermal._simulate import LoopResult, simulate_loop
from heliograd.thermal._steady import ReceiverResult, solve_receiver
from heliograd.thermal._wall import WallResult, solve_wall

__all__ = [
    "Ambient",
    "Annulus",
    "Emittance",
    "FixedFlow",
    "Fluid",
    "Header",
    "Loop",
    "LoopResult",
    "LossModel",
    "OutletControl",
    "Receiver",
    "ReceiverResult",
    "WallResult",
    "heat_loss",
    "simulate_loop",
    "solve_receiver",
    "solve_wall",
]

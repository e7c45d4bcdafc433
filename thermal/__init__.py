"""Heat balances of solar receivers and loops, in SI units with temperatures in kelvin.

Sunlight comes in as plain arrays of absorbed power, so any optical model can drive them.
"""

from heliograd.thermal._fluids import Fluid
from heliograd.thermal._losses import LossModel, heat_loss
from heliograd.thermal._receiver import Ambient, Annulus, Emittance, Receiver
from heliograd.thermal._steady import ReceiverResult, solve_receiver

__all__ = [
    "Ambient",
    "Annulus",
    "Emittance",
    "Fluid",
    "LossModel",
    "Receiver",
    "ReceiverResult",
    "heat_loss",
    "solve_receiver",
]

"""Fitting a network: the loss, the optimiser, checkpoints and the uncertainty.

Internal. Other folders may import the names below.
"""

from heliograd.train.fitting._fit import train

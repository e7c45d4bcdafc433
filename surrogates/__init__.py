"""Neural networks that stand in for the tracer and the heat balance, and their files."""

from heliograd.surrogates.network import Surrogate
from heliograd.surrogates.storage import load_surrogate, save_surrogate, shipped_surrogate

__all__ = ["Surrogate", "load_surrogate", "save_surrogate", "shipped_surrogate"]

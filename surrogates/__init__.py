"""Neural networks that stand in for the tracer and the heat balance, and their files."""

from heliograd.surrogates._files import load_surrogate, save_surrogate, shipped_surrogate
from heliograd.surrogates._model import Surrogate

__all__ = ["Surrogate", "load_surrogate", "save_surrogate", "shipped_surrogate"]

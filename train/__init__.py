"""Fitting surrogates to datasets with Optax, and scoring them."""

from heliograd.train._apply import score
from heliograd.train._fit import train

__all__ = ["score", "train"]

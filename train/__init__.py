"""Fitting surrogates to datasets with Optax, and scoring them."""

from heliograd.train._fit import train
from heliograd.train._score import score

__all__ = ["score", "train"]

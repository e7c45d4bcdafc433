"""What a cooker heats, and where water boils."""

from typing import Literal, NamedTuple, final

import equinox as eqx
import jax
import jax.numpy as jnp

from heliograd._arrays import Real, as_real, check_range, real
from heliograd._errors import InputError, suggest
from heliograd._units import ATMOSPHERE, ZERO_CELSIUS
from heliograd.thermal.common import check_kind, check_singles


class _Liquid(NamedTuple):
    specific_heat: tuple[float, ...]  # J/(kg K), in rising powers of Celsius / 100
    hottest: float  # C; every range starts at 0 C


_LIQUIDS = {
    # Fitted to CoolProp's saturated liquid.
    "water": _Liquid((4212.06, -166.785, 257.861, -122.333, 35.246), 200.0),
    # Zabransky's line for 20 to 110 C, continued to just under the flash point.
    "glycerine": _Liquid((2242.6, 518.0), 170.0),
    # Assumed, for a refined vegetable oil up to its smoke point.
    "oil": _Liquid((1900.0, 300.0), 200.0),
}


@final
class Load(eqx.Module):
    """A well-mixed liquid in a cooker's trays.

    The specific heat is a fit to CoolProp for water, Zabransky's line for glycerine (extended
    beyond 20 to 110 C), and assumed for oil.

    Attributes:
        kind: "water" (0 to 200 C), "glycerine" (0 to 170 C) or "oil" (0 to 200 C).
        mass: At the start, kg; 0 for an empty cooker.
        sealed: Whether the vessel holds pressure, so that water does not boil.
    """

    kind: Literal["water", "glycerine", "oil"] = eqx.field(static=True)
    mass: jax.Array = real()
    sealed: bool = eqx.field(static=True, default=False)

    def __check_init__(self) -> None:
        if not isinstance(self.kind, str) or self.kind not in _LIQUIDS:
            hint = suggest(str(self.kind), _LIQUIDS)
            raise InputError(f"There is no load of kind {self.kind!r}. {hint}")
        check_kind("sealed", self.sealed, bool)
        check_singles("load", self)
        check_range("The load's mass", self.mass, 0, 1000, unit="kg")

    @property
    def boils(self) -> bool:
        """Whether this is open water."""
        return self.kind == "water" and not self.sealed

    @property
    def temperature_range(self) -> tuple[float, float]:
        """The lowest and highest valid temperature, K."""
        return ZERO_CELSIUS, ZERO_CELSIUS + _LIQUIDS[self.kind].hottest

    def specific_heat(self, temperature: Real) -> jax.Array:
        """Specific heat, J/(kg K). Beyond the valid range it keeps its end values.

        Args:
            temperature: Of the load, K.
        """
        position = (jnp.clip(as_real(temperature), *self.temperature_range) - ZERO_CELSIUS) / 100
        return _polynomial(_LIQUIDS[self.kind].specific_heat, position)

    def in_range(self, temperature: Real) -> jax.Array:
        """Whether the load is in its valid range.

        Args:
            temperature: Of the load, K.
        """
        low, high = self.temperature_range
        temperature = as_real(temperature)
        return (temperature >= low) & (temperature <= high)


def enthalpy_rise(load: Load, start: jax.Array, rise: jax.Array) -> jax.Array:
    """J/kg to warm `load` from `start` by `rise`, by Simpson's rule, which keeps small digits."""
    ends = load.specific_heat(start) + load.specific_heat(start + rise)
    return rise * (ends + 4 * load.specific_heat(start + rise / 2)) / 6


def boiling_temperature(pressure: Real) -> jax.Array:
    """Where water boils at `pressure` in Pa, K; within 0.02 K of CoolProp from 10 to 200 kPa."""
    pressure = as_real(pressure)
    check_range("The air's pressure", pressure, 1e4, 2e5, unit="Pa")
    return _polynomial((373.13, 28.03396, 2.384202, 0.165205), jnp.log(pressure / ATMOSPHERE))


def latent_heat(boiling: jax.Array) -> jax.Array:
    """Of water that boils at this temperature, J/kg; within 0.2 % of CoolProp over that range."""
    return 2_255_806.0 - 2548.5 * (boiling - 373.15)


def _polynomial(coefficients: tuple[float, ...], position: jax.Array) -> jax.Array:
    total = jnp.zeros_like(position)
    for coefficient in reversed(coefficients):
        total = total * position + coefficient
    return total

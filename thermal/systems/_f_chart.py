"""Correlations for heating systems: the f-chart, and the temperature of mains water."""

import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real, check_range
from heliograd._units import DEGREE, ZERO_CELSIUS

_LIQUID = 1.029, -0.065, -0.245, 0.0018, 0.0215
_AIR = 1.040, -0.065, -0.159, 0.00187, -0.0095
MOST_LOSS, MOST_GAIN = 18.0, 3.0


def f_chart(loss_ratio: Real, gain_ratio: Real, *, air: bool = False) -> Array:
    """The solar fraction of a month's load for a standard heating system, 0 to 1.

    The correlations are Klein, Beckman and Duffie's, by way of Kalogirou (2004), for X up to 18
    and Y up to 3. Beyond that, both are scaled back in proportion. Both hold the heat removal
    factor, and have no unit.

    Args:
        loss_ratio: X, the collectors' loss at 100 C over the load, with its corrections.
        gain_ratio: Y, the sunlight that they absorb over the load.
        air: Whether the system heats air, and not a liquid.
    """
    check_range("loss_ratio", loss_ratio, 0)
    check_range("gain_ratio", gain_ratio, 0)
    x, y = as_real(loss_ratio), as_real(gain_ratio)
    scale = jnp.maximum(jnp.maximum(x / MOST_LOSS, y / MOST_GAIN), 1)
    x, y, (a, b, c, d, e) = x / scale, y / scale, _AIR if air else _LIQUID
    return jnp.clip(a * y + b * x + c * y**2 + d * x**2 + e * y**3, 0, 1)


def mains_temperature(day: Real, mean: Real, swing: Real, latitude: Real) -> Array:
    """K on a `day` of the year, by Burch and Christensen's correlation for the United States.

    `mean` is the year's air temperature, and `swing` that of its warmest month less its coldest.
    South of the equator the seasons are turned round. The water is at least 1 C.
    """
    excess = (mean - ZERO_CELSIUS) * 1.8 + 32 - 44  # Fahrenheit
    phase = (0.986 * (day - 15 - (35 - excess)) - 90) * DEGREE
    wave = (0.4 + 0.01 * excess) * swing / 2 * jnp.sin(phase) * jnp.where(latitude < 0, -1, 1)
    return jnp.maximum(mean + 6 / 1.8 + wave, ZERO_CELSIUS + 1)

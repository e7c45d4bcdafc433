"""Heat transfer through air: from a flat face, from a horizontal cylinder, and between two."""

import jax
import jax.numpy as jnp

from heliograd._arrays import Real
from heliograd._units import DEGREE, GRAVITY

PRANDTL = 0.705
_GAS_CONSTANT = 287.05  # J/(kg K)
_MOLECULE = 3.53e-10  # m, the diameter that sets the mean free path
_BOLTZMANN = 1.380649e-23  # J/K
_JUMP = 1.571  # the temperature jump's length at a wall, in mean free paths


def air_properties(temperature: jax.Array, pressure: Real) -> tuple[jax.Array, jax.Array]:
    """Conductivity in W/(m K) and kinematic viscosity in m2/s, in Sutherland's form.

    The constants are fitted to CoolProp, within 1 % from 240 to 800 K.
    """
    rising = temperature * jnp.sqrt(temperature)
    viscosity = 1.525e-6 * rising / (temperature + 127.0)
    conductivity = 2.472e-3 * rising / (temperature + 186.0)
    return conductivity, viscosity * _GAS_CONSTANT * temperature / pressure


def _rayleigh(one: jax.Array, other: jax.Array, diameter: Real, viscosity: jax.Array) -> jax.Array:
    # Fractional powers of the difference have no derivative at zero, so it stops at 0.01 K.
    difference = jnp.sqrt((one - other) ** 2 + 1e-4)
    return (
        GRAVITY * PRANDTL * 2 * difference / (one + other) * diameter * (diameter / viscosity) ** 2
    )


def wind_film(wind_speed: Real) -> jax.Array:
    """Watmuff's coefficient of convection from a flat face to the wind, W/(m2 K)."""
    return 2.8 + 3.0 * jnp.asarray(wind_speed)


def layer_film(
    lower: jax.Array, upper: jax.Array, depth: Real, tilt: Real, pressure: Real
) -> jax.Array:
    """Across the air between two wide plates, W/(m2 K), by Hollands et al. (1976).

    A `tilt` (rad) beyond 75 degrees counts as 75. Under a warmer upper plate the air only conducts.
    """
    conductivity, viscosity = air_properties((lower + upper) / 2, pressure)
    tilt = jnp.clip(tilt, 1e-3, 75 * DEGREE)
    rayleigh = _rayleigh(lower, upper, depth, viscosity) * jnp.cos(tilt) * (lower > upper)
    rayleigh = jnp.maximum(rayleigh, 1708)
    cells = (1 - 1708 / rayleigh) * (1 - 1708 * power(jnp.sin(1.8 * tilt), 1.6) / rayleigh)
    nusselt = 1 + 1.44 * cells + jnp.maximum(power(rayleigh / 5830, 1 / 3) - 1, 0)
    return nusselt * conductivity / depth


def cylinder_film(
    diameter: Real, surface: jax.Array, air: jax.Array, wind_speed: Real, pressure: Real
) -> jax.Array:
    """The film coefficient of a horizontal cylinder in a cross wind, W/(m2 K).

    Churchill and Chu's natural convection (Ra up to 1e12) and Churchill and Bernstein's forced
    convection (Re Pr above 0.2), added in the fourth power.
    """
    conductivity, viscosity = air_properties((surface + air) / 2, pressure)
    rayleigh = _rayleigh(surface, air, diameter, viscosity)
    shape = (1 + (0.559 / PRANDTL) ** (9 / 16)) ** (8 / 27)
    natural = (0.6 + 0.387 / shape * power(rayleigh, 1 / 6)) ** 2
    reynolds = jnp.sqrt((wind_speed * diameter / viscosity) ** 2 + 1e-2)
    laminar = 0.62 * PRANDTL ** (1 / 3) / (1 + (0.4 / PRANDTL) ** (2 / 3)) ** 0.25
    wake = power(1 + power(reynolds / 282_000, 5 / 8), 0.8)
    forced = 0.3 + laminar * jnp.sqrt(reynolds) * wake
    return _fourth_root(natural**4 + forced**4) * conductivity / diameter


def gap_conductance(
    inner_diameter: Real, outer_diameter: Real, inner: jax.Array, outer: jax.Array, pressure: Real
) -> jax.Array:
    """The conductance of the air between concentric tubes, W/(m K), at any pressure.

    The larger of conduction with a temperature jump at the walls (Ratzel, Hickox and Gartling)
    and natural convection (Raithby and Hollands, for laminar cells), with the corner rounded.
    """
    mean = (inner + outer) / 2
    conductivity, viscosity = air_properties(mean, pressure)
    ratio = inner_diameter / outer_diameter
    free_path = _BOLTZMANN / (2**0.5 * jnp.pi * _MOLECULE**2) * mean / pressure
    jump = 2 * _JUMP * free_path * (1 + ratio) / inner_diameter
    conduction = 2 * jnp.pi / (jump - jnp.log(ratio))
    rayleigh = _rayleigh(inner, outer, inner_diameter, viscosity)
    driving = _fourth_root(PRANDTL / (0.861 + PRANDTL) * rayleigh)
    convection = 2.425 * driving / (1 + ratio**0.6) ** 1.25
    return conductivity * conduction * jnp.sqrt(_fourth_root(1 + (convection / conduction) ** 8))


def power(base: Real, exponent: Real) -> jax.Array:
    """`base ** exponent` for a positive base, in a form that XLA vectorises on a CPU."""
    return jnp.exp(exponent * jnp.log(base))


def _fourth_root(value: jax.Array) -> jax.Array:
    return jnp.sqrt(jnp.sqrt(value))

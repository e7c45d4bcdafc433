"""The losses of receivers without glass: a tower's panels, a disc or a strip, and a cavity."""

import math
from typing import final

import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, check_range, optional_real, real
from heliograd._units import DEGREE, GRAVITY
from heliograd.thermal.common import check_below, check_singles
from heliograd.thermal.properties import PRANDTL, air_properties, power
from heliograd.thermal.receivers._loss_models import Losses
from heliograd.thermal.receivers._losses import black_exchange
from heliograd.thermal.receivers._receiver import Ambient, Receiver

_MIXING = 3.2  # the power in which natural and forced convection add
_ROUGHNESSES = np.array([0, 75e-5, 300e-5, 900e-5])  # of the cylinders that were measured


def _buoyancy_scale(surface: Array, ambient: Ambient) -> Array:
    """Gr^(1/3) k / L, W/(m2 K), which no length enters, with the properties of the far air."""
    air = ambient.temperature
    conductivity, viscosity = air_properties(air, ambient.pressure)
    difference = jnp.sqrt((surface - air) ** 2 + 1e-4)
    return conductivity * power(GRAVITY * difference / (air * viscosity**2), 1 / 3)


def rough_cylinder(reynolds: Array, roughness: Real) -> Array:
    """Siebers and Kraabel's Nusselt number in a cross wind, for a `roughness` / diameter.

    Their curves jump where the roughness starts to act. Here they blend over 10 % either side.
    """
    smooth = 0.3 + 0.488 * jnp.sqrt(reynolds) * power(1 + power(reynolds / 282_000, 0.625), 0.8)
    full = 0.0455 * power(reynolds, 0.81)
    rough = (
        (7e5, jnp.minimum(2.57e-3 * power(reynolds, 0.98), full)),
        (1.8e5, jnp.minimum(0.0135 * power(reynolds, 0.89), full)),
        (1e5, full),
    )
    nusselt = smooth
    for (onset, curve), chosen in zip(rough, np.eye(4)[1:], strict=True):
        acting = jnp.clip((reynolds / onset - 0.9) / 0.2, 0, 1)
        nusselt += jnp.interp(roughness, _ROUGHNESSES, chosen) * acting * (curve - smooth)
    return nusselt


@final
class OpenLoss(Losses):
    """A grey face in the open air, with Siebers and Kraabel's mixed convection.

    That is for large upright faces, and may be well too low. The face radiates to surroundings
    that are half sky and half as warm as the air. It ignores a solver's `glass_absorbed`.

    Attributes:
        width: The face's area per metre of the fluid's way, m. That of tubes is their outline's.
        span: Along the wind, m: a flat face's breadth, or a cylinder's diameter.
        roughness: Of a cylinder, m: the radius of its tubes. None is a flat face, whose boundary
            layer is laminar or turbulent from its edge, whichever takes more.
        back: The loss through the insulation behind it, W/(m2 K).
    """

    width: Real = real()
    span: Real = real()
    roughness: Real | None = optional_real()
    back: Real = real(default=0.0)

    def __check_init__(self) -> None:
        check_singles("open face", self)
        check_range("The face's width", self.width, 0, unit="m", above=True)
        check_range("The face's span", self.span, 0, unit="m", above=True)
        check_range("The face's back", self.back, 0, unit="W/(m2 K)")
        if self.roughness is not None:
            check_range("The face's roughness", self.roughness, 0, unit="m")

    def _paths(
        self, receiver: Receiver, surface: Array, ambient: Ambient, sun: Array
    ) -> dict[str, Array]:
        air = ambient.temperature
        natural = 0.098 * _buoyancy_scale(surface, ambient) * power(surface / air, -0.14)
        conductivity, viscosity = air_properties((surface + air) / 2, ambient.pressure)
        reynolds = jnp.sqrt((ambient.wind_speed * self.span / viscosity) ** 2 + 1e-2)
        if self.roughness is None:
            layer = jnp.maximum(0.664 * jnp.sqrt(reynolds), 0.037 * power(reynolds, 0.8))
            nusselt = layer * PRANDTL ** (1 / 3)
        else:
            nusselt = rough_cylinder(reynolds, self.roughness / self.span)
        forced = nusselt * conductivity / self.span
        film = power(power(natural, _MIXING) + power(forced, _MIXING), 1 / _MIXING)
        black = (black_exchange(surface, ambient.sky) + black_exchange(surface, air)) / 2
        return {
            "radiation": self.width * receiver.emittance(surface) * black,
            "convection": self.width * film * (surface - air),
            "back": self.width * self.back * (surface - air),
        }


def cavity_wall(mouth: Real, diameter: Real, depth: Real) -> Real:
    """The area inside a cylindrical cavity, with its back and the lip around its `mouth`, m2."""
    return math.pi * (diameter * depth + (2 * diameter**2 - mouth**2) / 4)


@final
class CavityLoss(Losses):
    """A cylindrical cavity with grey, diffuse walls at one temperature, facing sideways or down.

    Natural convection is Stine and McDonald's, and Ma's for a side wind adds to it. The mouth
    radiates to surroundings as warm as the air. It ignores a solver's `glass_absorbed`.

    Attributes:
        mouth: The diameter of its opening, m; at most `diameter`.
        diameter, depth: Of the cylinder inside, m.
        length: Of the fluid's way, over which the loss is spread, m.
        tilt: Of the mouth's axis below level, rad: 0 faces sideways, and pi / 2 down.
        insulation: The conductance through its walls, W/K.
    """

    mouth: Real = real()
    diameter: Real = real()
    depth: Real = real()
    length: Real = real()
    tilt: Real = real(default=45 * DEGREE)
    insulation: Real = real(default=0.0)

    def __check_init__(self) -> None:
        check_singles("cavity", self)
        for name in ("mouth", "diameter", "depth", "length"):
            check_range(f"The cavity's {name}", getattr(self, name), 0, unit="m", above=True)
        check_below("The cavity's mouth", self.mouth, "its diameter", self.diameter, equal=True)
        check_range("The cavity's tilt", self.tilt, 0, 90.001 * DEGREE, unit="rad")
        check_range("The cavity's insulation", self.insulation, 0, unit="W/K")

    def _paths(
        self, receiver: Receiver, surface: Array, ambient: Ambient, sun: Array
    ) -> dict[str, Array]:
        air, own = ambient.temperature, receiver.emittance(surface)
        opening = math.pi * self.mouth**2 / 4
        wall = cavity_wall(self.mouth, self.diameter, self.depth)
        emittance = own / (own + (1 - own) * opening / wall)
        share, cosine = self.mouth / self.diameter, jnp.maximum(jnp.cos(self.tilt), 1e-4)
        shape = 0.088 * power(cosine, 2.47) * power(share, 1.12 - 0.982 * share)
        natural = shape * _buoyancy_scale(surface, ambient) * power(surface / air, 0.18)
        forced = 0.1967 * power(ambient.wind_speed + 1e-6, 1.849)
        paths = {
            "radiation": opening * emittance * black_exchange(surface, air),
            "convection": wall * (natural + forced) * (surface - air),
            "back": self.insulation * (surface - air),
        }
        return {name: loss / self.length for name, loss in paths.items()}

"""A collector's loss from the coefficients of a test to ISO 9806:2017."""

from typing import ClassVar, final

import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, check_range, real
from heliograd._units import DEGREE, STEFAN_BOLTZMANN
from heliograd.thermal.common import check_singles
from heliograd.thermal.receivers._loss_models import Losses
from heliograd.thermal.receivers._receiver import Ambient, Receiver

_TEST_WIND = 3.0  # m/s
_COLDEST = -20.0  # K from the air; below it the even powers are held, so that the loss keeps rising


@final
class RatedLoss(Losses):
    """The loss of a collector that was tested to ISO 9806:2017. Per area it is

        a1 dT + a2 dT^2 + a3 u dT - a4 E + a6 u G + a7 u E + a8 dT^4

    with dT from the air to the mean fluid, u the wind less 3 m/s, G the irradiance, and E the
    long-wave irradiance less a black body's at the air's temperature. More than 20 K below the
    air, the even powers are held. The surface is the fluid itself, so the receiver's channel is
    `Lumped`. Give a solver G times `width` as `glass_absorbed`.

    Attributes:
        width: The area that the coefficients refer to, per metre of the fluid's way, m.
        a1: The heat loss coefficient, W/(m2 K).
        a2: Its rise with temperature, W/(m2 K2).
        a3: Its rise with the wind, J/(m3 K).
        a4: The share of E that counts.
        a6: The fall of the peak efficiency with the wind, s/m.
        a7: The fall of `a4` with the wind, s/m.
        a8: The radiation loss, W/(m2 K4).
        tilt: From level, rad. What is not sky is ground as warm as the air.
    """

    _on_mean_temperature: ClassVar = True

    width: Real = real()
    a1: Real = real()
    a2: Real = real(default=0.0)
    a3: Real = real(default=0.0)
    a4: Real = real(default=0.0)
    a6: Real = real(default=0.0)
    a7: Real = real(default=0.0)
    a8: Real = real(default=0.0)
    tilt: Real = real(default=45 * DEGREE)

    def __check_init__(self) -> None:
        check_singles("rated loss", self)
        check_range("The collector's width", self.width, 0, unit="m", above=True)
        for name in ("a1", "a2", "a3", "a4", "a6", "a7", "a8", "tilt"):
            check_range(name, getattr(self, name), 0)

    def _paths(
        self, receiver: Receiver, surface: Array, ambient: Ambient, sun: Array
    ) -> dict[str, Array]:
        air, wind = ambient.temperature, ambient.wind_speed - _TEST_WIND
        excess = surface - air
        square = jnp.maximum(excess, _COLDEST) ** 2
        sky = (1 + jnp.cos(self.tilt)) / 2 * STEFAN_BOLTZMANN * (ambient.sky**4 - air**4)
        linear = self.a1 + self.a3 * wind
        loss = jnp.where(linear < 0, 0, linear) * excess + (self.a2 + self.a8 * square) * square
        loss += (self.a7 * wind - self.a4) * sky
        return {"heat": self.width * loss + self.a6 * wind * sun}

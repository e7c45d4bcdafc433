"""A flat plate's loss from its construction: Klein's top loss, and Hottel, Whillier and Bliss."""

from typing import NamedTuple, final

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, check_range, optional_real, real, whole_number
from heliograd._units import DEGREE, STEFAN_BOLTZMANN
from heliograd.thermal.common import check_singles
from heliograd.thermal.properties import power, wind_film
from heliograd.thermal.receivers._channels import Pipes
from heliograd.thermal.receivers._loss_models import Losses
from heliograd.thermal.receivers._receiver import Ambient, Receiver

_PASSES = 3  # for the mean plate temperature; each cuts its error at least tenfold
_MAX_WIND = 10.0  # m/s; beyond it Klein's fit runs toward a pole


def top_loss(
    plate: Array, air: Array, film: Real, covers: int, emittance: Real, glass: Real, tilt: Real
) -> tuple[Array, Array]:
    """Klein's top loss coefficient by radiation and by convection, W/(m2 K).

    For one to three `covers` of emittance `glass`, a mean `plate` temperature from the air's to
    200 C, and a sky as warm as the air. A `tilt` (rad) beyond 70 degrees counts as 70.
    """
    f = (1 + 0.089 * film - 0.1166 * film * emittance) * (1 + 0.07866 * covers)
    c = 520 * (1 - 0.000051 * jnp.minimum(tilt / DEGREE, 70) ** 2)
    difference = jnp.sqrt((plate - air) ** 2 + 1e-4)
    gap = c / plate * power(difference / (covers + f), 0.430 * (1 - 100 / plate))
    screens = (2 * covers + f - 1 + 0.133 * emittance) / glass - covers
    resistance = 1 / (emittance + 0.00591 * covers * film) + screens
    return _radiation_film(plate, air) / resistance, 1 / (covers / gap + 1 / film)


def _radiation_film(one: Array, other: Array) -> Array:
    return STEFAN_BOLTZMANN * (one + other) * (one**2 + other**2)


class PlateState(NamedTuple):
    """A plate between two risers."""

    temperature: Array  # its mean, K
    coefficient: Array  # U_L, W/(m2 K)
    fin_efficiency: Array  # F
    effective: Array  # the same, with the strip over the riser
    paths: dict[str, Array]  # W/m2


@final
class FlatPlateLoss(Losses):
    """A flat plate, by Klein's top loss and the fin of Hottel, Whillier and Bliss.

    Klein's fit is for one to three covers, a plate from the air's temperature to 200 C, and a sky
    as warm as the air. In it the wind counts up to 10 m/s, and the tilt up to 70 degrees.

    The receiver's emittance is the plate's, and its surface is the plate over a riser. Give a
    solver the absorbed sunlight as `glass_absorbed` too.

    Attributes:
        width: Across the flow, m.
        back, edge: The loss coefficients of the back and the edges, per area of plate, W/(m2 K).
        sheet: The plate's conductivity times its thickness, W/K. It is a fin between the
            receiver's `Pipes`; None is a plate at one temperature, as over a `Duct`.
        covers: 0 to 4 panes. A bare plate sees the sky above it and ground as warm as the air.
        cover_emittance: Of the panes in the infrared; the default is assumed.
        tilt: From level, 0 to pi / 2 rad; the default is assumed.
        coefficient: A given U_L, W/(m2 K), in place of the top, back and edge losses.
    """

    width: Real = real()
    back: Real = real(default=0.0)
    edge: Real = real(default=0.0)
    sheet: Real | None = optional_real()
    covers: int = eqx.field(static=True, default=1)
    cover_emittance: Real = real(default=0.88)
    tilt: Real = real(default=45 * DEGREE)
    coefficient: Real | None = optional_real()

    def __check_init__(self) -> None:
        check_singles("flat plate", self)
        check_range("The plate's width", self.width, 0, unit="m", above=True)
        for name in ("back", "edge", "coefficient"):
            if (value := getattr(self, name)) is not None:
                check_range(f"The plate's {name}", value, 0, unit="W/(m2 K)")
        if self.sheet is not None:
            check_range("The plate's sheet", self.sheet, 0, unit="W/K", above=True)
        whole_number("The plate's covers", self.covers, 0, 4)
        check_range("cover_emittance", self.cover_emittance, 0, 1, above=True)
        check_range("The plate's tilt", self.tilt, 0, 90.001 * DEGREE, unit="rad")

    def _paths(
        self, receiver: Receiver, surface: Array, ambient: Ambient, sun: Array
    ) -> dict[str, Array]:
        paths = self._state(receiver, surface, ambient, sun).paths
        return {name: self.width * loss for name, loss in paths.items()}

    def _state(
        self, receiver: Receiver, surface: Array, ambient: Ambient, sun: Array
    ) -> PlateState:
        """The plate, with its coefficients taken at its own mean temperature."""
        plate = surface
        for _ in range(1 if self.sheet is None else _PASSES):
            conductances = self._conductances(receiver, jnp.maximum(plate, 150), ambient)
            total = jnp.full_like(plate, 1e-6) + sum(u for u, _ in conductances.values())
            fin, effective, resistance = self._fin(receiver, total)
            lost = sum(u * (surface - sink) for u, sink in conductances.values())
            plate = surface + resistance * (sun / self.width - lost)
        paths = {name: u * (plate - sink) for name, (u, sink) in conductances.items()}
        return PlateState(plate, total, fin, effective, paths)

    def _conductances(
        self, receiver: Receiver, plate: Array, ambient: Ambient
    ) -> dict[str, tuple[Real, Array]]:
        """Each path's coefficient, and the temperature that it leads to."""
        air = ambient.temperature
        if self.coefficient is not None:
            return {"heat": (self.coefficient, air)}
        emittance, around = receiver.emittance(plate), air
        if self.covers:
            film = wind_film(jnp.minimum(ambient.wind_speed, _MAX_WIND))
            radiation, convection = top_loss(
                plate, air, film, self.covers, emittance, self.cover_emittance, self.tilt
            )
        else:
            around = (air**4 + (1 + jnp.cos(self.tilt)) / 2 * (ambient.sky**4 - air**4)) ** 0.25
            radiation = emittance * _radiation_film(plate, around)
            convection = wind_film(ambient.wind_speed)
        return {
            "radiation": (radiation, around),
            "convection": (convection, air),
            "back": (self.back, air),
            "edge": (self.edge, air),
        }

    def _fin(self, receiver: Receiver, coefficient: Array) -> tuple[Array, Array, Array]:
        """F, the same with the riser's strip, and the rest of that over U_L, m2 K/W."""
        if self.sheet is None:
            return jnp.ones_like(coefficient), jnp.ones_like(coefficient), 0 * coefficient
        count = receiver.channel.count if isinstance(receiver.channel, Pipes) else 1.0
        span = jnp.maximum(self.width / count - receiver.diameter, 0)
        square = coefficient * span**2 / (4 * self.sheet)
        # (1 - tanh(x) / x) / x^2, which cancels badly for a short fin.
        x = jnp.sqrt(jnp.maximum(square, 0.04))
        series = 1 / 3 - square * (2 / 15 - square * 17 / 315)
        shape = jnp.where(square < 0.04, series, (1 - jnp.tanh(x) / x) / x**2)
        resistance = shape * span**2 / (4 * self.sheet) * span * count / self.width
        return 1 - shape * square, 1 - resistance * coefficient, resistance

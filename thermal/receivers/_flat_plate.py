"""A flat plate's loss from its construction: its covers, and Hottel, Whillier and Bliss."""

from typing import NamedTuple, final

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real, check_range, optional_real, real, whole_number
from heliograd._units import DEGREE
from heliograd.thermal.common import check_singles
from heliograd.thermal.properties import wind_film
from heliograd.thermal.receivers._channels import Pipes
from heliograd.thermal.receivers._glazing import balanced_top, klein_top, radiation_film
from heliograd.thermal.receivers._loss_models import Losses
from heliograd.thermal.receivers._receiver import Ambient, Receiver

_PASSES = (
    3  # for the plate's mean temperature and the covers'; each cuts its error at least tenfold
)
_MAX_WIND = 10.0  # m/s; beyond it Klein's fit runs toward a pole


class PlateState(NamedTuple):
    """A plate between two risers."""

    temperature: Array  # its mean, K
    coefficient: Array  # U_L, W/(m2 K)
    fin_efficiency: Array  # F
    effective: Array  # the same, with the strip over the riser
    paths: dict[str, Array]  # W/m2
    cover_gain: Array  # W/m2 by which the sunlight in the covers lessens those


@final
class FlatPlateLoss(Losses):
    """A flat plate, by a balance of each cover and the fin of Hottel, Whillier and Bliss.

    The air in the gaps follows Hollands's correlation, and the covers see a sky as warm as the air.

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
        gap: Beneath each cover, m; the default is assumed. None takes Klein's fit instead, which is
            for one to three covers, a plate up to 200 C and a wind up to 10 m/s.
        cover_share: The sunlight that each cover absorbs, over the plate's.
    """

    width: Real = real()
    back: Real = real(default=0.0)
    edge: Real = real(default=0.0)
    sheet: Real | None = optional_real()
    covers: int = eqx.field(static=True, default=1)
    cover_emittance: Real = real(default=0.88)
    tilt: Real = real(default=45 * DEGREE)
    coefficient: Real | None = optional_real()
    gap: Real | None = eqx.field(default=0.025, converter=lambda x: x if x is None else as_real(x))
    cover_share: Real = real(default=0.0)

    def __check_init__(self) -> None:
        check_singles("flat plate", self)
        check_range("The plate's width", self.width, 0, unit="m", above=True)
        for name in ("back", "edge", "coefficient"):
            if (value := getattr(self, name)) is not None:
                check_range(f"The plate's {name}", value, 0, unit="W/(m2 K)")
        if self.sheet is not None:
            check_range("The plate's sheet", self.sheet, 0, unit="W/K", above=True)
        if self.gap is not None:
            check_range("The plate's gap", self.gap, 0, unit="m", above=True)
        check_range("The plate's cover_share", self.cover_share, 0)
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
        plate, air = surface, ambient.temperature
        shares = [0.7 * (1 - k / self.covers) - 0.45 / self.covers for k in range(self.covers)]
        covers = [air + share * (surface - air) for share in shares]  # a guess
        balanced = self.covers and self.gap is not None and self.coefficient is None
        for _ in range(_PASSES if balanced or self.sheet is not None else 1):
            faces = [jnp.maximum(x, 150) for x in (plate, *covers)]
            conductances, covers = self._conductances(receiver, faces, ambient, sun)
            total = jnp.full_like(plate, 1e-6) + sum(u for u, _ in conductances.values())
            fin, effective, resistance = self._fin(receiver, total)
            lost = sum(u * (surface - sink) for u, sink in conductances.values())
            plate = surface + resistance * (sun / self.width - lost)
        paths = {name: u * (plate - sink) for name, (u, sink) in conductances.items()}
        gain = sum((u * (sink - air) for u, sink in conductances.values() if balanced), 0 * plate)
        return PlateState(plate, total, fin, effective, paths, gain)

    def _conductances(
        self, receiver: Receiver, faces: list[Array], ambient: Ambient, sun: Array
    ) -> tuple[dict[str, tuple[Real, Array]], list[Array]]:
        """Each path's coefficient and the temperature that it leads to, and a better guess at the
        covers than the `faces` hold after the plate."""
        air, (plate, *covers) = ambient.temperature, faces
        if self.coefficient is not None:
            return {"heat": (self.coefficient, air)}, covers
        emittance, film, sinks = (
            receiver.emittance(plate),
            wind_film(ambient.wind_speed),
            (air, air),
        )
        if not self.covers:
            around = (air**4 + (1 + jnp.cos(self.tilt)) / 2 * (ambient.sky**4 - air**4)) ** 0.25
            top, sinks = (emittance * radiation_film(plate, around), film), (around, air)
        elif self.gap is None:
            film = wind_film(jnp.minimum(ambient.wind_speed, _MAX_WIND))
            top = klein_top(
                plate, air, film, self.covers, emittance, self.cover_emittance, self.tilt
            )
        else:
            outside, emittances = (air, ambient.pressure, film), (emittance, self.cover_emittance)
            absorbed = self.cover_share * sun / self.width
            found = balanced_top(faces, outside, emittances, (self.gap, self.tilt), absorbed)
            top, sinks, covers = found[:2], (found.sink, found.sink), found.covers
        paths = {"radiation": (top[0], sinks[0]), "convection": (top[1], sinks[1])}
        return {**paths, "back": (self.back, air), "edge": (self.edge, air)}, covers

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

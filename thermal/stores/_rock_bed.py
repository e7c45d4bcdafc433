"""A packed bed of rock that air blows through."""

from typing import final

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, optional_real, ratio, real, whole_number
from heliograd.thermal.common import check_singles
from heliograd.thermal.stores._store import (
    Demand,
    FlowStore,
    HeatSource,
    StoreFlows,
    after_conduction,
    after_losses,
    check_store,
)

MAX_SLICES = 2000


@final
class RockBed(FlowStore):
    """A bed by Schumann's two-phase equations, without the heat that its air holds.

    The coefficient per volume is Lof and Hawley's, 650 (G / D)**0.7 W/(m3 K). Each slice has the
    effectiveness 2 n / (2 + n) for its n transfer units, which is of second order. That cannot
    pass 1, so fewer slices than half the bed's transfer units blur its front. Each rock is at
    one temperature, which holds below a Biot number of 0.1.

    Attributes:
        length: Along the flow, m.
        area: Across it, m2; the section is taken to be square.
        rock_diameter: Of one rock, m.
        bulk_density: Of the bed with its voids, kg/m3.
        specific_heat: Of the rock, J/(kg K).
        air_specific_heat: Of the air, J/(kg K).
        loss_coefficient: Of its whole surface, W/(m2 K).
        conductivity: Of the bed along its length, W/(m K).
        room_temperature: Around it, K. None is the outside air.
        max_temperature: Which the collectors' air does not exceed, K.
        slices: The number of nodes along the flow, 1 to 2,000.
        infinite_ntu: Take air and rock to be at one temperature in each slice, after Hughes. That
            is fit above 10 transfer units.
    """

    length: Array = real()
    area: Array = real()
    rock_diameter: Array = real(default=0.02)
    bulk_density: Array = real(default=1600.0)
    specific_heat: Array = real(default=880.0)
    air_specific_heat: Array = real(default=1010.0)
    loss_coefficient: Array = real(default=0.0)
    conductivity: Array = real(default=0.0)
    room_temperature: Array | None = optional_real()
    max_temperature: Array = real(default=368.15)
    slices: int = eqx.field(static=True, default=200)
    infinite_ntu: bool = eqx.field(static=True, default=False)

    def __check_init__(self) -> None:
        check_singles("rock bed", self)
        whole_number("slices", self.slices, 1, MAX_SLICES)
        sizes = "length", "area", "rock_diameter", "bulk_density"
        check_store("rock bed", self, (*sizes, "specific_heat", "air_specific_heat"))

    @property
    def volume(self) -> Array:
        """Of the bed with its voids, m3."""
        return self.length * self.area

    def transfer_units(self, mass_flow: Real) -> Array:
        """The number of transfer units (NTU) of the whole bed.

        Args:
            mass_flow: Of the air, kg/s.
        """
        flow = jnp.maximum(mass_flow, 1e-9 * self.area)
        return self._h_v(flow) * self.volume / (flow * self.air_specific_heat)

    def biot_number(self, mass_flow: Real, conductivity: Real, surface: Real) -> Array:
        """The Biot number of a rock, on its radius.

        Args:
            mass_flow: Of the air, kg/s.
            conductivity: Of the rock itself, W/(m K).
            surface: Of the rocks, per volume of bed, m2/m3.
        """
        return self._h_v(mass_flow) / surface * self.rock_diameter / (2 * conductivity)

    def _h_v(self, mass_flow: Real) -> Array:
        """The volumetric heat transfer coefficient, W/(m3 K)."""
        return 650 * (mass_flow / (self.area * self.rock_diameter)) ** 0.7

    @property
    def _slice(self) -> Array:
        """One slice's heat capacity, J/K."""
        return self.volume * self.bulk_density * self.specific_heat / self.slices

    @property
    def _stream_specific_heat(self) -> Array:
        return self.air_specific_heat

    def _uniform_state(self, temperature: Array) -> Array:
        return jnp.full(self.slices, temperature)

    def _heat(self, state: Array, datum: Array) -> Array:
        return self._slice * (state - datum).sum()

    def _air_pass(self, state: Array, flow: Array, step: Real) -> tuple[Array, Array, Array]:
        """For air that comes in at the first slice's temperature: its fall in each slice. Also the
        further fall per kelvin of a hotter inlet, and its heat capacity over a slice's."""
        turnover = flow * self.air_specific_heat * step / self._slice
        ntu = self.transfer_units(flow) / self.slices
        # `eps` is a slice's effectiveness.
        eps = jnp.minimum(2 * ntu / (2 + ntu), 1) if not self.infinite_ntu else 1.0
        # On the rock's mean temperature over the step, but never so much that it overshoots.
        eps = eps / jnp.maximum(1 + eps * turnover / 2, eps * turnover)
        rock, kept = state - state[0], 1 - eps
        air, from_inlet = jnp.pad(eps * rock[:-1], (1, 0)), jnp.zeros_like(rock).at[0].set(1)
        both = jnp.stack([air, from_inlet])
        for reach in (2**k for k in range((self.slices - 1).bit_length())):
            both, kept = both + kept * jnp.pad(both[:, :-reach], ((0, 0), (reach, 0))), kept**2
        return eps * (both[0] - rock), eps * both[1], turnover

    def _flow(self, state: Array, flow: Array, inlet: Array, step: Real) -> tuple[Array, Array]:
        ordered = jnp.where(flow < 0, state[::-1], state)
        own, per_kelvin, turnover = self._air_pass(ordered, jnp.abs(flow), step)
        falls = own + per_kelvin * (inlet - ordered[0])
        return state + turnover * jnp.where(flow < 0, falls[::-1], falls), falls.sum()

    def _advance(
        self, state: Array, solar: HeatSource, load: Demand, air: Array, step: float, parallel: bool
    ) -> tuple[Array, StoreFlows]:
        """The collectors' air goes to the load first, and the rest through the bed. While their
        fan is off, the same flow can take heat back from the bed."""
        power, cold = load.power, load.cold
        # The load's own stream must reach its supply's temperature to take all that it asks.
        alone, stream = solar.gain(cold), power / (load.supply - cold)
        direct = jnp.minimum(alone * jnp.minimum(stream / solar.rate, 1), power)
        source = cold + (state[-1] - cold) * ratio(alone - direct, alone)
        headroom = solar.rate * jnp.maximum(self.max_temperature - source, 0)
        heat = jnp.maximum(jnp.minimum(solar.gain(source), headroom), direct)
        surplus = heat - direct
        duty = jnp.maximum(solar.duty(heat, source), ratio(surplus, headroom))

        charging = surplus > 0
        deficit = jnp.maximum(jnp.minimum(power, stream * (state[0] - cold)) - direct, 0)
        # A little longer than the top's temperature asks for, since the air leaves cooler.
        needed = 1.25 * deficit / (solar.rate * jnp.maximum(state[0] - cold, 1e-3))
        share = jnp.where(charging, duty * ratio(surplus, heat), jnp.minimum(needed, 1 - duty))
        ordered = jnp.where(charging, state, state[::-1])
        flow = solar.rate / self.air_specific_heat
        own, per_kelvin, turnover = self._air_pass(ordered, flow, share * step)
        wanted = surplus * step / self._slice
        from_inlet = (wanted - turnover * own.sum()) * per_kelvin / per_kelvin.sum()
        from_return = turnover * per_kelvin * (cold - ordered[0])
        rises = turnover * own + jnp.where(charging, from_inlet, from_return)
        given = -rises.sum() * self._slice / step
        used = jnp.where(charging, 1.0, jnp.clip(ratio(deficit, given), 0, 1))
        state += used * jnp.where(charging, rises, rises[::-1])
        state, lost = self._standby(state, air, step)
        return state, StoreFlows(heat, direct + used * given * ~charging, lost, duty)

    def _standby(self, state: Array, air: Array, step: Real) -> tuple[Array, Array]:
        ends, thickness = np.bincount([0, self.slices - 1]), self.length / self.slices
        surfaces = 4 * jnp.sqrt(self.area) * thickness + self.area * ends.astype(np.float32)
        room = air if self.room_temperature is None else self.room_temperature
        state, lost = after_losses(state, room, self.loss_coefficient * surfaces, self._slice, step)
        fourier = self.conductivity * self.area / thickness * step / self._slice
        return after_conduction(state, fourier), lost

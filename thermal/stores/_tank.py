"""A stratified tank of liquid."""

import math
from typing import final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, optional_real, ratio, real, whole_number
from heliograd.thermal.common import check_singles
from heliograd.thermal.stores._store import (
    Demand,
    FlowStore,
    Offer,
    Served,
    check_store,
    conducted,
    cooled,
    first_zero,
)

MAX_LAYERS = 100
_TRICKLE = 1e-6  # layers; the least that moves in a step, so that heat always has a carrier
_BAND = 5.0  # K above the supply, over which a load moves from a parallel heater to the tank
_DUTIES = np.array([0, 0.03, 0.1, 0.25, 0.55, 1], np.float32)  # between which the pump's is found


@final
class Tank(FlowStore):
    """An upright cylinder in equal, mixed layers, with constant properties; water's by default.

    A flow passes from layer to layer, and one that is colder than those beneath it mixes with them.
    The collectors draw from the bottom and return to the top. The load draws from the top
    through a tempering valve. One layer is a fully mixed tank.

    Attributes:
        volume: m3.
        loss_coefficient: Of its whole surface, W/(m2 K).
        height_ratio: Height over diameter.
        room_temperature: Around it, K. None is the outside air.
        max_temperature: Which the collectors' return does not exceed, K.
        integrated: Whether it is itself the absorber, so that it also cools through the collector.
    """

    volume: Array = real()
    loss_coefficient: Array = real(default=1.0)
    height_ratio: Array = real(default=2.0)
    room_temperature: Array | None = optional_real()
    max_temperature: Array = real(default=368.15)
    density: Array = real(default=992.0)
    specific_heat: Array = real(default=4180.0)
    conductivity: Array = real(default=0.63)
    layers: int = eqx.field(static=True, default=10)
    integrated: bool = eqx.field(static=True, default=False)

    def __check_init__(self) -> None:
        check_singles("tank", self)
        whole_number("layers", self.layers, 1, MAX_LAYERS)
        check_store("tank", self, ("volume", "height_ratio", "density", "specific_heat"))

    @property
    def height(self) -> Array:
        """m."""
        return self.height_ratio * jnp.cbrt(4 * self.volume / (math.pi * self.height_ratio))

    @property
    def _layer(self) -> Array:
        """One layer's heat capacity, J/K."""
        return self.volume * self.density * self.specific_heat / self.layers

    @property
    def _stream_heat(self) -> Array:
        return self.specific_heat

    def _start(self, temperature: Array) -> Array:
        return jnp.full(self.layers, temperature)

    def _heat(self, state: Array, datum: Array) -> Array:
        return self._layer * (state - datum).sum()

    def _serve(
        self, state: Array, offer: Offer, demand: Demand, air: Array, step: float, parallel: bool
    ) -> tuple[Array, Served]:
        per_watt = step / self._layer  # K that one layer gains
        if self.integrated:
            mean, rise = state.mean(), per_watt / self.layers
            heat = (offer.free - mean) / (offer.softness + rise)
            heat = jnp.minimum(heat, jnp.maximum(self.max_temperature - state[0], 0) / rise)
            state, duty = state + heat * rise, 0 * heat
        else:
            state, heat, duty = self._charged(state, offer, per_watt)

        excess, wanted = state - demand.cold, demand.power * per_watt
        most, held = wanted / (demand.supply - demand.cold), jnp.maximum(excess, 1e-3)
        # What a plug would need, then a little more than the mixed layers do. The valve trims that.
        above = (np.tri(self.layers, k=-1, dtype=np.float32) * held).sum(axis=1)
        drawn = (jnp.clip((wanted - above) / held, 0, 1) * jnp.clip(10 * excess, 0, 1)).sum()
        drawn = jnp.maximum(jnp.minimum(drawn * (1.02 + 0.1 * drawn), most), _TRICKLE)
        if parallel:
            top = _leaving(state[::-1], drawn)[0]
            drawn = jnp.maximum(drawn * jnp.clip((top - demand.supply) / _BAND, 0, 1), _TRICKLE)
        top, emptied = _leaving(state[::-1], drawn)
        given = jnp.maximum(top - demand.cold, 0) * emptied
        used = jnp.minimum(ratio(wanted, given), 1)
        state += used * _pushed(state[::-1], drawn, demand.cold)[::-1]
        state, lost = self._rest(state, air, step)
        return state, Served(heat, used * given / per_watt, lost, duty)

    def _charged(self, state: Array, offer: Offer, per_watt: Array) -> tuple[Array, Array, Array]:
        """The state, the heat in W, and the share of the step for which the flow runs.

        That share leaves the collectors their deadband ahead of the bottom as it is afterward. If
        it were judged by the bottom as it was before, a sharp front would make it chatter, and
        ruin the derivatives.
        """

        def outcome(duty: Array) -> tuple[Array, ...]:
            moved = jnp.maximum(offer.rate * per_watt * duty, _TRICKLE)
            source, emptied = _leaving(state, moved)
            # Some of the return comes round again within the step.
            resistance = offer.resistance + moved / (offer.rate * emptied) - 1 / offer.rate
            lead = jnp.maximum(offer.free - source, 0)
            return moved, source, emptied, lead * duty / (offer.softness * duty + resistance)

        moved, source, emptied, heat = jax.vmap(outcome)(jnp.asarray(_DUTIES))
        inlets = source + heat * per_watt / emptied
        bottoms = state[-1] + jax.vmap(_pushed, (None, 0, 0))(state, moved, inlets)[:, -1]
        duty = first_zero(offer.free - heat * offer.softness - offer.deadband - bottoms, _DUTIES)
        moved, source, emptied, heat = outcome(duty)
        room = jnp.maximum(self.max_temperature - source, 0)
        rise = jnp.minimum(heat * per_watt / emptied, room)
        state = _settled(state + _pushed(state, moved, source + rise))
        return state, rise * emptied / per_watt, duty * jnp.minimum(room / 2, 1)

    def _pass(self, state: Array, flow: Array, inlet: Array, step: Real) -> tuple[Array, Array]:
        moved = jnp.maximum(jnp.abs(flow) * self.specific_heat * step / self._layer, _TRICKLE)
        ordered = jnp.where(flow < 0, state[::-1], state)
        (source, emptied), change = _leaving(ordered, moved), _pushed(ordered, moved, inlet)
        after = state + jnp.where(flow < 0, change[::-1], change) * (flow != 0)
        return after, (inlet - source) * emptied / moved

    def _rest(self, state: Array, air: Array, step: Real) -> tuple[Array, Array]:
        height, ends = self.height, np.bincount([0, self.layers - 1]).astype(np.float32)
        end, side = self.volume / height, math.pi * height**2 / self.height_ratio
        conductances = self.loss_coefficient * (side / self.layers + end * ends)
        room = air if self.room_temperature is None else self.room_temperature
        state, lost = cooled(state, room, conductances, self._layer, step)
        fourier = self.conductivity * end * self.layers / height * step / self._layer
        state = conducted(state, fourier)
        return -_settled(-_settled(state)[::-1])[::-1], lost


def _passage(moved: Array, layers: int) -> tuple[Array, Array]:
    """When so many layers' worth flows through mixed layers: the share of any one that goes
    exactly 0, 1, ... layers on, by Poisson's law, and the share that goes farther than that."""
    steps = np.arange(layers, dtype=np.float32)
    factorials = np.cumsum(np.log(np.maximum(steps, 1)))
    exactly = jnp.exp(steps * jnp.log(moved) - moved - factorials)
    so_far = (np.tri(layers, dtype=np.float32) * (steps > 0) * exactly).sum(axis=1)
    return exactly, jnp.maximum(-jnp.expm1(-moved) - so_far, 0)


def _leaving(state: Array, moved: Array) -> tuple[Array, Array]:
    """Of what was in the layers and leaves by the last: its mean temperature, and its amount."""
    gone = _passage(moved, len(state))[1][::-1]
    return state[-1] + ((state - state[-1]) * gone).sum() / gone.sum(), gone.sum()


def _pushed(state: Array, moved: Array, inlet: Array) -> Array:
    """The change in the layers when so many layers' worth comes in ahead of the first."""
    (exactly, farther), depths = _passage(moved, len(state)), np.arange(len(state))
    apart = depths[:, None] - depths
    shares = exactly[np.maximum(apart, 0)] * (apart > 0)
    return (shares * (state - state[:, None])).sum(axis=1) + farther * (inlet - state)


def _settled(state: Array) -> Array:
    """The layers after a cold top has sunk, and mixed with all that it passed."""
    counts = np.arange(1, len(state) + 1, dtype=np.float32)
    shares = np.tri(len(state), dtype=np.float32) / counts[:, None]
    means = (shares * (state - state[0])).sum(axis=1)
    deepest = means.argmax()
    return jnp.where(counts <= deepest + 1, state[0] + means[deepest], state)

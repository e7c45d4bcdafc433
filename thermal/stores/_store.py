"""What every store of heat does, between a field of collectors and a load."""

import abc
from typing import NamedTuple, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, check_range, ratio
from heliograd.thermal.common import check_temperature


class Offer(NamedTuple):
    """The heat that the collectors can give in one time step, as a source with a resistance."""

    free: Array  # K, which their fluid reaches in the mean if no heat is taken
    softness: Array  # K/W by which heat that is taken lowers that
    resistance: Array  # K/W from there to the store's stream as it comes in
    rate: Array  # W/K, the flow's heat capacity while it runs
    deadband: Array  # K that their fluid must stay above that stream

    def at(self, source: Array, extra: Real = 0.0) -> Array:
        """W, for a stream at `source` (K) that warms by a further `extra` K/W."""
        lead, soft = self.free - source, self.softness + extra
        steady = lead / (soft + self.resistance)
        return jnp.maximum(jnp.minimum(steady, (lead - self.deadband) / soft), 0)

    def duty(self, heat: Array, source: Array) -> Array:
        """The share of the step for which the flow must run to carry that `heat`."""
        lead = jnp.maximum(self.free - heat * self.softness - source, 1e-3)
        return jnp.minimum(heat * self.resistance / lead, 1)


class Demand(NamedTuple):
    """What a load asks: one number each, or one for each step."""

    power: Array  # W
    supply: Array  # K that it needs
    cold: Array  # K at which its stream comes back, or is made up


class Served(NamedTuple):
    """A store's step."""

    collected: Array  # W
    delivered: Array
    lost: Array
    duty: Array  # of the collectors' flow


class Store(eqx.Module):
    """A store of heat. Its state is the temperatures of its nodes, from the hot end, in K."""

    @abc.abstractmethod
    def _start(self, temperature: Array) -> Array:
        """Its state at one even temperature."""

    @abc.abstractmethod
    def _heat(self, state: Array, datum: Array) -> Array:
        """What it holds above the temperature `datum`, J."""

    @abc.abstractmethod
    def _serve(
        self, state: Array, offer: Offer, demand: Demand, air: Array, step: float, parallel: bool
    ) -> tuple[Array, Served]:
        """One `step` of so many seconds. With a heater in `parallel`, it gives only heat that is
        hot enough by itself."""


class FlowStore(Store):
    """A store that a stream passes through, from its hot end to charge it or from the other."""

    @abc.abstractmethod
    def _pass(self, state: Array, flow: Array, inlet: Array, step: Real) -> tuple[Array, Array]:
        """The state after a `flow` (kg/s; negative to discharge), and the stream's mean fall."""

    @abc.abstractmethod
    def _rest(self, state: Array, air: Array, step: Real) -> tuple[Array, Array]:
        """The state after its losses and its mixing, and the loss in W."""

    @property
    @abc.abstractmethod
    def _stream_heat(self) -> Array:
        """The specific heat of the stream, J/(kg K)."""


def check_store(owner: str, store: FlowStore, positive: tuple[str, ...]) -> None:
    """Check the `positive` fields, and then those that a tank and a rock bed both have."""
    for name in positive:
        check_range(f"The {owner}'s {name}", getattr(store, name), 0, above=True)
    for name in ("loss_coefficient", "conductivity"):
        check_range(f"The {owner}'s {name}", getattr(store, name), 0)
    for name in ("room_temperature", "max_temperature"):
        check_temperature(f"The {owner}'s {name}", getattr(store, name))


@final
class NoStore(Store):
    """Collectors that heat the load's stream as it passes, and waste what it does not take."""

    def _start(self, temperature: Array) -> Array:
        return temperature[None]

    def _heat(self, state: Array, datum: Array) -> Array:
        return 0 * state[0]

    def _serve(
        self, state: Array, offer: Offer, demand: Demand, air: Array, step: float, parallel: bool
    ) -> tuple[Array, Served]:
        per_watt = ratio(demand.supply - demand.cold, demand.power)
        source = demand.supply if parallel else demand.cold
        # A stream that is thinner than the collectors' warms the more.
        extra = 0 * per_watt if parallel else jnp.maximum(per_watt - 1 / offer.rate, 0)
        heat = jnp.minimum(offer.at(source, extra), demand.power)
        served = Served(heat, heat, 0 * heat, offer.duty(heat, source + heat * extra))
        return (demand.cold + heat * per_watt)[None], served


def first_zero(falling: Array, places: Array | np.ndarray) -> Array:
    """Where the `falling` values at these places pass zero, or the end that is nearer to that."""
    ahead, behind = jax.nn.relu(falling[:-1]), jax.nn.relu(-falling[1:])
    return places[0] + (ratio(ahead, ahead + behind) * jnp.diff(places)).sum()


def cooled(
    state: Array, room: Array, conductances: Array, capacity: Array, step: Real
) -> tuple[Array, Array]:
    """Nodes of one heat `capacity` after a step of loss to the `room`, and that loss in W."""
    fall = (room - state) * jnp.expm1(-conductances * step / capacity)
    return state - fall, fall.sum() * capacity / step


def conducted(state: Array, share: Array) -> Array:
    """Nodes after each has passed that `share` of its lead to its neighbours; at most a quarter."""
    flows = jnp.pad(jnp.diff(state), 1) * jnp.minimum(share, 0.25)
    return state + jnp.diff(flows)

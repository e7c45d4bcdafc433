"""The march of a loop's stored heat through time. See `_substep.py`."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from heliograd.thermal.common import interpolate, running_integral, tolerance
from heliograd.thermal.loops._loop import Loop, Settings
from heliograd.thermal.loops._schedule import Schedule
from heliograd.thermal.loops._substep import Flows, Nodes, Thresholds, advance, tube_mask
from heliograd.thermal.receivers import flow_area, solid_capacity


class History(NamedTuple):
    """For each weather step and node."""

    heat: jax.Array  # at the end of the step, J
    gain: jax.Array  # of that heat, J
    peak: jax.Array  # the highest enthalpy, J/kg
    flows: Flows  # means over the step


class Ring(NamedTuple):
    """A loop as nodes, with its properties at the schedule's knots on a last axis."""

    cell: jax.Array  # the length of one, m
    datum: jax.Array  # the enthalpy from which the others count
    enthalpies: jax.Array
    density: jax.Array
    per_kelvin: jax.Array
    volume: jax.Array  # of the fluid in each node
    capacity: jax.Array  # of all else in it
    conductance: jax.Array  # to the air
    heats: jax.Array
    first: jax.Array  # each node's heat at the start
    limits: Thresholds

    @property
    def thawed(self) -> jax.Array:
        """A sub-step's heaters only hold a temperature, so a colder start is raised at once."""
        return self.first + jnp.maximum(self.limits.least_heat - self.first, 0)


def ring_of(
    loop: Loop, settings: Settings, knots: jax.Array, initial: jax.Array, cells: int
) -> Ring:
    """The loop in so many `cells`, at an even temperature `initial`."""
    fluid, receiver, cell = loop.fluid, loop.receiver, loop.length / cells
    marks = [loop.inlet_temperature, initial, settings.freeze, settings.startup]
    marks += [settings.startup + settings.band, settings.limit]
    enthalpies = fluid.enthalpy(jnp.concatenate([jnp.stack(marks), knots]))
    datum = enthalpies[0]
    _, start, freeze, startup, opened, limit = enthalpies[: len(marks)] - datum
    enthalpies = enthalpies[len(marks) :] - datum

    solid = solid_capacity(receiver) + loop.extra_heat_capacity
    tube = jnp.stack([cell * flow_area(receiver), cell * solid, jnp.zeros_like(cell)])
    # A node's heat must tell its temperature, so an empty header holds a trace of fluid.
    cold, hot = (
        jnp.stack([header.volume + 1e-3 * tube[0], header.heat_capacity, header.conductance])
        for header in (loop.cold_header, loop.hot_header)
    )
    volume, capacity, conductance = jnp.stack([cold, *[tube] * cells, hot], axis=1)
    density, per_kelvin = fluid.density(knots), 1 / fluid.specific_heat(knots)
    heats = jnp.outer(volume, running_integral(density, enthalpies)) + jnp.outer(capacity, knots)
    heats -= interpolate(0.0, enthalpies, heats)[:, None]
    first, least_heat = interpolate(jnp.stack([start, freeze])[:, None], enthalpies, heats)
    pinned = freeze + tolerance(freeze) * fluid.specific_heat(settings.freeze)
    limits = Thresholds(freeze, startup, opened - startup, limit, least_heat, pinned)
    nodes = volume, capacity, conductance
    return Ring(cell, datum, enthalpies, density, per_kelvin, *nodes, heats, first, limits)


def integrate(
    ring: Ring,
    schedule: Schedule,
    air: jax.Array,
    absorbed: jax.Array,
    duration: jax.Array,
    substeps: int,
) -> History:
    """March through steps of `duration` seconds under `absorbed` W/m, in `air` at so many K."""
    interval = duration / substeps
    below, above, per_heat = ring.heats.T[:-1], ring.heats.T[1:], 1 / jnp.diff(ring.heats).T
    losses, is_tube = ring.cell * schedule.loss.T, tube_mask(ring.first)
    secants = jnp.maximum(jnp.diff(losses) / jnp.diff(ring.enthalpies), 0)
    slopes = jnp.concatenate([secants[:, :1], secants], axis=1)
    properties = ring.enthalpies, schedule.knots, ring.density, ring.per_kelvin
    tables = jnp.stack(jnp.broadcast_arrays(*properties, losses, slopes), 1)

    # Keeping only each step's first state holds the memory of a reverse pass down.
    @jax.checkpoint
    def weather_step(held: jax.Array, weather: tuple) -> tuple[jax.Array, jax.Array]:
        flow, sun, outside, firsts, rises = weather

        def substep(_: int, state: jax.Array) -> jax.Array:
            """The rows of `state` are the nodes' heat, the sums of their flows, and a peak."""
            shares = (jnp.clip(state[0], below, above) - below) * per_heat
            values = firsts[:, None] + jnp.matmul(rises, shares, precision="highest")
            enthalpy, temperature, density, per_kelvin, loss, slope = values
            nodes = Nodes(
                enthalpy=enthalpy,
                inertia=(ring.volume * density + ring.capacity * per_kelvin) / interval,
                sun=is_tube * ring.cell * sun,
                loss=is_tube * loss + ring.conductance * (temperature - outside),
                slope=is_tube * slope + ring.conductance * per_kelvin,
            )
            held, flows = advance(state[0], nodes, flow, ring.limits, interval)
            peak = jnp.maximum(state[-1], flows.enthalpy)
            return jnp.concatenate([held[None], state[1:-1] + jnp.stack(flows), peak[None]])

        state = jnp.stack([held, *[jnp.zeros_like(held)] * 5, jnp.full_like(held, -jnp.inf)])
        state = lax.fori_loop(0, substeps, substep, state)
        return state[0], state

    weather = schedule.mass_flow, schedule.focus * absorbed, air, tables[..., 0], jnp.diff(tables)
    held, *sums, peaks = jnp.moveaxis(lax.scan(weather_step, ring.thawed, weather)[1], 1, 0)
    gains = jnp.diff(held, axis=0, prepend=ring.first[None])
    return History(held, gains, peaks, Flows(*(each / substeps for each in sums)))

"""The march of a loop's stored heat through time. See `_substep.py`."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from heliograd.thermal.common import interpolate, running_integral, tolerance
from heliograd.thermal.loops._loop import Loop, Settings
from heliograd.thermal.loops._schedule import Schedule
from heliograd.thermal.loops._substep import (
    Flows,
    Nodes,
    Thresholds,
    advance,
    advance_open,
    tube_mask,
)
from heliograd.thermal.receivers import flow_area, solid_capacity


class History(NamedTuple):
    """For each weather step and node."""

    heat: jax.Array  # at the end of the step, J
    gain: jax.Array  # of that heat, J
    peak: jax.Array  # the highest enthalpy, J/kg
    flows: Flows  # means over the step


class Grid(NamedTuple):
    """A loop in finite volumes, with its properties at the schedule's knots on a last axis."""

    cell: jax.Array  # the length of one, m
    datum: jax.Array  # the enthalpy from which the others count
    enthalpies: jax.Array
    density: jax.Array
    per_kelvin: jax.Array
    volume: jax.Array  # of the fluid in each node
    capacity: jax.Array  # of all else in it
    conductance: jax.Array  # to the air
    heats: jax.Array
    initial_heat: jax.Array  # each node's heat at the start
    limits: Thresholds

    @property
    def protected_heat(self) -> jax.Array:
        """The initial heat after freeze protection, which raises a colder start at once."""
        return self.initial_heat + jnp.maximum(self.limits.least_heat - self.initial_heat, 0)


def make_grid(
    loop: Loop, settings: Settings, knots: jax.Array, initial: jax.Array, cells: int
) -> Grid:
    """The loop in so many `cells`, at an even temperature `initial`."""
    fluid, receiver, cell = loop.fluid, loop.receiver, loop.length / cells
    set_points = [loop.inlet_temperature, initial, settings.freeze, settings.startup]
    set_points += [settings.startup + settings.band, settings.limit]
    enthalpies = fluid.enthalpy(jnp.concatenate([jnp.stack(set_points), knots]))
    datum = enthalpies[0]
    _, start, freeze, startup, opened, limit = enthalpies[: len(set_points)] - datum
    enthalpies = enthalpies[len(set_points) :] - datum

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
    initial_heat, least_heat = interpolate(jnp.stack([start, freeze])[:, None], enthalpies, heats)
    at_freeze = freeze + tolerance(freeze) * fluid.specific_heat(settings.freeze)
    limits = Thresholds(freeze, startup, opened - startup, limit, least_heat, at_freeze)
    nodes = volume, capacity, conductance
    return Grid(cell, datum, enthalpies, density, per_kelvin, *nodes, heats, initial_heat, limits)


def integrate(
    grid: Grid,
    schedule: Schedule,
    air: jax.Array,
    absorbed: jax.Array,
    duration: jax.Array,
    substeps: int,
    inlet: jax.Array | None = None,
) -> History:
    """March through steps of `duration` seconds under `absorbed` W/m, in `air` at so many K.

    With the enthalpy at the `inlet` for each step, the loop is open and nothing controls it.
    """
    interval = duration / substeps
    below, above, per_heat = grid.heats.T[:-1], grid.heats.T[1:], 1 / jnp.diff(grid.heats).T
    losses, is_tube = grid.cell * schedule.loss.T, tube_mask(grid.initial_heat)
    secants = jnp.maximum(jnp.diff(losses) / jnp.diff(grid.enthalpies), 0)
    slopes = jnp.concatenate([secants[:, :1], secants], axis=1)
    properties = grid.enthalpies, schedule.knots, grid.density, grid.per_kelvin
    tables = jnp.stack(jnp.broadcast_arrays(*properties, losses, slopes), 1)

    # Keeping only each step's first state holds the memory of a reverse pass down.
    @jax.checkpoint
    def weather_step(heat: jax.Array, weather: tuple) -> tuple[jax.Array, jax.Array]:
        flow, sun, outside, firsts, rises, entering = weather

        def substep(_: int, state: jax.Array) -> jax.Array:
            """The rows of `state` are the nodes' heat, the sums of their flows, and a peak."""
            shares = (jnp.clip(state[0], below, above) - below) * per_heat
            values = firsts[:, None] + jnp.matmul(rises, shares, precision="highest")
            enthalpy, temperature, density, per_kelvin, loss, slope = values
            nodes = Nodes(
                enthalpy=enthalpy,
                inertia=(grid.volume * density + grid.capacity * per_kelvin) / interval,
                sun=is_tube * grid.cell * sun,
                loss=is_tube * loss + grid.conductance * (temperature - outside),
                slope=is_tube * slope + grid.conductance * per_kelvin,
            )
            if entering is None:
                heat, flows = advance(state[0], nodes, flow, grid.limits, interval)
            else:
                heat, flows = advance_open(state[0], nodes, flow, entering, interval)
            peak = jnp.maximum(state[-1], flows.enthalpy)
            return jnp.concatenate([heat[None], state[1:-1] + jnp.stack(flows), peak[None]])

        state = jnp.stack([heat, *[jnp.zeros_like(heat)] * 5, jnp.full_like(heat, -jnp.inf)])
        state = lax.fori_loop(0, substeps, substep, state)
        return state[0], state

    weather = schedule.mass_flow, schedule.focus * absorbed, air, tables[..., 0], jnp.diff(tables)
    start = grid.protected_heat if inlet is None else grid.initial_heat
    heat, *sums, peaks = jnp.moveaxis(lax.scan(weather_step, start, (*weather, inlet))[1], 1, 0)
    gains = jnp.diff(heat, axis=0, prepend=grid.initial_heat[None])
    return History(heat, gains, peaks, Flows(*(each / substeps for each in sums)))

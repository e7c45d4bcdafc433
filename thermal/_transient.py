"""The march of a loop's stored heat through time.

The nodes are the cold header, equal cells of tube, and the hot header. Each sub-step is backward
Euler in the nodes' enthalpies, linearised about the old state, and the state is the heat that
each node holds, so that energy is conserved whatever the properties do. Enthalpy and heat count
from the fluid at the loop's inlet temperature.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from heliograd.thermal._loop import Loop, Settings
from heliograd.thermal._numerics import interpolate, largest, running_integral, smallest, tolerance
from heliograd.thermal._pipe import flow_area, wall_area
from heliograd.thermal._schedule import Schedule

_CELLS = 14
# Single precision suits both modes. JAX can keep a double constant double after `enable_x64` ends.
_IS_TUBE = np.array([0, *[1] * _CELLS, 0], np.float32)


class History(NamedTuple):
    """For each weather step, mean powers in W and the fluid's enthalpies in J/kg."""

    absorbed: jax.Array
    defocused: jax.Array
    receiver_loss: jax.Array
    piping_loss: jax.Array
    stored: jax.Array
    freeze_heating: jax.Array
    delivered: jax.Array
    delivering: jax.Array
    inlet: jax.Array
    outlet: jax.Array
    tube: jax.Array  # the mean of the cells
    coldest: jax.Array
    hottest: jax.Array


class _Thresholds(NamedTuple):
    """The `Settings` as enthalpies, and the heat in each node at the freeze temperature."""

    freeze: jax.Array
    startup: jax.Array
    band: jax.Array
    limit: jax.Array
    least_heat: jax.Array
    pinned: jax.Array  # the enthalpy up to which a node is at `freeze`, but for rounding


class _Nodes(NamedTuple):
    """At the start of a sub-step. `inertia` and `slope` are in W per J/kg of change."""

    enthalpy: jax.Array
    inertia: jax.Array
    sun: jax.Array
    loss: jax.Array
    slope: jax.Array


def integrate(
    loop: Loop,
    settings: Settings,
    schedule: Schedule,
    air: jax.Array,
    absorbed: jax.Array,
    initial: jax.Array,
    duration: jax.Array,
    substeps: int,
) -> History:
    """March through steps of `duration` seconds from an even temperature `initial`."""
    fluid, knots, cell = loop.fluid, schedule.knots, loop.length / _CELLS
    marks = [loop.inlet_temperature, initial, settings.freeze, settings.startup]
    marks += [settings.startup + settings.band, settings.limit]
    enthalpies = fluid.enthalpy(jnp.concatenate([jnp.stack(marks), knots]))
    datum = enthalpies[0]
    _, start, freeze, startup, opened, limit = enthalpies[: len(marks)] - datum
    enthalpies = enthalpies[len(marks) :] - datum

    volume, capacity, conductance = _nodes(loop, cell)
    density, per_kelvin = fluid.density(knots), 1 / fluid.specific_heat(knots)
    heats = jnp.outer(volume, running_integral(density, enthalpies)) + jnp.outer(capacity, knots)
    heats -= interpolate(0.0, enthalpies, heats)[:, None]
    first, least_heat = interpolate(jnp.stack([start, freeze])[:, None], enthalpies, heats)
    pinned = freeze + tolerance(freeze) * fluid.specific_heat(settings.freeze)
    thresholds = _Thresholds(freeze, startup, opened - startup, limit, least_heat, pinned)
    interval = duration / substeps
    below, above, per_heat = heats.T[:-1], heats.T[1:], 1 / jnp.diff(heats).T

    losses = cell * schedule.loss.T
    secants = jnp.maximum(jnp.diff(losses) / jnp.diff(enthalpies), 0)
    slopes = jnp.concatenate([secants[:, :1], secants], axis=1)
    tables = jnp.stack(
        jnp.broadcast_arrays(enthalpies, knots, density, per_kelvin, losses, slopes), 1
    )

    # Keeping only each step's first state holds the memory of a reverse pass down.
    @jax.checkpoint
    def weather_step(held: jax.Array, weather: tuple) -> tuple[jax.Array, jax.Array]:
        flow, sun, outside, firsts, rises = weather

        def substep(_: int, state: jax.Array) -> jax.Array:
            shares = (jnp.clip(state[0], below, above) - below) * per_heat
            values = firsts[:, None] + jnp.matmul(rises, shares, precision="highest")
            enthalpy, temperature, density, per_kelvin, loss, slope = values
            nodes = _Nodes(
                enthalpy=enthalpy,
                inertia=(volume * density + capacity * per_kelvin) / interval,
                sun=_IS_TUBE * cell * sun,
                loss=_IS_TUBE * loss + conductance * (temperature - outside),
                slope=_IS_TUBE * slope + conductance * per_kelvin,
            )
            return _advance(state, nodes, flow, thresholds, interval)

        state = jnp.stack([held, *[jnp.zeros_like(held)] * 5, jnp.full_like(held, -jnp.inf)])
        state = lax.fori_loop(0, substeps, substep, state)
        return state[0], state

    weather = schedule.mass_flow, schedule.focus * absorbed, air, tables[..., 0], jnp.diff(tables)
    # A sub-step's heaters can only hold a temperature, so a colder start is raised to it at once.
    thawing = jnp.maximum(least_heat - first, 0)
    states = lax.scan(weather_step, first + thawing, weather)[1]
    held, peaks = states[:, 0], states[:, -1]
    enthalpy, cut, loss, heating, valve = jnp.moveaxis(states[:, 1:-1], 1, 0) / substeps
    delivering, sent = valve[:, 0], valve[:, -1]
    focus = schedule.focus * (1 - cut[:, 0])
    return History(
        absorbed=focus * absorbed * loop.length,
        defocused=(1 - focus) * absorbed * loop.length,
        receiver_loss=loss[:, 1:-1].sum(1),
        piping_loss=loss[:, 0] + loss[:, -1],
        stored=jnp.diff(held, axis=0, prepend=first[None]).sum(1) / duration,
        freeze_heating=heating.sum(1).at[0].add(thawing.sum() / duration),
        delivered=schedule.mass_flow * sent,
        delivering=delivering,
        inlet=datum + enthalpy[:, -1] - sent,
        outlet=datum + enthalpy[:, -1],
        tube=datum + enthalpy[:, 1:-1].mean(1),
        coldest=datum + smallest(jnp.minimum(enthalpy, interpolate(held, heats, enthalpies)).T),
        hottest=datum + largest(peaks.T),
    )


def _nodes(loop: Loop, cell: jax.Array) -> jax.Array:
    """Rows of each node's volume of fluid, other heat capacity, and conductance to the air."""
    receiver = loop.receiver
    solid = wall_area(receiver) * receiver.wall_heat_capacity + loop.extra_heat_capacity
    tube = jnp.stack([cell * flow_area(receiver), cell * solid, jnp.zeros_like(cell)])
    # A node's heat must tell its temperature, so an empty header holds a trace of fluid.
    cold, hot = (
        jnp.stack([header.volume + 1e-3 * tube[0], header.heat_capacity, header.conductance])
        for header in (loop.cold_header, loop.hot_header)
    )
    return jnp.stack([cold, *[tube] * _CELLS, hot], axis=1)


def _advance(
    state: jax.Array, nodes: _Nodes, flow: jax.Array, limits: _Thresholds, interval: jax.Array
) -> jax.Array:
    """One sub-step. The rows of `state` are the nodes' heat, five running sums, and a peak."""
    enthalpy, inertia, sun, loss, slope = nodes
    # A cell loses heat at the mean of its inflow and outflow, which makes the steady state second
    # order. As the flow dies away, the inflow's part fades so that no coefficient turns negative.
    coupling = _IS_TUBE * slope * flow / (2 * flow + slope)
    inflow = jnp.roll(enthalpy, 1) - enthalpy
    diagonal = inertia + flow + slope - coupling
    surplus = (flow - coupling) * inflow + sun - loss
    heating = jnp.maximum(diagonal * (limits.freeze - enthalpy) - surplus, 0)
    carried, own, solar = _sweep(jnp.stack([flow - coupling, surplus + heating, sun]) / diagonal)

    def close(change: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
        """The valve's opening and the changes at the inlet and the nodes, with the ring closed."""
        passed, outlet = carried[-1], enthalpy[-1]
        valve = _valve(change[-1] + (1 - passed) * (outlet - limits.startup), passed, limits)
        at_inlet = ((1 - valve) * change[-1] - valve * outlet) / (1 - passed * (1 - valve))
        return valve, at_inlet, change + carried * at_inlet

    valve, _, change = close(own)
    response = solar + carried * (1 - valve) * solar[-1] / (1 - carried[-1] * (1 - valve))
    excess = _IS_TUBE * (enthalpy + change - limits.limit) / jnp.maximum(response, 1e-3)
    cut = jnp.clip(largest(excess), 0, 1)
    valve, at_inlet, change = close(own - cut * solar)

    upstream = jnp.concatenate([at_inlet[None], change[:-1]])
    loss = loss + slope * change + coupling * (inflow + upstream - change)
    held = state[0] + inertia * change * interval
    # A node that the heaters hold lacks nothing but rounding, of either sign. Its derivative must
    # be held all the same: `heating` overcorrects a change, which would grow with each sub-step.
    lack = limits.least_heat - held
    topped = lack - lax.stop_gradient(jnp.minimum(lack, 0))
    topped = jnp.where((lack > 0) | (enthalpy + change < limits.pinned), topped, 0.0)
    final = jnp.maximum(enthalpy + change, limits.freeze)
    # The first node's place sums the valve's opening, and the last the enthalpy that it sends.
    sent = valve * jnp.maximum(final, 0).at[0].set(1.0)
    sums = jnp.stack([final, jnp.full_like(sun, cut), loss, heating + topped / interval, sent])
    peak = jnp.maximum(state[-1], final)
    return jnp.concatenate([(held + topped)[None], state[1:-1] + sums, peak[None]])


def _sweep(rows: jax.Array) -> jax.Array:
    """Solve x[i] = rows[0, i] x[i - 1] + rows[j, i] by doubling.

    The first row of the result is the response to a unit x[-1], and the others to each later row.
    """
    fill = np.eye(len(rows), 1)
    distance = 1
    while distance < rows.shape[1]:
        earlier = jnp.concatenate([jnp.tile(fill, distance), rows[:, :-distance]], axis=1)
        rows = rows[0] * earlier + (1 - fill) * rows
        distance *= 2
    return rows


def _valve(excess: jax.Array, passed: jax.Array, limits: _Thresholds) -> jax.Array:
    """The share of the flow that goes to the load, in proportion to the new outlet's enthalpy.

    Opening cools the inlet, of which the share `passed` reaches the outlet within the sub-step.
    `excess` / (1 - `passed`) is how far the outlet would pass the start-up with the valve shut.
    Solving for both at once gives a quadratic, and keeps a short loop from chattering.
    """
    excess = jnp.maximum(excess, 0)
    linear = passed * limits.startup + (1 - passed) * limits.band
    opening = 2 * excess / (linear + jnp.sqrt(linear**2 + 4 * passed * limits.band * excess))
    return jnp.minimum(opening, 1)

"""One sub-step of a loop's stored heat.

The nodes are the cold header, equal cells of tube, and the hot header, on the first axis of every
array. A sub-step is backward Euler in the nodes' enthalpies, linearised about the old state, and
the state is the heat that each node holds, so that energy is conserved whatever the properties do.
Enthalpy and heat count from the fluid at the loop's inlet temperature.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from heliograd._arrays import once, ratio
from heliograd.thermal.common import largest


class Thresholds(NamedTuple):
    """The `Settings` as enthalpies, and the heat in each node at the freeze temperature."""

    freeze: jax.Array
    startup: jax.Array
    band: jax.Array
    limit: jax.Array
    least_heat: jax.Array
    at_freeze: jax.Array  # the enthalpy up to which a node is at `freeze`, but for rounding


class Nodes(NamedTuple):
    """At the start of a sub-step. `inertia` and `slope` are in W per J/kg of change."""

    enthalpy: jax.Array
    inertia: jax.Array
    sun: jax.Array
    loss: jax.Array
    slope: jax.Array


class Flows(NamedTuple):
    """In each node, at the end of a sub-step or as the mean over several."""

    enthalpy: jax.Array
    defocus: jax.Array  # the share of the sunlight that is defocused, the same in all
    loss: jax.Array
    heating: jax.Array
    valve: jax.Array  # in the first node its opening; in the last, the enthalpy sent to the load


def tube_mask(like: jax.Array) -> np.ndarray:
    """One for the cells and zero for the headers.

    Single precision suits both modes: JAX can keep a constant double after `enable_x64` ends.
    """
    mask = np.array([0, *[1] * (len(like) - 2), 0], np.float32)
    return mask.reshape(-1, *[1] * (like.ndim - 1))


def advance(
    heat: jax.Array, nodes: Nodes, flow: jax.Array, limits: Thresholds, interval: jax.Array
) -> tuple[jax.Array, Flows]:
    """The nodes' new heat, and their flows. Any further axis runs over separate marches."""
    (enthalpy, inertia, sun, loss, slope), is_tube = nodes, tube_mask(heat)
    # A cell loses heat at the mean of its inflow and outflow, which makes the steady state second
    # order. As the flow dies away, the inflow's part fades so that no coefficient turns negative.
    coupling = is_tube * slope * flow / (2 * flow + slope)
    inflow = jnp.roll(enthalpy, 1, axis=0) - enthalpy
    diagonal = inertia + flow + slope - coupling
    surplus = (flow - coupling) * inflow + sun - loss
    heating = jnp.maximum(diagonal * (limits.freeze - enthalpy) - surplus, 0)
    carried, own, solar = _solve_bidiagonal([flow - coupling, surplus + heating, sun], diagonal)

    def close(change: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
        """The valve's opening and the changes at the inlet and the nodes, with the loop closed."""
        passed, outlet = carried[-1], enthalpy[-1]
        valve = _valve(change[-1] + (1 - passed) * (outlet - limits.startup), passed, limits)
        at_inlet = ((1 - valve) * change[-1] - valve * outlet) / (1 - passed * (1 - valve))
        return valve, at_inlet, change + carried * at_inlet

    valve, _, change = close(own)
    response = solar + carried * ((1 - valve) * solar[-1] / (1 - carried[-1] * (1 - valve)))
    excess = is_tube * (enthalpy + change - limits.limit) / jnp.maximum(response, 1e-3)
    defocus = jnp.clip(largest(excess), 0, 1)
    valve, at_inlet, change = close(own - defocus * solar)

    upstream = jnp.concatenate([at_inlet[None], change[:-1]])
    loss = loss + slope * change + coupling * (inflow + upstream - change)
    heat = heat + inertia * change * interval
    # A node that the heaters hold lacks nothing but rounding, of either sign. Its derivative must
    # be held all the same: `heating` overcorrects a change, which would grow with each sub-step.
    deficit = limits.least_heat - heat
    top_up = deficit - lax.stop_gradient(jnp.minimum(deficit, 0))
    top_up = jnp.where((deficit > 0) | (enthalpy + change < limits.at_freeze), top_up, 0.0)
    final = jnp.maximum(enthalpy + change, limits.freeze)
    is_first = (np.arange(len(heat)) == 0).reshape(is_tube.shape)
    sent = valve * jnp.where(is_first, 1.0, jnp.maximum(final, 0))
    defocus = jnp.broadcast_to(defocus, heat.shape)
    return heat + top_up, Flows(final, defocus, loss, heating + top_up / interval, sent)


def advance_open(
    heat: jax.Array, nodes: Nodes, flow: jax.Array, inlet: jax.Array, interval: jax.Array
) -> tuple[jax.Array, Flows]:
    """`advance` for a given enthalpy at the `inlet`, with no control. The flow may be zero."""
    enthalpy, inertia, sun, loss, slope = nodes
    coupling = tube_mask(heat) * slope * ratio(flow, 2 * flow + slope)
    inflow = jnp.append(inlet, enthalpy[:-1]) - enthalpy
    terms = [flow - coupling, (flow - coupling) * inflow + sun - loss]
    change = _solve_bidiagonal(terms, inertia + flow + slope - coupling)[1]
    loss = loss + slope * change + coupling * (inflow + jnp.append(0.0, change[:-1]) - change)
    none = jnp.zeros_like(heat)
    return heat + inertia * change * interval, Flows(enthalpy + change, none, loss, none, none)


def _solve_bidiagonal(terms: list[jax.Array], diagonal: jax.Array) -> jax.Array | list[jax.Array]:
    """Solve diagonal[i] x[i] = terms[0][i] x[i - 1] + terms[j][i] by recursive doubling.

    The first row of the result is the response to a unit x[-1], and the others to each later term.
    """
    distances = [2**k for k in range((len(diagonal) - 1).bit_length())]
    if diagonal.ndim > 1:  # apart, the rows vectorise; as one array, they take fewer calls
        each = [term / diagonal for term in terms]
        for n in distances:
            widths = (n, 0), (0, 0)
            before = [jnp.pad(x[:-n], widths, constant_values=k == 0) for k, x in enumerate(each)]
            each = once([each[0] * before[k] + (k > 0) * x for k, x in enumerate(each)])
        return each
    rows, fill = jnp.stack(terms) / diagonal, np.eye(len(terms), 1)
    for n in distances:
        earlier = jnp.concatenate([jnp.tile(fill, n), rows[:, :-n]], axis=1)
        rows = rows[0] * earlier + (1 - fill) * rows
    return rows


def _valve(excess: jax.Array, passed: jax.Array, limits: Thresholds) -> jax.Array:
    """The share of the flow that goes to the load, in proportion to the new outlet's enthalpy.

    Opening cools the inlet, of which the share `passed` reaches the outlet within the sub-step.
    `excess` / (1 - `passed`) is how far the outlet would pass the start-up with the valve shut.
    Solving for both at once gives a quadratic, and keeps a short loop from chattering.
    """
    excess = jnp.maximum(excess, 0)
    linear = passed * limits.startup + (1 - passed) * limits.band
    opening = 2 * excess / (linear + jnp.sqrt(linear**2 + 4 * passed * limits.band * excess))
    return jnp.minimum(opening, 1)

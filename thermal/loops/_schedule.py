"""All that a loop's weather steps need and that does not depend on its state.

Flow, focus and the receiver's loss against the fluid's temperature are found for every step at
once, which leaves little for the march through time. Arrays have time as their last axis.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from heliograd.thermal.common import COLDEST, HOTTEST, chebyshev, find_root, largest, smallest
from heliograd.thermal.loops._loop import FixedFlow, Loop, Settings
from heliograd.thermal.receivers import Ambient, LossModel, heat_loss, inner_resistance, loss_paths

Spacing = tuple[tuple[float, ...], tuple[float, ...]]
"""The fluid's knots as shares of two spans: up to its inlet temperature, and on from there."""

EVEN: Spacing = tuple(np.linspace(0, 1, 13)), tuple(np.linspace(0, 1, 7))
_SURFACE_KNOTS = 8
_MAX_SUPERHEAT = 300.0  # K above the hottest fluid, beyond which the loss is extrapolated
_CONTROL_PASSES = 5


class Schedule(NamedTuple):
    """The fluid's temperature knots, and for each step its flow, focus and values at the knots."""

    knots: jax.Array
    mass_flow: jax.Array
    focus: jax.Array
    loss: jax.Array
    surface_temperature: jax.Array
    converged: jax.Array


class _LossCurve(NamedTuple):
    """Each step's loss in W/m, as a Chebyshev series in the surface's temperature.

    Below the series' span it goes on in a straight line, and above it as a + b T + `radiant` T^4.
    """

    middle: jax.Array
    half_width: jax.Array
    series: jax.Array
    end_slopes: jax.Array
    radiant: jax.Array

    def __call__(self, surface: jax.Array) -> jax.Array:
        position = (surface - self.middle) / self.half_width
        inside = jnp.clip(position, -1, 1)
        slope = jnp.where(position < 0, self.end_slopes[0], self.end_slopes[1])
        top = self.middle + self.half_width
        beyond = jnp.maximum(surface - top, 0)
        bend = self.radiant * beyond**2 * (6 * top**2 + 4 * top * beyond + beyond**2)
        return chebyshev(self.series, inside) + slope * (position - inside) + bend


def make_schedule(
    loop: Loop,
    settings: Settings,
    ambient: Ambient,
    absorbed: jax.Array,
    glass_absorbed: jax.Array,
    initial: jax.Array,
    loss_model: LossModel,
    spacing: Spacing,
) -> Schedule:
    """The `Schedule` for sunlight in W/m, starting from the temperature `initial`."""
    fluid = loop.fluid
    inlet, startup, target = fluid.enthalpy(
        jnp.stack([loop.inlet_temperature, settings.startup, settings.target])
    )
    # A loop without losses gives the first guess at flow and focus.
    wanted = absorbed * loop.length / (target - inlet)
    flow = jnp.clip(wanted, settings.min_flow, settings.max_flow)
    focus = settings.max_flow / jnp.maximum(wanted, settings.max_flow)

    reach = fluid.temperature(startup + largest(focus * absorbed * loop.length / flow))
    low = jnp.maximum(settings.freeze, smallest(jnp.minimum(ambient.sky, ambient.temperature)))
    low = jnp.minimum(low, jnp.minimum(initial, loop.inlet_temperature))
    unheated = jnp.maximum(initial, largest(ambient.temperature))
    high = jnp.maximum(jnp.minimum(reach, settings.limit), jnp.maximum(unheated, low + 10))
    # At work the fluid is above its inlet, where a turn to turbulence can bend the loss sharply.
    joint = jnp.clip(loop.inlet_temperature - 1, low + (high - low) / 20, high - (high - low) / 20)
    below, above = map(np.array, spacing)
    inner = jnp.concatenate([low + (joint - low) * below, joint + (high - joint) * above[1:]])
    knots = jnp.concatenate([inner[:1] - 50, inner, inner[-1:] + 100])

    ends = jnp.stack([low, joint, high])
    superheat = focus * absorbed * _resistance(loop, ends, flow)
    top = jnp.minimum(largest(ends[:, None] + superheat), high + _MAX_SUPERHEAT)
    curve, tabulated = _tabulate(loop, ambient, focus * glass_absorbed, low, top, loss_model)

    rise = target - inlet
    control = functools.partial(_control, loop, settings, ambient, absorbed, curve, inlet, rise)
    if isinstance(loop.control, FixedFlow):  # far below its limit, it has nothing to find
        idle = largest(wanted) < settings.max_flow / 2
        flow, focus = lax.cond(idle, lambda *both: both, control, flow, focus)
    else:
        flow, focus = control(flow, focus)
    surface, found = _surface(loop, curve, knots, flow, focus * absorbed)
    return Schedule(knots, flow, focus, curve(surface), surface, tabulated & found[1:-1].all(0))


def given_schedule(
    loop: Loop,
    knots: jax.Array,
    top: jax.Array,
    flow: jax.Array,
    ambient: Ambient,
    sun: tuple[jax.Array, jax.Array],
    loss_model: LossModel,
) -> Schedule:
    """The `Schedule` for a given `flow`. Above the temperature `top` the loss is extrapolated."""
    curve, tabulated = _tabulate(loop, ambient, sun[1], knots[0], top, loss_model)
    surface, found = _surface(loop, curve, knots, jnp.maximum(flow, 1e-6), sun[0])
    converged = tabulated & found[:-1].all(0)
    return Schedule(knots, flow, jnp.ones_like(flow), curve(surface), surface, converged)


def _resistance(loop: Loop, temperatures: jax.Array, flow: jax.Array) -> jax.Array:
    length = loop.collector_length
    return inner_resistance(loop.receiver, loop.fluid, temperatures[:, None], flow, length)


def _tabulate(
    loop: Loop,
    ambient: Ambient,
    glass_absorbed: jax.Array,
    low: jax.Array,
    high: jax.Array,
    loss_model: LossModel,
) -> tuple[_LossCurve, jax.Array]:
    """Sample `loss_model` at the Chebyshev points of [low, high]; this is its only call."""
    orders = np.arange(_SURFACE_KNOTS)
    points = -np.cos(np.pi * orders / orders[-1])
    to_series = np.linalg.inv(np.polynomial.chebyshev.chebvander(points, orders[-1]))
    to_slopes = np.array([-((-1.0) ** orders) * orders**2, orders**2]) @ to_series
    middle, half_width = (high + low) / 2, (high - low) / 2
    arguments = loop.receiver, middle + half_width * points[:, None], ambient, glass_absorbed
    if loss_model is heat_loss:
        paths = loss_paths(*arguments)
        losses, converged = paths.total, paths.converged
    else:
        losses = loss_model(*arguments)
        converged = jnp.isfinite(losses)
    terms = jnp.matmul(np.vstack([to_series, to_slopes]), losses, precision="highest")
    # The fourth power's share follows from how far the slope at the top exceeds the chord's.
    steepening = jnp.maximum(terms[-1] - (losses[-1] - losses[0]) / 2, 0) / half_width
    radiant = steepening / ((high - low) * (3 * high**2 + 2 * high * low + low**2))
    curve = _LossCurve(middle, half_width, terms[:-2], jnp.maximum(terms[-2:], 0), radiant)
    return curve, converged.all(0)


def _surface(
    loop: Loop, curve: _LossCurve, temperatures: jax.Array, flow: jax.Array, absorbed: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """The steady surface temperature over fluid at each of `temperatures`, and if it was found."""
    resistance, bulk = _resistance(loop, temperatures, flow), temperatures[:, None]

    def balance(surface: jax.Array) -> jax.Array:
        return surface - bulk - resistance * (absorbed - curve(surface))

    return find_root(balance, bulk + resistance * absorbed, COLDEST / 2, 10 * HOTTEST)


def _control(
    loop: Loop,
    settings: Settings,
    ambient: Ambient,
    absorbed: jax.Array,
    curve: _LossCurve,
    inlet: jax.Array,
    rise: jax.Array,
    flow: jax.Array,
    focus: jax.Array,
) -> tuple[jax.Array, jax.Array]:
    """The flow and focus at which the steady loop would raise the enthalpy `inlet` by `rise`.

    With a net gain q(h) per metre, the fluid needs a length of flow x the integral of dh / q, so
    the flow follows from the harmonic mean of q.
    """
    points, weights = np.polynomial.legendre.leggauss(4)
    temperatures = loop.fluid.temperature(inlet + rise * (points + 1) / 2)
    weights = weights[:, None] / 2
    piping = loop.cold_header.conductance * (loop.inlet_temperature - ambient.temperature)
    piping += loop.hot_header.conductance * (settings.target - ambient.temperature)
    most = settings.max_flow * rise / loop.length
    least = 1e-3  # W/m; a smaller gain counts as stagnation

    def improve(state: jax.Array, _: None) -> tuple[jax.Array, None]:
        flow, focus = state
        surface, _found = _surface(loop, curve, temperatures, flow, focus * absorbed)
        gains = focus * absorbed - curve(surface) - piping / loop.length
        positive = jnp.maximum(gains, least)
        harmonic = 1 / (weights / positive).sum(0)
        mean = harmonic + smallest(gains - positive)
        slope = (weights * (harmonic / positive) ** 2).sum(0) * jnp.maximum(absorbed, least)
        flow = (mean + (1 - focus) * absorbed) * loop.length / rise
        flow = jnp.clip(flow, settings.min_flow, settings.max_flow)
        return jnp.stack([flow, jnp.clip(focus + (most - mean) / slope, 0, 1)]), None

    flow, focus = lax.scan(improve, jnp.stack([flow, focus]), length=_CONTROL_PASSES)[0]
    return flow, focus

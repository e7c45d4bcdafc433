"""The heat that a cooker's absorber loses through its covers, and the search for its balance."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from heliograd._arrays import Real
from heliograd._units import STEFAN_BOLTZMANN
from heliograd.thermal.common import COLDEST, HOTTEST, MAX_STEPS, tolerance
from heliograd.thermal.cookers._cooker import Cooker
from heliograd.thermal.properties import wind_film
from heliograd.thermal.receivers import Ambient

_RATED_DIFFERENCE = 50.0  # K across a gap, at which its coefficient is stated


class CoverLoss(NamedTuple):
    """The absorber's loss as a straight line in its temperature, with the panes in balance."""

    power: jax.Array  # W
    slope: jax.Array  # W/K
    panes: list[tuple[jax.Array, jax.Array]]  # inner first: K, and K per K of the surface within

    def pane_changes(self, change: jax.Array) -> list[jax.Array]:
        """How far each pane moves, inner first, when the absorber moves by `change`."""
        changes = [change]
        for offset, share in self.panes:
            changes.append(offset + share * changes[-1])
        return changes[1:]


def cover_loss(
    cooker: Cooker, ambient: Ambient, cover_absorbed: jax.Array, surfaces: jax.Array
) -> CoverLoss:
    """Linearise the loss about `surfaces`: the temperatures of the absorber, then of each pane."""
    absorber = cooker.absorber_area, cooker.emittance
    pane = cooker.cover_area, cooker.cover_emittance
    outside = partial(_to_outside, ambient, *(pane if cooker.covers else absorber))
    power, slope = _with_slope(outside, surfaces[cooker.covers])
    panes: list[tuple[jax.Array, jax.Array]] = []
    for gap in reversed(range(cooker.covers)):
        inner, outer = surfaces[gap], surfaces[gap + 1]
        area, emittance = pane if gap else absorber
        convected, film = _with_slope(partial(_convection, cooker, area), inner - outer)
        exchange = STEFAN_BOLTZMANN * _exchange_area(cooker, area, emittance)
        flow = convected + exchange * _fourth_powers(inner, outer)
        by_inner, by_outer = (
            lax.stop_gradient(film + 4 * exchange * side**3) for side in (inner, outer)
        )
        offset = (flow + cover_absorbed / cooker.covers - power) / (by_outer + slope)
        share = by_inner / (by_outer + slope)
        panes.insert(0, (offset, share))
        power, slope = flow - by_outer * offset, share * slope
    return CoverLoss(power, slope, panes)


def solve_by_newton(
    newton: Callable[[Any, jax.Array], tuple[jax.Array, Any]],
    problem: Any,
    base: jax.Array,
    guess: jax.Array,
) -> tuple[jax.Array, Any, jax.Array]:
    """Repeat `newton(problem, changes)` until the changes from the temperatures `base` converge.

    Returns what its last call did, and whether that had converged. Only that call is
    differentiated, which for Newton's method gives the implicit first derivative.
    """
    frozen, base, guess = lax.stop_gradient((problem, base, guess))

    def unfinished(state: tuple) -> jax.Array:
        return (state[0] < MAX_STEPS) & state[2]

    def improve(state: tuple) -> tuple:
        count, changes, _ = state
        better = jnp.clip(newton(frozen, changes)[0], COLDEST - base, HOTTEST - base)
        return count + 1, better, (jnp.abs(better - changes) > tolerance(base)).any()

    _, found, _ = lax.while_loop(unfinished, improve, (0, guess, jnp.array(True)))
    changes, extra = newton(problem, found)
    return changes, extra, (jnp.abs(changes - found) <= tolerance(base)).all(0)


def _with_slope(function: Callable, point: jax.Array) -> tuple[jax.Array, jax.Array]:
    value, slope = jax.jvp(function, (point,), (jnp.ones_like(point),))
    # The slope multiplies a Newton step, which is zero at the root.
    return value, lax.stop_gradient(slope)


def _to_outside(ambient: Ambient, area: Real, emittance: Real, surface: jax.Array) -> jax.Array:
    """Watmuff's wind coefficient and a plate's natural convection, added in cubes; and the sky."""
    excess = surface - ambient.temperature
    cube = wind_film(ambient.wind_speed) ** 3 + 1.52**3 * _smooth_abs(excess)
    radiated = emittance * STEFAN_BOLTZMANN * _fourth_powers(surface, ambient.sky)
    return area * (jnp.exp(jnp.log(cube) / 3) * excess + radiated)


def _convection(cooker: Cooker, area: jax.Array, difference: jax.Array) -> jax.Array:
    # A film on each side of the gap, in series, acts over the harmonic mean of their areas.
    mean_area = 2 * area * cooker.cover_area / (area + cooker.cover_area)
    growth = jnp.sqrt(jnp.sqrt(_smooth_abs(difference) / _RATED_DIFFERENCE))
    return cooker.gap_coefficient * mean_area * growth * difference


def _exchange_area(cooker: Cooker, area: jax.Array, emittance: jax.Array) -> jax.Array:
    """Of a grey surface and the pane outside it, when the smaller sees only the larger, m2."""
    pane = (1 / cooker.cover_emittance - 1) / cooker.cover_area
    beyond = 1 / jnp.minimum(area, cooker.cover_area) + pane
    return emittance * area / (1 - emittance + emittance * area * beyond)


def _smooth_abs(difference: jax.Array) -> jax.Array:
    """The size of a difference, stopping at 1 K: its fractional powers have no slope at zero."""
    return jnp.sqrt(difference**2 + 1)


def _fourth_powers(one: jax.Array, other: jax.Array) -> jax.Array:
    return (one - other) * (one + other) * (one**2 + other**2)

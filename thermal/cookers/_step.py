"""One time step of a cooker, by Alexander's two-stage implicit Runge-Kutta method.

It is of second order and L-stable. Both stages solve for the changes since the start of the step,
not for temperatures, so that the energy balance keeps its digits in single precision.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from heliograd._arrays import ratio
from heliograd.thermal.cookers._cooker import Cooker
from heliograd.thermal.cookers._covers import cover_loss, solve_by_newton
from heliograd.thermal.cookers._load import Load, enthalpy_rise, latent_heat
from heliograd.thermal.receivers import Ambient

_GAMMA = 1 - 0.5**0.5


class State(NamedTuple):
    """Temperatures in K, and the load's mass in kg."""

    surfaces: jax.Array  # the absorber, then each pane
    tray: jax.Array
    load: jax.Array
    mass: jax.Array


class Weather(NamedTuple):
    """What stays constant through a step."""

    ambient: Ambient
    absorbed: jax.Array
    cover_absorbed: jax.Array
    boiling: jax.Array


class Powers(NamedTuple):
    """Means over a step, W."""

    cover_loss: jax.Array
    insulation_loss: jax.Array
    evaporation: jax.Array
    into_load: jax.Array
    stored: jax.Array
    load_exergy: jax.Array


class Events(NamedTuple):
    """What happened in a step."""

    boiled: jax.Array
    converged: jax.Array
    in_range: jax.Array


class _Stage(NamedTuple):
    cooker: Cooker
    load: Load
    weather: Weather
    start: State
    rate: jax.Array  # 1/s, the inverse of the stage's implicit time
    carried: jax.Array  # J that the earlier stage gave the absorber, the trays and the load


class _Solution(NamedTuple):
    tray_change: jax.Array
    gains: jax.Array  # J since the start of the step, as `carried`
    cover_loss: jax.Array
    insulation_loss: jax.Array


def advance(
    cooker: Cooker, load: Load, weather: Weather, start: State, seconds: jax.Array
) -> tuple[State, Powers, Events]:
    """The cooker after `seconds` of constant weather."""
    base = jnp.append(start.surfaces, start.load)

    def solve(carry: tuple, _: None) -> tuple[tuple, tuple]:
        guess, carried = carry
        stage = _Stage(cooker, load, weather, start, 1 / (_GAMMA * seconds), carried)
        changes, solution, converged = solve_by_newton(_newton, stage, base, guess)
        return (changes, solution.gains * (1 - _GAMMA) / _GAMMA), (solution, converged)

    nothing = jnp.zeros_like(base), jnp.zeros(3, base.dtype)
    (changes, _), (stages, converged) = lax.scan(solve, nothing, length=2)
    tray, heat = start.tray + stages.tray_change[1], stages.gains[1, 2]
    liquid, mass = start.load + changes[-1], start.mass
    latent, boiled = jnp.zeros_like(heat), jnp.array(False)
    if load.boils:
        to_boil, to_dry = _thresholds(load, weather, start)
        boiled = (heat > to_boil) & (mass > 0)
        latent = jnp.where(boiled, heat - to_boil, 0.0)
        liquid = jnp.where(boiled, weather.boiling, liquid)
        left = jnp.maximum(mass - latent / latent_heat(weather.boiling), 0.0)
        # The margin is for rounding, which would otherwise leave a trace of water for ever.
        mass = jnp.where(boiled & (latent >= (1 - 1e-5) * (to_dry - to_boil)), 0.0, left)

    weights = jnp.array([1 - _GAMMA, _GAMMA])
    into_load = (heat - latent) / seconds
    powers = Powers(
        cover_loss=(weights * stages.cover_loss).sum(),
        insulation_loss=(weights * stages.insulation_loss).sum(),
        evaporation=latent / seconds,
        into_load=into_load,
        stored=stages.gains[1, :2].sum() / seconds,
        load_exergy=into_load * (1 - 2 * weather.ambient.temperature / (start.load + liquid)),
    )
    in_range = (start.mass == 0) | (load.in_range(start.load) & load.in_range(liquid))
    end = State(start.surfaces + changes[:-1], tray, jnp.where(mass > 0, liquid, tray), mass)
    return end, powers, Events(boiled, converged.all(), in_range)


def share_before_boiling(
    cooker: Cooker, load: Load, weather: Weather, start: State, seconds: jax.Array
) -> jax.Array:
    """The share of a step in which open water boils that passes before it does.

    The step is taken again with the water sealed, since its curve then has no corner at the boil.
    """
    end, *_ = advance(cooker, Load(load.kind, load.mass, sealed=True), weather, start, seconds)
    short, rise = weather.boiling - start.load, end.load - start.load
    return jnp.where(short <= 0, 0.0, jnp.where(short < rise, ratio(short, rise), 1.0))


def _newton(stage: _Stage, changes: jax.Array) -> tuple[jax.Array, _Solution]:
    """Better `changes` of the absorber, the panes and the load.

    The chain is eliminated from the sky inwards. Each node can pass on `supply - slope * change`
    watts, a form in which no conductance is too large.
    """
    cooker, _, weather, start, rate, carried = stage
    cover = cover_loss(
        cooker, weather.ambient, weather.cover_absorbed, start.surfaces + changes[:-1]
    )
    excess = start.surfaces[0] - weather.ambient.temperature
    lost = cover.power - cover.slope * changes[0] + cooker.insulation_conductance * excess
    absorber = (
        weather.absorbed + rate * carried[0] - lost,
        rate * cooker.heat_capacity + cover.slope + cooker.insulation_conductance,
    )
    over_tray, over_load = start.surfaces[0] - start.tray, start.tray - start.load
    supply, slope = _eliminate(*absorber, cooker.tray_conductance, over_tray)
    tray = supply + rate * carried[1], slope + rate * cooker.tray_heat_capacity
    supply, slope = _eliminate(*tray, cooker.load_conductance, over_load)
    load_change, heat = _heat_load(stage, supply / rate + carried[2], slope / rate, changes[-1])

    tray_change = _back_substitute(*tray, cooker.load_conductance, over_load - load_change)
    change = _back_substitute(*absorber, cooker.tray_conductance, over_tray - tray_change)
    moves = cover.pane_changes(change - changes[0])
    panes = [changes[pane] + move for pane, move in enumerate(moves, start=1)]
    return jnp.stack([change, *panes, load_change]), _Solution(
        tray_change,
        jnp.stack([cooker.heat_capacity * change, cooker.tray_heat_capacity * tray_change, heat]),
        cover.power + cover.slope * (change - changes[0]),
        cooker.insulation_conductance * (excess + change),
    )


def _eliminate(
    supply: jax.Array, slope: jax.Array, conductance: jax.Array, excess: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """A node's supply and slope as the next node sees them, which started `excess` K colder."""
    share = conductance / (slope + conductance)
    return share * (supply + slope * excess), share * slope


def _back_substitute(
    supply: jax.Array, slope: jax.Array, conductance: jax.Array, excess: jax.Array
) -> jax.Array:
    """The change of a node whose start is `excess` K above the next node's end."""
    return (supply - conductance * excess) / (slope + conductance)


def _heat_load(
    stage: _Stage, supply: jax.Array, slope: jax.Array, guess: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """The load's change, K, and the heat it takes, J, out of `supply - slope * change`."""
    load, start = stage.load, stage.start
    capacity = start.mass * lax.stop_gradient(load.specific_heat(start.load + guess))
    offset = start.mass * enthalpy_rise(load, start.load, guess) - capacity * guess
    change = (supply - offset) / (slope + capacity)
    heat = offset + capacity * change
    if not load.boils:
        return change, heat
    to_boil, to_dry = _thresholds(load, stage.weather, start)
    rise = stage.weather.boiling - start.load
    available = supply - slope * rise
    boils, dries = available > to_boil, available > to_dry
    return (
        jnp.where(dries, (supply - to_dry) / slope, jnp.where(boils, rise, change)),
        jnp.where(dries, to_dry, jnp.where(boils, available, heat)),
    )


def _thresholds(load: Load, weather: Weather, start: State) -> tuple[jax.Array, jax.Array]:
    """The heat that brings the water to the boil, and the heat that boils it dry, J."""
    to_boil = start.mass * enthalpy_rise(load, start.load, weather.boiling - start.load)
    return to_boil, to_boil + start.mass * latent_heat(weather.boiling)

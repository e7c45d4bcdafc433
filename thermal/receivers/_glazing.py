"""The heat that a flat plate loses through its covers."""

from itertools import pairwise
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real
from heliograd._units import DEGREE, STEFAN_BOLTZMANN
from heliograd.thermal.properties import layer_film, power


class TopLoss(NamedTuple):
    """The loss is the sum of both coefficients, W/(m2 K), times the plate's lead over `sink`."""

    radiation: Array
    convection: Array
    sink: Array  # K: the air's, raised by the sunlight that the covers absorb
    covers: list[Array]  # K, the innermost first


def radiation_film(one: Array, other: Array) -> Array:
    """Between black faces at these temperatures, W/(m2 K)."""
    return STEFAN_BOLTZMANN * (one + other) * (one**2 + other**2)


def balanced_top(
    faces: list[Array],
    air: tuple[Array, Real, Real],
    emittances: tuple[Real, Real],
    layer: tuple[Real, Real],
    absorbed: Array,
) -> TopLoss:
    """One pass toward the balance of each cover, from a guess at the `faces`: the plate and then
    the covers, K. A pass cuts the error in the coefficients about tenfold.

    `air` is its temperature, which the sky shares, its pressure and the wind's film coefficient.
    `emittances` are the plate's and the glass's. `layer` is the depth (m) and the tilt (rad) of
    each gap. Each cover has `absorbed` W/m2.
    """
    (outside, pressure, film), (plate, glass) = air, emittances
    gaps = []
    for k, (inner, outer) in enumerate(pairwise(faces)):
        own = glass if k else plate
        grey = own * glass / (own + glass - own * glass)
        gaps.append(
            (grey * radiation_film(inner, outer), layer_film(inner, outer, *layer, pressure))
        )
    resistances = [1 / (radiation + convection) for radiation, convection in gaps]
    resistances.append(1 / (film + glass * radiation_film(faces[-1], outside)))
    sink = outside + absorbed * sum(k * x for k, x in enumerate(resistances))
    total = sum(resistances, jnp.zeros(()))
    flow, covers = (faces[0] - sink) / total, [faces[0]]
    for k, resistance in enumerate(resistances[:-1]):
        covers.append(covers[-1] - (flow + k * absorbed) * resistance)
    radiation, convection = (x * resistances[0] / total for x in gaps[0])
    return TopLoss(radiation, convection, sink, covers[1:])


def klein_top(
    plate: Array, air: Array, film: Real, covers: int, emittance: Real, glass: Real, tilt: Real
) -> tuple[Array, Array]:
    """Klein's fit to the top loss coefficient, by radiation and by convection, W/(m2 K).

    For one to three `covers` of emittance `glass`, a mean `plate` temperature from the air's to
    200 C, and a sky as warm as the air. A `tilt` (rad) beyond 70 degrees counts as 70.
    """
    f = (1 + 0.089 * film - 0.1166 * film * emittance) * (1 + 0.07866 * covers)
    c = 520 * (1 - 0.000051 * jnp.minimum(tilt / DEGREE, 70) ** 2)
    difference = jnp.sqrt((plate - air) ** 2 + 1e-4)
    gap = c / plate * power(difference / (covers + f), 0.430 * (1 - 100 / plate))
    screens = (2 * covers + f - 1 + 0.133 * emittance) / glass - covers
    resistance = 1 / (emittance + 0.00591 * covers * film) + screens
    return radiation_film(plate, air) / resistance, 1 / (covers / gap + 1 / film)

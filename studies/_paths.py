"""The optics of a field of turning mirrors, as a table over the sun's paths at one site."""

import math
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from heliograd._arrays import as_real
from heliograd._units import DEGREE
from heliograd.raytrace import Sun
from heliograd.raytrace.tracer import Concentrator
from heliograd.studies._engine import Engine
from heliograd.studies._table import OpticsTable, Taken, between_nodes, table_at
from heliograd.studies._tracking import pole_of, sun_from

PATH_RAYS = 2_000_000
_DECLINATIONS = np.linspace(-23.5, 23.5, 9) * DEGREE
_EVEN = np.linspace(-1, 1, 41)
_TIMES = _EVEN * (1.3 - 0.3 * _EVEN**2)  # from sunrise to sunset; closer where the sun is low
_LOWEST = math.sin(1 * DEGREE)


class PathTable(NamedTuple):
    """The `table`'s axes are the declination, and the time from noon as a share of half the day."""

    table: OpticsTable

    def toward(self, sun: Array, latitude: Array) -> Taken:
        """From values on the table's grid, those for the `sun` (steps, 3)."""
        declination = jnp.arcsin(jnp.clip(sun @ pole_of(latitude), -1, 1))
        hour = jnp.arctan2(-sun[:, 0], sun @ pole_of(latitude + math.pi / 2))
        return between_nodes(self.table, declination, hour / _sunset(declination, latitude))


def path_table(
    collector: Concentrator,
    sun: Sun,
    engine: Engine,
    place: tuple[ArrayLike, bool],
    rays: int,
    seed: int | Array,
) -> PathTable:
    """`place` is the latitude, and whether the collector's y axis points east and not north."""
    angles = _angles(as_real(place[0]), place[1])
    return PathTable(table_at(collector, sun, engine, (_DECLINATIONS, _TIMES), angles, rays, seed))


def _sunset(declination: Array, latitude: Array) -> Array:
    """Its hour angle, kept above zero in a polar night."""
    near_pole = jnp.clip(latitude, -1.57, 1.57)
    return jnp.arccos(jnp.clip(-jnp.tan(near_pole) * jnp.tan(declination), -0.999999, 0.999))


@eqx.filter_jit
def _angles(latitude: Array, eastward: bool) -> Array:
    declination = as_real(_DECLINATIONS)[:, None]
    east, north, up = sun_from(
        as_real(_TIMES) * _sunset(declination, latitude), declination, latitude
    )
    sides = (-north, east) if eastward else (east, north)
    return jnp.stack([jnp.arctan2(x, jnp.maximum(up, _LOWEST)).ravel() for x in sides], axis=1)

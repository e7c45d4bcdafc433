"""A collector's optics over a grid of sun angles, as shares of the beam on its aperture."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import once, ratio
from heliograd.raytrace import Optics
from heliograd.studies.sunlight._mount import Mount
from heliograd.studies.sunlight._tracking import Sky, View

Fates = dict[str, Array]
"""The light that each loss takes, and under "absorbed" what is left."""

Weighting = Callable[[Array], Array]
"""A linear map from values on a table's grid to powers or shares at each time."""


class OpticsTable(NamedTuple):
    """Arrays of shape (transverse, longitudinal). The shares, "absorbed" among them, sum to 1.

    An axis without negative angles is the same for both signs.
    """

    transverse: Array  # rad, rising
    longitudinal: Array
    shares: dict[str, Array]
    error: Array  # the standard error of the absorbed share
    acceptance: Array
    learned: Array | bool = False  # whether it is a surrogate's, whose errors do not average out

    def fates(self, beam: Array, view: View, mount: Mount, sky: Sky) -> tuple[Fates, Array]:
        """Where the `beam` of each weather step goes, and the error of the sum of "absorbed"."""
        if mount.mode == "two-axis" and mount.limit is None:  # every node is the same angle
            return fates_and_error(self, lambda values: beam * values.mean())
        seen = under_beam(self, view.transverse, view.longitudinal)
        return fates_and_error(self, lambda values: beam * (view.weight * seen(values)).sum(axis=0))


def under_beam(table: OpticsTable, transverse: Array, longitudinal: Array) -> Weighting:
    """From values on the table's grid, those at these angles; level beyond its edges.

    What is interpolated is the share times the cosine of incidence: light from outside the aperture
    makes the share itself soar under a grazing sun.
    """
    x, y = jnp.tan(table.transverse)[:, None], jnp.tan(table.longitudinal)
    cosine = 1 / jnp.sqrt(1 + x**2 + y**2)
    summed = between_nodes(table, transverse, longitudinal)
    scale = 1 / summed(cosine)
    return lambda values: scale * summed(values * cosine)


def between_nodes(table: OpticsTable, transverse: Array, longitudinal: Array) -> Weighting:
    """Plain bilinear interpolation on the table's grid."""
    (row, down), (column, along) = (
        between(nodes, jnp.where(nodes[0] < 0, angle, jnp.abs(angle)))
        for angle, nodes in ((transverse, table.transverse), (longitudinal, table.longitudinal))
    )
    rows, columns = len(table.transverse), len(table.longitudinal)
    first = once(row * columns + column)
    corners = [
        (first + i * columns + j, one * other)
        for i, one in enumerate((1 - down, down)[:rows])
        for j, other in enumerate((1 - along, along)[:columns])
    ]

    def summed(values: Array) -> Array:
        flat = once(values.ravel())
        return sum((flat.at[k].get(mode="promise_in_bounds") * w for k, w in corners), 0 * down)

    return summed


def between(nodes: Array, value: Array) -> tuple[Array, Array]:
    """The interval of the rising `nodes` that holds `value`, and how far along it that lies."""
    if len(nodes) == 1:
        return jnp.zeros(value.shape, jnp.int32), jnp.zeros_like(value)
    value = once(value)
    index = once(jnp.searchsorted(nodes[1:-1], value, "right", method="scan_unrolled"))
    return index, once(jnp.clip(ratio(value - nodes[index], jnp.diff(nodes)[index]), 0, 1))


def fates_and_error(table: OpticsTable, taken: Weighting) -> tuple[dict[str, Array], Array]:
    """The linear `taken` of each fate's shares, and the error of its sum for "absorbed"."""
    weights = jax.grad(lambda values: taken(values).sum())(table.error)
    parts = jax.lax.stop_gradient(weights * table.error)
    error = jnp.where(table.learned, jnp.abs(parts).sum(), jnp.linalg.norm(parts))
    return jax.tree.map(taken, table.shares), error


def shares_of(optics: Optics) -> dict[str, Array]:
    """Every fate as a share of the input, which must not be zero."""
    losses = {name: lost / optics.input for name, lost in optics.losses.items()}
    return losses | {"absorbed": optics.optical_efficiency}

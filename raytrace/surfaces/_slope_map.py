"""A mirror's measured deviations from its shape."""

from typing import final

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import check_range, is_traced, once, real
from heliograd._errors import InputError
from heliograd.raytrace.light import Vector, at

MAX_NODES = 4_000_000


@final
class SlopeMap(eqx.Module):
    """Slope deviations on an even grid over a mirror, as deflectometry measures them.

    They tilt the normal and leave the surface in its place. Between nodes they are bilinear, and
    beyond the grid they keep their last values. The mirror's random slope error comes on top.

    Attributes:
        x_range, y_range: The first and the last node along each axis, m from the mirror's middle.
        along_x: Shape (y nodes, x nodes), rad, within 0.1: the angle by which the mirror rises more
            steeply toward +x than it should. Its normal then leans further toward -x.
        along_y: The same toward +y.
    """

    x_range: Array = real()
    y_range: Array = real()
    along_x: Array = real()
    along_y: Array = real()

    def __check_init__(self) -> None:
        shape = self.along_x.shape
        if len(shape) != 2 or min(shape) < 2 or self.along_y.shape != shape:
            raise InputError("A slope map needs two arrays of one shape, each at least 2 by 2.")
        if self.along_x.size > MAX_NODES:
            raise InputError(f"A slope map may have {MAX_NODES:,} nodes. Coarsen it.")
        for ends in (self.x_range, self.y_range):
            check_range("A slope map's range", ends)
            if ends.shape != (2,) or not (is_traced(ends) or np.diff(ends) > 0):
                raise InputError("A slope map's ranges must each be two numbers, the lower first.")
        for slopes in (self.along_x, self.along_y):
            check_range("A slope deviation", slopes, -0.1, 0.1, unit="rad")

    def _tilted(self, normal: Vector, x: Array, y: Array) -> Vector:
        """The unit `normal` at those places, all in the mirror's own frame."""
        rows, columns = self.along_x.shape
        (row, up), (column, across) = _cell(y, self.y_range, rows), _cell(x, self.x_range, columns)
        table = jnp.stack([self.along_x.ravel(), self.along_y.ravel()], axis=1)
        slopes = sum(
            at(table, (row + i) * columns + column + j).T * one * other
            for i, one in enumerate((1 - up, up))
            for j, other in enumerate((1 - across, across))
        )
        along_x, along_y = once(tuple(jnp.asarray(slopes)))
        # Each turns the normal's projection on its own upright plane, to first order.
        z = normal.z
        return Vector(
            normal.x * z - along_x * (z**2 + normal.x**2),
            normal.y * z - along_y * (z**2 + normal.y**2),
            z**2 + 1e-12,
        ).unit()


def check_slope_map(given: object) -> None:
    """Refuse what is neither a `SlopeMap` nor None."""
    if not isinstance(given, SlopeMap | None):
        raise InputError(f"slope_map must be a SlopeMap; got {type(given).__name__}.")


def _cell(place: Array, ends: Array, nodes: int) -> tuple[Array, Array]:
    steps = ((place - ends[0]) / (ends[1] - ends[0])).clip(0, 1) * (nodes - 1)
    first = steps.astype(jnp.int32).clip(0, nodes - 2)
    return once((first, steps - first))

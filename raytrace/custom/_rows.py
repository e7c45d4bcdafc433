"""Rows of mirrors that follow the sun."""

from typing import final

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, check_range, is_traced, optional_real, real
from heliograd._errors import InputError
from heliograd.raytrace.concentrators import MAX_ROWS
from heliograd.raytrace.light import Mirror, Vector
from heliograd.raytrace.surfaces import Field, check_lengths


@final
class TrackingRows(eqx.Module):
    """Equal parabolic strips along y, which each turn to send the sun to an aim line.

    They reflect only the light that comes straight from the sun, and their own area is the
    collector's aperture.

    Attributes:
        pivots: The x and z of each strip's middle line, m; 1 to 200 rows.
        aims: Rows of x and z, m, which the strips take in turn. Two make a compact linear Fresnel.
        width, length: Of each strip, m.
        material: Of them all.
        focal_length: Of every strip, m. None is each one's way to its aim.
        name: For messages.
    """

    pivots: Array = real()
    aims: Array = real()
    width: Real = real()
    length: Real = real()
    material: Mirror = eqx.field(default_factory=Mirror)
    focal_length: Real | None = optional_real()
    name: str = eqx.field(static=True, default="rows")

    def __check_init__(self) -> None:
        label = f"The surface {self.name!r}"
        for name, places in (("pivots", self.pivots), ("aims", self.aims)):
            if places.ndim != 2 or places.shape[1] != 2 or not 0 < len(places) <= MAX_ROWS:
                raise InputError(f"{label} needs 1 to {MAX_ROWS} {name}, each [x, z].")
            check_range(f"{label}: {name}", places)
        if not isinstance(self.material, Mirror):
            raise InputError(f"{label} follows the sun, so it must be a mirror.")
        check_lengths(f"{label}:", self, "width", "length")
        if is_traced(self):
            return
        pivots, width = np.asarray(self.pivots), float(self.width)
        apart = np.linalg.norm(pivots - pivots[:, None], axis=2) + np.eye(len(pivots)) * width
        if apart.min() < 0.999 * width:
            raise InputError(f"{label} has rows nearer than their width, so they collide.")
        if (np.asarray(self.aims)[self._turns, 1] - pivots[:, 1]).min() < width:
            raise InputError(f"{label} needs each aim at least a row's width above its pivot.")
        if self.focal_length is not None and not self.focal_length >= width:
            raise InputError(f"{label} needs a focal length of at least a row's width.")

    @property
    def _turns(self) -> np.ndarray:
        return np.arange(len(self.pivots)) % len(self.aims)

    @property
    def _area(self) -> Real:
        return len(self.pivots) * self.width * self.length

    def _field(self) -> Field:
        (x, z), (aim_x, aim_z) = self.pivots.T, self.aims[self._turns].T
        aims = Vector(aim_x - x, 0 * x, aim_z - z)
        slant = jnp.sqrt(aims.dot(aims))
        curvatures = 0 * x + 0.5 / (slant if self.focal_length is None else self.focal_length)
        centres = Vector(x, 0 * x, z)
        return Field(centres, aims * (1 / slant), curvatures, self.width, self.length, None)

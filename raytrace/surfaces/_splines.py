"""Free-form mirrors: a spline laid over a family's own curve."""

from typing import final

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import check_range, real
from heliograd._errors import InputError
from heliograd.raytrace.surfaces._arcs import points_on

MIN_POINTS, MAX_POINTS = 3, 200


@final
class Spline(eqx.Module):
    """A mirror's profile as a quadratic B-spline, with the two ends of the curve that it replaces.

    Attributes:
        offsets: Of its 3 to 200 control points, m, at right angles to that curve and positive
            toward the light. They run from a wall's foot to its top, or across a trough toward +x.
            Zeros give a parabola exactly, and any other curve closely.
        straight: Count the offsets from the straight line between the ends instead.
    """

    offsets: Array = real()
    straight: bool = eqx.field(static=True, default=False)

    def __check_init__(self) -> None:
        if self.offsets.ndim != 1 or not MIN_POINTS <= self.offsets.size <= MAX_POINTS:
            raise InputError(
                f"A spline needs a row of {MIN_POINTS} to {MAX_POINTS} offsets; got the shape "
                f"{self.offsets.shape}."
            )
        check_range("A spline's offsets", self.offsets)


def check_splines(**splines: object) -> None:
    """Refuse any that is neither a `Spline` nor None."""
    for name, spline in splines.items():
        if not isinstance(spline, Spline | None):
            raise InputError(f"{name} must be a Spline; got {type(spline).__name__}.")


def reshaped(profile: Array, spline: Spline | None) -> Array:
    """The profile of `spline` laid over `profile`; see `_arcs.py`."""
    if spline is None:
        return profile
    shares = np.linspace(0, 1, 2 * len(spline.offsets) + 1)
    if spline.straight:
        points = profile[0] + shares[:, None] * (profile[-1] - profile[0])
    elif len(profile) == 3:
        points = points_on(profile, jnp.asarray(shares))
    else:  # evenly along the curve
        fine = jnp.linspace(0, 1, 16 * (len(profile) // 2) + 1)
        steps = jnp.linalg.norm(jnp.diff(points_on(profile, fine), axis=0), axis=1)
        run = jnp.append(0.0, jnp.cumsum(steps / stop_gradient(steps.sum())))
        points = points_on(profile, jnp.interp(shares * run[-1], run, fine))
    first, middle, last = points[:-1:2], points[1::2], points[2::2]
    chord = last - first
    normals = chord[:, ::-1] * np.array([-1, 1]) / jnp.linalg.norm(chord, axis=1, keepdims=True)
    controls = 2 * middle - (first + last) / 2 + spline.offsets[:, None] * normals
    joints = jnp.concatenate([profile[:1], (controls[:-1] + controls[1:]) / 2])
    return jnp.concatenate([jnp.stack([joints, controls], axis=1).reshape(-1, 2), profile[-1:]])

"""Where heliostats stand."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, check_range, whole_number
from heliograd._errors import InputError
from heliograd.raytrace.surfaces._field import MAX_MIRRORS

_PACKED = math.sqrt(3) / 2  # spacings between rings whose heliostats nest


def radial_stagger(
    count: int,
    spacing: Real,
    *,
    first_ring: int = 24,
    growth: float = 0.04,
    stretch: Real = 1.0,
    half_angle: float = math.pi,
    azimuth: Real = 0.0,
) -> Array:
    """The positions (`count`, 3) of heliostats in staggered rings around the origin, m.

    The rule is plain geometry: a new zone begins where a ring has room for half as many again, and
    the last ring is filled from the middle. Only `spacing`, `stretch` and `azimuth` have
    derivatives: the other arguments decide which ring a heliostat is in.

    Args:
        count: Of heliostats, up to 100,000.
        spacing: Between neighbours in the innermost ring, m. No two are ever nearer.
        first_ring: The heliostats that would fill the innermost circle, 4 to 1,000.
        growth: The least step from ring to ring as a share of the radius, 0 to 0.5. About half of a
            heliostat's height over the tower's keeps blocking small.
        stretch: A factor of 1 to 10 on every distance beyond the first ring.
        half_angle: That the field spans to each side of `azimuth`, 0.05 to pi rad.
        azimuth: Of the field's middle, rad east of north.
    """
    count = whole_number("count", count, 1, MAX_MIRRORS)
    slots = whole_number("first_ring", first_ring, 4, 1000)
    check_range("The spacing", spacing, 0, unit="m", above=True)
    check_range("The growth", growth, 0, 0.5)
    check_range("The stretch", stretch, 1, 10)
    check_range("The half_angle", half_angle, 0.05, math.pi, unit="rad")
    reach, bearing, inner = _rings(count, slots, growth, half_angle)
    reach, bearing = spacing * (inner + stretch * (reach - inner)), bearing + azimuth
    return jnp.stack([reach * jnp.sin(bearing), reach * jnp.cos(bearing), jnp.zeros(count)], axis=1)


def _rings(count: int, slots: int, growth: float, half_angle: float) -> tuple:
    """Each heliostat's radius in spacings and its bearing, and the radius of the first ring."""
    radius = inner = 0.5 / math.sin(math.pi / slots)
    radii, bearings, shift, placed = [], [], 0.0, 0
    while placed < count:
        turns = (np.arange(slots) + shift) / slots
        ring = 2 * math.pi * (turns - (turns > 0.5))
        ring = ring[np.argsort(np.abs(ring).round(9), kind="stable")]
        bearings.append(ring[np.abs(ring) <= half_angle + 1e-9])
        radii.append(np.full(len(bearings[-1]), radius))
        placed += len(bearings[-1])
        step = max(_PACKED, growth * radius)
        leap = max(1, 1.5 * growth * radius)  # to a new zone, whose ring does not nest in the last
        room = int(math.pi / math.asin(0.5 / (radius + leap)))
        if room >= 1.5 * slots:
            step, slots = leap, room
        radius, shift = radius + step, 0.5 - shift
        if radius > 1e6:
            raise InputError("The rings grow too fast for so many heliostats. Lower the growth.")
    return np.concatenate(radii)[:count], np.concatenate(bearings)[:count], inner

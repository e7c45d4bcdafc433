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
    """The positions (`count`, 3) of heliostats in staggered rings around the origin, in m.

    `first_ring` heliostats would fill the innermost circle, `spacing` apart, and no two are ever
    nearer than that. Each ring lies at least the share `growth` of its radius beyond the last;
    about half of a heliostat's height over the tower's keeps blocking small. A new zone begins
    where a ring has room for half as many again. The field spans `half_angle` (rad) to each side
    of `azimuth`, east of north, and its last ring is filled from the middle.

    `stretch`, 1 or more, multiplies every distance beyond the first ring. Only it, `spacing` and
    `azimuth` have derivatives: the other arguments decide which ring a heliostat is in.
    """
    count = whole_number("count", count, 1, MAX_MIRRORS)
    slots = whole_number("first_ring", first_ring, 4, 1000)
    check_range("The spacing", spacing, 0, unit="m", above=True)
    check_range("The growth", growth, 0, 0.5)
    check_range("The stretch", stretch, 1, 10)
    check_range("The half_angle", half_angle, 0.05, math.pi, unit="rad")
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
    reach, bearing = (np.concatenate(rings)[:count] for rings in (radii, bearings))
    reach, bearing = spacing * (inner + stretch * (reach - inner)), bearing + azimuth
    return jnp.stack([reach * jnp.sin(bearing), reach * jnp.cos(bearing), jnp.zeros(count)], axis=1)

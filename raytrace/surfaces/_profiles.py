"""The curves of compound parabolic concentrators, as the profiles of `_arcs.py`."""

import math

import jax
import jax.numpy as jnp
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import Real, root

RINCON_LIMIT = math.pi / 6  # rad; Rincon's truncation needs a smaller half-angle
_ARCS = 10  # for each of the two parts of a tube's curve


def straight(foot: tuple[Real, Real], top: tuple[Real, Real]) -> Array:
    """A flat wall."""
    ends = jnp.array([foot, top])
    return jnp.stack([ends[0], ends.mean(axis=0), ends[1]])


def parabola(width: Real, focal_length: Real) -> Array:
    """A trough's mirror from rim to rim, with its vertex on the origin."""
    depth = width**2 / (16 * focal_length)
    return jnp.array([[-width / 2, depth], [0, -depth], [width / 2, depth]])


def circle(width: Real, radius: Real) -> Array:
    """The same for a circular arc, whose slope it follows within 0.05 mrad up to a half circle."""
    angles = jnp.arcsin(width / (2 * radius)) * jnp.linspace(-1, 1, 25)
    points = radius * jnp.stack([jnp.sin(angles), 2 * jnp.sin(angles / 2) ** 2], axis=1)
    return _chain(points, angles)


def full_height(half_width: Real, half_angle: Real) -> Array:
    """The height of a whole CPC over a flat absorber."""
    return half_width * (1 + 1 / jnp.sin(half_angle)) / jnp.tan(half_angle)


def rincon_height(half_width: Real, half_angle: Real) -> Array:
    """The height at which that wall leans from the axis by its half-angle."""
    focal_length = half_width * (1 + jnp.sin(half_angle))
    return focal_length * jnp.cos(3 * half_angle) / jnp.sin(2 * half_angle) ** 2


def over_plate(half_width: Real, half_angle: Real, height: Real, base: Real = 0.0) -> Array:
    """The wall of a CPC over a flat absorber at the height `base`, cut at `height` above it.

    It is one parabola, with its focus on the plate's far edge and its axis along the extreme ray.
    """
    sin, cos = jnp.sin(half_angle), jnp.cos(half_angle)
    latus = 2 * half_width * (1 + sin)
    # The angle at the focus from the parabola's axis, at the foot and at the top.
    top = jnp.arctan2(latus * sin, latus * cos + height)
    top += jnp.arctan2(jnp.sqrt(latus * (latus + 2 * height * cos)), height)
    angle = jnp.stack([math.pi / 2 + half_angle, top])
    reach = latus * jnp.sin(top - half_angle) / (2 * jnp.sin(top / 2) ** 2) - half_width
    points = jnp.array([[half_width, base], [reach, base + height]])
    return _chain(points, math.pi / 2 + half_angle - angle / 2)


def around_tube(
    radius: Real, half_angle: Real, gap: Real | None = None, share: Real | None = 1.0
) -> Array:
    """The wall of a CPC around a tube on the origin: its involute, then the edge-ray curve.

    It is cut to a `share` of its height from its lowest point, or by Rincon's rule if that is None.
    With a `gap`, the curve is that for the tube and its two tangents from a cusp that far below it.
    """
    start, slack = _cusp(radius, gap)
    junction, whole = math.pi / 2 + half_angle, 1.5 * math.pi - half_angle

    def point(turn: Array) -> Array:
        """`turn` is the angle around the tube from its bottom to where the string leaves it."""
        later = jnp.maximum(turn, junction)
        beyond = later + junction + 2 * slack - jnp.cos(later - half_angle)
        beyond /= 2 * jnp.cos((later - junction) / 2) ** 2
        string = jnp.where(turn < junction, turn + slack, beyond)
        return _unwound(radius, turn, string)

    end = jnp.asarray(whole - 2 * half_angle)
    if share is not None:
        lowest = -radius * (math.pi / 2 + slack)
        wanted = lowest + share * (point(jnp.asarray(whole))[1] - lowest)

        def halve(_: int, ends: Array) -> Array:
            middle = ends.mean()
            return ends.at[(point(middle)[1] > wanted).astype(int)].set(middle)

        bracket = jnp.array([math.pi / 2, whole + half_angle / 4])
        found = stop_gradient(jax.lax.fori_loop(0, 24, halve, bracket))[0]
        height, rise = jax.jvp(lambda turn: point(turn)[1], (found,), (jnp.ones_like(found),))
        end = found - (height - wanted) / stop_gradient(rise)

    split = jnp.minimum(junction, start + 0.8 * (end - start))
    # The upper part straightens as it rises, so its arcs get shorter turns.
    upper = end - (end - split) * jnp.linspace(1, 0, _ARCS + 1)[1:] ** 1.3
    turns = jnp.concatenate([jnp.linspace(start, split, _ARCS + 1), upper])
    return _chain(point(turns), jnp.minimum(turns, (turns + junction) / 2) - math.pi / 2)


def involute(radius: Real, turn: Real, gap: Real | None = None) -> Array:
    """The first part of `around_tube` alone, up to any `turn` around the tube from its bottom."""
    start, slack = _cusp(radius, gap)
    turns = jnp.linspace(start, turn, 2 * _ARCS + 1)
    return _chain(_unwound(radius, turns, turns + slack), turns - math.pi / 2)


def _cusp(radius: Real, gap: Real | None) -> tuple[Array, Array]:
    """The turn at which a string from the cusp leaves the tube, and how much longer than that arc
    it is, in radii."""
    if gap is None:
        return jnp.zeros(()), jnp.zeros(())
    tangent = root(gap / radius * (2 + gap / radius))
    return jnp.arctan(tangent), tangent - jnp.arctan(tangent)


def _unwound(radius: Real, turn: Array, string: Array) -> Array:
    """The end of a `string`, in radii, that leaves the tube at that `turn`."""
    sin, cos = jnp.sin(turn), jnp.cos(turn)
    return radius * jnp.stack([sin - string * cos, -cos - string * sin], axis=-1)


def _chain(points: Array, headings: Array) -> Array:
    """The arcs through `points` that leave each at its heading, in rad from level."""
    chord, cos, sin = jnp.diff(points, axis=0), jnp.cos(headings), jnp.sin(headings)
    leg = (chord[:, 0] * sin[1:] - chord[:, 1] * cos[1:]) / jnp.sin(jnp.diff(headings))
    controls = points[:-1] + leg[:, None] * jnp.stack([cos[:-1], sin[:-1]], axis=1)
    return jnp.concatenate([jnp.stack([points[:-1], controls], axis=1).reshape(-1, 2), points[-1:]])

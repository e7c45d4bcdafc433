"""Closed forms for a parabolic trough: quick estimates, and checks on the tracer."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import erf

from heliograd._arrays import Real, check_range, root


def guven_bannerot(
    rim_angle: Real,
    concentration: Real,
    sigma: Real,
    misalignment: Real = 0.0,
    offset_ratio: Real = 0.0,
) -> Array:
    """The intercept factor of an endless trough at normal incidence, with Gaussian errors.

    Guven and Bannerot's integral, by way of Kalogirou (2004). It ignores the tube's shadow, and
    holds within about 0.003 for offset ratios up to 0.3. The arguments broadcast.

    Args:
        rim_angle: At the focus between the vertex and the rim, up to 3 rad.
        concentration: The aperture's width over the tube's circumference.
        sigma: Of the reflected beam, rad: sigma**2 = sun**2 + 4 slope**2 + specularity**2.
        misalignment: The steady angle between the sun and the optical axis, across the trough, rad.
        offset_ratio: The tube's offset along the optical axis over its diameter.
    """
    check_range("rim_angle", rim_angle, 0, 3.0, unit="rad", above=True)
    check_range("concentration", concentration, 0, above=True)
    check_range("sigma", sigma, 0, unit="rad")
    rim, c, spread, tilt, offset = (
        jnp.asarray(value, float)[..., None]
        for value in (rim_angle, concentration, sigma, misalignment, offset_ratio)
    )
    nodes, weights = np.polynomial.legendre.leggauss(96)
    angle = rim * (nodes + 1) / 2
    # The half-angle that the tube fills, seen from the mirror, and the ray's angle off its centre.
    half = jnp.tan(rim / 2) * (1 + jnp.cos(angle)) / (math.pi * c)
    aside = 2 * offset * jnp.sin(angle) * half
    scale = math.sqrt(2) * jnp.maximum(spread, 1e-7)
    caught = sum(
        erf((half + side * aside + turn * tilt) / scale) for side in (-1, 1) for turn in (-1, 1)
    )
    density = weights / (1 + jnp.cos(angle))
    return jnp.sum(density * caught, axis=-1) / (4 * jnp.sum(density, axis=-1))


def end_loss(aperture_width: Real, focal_length: Real, length: Real, incidence: Real) -> Array:
    """The share of a trough's reflected light that passes the end of its focal line.

    This is plain geometry: (f + W**2 / (48 f)) tan(incidence) / L, the mean path from mirror to
    focus times the ray's drift. It is carried on exactly to the angles where parts of the mirror
    send nothing. The arguments broadcast.

    Args:
        aperture_width, focal_length, length: The trough's W, f and L, m.
        incidence: The sun's angle along the trough, rad, below a right angle.
    """
    check_range("aperture_width", aperture_width, 0, unit="m", above=True)
    check_range("focal_length", focal_length, 0, unit="m", above=True)
    check_range("length", length, 0, unit="m", above=True)
    check_range("incidence", incidence, -math.pi / 2, math.pi / 2, unit="rad")
    drift = jnp.abs(jnp.tan(incidence)) / length
    longest_path = 1 / jnp.maximum(drift, 1e-9)
    useful = jnp.minimum(root(4 * focal_length * (longest_path - focal_length)), aperture_width / 2)
    mean_path = focal_length + useful**2 / (12 * focal_length)
    share = useful / (aperture_width / 2)
    return (1 - share) + share * mean_path * drift

"""What a surface does to the light that meets it."""

from typing import final

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, check_range, is_traced, real, root
from heliograd._errors import InputError
from heliograd.raytrace._sampling import gaussian
from heliograd.raytrace._vector import Vector, once


@final
class Mirror(eqx.Module):
    """A reflecting face, the same at every angle and wavelength.

    `slope_error` tilts the normal and `specularity_error` tilts the reflected ray. Both are
    Gaussian with no cut-off, as a sigma per axis in rad, up to 0.1. `soiling` is the share of
    the clean mirror's reflected light that dirt takes.
    """

    reflectance: Real = real(default=1.0)
    slope_error: Real = real(default=0.0)
    specularity_error: Real = real(default=0.0)
    soiling: Real = real(default=0.0)

    def __check_init__(self) -> None:
        check_range("The mirror's reflectance", self.reflectance, 0, 1)
        check_range("The mirror's slope_error", self.slope_error, 0, 0.1, unit="rad")
        check_range("The mirror's specularity_error", self.specularity_error, 0, 0.1, unit="rad")
        check_range("The mirror's soiling", self.soiling, 0, 1)


@final
class Glass(eqx.Module):
    """A thin wall of glass, given by its `transmittance` and `absorptance` at normal incidence.

    The rest is reflected. Other angles follow from Fresnel's equations and Bouguer's law for the
    plain slab that has these two figures; for coated glass, that slab is an approximation.
    `soiling` is the share of the light that dirt takes at each crossing.
    """

    transmittance: Real = real(default=0.96)
    absorptance: Real = real(default=0.02)
    soiling: Real = real(default=0.0)

    def __check_init__(self) -> None:
        check_range("The glass's transmittance", self.transmittance, 0, 1, above=True)
        check_range("The glass's absorptance", self.absorptance, 0, 1)
        check_range("The glass's soiling", self.soiling, 0, 1)
        if not is_traced(self) and jnp.any(self.transmittance + self.absorptance > 1 + 1e-6):
            raise InputError("The glass's transmittance and absorptance must sum to at most 1.")


def reflect(mirror: Mirror, direction: Vector, normal: Vector, uniform: list[Array]) -> Vector:
    """The direction after a reflection about the unit `normal`, with the mirror's errors."""
    slope = once([mirror.slope_error * gaussian(number) for number in uniform[:2]])
    spread = once([mirror.specularity_error * gaussian(number) for number in uniform[2:]])
    normal = once(normal)
    facet = once(normal.tilted(*slope))
    leaving = once(direction - facet * (2 * direction.dot(facet) / facet.dot(facet)))
    leaving = once(leaving.tilted(*spread)).unit()
    # A grazing ray that the errors send into the mirror is folded back out, so none is lost.
    return leaving - normal * (2 * jnp.minimum(leaving.dot(normal), 0.0))


def through_slab(glass: Glass, cosine: Real) -> tuple[Array, Array]:
    """Transmittance and absorptance of clean glass for unpolarised light at `cosine` incidence.

    Reflections between the two faces are summed, one polarisation at a time.
    """
    index, clear = _equivalent_slab(glass)
    outer = jnp.maximum(jnp.abs(cosine), 1e-3)
    inner = jnp.sqrt(jnp.maximum(1 - (1 - outer**2) / index**2, 1e-6))
    survives = jnp.exp(jnp.log(clear) / inner)
    transmittance = absorptance = jnp.zeros(())
    for first, second in ((outer, index * inner), (index * outer, inner)):
        face = ((first - second) / (first + second)) ** 2
        common = (1 - face) / (1 - (face * survives) ** 2)
        transmittance += common * (1 - face) * survives
        absorptance += common * (1 - survives) * (1 + face * survives)
    return once((transmittance / 2, absorptance / 2))


def _equivalent_slab(glass: Glass) -> tuple[Array, Array]:
    """The refractive index, and the share that survives one straight pass through the bulk."""
    passed = glass.transmittance
    reflected = 1 - passed - glass.absorptance
    term = passed**2 - reflected**2 + 2 * reflected + 1
    face = 2 * reflected / (term + root(term**2 - 4 * (2 - reflected) * reflected))
    clear = 2 * passed / ((1 - face) ** 2 + jnp.sqrt((1 - face) ** 4 + (2 * passed * face) ** 2))
    return (1 + root(face)) / (1 - root(face)), clear

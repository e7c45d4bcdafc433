"""The sun: its place in the collector's frame, its strength and its angular shape."""

import abc
import functools
import math
from typing import final

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, check_range, is_traced, ratio, real, root
from heliograd._errors import InputError
from heliograd.raytrace.light._sampling import gaussian, on_circle
from heliograd.raytrace.light._vector import Vector, at, interval_of

DISC_HALF_ANGLE = 4.65e-3  # rad
_AUREOLE_HALF_ANGLE = 43.6e-3  # rad
_WIDEST = 0.2  # rad; angles are taken as their tangents


class SunShape(eqx.Module):
    """How the sun's radiance spreads about its centre. Every shape is circular."""

    @abc.abstractmethod
    def _offsets(self, first: Array, second: Array) -> tuple[Array, Array]:
        """Angles from the centre along two axes (rad), from two uniform numbers."""


@final
class PointSun(SunShape):
    """Parallel light."""

    def _offsets(self, first: Array, second: Array) -> tuple[Array, Array]:
        return jnp.zeros_like(first), jnp.zeros_like(second)


@final
class PillboxSun(SunShape):
    """A disc of even radiance.

    Attributes:
        half_angle: The disc's angular radius, 0 to 0.2 rad.
    """

    half_angle: Real = real(default=DISC_HALF_ANGLE)

    def __check_init__(self) -> None:
        check_range("The sun's half_angle", self.half_angle, 0, _WIDEST, unit="rad")

    def _offsets(self, first: Array, second: Array) -> tuple[Array, Array]:
        return _ring(self.half_angle * jnp.sqrt(first), second)


@final
class GaussianSun(SunShape):
    """A Gaussian with no cut-off.

    Attributes:
        sigma: The standard deviation per axis, 0 to 0.1 rad.
    """

    sigma: Real = real()

    def __check_init__(self) -> None:
        check_range("The sun's sigma", self.sigma, 0, _WIDEST / 2, unit="rad")

    def _offsets(self, first: Array, second: Array) -> tuple[Array, Array]:
        return self.sigma * gaussian(first), self.sigma * gaussian(second)


@final
class DiffuseSky(SunShape):
    """Even radiance from the whole half-space in front of the aperture.

    Use it in a `Sun` with both angles zero; `dni` is then the irradiance on the aperture.
    """

    def _offsets(self, first: Array, second: Array) -> tuple[Array, Array]:
        return _ring(jnp.sqrt(first / (1 - first)), second)


@final
class AngleGrid(SunShape):
    """Light spread evenly over equal cells of the transverse and longitudinal angles.

    An angle runs from zero to a right angle if it is `folded`, and over both signs if not.
    """

    counts: tuple[int, int] = eqx.field(static=True)
    folded: tuple[bool, bool] = eqx.field(static=True)

    def _offsets(self, first: Array, second: Array) -> tuple[Array, Array]:
        def tangent(number: Array, folded: bool) -> Array:
            cos, sin = on_circle(number / (4 if folded else 2))
            return sin / jnp.maximum(cos, 1e-4) if folded else -cos / jnp.maximum(sin, 1e-4)

        return tangent(first, self.folded[0]), tangent(second, self.folded[1])

    def cell(self, first: Array, second: Array) -> Array:
        """The flat index of each ray's cell."""
        rows, columns = self.counts
        row = jnp.minimum((first * rows).astype(jnp.int32), rows - 1)
        return row * columns + jnp.minimum((second * columns).astype(jnp.int32), columns - 1)

    def centres(self, axis: int) -> np.ndarray:
        """The cells' middle angles along one axis, rad."""
        share = (np.arange(self.counts[axis]) + 0.5) / self.counts[axis]
        return share * math.pi / 2 if self.folded[axis] else (share - 0.5) * math.pi


def sky_weights(transverse: Array | np.ndarray, longitudinal: Array | np.ndarray) -> Array:
    """In proportion, the light that an even sky sends through the aperture from cells of equal
    steps around these angles."""
    x, y = jnp.tan(transverse)[:, None], jnp.tan(longitudinal)
    return (1 + x**2) * (1 + y**2) / (1 + x**2 + y**2) ** 2


class _RingedSun(SunShape):
    """A shape given as thin rings, each of even radiance."""

    @abc.abstractmethod
    def _rings(self) -> tuple[Array, Array]:
        """The rings' edges (rad), and the share of the power inside each edge."""

    def _offsets(self, first: Array, second: Array) -> tuple[Array, Array]:
        edges, inside = self._rings()
        ring = interval_of(inside, first)
        across = ratio(first - at(inside, ring), at(jnp.diff(inside), ring))
        squared = at(edges**2, ring) + across * at(jnp.diff(edges**2), ring)
        return _ring(root(squared), second)


@final
class BuieSun(_RingedSun):
    """A limb-darkened disc of 4.65 mrad in an aureole that reaches 43.6 mrad.

    The profile is that of Buie, Monger and Dey (2003), as Tonatiuh++ states it. Their parameter is
    not quite the ratio that results, so it is solved for.

    Attributes:
        circumsolar_ratio: The true share of the power outside the disc, 0 to 0.8.
    """

    circumsolar_ratio: Real = real()

    def __check_init__(self) -> None:
        check_range("The sun's circumsolar_ratio", self.circumsolar_ratio, 0, 0.8)

    def _rings(self) -> tuple[Array, Array]:
        disc_edges, disc_inside, ratios, exponents = _buie_tables()
        share = self.circumsolar_ratio
        power = jnp.interp(share, ratios, exponents) + 2
        reach = np.geomspace(1, _AUREOLE_HALF_ANGLE / DISC_HALF_ANGLE, 96)[1:]
        aureole = jnp.expm1(power * np.log(reach))
        return (
            jnp.asarray(np.concatenate([disc_edges, DISC_HALF_ANGLE * reach])),
            jnp.concatenate([(1 - share) * disc_inside, 1 - share * (1 - aureole / aureole[-1])]),
        )


@functools.cache
def _buie_tables() -> tuple[np.ndarray, ...]:
    """The disc's rings, and the aureole's exponent against the true circumsolar ratio."""
    disc, aureole = 1e3 * DISC_HALF_ANGLE, 1e3 * _AUREOLE_HALF_ANGLE
    edges = disc * np.sin(np.linspace(0, math.pi / 2, 33))
    middles = np.sqrt((edges[1:] ** 2 + edges[:-1] ** 2) / 2)
    radiance = np.cos(0.326 * middles) / np.cos(0.308 * middles)
    inside = np.append(0, np.cumsum(radiance * np.diff(edges**2) / 2))
    chi = np.geomspace(1e-3, 1.0, 400)
    kappa = 0.9 * np.log(13.5 * chi) * chi**-0.3
    gamma = 2.2 * np.log(0.52 * chi) * chi**0.43 - 0.1
    outside = np.exp(kappa) * (aureole ** (gamma + 2) - disc ** (gamma + 2)) / (gamma + 2)
    return 1e-3 * edges, inside / inside[-1], outside / (outside + inside[-1]), gamma


@final
class TabulatedSun(_RingedSun):
    """A table of radiance: linear between rows, level inside the first and zero past the last.

    Attributes:
        angles: From the sun's centre, two or more and rising, 0 to 0.2 rad.
        radiance: At each angle, in any unit. It is not the power in a ring.
    """

    angles: Array = real()
    radiance: Array = real()

    def __check_init__(self) -> None:
        paired = self.angles.ndim == 1 and self.angles.shape == self.radiance.shape
        if not paired or self.angles.size < 2:
            raise InputError("A sun table needs two or more angles, and one radiance for each.")
        check_range("The sun table's angles", self.angles, 0, _WIDEST, unit="rad")
        check_range("The sun table's radiance", self.radiance, 0)
        if not is_traced(self) and (np.any(np.diff(self.angles) <= 0) or not np.any(self.radiance)):
            raise InputError("A sun table needs rising angles, and some radiance above zero.")

    def _rings(self) -> tuple[Array, Array]:
        rows = self.angles.size
        parts = max(2, 256 // rows)
        places = np.arange(parts * rows + 1) / parts
        edges = jnp.interp(places, np.arange(rows + 1), jnp.append(0.0, self.angles))
        level = jnp.interp(places, np.arange(rows + 1), jnp.append(self.radiance[0], self.radiance))
        level, near, far = level / level.max(), edges[:-1], edges[1:]
        power = (far - near) * (level[:-1] * (2 * near + far) + level[1:] * (near + 2 * far))
        inside = jnp.append(0.0, jnp.cumsum(power))
        return edges, inside / inside[-1]


def _ring(radius: Array, turns: Array) -> tuple[Array, Array]:
    cos, sin = on_circle(turns)
    return radius * cos, radius * sin


@final
class Sun(eqx.Module):
    """Direct sunlight in the collector's frame: z is the optical axis, y runs along a trough.

    Attributes:
        shape: How its radiance spreads about its centre; by default a disc of 4.65 mrad.
        dni: The direct normal irradiance, W/m2.
        transverse, longitudinal: Its angles, rad, each less than a right angle in size. It lies
            along (tan transverse, tan longitudinal, 1).
    """

    shape: SunShape = eqx.field(default_factory=PillboxSun)
    dni: Real = real(default=1000.0)
    transverse: Real = real(default=0.0)
    longitudinal: Real = real(default=0.0)

    def __check_init__(self) -> None:
        if not isinstance(self.shape, SunShape):
            raise InputError(
                f"The sun's shape must be a SunShape, such as PillboxSun(); got {self.shape!r}."
            )
        limit = math.radians(89.99)
        check_range("The sun's dni", self.dni, 0, unit="W/m2")
        check_range("The sun's transverse angle", self.transverse, -limit, limit, unit="rad")
        check_range("The sun's longitudinal angle", self.longitudinal, -limit, limit, unit="rad")
        angles, diffuse = (self.transverse, self.longitudinal), isinstance(self.shape, DiffuseSky)
        if diffuse and not is_traced(angles) and any(map(np.any, angles)):
            raise InputError("A diffuse sky has no direction. Leave both of the sun's angles zero.")

    @classmethod
    def at(
        cls, azimuth: Real, zenith: Real, shape: SunShape | None = None, dni: Real = 1000.0
    ) -> "Sun":
        """The sun in a frame whose x is east, y north and z up.

        Args:
            azimuth: East of north, rad.
            zenith: From the vertical, rad, up to 89.9 degrees.
            shape: None is a disc of 4.65 mrad.
            dni: The direct normal irradiance, W/m2.
        """
        check_range("The sun's azimuth", azimuth)
        check_range("The sun's zenith angle", zenith, 0, math.radians(89.9), unit="rad")
        east, north = (jnp.arctan(jnp.tan(zenith) * side(azimuth)) for side in (jnp.sin, jnp.cos))
        return cls(PillboxSun() if shape is None else shape, dni, east, north)


def toward(sun: Sun) -> Vector:
    """The unit vector toward the sun's centre."""
    return Vector(jnp.tan(sun.transverse), jnp.tan(sun.longitudinal), jnp.ones(())).unit()

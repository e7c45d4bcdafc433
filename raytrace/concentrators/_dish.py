"""The parabolic dish."""

import math
from typing import final

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from heliograd._arrays import Real, check_range, is_traced, part, real
from heliograd._errors import InputError
from heliograd.raytrace.light import Coating, Mirror
from heliograd.raytrace.surfaces import (
    AbsorberSurface,
    Box,
    Cavity,
    ClosedCylinder,
    Drum,
    FlatDisc,
    OnSolid,
    Paraboloid,
    Plate,
    SlopeMap,
    Surface,
    Target,
    check_lengths,
    check_slope_map,
    vector,
)
from heliograd.raytrace.transport import Concentrator, Scene


@final
class Dish(Concentrator):
    """A paraboloid with its vertex on the origin.

    Attributes:
        diameter, focal_length: Of the mirror, m.
        absorber: A `Plate`, which is a disc that faces the mirror; a `Cavity`, whose mouth does; or
            a `Drum`, a pot that takes light all over. Each casts its shadow.
        mirror: The paraboloid's material.
        offset: From the focus, away from the vertex, to the disc, the mouth or the pot's bottom, m.
        tracking_error: A steady mispointing that adds to the sun's transverse angle, within 0.2
            rad.
        slope_map: Measured deviations of the mirror, over x and y.
    """

    diameter: Real = real()
    focal_length: Real = real()
    absorber: Plate | Cavity | Drum = part()
    mirror: Mirror = eqx.field(default_factory=Mirror)
    offset: Real = real(default=0.0)
    tracking_error: Real = real(default=0.0)
    slope_map: SlopeMap | None = None

    def __check_init__(self) -> None:
        check_slope_map(self.slope_map)
        check_lengths("The dish's", self, "diameter", "focal_length")
        check_range("The dish's offset", self.offset)
        check_range("The dish's tracking_error", self.tracking_error, -0.2, 0.2, unit="rad")
        if not isinstance(self.absorber, Plate | Cavity | Drum):
            raise InputError("A dish's absorber must be a Plate, a Cavity or a Drum.")
        if is_traced(self):
            return
        outer, focal = np.asarray(self._body[0]), np.asarray(self.focal_length)
        if np.any(outer >= np.asarray(self.diameter)):
            raise InputError("The receiver's diameter must be smaller than the dish's.")
        if np.any(focal + np.asarray(self.offset) <= outer**2 / (16 * focal)):
            raise InputError(
                "The receiver touches the mirror or lies behind it. Lengthen the focal length, "
                "or reduce the receiver's diameter or offset."
            )

    @property
    def _body(self) -> tuple[Real, Real]:
        """The receiver's outer diameter and height."""
        match self.absorber:
            case Plate(width=width):
                return width, 0.0
            case Cavity(inner_diameter=diameter, depth=height):
                return diameter, height
        return self.absorber.diameter, self.absorber.height

    @property
    def _depth(self) -> Real:
        return self.diameter**2 / (16 * self.focal_length)

    def _dimensions(self) -> tuple[Real, Real]:
        top = self.focal_length + self.offset + self._body[1]
        swell = jnp.expm1(1.5 * jnp.log1p(self._depth / self.focal_length))
        return jnp.maximum(top, self._depth), 8 * math.pi / 3 * self.focal_length**2 * swell

    def _scene(self) -> Scene:
        receiver, (outer, height) = self.absorber, self._body
        z, absorptance = self.focal_length + self.offset, receiver.absorptance
        aperture, middle = FlatDisc(self.diameter / 2, self._depth), vector(0, 0, z + height / 2)
        targets: tuple[Target, ...] = (OnSolid(aperture),)
        housing: tuple[Surface, ...] = ()
        absorber: AbsorberSurface = FlatDisc(outer / 2, z, turned=True)
        if isinstance(receiver, Drum):
            absorber = ClosedCylinder(outer / 2, height, middle, "all")
            targets += (Box(middle, vector(outer, outer, height), (1.0, 1.0, 1.0)),)
        elif isinstance(receiver, Cavity):
            absorber = FlatDisc(receiver.diameter / 2, z, turned=True)
            absorptance = receiver.apparent_absorptance
            # The mouth lies just outside its housing, so that it is met first.
            housing = (ClosedCylinder(outer / 2, height, middle + vector(0, 0, 1e-5 * z), "none"),)
        return Scene(
            solids=(absorber, Paraboloid(self.focal_length, self.diameter / 2), *housing),
            materials=(Coating(absorptance), self.mirror),
            uses=(0, 1, *[0] * len(housing)),
            glazing=(),
            targets=targets,
            aperture_area=aperture.area,
            absorber_area=absorber.area,
            scale=outer,
            tracking_error=self.tracking_error,
            one_outside_in=16,
            max_events=8,
            slope_map=self.slope_map,
            symmetric=(False, self.slope_map is None),
            shadows=True,
        )

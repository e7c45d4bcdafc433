"""Linear and circular Fresnel lenses."""

from typing import final

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, check_range, is_traced, optional_real, part, real, whole_number
from heliograd._errors import InputError
from heliograd.raytrace.concentrators._glazing import glass_around
from heliograd.raytrace.light import Coating, SolidGlass
from heliograd.raytrace.surfaces import (
    Cavity,
    Cylinder,
    Envelope,
    Flat,
    FlatDisc,
    Grooves,
    OnSolid,
    Plate,
    Tube,
    check_lengths,
    outer_diameter,
)
from heliograd.raytrace.transport import Concentrator, Scene

MAX_GROOVES = 2000


@final
class FresnelLens(Concentrator):
    """A flat Fresnel lens with its teeth away from the sun, assumed to be sharp and perfect.

    Snell's law gives each facet's tilt: it sends axial light, at the mean index, to the focus.

    Attributes:
        width: From rim to rim, m: the diameter, if it is circular.
        focal_length: From the teeth's roots, m. One so short that the outer facets would reflect
            all their light is refused.
        absorber: Under a linear lens a `Tube` without offsets or a `Plate`, as long as the lens.
            Under a circular one a `Plate`, which is a disc, or a `Cavity`.
        length: Of a linear lens, along y, m. None makes it circular.
        glass: The lens's material; by default clear, with an index of 1.49.
        grooves: Their number from the axis to the rim, up to 2,000.
        thickness: Of the plate above the teeth, m.
        envelope: Glass around a tube.
        offset: Of the absorber from the focus, away from the lens, m.
        tracking_error: A steady mispointing that adds to the sun's transverse angle, within 0.2
            rad.
    """

    width: Real = real()
    focal_length: Real = real()
    absorber: Tube | Plate | Cavity = part()
    length: Real | None = optional_real()
    glass: SolidGlass = eqx.field(default_factory=lambda: SolidGlass(1.49))
    grooves: int = eqx.field(static=True, default=100)
    thickness: Real = real(default=0.003)
    envelope: Envelope | None = None
    offset: Real = real(default=0.0)
    tracking_error: Real = real(default=0.0)

    def __check_init__(self) -> None:
        whole_number("grooves", self.grooves, 1, MAX_GROOVES)
        check_lengths("The lens's", self, "width", "focal_length", "length", "thickness")
        check_range("The lens's offset", self.offset)
        check_range("The lens's tracking_error", self.tracking_error, -0.2, 0.2, unit="rad")
        if not isinstance(self.absorber, Plate | (Cavity if self.length is None else Tube)):
            raise InputError(
                "A linear lens takes a Tube or a Plate, and a circular one a Plate or a Cavity."
            )
        if self.envelope is not None and not isinstance(self.absorber, Tube):
            raise InputError("An envelope needs a tube.")
        if not is_traced(self):
            self._check_fit()

    def _check_fit(self) -> None:
        width, focal, index = map(np.asarray, (self.width, self.focal_length, self.glass.index))
        # A prism that is lit square on bends light by less than acos(1 / index).
        depth = width / (2 * self.grooves * np.sqrt(np.maximum(index**2 - 1, 1e-12)))
        shortest = width / 2 / np.sqrt(np.maximum(index**2 - 1, 1e-12)) + depth
        if np.any(focal <= shortest):
            raise InputError(
                "The outer facets would reflect all their light. With this width and index the "
                f"focal length must be above {np.max(shortest):.3g} m."
            )
        reach = np.zeros(())
        if isinstance(tube := self.absorber, Tube):
            reach = outer_diameter(tube, self.envelope) / 2
            if tube._is_offset:
                raise InputError("Give the offset to the lens, not to its tube.")
        if np.any(focal + np.asarray(self.offset) <= reach + depth):
            raise InputError("The receiver touches the lens. Reduce its diameter or its offset.")

    def _slopes(self) -> Array:
        """The tangent of each facet's tilt, by Snell's law for the ray through its middle."""
        pitch, slopes = self.width / (2 * self.grooves), jnp.zeros(self.grooves)
        reach = (np.arange(self.grooves) + 0.5) * pitch
        for _ in range(4):  # the middle of a facet lies half its depth nearer to the focus
            drop = self.focal_length - slopes * pitch / 2
            slopes = jnp.asarray(reach) / (self.glass.index * jnp.hypot(reach, drop) - drop)
        return slopes

    def _dimensions(self) -> tuple[Real, Real]:
        below = self.absorber.diameter / 2 if isinstance(self.absorber, Tube) else 0.0
        below = self.absorber.depth if isinstance(self.absorber, Cavity) else below
        return self.thickness + self.focal_length + self.offset + below, 0.0

    def _scene(self) -> Scene:
        receiver, z, length = self.absorber, -self.focal_length - self.offset, self.length
        absorptance = receiver.absorptance
        size = receiver.width if isinstance(receiver, Plate) else receiver.diameter
        absorber: FlatDisc | Flat | Cylinder
        aperture: FlatDisc | Flat
        if length is None:
            aperture, absorber = FlatDisc(self.width / 2, self.thickness), FlatDisc(size / 2, z)
            if isinstance(receiver, Cavity):
                absorptance = receiver.apparent_absorptance
        else:
            aperture = Flat(self.width, length, self.thickness, True, True)
            absorber = Flat(size, length, z, True, True)
            if isinstance(receiver, Tube):
                absorber = Cylinder(size / 2, length, 0, z)
        pitch = self.width / (2 * self.grooves)
        return Scene(
            solids=(absorber, Grooves(self._slopes(), pitch, self.thickness, length)),
            materials=(Coating(absorptance), self.glass),
            uses=(0, 1),
            glazing=glass_around(absorber, self.envelope),
            targets=(OnSolid(aperture), OnSolid(absorber, 0)),
            aperture_area=aperture.area,
            absorber_area=absorber.area,
            scale=size,
            tracking_error=self.tracking_error,
            one_outside_in=32,
            symmetric=(False, True),
        )

"""The parabolic trough, and the circular one."""

from typing import final

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import Real, check_range, is_traced, optional_real, part, real
from heliograd._errors import InputError
from heliograd.raytrace.concentrators._dimensions import check_free_walls
from heliograd.raytrace.light import Coating, Mirror
from heliograd.raytrace.surfaces import (
    Cylinder,
    Envelope,
    OnSolid,
    ParabolicCylinder,
    SlopeMap,
    Spline,
    Surface,
    Tube,
    Walls,
    check_lengths,
    check_slope_map,
    check_splines,
    circle,
    outer_diameter,
    parabola,
    reshaped,
)
from heliograd.raytrace.transport import Concentrator, Scene


@final
class Trough(Concentrator):
    """A parabolic trough with open ends. Its vertex is the y axis, and its middle is at y = 0.

    Attributes:
        aperture_width: From rim to rim, m.
        focal_length: From the vertex to the focus, m; with a `radius`, only the tube's height.
        length: Of the mirror and of the tube, m.
        absorber: The tube, on the focus unless it has offsets.
        mirror: The reflector's material.
        envelope: Glass around the tube.
        tracking_error: A steady mispointing that adds to the sun's transverse angle, within 0.2
            rad.
        spline: Replaces the curve between its rims. The tube stays where it was.
        radius: Makes the mirror a circular arc, m; more than half the aperture's width.
        slope_map: Measured deviations of the mirror, over x and y.
    """

    aperture_width: Real = real()
    focal_length: Real = real()
    length: Real = real()
    absorber: Tube = part()
    mirror: Mirror = eqx.field(default_factory=Mirror)
    envelope: Envelope | None = None
    tracking_error: Real = real(default=0.0)
    spline: Spline | None = None
    radius: Real | None = optional_real()
    slope_map: SlopeMap | None = None

    def __check_init__(self) -> None:
        check_slope_map(self.slope_map)
        check_lengths("The trough's", self, "aperture_width", "focal_length", "length", "radius")
        check_range("The trough's tracking_error", self.tracking_error, -0.2, 0.2, unit="rad")
        check_splines(spline=self.spline)
        if not is_traced(self):
            self._check_clearance()
            if self.spline is not None:
                check_free_walls(self)

    def _check_clearance(self) -> None:
        tube = self.absorber
        outer = outer_diameter(tube, self.envelope)
        width, focal = np.asarray(self.aperture_width), np.asarray(self.focal_length)
        if np.any(outer >= width):
            raise InputError("The receiver's diameter must be smaller than the aperture's width.")
        x, z = np.asarray(tube.offset_x), focal + np.asarray(tube.offset_z)
        across = np.linspace(-0.5, 0.5, 2001).reshape(-1, *[1] * np.broadcast(width, x, z).ndim)
        if self.radius is not None and np.any(np.asarray(self.radius) < 0.5001 * width):
            raise InputError("A circular arc's radius must be more than half the aperture's width.")

        def floor(x: np.ndarray) -> np.ndarray:
            if self.radius is None:
                return x**2 / (4 * focal)
            radius = np.asarray(self.radius)
            return radius - np.sqrt(np.maximum(radius**2 - x**2, 0))

        gap = np.hypot(across * width - x, floor(across * width) - z).min(axis=0)
        if np.any((gap <= outer / 2) | (z <= floor(x)) | (np.abs(x) >= width / 2)):
            raise InputError(
                "The receiver touches the mirror or lies outside it. Lengthen the focal length, "
                "or reduce the receiver's diameter or offset."
            )

    @property
    def rim_angle(self) -> Array:
        """The angle at the focus between the vertex and the rim, rad."""
        if self.radius is not None:
            half, depth = circle(self.aperture_width, self.radius)[-1]
            return jnp.arctan2(half, self.focal_length - depth)
        return 2 * jnp.arctan(self.aperture_width / (4 * self.focal_length))

    def _scene(self) -> Scene:
        tube = self.absorber

        def cylinder(diameter: Real) -> Cylinder:
            height = self.focal_length + tube.offset_z
            return Cylinder(diameter / 2, self.length, tube.offset_x, height)

        wall: Surface = ParabolicCylinder(self.focal_length, self.aperture_width, self.length)
        if self.spline is not None or self.radius is not None:
            profile = parabola(self.aperture_width, self.focal_length)
            if self.radius is not None:
                profile = circle(self.aperture_width, self.radius)
            profile = reshaped(profile, self.spline)
            scale = stop_gradient(0.1 * jnp.minimum(self.aperture_width, self.length))
            wall = Walls(
                profile, (0,), scale, "mirror", "rim", self.length, creases=False, free=True
            )
        absorber, envelope = cylinder(tube.diameter), self.envelope
        return Scene(
            solids=(absorber, wall),
            materials=(Coating(tube.absorptance), self.mirror),
            uses=(0, 1),
            glazing=() if envelope is None else ((cylinder(envelope.diameter), envelope.glass),),
            targets=(OnSolid(wall, 1), OnSolid(absorber, 0)),
            aperture_area=self.aperture_width * self.length,
            absorber_area=absorber.area,
            scale=tube.diameter,
            tracking_error=self.tracking_error,
            one_outside_in=32,
            max_events=8,
            slope_map=self.slope_map,
        )

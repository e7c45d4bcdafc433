"""What the tracer sees. A family of concentrators is only a function from parameters to this."""

import abc
from typing import final

import equinox as eqx

from heliograd._arrays import Real, part, real
from heliograd.raytrace._materials import Glass, Mirror
from heliograd.raytrace._surfaces import AbsorberSurface, Surface

ABSORBER = 0
"""The absorber's number among a scene's solids; the mirrors follow it."""


@final
class Scene(eqx.Module):
    """Surfaces in the collector's own frame, whose aperture faces +z. Every back is opaque.

    Sunlight is aimed at the fronts of the solids that `targets` numbers. The first target spans
    the aperture. The others catch the light that passes outside it.
    """

    absorber: AbsorberSurface
    absorptance: Real = real()
    mirrors: tuple[tuple[Surface, Mirror], ...] = part()
    glazing: tuple[tuple[Surface, Glass], ...] = part()  # thin: it dims rays, not bends them
    aperture_area: Real = real()  # m2
    tracking_error: Real = real()  # rad about y; it adds to the sun's transverse angle
    targets: tuple[int, ...] = part(static=True)
    max_reflections: int = part(static=True)

    @property
    def solids(self) -> tuple[Surface, ...]:
        """The surfaces that stop or turn a ray."""
        return (self.absorber, *(surface for surface, _ in self.mirrors))


class Concentrator(eqx.Module):
    """A collector that `trace` accepts."""

    @abc.abstractmethod
    def _scene(self) -> Scene: ...

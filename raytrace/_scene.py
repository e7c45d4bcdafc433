"""What the tracer sees. A family of concentrators is only a function from parameters to this."""

import abc
from typing import Any, final

import equinox as eqx

from heliograd._arrays import Real
from heliograd.raytrace._materials import Glass, Material
from heliograd.raytrace._splines import Spline
from heliograd.raytrace._surfaces import Surface
from heliograd.raytrace._targets import Target

MAX_EVENTS = 1024
"""Reflections and refractions that a ray may take in a cavity, where some creep along a wall."""


@final
class Scene(eqx.Module):
    """Surfaces in the collector's own frame, whose aperture faces +z. Every back is opaque.

    Sunlight is aimed at the `targets`. The first spans the aperture. A second catches the light
    that passes outside it, which counts only if it reaches the absorber.
    """

    solids: tuple[Surface, ...]  # they stop or turn a ray; the first carries the flux map
    materials: tuple[Material, ...]
    uses: tuple[int, ...] = eqx.field(static=True)  # each solid's material
    glazing: tuple[tuple[Surface, Glass], ...]  # thin: it dims a ray and does not bend it
    targets: tuple[Target, ...]
    aperture_area: Real  # m2
    absorber_area: Real
    scale: Real  # m; the unit of the margins at creases
    tracking_error: Real = 0.0  # rad about y; it adds to the sun's transverse angle
    one_outside_in: int = eqx.field(static=True, default=8)  # rays; it goes to the second target
    max_events: int = eqx.field(static=True, default=MAX_EVENTS)
    symmetric: tuple[bool, bool] = eqx.field(static=True, default=(False, False))  # in x, in y


class Concentrator(eqx.Module):
    """A collector that `trace` accepts."""

    @abc.abstractmethod
    def _scene(self) -> Scene: ...

    def _parameters(self) -> Any:
        """The part of it whose leaves are single numbers."""
        return [x for x in vars(self).values() if not isinstance(x, Spline)]


@eqx.filter_jit
def scene_of(collector: Concentrator) -> Scene:
    """The collector's scene, by one compiled call."""
    return collector._scene()

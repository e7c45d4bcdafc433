"""The funnel of flat walls."""

import math
from typing import final

import equinox as eqx
import numpy as np
from jax.lax import stop_gradient

from heliograd._arrays import Real, check_range, is_traced, real, whole_number
from heliograd._errors import InputError
from heliograd.raytrace.concentrators._glazing import panes
from heliograd.raytrace.light import Coating, Mirror
from heliograd.raytrace.surfaces import Cover, Flat, Polygon, Walls, check_lengths, straight
from heliograd.raytrace.transport import Concentrator, Scene

MAX_SIDES = 64


@final
class Funnel(Concentrator):
    """Flat walls around a floor that absorbs.

    Attributes:
        sides: The number of walls, 3 to 64. One faces +x.
        exit_width, entry_width: Twice the distance from the axis to a wall, at the floor and at the
            top, m. The entry is at least as wide as the exit.
        height: From the floor to the entry, m.
        mirror: The walls' material.
        absorptance: Of the floor, 0 to 1.
        cover: Lies on the entry.
    """

    sides: int = eqx.field(static=True)
    exit_width: Real = real()
    entry_width: Real = real()
    height: Real = real()
    mirror: Mirror = eqx.field(default_factory=Mirror)
    absorptance: Real = real(default=1.0)
    cover: Cover | None = None

    def __check_init__(self) -> None:
        whole_number("The funnel's sides", self.sides, 3, MAX_SIDES)
        check_lengths("The funnel's", self, "exit_width", "entry_width", "height")
        check_range("The floor's absorptance", self.absorptance, 0, 1)
        widths = self.entry_width, self.exit_width
        if not is_traced(widths) and np.any(np.less(*widths)):
            raise InputError("The funnel's entry must be at least as wide as its exit.")

    def _scene(self) -> Scene:
        sides = int(self.sides)
        angles = 2 * math.pi * (np.arange(sides) + 0.5) / sides
        corners = np.column_stack([np.cos(angles), np.sin(angles)]) / (2 * math.cos(angles[0]))
        span, area = 2 * np.abs(corners).max(axis=0), sides * math.tan(angles[0]) / 4
        scale = stop_gradient(self.exit_width / 4)
        profile = straight((self.exit_width / 2, 0.0), (self.entry_width / 2, self.height))
        walls = Walls(profile, tuple(k / sides for k in range(sides)), scale, "wall")
        entry = self.entry_width * span[0], self.entry_width * span[1]
        return Scene(
            solids=(Flat(self.exit_width * span[0], self.exit_width * span[1]), walls),
            materials=(Coating(self.absorptance), self.mirror),
            uses=(0, 1),
            glazing=panes(self.cover, *entry, self.height),
            targets=(Polygon(self.entry_width * corners, self.height),),
            aperture_area=area * self.entry_width**2,
            absorber_area=area * self.exit_width**2,
            scale=scale,
            symmetric=(sides % 2 == 0, True),
        )

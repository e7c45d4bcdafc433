"""The flat plate, with booster mirrors on its edges."""

import dataclasses
import math
from typing import final

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import Real, check_range, part, real
from heliograd.raytrace.concentrators._glazing import panes
from heliograd.raytrace.light import Coating, Mirror, Vector
from heliograd.raytrace.surfaces import (
    Box,
    Cover,
    Flat,
    OnSolid,
    Plate,
    Polygon,
    Walls,
    check_lengths,
    straight,
)
from heliograd.raytrace.transport import Concentrator, Scene

_LIFT = 1e-5  # of the plate's size; the cover lies so far above it, to be met first


@final
class Booster(eqx.Module):
    """A flat mirror as long as the plate, hinged on its edge. Its back is opaque.

    Attributes:
        height: From the hinge to its rim, m.
        lean: Outward from the plate's normal, rad; 0 to 85 degrees.
    """

    height: Real = real()
    lean: Real = real(default=0.0)

    def __check_init__(self) -> None:
        check_lengths("The booster's", self, "height")
        check_range("The booster's lean", self.lean, 0, math.radians(85.001), unit="rad")

    @property
    def _rim(self) -> tuple[Array, Array]:
        """Outward and up from the hinge, m."""
        return self.height * jnp.sin(self.lean), self.height * jnp.cos(self.lean)


@final
class FlatPlate(Concentrator):
    """A flat collector. Its aperture is the outline of plate and boosters, seen along its normal.

    Attributes:
        absorber: The plate, which no casing shades.
        length: Along y, m.
        cover: Lies right on the plate.
        mirror: The boosters' material.
        upper, lower: The boosters at +x, which is uphill on a level axis, and at -x.
    """

    absorber: Plate = part()
    length: Real = real()
    cover: Cover | None = None
    mirror: Mirror = eqx.field(default_factory=Mirror)
    upper: Booster | None = None
    lower: Booster | None = None

    def __check_init__(self) -> None:
        check_lengths("The plate's", self, "length")

    def _boosters(self) -> dict[str, tuple[float, Booster]]:
        sides = {"upper booster": (0.0, self.upper), "lower booster": (0.5, self.lower)}
        return {name: (turn, own) for name, (turn, own) in sides.items() if own is not None}

    def _dimensions(self) -> tuple[Real, Real]:
        boosters = [booster for _, booster in self._boosters().values()]
        height = jnp.array([0.0, *(booster._rim[1] for booster in boosters)]).max()
        return height, self.length * sum(booster.height for booster in boosters)

    def _scene(self) -> Scene:
        width, length = self.absorber.width, self.length
        scale = stop_gradient(jnp.minimum(width, length) / 4)
        # The boosters hide what of the cover stands out.
        glazing = panes(self.cover, 1.01 * width, 1.01 * length, 4 * _LIFT * scale)
        coating, area = Coating(self.absorber.absorptance), width * length
        plate = Flat(width, length)
        bare = Scene((plate,), (coating,), (0,), glazing, (OnSolid(plate),), area, area, scale)
        if self._boosters():
            return self._boosted(bare)
        return dataclasses.replace(bare, max_events=1, symmetric=(True, True))

    def _boosted(self, bare: Scene) -> Scene:
        width, length, scale, walls = self.absorber.width, self.length, bare.scale, []
        for name, (turn, booster) in self._boosters().items():
            profile = straight((width / 2, 0.0), (width / 2 + booster._rim[0], booster._rim[1]))
            walls.append(Walls(profile, (turn,), scale, name, "rim", length, creases=False))
        right, left = (width / 2 + (own._rim[0] if own else 0) for own in (self.upper, self.lower))
        ends = jnp.array([-1, -1, 1, 1]) * length / 2
        outline = Polygon(jnp.stack([jnp.stack([-left, right, right, -left]), ends], 1), 0 * scale)
        # A booster also catches light that would have passed beside the outline.
        height = jnp.asarray(self._dimensions()[0])
        box = Box(
            Vector(jnp.asarray(right - left) / 2, 0 * height, height / 2),
            Vector(jnp.asarray(right + left), jnp.asarray(length), height),
            (1.0, 1.0, 1.0),
        )
        return dataclasses.replace(
            bare,
            solids=(Flat(width, length, free_sides=True, free_ends=True), *walls),
            materials=(*bare.materials, self.mirror),
            uses=(0, *[1] * len(walls)),
            targets=(outline, box),
            aperture_area=(right + left) * length,
            one_outside_in=4,
            symmetric=(False, True),
        )

"""The linear Fresnel reflector."""

from typing import final

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from heliograd._arrays import Real, check_range, is_traced, optional_real, part, real, whole_number
from heliograd._errors import InputError
from heliograd.raytrace.concentrators._cpc import CPC
from heliograd.raytrace.concentrators._dimensions import dimensions
from heliograd.raytrace.concentrators._glazing import glass_around
from heliograd.raytrace.light import Coating, Mirror, Vector
from heliograd.raytrace.surfaces import (
    Cylinder,
    Envelope,
    Field,
    Flat,
    OnField,
    OnSolid,
    Placed,
    Surface,
    Target,
    Tube,
    check_lengths,
    outer_diameter,
    upside_down,
    vector,
)
from heliograd.raytrace.transport import MAX_EVENTS, Concentrator, Scene

MAX_ROWS = 200


@final
class LinearFresnel(Concentrator):
    """Level rows of mirrors along y, which turn to send the sun up to one tube.

    The aperture is the mirrors' own area. The tube's axis is the y axis.

    Attributes:
        rows: Their number, 1 to 200.
        row_width, length: Of each row, m.
        gap: Between rows that lie flat, m.
        height: Of the tube's axis above the rows' axes, m.
        absorber: A `Tube` without offsets, or a linear `CPC` around one. That secondary hangs mouth
            down with its own length, mirror, envelope and cover, and the rows aim at the middle of
            its mouth.
        mirror: The rows' material.
        envelope: Around a tube that has no secondary.
        focal_length: Of every row, m; infinity is flat. None is each one's way to its aim point.
    """

    rows: int = eqx.field(static=True)
    row_width: Real = real()
    gap: Real = real()
    height: Real = real()
    length: Real = real()
    absorber: Tube | CPC = part()
    mirror: Mirror = eqx.field(default_factory=Mirror)
    envelope: Envelope | None = None
    focal_length: Real | None = optional_real()

    def __check_init__(self) -> None:
        whole_number("rows", self.rows, 1, MAX_ROWS)
        check_lengths("The reflector's", self, "row_width", "height", "length")
        check_range("The reflector's gap", self.gap, 0, unit="m")
        secondary = self.absorber if isinstance(self.absorber, CPC) else None
        tube = self.absorber if secondary is None else secondary.absorber
        if not isinstance(tube, Tube):
            raise InputError("A linear Fresnel's absorber must be a Tube, or a CPC around one.")
        if secondary is not None and self.envelope is not None:
            raise InputError("With a secondary, give the envelope to that CPC.")
        if is_traced(self):
            return
        if tube._is_offset:
            raise InputError("A linear Fresnel's tube takes no offset. Change the height instead.")
        outer = outer_diameter(tube, self.envelope)
        if self.focal_length is not None and not np.all(self.focal_length >= self.row_width):
            raise InputError("A row's focal length must be at least its width.")
        hanging = outer if secondary is None else dimensions(secondary).height
        if np.any(self.height < self.row_width + hanging):
            raise InputError("The receiver hangs among the mirrors. Raise its height.")

    def _dimensions(self) -> tuple[Real, Real]:
        own = self.rows * self.row_width * self.length
        if isinstance(self.absorber, Tube):
            return self.height + self.absorber.diameter / 2, own
        above = -self.absorber._profile()[::2, 1].min()
        return self.height + above, own + dimensions(self.absorber).mirror_area

    def _scene(self) -> Scene:
        receiver, zero = self.absorber, jnp.zeros(self.rows)
        tube = receiver if isinstance(receiver, Tube) else receiver.absorber
        assert isinstance(tube, Tube)
        absorber = Cylinder(tube.diameter / 2, self.length, 0, 0)
        mouth, materials, glazing = jnp.zeros(()), [Coating(tube.absorptance), self.mirror], []
        walls: tuple[Surface, ...] = ()
        if isinstance(receiver, CPC):
            own, mouth = receiver._scene(), -receiver._profile()[-1, 1]
            absorber, materials = own.solids[0], [*materials, receiver.mirror]  # type: ignore[assignment]
            walls = tuple(Placed(x, vector(0, 0, 0), upside_down(), True) for x in own.solids[1:])
            for pane, glass in own.glazing:
                flat = isinstance(pane, Flat)
                glazing.append((Flat(pane.width, pane.length, mouth) if flat else pane, glass))  # type: ignore[attr-defined]

        x = (jnp.arange(self.rows) - (self.rows - 1) / 2) * (self.row_width + self.gap)
        aims = Vector(-x, zero, zero + self.height + mouth)
        slant = jnp.sqrt(aims.dot(aims))
        curvatures = zero + 0.5 / (slant if self.focal_length is None else self.focal_length)
        centres = Vector(x, zero, zero - self.height)
        field = Field(centres, aims * (1 / slant), curvatures, self.row_width, self.length, None)
        targets: tuple[Target, ...] = (OnField(field), *[OnSolid(absorber, 0)] * (not walls))
        return Scene(
            solids=(absorber, field, *walls),
            materials=tuple(materials),  # type: ignore[arg-type]
            uses=(0, 1, *[2] * len(walls)),
            glazing=(*glazing, *glass_around(absorber, self.envelope)),
            targets=targets,
            aperture_area=self.rows * self.row_width * self.length,
            absorber_area=absorber.area,
            scale=tube.diameter / 2,
            one_outside_in=32,
            max_events=MAX_EVENTS if walls else 1,
            shadows=True,
            axes=1,
        )

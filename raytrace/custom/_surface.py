"""A profile that is swept, placed and repeated."""

import dataclasses
import math
from typing import final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, check_range, is_traced, optional_real, whole_number
from heliograd._errors import InputError
from heliograd.raytrace.custom._profiles import Circle, Curve, Polyline, Profile
from heliograd.raytrace.light import Coating, Glass, Material, SolidGlass, Vector, rotation
from heliograd.raytrace.surfaces import ConicArcs, Envelope, Piece

MAX_COPIES = 1000
_FINE = 16  # arcs, where their chords or their quadrics stand in for them
_MIRRORING = np.diag([-1.0, 1.0, 1.0])


@final
class SweptSurface(eqx.Module):
    """A profile in its own x-z plane, which is swept, turned, moved and then repeated.

    Every number has a gradient. An angle or a coordinate of None is zero.

    Attributes:
        profile: A `Conic`, `Circle`, `Polyline`, `Curve`, `CpcWall` or `Involute`.
        material: As for a `MeshPart`; None is opaque.
        length: Over which it is extruded along y, centred and with open ends, m. None revolves it
            about its own z, with x as the radius.
        x, y, z: Of its origin, m.
        turn: About y, so that +z leans toward +x, rad.
        azimuth: About z after that, from +x toward +y, rad.
        flipped: Reverse the profile's x before all this.
        copies: So many in a row, up to 1,000.
        step: From each of those to the next, as x, y and z in m.
        mirrored: Add their images in the plane x = 0.
        around: Repeat all of them so many times around the z axis, evenly.
        one_sided: Only the profile's front is active, and its back stops light.
        name: For messages and exported files.
    """

    profile: Profile
    material: Material | None
    length: Real | None = optional_real()
    x: Real | None = optional_real()
    y: Real | None = optional_real()
    z: Real | None = optional_real()
    turn: Real | None = optional_real()
    azimuth: Real | None = optional_real()
    flipped: bool = eqx.field(static=True, default=False)
    copies: int = eqx.field(static=True, default=1)
    step: Array | None = optional_real()
    mirrored: bool = eqx.field(static=True, default=False)
    around: int = eqx.field(static=True, default=1)
    one_sided: bool = eqx.field(static=True, default=False)
    name: str = eqx.field(static=True, default="surface")

    def __check_init__(self) -> None:
        label = f"The surface {self.name!r}"
        if not isinstance(self.profile, Profile) or not isinstance(self.material, Material | None):
            raise InputError(f"{label} needs a profile such as a Conic, and a material or None.")
        for name in ("length", "x", "y", "z", "turn", "azimuth"):
            if (value := getattr(self, name)) is not None:
                if jnp.ndim(value):
                    raise InputError(f"{label} takes one number as its {name}.")
                low = 0 if name == "length" else -math.inf
                check_range(f"{label}: {name}", value, low, above=True)
        whole_number(f"{label}: copies", self.copies, 1, MAX_COPIES)
        whole_number(f"{label}: around", self.around, 1, MAX_COPIES)
        if self.step is not None:
            check_range(f"{label}: step", self.step)
        step = self.step
        if self.copies > 1 and (step is None or step.shape != (3,) or _is_zero(step)):
            raise InputError(f"{label} needs a step from copy to copy, as [x, y, z].")
        if isinstance(self.material, Glass | SolidGlass) and self.one_sided:
            raise InputError(f"{label} is glass, so it cannot be one-sided: light crosses it.")
        if self.length is None and not is_traced(self.profile) and self.profile._least_x() < 0:
            raise InputError(f"{label} is revolved, so x is a radius and cannot be negative.")

    @property
    def _is_revolved(self) -> bool:
        return self.length is None

    @property
    def _is_tube(self) -> bool:
        return isinstance(self.profile, Circle) and not self._is_revolved

    @property
    def _is_linear(self) -> bool:
        """Whether it is extruded along the scene's y."""
        return not self._is_revolved and self.azimuth is None and self.around == 1

    @property
    def _is_round(self) -> bool:
        """Whether it is revolved about the scene's z."""
        centred = all(x is None for x in (self.x, self.y, self.turn))
        return self._is_revolved and centred and self.copies == 1

    @property
    def _copy_count(self) -> int:
        return self.copies * (1 + self.mirrored) * self.around

    @property
    def _least_arcs(self) -> int:
        approximate = self._is_revolved and not self.profile._is_quadric
        return _FINE if approximate or isinstance(self.material, Coating) else 1

    @property
    def _bends(self) -> int:
        """How often its slope may jump or its curvature change sign, over all its copies."""
        points = getattr(self.profile, "points", None)
        each = 1 if points is None else (len(points) - 1) * (1 + isinstance(self.profile, Curve))
        return each * self._copy_count

    def _frames(self) -> tuple[Array, Array]:
        """The origin (copies, 3) of each copy, and its axes as columns (copies, 3, 3)."""
        given = self.x, self.y, self.z, self.turn, self.azimuth
        *place, turn, azimuth = (0.0 if value is None else value for value in given)
        axes = rotation(0.0, turn, azimuth) * np.array([1 - 2 * self.flipped, 1, 1])
        step = jnp.zeros(3) if self.step is None else self.step
        origins = jnp.array(place) + np.arange(self.copies)[:, None] * step
        angles = 2 * math.pi * np.arange(self.around) / self.around
        images = np.array(
            [
                np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) @ side
                for cos, sin in zip(np.cos(angles).round(15), np.sin(angles).round(15), strict=True)
                for side in (np.eye(3), _MIRRORING)[: 1 + self.mirrored]
            ]
        )
        with jax.default_matmul_precision("highest"):
            origins = jnp.einsum("iab,cb->ica", images, origins).reshape(-1, 3)
            return origins, jnp.repeat(images @ axes, self.copies, axis=0)

    def _pieces(self, arcs: ConicArcs, material: Real) -> Array:
        """A row for each of its `arcs` in each copy in turn; see `Piece.packed`."""
        origins, frames = self._frames()
        x, y, z = (Vector(*frames[:, :, k].T[..., None]) for k in range(3))
        origin, zero = Vector(*origins.T[..., None]) + z * arcs.z, 0 * arcs.z
        first, last = (arcs.outward(s, arcs.height(s)) for s in (-arcs.half, arcs.half))
        reach = -arcs.half, arcs.half
        if not self.profile._is_straight:
            first, last = (first[0][0], first[1][0]), (last[0][-1], last[1][-1])
            reach = (3 * reach[0]).at[0].divide(3), (3 * reach[1]).at[-1].divide(3)
        ends = [(u, height - arcs.z) for u, height in (first, last)]
        if self._is_revolved:
            arcs = arcs._replace(z=zero)
        else:
            (cos, sin), origin = arcs[2:4], origin + x * arcs.u
            x, z = x * cos + z * sin, z * cos - x * sin
            ends = [((u - arcs.u) * cos + t * sin, t * cos - (u - arcs.u) * sin) for u, t in ends]
            arcs = arcs._replace(u=zero, z=zero, cos=zero + 1, sin=zero)
        patch = jnp.arange(len(origins))[:, None]
        if self.profile._is_straight:
            patch = patch * len(zero) + np.arange(len(zero))
        length = zero if self.length is None else zero + self.length
        sides = zero + material, zero + self.one_sided
        table = Piece(
            origin, (x, y, z), arcs, (*ends[0], *ends[1]), reach, length, *sides, patch
        ).packed()
        return table.reshape(-1, table.shape[-1])


def envelope_of(tube: SweptSurface, envelope: Envelope) -> SweptSurface:
    """Glass with the same axes and ends as an extruded circle, or as a revolved rod."""
    profile: Profile = Circle(envelope.diameter)
    if tube._is_revolved:
        heights = tube.profile._arcs(1).points(2, True)[1]
        ends = [[envelope.diameter / 2, z] for z in (heights.min(), heights.max())]
        profile = Polyline(jnp.array(ends))
    return dataclasses.replace(
        tube, profile=profile, material=envelope.glass, one_sided=False, name="envelope"
    )


def _is_zero(step: Array) -> bool:
    return not is_traced(step) and not np.any(step)

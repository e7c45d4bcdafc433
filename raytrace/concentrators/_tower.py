"""A field of heliostats around a tower."""

import math
from typing import Any, final

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import (
    Real,
    as_real,
    check_range,
    is_traced,
    optional_real,
    part,
    ratio,
    real,
    whole_number,
)
from heliograd._errors import InputError
from heliograd.raytrace.light import Coating, Haze, Mirror, Vector
from heliograd.raytrace.surfaces import (
    MAX_MIRRORS,
    AbsorberSurface,
    ClosedCylinder,
    Drum,
    Faceting,
    Field,
    Flat,
    OnField,
    Panel,
    Placed,
    SlopeMap,
    check_lengths,
    check_slope_map,
    level_axes,
    neighbours_of,
    vector,
)
from heliograd.raytrace.transport import Concentrator, Scene

FARTHEST = 20_000.0  # m from the origin, within which single precision places a mirror to 2 mm
MAX_FACETS = 100  # along one side


@final
class Facets(eqx.Module):
    """A heliostat's mirror as a grid of equal facets, which are canted on its axis.

    With the sun on that axis, the middle of each facet sends it to one point. The gaps reflect
    nothing, and are assumed to pass no light: a heliostat shades and blocks with its whole outline.

    Attributes:
        across, up: Their numbers along the width and along the height, each 1 to 100.
        gap: Between them, m.
        canting_distance: To that point, m; infinity leaves them in one plane. None is each
            heliostat's way to its aim point.
    """

    across: int = eqx.field(static=True)
    up: int = eqx.field(static=True)
    gap: Real = real(default=0.0)
    canting_distance: Real | None = optional_real()

    def __check_init__(self) -> None:
        whole_number("The facets across", self.across, 1, MAX_FACETS)
        whole_number("The facets up", self.up, 1, MAX_FACETS)
        check_range("The facets' gap", self.gap, 0, unit="m")


@final
class Tower(Concentrator):
    """Equal heliostats of paraboloidal facets on azimuth-elevation mounts, and a receiver.

    x is east, y north and z up; points lie within 20 km of the origin along each. `Sun.at` places
    the sun. Sunlight that falls straight on the receiver does not count.

    Attributes:
        positions: Of the heliostats' middles, (n, 3) in m, up to 100,000 of them.
        heliostat_width, heliostat_height: The sides of each, m. The width stays level.
        absorber: A `Panel`, or a `Drum` that takes light on its side.
        centre: Of the absorber, m.
        mirror: The heliostats' material.
        aim_point: In m. None is a panel's centre, or for each heliostat the nearest point on a
            drum's middle ring.
        focal_lengths: Of the facets: one, or one for each heliostat, m; infinity is flat. None
            is the way to the aim point.
        haze: The air on the way to the receiver. None takes no light.
        shaft_diameter: Of a tower under the receiver, which shades and stops light, m.
        aim_spread: The share of the receiver's face, 0 to 1, over which the nearest heliostats' aim
            points are scattered evenly. It falls in a straight line to a quarter of that for the
            farthest, whose images are the widest. On a drum they move only up and down.
        facets: Divide each heliostat. The aperture is then their own area.
        slope_map: Measured deviations, the same on every heliostat. Seen from in front, its x runs
            level to the right and its y upward.
    """

    positions: Array = real()
    heliostat_width: Real = real()
    heliostat_height: Real = real()
    absorber: Panel | Drum = part()
    centre: Array = real()
    mirror: Mirror = eqx.field(default_factory=Mirror)
    aim_point: Array | None = optional_real()
    focal_lengths: Array | None = optional_real()
    haze: Haze | None = None
    shaft_diameter: Real | None = optional_real()
    aim_spread: Real = real(default=0.0)
    facets: Facets | None = None
    slope_map: SlopeMap | None = None

    def __check_init__(self) -> None:
        check_slope_map(self.slope_map)
        if not isinstance(self.facets, Facets | None):
            raise InputError(f"A tower's facets must be Facets; got {type(self.facets).__name__}.")
        if not isinstance(self.absorber, Panel | Drum):
            raise InputError("A tower's absorber must be a Panel or a Drum.")
        check_range("The aim_spread", self.aim_spread, 0, 1)
        shape = self.positions.shape
        if len(shape) != 2 or shape[1] != 3 or not 0 < shape[0] <= MAX_MIRRORS:
            raise InputError(
                f"The positions must be 1 to {MAX_MIRRORS:,} rows of x, y and z; got shape {shape}."
            )
        for name in ("positions", "centre", "aim_point"):
            if (value := getattr(self, name)) is not None:
                check_range(f"The tower's {name}", value, -FARTHEST, FARTHEST, unit="m")
                if name != "positions" and value.shape != (3,):
                    raise InputError(f"The tower's {name} must be three numbers: x, y and z.")
        check_lengths("The", self, "heliostat_width", "heliostat_height", "shaft_diameter")
        if self.focal_lengths is not None and self.focal_lengths.shape not in ((), shape[:1]):
            raise InputError("Give one focal length, or one for each heliostat.")
        if not is_traced(self):
            self._check_room()

    def _check_room(self) -> None:
        from scipy.spatial import KDTree  # slow to import

        places, width = np.asarray(self.positions), float(self.heliostat_width)
        diagonal = math.hypot(width, float(self.heliostat_height))
        focal = self.focal_lengths
        if focal is not None and not np.all(np.asarray(focal) >= diagonal):
            raise InputError(
                f"A heliostat's focal length must be at least its diagonal of {diagonal:.3g} m."
            )
        if (facets := self.facets) is not None:
            if not min(self._breadths) > 0.5 * min(width, float(self.heliostat_height)):
                raise InputError("The gaps take over half of a heliostat. Narrow them.")
            if facets.canting_distance is not None and not facets.canting_distance >= diagonal:
                raise InputError(f"The canting distance must be at least {diagonal:.3g} m.")
        radius = float(self.absorber.diameter) / 2 if isinstance(self.absorber, Drum) else 0
        for point in (self.centre, self.centre if self.aim_point is None else self.aim_point):
            away, reach = np.linalg.norm(places - np.asarray(point), axis=1), diagonal + radius
            if away.min() < reach:
                raise InputError(
                    f"Heliostat {away.argmin() + 1} is only {away.min():.3g} m from the receiver "
                    f"or the aim point. Keep it at least {reach:.3g} m away."
                )
        if len(places) > 1:
            apart, other = (x[:, 0] for x in KDTree(places).query(places, [2]))
            if apart[k := apart.argmin()] < 0.999 * min(width, float(self.heliostat_height)):
                twins = np.flatnonzero((places == places[k]).all(axis=1))
                first, second = sorted((k, other[k]) if len(twins) < 2 else twins[:2])
                raise InputError(
                    f"Heliostats {first + 1} and {second + 1} are only {apart[k]:.3g} m apart, "
                    "so they overlap. Move one, or check the unit and the heliostats' size."
                )

    @property
    def _breadths(self) -> tuple[Any, Any]:
        """A heliostat's width and height, less the gaps between its facets."""
        facets = self.facets or Facets(1, 1)
        gaps = (facets.across - 1) * facets.gap, (facets.up - 1) * facets.gap
        return self.heliostat_width - gaps[0], self.heliostat_height - gaps[1]

    @property
    def _mirror_area(self) -> Real:
        return len(self.positions) * math.prod(self._breadths)

    def _parameters(self) -> Any:
        return self.heliostat_width, self.heliostat_height, self.mirror, self.absorber.height

    def _dimensions(self) -> tuple[Real, Real]:
        top = self.centre[2] + self.absorber.height / 2
        return top - self.positions[:, 2].min(), self._mirror_area

    def _field(self) -> Field:
        centres, (width, height) = Vector(*self.positions.T), self._parameters()[:2]
        aims = Vector(*(self.centre if self.aim_point is None else self.aim_point)) - centres
        if self.aim_point is None and isinstance(self.absorber, Drum):
            kept = 1 - self.absorber.diameter / 2 / jnp.sqrt(aims.x**2 + aims.y**2 + 1e-6)
            aims = Vector(aims.x * jnp.maximum(kept, 0), aims.y * jnp.maximum(kept, 0), aims.z)
        aims += self._scatter(jnp.sqrt(aims.dot(aims)))
        slant = jnp.sqrt(aims.dot(aims))
        focal = slant if self.focal_lengths is None else self.focal_lengths
        curvatures = jnp.broadcast_to(0.5 / focal, slant.shape)
        faceting = None
        if (facets := self.facets) is not None:
            faceting = Faceting((facets.across, facets.up), facets.gap, curvatures)
            canting = slant if facets.canting_distance is None else facets.canting_distance
            curvatures = jnp.broadcast_to(0.5 / canting, slant.shape)
        # With room for the bowl's depth.
        radius = jnp.hypot(width, height) / 2
        room = curvatures.max() * radius**2 / 2 + 1e-3 * radius
        lists = neighbours_of(self.positions, radius + room, height / 2 + room)
        return Field(centres, aims * (1 / slant), curvatures, width, height, lists, faceting)

    def _scatter(self, slant: Array) -> Vector:
        """Of each heliostat's aim point, by a sequence that fills a square evenly."""
        steps = np.arange(len(slant))[:, None] * np.array([0.7548776662, 0.5698402910])
        (across, up), receiver = ((steps + 0.5) % 1 - 0.5).T, self.absorber
        nearest, farthest = slant[slant.argmin()], slant[slant.argmax()]
        share = self.aim_spread * (1 - 0.75 * ratio(slant - nearest, farthest - nearest))
        if isinstance(receiver, Drum):
            return vector(0, 0, 1) * (share * up * receiver.height)
        x, y, _ = level_axes(Vector(*receiver.normal).unit())
        return x * (share * across * receiver.width) + y * (share * up * receiver.height)

    def _scene(self) -> Scene:
        receiver, centre, field = self.absorber, Vector(*self.centre), self._field()
        absorber: AbsorberSurface
        if isinstance(receiver, Drum):
            absorber = ClosedCylinder(receiver.diameter / 2, receiver.height, centre, "side")
            foot, behind = centre - vector(0, 0, receiver.height / 2), vector(0, 0, 0)
        else:
            axes = level_axes(Vector(*receiver.normal).unit())
            face = Flat(receiver.width, receiver.height, free_sides=True, free_ends=True)
            absorber = Placed(face, centre, axes)
            foot = centre - axes[1] * (receiver.height / 2)
            behind = vector(0, 0, 1).cross(axes[0])
        solids = [absorber, field]
        if self.shaft_diameter is not None:
            radius, height = self.shaft_diameter / 2, 2 * (foot.z - self.positions[:, 2].min())
            middle = foot + behind * radius - vector(0, 0, height / 2)
            solids.append(ClosedCylinder(radius, height, middle, "none"))
        return Scene(
            solids=tuple(solids),
            materials=(Coating(receiver.absorptance), self.mirror),
            uses=(0, 1, 0)[: len(solids)],
            glazing=(),
            targets=(OnField(field),),
            aperture_area=as_real(self._mirror_area),
            absorber_area=absorber.area,
            scale=receiver.height,
            max_events=1,
            shadows=True,
            axes=2,
            haze=self.haze,
            slope_map=self.slope_map,
        )

"""What custom surfaces and meshes share: their glass and their receiver."""

import abc
import math
from functools import cached_property
from typing import Any, NamedTuple

import jax.numpy as jnp

from heliograd._arrays import Real, is_traced
from heliograd.raytrace import (
    Coating,
    Envelope,
    Glass,
    MeshPart,
    SolidGlass,
    SweptSurface,
)
from heliograd.raytrace.custom import (
    cover_over,
    envelope_around,
    plate_of,
    sizes_of_surface,
    tube_of,
)
from heliograd.studies.case import GEOMETRY, Reader, declare, signed, size
from heliograd.studies.collectors._family import Family
from heliograd.studies.collectors._lost_light import warn_if_dark
from heliograd.studies.components import (
    FlowPath,
    Materials,
    build_cover,
    cover_panes,
    disc,
    glass_diameter,
    has_glass,
    plain_pipe,
    plate,
    tube,
)
from heliograd.studies.plans import Options
from heliograd.studies.sunlight import Sky, SunlightPlan

declare(
    GEOMETRY,
    size(
        "concentrator.aperture_area_m2",
        "The aperture area of a `mesh` or `custom` collector. If absent, it is the area of the "
        "collector's outline.",
        1e9,
        None,
    ),
    signed(
        "concentrator.aperture_z_m",
        "The height of the aperture of a `mesh` or `custom` collector. If absent, it is the top of "
        "a mesh's mirrors, or the height of a custom outline.",
        1e7,
        None,
        continuous=False,
    ),
)


class Absorber(NamedTuple):
    """As a heat balance sees it. Several of one form lie in series."""

    form: str  # "tube", "flat" or "disc"
    breadth: Real  # m: a diameter or a width
    length: Real  # m; a disc's is its area over its breadth


class OwnGeometry(Family):
    """A collector of the surfaces and the mesh parts that its user gives."""

    own_surfaces = True
    drawings = "section", "space"

    def __init__(self, read: Reader) -> None:
        super().__init__(read)
        self.materials = Materials(read)
        read.review = lambda figures: warn_if_dark(read, self.pieces, self.mounts[0], figures)

    @abc.abstractmethod
    def _pieces(self) -> list[Any]:
        """Its surfaces and its mesh parts, before any glass is added."""

    @cached_property
    def pieces(self) -> list[Any]:
        pieces = self._pieces()
        if not any(isinstance(x.material, Coating) for x in pieces):
            names = ", ".join(repr(x.name) for x in pieces[:12])
            raise self.read.error(
                f'there is no absorber among {names}. Give one role = "absorber".'
            )
        self.read.check_idle("parameters", "any surface or part")
        return pieces

    def mesh_aperture(self) -> tuple[Real | None, Real | None]:
        return self.read("concentrator.aperture_area_m2"), self.read("concentrator.aperture_z_m")

    @cached_property
    def sky_cells(self) -> tuple[int, int]:  # type: ignore[override]
        return (90, 15) if self.geometry._is_linear else Family.sky_cells  # type: ignore[attr-defined]

    def cooker_glazing(self) -> tuple[int, Real]:
        """Without a [cover], its glass keeps heat in all the same."""
        panes, area = super().cooker_glazing()
        if not self.read.case.has_section("cover"):
            panes = int(bool(self._made_of(Glass | SolidGlass)) or has_glass(self.read))
        return panes, area

    def receiver(self, given: bool, latitude: Real | None) -> FlowPath:
        read, absorber = self.read, self.absorber
        if absorber is None or (given and absorber.form == "disc"):
            return plain_pipe(read, given)
        if absorber.form == "tube":
            return tube(read, given, absorber[1:], self._own_envelope)
        if absorber.form == "disc":
            return disc(read, given, absorber[1:])
        if given:
            return plain_pipe(read, given, absorber.length)
        return plate(read, given, latitude, *absorber[1:])

    def sunlight(self, sky: Sky, step: float, options: Options, *rays: int) -> SunlightPlan:
        self.read.check_idle("line", "a shape of your own. Lengthen its surfaces instead")
        return super().sunlight(sky, step, options, *rays)

    # Its absorber and its glass

    @cached_property
    def absorber(self) -> Absorber | None:
        """None unless all its absorbers are tubes, or plates, or revolved."""
        each: Any = [self._as_absorber(piece) for piece in self._made_of(Coating)]
        if None in (forms := {x and x.form for x in each}) or len(forms) > 1:
            return None
        length = sum(x.length for x in each)
        return Absorber(each[0].form, sum(x.breadth * x.length for x in each) / length, length)

    def _as_absorber(self, piece: Any) -> Absorber | None:
        if isinstance(piece, MeshPart):
            if (found := tube_of(piece)) is not None:
                return Absorber("tube", *found[:2])
            return None if (sizes := plate_of(piece)) is None else Absorber("flat", *sizes)
        if piece._is_tube:
            return Absorber("tube", piece.profile.diameter, piece.length * piece._copy_count)
        way, area = sizes_of_surface(piece)
        if not piece._is_revolved:
            return Absorber("flat", way, area / way)
        if self.read("absorber.shape", "disc") == "tube":  # a rod on its own axis
            return Absorber(
                "tube", area / piece._copy_count / (math.pi * way), way * piece._copy_count
            )
        diameter = jnp.sqrt(4 * area / math.pi)
        return Absorber("disc", diameter, area / diameter)

    def _check_shape_key(self) -> None:
        if "absorber.shape" in self.read.case:
            said, absorber = self.read("absorber.shape"), self.absorber
            if absorber is not None and said != absorber.form:
                self.read.warn(f"absorber.shape has no effect: its form is {absorber.form!r}.")

    def _made_of(self, kind: Any) -> list[Any]:
        return [piece for piece in self.pieces if isinstance(piece.material, kind)]

    @cached_property
    def _glass_tubes(self) -> list[tuple[Any, Real]]:
        """With an [envelope], the pieces that stand for it, and their diameters."""
        found: list[tuple[Any, Real]] = []
        for piece in self._made_of(Glass | SolidGlass) if has_glass(self.read) else ():
            if isinstance(piece, SweptSurface) and piece._is_tube:
                found.append((piece, piece.profile.diameter))  # type: ignore[attr-defined]
            elif isinstance(piece, MeshPart) and (own := tube_of(piece)) is not None:
                found.append((piece, own.diameter))
        return found

    @property
    def _own_envelope(self) -> Real | None:
        return self._glass_tubes[0][1] if self._glass_tubes else None

    def added_envelope(self) -> Envelope | None:
        """The case's, unless a piece stands for it."""
        self._check_shape_key()
        read = self.read
        if not has_glass(read) or self._glass_tubes:
            return None
        if (absorber := self.absorber) is None or absorber.form != "tube":
            names = ", ".join(repr(x.name) for x in self._made_of(Coating))
            raise read.error(
                f"[envelope] needs absorbers that are each a straight, round tube, not {names}. "
                'For a revolved rod, set absorber.shape = "tube"; over a plate, use [cover].'
            )
        diameter = glass_diameter(read, absorber.breadth)
        if not is_traced(diameter, absorber) and diameter <= absorber.breadth:
            raise read.error("envelope.diameter_m must be larger than the absorber's diameter.")
        return Envelope(diameter, self.materials.envelope)

    def added_cover(self) -> Any:
        """Likewise."""
        read = self.read
        if len(self._made_of(Glass | SolidGlass)) == len(self._glass_tubes):
            return build_cover(read)
        cover_panes(read)  # they are the heat balance's
        if "cover.transmittance" in read.case and "cover.transmittance" not in read.used:
            read.warn("no part uses cover.transmittance. Closed glass needs thin = true.")
            read.excuse("cover.")
        return None

    def glazed(self, parts: list[MeshPart], envelope: Envelope | None) -> tuple[MeshPart, ...]:
        """The `parts` with any cover, and with that `envelope` around each absorber among its own
        mesh parts."""
        self.mesh_aperture()  # its keys belong to the shape, also where that is only exported
        tubes: Any = [
            tube_of(x) for x in self._made_of(Coating) if isinstance(x, MeshPart) and envelope
        ]
        glass = [envelope_around(own, envelope) for own in tubes]  # type: ignore[arg-type]
        cover = self.added_cover()
        return *parts, *glass, *(cover_over(parts, cover) if cover else ())

"""A whole collector family in one file: a plate between two flat mirrors.

In the package, `VTrough` would stand in `raytrace/concentrators/`, and the rest in
`studies/collectors/`.
"""

import jax
import jax.numpy as jnp

from heliograd._arrays import part, real
from heliograd.raytrace import Coating, Mirror
from heliograd.raytrace.concentrators._cpc import end_mirrors
from heliograd.raytrace.surfaces._extruded import Flat
from heliograd.raytrace.surfaces._profiles import straight
from heliograd.raytrace.surfaces._targets import OnSolid
from heliograd.raytrace.surfaces._walls import Walls
from heliograd.raytrace.transport import Concentrator, Scene
from heliograd.studies.case._key import Key
from heliograd.studies.case._keys import declare
from heliograd.studies.case._reader import GEOMETRY
from heliograd.studies.collectors._family import Family
from heliograd.studies.components._coating import absorptance_of
from heliograd.studies.components._optics import build_mirror
from heliograd.studies.components._receivers import strip


class VTrough(Concentrator):
    """Sizes are in m, and `lean` is each wall's angle from the axis in rad."""

    width: jax.Array = real()  # of the plate
    length: jax.Array = real()
    height: jax.Array = real()
    lean: jax.Array = real()
    absorptance: jax.Array = real()
    mirror: Mirror = part()

    def _scene(self):
        reach = self.width / 2 + self.height * jnp.tan(self.lean)
        scale = jax.lax.stop_gradient(self.width / 4)  # the unit of the margins at edges
        wall = straight((self.width / 2, 0.0), (reach, self.height))
        plate, aperture = Flat(self.width, self.length), Flat(2 * reach, self.length, self.height)
        sides = Walls(wall, (0, 0.5), scale, "wall")
        return Scene(
            solids=(plate, sides, end_mirrors(self.length, 0, self.height, scale)),
            materials=(Coating(self.absorptance), self.mirror),
            uses=(0, 1, 1),  # each solid's material; the absorber comes first
            glazing=(),
            targets=(OnSolid(aperture),),
            aperture_area=aperture.area,
            absorber_area=plate.area,
            scale=scale,
        )


declare(GEOMETRY, Key("concentrator.lean_deg", "V-trough: of each wall", low=0, high=60))


class VTroughFamily(Family):
    name = "v-trough"

    def shape(self):
        sizes = "absorber.width_m", "concentrator.length_m", "concentrator.height_m"
        materials = absorptance_of(self.read), build_mirror(self.read)
        return VTrough(*map(self.read, sizes), self.read("concentrator.lean_deg"), *materials)

    def receiver(self, given, latitude):
        return strip(self.read, given)

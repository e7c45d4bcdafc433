"""The fixed spherical bowl, whose rod follows the sun."""

from typing import NamedTuple, final

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, root
from heliograd.raytrace import Bowl
from heliograd.studies.case import GEOMETRY, Key, declare
from heliograd.studies.collectors._family import Family
from heliograd.studies.components import FlowPath, build_absorber, build_mirror, tube
from heliograd.studies.plans import Engine, Evidence, OpticsPlan, Options
from heliograd.studies.sunlight import (
    STEEPEST_SUN,
    AngleTable,
    Fates,
    Mount,
    OpticsTable,
    Sky,
    View,
)

declare(
    GEOMETRY,
    Key(
        "concentrator.rim_angle_deg",
        "The angle from a bowl's axis to its rim, seen from the sphere's centre.",
        60.0,
        low=10,
        high=90,
    ),
    Key(
        "absorber.rod_start",
        "The distance from the centre of a bowl's sphere to the near end of the absorber rod, as a "
        "share of the radius.",
        0.5,
        low=0.2,
        high=1,
    ),
    Key(
        "absorber.rod_end",
        "The distance from the centre of a bowl's sphere to the far end of the absorber rod, as a "
        "share of the radius.",
        1.0,
        low=0.2,
        high=1,
    ),
)

_SIZES = "concentrator.radius_m", "concentrator.rim_angle_deg"
_ROD = "absorber.rod_start", "absorber.rod_end"
_INCIDENCES = np.linspace(0, STEEPEST_SUN, 31)


class BowlFamily(Family):
    name = "bowl"
    mounts = ("fixed",)
    reports_flux = True
    cooks = False
    drawings = "section", "space"
    acceptance_span = 80.0

    def shape(self) -> Bowl:
        read = self.read
        with read.blaming(*_SIZES, *_ROD, "absorber.diameter_m"):
            parts = build_absorber(read, "tube"), build_mirror(read)
            return Bowl(read.needed(_SIZES[0]), read(_SIZES[1]), *parts, *map(read, _ROD))

    @property
    def has_focus(self) -> bool:
        return True

    def receiver(self, given: bool, latitude: Real | None) -> FlowPath:
        """The rod as one bare tube, through which the fluid flows toward the focus."""
        start, end = map(self.read, _ROD)
        sizes = self.read("absorber.diameter_m"), self.read(_SIZES[0]) * (end - start)
        return tube(self.read, given, sizes)

    def beam_table(self, mount: Mount, sky: Sky, options: Options, rays: int) -> OpticsPlan:
        sun = self.year_sun(options)
        table = AngleTable(self.for_tracer(), sun, np.zeros(1), _INCIDENCES, options.rays(rays))
        return _IncidencePlan(table)


class _ByIncidence(NamedTuple):
    """A table whose longitudinal angle is the incidence, for optics that are round."""

    table: OpticsTable

    def fates(self, beam: Array, view: View, mount: Mount, sky: Sky) -> tuple[Fates, Array]:
        """As `OpticsTable.fates`."""
        incidence = jnp.arctan(
            root(jnp.tan(view.transverse) ** 2 + jnp.tan(view.longitudinal) ** 2)
        )
        view = view._replace(transverse=0 * incidence, longitudinal=incidence)
        return self.table.fates(beam, view, mount, sky)


@final
class _IncidencePlan(eqx.Module):
    table: AngleTable

    def run(self, engine: Engine) -> tuple[_ByIncidence, Evidence]:
        table, evidence = self.table.run(engine)
        return _ByIncidence(table), evidence

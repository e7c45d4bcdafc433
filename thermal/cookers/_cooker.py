"""What a solar cooker is made of, as far as heat is concerned."""

from typing import final

import equinox as eqx
import jax

from heliograd._arrays import check_range, real, whole_number
from heliograd.thermal.common import check_singles

MAX_COVERS = 4


def _count(covers: int) -> int:
    return whole_number("covers", covers, 0, MAX_COVERS)


@final
class Cooker(eqx.Module):
    """An absorber that heats trays, which heat a load. Every default is assumed.

    Its surfaces are grey, and the outermost loses heat to the wind by Watmuff's coefficient.

    Attributes:
        absorber_area: The surface that faces the covers, directly or by way of mirrors, m2.
        emittance: Of that surface.
        heat_capacity: Of the absorber and all that warms with it, J/K.
        cover_area: Of one pane, m2. A bare pot does not use it.
        covers: The number of panes, 0 to 4. With none, the absorber stands in the wind.
        cover_emittance: Of both faces of each pane, which is opaque in the infrared.
        gap_coefficient: Convection across one air gap with 50 K over it, W/(m2 K). It grows as
            the fourth root of the difference.
        insulation_conductance: From the absorber to the air by every other path, W/K.
        tray_heat_capacity: Of the trays or pots, J/K.
        tray_conductance: From the absorber to the trays, W/K. Make it large, such as 1e4, where
            the pot is itself the absorber.
        load_conductance: From the trays to the load, W/K.
    """

    absorber_area: jax.Array = real()
    emittance: jax.Array = real()
    heat_capacity: jax.Array = real()
    cover_area: jax.Array = real()
    covers: int = eqx.field(static=True, default=1, converter=_count)
    cover_emittance: jax.Array = real(default=0.88)
    gap_coefficient: jax.Array = real(default=3.0)
    insulation_conductance: jax.Array = real(default=0.0)
    tray_heat_capacity: jax.Array = real(default=0.0)
    tray_conductance: jax.Array = real(default=15.0)
    load_conductance: jax.Array = real(default=40.0)

    def __check_init__(self) -> None:
        check_singles("cooker", self)
        check_range("absorber_area", self.absorber_area, 0, 50, unit="m2", above=True)
        check_range("cover_area", self.cover_area, 0, 50, unit="m2", above=self.covers > 0)
        check_range("The absorber's emittance", self.emittance, 0, 1)
        check_range("cover_emittance", self.cover_emittance, 0, 1, above=True)
        check_range("gap_coefficient", self.gap_coefficient, 0, 1000, unit="W/(m2 K)")
        check_range("heat_capacity", self.heat_capacity, 0, unit="J/K", above=True)
        check_range("tray_heat_capacity", self.tray_heat_capacity, 0, unit="J/K")
        check_range("insulation_conductance", self.insulation_conductance, 0, unit="W/K")
        check_range("tray_conductance", self.tray_conductance, 0, 1e9, unit="W/K", above=True)
        check_range("load_conductance", self.load_conductance, 0, 1e9, unit="W/K", above=True)

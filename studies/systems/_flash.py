"""The flash steam plant: water under pressure flashes into the drum."""

import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, is_traced
from heliograd.studies.components import CollectorField
from heliograd.studies.systems._steam import SteamPlant
from heliograd.thermal import Saturation


class Flash(SteamPlant):
    name = "flash"
    needed_fluid = "water"

    def drum_limit(self, field: CollectorField, highest: Array) -> Array:
        """The drum cannot pass the pressure of the water that flashes in it."""
        limit, given = field.fluid.max_temperature, "store.max_pressure_bar" in self.read.case
        if given and not is_traced(highest, limit) and highest > limit + 0.1:
            raise self.read.error(
                "store.max_pressure_bar is above fluid.pressure_bar, so no water could flash into "
                "the drum. Change one of them."
            )
        return jnp.minimum(highest, limit)

    def pressure_rise(self, field: CollectorField, supply: Real) -> Real:
        """What the flash valve holds: from the steam's pressure up to `fluid.pressure_bar`."""
        before = Saturation.at_temperature(field.fluid.max_temperature).pressure
        return jnp.maximum(before - Saturation.at_temperature(supply).pressure, 0)

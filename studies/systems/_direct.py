"""The direct system: the fluid of the collectors is that of the tank."""

from heliograd._arrays import Real
from heliograd.studies.components import CollectorField, HeatLoad
from heliograd.studies.systems._heating import Storage
from heliograd.studies.systems._liquid import LiquidSystem
from heliograd.thermal import Fluid


class Direct(LiquidSystem):
    name = "direct"

    def tank_fluid(self, field: CollectorField) -> Fluid:
        return field.fluid

    def storage(self, field: CollectorField, load: HeatLoad, usual: Real) -> Storage:
        if load.kind == "water" and self.read("fluid.name") != "water":
            raise self.read.error(
                "a direct system's fluid is the hot water itself. Make it water, or indirect."
            )
        return super().storage(field, load, usual)

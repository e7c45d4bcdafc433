"""The thermosyphon: buoyancy drives the flow, up to a tank above the collectors."""

import dataclasses
from typing import cast

from heliograd._arrays import Real, as_real
from heliograd.studies.case import declare, signed, size
from heliograd.studies.components import CollectorField
from heliograd.studies.systems._heating import Storage
from heliograd.studies.systems._liquid import LiquidSystem
from heliograd.thermal import Tank
from heliograd.thermal.systems import Circuit, Syphon

declare(
    "system",
    signed(
        "system.tank_lift_m",
        "The height from the top of a thermosyphon's collector to the bottom of the tank.",
        50,
        0.3,
    ),
    size(
        "system.collector_rise_m",
        "The height from the inlet of a thermosyphon's collector up to the outlet.",
        50,
        1.0,
    ),
    size("system.pipe_diameter_m", "The bore of a thermosyphon's connecting pipes.", 1, 0.02),
    size(
        "system.pipe_length_m",
        "The length of a thermosyphon's two connecting pipes together.",
        500,
        6.0,
    ),
)


class Thermosyphon(LiquidSystem):
    name = "thermosyphon"
    pumped = has_f_chart = False

    def has_exchanger(self) -> bool:
        given = "system.exchanger_effectiveness" in self.read.case
        return given or self.read("fluid.name") != "water"

    def circuit(self, field: CollectorField, usual: Real, storage: Storage) -> Circuit:
        read, tank = self.read, cast(Tank, storage.store)
        top = read("system.collector_rise_m")
        bottom = top + read("system.tank_lift_m")
        syphon = Syphon.of(
            field.fluid,
            as_real(usual),
            (read("system.pipe_diameter_m"), read("system.pipe_length_m")),
            field.friction(usual) / (field.flow * field.loops),
            tuple(map(as_real, (top, bottom, bottom + tank.height))),
        )
        return dataclasses.replace(super().circuit(field, usual, storage), syphon=syphon)

    def stores_own_fluid(self) -> bool:
        return super().stores_own_fluid() and self.read("store.fluid") == "same"

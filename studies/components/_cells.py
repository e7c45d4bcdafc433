"""PV-thermal collectors: photovoltaic cells as the absorber of any collector with a flat one."""

import dataclasses

from heliograd._arrays import Real, as_real, is_traced
from heliograd.studies.case import REQUIRED, Reader, amount, declare, share, size
from heliograd.studies.components._coating import absorptance_of
from heliograd.studies.components._flow_path import FlowPath
from heliograd.thermal import ConstantLoss, FlatPlateLoss, Lumped
from heliograd.thermal.receivers import CellLoss, Cells, flow_area, solid_capacity

declare(
    "receiver",
    share(
        "cells.efficiency",
        "The share of the light on the photovoltaic cells that becomes electricity, at 25 C.",
        REQUIRED,
        above=True,
    ),
    share("cells.packing", "The share of the absorber that the cells cover.", 1.0, above=True),
    amount(
        "cells.coefficient_per_k",
        "The share of the cells' power that is lost for each kelvin of warming.",
        0.02,
        0.004,
    ),
    size(
        "cells.conductance_w_m2_k",
        "The conductance from the cells to the fluid, per area of absorber.",
        1e5,
        100.0,
    ),
)


def read_cells(read: Reader) -> Cells:
    """The case's cells. Their efficiency is a share of the light that the absorber takes in."""
    efficiency, absorptance = read("cells.efficiency") * read("cells.packing"), absorptance_of(read)
    if not is_traced(efficiency, absorptance) and efficiency >= absorptance:
        raise read.error(
            "the cells would make more electricity than they absorb light. Lower cells.efficiency, "
            "or raise absorber.absorptance."
        )
    return Cells(as_real(efficiency / absorptance), as_real(read("cells.coefficient_per_k")))


def with_cells(read: Reader, path: FlowPath, absorber_area: Real) -> FlowPath:
    """The `path` under cells. One conductance takes the place of its fin, bond, wall and film."""
    loss = path.loss
    if loss is None or path.loss_source not in (None, "absorbed"):
        raise read.error(
            "[cells] need a flat absorber, as in a flat plate or under a CPC. Change the "
            "absorber, or take them out."
        )
    if isinstance(loss, FlatPlateLoss):
        loss = dataclasses.replace(loss, sheet=None)
    elif isinstance(loss, ConstantLoss):
        loss = dataclasses.replace(loss, fin_efficiency=1.0)
    resistance = path.length / (read("cells.conductance_w_m2_k") * absorber_area)
    passage = Lumped(flow_area(path.receiver), solid_capacity(path.receiver), resistance)
    receiver = dataclasses.replace(path.receiver, channel=passage)
    loss = CellLoss(loss, read_cells(read))
    return dataclasses.replace(path, receiver=receiver, loss=loss, loss_source="absorbed")

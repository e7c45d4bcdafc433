"""A flat absorber's passage and loss, under any cover."""

import functools
from typing import Any

import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real, is_traced, ratio
from heliograd._programs import jit
from heliograd.raytrace import Glass
from heliograd.raytrace.light import through_slab
from heliograd.studies.case import Reader, amount, declare, share, size, word
from heliograd.studies.components._coating import absorptance_of
from heliograd.studies.components._flow_path import FlowPath, build_emittance, build_pipe
from heliograd.studies.components._optics import build_glass, cover_panes
from heliograd.studies.components._receivers import (
    PIPE,
    RISER,
    insulation,
    plate_conductance,
    receiver_tilt,
)
from heliograd.thermal import Duct, Emittance, FlatPlateLoss, Pipes, Receiver

_SPACING = 0.12  # m
declare(
    "receiver",
    size(
        "absorber.riser_spacing_m",
        "The distance between the axes of a flat plate's risers. It cannot exceed the plate's "
        "width.",
        2,
        _SPACING,
    ),
    size(
        "absorber.duct_depth_m",
        "The depth of the duct that a flat plate has in place of risers, as for air.",
        1,
        0.02,
    ),
    share(
        "absorber.duct_emittance",
        "The emittance of the plate's back and of the floor in a flat plate's duct.",
        0.9,
    ),
    size(
        "insulation.edge_thickness_m",
        "The thickness of the insulation around a flat plate's edges.",
        1,
        0.025,
    ),
    amount(
        "insulation.edge_height_m",
        "The depth of a flat plate's casing, over which the edges lose heat.",
        1,
        0.08,
    ),
)
declare(
    "",
    word(
        "cover.model",
        "The model of a glazed plate's top loss: a heat balance of each pane, or Klein's "
        "correlation.",
        "balance klein",
        "balance",
    ),
    size(
        "cover.gap_m", "The depth of the air gap beneath each pane over a flat plate.", 0.5, 0.025
    ),
)


def plate(read: Reader, given: bool, latitude: Real | None, width: Real, length: Real) -> FlowPath:
    """Risers, or a duct, along its `length`. A `given` loss is per area of the plate."""
    emittance, sheet = None if given else build_emittance(read), None
    by_air = read("fluid.name") == "air" and "absorber.riser_spacing_m" not in read.case
    if by_air or "absorber.duct_depth_m" in read.case:
        receiver = Receiver(
            as_real(1),  # no part of a duct
            Emittance.constant(1.0) if emittance is None else emittance,
            wall_thickness=read("absorber.plate_thickness_m"),
            wall_heat_capacity=read("absorber.wall_heat_capacity_j_m3_k"),
            roughness=read("absorber.roughness_m"),
            channel=Duct(width, read("absorber.duct_depth_m"), read("absorber.duct_emittance")),
        )
    else:
        diameter = read("absorber.pipe_diameter_m", RISER.diameter)
        spacing = read.otherwise("absorber.riser_spacing_m", jnp.minimum(width, _SPACING))
        thickness, sheet = plate_conductance(read)
        if not is_traced(diameter, spacing, width) and not diameter <= spacing <= 1.000001 * width:
            raise read.error(
                f"absorber.riser_spacing_m ({spacing:g}) must lie between a riser's diameter "
                f"({diameter:g}) and the plate's width ({width:g}). Change it."
            )
        risers = Pipes(width / spacing, 1.0, 1 / read("absorber.bond_w_m_k"), thickness * spacing)
        receiver = build_pipe(read, PIPE, emittance, risers, RISER)
    if given:
        loss = FlatPlateLoss(width, sheet=sheet, coefficient=read("absorber.loss_w_m2_k"))
        return FlowPath(receiver, length, loss, "absorbed", wind=False, sky=False)
    rim, covers = (
        2 * (1 / width + 1 / length) * read("insulation.edge_height_m"),
        cover_panes(read),
    )
    glass = _glazing(read, covers) if covers else {}
    back, edge = insulation(read), insulation(read, "edge_") * rim
    loss = FlatPlateLoss(
        width, back, edge, sheet, covers, tilt=receiver_tilt(read, latitude), **glass
    )
    return FlowPath(receiver, length, loss, "absorbed", sky=not covers)


def _glazing(read: Reader, panes: int) -> dict[str, Any]:
    """The arguments of `FlatPlateLoss` for its covers."""
    if read("cover.model") == "klein":
        return {"cover_emittance": read("cover.emittance"), "gap": None}
    glass = build_glass(read, "cover")
    reaching = sum(glass.transmittance**k for k in range(panes)) / panes  # a pane, on average
    share = ratio(reaching * glass.absorptance, glass.transmittance**panes * absorptance_of(read))
    return {
        "cover_emittance": read("cover.emittance"),
        "gap": read("cover.gap_m"),
        "cover_share": share,
    }


def plate_absorptance(read: Reader) -> Real:
    """With the light that a matt plate reflects and its cover sends back."""
    absorptance, panes = absorptance_of(read), cover_panes(read)
    if not panes or read("cover.model") == "klein":
        return absorptance
    return _with_returns(as_real(absorptance), build_glass(read, "cover"), panes)


@functools.partial(jit, static="panes")
def _with_returns(absorptance: Array, glass: Glass, panes: int) -> Array:
    """The sum over all returns. Diffuse light meets the glass as a beam at 60 degrees does."""
    passed, absorbed = through_slab(glass, 0.5)
    one = stack = 1 - passed - absorbed
    for _ in range(panes - 1):
        stack = one + passed**2 * stack / (1 - one * stack)
    return absorptance / (1 - (1 - absorptance) * stack)

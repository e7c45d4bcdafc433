"""From a case to the heat balance of a plate, evacuated tubes, a tower, a disc or a cavity.

With `given`, the case states its own loss coefficient, and only the fluid's passage is built.
"""

import math
from typing import Any

from heliograd._arrays import Real, as_real, is_traced
from heliograd.studies._collector import cover_panes
from heliograd.studies._heated import Heated, Usual, build_annulus, build_emittance, build_pipe
from heliograd.studies._reader import Reader
from heliograd.studies._stationary import absorber_in_glass
from heliograd.thermal import (
    CavityLoss,
    Duct,
    Emittance,
    EvacuatedLoss,
    FlatPlateLoss,
    OpenLoss,
    Pipes,
    Receiver,
)
from heliograd.thermal.receivers import cavity_wall

# Assumed where the case is silent.
_RISER, _PANEL_TUBE = Usual(0.01, 0.0005, 385.0), Usual(0.04, 0.00125)
_PIPE = "pipe_diameter_m"
_BLACK = 0.86  # the emittance of paint for high temperatures
_FROM_GLASS = 10.0  # W/(m K), from an inner glass tube through its sleeve to the pipe
_TILT = 45.0  # degrees


def tilt_of(read: Reader, tilt: Real | None) -> Real:
    """The year's `tilt`, or else the case's, or the mean of its table; rad."""
    if tilt is not None:
        return tilt
    given = read("tracking.tilt_deg", _TILT)
    return given[1].mean() if isinstance(given, tuple) else given


def _insulation(read: Reader, side: str = "") -> Real:
    return read("insulation.conductivity_w_m_k") / read(f"insulation.{side}thickness_m")


def _sheet(read: Reader) -> tuple[Real, Real]:
    """A plate's thickness, and that times its conductivity."""
    thickness = read("absorber.plate_thickness_m")
    return thickness, thickness * read("absorber.plate_conductivity_w_m_k")


def _fins(read: Reader, count: Real, width: Real, diameter: Real) -> Pipes:
    """Pipes under the middle of fins so short that their mean temperature is a parabola's."""
    (thickness, sheet), span = _sheet(read), width - diameter
    fin = (span > 0) * span**3 / (12 * sheet * width**2)
    return Pipes(count, 1.0, fin + 1 / read("absorber.bond_w_m_k"), thickness * width)


def flat_plate(read: Reader, given: bool, tilt: Real | None) -> Heated:
    """Risers, or a duct, along y."""
    width, length = read("concentrator.width_m"), read("concentrator.length_m")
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
        diameter = read("absorber.pipe_diameter_m", _RISER.diameter)
        spacing, (thickness, sheet) = read("absorber.riser_spacing_m"), _sheet(read)
        if not is_traced(diameter, spacing, width) and not diameter <= spacing <= width:
            raise read.error(
                f"absorber.riser_spacing_m ({spacing:g}) must lie between a riser's diameter "
                f"({diameter:g}) and the plate's width ({width:g}). Change it."
            )
        risers = Pipes(width / spacing, 1.0, 1 / read("absorber.bond_w_m_k"), thickness * spacing)
        receiver = build_pipe(read, _PIPE, emittance, risers, _RISER)
    if given:
        loss = FlatPlateLoss(width, sheet=sheet, coefficient=read("absorber.loss_w_m2_k"))
        return Heated(receiver, length, loss, "absorbed", wind=False, sky=False)
    rim, covers = 2 * (1 / width + 1 / length) * read("insulation.edge_height_m"), cover_panes(read)
    glass: dict[str, Any] = {"cover_emittance": read("cover.emittance")} if covers else {}
    back, edge = _insulation(read), _insulation(read, "edge_") * rim
    loss = FlatPlateLoss(width, back, edge, sheet, covers, tilt=tilt_of(read, tilt), **glass)
    return Heated(receiver, length, loss, "absorbed", sky=not covers)


def evacuated_tubes(read: Reader, given: bool) -> Heated:
    """A pipe in each tube, all in parallel."""
    fin, breadth, glass = absorber_in_glass(read)
    count, length = read("concentrator.tubes"), read("concentrator.length_m")
    diameter = read("absorber.pipe_diameter_m", _RISER.diameter)
    if fin:
        pipes = _fins(read, count, breadth, diameter)
    else:
        sleeve = math.pi * breadth * read("absorber.plate_thickness_m")
        pipes = Pipes(count, 1.0, 1 / read("absorber.bond_w_m_k", _FROM_GLASS), sleeve)
    heated = Heated(build_pipe(read, _PIPE, None, pipes, _RISER), length)
    if given:
        return heated
    radiating = breadth * (2 / math.pi if fin else 1)
    with read.blaming("envelope.diameter_m", "envelope.thickness_m"):
        annulus = build_annulus(read, glass)
        if not is_traced(annulus, breadth) and breadth >= annulus.inner_diameter:
            raise read.error("the absorber does not fit in the glass's bore. Widen the envelope.")
        surface = radiating, build_emittance(read), annulus
        tube = Receiver(*surface, wall_thickness=radiating / 4, brackets_per_metre=as_real(0))
    loss = EvacuatedLoss(tube, count, read("absorber.manifold_loss_w_k") / length)
    return heated._replace(loss=loss, feels="glass_absorption")


def tower(read: Reader, given: bool, flat: bool) -> Heated:
    """Upright tubes that touch, lit on one side, in so many passes up and down."""
    span = read("absorber.width_m" if flat else "absorber.diameter_m")
    passes, diameter = (
        read("absorber.passes"),
        read("absorber.pipe_diameter_m", _PANEL_TUBE.diameter),
    )
    width = span * (1 if flat else math.pi) / passes
    with read.blaming("absorber.passes", "absorber.pipe_diameter_m"):
        pipes = Pipes(width / diameter, 0.5)
    emittance = None if given else build_emittance(read, _BLACK)
    receiver = build_pipe(read, _PIPE, emittance, pipes, _PANEL_TUBE)
    loss = None
    if not given and flat:
        loss = OpenLoss(width, span, back=_insulation(read))
    elif not given:
        loss = OpenLoss(width, span, diameter / 2)
    length = passes * read("absorber.height_m")
    return Heated(receiver, length, loss, "absorbed", way="columns", drains=True)


def _coil(read: Reader, given: bool, area: Real) -> Heated:
    """Pipes that touch and so cover `area`, evenly lit on one side."""
    diameter, count = read("absorber.pipe_diameter_m"), read("absorber.pipes")
    emittance = None if given else build_emittance(read, _BLACK)
    receiver = build_pipe(read, _PIPE, emittance, Pipes(count, 0.5))
    return Heated(receiver, area / (count * diameter), way="even")


def disc(read: Reader, given: bool) -> Heated:
    """A flat spiral, with insulation behind it."""
    diameter = read("absorber.diameter_m")
    area = math.pi * diameter**2 / 4
    heated = _coil(read, given, area)
    loss = None if given else OpenLoss(area / heated.length, diameter, back=_insulation(read))
    return heated._replace(loss=loss)


def cavity(read: Reader, given: bool, tilt: float | None) -> Heated:
    """A coil that lines the cavity. `tilt` replaces the key's default."""
    names = [f"absorber.{name}_m" for name in ("diameter", "cavity_diameter", "cavity_depth")]
    mouth, diameter, depth = map(read, names)
    inside = cavity_wall(mouth, diameter, depth)
    heated = _coil(read, given, inside)
    if given:
        return heated
    # The geometric mean of the two areas is exact for a sphere's shell.
    thickness = read("insulation.thickness_m")
    outside = cavity_wall(mouth, diameter + 2 * thickness, depth + 2 * thickness)
    conductance = _insulation(read) * (inside * outside) ** 0.5
    angle = read("absorber.cavity_tilt_deg", tilt)
    with read.blaming(*names):
        loss = CavityLoss(mouth, diameter, depth, heated.length, angle, conductance)
    return heated._replace(loss=loss, sky=False)


def strip(read: Reader, given: bool) -> Heated:
    """A fin along a line focus, on a pipe, with insulation behind it."""
    width, diameter = read("absorber.width_m"), read("absorber.pipe_diameter_m", _RISER.diameter)
    emittance = None if given else build_emittance(read)
    receiver = build_pipe(read, _PIPE, emittance, _fins(read, 1.0, width, diameter), _RISER)
    loss = None if given else OpenLoss(width, width, back=_insulation(read))
    return Heated(receiver, read("concentrator.length_m"), loss)

"""The receivers that several families share: tubes, pipes, coils and fins.

With `given`, the case states its own loss coefficient, and only the fluid's passage is built.
"""

import dataclasses
import math

from heliograd._arrays import Real
from heliograd.studies.case import Reader, amount, count, declare, share, size
from heliograd.studies.components._flow_path import (
    FlowPath,
    PipeDefaults,
    build_annulus,
    build_damage,
    build_emittance,
    build_pipe,
)
from heliograd.studies.components._optics import cover_panes, glass_diameter, has_glass
from heliograd.studies.sunlight import read_tilt
from heliograd.thermal import CavityLoss, OpenLoss, Pipes
from heliograd.thermal.receivers import cavity_wall

declare(
    "receiver",
    size(
        "absorber.pipe_length_m",
        "The length of the fluid's pipe under a funnel, a mesh or a CPC that is not linear, where "
        "`loss_w_m2_k` is given.",
        1000,
        1.0,
    ),
    count("absorber.pipes", "The number of parallel coils in a disc or a cavity receiver."),
    amount(
        "absorber.cavity_tilt_deg",
        "The angle below the horizontal at which a cavity's mouth faces. The default under a lens "
        "or in a furnace is 0.",
        90,
        45.0,
    ),
    size(
        "absorber.plate_thickness_m",
        "The thickness of an absorber plate or fin.",
        0.05,
        0.0005,
        usual=(0, 0.01),
    ),
    size(
        "absorber.plate_conductivity_w_m_k",
        "The thermal conductivity of an absorber plate or fin.",
        2000,
        385.0,
    ),
    size(
        "absorber.bond_w_m_k",
        "The conductance of the bond from a plate or fin to each pipe. From an evacuated tube's "
        "inner glass, the default is 10 W/(m K).",
        1e6,
        100.0,
    ),
    size(
        "insulation.thickness_m",
        "The thickness of the insulation behind a plate, a panel or a disc, or around a cavity.",
        1,
        0.05,
    ),
    amount(
        "insulation.conductivity_w_m_k",
        "The thermal conductivity of all the receiver's insulation.",
        5,
        0.045,
    ),
    share(
        "cover.emittance",
        "The thermal emittance of the panes of a cooker or a flat plate.",
        0.88,
        above=True,
    ),
)

# Assumed where the case is silent.
RISER = PipeDefaults(0.01, 0.0005, 385.0)
BLACK = 0.86  # the emittance of paint for high temperatures
_TILT = 45.0  # degrees

PIPE = "pipe_diameter_m"


def receiver_tilt(read: Reader, latitude: Real | None) -> Real:
    """The tilt that a loss depends on, rad: a fixed mount's at that `latitude`, or its mean."""
    if latitude is not None and read.case.get("tracking.mode", "fixed") == "fixed":
        given = read_tilt(read, latitude)
    else:
        given = read("tracking.tilt_deg", _TILT)
    return given[1].mean() if isinstance(given, tuple) else given


def insulation(read: Reader, side: str = "") -> Real:
    """Its conductance, W/(m2 K)."""
    return read("insulation.conductivity_w_m_k") / read(f"insulation.{side}thickness_m")


def plate_conductance(read: Reader) -> tuple[Real, Real]:
    """A plate's thickness, and that times its conductivity."""
    thickness = read("absorber.plate_thickness_m")
    return thickness, thickness * read("absorber.plate_conductivity_w_m_k")


def finned_pipes(read: Reader, count: Real, width: Real, diameter: Real) -> Pipes:
    """Pipes under the middle of fins so short that their mean temperature is a parabola's."""
    (thickness, sheet), span = plate_conductance(read), width - diameter
    fin = (span > 0) * span**3 / (12 * sheet * width**2)
    return Pipes(count, 1.0, fin + 1 / read("absorber.bond_w_m_k"), thickness * width)


def tube(
    read: Reader, given: bool, sizes: tuple[Real, ...] | None = None, outer: Real | None = None
) -> FlowPath:
    """One tube along a line focus, bare or in glass. Its `sizes`, a diameter and a length, and the
    glass's `outer` diameter replace the keys for them."""
    diameter, length = sizes or map(read, ("absorber.diameter_m", "concentrator.length_m"))
    if given:  # a case may switch between this loss and the computed one
        read.excuse("absorber.emittance", "absorber.brackets_per_m", "envelope.emittance")
        read.excuse("absorber.pipe_diameter_m")  # or between a tube and a plate
        return FlowPath(build_pipe(read, diameter), length)
    annulus, bare = None, not cover_panes(read)  # a cover keeps the wind and the sky away
    if has_glass(read):
        with read.blaming("absorber.diameter_m", "envelope.diameter_m"):
            annulus = build_annulus(
                read, glass_diameter(read, diameter) if outer is None else outer
            )
    emittance, brackets = build_emittance(read), read("absorber.brackets_per_m")
    receiver = build_pipe(read, diameter, emittance, annulus=annulus, brackets=brackets)
    lit = bare and annulus is not None
    damage = None if annulus is None else build_damage(read)
    source = "glass_absorption" if lit else None
    return FlowPath(receiver, length, None, source, bare, bare, damage=damage)


def plain_pipe(
    read: Reader, given: bool, length: str | Real = "absorber.pipe_length_m", route: str = "along"
) -> FlowPath:
    """A pipe of that `length`, or of the key for it, under an absorber whose loss is given."""
    if not given:
        raise read.error(
            "this absorber is no tube or plate, so its heat loss must be given. Add "
            "absorber.loss_w_m2_k, or for a cooker add a [meal] and use `transient`."
        )
    read.excuse("absorber.emittance", "cover.emittance")  # the case may serve a cooker too
    return FlowPath(
        build_pipe(read, PIPE), read(length) if isinstance(length, str) else length, route=route
    )


def _coil(read: Reader, given: bool, area: Real) -> FlowPath:
    """Pipes that touch and so cover `area`, evenly lit on one side."""
    diameter, count = read("absorber.pipe_diameter_m"), read("absorber.pipes")
    emittance = None if given else build_emittance(read, BLACK)
    receiver = build_pipe(read, PIPE, emittance, Pipes(count, 0.5))
    return FlowPath(receiver, area / (count * diameter), route="even")


def disc(read: Reader, given: bool, sizes: tuple[Real, ...] | None = None) -> FlowPath:
    """A flat spiral, with insulation behind it. `sizes` are a diameter, and its area over that."""
    diameter = sizes[0] if sizes else read("absorber.diameter_m")
    area = diameter * (sizes[1] if sizes else math.pi * diameter / 4)
    path = _coil(read, given, area)
    loss = None if given else OpenLoss(area / path.length, diameter, back=insulation(read))
    return dataclasses.replace(path, loss=loss)


def cavity(read: Reader, given: bool, tilt: float | None) -> FlowPath:
    """A coil that lines the cavity. `tilt` replaces the key's default."""
    names = [f"absorber.{name}_m" for name in ("diameter", "cavity_diameter", "cavity_depth")]
    mouth, diameter, depth = map(read, names)
    inside = cavity_wall(mouth, diameter, depth)
    path = _coil(read, given, inside)
    if given:
        return path
    # The geometric mean of the two areas is exact for a sphere's shell.
    thickness = read("insulation.thickness_m")
    outside = cavity_wall(mouth, diameter + 2 * thickness, depth + 2 * thickness)
    conductance = insulation(read) * (inside * outside) ** 0.5
    angle = read("absorber.cavity_tilt_deg", tilt)
    with read.blaming(*names):
        loss = CavityLoss(mouth, diameter, depth, path.length, angle, conductance)
    return dataclasses.replace(path, loss=loss, sky=False)


def strip(read: Reader, given: bool) -> FlowPath:
    """A fin along a line focus, on a pipe, with insulation behind it."""
    width, diameter = read("absorber.width_m"), read("absorber.pipe_diameter_m", RISER.diameter)
    emittance = None if given else build_emittance(read)
    receiver = build_pipe(read, PIPE, emittance, finned_pipes(read, 1.0, width, diameter), RISER)
    loss = None if given else OpenLoss(width, width, back=insulation(read))
    return FlowPath(receiver, read("concentrator.length_m"), loss)

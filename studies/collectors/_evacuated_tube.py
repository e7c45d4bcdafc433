"""A row of evacuated tubes, with any reflector behind them."""

import dataclasses
import math
from typing import Any

from heliograd._arrays import Real, as_real, is_traced
from heliograd.raytrace import Envelope, EvacuatedTubes, Plate, Tube
from heliograd.studies.case import GEOMETRY, REQUIRED, Reader, amount, count, declare, size, word
from heliograd.studies.collectors._family import Family
from heliograd.studies.components import (
    PIPE,
    RISER,
    FlowPath,
    absorber_shape,
    absorptance_of,
    build_annulus,
    build_emittance,
    build_glass,
    build_mirror,
    build_pipe,
    finned_pipes,
    glass_diameter,
    has_glass,
)
from heliograd.thermal import EvacuatedLoss, Pipes, Receiver

declare(
    GEOMETRY,
    count("concentrator.tubes", "The number of evacuated tubes side by side.", REQUIRED),
    size(
        "concentrator.tube_pitch_m",
        "The distance between the axes of neighbouring evacuated tubes.",
        2,
    ),
    word(
        "concentrator.reflector",
        "The kind of reflector behind evacuated tubes.",
        "none flat cpc involute",
        "none",
    ),
)
declare(
    "receiver",
    amount(
        "absorber.manifold_loss_w_k",
        "The heat loss coefficient of the manifold, for each evacuated tube.",
        10,
        0.03,
    ),
)

_FROM_GLASS = 10.0  # W/(m K), assumed, from an inner glass tube through its sleeve to the pipe


class EvacuatedTubeFamily(Family):
    name = "evacuated-tube"
    sections = ("envelope",)
    concentrates = False
    biaxial = True

    def shape(self) -> EvacuatedTubes:
        """A row of tubes, with any reflector."""
        read = self.read
        (fin, breadth, glass), reflector = _in_glass(read), read("concentrator.reflector")
        more: dict[str, Any] = {}
        if reflector != "none":
            more = {"mirror": build_mirror(read), "gap": read("absorber.gap_m")}
        if reflector == "cpc":
            more["half_angle"] = read("concentrator.acceptance_half_angle_deg")
        sizes = [f"concentrator.{name}" for name in ("tubes", "tube_pitch_m", "length_m")]
        fit = "concentrator.reflector", "envelope.diameter_m", "absorber.gap_m"
        count, pitch, length = map(read, sizes)
        with read.blaming(sizes[1], *fit):
            absorber = (Plate if fin else Tube)(breadth, absorptance_of(read))
            envelope, kind = (
                Envelope(glass, build_glass(read)),
                reflector.replace("involute", "cpc"),
            )
            return EvacuatedTubes(count, pitch, length, absorber, envelope, kind, **more)

    def receiver(self, given: bool, latitude: Real | None) -> FlowPath:
        """A pipe in each tube, all in parallel."""
        read = self.read
        fin, breadth, glass = _in_glass(read)
        count, length = read("concentrator.tubes"), read("concentrator.length_m")
        diameter = read("absorber.pipe_diameter_m", RISER.diameter)
        if fin:
            pipes = finned_pipes(read, count, breadth, diameter)
        else:
            sleeve = math.pi * breadth * read("absorber.plate_thickness_m")
            pipes = Pipes(count, 1.0, 1 / read("absorber.bond_w_m_k", _FROM_GLASS), sleeve)
        path = FlowPath(build_pipe(read, PIPE, None, pipes, RISER), length)
        if given:
            return path
        radiating = breadth * (2 / math.pi if fin else 1)
        with read.blaming("envelope.diameter_m", "envelope.thickness_m"):
            annulus = build_annulus(read, glass)
            if not is_traced(annulus, breadth) and breadth >= annulus.inner_diameter:
                raise read.error(
                    "the absorber does not fit in the glass's bore. Widen the envelope."
                )
            surface = radiating, build_emittance(read), annulus
            tube = Receiver(*surface, wall_thickness=radiating / 4, brackets_per_metre=as_real(0))
        loss = EvacuatedLoss(tube, count, read("absorber.manifold_loss_w_k") / length)
        return dataclasses.replace(path, loss=loss, loss_source="glass_absorption")


def _in_glass(read: Reader) -> tuple[bool, Any, Any]:
    """Whether a tube holds a fin, that absorber's breadth, and the glass's diameter."""
    fin = absorber_shape(read, "tube", "flat") == "flat"
    if not has_glass(read):
        raise read.error("an evacuated tube needs its glass. Add an [envelope] with a diameter_m.")
    breadth = read("absorber.width_m" if fin else "absorber.diameter_m")
    return fin, breadth, glass_diameter(read, breadth)

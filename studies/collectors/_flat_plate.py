"""The flat plate for liquid or air, with any booster mirrors."""

from typing import Any

from heliograd._arrays import Real, as_real, is_traced
from heliograd.raytrace import Booster, FlatPlate, Mirror, Plate
from heliograd.studies.case import GEOMETRY, Reader, amount, declare, share, size
from heliograd.studies.collectors._family import Family
from heliograd.studies.components import (
    PIPE,
    RISER,
    FlowPath,
    absorptance_of,
    build_cover,
    build_emittance,
    build_mirror,
    build_pipe,
    cover_panes,
    insulation,
    plate_conductance,
    receiver_tilt,
)
from heliograd.thermal import Duct, Emittance, FlatPlateLoss, Pipes, Receiver

declare(
    GEOMETRY,
    amount("concentrator.lower_booster_height_m", "flat plate: of a mirror on its edge at -x", 20),
    amount("concentrator.lower_booster_lean_deg", "its lean outward, from the plate's normal", 85),
)
declare(
    "receiver",
    size("absorber.riser_spacing_m", "flat plate: from axis to axis", 2, 0.12),
    size("absorber.duct_depth_m", "flat plate: in place of risers, as for air", 1, 0.02),
    share("absorber.duct_emittance", "of the plate's back and the duct's floor", 0.9),
    size("insulation.edge_thickness_m", "flat plate: around it", 1, 0.025),
    amount("insulation.edge_height_m", "flat plate: the depth of its casing", 1, 0.08),
)


class FlatPlateFamily(Family):
    name = "flat-plate"
    sections = ("cover",)
    concentrates = False

    def shape(self) -> FlatPlate:
        """A plate under its cover, with any booster mirrors."""
        read = self.read
        if read("absorber.shape", "flat") != "flat":
            raise read.error("a flat plate's absorber.shape is flat. Take it out.")
        if "absorber.width_m" in read.case:
            raise read.error(
                "a flat plate's width is concentrator.width_m. Take absorber.width_m out."
            )
        upper, lower = _booster(read, "booster"), _booster(read, "lower_booster")
        mirror = build_mirror(read) if upper or lower else Mirror()
        plate = Plate(read("concentrator.width_m"), absorptance_of(read))
        length, cover = read("concentrator.length_m"), build_cover(read)
        return FlatPlate(plate, length, cover, mirror, upper, lower)

    def receiver(self, given: bool, latitude: Real | None) -> FlowPath:
        """Risers, or a duct, along y."""
        read = self.read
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
            diameter = read("absorber.pipe_diameter_m", RISER.diameter)
            spacing, (thickness, sheet) = read("absorber.riser_spacing_m"), plate_conductance(read)
            if not is_traced(diameter, spacing, width) and not diameter <= spacing <= width:
                raise read.error(
                    f"absorber.riser_spacing_m ({spacing:g}) must lie between a riser's diameter "
                    f"({diameter:g}) and the plate's width ({width:g}). Change it."
                )
            risers = Pipes(
                width / spacing, 1.0, 1 / read("absorber.bond_w_m_k"), thickness * spacing
            )
            receiver = build_pipe(read, PIPE, emittance, risers, RISER)
        if given:
            loss = FlatPlateLoss(width, sheet=sheet, coefficient=read("absorber.loss_w_m2_k"))
            return FlowPath(receiver, length, loss, "absorbed", wind=False, sky=False)
        rim, covers = (
            2 * (1 / width + 1 / length) * read("insulation.edge_height_m"),
            cover_panes(read),
        )
        glass: dict[str, Any] = {"cover_emittance": read("cover.emittance")} if covers else {}
        back, edge = insulation(read), insulation(read, "edge_") * rim
        loss = FlatPlateLoss(
            width, back, edge, sheet, covers, tilt=receiver_tilt(read, latitude), **glass
        )
        return FlowPath(receiver, length, loss, "absorbed", sky=not covers)


def _booster(read: Reader, name: str) -> Booster | None:
    names = f"concentrator.{name}_height_m", f"concentrator.{name}_lean_deg"
    height = read.case.get(names[0], 0)
    if not is_traced(height) and height == 0:
        return None
    with read.blaming(*names):
        return Booster(*map(read, names))

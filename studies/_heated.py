"""One collector as every heat balance takes it: a receiver, its length and its loss."""

from typing import Any, Literal, NamedTuple

from heliograd._arrays import Real, as_real
from heliograd.studies._coating import emittance_of
from heliograd.studies._reader import Reader
from heliograd.thermal import Ambient, Annulus, ConstantLoss, Emittance, Receiver
from heliograd.thermal.receivers import Channel, Losses


class Heated(NamedTuple):
    """What the fluid flows through in one collector."""

    receiver: Receiver
    length: Real  # of the fluid's way
    loss: Losses | None = None  # None for the tube's own heat balance
    # The light that the loss depends on: a fate's name, or all that comes in.
    feels: Literal["glass_absorption", "absorbed", "input"] | None = None
    wind: bool = True  # whether it meets the wind
    sky: bool = True  # whether it sees the sky
    # Its way over the flux map: along y, by columns from the brightest on, or evenly lit.
    way: Literal["along", "columns", "even"] = "along"
    drains: bool = False  # whether it stands empty without sun

    def ambient(self, read: Reader, air: Any, wind: Any, pressure: Any) -> Ambient:
        """The air as it meets it."""
        sky = air - read("operation.sky_depression_k") if self.sky else air
        return Ambient(air, wind * self.wind, pressure, sky)

    def with_constant_loss(self, read: Reader, conductance: Real) -> "Heated":
        """The same passage, which loses `conductance` W/K in all."""
        loss = ConstantLoss(conductance / self.length, read("absorber.fin_efficiency"))
        return self._replace(loss=loss, feels="absorbed", wind=False, sky=False)


class Usual(NamedTuple):
    """A kind of pipe's own defaults, in place of the keys'."""

    diameter: float | None = None
    wall: float | None = None
    conductivity: float | None = None


def build_emittance(read: Reader, usual: float | None = None) -> Emittance:
    """The absorber's; `usual` replaces the key's default."""
    if read.case.has_section("coating"):
        value = emittance_of(read, read("operation.inlet_c"))
    else:
        value = read("absorber.emittance", usual)
    return Emittance(*value) if isinstance(value, tuple) else Emittance.constant(value)


def build_annulus(read: Reader, diameter: Real) -> Annulus:
    """The case's envelope, of that outer `diameter`."""
    names = "thickness_m", "emittance", "annulus"
    return Annulus(as_real(diameter), *(read(f"envelope.{name}") for name in names))


def build_pipe(
    read: Reader,
    size: str,
    emittance: Emittance | None = None,
    channel: Channel | None = None,
    usual: Usual = Usual(),  # noqa: B008
    annulus: Annulus | None = None,
    brackets: Real = 0.0,
) -> Receiver:
    """A tube whose diameter is the absorber's key `size`, with the case's wall."""
    diameter = read(f"absorber.{size}", usual.diameter)
    thickness = read("absorber.wall_thickness_m", usual.wall)
    with read.blaming(f"absorber.{size}", "absorber.wall_thickness_m", "envelope.diameter_m"):
        return Receiver(
            diameter,
            Emittance.constant(1.0) if emittance is None else emittance,
            wall_thickness=thickness,
            wall_conductivity=read("absorber.wall_conductivity_w_m_k", usual.conductivity),
            wall_heat_capacity=read("absorber.wall_heat_capacity_j_m3_k"),
            roughness=read("absorber.roughness_m"),
            plug_diameter=read("absorber.plug_ratio") * abs(diameter - 2 * thickness),
            channel=channel,
            annulus=annulus,
            brackets_per_metre=as_real(brackets),
        )

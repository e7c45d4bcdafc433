"""One collector as every heat balance takes it: a receiver, its length and its loss."""

import dataclasses
import functools
from typing import Any, NamedTuple, final

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real, is_traced, real
from heliograd._programs import jit
from heliograd.studies.case import Reader, amount, celsius, declare, share, size
from heliograd.studies.components._coating import emittance_of
from heliograd.studies.sunlight import SteadyLight, Sunlight
from heliograd.thermal import (
    Ambient,
    Annulus,
    ConstantLoss,
    Emittance,
    RatedLoss,
    Receiver,
    heat_loss,
)
from heliograd.thermal.receivers import (
    CellLoss,
    Cells,
    Channel,
    Damage,
    DamagedLoss,
    Losses,
    LossModel,
)

declare(
    "receiver",
    share(
        "absorber.emittance",
        "The thermal emittance of the absorber, as one number or against temperature. The default "
        "for a tower, a disc or a cavity is 0.86.",
        0.1,
        kind="number or rows",
        columns=(celsius("temperature_c", ""), share("emittance", "")),
    ),
    size(
        "absorber.wall_thickness_m",
        "The wall thickness of the tube that carries the fluid. The default is 0.0005 m for a "
        "riser and 0.00125 m for a tower.",
        0.1,
        0.002,
    ),
    size(
        "absorber.wall_conductivity_w_m_k",
        "The thermal conductivity of the tube's wall. The default for a riser is 385 W/(m K).",
        2000,
        18.0,
    ),
    amount(
        "absorber.wall_heat_capacity_j_m3_k",
        "The volumetric heat capacity of the tube's wall: density times specific heat.",
        1e7,
        4e6,
    ),
    amount(
        "absorber.roughness_m",
        "The roughness of the bore of the tube or duct that carries the fluid.",
        0.005,
        4.5e-5,
    ),
    amount(
        "absorber.plug_ratio",
        "The diameter of a rod on the tube's axis, as a share of the bore.",
        0.95,
    ),
    amount(
        "absorber.brackets_per_m",
        "The number of steel supports along each metre of the tube. They lose heat as fins.",
        100,
        0.25,
    ),
    amount(
        "absorber.loss_w_m2_k",
        "A heat loss coefficient that replaces the computed loss. It counts per area of aperture, "
        "or of the plate in a flat plate.",
        100,
        None,
    ),
    amount(
        "absorber.loss_w_m2_k2",
        "The quadratic heat loss coefficient, by which a given `loss_w_m2_k` rises with "
        "temperature. It does not apply to a flat plate.",
        1,
    ),
    share(
        "absorber.fin_efficiency",
        "The fin efficiency of the plate and its bond, where `loss_w_m2_k` is given without "
        "`loss_w_m2_k2`. A flat plate computes its own.",
        1.0,
        above=True,
    ),
    size(
        "absorber.pipe_diameter_m",
        "The outer diameter of the fluid's pipe, where the absorber is not itself a tube. The "
        "default is 0.01 m for a riser and 0.04 m for a tower.",
        0.5,
        0.016,
    ),
    share("envelope.emittance", "The thermal emittance of the glass envelope.", 0.86, above=True),
    share("envelope.leaky_share", "The share of the receiver tubes that have lost their vacuum."),
    share("envelope.broken_share", "The share of the receiver tubes that have lost their glass."),
    share(
        "envelope.damaged_emittance",
        "The absorber's emittance in tubes that have lost their vacuum or their glass.",
        0.65,
    ),
    amount(
        "operation.sky_depression_k", "The amount by which the sky is colder than the air.", 60, 8.0
    ),
)


class SteadyLoad(NamedTuple):
    """The sunlight along the fluid's way, W/m."""

    per_metre: Array  # absorbed in each segment
    map: Array  # the same, as each place across a segment has it
    loss_irradiance: Array  # what the loss depends on


@final
class FlowPath(eqx.Module):
    """What the fluid flows through in one collector."""

    receiver: Receiver
    length: Real = real()  # of the fluid's way, m
    loss: Losses | None = None  # None for the tube's own heat balance
    # The light that the loss depends on: "glass_absorption", "absorbed", or all the "input".
    loss_source: str | None = eqx.field(static=True, default=None)
    wind: bool = eqx.field(static=True, default=True)  # whether it meets the wind
    sky: bool = eqx.field(static=True, default=True)  # whether it sees the sky
    # Its route over the flux map: "along" y, by "columns" from the brightest on, or "even".
    route: str = eqx.field(static=True, default="along")
    drains: bool = eqx.field(static=True, default=False)  # whether it stands empty without sun
    sky_depression: Real = real(default=0.0)  # K below the air
    damage: Damage | None = None

    def loss_model(self, learned: LossModel | None = None) -> LossModel:
        """Its own loss, or else its tube's: by physics unless a `learned` model is given."""
        model = self.loss or learned or heat_loss
        return model if self.damage is None else DamagedLoss(model, self.damage)

    @property
    def cells(self) -> Cells | None:
        """Any photovoltaic cells that its absorber is made of."""
        return self.loss.cells if isinstance(self.loss, CellLoss) else None

    def ambient(self, air: Any, wind: Any, pressure: Any) -> Ambient:
        """The air as it meets it, from K, m/s and Pa."""
        return Ambient(air, wind * self.wind, pressure, air - self.sky_depression)

    def with_given_loss(self, read: Reader, area: Real) -> "FlowPath":
        """The same passage, with the case's loss coefficient over that `area` of aperture."""
        width, coefficient = area / self.length, read("absorber.loss_w_m2_k")
        loss: Losses
        if "absorber.loss_w_m2_k2" in read.case:
            loss = RatedLoss(width, coefficient, read("absorber.loss_w_m2_k2"))
        else:
            loss = ConstantLoss(coefficient * area / self.length, read("absorber.fin_efficiency"))
        return dataclasses.replace(self, loss=loss, loss_source="absorbed", wind=False, sky=False)

    def per_metre(self, light: Sunlight, width: Real) -> tuple[Array, Array]:
        """The W/m that is absorbed and that the loss depends on, for that `width` of aperture."""
        return _per_metre(light, as_real(width), self.loss_source)

    def along_the_flow(self, light: SteadyLight) -> SteadyLoad:
        """A steady `light`, in the order that the fluid meets it."""
        return _along_the_flow(
            light._replace(optics=None), self.length, self.loss_source, self.route
        )


@functools.partial(jit, static="loss_source route")
def _along_the_flow(
    light: SteadyLight, length: Array, loss_source: str | None, route: str
) -> SteadyLoad:
    pattern = jnp.ones((10, 1)) if route == "even" else light.pattern
    if route == "columns":
        pattern = pattern.T[jnp.argsort(-pattern.mean(axis=0))]
    incident = light.incident / length
    absorbed = incident * light.shares["absorbed"] * pattern
    per_metre = absorbed.mean(axis=1)
    if loss_source == "absorbed":
        return SteadyLoad(per_metre, absorbed, per_metre)
    share = 0 if loss_source is None else 1 if loss_source == "input" else light.shares[loss_source]
    return SteadyLoad(per_metre, absorbed, incident * share)


@functools.partial(jit, static="loss_source")
def _per_metre(light: Sunlight, width: Array, loss_source: str | None) -> tuple[Array, Array]:
    absorbed = jnp.maximum(light.fates["absorbed"], 0) * width
    if loss_source is None:
        return absorbed, 0 * absorbed
    powers = light.fates | {"input": sum(light.light.values(), 0 * absorbed)}
    return absorbed, jnp.maximum(powers[loss_source], 0) * width


class PipeDefaults(NamedTuple):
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


def build_damage(read: Reader) -> Damage | None:
    """That of tubes in glass, if the case gives any."""
    names = "envelope.leaky_share", "envelope.broken_share"
    if not any(name in read.case for name in names):
        return None
    leaky, bare = (as_real(read(name)) for name in names)
    if not is_traced(leaky, bare) and leaky + bare > 1:
        raise read.error(f"{' and '.join(names)} sum to more than 1. Lower them.")
    return Damage(leaky, bare, Emittance.constant(read("envelope.damaged_emittance")))


def build_pipe(
    read: Reader,
    size: str | Real,
    emittance: Emittance | None = None,
    channel: Channel | None = None,
    usual: PipeDefaults = PipeDefaults(),  # noqa: B008
    annulus: Annulus | None = None,
    brackets: Real = 0.0,
) -> Receiver:
    """A tube whose diameter is `size`, or the absorber's key of that name, with the case's wall."""
    name = f"absorber.{size if isinstance(size, str) else 'diameter_m'}"
    diameter = read(name, usual.diameter) if isinstance(size, str) else size
    thickness = read("absorber.wall_thickness_m", usual.wall)
    with read.blaming(name, "absorber.wall_thickness_m", "envelope.diameter_m"):
        return Receiver(
            jnp.asarray(diameter, float),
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

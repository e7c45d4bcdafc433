"""What a tubular receiver is made of, and the air around it."""

from typing import Any, Literal, Self, final

import equinox as eqx
import jax
import jax.numpy as jnp

from heliograd._arrays import Real, as_real, check_range, optional_real, real
from heliograd._errors import InputError, suggest
from heliograd._units import ATMOSPHERE
from heliograd.thermal.common import (
    check_below,
    check_broadcast,
    check_kind,
    check_single,
    check_singles,
    check_table,
    check_temperature,
    interpolate,
)
from heliograd.thermal.receivers._channels import Channel, Duct, Lumped, Pipes

SKY_DEPRESSION = 8.0  # K below the air; assumed


@final
class Emittance(eqx.Module):
    """A surface's total hemispherical emittance, as a function of its temperature in K.

    Attributes:
        temperatures: Two or more, rising, K.
        values: At each, 0 to 1. Between them it is linear, and beyond them constant.
    """

    temperatures: jax.Array = real()
    values: jax.Array = real()

    def __check_init__(self) -> None:
        check_table("emittance", self.temperatures, {"values": self.values})
        check_range("The emittance", self.values, 0, 1)

    @classmethod
    def constant(cls, value: Real) -> Self:
        """The same emittance at every temperature.

        Args:
            value: That emittance, 0 to 1.
        """
        value = as_real(value)
        check_single("A constant emittance", value)
        return cls(jnp.array([200.0, 2000.0]), jnp.stack([value, value]))

    def __call__(self, temperature: Real) -> jax.Array:
        return interpolate(temperature, self.temperatures, self.values)


def _emittance_field() -> Any:
    """A field that takes an `Emittance` or one number."""
    return eqx.field(
        converter=lambda value: value if isinstance(value, Emittance) else Emittance.constant(value)
    )


@final
class Annulus(eqx.Module):
    """A glass tube around the absorber, opaque in the infrared, and what fills the gap.

    Attributes:
        diameter: The glass's outer diameter, m.
        thickness: The glass's wall, m.
        emittance: Of both faces of the glass.
        fill: "vacuum" (air at 0.013 Pa), or "air" at the ambient pressure.
    """

    diameter: jax.Array = real()
    thickness: jax.Array = real(default=0.003)
    emittance: jax.Array = real(default=0.86)
    fill: Literal["vacuum", "air"] = eqx.field(static=True, default="vacuum")

    def __check_init__(self) -> None:
        check_singles("annulus", self)
        check_range("The glass's diameter", self.diameter, 0, 2, unit="m", above=True)
        check_range("The glass's thickness", self.thickness, 0, 0.1, unit="m", above=True)
        check_range("The glass's emittance", self.emittance, 0, 1, above=True)
        if self.fill not in ("vacuum", "air"):
            hint = suggest(str(self.fill), ("vacuum", "air"))
            raise InputError(f"An annulus cannot be filled with {self.fill!r}. {hint}")

    @property
    def inner_diameter(self) -> jax.Array:
        """The glass's bore, m."""
        return self.diameter - 2 * self.thickness


@final
class Receiver(eqx.Module):
    """A horizontal absorber tube, per metre of its length. The defaults are assumed.

    Attributes:
        diameter: The absorber's outer diameter, m.
        emittance: Its coating, as an `Emittance` or one number.
        annulus: The glass around it, or None for a bare tube.
        wall_thickness: Of the absorber, m.
        wall_conductivity: W/(m K); the default is for hot stainless steel.
        wall_heat_capacity: Density times specific heat, J/(m3 K); the default is for steel.
        roughness: Of the bore, m.
        plug_diameter: Of a rod on the axis that speeds up the flow, m; 0 for none.
        brackets_per_metre: Steel supports, 1/m, each of which conducts heat away as a fin.
        channel: How the fluid passes, if not in this one tube: `Pipes`, a `Duct` or `Lumped`.
            Such a receiver needs a loss model of its own, as `heat_loss` knows only the tube.
    """

    diameter: jax.Array = real()
    emittance: Emittance = _emittance_field()
    annulus: Annulus | None = None
    wall_thickness: jax.Array = real(default=0.002)
    wall_conductivity: jax.Array = real(default=18.0)
    wall_heat_capacity: jax.Array = real(default=4.0e6)
    roughness: jax.Array = real(default=4.5e-5)
    plug_diameter: jax.Array = real(default=0.0)
    brackets_per_metre: jax.Array = real(default=1 / 4.06)
    channel: Channel | None = None

    def __check_init__(self) -> None:
        check_singles("receiver", self)
        check_range("The absorber's diameter", self.diameter, 0, 2, unit="m", above=True)
        check_range("wall_thickness", self.wall_thickness, 0, unit="m", above=True)
        check_range("wall_conductivity", self.wall_conductivity, 0, unit="W/(m K)", above=True)
        check_range("wall_heat_capacity", self.wall_heat_capacity, 0, unit="J/(m3 K)")
        check_range("roughness", self.roughness, 0, 0.005, unit="m")
        check_range("plug_diameter", self.plug_diameter, 0, unit="m")
        check_range("brackets_per_metre", self.brackets_per_metre, 0, 100)
        check_below("wall_thickness", self.wall_thickness, "the tube's radius", self.diameter / 2)
        check_below("plug_diameter", self.plug_diameter, "the tube's bore", self.inner_diameter)
        check_kind("annulus", self.annulus, Annulus, type(None))
        check_kind("channel", self.channel, Pipes, Duct, Lumped, type(None))
        if self.annulus is not None:
            bore = self.annulus.inner_diameter
            check_below("The absorber's diameter", self.diameter, "the glass's bore", bore)

    @property
    def inner_diameter(self) -> jax.Array:
        """The absorber's bore, m."""
        return self.diameter - 2 * self.wall_thickness


@final
class Ambient(eqx.Module):
    """The air around a receiver. Each field is a number or an array.

    Attributes:
        temperature: Of the air, K.
        wind_speed: Across the tube, m/s.
        pressure: Of the air, 1e4 to 2e5 Pa.
        sky_temperature: Of the surroundings that the receiver radiates to, K. None assumes
            8 K below the air.
    """

    temperature: jax.Array = real()
    wind_speed: jax.Array = real(default=0.0)
    pressure: jax.Array = real(default=ATMOSPHERE)
    sky_temperature: jax.Array | None = optional_real()

    def __check_init__(self) -> None:
        check_temperature("The air's temperature", self.temperature)
        check_temperature("sky_temperature", self.sky_temperature)
        check_range("wind_speed", self.wind_speed, 0, 120, unit="m/s")
        check_range("The air's pressure", self.pressure, 1e4, 2e5, unit="Pa")
        check_broadcast("The ambient's arrays", self)

    @property
    def sky(self) -> jax.Array:
        """The sky temperature in use, given or assumed, K."""
        given = self.sky_temperature
        return self.temperature - SKY_DEPRESSION if given is None else given

"""One collector at one steady operating point."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, is_traced, ratio
from heliograd._files import PathLike
from heliograd._units import ZERO_CELSIUS
from heliograd.raytrace import Optics, Trough
from heliograd.studies._case import Case
from heliograd.studies._collector import build_sun
from heliograd.studies._datasheet import Datasheet, aperture_area, build_datasheet
from heliograd.studies._engine import Engine, Models
from heliograd.studies._families import build_collector, sizes_of
from heliograd.studies._plant import build_fluid, build_heated, report_solution
from heliograd.studies._reader import Reader
from heliograd.studies._result import Result
from heliograd.studies._table import shares_of
from heliograd.studies._trace import bin_centres, optics_of
from heliograd.thermal import (
    LossModel,
    ReceiverResult,
    WallResult,
    solve_receiver,
    solve_wall,
)


def heat(
    case: Case | PathLike,
    *,
    rays: int | None = None,
    seed: int | Array = 0,
    engine: str = "physics",
    model: Models = None,
) -> Result:
    """Efficiency, outlet temperature, losses and the wall's hot spot of one collector.

    The fluid flows toward +y. The arguments are those of `trace`. With a datasheet, the optics
    give only the pattern of the flux.
    """
    read, chosen = Reader(case), Engine(engine, model)
    if read.case.has_section("meal"):
        raise read.error("a cooker has no steady flow to heat. Use `transient` or `rate`.")
    collector, sun = build_collector(read), build_sun(read)
    sheet = build_datasheet(read) if isinstance(collector, Trough) else None
    if sheet is not None and not is_traced(sun.transverse) and sun.transverse != 0:
        raise read.error(
            "a [datasheet] holds for a trough that tracks the sun. Set sun.transverse_deg to 0, "
            "or take the datasheet out to have the optics traced."
        )
    area = aperture_area(read, sizes_of(collector).aperture_area)
    heated, fluid = build_heated(read, area), build_fluid(read)
    air = (read(f"operation.{name}") for name in ("ambient_c", "wind_m_s", "air_pressure_kpa"))
    receiver, ambient = heated.receiver, heated.ambient(read, *air)
    operation: dict[str, Any] = {
        "length": heated.length,
        "inlet_temperature": read("operation.inlet_c"),
        "mass_flow": read("operation.mass_flow_kg_s"),
    }

    # Under a unit sun the shares exist at night too.
    optics = optics_of(collector, dataclasses.replace(sun, dni=1), chosen, rays, seed)
    light = _light(
        optics, sheet, sun.longitudinal, sun.dni, area, heated.length, heated.in_envelope
    )
    if sheet is not None:
        chosen.ran |= {"optics": "datasheet", "flux": chosen.ran["optics"]}

    def solve(loss: LossModel | None) -> tuple[tuple[ReceiverResult, WallResult | None], Array]:
        given: dict[str, Any] = operation | {
            "glass_absorbed": light["in_glass"],
            "loss_model": loss,
        }
        if heated.plate is not None:
            given |= {"glass_absorbed": light["per_metre"], "loss_model": heated.plate}
        tube = solve_receiver(receiver, fluid, ambient, light["per_metre"], **given)
        if heated.plate is not None or optics.lcr is None:
            return (tube, None), tube.surface_temperature
        wall = solve_wall(receiver, fluid, ambient, light["flux"], **given)
        return (tube, wall), wall.surface_temperature

    tube, wall = chosen.heat(receiver, ambient, light["in_glass"], solve)
    items = _figures(light, tube, wall, optics, sun.dni, area)
    report_solution(read, fluid, items["converged"], items["in_range"])
    return read.result({n: items[n] for n in _ORDER if n in items} | chosen.record)


@jax.jit
def _light(
    optics: Optics,
    sheet: Datasheet | None,
    angle: Array,
    dni: Array,
    area: Real,
    length: Real,
    in_envelope: bool,
) -> dict[str, Any]:
    """The sunlight's fates in W, and what the tube and the glass take in."""
    shares = shares_of(optics) if sheet is None else sheet.shares(angle)
    incident = dni * area * optics.input / optics.aperture_area
    per_metre = incident * shares["absorbed"] / length
    pattern = jnp.ones((10, 1)) if optics.lcr is None else optics.lcr.map + 1e-9
    pattern = pattern / pattern.mean()
    perimeter = optics.aperture_area / (optics.geometric_concentration * length)
    return {
        "incident": incident,
        "shares": shares,
        "per_metre": per_metre * pattern.mean(axis=1),
        "flux": per_metre * pattern / perimeter,
        "in_glass": incident * shares["glass_absorption"] * in_envelope / length,
        "error": optics.standard_error.optical_efficiency * (sheet is None),
    }


_ORDER = (
    *("efficiency", "optical_efficiency", "outlet_c", "useful_w", "loss_w", "absorbed_w"),
    *("input_w", "aperture_area_m2", "pressure_drop_pa", "reynolds", "hot_spot_c", "losses_w"),
    *("wall", "standard_error", "converged", "in_range"),
)


@jax.jit
def _figures(
    light: dict[str, Any],
    tube: ReceiverResult,
    wall: WallResult | None,
    optics: Optics,
    dni: Array,
    area: Real,
) -> dict[str, Any]:
    fates = {name: light["incident"] * share for name, share in light["shares"].items()}
    absorbed = fates.pop("absorbed")
    # A surrogate gives only the sum of the paths, so its error is shared out among them.
    paths = jnp.stack([tube.radiation_loss, tube.convection_loss, tube.bracket_loss])
    paths += (tube.heat_loss - paths.sum()) * ratio(jnp.abs(paths), jnp.abs(paths).sum())
    names = "receiver_radiation", "receiver_convection", "receiver_brackets"
    error = light["incident"] * light["error"]
    figures: dict[str, Any] = {
        "efficiency": ratio(tube.useful_heat, dni * area),
        "optical_efficiency": light["shares"]["absorbed"],
        "outlet_c": tube.outlet_temperature - ZERO_CELSIUS,
        "useful_w": tube.useful_heat,
        "loss_w": tube.heat_loss,
        "absorbed_w": absorbed,
        "input_w": light["incident"],
        "aperture_area_m2": area,
        "pressure_drop_pa": tube.pressure_drop,
        "reynolds": tube.reynolds.mean(),
        "losses_w": fates | {"receiver_heat": tube.heat_loss},
        "standard_error": {"efficiency": ratio(error, dni * area), "absorbed_w": error},
        "converged": tube.converged,
        "in_range": tube.in_range,
    }
    if wall is None or optics.lcr is None:
        return figures
    return figures | {
        "hot_spot_c": wall.hot_spot_temperature - ZERO_CELSIUS,
        "losses_w": fates | dict(zip(names, paths, strict=True)),
        "wall": {
            "angle_deg": bin_centres(optics.lcr.across.size),
            "position_m": optics.lcr.position,
            "surface_c": wall.surface_temperature - ZERO_CELSIUS,
            "fluid_c": wall.fluid_temperature - ZERO_CELSIUS,
        },
        "converged": tube.converged & wall.converged,
    }

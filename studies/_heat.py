"""One collector at one steady operating point."""

import dataclasses
import functools
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real, is_traced, ratio
from heliograd._files import PathLike
from heliograd._units import ZERO_CELSIUS
from heliograd.raytrace import Optics, Trough
from heliograd.studies._case import Case
from heliograd.studies._collector import build_sun
from heliograd.studies._datasheet import Datasheet, build_datasheet
from heliograd.studies._engine import Engine, Models
from heliograd.studies._iso9806 import rated_light
from heliograd.studies._plant import build_fluid, build_heated, collector_of, report_solution
from heliograd.studies._reader import Reader
from heliograd.studies._result import Result
from heliograd.studies._table import shares_of
from heliograd.studies._trace import bin_centres, checked_sampling, optics_of
from heliograd.thermal import Ambient, FlatPlateLoss, Fluid, Receiver, solve_receiver, solve_wall
from heliograd.thermal.common import COLDEST, HOTTEST, find_root, largest
from heliograd.thermal.receivers import (
    Losses,
    LossModel,
    ReceiverResult,
    WallResult,
    inner_resistance,
)


def heat(
    case: Case | PathLike,
    *,
    rays: int | None = None,
    seed: int | Array = 0,
    engine: str = "physics",
    model: Models = None,
    tolerance: float | None = None,
) -> Result:
    """Efficiency, outlet temperature, losses and the wall's hot spot of one collector.

    In a linear collector the fluid flows toward +y. The arguments are those of `trace`. With a
    trough's datasheet, the optics give only the pattern of the flux. The efficiency is a share of
    DNI x aperture, or for a flat plate, tubes or an ISO 9806 datasheet, of the light on it.
    """
    read, chosen = Reader(case), Engine(engine, model)
    if read.case.has_section("meal"):
        raise read.error("a cooker has no steady flow to heat. Use `transient` or `rate`.")
    collector, area = collector_of(read)
    heated, fluid = build_heated(read, area), build_fluid(read)
    air = (read(f"operation.{name}") for name in ("ambient_c", "wind_m_s", "air_pressure_kpa"))
    receiver, ambient = heated.receiver, heated.ambient(read, *air)
    operation: dict[str, Any] = {
        "length": heated.length,
        "inlet_temperature": read("operation.inlet_c"),
        "mass_flow": read("operation.mass_flow_kg_s"),
    }
    light, optics = _sunlight(read, collector, area, chosen, rays, seed, tolerance)
    load = _load(light, as_real(heated.length), heated.feels, heated.way)

    def solve(loss: LossModel | None) -> tuple[tuple[ReceiverResult, WallResult | None], Array]:
        given: dict[str, Any] = operation | {
            "glass_absorbed": load.felt,
            "loss_model": heated.loss or loss,
        }
        tube = solve_receiver(receiver, fluid, ambient, load.per_metre, **given)
        if heated.loss is not None or optics is None or optics.lcr is None:
            return (tube, None), tube.surface_temperature
        flux = load.map * heated.length * optics.geometric_concentration / optics.aperture_area
        wall = solve_wall(receiver, fluid, ambient, flux, **given)
        return (tube, wall), wall.surface_temperature

    tube, wall = chosen.heat(receiver, ambient, load.felt, solve)
    items = _figures(light, tube, wall, optics, area)
    flow = as_real(heated.length), as_real(operation["mass_flow"])
    if isinstance(heated.loss, FlatPlateLoss):
        items |= _plate_figures(heated.loss, receiver, fluid, ambient, load, tube, *flow)
    if heated.way == "columns":
        items["hot_spot_c"] = _hot_spot(heated.loss, receiver, fluid, ambient, load, tube, *flow)
    if collector is None:
        del items["pressure_drop_pa"], items["reynolds"]
    report_solution(read, fluid, items["converged"], items["in_range"])
    return read.result({n: items[n] for n in _ORDER if n in items} | chosen.record)


class _Light(NamedTuple):
    """The sunlight on a collector."""

    incident: Array  # W
    reference: Array  # what the efficiency is a share of, W
    shares: dict[str, Array]  # of the incident, by fate
    pattern: Array  # of the flux on the absorber, with a mean of 1
    error: Array  # the standard error of the absorbed share


class _Load(NamedTuple):
    """The sunlight along the fluid's way, W/m."""

    per_metre: Array  # absorbed in each segment
    map: Array  # the same, as each place across a segment has it
    felt: Array  # what the loss depends on


def _sunlight(
    read: Reader,
    collector: Any,
    area: Real,
    engine: Engine,
    rays: int | None,
    seed: int | Array,
    tolerance: float | None = None,
) -> tuple[_Light, Optics | None]:
    if collector is None:
        checked_sampling(rays, seed)
        (irradiance, shares), engine.ran["optics"] = rated_light(read), "datasheet"
        power = irradiance * area
        return _Light(power, power, shares, jnp.ones((1, 1)), jnp.zeros(())), None
    sun = build_sun(read)
    sheet = build_datasheet(read) if isinstance(collector, Trough) else None
    if sheet is not None and not is_traced(sun.transverse) and sun.transverse != 0:
        raise read.error(
            "a [datasheet] holds for a trough that tracks the sun. Set sun.transverse_deg to 0, "
            "or take the datasheet out to have the optics traced."
        )
    # Under a unit sun the shares exist at night too.
    optics = optics_of(collector, dataclasses.replace(sun, dni=1), engine, rays, seed, tolerance)
    if sheet is not None:
        engine.ran |= {"optics": "datasheet", "flux": engine.ran["optics"]}
    light = _light(optics, sheet, sun.longitudinal, sun.dni, area)
    if read("concentrator.type") in ("flat-plate", "evacuated-tube"):
        light = light._replace(reference=light.incident)
    return light, optics


@jax.jit
def _light(optics: Optics, sheet: Datasheet | None, angle: Array, dni: Array, area: Real) -> _Light:
    pattern = jnp.ones((10, 1)) if optics.lcr is None else optics.lcr.map + 1e-9
    return _Light(
        dni * area * optics.input / optics.aperture_area,
        dni * area,
        shares_of(optics) if sheet is None else sheet.shares(angle),
        pattern / pattern.mean(),
        optics.standard_error.optical_efficiency * (sheet is None),
    )


@functools.partial(jax.jit, static_argnames=("feels", "way"))
def _load(light: _Light, length: Array, feels: str | None, way: str) -> _Load:
    pattern = jnp.ones((10, 1)) if way == "even" else light.pattern
    if way == "columns":
        pattern = pattern.T[jnp.argsort(-pattern.mean(axis=0))]
    incident = light.incident / length
    absorbed = incident * light.shares["absorbed"] * pattern
    per_metre = absorbed.mean(axis=1)
    if feels == "absorbed":
        return _Load(per_metre, absorbed, per_metre)
    share = 0 if feels is None else 1 if feels == "input" else light.shares[feels]
    return _Load(per_metre, absorbed, incident * share)


_ORDER = (
    *("efficiency", "optical_efficiency", "outlet_c", "useful_w", "loss_w", "absorbed_w"),
    *("input_w", "aperture_area_m2", "pressure_drop_pa", "reynolds", "hot_spot_c", "plate_c"),
    *("loss_coefficient_w_m2_k", "fin_efficiency", "efficiency_factor", "heat_removal_factor"),
    *("losses_w", "wall", "standard_error", "converged", "in_range"),
)


@jax.jit
def _figures(
    light: _Light, tube: ReceiverResult, wall: WallResult | None, optics: Optics | None, area: Real
) -> dict[str, Any]:
    fates = {name: light.incident * share for name, share in light.shares.items()}
    absorbed = fates.pop("absorbed")
    # A surrogate gives only the sum of the paths, so its error is shared out among them.
    paths = jnp.stack(list(tube.losses.values()))
    paths += (tube.heat_loss - paths.sum()) * ratio(jnp.abs(paths), jnp.abs(paths).sum())
    fates |= {f"receiver_{name}": path for name, path in zip(tube.losses, paths, strict=True)}
    error = light.incident * light.error
    figures: dict[str, Any] = {
        "efficiency": ratio(tube.useful_heat, light.reference),
        "optical_efficiency": light.shares["absorbed"],
        "outlet_c": tube.outlet_temperature - ZERO_CELSIUS,
        "useful_w": tube.useful_heat,
        "loss_w": tube.heat_loss,
        "absorbed_w": absorbed,
        "input_w": light.incident,
        "aperture_area_m2": area,
        "pressure_drop_pa": tube.pressure_drop,
        "reynolds": tube.reynolds.mean(),
        "losses_w": fates,
        "standard_error": {"efficiency": ratio(error, light.reference), "absorbed_w": error},
        "converged": tube.converged,
        "in_range": tube.in_range,
    }
    if wall is None or optics is None or optics.lcr is None:
        return figures
    return figures | {
        "hot_spot_c": wall.hot_spot_temperature - ZERO_CELSIUS,
        "wall": {
            "angle_deg": bin_centres(optics.lcr.across.size),
            "position_m": optics.lcr.position,
            "surface_c": wall.surface_temperature - ZERO_CELSIUS,
            "fluid_c": wall.fluid_temperature - ZERO_CELSIUS,
        },
        "converged": tube.converged & wall.converged,
    }


@jax.jit
def _plate_figures(
    loss: FlatPlateLoss,
    receiver: Receiver,
    fluid: Fluid,
    ambient: Ambient,
    load: _Load,
    tube: ReceiverResult,
    length: Array,
    flow: Array,
) -> dict[str, Array]:
    """Hottel, Whillier and Bliss's factors, from the means along the flow."""
    state = loss._state(receiver, tube.surface_temperature, ambient, load.felt)
    coefficient, bulk = state.coefficient.mean(), tube.fluid_temperature
    resistance = inner_resistance(receiver, fluid, bulk, flow, length).mean()
    factor = 1 / (1 / state.effective.mean() + coefficient * loss.width * resistance)
    conductance = factor * coefficient * loss.width * length
    units = conductance / (flow * fluid.specific_heat(bulk).mean() + 1e-9 * conductance)
    return {
        "plate_c": state.temperature.mean() - ZERO_CELSIUS,
        "loss_coefficient_w_m2_k": coefficient,
        "fin_efficiency": state.fin_efficiency.mean(),
        "efficiency_factor": factor,
        "heat_removal_factor": -factor * jnp.expm1(-units) / units,
    }


@jax.jit
def _hot_spot(
    loss: Losses,
    receiver: Receiver,
    fluid: Fluid,
    ambient: Ambient,
    load: _Load,
    tube: ReceiverResult,
    length: Array,
    flow: Array,
) -> Array:
    """The hottest crown of a tube, under its segment's peak flux, in C.

    It takes pi / 2 times the mean flux of the tube's lit half, and conducts none of it around.
    """
    bulk, peak = tube.fluid_temperature, largest(load.map.T)
    resistance = math.pi / 2 * inner_resistance(receiver, fluid, bulk, flow, length)

    def balance(crown: Array) -> Array:
        return crown - bulk - resistance * (peak - loss(receiver, crown, ambient, peak))

    crown, _ = find_root(balance, tube.surface_temperature, COLDEST, 10 * HOTTEST)
    return largest(crown) - ZERO_CELSIUS

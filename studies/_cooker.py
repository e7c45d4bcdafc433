"""A cooker through part of a day: its aim, the light that it takes, and its heat."""

import math
from typing import Any, NamedTuple, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real, is_traced
from heliograd._errors import SolverError, warn
from heliograd._units import DAY, ZERO_CELSIUS
from heliograd.raytrace.tracer import Concentrator
from heliograd.studies._coating import emittance_of
from heliograd.studies._collector import cover_panes
from heliograd.studies._families import build_collector, sizes_of
from heliograd.studies._reader import Reader
from heliograd.studies._table import (
    OpticsTable,
    fates_and_error,
    on_tilted,
    under_beam,
    under_diffuse,
)
from heliograd.studies._tracking import angles_in, fixed_angles, frame_of, sun_from
from heliograd.thermal import Ambient, Cooker, Load, simulate_cooker
from heliograd.thermal.cookers import CookerResult, boiling_temperature


@final
class Aim(eqx.Module):
    """How a cooker is pointed. At each aiming it faces the sun of halfway to the next."""

    mode: str = eqx.field(static=True)
    sloping: bool = eqx.field(static=True)
    tilt: Any
    azimuth: Real | None
    interval: Real  # s


@final
class Kitchen(eqx.Module):
    """All of a cooker's case but its optics and the weather."""

    cooker: Cooker
    load: Load
    area: Array  # of the aperture
    initial: Real | None  # K; None is the air's
    sky_depression: Real


class Days(NamedTuple):
    """Steps of weather on a last axis, after any axis over days. Times are solar, in s."""

    time: Array  # the middle of each step
    declination: Array
    latitude: Array
    month: Array
    dni: Array
    dhi: Array
    reflected: Array  # by the ground
    air: Array
    wind: Array
    pressure: Array


class Light(NamedTuple):
    """W/m2 of aperture in each step. The fates, "absorbed" among them, sum to the sources."""

    sources: dict[str, Array]
    fates: dict[str, Array]
    error: Array  # of the sum of "absorbed"


def build_kitchen(read: Reader) -> tuple[Concentrator, Kitchen]:
    """The collector of a case with a [meal], and the rest."""
    if not read.case.has_section("meal"):
        raise read.error("this is no cooker: it has no [meal]. Add one, or use `heat` or `annual`.")
    if (family := read("concentrator.type")) in ("trough", "tower", "fresnel"):
        raise read.error(
            f"a {family} must track the sun, so it cannot be a cooker. Take [meal] out."
        )
    collector = build_collector(read)
    sizes, emittance = sizes_of(collector), emittance_of(read, ZERO_CELSIUS + 100, False)
    if isinstance(emittance, tuple):
        raise read.error("a cooker's absorber.emittance must be one number. Give that at 100 C.")
    area, panes = read("cover.area_m2"), cover_panes(read)
    if not read.case.has_section("cover"):  # a mesh's glass keeps heat in all the same
        panes = int(any(x["role"] == "glass" for x in read.case.get("concentrator.parts", ())))
    names = (
        "insulation_w_k",
        "tray_heat_capacity_j_k",
        "tray_conductance_w_k",
        "meal_conductance_w_k",
    )
    with read.blaming("concentrator.type", "cover.area_m2"):
        cooker = Cooker(
            sizes.absorber_area,
            emittance,
            read("cooker.heat_capacity_j_k"),
            sizes.cover_area if area is None else area,
            panes,
            *((read("cover.emittance"), read("cover.gap_w_m2_k")) if panes else (1.0, 0.0)),
            *(read(f"cooker.{name}") for name in names),
        )
    rest = read("meal.initial_c"), read("operation.sky_depression_k")
    return collector, Kitchen(
        cooker, build_load(read), sizes.aperture_area, *jax.tree.map(as_real, rest)
    )


def build_load(read: Reader) -> Load:
    """The meal."""
    return Load(read("meal.kind"), read("meal.mass_kg"), read("meal.sealed"))


def build_aim(read: Reader, duration: float) -> Aim:
    """How the cooker is pointed through a meal of that `duration` (s)."""
    level = read("concentrator.type") in ("box", "panel")
    mode = read("tracking.mode", "turned" if level else "aimed")
    if mode not in ("aimed", "turned", "fixed"):
        raise read.error(
            f"a cooker's tracking.mode cannot be {mode!r}. Choose aimed, turned or fixed."
        )
    tilt = None if mode == "aimed" else read("tracking.tilt_deg", 0.0 if level else None)
    interval = None if mode == "fixed" else read("tracking.aim_every_min")
    azimuth = read("tracking.azimuth_deg") if mode == "fixed" else None
    numbers = jax.tree.map(as_real, (tilt, azimuth, min(interval or duration, duration)))
    return Aim(mode, read("tracking.axis") == "sloping", *numbers)


def steps_of(start: Real, duration: float, longest: float) -> tuple[Array, float]:
    """The middles of equal steps through a meal, and their length."""
    count = max(2, math.ceil(duration / longest - 1e-6))
    return start + (jnp.arange(count) + 0.5) * (duration / count), duration / count


def sun_at(time: Array, declination: Array, latitude: Array) -> Array:
    """The unit vector (east, north, up) to the sun at a solar time in s."""
    return jnp.stack(sun_from(2 * math.pi * (time / DAY - 0.5), declination, latitude), axis=-1)


def pointing(aim: Aim, days: Days, aimed_for: Array) -> tuple[Array, Array]:
    """The cooker's tilt and frame, when it was last aimed at the sun of the times `aimed_for`."""
    east, north, up = jnp.moveaxis(sun_at(aimed_for, days.declination, days.latitude), -1, 0)
    tilt, azimuth = fixed_angles(aim.tilt, aim.azimuth, days.latitude, days.month)
    if aim.mode != "fixed":
        azimuth = jnp.arctan2(east, north + 1e-9)
    if aim.mode == "aimed":
        tilt = jnp.arctan2(jnp.sqrt(east**2 + north**2 + 1e-12), jnp.maximum(up, 0))
    tilt = jnp.broadcast_to(tilt, up.shape)
    return tilt, frame_of(tilt, azimuth, aim.sloping)


def light_of(table: OpticsTable, aim: Aim, days: Days, step: float) -> Light:
    """The sunlight on the cooker, and where it goes."""
    start, duration = days.time[0] - step / 2, step * len(days.time)
    last = jnp.floor((jnp.arange(len(days.time)) + 0.5) * step / aim.interval) * aim.interval
    tilt, frame = pointing(
        aim, days, start + (last + jnp.minimum(last + aim.interval, duration)) / 2
    )
    transverse, longitudinal, cosine = angles_in(
        frame, sun_at(days.time, days.declination, days.latitude)
    )
    beam, (sky, ground) = days.dni * cosine, on_tilted(tilt, days.dhi, days.reflected)
    direct = under_beam(table, transverse, longitudinal)
    diffuse = under_diffuse(table, aim.sloping, tilt, days.dhi, days.reflected)
    fates = fates_and_error(table, lambda values: beam * direct(values) + diffuse(values))
    return Light({"beam": beam, "sky": sky, "ground": ground}, *fates)


def drivers(kitchen: Kitchen, light: Light, days: Days) -> tuple[Ambient, Array, Array]:
    """The air, and the W that the absorber and the covers take in."""
    absorbed = kitchen.area * jnp.maximum(light.fates["absorbed"], 0)
    air, wind, pressure, _ = jnp.broadcast_arrays(days.air, days.wind, days.pressure, absorbed)
    in_glass = kitchen.area * jnp.maximum(light.fates["glass_absorption"], 0)
    ambient = Ambient(air, wind, pressure, air - kitchen.sky_depression)
    return ambient, absorbed, in_glass * (kitchen.cooker.covers > 0)


def target_of(read: Reader, load: Load, pressure: Array) -> Array:
    """The temperature at which the meal is cooked. For open water, 100 C means the boil."""
    target = as_real(read("meal.target_c"))
    if not load.boils:
        return target
    if not is_traced(target) and target > ZERO_CELSIUS + 100.01:
        warn(f"{read.case.name}: open water boils below meal.target_c. Lower it, or seal the meal.")
    boils = jnp.minimum(
        target, boiling_temperature(pressure.min(axis=-1) if pressure.ndim else pressure) - 0.01
    )
    return jnp.where(target > ZERO_CELSIUS + 100.01, target, boils)


def cook(
    kitchen: Kitchen, ambient: Ambient, absorbed: Array, in_glass: Array, step: float
) -> CookerResult:
    """One meal."""
    given: dict[str, Any] = {"initial_temperature": kitchen.initial, "cover_absorbed": in_glass}
    return simulate_cooker(kitchen.cooker, kitchen.load, ambient, absorbed, step=step, **given)


def energies(
    kitchen: Kitchen, light: Light, run: CookerResult
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The headline powers and the losses, in W for each step; a source is in W/m2."""
    powers = {
        "delivered_kwh": run.into_load + run.evaporation,
        "absorbed_kwh": run.absorbed,
        "input_kwh": kitchen.area * sum(light.sources.values()),
        "evaporation_kwh": run.evaporation,
    } | {f"{name}_on_aperture_kwh_m2": power for name, power in light.sources.items()}
    losses = {name: kitchen.area * x for name, x in light.fates.items() if name != "absorbed"}
    thermal = {
        "cover_heat": run.cover_loss,
        "insulation": run.insulation_loss,
        "stored": run.stored,
    }
    return powers, losses | thermal


def report_meal(read: Reader, load: Load, converged: Any, in_range: Any) -> None:
    """Raise if a solver failed, and warn if the meal left its range. Traced flags pass."""
    if is_traced(converged, in_range):
        return
    if not converged:
        raise SolverError(
            f"{read.case.name}: the cooker's heat balance was not solved within its step limit. "
            "Look for an absorber that cannot shed its heat."
        )
    if not in_range:
        low, high = (limit - ZERO_CELSIUS for limit in load.temperature_range)
        warn(
            f"{read.case.name}: the meal ({load.kind}) leaves its valid range of {low:.0f} to "
            f"{high:.0f} C. There it keeps its end properties, and neither freezes nor burns."
        )

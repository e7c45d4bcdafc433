"""A cooker through one meal, and through a year of a meal a day."""

from typing import Any, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, is_traced, ratio
from heliograd._errors import SolverError, warn
from heliograd._programs import filter_jit
from heliograd._units import HOUR, KILOWATT_HOUR, ZERO_CELSIUS
from heliograd.studies.case import Reader
from heliograd.studies.components import Economics, undefined_as_none
from heliograd.studies.plans import Engine, Evidence, Figures, Plan
from heliograd.studies.sunlight import (
    Days,
    Level,
    OpticsTable,
    Sunlight,
    angles_in,
    fates_and_error,
    frame_of,
    on_plane,
    sun_at,
    tilt_in,
    under_beam,
    under_diffuse,
)
from heliograd.studies.systems._cook_value import cook_value_of, cooked_share
from heliograd.studies.systems._period import Period
from heliograd.studies.systems._system import unless_reached
from heliograd.studies.systems._year_figures import by_month, error_of
from heliograd.thermal import Ambient, Cooker, Load, simulate_cooker, stagnation_temperature
from heliograd.thermal.cookers import CookerResult, sunlight_exergy, time_to_reach

_STILL_COOKING = 0.75  # of the best power, for `unattended_hours`


@final
class Aim(eqx.Module):
    """How a cooker is pointed. At each aiming it faces the sun of halfway to the next."""

    sloping: bool = eqx.field(static=True)
    sky: str = eqx.field(static=True)  # the model of its diffuse light
    tilt: Any  # as a `Mount` has it; None follows the sun
    azimuth: Array | None  # likewise
    interval: Real  # s


@final
class LoadedCooker(eqx.Module):
    """All of a cooker's case but its optics and the weather."""

    cooker: Cooker
    load: Load
    area: Array  # of the aperture
    initial: Real | None  # K; None is the air's
    sky_depression: Real


class _Meals(Plan):
    loaded: LoadedCooker
    aim: Aim
    days: Days
    target: Array  # K, at which the meal is cooked
    step: float = eqx.field(static=True)  # s

    def report(self, read: Reader, figures: Figures) -> Figures:
        report_meal(read, self.loaded.load, figures["converged"], figures["in_range"])
        return figures


@final
class OneMeal(_Meals):
    first = (
        *("max_load_c", "time_to_target_s", "time_to_boil_s", "cook_value_h", "boiling_c"),
        *("stagnation_c", "unattended_hours", "energy_efficiency", "exergy_efficiency"),
        *("delivered_kwh", "absorbed_kwh"),
    )

    def solve(self, table: OpticsTable, engine: Engine) -> tuple[Figures, Evidence]:
        return _meal(self.loaded, self.aim, table, self.days, self.target, self.step), {}

    def report(self, read: Reader, figures: Figures) -> Figures:
        times = {"boiled": "time_to_boil_s", "cooked": "time_to_target_s"}
        return unless_reached(super().report(read, figures), **times)


@final
class MealsOfAYear(_Meals):
    first = (
        *("cooking_days", "days", "cooked_meals", "cook_value_h"),
        *("delivered_kwh", "absorbed_kwh", "input_kwh", "efficiency"),
    )

    economics: Economics | None
    period: Period

    def solve(self, table: OpticsTable, engine: Engine) -> tuple[Figures, Evidence]:
        meals = _meal_a_day(self.loaded, self.aim, table, self.days, self.step)

        def over(weight: Array) -> Figures:
            year = _year(self.loaded, *meals, self.days.month[:, 0], self.target, weight, self.step)
            return year | (self.economics.figures(year) if self.economics else {})

        return self.period.figures(over), {}

    def report(self, read: Reader, figures: Figures) -> Figures:
        return undefined_as_none(super().report(read, figures))


def cook(
    loaded: LoadedCooker, ambient: Ambient, absorbed: Array, in_glass: Array, step: float
) -> CookerResult:
    """One meal."""
    given: dict[str, Any] = {"initial_temperature": loaded.initial, "cover_absorbed": in_glass}
    return simulate_cooker(loaded.cooker, loaded.load, ambient, absorbed, step=step, **given)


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


def _pointing(aim: Aim, days: Days, aimed_for: Array) -> tuple[Array, Array]:
    """The cooker's tilt and frame, when it was last aimed at the sun of the times `aimed_for`."""
    east, north, up = jnp.moveaxis(sun_at(aimed_for, days.declination, days.latitude), -1, 0)
    azimuth = jnp.arctan2(east, north + 1e-9) if aim.azimuth is None else aim.azimuth
    if aim.tilt is None:
        tilt = jnp.arctan2(jnp.sqrt(east**2 + north**2 + 1e-12), jnp.maximum(up, 0))
    else:
        tilt = jnp.broadcast_to(tilt_in(days.month, aim.tilt), up.shape)
    return tilt, frame_of(tilt, azimuth, aim.sloping)


def _light_of(table: OpticsTable, aim: Aim, days: Days, step: float) -> Sunlight:
    """The sunlight on the cooker, and where it goes."""
    start, duration = days.time[0] - step / 2, step * len(days.time)
    last = jnp.floor((jnp.arange(len(days.time)) + 0.5) * step / aim.interval) * aim.interval
    tilt, frame = _pointing(
        aim, days, start + (last + jnp.minimum(last + aim.interval, duration)) / 2
    )
    sun = sun_at(days.time, days.declination, days.latitude)
    transverse, longitudinal, cosine = angles_in(frame, sun)
    level = Level(days.dni, days.dhi, days.reflected, sun[..., 2], days.month)
    beam, lone = days.dni * cosine, on_plane(aim.sky, level, tilt, cosine)
    direct = under_beam(table, transverse, longitudinal)
    diffuse = under_diffuse(table, lone, tilt, aim.sloping, (transverse, longitudinal))
    fates = fates_and_error(table, lambda values: beam * direct(values) + diffuse(values))
    return Sunlight({"beam": beam, "sky": lone.sky, "ground": lone.ground}, *fates)


def _drivers(loaded: LoadedCooker, light: Sunlight, days: Days) -> tuple[Ambient, Array, Array]:
    """The air, and the W that the absorber and the covers take in."""
    absorbed = loaded.area * jnp.maximum(light.fates["absorbed"], 0)
    air, wind, pressure, _ = jnp.broadcast_arrays(days.air, days.wind, days.pressure, absorbed)
    in_glass = loaded.area * jnp.maximum(light.fates["glass_absorption"], 0)
    ambient = Ambient(air, wind, pressure, air - loaded.sky_depression)
    return ambient, absorbed, in_glass * (loaded.cooker.covers > 0)


def _initial(loaded: LoadedCooker, ambient: Ambient) -> Real:
    """The meal's temperature at its start, K."""
    return ambient.temperature[0] if loaded.initial is None else loaded.initial


def _energies(
    loaded: LoadedCooker, light: Sunlight, run: CookerResult
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The headline powers and the losses, in W for each step; a source is in W/m2."""
    powers = {
        "delivered_kwh": run.into_load + run.evaporation,
        "absorbed_kwh": run.absorbed,
        "input_kwh": loaded.area * sum(light.light.values()),
        "evaporation_kwh": run.evaporation,
    } | {f"{name}_on_aperture_kwh_m2": power for name, power in light.light.items()}
    losses = {name: loaded.area * x for name, x in light.fates.items() if name != "absorbed"}
    thermal = {
        "cover_heat": run.cover_loss,
        "insulation": run.insulation_loss,
        "stored": run.stored,
    }
    return powers, losses | thermal


@filter_jit
def _meal(
    loaded: LoadedCooker, aim: Aim, table: OpticsTable, day: Days, target: Array, step: float
) -> Figures:
    light = _light_of(table, aim, day, step)
    ambient, absorbed, in_glass = _drivers(loaded, light, day)
    run = cook(loaded, ambient, absorbed, in_glass, step)
    powers, losses = _energies(loaded, light, run)
    to_kwh, best = step / KILOWATT_HOUR, absorbed.argmax()
    totals = {name: power.sum() * to_kwh for name, power in powers.items()}
    initial = _initial(loaded, ambient)
    to_target, cooked = time_to_reach(run.load_temperature, initial, target, step)
    at_best = jax.tree.map(lambda values: values[best], (ambient, absorbed, in_glass))
    exergy = powers["input_kwh"] * sunlight_exergy(ambient.temperature)

    def celsius(ends: Array) -> Array:
        return jnp.append(initial, ends) - ZERO_CELSIUS

    return totals | {
        "max_load_c": celsius(run.load_temperature)[run.load_temperature.argmax() + 1],
        "time_to_target_s": to_target,
        "time_to_boil_s": run.time_to_boil,
        "cook_value_h": cook_value_of(loaded.load, run, initial, step) / HOUR,
        "boiling_c": run.boiling_temperature.mean() - ZERO_CELSIUS,
        "stagnation_c": stagnation_temperature(loaded.cooker, *at_best) - ZERO_CELSIUS,
        "unattended_hours": _unattended(table, aim, day),
        "energy_efficiency": ratio(totals["delivered_kwh"], totals["input_kwh"]),
        "exergy_efficiency": ratio(run.load_exergy.sum(), exergy.sum()),
        "aperture_area_m2": loaded.area,
        "losses_kwh": {name: power.sum() * to_kwh for name, power in losses.items()},
        "time_s": step * np.arange(len(absorbed) + 1),
        "load_c": celsius(run.load_temperature),
        "tray_c": celsius(run.tray_temperature),
        "absorber_c": celsius(run.absorber_temperature),
        "load_kg": jnp.append(loaded.load.mass, run.load_mass),
        "absorbed_w": jnp.append(absorbed[0], absorbed),
        "standard_error": {"absorbed_kwh": loaded.area * light.error * to_kwh},
        "cooked": cooked,
        "boiled": run.boiled,
        "converged": run.converged.all(),
        "in_range": run.in_range.all(),
    }


def _unattended(table: OpticsTable, aim: Aim, day: Days) -> Array:
    """The hours in which a cooker aimed at the noon sun takes most of its best beam power."""
    times = HOUR * np.linspace(0, 24, 721)
    frame = _pointing(aim, day, jnp.full(1, 12 * HOUR))[1]
    *angles, cosine = angles_in(frame, sun_at(jnp.asarray(times), day.declination, day.latitude))
    power = cosine * under_beam(table, *angles)(table.shares["absorbed"])
    margin = power - _STILL_COOKING * power[power.argmax()]
    inside = jnp.maximum(margin, 0)
    return (
        ratio(inside[1:] + inside[:-1], jnp.abs(margin[1:]) + jnp.abs(margin[:-1])).sum() * 24 / 720
    )


@filter_jit
def _meal_a_day(
    loaded: LoadedCooker, aim: Aim, table: OpticsTable, days: Days, step: float
) -> tuple[Sunlight, CookerResult, Array]:
    """Each day's light, meal and cook value."""
    light = _light_of(table, aim, days, step)

    def meal(air: Ambient, absorbed: Array, in_glass: Array) -> tuple[CookerResult, Array]:
        run = cook(loaded, air, absorbed, in_glass, step)
        return run, cook_value_of(loaded.load, run, _initial(loaded, air), step)

    run, values = jax.vmap(meal)(*_drivers(loaded, light, days))
    return light, run, values


@filter_jit
def _year(
    loaded: LoadedCooker,
    light: Sunlight,
    run: CookerResult,
    values: Array,
    month: Array,
    target: Array,
    weight: Array,
    step: float,
) -> Figures:
    """Each day counts by its `weight`."""
    powers, losses = _energies(loaded, light, run)
    to_kwh, hottest = step / KILOWATT_HOUR, run.load_temperature.max(axis=1)
    cooked = hottest >= target
    daily: dict[str, Array] = {name: x.sum(axis=1) * to_kwh for name, x in powers.items()}
    cooking = {"cook_value_h": values / HOUR, "cooked_meals": cooked_share(values)}
    counts = {"cooking_days": cooked, "days": jnp.ones_like(cooked)}
    monthly, totals = by_month(daily | counts | cooking, month, weight)
    each = weight[:, None]
    return totals | {
        "aperture_area_m2": loaded.area,
        "efficiency": ratio(totals["delivered_kwh"], totals["input_kwh"]),
        "losses_kwh": {name: (power * each).sum() * to_kwh for name, power in losses.items()},
        "monthly": monthly,
        "daily": daily
        | {"max_load_c": hottest - ZERO_CELSIUS, "cooked": cooked.astype(int)}
        | cooking,
        "standard_error": {"absorbed_kwh": loaded.area * error_of(light, each) * to_kwh},
        "converged": run.converged.all(),
        # Water that freezes on a winter's morning is no fault of the case.
        "in_range": (run.in_range | (run.load_temperature < ZERO_CELSIUS + 50)).all(),
    }

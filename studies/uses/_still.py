"""The basin still: passive, or active with any collector that heats a liquid."""

from collections.abc import Callable
from typing import final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, as_real, is_traced, ratio, real
from heliograd._files import PathLike
from heliograd._programs import filter_jit
from heliograd._units import DAY, ZERO_CELSIUS
from heliograd.datasets import Weather
from heliograd.studies.case import Key, Reader, amount, declare, share, size
from heliograd.studies.collectors import Family, family_of, has_collector
from heliograd.studies.components import (
    WATER,
    CollectorField,
    Economics,
    air_of,
    build_circuit,
    pump_power,
    undefined_as_none,
)
from heliograd.studies.plans import Engine, Evidence, Figures, Options, Plan
from heliograd.studies.sunlight import Sky, Sunlight, SunlightPlan, day_of, sky_of_day
from heliograd.studies.systems import (
    ChosenSystem,
    Period,
    Steps,
    Supply,
    Use,
    build_field,
    check_idle_keys,
    economics_of,
    read_period,
    with_freeze_protection,
    with_losses,
    with_money,
    year_figures,
)
from heliograd.thermal import Ambient
from heliograd.thermal.systems import Circuit
from heliograd.thermal.uses import (
    HOTTEST_WATER,
    BasinStill,
    Collectors,
    StillRun,
    simulate_still,
)

declare(
    "use",
    size("still.area_m2", "The area of the still's basin.", 1e7),
    Key("still.depth_m", "The depth of the water in the still.", 0.03, low=0.003, high=0.3),
    share(
        "still.water_absorptance",
        "The share of the horizontal irradiance that the still's water and basin absorb.",
        0.75,
    ),
    share(
        "still.glass_absorptance",
        "The share of the horizontal irradiance that the still's cover absorbs.",
        0.05,
    ),
    share(
        "still.b0",
        "The coefficient b0 by which the still's two absorptances fall with the angle of incidence "
        "t, as the factor 1 - b0 (1 / cos t - 1).",
        0.1,
    ),
    share(
        "still.emittance", "The effective emittance between the still's water and its cover.", 0.82
    ),
    Key(
        "still.glass_ratio",
        "The area of the still's cover divided by that of its basin.",
        1.0,
        low=1,
        high=3,
    ),
    amount(
        "still.base_loss_w_m2_k",
        "The heat loss coefficient through the still's floor and sides.",
        50,
        1.5,
    ),
)

_WATER = 1000.0 * 4186  # J/(m3 K)
_STEP = 5.0  # min
_HEIGHT = 1.0  # m at which the wind meets it; assumed
_DAYS = 4  # of which a `transient` gives the last
_USUAL = ZERO_CELSIUS + 50  # at which the collectors' fluid has its properties
_DOUBTFUL = 80  # C


@final
class Distillate(Use):
    first = "distillate_m3", "distillate_kg_m2", "max_water_c"
    product = WATER

    area: Array  # m2

    def series(self, supply: Supply) -> dict[str, Array]:
        return {"distillate_m3_s": (supply.more or {})["distillate"] / 1000}

    def totals(self, year: Figures, steps: Steps) -> Figures:
        return {
            "distillate_kg_m2": 1000 * year["distillate_m3"] / self.area,
            "max_water_c": steps.peak(year["hourly"]["water_c"]),
        }

    def report(self, read: Reader, year: Figures) -> None:
        hourly = year["hourly"]
        _warn_of_heat(read, hourly["water_c"], hourly["distillate_m3_s"])


def _warn_of_heat(read: Reader, water: Array, distillate: Array | np.ndarray) -> None:
    """`water` is in C."""
    if (hot := ratio((distillate * (water > _DOUBTFUL)).sum(), distillate.sum())) > 0.2:
        read.warn(
            f"{hot:.0%} of the distillate comes from water above {_DOUBTFUL} C, where Dunkle's "
            "relations are doubtful. Deepen the water, or give it fewer collectors."
        )


class Still(ChosenSystem):
    name = section = "still"

    def year(self, weather: Weather, options: Options) -> Plan:
        read, step = self.read, weather.step
        basin, family = self._basin(
            Sky.of(weather), lambda height: air_of(read, weather, height), step, options
        )
        use, area = Distillate(basin.still.area), 0.0 if basin.field is None else basin.field.area
        buys = ("electricity",) * (family is not None)
        economics = economics_of(read, weather, family, area, use, buys, basin=use.area)
        return _StillYear(basin.optics, basin, use, economics, read_period(read, weather))

    def transient(self, weather: Weather | PathLike | None, options: Options) -> Plan:
        """The case's day, once it has been repeated until it ends as it began."""
        day, step = day_of(self.read, weather, None)
        sky, air = sky_of_day(day, as_real(step))
        again = np.tile(np.arange(round(DAY / step)), _DAYS)
        sky, air = jax.tree.map(lambda x: x[again] if x.ndim else x, (sky, air))
        basin = self._basin(sky, lambda height: air, step, options)[0]
        return _StillDay(basin.optics, basin)

    def steady(self, options: Options) -> Plan | None:
        if not has_collector(self.read.case):
            raise self.read.error("a still has no steady state. Use `transient` or `annual`.")
        return None

    def _basin(
        self, sky: Sky, air: Callable[[Real], tuple], step: float, options: Options
    ) -> tuple["_Basin", Family | None]:
        """`air` gives the temperature, the wind at some height, and the pressure."""
        read = self.read
        shares = [read(f"still.{name}") for name in ("water_absorptance", "glass_absorptance")]
        if not is_traced(shares) and sum(shares) > 1:
            raise read.error("the still's two absorptances sum to more than 1. Lower them.")
        own = (read(f"still.{name}") for name in ("emittance", "glass_ratio", "base_loss_w_m2_k"))
        still = BasinStill(
            *map(as_real, (read("still.area_m2"), _WATER * read("still.depth_m"), *own))
        )
        optics = tuple(map(as_real, (*shares, read("still.b0"))))
        options.labels["heat"] = "physics"
        family = sunlight = field = circuit = ambient = None
        pump: Real = 0.0
        if has_collector(read.case):
            family = family_of(read)
            if read("fluid.name") == "air" or "operation.outlet_c" in read.case:
                raise read.error("a still's collectors heat a liquid, at a fixed mass_flow_kg_s.")
            if read.case.has_section("cells"):
                raise read.error("a still's collectors cannot have [cells]. Take them out.")
            field = build_field(read, family, sky.latitude)
            coupling = read("system.exchanger_effectiveness", 0.75), read("system.deadband_k")
            circuit = build_circuit(read, field, _USUAL, HOTTEST_WATER, coupling)
            circuit = with_freeze_protection(read, circuit, None)
            ambient = field.path.ambient(*air(family.wind_height))
            sunlight = family.sunlight(sky, step, options, family.system_rays)
            options.choose_heat(field.path.receiver)
            options.choose_loop()
            pump = pump_power(read, field, _USUAL, 0.0)
        if "field.availability" in read.case:
            read.warn("field.availability has no effect on a still.")
        timing = step, self.substeps(step, _STEP)
        check_idle_keys(read)
        parts = still, optics, sky, air(_HEIGHT)[:2], sunlight, field, circuit, ambient
        return _Basin(*parts, timing, pump), family


@final
class _Basin(eqx.Module):
    """A still under some weather, with any collectors."""

    still: BasinStill
    shares: tuple[Array, ...]  # that the water and the glass absorb, and b0
    sky: Sky
    air: tuple[Array, Array]  # its temperature and the wind
    optics: SunlightPlan | None
    field: CollectorField | None
    circuit: Circuit | None
    ambient: Ambient | None  # as the collectors meet it
    timing: tuple[float, int] = eqx.field(static=True)
    pump: Real = real()  # W while it runs

    def march(
        self, light: Sunlight | None, engine: Engine
    ) -> tuple[Callable[[Array], tuple[Figures, Supply]], Evidence]:
        """Its figures of heat and its supply, from the steps' weights; and the evidence."""
        collectors, area = None, as_real(0.0)
        evidence: Evidence = {}
        if self.field and self.circuit and self.ambient and light:
            given = light, self.ambient, self.circuit.hottest, engine, None, engine.reduced_loop
            gain, curve, evidence = self.field.gain_and_loss(*given)
            collectors, area = Collectors(gain, curve), as_real(self.field.area)
        own = _light(self.sky, self.shares)
        absorbed = own.fates["absorbed"], own.fates["cover_absorption"]
        run = simulate_still(self.still, absorbed, self.air, self.timing, self.circuit, collectors)
        supply = Supply(run.flows["evaporation"], (run.flows["evaporation"],), more=run.flows)

        def over(weight: Array) -> tuple[Figures, Supply]:
            steps, areas = Steps(self.sky.month, weight, self.timing[0]), (self.still.area, area)
            return _figures(
                (own, light), areas, run, self.pump, self.sky, self.air[0], steps
            ), supply

        return over, evidence


@filter_jit
def _light(sky: Sky, shares: tuple[Array, ...]) -> Sunlight:
    """On the level. Diffuse light meets the cover as a beam at 60 degrees does."""
    (water, glass, b0), up = shares, jnp.maximum(sky.sun[:, 2], 0)
    light = {"beam": sky.dni * up, "sky": sky.dhi}
    passed = sky.dni * jnp.maximum(up - b0 * (1 - up), 0) + sky.dhi * (1 - b0)
    fates = {"absorbed": water * passed, "cover_absorption": glass * passed}
    fates["reflection"] = sum(light.values()) - (water + glass) * passed
    return Sunlight(light, fates, jnp.zeros(()))


@filter_jit
def _figures(
    lights: tuple[Sunlight, Sunlight | None],
    areas: tuple[Array, Array],
    run: StillRun,
    pump: Real,
    sky: Sky,
    air: Array,
    steps: Steps,
) -> Figures:
    """The basin and any collectors count as one aperture."""
    area, flows, light = areas[0] + areas[1], run.flows, lights[0]
    if (other := lights[1]) is not None:

        def mean(one: Figures, two: Figures) -> Figures:
            both = {name: (one.get(name, 0.0), two.get(name, 0.0)) for name in one | two}
            return {name: (a * areas[0] + b * areas[1]) / area for name, (a, b) in both.items()}

        parts = mean(light.light, other.light), mean(light.fates, other.fates)
        light = Sunlight(*parts, other.error * areas[1] / area)
    powers = {"absorbed": area * light.fates["absorbed"], "delivered": flows["evaporation"]}
    losses = {name: flows[name] for name in ("convection", "radiation", "base")}
    if other is not None:
        heating = flows.get("freeze_heating", 0 * air)
        powers |= {"collected": flows["collected"], "pump": pump * flows["duty"]}
        powers |= {"receiver_loss": flows["receiver_loss"], "freeze_heating": heating}
        losses |= {
            "receiver_heat": flows["receiver_loss"] - heating,
            "piping": flows["piping_loss"],
        }
        losses |= {"defocus": flows["dumped"]}
    year = year_figures(powers, light, area, sky, steps.weight, steps.length)
    year = with_losses(year, losses | {"stored": run.stored}, steps)
    temperatures = {"ambient": air, "water": run.water, "glass": run.glass}
    year["hourly"] |= {f"{name}_c": value - ZERO_CELSIUS for name, value in temperatures.items()}
    return year | {"converged": jnp.isfinite(run.stored).all(), "in_range": jnp.asarray(True)}


@final
class _StillYear(Plan):
    first = (*Distillate.first, "efficiency", "delivered_kwh", "absorbed_kwh", "input_kwh")

    basin: _Basin
    use: Distillate
    economics: Economics | None
    period: Period

    def solve(self, light: Sunlight | None, engine: Engine) -> tuple[Figures, Evidence]:
        of_heat, evidence = self.basin.march(light, engine)

        def over(weight: Array) -> Figures:
            steps = Steps(self.basin.sky.month, weight, self.basin.timing[0])
            return with_money(self.use.added_to(*of_heat(weight), steps), self.economics, self.use)

        return self.period.figures(over), evidence

    def report(self, read: Reader, figures: Figures) -> Figures:
        if not is_traced(figures):
            self.use.report(read, figures)
        return undefined_as_none(figures)


@final
class _StillDay(Plan):
    first = "distillate_kg_m2", "distillate_kg", "efficiency", "max_water_c"

    basin: _Basin

    def solve(self, light: Sunlight | None, engine: Engine) -> tuple[Figures, Evidence]:
        (of_heat, evidence), step = self.basin.march(light, engine), self.basin.timing[0]
        count, area = round(DAY / step), self.basin.still.area
        day, supply = of_heat(jnp.arange(_DAYS * count) >= (_DAYS - 1) * count)
        so_far = jnp.pad(jnp.cumsum((supply.more or {})["distillate"][-count:]) * step, (1, 0))
        curves = {name: day["hourly"][name][-count - 1 :] for name in ("water_c", "glass_c")}
        kept = "efficiency", "delivered_kwh", "absorbed_kwh", "input_kwh", "losses_kwh"
        return {name: day[name] for name in (*kept, "balance_error", "standard_error")} | {
            "distillate_kg": so_far[-1],
            "distillate_kg_m2": so_far[-1] / area,
            "max_water_c": curves["water_c"][curves["water_c"].argmax()],
            "time_s": np.arange(count + 1) * step,
            "distillate_so_far_kg_m2": so_far / area,
            **curves,
        }, evidence

    def report(self, read: Reader, figures: Figures) -> Figures:
        if not is_traced(figures):
            _warn_of_heat(read, figures["water_c"][1:], np.diff(figures["distillate_so_far_kg_m2"]))
        return figures

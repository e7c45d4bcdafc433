"""Direct steam: water boils in the collectors' tubes, and goes round through a drum."""

from typing import final

import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real, is_traced, real
from heliograd._files import PathLike
from heliograd._units import ZERO_CELSIUS
from heliograd.datasets import Weather
from heliograd.studies.case import Case, Key, Reader, declare
from heliograd.studies.collectors import Family, family_of
from heliograd.studies.components import (
    CollectorField,
    FlowPath,
    HeatLoad,
    has_amount,
    loops_of,
    steady_ambient,
    steam_of,
)
from heliograd.studies.plans import Engine, Evidence, Figures, OpticsPlan, Options, Plan
from heliograd.studies.sunlight import SteadyLight
from heliograd.studies.systems import Held, HeldUse, SteamPlant, Steps, Supply, steady_figures
from heliograd.thermal import Ambient, Fluid, Pipes, Saturation
from heliograd.thermal.receivers import (
    DRY_QUALITY,
    STRATIFIED,
    BoilingResult,
    BoilingTube,
    LossModel,
    solve_boiling,
)

declare(
    "use",
    Key(
        "operation.outlet_quality",
        "The steam's share of the outlet flow that a direct-steam loop is controlled to hold. If "
        "absent, the flow is fixed.",
        None,
        low=0.02,
        high=0.95,
    ),
)

_LOWEST, _HIGHEST = 2e5, 1e7  # Pa
_EVEN = 1000.0  # W/K for each m2 of aperture: a flow of heat capacity that stands for boiling
_SEGMENTS = 48  # of a loop in a steady state, all evenly lit
_STEEP = 0.25  # of the drum's pressure; a greater drop gets a warning
_SLIGHT = 0.01  # of the heat; less that is made with a dry crown gets no warning


@final
class Boiling(HeldUse):
    first = "steam_kg", "max_pressure_drop_pa", "max_outlet_quality", "dry_out_hours"

    tube: BoilingTube
    feed: Array  # its enthalpy, J/kg
    pump_efficiency: Array

    @property
    def temperature(self) -> Array:
        return self.tube.steam.temperature

    @property
    def fluid_capacity(self) -> Real:
        return self.tube.steam.liquid_density * self.tube.liquid[2]

    def resistance(self, absorbed: Array) -> Real:
        return self.tube.mean_resistance(absorbed * self.tube.length, self.feed)

    def series(self, supply: Supply) -> dict[str, Array]:
        tube, heat = self.tube, jnp.maximum(supply.collected, 0) / self.loops
        flow, outlet, drop = tube.evenly_heated(heat, self.feed)
        # The pump is taken to run all through a step that boils a hundredth of its flow.
        running = jnp.minimum(100 * outlet, 1)
        pumped = self.loops * flow * running / tube.steam.liquid_density
        at_risk = (outlet > DRY_QUALITY + 1e-4) | (tube.froude(flow) < STRATIFIED)
        return {
            "steam_kg_s": supply.given[0] / (tube.steam.vapour_enthalpy - self.feed),
            "pump_w": pumped * drop / self.pump_efficiency,
            "pressure_drop_pa": drop * running,
            "outlet_quality": outlet,
            "dry_out": at_risk * running,
        }

    def totals(self, year: Figures, steps: Steps) -> Figures:
        hourly = year["hourly"]
        return {
            "max_pressure_drop_pa": steps.peak(hourly["pressure_drop_pa"]),
            "max_outlet_quality": steps.peak(hourly["outlet_quality"]),
            "dry_out_hours": steps.hours(hourly["dry_out"]),
        }

    def report(self, read: Reader, year: Figures) -> None:
        hourly = year["hourly"]
        heat = hourly.get("collected_w", hourly["delivered_w"])
        if (hourly["dry_out"] * heat).sum() > _SLIGHT * heat.sum():
            when = f" in {year['dry_out_hours']:,.0f} hours"
            _warn_of_dry_out(read, self.tube, year["max_outlet_quality"], self.tube.least, when)
        _warn_of_the_drop(read, self.tube, year["max_pressure_drop_pa"])


def _warn_of_dry_out(
    read: Reader, tube: BoilingTube, quality: Real, flow: Array, when: str
) -> None:
    key = "min_flow_kg_s" if tube.quality is not None else "mass_flow_kg_s"
    if quality > DRY_QUALITY + 1e-4:
        mend = (
            "Lower operation.outlet_quality"
            if tube.quality is not None
            else f"Raise operation.{key}"
        )
        state = (
            "dries out, and the steam is superheated"
            if quality >= 1
            else "may run dry at its crown"
        )
        read.warn(f"the tube {state}{when}: the quality reaches {quality:.2f}, above 0.8. {mend}.")
    if (froude := tube.froude(flow)) < STRATIFIED:
        read.warn(
            f"the tube may run dry at its crown{when}: the water lies along its bottom, at a "
            f"Froude number of {froude:.2g}. Raise operation.{key} to "
            f"{1.01 * flow * (STRATIFIED / froude) ** 0.5:.3g}."
        )


def _warn_of_the_drop(read: Reader, tube: BoilingTube, drop: Real) -> None:
    if drop > _STEEP * tube.steam.pressure:
        read.warn(
            f"the pressure falls by {drop / 1e5:.3g} bar along a loop, and all is computed at the "
            "drum's. Shorten the loop, or widen its tube."
        )


def _read_tube(read: Reader, path: FlowPath, length: Real) -> BoilingTube:
    if not isinstance(path.receiver.channel, Pipes | None):
        raise read.error(
            "water can boil only in a collector whose tubes are known, which those of an ISO 9806 "
            'datasheet, a duct or [cells] are not. Choose system.type = "flash" or "boiler".'
        )
    if read("fluid.name", "water") != "water":
        raise read.error('direct steam needs fluid.name = "water". Change it.')
    if "fluid.pressure_bar" in read.case:
        read.warn("water boils at load.pressure_bar here, so fluid.pressure_bar has no effect.")
    for name in ("outlet_c", "max_flow_kg_s", "startup_c"):
        if f"operation.{name}" in read.case:
            raise read.error(f"direct steam is run by its quality. Take operation.{name} out.")
    steam = steam_of(read)
    if not is_traced(steam) and not 0.9999 * _LOWEST <= steam.pressure <= 1.0001 * _HIGHEST:
        raise read.error(
            "boiling in a tube is modelled from 2 to 100 bar. Change load.pressure_bar."
        )
    quality = read("operation.outlet_quality")
    least = read("operation.mass_flow_kg_s" if quality is None else "operation.min_flow_kg_s")
    if not is_traced(least) and not least > 0:
        raise read.error("a system needs a flow. Set operation.mass_flow_kg_s above 0.")
    return BoilingTube.of(path.receiver, length, steam, quality, least)


def _boiling(read: Reader, tube: BoilingTube, loops: Real, feed: Real | None = None) -> Boiling:
    """`feed` is the feed water's enthalpy in each step, if it is not that at `load.return_c`."""
    if feed is None:
        water = read.needed("load.return_c")
        if not is_traced(water, tube) and not ZERO_CELSIUS <= water < tube.steam.temperature:
            raise read.error(
                "the feed water, load.return_c, must be liquid and colder than the steam's "
                f"{tube.steam.temperature - ZERO_CELSIUS:.4g} C. Change it."
            )
        feed = Saturation.at_temperature(water).liquid_enthalpy
    return Boiling(as_real(loops), tube, as_real(feed), as_real(read("loop.pump_efficiency")))


class _AllTaken(Held):
    buys = ("electricity",)

    def use(self, path: FlowPath, length: Real, loops: Array, air: Array) -> HeldUse:
        if "operation.freeze_c" in self.read.case or self.read.case.has_section("store"):
            raise self.read.error(
                "a [store] or operation.freeze_c needs a load of some size. Add load.steam_kg_h."
            )
        return _boiling(self.read, _read_tube(self.read, path, length), loops)


class DirectSteam(SteamPlant):
    name = "direct-steam"
    priority = 3
    pumped = False  # as a liquid is; the tube has a pump of its own

    @classmethod
    def is_implied(cls, case: Case) -> bool:
        return "operation.outlet_quality" in case

    def year(self, weather: Weather, options: Options) -> Plan:
        """Without a load of some size, all the steam is taken."""
        self.read("system.type", self.name)
        if has_amount(self.read.case):
            return super().year(weather, options)
        return _AllTaken(self.read).year(weather, options)

    def field(self, latitude: Real) -> tuple[Family, CollectorField]:
        read, family = self.read, family_of(self.read)
        path, series = family.flow_path(latitude), read("loop.collectors")
        self.tube = _read_tube(read, path, path.length * series)
        area = family.area * series
        flow = _EVEN * area / self.tube.liquid[2]
        sizes = family.area / path.length, self.tube.length, loops_of(read, area), flow
        return family, CollectorField(path, Fluid.water(_HIGHEST), *sizes)

    def drum_limit(self, field: CollectorField, highest: Array) -> Array:
        return jnp.minimum(highest, field.fluid.max_temperature)

    def own_use(self, field: CollectorField, load: HeatLoad) -> Boiling:
        assert load.per_kilogram is not None
        feed = self.tube.steam.vapour_enthalpy - load.per_kilogram
        return _boiling(self.read, self.tube, field.loops, feed)

    def transient(self, weather: Weather | PathLike | None, options: Options) -> Plan:
        if not self.read.case.has_section("store"):
            raise self.read.error("a heat-up needs a drum. Add a [store], or use `heat`.")
        return super().transient(weather, options)

    def steady(self, options: Options) -> Plan:
        """One whole loop."""
        read, family = self.read, family_of(self.read)
        path, series = family.flow_path(), read("loop.collectors")
        use = _boiling(read, _read_tube(read, path, path.length * series), 1.0)
        light, ambient = family.steady_light(options), path.ambient(*steady_ambient(read))
        options.choose_heat(path.receiver)
        return _SteadyLoop(light, path, ambient, use, family.area, series)


@final
class _SteadyLoop(Plan):
    first = "steam_kg_s", "outlet_quality", "pressure_drop_pa", "efficiency", "useful_w"

    optics: OpticsPlan
    path: FlowPath
    ambient: Ambient
    use: Boiling
    area: Real = real()  # of one collector
    collectors: Real = real()

    def solve(self, light: SteadyLight, engine: Engine) -> tuple[Figures, Evidence]:
        path, tube, load = self.path, self.use.tube, self.path.along_the_flow(light)
        sun = (
            jnp.full(_SEGMENTS, load.per_metre.mean()),
            jnp.full(_SEGMENTS, load.loss_irradiance.mean()),
        )

        def balance(learned: LossModel | None) -> tuple[BoilingResult, Array]:
            model = path.loss_model(learned)
            found = solve_boiling(tube, self.use.feed, self.ambient, sun, model)
            return found, found.surface

        found, evidence = engine.solve_heat(path.receiver, self.ambient, sun[1], balance)
        powers = {
            name: getattr(light, name) * self.collectors for name in ("incident", "reference")
        }
        losses = {"receiver_heat": found.lost}
        area = self.area * self.collectors
        return steady_figures(light._replace(**powers), area, found.useful, losses) | {
            "steam_kg_s": found.flow * found.outlet,
            "outlet_quality": found.outlet,
            "outlet_c": tube.steam.temperature - ZERO_CELSIUS,
            "pressure_drop_pa": found.pressure_drop,
            "mass_flow_kg_s": found.flow,
            "froude": tube.froude(found.flow),
            "max_surface_c": found.surface[found.surface.argmax()] - ZERO_CELSIUS,
            "along": {"quality": found.quality, "surface_c": found.surface - ZERO_CELSIUS},
        }, evidence

    def report(self, read: Reader, figures: Figures) -> Figures:
        if is_traced(figures):
            return figures
        if not figures["useful_w"] > 0:
            read.warn("under this sun the tube loses more than it absorbs, and makes no steam.")
        flow = figures["mass_flow_kg_s"]
        _warn_of_dry_out(read, self.use.tube, figures["outlet_quality"], flow, "")
        _warn_of_the_drop(read, self.use.tube, figures["pressure_drop_pa"])
        return figures

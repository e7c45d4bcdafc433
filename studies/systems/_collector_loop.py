"""A field of collector loops, whose load takes all the heat that they can give."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, cast, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, is_traced, ratio, real
from heliograd._programs import jit
from heliograd._units import DEGREE, HOUR, KILOWATT_HOUR, ZERO_CELSIUS
from heliograd.datasets import Weather
from heliograd.raytrace.tracer import DEFAULT_RAYS
from heliograd.studies.case import Case, Reader
from heliograd.studies.collectors import Family, family_of
from heliograd.studies.components import (
    Economics,
    FlowPath,
    air_of,
    availability_of,
    build_loop,
    loops_of,
    report_solution,
    undefined_as_none,
)
from heliograd.studies.plans import Engine, Evidence, Figures, Options, Plan
from heliograd.studies.sunlight import Sky, Sunlight, SunlightPlan
from heliograd.studies.systems._period import Period, read_period
from heliograd.studies.systems._system import System
from heliograd.studies.systems._use import economics_of, with_money
from heliograd.studies.systems._year_figures import (
    Steps,
    as_stagnation,
    warn_of_hot_cells,
    with_electricity,
    with_outages,
    year_figures,
)
from heliograd.thermal import Ambient, Loop, Receiver, simulate_loop
from heliograd.thermal.common import largest
from heliograd.thermal.loops import (
    LoopResult,
    compile_ahead,
    settings_of,
    simulate_reduced_loop,
    stagnant_surface,
    with_stagnation,
)
from heliograd.thermal.receivers import Drained, LossModel

_SLIGHT = 1e-3  # of the heat; less overheating gets no warning


class CollectorLoop(System):
    name = "loop"

    @classmethod
    def fits(cls, case: Case) -> bool:
        return True

    def year(self, weather: Weather, options: Options) -> Plan:
        read, family = self.read, family_of(self.read)
        plan = read_loops(read, family, weather, options)
        area = plan.area * read("loop.collectors") * plan.loops
        return dataclasses.replace(plan, economics=economics_of(read, weather, family, area))


def read_loops(
    read: Reader, family: Family, weather: Weather, options: Options, rays: int = DEFAULT_RAYS
) -> "LoopYear":
    """The plan of a field of loops, without money. `rays` are a tracker's by default."""
    sky = Sky.of(weather)
    loops = loops_of(read, family.area * read("loop.collectors"))
    path = family.flow_path(sky.latitude)
    loop = build_loop(read, path)
    sunlight = family.sunlight(sky, weather.step, options, rays)
    options.choose_loop()
    options.choose_heat(path.receiver)
    ambient = path.ambient(*air_of(read, weather, family.wind_height))
    # A controlled flow has no limit at which its pump would stop.
    usual = "dump" if "operation.outlet_c" in read.case else None
    fixed = sunlight.mount.mode == "fixed"
    stagnates = fixed and read("operation.overheat", usual) == "stagnate"
    parts = sunlight, path, loop, ambient, None, availability_of(read)
    return LoopYear(*parts, read_period(read, weather), stagnates, family.area, loops)


@final
class LoopYear(Plan):
    first = (
        *("delivered_kwh", "absorbed_kwh", "input_kwh", "beam_on_aperture_kwh_m2"),
        *("sky_on_aperture_kwh_m2", "ground_on_aperture_kwh_m2", "aperture_area_m2"),
        *("efficiency", "receiver_loss_kwh", "piping_loss_kwh", "freeze_heating_kwh", "pump_kwh"),
        *("delivering_hours", "max_surface_c", "losses_kwh", "monthly", "hourly", "standard_error"),
        *("converged", "in_range"),
    )

    optics: SunlightPlan
    path: FlowPath
    loop: Loop
    ambient: Ambient
    economics: Economics | None
    availability: Array | None
    period: Period
    stagnates: bool = eqx.field(static=True)
    area: Real = real()  # of one collector
    loops: Real = real()

    def loss_model(self, learned: LossModel | None = None) -> LossModel:
        if self.path.drains and self.path.loss:
            return Drained(self.path.loss, self.loop.inlet_temperature)
        return self.path.loss_model(learned)

    def prepare(self, engine: Engine) -> None:
        if engine.heat is None and not engine.reduced_loop:
            compile_ahead(self.loop, self.ambient, self.loss_model(), self.optics.step)

    def solve(self, light: Sunlight, engine: Engine) -> tuple[Figures, Evidence]:
        _, over, evidence = self.march(light, engine)
        return self.period.figures(lambda x: with_money(over(x), self.economics)), evidence

    @property
    def working(self) -> Real:
        """The number of loops that are in service."""
        return self.loops if self.availability is None else self.loops * self.availability

    def march(
        self, light: Sunlight, engine: Engine
    ) -> tuple[LoopResult, Callable[[Array], Figures], Evidence]:
        """One loop's run; the field's figures from the steps' weights; and the evidence."""
        path, loop, ambient, step = self.path, self.loop, self.ambient, self.optics.step
        own = self.loss_model()
        absorbed, loss_irradiance = path.per_metre(light, self.area / path.length)
        initial = loop.inlet_temperature if path.drains else _cold_start(loop, ambient)

        sun = absorbed, loss_irradiance

        def march(learned: LossModel | None) -> tuple[tuple[LoopResult, Any, Evidence], Array]:
            given: dict[str, Any] = {
                "glass_absorbed": sun[1],
                "loss_model": self.loss_model(learned),
            }
            given |= {"step": step, "initial_temperature": initial}
            evidence: Evidence = {}
            if engine.reduced_loop:
                run, joined = simulate_reduced_loop(loop, ambient, absorbed, **given)
                evidence = {"loop": [joined]}
            else:
                run = simulate_loop(loop, ambient, absorbed, **given)
            stands = None
            if self.stagnates:
                run, stands = with_stagnation(loop, run, ambient, sun, given["loss_model"])
            return (run, stands, evidence), run.surface_temperature

        (run, stands, of_loop), of_heat = engine.solve_heat(loop.receiver, ambient, sun[1], march)
        if isinstance(own, Drained):
            run = _pumped_when_filled(run, own, loop.receiver, ambient, absorbed)
        sizes = self.area * loop.collectors, self.working

        def over(weight: Array) -> Figures:
            year = _figures(light, run, self.optics.sky, ambient.temperature, *sizes, weight, step)
            steps = Steps(self.optics.sky.month, weight, step)
            if path.cells is not None:
                fluid = (run.inlet_temperature + run.outlet_temperature) / 2
                year = with_electricity(year, path, loop.length * self.working, fluid, steps)
            year = with_outages(year, self.availability)
            if stands is None:
                return year
            standing = {"stagnation_hours": steps.hours(stands), "standing": (stands, sun)}
            return as_stagnation(year) | standing

        return run, over, of_loop | of_heat

    def report(self, read: Reader, figures: Figures) -> Figures:
        report_solution(read, self.loop.fluid, figures["converged"], figures["in_range"])
        standing = figures.pop("standing", None)
        if self.optics.mount.mode == "fixed" and not is_traced(figures):
            self._warn_of_overheating(read, figures, standing)
        if not is_traced(figures):
            warn_of_hot_cells(read, figures)
        return undefined_as_none(figures)

    def _warn_of_overheating(self, read: Reader, figures: Figures, standing: Any) -> None:
        losses = figures["losses_kwh"]
        lost = float(losses["defocus"] + losses.get("stagnation", 0))
        share = lost / max(lost + float(figures["delivered_kwh"]), 1e-9)
        if share < _SLIGHT or read.case.get("operation.overheat") == "dump":
            return
        if standing is None:
            read.warn(
                f"fixed collectors cannot defocus, so {share:.1%} of their heat must be dumped to "
                "hold the outlet, or they would stagnate. Raise operation.max_flow_kg_s, or set "
                'operation.overheat = "dump" if there is a cooler.'
            )
            return
        stands, sun = standing
        worst = (stands * sun[0]).argmax()
        ambient, sun = jax.tree.map(lambda x: x[worst] if x.ndim else x, (self.ambient, sun))
        hottest = stagnant_surface(self.loop, ambient, sun, self.loss_model()) - ZERO_CELSIUS
        limit = settings_of(self.loop).limit - ZERO_CELSIUS
        read.warn(
            f"the fluid reaches its limit of {limit:.0f} C and the pump stops, so the collectors "
            f"stagnate for {figures['stagnation_hours']:.0f} hours, at up to {hottest:.0f} C. That "
            f"costs {share:.1%} of the heat. Raise the flow, fluid.pressure_bar or "
            'operation.max_c, or set operation.overheat = "dump" if there is a cooler.'
        )


@jit
def _cold_start(loop: Loop, ambient: Ambient) -> Array:
    return jnp.clip(ambient.temperature[0], settings_of(loop).freeze, loop.inlet_temperature)


@jit
def _pumped_when_filled(
    run: LoopResult, loss: Drained, receiver: Receiver, ambient: Ambient, absorbed: Array
) -> LoopResult:
    power = run.pump_power * loss.filled(receiver, ambient, absorbed)
    return dataclasses.replace(run, pump_power=power)


@functools.partial(jit, static="step")
def _figures(
    light: Sunlight,
    run: LoopResult,
    sky: Sky,
    air: Array,
    area: Array,
    loops: Array,
    weight: Array,
    step: float,
) -> Figures:
    """`area` is that of one loop."""
    names = "absorbed", "delivered", "receiver_loss", "piping_loss", "freeze_heating"
    powers = {name: getattr(run, name) for name in names} | {"pump": run.pump_power}
    powers = {name: loops * power for name, power in powers.items()}
    year = year_figures(powers, light, area * loops, sky, weight, step)

    # Heaters and a loop that ends colder than it began add heat that is not the sun's. It only
    # makes up for cooling, so the cascade counts the cooling net of it.
    to_kwh = step / KILOWATT_HOUR
    stored = loops * (run.stored * weight).sum() * to_kwh
    added = year["freeze_heating_kwh"] + jnp.maximum(-stored, 0)
    receiver, piping = year["receiver_loss_kwh"], year["piping_loss_kwh"]
    in_piping = added * jnp.clip(ratio(piping, receiver + piping), 0, 1)
    year["losses_kwh"] |= {
        "defocus": loops * (run.defocused * weight).sum() * to_kwh,
        "receiver_heat": receiver - (added - in_piping),
        "piping": piping - in_piping,
        "stored": jnp.maximum(stored, 0),
    }
    year["hourly"] |= {
        "defocused_w": loops * run.defocused,
        "stored_w": loops * run.stored,
        "ambient_c": air - ZERO_CELSIUS,
        "incidence_deg": cast(Array, light.incidence) / DEGREE,
        "mass_flow_kg_s": loops * run.mass_flow,
        "delivering": run.delivering,
        "inlet_c": run.inlet_temperature - ZERO_CELSIUS,
        "outlet_c": run.outlet_temperature - ZERO_CELSIUS,
        "surface_c": run.surface_temperature - ZERO_CELSIUS,
    }
    return year | {
        "delivering_hours": (run.delivering * weight).sum() * step / HOUR,
        "max_surface_c": largest(run.surface_temperature * (weight > 0)) - ZERO_CELSIUS,
        "converged": run.converged.all(),
        "in_range": run.in_range.all(),
    }

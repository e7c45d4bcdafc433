"""Systems without a store, whose receivers are held at the temperature that their use needs."""

import abc
from typing import final

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real, is_traced, ratio, real
from heliograd._errors import SolverError
from heliograd._programs import filter_jit
from heliograd._units import ZERO_CELSIUS
from heliograd.datasets import Weather
from heliograd.studies.case import Reader
from heliograd.studies.collectors import family_of
from heliograd.studies.components import (
    Economics,
    FlowPath,
    air_of,
    availability_of,
    field_heat,
    loops_of,
    piping_of,
    steady_ambient,
    undefined_as_none,
)
from heliograd.studies.plans import Engine, Evidence, Figures, OpticsPlan, Options, Plan
from heliograd.studies.sunlight import Sky, SteadyLight, Sunlight, SunlightPlan
from heliograd.studies.systems._period import Period, read_period
from heliograd.studies.systems._system import check_idle_keys, substeps_of
from heliograd.studies.systems._use import Supply, Use, economics_of, with_money
from heliograd.studies.systems._year_figures import Steps, with_losses, with_outages, year_figures
from heliograd.thermal import Ambient
from heliograd.thermal.receivers import LossModel, flow_area, solid_capacity
from heliograd.thermal.systems import HeldRun, Sink, simulate_held

_STEP = 5.0  # min


class HeldUse(Use):
    """What takes the heat of one loop at one temperature. A field has one for each loop."""

    loops: Array  # that are in service

    @property
    @abc.abstractmethod
    def temperature(self) -> Array:
        """K."""

    @property
    def most(self) -> Real:
        """The W that one can take."""
        return jnp.inf

    @property
    def heat_capacity(self) -> Real:
        """Of one, besides its receiver's, J/K."""
        return 0.0

    @property
    def fluid_capacity(self) -> Real:
        """Of what fills the receivers and the pipes, J/(m3 K)."""
        return 0.0

    def resistance(self, absorbed: Array) -> Real:
        """From the absorber's surface to that temperature, m K/W, under so many W/m."""
        return 0.0


class Held(abc.ABC):
    """Reads the plans of `annual` and `heat` for a `HeldUse`."""

    buys: tuple[str, ...] = ()

    def __init__(self, read: Reader) -> None:
        self.read, self.family = read, family_of(read)

    @abc.abstractmethod
    def use(self, path: FlowPath, length: Real, loops: Array, air: Array) -> HeldUse:
        """For so many `loops` of that `length` (m), in `air` of those temperatures (K)."""

    def path(self, latitude: Real | None) -> FlowPath:
        """One collector's receiver."""
        if self.read.case.has_section("cells"):
            raise self.read.error("[cells] need a liquid or air that cools them. Take them out.")
        return self.family.flow_path(latitude)

    def year(self, weather: Weather, options: Options) -> Plan:
        read, family, sky = self.read, self.family, Sky.of(weather)
        path, series = self.path(sky.latitude), read("loop.collectors")
        length, loops = path.length * series, loops_of(read, family.area * series)
        availability, area = availability_of(read), family.area * series * loops
        ambient = path.ambient(*air_of(read, weather, family.wind_height))
        use = self.use(path, length, as_real(loops), ambient.temperature)
        economics = economics_of(read, weather, family, area, use, self.buys)
        if availability is not None:
            use = eqx.tree_at(lambda x: x.loops, use, use.loops * availability)
        sunlight = family.sunlight(sky, weather.step, options, family.system_rays)
        options.choose_heat(path.receiver)
        options.choose_loop()
        sink = _sink(use, path, as_real(length), tuple(map(as_real, piping_of(read, length))))
        parts = sunlight, path, ambient, use, sink, economics, availability
        timing = read_period(read, weather), substeps_of(read, weather.step, _STEP)
        check_idle_keys(read)
        return _HeldYear(*parts, *timing, family.area / path.length, length)

    def steady(self, options: Options) -> Plan:
        path = self.path(None)
        ambient = path.ambient(*steady_ambient(self.read))
        use = self.use(path, path.length, as_real(1), ambient.temperature)
        light = self.family.steady_light(options)
        options.choose_heat(path.receiver)
        return _HeldPoint(light, path, ambient, use, self.family.area)


@filter_jit
def _sink(use: HeldUse, path: FlowPath, length: Array, piping: tuple[Array, ...]) -> Sink:
    (volume, capacity, pipes), receiver = piping, path.receiver
    capacity += use.heat_capacity + length * solid_capacity(receiver)
    capacity += use.fluid_capacity * (volume + length * flow_area(receiver))
    # An unlimited sink stays finite, or its derivative would be NaN.
    most = jnp.minimum(use.most, 1e15)
    return Sink(use.temperature, *(use.loops * x for x in (most, capacity, pipes)))


@final
class _HeldYear(Plan):
    first = (
        *("delivered_kwh", "absorbed_kwh", "input_kwh", "beam_on_aperture_kwh_m2"),
        *("aperture_area_m2", "efficiency"),
    )

    optics: SunlightPlan
    path: FlowPath
    ambient: Ambient
    use: HeldUse
    sink: Sink
    economics: Economics | None
    availability: Array | None
    period: Period
    substeps: int = eqx.field(static=True)
    width: Real = real()  # of aperture, for each metre of the fluid's way
    length: Real = real()  # of one loop's way

    @property
    def leading(self) -> tuple[str, ...]:
        return (*self.use.first, *self.first)

    def solve(self, light: Sunlight, engine: Engine) -> tuple[Figures, Evidence]:
        use, air, sky, step = self.use, self.ambient, self.optics.sky, self.optics.step
        sizes, counted = (self.width, self.length * use.loops), self.period.counted

        def tube(absorbed: Array) -> tuple:
            return self.path.receiver, _resistance(use, absorbed)

        given = light, air, use.temperature, engine, counted, engine.reduced_loop
        absorbed, curve, evidence = field_heat(self.path, sizes, tube, *given)
        run = simulate_held(self.sink, absorbed, curve, air.temperature, (step, self.substeps))

        def over(weight: Array) -> Figures:
            steps = Steps(sky.month, weight, step)
            year = _year(light, run, absorbed, air.temperature, sizes[0] * sizes[1], sky, steps)
            year = with_outages(year, self.availability)
            year = use.added_to(year, Supply(run.delivered, (run.delivered,)), steps)
            return with_money(year, self.economics, use)

        return self.period.figures(over), evidence

    def report(self, read: Reader, figures: Figures) -> Figures:
        if is_traced(figures):
            return figures
        if not figures["converged"]:
            raise SolverError(f"{read.case.name}: the receivers' heat loss was not solved.")
        if not figures["delivered_kwh"] > 1e-3 * figures["absorbed_kwh"]:
            read.warn(
                f"the collectors reach {figures['hourly']['collector_c'].max():.0f} C at most, and "
                f"next to no heat comes at the {self.use.temperature - ZERO_CELSIUS:.0f} C that is "
                "needed. Lower that, or choose collectors that concentrate more."
            )
        else:
            self.use.report(read, figures)
        return undefined_as_none(figures)


@filter_jit
def _resistance(use: HeldUse, absorbed: Array) -> Array:
    return jnp.asarray(use.resistance(absorbed))


@filter_jit
def _year(
    light: Sunlight, run: HeldRun, absorbed: Array, air: Array, area: Real, sky: Sky, steps: Steps
) -> Figures:
    powers = {"absorbed": absorbed, "delivered": run.delivered}
    powers |= {"receiver_loss": run.receiver_loss, "piping_loss": run.piping_loss}
    year = year_figures(powers, light, area, sky, steps.weight, steps.length)
    fates = {"defocus": run.dumped, "receiver_heat": run.receiver_loss}
    year = with_losses(year, fates | {"piping": run.piping_loss, "stored": run.stored}, steps)
    year["hourly"] |= {"defocused_w": run.dumped, "stored_w": run.stored, "running": run.duty}
    year["hourly"] |= {
        "ambient_c": air - ZERO_CELSIUS,
        "collector_c": run.temperature - ZERO_CELSIUS,
    }
    sound = {"converged": jnp.isfinite(run.stored).all(), "in_range": jnp.asarray(True)}
    return year | sound | {"running_hours": steps.hours(run.duty)}


def steady_figures(light: SteadyLight, area: Real, useful: Array, losses: Figures) -> Figures:
    """What `heat` gives for any collector, from its `useful` W and its receiver's `losses`."""
    fates = {name: light.incident * share for name, share in light.shares.items()}
    absorbed, error = fates.pop("absorbed"), light.incident * light.error
    return {
        "efficiency": ratio(useful, light.reference),
        "optical_efficiency": light.shares["absorbed"],
        "useful_w": useful,
        "loss_w": absorbed - useful,
        "absorbed_w": absorbed,
        "input_w": light.incident,
        "aperture_area_m2": area,
        "losses_w": fates | losses,
        "standard_error": {"efficiency": ratio(error, light.reference), "absorbed_w": error},
    }


@final
class _HeldPoint(Plan):
    optics: OpticsPlan
    path: FlowPath
    ambient: Ambient
    use: HeldUse
    area: Real = real()

    def solve(self, light: SteadyLight, engine: Engine) -> tuple[Figures, Evidence]:
        path, use, load = self.path, self.use, self.path.along_the_flow(light)
        surface = use.temperature + 0 * load.per_metre

        def balance(learned: LossModel | None) -> tuple[Array, Array]:
            model = path.loss_model(learned)
            return _mean_loss(model, path, surface, self.ambient, load.loss_irradiance), surface

        lost, evidence = engine.solve_heat(
            path.receiver, self.ambient, load.loss_irradiance, balance
        )
        absorbed = light.incident * light.shares["absorbed"]
        left = jnp.maximum(absorbed - lost, 0)
        useful = jnp.minimum(left, use.most)
        losses = {"receiver_heat": absorbed - left, "defocus": left - useful}
        made = use.series(Supply(useful, (useful,)))
        return made | steady_figures(light, self.area, useful, losses), evidence

    def report(self, read: Reader, figures: Figures) -> Figures:
        if not is_traced(figures) and not figures["useful_w"] > 0:
            needed = self.use.temperature - ZERO_CELSIUS
            read.warn(
                f"under this sun the collector cannot reach {needed:.0f} C. Lower that, or choose "
                "one that concentrates more."
            )
        return figures


@filter_jit
def _mean_loss(model: LossModel, path: FlowPath, surface: Array, air: Ambient, sun: Array) -> Array:
    return path.length * model(path.receiver, surface, air, sun).mean()

"""The year of a system with a load: what the sun saves, and where the rest of its heat goes."""

from typing import final

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, is_traced, ratio, real
from heliograd._errors import SolverError, warn
from heliograd._programs import filter_jit
from heliograd._units import ZERO_CELSIUS
from heliograd.studies.case import Reader
from heliograd.studies.components import CollectorField, Economics, undefined_as_none
from heliograd.studies.plans import Engine, Evidence, Figures, Plan
from heliograd.studies.sunlight import Sky, Sunlight, SunlightPlan
from heliograd.studies.systems._f_chart import f_chart_by_month
from heliograd.studies.systems._period import Period
from heliograd.studies.systems._service import service, warn_of_service, with_solar_fraction
from heliograd.studies.systems._use import Machine, Supply, Use, with_money
from heliograd.studies.systems._year_figures import (
    Steps,
    as_stagnation,
    warn_of_hot_cells,
    with_electricity,
    with_losses,
    with_outages,
    year_figures,
)
from heliograd.thermal import Ambient, Fluid, Tank
from heliograd.thermal.stores import Demand, NoStore, Store
from heliograd.thermal.systems import Backup, Circuit, Drivers, SystemRun, simulate_system

_SLACK = 5.0  # K; the temperatures of a flow are rough, being those at the ends of steps


@final
class HeatingYear(Plan):
    first = (
        *("solar_fraction", "delivered_kwh", "load_kwh", "auxiliary_kwh"),
        *("auxiliary_without_solar_kwh", "unmet_kwh", "collected_kwh", "absorbed_kwh", "input_kwh"),
        *("beam_on_aperture_kwh_m2", "aperture_area_m2", "efficiency"),
    )

    optics: SunlightPlan
    field: CollectorField
    ambient: Ambient
    circuit: Circuit
    store: Store
    demands: tuple[Demand, ...]  # of its one or two loads
    backup: Backup
    use: Use | None
    steam_per_kg: Array | None  # J, if the load takes steam
    economics: Economics | None
    availability: Array | None  # the share of the whole that `field` is
    period: Period
    stagnates: bool = eqx.field(static=True)  # whether the collectors cannot defocus
    f_chart: str | None = eqx.field(static=True)  # the kind of load, where the chart applies
    by_air: bool = eqx.field(static=True)
    has_heater: bool = eqx.field(static=True)
    substeps: int = eqx.field(static=True)  # in each weather step
    initial: Array = real()  # K, of the store
    volume: Real = real()  # m3, of the store
    freezing: Array = real()  # K, of what the store holds
    pump: Real = real()  # W while it runs
    heater: Real = real()  # W at most

    def solve(self, light: Sunlight, engine: Engine) -> tuple[Figures, Evidence]:
        field, circuit, sky, step = self.field, self.circuit, self.optics.sky, self.optics.step
        absorbed, curve, of_heat = field.gain_and_loss(
            light, self.ambient, circuit.hottest, engine, self.period.counted, engine.reduced_loop
        )
        drivers = Drivers(absorbed, curve, self.ambient.temperature, *self.demands)
        initial, timing = (drivers.air[0], self.initial), (step, self.substeps)
        run = simulate_system(circuit, self.store, drivers, initial, timing, self.backup)

        limits = field.fluid, self.store, drivers.demand, self.freezing
        flags = _validity_flags(run, *limits, step / self.substeps)
        given = (run.delivered, run.more["second"]) if "second" in run.more else (run.delivered,)
        outside = 0.0 if self.backup.element else self.heater
        supply = Supply(run.collected, given, self.demands, outside, run.more)
        machine = self.use if isinstance(self.use, Machine) else None

        def over(weight: Array) -> Figures:
            steps, sizes = Steps(sky.month, weight, step), (field.area, self.pump, self.heater)
            year = _figures(light, run, drivers, sky, sizes, steps, supply, machine)
            way = field.length * field.loops
            year = with_electricity(year, field.path, way, run.mean_collector, steps)
            year = with_outages(as_stagnation(year) if self.stagnates else year, self.availability)
            year = year if self.use is None else self.use.added_to(year, supply, steps)
            year["converged"], year["flags"] = flags["finite"], flags
            year["in_range"] = ~(flags["hot"] | flags["cold"] | flags["ice"])
            if self.steam_per_kg is not None:
                year["steam_kg"] = (run.delivered / self.steam_per_kg * weight).sum() * step
            if self.f_chart is not None:
                chart = self.volume / field.area, circuit.rate / field.area, self.by_air
                year["f_chart"] = f_chart_by_month(
                    circuit, drivers, sky.month, weight, *chart, self.f_chart
                )
            return with_money(year, self.economics, self.use)

        return self.period.figures(over), of_heat

    @property
    def leading(self) -> tuple[str, ...]:
        return (*(self.use.first if self.use else ()), *self.first)

    def report(self, read: Reader, figures: Figures) -> Figures:
        flags = figures.pop("flags")
        if not is_traced(flags, figures["hourly"]):
            _report(read, figures, flags, self.optics.step / self.substeps)
            warn_of_service(read, figures, self.has_heater)
            warn_of_hot_cells(read, figures)
            if self.use is not None:
                self.use.report(read, figures)
        return undefined_as_none(figures)


@filter_jit
def _validity_flags(
    run: SystemRun, fluid: Fluid, store: Store, demand: Demand, freezing: Array, step: float
) -> dict[str, Array]:
    working, turnover = (run.duty > 0.5) & (run.collected > 0), jnp.zeros(())
    if isinstance(store, Tank):
        rate = (demand.power / (demand.supply - demand.cold)).max()
        turnover = rate * step / (store._layer * store.layers)
    inlet = demand.cold if isinstance(store, NoStore) else run.bottom
    outlet = inlet + ratio(run.collected, run.rate)
    return {
        "finite": jnp.isfinite(run.stored).all(),
        "hot": (working & (outlet > fluid.max_temperature + _SLACK)).any(),
        "cold": (working & (inlet < fluid.min_temperature - _SLACK)).any(),
        "ice": (run.bottom < freezing - 0.5).any(),
        "turnover": turnover,
    }


def _report(read: Reader, items: Figures, flags: dict[str, Array], step: float) -> None:
    name, fluid = read.case.name, read("fluid.name")
    if not flags["finite"]:
        raise SolverError(f"{name}: the collectors' heat loss was not solved.")
    cautions = {
        "hot": f"the fluid ({fluid}) leaves the collectors too hot. Raise its flow or its "
        "pressure, or lower the store's limit.",
        "cold": f"the fluid ({fluid}) is pumped below its valid range. Change it, or the load.",
        "ice": "what the store holds would freeze, and is taken to stay liquid.",
    }
    for caution in (caution for flag, caution in cautions.items() if flags[flag]):
        warn(f"{name}: {caution}")
    if (turnover := flags["turnover"]) > 1:
        warn(
            f"{name}: the load can draw {turnover:.2g} tankfuls in one time step, and gets at most "
            f"one. Set system.step_min below {step / 60 / turnover:.2g}."
        )
    if abs(items["balance_error"]) > 1e-3:
        warn(
            f"{name}: the balance is {items['balance_error']:.1%} out, as so large a store changes "
            "too little in a step for single precision. Lengthen system.step_min."
        )
    if items["delivered_kwh"] > 1.01 * items["collected_kwh"] + 1e-3 * items["load_kwh"]:
        warn(
            f"{name}: more is delivered than collected. The rest is the store's own, or its room's."
        )
    if not items["delivered_kwh"] > 1e-4 * items["load_kwh"]:
        warn(
            f"{name}: the sun meets none of this load. The collectors reach "
            f"{items['hourly']['collector_c'].max():.0f} C at most; check their kind and area."
        )


@filter_jit
def _figures(
    light: Sunlight,
    run: SystemRun,
    drivers: Drivers,
    sky: Sky,
    sizes: tuple,
    steps: Steps,
    supply: Supply,
    machine: Machine | None,
) -> Figures:
    (area, pump, most), more = sizes, run.more
    powers = {
        "absorbed": drivers.absorbed,
        "collected": run.collected,
        **service(supply, most, machine),
        "receiver_loss": run.receiver_loss,
        "piping_loss": run.piping_loss,
        "store_loss": run.store_loss,
        "pump": pump * more.get("cubed_flow", run.duty),
    }
    fates = {
        "defocus": run.dumped,
        "receiver_heat": run.receiver_loss,
        "piping": run.piping_loss,
        "store": run.store_loss,
        "stored": run.stored,
    }
    if (heating := more.get("freeze_heating")) is not None:
        # It only makes up for cooling, so the cascade counts the cooling net of it.
        powers["freeze_heating"], fates["receiver_heat"] = heating, run.receiver_loss - heating
    year = year_figures(powers, light, area, sky, steps.weight, steps.length)
    year = with_losses(with_solar_fraction(year), fates, steps)

    temperatures = {"ambient": drivers.air, "return": drivers.demand.cold}
    temperatures |= {"collector": run.collector, "store_top": run.top, "store_bottom": run.bottom}
    if "outlet_heat" in more:
        flowing = run.collected > 1e-4 * run.collected.max()
        outlet = ratio(more["outlet_heat"], run.collected)
        temperatures["outlet"] = jnp.where(flowing, outlet, run.collector)
    year["hourly"] |= {"defocused_w": run.dumped, "stored_w": run.stored, "running": run.duty}
    year["hourly"] |= {f"{name}_c": value - ZERO_CELSIUS for name, value in temperatures.items()}
    return year | {
        "running_hours": steps.hours(run.duty),
        "max_store_c": steps.peak(run.top) - ZERO_CELSIUS,
    }

"""The salt-gradient pond, which is its own collector and its own store."""

import math
from typing import final

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real, is_traced, ratio, real
from heliograd._programs import filter_jit
from heliograd._units import DAY, ZERO_CELSIUS
from heliograd.datasets import Weather
from heliograd.studies.case import Key, Reader, amount, celsius, declare, size
from heliograd.studies.collectors import has_collector
from heliograd.studies.components import (
    OPEN_TANK,
    Economics,
    build_load,
    undefined_as_none,
)
from heliograd.studies.plans import Engine, Evidence, Figures, Options, Plan
from heliograd.studies.sunlight import Sky, Sunlight
from heliograd.studies.systems import (
    ChosenSystem,
    Machine,
    Period,
    Steps,
    Supply,
    check_idle_keys,
    economics_of,
    machine_of,
    read_heater,
    read_period,
    service,
    warn_of_service,
    with_losses,
    with_money,
    with_solar_fraction,
    year_figures,
)
from heliograd.thermal.stores import Demand
from heliograd.thermal.uses import Pond, PondRun, simulate_pond

declare(
    "use",
    size("pond.area_m2", "The area of the pond's surface.", 1e8),
    Key(
        "pond.upper_zone_m",
        "The depth of the mixed layer at the top of the pond.",
        0.3,
        low=0.01,
        high=2,
    ),
    size(
        "pond.gradient_bottom_m",
        "The depth below the surface at which the pond's salt gradient ends.",
        6,
        1.5,
    ),
    Key(
        "pond.lower_zone_m",
        "The thickness of the pond's storage zone, beneath the salt gradient.",
        1.0,
        low=0.2,
        high=10,
    ),
    size("pond.conductivity_w_m_k", "The thermal conductivity of the brine.", 5, 0.6),
    Key(
        "pond.heat_capacity_j_m3_k",
        "The volumetric heat capacity of the brine.",
        4e6,
        low=2e6,
        high=5e6,
    ),
    amount(
        "pond.ground_w_m2_k",
        "The heat loss coefficient from the pond's storage zone to the ground water.",
        20,
        0.2,
    ),
    celsius(
        "pond.ground_c",
        "The temperature of the ground water. If absent, it is the mean air temperature.",
        None,
        60,
    ),
    celsius(
        "pond.store_c",
        "The temperature of the storage zone in `heat`. In a year without a load, all the heat "
        "above this temperature is taken.",
        70.0,
        95,
    ),
    amount(
        "pond.mean_sun_w_m2",
        "The horizontal irradiance on the pond in `heat`, averaged over day and night.",
        500,
        230.0,
    ),
    amount(
        "pond.incidence_deg",
        "The angle of incidence of all the light on the pond in `heat`.",
        85,
        45.0,
    ),
)

_STEP = 60.0  # min
_SETTLING = 3 * 365 * DAY  # s of its weather that come before its year
_DIFFUSE = 0.5  # the cosine of the incidence that stands for the sky's light
_ANY = 1e5  # W/m2, a load that takes all there is


class SaltPond(ChosenSystem):
    name = section = "pond"

    @property
    def needs_clock(self) -> bool:
        return True

    def _pond(self, air: Real) -> Pond:
        read = self.read
        if has_collector(read.case):
            raise read.error("a pond is its own collector. Take [concentrator] or [pond] out.")
        depths = [read(f"pond.{x}_m") for x in ("upper_zone", "gradient_bottom", "lower_zone")]
        if not is_traced(depths) and depths[1] < depths[0] + 0.1:
            raise read.error(
                "the gradient must be at least 0.1 m thick. Raise pond.gradient_bottom_m, which "
                "counts from the surface."
            )
        names = "conductivity_w_m_k", "heat_capacity_j_m3_k", "ground_w_m2_k"
        rest = *(read(f"pond.{name}") for name in names), read.otherwise("pond.ground_c", air)
        return Pond(*map(as_real, (*depths, *rest, OPEN_TANK)))

    def year(self, weather: Weather, options: Options) -> Plan:
        read, air, machine = self.read, as_real(weather.air_temperature), None
        pond, area = self._pond(air.mean()), read("pond.area_m2")
        kind, heater = machine_of(read, "liquid"), None
        read.excuse("pond.mean_sun_w_m2", "pond.incidence_deg")  # they serve `heat`
        if kind is not None or read.case.has_section("load"):
            read.excuse("pond.store_c")
            if kind is None:
                load = build_load(read, weather, False, False)
            else:
                machine, load = kind.read(read, weather, 0.0)
            heater, demand = read_heater(read, "liquid"), load.demand
            if heater.position == "tank" or (machine and machine.on_the_tank):
                raise read.error(
                    'no heater or heat pump acts on a pond itself. Set its position = "parallel".'
                )
            if not is_traced(demand) and demand.cold.min() >= OPEN_TANK:
                raise read.error("a pond stays below 95 C, and this load comes back hotter.")
        else:
            hot = as_real(read("pond.store_c")) + 0 * air
            demand = Demand(_ANY * area + 0 * air, hot, hot - 1)
        options.labels["heat"] = "physics"
        buys = ("electricity",) + ("fuel",) * (heater is not None and heater.position != "none")
        plan = _PondYear(
            optics=None,
            pond=pond,
            sky=Sky.of(weather),
            air=air,
            demand=demand,
            machine=machine,
            economics=economics_of(read, weather, None, 0.0, machine, buys, basin=area),
            period=read_period(read, weather),
            heater_position=heater and heater.position,
            timing=(weather.step, self.substeps(weather.step, _STEP)),
            area=area,
            heater=0.0 if heater is None else heater.most,
        )
        if len(weather) * weather.step < 360 * DAY:
            read.warn(
                "a pond takes years to warm, so it is run as if this weather went on for ever."
            )
        check_idle_keys(read)
        return plan

    def steady(self, options: Options) -> Plan:
        read, air = self.read, self.read("operation.ambient_c")
        options.labels["heat"] = "physics"
        names = "area_m2", "mean_sun_w_m2", "incidence_deg", "store_c"
        return _SteadyPond(None, self._pond(air), air, *(read(f"pond.{name}") for name in names))


@final
class _SteadyPond(Plan):
    """Kooi's balance of yearly means."""

    first = "efficiency", "useful_w", "useful_w_m2", "no_load_c", "mean_transmittance"

    pond: Pond
    air: Array = real()
    area: Array = real()
    sun: Array = real()
    incidence: Array = real()
    store: Array = real()

    @filter_jit
    def solve(self, light: None, engine: Engine) -> tuple[Figures, Evidence]:
        pond, power = self.pond, self.area * self.sun
        surface, layers = pond.transmittances(jnp.cos(self.incidence))
        losses = {
            "reflection": power * (1 - surface),
            "upper_layers": power * (surface - layers.mean()),
            "top": self.area * pond.conductance() * (self.store - self.air),
            "ground": self.area * pond.ground * (self.store - pond.ground_temperature),
        }
        useful = power - sum(losses.values())
        idle = self.store + useful / (self.area * (pond.conductance() + pond.ground))
        return {
            "efficiency": ratio(useful, power),
            "useful_w": useful,
            "useful_w_m2": useful / self.area,
            "no_load_c": idle - ZERO_CELSIUS,
            "mean_transmittance": layers.mean(),
            "input_w": power,
            "aperture_area_m2": self.area,
            "losses_w": losses,
            "standard_error": {},
        }, {}

    def report(self, read: Reader, figures: Figures) -> Figures:
        if not is_traced(figures) and figures["useful_w"] < 0:
            read.warn(f"this pond reaches only {figures['no_load_c']:.0f} C. Lower pond.store_c.")
        return figures


@final
class _PondYear(Plan):
    first = "solar_fraction", "delivered_kwh", "efficiency", "max_store_c", "min_store_c"

    pond: Pond
    sky: Sky
    air: Array
    demand: Demand
    machine: Machine | None
    economics: Economics | None
    period: Period
    heater_position: str | None = eqx.field(static=True)  # None where all the heat is taken
    timing: tuple[float, int] = eqx.field(static=True)
    area: Array = real()
    heater: Real = real()  # W at most

    @property
    def leading(self) -> tuple[str, ...]:
        return (*(self.machine.first if self.machine else ()), *self.first)

    def solve(self, light: None, engine: Engine) -> tuple[Figures, Evidence]:
        step, demand, machine = self.timing[0], self.demand, self.machine
        own, passing = _light(self.pond, self.sky)
        per_area = demand._replace(power=demand.power / self.area)
        settling = math.ceil(_SETTLING / (len(self.air) * step) - 0.02)
        parallel = self.heater_position in (None, "parallel")
        run = simulate_pond(self.pond, passing, self.air, per_area, self.timing, parallel, settling)
        heat = self.area * run.delivered
        supply = Supply(
            heat, (heat,), () if self.heater_position is None else (demand,), self.heater
        )

        def over(weight: Array) -> Figures:
            steps = Steps(self.sky.month, weight, step)
            year = _figures(own, run, supply, machine, self.area, self.sky, self.air, steps)
            year = year if machine is None else machine.added_to(year, supply, steps)
            return with_money(year, self.economics, machine)

        return self.period.figures(over), {}

    def report(self, read: Reader, figures: Figures) -> Figures:
        if is_traced(figures):
            return figures
        if not figures["delivered_kwh"] > 1e-4 * figures["input_kwh"]:
            read.warn(
                f"the pond gives no heat, as it reaches only {figures['max_store_c']:.0f} C. Ask "
                "for cooler heat, or deepen pond.gradient_bottom_m."
            )
        if figures["losses_kwh"]["boiling"] > 1e-3 * figures["absorbed_kwh"]:
            read.warn(
                "the pond reaches 95 C, where boiling would ruin its gradient, so "
                f"{figures['losses_kwh']['boiling']:,.0f} kWh are thrown away. Take more heat."
            )
        warn_of_service(read, figures, self.heater_position not in (None, "none"))
        if self.machine is not None:
            self.machine.report(read, figures)
        return undefined_as_none(figures)


@filter_jit
def _light(pond: Pond, sky: Sky) -> tuple[Sunlight, Array]:
    """The light on the level, and the mean W/m2 through each layer of the gradient."""
    up = jnp.maximum(sky.sun[:, 2], 0)
    light = {"beam": sky.dni * up, "sky": sky.dhi}
    beam, diffuse = pond.transmittances(up), pond.transmittances(jnp.asarray(_DIFFUSE))
    entering = light["beam"] * beam[0] + light["sky"] * diffuse[0]
    passing = light["beam"][:, None] * beam[1] + light["sky"][:, None] * diffuse[1]
    fates = {"absorbed": passing[:, 0], "upper_layers": entering - passing[:, 0]}
    fates["reflection"] = sum(light.values()) - entering
    return Sunlight(light, fates, jnp.zeros(())), passing


@filter_jit
def _figures(
    light: Sunlight,
    run: PondRun,
    supply: Supply,
    machine: Machine | None,
    area: Array,
    sky: Sky,
    air: Array,
    steps: Steps,
) -> Figures:
    powers = {"absorbed": area * light.fates["absorbed"], "delivered": supply.collected}
    if supply.demands:
        powers |= service(supply, supply.heater, machine)
    year = year_figures(powers, light, area, sky, steps.weight, steps.length)
    losses = {"top": run.top_loss, "ground": run.ground_loss, "boiling": run.dumped}
    losses = {name: area * power for name, power in (losses | {"stored": run.stored}).items()}
    year = with_losses(with_solar_fraction(year) if supply.demands else year, losses, steps)
    store = run.temperature - ZERO_CELSIUS
    year["hourly"] |= {"ambient_c": air - ZERO_CELSIUS, "store_c": store}
    return year | {
        "max_store_c": steps.peak(store),
        "min_store_c": -steps.peak(-store),
        "converged": jnp.isfinite(run.stored).all(),
        "in_range": jnp.asarray(True),
    }

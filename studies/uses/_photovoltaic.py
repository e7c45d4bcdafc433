"""Photovoltaic modules that only the air cools, under any collector's optics."""

from typing import final

import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real, is_traced, ratio, real
from heliograd._programs import filter_jit
from heliograd._units import ZERO_CELSIUS
from heliograd.datasets import Weather
from heliograd.studies.case import Case, Reader, amount, declare, share, size
from heliograd.studies.collectors import family_of
from heliograd.studies.components import (
    ELECTRICITY,
    Economics,
    Ledger,
    absorptance_of,
    air_of,
    loops_of,
    read_cells,
    undefined_as_none,
)
from heliograd.studies.plans import Engine, Evidence, Figures, Options, Plan
from heliograd.studies.sunlight import Sky, Sunlight, SunlightPlan
from heliograd.studies.systems import (
    ChosenSystem,
    Period,
    Steps,
    Supply,
    Use,
    check_idle_keys,
    economics_of,
    read_period,
    warn_of_hot_cells,
    with_losses,
    with_money,
    year_figures,
)
from heliograd.thermal.receivers import Cells

declare(
    "use",
    size(
        "module.still_w_m2_k",
        "Faiman's coefficient u0: the irradiance that warms a module by 1 K in still air.",
        1e4,
        25.0,
    ),
    amount(
        "module.wind_j_m3_k",
        "Faiman's coefficient u1: the further irradiance needed to warm a module by 1 K, for each "
        "m/s of wind.",
        1e3,
        6.84,
    ),
    share("module.mismatch", "The share of the modules' power that is lost to uneven light.", 0.01),
    share(
        "module.system_loss",
        "The share of the modules' power, after mismatch, that is lost in the wires and the "
        "inverter.",
        0.05,
    ),
)

_STANDARD_SUN = 1000.0  # W/m2


@final
class Modules(Use):
    first = "net_electricity_kwh", "full_load_hours", "rated_w", "module_area_m2", "max_cell_c"
    product = ELECTRICITY

    area: Array  # m2
    rated: Array  # W
    kept: Array  # the share of the direct current that is delivered

    @property
    def rating(self) -> Real:
        return self.rated

    def series(self, supply: Supply) -> dict[str, Array]:
        return {"net_electricity_w": self.kept * supply.given[0]}

    def totals(self, year: Figures, steps: Steps) -> Figures:
        return {
            "full_load_hours": ratio(1000 * year["net_electricity_kwh"], self.rated),
            "rated_w": self.rated,
            "module_area_m2": self.area,
            "max_cell_c": steps.peak(year["hourly"]["cell_c"]),
        }

    def ledger(self, year: Figures) -> Ledger:
        return Ledger(year["net_electricity_kwh"])


class Photovoltaic(ChosenSystem):
    name = "photovoltaic"
    section = "module"

    @classmethod
    def is_implied(cls, case: Case) -> bool:
        return super().is_implied(case) or "cells.bifaciality" in case

    def year(self, weather: Weather, options: Options) -> Plan:
        read, family, sky = self.read, family_of(self.read), Sky.of(weather)
        read("system.type", self.name)
        if family.geometry_if_any() is None:
            raise read.error("an ISO 9806 datasheet says nothing of the light on cells. Trace it.")
        copies = loops_of(read, family.area)
        cells, absorptance, area = read_cells(read), absorptance_of(read), copies * family.cell_area
        rated = _STANDARD_SUN * area * cells.efficiency * absorptance
        use = Modules(*map(as_real, (area, rated, 1 - read("module.system_loss"))))
        air, wind, _ = air_of(read, weather, family.wind_height)
        cooling = absorptance * (read("module.still_w_m2_k") + read("module.wind_j_m3_k") * wind)
        sunlight, aperture = family.sunlight(sky, weather.step, options), copies * family.area
        options.labels["heat"] = "physics"
        economics = economics_of(read, weather, family, aperture, use, ())
        sizes = aperture, air, cooling, read("module.mismatch")
        if "field.availability" in read.case:
            read.warn("field.availability has no effect on modules. Raise module.system_loss.")
        read.check_idle("receiver", "modules that no fluid cools", "cells.")
        check_idle_keys(read)
        return _ModulesYear(sunlight, cells, use, economics, read_period(read, weather), *sizes)

    def steady(self, options: Options) -> Plan:
        raise self.read.error("no fluid takes these modules' heat. Use `trace` or `annual`.")


@final
class _ModulesYear(Plan):
    first = (*Modules.first, "delivered_kwh", "absorbed_kwh", "input_kwh", "aperture_area_m2")

    optics: SunlightPlan
    cells: Cells
    use: Modules
    economics: Economics | None
    period: Period
    aperture: Real = real()  # m2
    air: Array = real()  # K
    cooling: Array = real()  # absorbed W/m2 for each K above the air
    mismatch: Array = real()

    def solve(self, light: Sunlight, engine: Engine) -> tuple[Figures, Evidence]:
        sky, sizes = self.optics.sky, (self.aperture, self.use.area, self.mismatch)

        def over(weight: Array) -> Figures:
            steps = Steps(sky.month, weight, self.optics.step)
            year = _figures(light, self.cells, sizes, self.air, self.cooling, sky, steps)
            power = year["hourly"]["delivered_w"]
            year = self.use.added_to(year, Supply(power, (power,)), steps)
            return with_money(year, self.economics, self.use)

        return self.period.figures(over), {}

    def report(self, read: Reader, figures: Figures) -> Figures:
        if not is_traced(figures):
            warn_of_hot_cells(read, figures)
        return undefined_as_none(figures)


@filter_jit
def _figures(
    light: Sunlight, cells: Cells, sizes: tuple, air: Array, cooling: Array, sky: Sky, steps: Steps
) -> Figures:
    """What is "delivered" is the direct current. The cells' temperature is Faiman's (2008)."""
    aperture, area, mismatch = sizes
    absorbed = aperture * light.fates["absorbed"]
    cell = air + absorbed / (area * cooling)
    power = cells.power(absorbed, cell)
    powers = {"absorbed": absorbed, "delivered": power * (1 - mismatch)}
    year = year_figures(powers, light, aperture, sky, steps.weight, steps.length)
    year = with_losses(year, {"cell_heat": absorbed - power, "mismatch": power * mismatch}, steps)
    year["hourly"] |= {"ambient_c": air - ZERO_CELSIUS, "cell_c": cell - ZERO_CELSIUS}
    return year | {"converged": jnp.asarray(True), "in_range": jnp.asarray(True)}

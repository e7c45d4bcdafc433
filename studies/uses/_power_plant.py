"""A power plant: any field whose outlet is controlled, two tanks and a steam block."""

import math
from typing import NamedTuple, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real, is_traced, ratio
from heliograd._programs import filter_jit
from heliograd._units import GRAVITY, KILOWATT_HOUR, ZERO_CELSIUS
from heliograd.datasets import Weather
from heliograd.studies.case import Key, Reader, amount, celsius, declare, share, size, word
from heliograd.studies.collectors import family_of
from heliograd.studies.components import ELECTRICITY, Economics, Ledger, store_fluid, wet_bulb_of
from heliograd.studies.plans import Engine, Evidence, Figures, Options, Plan
from heliograd.studies.sunlight import Sunlight
from heliograd.studies.systems import (
    ChosenSystem,
    LoopYear,
    Steps,
    Supply,
    Use,
    check_idle_keys,
    economics_of,
    read_loops,
    with_losses,
    with_money,
    with_series,
)
from heliograd.thermal import Fluid
from heliograd.thermal.common import largest
from heliograd.thermal.loops import LoopResult
from heliograd.thermal.machines import SteamBlock, carnot, log_mean
from heliograd.thermal.properties import latent_heat
from heliograd.thermal.uses import PlantRun, StartUp, TwoTanks, dispatch

# SAM's steam block for troughs, which slides its pressure (PySAM 7.1.1).
_PART_LOAD = (0.2, 0.941), (0.378, 0.977), (0.556, 0.999), (0.733, 1.009), (0.9, 1.006), (1.0, 1.0)
_FACTOR = size("factor", "", 2)

declare(
    "use",
    size("block.gross_mw", "The steam block's gross electric power at its design point.", 5000),
    share(
        "block.efficiency",
        "The steam block's efficiency at its design point. If absent, it is 0.78 of the Carnot "
        "efficiency.",
        None,
        above=True,
    ),
    celsius(
        "block.design_condenser_c",
        "The condenser's temperature at the block's design point.",
        58.0,
        150,
    ),
    Key(
        "block.part_load",
        "A factor on the block's design efficiency, against the share of its design heat. If "
        "absent, the curve of SAM's trough plant is used.",
        None,
        "rows",
        columns=(size("load", "", 2), _FACTOR),
    ),
    Key(
        "block.by_condenser",
        "A factor on the block's design efficiency, against the condenser's temperature. If "
        "absent, it follows the Carnot efficiency.",
        None,
        "rows",
        columns=(celsius("condenser_c", ""), _FACTOR),
    ),
    word(
        "block.cooling",
        "How the condenser is cooled: by the air (`dry`), or by a tower that evaporates water "
        "(`wet`).",
        "dry wet",
        "dry",
    ),
    amount(
        "block.dry_rise_k",
        "The amount by which a dry-cooled condenser is warmer than the air.",
        60,
        16.0,
    ),
    amount(
        "block.wet_rise_k",
        "The amount by which a wet-cooled condenser is warmer than the air's wet bulb.",
        60,
        18.0,
    ),
    celsius(
        "block.min_condenser_c",
        "The lowest temperature of the condenser, which its least pressure sets.",
        30.0,
        150,
    ),
    amount(
        "block.dry_fans",
        "The power of the dry cooling's fans at full load, as a share of the gross rating.",
        0.2,
        0.035,
    ),
    amount(
        "block.wet_fans",
        "The power of the wet cooling's fans and water pumps at full load, as a share of the gross "
        "rating.",
        0.2,
        0.015,
    ),
    share(
        "block.min_load",
        "The least heat on which the block runs, as a share of its design heat.",
        0.2,
    ),
    amount("block.start_time_h", "The time that the block takes to start.", 6, 0.5),
    amount(
        "block.start_energy_h",
        "The heat that the block takes to start, in hours of its design heat.",
        6,
        0.2,
    ),
    Key(
        "block.false_starts",
        "Whether the block tries to start on too little heat, as in SAM.",
        False,
        "flag",
    ),
    amount(
        "block.pump_j_kg",
        "The pumping energy for each kg of heat transfer fluid through the block's boiler.",
        1e4,
        550.0,
    ),
    share(
        "plant.availability",
        "The share of a power plant's net electricity that is left after outages.",
        0.96,
    ),
    amount(
        "plant.fixed_load",
        "The electricity that a power plant uses in all hours, as a share of the gross rating.",
        0.2,
        0.0055,
    ),
    amount(
        "plant.drives_w_m2",
        "The power of the tracking drives per area of aperture, while the sun is up.",
        20,
        0.2,
    ),
    amount(
        "plant.field_pump_kw",
        "The power of the field's pump at the greatest flow. If absent, it follows from the "
        "friction and the lift.",
        1e6,
        None,
    ),
    size(
        "plant.receiver_mw",
        "The design heat output of the field. If absent, it is the greatest in the year.",
        1e5,
        None,
    ),
    share(
        "plant.receiver_min_load",
        "The share of the field's design heat below which the receiver's heat is not taken.",
    ),
    share(
        "plant.receiver_standby",
        "The share of the field's design heat on which the receiver can start and stay warm. At "
        "most `receiver_min_load` is used.",
        0.05,
    ),
    amount("plant.receiver_start_time_h", "The time that the receiver takes to start.", 6),
    amount(
        "plant.receiver_start_energy_h",
        "The heat that the receiver takes to start, in hours of the field's design heat.",
        6,
    ),
)
declare(
    "store",
    amount(
        "store.capacity_h",
        "The capacity of a power plant's store, in hours of the block's design heat.",
        200,
    ),
    size("store.height_m", "The height of each tank in a power plant's store.", 50, 12.0),
    amount(
        "store.approach_k",
        "The approach on each side of the heat exchanger of a power plant's store. A store of the "
        "field's own fluid has none.",
        50,
        5.0,
    ),
    celsius(
        "store.cold_heater_c",
        "The temperature above which a heater keeps a power plant's cold tank. If absent, it is 30 "
        "K below that tank's design temperature.",
        None,
    ),
    celsius(
        "store.hot_heater_c",
        "The temperature above which a heater keeps a power plant's hot tank. If absent, it is 30 "
        "K below that tank's design temperature.",
        None,
    ),
    share(
        "store.initial_share",
        "The starting charge of a power plant's store, as a share of its capacity.",
        0.3,
    ),
    amount(
        "store.pump_j_kg",
        "The pumping energy for each kg of salt through the heat exchanger of a power plant's "
        "store.",
        1e4,
        150.0,
    ),
)

_OF_CARNOT = 0.78  # fitted to SAM's blocks for oil and for salt, within 1 %
_HEEL = 1.0  # m of salt that each tank keeps
# They give the year's light to about 0.1 %. A table over the sun's paths takes twice as many.
_RAYS = 98_304


class Parasitics(NamedTuple):
    """The electricity that a plant uses itself, and the share of the rest that it sells."""

    fixed: Array  # W
    drives: Array  # W while the sun is up
    fans: Array  # W at full load
    block_pump: Array  # W for each W of heat
    store_pump: Real  # likewise
    lift: Real  # J for each kg that is pumped up a tower
    field_pump: Array | None  # W at the greatest flow
    availability: Array


@final
class Generation(Use):
    first = (
        *("net_electricity_kwh", "gross_electricity_kwh", "parasitics_kwh", "capacity_factor"),
        *("block_efficiency", "solar_to_electric", "solar_multiple", "block_hours", "water_m3"),
    )
    product = ELECTRICITY

    block: SteamBlock
    parasitics: Parasitics
    condenser: Array  # K, in each step
    store_drop: Array  # K by which the store's heat comes colder than the field's
    wet: bool = eqx.field(static=True)

    @property
    def rating(self) -> Real:
        return self.block.gross

    def series(self, supply: Supply) -> dict[str, Array]:
        block, own, more = self.block, self.parasitics, supply.more or {}
        heat = supply.given[0] + more["block_start"]
        from_store = jnp.minimum(more["discharged"] / (heat + 1e-6 * block.heat), 1)
        gross = more["loaded"] * block.efficiency * block.cooling_factor(self.condenser)
        gross *= block.source_factor(from_store * self.store_drop)
        used = {
            "fans_w": own.fans * heat / block.heat,
            "pump_w": more["field_pump"],
            "block_pump_w": own.block_pump * heat,
            "store_pump_w": own.store_pump * (more["charged"] + more["discharged"]),
            "drives_w": own.drives * more["sun_up"],
            "fixed_load_w": own.fixed + 0 * heat,
            "freeze_heating_w": more["freeze_heating"],
        }
        parasitics = sum(used.values(), 0 * heat)
        series = used | {
            "gross_electricity_w": gross,
            "parasitics_w": parasitics,
            "net_electricity_w": own.availability * (gross - parasitics),
            "condenser_c": self.condenser - ZERO_CELSIUS,
        }
        if self.wet:  # all the heat that it rejects evaporates water
            series["water_m3_s"] = (supply.given[0] - gross) / (1000 * latent_heat(self.condenser))
        return series

    def totals(self, year: Figures, steps: Steps) -> Figures:
        net = year["net_electricity_kwh"]
        return {
            "capacity_factor": net / steps.kwh(self.block.gross + 0 * self.condenser),
            "block_efficiency": ratio(year["gross_electricity_kwh"], year["delivered_kwh"]),
            "solar_to_electric": ratio(net, year["input_kwh"]),
        }

    def ledger(self, year: Figures) -> Ledger:
        return Ledger(year["net_electricity_kwh"])

    def report(self, read: Reader, year: Figures) -> None:
        if not year["block_hours"] > 1e-2 * year["delivering_hours"] or not year["block_hours"]:
            read.warn(
                f"the block hardly runs: the field gives at most {year['solar_multiple']:.0%} "
                f"of its design heat, and {year['hourly']['outlet_c'].max():.0f} C. Enlarge the "
                "field, or lower block.gross_mw or operation.outlet_c."
            )
        elif year["net_electricity_kwh"] < 0:
            read.warn("the plant uses more electricity than it makes. See its parasitics.")


class PowerPlant(ChosenSystem):
    name = "power-plant"
    section = "block"

    def year(self, weather: Weather, options: Options) -> Plan:
        read, family = self.read, family_of(self.read)
        if "operation.outlet_c" not in read.case:
            raise read.error(
                "a steam block needs a steady temperature. Add operation.outlet_c, with "
                "min_flow_kg_s and max_flow_kg_s."
            )
        field = read_loops(read, family, weather, options, _RAYS)
        hot, cold = read("operation.outlet_c"), read("operation.inlet_c")
        block, area = _block(read, hot, cold), field.area * field.loop.collectors * field.loops
        tanks, volume, approach, per_joule = _tanks(read, field.loop.fluid, block.heat, hot, cold)

        cooling = read("block.cooling")
        read.excuse("block.dry_", "block.wet_")  # a case may switch between the two
        sink = wet_bulb_of(read, weather) if cooling == "wet" else field.ambient.temperature
        condenser = sink + read(f"block.{cooling}_rise_k")
        condenser = jnp.maximum(condenser, read("block.min_condenser_c"))
        height = family.tower_height
        parasitics = Parasitics(
            fixed=read("plant.fixed_load") * block.gross,
            drives=read("plant.drives_w_m2") * area,
            fans=read(f"block.{cooling}_fans") * block.gross,
            block_pump=read("block.pump_j_kg") / _gain(field.loop.fluid, hot, cold)[0],
            store_pump=per_joule,
            lift=0.0 if height is None else GRAVITY * height / field.loop.pump_efficiency,
            field_pump=read("plant.field_pump_kw"),
            availability=read("plant.availability"),
        )
        parts = block, jax.tree.map(as_real, parasitics), condenser, as_real(2 * approach)
        use = Generation(*parts, cooling == "wet")

        starts = _starts(read)
        stored = tanks.capacity / KILOWATT_HOUR
        economics = economics_of(read, weather, family, area, use, (), volume=volume, stored=stored)
        design = read("plant.receiver_mw")
        settings = self.substeps(weather.step), read("block.false_starts")
        check_idle_keys(read)
        design = None if design is None else as_real(design)
        return _PlantYear(field.optics, field, use, tanks, starts, design, economics, *settings)


def _starts(read: Reader) -> tuple[StartUp, StartUp]:
    """The receiver's and the block's. A receiver starts and stays warm on less than it works on."""
    names = "start_time_h", "start_energy_h", "min_load"
    receiver, block = ([read(start + x) for x in names] for start in ("plant.receiver_", "block."))
    receiver.append(jnp.minimum(read("plant.receiver_standby"), receiver[-1]))
    block.append(block[-1])
    return jax.tree.map(as_real, (StartUp(*receiver), StartUp(*block)))


def _block(read: Reader, hot: Real, cold: Real) -> SteamBlock:
    source, condenser = log_mean(as_real(hot), cold), read("block.design_condenser_c")
    ideal = carnot(source, condenser)
    if not is_traced(source, condenser) and source < condenser + 30:
        raise read.error(
            f"heat at {source - ZERO_CELSIUS:.0f} C on average is too cold for a steam block that "
            f"condenses at {condenser - ZERO_CELSIUS:.0f} C. Raise operation.inlet_c and outlet_c."
        )
    efficiency = read.otherwise("block.efficiency", _OF_CARNOT * ideal)
    if not is_traced(efficiency, ideal) and efficiency > ideal:
        raise read.error(
            f"block.efficiency is above Carnot's {ideal:.3f} for these temperatures. Lower it, or "
            "take it out."
        )
    tables = read("block.part_load", _PART_LOAD), read("block.by_condenser")
    block = SteamBlock(read("block.gross_mw"), efficiency, source, condenser, *tables)
    return jax.tree.map(as_real, block)


@filter_jit
def _between(fluid: Fluid, hot: Array, cold: Array) -> tuple[Array, Array]:
    return fluid.enthalpy(hot) - fluid.enthalpy(cold), fluid.density((hot + cold) / 2)


def _gain(fluid: Fluid, hot: Real, cold: Real) -> tuple[Array, Array]:
    """The J/kg between two temperatures, and the mean density."""
    return _between(fluid, as_real(hot), as_real(cold))


def _tanks(
    read: Reader, own: Fluid, heat: Array, hot: Real, cold: Real
) -> tuple[TwoTanks, Real, Real, Real]:
    """The store; the m3 of one tank; the exchanger's approach in K; and its pumps' W for each W."""
    if not read.case.has_section("store"):
        return TwoTanks(*map(as_real, [0] * 7)), 0.0, 0.0, 0.0
    name = read("store.fluid", "solar-salt")
    direct = name in ("same", read("fluid.name"))
    fluid = own if direct else store_fluid(name, own)
    approach = 0.0 if direct else read("store.approach_k")
    hot, cold = hot - approach, cold + approach
    if not is_traced(hot, cold, fluid) and not (
        fluid.min_temperature - 0.01 <= cold < hot <= fluid.max_temperature + 0.01
    ):
        low, high = (x - ZERO_CELSIUS for x in (fluid.min_temperature, fluid.max_temperature))
        raise read.error(
            f"the store's fluid holds from {low:.0f} to {high:.0f} C, and its tanks would be at "
            f"{cold - ZERO_CELSIUS:.0f} and {hot - ZERO_CELSIUS:.0f} C. Change store.fluid, "
            "store.approach_k or the field's temperatures."
        )
    capacity, height = read.needed("store.capacity_h") * heat, read("store.height_m")
    gain, density = _gain(fluid, hot, cold)
    volume = capacity / (gain * density) * (1 + _HEEL / jnp.maximum(height - _HEEL, _HEEL))
    floor = volume / height
    surface = floor + 2 * height * jnp.sqrt(math.pi * floor + 1e-9)  # as in SAM, one end counts
    falls = [
        jnp.maximum(tank - read.otherwise(f"store.{name}_heater_c", tank - 30), 0) / (hot - cold)
        for name, tank in (("hot", hot), ("cold", cold))
    ]
    # While the salt that is left in the hot tank cools, the cold one loses about as much.
    heel = 2 * falls[0] * _HEEL / height
    stocks = (capacity * x for x in (1, heel, heel + falls[1], read("store.initial_share")))
    tanks = TwoTanks._make([*stocks, surface * read("store.loss_w_m2_k", 0.4), hot, cold])
    pump = 0.0 if direct else read("store.pump_j_kg") / gain
    return jax.tree.map(as_real, tanks), volume, approach, pump


@final
class _PlantYear(Plan):
    first = (
        *Generation.first,
        *("delivered_kwh", "collected_kwh", "absorbed_kwh", "input_kwh"),
        *("beam_on_aperture_kwh_m2", "aperture_area_m2", "efficiency"),
    )

    field: LoopYear
    use: Generation
    tanks: TwoTanks
    starts: tuple[StartUp, StartUp]  # of the receiver, and of the block
    design: Array | None  # the field's heat, W
    economics: Economics | None
    substeps: int = eqx.field(static=True)
    false_starts: bool = eqx.field(static=True)

    def prepare(self, engine: Engine) -> None:
        self.field.prepare(engine)

    def solve(self, light: Sunlight, engine: Engine) -> tuple[Figures, Evidence]:
        field, use, (sky, step) = (
            self.field,
            self.use,
            (self.field.optics.sky, self.field.optics.step),
        )
        loop, of_field, evidence = field.march(light, engine)
        heat, peak = _field_heat(loop, as_real(field.working))
        receiver = self.starts[0], peak if self.design is None else self.design
        plant = receiver, (self.starts[1], use.block), self.tanks, (step, self.substeps)
        run = dispatch(heat, field.ambient.temperature, *plant, self.false_starts)
        most = field.loop.control.max_flow  # type: ignore[union-attr]
        supply = _supply(loop, run, use.parasitics, as_real(field.working), most, sky.sun)

        def over(weight: Array) -> Figures:
            steps = Steps(sky.month, weight, step)
            year = of_field(weight)
            year |= _heat_figures(year, run, supply.collected, steps)
            year["solar_multiple"] = peak / use.block.heat
            return with_money(use.added_to(year, supply, steps), self.economics, use)

        return field.period.figures(over), evidence

    def report(self, read: Reader, figures: Figures) -> Figures:
        figures = self.field.report(read, figures)
        if not is_traced(figures):
            self.use.report(read, figures)
        return figures


@filter_jit
def _field_heat(loop: LoopResult, loops: Array) -> tuple[Array, Array]:
    return loops * loop.delivered, loops * largest(loop.delivered)


@filter_jit
def _supply(
    loop: LoopResult, run: PlantRun, own: Parasitics, loops: Array, most: Array, sun: Array
) -> Supply:
    """`most` is one loop's greatest flow. A field that defocuses pumps the less."""
    heat = loops * loop.delivered
    kept = 1 - (run.dumped + run.turned_down) / (heat + 1e-6 * heat.mean() + 1e-6)
    flow = loop.mass_flow * kept
    if own.field_pump is None:
        friction = loops * loop.pump_power * kept**3
    else:
        friction = jnp.maximum(own.field_pump - own.lift * loops * most, 0) * (flow / most) ** 3
    more = {name: getattr(run, name) for name in ("block_start", "loaded", "charged", "discharged")}
    more["field_pump"] = friction + own.lift * loops * flow * loop.delivering
    more["freeze_heating"] = loops * loop.freeze_heating + run.store_heating
    collected = heat - run.dumped - run.turned_down - run.receiver_start
    return Supply(collected, (run.block,), more=more | {"sun_up": sun[:, 2] > 0})


@filter_jit
def _heat_figures(year: Figures, run: PlantRun, collected: Array, steps: Steps) -> Figures:
    """The field's `year`, with its heat followed on to the block."""
    shed, hourly = run.dumped + run.turned_down, year["hourly"]
    series = {"delivered_w": run.block, "collected_w": collected, "store_loss_w": run.store_loss}
    series |= {"discharged_w": run.discharged, "absorbed_w": hourly["absorbed_w"] - shed}
    year = with_series(year, series | {"store_kwh": run.stock / KILOWATT_HOUR}, steps)
    year["hourly"] |= {"defocused_w": hourly["defocused_w"] + shed}
    year["hourly"] |= {"stored_w": hourly["stored_w"] + run.stored}
    losses = {"defocus": shed, "receiver_start": run.receiver_start, "stored": run.stored}
    # The tanks' heaters only make up for their cooling, so the cascade counts that net of them.
    losses |= {"block_start": run.block_start, "store": run.store_loss - run.store_heating}
    return with_losses(year, losses, steps) | {"block_hours": steps.hours(run.running)}

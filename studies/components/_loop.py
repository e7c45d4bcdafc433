"""How a field of collectors is piped and run."""

from typing import Any

from jax import Array

from heliograd._arrays import Real, as_real, is_traced
from heliograd._programs import filter_jit, jit
from heliograd.datasets import Weather
from heliograd.studies.case import (
    REQUIRED,
    Key,
    Reader,
    amount,
    celsius,
    count,
    declare,
    share,
    size,
    word,
)
from heliograd.studies.components._flow_path import FlowPath
from heliograd.studies.components._fluid import build_fluid
from heliograd.studies.sunlight import wind_factor
from heliograd.thermal import FixedFlow, Header, Loop, OutletControl
from heliograd.thermal.loops import settings_of
from heliograd.thermal.properties import humidity_ratio, wet_bulb

declare(
    "",
    celsius("operation.inlet_c", "The fluid's inlet temperature."),
    amount(
        "operation.mass_flow_kg_s",
        "The fluid's mass flow through one loop, in `heat` and in a year without `outlet_c`.",
        5000,
        REQUIRED,
        small=500,
    ),
    celsius("operation.ambient_c", "The air temperature, where no weather file is used.", 25.0, 70),
    amount(
        "operation.wind_m_s",
        "The wind speed at the collector, where no weather file is used.",
        75,
        3.0,
    ),
    Key(
        "operation.air_pressure_kpa",
        "The air pressure, where no weather file is used.",
        101.325,
        low=30,
        high=120,
    ),
    celsius(
        "operation.outlet_c",
        "The outlet temperature that the flow is controlled to hold. If absent, the flow is fixed.",
        None,
    ),
    celsius(
        "operation.startup_c",
        "The outlet temperature below which the fluid bypasses the load or the store.",
        None,
    ),
    celsius(
        "operation.freeze_c", "The temperature above which freeze protection keeps the fluid.", None
    ),
    celsius(
        "operation.max_c",
        "The temperature below which the fluid is kept, by defocusing or as `overheat` says.",
        None,
    ),
    word(
        "operation.overheat",
        "What fixed collectors do at `max_c`: the pump stops (`stagnate`), or a cooler sheds the "
        "excess heat (`dump`).",
        "stagnate dump",
        "stagnate",
    ),
    share(
        "field.availability",
        "The share of the loops that are in service. If absent, all are.",
        None,
        above=True,
    ),
    count("loop.collectors", "The number of collectors in series in one loop."),
    amount(
        "loop.extra_heat_capacity_j_m_k",
        "The loop's heat capacity for each metre of tube, besides that of the fluid and the wall.",
        1e6,
    ),
    share(
        "loop.pump_efficiency",
        "The pump's hydraulic power divided by its electric power.",
        0.85,
        above=True,
    ),
    count("field.loops", "The number of equal loops in parallel.", high=100_000),
    size("field.area_m2", "The aperture area of the whole field, in place of `loops`.", 1e8, None),
    size(
        "field.design_kw",
        "The field's heat output at the operating point of `heat`. It sizes the field in place of "
        "`loops` or `area_m2`.",
        1e7,
        None,
    ),
    *(
        key
        for side in ("cold", "hot")
        for key in (
            amount(
                f"piping.{side}_volume_m3",
                f"The volume of fluid in the piping on one loop's {side} side.",
                1e3,
            ),
            amount(
                f"piping.{side}_heat_capacity_j_k",
                f"The heat capacity of the piping on one loop's {side} side, without the fluid.",
                1e10,
            ),
            amount(
                f"piping.{side}_loss_w_k",
                f"The heat loss coefficient from the piping on one loop's {side} side to the air.",
                1e5,
            ),
        )
    ),
)
declare(
    "flow control",
    size(
        "operation.min_flow_kg_s",
        "The least flow through one loop under flow control. In a loop without a `[load]`, it also "
        "circulates at night.",
        5000,
        small=500,
    ),
    size(
        "operation.max_flow_kg_s",
        "The greatest flow through one loop under flow control. If that is not enough, a loop "
        "without a `[load]` defocuses.",
        5000,
        small=500,
    ),
)


def build_loop(read: Reader, path: FlowPath) -> Loop:
    """One loop of the field."""
    check_operation(read)
    outlet = read("operation.outlet_c")
    flows = ["mass_flow"] if outlet is None else ["min_flow", "max_flow"]
    flows = [f"operation.{name}_kg_s" for name in flows]
    with read.blaming(*flows):
        rates = [read(name) for name in flows]
        control = FixedFlow(*rates) if outlet is None else OutletControl(outlet, *rates)
    read.check_idle("flow control", "a loop without operation.outlet_c")
    loop = Loop(
        **_hardware(read, path),
        inlet_temperature=read("operation.inlet_c"),
        control=control,
        startup_temperature=read("operation.startup_c"),
        freeze_temperature=read("operation.freeze_c"),
        max_temperature=read("operation.max_c"),
        pump_efficiency=read("loop.pump_efficiency"),
    )
    settings = _settings(loop)  # with the defaults that the loop itself fills in
    read.otherwise("operation.startup_c", settings.startup)
    read.otherwise("operation.freeze_c", settings.freeze)
    read.otherwise("operation.max_c", settings.limit)
    return loop


_settings = filter_jit(settings_of)


def build_logged_loop(read: Reader, path: FlowPath, inlet: Real) -> Loop:
    """One loop with that usual `inlet` (K). A log takes the place of its control."""
    return Loop(
        **_hardware(read, path), inlet_temperature=as_real(inlet), control=FixedFlow(as_real(1))
    )


def _hardware(read: Reader, path: FlowPath) -> dict[str, Any]:
    def header(side: str) -> Header:
        names = "volume_m3", "heat_capacity_j_k", "loss_w_k"
        return Header(*(read(f"piping.{side}_{name}") for name in names))

    return {
        "receiver": path.receiver,
        "fluid": build_fluid(read),
        "collector_length": as_real(path.length),
        "collectors": read("loop.collectors"),
        "extra_heat_capacity": read("loop.extra_heat_capacity_j_m_k"),
        "cold_header": header("cold"),
        "hot_header": header("hot"),
    }


def availability_of(read: Reader) -> Array | None:
    """The share of the loops that are in service, if the case gives one."""
    return None if (share := read("field.availability")) is None else as_real(share)


def check_operation(read: Reader, inlet: bool = True) -> None:
    """Refuse temperatures or flows that are out of order. A system's `inlet` is its store's."""
    _check_order(read, "freeze_c", *["inlet_c"] * inlet, "startup_c", "outlet_c", "max_c")
    _check_order(read, "min_flow_kg_s", "max_flow_kg_s")


def _check_order(read: Reader, *names: str) -> None:
    values = {name: read.case.get(f"operation.{name}") for name in names}
    given = [(name, x) for name, x in values.items() if x is not None and not is_traced(x)]
    for index, (lower, low) in enumerate(given):
        for upper, high in given[index + 1 :]:
            may_equal = lower in ("freeze_c", "outlet_c", "min_flow_kg_s") or upper == "startup_c"
            if low > high or (low == high and not may_equal):
                raise read.error(
                    f"operation.{lower} ({low:g}) must be below operation.{upper} ({high:g}). "
                    "Change one of them."
                )


def loops_of(read: Reader, area: Real) -> Real:
    """How many loops of that `area` the field has; a part of one counts in proportion."""
    if (whole := read("field.area_m2")) is None:
        return read("field.loops")
    if "field.loops" in read.case:
        raise read.error("field.area_m2 gives the number of loops already. Take field.loops out.")
    return whole / area


def wet_bulb_of(read: Reader, weather: Weather) -> Array:
    """The air's wet bulb in each step, K."""
    air, pressure = as_real(weather.air_temperature), as_real(weather.pressure)
    return wet_bulb(air, humidity_of(read, weather), pressure)


def humidity_of(read: Reader, weather: Weather) -> Array:
    """The air's humidity ratio in each step, with a warning if that is an estimate."""
    if not is_traced(weather) and not weather.has_humidity:
        read.warn(
            "the weather has no usable dew point or relative humidity, so each day's lowest "
            "temperature stands for its dew point. That is too moist in a desert. Add a column "
            "'dew point'."
        )
    return _humidity_ratio(as_real(weather.dew_point), as_real(weather.pressure))


_humidity_ratio = jit(humidity_ratio)


def steady_ambient(read: Reader) -> tuple[Real, Real, Real]:
    """The temperature (K), wind (m/s) and pressure (Pa) of a case without weather."""
    return (
        read("operation.ambient_c"),
        read("operation.wind_m_s"),
        read("operation.air_pressure_kpa"),
    )


def air_of(read: Reader, weather: Weather, height: Real) -> tuple[Array, Array, Array]:
    """The same for each step of the `weather`, for a receiver at that usual `height` (m)."""
    wind = as_real(weather.wind_speed) * wind_factor(read, height)
    return as_real(weather.air_temperature), wind, as_real(weather.pressure)

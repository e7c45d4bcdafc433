"""The store that a case describes."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real, is_traced
from heliograd._errors import warn
from heliograd._programs import filter_jit
from heliograd._units import ZERO_CELSIUS
from heliograd.studies.case import Key, Reader, amount, celsius, count, declare, size, word
from heliograd.thermal import Fluid, RockBed, Tank
from heliograd.thermal.stores import MAX_SLICES

declare(
    "store",
    word(
        "store.type",
        "The kind of store. If absent, it follows from the system or from the store's other keys.",
        "tank rock-bed accumulator",
        None,
    ),
    size(
        "store.volume_m3",
        "The volume of a tank, a rock bed or an accumulator, or of the water in a steam drum.",
        1e6,
    ),
    word(
        "store.fluid",
        "The fluid in a store behind a heat exchanger; `same` is the collectors' fluid. The "
        "default in a power plant is `solar-salt`.",
        "water same solar-salt",
        "water",
    ),
    size("store.height_ratio", "A tank's height divided by its diameter.", 20, 2.0),
    amount(
        "store.loss_w_m2_k",
        "The heat loss coefficient of the store's surface. If absent, it is 1 W/(m2 K), but 0 for "
        "a rock bed or an integrated tank, and 0.4 in a power plant.",
        50,
        None,
    ),
    Key(
        "store.room_c",
        "The temperature around a tank or a rock bed. `outside` is the outdoor air.",
        20.0,
        "number or word",
        low=-100,
        high=1500,
        words=("outside",),
    ),
    celsius(
        "store.max_c",
        "The highest temperature to which the store is heated. If absent, it is 95 C, or 30 K "
        "above a supply hotter than 90 C, and at least 10 K above any `operation.outlet_c`.",
        None,
    ),
    celsius(
        "store.initial_c",
        "The store's starting temperature. If absent, it is that of the load's return, or in a "
        "`transient` the air's.",
        None,
    ),
    count(
        "store.nodes",
        "The number of layers in a tank or slices in a rock bed. If absent, a tank has 10 (4 if "
        "integrated), and a bed has 32 (200 in a `transient`).",
        None,
        MAX_SLICES,
    ),
    size("store.length_m", "The length of a rock bed along the flow.", 100),
    size(
        "store.area_m2",
        "The cross-section of a rock bed across the flow, in place of `volume_m3`.",
        1e5,
    ),
    word(
        "store.model",
        "The model of a rock bed: Schumann's two phases, or one temperature for air and rock.",
        "schumann infinite-ntu",
        "schumann",
    ),
    size("store.rock_diameter_m", "The diameter of the rocks in a rock bed.", 0.5, 0.02),
    Key(
        "store.rock_heat_j_kg_k",
        "The specific heat of the rock in a rock bed.",
        880.0,
        low=100,
        high=5000,
    ),
    size(
        "store.rock_conductivity_w_m_k",
        "The thermal conductivity of the rock in a rock bed, for the Biot number.",
        500,
        2.0,
    ),
    size(
        "store.bulk_density_kg_m3",
        "The density of a rock bed, including its voids.",
        10_000,
        1600.0,
    ),
    size(
        "store.surface_m2_m3",
        "The rocks' surface area per volume of a rock bed, for the Biot number. If absent, it is "
        "that of spheres with 40 % voids.",
        1e5,
        None,
    ),
    amount("store.conductivity_w_m_k", "The effective thermal conductivity along a rock bed.", 50),
)

OPEN_TANK = ZERO_CELSIUS + 95  # the usual limit
_TANK_WATER = 4e6  # Pa, under which water stays liquid to 250 C


def tank_water() -> Fluid:
    """Water that is under enough pressure for any tank."""
    return Fluid.water(_TANK_WATER)


def store_fluid(name: str, own: Fluid) -> Fluid:
    """What that value of `store.fluid` means, for collectors with their `own` fluid."""
    return own if name == "same" else tank_water() if name == "water" else Fluid.solar_salt()


def _room(read: Reader) -> Any:
    return None if isinstance(room := read("store.room_c"), str) else room


def build_tank(
    read: Reader, fluid: Fluid, usual: Real, highest: Real, integrated: bool = False
) -> Tank:
    """A tank of `fluid`, with its properties at the `usual` temperature."""
    loss, room = read("store.loss_w_m2_k", 0.0 if integrated else 1.0), None
    if not integrated:
        room = _room(read)
    with read.blaming("store.nodes"):
        return Tank(
            read("store.volume_m3"),
            loss,
            read("store.height_ratio"),
            room,
            as_real(highest),
            *_properties(fluid, as_real(usual)),
            read("store.nodes", 4 if integrated else 10),
            integrated,
        )


@filter_jit
def _properties(fluid: Fluid, temperature: Array) -> tuple[Array, Array, Array]:
    return tuple(x(temperature) for x in (fluid.density, fluid.specific_heat, fluid.conductivity))  # type: ignore[return-value]


def build_bed(read: Reader, air_heat: Real, highest: Real, slices: int) -> RockBed:
    """A rock bed for air of that specific heat."""
    if ("store.area_m2" in read.case) == ("store.volume_m3" in read.case):
        raise read.error("a rock bed needs store.length_m, and one of area_m2 and volume_m3.")
    length = read("store.length_m")
    area = (
        read("store.area_m2") if "store.area_m2" in read.case else read("store.volume_m3") / length
    )
    rock = read("store.rock_diameter_m"), read("store.bulk_density_kg_m3")
    heats = read("store.rock_heat_j_kg_k"), as_real(air_heat)
    walls = read("store.loss_w_m2_k", 0.0), read("store.conductivity_w_m_k"), _room(read)
    count, limit = read("store.nodes", slices), read("store.model") == "infinite-ntu"
    return RockBed(length, area, *rock, *heats, *walls, as_real(highest), count, limit)


def bed_figures(read: Reader, bed: RockBed, flow: Real) -> dict[str, Any]:
    """Its transfer units and Biot number at that flow, with a warning where its model is unfit."""
    surface = read.otherwise("store.surface_m2_m3", 3.6 / bed.rock_diameter)
    units = bed.transfer_units(flow)
    biot = bed.biot_number(jnp.maximum(flow, 1e-9), read("store.rock_conductivity_w_m_k"), surface)
    if not is_traced(units, biot):
        found = f"{read.case.name}: the bed has {units:.3g} transfer units and Bi = {biot:.3g}"
        if bed.infinite_ntu and (units <= 10 or biot >= 0.1):
            warn(
                f"{found}, and the infinite-NTU limit applies only above 10 and below 0.1. Use "
                'store.model = "schumann", smaller rocks or less flow.'
            )
        elif biot >= 0.1:
            warn(
                f"{found}. Above 0.1 a rock is not at one temperature, and the front is too sharp."
            )
    return {"transfer_units": units, "biot_number": biot}

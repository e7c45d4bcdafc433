"""The keys of stores, loads, whole systems and money."""

from heliograd.studies._key import REQUIRED, Key
from heliograd.studies._key_forms import amount, celsius, count, share, signed, size, word
from heliograd.thermal.stores import MAX_SLICES


def _weights(name: str, meaning: str) -> Key:
    return amount(name, meaning, 1e6, None, kind="numbers", continuous=False)


def _cost(name: str, meaning: str, default: object = 0.0) -> Key:
    return amount(f"economics.{name}", meaning, 1e12, default)


def _rate(name: str, meaning: str, default: float = 0.0) -> Key:
    return Key(f"economics.{name}", meaning, default, low=-0.1, high=0.5)


SYSTEM = (
    size("field.area_m2", "of all the apertures; in place of loops", 1e8, None),
    word(
        "system.type",
        "if absent, the one that the fluid and the load imply; only water is heated directly",
        "direct indirect thermosyphon integrated air flash boiler",
        None,
    ),
    share(
        "system.exchanger_effectiveness",
        "if absent, 0.75 where there must be one",
        None,
        above=True,
    ),
    amount("system.deadband_k", "by which the collectors must lead the store to run", 30, 2.0),
    amount("system.pump_w", "electric, in all; if absent, from the friction", 1e8, None),
    size(
        "system.step_min",
        "the longest time step; 7.5 with a parallel heater",
        60,
        15.0,
        continuous=False,
    ),
    signed("system.tank_lift_m", "thermosyphon: from collector top to tank bottom", 50, 0.3),
    size("system.collector_rise_m", "thermosyphon: from its inlet up to its outlet", 50, 1.0),
    size("system.pipe_diameter_m", "thermosyphon: the bore of its pipes", 1, 0.02),
    size("system.pipe_length_m", "thermosyphon: of both together", 500, 6.0),
    word(
        "store.type", "if absent, the one that the system or the keys imply", "tank rock-bed", None
    ),
    size("store.volume_m3", "of a tank, of a steam drum's water, or of a bed", 1e6),
    word(
        "store.fluid",
        "tank, behind an exchanger: or the `same` as the collectors'",
        "water same",
        "water",
    ),
    size("store.height_ratio", "tank: height / diameter", 20, 2.0),
    amount("store.loss_w_m2_k", "of its surface; if absent, 1, or 0 for a bed", 50, None),
    Key(
        "store.room_c",
        "around it",
        20.0,
        "number or word",
        low=-100,
        high=1500,
        words=("outside",),
    ),
    celsius("store.max_c", "if absent, 95, or 30 above a hotter supply", None),
    celsius("store.initial_c", "if absent, the load's return or else the air", None),
    count(
        "store.nodes",
        "if absent, 10 in a tank; in a bed, 32 or for `transient` 200",
        None,
        MAX_SLICES,
    ),
    amount("store.heat_capacity_j_k", "steam drum: of its steel", 1e12),
    Key(
        "store.max_pressure_bar", "steam drum: if absent, 1.5 x the load's", None, low=0.2, high=165
    ),
    size("store.length_m", "bed: along the flow", 100),
    size("store.area_m2", "bed: across it; in place of the volume", 1e5),
    word("store.model", "bed", "schumann infinite-ntu", "schumann"),
    size("store.rock_diameter_m", "bed", 0.5, 0.02),
    size("store.bulk_density_kg_m3", "bed: with its voids", 10_000, 1600.0),
    Key("store.rock_heat_j_kg_k", "bed: the rock's specific heat", 880.0, low=100, high=5000),
    size("store.rock_conductivity_w_m_k", "bed: for the Biot number", 500, 2.0),
    size("store.surface_m2_m3", "bed: likewise; if absent, of spheres with 40 % voids", 1e5, None),
    amount("store.conductivity_w_m_k", "bed: along its length", 50),
    Key("store.air_heat_j_kg_k", "bed, for `transient`: the air's", 1010.0, low=500, high=15_000),
    Key(
        "store.schedule",
        "for `transient`: each row holds from its hour on; a negative flow discharges",
        None,
        "rows",
        columns=(
            amount("from_h", "", 8784),
            signed("mass_flow_kg_s", "", 5000),
            celsius("inlet_c", ""),
        ),
    ),
    size("store.duration_h", "of a `transient`", 8784, 24.0, continuous=False),
    size("load.daily_kg", "hot water", 1e8, None),
    size("load.power_kw", "instead: heat, while it runs", 1e7, None),
    size("load.steam_kg_h", "instead: steam, while it runs", 1e7, None),
    size(
        "load.building_w_k",
        "instead: space heating, for each kelvin that the air is below the room",
        1e8,
        None,
    ),
    Key("load.file", "instead: a table of heat, water or steam", None, "path"),
    celsius("load.supply_c", "that it needs; if absent, 55 for hot water", REQUIRED, 1000),
    celsius("load.return_c", "or of the feed water; if absent, that of the mains", None, 1000),
    Key("load.room_c", "of a building", 20.0, low=0, high=40),
    Key("load.pressure_bar", "of the steam, absolute", low=0.2, high=100),
    amount("load.start_h", "each day, in standard time", 24, continuous=False),
    amount("load.end_h", "likewise; it may be the earlier", 24, 24.0, continuous=False),
    _weights("load.hourly", "instead: 24 factors from midnight; for hot water, proportions"),
    Key("load.days_per_week", "from Monday", 7, "whole", 1, 7),
    _weights("load.monthly", "12 factors from January"),
    word(
        "auxiliary.position",
        "`parallel` takes only solar heat that is hot enough",
        "series parallel",
        "series",
    ),
    size("auxiliary.max_kw", "if absent, it meets any load", 1e7, None),
    size("auxiliary.efficiency", "heat / fuel; for a heat pump, its COP", 10, 0.9),
    amount("day.start_h", "of a steam plant's heat-up, in solar time", 24, 7.0, continuous=False),
    Key("day.duration_h", "likewise", 5.0, low=0.1, high=24, continuous=False),
    _cost("fixed_cost", "in any one currency"),
    _cost("area_cost_per_m2", "of aperture"),
    _cost("mirror_cost_per_m2", "of mirror sheet, besides"),
    _cost("absorber_cost_per_m2", "of absorber surface, besides"),
    _cost("store_cost_per_m3", "of `store.volume_m3`"),
    share("economics.subsidy", "share of the investment"),
    _cost("fuel_price_per_kwh", "in the first year", REQUIRED),
    _cost("electricity_price_per_kwh", "for pumps and freeze heating; if absent, the fuel's", None),
    share("economics.maintenance", "in the first year / the investment before subsidy", 0.01),
    count("economics.years", "of its life", 20, 100),
    _rate("discount_rate", "a year", 0.06),
    _rate("fuel_inflation", "a year, of fuel and electricity"),
    _rate("inflation", "a year, of maintenance"),
    amount("economics.degradation", "of the solar heat, a year", 0.2),
    share("economics.loan_share", "of the investment"),
    _rate("loan_rate", "a year", 0.06),
    count("economics.loan_years", "if absent, its life", None, 100),
    share("economics.tax_rate", "saved on the loan's interest"),
    share("economics.resale", "at the end / the investment before subsidy"),
    amount("economics.fuel_co2_kg_per_kwh", "of fuel", 2, 0.2),
    amount("economics.electricity_co2_kg_per_kwh", "of electricity", 2, 0.4),
)

"""Absorption and adsorption cooling, as the load of any system that heats a liquid."""

from typing import NamedTuple, final

import jax
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, as_real, is_traced, ratio
from heliograd._programs import filter_jit
from heliograd._units import ZERO_CELSIUS
from heliograd.datasets import Weather
from heliograd.studies.case import Key, Reader, amount, celsius, declare, signed, size, word
from heliograd.studies.components import COOLING, HeatLoad, demand_of, load_rates, wet_bulb_of
from heliograd.studies.plans import Figures
from heliograd.studies.systems import Machine, Steps, Supply
from heliograd.thermal.machines import Chiller


class _Kind(NamedTuple):
    """A usual machine, with its temperatures in C."""

    machine: Chiller
    drives: tuple[float, float]  # its usual least and greatest hot water
    limits: tuple[float, float]  # of that, beyond which it is refused
    coldest_rejection: float


_KINDS = {
    # Fitted, over 75 to 95 C, to the single-effect LiBr cycle of Herold, Radermacher and Klein.
    "absorption": _Kind(
        Chiller(2.3736, 1.3852, 261.19, 1375.5, 337.7, 2225.4, 4210.0, 2340.8, 1680.0),
        (70.0, 95.0),
        (65.0, 110.0),
        22.0,
    ),
    # Assumed: silica gel and water, with a COP near 0.5.
    "adsorption": _Kind(
        Chiller(2.0, 1.4, 220.0, 0.0, 380.0, 2400.0, 3500.0, 5000.0, 2100.0),
        (60.0, 90.0),
        (50.0, 100.0),
        20.0,
    ),
}
_RATED_AT = tuple(ZERO_CELSIUS + x for x in (85.0, 30.0, 12.0))  # the three inlets
_COLDEST = ZERO_CELSIUS + 3  # of the chilled water as it leaves; the refrigerant is water
_COEFFICIENTS = (
    "a",
    "e",
    "cooling_slope_w_k",
    "cooling_offset_w",
    "drive_slope_w_k",
    "drive_offset_w",
)

declare(
    "use",
    word(
        "chiller.type",
        "The kind of chiller: single-effect LiBr absorption, or silica gel adsorption.",
        " ".join(_KINDS),
        "absorption",
    ),
    size(
        "chiller.rated_kw",
        "The chiller's cooling capacity with hot, cooling and chilled water entering at 85, 30 and "
        "12 C. Give this or the six coefficients of the characteristic equation.",
        1e6,
        None,
    ),
    size(
        "chiller.a",
        "The coefficient a in the chiller's characteristic temperature difference, ddt = t_hot - a "
        "t_cooling + e t_chilled. Give all six coefficients or none.",
        10,
        None,
    ),
    size(
        "chiller.e",
        "The coefficient e in the chiller's characteristic temperature difference, ddt = t_hot - a "
        "t_cooling + e t_chilled. Give all six coefficients or none.",
        10,
        None,
    ),
    size(
        "chiller.cooling_slope_w_k",
        "The slope s_e in the chiller's characteristic equation, cooling = s_e ddt + r_e.",
        1e8,
        None,
    ),
    signed(
        "chiller.cooling_offset_w",
        "The offset r_e in the chiller's characteristic equation, cooling = s_e ddt + r_e.",
        1e9,
        None,
    ),
    size(
        "chiller.drive_slope_w_k",
        "The slope s_g in the chiller's characteristic equation, driving heat = s_g ddt + r_g.",
        1e8,
        None,
    ),
    signed(
        "chiller.drive_offset_w",
        "The offset r_g in the chiller's characteristic equation, driving heat = s_g ddt + r_g.",
        1e9,
        None,
    ),
    *(
        size(
            f"chiller.{name}_flow_kg_s",
            f"The flow of {name} water through the chiller. If absent, it follows from the "
            "chiller's size.",
            1e5,
            None,
        )
        for name in ("hot", "cooling", "chilled")
    ),
    celsius(
        "chiller.min_drive_c",
        "The lowest temperature of the hot water that drives the chiller. If absent, it is 70 C, "
        "or 60 C for adsorption.",
        None,
    ),
    celsius(
        "chiller.max_drive_c",
        "The highest temperature of the hot water that drives the chiller. If absent, it is 95 C, "
        "or 90 C for adsorption.",
        None,
    ),
    Key(
        "chiller.chilled_c",
        "The temperature at which the chilled water returns to the chiller.",
        12.0,
        low=5,
        high=30,
    ),
    Key(
        "chiller.rejection",
        "The cooling water's inlet temperature in C, or whether the water comes from a `wet` or a "
        "`dry` cooler.",
        "wet",
        "number or word",
        low=10,
        high=60,
        words=("wet", "dry"),
    ),
    amount(
        "chiller.approach_k",
        "The amount by which the cooling water is warmer than the wet bulb (`wet`) or the air "
        "(`dry`).",
        30,
        5.0,
    ),
    amount(
        "chiller.electricity",
        "The electricity for the chiller's pumps and fans, as a share of the heat that it rejects.",
        0.3,
        0.025,
    ),
)


@final
class Cooling(Machine):
    section = "chiller"
    first = (
        *("cooling_kwh", "solar_cooling_kwh", "unmet_cooling_kwh", "cop", "cooling_capacity_w"),
        "machine_electricity_kwh",
    )
    product = COOLING

    wanted: Array  # W of cooling, in each step
    possible: Array  # what the machine can give of that
    rated: Array  # W
    capacity: Array  # W, with its hottest drive and its warmest cooling water
    electricity: Array

    @classmethod
    def read(cls, read: Reader, weather: Weather, flow: Real) -> tuple[Machine, HeatLoad]:
        kind = _KINDS[read("chiller.type")]
        chiller, drives, chilled = (
            _chiller(read, kind),
            _drives(read, kind),
            read("chiller.chilled_c"),
        )
        wanted, rejection = _cooling_load(read, weather), _rejection(read, weather, kind)
        given = wanted, tuple(map(as_real, drives)), rejection, as_real(chilled)
        (possible, heat, inlet, outlet), rated, capacity = _serving(chiller, *given)
        if not is_traced(possible, chiller, chilled):
            _check(read, wanted, possible, chilled - possible.max() / chiller.chilled_flow)
        use = cls(wanted, possible, rated, capacity, as_real(read("chiller.electricity")))
        return use, HeatLoad("heat", demand_of(read, heat, inlet, outlet), as_real(drives[1]))

    @property
    def rating(self) -> Real:
        return self.rated

    def series(self, supply: Supply) -> dict[str, Array]:
        asked, served = supply.demands[0].power, supply.served
        # A heater in the tank also runs while there is no load, so its part goes by the mean COP.
        element = (supply.more or {}).get("element", 0.0)
        heated = element * ratio((self.possible * served).sum(), (asked * served).sum())
        return {
            "cooling_w": self.possible * served,
            "solar_cooling_w": self.possible * ratio(supply.given[0], asked) - heated,
            "unmet_cooling_w": jnp.maximum(self.wanted - self.possible * served, 0),
            "drive_w": asked * served,
            "machine_electricity_w": self.electricity * (self.possible + asked) * served,
            "drive_c": supply.demands[0].supply - ZERO_CELSIUS,
        }

    def totals(self, year: Figures, steps: Steps) -> Figures:
        cop = ratio(year["cooling_kwh"], year["drive_kwh"])
        return {"cop": cop, "cooling_capacity_w": self.capacity}


@filter_jit
def _serving(
    chiller: Chiller, wanted: Array, drives: tuple, rejection: Array, chilled: Array
) -> tuple:
    capacity = chiller.capacity(drives[1], rejection[rejection.argmax()], chilled)
    # A machine that needs more than the usual rating's drive is rated at its own hottest.
    drive = jnp.where(drives[0] >= _RATED_AT[0], drives[1], _RATED_AT[0])
    return (
        chiller.serving(wanted, drives, rejection, chilled),
        chiller.capacity(drive, *_RATED_AT[1:]),
        capacity,
    )


def _chiller(read: Reader, kind: _Kind) -> Chiller:
    """The usual machine at the case's size, with any coefficients and flows of its own."""
    usual, own = kind.machine, [read(f"chiller.{name}") for name in _COEFFICIENTS]
    if 0 < (count := sum(x is not None for x in own)) < len(own):
        raise read.error(f"[chiller] needs all or none of {', '.join(_COEFFICIENTS)}.")
    if count:
        if "chiller.rated_kw" in read.case:
            raise read.error("the coefficients give the chiller's size. Take chiller.rated_kw out.")
        scale = own[2] / usual.cooling_slope
    else:
        scale = read.needed("chiller.rated_kw") / usual.capacity(*_RATED_AT)
        own = [usual.a, usual.e, *(scale * x for x in usual[2:6])]
    names, heats = ("hot", "cooling", "chilled"), (4210.0, 4180.0, 4200.0)  # J/(kg K)
    flows = [
        heat * read.otherwise(f"chiller.{name}_flow_kg_s", scale * rate / heat)
        for name, heat, rate in zip(names, heats, usual[6:], strict=True)
    ]
    return jax.tree.map(as_real, Chiller(*own, *flows))


def _drives(read: Reader, kind: _Kind) -> tuple[Real, Real]:
    least = read("chiller.min_drive_c", kind.drives[0])
    most = read("chiller.max_drive_c", kind.drives[1])
    low, high = (ZERO_CELSIUS + x for x in kind.limits)
    own = "chiller.a" in read.case  # its maker's coefficients may be those of a double effect
    if not is_traced(least, most) and not (least <= most and (own or low <= least <= most <= high)):
        raise read.error(
            f"this {read('chiller.type')} chiller is driven at {kind.limits[0]:g} to "
            f"{kind.limits[1]:g} C. Keep chiller.min_drive_c and max_drive_c in order and in that "
            "range, or give its own coefficients."
        )
    return least, most


def _cooling_load(read: Reader, weather: Weather) -> Array:
    """W in each step. A building's follows the air's excess over its room."""
    source, holds, rates = load_rates(read, weather, ("power_kw", "building_w_k", "file"))
    if holds not in (None, "power"):
        raise read.error(
            f"load.file holds {holds}, and a chiller's load is cooling. Name it load_kw."
        )
    if source == "building_w_k":
        return rates * jnp.maximum(as_real(weather.air_temperature) - read("load.room_c"), 0)
    return as_real(rates)


def _rejection(read: Reader, weather: Weather, kind: _Kind) -> Array:
    """The cooling water's inlet in each step, K. Its fans slow down to keep it warm enough."""
    air = as_real(weather.air_temperature)
    if not isinstance(source := read("chiller.rejection"), str):
        return ZERO_CELSIUS + source + 0 * air
    sink = wet_bulb_of(read, weather) if source == "wet" else air
    return jnp.maximum(sink + read("chiller.approach_k"), ZERO_CELSIUS + kind.coldest_rejection)


def _check(read: Reader, wanted: Array, possible: Array, coldest: Array) -> None:
    if wanted.any() and not possible.any():
        raise read.error(
            "this chiller gives no cooling: its drive is too cold for its cooling water. Raise "
            "chiller.max_drive_c or chiller.chilled_c, or change chiller.rejection."
        )
    if (short := 1 - possible.sum() / jnp.maximum(wanted.sum(), 1e-9)) > 0.01 and wanted.any():
        read.warn(
            f"the chiller is too small for {short:.1%} of the cooling, which reaches "
            f"{wanted.max() / 1e3:.4g} kW. Raise chiller.rated_kw or chiller.max_drive_c."
        )
    if coldest < _COLDEST:
        read.warn(
            f"the chilled water would leave at {coldest - ZERO_CELSIUS:.1f} C, near which the "
            "refrigerant freezes. Raise chiller.chilled_c or chiller.chilled_flow_kg_s."
        )

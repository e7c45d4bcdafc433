"""What the columns of a collector's test or log hold: their names, units and plausible values."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from heliograd._errors import InputError, suggest
from heliograd._units import DEGREE, HOUR, ZERO_CELSIUS
from heliograd.datasets.tables import name_key
from heliograd.datasets.weather import QUANTITIES, Quantity, slug, unit_factors

_AIR = QUANTITIES["air_temperature"]
_FLUXES = unit_factors(wm2=1, wsqm=1, kwm2=1e3, btuhft2=3.154591)
_POWERS = unit_factors(w=1, kw=1e3, mw=1e6, kjh=1 / 3.6, btuh=0.2930711)
_MASSES = unit_factors(kgs=1, kgmin=1 / 60, kgh=1 / HOUR, kghr=1 / HOUR, gs=1e-3, lbh=1.259979e-4)
_VOLUMES = unit_factors(
    m3s=1, m3h=1 / HOUR, ls=1e-3, lh=1e-3 / HOUR, gpm=6.30902e-5, cfm=4.719474e-4
)
_VOLUMES |= unit_factors(lmin=1e-3 / 60, lpm=1e-3 / 60, lph=1e-3 / HOUR)
SECONDS = unit_factors(s=1, sec=1, seconds=1, min=60, minutes=60, h=HOUR, hr=HOUR, hours=HOUR)
_USEFUL = "useful usefulheat usefulpower usefulgain heatgain heat power qu quseful qdot q"
_TIMES = "time", "date"
_TIME_NAMES = (
    "time elapsed elapsedtime timestamp timestamps datetime localtime t timeutc timestamputc "
    "timestampsutc datetimeutc"
)
_EXAMPLES = (
    "time time_utc date inlet_c inlet_k outlet_c outlet_k air_c air_k wind_m_s mass_flow_kg_s "
    "mass_flow_kg_h volume_flow_m3_s volume_flow_m3_h volume_flow_l_min heat_kw dni_w_m2 ghi_w_m2 "
    "dhi_w_m2 plane_global_w_m2 plane_beam_w_m2 plane_diffuse_w_m2 focus"
)
_FLOW = "flow flowrate"
_FLOW_HINT = "name the column with its unit, like 'Flow (kg/s)', 'Flow (kg/h)' or 'Flow (L/min)'"
_SYMBOLS = str.maketrans({"%": "pct", "\u03b7": "eta", "\u03b8": "theta", "\u1e41": "mdot"})


def _irradiance(aliases: str) -> Quantity:
    hint = "W/m2 is expected; for another unit name the column like 'Irradiance (kW/m2)'"
    return Quantity(aliases, _FLUXES, "wm2", (-50, 2000), (99999,), hint)


def _fluid(*places: str) -> Quantity:
    forms = "{0} t{0} {0}temp {0}temperature temp{0} temperature{0} fluid{0} {0}fluidtemperature"
    aliases = " ".join(forms.format(place) for place in places)
    return replace(_AIR, aliases=aliases, limits=(ZERO_CELSIUS - 80, 1800), codes=(999, 999.9))


def _angle(aliases: str) -> Quantity:
    units = unit_factors(deg=DEGREE, degrees=DEGREE, o=DEGREE, rad=1, mrad=1e-3)
    hint = "degrees from the normal are expected, under 90; or name the column like 'Angle (mrad)'"
    return Quantity(aliases, units, "deg", (-89.9 * DEGREE, 89.9 * DEGREE), (999, 999.9), hint)


KINDS = {
    "irradiance": _irradiance(
        "irradiance solarirradiance globalirradiance radiation solarradiation insolation poa "
        "poaglobal gpoa gti ghem gt g it planeglobal"
    ),
    "dni": _irradiance(QUANTITIES["dni"].aliases),
    "ghi": _irradiance(QUANTITIES["ghi"].aliases),
    "dhi": _irradiance(QUANTITIES["dhi"].aliases),
    "plane_beam": _irradiance("planebeam poadirect poabeam bti gbt"),
    "plane_diffuse": replace(  # often a difference of two sensors, which clouds can part
        _irradiance("planediffuse poadiffuse dti gdt"), limits=(-1000, 2000)
    ),
    "inlet": _fluid("inlet", "in", "i", "fi"),
    "outlet": _fluid("outlet", "out", "o", "fo", "exit", "e"),
    "mean": _fluid("mean", "m"),
    "air": replace(_AIR, aliases="air " + _AIR.aliases.replace(" temperature temp ", " ")),
    "useful": Quantity(
        _USEFUL, _POWERS, "w", (-1e9, 1e10), (), "W is expected; or name it like 'Heat (kW)'"
    ),
    "useful_flux": Quantity(_USEFUL, _FLUXES, "", (-2000, 2000), (), "W/m2 of the aperture"),
    "efficiency": Quantity(
        "efficiency thermalefficiency collectorefficiency eta eff",
        unit_factors(share=1, fraction=1, pct=0.01, percent=0.01),
        "share",
        (-2, 1.5),
        (),
        "a share of 1 is expected; for per cent name the column 'Efficiency (%)'",
    ),
    "mass_flow": Quantity(
        f"massflow massflowrate mdot {_FLOW} m", _MASSES, "", (-1, 5000), (), _FLOW_HINT
    ),
    "volume_flow": Quantity(
        f"volumeflow volumeflowrate volumetricflow vdot {_FLOW} q v",
        _VOLUMES,
        "",
        (-1e-3, 100),
        (),
        _FLOW_HINT,
    ),
    "incidence": _angle(
        "incidence incidenceangle incidentangle angleofincidence aoi angle theta longitudinal "
        "longitudinalangle thetal"
    ),
    "transverse": _angle("transverse transverseangle transversal thetat"),
    "wind": replace(QUANTITIES["wind_speed"], aliases=QUANTITIES["wind_speed"].aliases + " u"),
    "focus": Quantity(
        "focus infocus",
        unit_factors(share=1, pct=0.01, percent=0.01),
        "share",
        (0, 1.001),
        (),
        "a share of 1 is expected; for per cent name the column 'Focus (%)'",
    ),
    "time": Quantity(_TIME_NAMES, SECONDS, "", (0, 0), (), ""),
    "date": Quantity("date", {}, "", (0, 0), (), ""),
}
# Of two meanings of a name, the first holds. A single letter needs its unit, G apart.
_NAMES = {
    alias + unit: (kind, unit)
    for kind, quantity in reversed(KINDS.items())
    for alias in quantity.aliases.split()
    for unit in ("", *quantity.units)
    if unit or len(alias) > 1 or alias == "g"
    if alias not in ("i", "o", "e") and (alias, kind) != ("m", "mean")
}


def plain(text: str) -> str:
    return slug(text.translate(_SYMBOLS))


def meaning(name: str) -> tuple[str, str] | None:
    """A column's kind, and its unit, known or not."""
    stem, *bracketed = re.split(r"[(\[{]", name, maxsplit=1)
    if found := _NAMES.get(plain(name)):
        return found
    if bracketed and (found := _NAMES.get(plain(stem))):
        return found if found[1] else (found[0], plain(bracketed[0]))
    return None


class Column(NamedTuple):
    name: str  # as the file spells it
    unit: str


def assigned(names: Mapping[str, str]) -> dict[str, list[Column]]:
    """The column of each kind, from a user's `names` such as {"inlet_k": "te_in"}."""
    columns: dict[str, list[Column]] = {}
    for name, header in names.items():
        kind, unit = meaning(name) or ("", "")
        if not kind or (unit or KINDS[kind].usual) not in (
            *KINDS[kind].units,
            *[""] * (kind in _TIMES),
        ):
            raise InputError(f"No column can be named {name!r}. {suggest(name, _EXAMPLES.split())}")
        if kind in columns:
            raise InputError(f"Two columns are named as the {kind.replace('_', ' ')}. Keep one.")
        columns[kind] = [Column(header, "utc" if "utc" in slug(name) else unit)]
    return columns


def unassigned(header: Iterable[str], given: Mapping[str, list[Column]]) -> list[str]:
    """The `header`, with blanks for the names that are `given` a meaning."""
    taken = {name_key(columns[0].name) for columns in given.values()}
    return ["" if name_key(name) in taken else name for name in header]

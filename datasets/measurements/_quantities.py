"""What the columns of a collector's test or log hold: their names, units and plausible values."""

from dataclasses import replace

from heliograd._units import DEGREE, HOUR, ZERO_CELSIUS
from heliograd.datasets.tables import Quantity, Vocabulary, unit_factors
from heliograd.datasets.weather import FLUXES, QUANTITIES

AIR = QUANTITIES["air_temperature"]
_POWERS = unit_factors(w=1, kw=1e3, mw=1e6, kjh=1 / 3.6, btuh=0.2930711)
_MASSES = unit_factors(kgs=1, kgmin=1 / 60, kgh=1 / HOUR, kghr=1 / HOUR, gs=1e-3, lbh=1.259979e-4)
_VOLUMES = unit_factors(
    m3s=1, m3h=1 / HOUR, ls=1e-3, lh=1e-3 / HOUR, gpm=6.30902e-5, cfm=4.719474e-4
)
_VOLUMES |= unit_factors(lmin=1e-3 / 60, lpm=1e-3 / 60, lph=1e-3 / HOUR)
SHARES = unit_factors(share=1, fraction=1, pct=0.01, percent=0.01)
SECONDS = unit_factors(s=1, sec=1, seconds=1, min=60, minutes=60, h=HOUR, hr=HOUR, hours=HOUR)
_USEFUL = "useful usefulheat usefulpower usefulgain heatgain heat power qu quseful qdot q(?=.)"
_TIME_NAMES = (
    "time elapsed elapsedtime timestamps? datetime localtime t(?=.) (?:date)?time(?:stamps?)?utc"
)
_FLOW = "flow flowrate"
_FLOW_HINT = "name the column with its unit, like 'Flow (kg/s)', 'Flow (kg/h)' or 'Flow (L/min)'"


def _irradiance(name: str, aliases: str) -> Quantity:
    hint = "W/m2 is expected; for another unit name the column like 'Irradiance (kW/m2)'"
    return Quantity(f"{name}_w_m2", aliases, FLUXES, "wm2", (-50, 2000), (99999,), hint)


def _fluid(name: str, places: str, letters: str) -> Quantity:
    """A place is a name by itself, and a letter is one only with a word for the temperature."""
    forms = "t{0} {0}temp {0}temperature temp{0} temperature{0} fluid{0} {0}fluidtemperature"
    aliases = f"{places} " + forms.format(f"(?:{'|'.join([*places.split(), *letters])})")
    limits = ZERO_CELSIUS - 80, 1800
    return replace(
        AIR, example=f"{name}_c", aliases=aliases, limits=limits, codes=(999, 999.9), like=""
    )


def _angle(name: str, aliases: str, like: str) -> Quantity:
    units = unit_factors(deg=DEGREE, degrees=DEGREE, o=DEGREE, rad=1, mrad=1e-3)
    hint = "degrees from the normal are expected, under 90; or name the column like 'Angle (mrad)'"
    limits = -89.9 * DEGREE, 89.9 * DEGREE
    return Quantity(f"{name}_deg", aliases, units, "deg", limits, (999, 999.9), hint, like)


# A single letter needs its unit, G apart.
KINDS = {
    "irradiance": _irradiance(
        "irradiance",
        "irradiance solarirradiance globalirradiance radiation solarradiation insolation poa "
        "poaglobal gpoa gti ghem gt g it planeglobal",
    ),
    **{
        kind: replace(_irradiance(kind, QUANTITIES[kind].aliases), like=QUANTITIES[kind].like)
        for kind in ("dni", "ghi", "dhi")
    },
    "plane_beam": _irradiance("plane_beam", "planebeam poadirect poabeam bti gbt"),
    "plane_diffuse": replace(  # often a difference of two sensors, which clouds can part
        _irradiance("plane_diffuse", "planediffuse poadiffuse dti gdt"), limits=(-1000, 2000)
    ),
    "inlet": _fluid("inlet", "inlet in fi", "i"),
    "outlet": _fluid("outlet", "outlet out fo exit", "oe"),
    "mean": _fluid("mean", "mean", "m"),
    "air": replace(AIR, aliases="air " + AIR.aliases.replace(" temperature temp ", " "), like=""),
    "useful": Quantity(
        "heat_kw",
        _USEFUL,
        _POWERS,
        "w",
        (-1e9, 1e10),
        (),
        "W is expected; or name it like 'Heat (kW)'",
    ),
    "useful_flux": Quantity(
        "heat_w_m2", _USEFUL, FLUXES, "", (-2000, 2000), (), "W/m2 of the aperture"
    ),
    "efficiency": Quantity(
        "efficiency",
        "efficiency thermalefficiency collectorefficiency eta eff",
        SHARES,
        "share",
        (-2, 1.5),
        (),
        "a share of 1 is expected; for per cent name the column 'Efficiency (%)'",
    ),
    "mass_flow": Quantity(
        "mass_flow_kg_s",
        f"massflow massflowrate mdot {_FLOW} m(?=.)",
        _MASSES,
        limits=(-1, 5000),
        hint=_FLOW_HINT,
        like="flow",
    ),
    "volume_flow": Quantity(
        "volume_flow_m3_h",
        f"volumeflow volumeflowrate volumetricflow vdot {_FLOW} [qv](?=.)",
        _VOLUMES,
        limits=(-1e-3, 100),
        hint=_FLOW_HINT,
    ),
    "incidence": _angle(
        "incidence",
        "incidence incidenceangle incidentangle angleofincidence aoi angle theta longitudinal "
        "longitudinalangle thetal",
        r"inciden|\baoi\b",
    ),
    "transverse": _angle(
        "transverse", "transverse transverseangle transversal thetat", "transvers"
    ),
    "wind": replace(QUANTITIES["wind_speed"], aliases=QUANTITIES["wind_speed"].aliases + " u(?=.)"),
    "focus": Quantity(
        "focus",
        "focus infocus",
        SHARES,
        "share",
        (0, 1.001),
        (),
        "a share of 1 is expected; for per cent name the column 'Focus (%)'",
        "focus",
    ),
    "time": Quantity("time", _TIME_NAMES, SECONDS),
    "date": Quantity("date", "date"),
}
COLLECTOR = Vocabulary(
    KINDS,
    "irradiance inlet outlet air mass_flow",
    "no row names the columns of a collector's test. A cooker's log needs a case with a [meal].",
)
PLANT = Vocabulary(
    KINDS,
    "time inlet outlet air mass_flow irradiance",
    "no row names the columns of a plant's log. Besides those below it may have others, such as "
    "date, volume_flow_m3_h, heat_kw, plane_global_w_m2 or dni_w_m2.",
)

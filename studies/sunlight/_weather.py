"""The weather that a case is run in."""

from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd._units import HOUR
from heliograd.datasets import Weather, default_weather, read_weather
from heliograd.datasets.weather import Site, synthetic_weather
from heliograd.studies.case import Case, Key, Reader, amount, declare, named_columns, signed, word

declare(
    "",
    Key("weather.file", "The weather file to use when the command gives none.", None, "path"),
    signed(
        "weather.latitude_deg",
        "The site's latitude, positive to the north. If absent, it comes from the weather file.",
        90,
        None,
        continuous=False,
    ),
    signed(
        "weather.longitude_deg",
        "The site's longitude, positive to the east. If absent, it comes from the weather file.",
        180,
        None,
        continuous=False,
    ),
    signed(
        "weather.utc_offset_h",
        "The offset of the weather's clock from UTC. If absent, it comes from the file, or for a "
        "synthetic year from the longitude.",
        14,
        None,
        continuous=False,
    ),
    signed(
        "weather.elevation_m",
        "The site's height above sea level. If absent, it comes from the weather file.",
        9000,
        None,
        continuous=False,
    ),
    word(
        "weather.stamp",
        "What a row's timestamp marks: the start, middle or end of an interval, or an instant. If "
        "absent, it comes from the file or is inferred.",
        "start middle end instant",
        None,
    ),
    Key(
        "weather.clear_sky",
        "Whether to use a synthetic year without clouds, in place of a weather file.",
        False,
        "flag",
    ),
    *(
        Key(f"weather.monthly_{name}", meaning, None, "numbers", low, high, continuous=False)
        for name, meaning, low, high in (
            (
                "ghi_kwh_m2",
                "Each month's global horizontal irradiation, for a synthetic year in place of a "
                "weather file.",
                0,
                400,
            ),
            (
                "dni_kwh_m2",
                "Each month's direct normal irradiation, to go with `monthly_ghi_kwh_m2`. If "
                "absent, it is estimated.",
                0,
                800,
            ),
            (
                "air_c",
                "Each month's mean air temperature in a synthetic year, made from `clear_sky` or "
                "from monthly sums.",
                -70,
                50,
            ),
        )
    ),
    amount(
        "weather.mean_wind_m_s",
        "The wind speed at the anemometer in a synthetic year, made from `clear_sky` or from "
        "monthly sums.",
        30,
        3.0,
        continuous=False,
    ),
)

SITE_KEYS = {
    "latitude": "weather.latitude_deg",
    "longitude": "weather.longitude_deg",
    "utc_offset": "weather.utc_offset_h",
    "elevation": "weather.elevation_m",
    "stamp": "weather.stamp",
}


def weather_for(read: Reader, weather: Weather | PathLike | None) -> Weather:
    """The weather that a year uses for this case and argument."""
    if not isinstance(weather, Weather):
        path = read("weather.file") if weather is None else weather
        if weather is None and _is_made_up(read.case):
            return _made_up(read)
        if path is None:
            return default_weather()
        if not isinstance(path, str) and not hasattr(path, "__fspath__"):
            raise InputError(f"weather must be a Weather or a file; got {type(path).__name__}.")
        read.used.update(SITE_KEYS.values())
        site = {name: read.case.get(key) for name, key in SITE_KEYS.items()}
        weather = read_weather(path, **site, columns=named_columns(read))
    return weather


def has_weather(case: Case) -> bool:
    """Whether the case names a file, or describes a year to be made up."""
    return "weather.file" in case or _is_made_up(case)


def _is_made_up(case: Case) -> bool:
    monthly = any(name.startswith("weather.monthly_") for name in case)
    return monthly or bool(case.get("weather.clear_sky"))


def _made_up(read: Reader) -> Weather:
    def months(name: str, needed: bool = False) -> tuple[float, ...] | None:
        values = (read.needed if needed else read)(key := f"weather.monthly_{name}")
        if values is not None and len(values) != 12:
            raise read.error(f"{key} has {len(values)} numbers. Give twelve, from January on.")
        return None if values is None else tuple(values.tolist())

    clear = read("weather.clear_sky")
    ghi, dni = months("ghi_kwh_m2", not clear), months("dni_kwh_m2")
    if "weather.file" in read.case or (clear and (ghi or dni)):
        raise read.error("[weather] takes a file, or clear_sky, or monthly sums. Keep one of them.")
    for name in ("latitude", "longitude"):
        read.needed(SITE_KEYS[name])
    latitude, longitude = (read.case[SITE_KEYS[name]] for name in ("latitude", "longitude"))
    zone = read.otherwise("weather.utc_offset_h", round(longitude / 15) * HOUR) / HOUR
    site = Site(latitude, longitude, zone, read("weather.elevation_m", 0.0))
    air, wind = months("air_c", True), read("weather.mean_wind_m_s")
    with read.blaming("weather.monthly_ghi_kwh_m2", "weather.monthly_dni_kwh_m2"):
        return synthetic_weather(site, ghi, dni, air, wind)

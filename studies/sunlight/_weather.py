"""The weather that a case is run in."""

from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd.datasets import Weather, default_weather, read_weather
from heliograd.studies.case import Key, Reader, declare, signed, word

declare(
    "",
    Key("weather.file", "used when the command gives none", None, "path"),
    signed("weather.latitude_deg", "north; for a file that lacks it", 90, None, continuous=False),
    signed("weather.longitude_deg", "east; likewise", 180, None, continuous=False),
    signed("weather.utc_offset_h", "of the file's clock; likewise", 14, None, continuous=False),
    signed("weather.elevation_m", "likewise", 9000, None, continuous=False),
    word("weather.stamp", "where a row's time lies", "start middle end instant", None),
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
        if path is None:
            return default_weather()
        if not isinstance(path, str) and not hasattr(path, "__fspath__"):
            raise InputError(f"weather must be a Weather or a file; got {type(path).__name__}.")
        read.used.update(SITE_KEYS.values())
        weather = read_weather(
            path, **{name: read.case.get(key) for name, key in SITE_KEYS.items()}
        )
    return weather

"""Years that are made up from monthly means, against the real years that have those means.

python benchmarks/sites.py [WEATHER_FILE ...]

With no files it uses the three years that pvlib ships.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pvlib

from heliograd.datasets import Weather, read_weather
from heliograd.studies import annual, load_case


def monthly_means(year: Weather, lights: list[str]) -> dict[str, object]:
    """The keys of [weather] that describe the `year`."""
    site, rows = year.summary(), np.bincount(year.month)[1:]
    names = "latitude_deg", "longitude_deg", "elevation_m", "utc_offset_h", "mean_wind_m_s"
    keys = {name: site[name] for name in names}
    for name in lights:
        sums = np.bincount(year.month, getattr(year, name))[1:]
        keys[f"monthly_{name}_kwh_m2"] = sums * year.step / 3.6e6
    return keys | {
        "monthly_air_c": np.bincount(year.month, year.air_temperature)[1:] / rows - 273.15
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    data = Path(pvlib.__file__).parent / "data"
    for path in sys.argv[1:] or [data / x for x in ("723170TYA.CSV", "12839.tm2", "703165TY.csv")]:
        year = read_weather(path)
        for case in map(load_case, ("iso-9806", "ls2")):
            real = annual(case, year).delivered_kwh
            made = [
                case.replace({"weather": monthly_means(year, x)}) for x in (["ghi"], ["ghi", "dni"])
            ]
            alone, both = (float(annual(x).delivered_kwh / real - 1) for x in made)
            print(f"{year.name}, {case.name}: {alone:+.1%} from GHI, {both:+.1%} with DNI too")

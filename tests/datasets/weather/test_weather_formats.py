"""The published formats: real files, and files written here from pvlib's Greensboro year."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from heliograd import HeliogradWarning, InputError
from heliograd.datasets import default_weather, read_weather

PVLIB = Path(pvlib.__file__).parent / "data"
FIELDS = ("dni", "ghi", "dhi", "air_temperature", "wind_speed", "pressure", "sun", "month")
part_year = pytest.mark.filterwarnings("ignore:.*covers only")


@pytest.fixture(scope="module")
def year():
    return default_weather()


@pytest.fixture
def read(tmp_path):
    def read(lines, encoding="utf-8", end="\n", **options):
        (tmp_path / "w.dat").write_bytes(end.join(lines).encode(encoding))
        return read_weather(tmp_path / "w.dat", **options)

    return read


def rows(weather, template, count=480, hours=0.0):
    """`template` for each row, with `t` its start plus `hours`, and `h` its hour from 1 to 24."""
    starts = pd.DatetimeIndex(weather.times()[:count]) + pd.Timedelta(hours=hours - 0.5)
    columns = (getattr(weather, key)[:count].tolist() for key in FIELDS[:6])
    return [
        template.format(t=t, h=t.hour + 1, b=b, g=g, d=d, c=round(k - 273.15, 1), w=w, p=p)
        for t, b, g, d, k, w, p in zip(starts, *columns, strict=True)
    ]


def epw(weather, count=480, hours=0.0, comment=""):
    row = "{t:%Y,%m,%d},{h},0,?9,{c},0,50,{p},0,0,0,{g},{b},{d},0,0,0,0,0,{w}" + ",9" * 13
    return [
        'LOCATION,"São José, Airport",NC,USA,TMY3,723170,36.1,-79.95,-5.0,273.0',
        "DESIGN CONDITIONS,0",
        f"COMMENTS 2,{comment}",
        "DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31",
        *rows(weather, row, count, hours),
    ]


def nsrdb(weather, zone=-5):
    return [
        "Source,City,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,DNI Units",
        f"NSRDB,São José,36.1,-79.95,{zone},273,-5,w/m2",
        "Year,Month,Day,Hour,Minute,DNI,GHI,DHI,Temperature,Wind Speed,Pressure",
        *rows(weather, "{t:%Y,%m,%d,%H,%M},{b},{g},{d},{c},{w},{p}", hours=zone + 5.5),
    ]


def sam(weather):
    return [
        "Source,City,Latitude,Longitude,Time Zone,Elevation",
        "TMY3,São José,36.1,-79.95,-5,273",
        "Year,Month,Day,Hour,Beam,GHI,Diffuse,Tdry,Wspd,Pres",
        *rows(weather, "{t:%Y,%m,%d,%H},{b},{g},{d},{c},{w},{p}"),
    ]


def pvgis(weather):
    return [
        "Latitude (decimal degrees): 36.100",
        "Longitude (decimal degrees): -79.950",
        "Elevation (m): 273.0",
        "Irradiance Time Offset (h): 0.5",
        "month,year",
        "1,1990",
        "time(UTC),T2m,G(h),Gb(n),Gd(h),WS10m,SP",
        *rows(weather, "{t:%Y%m%d:%H%M},{c},{g},{b},{d},{w},{p}", hours=5),
        "",
        "PVGIS (c) European Union, 2001-2025",
    ]


def pvgis_epw(weather):
    return epw(weather, hours=5, comment="Irradiance Time Offset (h):-0.5")


def tmy3(_):
    return (PVLIB / "723170TYA.CSV").read_text().splitlines()[:482]


def excel(lines, separator=",", decimal="."):
    """As a spreadsheet saves it: rows padded, zeros dropped, the locale's marks and dates."""
    table = list(csv.reader(lines))
    width = max(map(len, table))

    def cell(text):
        text = re.sub(r"^0?(\d+)/0?(\d+)/", r"\2.\1." if decimal == "," else r"\1/\2/", text)
        text = re.sub(r"^0(\d:\d\d)$", r"\1", text.replace("24:00", "24:00:00"))
        if re.fullmatch(r"-?\d+\.?\d*", text):
            return f"{float(text):.10g}".replace(".", decimal)
        return f'"{text}"' if separator in text else text

    return [separator.join(map(cell, row + [""] * (width - len(row)))) for row in table]


@pytest.mark.parametrize(
    ("name", "form", "count", "dni", "ghi"),
    [
        ("daggett_nsrdb_tmy.csv", "NSRDB", 8760, 2798.58, 2129.19),
        ("phoenix_sam.csv", "SAM CSV", 8760, 2518.61, 2116.98),
        ("nsrdb_half_hourly.csv", "NSRDB", 17520, 2173.06, 1748.85),
        ("pvgis_tmy.csv", "PVGIS CSV", 8760, 1591.57, 1435.86),
        ("pvgis_tmy.json", "PVGIS JSON", 8760, 1591.57, 1435.86),
        ("pvgis_tmy.epw", "PVGIS EPW", 8760, 1591.57, 1435.86),
    ],
)
def test_public_samples(shared, name, form, count, dni, ghi):
    summary = read_weather(shared / "weather" / name).summary()
    assert (summary["format"], summary["rows"], summary["missing_rows"]) == (form, count, 0)
    assert [summary["dni_kwh_m2"], summary["ghi_kwh_m2"]] == pytest.approx([dni, ghi], abs=0.01)
    assert summary["closure_rms_w_m2"] < 15


@pytest.mark.parametrize("name", ["723170TYA.CSV", "703165TY.csv", "12839.tm2"])
def test_the_files_of_pvlib_read_as_its_own_readers_read_them(name):
    if name.endswith("tm2"):
        data, site = pvlib.iotools.read_tmy2(PVLIB / name)
        values = data[["DNI", "GHI", "DHI", "DryBulb", "Wspd", "Pressure"]] / [1, 1, 1, 10, 10, 1]
    else:
        data, site = pvlib.iotools.read_tmy3(PVLIB / name)
        values = data[["dni", "ghi", "dhi", "temp_air", "wind_speed", "pressure"]]
    weather = read_weather(PVLIB / name)
    expected = values.to_numpy() * [1, 1, 1, 1, 1, 100] + [0, 0, 0, 273.15, 0, 0]
    np.testing.assert_allclose([getattr(weather, key) for key in FIELDS[:6]], expected.T)
    summary = weather.summary()
    ours = [summary[k] for k in ("latitude_deg", "longitude_deg", "elevation_m", "utc_offset_h")]
    assert ours == pytest.approx([site[k] for k in ("latitude", "longitude", "altitude", "TZ")])
    assert summary["closure_rms_w_m2"] < 15
    assert np.bincount(weather.month)[1:4].tolist() == [744, 672, 744]


@part_year
@pytest.mark.parametrize(
    "write", [tmy3, epw, nsrdb, lambda year: nsrdb(year, 0), sam, pvgis, pvgis_epw]
)
@pytest.mark.parametrize(
    ("change", "options"),
    [
        (list, {"encoding": "latin-1", "end": "\r\n"}),
        (lambda lines: ["Weather data", "", *map(str.upper, lines)], {"end": "\n\n"}),
        (excel, {"encoding": "utf-8-sig"}),
        (lambda lines: excel(lines, ";", ","), {"encoding": "cp1252"}),
        (lambda lines: excel(lines, "\t", ","), {"encoding": "utf-16"}),
    ],
    ids=["latin-1", "title", "excel", "semicolons", "unicode-text"],
)
def test_every_format_however_saved_gives_the_same_weather(year, read, write, change, options):
    weather = read(change(write(year)), **options)
    for key in FIELDS[:6]:
        np.testing.assert_allclose(getattr(weather, key), getattr(year, key)[:480])
    # A part of a typical year keeps its own year.
    assert [str(t)[4:] for t in weather.times()] == [str(t)[4:] for t in year.times()[:480]]
    np.testing.assert_allclose(weather.sun_start, year.sun_start[:480], atol=0.012)
    assert (weather.elevation, weather.utc_offset) == (273, -5)


@part_year
def test_pvgis_json_equals_its_csv_and_older_files_lack_the_offset(year, read):
    location = {"latitude": 36.1, "longitude": -79.95, "elevation": 273}
    hours = [
        {key: text if "time" in key else float(text) for key, text in row.items()}
        for row in csv.DictReader(pvgis(year)[6:-2])
    ]
    content = {"inputs": {"location": location}, "outputs": {"tmy_hourly": hours}}
    with pytest.warns(HeliogradWarning, match="30 min behind"):
        read([json.dumps(content)])
    location["irradiance_time_offset"] = 0.5
    np.testing.assert_array_equal(read([json.dumps(content)]).sun, read(pvgis(year)).sun)
    with pytest.raises(InputError, match="truncated"):
        read([json.dumps(content)[:-50]])


@part_year
def test_epw_codes_are_reported_and_never_summed(year, read):
    lines = epw(year)
    cells = lines[4 + 252].split(",")
    cells[6], cells[9], cells[14], cells[21] = "99.9", "999999", "9999", "999"
    lines[4 + 252] = ",".join(cells)
    with pytest.warns(HeliogradWarning, match="1 missing .* line 257"):
        weather = read(lines)
    assert weather.name == "São José, Airport"
    assert np.flatnonzero(weather.missing).tolist() == [252]
    assert year.dni[252] > 0
    assert weather.dni.sum() == year.dni[:480].sum() - year.dni[252]
    for key in ("air_temperature", "wind_speed", "pressure"):
        assert getattr(weather, key)[252] == pytest.approx(getattr(year, key)[[251, 253]].mean())


@pytest.mark.parametrize(("name", "zone"), [("723170TYA.CSV", -5), ("703165TY.csv", -9)])
def test_half_an_hour_is_noticed_even_at_a_dull_site(name, zone):
    with pytest.warns(HeliogradWarning, match="30 min behind"):
        read_weather(PVLIB / name, utc_offset=zone + 0.5)


@pytest.mark.parametrize("label", ["1990", "1996"])
def test_an_epw_with_a_leap_day_has_8784_rows(year, read, label):
    lines = [re.sub("^1990,02", f"{label},02", line) for line in epw(year, 8760)]
    end = 4 + 59 * 24
    lines[end:end] = [line.replace(",02,28,", ",02,29,", 1) for line in lines[end - 24 : end]]
    weather = read(lines)
    assert (len(weather), (weather.month == 2).sum()) == (8784, 29 * 24)


@part_year
def test_an_epw_of_half_hours(year, read):
    lines = epw(year)
    lines[4:] = [x.replace(",0,?9", f",{minute},?9") for x in lines[4:] for minute in (30, 60)]
    with pytest.warns(HeliogradWarning):
        weather = read(lines)
    assert (weather.step, str(weather.times()[0])) == (1800, "1990-01-01T00:15:00")
    assert weather.dni.sum() == 2 * year.dni[:480].sum()


@part_year
def test_a_vendors_brackets_and_an_overridden_header(year, read):
    lines = tmy3(year)
    lines[0] = lines[0].replace("36.100", "361.00")
    lines[1] = lines[1].replace("DNI (W/m^2)", "DNI (W/m^2").replace("GHI (W/m^2)", "GHI [W/m²)")
    with pytest.raises(InputError, match="latitude must be"):
        read(lines)
    np.testing.assert_array_equal(read(lines, latitude=36.1).dni, year.dni[:480])


@pytest.mark.parametrize(("name", "cut"), [("723170TYA.CSV", 27), ("12839.tm2", 26)])
def test_a_truncated_file_is_reported(read, name, cut):
    lines = (PVLIB / name).read_text().splitlines()[:255]
    with pytest.warns(HeliogradWarning) as caught:
        weather = read([*lines[:-1], lines[-1][:cut]])
    first, second = (str(warning.message) for warning in caught)
    assert "line 255 is cut short" in first
    assert f"covers only {len(weather) / 24:.2f} days" in second


@pytest.mark.parametrize("text", ["hello", "a,b\n1,2", '{"a": 1}', "<html></html>"])
def test_another_kind_of_file_is_refused(read, text):
    with pytest.raises(InputError, match=r"w\.dat.*PVGIS"):
        read([text])

"""A user's own CSV, the checks on any weather, and the `Weather` object."""

import json
import warnings

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliograd import HeliogradWarning, InputError
from heliograd.datasets import Weather, read_weather

SITE = {"latitude": -33.9, "longitude": 151.2, "utc_offset": 10}


def clear(start="2021-03-05", days=10, minutes=60, stamp="start", site=SITE):
    """A frame of cloudless weather that closes exactly."""
    time = pd.date_range(start, periods=days * 1440 // minutes, freq=f"{minutes}min")
    up = Weather.from_arrays(time, dni=0, air_temperature=290, stamp=stamp, **site).sun[:, 2]
    up = np.maximum(up, 0)
    dni = np.round(950 * up**0.3)
    ghi = np.round(dni * up + 100 * up)
    columns = {"dni": dni, "ghi": ghi, "dhi": np.round(100 * up), "temp": 15 + np.round(9 * up)}
    return pd.DataFrame({"time": time, **columns, "wind": 3.0})


@pytest.fixture
def read(tmp_path):
    def read(frame, **options):
        frame.to_csv(tmp_path / "own.csv", index=False)
        return read_weather(tmp_path / "own.csv", **(SITE | options))

    return read


def assert_holds(weather, frame, middle=30):
    np.testing.assert_allclose(weather.dni, frame.dni)
    np.testing.assert_allclose(weather.air_temperature, frame.temp + 273.15)
    np.testing.assert_array_equal(weather.times(), frame.time + pd.Timedelta(minutes=middle))


@pytest.mark.parametrize(
    "columns",
    [
        {"Timestamp": "%Y-%m-%dT%H:%M:%S.000"},
        {"time": "%d/%m/%Y %H:%M"},
        {"time": "%m/%d/%y %I:%M %p"},
        {"Date/Time": "%d.%m.%Y %H:%M:%S"},
        {"date": "%d %b %Y %H:%M"},
        {"time": "%B %d, %Y %I %p"},
        {"time": "%Y%m%d%H%M"},
        {"": "%Y/%m/%d %H:%M"},
        {"Date": "%d-%b-%y", "Time": "%H:%M"},
        {"Date": "%Y%m%d", "Time": "%H%M"},
        {"Date": "%Y-%m-%d", "Hour": "%H"},
        {"Year": "%Y", "Month": "%m", "Day": "%d", "Hour": "%H", "Minute": "%M"},
    ],
    ids=str,
)
@pytest.mark.parametrize("days", [3, 10])
def test_spellings_of_time(read, columns, days):
    frame = clear(days=days)
    times = pd.DataFrame({name: frame.time.dt.strftime(form) for name, form in columns.items()})
    assert_holds(read(times.join(frame.drop(columns="time"))), frame)


def test_serial_days_unix_time_and_a_utc_column(read):
    frame = clear()
    seconds = (frame.time - pd.Timestamp(0)).dt.total_seconds()
    assert_holds(read(frame.assign(time=(seconds / 86_400 + 25_569).round(5))), frame)
    assert_holds(read(frame.assign(time=seconds - 36_000), utc_offset=None), frame)
    utc = frame.assign(time=frame.time - pd.Timedelta(hours=10))
    assert_holds(read(utc.rename(columns={"time": "Time (UTC)"})), frame)


def test_offsets_carry_a_file_through_daylight_saving(read):
    frame = clear("2021-03-30")
    local = frame.time.dt.tz_localize("Etc/GMT-10").dt.tz_convert("Australia/Sydney")
    assert_holds(read(frame.assign(time=local), utc_offset=None), frame)
    site = SITE | {"utc_offset": None, "stamp": "start"}
    air = frame.temp + 273.15
    assert_holds(Weather.from_arrays(local, dni=frame.dni, air_temperature=air, **site), frame)


def test_one_day_that_reads_both_ways_is_refused_unless_its_name_tells(read):
    frame = clear(days=1)
    format_time = frame.assign(time=frame.time.dt.strftime("%d/%m/%Y %H:%M"))
    with pytest.raises(InputError, match=r"line 2.*day or the month first"):
        read(format_time)
    assert_holds(read(format_time.rename(columns={"time": "Time (DD/MM/YYYY HH:MM)"})), frame)


@pytest.mark.parametrize(("stamp", "middle"), [("start", 30), ("end", -30), ("instant", 0)])
def test_closure_tells_what_a_stamp_marks(read, stamp, middle):
    frame = clear(stamp=stamp)
    weather = read(frame)
    assert_holds(weather, frame, middle)
    assert weather.summary()["closure_rms_w_m2"] < 1


def test_a_zone_of_five_and_a_half_hours_and_a_site_above_the_table(tmp_path):
    frame = clear(minutes=10, site={"latitude": 27, "longitude": 73, "utc_offset": 5.5})
    header = "# Latitude: 27\nLongitude,73\nTime zone = 5.5\n"
    (tmp_path / "w.csv").write_text(header + frame[::-1].to_csv(index=False))
    weather = read_weather(tmp_path / "w.csv", stamp="start")
    assert_holds(weather, frame, 5)
    assert (weather.step, weather.utc_offset, weather.name) == (600, 5.5, "w")


def test_a_leap_day_is_kept_and_is_no_gap_if_left_out(read):
    frame = clear("2020-02-25")
    assert_holds(read(frame), frame)
    weather = read(frame[frame.time.dt.day != 29])
    assert np.bincount(weather.month)[2:].tolist() == [4 * 24, 5 * 24]


def test_several_years_stay_apart(read):
    frame = clear("2019-07-01", days=730)
    assert_holds(read(frame, stamp="start"), frame)


def test_absent_rows_are_dark_and_their_air_is_interpolated(read):
    frame = clear()
    with pytest.warns(HeliogradWarning, match="3 of 240 rows are absent.*05 Mar 09:00"):
        weather = read(frame.drop([9, 10, 11]))
    assert np.flatnonzero(weather.missing).tolist() == [9, 10, 11]
    assert weather.dni.sum() == frame.dni.drop([9, 10, 11]).sum()
    assert weather.air_temperature[10] == pytest.approx(frame.temp[[8, 12]].mean() + 273.15)


@pytest.mark.parametrize("code", [9999, -999, -9900, 5000, "", "NA", "fault"])
def test_a_code_counts_as_zero_and_is_flagged(read, code):
    frame = clear().astype({"dni": object})
    frame.loc[12, "dni"] = code
    with pytest.warns(HeliogradWarning, match="'dni' has 1 missing.*line 14"):
        weather = read(frame)
    assert weather.dni.sum() == frame.dni.drop(12).sum()
    assert weather.summary()["missing_rows"] == 1


def test_duplicates_are_not_summed(read):
    frame = clear()
    with pytest.warns(HeliogradWarning, match="line 242 repeats.*line 12; 5 duplicate"):
        assert_holds(read(pd.concat([frame, frame[10:15]])), frame)


def test_units_in_names_are_converted(read):
    frame = clear(minutes=30)
    other = {
        "time": frame.time,
        "DNI [kW/m²]": frame.dni / 1000,
        "ghi_wh_m2": frame.ghi / 2,
        "Diffuse (kJ/m2)": frame.dhi * 1.8,
        "Temperature (°F)": frame.temp * 1.8 + 32,
        "Wind speed (km/h)": 18,
        "Pressure": 999,
    }
    weather = read(pd.DataFrame(other))
    assert_holds(weather, frame, 15)
    np.testing.assert_allclose([weather.ghi, weather.dhi], [frame.ghi, frame.dhi])
    assert [weather.wind_speed[0], weather.pressure[0]] == pytest.approx([5, 99_900])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.assign(dni=f.dni * 3.6), "'dni'.*kJ/m2"),
        (lambda f: f.assign(dni=f.dni * 3600), "'dni'.*kJ/m2"),
        (lambda f: f.assign(dni=f.dni / 1e3, ghi=f.ghi / 1e3, dhi=f.dhi / 1e3), "kW/m2"),
        (lambda f: f.assign(temp=f.temp + 273.15), "'temp'.*kelvin"),
        (lambda f: f.assign(temp=f.temp * 1.8 + 32), "'temp'.*Fahrenheit"),
        (lambda f: f.assign(temp=f.temp.astype(str) + " C"), "line 2.*without units"),
        (lambda f: f.rename(columns={"dni": "DNI (BTU)"}), "unit is not known"),
        (lambda f: f.assign(DNI=0), "same quantity"),
        (lambda f: f.drop(columns=["dni", "dhi"]), "Add a column 'DNI'"),
        (lambda f: f.drop(columns="time"), "date and the time"),
        (lambda f: f[::3], "3 hours apart"),
        (lambda f: f[:1], "two or more"),
        (lambda f: f.assign(time=f.time.dt.strftime("%F %I:%M")), "24-hour clock"),
        (lambda f: f.assign(time=f.time.mask(f.index == 5, "2021-03-05 05:20")), "line 7.*step"),
        (lambda f: f.assign(time=f.time.mask(f.index == 5, "2021-08-05 05:00")), "line 7.*jumps"),
        (lambda f: f.assign(time=f.time.astype(str).mask(f.index == 5, "?")), "line 7.*a date"),
    ],
)
def test_a_fault_is_named(read, change, message):
    with pytest.raises(InputError, match=rf"own\.csv.*{message}"):
        read(change(clear()))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"latitude": None, "utc_offset": None}, "Give latitude.*utc_offset"),
        ({"latitude": 151.2}, "latitude must be"),
        ({"elevation": np.nan}, "elevation must be"),
        ({"utc_offset": "ten"}, "utc_offset must be"),
        ({"stamp": "midle"}, "Did you mean 'middle'"),
    ],
)
def test_a_bad_site_is_refused(read, options, message):
    with pytest.raises(InputError, match=message):
        read(clear(), **options)


@pytest.mark.parametrize(
    ("options", "guess"),
    [
        ({"utc_offset": 11}, "1 h behind"),
        ({"stamp": "middle"}, "30 min behind"),
        ({"utc_offset": 0}, "10 h ahead"),
        ({"utc_offset": -2}, "12 h"),
        ({"longitude": -151.2}, "longitude's sign"),
        ({"latitude": 33.9}, "latitude's sign"),
    ],
)
def test_a_wrong_clock_or_site_is_guessed(read, options, guess):
    with pytest.warns(HeliogradWarning, match=f"disagree.*{guess}"):
        read(clear("2021-01-05"), **({"stamp": "start"} | options))


def test_dni_alone_is_checked_against_the_night(read):
    with pytest.warns(HeliogradWarning) as caught:
        weather = read(clear().drop(columns=["ghi", "dhi", "wind"]), utc_offset=8, stamp="start")
    clock, diffuse, wind = (str(warning.message) for warning in caught)
    assert "below the horizon" in clock
    assert "2 h ahead" in clock
    assert "diffuse light counts as zero" in diffuse
    assert "2 m/s is assumed" in wind
    assert weather.summary()["closure_rms_w_m2"] is None


def test_a_third_irradiance_follows_from_two(read):
    frame = clear()
    np.testing.assert_allclose(
        read(frame.drop(columns="ghi"), stamp="start").ghi, frame.ghi, atol=1
    )
    np.testing.assert_allclose(
        read(frame.drop(columns="dhi"), stamp="start").dhi, frame.dhi, atol=1
    )
    with pytest.warns(HeliogradWarning, match="derived from GHI and DHI"):
        weather = read(frame.drop(columns="dni"), stamp="start")
    high = weather.sun[:, 2] > 0.1
    np.testing.assert_allclose(weather.dni[high], frame.dni[high], atol=10)
    assert (weather.dni[~high] <= frame.dni[~high] + 15).all()


def test_two_sites_and_years_share_one_compilation(read):
    traces = []

    @jax.jit
    def beam(weather):
        traces.append(None)
        return (weather.dni * weather.sun[:, 2]).sum() * weather.step, weather

    first = read(clear())
    times = clear("1999-08-01").time
    site = {"latitude": 50, "longitude": 8, "utc_offset": 1}
    beam(Weather.from_arrays(times, dni=0, air_temperature=280, name="Mainz", **site))
    energy, passed = beam(first)
    assert len(traces) == 1
    assert energy == pytest.approx((first.ghi - first.dhi).sum() * 3600, rel=1e-3)
    assert (passed.name, passed.times()[0]) == ("own", first.times()[0])
    assert json.loads(json.dumps(first.summary(), allow_nan=False))["rows"] == 240
    with pytest.raises(ValueError, match="read-only"):
        first.dni[0] = 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"air_temperature": 20}, "SI units"),
        ({"dni": [1, 2]}, "24 numbers"),
        ({"times": np.arange(24)}, "datetime64"),
        ({"times": []}, "datetime64"),
        ({"times": ["01/02/2021", "soon"]}, "ISO"),
    ],
)
def test_bad_arrays_are_refused(options, message):
    good = {"times": clear(days=1).time, "dni": 0, "air_temperature": 290}
    with pytest.raises(InputError, match=message):
        Weather.from_arrays(**(good | SITE | options))


@given(st.lists(st.tuples(st.integers(0, 1200), st.text('0189,;.:-"e\n ', max_size=4)), max_size=4))
def test_a_mangled_file_gives_finite_weather_or_a_message(tmp_path_factory, edits):
    path = tmp_path_factory.getbasetemp() / "mangled.csv"
    text = clear(days=1).to_csv(index=False)
    for place, piece in edits:
        text = text[:place] + piece + text[place + 2 :]
    path.write_text(text)
    with warnings.catch_warnings(action="ignore", category=HeliogradWarning):
        try:
            sound = all(np.isfinite(x).all() for x in jax.tree.leaves(read_weather(path, **SITE)))
        except InputError as error:
            sound = str(error).startswith(str(path))
    assert sound

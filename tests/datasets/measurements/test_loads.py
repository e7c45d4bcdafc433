"""Tables of loads."""

import calendar

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliograd import HeliogradWarning, InputError
from heliograd.datasets.measurements._loads import read_load

HOURS = np.datetime64("2001-01-01T00:30") + np.arange(8760) * np.timedelta64(1, "h")  # a Monday
DAY = np.arange(24.0)


def read(tmp_path, header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    (tmp_path / "load.csv").write_text("\n".join([header, *rows]), "utf-8")
    return read_load(tmp_path / "load.csv")


def stamps(first, count, minutes=60):
    return np.datetime64(first) + np.arange(count) * np.timedelta64(minutes, "m")


@pytest.mark.parametrize(
    ("header", "kind", "factor"),
    [
        ("load_kw", "power", 1e3),
        ("Heat demand (MW)", "power", 1e6),
        ("Load [kWh]", "power", 1e3),
        ("load\nkW", "power", 1e3),
        ("A factory\n\nheat in kWth", "power", 1e3),
        ("Hot water (L)", "water", 1 / 3600),
        ("draw_kg_h", "mass", 1 / 3600),
        ("Steam (t per h)", "steam", 1 / 3.6),
    ],
)
def test_names_and_units(tmp_path, header, kind, factor):
    table = read(tmp_path, header, DAY)
    assert table.kind == kind
    assert table.over(HOURS, 3600) == pytest.approx(np.tile(DAY, 365) * factor, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("hour", range(24)),
        ("Hour", range(1, 25)),
        ("time", [f"{h:02}:00" for h in range(24)]),
        ("time", [f"{h:02}:30" for h in range(24)]),
        ("timestamp", stamps("2023-06-14T00:00", 24)),
        ("Date", stamps("2023-06-14T01:00", 24)),
    ],
)
def test_a_day_s_stamps_may_begin_end_or_halve_their_rows(tmp_path, name, times):
    found = read(tmp_path, f"{name},load_w", times, DAY).over(HOURS, 3600)
    assert found == pytest.approx(np.tile(DAY, 365))


def test_a_week_keeps_its_days_and_a_year_its_dates(tmp_path):
    week = read(
        tmp_path, "time,load_w", stamps("2023-06-14T00:00", 168), np.repeat(np.arange(7), 24)
    )
    assert week.over(HOURS[:168:24], 3600).tolist() == [5, 6, 0, 1, 2, 3, 4]  # from a Wednesday
    for first in ("2024-01-01T00:00", "2023-07-01T00:00"):  # both hold a leap day
        times = stamps(first, 8784)
        months = times.astype("M8[M]").astype(int) % 12
        year = read(tmp_path, "time,load_w", times, months).over(HOURS, 3600)
        assert year == pytest.approx(HOURS.astype("M8[M]").astype(int) % 12)
    counted = read(tmp_path, "hour,load_w", range(1, 8761), range(8760))
    assert counted.over(HOURS, 3600) == pytest.approx(np.arange(8760))


@pytest.mark.parametrize("name", ["t", "hr", "Time of day", "hour_ending", "interval_start"])
def test_a_day_need_not_begin_at_midnight(tmp_path, name):
    hours = np.roll(np.arange(24), -6)
    assert read(tmp_path, f"{name},Q_kW", hours, hours).over(HOURS[:24], 3600) == pytest.approx(
        1e3 * DAY
    )


def test_months_weekdays_and_zones_place_their_rows(tmp_path):
    months = np.roll(np.arange(1, 13), 6)
    for labels in (months, [calendar.month_name[month] for month in months]):
        assert read(tmp_path, "month,load_w", labels, months).over(HOURS[:1], 3600) == 1
    days = read(tmp_path, "day,load_w", ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"], range(7))
    assert days.over(HOURS[:168:24], 3600).tolist() == [1, 2, 3, 4, 5, 6, 0]
    zoned = read(tmp_path, "when,load_w", [f"{x}Z" for x in stamps("2023-06-14T00:00", 24)], DAY)
    assert zoned.over(HOURS[:24], 3600, -8 * 3600) == pytest.approx(np.roll(DAY, -8))


def test_twelve_rows_are_months(tmp_path):
    found = read(tmp_path, "month,heat_kwh", range(1, 13), [744] * 12).over(HOURS, 3600)
    assert found[[0, 800, -1]] == pytest.approx([1000, 744_000 / 672, 1000])


@given(st.sampled_from([24, 96, 365]), st.sampled_from([600, 3600, 10800]), st.integers(0, 999))
def test_any_step_of_the_weather_keeps_the_total(tmp_path_factory, rows, step, seed):
    amounts = np.random.default_rng(seed).integers(0, 50, rows)
    table = read(tmp_path_factory.mktemp("load"), "water_kg", amounts)
    middles = np.datetime64("2001-01-01", "s") + np.arange(step // 2, 365 * 86400, step).astype(
        "m8[s]"
    )
    total = amounts.sum() * (1 if rows == 365 else 365)
    assert table.over(middles, step).sum() * step == pytest.approx(total, rel=1e-5)


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        ("load", [DAY], "no column is named as a load with its unit"),
        ("load_kw,water_l", [DAY, DAY], "are both loads"),
        ("hour,load_kw", [DAY, [*DAY[:5], "", *DAY[6:]]], "line 7.*the cell is empty; 1 rows"),
        ("load_kw", [[*DAY[1:], -9999]], "line 25.*'-9999' is no load"),
        ("hour,load_kw", [np.delete(DAY, [7, 8]), DAY[2:]], "line 9: there is a gap of 2 h"),
        ("hour,load_kw", [[0, *DAY[:-1]], DAY], "line 3: the time does not rise evenly"),
        ("month,load_kw", [range(12, 0, -1), DAY[:12]], "line 3: this month does not follow"),
        ("Heating load (kW),Power (kW)", [DAY, DAY], "are both loads"),
        ("month,load_kw", [calendar.month_abbr[1:], ["NaN", *DAY[:11]]], "line 2.*'NaN' is no"),
        ("load_kw", [np.ones(8759)], "8,759 rows cover an unknown time"),
        ("time,load_kw", [stamps("2023-06-14T00:00", 72), np.ones(72)], "cover 3 days"),
    ],
)
def test_gaps_and_other_faults_are_named(tmp_path, header, columns, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, header, *columns)


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        (
            "Billing month",
            ["Jul", "Aug", "Sep", "Oct", "Nov", "Dec", "Jan", "Feb", "Mar", "Apr", "May", "Jun"],
        ),
        (
            "Monat",
            [
                "Juli",
                "August",
                "Sept",
                "Okt",
                "Nov",
                "Dez",
                "Januar",
                "Feb",
                "März",
                "April",
                "Mai",
                "Juni",
            ],
        ),
        (
            "mois",
            [
                "juillet",
                "août",
                "sept",
                "oct",
                "nov",
                "déc",
                "janv",
                "févr",
                "mars",
                "avril",
                "mai",
                "juin",
            ],
        ),
        ("Billing month", np.roll(range(1, 13), 6)),
        *(
            (
                "Period",
                [f"{x.item():{form}}" for x in np.arange("2022-07", "2023-07", dtype="M8[M]")],
            )
            for form in ("%b-%y", "%B %Y", "%Y-%m", "%m/%Y", "%d/%m/%Y", "%m/%d/%Y", "%Y-%m-%d")
        ),
    ],
)
def test_months_are_read_as_named(tmp_path, name, labels):
    table = read(tmp_path, f"No,{name},load_w", range(1, 13), labels, np.roll(range(12), 6))
    assert table.over(HOURS, 3600) == pytest.approx(HOURS.astype("M8[M]").astype(int) % 12)


def test_a_column_that_may_be_the_time_is_named_and_can_be_chosen(tmp_path):
    hours = np.roll(range(24), -6)
    with pytest.warns(HeliogradWarning, match="'Stunde' is not used"):
        read(tmp_path, "Stunde,Q (kW)", hours, hours)
    table = read_load(tmp_path / "load.csv", {"hour": "Stunde"})
    assert table.over(HOURS[:24], 3600) == pytest.approx(1e3 * DAY)


def test_one_of_two_loads_can_be_chosen_and_one_day_needs_no_order(tmp_path):
    with pytest.raises(InputError, match=r"both loads.*--column"):
        read(tmp_path, "time,load_kw,water_l", [f"11/03/2024 {h}:00" for h in range(24)], DAY, DAY)
    table = read_load(tmp_path / "load.csv", {"water_l": "water_l"})
    assert (table.kind, table.rates[1]) == ("water", 1 / 3600)


@pytest.mark.parametrize("cell", ["1.280", "1,280"])
def test_a_thousand_is_not_read_as_a_decimal_in_silence(tmp_path, cell):
    def load(first):
        cells = (f"{hour};{first if hour < 8 else cell}" for hour in range(24))
        return read(tmp_path, "hour;load_w", cells).rates[-1]

    with pytest.raises(InputError, match=f"line 10.*'{cell}' may be a decimal mark"):
        load(800)
    with pytest.warns(HeliogradWarning, match="read as decimals"):
        assert load(0) == 1.28
    assert load(cell[:3]) == 1.28

"""Weather that is longer or shorter than a year."""

import warnings

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliograd import HeliogradWarning, InputError
from heliograd.datasets import Weather, default_weather
from heliograd.reports import plot_hours
from heliograd.reports.pages import weather_page
from heliograd.reports.tables import tables_of
from heliograd.studies import Sweep, annual, gradient, load_case, read_annual, write_annual
from heliograd.studies.case import Result
from heliograd.studies.components import undefined_as_none
from heliograd.studies.sunlight import years_of

YEAR = default_weather()
PRICES = {"economics.area_cost_per_m2": 300, "economics.fuel_price_per_kwh": 0.1}


def weather(start, days, minutes=60, absent=None):
    """Greensboro's year over and over, a fifth dimmer from the second year on."""
    times = pd.date_range(start, periods=round(days * 1440 / minutes), freq=f"{minutes}min")
    times += pd.Timedelta(minutes=minutes / 2)
    day = times.day_of_year - 1 - (times.is_leap_year & (times.month > 2))
    rows = np.asarray(24 * day + times.hour)
    scale = np.where(times < pd.Timestamp(start) + pd.DateOffset(years=1), 1, 0.8)
    scale[times.year == absent] = np.nan
    light = {name: scale * getattr(YEAR, name)[rows] for name in ("dni", "ghi", "dhi")}
    site = {"latitude": 36.1, "longitude": -79.95, "utc_offset": -5}
    with warnings.catch_warnings(action="ignore", category=HeliogradWarning):
        return Weather.from_arrays(
            times, air_temperature=YEAR.air_temperature[rows], **light, **site
        )


LONG = weather("2019-07-01", 731 + 91)
LEFT_OVER = "mean of 2 whole years. The weather's last 91 days, 2021-07-01 to 2021-09-29"


@given(st.integers(0, 1460), st.integers(1, 3), st.integers(1, 360), st.sampled_from([60, 30]))
def test_years_run_from_one_anniversary_to_the_next(day, count, rest, minutes):
    start = pd.Timestamp("2016-03-01") + pd.Timedelta(days=day)
    if (start.month, start.day) == (2, 29):  # which has no anniversary
        start = start.replace(day=28)
    ends = pd.DatetimeIndex([start + pd.DateOffset(years=k) for k in range(count + 1)])
    years = years_of(weather(start, (ends[-1] - start).days + rest, minutes))
    days = [*(ends[1:] - ends[:-1]).days, rest]
    assert (np.bincount(years.index) * minutes / 1440).tolist() == days
    assert years.whole.tolist() == [True] * count


def test_a_year_may_begin_on_a_leap_day():
    years = years_of(weather("2020-02-29", 740))
    assert (np.bincount(years.index) / 24).tolist() == [366, 365, 9]


@pytest.mark.parametrize(
    ("days", "words"),
    [(364, "364 days, a little short"), (365 + 1 / 24, "out 1 hour of"), (366, "out 1 day of")],
)
def test_the_tables_tell_of_nearly_a_year(days, words):
    figures = {"period": {"whole_years": 1, "left_over_days": max(days - 365, 0)}}
    figures |= {"yearly": {"year": [2021], "days": [365]}} if days > 365 else {}
    figures |= {"weather": weather("2021-01-01", days).summary(), "engine": {}}
    assert words in next(x for x in tables_of("", figures) if isinstance(x, str))


def test_a_year_that_never_pays_back_has_no_payback():
    yearly = {"payback_years": np.float32([43.8, 100]), "simple_payback_years": np.float32([9, 20])}
    found = Result(undefined_as_none({"yearly": yearly})).yearly.to_dict()
    assert found == {"payback_years": [43.8, None], "simple_payback_years": [9, 20]}


def test_traced_weather_has_the_same_years():
    np.testing.assert_array_equal(jax.jit(years_of)(LONG).counted, years_of(LONG).counted)
    assert years_of(YEAR) is years_of(weather("2020-01-01", 366)) is None


@pytest.mark.parametrize(
    "name",
    [
        "iso-9806",
        "water-heater",
        pytest.param("box-cooker", marks=pytest.mark.slow),
        pytest.param("process-steam", marks=pytest.mark.exhaustive),
        pytest.param("sam-trough-loop", marks=pytest.mark.exhaustive),
    ],
)
def test_the_figures_are_the_mean_of_the_whole_years(name, tmp_path):
    case = load_case(name).replace(PRICES)
    with pytest.warns(HeliogradWarning, match=LEFT_OVER):
        found = annual(case, LONG)
    yearly = found.yearly
    assert found.period.to_dict() == {"whole_years": 2, "left_over_days": 91}
    assert (yearly.year.tolist(), yearly.days.tolist()) == ([2019, 2020], [366, 365])
    series = found.daily.delivered_kwh if "daily" in found else found.hourly.delivered_w / 1e3
    by_day = np.asarray(series, float).reshape(822, -1).sum(axis=1)
    assert yearly.delivered_kwh == pytest.approx([by_day[:366].sum(), by_day[366:731].sum()], 1e-4)
    for key in yearly:
        if key.endswith(("_kwh_m2", "_hours", "days", "_kg", "d_kwh", "t_kwh", "savings")):
            assert key == "days" or found[key] == pytest.approx(float(yearly[key].mean()), 1e-3)
    assert found.monthly.delivered_kwh.sum() == pytest.approx(by_day[:731].sum() / 2, 1e-4)
    assert found.fuel_saved_kwh == pytest.approx(
        by_day[:731].sum() / 2 / case.get("auxiliary.efficiency", 0.9), 1e-3
    )
    kept = found.delivered_kwh + sum(found.losses_kwh.values())
    assert kept == pytest.approx(float(found.input_kwh), 1e-3)

    blocks = list(tables_of(name, found.to_dict()))
    assert "mean of 2 whole years. They leave out 91 days" in blocks[1]
    assert [row[:2] for row in blocks[2].rows[2:]] == [("Jul 2019", "366"), ("Jul 2020", "365")]
    write_annual(tmp_path / "a.h5", found)
    assert read_annual(tmp_path / "a.h5").yearly.to_dict() == yearly.to_dict()
    write_annual(tmp_path / "a.csv", found)
    assert "delivered_kwh" not in read_annual(tmp_path / "a.csv")


@pytest.mark.slow
def test_what_is_left_over_changes_nothing():
    alone = annual("water-heater", weather("2020-01-01", 366))
    with pytest.warns(HeliogradWarning, match="one whole year. The weather's last 90 days"):
        found = annual("water-heater", weather("2020-01-01", 456))
    for key in ("delivered_kwh", "load_kwh", "life_cycle_savings", "max_store_c", "running_hours"):
        assert found[key] == pytest.approx(float(alone[key]), 1e-4)
    assert found.f_chart.monthly == pytest.approx(np.asarray(alone.f_chart.monthly), 1e-4)


def test_the_weathers_page_has_the_months_of_a_mean_year():
    def bars(days):
        figure = weather_page(weather("2019-01-01", days)).plots["Direct normal irradiation"]
        return [bar.get_height() for bar in figure.axes[0].patches]

    assert bars(456) == pytest.approx(bars(365))


def test_a_year_without_its_weather_is_left_out():
    with pytest.warns(HeliogradWarning) as said:
        found = annual("iso-9806", weather("2019-01-01", 822, absent=2019))
    assert "2019-01-01 to 2019-12-31 is left out" in str(said[0].message)
    assert (found.yearly.year.tolist(), found.period.left_over_days) == ([2020], 456)
    assert found.delivered_kwh == pytest.approx(float(found.yearly.delivered_kwh[0]))


@pytest.mark.exhaustive
@pytest.mark.filterwarnings("ignore:.*are left over")
def test_gradients_and_sweeps_are_of_the_mean_year():
    case, key = load_case("ls2").replace(PRICES), "mirror.reflectance"
    runs = [annual(case.replace({key: x}), LONG, engine="surrogate") for x in (0.89, 0.91)]
    low, high = (float(run.life_cycle_savings) for run in runs)
    swept = Sweep(case, [key], ["life_cycle_savings"], LONG)({key: [0.89, 0.91]})
    assert swept.life_cycle_savings == pytest.approx([low, high], 1e-4)
    found = gradient(annual, case.replace({key: 0.9}), [key], weather=LONG, engine="surrogate")
    assert found.gradient.life_cycle_savings[key] == pytest.approx((high - low) / 0.02, 0.01)


def test_a_month_is_not_passed_off_as_a_year(tmp_path):
    with pytest.warns(HeliogradWarning, match="scaled to a year from 30 days"):
        found = annual(load_case("iso-9806").replace(PRICES), weather("2019-06-01", 30, 30))
    assert found.period.whole_years == 0
    assert found.fuel_saved_kwh == pytest.approx(float(found.delivered_kwh) / 0.9 * 365 / 30)
    assert "30 days, and not for a year. Only the money" in list(tables_of("", found.to_dict()))[1]

    write_annual(path := tmp_path / "a.csv", found)
    again = read_annual(path)
    sums = {name: x for name, x in again.items() if name.endswith("_kwh")}
    assert sums == pytest.approx({name: float(found[name]) for name in sums}, 1e-4)
    assert {"delivered_kwh", "input_kwh"} < sums.keys()
    assert plot_hours(again).axes[0].images[0].get_array().shape == (48, 30)
    lines = path.read_text().splitlines()
    path.write_text("\n".join(f"{line},remark" for line in lines))
    assert read_annual(path).hourly.keys() == again.hourly.keys()
    path.write_text("\n".join(lines[:5] + lines[6:]))
    with pytest.raises(InputError, match=r"line 6.*not one step after"):
        read_annual(path)

"""Cookers through a case: a meal, a year, ratings and drawings."""

import dataclasses
import json
import math
import re

import numpy as np
import pytest

from heliograd import HeliogradWarning, InputError
from heliograd.datasets import default_weather
from heliograd.datasets.tables._table import read_table
from heliograd.raytrace import Mirror, tessellate, unroll
from heliograd.studies import Case, annual, export, load_case, rate, trace, transient, write_annual
from heliograd.studies.case._reader import Reader
from heliograd.studies.collectors._family import family_of
from heliograd.studies.sunlight._days import days_of, steps_of, sun_at
from heliograd.studies.systems._cooker import build_cooker

V, YEAR = load_case("tolokatsin-v"), default_weather()
MEASURED_C = [20, 26.5, 34, 43.5, 53, 63.5, 74.5, 85, 94]  # Rincon-Mejia et al. 2021, each 20 min
AIR_C, SUN_W_M2 = (np.array(V["day.table"])[:, column] for column in (2, 1))


def assert_closes(result):
    total = result.delivered_kwh + sum(result.losses_kwh.values())
    assert total / result.input_kwh == pytest.approx(1, abs=1e-3)


def test_the_fitted_v_follows_its_measured_day_and_boils_at_its_altitude():
    result = transient(V)
    np.testing.assert_allclose(
        np.interp(np.arange(9) * 1200, result.time_s, result.load_c), MEASURED_C, atol=2
    )
    assert result.boiling_c == pytest.approx(92.8, abs=0.1)
    assert result.max_load_c <= result.boiling_c + 1e-3 < result.stagnation_c
    assert 0 < result.exergy_efficiency < result.energy_efficiency / 5
    rates = 10 ** ((result.load_c - 100) / 33)
    assert result.cook_value_h == pytest.approx(np.trapezoid(rates, result.time_s) / 3600, rel=2e-3)
    assert_closes(result)
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.slow
def test_a_cooker_that_is_kept_aimed_absorbs_what_a_trace_says():
    steady = {
        "day.table": None,
        "sun.dni_w_m2": 700,
        "field.albedo": 0,
        "meal.duration_h": 2.666666,
    }
    aimed = transient(V.replace(steady | {"tracking.aim_every_min": 1}))
    expected = float(trace(V.replace(steady), rays=2**17).absorbed_w)
    np.testing.assert_allclose(aimed.absorbed_w, expected, rtol=0.02)
    alone = transient(V.replace(steady | {"tracking.aim_every_min": None}))
    assert alone.absorbed_w[80] / expected == pytest.approx(1, abs=0.02)  # aimed for the middle
    assert alone.absorbed_w[0] < 0.92 * expected
    # It accepts 45 degrees in all, which the sun crosses in three hours.
    assert alone.unattended_hours == pytest.approx(3, abs=0.3)
    dark = transient(V.replace(steady | {"sun.dni_w_m2": 0}))
    assert (dark.time_to_boil_s, dark.time_to_target_s, dark.energy_efficiency) == (None, None, 0)


def test_each_days_steps_meet_the_weathers_own_sun():
    times, _ = steps_of(9 * 3600.0, 6 * 3600.0, 300)
    marked = dataclasses.replace(YEAR, dni=np.arange(8760.0))
    days = days_of(marked, times, 0.2)
    apart = (sun_at(times, days.declination, days.latitude) * YEAR.sun[days.dni.astype(int)]).sum(
        -1
    )
    assert apart.min() > math.cos(math.radians(7.6))  # half an hour
    np.testing.assert_array_equal(days.dni[:, 0] // 24, np.arange(365))


@pytest.mark.slow
def test_a_year_counts_the_days_that_cook(tmp_path):
    case = V.replace({"meal.mass_kg": 5})
    year = annual(case, YEAR)
    assert_closes(year)
    assert year.monthly.days.tolist() == [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    assert (
        year.cooking_days == year.monthly.cooking_days.sum() == (year.daily.max_load_c >= 85).sum()
    )
    assert annual(V.replace({"meal.mass_kg": 9}), YEAR).cooking_days < year.cooking_days < 365
    day = transient(case.replace({"day.of_year": 105}), YEAR)
    assert day.delivered_kwh / year.daily.delivered_kwh[104] == pytest.approx(1, abs=0.02)
    assert day.cook_value_h / year.daily.cook_value_h[104] == pytest.approx(1, abs=0.05)
    assert year.monthly.cooked_meals.sum() == pytest.approx(int(year.cooking_days), rel=0.1)
    write_annual(tmp_path / "days.csv", year)
    assert read_table(tmp_path / "days.csv").text("time")[104] == "1990-04-15T12:00:00"


def test_a_model_and_its_own_log_get_the_same_rating(tmp_path):
    of_model = rate(V.replace({"test.load": "meal"}), rays=2**17)
    steady = {
        "day.table": None,
        "sun.dni_w_m2": 700,
        "field.albedo": 0,
        "tracking.aim_every_min": 1,
    }
    air = {"operation.ambient_c": 25, "operation.wind_m_s": 1, "meal.initial_c": 25}
    meal = transient(V.replace(steady | air | {"meal.duration_h": 2.666666}))
    rows = [f"{t / 60:.3f},{c:.3f},25,700" for t, c in zip(meal.time_s, meal.load_c, strict=True)]
    (tmp_path / "log.csv").write_text("\n".join(["time_min,load_c,air_c,irradiance_w_m2", *rows]))
    of_log = rate(V.replace({"test.f1": of_model.f1}), tmp_path / "log.csv")
    assert of_log.cooking_power_w == pytest.approx(of_model.cooking_power_w, rel=0.02)
    assert of_log.f2 == pytest.approx(of_model.f2, rel=0.03)
    assert of_model.f1 == pytest.approx((float(meal.stagnation_c) - 25) / 700, rel=0.02)


def test_a_models_cooking_power_is_for_the_standards_load_whatever_its_meal():
    light, heavy = (rate(V.replace({"meal.mass_kg": x}), rays=2**17) for x in (1, 9))
    assert light.cooking_power_w == heavy.cooking_power_w
    assert light.load_kg == pytest.approx(7 * light.intercept_area_m2)
    assert light.intercept_area_m2 == pytest.approx(light.aperture_area_m2, rel=0.01)


def test_a_logs_f2_leaves_out_the_booster_and_its_notes_name_the_load_and_the_wind(tmp_path):
    rows = [f"{10 * k},{30 + 5 * k},25,700,1.8" for k in range(14)]
    (log := tmp_path / "log.csv").write_text(
        "\n".join(["time_min,load_c,air_c,irradiance_w_m2,wind_m_s", *rows])
    )
    box = load_case("box-cooker").replace({"test.f1": 0.13, "meal.mass_kg": 1})
    found, bare = (rate(x, log) for x in (box, box.replace({"concentrator.booster_height_m": 0})))
    assert (found.f2, found.aperture_area_m2) == (bare.f2, bare.aperture_area_m2)
    assert "the standard asks for 7" in " ".join(found.notes)
    assert "mean wind is 1.8 m/s" in " ".join(found.notes)


def test_a_log_with_clock_times_is_rated_or_its_fault_is_named(tmp_path):
    # 6 K in ten minutes on 2 kg is 83.72 W, whatever the difference.
    rows = [f"{10 + k // 6}:{k % 6}0;{30 + 6 * k},0;25;700" for k in range(11)]
    head, case = ["Time;Load (\u00b0C);Air C;Irradiance [W/m2]"], Case({"meal.mass_kg": 2})

    def rated(lines, own=case):
        (tmp_path / "log.csv").write_text("\n".join(head + lines))
        return rate(own, tmp_path / "log.csv")

    assert rated(rows).cooking_power_w == pytest.approx(2 * 4186 * 6 / 600)
    assert rated(rows, Case({"meal.mass_kg": 0})).f1 == pytest.approx(65 / 700)
    with pytest.raises(InputError, match=r"log\.csv, line 5: the time does not rise"):
        rated([*rows[:3], rows[1]])
    with pytest.raises(InputError, match=r"line 2: air_c .* in kelvin, write 25"):
        rated([row.replace(";25;", ";298,15;") for row in rows])


@pytest.mark.parametrize("name", ["tolokatsin-2020", "box-cooker", "panel-cooker"])
def test_patterns_hold_the_mirrors_whole_area(tmp_path, name):
    shape = family_of(Reader(name)).shape()
    parts = shape if isinstance(shape, tuple) else tessellate(shape, 200)
    a, b, c = np.concatenate(
        [p.triangles for p in parts if isinstance(p.material, Mirror)]
    ).swapaxes(0, 1)
    flat = sum(
        count * abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
        for _, count, (x, y) in ((n, k, outline.T) for n, k, outline in unroll(shape))
    )
    assert flat == pytest.approx(np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2, rel=1e-4)
    written = export(name, tmp_path / "mirrors.svg")
    assert len(re.findall(r"Cut \d", (tmp_path / "mirrors.svg").read_text())) == len(written.pieces)


@pytest.mark.parametrize(
    ("study", "case", "message"),
    [
        (transient, load_case("ls2"), r"no \[meal\]"),
        (transient, V.replace({"tracking.mode": "polar"}), "aimed, turned or fixed"),
        (
            transient,
            V.replace({"meal.mass_kg": None, "meal.kind": "oil"}),
            "meal.mass_kg is missing",
        ),
        (annual, load_case("cpc").replace({"tracking.mode": "aimed"}), "is for a cooker"),
    ],
)
def test_a_case_of_the_wrong_kind_is_told_so(study, case, message):
    with pytest.raises(InputError, match=message):
        study(case)


def test_a_boxs_panes_follow_its_lid():
    box = load_case("box-cooker").replace({"concentrator.length_m": 0.8})
    assert build_cooker(Reader(box))[1].cooker.cover_area == pytest.approx(0.5 * 0.8)
    with pytest.warns(HeliogradWarning, match="less than the lid's 0.4 m2"):
        build_cooker(Reader(box.replace({"cover.area_m2": 0.25})))

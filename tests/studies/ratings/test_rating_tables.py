"""Ratings from measured tables."""

import json

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliograd import HeliogradWarning, InputError
from heliograd.cli import main
from heliograd.studies import Case, rate
from heliograd.thermal import Fluid

RIG = Case({"fluid.name": "water", "test.aperture_area_m2": 2.0})
TRUTH = {"eta0": 0.78, "a1_w_m2_k": 3.5, "a2_w_m2_k2": 0.015, "b0": 0.12, "b1": 0.02}
WATER = Fluid.water()
HEAD = "irradiance_w_m2,inlet_c,outlet_c,air_c,flow_kg_s\n"
ROWS = "900,20,28,20,0.04\n900,40,47,20,0.04\n900,60,66,20,0.04\n900,80,84.6,20,0.04\n"


def measured(seed=0, noise=0.0, count=60):
    random = np.random.default_rng(seed)
    sun, air, mean, angle = random.uniform((700, 15, 25, 0), (1000, 25, 85, 60), (count, 4)).T
    x, dt = 1 / np.cos(np.radians(angle)) - 1, mean - air
    share = 0.78 * (1 - 0.12 * x - 0.02 * x**2) - (3.5 + 0.015 * dt) * dt / sun
    share += random.normal(0, noise, count)
    heat = np.interp(mean + 273.15, WATER.temperatures, WATER.specific_heats)
    rise = share * sun * 2 / (0.04 * heat)
    return {
        "irradiance_w_m2": sun,
        "inlet_c": mean - rise / 2,
        "outlet_c": mean + rise / 2,
        "air_c": air,
        "flow_kg_s": 0.04 + 0 * sun,
        "incidence_deg": angle,
        "useful_w": share * sun * 2,
        "efficiency": share,
        "mean_c": mean,
        "dni_w_m2": sun * (1 + x),
    }


def rated(folder, table, case=RIG):
    if isinstance(table, dict):
        rows = (",".join(f"{x:.9g}" for x in row) for row in zip(*table.values(), strict=True))
        table = "\n".join([",".join(table), *rows])
    (folder / "test.csv").write_text(table, "utf-8")
    rating = rate(case, folder / "test.csv")
    json.dumps(rating.to_dict(), allow_nan=False)
    assert None not in [rating[name] for name in rating.standard_error]
    return rating


@pytest.mark.parametrize(
    "names",
    [
        "irradiance_w_m2 inlet_c outlet_c flow_kg_s",
        "irradiance_w_m2 inlet_c useful_w flow_kg_s",
        "irradiance_w_m2 inlet_c efficiency flow_kg_s",
        "irradiance_w_m2 mean_c efficiency flow_kg_s",
        "irradiance_w_m2 inlet_c outlet_c useful_w",
        "irradiance_w_m2 inlet_c mean_c flow_kg_s",
    ],
)
def test_every_form_of_steady_points_gives_the_same(tmp_path, names):
    columns = measured()
    rating = rated(tmp_path, {x: columns[x] for x in [*names.split(), "air_c", "incidence_deg"]})
    assert {name: rating[name] for name in TRUTH} == pytest.approx(TRUTH, rel=2e-3)
    assert rating.points.outlet_c == pytest.approx(columns["outlet_c"], abs=0.002)
    assert rating.time_constant_s is rating.acceptance_angle_deg is None


def test_a_beam_is_taken_onto_the_aperture(tmp_path):
    columns = measured()
    names = "dni_w_m2", "mean_c", "air_c", "useful_w", "incidence_deg"
    rating = rated(tmp_path, {name: columns[name] for name in names})
    assert {name: rating[name] for name in TRUTH} == pytest.approx(TRUTH, rel=2e-3)
    assert rating.intercept is None


@given(st.integers(0, 2**32 - 1), st.floats(0.001, 0.005))
def test_noisy_points_give_the_truth_within_their_errors(tmp_path_factory, seed, noise):
    columns = dict(list(measured(seed, noise).items())[:6])
    rating = rated(tmp_path_factory.mktemp("rig"), columns)
    for name, truth in TRUTH.items():
        assert abs(rating[name] - truth) < 4.5 * rating.standard_error[name]
    assert rating.rms_residual == pytest.approx(noise, rel=0.45)
    assert (rating.points.entropy_generation_w_k > 0).all()


@pytest.mark.parametrize(
    "text",
    [
        "Rig 2\n\nG;T in;T out;Ambient;Flow rate\nW/m\u00b2;\u00b0C;\u00b0C;K;kg/h\n"
        "900;20;28;293,15;144\n900;40;47;293,15;144\n900;60;66;293,15;144\n900;80;84,6;293,15;144",
        "Date,POA (kW/m2),Ti [F],To [F],Tamb,mdot (g/s)\nx,0.9,68,82.4,20,40\n"
        "x,0.9,104,116.6,20,40\nx,0.9,140,150.8,20,40\nx,0.9,176,184.28,20,40",
        "G,Tin,Tout,Ta,Q (L/min)\n900,20,28,20,2.40431\n900,40,47,20,2.41883\n"
        "900,60,66,20,2.44102\n900,80,84.6,20,2.46967",
        HEAD + ROWS + "20,40,39,20,0.04\n900,40,90,20,0\n",
    ],
)
def test_the_usual_ways_to_write_a_table(tmp_path, text):
    plain = rated(tmp_path, HEAD + ROWS).points.efficiency
    assert rated(tmp_path, text).points.efficiency == pytest.approx(plain, rel=3e-4)


def test_a_workbook_of_efficiencies_needs_no_case(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ("G", "Inlet", "Air", "\u03b7 (%)"),
        *((1000, 20 + k, 20, 80 - k / 2) for k in (0, 30, 60)),
    ):
        book.active.append(row)
    book.save(tmp_path / "test.xlsx")
    rating = rate(Case({"test.file": tmp_path / "test.xlsx"}))
    assert (rating.intercept, rating.slope_w_m2_k) == pytest.approx((0.8, 5))
    assert rating.stagnation_c == pytest.approx(180)
    assert rating.eta0 is rating.entropy_generation_w_k is None


@pytest.mark.parametrize("mark", ["", "NA", "-9999", "#DIV/0!"])
def test_a_gap_is_named_by_its_line(tmp_path, mark):
    with pytest.warns(HeliogradWarning, match="'outlet_c' has no value on line 6"):
        rating = rated(tmp_path, f"{HEAD}{ROWS}900,50,{mark},20,0.04\n")
    assert rating.points.line.tolist() == [2, 3, 4, 5]


def test_few_points_give_few_figures(tmp_path):
    one, two, _, hot = (f"{row}\n" for row in ROWS.split())
    straight = rated(tmp_path, HEAD + one + two)
    assert straight.a1_w_m2_k > 0
    assert straight.a2_w_m2_k2 is None
    assert not straight.standard_error
    assert rated(tmp_path, HEAD + one).stagnation_c is None
    assert rated(tmp_path, HEAD + hot * 3).eta0 is None


def test_a_sweep_across_gives_the_acceptance_angle(tmp_path):
    angle = np.append(np.zeros(3), np.linspace(-1, 1, 41))
    mean = np.append([70, 120, 170], np.full(41, 20))
    share = 0.75 * (1 - 0.02 * (angle / 0.52) ** 4) - 0.3 * (mean - 20) / 900
    table = {"dni": 900 + 0 * mean, "air": 20 + 0 * mean, "mean": mean, "eta": share}
    rating = rated(tmp_path, table | {"transverse_deg": angle})
    assert rating.acceptance_angle_deg == pytest.approx(0.52, abs=0.005)


def shading(start=62.5):
    time = np.arange(0.0, 700, 5)
    rise = 8 * np.exp(-np.maximum(time - start, 0) / 75)
    rise += np.random.default_rng(1).normal(0, 0.02, len(time))
    return {"time_s": time, "inlet_c": 20 + 0 * time, "outlet_c": 20 + rise}


def test_a_shading_test(tmp_path):
    log = shading()
    sun = {"g": np.where(log["time_s"] < 62.5, 900, 15), "air": log["inlet_c"]}
    rating = rated(tmp_path, log | sun, RIG.replace({"test.mass_flow_kg_s": 0.04}))
    assert rating.time_constant_s == pytest.approx(75, abs=rating.standard_error.time_constant_s)
    assert rating.eta0 == pytest.approx(0.04 * 4182 * 8 / 1800, rel=0.01)
    told = rated(tmp_path, log, Case({"test.shaded_at_s": 62.5}))
    assert told.time_constant_s == pytest.approx(75, abs=0.6)
    assert told.eta0 is None


def test_steady_rows_after_a_shading_are_kept(tmp_path):
    log = shading()
    later = {"time_s": [800, 2000, 3000], "inlet_c": [20, 50, 80], "outlet_c": [23, 56.5, 84.6]}
    log = {name: np.append(log[name], later[name]) for name in log}
    log |= {
        "g": np.where(np.abs(log["time_s"] - 400) < 337.5, 0, 900),
        "air": 20 + 0 * log["time_s"],
    }
    rating = rated(tmp_path, log, RIG.replace({"test.mass_flow_kg_s": 0.04}))
    assert rating.time_constant_s == pytest.approx(75, abs=1)
    assert rating.points.line[-3:].tolist() == [14, 143, 144]


def test_a_log_with_a_spreadsheets_days(tmp_path):
    rows = [f"{45457.5 + t / 86400},{a},{b}" for t, a, b in zip(*shading(0).values(), strict=True)]
    rating = rated(tmp_path, "\n".join(["Time,Tin,Tout", *rows]))
    assert rating.time_constant_s == pytest.approx(75, abs=1)


def test_a_log_with_clock_times_starts_in_the_shade(tmp_path):
    rows = [
        f"12:{t // 60:02.0f}:{t % 60:02.0f},{a},{b}"
        for t, a, b in zip(*shading(0).values(), strict=True)
    ]
    rating = rated(tmp_path, "\n".join(["Time,Tin,Tout", *rows]))
    assert rating.time_constant_s == pytest.approx(75, abs=1)
    assert rating.assumed["test.shaded_at_s"] == 0
    gappy = rated(tmp_path, "\n".join(["Time,Tin,Tout", *rows[:5], *rows[30:]]))
    assert gappy.time_constant_s is None
    assert "gap of 130 s" in gappy.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "no row names the columns"),
        (HEAD, "no rows below the header"),
        (HEAD.replace("air_c", "x") + ROWS, "need a column air_c"),
        (HEAD.replace("flow_kg_s", "x") + ROWS, "flow_l_min, or test.mass_flow_kg_s"),
        (HEAD.replace("flow_kg_s", "flow") + ROWS, "'flow': the unit is not known"),
        (HEAD + "W/m2,K,C,C,kg/s\n" + ROWS, "line 2: the column 'inlet_c' names another unit"),
        (HEAD + ROWS + "900,warm,50,20,0.04", "line 6, column 'inlet_c': 'warm' is not a number"),
        (HEAD + ROWS.replace(",20,0", ",293,0"), "line 2, column 'air_c': 293 is not plausible"),
        (HEAD + ROWS.replace("0.04", "2.4"), "the efficiency comes to"),
        (HEAD + ROWS.replace("900", "0.9"), "no row is a steady point"),
        (HEAD.replace("inlet_c,outlet_c", "outlet_c,inlet_c") + ROWS, "not swapped"),
        ("g,tin,ta,eta\n900,20,20,75\n", r"'Efficiency \(%\)'"),
        ("g,tin,inlet,ta,eta\n900,20,20,20,0.7\n", "both give the inlet"),
        ("time,tin,tout\n0,20,28\n5,20,27\n", "the time is unclear"),
        ("time_s,tin,tout\n0,20,28\n0,20,27\n", "line 3, column 'time_s': the time does not rise"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        rated(tmp_path, text)


@pytest.mark.parametrize(
    ("key", "message"), [("fluid.name", "its fluid"), ("test.aperture_area_m2", "an area")]
)
def test_neither_fluid_nor_area_is_guessed(tmp_path, key, message):
    with pytest.raises(InputError, match=message):
        rated(tmp_path, HEAD + ROWS, RIG.replace({key: None}))


def test_the_command_prints_a_short_table(tmp_path, capsys):
    rated(tmp_path, measured(noise=0.003))
    assert main(["rate", "iso-9806", "--table", str(tmp_path / "test.csv")]) == 0
    assert "12 of 60 points" in capsys.readouterr().out

"""A log against closed forms, against a separate simulation, and against a real plant."""

import json
import re

import numpy as np
import pandas as pd
import pvlib
import pytest

from heliograd import HeliogradWarning, InputError
from heliograd._errors import collected_warnings
from heliograd.cli import main
from heliograd.datasets.measurements import read_log
from heliograd.studies import Case, heat, load_case, rate, replay

AREA, SITE = 10.0, {"latitude_deg": 40, "longitude_deg": 15, "utc_offset_h": 1}
SHEET = {"area_m2": AREA, "eta0_b": 0.75, "b0": 0.1, "kd": 0.9, "a1_w_m2_k": 3.5}
CASE = Case(
    {
        "concentrator.type": "iso-9806",
        "iso9806": SHEET,
        "fluid.name": "water",
        "tracking.tilt_deg": 30,
        "weather": SITE,
    }
)


def weather(minutes=5, days=4):
    times = pd.date_range("2021-06-01", periods=days * 1440 // minutes, freq=f"{minutes}min")
    sun = pvlib.solarposition.get_solarposition(times.tz_localize("Etc/GMT-1"), 40, 15)
    zenith, azimuth = sun.apparent_zenith.to_numpy(), sun.azimuth.to_numpy()
    up, hours = np.maximum(np.cos(np.radians(zenith)), 0), np.arange(len(times)) * minutes / 60
    dni, dhi = 900 * up**0.3 * (0.75 + 0.25 * np.sin(hours * 1.3)), 130 * up**0.5
    plane = pvlib.irradiance.get_total_irradiance(
        30, 180, zenith, azimuth, dni, dni * up + dhi, dhi, 1325, albedo=0.2, model="haydavies"
    )
    light = {"dni": dni, "dhi": dhi, "ghi": dni * up + dhi, "plane_beam": plane["poa_direct"]}
    light |= {"plane_diffuse": plane["poa_diffuse"], "plane_global": plane["poa_global"]}
    columns = {"time": times, "air_c": 20.0, "inlet_c": 30 + 12 * (hours // 24)}
    columns |= {"mass_flow_kg_s": 0.1 * (np.abs(hours % 24 - 12) < 3.9)}
    cosine = pvlib.irradiance.aoi_projection(30, 180, zenith, azimuth)
    return pd.DataFrame(columns | {f"{name}_w_m2": x for name, x in light.items()}), cosine


@pytest.fixture(scope="module")
def plant():
    """ISO 9806's equation in 40 cells, by explicit steps of 4 s. It stands still for 16 hours."""
    log, cosine = weather()
    modifier = np.maximum(1 - 0.1 * (1 / np.maximum(cosine, 1e-3) - 1), 0)
    gains = 0.75 * (modifier * log.plane_beam_w_m2 + 0.9 * log.plane_diffuse_w_m2)
    cells, outlets = np.full(40, 20.0), []
    for gain, inlet, flow in zip(gains, log.inlet_c, log.mass_flow_kg_s, strict=True):
        seen = []
        for _ in range(75):
            carried = flow * 4183 * 40 / AREA * (np.append(inlet, cells[:-1]) - cells)
            cells += 4 / 8040 * (gain - 3.5 * (cells - 20) + carried)
            seen.append(cells[-1])
        outlets.append(np.mean(seen))
    return log.assign(outlet_c=outlets)


def written(log, folder, lights="plane_beam plane_diffuse"):
    others = [x for x in log if x.endswith("_w_m2") and x[:-5] not in lights.split()]
    log.drop(columns=others).to_csv(folder / "log.csv", index=False)
    return folder / "log.csv"


@pytest.mark.parametrize(
    "lights",
    [
        "plane_beam plane_diffuse",
        "plane_global plane_diffuse",
        "plane_global dni",
        "dni dhi",
        "dni ghi",
        "ghi dhi",
    ],
)
def test_each_form_of_light_gives_the_separate_simulations_heat(plant, lights, tmp_path):
    found = replay(CASE, written(plant, tmp_path, lights))
    gained = plant.mass_flow_kg_s * 4183 * (plant.outlet_c - plant.inlet_c)
    assert found.measured_kwh == pytest.approx(gained.sum() / 12_000, rel=0.003)
    assert abs(found.bias) < 0.003
    assert found.rmse_w_m2 < 2.5
    assert found.monthly.predicted_kwh[5] == pytest.approx(found.predicted_kwh)


@pytest.mark.parametrize("lights", ["plane_global", "ghi"])
def test_global_light_alone_is_split_as_pvlib_splits_it(plant, lights, tmp_path):
    sun = pvlib.solarposition.get_solarposition(plant.time.dt.tz_localize("Etc/GMT-1"), 40, 15)
    angles, ghi = (
        (sun.apparent_zenith.to_numpy(), sun.azimuth.to_numpy()),
        plant.ghi_w_m2.to_numpy(),
    )
    split = pvlib.irradiance.erbs(ghi, angles[0], 166)
    plane = pvlib.irradiance.get_total_irradiance(
        30, 180, *angles, split["dni"], ghi, split["dhi"], 1325, albedo=0.2, model="haydavies"
    )
    log = plant.assign(dni_w_m2=split["dni"], plane_global_w_m2=plane["poa_global"])
    found, expected = (replay(CASE, written(log, tmp_path, x)) for x in (lights, "dni ghi"))
    assert found.predicted_kwh == pytest.approx(expected.predicted_kwh, rel=0.002)
    assert "Erbs" in found.notes[0]


def test_gaps_are_left_out_of_both_sums(plant, tmp_path):
    holed = plant.drop(index=range(400, 440))
    holed.loc[700:720, "inlet_c"] = np.nan
    holed.loc[holed.mass_flow_kg_s == 0, "outlet_c"] = np.nan  # which nothing needs
    whole, found = (replay(CASE, written(x, tmp_path)) for x in (plant, holed))
    assert found.gap_days == pytest.approx(61 / 288)
    assert found.measured_kwh < 0.9 * whole.measured_kwh
    assert abs(found.bias) < 0.004


@pytest.mark.slow
def test_a_fit_finds_the_true_figures_and_holds_on_unseen_days(plant, tmp_path):
    wrong = CASE.replace({"iso9806.eta0_b": 0.8, "iso9806.a1_w_m2_k": 2.5})
    found = replay(wrong, written(plant, tmp_path), fit=["iso9806.eta0_b", "iso9806.a1_w_m2_k"])
    assert list(found.fitted.values()) == pytest.approx([0.75, 3.5], rel=0.02)
    assert all(low < found.fitted[name] < high for name, (low, high) in found.intervals.items())
    assert (found.test.period, found.test.scored_hours) == ("day", found.scored_hours / 2)
    assert abs(found.test.bias) < 0.005 < 0.1 < found.test_before_fit.bias


@pytest.mark.slow
def test_a_trough_under_a_steady_log_gives_its_steady_heat(tmp_path):
    trough = load_case("ls2").replace({"tracking.mode": "two-axis", "weather": SITE})
    steady = heat(trough)
    log = weather(days=1)[0][110:180].assign(dni_w_m2=trough["sun.dni_w_m2"])
    same = {"inlet_c": "inlet_c", "air_c": "ambient_c", "mass_flow_kg_s": "mass_flow_kg_s"}
    log = log.assign(**{name: trough[f"operation.{key}"] for name, key in same.items()})
    found = replay(trough, written(log.assign(outlet_c=float(steady.outlet_c)), tmp_path, "dni"))
    assert found.hourly.measured_w_m2[2] * 39 == pytest.approx(float(steady.useful_w), rel=1e-3)
    assert found.hourly.predicted_w_m2[2] * 39 == pytest.approx(float(steady.useful_w), rel=2e-3)


def test_the_command_takes_a_plants_own_names_and_writes_its_files(plant, tmp_path, capsys):
    own = plant.assign(T1=plant.inlet_c + 273.15, zeit=plant.time - pd.Timedelta("1h"))
    log = written(own.drop(columns=["inlet_c", "time"])[::-1], tmp_path)
    changes = [f"--set={name}={value}" for name, value in CASE.items()]
    (tmp_path / "case.toml").write_text("format_version = 1")
    words = ["replay", str(tmp_path / "case.toml"), str(log), *changes]
    assert main(words) == 2
    assert "no column gives the time" in capsys.readouterr().err
    words += ["--column", "inlet_k=T1", "--column", "time_utc=zeit"]
    files = [
        f"--{kind}={tmp_path / name}" for kind, name in (("out", "h.csv"), ("report", "r.html"))
    ]
    assert main([*words, *files, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert abs(result["bias"]) < 0.003
    assert len(pd.read_csv(tmp_path / "h.csv")) == result["scored_hours"]
    assert "Residual by angle" in (tmp_path / "r.html").read_text()


def test_rows_closer_than_a_minute_are_averaged_by_their_flow(tmp_path):
    times = pd.date_range("2021-06-01 12:00", periods=12, freq="20s")
    columns = {"time": times, "mass_flow_kg_s": [0, 1, 2] * 4, "inlet_c": [99, 30, 60] * 4}
    log = read_log(written(pd.DataFrame(columns), tmp_path), {}, lambda _: ["mass_flow", "inlet"])
    assert log.step == 60
    assert log.stamps[0] % 60 == pytest.approx(20)
    np.testing.assert_allclose(log.series["inlet"], [323.15] * 4)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda x: x.drop(columns="air_c"), "no column gives the air"),
        (lambda x: x.rename(columns={"mass_flow_kg_s": "flow"}), "unit is not known"),
        (lambda x: x.assign(air_c=293.0), "more values are not plausible"),
        (lambda x: pd.concat([x, x[:1]]), "comes twice"),
        (lambda x: x[::30], "at most an hour apart"),
        (lambda x: x.assign(mass_flow_kg_s=0), "no row has both a flow"),
        (lambda x: x.assign(inlet_c=x.outlet_c, outlet_c=x.inlet_c), "swapped"),
        (lambda x: x.assign(t_in=1), "both give the inlet"),
    ],
)
def test_a_bad_log_is_refused_with_its_cause(plant, spoil, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        replay(CASE, written(spoil(plant), tmp_path))


def test_a_bad_request_is_refused_and_a_wrong_clock_or_size_is_named(plant, tmp_path):
    log = written(plant, tmp_path)
    for case, fit, cause in (
        (CASE.replace({"weather.utc_offset_h": None}), (), "utc_offset_h is missing"),
        (CASE.replace({"columns.inlet_x": "a"}), (), "No column can be named 'inlet_x'"),
        (CASE.replace({"columns.inlet_c": "T1"}), (), "no column 'T1'"),
        (CASE, ["mirror.reflectance"], "does not use mirror.reflectance"),
        (CASE, ["field.loops"], "is discrete"),
        (load_case("box-cooker"), (), "no flow to replay"),
    ):
        with pytest.raises(InputError, match=cause):
            replay(case, log, fit=fit)
    with pytest.warns(HeliogradWarning, match="sun's position disagree|from the log"):
        replay(CASE.replace({"weather.utc_offset_h": -3}), log)
    with pytest.warns(HeliogradWarning, match="the whole field"):
        replay(CASE.replace({"field.loops": 2}), log)


def test_rate_sends_a_running_plants_log_to_replay(plant, tmp_path):
    with pytest.raises(InputError, match=r"no steady test.*heliograd replay"):
        rate(CASE, written(plant, tmp_path, "plane_global"))


@pytest.mark.slow
def test_graz_from_its_datasheet_alone(shared):
    found = replay(shared / "graz/case.toml", shared / "graz/log.csv")
    assert found.measured_kwh == pytest.approx(232_300, rel=0.002)
    assert abs(found.bias) < 0.055
    assert found.rmse_w_m2 < 19


@pytest.mark.exhaustive
def test_graz_fitted(shared):
    keys = [f"iso9806.{name}" for name in ("eta0_b", "a1_w_m2_k", "a5_j_m2_k")]
    found = replay(shared / "graz/case.toml", shared / "graz/log.csv", fit=keys)
    assert abs(found.test.bias) < 0.02
    assert found.test.rmse_w_m2 < 15


@pytest.mark.parametrize(("hours", "word"), [(0, None), (1, "later"), (-1, "earlier")])
def test_a_clock_in_summer_time_shows_in_the_planes_light(tmp_path, hours, word):
    log, _ = weather(minutes=20, days=22)
    log = log.assign(heat_w=AREA * 0.5 * log.plane_global_w_m2)
    log["plane_global_w_m2"] *= np.abs(log.time.dt.hour - 11.5) < 6  # so that none comes at night
    log["time"] += pd.Timedelta(hours=hours)
    with collected_warnings() as said:
        replay(CASE, written(log, tmp_path, "plane_global"))
    found = [re.search(r"peaks (\d+) min (\w+)", x) for x in said if "peaks" in x]
    assert [(pytest.approx(int(x[1]), abs=10), x[2]) for x in found] == [(60, word)] * bool(word)


def test_times_of_the_day_without_a_date_ask_for_its_column(tmp_path):
    log, _ = weather(minutes=60, days=1)
    log = log.assign(time=log.time.dt.strftime("%H:%M"), heat_w=100.0)
    with pytest.raises(InputError, match="--column date=HEADER"):
        replay(CASE, written(log, tmp_path))

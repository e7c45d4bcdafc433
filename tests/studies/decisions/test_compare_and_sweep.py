"""Comparisons and sweeps give what the single runs give."""

import json

import numpy as np
import pandas as pd
import pytest

from heliograd import HeliogradWarning, InputError
from heliograd.cli import main
from heliograd.datasets.weather._formats import pvlib_file
from heliograd.reports.tables import tables_of
from heliograd.studies import annual, compare, load_case, sweep, write_case

HEATER, MIAMI = load_case("water-heater"), str(pvlib_file("12839.tm2"))


def test_each_case_runs_at_each_site():
    larger = HEATER.replace({"store.volume_m3": 0.5})
    found = compare([HEATER, larger], [None, MIAMI])
    assert found.cases[3].solar_fraction == annual(larger, MIAMI).solar_fraction
    assert found.differences["store.volume_m3"] == [HEATER["store.volume_m3"]] * 2 + [0.5] * 2
    assert found.to_pandas().site.nunique() == 2
    with pytest.raises(InputError, match="several cases"):
        compare(HEATER)


def test_the_command_compares_into_json_a_workbook_and_a_page(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_case(odd := "=<b>$x$.toml", HEATER.replace({"store.volume_m3": 0.5}))
    more = "--json", "--out", "all.xlsx", "--report", "all.html"
    assert main(["compare", "water-heater", odd, *more]) == 0
    cases = json.loads(capsys.readouterr().out)["cases"]
    assert [x["name"] for x in cases] == ["water-heater", odd]
    assert cases[0]["delivered_kwh"] == annual(HEATER).to_dict()["delivered_kwh"]
    sheets = pd.read_excel("all.xlsx", sheet_name=None)
    assert sheets["cases"].name.tolist() == ["water-heater", odd]
    assert len(sheets["monthly"]) == 24
    assert "=&lt;b&gt;$x$.toml" in (tmp_path / "all.html").read_text()


def test_a_sweep_covers_ranges_and_words_and_marks_what_is_refused():
    vary = {"load.supply_c": [45, 165], "auxiliary.position": ["series", "none"]}
    with pytest.warns(HeliogradWarning, match="2 of 8 designs failed.*supply_c = 165"):
        table = sweep(HEATER, vary | {"load.supply_c": [45, 50, 55, 165]}).to_pandas()
    assert table.failed.tolist() == [False] * 6 + [True] * 2
    assert table.delivered_kwh.isna().tolist() == table.failed.tolist()
    own = annual(HEATER.replace({"load.supply_c": 50})).to_dict()
    assert table.cost_of_heat_per_kwh[2] == own["cost_of_heat_per_kwh"]


def test_a_sweeps_efficiency_and_area_are_the_years():
    names = ["efficiency", "aperture_area_m2"]
    table = sweep(HEATER, {"store.volume_m3": [0.5]}, names).designs
    year = annual(HEATER.replace({"store.volume_m3": 0.5})).to_dict()
    assert [table[name][0] for name in names] == [year[name] for name in names]


def test_a_key_that_only_one_case_sets_is_listed_with_the_others_default():
    found = compare([HEATER, HEATER.replace({"economics.degradation": 0.01})]).to_dict()
    *_, keys = tables_of("both", found)
    assert keys.rows[1:] == [("economics.degradation", "0", "0.01")]


def test_the_command_sweeps_into_a_table_and_a_plot(tmp_path, capsys):
    files = [str(tmp_path / name) for name in ("t.csv", "t.png")]
    words = ["sweep", "water-heater", "--vary", "store.volume_m3=[0.2,0.6]", "--points", "3"]
    assert main([*words, "--figure", "solar_fraction", "--out", files[0], "--out", files[1]]) == 0
    table = pd.read_csv(files[0])
    assert table["store.volume_m3"].tolist() == [0.2, 0.4, 0.6]
    assert "greatest solar_fraction" in capsys.readouterr().out
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("vary", "figures", "message"),
    [
        ({}, (), "needs keys"),
        ({"store.volum_m3": [1, 2]}, (), "store.volume_m3"),
        ({"store.volume_m3": [-1, 2]}, (), "above 0"),
        ({"store.volume_m3": 1}, (), "low, high"),
        ({"sun.dni_w_m2": [100, 200]}, (), "does not use"),
        ({"weather.latitude_deg": [1, 2]}, (), "compare"),
        ({"store.volume_m3": [1, 2]}, ["steam_kg"], "no single figure"),
        ({f"iso9806.{x}": [0.1, 0.2] for x in ("eta0_b", "a1_w_m2_k", "area_m2")}, (), "limit"),
    ],
)
def test_a_sweep_that_makes_no_sense_is_refused(vary, figures, message):
    with pytest.raises(InputError, match=message):
        sweep(HEATER, vary, figures, points=50)


@pytest.mark.slow
def test_a_large_sweep_by_surrogate_compiles_and_agrees_with_plain_runs():
    vary = {"absorber.diameter_m": [0.05, 0.08], "mirror.slope_error_mrad": [1, 4]}
    large, small = (
        sweep("ls2", vary, ["optical_efficiency"], engine="surrogate", points=n).designs
        for n in (15, 2)
    )
    corners = large.optical_efficiency.reshape(15, 15)[::14, ::14].ravel()
    assert corners == pytest.approx(small.optical_efficiency, abs=1e-5)


@pytest.mark.slow
def test_workers_give_the_same_table():
    vary = {"store.volume_m3": [0.2, 0.6]}
    here, there = (sweep(HEATER, vary, points=3, workers=n).designs for n in (None, 1))
    assert np.allclose(here.solar_fraction, there.solar_fraction, rtol=1e-5)


@pytest.mark.slow
def test_a_compiled_sweep_refuses_what_a_plain_run_does():
    with pytest.warns(HeliogradWarning, match="designs failed"):
        found = sweep(HEATER, {"load.supply_c": [45, 165]}, engine="surrogate", points=200).designs
    assert found.failed[-1]
    assert not found.failed[0]

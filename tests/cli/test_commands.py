"""The commands as a user meets them: JSON, tables, files and exit codes."""

import json
import os
import subprocess
import sys

import pytest

from heliograd.cli import main
from heliograd.datasets.tables._table import read_table
from heliograd.surrogates import shipped_surrogate


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        status = main(line.split())
        out, err = capsys.readouterr()
        assert status == code, err
        return (
            json.loads(out, parse_constant=pytest.fail) if "--json" in line and not code else out
        ), err

    return run


def test_trace_has_its_keys_and_repeats_with_its_seed(run):
    line = (
        "trace ls2 --json --set sun.shape=pillbox --set mirror.reflectance=.9 --rays 1e6 --seed 3"
    )
    result, err = run(line)
    assert not err
    assert result.keys() >= {
        *("optical_efficiency", "intercept_factor", "acceptance", "mean_reflections", "absorbed_w"),
        *(
            "aperture_area_m2",
            "geometric_concentration",
            "losses_w",
            "lcr",
            "standard_error",
            "rays",
        ),
    }
    assert result["lcr"]["angle_deg"] == list(range(5, 360, 10))
    assert result["losses_w"]["mirror_absorption"] == pytest.approx(0.1 * 39_000, rel=0.03)
    assert result == run(line)[0] != run(line + "4")[0]


def test_a_printed_case_runs_and_tables_have_units(run, tmp_path):
    assert set(run("cases --json")[0]["cases"]) >= {"ls2", "ist", "sam-trough-loop"}
    (tmp_path / "mine.toml").write_text(run("cases ls2")[0])
    out, _ = run("trace mine.toml --engine surrogate --iam --gradient mirror.reflectance")
    assert all(text in out for text in ("39,000  W", "Incidence angle modifier", "per unit of"))


def test_a_year_says_which_weather_it_used_and_writes_its_hours(run, tmp_path):
    result, err = run("annual ls2 --json --out hours.csv --set sun.dni_w_m2=900")
    assert "Greensboro" in err
    assert "does not use sun.dni_w_m2" in err
    hours = read_table(tmp_path / "hours.csv").numbers("delivered_w")
    assert hours.sum() / 1000 == pytest.approx(result["delivered_kwh"], rel=1e-5)
    assert "Dec" in run("annual ls2")[0]


@pytest.mark.slow
def test_a_cooker_is_traced_heated_rated_and_drawn(run, tmp_path):
    assert run("trace box-cooker --out flux.glb --rays 1e5 --json")[0]["lcr"]["value"]
    meal = run("transient panel-cooker --rays 4e5 --json")[0]
    assert len(meal["time_s"]) == len(meal["load_c"]) == 241
    assert "cooking power" in run("rate tolokatsin-v --rays 131072")[0]
    assert "corner wall" in run("export tolokatsin-2020 --out mirrors.dxf")[0]
    assert run("export box-cooker --out box.stl --json")[0]["pieces"]["floor"] == {"faces": 2}
    assert {path.name for path in tmp_path.iterdir()} == {"flux.glb", "mirrors.dxf", "box.stl"}


def test_dataset_train_and_predict(run, tmp_path):
    assert run("dataset receiver-heat --out d.h5 --samples 2000 --json")[0]["samples"] == 2000
    test = run("train d.h5 --out m.h5 --steps 500 --json")[0]["test"]["heat_loss_w_m"]
    assert test["mean_abs"] < test["baseline_mean_abs"] / 5
    assert run("predict m.h5 d.h5 --json")[0]["test"]["heat_loss_w_m"]["rms"] > 0

    domain = shipped_surrogate("receiver-heat").domain
    rows = [domain, [s.low for s in domain.values()], [2 * s.high for s in domain.values()]]
    lines = [",".join(map(str, row)) for row in rows]
    (tmp_path / "rows.csv").write_text("\n".join(lines[:2]))
    run("predict m.h5 rows.csv --out out.csv")
    # This tube is as cold as the air and the sky.
    assert read_table(tmp_path / "out.csv").numbers("heat_loss_w_m") == pytest.approx([0])
    (tmp_path / "rows.csv").write_text("\n".join(lines))
    assert "rows.csv, line 3: diameter_m" in run("predict m.h5 rows.csv --out out.csv", 2)[1]
    assert len(read_table(tmp_path / "out.csv")) == 1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("trace missing.toml", "missing.toml"),
        ("trace broken.toml", "line 2"),
        ("trace ls2 --set mirror.reflectance=nan", "mirror.reflectance"),
        ("trace ls2 --set mirror.reflectance", "section.key=value"),
        ("trace ls2 --rays 0", "rays must be"),
        ("trace ls2 --rays 1e99 --engine surrogate", "rays must be"),
        ("trace ls2 --rays many", "--rays"),
        ("trace ls2 --seed -1", "seed"),
        ("trace ls2 --engine surogate", "Did you mean 'surrogate'"),
        ("trace ls2 --model broken.toml", "not an HDF5 file"),
        ("trace ls2 --engine physics --model m.h5", "surrogate engine"),
        ("trace ls2 --ray 1000", "--rays"),
        ("annual ls2 --weather broken.toml", "broken.toml"),
        ("annual ls2 --out nowhere/year.csv", "does not exist"),
        ("annual ls2 --out year.txt", ".csv or .h5"),
        ("weather missing.epw", "missing.epw"),
        ("dataset trough-optic --out d.h5", "Did you mean 'trough-optics'"),
        ("dataset trough-optics --out d.h5 --samples 0", "samples"),
        ("dataset broken.toml --out broken.toml", "an input too"),
        ("train broken.toml --out m.h5", "broken.toml"),
        ("heat tolokatsin-v", "Use `transient`"),
        ("trace cpc --out flux.ply", "mesh_segments"),
        ("export cpc --out cpc.step", ".svg or .dxf"),
        ("export cpc --out cpc.stl --unit furlong", "furlong"),
        ("rate box-cooker --table broken.toml", "broken.toml"),
        ("cases ls3", "Did you mean 'ls2'"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(run, tmp_path, line, message):
    (tmp_path / "broken.toml").write_text("[mirror]\nreflectance = 0,9\n")
    out, err = run(line + " --json", 2)
    assert not out
    assert message in err
    assert err.count("Error") == 1
    assert os.listdir(tmp_path) == ["broken.toml"]  # noqa: PTH208


def test_help_imports_no_jax_and_the_library_changes_none_of_its_settings():
    script = """
import sys
from heliograd.cli import main
assert main(["--help"]) == 0 and "jax" not in sys.modules
import jax
before = dict(jax.config.values)
import heliograd.studies, heliograd.train
assert before.items() <= jax.config.values.items()
"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)

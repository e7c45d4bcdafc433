"""The [design] section, its command, and the case that it writes."""

import json
import math
import shutil

import numpy as np
import pytest

from heliograd import InputError
from heliograd.cli import main
from heliograd.studies import Case, built_in_cases, design, export, load_case, trace, write_case

FOCAL, DIAMETER = "concentrator.focal_length_m", "absorber.diameter_m"
TEXT = """
[concentrator]
type = "trough"
aperture_width_m = 5.0
focal_length_m = 2.3
length_m = 7.8
[mirror]
slope_error_mrad = 5.0
[absorber]
diameter_m = 0.05
[design]
maximize = "optical_efficiency"
steps = 25
[design.variables]
"concentrator.focal_length_m" = [0.6, 2.5]
"""


@pytest.fixture
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text(TEXT)
    return load_case("mine.toml")


@pytest.mark.slow
def test_the_command_finds_the_optimum_of_a_scan_and_writes_a_case_that_runs(
    case, capsys, tmp_path
):
    (tmp_path / "mine-best.toml").write_text("an earlier one")
    assert main(["design", "mine.toml", "--json", "--rays", "400000"]) == 0
    printed = capsys.readouterr()
    found, best = json.loads(printed.out), load_case("mine-best-2.toml")
    assert "25 of 25" in printed.err
    assert (tmp_path / "mine-best.toml").read_text() == "an earlier one"
    assert best == case.replace(found["best"])
    scan = [trace(case.replace({FOCAL: x})).optical_efficiency for x in np.linspace(0.7, 1.3, 7)]
    objective = found["objective"]
    assert trace(best).optical_efficiency > max(scan) - 5e-4
    assert objective["best"] == pytest.approx(float(trace(best).optical_efficiency), abs=1e-3)
    assert objective["start"] == pytest.approx(float(trace(case).optical_efficiency), abs=1e-3)
    assert objective["gain"] > 100 * objective["standard_error"]["gain"] > 0


def test_a_limit_on_the_height_holds_the_focus_down(case):
    limits = {"height_m": {"max": 1.5}, "mirror_area_m2.max": 45, "aperture_area_m2": [39, "start"]}
    changes = {"design.constraints": limits, f"design.variables.{FOCAL}": [1.1, 2.5]}
    changes |= {"design.maximize": None, "design.minimize": "mirror_area_m2"}
    found = design(case.replace(changes))
    assert (found.method, found.feasible) == ("slsqp", True)
    assert found.best[FOCAL] == pytest.approx(1.5 - 0.025, abs=1e-3)
    assert found.objective.gain == pytest.approx(found.objective.start - found.objective.best)


def test_a_trade_off_between_height_and_mirror(case, capsys):
    settings = "maximize=", "minimize=mirror_area_m2", "trade_off=height_m", "trade_off_points=3"
    assert main(["design", "mine.toml", *(f"--set=design.{x}" for x in settings)]) == 0
    rows = capsys.readouterr().out.partition("Trade-off")[2].split()[3:12]
    area, height, focal = np.array(rows, float).reshape(3, 3).T
    # The least height has the tube's top level with the rims.
    assert height[[0, -1]] == pytest.approx([2.525, 1.2626], abs=0.01)
    slope = 5 / (4 * focal)
    np.testing.assert_allclose(area, 19.5 * (np.hypot(1, slope) + np.arcsinh(slope) / slope), 2e-4)


@pytest.mark.slow
def test_a_surrogate_search_under_a_hot_spot_limit_is_checked_by_physics():
    problem = {"minimize": "pressure_drop_pa", "variables": {"operation.mass_flow_kg_s": [0.3, 3]}}
    problem["constraints"] = {"hot_spot_c": {"max": 330}}
    found = design(load_case("ls2").replace({"design": problem}), engine="surrogate", rays=400_000)
    assert set(found.engine.values()) == {"surrogate"}
    assert found.constraints.hot_spot_c.best == pytest.approx(330, abs=2)
    assert found.constraints.hot_spot_c.standard_error.best > 0


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"design.minimize": "height_m"}, "either design.maximize or"),
        ({"design.maximize": "optical_eficiency"}, "Did you mean 'optical_efficiency'"),
        ({"design.maximize": "cooking_days"}, "discrete"),
        ({"design.maximize": "losses_w.spilage"}, "Did you mean 'spillage'"),
        ({"design.variables": None}, "variables is missing"),
        ({"design.variables": {"loop.collectors": [1, 8]}}, "discrete"),
        ({"design.variables": {"absorber.diameter": [0.03, 0.1]}}, "Did you mean"),
        ({"design.variables": {DIAMETER: [30, 100]}}, "If that is in mm"),
        ({"design.variables": {DIAMETER: [0.1, 0.03]}}, "lower bound first"),
        ({"design.variables": {DIAMETER: 0.05}}, r"\[low, high\]"),
        ({"design.variables": {DIAMETER: [0.03, math.inf]}}, "finite"),
        ({"design.variables.operation.inlet_c": [100, 300]}, "does not use"),
        ({"design.constraints": {"height_m": 2}}, "max"),
        ({"design.constraints": {"height_m": {"most": 2}}}, "max"),
        ({"design.constraints": {"height_m": [2, 1]}}, "above its max"),
        ({"spline.offsets_m": [0, 0, 0], "spline.control_points": 4}, "agree"),
        ({"spline.lower_offsets_m": [0, 0, 0]}, "does not apply"),
    ],
)
def test_bad_input_is_named(case, changes, cause):
    with pytest.raises(InputError, match=cause) as error:
        design(case.replace(changes))
    assert "mine.toml" in str(error.value)


@pytest.mark.parametrize("name", built_in_cases())
def test_every_built_in_case_comes_back_from_a_file(name, tmp_path):
    write_case(tmp_path / "copy.toml", case := load_case(name))
    assert load_case(tmp_path / "copy.toml") == case


def test_a_written_case_keeps_lists_empty_sections_odd_names_and_its_files(case, tmp_path):
    (old := tmp_path / "old" / "cases").mkdir(parents=True)
    export(case, stl := old.parent / 'a "b".stl')
    parts = [{"file": stl, "unit": "mm", "role": "mirror"}]
    values = {"concentrator.parts": parts, "spline.offsets_m": np.arange(4) / 7, "envelope": {}}
    write_case(old / "x.toml", Case(values | {"design.constraints.heat.efficiency.min": "start"}))
    shutil.move(old.parent, tmp_path / "new")
    back = load_case(tmp_path / "new/cases/x.toml")
    assert back.has_section("envelope")
    assert back["design.constraints"] == {"heat.efficiency.min": "start"}
    np.testing.assert_array_equal(back["spline.offsets_m"], values["spline.offsets_m"])
    assert (tmp_path / "new" / stl.name).samefile(back["concentrator.parts"][0]["file"])

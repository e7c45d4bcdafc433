"""Dishes and lenses through a case."""

import json
from pathlib import Path

import numpy as np
import pytest

from heliograd import HeliogradWarning, InputError
from heliograd.datasets import default_weather, read_mesh
from heliograd.studies import Case, annual, design, export, heat, load_case, trace, transient

REFERENCES = json.loads((Path(__file__).parents[2] / "data/dish_optics.json").read_text())["cases"]
YEAR = default_weather()


@pytest.mark.parametrize("reference", REFERENCES, ids=lambda x: x["name"])
def test_dishes_agree_with_soltrace(reference):
    expected, allowed = reference["expected"]["optical_efficiency"]
    assert trace(Case(reference["case"])).optical_efficiency == pytest.approx(expected, abs=allowed)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dish", "fresnel-lens"])
def test_a_year_on_two_axes_takes_one_share_of_all_the_beam(name):
    optics, year = trace(name), annual(name, YEAR)
    beam = float((YEAR.dni * (YEAR.sun[:, 2] > 0)).sum()) / 1000
    assert year.beam_on_aperture_kwh_m2 == pytest.approx(beam, rel=1e-4)
    offered = year.absorbed_kwh + year.losses_kwh.defocus
    assert offered / year.input_kwh == pytest.approx(float(optics.optical_efficiency), abs=0.002)
    assert year.delivered_kwh + sum(year.losses_kwh.values()) == pytest.approx(
        float(year.input_kwh), 1e-4
    )


@pytest.mark.slow
def test_the_best_mouth_of_a_cavity_is_that_of_a_grid():
    """A wider one catches more light and loses more heat."""
    case = load_case("dish").replace({"design.maximize": "useful_w", "design.steps": 25})
    found = design(case.replace({"design.variables": {"absorber.diameter_m": [0.1, 0.39]}}))
    grid = [
        heat(case.replace({"absorber.diameter_m": x})).useful_w for x in np.arange(10, 40, 2) / 100
    ]
    assert 0 < np.argmax(grid) < len(grid) - 1
    assert found.objective.best == pytest.approx(float(max(grid)), rel=0.001)


def test_the_dish_cooker_heats_its_water_no_faster_than_its_light_allows():
    meal = transient("dish-cooker", rays=200_000)
    needed = 6 * 4186 * (meal.boiling_c - 22) / np.mean(meal.absorbed_w)
    assert needed < meal.time_to_boil_s < 1.5 * needed


def test_a_dish_is_exported_as_a_mesh_but_has_no_pattern(tmp_path):
    export("dish", tmp_path / "dish.glb")
    assert [x.name for x in read_mesh(tmp_path / "dish.glb")] == ["absorber", "mirror", "housing"]
    with pytest.raises(InputError, match="not of single curvature"):
        export("dish", tmp_path / "dish.svg")


def test_the_trough_s_surrogate_does_not_stand_in_for_a_circle():
    with pytest.warns(HeliogradWarning, match="No surrogate knows a circular mirror"):
        assert trace("circular-trough", engine="surrogate", rays=4096).engine.optics == "physics"


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("dish", {"absorber.shape": "disc"}, "cavity_diameter_m does not apply"),
        ("dish", {"cover.panes": 1}, r"\[cover\] does not apply"),
        ("dish", {"tracking.mode": "polar"}, "Choose two-axis"),
        ("fresnel-lens", {"concentrator.focal_length_m": 0.3}, "outer facets would reflect"),
    ],
)
def test_a_faulty_case_is_refused(name, changes, message):
    with pytest.raises(InputError, match=message):
        annual(load_case(name).replace(changes), YEAR)

"""One file adds a family, and every job takes it. No job asks which family it holds."""

import math
import re
import runpy
from pathlib import Path

import pytest

from heliograd import InputError
from heliograd.cli import main
from heliograd.studies import Case, annual, design, heat, trace, write_case
from heliograd.studies.case._keys import KEYS
from heliograd.studies.collectors._family import FAMILIES

ROOT = Path(__file__).parents[3]
LEAN, HEIGHT, WIDTH, REFLECTANCE = 15.0, 0.2, 0.2, 0.9


@pytest.fixture(scope="module")
def case():
    registers = [(register, dict(register)) for register in (KEYS, FAMILIES)]
    runpy.run_path(str(Path(__file__).with_name("v_trough.py")))
    shape = {"type": "v-trough", "length_m": 2.0, "height_m": HEIGHT, "lean_deg": LEAN}
    yield Case(
        {
            "concentrator": shape,
            "absorber": {"width_m": WIDTH, "absorptance": 0.95},
            "mirror": {"reflectance": REFLECTANCE},
            "sun": {"shape": "point"},
            "fluid": {"name": "propylene-glycol"},
            "operation": {"inlet_c": 40.0, "mass_flow_kg_s": 0.02},
        }
    )
    for register, before in registers:
        register.clear()
        register.update(before)


def on_the_plate(lean_deg):
    """W under an axial sun, if one reflection brings all of a wall's light to the plate."""
    return 1000 * 2.0 * 0.95 * (WIDTH + REFLECTANCE * 2 * HEIGHT * math.tan(math.radians(lean_deg)))


def test_its_trace_meets_the_closed_form(case):
    assert trace(case, rays=100_000).absorbed_w == pytest.approx(on_the_plate(LEAN), rel=1e-3)


def test_its_heat_and_its_year_close(case):
    steady, year = heat(case, rays=100_000), annual(case, rays=100_000)
    assert 0 < steady.useful_w < steady.absorbed_w == pytest.approx(on_the_plate(LEAN), rel=1e-3)
    assert steady.useful_w + sum(steady.losses_w.values()) == pytest.approx(
        float(steady.input_w), 1e-4
    )
    assert year.sky_on_aperture_kwh_m2 > 0 < year.delivered_kwh
    assert year.delivered_kwh + sum(year.losses_kwh.values()) == pytest.approx(
        float(year.input_kwh), 1e-3
    )


@pytest.mark.slow
def test_a_design_leans_its_walls_until_their_light_just_reaches_the_far_edge(case):
    # There h (tan 2a - tan a) is the plate's width, which for h = w gives a = 28.5 degrees.
    search = {
        "maximize": "absorbed_w",
        "steps": 30,
        "variables": {"concentrator.lean_deg": [5, 40]},
    }
    found = design(case.replace({"design": search}), rays=200_000)
    assert found.best["concentrator.lean_deg"] == pytest.approx(28.5, abs=2)
    assert found.objective.best > 0.97 * on_the_plate(28.5)


def test_the_command_reports_on_it(case, tmp_path, capsys):
    write_case(file := tmp_path / "v.toml", case)
    assert main(["heat", str(file), "--rays", "1e5", "--report", str(tmp_path / "v.html")]) == 0
    page = (tmp_path / "v.html").read_text()
    assert "Section, with rays" in page
    assert "V-trough: of each wall" in page


def test_its_keys_and_those_of_others_do_not_mix(case):
    with pytest.raises(InputError, match="focal_length_m does not apply to this v-trough"):
        trace(case.replace({"concentrator.focal_length_m": 1}))
    with pytest.raises(InputError, match=r"\[envelope\] does not apply"):
        trace(case.replace({"envelope": {}}))


def test_only_the_families_own_folder_asks_which_one_a_case_has():
    classes = "Trough|CPC|Funnel|Tolokatsin|Dish|Tower|LinearFresnel|FresnelLens|FlatPlate"
    asking = rf'isinstance\([^)]*\b({classes}|EvacuatedTubes)\b|(read|get)\("concentrator\.type"'
    files = [
        x
        for top in ("studies", "reports", "surrogates", "cli")
        for x in ROOT.glob(f"{top}/**/*.py")
    ]
    askers = {x.parent.name for x in files if re.search(asking, x.read_text())}
    assert askers == {"collectors"}

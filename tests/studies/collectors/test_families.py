"""CPCs, funnels and meshes through a case."""

import dataclasses
import json
import math
from pathlib import Path

import numpy as np
import pytest
import trimesh

from heliograd import HeliogradWarning, InputError
from heliograd.datasets import default_weather, read_mesh
from heliograd.studies import Case, annual, export, gradient, heat, load_case, trace, write_flux

REFERENCES = json.loads((Path(__file__).parents[2] / "data/cavity_optics.json").read_text())
FUNNEL = next(case for case in REFERENCES["cases"] if case["name"] == "funnel_collimated_10")
YEAR, CPC = default_weather(), load_case("cpc")


@pytest.mark.parametrize("reference", REFERENCES["cases"], ids=lambda reference: reference["name"])
def test_reference_cpcs_and_funnels(reference):
    result = trace(Case(reference["case"]))
    for name, (expected, allowed) in reference["expected"].items():
        assert result[name] == pytest.approx(expected, abs=allowed)
    total = result.absorbed_w + sum(result.losses_w.values())
    assert total / result.input_w == pytest.approx(1, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("reference", REFERENCES["gradients"], ids=lambda x: x["name"])
def test_gradients_agree_with_a_separate_tracer(reference):
    result = gradient(trace, Case(reference["case"]), list(reference["gradient"]))
    found, errors = (x.gradient[reference["gradient_of"]] for x in (result, result.standard_error))
    assert dict(found) == pytest.approx(reference["gradient"], rel=0.03)
    assert all(0 < errors[key] < 0.02 * abs(found[key]) for key in found)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["stl", "glb"])
def test_an_exported_funnel_read_back_as_a_mesh_agrees_with_soltrace(tmp_path, suffix):
    export(Case(FUNNEL["case"]), tmp_path / "all.glb")
    parts = []
    for mesh, role in zip(read_mesh(tmp_path / "all.glb"), ("absorber", "mirror"), strict=True):
        trimesh.Trimesh(mesh.vertices * 1000, mesh.faces).export(tmp_path / f"{role}.stl")
        source = (
            f'"{role}.stl"\nunit = "mm"' if suffix == "stl" else f'"all.glb"\nnode = "{mesh.name}"'
        )
        parts.append(f'[[concentrator.parts]]\nrole = "{role}"\nfile = {source}\n')
    text = '[concentrator]\ntype = "mesh"\n' + "".join(parts) + "reflectance = 0.9\n"
    (tmp_path / "mesh.toml").write_text(text + '[sun]\nshape = "point"\ntransverse_deg = 10\n')
    result = trace(tmp_path / "mesh.toml", rays=2**18)
    expected, allowed = FUNNEL["expected"]["optical_efficiency"]
    assert result.optical_efficiency == pytest.approx(expected, abs=allowed)
    assert 1000 * result.lcr.value @ result.lcr.area_m2 == pytest.approx(
        float(result.absorbed_w), rel=1e-4
    )
    write_flux(tmp_path / "flux.ply", result, tmp_path / "mesh.toml")
    stored = trimesh.load(tmp_path / "flux.ply", process=False).metadata["_ply_raw"]["face"]["data"]
    np.testing.assert_allclose(stored["flux"].ravel(), result.faces.flux_w_m2, rtol=1e-6)


def test_a_mesh_in_the_wrong_unit_gets_a_hint(tmp_path):
    trimesh.creation.box([1400, 900, 500]).export(tmp_path / "pot.stl")
    part = {"file": tmp_path / "pot.stl", "role": "absorber"}
    case = Case({"concentrator": {"type": "mesh", "parts": [part]}})
    with pytest.raises(InputError, match=r"pot\.stl.*unit"):
        trace(case)
    with pytest.warns(HeliogradWarning, match='1,400 m across.*unit = "mm"'):
        export(case.replace({"concentrator.parts": [part | {"unit": "m"}]}), tmp_path / "pot.glb")


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("cpc", {"concentrator.truncation": "rincon"}, "below 30 degrees.*truncation"),
        ("cpc", {"concentrator.truncation": "rinkon"}, "Did you mean 'rincon'"),
        ("cpc", {"concentrator.focal_length_m": 1}, "does not apply to this cpc"),
        ("cpc", {"absorber.offset_z_m": 0.01}, "does not apply to this cpc"),
        ("cpc", {"envelope.annulus": "air", "envelope.diameter_m": 0.2}, "needs a tube"),
        ("cpc", {"concentrator.form": "revolved"}, "Choose disc"),
        ("ls2", {"cover.panes": 1}, r"\[cover\] does not apply"),
        ("tolokatsin-2020", {"concentrator.length_m": 1}, "does not apply"),
        ("tolokatsin-2020", {"absorber.diameter_m": 152.4}, "in mm, write 0.1524"),
        ("box-cooker", {"concentrator.width_m": 1400}, "in mm, write 1.4"),
        (
            "cpc",
            {"concentrator.parts": [{"file": "a.stl", "role": "miror"}]},
            "Did you mean 'mirror'",
        ),
    ],
)
def test_what_does_not_fit_a_family_is_named(name, changes, message):
    with pytest.raises(InputError, match=message):
        trace(load_case(name).replace(changes))


@pytest.mark.slow
def test_a_plate_follows_hottel_whillier_and_bliss():
    result = heat(
        CPC.replace({"absorber.pipe_diameter_m": 0.004, "operation.mass_flow_kg_s": 0.02})
    )
    # So thin a pipe is turbulent, and its film hardly counts. The glycol's specific heat is 3,690.
    area, capacity = float(result.aperture_area_m2), 0.02 * 3690
    removal = capacity / (1.5 * area) * -math.expm1(-1.5 * area * 0.9 / capacity)
    expected = removal * (float(result.absorbed_w) - 1.5 * area * (60 - 25))
    assert result.useful_w == pytest.approx(expected, rel=0.003)


@pytest.mark.slow
def test_a_stationary_cpc_takes_one_over_c_of_an_even_surrounding():
    lossless = {"mirror.reflectance": 1, "absorber.absorptance": 1, "cover.panes": 0}
    case = CPC.replace(lossless | {"field.albedo": 1, "operation.inlet_c": 10})
    even = {"dni": np.zeros(8760), "dhi": np.full(8760, 100.0), "ghi": np.full(8760, 100.0)}
    result = annual(case, dataclasses.replace(YEAR, **even))
    # With open ends as with any: the absorber then sees nothing but that surrounding.
    assert result.absorbed_kwh == pytest.approx(876 * 0.1 * 2.0, rel=0.005)
    assert result.sky_on_aperture_kwh_m2 == pytest.approx(
        438 * (1 + math.cos(YEAR.latitude)), rel=1e-4
    )
    total = result.delivered_kwh + sum(result.losses_kwh.values())
    assert total / result.input_kwh == pytest.approx(1, abs=1e-3)


@pytest.mark.slow
def test_a_tracked_mesh_takes_the_beam_of_its_trough():
    coarse = {"absorber.diameter_m": 0.2, "envelope.annulus": "none", "absorber.loss_w_m2_k": 0.2}
    trough, beam = (
        load_case("ls2").replace(coarse),
        dataclasses.replace(YEAR, dhi=0 * YEAR.dhi, ghi=0 * YEAR.ghi),
    )
    mesh = annual(trough.replace({"concentrator.mesh_segments": 128}), beam, rays=500_000)
    assert mesh.absorbed_kwh / annual(trough, beam).absorbed_kwh == pytest.approx(1, abs=0.005)


@pytest.mark.slow
def test_a_seasonal_tilt_is_each_tilt_in_its_months():
    seasonal, low, high = (
        annual(CPC.replace({"tracking.tilt_deg": tilt}), YEAR).monthly.absorbed_kwh
        for tilt in ([[4, 15], [10, 55]], 15, 55)
    )
    summer = (np.arange(1, 13) >= 4) & (np.arange(1, 13) < 10)
    np.testing.assert_allclose(seasonal, np.where(summer, low, high), rtol=1e-4)
    assert seasonal.sum() > max(low.sum(), high.sum())

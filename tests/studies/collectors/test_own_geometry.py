"""Custom surfaces and meshes as cases, against a separate tracer and the built-in families."""

import json
from pathlib import Path

import jax
import numpy as np
import pytest
import trimesh

from heliograd import HeliogradWarning, InputError
from heliograd.datasets import Mesh, write_mesh
from heliograd.raytrace import Circle, Conic, SweptSurface, tessellate
from heliograd.studies import Case, annual, design, export, heat, load_case, mean_gradient, trace
from heliograd.studies.case import Reader
from heliograd.studies.collectors import family_of

REFERENCES = json.loads((Path(__file__).parents[2] / "data/own_geometry.json").read_text())["cases"]
# The references are central differences, which equal the mean gradient across their step. That
# matters for one key, where the gradient peaks. Its step is not stated, and is inferred: our own
# differences are 74.8, 73.9, 72.8, 66.6 and 43.5 kW/m for 0.2, 0.5, 1, 2 and 4 mm to each side.
STEPS = {("trough_with_secondary", "surfaces.secondary.z_m"): 0.002}
slow, exhaustive = pytest.mark.slow, pytest.mark.exhaustive
LS2 = load_case("ls2").replace({"sun.longitudinal_deg": 25, "mirror.slope_error_mrad": 4})
SHAPELESS = LS2.replace(
    dict.fromkeys([*(x for x in LS2 if x.startswith("concentrator.")), "absorber.diameter_m"])
)
SURFACES = {
    "primary": {"role": "mirror", "shape": "conic", "radius_m": "2 * focal", "conic": -1.0}
    | {"span_m": [-2.5, 2.5], "length_m": 7.8},
    "tube": {"role": "absorber", "shape": "circle", "diameter_m": 0.07, "length_m": 7.8}
    | {"z_m": "focal"},
}
CUSTOM = SHAPELESS.replace(
    {"concentrator.type": "custom", "parameters.focal": 1.84, "surfaces": SURFACES}
)


def references(*marks):
    return [
        pytest.param(x, marks=mark, id=x["name"])
        for x, mark in zip(REFERENCES, marks, strict=True)
        if mark is not None
    ]


def numbers(tree):
    return np.hstack(jax.tree.leaves(tree))


def family(case):
    return family_of(Reader(case))


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    """The LS-2's mirror and tube as files in mm, each about its own origin, with y up."""
    folder, tables = tmp_path_factory.mktemp("parts"), []
    profiles = {"mirror": Conic(3.68, -1, (-2.5, 2.5)), "absorber": Circle(0.07)}
    for role, profile in profiles.items():
        (part,) = tessellate(SweptSurface(profile, None, 7.8), 96)
        y_up = part.vertices[:, [0, 2, 1]] * [1, 1, -1]
        write_mesh(file := folder / f"{role}.stl", Mesh(role, y_up, part.faces), unit="mm")
        tables.append({"file": file, "unit": "mm", "role": role, "smooth": True})
    return tables


@pytest.fixture
def meshed(parts):
    own = {"type": "mesh", "parts": parts, "up": "y"}
    return SHAPELESS.replace({"concentrator": own, "parts.absorber.z_m": 1.84})


@pytest.mark.parametrize("reference", references(slow, slow, slow, slow))
def test_absorbed_power_agrees_with_a_separate_tracer(reference):
    value, tolerance = reference["expected"]["absorbed_w"]
    assert float(trace(Case(reference["case"])).absorbed_w) == pytest.approx(value, abs=tolerance)


@pytest.mark.parametrize("reference", references(None, slow, exhaustive, exhaustive))
def test_gradients_agree_with_a_separate_tracer(reference):
    case = Case(reference["case"])
    for key, (value, error) in reference["gradient"].items():
        step = STEPS.get((reference["name"], key), 0)

        def absorbed(x, seed, key=key):
            return trace(case.replace({key: x}), rays=500_000, seed=seed).absorbed_w

        places = case[key] + step * (np.arange(24) - 11.5) / 12
        slopes = [jax.grad(absorbed)(x, seed) for seed, x in enumerate(places)]
        assert np.mean(slopes) == pytest.approx(value, abs=0.03 * abs(value) + 2 * error), key


def assert_alike(found, expected, unit):
    """Within 0.5 % of the input, for every fate."""
    found, expected = found.to_dict(), expected.to_dict()
    slack = 0.005 * expected[f"input_{unit}"]
    assert found[f"input_{unit}"] == pytest.approx(expected[f"input_{unit}"], rel=1e-3)
    assert found[f"absorbed_{unit}"] == pytest.approx(expected[f"absorbed_{unit}"], rel=0.005)
    assert found[f"losses_{unit}"] == pytest.approx(expected[f"losses_{unit}"], abs=slack)


@slow
def test_a_custom_trough_has_the_built_in_ones_heat():
    found, expected = heat(CUSTOM), heat(LS2)
    assert_alike(found, expected, "w")
    for name in ("useful_w", "loss_w", "hot_spot_c"):
        assert float(found[name]) == pytest.approx(float(expected[name]), rel=0.005)


@slow
@pytest.mark.parametrize("form", ["custom", "mesh"])
def test_the_same_hardware_has_the_same_year(form, meshed):
    found, expected = annual(CUSTOM if form == "custom" else meshed), annual(LS2)
    assert_alike(found, expected, "kwh")
    assert float(found.delivered_kwh) == pytest.approx(float(expected.delivered_kwh), rel=0.005)


@exhaustive
def test_a_custom_cpc_and_custom_rows_agree_with_the_built_in_ones():
    shared = {"mirror": {"reflectance": 0.9, "slope_error_mrad": 4}, "sun.transverse_deg": 14}
    shared |= {"sun.longitudinal_deg": 20}
    tube = {"role": "absorber", "shape": "circle", "diameter_m": 0.07, "length_m": 9}
    walls = {"role": "mirror", "shape": "cpc", "diameter_m": 0.07, "length_m": 9, "mirrored": True}
    rows = {"role": "mirror", "shape": "rows", "points_m": [[-1.5, -3]], "copies": 6, "length_m": 9}
    rows |= {"step_m": [0.6, 0, 0], "aims_m": [[0, 0]], "width_m": 0.5}
    for mirror, built_in in (
        (walls | {"half_angle_deg": 25}, {"type": "cpc", "acceptance_half_angle_deg": 25}),
        (rows, {"type": "fresnel", "rows": 6, "row_width_m": 0.5, "row_gap_m": 0.1, "height_m": 3}),
    ):
        own = {"concentrator.type": "custom", "surfaces": {"a": mirror, "tube": tube}}
        other = {"concentrator": built_in | {"length_m": 9}, "absorber.diameter_m": 0.07}
        assert_alike(trace(Case(shared | own)), trace(Case(shared | other)), "w")


def test_a_mesh_gets_its_tubes_receiver_and_its_glass(meshed, parts):
    mixed = CUSTOM.replace({"surfaces.tube": None, "concentrator.parts": parts[1:]})
    mixed = mixed.replace({"concentrator.up": "y", "parts.absorber.z_m": "focal"})
    expected = family(LS2).flow_path()
    for case in (meshed, mixed):
        own = family(case)
        assert numbers(own.flow_path()) == pytest.approx(numbers(expected), 1e-4)
        (glass,) = (part.vertices for part in own.traced_shape if part.name == "envelope")
        np.testing.assert_allclose(np.hypot(glass[:, 0], glass[:, 2] - 1.84), 0.0575, rtol=1e-4)


def test_a_parts_keys_have_derivatives(meshed):
    def sizes(scale, turn):
        own = family(meshed.replace({"parts.absorber.scale": scale, "parts.mirror.turn_deg": turn}))
        return own.flow_path().receiver.diameter + own.traced_shape[0].vertices[:, 2].max()

    by_scale, by_turn = jax.grad(sizes, (0, 1))(1.0, 10.0)
    turn, depth = np.radians(10), 2.5**2 / 7.36
    assert float(by_scale) == pytest.approx(0.07, rel=1e-3)
    assert float(by_turn) == pytest.approx(
        np.radians(2.5 * np.cos(turn) - depth * np.sin(turn)), 1e-3
    )


@exhaustive
def test_moving_a_tube_of_narrow_faces_in_glass_has_the_gradient_of_differences(meshed):
    def absorbed(z, seed, rays=500_000):
        return trace(meshed.replace({"parts.absorber.z_m": z}), rays=rays, seed=seed).absorbed_w

    expected = (absorbed(1.866, 0, 4_000_000) - absorbed(1.864, 0, 4_000_000)) / 0.002
    assert mean_gradient(absorbed, 1.865).value == pytest.approx(float(expected), rel=0.03)


def test_a_plate_under_a_cover_gets_the_flat_plates_balance(tmp_path):
    built_in = load_case("flat-plate")
    width, length = built_in["concentrator.width_m"], built_in["concentrator.length_m"]
    bare = built_in.replace({"concentrator.width_m": None, "concentrator.length_m": None})
    sheet = {"role": "absorber", "shape": "polyline", "length_m": length}
    sheet["points_m"] = [[-width / 2, 0], [width / 2, 0]]
    trimesh.creation.box([width, length, 0.001]).export(tmp_path / "plate.stl")
    part = {"file": tmp_path / "plate.stl", "unit": "m", "role": "absorber"}
    expected = numbers(family(built_in).flow_path())
    for own in (
        {"concentrator.type": "custom", "surfaces.sheet": sheet},
        {"concentrator.type": "mesh", "concentrator.parts": [part]},
    ):
        found = family(bare.replace(own))
        assert numbers(found.flow_path()) == pytest.approx(expected, rel=1e-4)
    assert [part.name for part in found.traced_shape] == ["plate", "cover"]


def test_a_function_gives_the_geometry_of_a_case(tmp_path):
    def trough(p, materials):
        return [
            SweptSurface(Conic(2 * p["focal"], -1, (-2.5, 2.5)), materials.mirror, 7.8),
            SweptSurface(Circle(0.07), materials.absorber, 7.8, z=p["focal"], name="tube"),
        ]

    own = {"concentrator": {"type": "custom", "geometry": trough}, "parameters.focal": 1.84}
    case = SHAPELESS.replace(own)
    np.testing.assert_allclose(*(numbers(family(x).geometry) for x in (case, CUSTOM)))
    assert set(export(case, tmp_path / "a.glb").pieces) == {"surface", "tube", "envelope"}
    with pytest.raises(InputError, match="geometry uses 'focal', which is no parameter"):
        trace(case.replace({"parameters.focal": None}))
    with pytest.raises(InputError, match="must return a list"):
        trace(case.replace({"concentrator.geometry": lambda p: None}))


@slow
def test_almost_no_light_gets_a_warning_with_its_likely_cause():
    with pytest.warns(HeliogradWarning, match="almost no light.*25 degrees off the axis"):
        heat(CUSTOM.replace({"sun.transverse_deg": 5}))
    with pytest.warns(HeliogradWarning, match="past 'tube'.*half its radius"):
        heat(CUSTOM.replace({"surfaces.primary.radius_m": 1.84, "sun.longitudinal_deg": 0}))


@slow
@pytest.mark.parametrize(("radius", "amount"), [(0.04, "almost no"), (0.15, "little")])
def test_a_dish_with_y_up_says_so_whatever_its_pot(tmp_path, radius, amount):
    ring, turn = np.meshgrid(np.linspace(0, 0.5, 12), np.linspace(0, 2 * np.pi, 129))
    dish = np.stack([ring * np.cos(turn), ring**2 / 1.6, ring * np.sin(turn)], -1).reshape(-1, 3)
    corners = np.arange(129 * 12).reshape(129, 12)[:-1, :-1].reshape(-1, 1)
    faces = np.concatenate([corners + np.array(x) for x in ([0, 1, 13], [0, 13, 12])])
    trimesh.Trimesh(dish, faces[(faces[:, 0] % 12 > 0) | (faces[:, 2] % 12 > 0)]).export(
        tmp_path / "mirror.stl"
    )
    trimesh.creation.icosphere(2, radius).apply_translation([0, 0.4, 0]).export(
        tmp_path / "absorber.stl"
    )
    parts = [{"file": f"{x}.stl", "unit": "m", "role": x} for x in ("mirror", "absorber")]
    optics = {"mirror.reflectance": 0.9, "mirror.slope_error_mrad": 0, "absorber.absorptance": 1}
    case = Case({"concentrator": {"type": "mesh", "parts": parts}, **optics}, folder=tmp_path)
    with pytest.warns(HeliogradWarning, match=f'{amount} light.*concentrator.up = "y"'):
        trace(case, rays=20_000)
    found = trace(case.replace({"concentrator.up": "y"}), rays=20_000)
    assert float(found.optical_efficiency) == pytest.approx(0.9 + 0.4 * radius**2, abs=0.01)


@slow
def test_a_mesh_with_y_up_says_so(shared):
    case = load_case(shared / "inputs/meshes/y-up.toml")
    with pytest.warns(HeliogradWarning, match='concentrator.up = "y"'):
        trace(case, rays=50_000)
    found = trace(case.replace({"concentrator.up": "y"}), rays=200_000)
    assert float(found.optical_efficiency) == pytest.approx(0.901, abs=0.003)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"surfaces.primary.conic": 2}, "beyond its conic.*surfaces.primary"),
        ({"surfaces.tube.role": "mirror"}, "no absorber among 'primary', 'tube'"),
        ({"surfaces.tube.length_m": None}, r"length_m.*under \[surfaces.tube\]"),
        ({"surfaces.tube.radius_m": 0.035}, "surfaces.tube.radius_m does not apply to a circle"),
        ({"surfaces.tube.reflectance": 0.5}, "surfaces.tube: reflectance does not apply"),
        ({"surfaces.primary.sweep": "revolve"}, "'primary' is revolved"),
        ({"surfaces": {f"s{k:03}": SURFACES["tube"] for k in range(199)}}, "limit is 200"),
        ({"concentrator.focal_length_m": 2}, "does not apply to this custom concentrator"),
        ({"concentrator.type": "dish"}, "concentrator.diameter_m|absorber"),
        ({"envelope.diameter_m": 0.05}, "larger than"),
        ({"parts.pot.x_m": 1}, "parts.pot.x_m does not apply"),
        ({"mirror.slope_map_file": "map.csv"}, "slope_map_file does not apply"),
    ],
)
def test_bad_geometry_names_its_surface(changes, cause):
    with pytest.raises(InputError, match=cause):
        trace(CUSTOM.replace(changes))


def test_an_unused_parameter_and_an_unknown_part_are_named(meshed):
    with pytest.warns(HeliogradWarning, match="parameters.spare has no effect"):
        family(CUSTOM.replace({"parameters.spare": 2})).checked_shape()
    with pytest.raises(InputError, match=r"\[parts.miror\] names no part.*'mirror'"):
        trace(meshed.replace({"parts.miror.x_m": 1}))


def test_a_slope_map_and_facets_come_from_the_case(tmp_path):
    rows = [f"{x},{y},{x},{2 * y}" for x in (-2.5, 0, 2.5) for y in (-3.9, 3.9)]
    (file := tmp_path / "map.csv").write_text(
        "\n".join(["x_m,y_m,slope_x_mrad,slope_y_mrad", *rows])
    )
    trough = family(LS2.replace({"mirror.slope_map_file": file}))
    np.testing.assert_allclose(trough.geometry.slope_map.along_y[:, 0], [-0.0078, 0.0078])
    assert not trough.ends_alike
    facets = {"facets_across": 4, "facets_up": 2, "facet_gap_m": 0.1}
    tower = load_case("tower").replace({"concentrator": facets, "mirror.slope_map_file": file})
    with pytest.warns(HeliogradWarning, match="slope map runs from x = -2.5 to 2.5"):
        area = family(tower.replace({"concentrator.heliostat_height_m": 8})).area
    assert float(area) == pytest.approx(522 * 9.7 * 7.9)


LID = {"role": "mirror", "shape": "polyline", "length_m": 7.8, "z_m": "focal + lift"}
LIDDED = CUSTOM.replace(
    {"parameters.lift": 0.2, "surfaces.lid": LID | {"points_m": [[-0.1, 0], [0.1, 0]]}}
)


def test_a_mirror_through_the_glass_gets_a_warning(tmp_path):
    with pytest.warns(HeliogradWarning, match="'lid' passes through the envelope of 'tube'"):
        export(LIDDED.replace({"parameters.lift": 0.045}), tmp_path / "lid.stl")


@slow
def test_a_design_stops_where_a_mirror_meets_the_glass():
    search = {"design.minimize": "height_m", "design.variables": {"parameters.lift": [0, 0.3]}}
    with pytest.warns(HeliogradWarning, match="had to avoid .* 'lid'"):
        found = design(LIDDED.replace(search))
    glass = float(family_of(Reader(CUSTOM)).added_envelope().diameter) / 2
    assert 0.98 * glass <= found.best["parameters.lift"] < 1.2 * glass

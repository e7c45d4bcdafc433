import json

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st

from heliograd import InputError
from heliograd.datasets import Mesh, read_mesh, write_mesh

BALL = trimesh.creation.icosphere(1)
MIXED = np.where(np.arange(80)[:, None] % 3 == 0, BALL.faces[:, ::-1], BALL.faces)


def pair(size=1.0, offset=0.0, name="pot"):
    return [
        Mesh(name, BALL.vertices * size + offset, MIXED),
        Mesh("lid", (BALL.vertices + 3) * size + offset, BALL.faces),
    ]


def triangles(meshes):
    return np.concatenate([mesh.vertices[mesh.faces] for mesh in meshes])


@pytest.mark.parametrize("suffix", ["stl", "obj", "ply", "glb"])
@pytest.mark.parametrize(("size", "offset"), [(1, 0), (1e-3, 0), (1e3, 0), (1e-3, 1e3)])
def test_round_trip_keeps_order_winding_and_precision(tmp_path, suffix, size, offset):
    path, meshes = tmp_path / f"a.{suffix}", pair(size, offset)
    write_mesh(path, meshes, unit="mm")
    back = read_mesh(path, None if suffix == "glb" else "mm")
    np.testing.assert_allclose(triangles(back), triangles(meshes), rtol=0, atol=1e-6 * size)
    assert [m.name for m in back] == (["pot", "lid"] if suffix in ("obj", "glb") else ["a"])
    assert len(trimesh.load_mesh(path, process=False).faces) == 160


@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(st.text('añ鍋#"<\\ \nfv1', max_size=12), st.sampled_from(["obj", "glb"]))
def test_names_stay_text(tmp_path_factory, name, suffix):
    path = tmp_path_factory.getbasetemp() / f"a.{suffix}"
    write_mesh(path, pair(name=f"x{name}"))
    back = [(mesh.name, len(mesh.faces)) for mesh in read_mesh(path, "m")]
    assert back == [(f"x{name}".replace("\n", " ").strip(), 80), ("lid", 80)]


def test_ply_stores_flux_and_colours_that_brighten(tmp_path):
    flux = np.linspace(0, 5000, 160)
    write_mesh(tmp_path / "a.ply", pair(), face_values=np.split(flux, 2))
    loaded = trimesh.load_mesh(tmp_path / "a.ply", process=False)
    assert np.array_equal(loaded.metadata["_ply_raw"]["face"]["data"]["flux"], flux)
    luma = loaded.visual.face_colors[::8, :3] @ [0.2126, 0.7152, 0.0722]
    assert (np.diff(luma) > 0).all()


def test_glb_colours_whole_faces_and_is_double_sided(tmp_path):
    path = tmp_path / "a.glb"
    write_mesh(path, pair(), face_values=[np.zeros(80), np.full(80, 900.0)])
    data = path.read_bytes()
    length = int.from_bytes(data[12:16], "little")
    header = json.loads(data[20 : 20 + length])
    assert header["materials"][0]["doubleSided"]
    for mesh, srgb in zip(header["meshes"], [(68, 1, 84), (253, 231, 37)], strict=True):
        view = header["bufferViews"][mesh["primitives"][0]["attributes"]["COLOR_0"]]
        linear = np.frombuffer(data, "<f4", 720, 28 + length + view["byteOffset"]).reshape(-1, 3)
        assert np.abs(linear - (np.array(srgb) / 255) ** 2.2).max() < 0.01
    assert [len(mesh.vertices) for mesh in read_mesh(path)] == [42, 42]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.step", {}, "end the name"),
        ("a.stl", {"unit": "meters"}, "Did you mean 'm'"),
        ("a.stl", {"face_values": np.ones((2, 80))}, r"Write \.ply or \.glb"),
        ("a.obj", {"face_values": np.ones((2, 80))}, r"Write \.ply or \.glb"),
        ("a.ply", {"face_values": np.ones(160)}, "one array"),
        ("a.ply", {"face_values": np.ones((2, 79))}, "shape"),
        ("a.glb", {"face_values": np.full((2, 80), np.nan)}, "finite"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, name, options, cause):
    (tmp_path / name).write_text("old")
    with pytest.raises(InputError, match=cause):
        write_mesh(tmp_path / name, pair(), **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("faces", [[[0, 1, 3]], [[0, 1]], [[0.5, 1, 2]]])
def test_a_mesh_checks_its_faces(faces):
    with pytest.raises(InputError, match="Mesh 'pot'"):
        Mesh("pot", np.eye(3), faces)

import struct

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st

from heliograd import HeliogradWarning, InputError
from heliograd.datasets import read_mesh
from heliograd.datasets.geometry._mesh import MAX_FACES, MAX_MESH_BYTES

POINTS = "v 0 0 0\nv 1.5 0 0\nv 0 1 0\n"
FACET = "facet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1.5 0 0\nvertex 0 1 0\nendloop\n"
PLY = (
    "ply\nformat {} 1.0\nelement vertex {}\nproperty float x\nproperty float y\nproperty float z\n"
    "element face {}\nproperty list uchar int vertex_indices\nend_header\n"
)
TEXT = {
    "obj": f"mtllib absent.mtl\no pot\n{POINTS}usemtl steel\nf 1/1/1 2//1 -1\n",
    "stl": f"solid pot\n{FACET}endfacet\nendsolid pot\n",
    "ply": PLY.format("ascii", 3, 1) + "0 0 0\n1.5 0 0\n0 1 0\n3 0 1 2\n",
}
TRIANGLE = [[[0, 0, 0], [1.5, 0, 0], [0, 1, 0]]]


def save(folder, name, content):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def normals(mesh):
    a, b, c = mesh.vertices[mesh.faces].transpose(1, 0, 2)
    return np.cross(b - a, c - a) / 2


def polygon(points):
    lines = "".join(f"v {x} {y} 0\n" for x, y in points)
    return lines + "f " + " ".join(str(i + 1) for i in range(len(points))) + "\n"


@pytest.mark.parametrize("suffix", TEXT)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_text_as_windows_saves_it(tmp_path, suffix, encoding):
    text = TEXT[suffix].upper().replace("\n", "\r\n").replace("1.5", "1,5")
    text = text.replace(" ", "\u00a0")
    (mesh,) = read_mesh(save(tmp_path, f"POT.{suffix.upper()}", text.encode(encoding)), "m")
    assert (mesh.name, mesh.vertices[mesh.faces].tolist()) == ("POT", TRIANGLE)


@pytest.mark.parametrize(("unit", "metres"), [("mm", 1e-3), ("cm", 0.01), ("in", 0.0254)])
def test_units(tmp_path, unit, metres):
    assert read_mesh(save(tmp_path, "a.obj", TEXT["obj"]), unit)[0].vertices[2, 1] == metres


@pytest.mark.parametrize("suffix", TEXT)
@pytest.mark.parametrize(
    ("unit", "mend"),
    [(None, "Give `unit`"), ("millimeters", "'mm'"), ("inches", "'in'"), ("fts", "'ft'")],
)
def test_a_unit_is_needed(tmp_path, suffix, unit, mend):
    with pytest.raises(InputError, match=mend):
        read_mesh(save(tmp_path, f"a.{suffix}", TEXT[suffix]), unit)


def test_objects_groups_and_solids(tmp_path):
    text = f"o pot\n{POINTS}v 0 0 1\ng lid\nf 1 2 3\ng wall\nf 1 2 4\no mirror\nf 2 3 4\n"
    path = save(tmp_path, "a.obj", text)
    assert [(m.name, len(m.faces)) for m in read_mesh(path, "m")] == [("pot", 2), ("mirror", 1)]
    assert [len(m.faces) for m in read_mesh(path, "m", nodes="lid")] == [1]
    with pytest.raises(InputError, match="Did you mean 'mirror'"):
        read_mesh(path, "m", nodes=["pot", "miror"])
    path = save(tmp_path, "a.stl", TEXT["stl"] + TEXT["stl"].replace("pot", "left wall"))
    assert [m.name for m in read_mesh(path, "m")] == ["pot", "left wall"]
    assert [m.name for m in read_mesh(path, "m", nodes="left wall")] == ["left wall"]


def test_binary_stl_that_begins_with_solid(tmp_path):
    box = trimesh.creation.box()
    (mesh,) = read_mesh(save(tmp_path, "a.stl", b"solid" + box.export(file_type="stl")[5:]), "m")
    assert len(mesh.vertices) == 8
    assert np.array_equal(mesh.vertices[mesh.faces], box.triangles)


def test_big_endian_ply_with_mixed_polygons(tmp_path):
    points = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 2]], ">f4")
    data = PLY.format("binary_big_endian", 5, 2).encode() + points.tobytes()
    data += struct.pack(">B3iB4i", 3, 0, 1, 4, 4, 3, 2, 1, 0)
    (mesh,) = read_mesh(save(tmp_path, "a.ply", data), "m")
    assert normals(mesh).tolist() == [[0, -1, 0], [0, 0, -0.5], [0, 0, -0.5]]


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(1, 4), min_size=1, max_size=8), st.integers(0, 20), st.booleans())
def test_concave_polygons_keep_area_and_winding(tmp_path_factory, heights, start, backwards):
    skyline = [(x + side, h) for x, h in enumerate(heights) for side in (0, 1)]
    ring = list(dict.fromkeys([(0, 0), *skyline, (len(heights), 0)]))
    ring = np.roll(ring[::-1] if backwards else ring, start, axis=0)
    (mesh,) = read_mesh(save(tmp_path_factory.getbasetemp(), "a.obj", polygon(ring)), "m")
    areas = normals(mesh)[:, 2] * (1 if backwards else -1)
    assert areas.min() > 0
    assert areas.sum() == sum(heights)


@pytest.mark.parametrize("start", range(4))
def test_concave_quad(tmp_path, start):
    dart = np.roll([(0, 0), (2, 1), (4, 0), (2, 3)], start, axis=0)
    (mesh,) = read_mesh(save(tmp_path, "a.obj", polygon(dart)), "m")
    assert normals(mesh)[:, 2].tolist() == [2, 2]


@pytest.mark.parametrize("unit", ["m", "mm"])
def test_zero_area_and_duplicates_go_but_slivers_stay(tmp_path, unit):
    text = POINTS + "v 3 0 0\nv 1 1e-9 0\nf 1 2 3\nf 1 2 4\nf 1 1 2\nf 3 2 1\nf 1 2 5\n"
    with pytest.warns(HeliogradWarning, match="3 zero-area or duplicated"):
        (mesh,) = read_mesh(save(tmp_path, "a.obj", text), unit)
    assert (mesh.dropped, mesh.faces.tolist()) == (3, [[0, 1, 2], [0, 1, 3]])


def test_obj_cut_at_a_line_end_is_flagged(tmp_path):
    with pytest.warns(HeliogradWarning, match="3 vertices have no face"):
        read_mesh(save(tmp_path, "a.obj", TEXT["obj"] + "o lid\n" + POINTS), "m")


REFUSED = [
    ("a.stl", "", "empty"),
    ("a.stl", "ISO-10303-21;", r"STEP model\. Rename"),
    ("a.fbx", "model", r"ends in \.stl"),
    ("a.stl", b"PK\x03\x04", "zip"),
    ("a.stl", "<html>Not found</html>", "not an STL"),
    ("a.obj", "<html>Not found</html>", "line 1"),
    ("a.ply", "<html>Not found</html>", "not a PLY"),
    ("a.glb", "<html>Not found</html>", "not a GLB"),
    ("a.stl", bytes(80) + struct.pack("<I", 2) + bytes(70), "cut short"),
    ("a.stl", bytes(80) + struct.pack("<I", MAX_FACES + 1), "limit of 2,000,000"),
    ("a.stl", bytes(84), "no faces"),
    ("a.stl", f"solid\n{FACET}endfacet\n", "endsolid"),
    ("a.stl", TEXT["stl"].replace("vertex 0 1 0\n", ""), "line 2"),
    ("a.stl", TEXT["stl"].replace("1.5", "nan"), "nan"),
    ("a.stl", TEXT["stl"].replace("1.5", "0"), "zero area"),
    ("a.obj", POINTS, "point cloud"),
    ("a.obj", POINTS + "f 1 2", "line 4"),
    ("a.obj", POINTS + "v 1 1 1\nf 1 2 3", "cut short"),
    *(("a.obj", POINTS + f"f 1 2 {index}\n", "out of range") for index in (0, 4, -4)),
    ("a.obj", TEXT["obj"].replace("1.5", "1.5mm"), "'1.5mm' is not a number"),
    ("a.obj", polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), "crosses itself"),
    ("a.ply", PLY.format("ascii", 1, 0) + "0 0 0\n", "point cloud"),
    ("a.ply", PLY.format("ascii", 3, MAX_FACES + 1), "limit of 2,000,000"),
    ("a.ply", TEXT["ply"][:-3], "cut short"),
    ("a.ply", TEXT["ply"] + "3 2 1 0\n", "more data"),
    ("a.ply", TEXT["ply"].replace("3 0 1 2", "3 0 1 3"), "out of range"),
]


@pytest.mark.parametrize(("name", "content", "cause"), REFUSED, ids=[row[2] for row in REFUSED])
def test_refusals(tmp_path, name, content, cause):
    path = save(tmp_path, name, content)
    with pytest.raises(InputError) as caught:
        read_mesh(path, "m")
    assert str(caught.value).startswith(str(path))
    caught.match(rf"{name}.*{cause}")


def test_missing_and_oversized_files(tmp_path):
    path = tmp_path / "a.stl"
    with pytest.raises(InputError, match="no such file"):
        read_mesh(path, "m")
    with path.open("wb") as file:
        file.truncate(MAX_MESH_BYTES + 1)
    with pytest.raises(InputError, match="limit of 300 MB"):
        read_mesh(path, "m")
    path.unlink()


@pytest.mark.parametrize("suffix", ["stl", "ply", "glb"])
def test_a_binary_file_cut_anywhere_is_refused(tmp_path, suffix):
    data = trimesh.creation.box().export(file_type=suffix)
    for length in range(1, len(data), 3):
        with pytest.raises(InputError):
            read_mesh(save(tmp_path, f"a.{suffix}", data[:length]), "m")

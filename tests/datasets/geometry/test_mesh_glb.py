import numpy as np
import pytest
import trimesh

from heliograd import HeliogradWarning, InputError
from heliograd.datasets import read_mesh
from heliograd.datasets.geometry._glb import pack_glb

POINTS = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0]], "<f4")
SURFACE = {"attributes": {"POSITION": 0}, "indices": 1}
POSITIONS = {"bufferView": 0, "count": 3, "type": "VEC3", "componentType": 5126}
INDICES = {"bufferView": 0, "byteOffset": 36, "count": 3, "type": "SCALAR", "componentType": 5121}


def glb(folder, points=POINTS, indices=(0, 1, 2), **changes):
    header = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{"name": "pot", "mesh": 0}],
        "meshes": [{"primitives": [SURFACE]}],
        "accessors": [POSITIONS, INDICES],
        "bufferViews": [{"buffer": 0, "byteLength": 39}],
        "buffers": [{"byteLength": 39}],
    }
    path = folder / "a.glb"
    path.write_bytes(pack_glb(header | changes, points.tobytes() + bytes(indices)))
    return path


def test_nested_instanced_and_mirrored_nodes(tmp_path):
    nodes = [
        {"name": "cooker", "translation": [1000.0001, 0, 0], "children": [1, 3]},
        {"name": "mirrors", "rotation": [0, 0, 0.5**0.5, 0.5**0.5], "children": [2]},
        {"name": "left", "mesh": 0, "scale": [2, 1, 1], "translation": [0, 0, 5]},
        {"name": "right", "mesh": 0, "scale": [-1, 1, 1]},
    ]
    path = glb(tmp_path, nodes=nodes)
    left, right = read_mesh(path)
    assert (left.name, right.name) == ("left", "right")
    expected = np.add([[0, 0, 5], [0, 2, 5], [-1, 0, 5]], [1000.0001, 0, 0])
    np.testing.assert_allclose(left.vertices, expected, rtol=0, atol=1e-12)
    a, b, c = right.vertices[right.faces[0]]
    assert np.cross(b - a, c - a) == pytest.approx([0, 0, 1])  # the front is still the front
    assert [m.name for m in read_mesh(path, nodes="mirrors")] == ["left"]
    assert read_mesh(path, "mm", nodes=["right"])[0].vertices[0, 0] == pytest.approx(1.0000001)
    with pytest.raises(InputError, match="Did you mean 'right'"):
        read_mesh(path, nodes="rihgt")


def test_a_scene_from_trimesh(tmp_path):
    box, scene = trimesh.creation.box(), trimesh.Scene()
    matrix = trimesh.transformations.rotation_matrix(0.7, [1, 2, 3], [4, 5, 6])
    scene.add_geometry(box, node_name="olla ñ", transform=matrix)
    scene.export(tmp_path / "a.glb")
    (mesh,) = read_mesh(tmp_path / "a.glb")
    assert mesh.name == "olla ñ"
    np.testing.assert_allclose(mesh.vertices[mesh.faces], box.apply_transform(matrix).triangles)


def test_textures_and_lines_are_left_out(tmp_path):
    meshes = [{"primitives": [SURFACE | {"material": 0}, SURFACE | {"mode": 3}]}]
    with pytest.warns(HeliogradWarning, match="lines and points"):
        (mesh,) = read_mesh(glb(tmp_path, meshes=meshes, images=[{"uri": "absent.png"}]))
    assert mesh.faces.tolist() == [[0, 1, 2]]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"extensionsRequired": ["KHR_draco_mesh_compression"]}, "Draco"),
        ({"extensionsUsed": ["EXT_mesh_gpu_instancing"]}, "GPU instancing"),
        ({"buffers": [{"uri": "other.bin", "byteLength": 39}]}, "no other file"),
        ({"meshes": [{"primitives": [SURFACE | {"mode": 0}]}]}, "point cloud"),
        ({"meshes": [{"primitives": [SURFACE | {"mode": 6}]}]}, "fans"),
        ({"accessors": [POSITIONS | {"sparse": {}}, INDICES]}, "sparse"),
        ({"accessors": [POSITIONS | {"count": 10**9}, INDICES]}, "runs past"),
        ({"indices": (0, 1, 3)}, "vertex index out of range"),
        ({"points": POINTS * np.nan}, "nan"),
        ({"nodes": [{"mesh": 0, "children": [0]}]}, "own ancestor"),
        ({"nodes": [{"mesh": -1}]}, "out of range"),
        ({"nodes": [{"mesh": 0, "skin": 0}]}, "skin"),
        ({"nodes": "pot"}, "not valid GLB"),
        (
            {
                "nodes": [{"children": list(range(1, 22))}] + [{"mesh": 0}] * 21,
                "accessors": [POSITIONS, INDICES | {"count": 300_000}],
            },
            "2,100,000 faces",
        ),
    ],
)
def test_refusals(tmp_path, changes, cause):
    with pytest.raises(InputError, match=rf"a\.glb: .*{cause}"):
        read_mesh(glb(tmp_path, **changes))

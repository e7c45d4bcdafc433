from pathlib import Path

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st

from heliograd import InputError
from heliograd.datasets import Mesh, read_mesh, write_mesh

DATA = Path(__file__).parents[2] / "data/geometry"
POINTS = np.array([[0, 0, 3.0], [1, 0, 3], [0, 2, 4]])
FACES = np.array([[0, 1, 2]])


@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32), st.sampled_from(["obj", "ply"]))
def test_y_up_is_an_exact_rotation(tmp_path_factory, seed, suffix):
    path = tmp_path_factory.getbasetemp() / f"up.{suffix}"
    x, y, z = points = np.random.default_rng(seed).normal(size=(3, 3))
    write_mesh(path, Mesh("pot", points.T, FACES))
    (mesh,) = read_mesh(path, "m", up="y")
    assert np.array_equal(mesh.vertices, np.column_stack([x, -z, y]))
    assert np.array_equal(mesh.faces, FACES)


@pytest.mark.parametrize("offset", [0, 1e5 / 3])
def test_a_written_glb_is_y_up_for_others_and_reads_back_whatever_up_says(tmp_path, offset):
    path, points = tmp_path / "a.glb", POINTS + np.multiply(offset, [1, 2, 3])
    write_mesh(path, Mesh("pot", points, FACES))
    x, y, z = points.T
    seen = trimesh.load_mesh(path, process=False).vertices
    np.testing.assert_allclose(seen, np.column_stack([x, z, -y]), rtol=0, atol=1e-6)
    (one,), (other,) = read_mesh(path), read_mesh(path, up="y")
    np.testing.assert_allclose(one.vertices, points, rtol=0, atol=1e-6)
    assert np.array_equal(one.vertices, other.vertices)


def test_an_unmarked_glb_from_version_0_1_keeps_its_axes():
    assert np.array_equal(read_mesh(DATA / "unmarked.glb")[0].vertices, POINTS)
    assert read_mesh(DATA / "unmarked.glb", up="y")[0].vertices[2].tolist() == [0, -4, 2]


def test_an_unknown_marker_or_axis_is_refused(tmp_path):
    write_mesh(path := tmp_path / "a.glb", Mesh("pot", POINTS, FACES))
    with pytest.raises(InputError, match=r"a\.glb: `up` must be"):
        read_mesh(path, up="x")
    path.write_bytes(path.read_bytes().replace(b'_axes": 1', b'_axes": 2'))
    with pytest.raises(InputError, match="Upgrade Heliograd"):
        read_mesh(path)

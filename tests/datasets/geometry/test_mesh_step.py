"""The samples were modelled for these tests, and written by OpenCASCADE.

Both have a flap of 100 by 50 mm, placed twice. One has a paraboloid of 1 m with a focal length of
0.4 m, and the other a cylinder of 4 by 3 inches that stands 10 inches up.
"""

import sys
from pathlib import Path

import numpy as np
import pytest

from heliograd import HeliogradWarning, InputError
from heliograd.datasets import read_mesh
from heliograd.datasets.geometry import _step

DATA = Path(__file__).parents[2] / "data/geometry"
COOKER, POT = DATA / "cooker_mm.step", DATA / "pot_inch.step"
FLAPS = [[[0.6, 0, 0], [0.7, 0.05, 0]], [[-0.7, 0, 0.01], [-0.6, 0, 0.06]]]


def bounds(meshes):
    return [[mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)] for mesh in meshes]


def test_an_assembly_in_mm_has_its_names_places_and_a_fine_mirror():
    mirror, *flaps = meshes = read_mesh(COOKER)
    assert [mesh.name for mesh in meshes] == ["espejo ñ", "flap", "flap"]
    np.testing.assert_allclose(bounds(flaps), FLAPS, atol=1e-7)
    x, y, z = mirror.vertices[mirror.faces].mean(axis=1).T
    assert np.abs(z - (x**2 + y**2) / 1.6).max() < 5e-5
    assert np.hypot(*mirror.vertices[:, :2].T).max() == pytest.approx(0.5)
    np.testing.assert_allclose(
        bounds(read_mesh(COOKER, "mm", nodes="flap:2")), FLAPS[1:], atol=1e-7
    )
    assert len(read_mesh(COOKER, nodes="flap")) == 2
    assert len(read_mesh(COOKER, nodes="cooker")) == 3


def test_inches():
    pot, *flaps = read_mesh(POT, "in")
    expected = np.multiply([[[-2, -2, 10], [2, 2, 13]]], 0.0254)
    np.testing.assert_allclose(bounds([pot]), expected, atol=1e-6)
    np.testing.assert_allclose(bounds(flaps), FLAPS, atol=1e-7)
    with pytest.raises(InputError, match="it is in inches, but `unit` is 'mm'"):
        read_mesh(POT, "mm")


def test_a_lost_surface_is_flagged(tmp_path):
    (path := tmp_path / "a.stp").write_text(POT.read_text().replace("CYLINDRICAL_", "ODD_"))
    with pytest.warns(HeliogradWarning, match="1 of its surfaces could not be meshed"):
        read_mesh(path)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("END-ISO-10303-21;", "", "cut short"),
        ("ISO-10303-21;\nHEADER", "<html>", "not a STEP file"),
        ("LENGTH_UNIT", "MASS_UNIT", "no unit of length"),
        ("DATA;", "DATA;\n#9999=DOCUMENT_FILE('lid.stp','',$,#1,'',$);", "'lid.stp'"),
        ("DATA;", "", "no surface could be read"),
    ],
)
def test_refusals(tmp_path, capfd, old, new, cause):
    (path := tmp_path / "a.step").write_text(POT.read_text().replace(old, new))
    with pytest.raises(InputError, match=rf"a\.step: .*{cause}"):
        read_mesh(path)
    assert capfd.readouterr() == ("", "")


def test_meshing_has_a_time_limit(tmp_path, monkeypatch):
    (path := tmp_path / "a.step").write_text(POT.read_text())
    monkeypatch.setattr(_step, "SECONDS", 0)
    monkeypatch.setattr(_step, "SECONDS_PER_MB", 0)
    with pytest.raises(InputError, match="did not end"):
        read_mesh(path)


def test_without_the_library_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "cascadio", None)
    with pytest.raises(InputError, match=r"pip install 'heliograd\[step\]'"):
        read_mesh(POT)

from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heliograd import InputError
from heliograd.datasets.patterns._pattern import Pattern
from heliograd.datasets.patterns._pattern_write import write_patterns

WEDGE = np.array([[0, 0], [0.4, 0], [0, 0.25]])


def group(path, name):
    return list(ElementTree.parse(path).find(f"*[@id='{name}']"))


def points(element):
    return np.array([pair.split(",") for pair in element.get("points").split()], dtype=float)


def test_svg_is_true_to_scale_and_not_mirrored(tmp_path):
    path = tmp_path / "a.svg"
    write_patterns(path, [Pattern('<b>"wall"</b> & ñ\0', 2, np.vstack([WEDGE, WEDGE[0]]) - 7)])
    page = ElementTree.parse(path).getroot().attrib
    assert page["viewBox"] == f"0 0 {page['width']} {page['height']}".replace("mm", "")
    assert page["width"].endswith("mm")
    (cut,) = map(points, group(path, "cut"))
    np.testing.assert_allclose(cut - cut[0], WEDGE * [1000, -1000], atol=1e-3)
    assert np.ptp(points(group(path, "scale")[0])[:, 0]) == 100
    labels = [label.text for label in group(path, "labels")]
    assert labels[1:] == ['<b>"wall"</b> & ñ', "Cut 2", "400.0 x 250.0 mm"]


def test_dxf_has_units_layers_and_escaped_names(tmp_path):
    write_patterns(tmp_path / "a.DXF", Pattern("ñ\n0\nEOF %%d^", 3, WEDGE))
    lines = (tmp_path / "a.DXF").read_text("ascii").splitlines()
    tags = list(zip(map(int, lines[::2]), lines[1::2], strict=True))
    assert tags[tags.index((9, "$INSUNITS")) + 1] == (70, "4")
    assert tags.index((0, "EOF")) == len(tags) - 1
    assert (1, "\\U+00F1 0 EOF %%%%%%d^ ") in tags
    starts = [i for i in range(len(tags)) if tags[i : i + 2] == [(0, "VERTEX"), (8, "CUT")]]
    cut = np.array([[tags[i + 2][1], tags[i + 3][1]] for i in starts], dtype=float)
    np.testing.assert_allclose(cut - cut[0], WEDGE * 1000, atol=1e-3)


@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.floats(0.01, 5), st.floats(0.01, 5)), min_size=2, max_size=8))
def test_pieces_lie_apart_on_the_page(tmp_path_factory, scales):
    path = tmp_path_factory.getbasetemp() / "a.svg"
    write_patterns(path, [Pattern("wall", 1, WEDGE * scale) for scale in scales])
    page = np.array(ElementTree.parse(path).getroot().get("viewBox").split()[2:], dtype=float)
    cuts = [points(cut) for cut in group(path, "cut")]
    assert all((cut > 0).all() and (cut < page).all() for cut in cuts)
    for a, b in combinations(cuts, 2):
        assert max(*(a.min(0) - b.max(0)), *(b.min(0) - a.max(0))) > 19.9


@pytest.mark.parametrize(
    ("count", "outline", "cause"),
    [
        (0, WEDGE, "at least 1"),
        (1.5, WEDGE, "whole number"),
        (1, WEDGE[:2], "shape"),
        (1, WEDGE * np.nan, "finite"),
        (1, WEDGE * 1000, "metres, not mm"),
        (1, WEDGE * [1, 0], "no area"),
        (1, [[0, 0], [1, 1], [1, 0], [0, 2]], "crosses itself"),
    ],
)
def test_bad_patterns(count, outline, cause):
    with pytest.raises(InputError, match=f"'wall'.*{cause}"):
        Pattern("wall", count, outline)


def test_bad_calls_write_nothing(tmp_path):
    with pytest.raises(InputError, match=r"\.svg or \.dxf"):
        write_patterns(tmp_path / "a.png", [Pattern("wall", 1, WEDGE)])
    with pytest.raises(InputError, match="one Pattern"):
        write_patterns(tmp_path / "a.svg", [])
    assert not list(tmp_path.iterdir())

"""Patterns as a PDF of tiles."""

import re
import zlib

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliograd import InputError
from heliograd.datasets.patterns import Guide, Pattern, Sketch, write_patterns
from heliograd.datasets.patterns._layout import lay_out
from heliograd.datasets.patterns._tiles import MARGIN, OVERLAP, PAPERS, tiles_of

SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
POINTS = 72 / 25.4
NAME = r"$\nonsense{$ <b>&amp; %%d " + "\N{CJK UNIFIED IDEOGRAPH-93E1}" * 60


@given(st.floats(0.02, 1.5), st.floats(0.02, 1.5), st.sampled_from(list(PAPERS)))
def test_every_point_of_an_outline_is_on_a_tile_that_fits_the_paper(width, height, paper):
    drawing = lay_out([Pattern("wall", 1, SQUARE[:3] * (width, height))])
    tiles, (cut,) = tiles_of(drawing, paper), drawing.sketch.on("cut").lines
    points = np.linspace(cut.points, np.roll(cut.points, 1, axis=0), 300).reshape(-1, 2)
    shown = [
        (np.abs(points - x.corner - x.size / 2) <= (x.size + OVERLAP) / 2).all(axis=1)
        for x in tiles
        if x.sketch.on("cut").lines
    ]
    assert np.any(shown, axis=0).all()
    assert (tiles[0].size + OVERLAP + 2 * MARGIN <= PAPERS[paper]).all()


def test_empty_tiles_are_left_out():
    names = {x.name for x in tiles_of(lay_out([Pattern("wall", 1, SQUARE)]), "a4")}
    assert {"1-1", "1-3", "3-1", "5-6"} <= names
    assert "3-3" not in names


@pytest.mark.parametrize("paper", ["a4", "Letter"])
def test_a_pdf_is_true_to_scale_whatever_the_users_settings(tmp_path, paper):
    path, guide = tmp_path / "a.pdf", Guide(NAME, {"Materials": [NAME] * 20}, Sketch([], []))
    with matplotlib.rc_context({"savefig.bbox": "tight", "text.usetex": True}):
        pages = write_patterns(path, Pattern(NAME[:30], 1, SQUARE * (0.12, 0.08)), guide, paper)
    content = path.read_bytes()
    boxes = np.array([x.split() for x in re.findall(rb"/MediaBox \[(.*?)\]", content)], float)
    assert len(boxes) == pages >= 3  # the guide runs over
    np.testing.assert_allclose(boxes[:, 2:] / POINTS, [PAPERS[paper.lower()]] * pages, atol=0.01)
    streams = re.findall(rb"stream\n(x.*?)endstream", content, re.S)
    drawn = b"".join(zlib.decompress(x) for x in streams)
    paths = re.findall(rb"\S+ \S+ m\n(?:\S+ \S+ l\n){4}", drawn)
    corners = [np.array(x.split()).reshape(-1, 3)[:, :2].astype(float) for x in paths]
    assert any(np.allclose(np.ptp(x, axis=0) / POINTS, (120, 80), atol=0.01) for x in corners)


def test_a_guide_in_dxf_keeps_to_the_length_of_a_text(tmp_path):
    guide = Guide(NAME, {"Materials": [NAME]}, Sketch([], []))
    write_patterns(tmp_path / "a.dxf", Pattern(NAME, 1, SQUARE), guide)
    assert 200 < max(map(len, (tmp_path / "a.dxf").read_text("ascii").splitlines())) <= 255


def test_too_many_pages_and_unknown_paper_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"needs [\d,]+ pages, and the limit is 500"):
        write_patterns(tmp_path / "a.pdf", Pattern("wall", 1, 40 * SQUARE))
    with pytest.raises(InputError, match="Did you mean 'letter'"):
        write_patterns(tmp_path / "a.pdf", Pattern("wall", 1, SQUARE), paper="leter")
    assert not list(tmp_path.iterdir())

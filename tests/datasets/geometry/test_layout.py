"""Tables of heliostat positions."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliograd import HeliogradWarning, InputError
from heliograd.datasets.geometry._layout import read_layout

PLACES = np.array([[10.5, 20.0, 1.0], [-30.0, 40.25, 2.0]])


def read(tmp_path, text):
    (tmp_path / "field.csv").write_text(text, "utf-8")
    return read_layout(tmp_path / "field.csv")


@pytest.mark.parametrize(
    "text",
    [
        "x_m,y_m,z_m\n10.5,20,1\n-30,40.25,2\n",
        "Loc. X,Loc. Y,Loc. Z\n[m],[m],[m]\n10.5,20,1\n-30,40.25,2\n",
        "My field\n\nID;North (m);East (m);Height (cm)\nA;20;10,5;100\nB;40,25;-30;200\n",
        "Heliostat ID,Pos-x,Pos-y,Pos-z\n,mm,mm,mm\n1,10500,20000,1000\n2,-30000,40250,2000\n",
        "10.5,20,1\n-30,40.25,2\n",
        "10.5\t20\t1\n-30\t40.25\t2\n",
    ],
)
def test_the_usual_ways_to_write_one(tmp_path, text):
    layout = read(tmp_path, text)
    assert layout.positions == pytest.approx(PLACES)
    assert layout.focal_lengths is None


def test_a_workbook_with_focal_lengths_and_no_heights(tmp_path):
    book = openpyxl.Workbook()
    for row in (("X", "Y", "Focal length (ft)"), (1, 2, 100), (3, 4, 200)):
        book.active.append(row)
    book.save(tmp_path / "field.xlsx")
    layout = read_layout(tmp_path / "field.xlsx")
    assert layout.positions.tolist() == [[1, 2, 0], [3, 4, 0]]
    assert layout.focal_lengths == pytest.approx([30.48, 60.96])


@given(st.permutations(range(3)), st.sampled_from(",;\t"), st.integers(0, 2**32 - 1))
def test_columns_may_come_in_any_order(tmp_path_factory, order, separator, seed):
    places = np.random.default_rng(seed).uniform(-900, 900, (5, 3)).round(2)
    rows = [np.array(["x", "y", "z"]), *places.astype(str)]
    text = "\n".join(separator.join(row[list(order)]) for row in rows)
    assert (read(tmp_path_factory.mktemp("layout"), text).positions == places).all()


def test_aim_points_are_not_dropped_without_a_word(tmp_path):
    with pytest.warns(HeliogradWarning, match="'Aim-x' is not used"):
        assert read(tmp_path, "x,y,Aim-x\n1,2,3\n").positions.tolist() == [[1, 2, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "no row names the columns x and y"),
        ("1,5,9\n2,25,9\n3,45,9\n", "may count the rows"),
        ("x,y\n", "no rows below the header"),
        ("x,y\n1,2\n3,\n", "line 3, column 'y': the cell is empty"),
        ("x,east,y\n1,2,3\n", "both give x"),
        ("x (deg),y (deg)\n1,2\n", "is in 'deg'"),
        ("x,y,focal length\n1,2,0\n", "line 2: a focal length must be above 0"),
    ],
)
def test_a_faulty_one_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)

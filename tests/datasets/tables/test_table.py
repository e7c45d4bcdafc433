import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliograd import HeliogradWarning, InputError
from heliograd.datasets.tables._table import read_table
from heliograd.datasets.tables._table_write import write_table


@pytest.fixture
def table(tmp_path):
    def read(text, required=()):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "t.csv", required)

    return read


@pytest.mark.parametrize("required", [(), ("x", "y")])
@pytest.mark.parametrize(
    "text",
    [
        "x,y\n1234.5,-2\n0.25,3",
        "X ; Y \n1234,5;-2\n0,25;3\n",
        "x\ty\n1234,5\t-2\n0,25\t3\n",
        '"x","y"\n"1234,5","-2"\n"0,25","3"\n',
        'x,y\n"1,234.5",\u22122\n2.5E-1,3\n',
        "x;y\n1.234,5;(2)\n0,25;3\n",
        "x;y\n1\u00a0234,5;2-\n0,25;3\n",
        "sep=|\nx|y\n1234.5|-2\n0.25|3\n",
        "My table,\n\nx,y,,\n1234.5,-2,,\n,,,\n  \n0.25, 3,,\n,,,\n",
        "Run 3, by day;\nx;y\n1234,5;-2\n0,25;3\n",
        ",y,x\n0,-2,1234.5\n1,3,0.25\n",
    ],
)
def test_every_spelling_gives_the_same_numbers(table, text, required):
    read = table(text, required)
    assert len(read) == 2
    assert " x" in read
    assert "z" not in read
    assert read.numbers("x").tolist() == [1234.5, 0.25]
    assert read.numbers("Y").tolist() == [-2, 3]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x;y\n1,234;2\n", 1.234),
        ("x;y\n1.234;2\n", 1.234),
        ("x\ty\n1,234\t2,5\n", 1.234),
        ('x,y\n"1,234",2.5\n', 1234),
    ],
)
def test_the_rest_of_the_table_decides_an_ambiguous_mark(table, text, value):
    assert table(text).numbers("x").tolist() == [value]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('x,y\n"1,234",2\n', "line 2, column 'x'.*thousands"),
        ("x;y\n1.234;2,5\n", "line 2, column 'x'.*thousands"),
        ("x,y\n1,5,2,5\n", "line 2.*decimal commas"),
        ("x\n1,5\n", "line 2.*decimal commas"),
        ("x,y\n1,2\n\n,3\n", "line 4, column 'x'.*empty"),
        ("x,y\n1,2\ninf,3\n", "line 3.*'inf'"),
        ("x,y\n1_0,2\n", "line 2.*'1_0'"),
        ("xx,y\n1,2\n", "Did you mean 'xx'"),
        ("x,x\n1,2\n", "2 columns are named"),
        ("1,2\n3,4\n", "no row of column names"),
        ("x,y\n", "no rows"),
        ("x,y\nm,W/m2\n1,2\n", "line 2.*row of units"),
        ('x,y\n1,"a\n2,b\n3,c\n', "line 2.*never closed"),
        pytest.param("x\n" + "1\n" * 1_200_000, "limit", id="long"),
    ],
)
def test_a_fault_is_named(table, text, message):
    with pytest.raises(InputError, match=rf"t\.csv.*{message}"):
        table(text, ["x"]).numbers("x")


def test_missing_cells_are_nan_on_request(table):
    values = table("y,x\na,1\nb,\nc,#N/A\nd,inf\ne\n").numbers("x", missing=True)
    np.testing.assert_array_equal(values, [1, np.nan, np.nan, np.nan, np.nan])


def test_a_row_of_totals_is_not_data(table):
    with pytest.warns(HeliogradWarning, match="line 4.*totals"):
        assert table("name,x\na,1\nb,2\nTotal,3\n").numbers("x").tolist() == [1, 2]


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8))
def test_numbers_survive_a_round_trip_exactly(tmp_path_factory, values):
    path = tmp_path_factory.getbasetemp() / "round.csv"
    write_table(path, {"list": values, "array": np.array(values)})
    assert read_table(path).numbers("list").tolist() == values
    assert read_table(path).numbers("array").tolist() == values


def test_text_cannot_run_as_a_formula_and_reads_back(tmp_path):
    texts = ["=1+1", "+x", "-x", "@x", "'=x", 'a,"b";é']
    write_table(tmp_path / "t.csv", {"=name": texts, "x": np.full(6, -1.5)})
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert not any(row[0].startswith(tuple("=+-@")) for row in rows)
    assert rows[1][1] == "-1.5"
    assert read_table(tmp_path / "t.csv").text("=name") == texts


def test_a_refused_table_leaves_the_old_file(tmp_path):
    write_table(tmp_path / "t.csv", {"x": [True, False], "y": np.float32([0.1, np.nan])})
    with pytest.raises(InputError, match="one length"):
        write_table(tmp_path / "t.csv", {"x": [1], "y": [1, 2]})
    assert (tmp_path / "t.csv").read_text() == "x,y\n1,0.1\n0,\n"

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heliograd import HeliogradWarning, InputError
from heliograd.datasets.geometry import read_slope_map

HEADER = "x,y,slope_x_mrad,slope_y_mrad"
BODY = "-1,0,1,5\n1,0,2,6\n-1,2,3,7\n1,2,4,8\n"
seeded = settings(max_examples=20, derandomize=True, deadline=None, database=None)


def read(folder, text):
    (path := folder / "map.csv").write_text(text, encoding="utf-8")
    return read_slope_map(path)


def csv(*columns):
    rows = np.column_stack([np.ravel(column) for column in columns])
    return "\n".join([HEADER, *(",".join(map(repr, row)) for row in rows.tolist())])


def nodes(found):
    rows, columns = found.along_x.shape
    return np.meshgrid(np.linspace(*found.x_range, columns), np.linspace(*found.y_range, rows))


@pytest.mark.parametrize(
    ("header", "metres", "radians"),
    [
        (HEADER, 1, 1e-3),
        ("Facet 7\n\nX [mm],Y [mm],SDx [mrad],SDy [mrad]", 1e-3, 1e-3),
        ("x,y,sd_x,sd_y\ncm,cm,[mrad],[mrad]", 1e-2, 1e-3),
        ("x_in,y_in,dx (\u00b5rad),dy (\u00b5rad)", 0.0254, 1e-6),
        ("PosX,PosY,Slope deviation X in mrad,y slope error (milliradians)", 1, 1e-3),
    ],
)
def test_names_and_units(tmp_path, header, metres, radians):
    x, y, along_x, along_y = read(tmp_path, f"{header}\n{BODY}")
    assert (x, y) == ((-metres, metres), (0, 2 * metres))
    np.testing.assert_allclose([along_x, along_y], np.arange(1, 9).reshape(2, 2, 2) * radians)


@seeded
@given(st.integers(2, 9), st.integers(2, 9), st.integers(0, 2**32))
def test_an_even_grid_in_any_order_is_taken_as_it_is(tmp_path_factory, rows, columns, seed):
    random = np.random.default_rng(seed)
    x, y = np.meshgrid(np.linspace(-1, 1, columns).round(3), np.linspace(-2, 3, rows).round(3))
    slopes, order = random.normal(size=(2, rows, columns)), random.permutation(x.size)
    text = csv(*(column.ravel()[order] for column in (x, y, *slopes)))
    found = read(tmp_path_factory.getbasetemp(), text)
    assert found[:2] == ((-1, 1), (-2, 3))
    assert np.array_equal(found[2:], slopes * 1e-3)


@seeded
@given(st.integers(3, 12), st.booleans(), st.integers(0, 2**32))
def test_uneven_and_scattered_points_keep_a_plane(tmp_path_factory, count, scattered, seed):
    x, y = np.random.default_rng(seed).uniform(-1, 1, (2, count * 3))
    if scattered:
        x, y = np.append(x, [-1, -1, 1, 1]), np.append(y, [-1, 1, -1, 1])
    else:
        x, y = np.meshgrid(x[:count], np.array([-1, 0, 0.25, 1]))
    found = read(tmp_path_factory.getbasetemp(), csv(x, y, 2 * x - y, 1 + y))
    x, y = nodes(found)
    np.testing.assert_allclose(found[2:], np.array([2 * x - y, 1 + y]) / 1000, atol=1e-8)


def test_gaps_are_counted_and_filled_from_their_neighbours(tmp_path):
    x, y = np.meshgrid(np.arange(7.0), np.arange(5.0))
    lines = csv(x, y, x + y, x - y).splitlines()
    lines[9:14] = ["1,1,,0", lines[10], "3,1,NaN,#N/A", lines[12]]
    with pytest.warns(HeliogradWarning, match=r"map\.csv: 3 points have no value"):
        found = read(tmp_path, "\n".join(lines))
    np.testing.assert_allclose(found[2:], np.array([x + y, x - y]) / 1000, atol=1e-12)


def test_scattered_gaps_leave_values_within_those_measured(tmp_path):
    x, y, a, b = np.random.default_rng(0).uniform(1, 2, (4, 50))
    a[:3] = np.nan
    with pytest.warns(HeliogradWarning, match="3 points"):
        found = read(tmp_path, csv(x, y, a, b))
    assert np.abs(np.array(found[2:]) - 1.5e-3).max() < 0.5e-3


def test_a_profile_is_the_same_for_every_y(tmp_path):
    x, y, along_x, along_y = read(tmp_path, "x;slope (°)\n0;0,5\n3;2\n1;1\n")
    assert (x, y) == ((0, 3), (-0.5, 0.5))
    np.testing.assert_allclose(along_x, np.radians([[0.5, 1, 1.5, 2]] * 2))
    assert np.array_equal(along_y, np.zeros((2, 4)))


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["x", "dx"], ["mm", "rad"], [-500, 0.001], [500, -0.002]):
        book.active.append(row)
    book.save(tmp_path / "map.xlsx")
    found = read_slope_map(tmp_path / "map.xlsx")
    assert (found.x_range, found.along_x.tolist()) == ((-0.5, 0.5), [[0.001, -0.002]] * 2)


def test_a_column_that_may_be_the_slope_along_y_is_flagged(tmp_path):
    with pytest.warns(HeliogradWarning, match="'tilt_y_mrad' is not used"):
        read(tmp_path, f"x,y,dx_mrad,tilt_y_mrad\n{BODY}")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BODY, "no row names"),
        (f"x,y,sdx,sdy\n{BODY}", "states no unit"),
        (f"x,y,sdx_rad,sdy_rad\n{BODY}", "likely in mrad"),
        (f"{HEADER}\n{BODY}0,0,-999,1", "line 6.*not measured"),
        (f"x,y,dx [mm],dy [mm]\n{BODY}", "is in 'mm'"),
        (f"{HEADER}\nm,m,deg,deg\n{BODY}", "Make the two agree"),
        (f"x,y,dx_mrad,sdx_mrad\n{BODY}", "both give slope_x"),
        (f"x,v,dx_mrad,w\n{BODY}", "no column is named y"),
        ("x,dx_mrad\n-900,1\n900,1", "name it x_mm"),
        ("x,dx_mrad\n0,1\n1,l.5", "line 3.*not a finite number"),
        ("x,dx_mrad\n0,\n1,", "no numbers"),
        ("x,dx_mrad\n0,1", "same x"),
        (f"{HEADER}\n0,0,1,1\n1,1,1,1\n2,2,1,1", "one line"),
    ],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"map\.csv.*{cause}"):
        read(tmp_path, text)

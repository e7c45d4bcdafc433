"""Named tables, and arithmetic over a case's parameters."""

import math

import jax
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliograd import InputError
from heliograd.studies import Case, load_case, write_case
from heliograd.studies.case import Reader, load_changed

KEY = "surfaces.tube.z_m"


def value(formula, **parameters):
    return Reader(Case({KEY: formula, "parameters": parameters}))(KEY)


@given(a=st.floats(0.1, 5), b=st.floats(-5, 5))
def test_arithmetic_has_the_usual_order(a, b):
    found = value("-a^2 + b / 2 * (1 - c) + max(a, sin(radians(30))) * pi", a=a, b=b, c="sqrt(a)")
    assert found == pytest.approx(-(a**2) + b / 2 * (1 - a**0.5) + max(a, 0.5) * math.pi, abs=1e-9)


def test_a_formula_is_in_its_keys_unit_and_has_derivatives():
    case = Case({"surfaces.a.turn_deg": "2 * lean_deg", "surfaces.a.span_m": [-1, "lean_deg^2"]})

    def both(lean):
        read = Reader(case.replace({"parameters.lean_deg": lean}))
        return read("surfaces.a.turn_deg") + read("surfaces.a.span_m")[1]

    assert both(45.0) == pytest.approx(math.pi / 2 + 2025)
    assert float(jax.grad(both)(3.0)) == pytest.approx(math.pi / 90 + 6)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("focl", "surfaces.tube.z_m uses 'focl'.*'focal'"),
        ("a", "circular: surfaces.tube.z_m needs parameters.a needs parameters.b needs param"),
        ("1 / (focal - 2)", "finite"),
        ("sqrt(-focal)", "finite"),
        ("(-focal)^0.5", "finite"),
        ("9^9^9^9", "finite"),
        ("9" * 290 + "^2", "finite"),
        ("1e6 * focal", "by its formula.*at most"),
        ("row", "a list"),
        ("1,84", "decimal points"),
        ("1.84 m", "without a unit"),
        ("focal.real", "arithmetic"),
        ("open('x')", "no function 'open'"),
        ("max(1)", "2 number"),
        ("1+" * 200 + "1", "300 characters"),
        ([1, 2], "must be a number"),
    ],
)
def test_a_bad_formula_is_named(formula, cause):
    with pytest.raises(InputError, match=cause):
        value(formula, focal=2, a="b", b="a + 1", row=[1, 2])


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"surfaces.tube.diameter": 1}, "'diameter_m'"),
        ({"surfaces.role": "mirror"}, "table such as"),
        ({"surfaces": {"a.b": {"role": "mirror"}}}, "no dot"),
        ({"parameters.my-size": 1}, "underscores"),
        ({"surfaces.a.points_m": [[0, 0], [1]]}, r"\[x, z\]"),
        ({"surfaces.a.span_m": 2}, r"\[low, high\]"),
        ({"concentrator.geometry": "mine.py"}, "only in Python"),
    ],
)
def test_a_bad_key_is_named(values, cause):
    with pytest.raises(InputError, match=cause):
        Case(values)


def test_named_keys_are_leaves_and_come_back_from_a_file(tmp_path):
    case = load_case("trough-secondary").replace({"surfaces.zweiter Spiegel": {"x_m": 0.5}})
    doubled = jax.tree.map(lambda x: 2 * x, case)
    assert (doubled["parameters.focal"], doubled[KEY]) == (3.68, "focal")
    assert list(doubled["surfaces.primary.span_m"]) == [-5, 5]
    write_case(tmp_path / "c.toml", case)
    assert "[surfaces.tube]" in (tmp_path / "c.toml").read_text()
    assert load_case(tmp_path / "c.toml") == case
    changed = load_changed(tmp_path / "c.toml", {KEY: 2, "surfaces.secondary": None})
    assert changed[KEY] == 2
    assert not [name for name in changed if name.startswith("surfaces.secondary")]

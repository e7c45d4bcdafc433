"""Building plans, read back from their files and folded into the traced shape."""

import functools
import math
import re
from collections import defaultdict
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heliograd import InputError
from heliograd.datasets.patterns import write_patterns
from heliograd.raytrace import (
    CPC,
    Circle,
    Coating,
    Conic,
    Cover,
    CustomCollector,
    Funnel,
    Mirror,
    Polyline,
    Spline,
    SweptSurface,
    Tolokatsin,
    Trough,
    Tube,
    unroll,
)
from heliograd.raytrace.drawing import kit_of
from heliograd.raytrace.drawing._outlines import closed, is_inside, lengths_along, nearest_on
from heliograd.raytrace.drawing._sheets import ruled_mirrors
from heliograd.studies import Case, export
from heliograd.studies.case import Reader
from heliograd.studies.collectors import family_of
from heliograd.studies.jobs._plan import plan_of

WAVES = Spline(0.006 * np.array([0, 1, -1, 1, -1, 0]))
TUBE = SweptSurface(Circle(0.04), Coating(0.9), 1.0, z=0.3, name="tube")


def read_svg(path):
    """Each layer's lines, and its texts with their places, in mm with y upward."""
    lines, texts = defaultdict(list), defaultdict(list)
    for group in ElementTree.parse(path).getroot():
        for x in group:
            if x.text:
                texts[group.get("id")].append((x.text, (float(x.get("x")), -float(x.get("y")))))
            else:
                points = np.array([pair.split(",") for pair in x.get("points").split()], float)
                lines[group.get("id")].append(points * (1, -1))
    return lines, texts


def read_dxf(path):
    lines, texts = defaultdict(list), defaultdict(list)
    for entity in path.read_text().split("ENTITIES")[1].split("\n  0\n")[1:-2]:
        kind, *rows = entity.split("\n")
        tags = dict(zip(map(int, rows[::2]), rows[1::2], strict=True))
        layer, point = tags[8].lower(), (float(tags.get(10, 0)), float(tags.get(20, 0)))
        if kind == "POLYLINE":
            lines[layer].append(np.zeros((0, 2)))
        elif kind == "VERTEX":
            lines[layer][-1] = np.vstack([lines[layer][-1], point])
        elif kind == "TEXT":
            texts[layer].append((tags[1].replace("\\U+00B0", "\N{DEGREE SIGN}"), point))
    return lines, texts


def planned(shape, tabs=0.0, thickness=0.0005):
    return plan_of(kit_of(shape, tabs, thickness), "test")


@functools.cache
def sample(name):
    return (shape := SHAPES[name]()), planned(shape)


def written(plan, path):
    write_patterns(path, plan.patterns, plan.guide)
    return (read_svg if path.suffix == ".svg" else read_dxf)(path)


def angle_in(text):
    degrees, way = text.split("\N{DEGREE SIGN} ")
    return math.radians(float(degrees)) * {"up": 1, "down": -1}[way]


def folding(cut, lines, texts):
    """A function from the page to space, which knows only the bend lines on that piece."""
    low, high = cut.min(axis=0), cut.max(axis=0)
    own = [x for x in lines["bends"] if ((x > low - 0.01) & (x < high + 0.01)).all()]
    ys, headings = [low[1]], [0.0]
    for (left, y), (right, _) in sorted(own, key=lambda line: line[0, 1]):
        (text,) = (s for s, (x, at) in texts["bends"] if left < x < right and 0 < at - y < 1)
        ys, headings = [*ys, y], [*headings, headings[-1] + angle_in(text)]
    ys.append(high[1])
    corners = np.append(0, np.cumsum(np.diff(ys) * np.exp(1j * np.array(headings))))

    def fold(flat):
        curve = np.interp(flat[:, 1], ys, corners)
        return np.column_stack([flat[:, 0], curve.real, curve.imag])

    return fold


def placing(own, target):
    """The rigid motion, without mirroring, that best lays some points on others."""
    u, _, v = np.linalg.svd((own - own.mean(axis=0)).T @ (target - target.mean(axis=0)))
    turn = u @ np.diag([1, 1, np.linalg.det(u @ v)]) @ v
    return lambda points: (points - own.mean(axis=0)) @ turn + target.mean(axis=0)


def ticks_on(cut, lines, texts):
    """The seam letters on a piece, each with the place of its tick."""
    ticks = np.array([x for x in lines["marks"] if len(x) == 2])
    for text, place in texts["marks"]:
        if re.fullmatch("[A-Z/]+", text):
            tick = ticks[np.linalg.norm(ticks[:, 1] - place, axis=1).argmin()]
            if is_inside(cut, tick[1:])[0]:
                yield set(text.split("/")), tick[0]


def assembled(shape, lines, texts):
    """The greatest distance in mm from the traced mirrors, and each copy's ticks in space."""
    worst, ticks = 0.0, []
    for cut, (_, copies) in zip(lines["cut"], ruled_mirrors(shape), strict=True):
        fold, errors = folding(cut, lines, texts), []
        for left, right in 1000 * np.array(copies):
            across = (right - left).sum(axis=0) / np.linalg.norm((right - left).sum(axis=0))
            run = lengths_along(left - np.outer(left @ across, across))
            rim = np.concatenate([right, left[::-1]])
            fits = []
            for hand in (1, -1) if errors else (1,):  # a later copy may be turned over
                flat = np.column_stack([hand * rim @ across, np.append(run, run[::-1])])
                flat += cut.min(axis=0) - flat.min(axis=0)
                move = placing(fold(flat) * (hand, 1, 1), rim)
                error = np.linalg.norm(move(fold(flat) * (hand, 1, 1)) - rim, axis=1).max()
                edges = nearest_on(closed(cut), flat)[0], nearest_on(closed(flat), cut)[0]
                fits.append((error + max(x.max() for x in edges), hand, move))
            error, hand, move = fits[0] if fits[0][0] < 1 else fits[-1]
            errors.append(error)
            own = ticks_on(cut, lines, texts)
            ticks.append([(x, move(fold(at[None]) * (hand, 1, 1))[0]) for x, at in own])
        worst = max(worst, *errors)
    return worst, ticks


def gap_between(ticks):
    """The farthest that a tick lies from one with its letter on another copy, mm."""
    gaps = [0.0]
    for own in ticks:
        others = [tick for copy in ticks if copy is not own for tick in copy]
        gaps += [min(math.dist(p, q) for y, q in others if x & y) for x, p in own]
    return max(gaps)


def custom():
    zigzag = Polyline(np.array([[0.4, 0.14], [0.5, 0.3], [0.52, 0.5], [0.6, 0.55]]))
    bowl = SweptSurface(Conic(0.6, -1.0, np.array([-0.35, 0.35])), Mirror(), 1.0, name="bowl")
    return CustomCollector([TUBE, bowl, SweptSurface(zigzag, Mirror(), 1.0, mirrored=True)])


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


SHAPES = {
    "2020": lambda: Tolokatsin("2020"),
    "1995": lambda: Tolokatsin("1995"),
    "splines": lambda: Tolokatsin("v", spline=WAVES, lower_spline=Spline(WAVES.offsets / 3)),
    "lopsided": lambda: CPC(0.5, Tube(0.1), 0.6, end_mirrors=True, opposite_spline=WAVES),
    "trough": lambda: Trough(5.0, 1.49, 2.0, Tube(0.07)),
    "custom": custom,
}


@pytest.mark.parametrize(
    ("name", "suffix", "letters"),
    [
        *(("2020", "svg", 7), ("2020", "dxf", 7), ("trough", "dxf", 0)),
        *(slow("1995", "svg", 6), slow("splines", "svg", 7)),
        *(slow("lopsided", "svg", 5), slow("custom", "svg", 0)),
    ],
)
def test_the_pieces_fold_into_the_traced_shape_and_their_ticks_meet(
    tmp_path, name, suffix, letters
):
    shape, plan = sample(name)
    error, ticks = assembled(shape, *written(plan, tmp_path / f"plan.{suffix}"))
    print(f"{name}: {error:.2f} mm from the traced shape, ticks {gap_between(ticks):.2f} mm apart")
    assert error < 1
    assert len({letter for copy in ticks for x, _ in copy for letter in x}) == letters
    assert gap_between(ticks) < 1


def test_a_wrong_direction_or_a_lost_line_would_be_found(tmp_path):
    shape, plan = sample("2020")
    lines, texts = written(plan, tmp_path / "plan.svg")
    turned = [(text.replace("up", "down"), place) for text, place in texts["bends"]]
    assert assembled(shape, lines, texts | {"bends": turned})[0] > 50
    assert assembled(shape, lines | {"bends": lines["bends"][:-1]}, texts)[0] > 1


def test_ribs_lie_behind_their_sheet_by_its_thickness(tmp_path):
    lines, _ = written(planned(Trough(0.8, 0.2, 1.0, Tube(0.03)), 0, 0.003), tmp_path / "plan.svg")
    (rib,) = lines["ribs"]
    x = np.linspace(-400, 400, 41)
    normals = np.column_stack([400 + 0 * x, x]) / np.hypot(400, x)[:, None]
    back = np.column_stack([-(x**2) / 800, x]) + 3 * normals
    foot = rib[rib[:, 0] < rib[:, 0].min() + 0.01][:, 1].argmin()
    back += rib[rib[:, 0] < rib[:, 0].min() + 0.01][foot] - back[0]
    assert nearest_on(closed(rib), back)[0].max() < 0.05
    assert is_inside(rib, back[1:-1] + normals[1:-1]).all()


def test_the_2020_has_its_hole_glass_and_tabs(tmp_path):
    plain = export("tolokatsin-2020", tmp_path / "plain.svg")
    outlines = unroll(family_of(Reader("tolokatsin-2020")).shape())
    for piece, (_, count, outline) in zip(plain.pieces.values(), outlines, strict=True):
        assert list(piece.values()) == pytest.approx([count, *np.ptp(outline, axis=0)], abs=1e-4)
    throat = math.pi * 0.1524
    assert list(plain.glass.cover.values()) == pytest.approx([2, throat, throat], abs=2e-4)
    lines, _ = read_svg(tmp_path / "plain.svg")
    (hole,), end = lines["holes"], lines["cut"][1]
    assert np.ptp(hole, axis=0) == pytest.approx([152.4, 152.4], abs=0.01)
    # An involute's lowest point lies a quarter of the circumference under the axis.
    assert hole.mean(axis=0) - end.min(axis=0) == pytest.approx([500 * throat, 250 * throat], 1e-3)
    assert plain.materials.tabs == len(lines["tabs"]) == 0

    tabbed = export("tolokatsin-2020", tmp_path / "tabs.dxf", tabs_mm=12)
    assert tabbed.pieces["1 side"].width_m == pytest.approx(throat + 0.024, abs=1e-4)
    lines, _ = read_dxf(tmp_path / "tabs.dxf")
    folds, bends = np.array(lines["tabs"]), np.array(lines["bends"])
    for (left, y), (right, _) in bends:
        beside = folds[(np.abs(folds[:, 0, 0] - (left + right) / 2) < (right - left) / 2 + 1)]
        assert not ((beside[..., 1].min(axis=1) < y) & (y < beside[..., 1].max(axis=1))).any()


@settings(max_examples=8)
@given(st.sampled_from([4, 5]), st.floats(0.1, 0.4), st.floats(1, 3), st.floats(0.1, 0.8))
def test_a_funnels_tabs_fold_by_the_angle_between_its_walls(
    tmp_path_factory, sides, width, widening, height
):
    funnel = Funnel(sides, width, widening * width, height, cover=Cover())
    path = tmp_path_factory.getbasetemp() / "funnel.svg"
    error, ticks = assembled(funnel, *written(planned(funnel), path))
    assert max(error, gap_between(ticks)) < 0.1
    lines, texts = written(planned(funnel, tabs=0.01), path)
    lean = math.atan2((widening - 1) * width / 2, height)
    between = 2 * math.asin(math.cos(lean) * math.sin(math.pi / sides))
    assert [angle_in(x) for x, _ in texts["tabs"]] == pytest.approx(
        [between] * max(len(lines["tabs"]), 1), abs=math.radians(0.51)
    )
    assert len(lines["glass"]) == len(lines["absorber"]) == (sides != 4)


@pytest.mark.parametrize(
    ("name", "angles"),
    [("box-cooker", [90, 90, 90, 90, 195]), ("panel-cooker", [90, 120, 120, 150])],
)
def test_flat_cookers_are_cut_to_their_panels_and_name_their_angles(tmp_path, name, angles):
    parts = family_of(Reader(name)).shape()
    export(name, tmp_path / "plan.svg")
    lines, texts = read_svg(tmp_path / "plan.svg")
    panels = [1000 * x.vertices for x in parts if isinstance(x.material, Mirror)]
    for cut, sheet in zip(lines["cut"], kit_of(parts, 0, 0).sheets, strict=True):
        for copy in range(len(sheet.frames)):
            corners = 1000 * sheet.bent((cut - cut.min(axis=0)) / 1000, copy)
            misses = [np.linalg.norm(x[:, None] - corners, axis=2).min(1).max() for x in panels]
            assert min(misses) < 0.01
            panels.pop(int(np.argmin(misses)))
    assert not panels
    assert not lines["holes"]
    stated = re.findall(r"faces at (\d+)", " ".join(text for text, _ in texts["notes"]))
    assert sorted(map(int, stated)) == angles


def test_a_revolved_mirror_is_refused_by_name():
    dish = SweptSurface(Conic(0.6, -1.0, np.array([0, 0.35])), Mirror(), name="my dish")
    with pytest.raises(InputError, match="'my dish' is revolved"):
        unroll(CustomCollector([TUBE, dish]))


@pytest.mark.parametrize(
    ("file", "options", "message"),
    [
        ("a.svg", {"tabs_mm": 0.012}, "at least 3 and at most 50 mm"),
        ("a.svg", {"tabs_mm": True}, "a number of millimetres"),
        ("a.svg", {"thickness_mm": math.nan}, "thickness must be"),
        ("a.pdf", {"paper": "a3"}, "no paper 'a3'"),
        ("a.stl", {"tabs_mm": 10}, "a mesh has no tabs"),
    ],
)
def test_bad_options_write_nothing(tmp_path, file, options, message):
    with pytest.raises(InputError, match=message):
        export("box-cooker", tmp_path / file, **options)
    assert not list(tmp_path.iterdir())


def test_a_plan_places_an_off_axis_tube_and_a_mirror_that_no_seam_holds(tmp_path):
    mirror = {"role": "mirror", "shape": "polyline", "length_m": 1.0}
    surfaces = {
        "floor": mirror | {"points_m": [[0.0, 0.0], [1.0, 0.0]]},
        "lid": mirror | {"points_m": [[0.1, 0.5], [0.3, 0.6]]},
        "tube": {"role": "absorber", "shape": "circle", "diameter_m": 0.04, "length_m": 1.0}
        | {"x_m": 0.2, "z_m": 0.4},
    }
    case = {"concentrator.type": "custom", "mirror.reflectance": 0.9, "absorber.absorptance": 0.9}
    export(Case(case | {"surfaces": surfaces}), tmp_path / "plan.svg")
    words = " ".join(x.text for x in ElementTree.parse(tmp_path / "plan.svg").iter() if x.text)
    places = re.findall(r"(\d+) mm above the mirrors' lowest point and (\d+) mm left", words)
    assert {("500", "400"), ("600", "200"), ("400", "300")} <= set(places)

"""Reading SolTrace files, and refusing what cannot be traced."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heliograd import HeliogradWarning, InputError
from heliograd.datasets.geometry._stinput import Placement, read_stinput
from heliograd.raytrace import GaussianSun, TabulatedSun
from heliograd.studies.soltrace._scene import scene_of
from heliograd.studies.soltrace._shapes import axes_of


def rich(make):
    glass = make.face(0.9, index=1.5, table=[(0, 0.9), (1500, 0.5)], glass=True), make.face()
    first = make.element(optic="GLÄS", how=1), make.element(("h", 2), ("s", 0.1), at=(3, 0, 0))
    return make.text(
        make.stage(*first, make.element(("a", 0, 0), ("d", 2, 1), on=0), name="Réflecteur"),
        make.stage(make.element(("l", 0, 0, 2), ("t", 5), ""), virtual=1, name=""),
        optics={"Gläs": glass},
        shape=("d", 0),
        table=[(0, 1), (4, 1), (4, 0.1), (9, 0)],
        trace=(1, 1),
    )


def test_every_record_is_read(make):
    file = read_stinput(make.save(rich(make)))
    assert [stage.name for stage in file.stages] == ["Réflecteur", ""]
    assert [(len(x.elements), x.disabled) for x in file.stages] == [(2, 1), (1, 0)]
    scene = scene_of(file)
    assert [source.optic for source in scene.sources] == ["Gläs", "mirror", None]
    glass = scene.stages[0].elements[0]
    assert (glass.front.shares, glass.front.angles) == ((0.9, 0.7, 0.5), (0, 1.5))
    assert (glass.front.relative_index, glass.back.relative_index) == (1 / 1.5, 1.5)
    assert isinstance(scene.shape, TabulatedSun)


@pytest.mark.parametrize(
    "saved",
    [
        lambda x: x.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda x: x.encode("latin-1"),
        lambda x: x.encode("utf-16"),
        lambda x: x.replace("\n", "\t\t\n") + "\n\n",
        lambda x: x.replace("\t2\t\n", "\t2\n").rstrip(),
        lambda x: x.replace("\th\t", "\tH\t").replace("\ts\t", "\tS\t").replace("\tg\t", "\tG\t"),
    ],
)
def test_the_way_a_file_was_saved_changes_nothing(make, saved):
    assert read_stinput(make.save(rich(make))) == read_stinput(make.save(saved(rich(make))))


def test_short_optic_records_and_a_table_that_is_switched_off(make):
    plain = make.text(make.stage(make.element()))
    expected = read_stinput(make.save(plain))
    for ending in ("", "\t0\t0", "\t0\t0\t0\t34"):
        old = plain.replace("\t0\t0\t0\t0\nO", f"{ending}\nO").replace("OPTICAL.v2", "OPTICAL")
        assert read_stinput(make.save(old)) == expected


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"aperture": ("a", 0, 0), "surface": ("d", 2, 1)}, r"'d' \(torus\) is not supported"),
        ({"file": "C:\\dish.CSI"}, r"dish.CSI' \(cubic spline\) is not supported"),
        ({"surface": ("m",)}, "Zernike"),
        ({"surface": ("z",)}, "surface 'z' is unknown"),
        ({"surface": ("g", 1, 2, 1)}, "general conic"),
        ({"surface": ("t", 1)}, "needs aperture l"),
        ({"surface": ("c", 0)}, "half-angle"),
        ({"aperture": ("l", 0, 1, 1), "surface": ("p", 1, 1)}, "second parameter"),
        ({"aperture": ("x", 1)}, "aperture 'x' is unknown"),
        ({"aperture": ("r", 1, 0)}, "height B above 0"),
        ({"aperture": ("i", 0, 0, 1, 1, 2, 2)}, "not in one line"),
        ({"optic": "miror"}, "Did you mean 'mirror'"),
        ({"how": 4}, "interaction 4"),
        ({"facing": (0, 0, 0)}, "aim point"),
        ({"at": (1e9, 0, 0)}, "past the limit"),
    ],
)
def test_an_element_is_refused_by_name_and_line(make, changes, words):
    path = make.file(make.stage(make.element(), make.element(**changes)))
    with pytest.raises(InputError, match=f"scene.stinput, line 19: .*{words}"):
        scene_of(read_stinput(path))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("PTSRC\t0", "PTSRC\t1", "line 2: a point source"),
        ("SHAPE\tp", "SHAPE\tb", "line 2: .*'b' is not supported"),
        ("SHAPE\tp", "SHAPE\td", "line 2: SHAPE d needs rows"),
        ("HALFWIDTH\t0", "HALFWIDTH\t4650", "line 2: .*write 4.65"),
        ("XYZ\t0\t0\t1", "XYZ\t0\t0\t0", "line 3: .*zero"),
        ("\t4\t1\t0", "\t4\t93\t0", "line 7: .*write 0.93"),
        ("\t4\t1\t0", "\t4\t0,9\t0", "line 7: .*decimal point"),
        ("\t4\t1\t0", "\t4\tnan\t0", "line 7: .*must be a number"),
        ("v2\tg", "v2\tq", "line 7: .*'q' is not supported"),
        ("ELEMENTS\t1", "ELEMENTS\t2", "line 18: the file ends here"),
        ("ELEMENTS\t1", "ELEMENTS\t0", "line 18: .*past the last stage"),
        ("ELEMENTS\t1", "ELEMENTS\t1e9", "line 16: .*from 0 to 100,000"),
        ("\na\n1", "\na\n0", "line 16: .*no enabled element"),
        ("\t", " ", "line 2: .*with tabs"),
    ],
)
def test_other_faults_name_their_line(make, old, new, words):
    text = make.text(make.stage(make.element()))
    with pytest.raises(InputError, match=words):
        scene_of(read_stinput(make.save(text.replace(old, new))))


def test_a_table_in_degrees_is_noticed(make):
    optics = {"mirror": (make.face(table=[(0, 1), (90, 0)]),) * 2}
    with pytest.warns(HeliogradWarning, match="degrees"):
        scene_of(read_stinput(make.file(make.stage(make.element()), optics=optics)))


def test_a_positive_rotation_is_clockwise():
    turned = axes_of(Placement((1, 1, 1), (1, 1, 5), 90))
    assert turned == pytest.approx(np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]]))
    upright = axes_of(Placement((0, 0, 0), (0, 2, -0.0), 0))
    assert upright == pytest.approx(np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]]))


def test_the_clock_and_the_shape_give_the_sun(make):
    def scene(**sun):
        return scene_of(read_stinput(make.file(make.stage(make.element()), **sun)))

    zenith = np.radians(40 - 23.45)  # at midsummer's noon; z is north
    noon = [0, np.cos(zenith), -np.sin(zenith)]
    assert scene(clock=(40, 173, 12)).to_sun == pytest.approx(noon, abs=1e-4)
    assert scene(clock=(0, 81.687, 9)).to_sun == pytest.approx([-(0.5**0.5), 0.5**0.5, 0], abs=1e-4)
    assert scene(shape=("G", 2)).shape == GaussianSun(0.002)


@pytest.mark.filterwarnings("ignore::heliograd.HeliogradWarning")
@settings(max_examples=400)
@given(data=st.data())
def test_a_damaged_file_gives_a_scene_or_a_message(make, data):
    rows = [line.split("\t") for line in rich(make).split("\n")]
    odd = ["", "0", "1", "-1", "2", "90", "1e-320", "1e12", "1e999", *"acdfghilopqrst", "XYZ"]
    for _ in range(data.draw(st.integers(1, 3))):
        row = data.draw(st.sampled_from(rows))
        start = data.draw(st.integers(0, len(row)))
        cells = st.sampled_from(odd) | st.text(max_size=3)
        row[start : start + 1] = data.draw(st.tuples(cells) | st.lists(cells, max_size=2))
    path = make.save("\n".join(map("\t".join, rows)).encode(errors="replace"))
    try:
        scene = scene_of(read_stinput(path))
    except InputError as error:
        assert str(error).startswith(f"{path}, line ")  # noqa: PT017 - either outcome will do
    else:
        assert all(np.isfinite(x.box()).all() for stage in scene.stages for x in stage.elements)

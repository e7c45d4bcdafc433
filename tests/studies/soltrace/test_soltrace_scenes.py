"""Small SolTrace scenes with answers in closed form. They all share one compiled trace."""

import json
import math

import numpy as np
import pytest

from heliograd import HeliogradWarning, InputError
from heliograd.cli import main
from heliograd.studies.soltrace._trace import trace_soltrace

DOWN = (0, 0, -1)


@pytest.fixture
def trace(make):
    """At a DNI of 1, so that powers are areas."""

    def trace(*stages, absorber=None, rays=65_536, **more):
        path = make.file(*stages, **more)
        result = trace_soltrace(path, absorber=absorber, dni_w_m2=1, rays=rays).to_dict()
        json.dumps(result, allow_nan=False)
        fates = result["absorbed_w"] + sum(result["losses_w"].values())
        assert fates == pytest.approx(result["input_w"], rel=1e-12)
        return result

    return trace


def near(value, within=4e-3):
    return pytest.approx(value, rel=within, abs=1e-9)


def crossings(result, stage=-1):
    return result["stages"][stage]["elements"]["crossing_w"]


def screens(make, *apertures, z, **place):
    """A virtual stage of level planes, one just past another."""
    planes = (
        make.element(x, optic="", at=(0, 0, z * (1 + 1e-5 * k))) for k, x in enumerate(apertures)
    )
    return make.stage(*planes, virtual=1, **place)


@pytest.mark.parametrize(
    ("aperture", "area", "beyond"),  # the last is the area where x > 0.5
    [
        (("c", 2), math.pi, math.pi / 3 - 3**0.5 / 4),
        (("h", 2), 1.5 * 3**0.5, 3**0.5 / 4),
        (("t", 2), 0.75 * 3**0.5, (3**0.5 / 2 - 0.5) ** 2 * 3**0.5 / 2),
        (("r", 2, 3), 6, 1.5),
        (("a", 1, 2, 90), 0.75 * math.pi, 0.75 * math.pi),
        (("a", 0, 1, 270), 0.75 * math.pi, math.pi / 3 - 3**0.5 / 4),
        (("l", -2, 1, 2), 6, 1),
        (("i", 0, 0, 0, 2, 2, 0), 2, 1.125),
        (("q", 0, 0, 2, 0, 0.5, 0.5, 0, 2), 1, 0.375),
    ],
)
def test_apertures(make, trace, aperture, area, beyond):
    first = make.stage(make.element(aperture))
    result = trace(first, screens(make, ("l", 0.5, 9, 9), z=1), absorber="mirror")
    assert result["input_w"] == near(area)
    assert crossings(result) == near([beyond], 0.01)
    assert result["lcr"]["area_m2"] == near([area], 1e-9)


@pytest.mark.parametrize("surface", [("p", 0.25, 0.25), ("g", 0.25, 0.25, 0)])
@pytest.mark.parametrize("second", [None, ("o", 1.5, -3), ("o", -2.5, 0.75)])
def test_conics_keep_their_foci(make, trace, surface, second):
    """A hyperboloid before the dish's focus, or an ellipsoid past it, sends light to its other."""
    stages, focus = [make.stage(make.element(("c", 1), surface))], 2
    if second:
        eccentricity, radius = math.sqrt(1 - second[2]), 1 / second[1]
        vertex = 2 - radius / (1 + eccentricity)
        focus = vertex + radius / (1 - eccentricity)
        stages += [make.stage(make.element(("c", 0.8), second, "grey", (0, 0, vertex)), multihit=0)]
    result = trace(*stages, make.stage(make.element(("c", 1e-4), optic="black", at=(0, 0, focus))))
    assert result["absorber"] == "black"
    assert result["optical_efficiency"] == near(0.75 if second else 1, 1e-5)
    assert result["intercept_factor"] == result["acceptance"] == near(1, 1e-5)
    assert result["mean_reflections"] == near(2 if second else 1, 1e-5)


def test_a_right_cone_sends_light_back_after_two_hits(make, trace):
    result = trace(
        make.stage(make.element(("c", 2), ("c", 45), "grey")), screens(make, ("c", 2), z=5)
    )
    assert crossings(result) == near([math.pi * 0.75**2])


def test_a_sphere_over_a_strip_is_an_arc(make, trace):
    """In half a circle, light beyond 30 degrees from the axis is reflected into it again."""
    arc = make.stage(make.element(("l", -1, 1, 3), ("s", 1)), multihit=0)
    result = trace(arc, screens(make, ("r", 1e6, 3), z=1))
    assert crossings(result) == near([6 * math.sin(math.pi / 4)])


def test_the_far_root_counts_where_the_near_one_is_cut_away(make, trace):
    half = make.element(("l", 0, 2, 1), ("p", 1, 0), "black")
    assert trace(make.stage(half), sun=(-1, 0, 0))["absorbed_w"] == near(2)


def test_but_a_sphere_follows_soltrace_and_says_so(make, trace):
    def quarter(*surface):
        shell = make.element(("a", 0, 1, 180), surface, "black")
        return trace(make.stage(shell), sun=(-3, 0, 1), absorber="black")

    sphere, conic = quarter("s", 1), quarter("g", 1, 1, 1)
    assert conic["input_w"] == near(math.pi / 2 * (3 + 1) / 10**0.5)
    assert conic["lcr"]["area_m2"] == near([math.pi], 1e-3)
    assert sphere["input_w"] < 0.8 * conic["input_w"]
    assert ["surface g" in " ".join(x["notes"]) for x in (sphere, conic)] == [True, False]


def test_a_tube_takes_light_on_its_back_and_maps_it_from_the_shaded_side(make, trace):
    trough = make.element(("l", 0.5, 2, 1), ("p", 0.5, 0))
    tube = make.element(("l", 0, 0, 1), ("t", 10), "tube", (0, 0, 1.1), facing=DOWN)
    result = trace(make.stage(trough, tube), optics={"tube": (make.face(), make.face(0))})
    lcr = np.array(result["lcr"]["value"])
    assert result["absorbed_w"] == near(1.7)
    assert result["geometric_concentration"] == near(1.7 / (0.2 * math.pi))
    assert lcr.mean() == near(result["geometric_concentration"], 1e-5)
    assert lcr[2:9].min() > 1
    assert not lcr[[0, 1, *range(28, 36)]].any()
    assert lcr[17] == near(1, 0.05)


@pytest.mark.parametrize(
    ("errors", "radius", "share"),  # of a cone around the reflected ray, in mrad
    [
        ({"slope": 5}, 10, 1 - math.exp(-0.5)),
        ({"specularity": 5}, 10, 1 - math.exp(-2)),
        ({"slope": 5, "specularity": 10}, 30, 1 - math.exp(-2.25)),
        ({"spread": "p", "slope": 10}, 10, 0.25),
        ({"spread": "P", "specularity": 20}, 10, 0.25),
        ({"spread": "p", "specularity": 3000}, 500, 1 / math.pi**2),  # redrawn
        ({"spread": "f"}, 600, math.sin(0.6) ** 2),
    ],
)
def test_optical_errors(make, trace, errors, radius, share):
    ring = screens(make, ("c", 200 * math.tan(radius / 1000)), z=100)
    optics = {"mirror": (make.face(**errors),) * 2}
    result = trace(make.stage(make.element(("r", 0.01, 0.01))), ring, optics=optics)
    assert crossings(result) == near([1e-4 * share], 0.025 if radius == 500 else 0.005)


@pytest.mark.parametrize(("switches", "share"), [(None, 0.25), ((1, 0), 0.25), ((0, 0), 1)])
def test_the_sun_has_its_shape_unless_the_trace_line_says_not(make, trace, switches, share):
    scene = make.stage(make.element(("r", 0.01, 0.01))), screens(make, ("c", 1), z=100)
    optics = {"mirror": (make.face(slope=0 if switches is None else 50),) * 2}
    result = trace(*scene, optics=optics, shape=("p", 10), trace=switches)
    assert crossings(result) == near([1e-4 * share])


@pytest.mark.parametrize(("angle", "share"), [(0, 0.9), (0.1, 0.8), (0.7, 0.5), (1.2, 0.3)])
@pytest.mark.parametrize("glass", [False, True])
def test_tables_are_staircases(make, trace, angle, share, glass):
    face = make.face(table=[(0, 0.9), (500, 0.7), (1000, 0.3)], glass=glass)
    plate = make.element(how=2 - glass, facing=(0, math.sin(angle), math.cos(angle)))
    result = trace(make.stage(plate), optics={"mirror": (face, face)}, absorber="mirror", rays=999)
    assert result["absorbed_w"] == near((1 - share) * math.cos(angle), 1e-4)


def test_a_slab_has_fresnel_losses_on_top_of_its_transmittance(make, trace):
    glass = make.face(0.9, glass=True), make.face(0.9, glass=True, index=1.5)
    top = make.element(optic="glass", how=1, at=(0, 0, 0.01))
    slab = make.stage(top, make.element(optic="glass", how=1, facing=DOWN))
    result = trace(slab, screens(make, ("r", 2, 2), z=-1), optics={"glass": glass})
    assert crossings(result) == near([(0.9 * 0.96) ** 2 / (1 - (0.9 * 0.04) ** 2)], 1e-3)
    assert result["losses_w"]["glass_absorption"] == near(result["optics"][0]["absorbed_w"], 1e-9)


def test_glass_bends_light_and_past_the_critical_angle_turns_it_back(make, trace):
    def crossing(*indices):
        optics = {"glass": [make.face(glass=True, index=x) for x in indices]}
        window = make.stage(make.element(("r", 0.01, 0.01), optic="glass", how=1))
        spot = screens(make, ("c", 0.02), z=-1, at=(-math.tan(math.asin(0.5**0.5 / 1.5)), 0, 0))
        return trace(window, spot, optics=optics, sun=(1, 0, 1))

    assert crossings(crossing(1, 1.5)) == near([1e-4 * 0.5**0.5 * (1 - 0.0502)], 1e-3)
    assert crossing(1.5, 1)["stages"][1]["incident_w"] == 0


def test_sunlight_sees_only_the_first_stage(make, trace):
    mirror, lid = make.element(("r", 2, 2)), make.element(optic="black", at=(0, 0, 1))
    apart, together = trace(make.stage(mirror), make.stage(lid)), trace(make.stage(mirror, lid))
    assert [x["absorbed_w"] for x in (apart, together)] == near([1, 1])
    assert [x["mean_reflections"] for x in (apart, together)] == near([1, 0])
    assert [x["incident_w"] for x in apart["stages"]] == near([4, 1])


@pytest.mark.parametrize("multihit", [0, 1])
def test_only_a_multihit_stage_blocks(make, trace, multihit):
    slant = make.element(("r", 2**0.5, 1), facing=(1, 0, 1))
    wall = make.element(("r", 9, 0.5), at=(2, 0, 0), facing=(1, 0, 0))
    goal = make.element(("r", 9, 9), optic="black", at=(3, 0, 0), facing=(1, 0, 0))
    result = trace(make.stage(slant, wall, multihit=multihit), make.stage(goal), absorber="BLACK")
    assert [result["absorbed_w"], result["losses_w"]["blocking"]] == near(
        [1 - multihit / 2, multihit / 2]
    )


@pytest.mark.parametrize("through", [0, 1])
def test_a_ray_that_misses_a_stage_goes_on_only_if_it_may(make, trace, through):
    window, empty = screens(make, ("r", 0.25, 9), z=1, through=through), make.stage(through=1)
    off = make.element(optic="black", at=(0, 0, 1.5), on=0)
    last = make.stage(off, make.element(optic="black", at=(0, 0, 2)))
    result = trace(make.stage(make.element()), window, empty, last)
    assert crossings(result, 1) == near([0.25])
    assert result["absorbed_w"] == near(1 if through else 0.25)
    assert result["stages"][3]["elements"]["number"] == [2]


def test_a_virtual_first_stage_is_a_window_and_stages_have_frames(make, trace):
    # The second stage's x is the global -y, so its strip covers a quarter of the window.
    strip = make.element(("l", 0, 1, 9), optic="black")
    second = make.stage(strip, at=(0, -0.5, -3), turn=90)
    result = trace(screens(make, ("r", 1, 2), ("r", 1, 1), z=10), second, shape=("p", 100))
    assert crossings(result, 0) == near([2, 1])
    assert (result["input_w"], result["absorbed_w"]) == near((2, 0.5))


def test_what_the_absorber_reflects_is_a_loss_of_its_own(make, trace):
    result = trace(
        make.stage(make.element(optic="grey"), make.element(at=(1, 0, 0))), absorber="grey"
    )
    losses = result["losses_w"]
    assert [result["absorbed_w"], losses["absorber_reflection"], losses["spillage"]] == near(
        [0.25, 0.75, 1]
    )
    assert (result["acceptance"], result["intercept_factor"]) == near((0.5, 0))


def test_a_kilometre_away_nothing_leaks_or_meets_its_own_face_again(make, trace):
    """A beam crosses 1 km to the seams of tiles, each of which is there twice."""
    along = np.array([0.6, 0.48, 0.64])
    beam = make.stage(make.element(("r", 0.01, 0.01), facing=np.add(along, [0, 0, 1])))
    spots = [(x, y, 0) for x in (-0.01, 0.01) for y in (-0.01, 0.01)] * 2
    tiles = [make.element(("r", 0.02, 0.02), optic="grey", at=x) for x in spots]
    result = trace(beam, make.stage(*tiles, at=tuple(1000 * along), aim=(0, 900, 0), turn=33))
    assert result["optics"][1]["incident_w"] == near(result["input_w"], 1e-5)
    assert result["stages"][1]["incident_w"] == near(result["input_w"], 1e-5)


@pytest.mark.parametrize(("size", "place"), [(0.001, 0), (1, 1000), (1000, 0)])
def test_a_closed_box_is_tight_at_its_creases(make, trace, size, place):
    sides = [*np.eye(3), *-np.eye(3)]
    walls = [make.element(("r", 2 * size, 2 * size), at=size * x, facing=-x) for x in sides]
    plate = make.element(("c", 1.9 * size), optic="black", at=(0, 0, -size / 2))
    box = make.stage(*walls, plate, at=(place,) * 3, aim=(place + 3, place + 2, place + 1))
    window = screens(make, ("r", size / 4, size / 4), z=0, at=(place,) * 3)
    result = trace(window, box, optics={"mirror": (make.face(spread="f"),) * 2}, rays=20_000)
    assert result["losses_w"]["spillage"] == 0
    assert result["optical_efficiency"] == 1


def test_light_that_never_gets_out_is_reported(make, trace):
    lids = (make.element(("r", 2, 2), at=(0, 0, z), facing=(0, 0, -z)) for z in (-1, 1))
    trap = make.stage(*lids, make.element(optic="black", at=(9, 0, 0)))
    with pytest.warns(HeliogradWarning, match=r"100.0% .* still under way"):
        result = trace(screens(make, ("r", 1, 1), z=0), trap, rays=100, absorber="black")
    assert result["losses_w"]["bounce_limit"] == near(1)


def test_a_scene_that_is_edge_on_is_refused(make, trace):
    with pytest.raises(InputError, match="line 16: no ray met the first stage"):
        trace(make.stage(make.element()), sun=(1, 0, 0))


def test_the_command(make, capsys):
    name = "\x1b[2J[red]Pot"
    pot = make.stage(make.element(optic=name), name=name)
    path = str(
        make.file(pot, screens(make, ("r", 2, 2), z=1), optics={name: (make.face(0.25),) * 2})
    )
    assert main(["trace", path, "--rays", "1e3", "--set", "sun.dni_w_m2=800", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["absorber"], result["absorbed_w"], result["rays"]) == (name, near(600), 1008)
    assert result["standard_error"]["stages"][1]["elements"]["crossing_w"][0] < 0.1
    assert main(["trace", path, "--rays", "1e3"]) == 0
    out = capsys.readouterr().out
    assert "\x1b" not in out
    assert all(words in out for words in ("[red]Pot", "crossing element 1", "is a guess"))


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("--absorber mirrr", "Did you mean 'mirror'"),
        ("--absorber black", "no enabled element"),
        ("--gradient sun.dni_w_m2", "does not take --gradient"),
        ("--engine surrogate", "does not take --engine surrogate"),
        ("--set mirror.reflectance=1", "Only sun.dni_w_m2"),
        ("--set sun.dni_w_m2=-1", "sun.dni_w_m2 must"),
        ("--rays 5", "rays must"),
    ],
)
def test_the_command_refuses(make, capsys, more, words):
    assert main(["trace", str(make.file(make.stage(make.element()))), *more.split()]) == 2
    assert words in capsys.readouterr().err


def test_cases_and_scenes_keep_to_their_own_commands(make, capsys):
    assert main(["heat", str(make.file(make.stage(make.element())))]) == 2
    assert "only `trace` takes" in capsys.readouterr().err
    assert main(["trace", "ls2", "--absorber", "tube"]) == 2
    assert ".stinput" in capsys.readouterr().err

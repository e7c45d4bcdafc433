"""The plots show the figures that they are given, and the drawings the collector that is traced."""

import numpy as np
import pytest
import trimesh
from hypothesis import example, given
from hypothesis import strategies as st

from heliograd import InputError, reports
from heliograd.raytrace import Mirror, PointSun, Sun, Trough, Tube, dimensions
from heliograd.raytrace.drawing._picture import paths_of, surfaces_of
from heliograd.raytrace.transport import scene_of
from heliograd.reports.plotting._energy import hour_map
from heliograd.reports.plotting._picture import _coarsened, section, subject_of
from heliograd.studies import built_in_cases, load_case

TROUGH = Trough(5.0, 1.84, 7.8, Tube(0.07), Mirror())


def area_of(triangles):
    sides = (triangles[:, k] - triangles[:, 0] for k in (1, 2))
    return np.linalg.norm(np.cross(*sides), axis=1).sum() / 2


def test_drawn_rays_leave_the_parabola_toward_its_focus():
    paths = paths_of(TROUGH, Sun(PointSun()))
    first, second = paths.points[:, 0], paths.points[:, 1]
    mirrored = np.abs(first[:, 0]) > 0.04
    assert mirrored.sum() > 800
    assert paths.arrived.all()
    assert first[mirrored, 2] == pytest.approx(first[mirrored, 0] ** 2 / 7.36, abs=1e-5)
    inward = ([0, 1.84] - first[:, ::2])[mirrored]
    on_tube = [0, 1.84] - 0.035 * inward / np.linalg.norm(inward, axis=1, keepdims=True)
    assert second[mirrored, ::2] == pytest.approx(on_tube, abs=1e-4)


def test_rays_that_miss_run_on_and_are_drawn_as_lost():
    sun = Sun(PointSun(), transverse=0.2)
    paths = paths_of(TROUGH, sun)
    assert np.linalg.norm(paths.outgoing, axis=1) == pytest.approx(1.0 * ~paths.arrived, abs=1e-5)
    lines = reports.plot_geometry(TROUGH, sun).axes[0].get_lines()
    assert {"lost", "mirror", "absorber"} <= {line.get_label() for line in lines}


def test_the_section_of_a_trough_is_its_parabola():
    cut = section(surfaces_of(TROUGH, Sun())["mirror"], 0.0)
    assert cut[..., 1] == pytest.approx(cut[..., 0] ** 2 / 7.36, abs=2e-3)
    assert np.abs(np.diff(cut[..., 0])).sum() == pytest.approx(5.0)


@pytest.mark.parametrize(
    "name",
    [
        x
        for x in built_in_cases()
        if load_case(x).get("concentrator.type", "iso-9806") != "iso-9806"
    ],
)
def test_every_collector_is_drawn_with_its_own_areas(name):
    collector, sun = subject_of(name, None)
    surfaces, scene = surfaces_of(collector, sun), scene_of(collector)
    absorber = float(scene.absorber_area / scene.copies)
    assert area_of(surfaces["absorber"]) == pytest.approx(absorber, rel=0.01)
    if scene.axes == 2:
        dish = dimensions(collector.dish).mirror_area if name == "furnace" else 0
        fill = 0.97 if name == "tower-plant" else 1  # the gaps between facets are not drawn
        mirrors = float(scene.aperture_area / fill + dish)
        assert area_of(surfaces["mirror"]) == pytest.approx(mirrors, rel=0.01)
    drawn = [line.get_label() for line in reports.plot_geometry(name, rays=0).axes[0].get_lines()]
    assert "absorber" in drawn


def test_a_fine_mesh_keeps_its_shape_when_it_is_coarsened():
    coarse = _coarsened(np.array(trimesh.creation.icosphere(5).triangles))
    assert 1000 < len(coarse) <= 6000
    assert np.linalg.norm(coarse, axis=2) == pytest.approx(1, abs=0.1)


@given(st.lists(st.floats(-20, 200), max_size=4), st.floats(100, 1e6))
@example([200.0, 150.0], 1e6)  # drawn in kW
def test_the_cascade_steps_from_the_input_down_to_what_is_kept(losses, kept):
    named = dict(zip(["spillage", "blocking", "piping", "unheard_of"], losses, strict=False))
    result = {"input_w": kept + sum(losses), "absorbed_w": kept, "losses_w": named}
    axes = reports.plot_losses(result).axes[0]
    watts = {"W": 1, "kW": 1e3}[axes.get_xlabel().rpartition(", ")[2]]
    first, *steps, last = axes.patches
    level = first.get_width()
    assert watts * level == pytest.approx(result["input_w"])
    for step in steps:
        assert step.get_x() + step.get_width() == pytest.approx(level)
        level = step.get_x()
    assert watts * last.get_width() == pytest.approx(kept)
    assert watts * level == pytest.approx(kept, abs=5e-4 * result["input_w"])


@pytest.mark.parametrize(
    ("first", "minutes"),
    [("2020-01-01T00:30", 60), ("2021-03-05T13:00", 60), ("2021-12-30T06:05", 10)],
)
def test_the_hour_map_puts_each_row_at_its_own_hour_and_day(first, minutes):
    times = np.datetime64(first) + np.timedelta64(minutes, "m") * np.arange(700)
    since = (times - times[0].astype("datetime64[D]")).astype(int)
    figure = hour_map(1.0 * since, {"first_time": first, "step_minutes": minutes}, "x")
    grid = figure.axes[0].images[0].get_array()
    slot, day = np.indices(grid.shape)
    assert grid.count() == 700
    assert (grid // minutes == day * (1440 // minutes) + slot).all()


def test_the_polar_lcr_has_the_vertex_below_and_plus_x_on_the_right():
    angles = np.arange(5, 360, 10)
    axes = reports.plot_lcr({"lcr": {"angle_deg": angles, "value": angles / 10}}).axes[0]
    middle, vertex, side = axes.transData.transform([[0, 0], [0, 30], [np.pi / 2, 30]])
    assert vertex[1] < middle[1] - 10
    assert side[0] > middle[0] + 10
    assert axes.get_lines()[0].get_ydata()[:-1] == pytest.approx(angles / 10)


@pytest.mark.parametrize(
    "name",
    sorted(
        {*reports.__all__} - {"plot_3d", "plot_geometry", "plot_parity", "serve", "write_report"}
    ),
)
@pytest.mark.parametrize("wrong", [{}, "ls2", None])
def test_the_wrong_result_is_refused_with_the_right_one_named(name, wrong):
    with pytest.raises(InputError, match=r"takes (a|the) result of"):
        getattr(reports, name)(wrong)


@pytest.mark.parametrize(("kwh", "height", "unit"), [(9e3, 9e3, "kWh"), (3e7, 3e4, "MWh")])
def test_an_axis_names_the_unit_that_its_bars_are_in(kwh, height, unit):
    monthly = {"absorbed_kwh": [kwh] * 12, "delivered_kwh": [kwh / 2] * 12}
    axes = reports.plot_monthly({"monthly": monthly}).axes[0]
    assert axes.get_ylabel() == f"Heat, {unit}"
    assert [axes.patches[k].get_height() for k in (0, 12)] == [height, height / 2]
